//! A density grid as the optimisation loop sees it.

use super::assess::Assessor;
use super::mapping::Mapping;
use super::model::DensityModel;
use super::permanent::PermanentLoad;
use super::transform::mirror;
use crate::error::{Error, Result};
use crate::figures::brief;
use crate::geometry::design::PhysicalDesign;
use crate::linalg::columns::{Columns, LoadPairs, OnColumn};
use crate::optimise::assessment::Assessment;
use crate::optimise::history::RunRecord;
use crate::optimise::model::Optimisable;
use crate::optimise::progress::Reporter;
use crate::optimise::structure::{Effort, Feasible, Stage, Structure};
use crate::parallel::chunks::each_pair;
use crate::parallel::simd::axpy;
use crate::problem::settings::Settings;
use crate::solver::cg::Tolerance;
use crate::solver::fallback::GridSolver;
use crate::solver::{SaveArray, SavedArrays};
use std::time::Instant;

pub struct Density<'a> {
    model: &'a DensityModel,
    settings: &'a Settings,
    solver: GridSolver,
    mapping: Mapping<'a>,
    /// The physical densities, and then what is made of them on the way to the gradient.
    work: Vec<f64>,
    start: Option<Vec<f64>>,
}

impl<'a> Density<'a> {
    pub fn new(model: &'a DensityModel, settings: &'a Settings, solver: GridSolver, start: Option<Vec<f64>>) -> Self {
        let work = vec![0.0; model.zones.len()];
        let mut density = Self {
            model,
            settings,
            solver,
            mapping: Mapping::new(model),
            work,
            start,
        };
        if settings.lower > density.uniform() && model.design_cells() > 0 {
            density.solver.warnings.push(format!(
                "optimizer.lower: {} leaves no volume to move, so the design stays uniform; set it under {}",
                settings.lower,
                brief(density.uniform())
            ));
        }
        density
    }

    fn uniform(&self) -> f64 {
        (self.model.design_volume() / self.model.design_cells().max(1) as f64).clamp(0.0, 1.0)
    }

    /// Scales a design until it meets the volume, and leaves its physical densities in `work`.
    fn fill(&mut self, design: &mut [f64], stage: Stage) {
        let mut unscaled = Vec::new();
        let lower = self.feasible().lower;
        // The logarithm of the factor, by secants within a bracket.
        let (mut bracket, mut at, mut before) = ([-25.0, 25.0], 0.0, None::<[f64; 2]>);
        for _ in 0..100 {
            self.mapping.physical(design, stage, &mut self.work);
            let excess = (self.work.iter().sum::<f64>() - self.model.solid_cells as f64 - self.mapping.volume())
                / self.model.material_cells as f64;
            bracket[usize::from(excess > 0.0)] = at;
            if excess.abs() <= 1e-8 || bracket[1] - bracket[0] < 1e-12 {
                break;
            }
            let slope = before
                .replace([at, excess])
                .map_or(1.0, |before| (excess - before[1]) / (at - before[0]));
            at = Some(at - excess / slope)
                .filter(|next| bracket[0] < *next && *next < bracket[1])
                .unwrap_or(0.5 * (bracket[0] + bracket[1]));
            if unscaled.is_empty() {
                unscaled = design.to_vec();
            }
            let factor = at.exp();
            each_pair(design, &unscaled, |_, x| (factor * x.max(1e-9)).clamp(lower, 1.0));
        }
    }

    /// Adjusts the volume until the exact compliance is just under the limit.
    fn meet_limit(
        &mut self,
        design: &mut [f64],
        mut stage: Stage,
        limit: f64,
        reporter: &mut Reporter,
    ) -> Result<Assessment> {
        // Compliance goes about as a power of the volume, which the secant method finds.
        let (mut power, mut before) = (2.0, None::<[f64; 2]>);
        for round in 0..12 {
            self.fill(design, stage);
            let assessment = Assessor {
                model: self.model,
                settings: self.settings,
                solver: &mut self.solver,
            }
            .assess(&self.work, true, reporter)?;
            let reached = self
                .settings
                .objective
                .of(&self.model.loads, &assessment.case_compliance);
            if reached <= limit && (reached >= 0.995 * limit || round >= 4) {
                return Ok(assessment);
            }
            if self.mapping.volume() >= self.model.design_cells() as f64 && reached > limit {
                return Err(Error::input(
                    "compliance_limit",
                    format!("is {limit}, but even a full domain has {}; raise it", brief(reached)),
                ));
            }
            if let Some([volume, compliance]) = before
                .replace([stage.volume, reached])
                .filter(|before| before[0] != stage.volume)
            {
                power = ((compliance / reached).ln() / (stage.volume / volume).ln()).clamp(0.3, 8.0);
            }
            stage.volume *= (reached / (0.998 * limit)).powf(1.0 / power).clamp(0.5, 2.0);
        }
        Err(Error::solve(
            "no design under compliance_limit was found; allow more steps",
        ))
    }
}

