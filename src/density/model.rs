//! A density problem, checked and laid on its grid.

use crate::error::{Result, require};
use crate::fem::interpolation::ModulusLaw;
use crate::fem::supports;
use crate::fem::system::System;
use crate::fem::zones::{zone_shapes, zones};
use crate::figures::brief;
use crate::geometry::design::ZoneShapes;
use crate::geometry::grid::{Grid, Zone, indices};
use crate::linalg::vector::Point;
use crate::loads::distribution::GridTarget;
use crate::loads::matrix::{Loads, PermanentStorage};
use crate::optimise::peaks::{Peak, beyond_linear_theory, values};
use crate::optimise::stage::Stage;
use crate::parallel::memory;
use crate::parallel::simd::largest;
use crate::problem::definition::{CellMaterial, DensityProblem, Transforms};
use crate::solver::fallback;
use crate::solver::multigrid::hierarchy;
use crate::solver::multigrid::plan::Plan;
use std::sync::Arc;

pub struct DensityModel {
    pub grid: Grid,
    pub system: Arc<System>,
    pub zones: Vec<Zone>,
    pub shapes: ZoneShapes,
    pub loads: Loads,
    pub material: CellMaterial,
    pub transforms: Transforms,
    /// The force of gravity on a solid cell.
    pub cell_weight: Option<Point>,
    /// Under a compliance limit, that of the first design.
    volume_fraction: f64,
    /// Cells that are not void, and those of them that are solid.
    pub material_cells: usize,
    pub solid_cells: usize,
}

impl DensityModel {
    pub fn new(problem: &DensityProblem, warnings: &mut Vec<String>) -> Result<Self> {
        let grid = problem.grid;
        memory::require(bytes(&grid, 1, false), problem.cells_place, "use fewer cells")?;
        let zones = zones(problem)?;
        let count = |zone| zones.iter().filter(|&&other| other == zone).count();
        let material_cells = zones.len() - count(Zone::Void);
        let solid_cells = count(Zone::Solid);
        let solid_share = solid_cells as f64 / material_cells as f64;
        let volume_fraction = problem.volume_fraction.unwrap_or(0.5 + 0.5 * solid_share);
        require!(
            solid_share <= volume_fraction,
            "volume_fraction",
            "is {volume_fraction}, but the solid cells alone fill {} and exceed the volume; raise it or shrink the solid regions",
            brief(solid_share)
        );
        let fixed = supports::fixed(&problem.supports, &grid, &zones)?;
        let storage = match problem.cell_weight {
            Some(weight) => PermanentStorage::OwnRow {
                self_weight_dofs: self_weight_dofs(&grid, &zones, &fixed, weight),
            },
            None if problem.loading.permanent.is_empty() => PermanentStorage::InEachCase,
            None => PermanentStorage::OwnRow {
                self_weight_dofs: Vec::new(),
            },
        };
        let loads = Loads::new(
            &problem.loading,
            &fixed,
            storage,
            &GridTarget {
                grid: &grid,
                zones: &zones,
            },
            warnings,
        )?;
        supports::check_held(&grid, &zones, &fixed, &loads.dofs, warnings)?;
        let material = problem.material;
        let model = Self {
            grid,
            system: Arc::new(System::new(
                grid,
                material.young,
                material.poisson,
                fixed,
                loads.dofs.clone(),
            )),
            zones,
            shapes: zone_shapes(problem),
            loads,
            material,
            transforms: problem.transforms.clone(),
            cell_weight: problem.cell_weight,
            volume_fraction,
            material_cells,
            solid_cells,
        };
        warnings.extend(super::warnings::before_run(problem, &model.zones, &model.loads));
        Ok(model)
    }

    pub fn modulus_law(&self, penalty: f64) -> ModulusLaw {
        ModulusLaw::new(&self.material, penalty, self.cell_weight.is_some())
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

    pub fn beyond_linear_theory(&self, displacements: &[Peak]) -> Option<String> {
        beyond_linear_theory(largest(&values(displacements)), self.grid.bounds(), self.material.young)
    }

    /// The volume of the cells that are not void.
    pub fn material_volume(&self) -> f64 {
        self.material_cells as f64 * self.grid.spacing.iter().product::<f64>()
    }

    pub fn design_cells(&self) -> usize {
        self.material_cells - self.solid_cells
    }

    /// The volume left for the design cells, in cells.
    pub fn design_volume(&self) -> f64 {
        self.volume_fraction * self.material_cells as f64 - self.solid_cells as f64
    }

    /// The volume that the design cells are to hold at a stage, in cells.
    pub fn target_volume(&self, stage: Stage) -> f64 {
        (stage.volume_scale * self.design_volume()).min(self.design_cells() as f64)
    }

    /// The density that meets the volume in every design cell alike.
    pub fn uniform_density(&self) -> f64 {
        (self.design_volume() / self.design_cells().max(1) as f64).clamp(0.0, 1.0)
    }

    /// The mean of 4ρ(1 - ρ) over the design cells: 0 for a crisp design, 1 for a uniformly half-dense one.
    pub fn greyness(&self, densities: &[f64]) -> f64 {
        densities
            .iter()
            .map(|density| 4.0 * density * (1.0 - density))
            .sum::<f64>()
            / self.design_cells().max(1) as f64
    }

    /// Makes solid cells 1 and void cells 0.
    pub fn enforce_zones(&self, densities: &mut [f64]) {
        for (density, zone) in densities
            .iter_mut()
            .zip(&self.zones)
            .filter(|pair| *pair.1 != Zone::Design)
        {
            *density = f64::from(*zone == Zone::Solid);
        }
    }

    pub fn volume_fraction_of(&self, densities: &[f64]) -> f64 {
        densities.iter().sum::<f64>() / self.material_cells as f64
    }
}

/// The free unknowns of the material that gravity pulls along.
fn self_weight_dofs(grid: &Grid, zones: &[Zone], fixed: &[u8], weight: Point) -> Vec<usize> {
    let material = indices(grid.nodes())
        .enumerate()
        .filter(|node| grid.cells_around(node.1).any(|cell| zones[cell] != Zone::Void));
    material
        .flat_map(|(node, _)| {
            (0..grid.dim)
                .filter(move |&a| weight[a] != 0.0 && fixed[node] >> a & 1 == 0)
                .map(move |a| node * grid.dim + a)
        })
        .collect()
}

/// Bytes of host memory beside the solver's kernels: the arrays over the design, or about as much for the final evaluation.
pub fn host_bytes(grid: &Grid) -> u64 {
    48 * grid.cell_count() as u64
}

/// The peak memory of a run on the CPU with `columns` right-hand sides a step.
pub fn bytes(grid: &Grid, columns: usize, recurring: bool) -> u64 {
    let levels = hierarchy::levels(grid);
    let host = host_bytes(grid);
    let budget = if columns > 1 {
        memory::available().saturating_sub(host)
    } else {
        u64::MAX
    };
    host + Plan::new(&levels, columns, recurring, fallback::CPU_WIDEST, budget).bytes(&levels)
}
