//! Predicts the memory and the time of a run on the CPU. The constants are fitted to the runs in docs/performance.md.

use super::evaluate::images::Images;
use super::model::{BOX_BYTES, DensityModel};
use super::part::analysis_grid;
use super::step::modes::solves::field_counts;
use crate::geometry::grid::Grid;
use crate::loads::patterns::worst_sites::bytes_per_site;
use crate::loads::sampling::estimator::Estimator;
use crate::optimise::model::Model;
use crate::optimise::schedule::Schedule;
use crate::optimise::schedule::profile::RunProfile;
use crate::parallel::memory;
use crate::problem::definition::settings::Settings;
use crate::solver::direct::band_factor;
use crate::solver::multigrid::plan::{Blocks, Footprint, Plan};

/// The design's arrays for each cell that the solver takes.
pub const BYTES_PER_ACTIVE_CELL: u64 = 90;
/// Besides, for its multiplier, its moments and its stress.
const BYTES_UNDER_LIMITS: u64 = 190;
/// The program itself.
const PROGRAM_BYTES: u64 = 20 << 20;
/// The part's surface and what is made of it, for each cell on it.
const BYTES_PER_SURFACE_CELL: f64 = 1900.0;
/// Beside its solver, an exact evaluation holds so many bytes for each cell, and as much as so many columns in f32.
const EVALUATION_BYTES: f64 = 30.0;
const EVALUATION_COLUMNS: u64 = 4;
/// Tiles store so many times the cells of a narrow band.
const TILE_FILL: f64 = 1.55;
/// About the mean of a number of samples that adapts.
const ADAPTED_SAMPLES: f64 = 3.5;
/// Seconds on one thread, for an active cell: a column of a step, a step's other work, and an exact solve.
const COLUMN_SECONDS: f64 = 3.7e-7;
const STEP_SECONDS: f64 = 2.5e-7;
const EXACT_SECONDS: f64 = 1.0e-6;
/// Besides, under limits: the stresses, their fit to the surface and the multipliers.
const SECONDS_UNDER_LIMITS: f64 = 6e-7;
/// A field that a step improves for its modes costs so many columns, and the search of a case so many exact solves.
const MODE_COLUMNS: f64 = 2.0;
const SEARCH_SOLVES: f64 = 8.0;
/// An exact run cuts its phases to about this share.
const EXACT_STEPS: f64 = 0.6;
/// The share of the design cells that a search for the least material tends to keep, in 2D and in 3D.
const LEAST_MATERIAL: [f64; 2] = [0.35, 0.15];
/// Seconds for a cell on the part's surface, to make the result files.
const WRITING_SECONDS: f64 = 2.2e-5;

/// In judging the part: how many times slower its cut cells solve, and the seconds and the bytes for a site on its
/// surface. A run under limits on its cases judges it so many times.
const CUT_CELLS: f64 = 1.5;
const SITE_SECONDS: f64 = 8e-5;
const BYTES_PER_SITE: f64 = 1100.0;
const CHECKS: f64 = 8.0;

pub struct Prediction {
    pub bytes: u64,
    /// The least that the solver of the steps takes on a GPU.
    pub gpu_bytes: u64,
    pub seconds: f64,
}

/// What one grid of a run holds.
struct Occupancy {
    /// Cells that are not void, those of them that the solver takes once the design has formed, and those on its surface.
    material: f64,
    active: f64,
    surface: f64,
}

/// A factor, which takes some bytes, solves a case in about a fifth of the time.
fn exact_work(cells: f64, solves: usize, factor: u64) -> f64 {
    cells * solves as f64 * EXACT_SECONDS * if factor > 0 { 0.2 } else { 1.0 }
}

fn footprint(grid: &Grid, cells: f64, ranks: usize) -> Footprint {
    Footprint::estimate(grid, (TILE_FILL * cells / grid.cell_count() as f64).min(1.0), ranks)
}

fn solver_bytes(footprint: Footprint, blocks: Blocks, host: u64) -> u64 {
    let budget = memory::available().saturating_sub(host);
    host + Plan::new(footprint, blocks, footprint.widest_on_cpu(), budget).bytes(footprint)
}

/// Of so many solves on some `cells` of a grid, unless they take a `factor` of so many bytes.
fn exact_bytes(footprint: Footprint, cells: f64, solves: usize, factor: u64) -> u64 {
    let host = (EVALUATION_BYTES * cells) as u64 + EVALUATION_COLUMNS * footprint.column_bytes();
    let blocks = Blocks {
        columns: solves,
        recurring: false,
        kept: 0,
    };
    solver_bytes(footprint, blocks, host).max(host + factor)
}

impl DensityModel {
    fn likely_volume_fraction(&self) -> f64 {
        let least = (self.solid_cells + LEAST_MATERIAL[self.grid.dim - 2] * self.design_cells()) / self.material_cells;
        self.problem.volume_fraction.unwrap_or(least)
    }

    fn occupancy(&self, grid: &Grid, settings: &Settings) -> Occupancy {
        let material = self.material_cells * grid.cell_count() as f64 / self.grid.cell_count() as f64;
        let radius = self.transforms.filter.as_ref().map_or(0.0, |filter| filter.radius) / grid.smallest_spacing();
        // Optimal shapes have about the surface of a cube of the domain's volume, and the filter blurs it.
        let surface = 5.5 * material.powf(1.0 - 1.0 / grid.dim as f64);
        let narrows = settings.narrow_band
            && self
                .empty_below(settings.last_penalty())
                .is_some_and(|empty| empty > settings.lower);
        let near = self.likely_volume_fraction() * material + surface * (radius.max(2.0) + 1.0) / 3.3;
        Occupancy {
            material,
            active: if narrows { near.min(material) } else { material },
            surface: surface.min(material),
        }
    }

