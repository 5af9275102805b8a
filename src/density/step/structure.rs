//! A density grid as the optimisation loop sees it.

use super::finish::Finish;
use super::stress_solves::StressSolves;
use super::{blocks, faint_cells};
use crate::density::design::variables::Variables;
use crate::density::evaluate::assess::{Assessor, Purpose};
use crate::density::model::DensityModel;
use crate::density::model::permanent::{PermanentLoad, SelfWeightTerm};
use crate::density::part;
use crate::density::transform::Values;
use crate::error::{Result, require};
use crate::fem::stress::Governing;
use crate::figures::brief;
use crate::geometry::band::{Band, Banded};
use crate::geometry::design::PhysicalDesign;
use crate::linalg::columns::{LoadPairs, OnColumn};
use crate::loads::matrix::Loads;
use crate::optimise::interface::structure::{
    Bounds, Effort, Layout, LinearVolume, Material, Slopes, StressRequest, Structure, Survey,
};
use crate::optimise::outcome::assessment::Assessment;
use crate::optimise::outcome::history::RunRecord;
use crate::optimise::outcome::progress::{Reporter, silent};
use crate::optimise::stage::Stage;
use crate::parallel::chunks::each_pair;
use crate::problem::definition::settings::Settings;
use crate::solver::cg::Tolerance;
use crate::solver::selection::{ActiveCells, GridSolver};
use crate::solver::{SaveArray, SavedArrays};
use std::sync::Arc;
use std::time::Instant;

pub struct DensityGrid {
    variables: Variables,
    settings: Settings,
    solver: GridSolver,
    stage: Stage,
    start: Option<Vec<f64>>,
    /// Between the two halves of a step under limits.
    stress_solves: Option<StressSolves>,
    /// The last survey, until the design moves on.
    surveyed: Option<Assessment>,
}

impl DensityGrid {
    pub fn new(model: Arc<DensityModel>, settings: Settings, mut solver: GridSolver, start: Option<Vec<f64>>) -> Self {
        if settings.lower > model.uniform_density() && model.design_cells() > 0.0 {
            solver.warnings.push(format!(
                "optimizer.lower: {} leaves no volume to move, so the design stays uniform; set it under {}",
                settings.lower,
                brief(model.uniform_density())
            ));
        }
        Self {
            variables: Variables::new(model, &settings),
            stage: Stage::plain(1.0),
            settings,
            solver,
            start,
            stress_solves: None,
            surveyed: None,
        }
    }

    fn assessor(&mut self) -> Assessor<'_> {
        Assessor {
            model: &self.variables.models[0],
            settings: &self.settings,
            solver: &mut self.solver,
        }
    }

    /// Leaves the densities to analyse in the variables' `work`.
    fn map_again(&mut self, design: &[f64], spare: &mut Vec<f64>) {
        // Mapping again costs less than a copy of the densities would in memory.
        if !std::mem::take(&mut self.variables.has_densities) {
            self.variables.mapping.analysed_again(
                design,
                &mut Values {
                    current: &mut self.variables.work,
                    spare,
                },
            );
        }
    }
}

fn tolerance(settings: &Settings, stage: Stage) -> Tolerance {
    // A scaled tolerance never takes a solve past this share of the compliance.
    const LOOSEST: f64 = 0.01;
    let given = settings.solver_tolerance;
    let energy = (given * stage.tolerance_scale).min(LOOSEST.max(given));
    settings
        .residual_tolerance
        .map_or(Tolerance::Energy(energy), Tolerance::Residual)
}

/// Lends `work` the values at a part of a band. Those at its other cells become zero.
fn with_part<R>(band: &Band, part: &Band, values: &mut [f64], work: impl FnOnce(&mut [f64]) -> R) -> R {
    if part.len() == band.len() {
        return work(values);
    }
    let mut own = part.taken_from(band, values, 0.0);
    let result = work(&mut own);
    values.fill(0.0);
    band.copy_from(values, part, &own);
    result
}

impl Structure for DensityGrid {
    fn start(&mut self, stage: Stage) -> Vec<f64> {
        self.variables.start(stage, self.start.take())
    }

