//! The multigrid levels of a grid, and the interpolation between them.

use super::lattice::Lattice;
use crate::geometry::grid::Grid;

/// The coarsest level is factorised at every step, and on a GPU inverted.
const COARSEST_DOFS: usize = 800;

#[derive(Clone, Copy, Debug)]
pub struct Level {
    pub lattice: Lattice,
    /// By how much each axis of the level above was coarsened to give this one: 1 or 2.
    pub factor: [usize; 3],
}

/// At least two levels, the finest first.
///
/// An odd cell count is padded with an empty cell. Long axes of oblong cells wait until the short ones have caught up,
/// because a point smoother leaves the error rough along them.
pub fn levels(grid: &Grid) -> Vec<Level> {
    let dim = grid.dim;
    let mut coarse = *grid;
    let mut levels = vec![Level {
        lattice: Lattice::new(dim, grid.nodes()),
        factor: [1; 3],
    }];
    while levels.len() < 2 || coarse.node_count() * dim > COARSEST_DOFS {
        let shortest = coarse.smallest_spacing();
        let factor = std::array::from_fn(|a| {
            if a < dim && coarse.spacing[a] < 1.45 * shortest {
                2
            } else {
                1
            }
        });
        coarse.cells = std::array::from_fn(|a| coarse.cells[a].div_ceil(factor[a]));
        coarse.spacing = std::array::from_fn(|a| coarse.spacing[a] * factor[a] as f64);
        levels.push(Level {
            lattice: Lattice::new(dim, coarse.nodes()),
            factor,
        });
    }
    levels
}

/// A coarse node's shape function along one axis, `distance` fine nodes away.
#[inline(always)]
pub fn hat(factor: usize, distance: isize) -> f32 {
    (1.0 - distance.unsigned_abs() as f32 / factor as f32).max(0.0)
}

/// The fine nodes that a coarse node reaches along one axis, as distances with their weights.
pub fn hat_weights(factor: usize) -> impl Iterator<Item = (isize, f32)> + Clone {
    (1 - factor as isize..factor as isize).map(move |distance| (distance, hat(factor, distance)))
}
