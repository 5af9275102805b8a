//! A density grid as the optimisation loop sees it.

use super::assess::{Assessor, Purpose};
use super::cells::DesignCells;
use super::hand_over;
use super::mapping::Mapping;
use super::model::DensityModel;
use super::part;
use super::permanent::{PermanentLoad, SelfWeightTerm};
use super::transform::{Values, mirror};
use crate::error::{Error, Result, require};
use crate::figures::brief;
use crate::figures::knob;
use crate::geometry::band::{Band, Banded};
use crate::geometry::design::PhysicalDesign;
use crate::linalg::columns::{LoadPairs, OnColumn};
use crate::loads::matrix::Loads;
use crate::optimise::assessment::Assessment;
use crate::optimise::history::RunRecord;
use crate::optimise::least_material;
use crate::optimise::progress::Reporter;
use crate::optimise::stage::Stage;
use crate::optimise::structure::{Bounds, Effort, Layout, LinearVolume, Structure};
use crate::parallel::chunks::each_pair;
use crate::problem::settings::Settings;
use crate::solver::cg::Tolerance;
use crate::solver::fallback::{ActiveCells, GridSolver};
use crate::solver::{SaveArray, SavedArrays};
use std::sync::Arc;
use std::time::Instant;

/// Steps between two looks at where the material is.
const LOOK_EVERY: usize = 4;
/// The cells are laid out anew when one that the solver leaves out is this many times too dense, or when only this
/// share of its cells hold material.
const GROWN: f64 = 3.0;
const SHRUNK: f64 = 0.9;

pub struct DensityGrid {
    /// The problem's own grid, then any coarser ones.
    models: Vec<Arc<DensityModel>>,
    level: usize,
    settings: Settings,
    solver: GridSolver,
    mapping: Mapping,
    /// The cells of the design's band that the solver takes.
    solved: Arc<Band>,
    stage: Stage,
    /// The physical densities, and then what is made of them on the way to the gradient.
    work: Vec<f64>,
    /// Whether `work` still holds the densities of the design last set.
    has_densities: bool,
    start: Option<Vec<f64>>,
}

impl DensityGrid {
    /// A given `start` has its layout already, and needs no coarse grid.
    pub fn new(model: Arc<DensityModel>, settings: Settings, mut solver: GridSolver, start: Option<Vec<f64>>) -> Self {
        if settings.lower > model.uniform_density() && model.design_cells() > 0.0 {
            solver.warnings.push(format!(
                "optimizer.lower: {} leaves no volume to move, so the design stays uniform; set it under {}",
                settings.lower,
                brief(model.uniform_density())
            ));
        }
        let models = model.with_coarser(settings.levels);
        let level = if start.is_some() { 0 } else { models.len() - 1 };
        let layout = models[level].full_layout(level, settings.narrow_band);
        Self {
            mapping: Mapping::new(DesignCells::new(models[level].clone(), layout.designed)),
            solved: layout.solved,
            stage: Stage::plain(1.0),
            work: Vec::new(),
            has_densities: false,
            models,
            level,
            settings,
            solver,
            start,
        }
    }

    fn model(&self) -> &Arc<DensityModel> {
        &self.models[self.level]
    }

    fn band(&self) -> &Arc<Band> {
        &self.mapping.cells.band
    }

    fn lay_out(
        &mut self,
        Layout {
            level,
            designed,
            solved,
        }: Layout,
    ) {
        (self.level, self.solved, self.work) = (level, solved, Vec::new());
        self.mapping = Mapping::new(DesignCells::new(self.model().clone(), designed));
    }

    /// Leaves the densities of the part that is made in `work`, and returns the volume of its design cells.
    fn map_to_physical(&mut self, design: &[f64], stage: Stage, spare: &mut Vec<f64>) -> f64 {
        self.has_densities = false;
        self.mapping.physical(
            design,
            stage,
            &mut Values {
                current: &mut self.work,
                spare,
            },
        )
    }

