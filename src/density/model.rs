//! A density problem, checked and laid on its grid.

use crate::error::{Result, require};
use crate::fem::supports;
use crate::fem::system::System;
use crate::fem::zones::zones;
use crate::figures::brief;
use crate::geometry::grid::{Grid, Zone, indices};
use crate::linalg::vector::{Point, scale};
use crate::loads::distribution::distribute;
use crate::loads::matrix::Loads;
use crate::parallel::memory;
use crate::problem::file::{File, Filter, Interpolation, Projection};
use crate::problem::region::point;
use crate::problem::source::Problem;
use crate::solver::fallback;
use crate::solver::multigrid::hierarchy;
use crate::solver::multigrid::plan::Plan;
use std::sync::Arc;

pub struct Model {
    pub grid: Grid,
    pub system: Arc<System>,
    pub zones: Vec<Zone>,
    pub loads: Loads,
    pub filter: Option<Filter>,
    pub mirror: [bool; 3],
    pub young: f64,
    pub poisson: f64,
    pub void_ratio: f64,
    pub interpolation: Interpolation,
    pub projection: Option<Projection>,
    pub extrusion: Option<usize>,
    /// The force of gravity on a solid cell.
    pub cell_weight: Option<Point>,
    /// Under a compliance limit, that of the first design.
    volume_fraction: f64,
    /// Cells that are not void, and those of them that are solid.
    pub material_cells: usize,
    pub solid_cells: usize,
}

impl Model {
    pub fn new(problem: &Problem, cells: Option<&[usize]>, warnings: &mut Vec<String>) -> Result<Self> {
        let file = &problem.file;
        let grid = problem.grid(cells)?;
        let place = if cells.is_some() { "--cells" } else { "domain.cells" };
        memory::require(bytes(&grid, 1, false), place, "use fewer cells")?;
        let zones = zones(problem, &grid)?;
        let count = |zone| zones.iter().filter(|&&other| other == zone).count();
        let material_cells = zones.len() - count(Zone::Void);
        let solid_cells = count(Zone::Solid);
        let solid_share = solid_cells as f64 / material_cells as f64;
        let volume_fraction = file.volume_fraction.unwrap_or(0.5 + 0.5 * solid_share);
        require!(
            solid_share <= volume_fraction,
            "volume_fraction",
            "is {volume_fraction}, but the solid cells alone fill {} and exceed the volume; raise it or shrink the solid regions",
            brief(solid_share)
        );
        let fixed = supports::fixed(problem, &grid, &zones, warnings)?;
        let gravity = file
            .gravity
            .as_ref()
            .map(|gravity| point(gravity, grid.dim, "gravity"))
            .transpose()?;
        let cell_weight = gravity.map(|gravity| {
            scale(
                gravity,
                file.material.density.unwrap_or(0.0) * grid.spacing.iter().product::<f64>(),
            )
        });
        let extrusion = file.extrude.map(|axis| axis as usize);
        require!(
            extrusion < Some(grid.dim),
            "extrude",
            "a 2D problem has no z axis; use x or y"
        );
        let self_weight_dofs = cell_weight.map(|weight| self_weight_dofs(&grid, &zones, &fixed, weight));
        let loads = Loads::new(
            problem,
            grid.dim,
            &fixed,
            self_weight_dofs,
            |shape| distribute(&grid, &zones, shape),
            warnings,
        )?;
        supports::check_held(&grid, &zones, &fixed, &loads.dofs, warnings)?;
        let young = file.material.young;
        let poisson = file.material.poisson.unwrap_or(0.0);
        let system = Arc::new(System::new(grid, young, poisson, fixed, loads.dofs.clone()));
        let mirror = mirror(file, &grid, &zones, warnings)?;
        let model = Self {
            grid,
            system,
            zones,
            loads,
            filter: file.filter.clone(),
            mirror,
            young,
            poisson,
            void_ratio: file.material.void_ratio.unwrap_or(1e-9),
            interpolation: file.interpolation.unwrap_or_default(),
            projection: file.projection.clone(),
            extrusion,
            cell_weight,
            volume_fraction,
            material_cells,
            solid_cells,
        };
        match model.radius_in_cells() {
            None => warnings.push(
                "filter: there is none, so expect checkerboards; add one with a radius of about two cells".to_owned(),
            ),
            Some(radius) if radius.iter().any(|&cells| cells <= 1.0) => {
                let least = brief(radius.into_iter().fold(f64::INFINITY, f64::min));
                warnings.push(format!("filter.radius: it spans {least} cells along an axis, and at or under one cell it does not filter; it is a length, not a cell count"));
            }
            _ => {}
        }
        Ok(model)
    }

    /// The filter's radius over the cell size, along each axis.
    pub fn radius_in_cells(&self) -> Option<Vec<f64>> {
        self.filter.as_ref().map(|filter| {
            self.grid.spacing[..self.grid.dim]
                .iter()
                .map(|h| filter.radius / h)
                .collect()
        })
    }

    pub fn design_cells(&self) -> usize {
        self.material_cells - self.solid_cells
    }

    /// The volume left for the design cells, in cells.
    pub fn design_volume(&self) -> f64 {
        self.volume_fraction * self.material_cells as f64 - self.solid_cells as f64
    }

    /// Averages the design cells along the axis of extrusion, if there is one.
    pub fn extrude(&self, values: &mut [f64]) {
        if let Some(axis) = self.extrusion {
            crate::density::transform::mirror::extrude(self.grid.cells, axis, &self.zones, values);
        }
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

fn mirror(file: &File, grid: &Grid, zones: &[Zone], warnings: &mut Vec<String>) -> Result<[bool; 3]> {
    let mirror = [0, 1, 2].map(|axis| file.mirror.iter().any(|&named| named as usize == axis));
    require!(
        grid.dim == 3 || !mirror[2],
        "mirror",
        "a 2D problem has no z axis; use x or y"
    );
    for axis in (0..3).filter(|&axis| mirror[axis]) {
        let count = grid.cells[axis];
        let inner = grid.cells[axis + 1..].iter().product();
        if !zones
            .chunks(count * inner)
            .all(|block| block.chunks(inner).eq(block.chunks(inner).rev()))
        {
            let axis = crate::geometry::grid::AXES[axis];
            warnings.push(format!("mirror: the solid and void cells are not symmetric in {axis}, so the design is symmetric only away from them"));
        }
    }
    Ok(mirror)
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
