//! A density problem, checked and laid on its grid.

pub mod cells;
pub mod coarse;
mod contour;
pub mod given;
mod inserts;
pub mod layers;
mod loaded_faces;
mod locking;
mod material;
pub mod modal_cells;
mod symmetry;
pub mod warnings;

use crate::error::{Result, require};
use crate::fem::holding::check_held;
use crate::fem::inserts::{Inserts, laid_out};
use crate::fem::interpolation::ModulusLaw;
use crate::fem::system::System;
use crate::fem::zones::{ignored, zone_shapes, zones};
use crate::figures::brief;
use crate::geometry::band::{Band, Banded};
use crate::geometry::design::ZoneShapes;
use crate::geometry::grid::{Grid, Zone};
use crate::loads::assembly::PermanentStorage;

use crate::loads::distribution::GridTarget;
use crate::loads::matrix::Loads;
use crate::optimise::limits::terms::Terms;
use crate::optimise::outcome::peaks::{Peak, beyond_linear_theory, values};
use crate::optimise::stage::Stage;
use crate::parallel::memory;
use crate::parallel::simd::largest;
use crate::problem::definition::{CellMaterial, DensityProblem, Transforms};
use crate::problem::file::{Filter, FilterShape};
use crate::warning::Warning;
use std::sync::{Arc, OnceLock};

/// Bytes for each cell of the box, wherever the material is: zones, supports, and the search for separate bodies.
pub const BOX_BYTES: u64 = 6;
/// No run takes fewer bytes for a solid cell.
const SOLID_BYTES: f64 = 200.0;

pub struct DensityModel {
    /// As the user gave it, also on a coarse grid.
    pub problem: Arc<DensityProblem>,
    pub grid: Grid,
    /// For each group of cases. They differ only in their supports.
    pub systems: Vec<Arc<System>>,
    pub zones: Vec<Zone>,
    pub shapes: ZoneShapes,
    /// The cells whose stress does not count.
    pub ignored: Band,
    pub stress_limit: Option<f64>,
    pub terms: Terms,
    pub loads: Arc<Loads>,
    pub material: CellMaterial,
    pub transforms: Transforms,
    pub inserts: Inserts,
    /// Under a compliance limit, that of the first design.
    pub volume_fraction: f64,
    /// The volume in cells that is not void, and how much of it is solid.
    pub material_cells: f64,
    pub solid_cells: f64,
    /// For each cell, if this is a coarse grid on which some are partly solid or void.
    pub shares: Vec<Shares>,
    /// A coarse grid keeps its filter at least this wide.
    pub least_radius: f64,
    /// The cells with any solid, once they have been looked for.
    pub solid_band: OnceLock<Band>,
    /// Likewise what `transform/reserve.rs` makes of the filtered field, and [`Self::bar_width`].
    pub reserved: OnceLock<Banded<[f32; 2]>>,
    pub bar_width: OnceLock<f64>,
    /// Likewise, for each transform, the axes along which it needs the band to span the grid.
    pub spanned_axes: OnceLock<Vec<[bool; 3]>>,
}

/// The parts of a coarse cell that are solid and designed. The rest is void.
#[derive(Clone, Copy, Default)]
pub struct Shares {
    pub solid: f32,
    pub design: f32,
}

impl Shares {
    /// The mean over the cell of what is 1 in its solid part and `designed` in its designed one.
    pub fn mix(self, designed: f64) -> f64 {
        f64::from(self.solid) + f64::from(self.design) * designed
    }
}

impl DensityModel {
    /// Without the warnings about what only an optimisation uses: the transforms and the limits.
    pub fn for_analysis(problem: &Arc<DensityProblem>, warnings: &mut Vec<Warning>) -> Result<Self> {
        let model = Self::laid_out(problem, warnings)?;
        warnings.extend(warnings::of_structure(problem, &model.zones, &model.loads));
        Ok(model)
    }

    /// With only the warnings that come up on the way.
    pub fn laid_out(problem: &Arc<DensityProblem>, warnings: &mut Vec<Warning>) -> Result<Self> {
        let grid = problem.grid;
        require_memory(problem)?;
        let zones = zones(problem)?;
        let count = |zone| zones.iter().filter(|&&other| other == zone).count() as f64;
        let material_cells = zones.len() as f64 - count(Zone::Void);
        let solid_cells = count(Zone::Solid);
        let solid_share = solid_cells / material_cells;
        let volume_fraction = problem.volume_fraction.unwrap_or(0.5 + 0.5 * solid_share);
        require!(
            solid_share <= volume_fraction,
            "volume_fraction",
            "is {volume_fraction}, but the solid cells alone fill {} and exceed the volume; raise it or shrink the solid regions",
            brief(solid_share)
        );
        let target = GridTarget {
            grid: &grid,
            zones: &zones,
        };
        let storage = (PermanentStorage::OwnRow, problem.material.mass_density.is_some());
        let loads = Loads::new(&problem.loading, storage, &target, warnings)?;
        let material = problem.material;
        Ok(Self {
            problem: problem.clone(),
            grid,
            systems: systems(&target, &material, &loads, warnings)?,
            inserts: laid_out(problem, &zones)?,
            ignored: ignored(problem, &zones)?,
            stress_limit: problem.stress_limit,
            terms: Terms::default(),
            zones,
            shapes: zone_shapes(problem),
            loads: Arc::new(loads),
            material,
            transforms: problem.transforms.clone(),

            volume_fraction,
            material_cells,
            solid_cells,
            shares: Vec::new(),
            least_radius: 0.0,
            solid_band: OnceLock::new(),
            reserved: OnceLock::new(),
            bar_width: OnceLock::new(),
            spanned_axes: OnceLock::new(),
        })
    }