    /// Moves the design to the next finer grid.
    fn refine(&mut self, design: &mut Vec<f64>, stage: Stage) {
        let (level, lower) = (self.level - 1, self.bounds().lower);
        let model = self.models[level].clone();
        let empty = model.empty_below(stage.penalty).filter(|_| self.settings.narrow_band);
        let refined = hand_over::refined(&self.mapping.cells, design, &model, empty.unwrap_or(0.0));
        let layout = empty.and_then(|_| model.layout_around(level, &refined.band.dilated([1; 3])));
        self.lay_out(layout.unwrap_or_else(|| model.full_layout(level, self.settings.narrow_band)));
        *design = self.band().taken_from(&refined.band, &refined.values, lower);
        design.iter_mut().for_each(|x| *x = x.clamp(lower, 1.0));
        let (band, mirror) = (self.band().clone(), model.transforms.mirror);
        self.work.resize(design.len(), 0.0);
        mirror::average_images(
            &band,
            mirror,
            &mut Values {
                current: design,
                spare: &mut self.work,
            },
        );
        self.scale_to_volume(design, stage);
    }

    /// Lays the cells out anew around the material, if it has moved enough for that to matter.
    fn follow_material(&mut self, design: &mut Vec<f64>, stage: Stage, always: bool) {
        let model = self.model().clone();
        let Some(empty) = model.empty_below(stage.penalty) else {
            return;
        };
        // Before any projection, since a steep one can fill a cell within a few steps.
        self.map_to_physical(
            design,
            Stage {
                sharpness: 1e-3,
                ..stage
            },
            &mut Vec::new(),
        );
        let filled = self.mapping.cells.filled(&self.work);
        let is_solved = self
            .band()
            .taken_from(&self.solved, &vec![true; self.solved.len()], false);
        let has_grown = filled
            .iter()
            .zip(is_solved)
            .any(|(&density, is_solved)| !is_solved && density > knob("GROW", GROWN) * empty);
        let material = self.band().select(|place, _| filled[place] > empty);
        if always || has_grown || (material.len() as f64) < SHRUNK * self.solved.len() as f64 {
            let layout = model
                .layout_around(self.level, &material)
                .unwrap_or_else(|| model.full_layout(self.level, true));
            if layout.solved != self.solved || layout.designed != *self.band() {
                *design = layout.designed.taken_from(self.band(), design, self.bounds().lower);
                self.lay_out(layout);
            }
        }
    }