fn tolerance(settings: &Settings, stage: Stage) -> Tolerance {
    // Slack never takes a solve past this share of the compliance.
    const LOOSEST: f64 = 0.01;
    let given = settings.solver_tolerance;
    let energy = (given * stage.tolerance_scale).min(LOOSEST).max(given);
    settings
        .residual_tolerance
        .map_or(Tolerance::Energy(energy), Tolerance::Residual)
}

impl Structure for Density<'_> {
    fn start(&mut self, stage: Stage) -> Vec<f64> {
        let given = self.start.take();
        let uniform = self.uniform();
        let mut design = given.map_or_else(
            || vec![uniform; self.work.len()],
            |mut design| {
                mirror::mirror(self.model.grid.cells, self.model.transforms.mirror, &mut design);
                design.into_iter().map(|x| x.clamp(1e-3, 1.0)).collect()
            },
        );
        self.fill(&mut design, stage);
        design
    }

    fn feasible(&self) -> Feasible<'_> {
        Feasible {
            lower: self.settings.lower.min(self.uniform()),
            upper: 1.0,
            weights: &self.mapping.weights,
            volume: self.mapping.budget,
        }
    }

    fn analyse(
        &mut self,
        design: &[f64],
        stage: Stage,
        loads: &dyn Columns,
        each: &mut OnColumn,
        gradient: &mut [f64],
    ) -> Result<Effort> {
        self.mapping.forward(design, stage, &mut self.work);
        let permanent_load = PermanentLoad::new(self.model, &self.work);
        let mut displacement_sum = Vec::new();
        // To save memory, `gradient` holds the moduli and then the element energies on the way.
        self.model
            .modulus_law(stage.penalty)
            .moduli_and_slopes(&mut self.work, gradient);
        let mut pass_on = |column: usize, compliance: f64, displacement: &[f64]| {
            if permanent_load.depends_on_design() {
                // A change of solver starts the columns anew.
                displacement_sum.truncate(column.min(1) * displacement.len());
                displacement_sum.resize(displacement.len(), 0.0);
                axpy(
                    &mut displacement_sum,
                    loads.dense(column)[displacement.len()],
                    displacement,
                );
            }
            each(column, compliance, &permanent_load.fold(displacement));
        };
        let started = Instant::now();
        let iterations = self.solver.step(
            gradient,
            LoadPairs::self_adjoint(&permanent_load.expand(loads)),
            tolerance(self.settings, stage),
            &mut pass_on,
        )?;
        let solve_seconds = started.elapsed().as_secs_f64();
        each_pair(&mut self.work, gradient, |slope, energy| -slope * energy);
        if permanent_load.depends_on_design() {
            permanent_load.add_gradient(&displacement_sum, &mut self.work);
        }
        self.mapping.backward(&mut self.work, gradient);
        Ok(Effort {
            iterations,
            solve_seconds,
        })
    }

    fn save_arrays(&mut self, keep: &mut SaveArray) -> std::io::Result<()> {
        self.solver.save_arrays(keep)
    }

    fn restore_arrays(&mut self, arrays: &mut SavedArrays) -> Result<()> {
        self.solver.restore_arrays(arrays)
    }

    fn warnings(&mut self) -> Vec<String> {
        std::mem::take(&mut self.solver.warnings)
    }
}

impl Optimisable for Density<'_> {
    fn shape(&mut self, design: &[f64], stage: Stage) -> PhysicalDesign {
        self.mapping.physical(design, stage, &mut self.work);
        PhysicalDesign::Grid(self.model.grid, self.work.clone())
    }

    fn conclude(
        mut self: Box<Self>,
        mut design: Vec<f64>,
        record: &RunRecord,
        reporter: &mut Reporter,
    ) -> Result<(PhysicalDesign, Assessment)> {
        let stage = Stage {
            radius_scale: 1.0,
            ..record.stage
        };
        let limited = self
            .settings
            .compliance_limit
            .map(|limit| self.meet_limit(&mut design, stage, limit, reporter))
            .transpose()?;
        if limited.is_none() {
            self.fill(&mut design, stage);
        }
        // The evaluation takes the memory that the steps no longer need.
        let Self {
            model,
            settings,
            mut solver,
            work: densities,
            mapping,
            ..
        } = *self;
        drop((design, mapping));
        let mut assessor = Assessor {
            model,
            settings,
            solver: &mut solver,
        };
        let mut assessment = limited.map_or_else(|| assessor.assess(&densities, true, reporter), Ok)?;
        if model.transforms.projection.is_some() {
            assessment.thresholded = assessor.thresholded(&densities, &assessment, reporter)?;
        }
        Ok((PhysicalDesign::Grid(model.grid, densities), assessment))
    }
}
