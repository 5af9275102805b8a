//! A density grid as the optimisation loop sees it.

use super::filter::Filter;
use super::material::Material;
use super::model::Model;
use super::zones::Zone;
use super::{assess, symmetry};
use crate::error::Result;
use crate::method::{Assessment, Optimisable, Shaped};
use crate::optimise::structure::{Effort, Feasible, Responses, Stage, Structure};
use crate::parallel::each_pair;
use crate::progress::Reporter;
use crate::settings::Settings;
use crate::solver::Solved;
use crate::solver::cg::Tolerance;
use crate::solver::engine::Engine;
use crate::sparse::Columns;
use std::time::Instant;

pub struct Density<'a> {
    model: &'a Model,
    settings: &'a Settings,
    engine: Engine,
    filter: Filter,
    tolerance: Tolerance,
    lower: f64,
    /// How much physical volume each variable makes, and how much all must make, in cells.
    weights: Vec<f64>,
    volume: f64,
    work: Vec<f64>,
}

impl<'a> Density<'a> {
    pub fn new(model: &'a Model, settings: &'a Settings, engine: Engine) -> Self {
        let mut filter = Filter::new(&model.grid, model.filter.as_ref(), &model.zones);
        let (work, mut weights) = (vec![1.0; model.zones.len()], vec![0.0; model.zones.len()]);
        filter.backward(&work, &mut weights);
        symmetry::mirror(model.grid.cells, model.mirror, &mut weights);
        let volume = model.volume_fraction * model.material_cells as f64 - model.solid_cells as f64;
        let tolerance =
            settings.residual_tolerance.map_or(Tolerance::Energy(settings.solver_tolerance), Tolerance::Residual);
        let mut density =
            Self { model, settings, engine, filter, tolerance, lower: settings.lower, weights, volume, work };
        density.lower = density.lower.min(density.uniform());
        density
    }

    fn uniform(&self) -> f64 {
        (self.volume / (self.model.material_cells - self.model.solid_cells).max(1) as f64).clamp(0.0, 1.0)
    }

    /// Puts the physical densities into `work`.
    fn realise(&mut self, design: &[f64]) {
        self.filter.forward(design, &mut self.work);
        if self.model.solid_cells > 0 {
            crate::parallel::pieces(
                &mut self.work,
                #[inline(always)]
                |range, densities| {
                    densities
                        .iter_mut()
                        .zip(&self.model.zones[range])
                        .for_each(|(density, &zone)| *density = if zone == Zone::Solid { 1.0 } else { *density });
                },
            );
        }
    }
}

impl Structure for Density<'_> {
    fn start(&self) -> Vec<f64> {
        vec![self.uniform(); self.weights.len()]
    }

    fn feasible(&self) -> Feasible<'_> {
        Feasible { lower: self.lower, upper: 1.0, weights: &self.weights, volume: self.volume }
    }

    fn analyse(
        &mut self,
        design: &[f64],
        stage: Stage,
        loads: &dyn Columns,
        each: &mut Responses,
        gradient: &mut [f64],
    ) -> Result<Effort> {
        self.realise(design);
        // To save memory, `gradient` holds the moduli and then the element energies on the way.
        Material::of(self.model, stage.penalty).moduli_and_slopes(&mut self.work, gradient);
        let started = Instant::now();
        let mut pass_on = |solved: Solved| {
            each(solved.column, solved.compliance, solved.response);
            Ok(())
        };
        let iterations = self.engine.step(gradient, loads, self.tolerance, &mut pass_on)?;
        let solve_seconds = started.elapsed().as_secs_f64();
        each_pair(&mut self.work, gradient, |slope, energy| -slope * energy);
        self.filter.backward(&self.work, gradient);
        symmetry::mirror(self.model.grid.cells, self.model.mirror, gradient);
        Ok(Effort { iterations, solve_seconds })
    }

    fn warnings(&mut self) -> Vec<String> {
        std::mem::take(&mut self.engine.warnings)
    }
}

impl Optimisable for Density<'_> {
    fn conclude(
        mut self: Box<Self>,
        design: Vec<f64>,
        _: usize,
        reporter: &mut Reporter,
    ) -> Result<(Shaped, Assessment)> {
        self.realise(&design);
        // The evaluation takes the memory that the steps no longer need.
        let Self { model, settings, mut engine, work: densities, filter, weights, .. } = *self;
        drop((design, filter, weights));
        let assessment = assess::assess(model, settings, &mut engine, &densities, reporter)?;
        Ok((Shaped::Grid(model.grid, densities), assessment))
    }
}