    /// Scales a design until it meets the volume, and leaves its physical densities in `work`.
    fn scale_to_volume(&mut self, design: &mut [f64], stage: Stage) {
        let mut unscaled = Vec::new();
        let lower = self.bounds().lower;
        let mut spare = vec![0.0; design.len()];
        // The logarithm of the factor, by secants within a bracket.
        let (mut bracket, mut at, mut before) = ([-25.0, 25.0], 0.0, None::<[f64; 2]>);
        for _ in 0..100 {
            let volume = self.map_to_physical(design, stage, &mut spare);
            let excess = (volume - self.model().target_volume(stage)) / self.model().material_cells;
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
            let densities = Banded {
                band: self.band().clone(),
                values: self.work.clone(),
            };
            let assessment = Assessor {
                model: &self.models[0],
                settings: &self.settings,
                solver: &mut self.solver,
            }
            .assess(&densities, Purpose::Result, reporter)?;
            let reached = self
                .model()
                .loads
                .objective(self.settings.objective, &assessment.case_compliance);
            if reached <= limit && (reached >= 0.995 * limit || round >= 4) {
                return Ok(assessment);
            }
            if self.model().target_volume(stage) >= self.model().design_cells() && reached > limit {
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
        let mut design = match self.start.take() {
            None => vec![self.model().uniform_density(); self.band().len()],
            Some(given) => {
                let mut given = self.band().gather(&given);
                let spare = &mut vec![0.0; given.len()];
                mirror::average_images(
                    self.band(),
                    self.model().transforms.mirror,
                    &mut Values {
                        current: &mut given,
                        spare,
                    },
                );
                given.into_iter().map(|x| x.clamp(1e-3, 1.0)).collect()
            }
        };
        self.scale_to_volume(&mut design, stage);
        design
    }

    fn loads(&self) -> Arc<Loads> {
        self.model().loads.clone()
    }

    fn levels(&self) -> Vec<f64> {
        self.models
            .iter()
            .map(|model| model.material_cells / self.models[0].material_cells)
            .collect()
    }

    fn layout(&self) -> Option<Layout> {
        Some(Layout {
            level: self.level,
            designed: self.band().clone(),
            solved: self.solved.clone(),
        })
    }

    fn set_layout(&mut self, layout: Option<Layout>) -> Result<()> {
        let layout = layout.unwrap_or_else(|| self.models[0].full_layout(0, false));
        let fits = self
            .models
            .get(layout.level)
            .is_some_and(|model| model.grid.cells == layout.designed.grid_cells());
        require!(
            fits,
            "--resume",
            "the checkpoint was made on other coarse grids; run without --resume"
        );
        self.lay_out(layout);
        Ok(())
    }

    fn adapt(&mut self, design: &mut Vec<f64>, stage: Stage, step: usize) {
        let is_finer = stage.level < self.level;
        while stage.level < self.level {
            self.refine(design, stage);
        }
        if self.settings.narrow_band && (is_finer || step.is_multiple_of(LOOK_EVERY)) {
            self.follow_material(design, stage, is_finer);
        }
    }

    fn bounds(&self) -> Bounds {
        Bounds {
            lower: self.settings.lower.min(self.models[0].uniform_density()),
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
        let cells = &self.mapping.cells;
        let permanent = PermanentLoad::new(&cells.model, &cells.band, &cells.filled(&self.work));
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
            .moduli_and_slopes(&mut self.work, gradient);
        cells.mix_moduli(gradient);
        let started = Instant::now();
        let active = ActiveCells {
            system: &cells.model.system,
            band: &self.solved,
        };
        let iterations = with_part(&cells.band, &self.solved, gradient, |moduli| {
            self.solver.step(
                active,
                moduli,
                expanded,
                tolerance(&self.settings, self.stage),
                &mut pass_on,
            )
        })?;
        let solve_seconds = started.elapsed().as_secs_f64();
        each_pair(gradient, &self.work, |contraction, slope| -slope * contraction);
        if let Some(term) = self_weight {
            term.add_to(cells, gradient);
        }
        cells.pull_back_mix(gradient);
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
        self.solver.restore_arrays(
            ActiveCells {
                system: &self.models[self.level].system,
                band: &self.solved,
            },
            arrays,
        )
    }

    fn warnings(&mut self) -> Vec<String> {
        std::mem::take(&mut self.solver.warnings)
    }

    fn physical(&mut self, design: &[f64], stage: Stage) -> PhysicalDesign {
        self.map_to_physical(design, stage, &mut Vec::new());
        let values = self.mapping.cells.filled(&self.work).into_owned();
        PhysicalDesign::Grid(
            self.model().grid,
            Banded {
                band: self.band().clone(),
                values,
            },
        )
    }

    fn finish(
        mut self: Box<Self>,
        mut design: Vec<f64>,
        record: &RunRecord,
        reporter: &mut Reporter,
    ) -> Result<(PhysicalDesign, Assessment)> {
        let stage = Stage {
            radius_scale: 1.0,
            level: 0,
            ..record.stage
        };
        if self.level > 0 {
            reporter.warn([
                "the run stopped on a coarse grid, so the design is blurred; allow more steps, or give --levels 1"
                    .to_owned(),
            ]);
            self.adapt(&mut design, stage, 0);
        }
        self.solver.forget();
        let limited = match self.settings.compliance_limit {
            Some(limit) => Some(self.meet_limit(&mut design, stage, limit, reporter)?),
            None => {
                self.scale_to_volume(&mut design, stage);
                None
            }
        };
        // The evaluation takes the memory that the steps no longer need.
        let (model, band) = (self.model().clone(), self.band().clone());
        let Self {
            settings,
            mut solver,
            work,
            mapping,
            models,
            ..
        } = *self;
        drop((design, mapping, models));
        let densities = Banded { band, values: work };
        let mut assessor = Assessor {
            model: &model,
            settings: &settings,
            solver: &mut solver,
        };
        let mut assessment = limited.map_or_else(|| assessor.assess(&densities, Purpose::Result, reporter), Ok)?;
        reporter.warn(model.beyond_linear_theory(&assessment.displacements));
        part::judge(&mut assessor, &densities, record.converged, &mut assessment, reporter)?;
        Ok((PhysicalDesign::Grid(model.grid, densities), assessment))
    }
}
