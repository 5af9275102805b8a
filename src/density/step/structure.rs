//! A density grid as the optimisation loop sees it.

use super::finish::Checked;
use super::modes::tracks::Tracks;
use super::stress_solves::StressSolves;
use crate::density::design::variables::Variables;
use crate::density::model::DensityModel;
use crate::density::surface::SurfaceFit;
use crate::density::transform::Values;
use crate::error::{Result, require};
use crate::geometry::band::Banded;
use crate::geometry::design::PhysicalDesign;
use crate::loads::matrix::Loads;
use crate::optimise::interface::structure::{
    Bounds, DesignMap, Discretisation, Layout, LinearVolume, Persistence, Volumes,
};
use crate::optimise::stage::Stage;
use crate::problem::definition::settings::Settings;
use crate::solver::arrays::{SaveArray, SavedArrays};
use crate::solver::selection::GridSolver;
use crate::warning::Warning;
use std::sync::Arc;

pub struct DensityGrid {
    pub(super) variables: Variables,
    pub(super) settings: Settings,
    pub(super) solver: GridSolver,
    pub(super) stage: Stage,
    start: Option<Vec<f64>>,
    /// Between the two halves of a step under limits.
    pub(super) stress_solves: Option<StressSolves>,
    pub(super) surface: Option<SurfaceFit>,
    pub(super) tracks: Tracks,
    /// The last verdict on the design, until that moves on.
    pub(super) checked: Option<Checked>,
}

impl DensityGrid {
    pub fn new(model: Arc<DensityModel>, settings: Settings, mut solver: GridSolver, start: Option<Vec<f64>>) -> Self {
        if settings.lower > model.uniform_density() && model.design_cells() > 0.0 {
            let (lower, uniform) = (settings.lower, model.uniform_density());
            solver.warnings.push(Warning::LowerTooHigh { lower, uniform });
        }
        Self {
            tracks: if settings.seeks_buckling() {
                Tracks::new(&model)
            } else {
                Tracks::default()
            },
            variables: Variables::new(model, &settings),
            stage: Stage::plain(1.0),
            settings,
            solver,
            start,
            stress_solves: None,
            surface: None,

            checked: None,
        }
    }

    fn share_solves(&mut self) {
        self.solver
            .share(&self.variables.model().systems, &self.variables.solved);
    }

    /// Leaves the densities to analyse in the variables' `work`.
    pub(super) fn map_again(&mut self, design: &[f64], spare: &mut Vec<f64>) {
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

impl DesignMap for DensityGrid {
    fn start(&mut self, stage: Stage) -> Vec<f64> {
        self.variables.start(stage, self.start.take())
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
        (self.stage, self.checked) = (stage, None);
        self.variables.has_densities = true;
    }

    fn volume(&self) -> LinearVolume {
        self.variables.mapping.volume()
    }

    fn volumes(&self, design: &[f64]) -> Volumes {
        let (model, [designed, dilated]) = (self.variables.model(), self.variables.mapping.volumes(design));
        let reported = (designed + model.solid_cells) / model.material_cells;
        Volumes {
            designed,
            dilated,
            reported,
        }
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
}

impl Discretisation for DensityGrid {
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

    fn adapt(&mut self, design: &mut Vec<f64>, stage: Stage, step: usize) -> Result<()> {
        let before = self.variables.solved.clone();
        self.variables.adapt(design, stage, step);
        self.share_solves();
        if !Arc::ptr_eq(&before, &self.variables.solved) {
            self.tracks.move_to(
                &self.variables.model().grid,
                &self.variables.solved,
                self.solver.shared_cuts(),
            );
        }
        Ok(())
    }
}

impl Persistence for DensityGrid {
    fn save_arrays(&mut self, save: &mut SaveArray) -> std::io::Result<()> {
        if self.settings.seeks_modes() {
            self.tracks.save_arrays(save)?;
        }
        self.solver.save_arrays(&self.variables.model().systems, save)
    }

    fn restore_arrays(&mut self, arrays: &mut SavedArrays) -> Result<()> {
        self.share_solves();
        if self.settings.seeks_modes() {
            let Some(tracks) = self.tracks.restored(
                &self.variables.model().grid,
                &self.variables.solved,
                self.solver.shared_cuts(),
                arrays,
            ) else {
                return Ok(());
            };
            self.tracks = tracks;
        }
        self.solver
            .restore_arrays(&self.variables.model().systems, &self.variables.solved, arrays)
    }
}
