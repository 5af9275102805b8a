//! A density grid as the optimisation loop sees it.

use super::filter::Filter;
use super::material::Material;
use super::model::Model;
use super::zones::Zone;
use super::{assess::Assessor, symmetry};
use crate::error::Result;
use crate::method::{Assessment, Optimisable, Shaped};
use crate::optimise::structure::{Effort, Feasible, Responses, Stage, Structure};
use crate::optimise::{Record, oc};
use crate::parallel::each_pair;
use crate::problem::file;
use crate::progress::Reporter;
use crate::raw::{Arrays, Keep};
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
    blur: f64,
    tolerance: Tolerance,
    lower: f64,
    /// How much physical volume each variable makes, and how much all must make, in cells.
    weights: Vec<f64>,
    volume: f64,
    work: Vec<f64>,
    start: Option<Vec<f64>>,
}

/// The filter with its radius times `blur`, and the physical volume that each variable makes through it.
fn filter_and_weights(model: &Model, blur: f64) -> (Filter, Vec<f64>) {
    let widened = model.filter.as_ref().map(|filter| file::Filter { radius: blur * filter.radius, ..*filter });
    let (mut filter, mut weights) =
        (Filter::new(&model.grid, widened.as_ref(), &model.zones), vec![0.0; model.zones.len()]);
    filter.backward(&vec![1.0; weights.len()], &mut weights);
    symmetry::mirror(model.grid.cells, model.mirror, &mut weights);
    (filter, weights)
}

impl<'a> Density<'a> {
    pub fn new(model: &'a Model, settings: &'a Settings, engine: Engine, start: Option<Vec<f64>>) -> Self {
        let (filter, weights) = filter_and_weights(model, 1.0);
        let work = vec![0.0; model.zones.len()];
        let volume = model.volume_fraction * model.material_cells as f64 - model.solid_cells as f64;
        let tolerance =
            settings.residual_tolerance.map_or(Tolerance::Energy(settings.solver_tolerance), Tolerance::Residual);
        let mut density = Self {
            model,
            settings,
            engine,
            filter,
            blur: 1.0,
            tolerance,
            lower: settings.lower,
            weights,
            volume,
            work,
            start,
        };
        density.lower = density.lower.min(density.uniform());
        density
    }

    fn uniform(&self) -> f64 {
        (self.volume / (self.model.material_cells - self.model.solid_cells).max(1) as f64).clamp(0.0, 1.0)
    }

    /// Scales a design to the volume.
    fn fill(&mut self, design: &mut [f64]) {
        self.work.copy_from_slice(design);
        oc::settle(design, &self.work, self.feasible(), 1.0);
    }

    fn set_blur(&mut self, blur: f64) {
        if blur != self.blur {
            ((self.filter, self.weights), self.blur) = (filter_and_weights(self.model, blur), blur);
        }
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
    fn start(&mut self) -> Vec<f64> {
        let Some(mut design) = self.start.take() else { return vec![self.uniform(); self.weights.len()] };
        symmetry::mirror(self.model.grid.cells, self.model.mirror, &mut design);
        design.iter_mut().for_each(|x| *x = x.clamp(self.lower.max(1e-3), 1.0));
        self.fill(&mut design);
        design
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
        self.set_blur(stage.blur);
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

    fn remember(&mut self, keep: &mut Keep) -> std::io::Result<()> {
        self.engine.remember(keep)
    }

    fn recall(&mut self, arrays: &mut Arrays) -> Result<()> {
        self.engine.recall(arrays)
    }

    fn warnings(&mut self) -> Vec<String> {
        std::mem::take(&mut self.engine.warnings)
    }
}

impl Optimisable for Density<'_> {
    fn shape(&mut self, design: &[f64]) -> Shaped {
        self.realise(design);
        Shaped::Grid(self.model.grid, self.work.clone())
    }

    fn conclude(
        mut self: Box<Self>,
        mut design: Vec<f64>,
        _: &Record,
        reporter: &mut Reporter,
    ) -> Result<(Shaped, Assessment)> {
        self.set_blur(1.0);
        self.fill(&mut design);
        self.realise(&design);
        // The evaluation takes the memory that the steps no longer need.
        let Self { model, settings, mut engine, work: densities, filter, weights, .. } = *self;
        drop((design, filter, weights));
        let assessment = Assessor { model, settings, engine: &mut engine }.assess(&densities, true, reporter)?;
        Ok((Shaped::Grid(model.grid, densities), assessment))
    }
}