    fn loads(&self) -> Arc<Loads> {
        self.variables.model().loads.clone()
    }

    fn levels(&self) -> Vec<f64> {
        self.variables
            .models
            .iter()
            .map(|model| model.material_cells / self.variables.models[0].material_cells)
            .collect()
    }

    fn layout(&self) -> Option<Layout> {
        Some(self.variables.layout())
    }

    fn set_layout(&mut self, layout: Option<Layout>) -> Result<()> {
        let layout = layout.unwrap_or_else(|| self.variables.models[0].full_layout(0, false));
        let fits = self
            .variables
            .models
            .get(layout.level)
            .is_some_and(|model| model.grid.cells == layout.designed.grid_cells());
        require!(
            fits,
            "--resume",
            "the checkpoint was made on other coarse grids; run without --resume"
        );
        self.variables.lay_out(layout);
        Ok(())
    }

    fn adapt(&mut self, design: &mut Vec<f64>, stage: Stage, step: usize) {
        self.variables.adapt(design, stage, step);
    }

    fn bounds(&self) -> Bounds {
        Bounds {
            lower: self.variables.lower,
            upper: 1.0,
        }
    }

    fn set_design(&mut self, design: &[f64], stage: Stage, scratch: &mut Vec<f64>) {
        self.variables.mapping.analysed(
            design,
            stage,
            &mut Values {
                current: &mut self.variables.work,
                spare: scratch,
            },
        );
        (self.stage, self.surveyed) = (stage, None);
        self.variables.has_densities = true;
    }

    fn volume(&self) -> LinearVolume {
        self.variables.mapping.volume()
    }

    /// The paper's equation 2, with λ in place of one u.
    fn analyse(
        &mut self,
        design: &[f64],
        pairs: LoadPairs,
        each: &mut OnColumn,
        gradient: &mut Vec<f64>,
    ) -> Result<Effort> {
        self.map_again(design, gradient);
        let cells = &self.variables.mapping.cells;
        let permanent = PermanentLoad::new(&cells.model, &cells.band, &cells.filled(&self.variables.work));
        let mut self_weight = SelfWeightTerm::new(&cells.model, pairs);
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
        cells
            .model
            .modulus_law(self.stage.penalty)
            .moduli_and_slopes(&mut self.variables.work, gradient);
        cells.mix_moduli(gradient);
        let started = Instant::now();
        let active = ActiveCells {
            system: &cells.model.system,
            band: &self.variables.solved,
        };
        let iterations = with_part(&cells.band, &self.variables.solved, gradient, |moduli| {
            self.solver.step(
                active,
                moduli,
                expanded,
                tolerance(&self.settings, self.stage),
                &mut pass_on,
            )
        })?;
        let solve_seconds = started.elapsed().as_secs_f64();
        each_pair(gradient, &self.variables.work, |contraction, slope| {
            -slope * contraction
        });
        if let Some(term) = self_weight {
            term.add_to(cells, gradient);
        }
        cells.pull_back_mix(gradient);
        self.variables.mapping.pull_back(&mut Values {
            current: gradient,
            spare: &mut self.variables.work,
        });
        Ok(Effort {
            iterations,
            solve_seconds,
        })
    }

    fn material(&self, design: &[f64]) -> Material {
        let (model, designed) = (self.variables.model(), self.variables.mapping.designed_volume(design));
        Material {
            designed,
            reported: (designed + model.solid_cells) / model.material_cells,
        }
    }

    fn faint_cell_slopes(&mut self, design: &[f64]) -> Option<Vec<f64>> {
        self.variables.model().transforms.projection?;
        self.map_again(design, &mut Vec::new());
        self.variables.has_densities = true;
        let mut gradient = faint_cells::gradient(&self.variables.mapping.cells, &self.variables.work, self.stage)?;
        self.variables.mapping.pull_back(&mut Values {
            spare: &mut vec![0.0; gradient.len()],
            current: &mut gradient,
        });
        Some(gradient)
    }

