//! A density problem, checked and laid on its grid.

use super::zones::{Zone, zones};
use super::{spread::spread, supports};
use crate::error::{Result, require};
use crate::grid::Grid;
use crate::loads::Loads;
use crate::memory;
use crate::problem::Problem;
use crate::problem::file::{File, Filter};
use crate::solver::plan::{Plan, refinement_bytes};
use crate::solver::{System, engine, hierarchy};
use crate::vector::brief;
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
    pub volume_fraction: f64,
    /// Cells that are not void, and those of them that are solid.
    pub material_cells: usize,
    pub solid_cells: usize,
}

impl Model {
    pub fn new(problem: &Problem, cells: Option<&[usize]>, warnings: &mut Vec<String>) -> Result<Self> {
        let (file, grid) = (&problem.file, problem.grid(cells)?);
        let place = if cells.is_some() { "--cells" } else { "domain.cells" };
        memory::require(bytes(&grid, 1, false), place, "use fewer cells")?;
        let zones = zones(problem, &grid)?;
        let count = |zone| zones.iter().filter(|&&other| other == zone).count();
        let (material_cells, solid_cells) = (zones.len() - count(Zone::Void), count(Zone::Solid));
        let (volume_fraction, solid_share) =
            (file.volume_fraction.unwrap_or(1.0), solid_cells as f64 / material_cells as f64);
        require!(
            solid_share <= volume_fraction,
            "volume_fraction",
            "is {volume_fraction}, but the solid cells alone fill {} and exceed the volume; raise it or shrink the solid regions",
            brief(solid_share)
        );
        let fixed = supports::fixed(problem, &grid, &zones, warnings)?;
        let loads = Loads::new(problem, grid.dim, &fixed, |shape| spread(&grid, &zones, shape), warnings)?;
        supports::check_held(&grid, &zones, &fixed, &loads.dofs, warnings)?;
        let (young, poisson) = (file.material.young, file.material.poisson.unwrap_or(0.0));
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
        self.filter
            .as_ref()
            .map(|filter| self.grid.spacing[..self.grid.dim].iter().map(|h| filter.radius / h).collect())
    }

    /// Makes solid cells 1 and void cells 0.
    pub fn enforce_zones(&self, densities: &mut [f64]) {
        for (density, zone) in densities.iter_mut().zip(&self.zones).filter(|pair| *pair.1 != Zone::Design) {
            *density = f64::from(u8::from(*zone == Zone::Solid));
        }
    }

    pub fn volume_fraction_of(&self, densities: &[f64]) -> f64 {
        densities.iter().sum::<f64>() / self.material_cells as f64
    }
}

fn mirror(file: &File, grid: &Grid, zones: &[Zone], warnings: &mut Vec<String>) -> Result<[bool; 3]> {
    let mirror = [0, 1, 2].map(|axis| file.mirror.iter().any(|&named| named as usize == axis));
    require!(grid.dim == 3 || !mirror[2], "mirror", "a 2D problem has no z axis; use x or y");
    for axis in (0..3).filter(|&axis| mirror[axis]) {
        let (count, inner) = (grid.cells[axis], grid.cells[axis + 1..].iter().product());
        if !zones.chunks(count * inner).all(|block| block.chunks(inner).eq(block.chunks(inner).rev())) {
            let axis = crate::grid::AXES[axis];
            warnings.push(format!("mirror: the solid and void cells are not symmetric in {axis}, so the design is symmetric only away from them"));
        }
    }
    Ok(mirror)
}

/// Bytes of host memory beside the solver's kernels: the program, and the larger of what optimising and the final
/// evaluation hold.
pub fn host_bytes(grid: &Grid) -> u64 {
    const PROGRAM: u64 = 12_000_000;
    let cells = grid.cell_count() as u64;
    PROGRAM + (58 * cells).max(18 * cells + refinement_bytes(&hierarchy::levels(grid)))
}

/// The peak memory of a run on the CPU with `columns` right-hand sides a step.
pub fn bytes(grid: &Grid, columns: usize, lasting: bool) -> u64 {
    let (levels, host) = (hierarchy::levels(grid), host_bytes(grid));
    let budget = if columns > 1 { memory::available().saturating_sub(host) } else { u64::MAX };
    host + Plan::new(&levels, columns, lasting, engine::CPU_WIDEST, budget).bytes(&levels)
}
