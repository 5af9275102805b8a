//! Coarser grids over the same box, for the early steps of a large run.
//!
//! They are made from the problem's own grid, not from its regions, so nothing is lost for being small: a thin solid
//! fills a share of its cells, a support moves to the nearest node, and a force keeps its resultant and its moment.

use super::{DensityModel, Shares, systems};
use crate::geometry::band::Band;
use crate::geometry::design::ZoneShapes;
use crate::geometry::grid::{Grid, Zone, boxed, flatten, unflatten};
use crate::linalg::sparse::Entry;
use crate::loads::distribution::GridTarget;
use crate::optimise::stage::Stage;
use crate::problem::definition::settings::Settings;
use rayon::prelude::*;
use std::iter::successors;
use std::sync::Arc;

/// A grid with more material than this, in cells, takes most of its steps on coarser ones.
const LARGE: f64 = 150_000.0;
/// No grid has less, since it could not hold the layout.
const SMALLEST: f64 = 15_000.0;
/// A run under limits takes several times the steps, so coarse grids pay from this share of those sizes on.
const UNDER_LIMITS: f64 = 0.4;
/// Under limits the layout forms where the filter spans fewer cells than this. On finer ones a grey design shows the
/// infinite stress at an inner corner, and the steps bury that corner in material.
const FINEST_LAYOUT: f64 = 5.5;
const MOST_LEVELS: usize = 4;
/// A coarse grid widens the filter to so many of its cells, under which chequerboards would form.
const LEAST_RADIUS: f64 = 2.0;
/// An axis with fewer cells is not coarsened.
const FEWEST_ALONG: usize = 8;

impl DensityModel {
    /// The grids of a run: this one, then ever coarser ones. There are as many as suit its size, unless it names `levels`.
    pub fn grids(&self, settings: &Settings) -> Vec<Grid> {
        let (levels, share) = (settings.levels, settings.limits.as_ref().map_or(1.0, |_| UNDER_LIMITS));
        let material = |grid: &Grid| self.material_cells * grid.cell_count() as f64 / self.grid.cell_count() as f64;
        let most = levels.unwrap_or(if self.material_cells > share * LARGE {
            MOST_LEVELS
        } else {
            1
        });
        let next = |grid: &Grid| halved(grid).filter(|grid| levels.is_some() || material(grid) >= share * SMALLEST);
        let radius = self.filter(Stage::plain(1.0)).radius;
        let is_too_fine = |grid: &Grid| settings.limits.is_some() && radius >= FINEST_LAYOUT * grid.largest_spacing();
        let for_layout = successors(Some(self.grid), halved).find(|grid| levels.is_some() || !is_too_fine(grid));
        let for_layout = for_layout.filter(|grid| grid.cells != self.grid.cells);
        let (finer, first) = for_layout.map_or((None, self.grid), |grid| (Some(self.grid), grid));
        finer
            .into_iter()
            .chain(successors(Some(first), next).take(most))
            .take(levels.unwrap_or(MOST_LEVELS))
            .collect()
    }

    /// The problem on those grids, without any on which it makes no sense.
    pub fn with_coarser(self: Arc<Self>, settings: &Settings) -> Vec<Arc<Self>> {
        let coarser: Vec<_> = self.grids(settings)[1..]
            .iter()
            .filter_map(|&grid| self.on_coarser(grid))
            .map(|coarse| Arc::new(coarse.with_symmetry(Some(&self))))
            .collect();
        [vec![self], coarser].concat()
    }