    /// The memory is that of each of so many ranks that split the grid, and the time that of one alone.
    pub fn prediction(&self, settings: &Settings, estimator: &Estimator, ranks: usize) -> Prediction {
        let grids = self.grids(settings);
        let profile @ RunProfile { sampled, .. } = self.profile(settings, estimator, grids.len());
        let schedule = Schedule::new(settings, profile);
        let columns = match settings.adapts_samples && schedule.samples(settings).is_some() {
            true => ADAPTED_SAMPLES,
            false => self.solves_in_a_step(settings, estimator) as f64,
        };
        let steps = schedule.expected_steps(settings);
        let (share, step_seconds) = match settings.limits {
            Some(_) => (1.0, STEP_SECONDS + SECONDS_UNDER_LIMITS),
            None => (if sampled { 1.0 } else { EXACT_STEPS }, STEP_SECONDS),
        };
        let (mut bytes, mut gpu_bytes, mut work, mut steps_left) = (0, 0, 0.0, settings.max_steps as f64);
        for (level, grid) in grids.iter().enumerate().rev() {
            let Occupancy { material, active, .. } = self.occupancy(grid, settings);
            // The first steps, at a low penalty, take every cell.
            let is_full = level + 1 == grids.len() || level > 0 && level + 2 == grids.len();
            let peak = if is_full { material } else { active };
            let per_cell = BYTES_PER_ACTIVE_CELL + settings.limits.as_ref().map_or(0, |_| BYTES_UNDER_LIMITS);
            let blocks = self.blocks(settings, estimator);
            let [improved, held] = field_counts(&self.loads, settings, material);
            let modes = held as u64 * footprint(grid, peak, ranks).column_bytes();
            bytes = bytes.max(solver_bytes(
                footprint(grid, peak, ranks),
                blocks,
                per_cell * peak as u64 + modes,
            ));
            let on_device = footprint(grid, peak, ranks).on_device();
            gpu_bytes = gpu_bytes.max(Plan::new(on_device, blocks, 1, 0).bytes(on_device));
            let taken = (share * steps[level]).min(steps_left);
            steps_left -= taken;
            let columns = columns + MODE_COLUMNS * improved as f64;
            work += taken * (0.8 * active + 0.2 * peak) * (step_seconds + COLUMN_SECONDS * columns);
        }
        let Occupancy { active, surface, .. } = self.occupancy(&self.grid, settings);
        let solves = self.exact_solves(settings);
        let factor = band_factor::likely_bytes(self.grid.dim, active, solves, true);
        work += exact_work(active, solves, factor);
        let (part_bytes, part_work) = self.judging(settings, surface, ranks);
        work += part_work;
        let surface = if self.grid.dim == 3 { surface } else { 0.0 };
        let at_end = (exact_bytes(
            footprint(&self.grid, active, ranks),
            active,
            solves,
            factor * u64::from(ranks == 1),
        ) + self.pattern_bytes(active, active) / ranks as u64)
            .max(part_bytes + (BYTES_PER_SURFACE_CELL * surface) as u64);
        Prediction {
            bytes: bytes.max(at_end) + BOX_BYTES * self.grid.cell_count() as u64 + PROGRAM_BYTES,
            gpu_bytes,
            seconds: work / (rayon::current_num_threads() as f64).powf(0.85) + WRITING_SECONDS * surface + 0.2,
        }
    }

    /// The bytes and the seconds on one thread that it takes to judge the part, which has so many cells on its `surface`.
    fn judging(&self, settings: &Settings, surface: f64, ranks: usize) -> (u64, f64) {
        if settings.skip_part {
            return (0, 0.0);
        }
        let (dim, solid) = (
            self.grid.dim as i32,
            self.likely_volume_fraction() * self.material_cells,
        );
        let grid = self.grid.divided(1 + usize::from(analysis_grid::is_small(self, solid)));
        let division = self.grid.spacing[0] / grid.spacing[0];
        let sites = surface * division.powi(dim - 1);
        let (cells, solves) = (solid * division.powi(dim) + 0.5 * sites, self.exact_solves(settings));
        let factor = band_factor::likely_bytes(self.grid.dim, cells, solves, false);
        let once = CUT_CELLS * exact_work(cells, solves, factor) + SITE_SECONDS * sites;
        let bytes = exact_bytes(
            footprint(&grid, cells, ranks),
            cells,
            solves,
            factor * u64::from(ranks == 1),
        ) + (BYTES_PER_SITE * sites) as u64
            + self.pattern_bytes(cells, cells + sites) / ranks as u64;
        let searched = usize::from(settings.buckling || settings.seeks_buckling())
            * Images::across(self, |axis| self.transforms.mirror[axis]).sources.len();
        let searches = SEARCH_SOLVES * CUT_CELLS * exact_work(cells, searched, 0);
        (
            bytes,
            searches + once * if self.terms.limit_cases() { CHECKS } else { 1.0 },
        )
    }

    /// Of the search through the patterns, at so many nodes and sites of the stress.
    fn pattern_bytes(&self, nodes: f64, sites: f64) -> u64 {
        let all = &self.loads.combinations;
        (nodes * bytes_per_site(all, self.grid.dim) + sites * bytes_per_site(all, 6)) as u64
    }

    /// The solves of one exact evaluation.
    fn exact_solves(&self, settings: &Settings) -> usize {
        let cases = Images::across(self, |axis| self.transforms.mirror[axis]).sources.len();
        (cases.min(3 * self.loads.rank.value) + self.loads.combinations.components.len())
            .min(settings.estimate.unwrap_or(usize::MAX))
    }
}