    pub fn modulus_law(&self, penalty: f64) -> ModulusLaw {
        ModulusLaw::new(&self.material, penalty, self.has_weight())
    }

    /// Whether some case pulls on the structure's own mass.
    pub fn has_weight(&self) -> bool {
        self.loads.has_inertia() && self.material.mass_density.is_some()
    }

    pub fn target(&self) -> GridTarget<'_> {
        GridTarget {
            grid: &self.grid,
            zones: &self.zones,
        }
    }

    /// Whether any case holds a node, or has it in a rigid region.
    pub fn is_held(&self, node: usize) -> bool {
        self.loads.supports.iter().any(|supports| supports.fixed[node] != 0)
    }

    pub fn is_void(&self, cell: usize) -> bool {
        self.zones[cell] == Zone::Void
    }

    /// Only such a node can be held or loaded.
    pub fn has_material_at(&self, node: [usize; 3]) -> bool {
        self.grid.cells_around(node).any(|cell| !self.is_void(cell))
    }

    /// The filter at a stage. Without one in the problem, it takes in no neighbour.
    pub fn filter(&self, stage: Stage) -> Filter {
        let (radius, shape) = match &self.transforms.filter {
            Some(filter) => (stage.radius_scale * filter.radius, filter.shape),
            None => (0.5 * self.grid.smallest_spacing(), FilterShape::Linear),
        };
        Filter {
            radius: radius.max(self.least_radius),
            shape,
        }
    }

    /// The cells that are not void, or all if void carries load.
    pub fn material_band(&self) -> Band {
        let whole = Band::whole(self.grid.cells);
        if self.may_leave_out_void() && self.material_cells < self.zones.len() as f64 {
            whole.select(|_, cell| self.zones[cell] != Zone::Void)
        } else {
            whole
        }
    }

    /// Stiffer void than this may carry a noticeable load.
    pub fn may_leave_out_void(&self) -> bool {
        self.material.void_ratio <= 1e-6
    }

    /// The filter's radius over the cell size, along each axis.
    pub fn radius_in_cells(&self) -> Option<Vec<f64>> {
        self.transforms.filter.as_ref().map(|filter| {
            self.grid.spacing[..self.grid.dim]
                .iter()
                .map(|h| filter.radius / h)
                .collect()
        })
    }

    pub fn beyond_linear_theory(&self, displacements: &[Peak]) -> Option<Warning> {
        beyond_linear_theory(largest(&values(displacements)), self.grid.bounds(), self.material.young)
    }

    /// The volume of the cells that are not void.
    pub fn material_volume(&self) -> f64 {
        self.material_cells * self.grid.spacing.iter().product::<f64>()
    }

    pub fn design_cells(&self) -> f64 {
        self.material_cells - self.solid_cells
    }

    /// The volume left for the design cells, in cells.
    pub fn design_volume(&self) -> f64 {
        self.volume_fraction * self.material_cells - self.solid_cells
    }

    /// The volume that the design cells are to hold at a stage, in cells.
    pub fn target_volume(&self, stage: Stage) -> f64 {
        (stage.volume_scale * self.design_volume()).min(self.design_cells())
    }

    /// The density that meets the volume in every design cell alike.
    pub fn uniform_density(&self) -> f64 {
        (self.design_volume() / self.design_cells().max(f64::MIN_POSITIVE)).clamp(0.0, 1.0)
    }

    /// The mean of 4ρ(1 - ρ) over the design cells: 0 for a crisp design, 1 for a uniformly half-dense one.
    pub fn greyness(&self, densities: &[f64]) -> f64 {
        densities
            .iter()
            .map(|density| 4.0 * density * (1.0 - density))
            .sum::<f64>()
            / self.design_cells().max(f64::MIN_POSITIVE)
    }

    /// Makes solid cells 1 and void cells 0, and brings values that rounding has put outside that range into it.
    pub fn enforce_zones(&self, densities: &mut [f64]) {
        for (density, zone) in densities.iter_mut().zip(&self.zones) {
            *density = match zone {
                Zone::Design => density.clamp(0.0, 1.0),
                Zone::Solid => 1.0,
                Zone::Void => 0.0,
            };
        }
    }

    pub fn volume_fraction_of(&self, densities: &[f64]) -> f64 {
        densities.iter().sum::<f64>() / self.material_cells
    }
}

/// Refuses a grid that is far too large, before any of it is allocated.
fn require_memory(problem: &DensityProblem) -> Result<()> {
    let is_full = problem.outline.is_none() && problem.void.is_empty();
    let least_solid = problem.volume_fraction.filter(|_| is_full).unwrap_or(0.0);
    memory::require(
        ((BOX_BYTES as f64 + SOLID_BYTES * least_solid) * problem.grid.cell_count() as f64) as u64,
        problem.cells_place,
        "use fewer cells",
    )
}

/// Refuses supports that let a loaded body move.
fn systems(
    target: &GridTarget,
    material: &CellMaterial,
    loads: &Loads,
    warnings: &mut Vec<Warning>,
) -> Result<Vec<Arc<System>>> {
    let system = |supports: &Arc<_>| {
        // Without a load, a frequency needs its supports all the same.
        let vibrating = loads
            .seeks_frequency()
            .then(|| [loads.attached_nodes(), loads.forced_nodes()].concat());
        let loaded = loads
            .dofs
            .iter()
            .map(|dof| dof / loads.dim)
            .chain(vibrating.into_iter().flatten());
        check_held(target.grid, target.zones, supports, loaded, warnings)?;
        Ok(Arc::new(System::new(
            *target.grid,
            material,
            supports.clone(),
            loads.dofs.clone(),
        )))
    };
    loads.supports.iter().map(system).collect()
}
