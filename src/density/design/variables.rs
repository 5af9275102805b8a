//! The design variables of a run: which grid and which cells they are on, and how they move to others.

use super::mapping::Mapping;
use super::refinement;
use crate::density::model::DensityModel;
use crate::density::model::cells::DesignCells;
use crate::density::transform::{Values, mirror};
use crate::geometry::band::{Band, Banded};
use crate::optimise::interface::structure::Layout;
use crate::optimise::stage::Stage;
use crate::parallel::chunks::each_pair;
use crate::problem::definition::settings::Settings;
use std::sync::Arc;

/// Steps between two looks at where the material is.
const LOOK_EVERY: usize = 4;
/// The cells are laid out anew when one that the solver leaves out is this many times too dense, or when only this
/// share of its cells hold material.
const GROWN: f64 = 3.0;
const SHRUNK: f64 = 0.9;

/// A density whose modulus is about that of void.
const TRACE: f64 = 2e-3;

pub struct Variables {
    /// The problem's own grid, then any coarser ones.
    pub models: Vec<Arc<DensityModel>>,
    pub level: usize,
    pub mapping: Mapping,
    /// The cells of the design's band that the solver takes.
    pub solved: Arc<Band>,
    /// The physical densities, and then what is made of them on the way to the gradient.
    pub work: Vec<f64>,
    /// Whether `work` still holds the densities to analyse.
    pub has_densities: bool,
    pub lower: f64,
    narrow: bool,
    /// If not, the run seeks the least material, and the volume is whatever the design has.
    has_volume: bool,
}

impl Variables {
    /// On the coarsest grid, where they take least memory.
    pub fn new(model: Arc<DensityModel>, settings: &Settings) -> Self {
        let lower = settings.lower.min(model.uniform_density());
        let models = model.with_coarser(settings);
        let Layout {
            level,
            designed,
            solved,
        } = models[models.len() - 1].full_layout(models.len() - 1, settings.narrow_band);
        Self {
            mapping: Mapping::new(DesignCells::new(models[level].clone(), designed)),
            models,
            level,
            solved,
            work: Vec::new(),
            has_densities: false,
            lower,
            narrow: settings.narrow_band,
            has_volume: settings.has_volume(),
        }
    }

    pub fn layout(&self) -> Layout {
        Layout {
            level: self.level,
            designed: self.band().clone(),
            solved: self.solved.clone(),
        }
    }

    /// A first design on all cells of the stage's grid: uniform, unless one is `given` for every cell.
    pub fn start(&mut self, stage: Stage, given: Option<Vec<f64>>) -> Vec<f64> {
        self.lay_out(self.models[stage.level].full_layout(stage.level, self.narrow));
        let keeps_volume = given.is_some() && !self.has_volume;
        let mut design = match given {
            None => vec![self.model().uniform_density(); self.band().len()],
            Some(given) => {
                let mut given = self.band().gather(&given);
                self.make_symmetric(&mut given);
                given.into_iter().map(|x| x.clamp(1e-3, 1.0)).collect()
            }
        };
        if !keeps_volume {
            self.scale_to_volume(&mut design, stage);
        }
        design
    }

    /// As `Discretisation::adapt`.
    pub fn adapt(&mut self, design: &mut Vec<f64>, stage: Stage, step: usize) {
        let is_finer = stage.level < self.level;
        while stage.level < self.level {
            self.refine(design, stage);
        }
        if self.narrow && (is_finer || step.is_multiple_of(LOOK_EVERY)) {
            self.follow_material(design, stage, is_finer);
        }
    }

    fn make_symmetric(&self, design: &mut Vec<f64>) {
        let spare = &mut vec![0.0; design.len()];
        mirror::average_images(
            self.band(),
            self.model().transforms.mirror,
            &mut Values { current: design, spare },
        );
    }

    pub fn model(&self) -> &Arc<DensityModel> {
        &self.models[self.level]
    }

    pub fn band(&self) -> &Arc<Band> {
        &self.mapping.cells.band
    }

    /// A copy of the physical densities in `work`.
    pub fn densities(&self) -> Banded {
        Banded {
            band: self.band().clone(),
            values: self.work.clone(),
        }
    }

    pub fn lay_out(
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
    pub fn map_to_physical(&mut self, design: &[f64], stage: Stage, spare: &mut Vec<f64>) -> f64 {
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

    /// The same under limits. Cells that the steps left out, and those with a mere trace of material, become empty:
    /// they carry nothing, so their stress would only tell how the gaps between members stretch.
    pub fn map_to_limited(&mut self, design: &[f64], stage: Stage) {
        self.map_to_physical(design, stage, &mut Vec::new());
        if self.model().terms.stress_unit().is_some() {
            let mut kept = self.solved.taken_from(self.band(), &self.work, 0.0);
            kept.iter_mut()
                .filter(|density| **density < TRACE)
                .for_each(|density| *density = 0.0);
            let kept = self.band().taken_from(&self.solved, &kept, 0.0);
            // A printed or cast part may need a cell that has only just filled.
            let needed = if self.mapping.binds_part() { 0.5 } else { f64::INFINITY };
            each_pair(
                &mut self.work,
                &kept,
                |density, kept| if density >= needed { density } else { kept },
            );
        }
    }

    /// Scales a design until it meets the volume, and leaves its physical densities in `work`.
    pub fn scale_to_volume(&mut self, design: &mut [f64], stage: Stage) {
        let mut unscaled = Vec::new();
        let lower = self.lower;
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

    /// Moves the design to the next finer grid.
    fn refine(&mut self, design: &mut Vec<f64>, stage: Stage) {
        let (level, lower) = (self.level - 1, self.lower);
        let model = self.models[level].clone();
        let empty = model.empty_below(stage.penalty).filter(|_| self.narrow);
        let refined = refinement::refined(&self.mapping.cells, design, &model, empty.unwrap_or(0.0));
        let layout = empty.and_then(|_| model.layout_around(level, &refined.band.dilated([1; 3])));
        self.lay_out(layout.unwrap_or_else(|| model.full_layout(level, self.narrow)));
        *design = self.band().taken_from(&refined.band, &refined.values, lower);
        design.iter_mut().for_each(|x| *x = x.clamp(lower, 1.0));
        self.make_symmetric(design);
        if self.has_volume {
            self.scale_to_volume(design, stage);
        }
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
            .any(|(&density, is_solved)| !is_solved && density > GROWN * empty);
        let material = self.band().select(|place, _| filled[place] > empty);
        if always || has_grown || (material.len() as f64) < SHRUNK * self.solved.len() as f64 {
            let layout = model
                .layout_around(self.level, &material)
                .unwrap_or_else(|| model.full_layout(self.level, true));
            if layout.solved != self.solved || layout.designed != *self.band() {
                *design = layout.designed.taken_from(self.band(), design, self.lower);
                self.lay_out(layout);
            }
        }
    }
}
