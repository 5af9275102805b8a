//! A density grid as the optimisation loop sees it.

use super::assess::{Assessor, Purpose};
use super::mapping::Mapping;
use super::model::DensityModel;
use super::part;
use super::permanent::{PermanentLoad, SelfWeightTerm};
use super::transform::{Values, mirror};
use crate::error::{Error, Result};
use crate::figures::brief;
use crate::geometry::design::PhysicalDesign;
use crate::linalg::columns::{LoadPairs, OnColumn};
use crate::optimise::assessment::Assessment;
use crate::optimise::history::RunRecord;
use crate::optimise::least_material;
use crate::optimise::progress::Reporter;
use crate::optimise::stage::Stage;
use crate::optimise::structure::{Bounds, Effort, LinearVolume, Structure};
use crate::parallel::chunks::each_pair;
use crate::problem::settings::Settings;
use crate::solver::cg::Tolerance;
use crate::solver::fallback::GridSolver;
use crate::solver::{SaveArray, SavedArrays};
use std::sync::Arc;
use std::time::Instant;

pub struct DensityGrid {
    model: Arc<DensityModel>,
    settings: Settings,
    solver: GridSolver,
    mapping: Mapping,
    stage: Stage,
    /// The physical densities, and then what is made of them on the way to the gradient.
    work: Vec<f64>,
    /// Whether `work` still holds the densities of the design last set.
    has_densities: bool,
    start: Option<Vec<f64>>,
}

impl DensityGrid {
    pub fn new(model: Arc<DensityModel>, settings: Settings, mut solver: GridSolver, start: Option<Vec<f64>>) -> Self {
        if settings.lower > model.uniform_density() && model.design_cells() > 0 {
            solver.warnings.push(format!(
                "optimizer.lower: {} leaves no volume to move, so the design stays uniform; set it under {}",
                settings.lower,
                brief(model.uniform_density())
            ));
        }
        Self {
            mapping: Mapping::new(model.clone()),
            stage: Stage::plain(1.0),
            work: vec![0.0; model.zones.len()],
            has_densities: false,
            model,
            settings,
            solver,
            start,
        }
    }

    /// Leaves the densities of the part that is made in `work`.
    fn map_to_physical(&mut self, design: &[f64], stage: Stage, spare: &mut Vec<f64>) {
        self.has_densities = false;
        self.mapping.physical(
            design,
            stage,
            &mut Values {
                current: &mut self.work,
                spare,
            },
        );
    }

    /// Scales a design until it meets the volume, and leaves its physical densities in `work`.
    fn scale_to_volume(&mut self, design: &mut [f64], stage: Stage) {
        let mut unscaled = Vec::new();
        let lower = self.bounds().lower;
        let mut spare = vec![0.0; design.len()];
        // The logarithm of the factor, by secants within a bracket.
        let (mut bracket, mut at, mut before) = ([-25.0, 25.0], 0.0, None::<[f64; 2]>);
        for _ in 0..100 {
            self.map_to_physical(design, stage, &mut spare);
            let excess =
                (self.work.iter().sum::<f64>() - self.model.solid_cells as f64 - self.model.target_volume(stage))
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
            self.scale_to_volume(design, stage);
            let assessment = Assessor {
                model: &self.model,
                settings: &self.settings,
                solver: &mut self.solver,
            }
            .assess(&self.work, Purpose::Result, reporter)?;
            let reached = self
                .model
                .loads
                .objective(self.settings.objective, &assessment.case_compliance);
            if reached <= limit && (reached >= 0.995 * limit || round >= 4) {
                return Ok(assessment);
            }
            if self.model.target_volume(stage) >= self.model.design_cells() as f64 && reached > limit {
                return Err(Error::input(
                    "compliance_limit",
                    format!("is {limit}, but even a full domain has {}; raise it", brief(reached)),
                ));
            }
            if let Some([volume, compliance]) = before
                .replace([stage.volume_scale, reached])
                .filter(|before| before[0] != stage.volume_scale)
            {
                power = ((compliance / reached).ln() / (stage.volume_scale / volume).ln()).clamp(0.3, 8.0);
            }
            stage.volume_scale *= (reached / (least_material::AIM * limit))
                .powf(1.0 / power)
                .clamp(0.5, 2.0);
        }
        Err(Error::solve(
            "no design under compliance_limit was found; allow more steps",
        ))
    }
}

fn tolerance(settings: &Settings, stage: Stage) -> Tolerance {
    // A scaled tolerance never takes a solve past this share of the compliance.
    const LOOSEST: f64 = 0.01;
    let given = settings.solver_tolerance;
    let energy = (given * stage.tolerance_scale).min(LOOSEST).max(given);
    settings
        .residual_tolerance
        .map_or(Tolerance::Energy(energy), Tolerance::Residual)
}