    /// None if the supports or the loads do not survive.
    fn on_coarser(&self, grid: Grid) -> Option<Self> {
        let mut shares = shares(self, &grid);
        let zone = |shares: &Shares| match shares {
            Shares { design, .. } if *design > 0.0 => Zone::Design,
            Shares { solid, .. } if *solid > 0.0 => Zone::Solid,
            _ => Zone::Void,
        };
        let zones: Vec<Zone> = shares.iter().map(zone).collect();
        let ratio = self.grid.cell_count() as f64 / grid.cell_count() as f64;
        let (target, nearest) = (
            GridTarget {
                grid: &grid,
                zones: &zones,
            },
            |node| nearest_nodes(&self.grid, &grid, node),
        );
        let loads = self
            .loads
            .transferred(&target, &nearest, &|dof| force_shares(&self.grid, &grid, dof))
            .ok()?;
        let systems = systems(&target, &self.material, &loads, &mut Vec::new()).ok()?;
        let over =
            |cell: [usize; 3]| std::array::from_fn(|a| (2 * cell[a] + 1) * grid.cells[a] / (2 * self.grid.cells[a]));
        let inserts = self.coarse_inserts(&grid, &shares, |cell| {
            flatten(grid.cells, over(unflatten(self.grid.cells, cell)))
        });
        if shares
            .iter()
            .all(|shares| [0.0, 1.0].contains(&shares.solid) && [0.0, 1.0].contains(&shares.design))
        {
            shares = Vec::new();
        }
        (!loads.dofs.is_empty() || loads.is_self_strained() || loads.seeks_frequency()).then(|| Self {
            grid,
            systems,
            inserts,
            zones,
            shapes: ZoneShapes::default(),
            ignored: Band::from_cells(
                grid.cells,
                self.ignored.indices().map(|cell| flatten(grid.cells, over(cell))),
            ),
            stress_limit: self.stress_limit,
            terms: self.terms.clone(),
            loads: Arc::new(loads),
            material: self.material,
            transforms: self.transforms.clone(),
            volume_fraction: self.volume_fraction,
            problem: self.problem.clone(),
            material_cells: self.material_cells / ratio,
            solid_cells: self.solid_cells / ratio,
            shares,
            solid_band: Default::default(),
            reserved: Default::default(),
            bar_width: Default::default(),
            spanned_axes: Default::default(),
            least_radius: LEAST_RADIUS * grid.smallest_spacing(),
        })
    }
}

/// Long axes of oblong cells wait until the short ones have caught up. None if all axes are too short.
fn halved(grid: &Grid) -> Option<Grid> {
    let may_halve = |a: usize| a < grid.dim && grid.cells[a] >= FEWEST_ALONG;
    let shortest = (0..3)
        .filter(|&a| may_halve(a))
        .map(|a| grid.spacing[a])
        .reduce(f64::min)?;
    let cells = std::array::from_fn(|a| {
        grid.cells[a].div_ceil(1 + usize::from(may_halve(a) && grid.spacing[a] < 1.45 * shortest))
    });
    Some(Grid {
        cells,
        spacing: std::array::from_fn(|a| grid.size()[a] / cells[a] as f64),
        ..*grid
    })
}

/// Overlaps are counted in whole numbers, so that mirror images get the same bits.
fn shares(fine: &DensityModel, grid: &Grid) -> Vec<Shares> {
    let (from, to) = (fine.grid.cells, grid.cells);
    let of_cell = |number: usize| {
        let (cell, mut sums) = (unflatten(to, number), [0; 3]);
        let under = std::array::from_fn(|a| cell[a] * from[a] / to[a]..((cell[a] + 1) * from[a]).div_ceil(to[a]));
        boxed(under).for_each(|child| {
            let overlap = |a: usize| {
                ((child[a] + 1) * to[a]).min((cell[a] + 1) * from[a]) - (child[a] * to[a]).max(cell[a] * from[a])
            };
            sums[fine.zones[flatten(from, child)] as usize] += overlap(0) * overlap(1) * overlap(2);
        });
        let share = |zone: Zone| (sums[zone as usize] as f64 / fine.zones.len() as f64) as f32;
        Shares {
            solid: share(Zone::Solid),
            design: share(Zone::Design),
        }
    };
    (0..grid.cell_count()).into_par_iter().map(of_cell).collect()
}

/// A node midway between two goes to the outer one, which keeps any symmetry.
fn nearest_nodes(fine: &Grid, grid: &Grid, node: usize) -> Vec<usize> {
    let (from, to, node) = (fine.cells, grid.cells, unflatten(fine.nodes(), node));
    let nearest = std::array::from_fn(|a| {
        let [down, up] = [1, 0].map(|less| (2 * node[a] * to[a] + from[a] - less) / (2 * from[a]));
        (if 2 * node[a] <= from[a] { down } else { up })..(if 2 * node[a] < from[a] { down } else { up }) + 1
    });
    boxed(nearest).map(|node| flatten(grid.nodes(), node)).collect()
}

/// The coarse unknowns that take a force on a fine one, by their shape functions.
fn force_shares(fine: &Grid, grid: &Grid, dof: usize) -> Vec<Entry> {
    let (from, to, axis) = (fine.cells, grid.cells, dof % fine.dim);
    let node = unflatten(fine.nodes(), dof / fine.dim);
    let around = boxed(std::array::from_fn(|a| {
        node[a] * to[a] / from[a]..(node[a] * to[a]).div_ceil(from[a]) + 1
    }));
    let shares = around.map(|corner| {
        let along = |a: usize| 1.0 - (node[a] * to[a]).abs_diff(corner[a] * from[a]) as f64 / from[a] as f64;
        (flatten(grid.nodes(), corner), along(0) * along(1) * along(2))
    });
    shares.map(|(node, share)| (node * grid.dim + axis, share)).collect()
}