    fn stresses(
        &mut self,
        design: &[f64],
        request: StressRequest,
        each: &mut OnColumn,
        peaks: &mut [Governing],
    ) -> Result<Effort> {
        self.map_again(design, &mut Vec::new());
        let (
            Variables {
                mapping, solved, work, ..
            },
            slots,
        ) = (&self.variables, blocks::kept_slots(&self.settings));
        let solves = StressSolves::new(
            &mapping.cells,
            solved,
            work.clone(),
            self.stage.penalty,
            slots,
            tolerance(&self.settings, self.stage),
        );
        let started = Instant::now();
        let iterations =
            self.stress_solves
                .insert(solves)
                .primal(&mapping.cells, &mut self.solver, request, each, peaks)?;
        // Those densities serve the next block too.
        self.variables.has_densities = true;
        Ok(Effort {
            iterations,
            solve_seconds: started.elapsed().as_secs_f64(),
        })
    }

    fn stress_gradient(&mut self, request: StressRequest, slopes: Slopes, gradient: &mut Vec<f64>) -> Result<Effort> {
        let (started, mapping) = (Instant::now(), &self.variables.mapping);
        let solves = self
            .stress_solves
            .take()
            .expect("the stresses come before their gradient");
        let iterations = solves.adjoint(&mapping.cells, &mut self.solver, request, slopes, gradient)?;
        let solve_seconds = started.elapsed().as_secs_f64();
        mapping.pull_back(&mut Values {
            spare: &mut vec![0.0; gradient.len()],
            current: gradient,
        });
        Ok(Effort {
            iterations,
            solve_seconds,
        })
    }

    fn survey(&mut self, design: &[f64], stage: Stage) -> Result<Option<Survey>> {
        self.variables.map_to_limited(design, stage);
        let (densities, mut callback) = (self.variables.densities(), silent);
        let mut reporter = Reporter::new(&mut callback);
        self.solver.forget();
        let assessment = self.assessor().assess(&densities, Purpose::Result, &mut reporter)?;
        self.solver.warnings.extend(reporter.warnings);
        Ok(Some(blocks::survey(
            self.surveyed.insert(assessment),
            self.variables.band(),
        )))
    }

    fn survey_part(&mut self, design: &[f64], stage: Stage) -> Result<Option<Survey>> {
        // Without a projection the design is too grey for its part to say much.
        if self.variables.level > 0 || self.settings.sharpness.is_empty() {
            return Ok(None);
        }
        self.variables.map_to_limited(design, stage);
        self.solver.forget();
        let densities = self.variables.densities();
        let part = part::survey(&mut self.assessor(), &densities, &mut Reporter::new(&mut silent))?;
        let surveyed = |part: Assessment| Survey {
            faint: part::faint(&densities.values),
            ..blocks::survey(&part, &densities.band)
        };
        Ok(Some(part.map(surveyed).unwrap_or_default()))
    }

    fn save_arrays(&mut self, save: &mut SaveArray) -> std::io::Result<()> {
        self.solver.save_arrays(save)
    }

    fn restore_arrays(&mut self, arrays: &mut SavedArrays) -> Result<()> {
        self.solver.restore_arrays(
            ActiveCells {
                system: &self.variables.models[self.variables.level].system,
                band: &self.variables.solved,
            },
            arrays,
        )
    }

    fn warnings(&mut self) -> Vec<String> {
        std::mem::take(&mut self.solver.warnings)
    }

    fn physical(&mut self, design: &[f64], stage: Stage) -> PhysicalDesign {
        self.variables.map_to_physical(design, stage, &mut Vec::new());
        let values = self.variables.mapping.cells.filled(&self.variables.work).into_owned();
        PhysicalDesign::Grid(
            self.variables.model().grid,
            Banded {
                band: self.variables.band().clone(),
                values,
            },
        )
    }

    fn finish(
        self: Box<Self>,
        design: Vec<f64>,
        record: &RunRecord,
        reporter: &mut Reporter,
    ) -> Result<(PhysicalDesign, Assessment)> {
        let Self {
            variables,
            settings,
            solver,
            surveyed,
            ..
        } = *self;
        Finish {
            variables,
            settings,
            solver,
        }
        .with(design, surveyed, record, reporter)
    }
}