impl Structure for DensityGrid {
    fn start(&mut self, stage: Stage) -> Vec<f64> {
        let mut design = match self.start.take() {
            None => vec![self.model.uniform_density(); self.work.len()],
            Some(mut given) => {
                mirror::average_images(self.model.grid.cells, self.model.transforms.mirror, &mut given);
                given.into_iter().map(|x| x.clamp(1e-3, 1.0)).collect()
            }
        };
        self.scale_to_volume(&mut design, stage);
        design
    }

    fn bounds(&self) -> Bounds {
        Bounds {
            lower: self.settings.lower.min(self.model.uniform_density()),
            upper: 1.0,
        }
    }

    fn set_design(&mut self, design: &[f64], stage: Stage, scratch: &mut Vec<f64>) {
        self.mapping.analysed(
            design,
            stage,
            &mut Values {
                current: &mut self.work,
                spare: scratch,
            },
        );
        self.stage = stage;
        self.has_densities = true;
    }

    fn volume(&self) -> LinearVolume {
        self.mapping.volume()
    }

    /// The paper's equation 2, with λ in place of one u.
    fn analyse(
        &mut self,
        design: &[f64],
        pairs: LoadPairs,
        each: &mut OnColumn,
        gradient: &mut Vec<f64>,
    ) -> Result<Effort> {
        // Mapping again costs less than a copy of the densities would in memory.
        if !std::mem::take(&mut self.has_densities) {
            self.mapping.analysed_again(
                design,
                &mut Values {
                    current: &mut self.work,
                    spare: gradient,
                },
            );
        }
        let permanent = PermanentLoad::new(&self.model, &self.work);
        let mut self_weight = SelfWeightTerm::new(&self.model, pairs);
        let mut pass_on = |column: usize, compliance: f64, displacement: &[f64]| {
            if let Some(term) = &mut self_weight {
                term.receive(column, displacement);
            }
            each(column, compliance, &permanent.fold(displacement));
        };
        let loads = permanent.expand(pairs.loads);
        let adjoints = pairs.adjoints.map(|adjoints| permanent.expand(adjoints));
        let expanded = LoadPairs {
            loads: &*loads,
            adjoints: adjoints.as_deref(),
        };

        // To save memory, `gradient` holds the moduli and then the contraction on the way.
        self.model
            .modulus_law(self.stage.penalty)
            .moduli_and_slopes(&mut self.work, gradient);
        let started = Instant::now();
        let iterations = self
            .solver
            .step(gradient, expanded, tolerance(&self.settings, self.stage), &mut pass_on)?;
        let solve_seconds = started.elapsed().as_secs_f64();
        each_pair(gradient, &self.work, |contraction, slope| -slope * contraction);
        if let Some(term) = self_weight {
            term.add_to(gradient);
        }
        self.mapping.pull_back(&mut Values {
            current: gradient,
            spare: &mut self.work,
        });
        Ok(Effort {
            iterations,
            solve_seconds,
        })
    }

    fn save_arrays(&mut self, save: &mut SaveArray) -> std::io::Result<()> {
        self.solver.save_arrays(save)
    }

    fn restore_arrays(&mut self, arrays: &mut SavedArrays) -> Result<()> {
        self.solver.restore_arrays(arrays)
    }

    fn warnings(&mut self) -> Vec<String> {
        std::mem::take(&mut self.solver.warnings)
    }

    fn physical(&mut self, design: &[f64], stage: Stage) -> PhysicalDesign {
        let mut densities = vec![0.0; design.len()];
        self.map_to_physical(design, stage, &mut densities);
        std::mem::swap(&mut densities, &mut self.work);
        PhysicalDesign::Grid(self.model.grid, densities)
    }

    fn finish(
        mut self: Box<Self>,
        mut design: Vec<f64>,
        record: &RunRecord,
        reporter: &mut Reporter,
    ) -> Result<(PhysicalDesign, Assessment)> {
        let stage = Stage {
            radius_scale: 1.0,
            ..record.stage
        };
        let limited = match self.settings.compliance_limit {
            Some(limit) => Some(self.meet_limit(&mut design, stage, limit, reporter)?),
            None => {
                self.scale_to_volume(&mut design, stage);
                None
            }
        };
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
            model: &model,
            settings: &settings,
            solver: &mut solver,
        };
        let mut assessment = limited.map_or_else(|| assessor.assess(&densities, Purpose::Result, reporter), Ok)?;
        reporter.warn(model.beyond_linear_theory(&assessment.displacements));
        part::judge(
            &mut assessor,
            densities.clone(),
            record.converged,
            &mut assessment,
            reporter,
        )?;
        Ok((PhysicalDesign::Grid(model.grid, densities), assessment))
    }
}
