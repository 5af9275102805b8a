//! The multigrid levels over a grid's active cells, and the interpolation between them.

use super::lattice::{Frame, Lattice, TILE, signed};
use crate::geometry::band::Band;
use crate::geometry::grid::Grid;
use std::sync::Arc;

/// The coarsest level is factorised at every step, and on a GPU inverted.
const COARSEST_DOFS: usize = 800;

#[derive(Clone)]
pub struct Level {
    pub lattice: Arc<Lattice>,
    /// By how much each axis of the level above was coarsened to give this one: 1 or 2.
    pub factor: [usize; 3],
}

/// Rows run along the axis that fills tiles best, which as a rule is the longest: members run that way too. Of the
/// other two, the planes lie across the longer.
pub fn quickest_axes(grid: &Grid) -> [usize; 3] {
    let (dim, nodes, mut axes) = (grid.dim, grid.nodes(), [0, 1, 2]);
    // Half a tile is lost at each end of a member.
    let stored = |axis: usize| (nodes[axis].next_multiple_of(TILE) + TILE) as f64 / nodes[axis] as f64;
    axes[..dim].sort_by(|&a, &b| stored(b).total_cmp(&stored(a)));
    axes[..dim - 1].sort_by_key(|&axis| std::cmp::Reverse(nodes[axis]));
    axes
}

/// The axes that give the smallest planes, for a device that binds little.
pub fn thinnest_axes(grid: &Grid) -> [usize; 3] {
    let mut axes = [0, 1, 2];
    axes[..grid.dim].sort_by_key(|&axis| std::cmp::Reverse(grid.cells[axis]));
    axes[1..grid.dim].reverse();
    axes
}

/// Each level's frame and factor.
///
/// An odd cell count is padded with an empty cell. Long axes of oblong cells wait until the short ones have caught up,
/// because a point smoother leaves the error rough along them.
pub fn frames(grid: &Grid, axes: [usize; 3]) -> Vec<(Frame, [usize; 3])> {
    let dim = grid.dim;
    let mut coarse = Grid {
        cells: axes.map(|a| grid.cells[a]),
        spacing: axes.map(|a| grid.spacing[a]),
        ..*grid
    };
    let mut frames = vec![(Frame::new(dim, axes, coarse.nodes()), [1; 3])];
    while frames.len() < 2 || coarse.node_count() * dim > COARSEST_DOFS {
        let shortest = coarse.smallest_spacing();
        let factor = std::array::from_fn(|a| 1 + usize::from(a < dim && coarse.spacing[a] < 1.45 * shortest));
        coarse.cells = std::array::from_fn(|a| coarse.cells[a].div_ceil(factor[a]));
        coarse.spacing = std::array::from_fn(|a| coarse.spacing[a] * factor[a] as f64);
        frames.push((Frame::new(dim, axes, coarse.nodes()), factor));
    }
    frames
}

/// The tiles of a band's cells.
pub fn finest(band: &Band, frame: Frame) -> Lattice {
    let mut cells = vec![0; frame.spots()];
    band.indices().for_each(|cell| {
        let (spot, lane) = frame.spot(signed(frame.oriented(cell)));
        cells[spot] |= 1 << lane;
    });
    Lattice::new(frame, &cells)
}

/// A coarse cell is active if any of its children is.
fn coarsened(fine: &Lattice, frame: Frame, factor: [usize; 3]) -> Lattice {
    let mut cells = vec![0; frame.spots()];
    let along = frame.lanes_last(factor)[2];
    for (tile, node) in fine.first_nodes() {
        let (spot, first) = frame.spot(std::array::from_fn(|a| node[a] / factor[a] as isize));
        let children = fine.tiles[tile].cells;
        (0..TILE).for_each(|lane| cells[spot] |= (children >> lane & 1) << (first + (lane >> (along - 1))));
    }
    Lattice::new(frame, &cells)
}

/// All levels over a band, whole.
pub fn levels(grid: &Grid, band: &Band, axes: [usize; 3]) -> Vec<Level> {
    let mut levels: Vec<Level> = Vec::new();
    for (frame, factor) in frames(grid, axes) {
        let lattice = match levels.last() {
            None => finest(band, frame),
            Some(fine) => coarsened(&fine.lattice, frame, factor),
        };
        levels.push(Level {
            lattice: Arc::new(lattice),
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
#[inline(always)]
pub fn hat_weights(factor: usize) -> &'static [(isize, f32)] {
    if factor == 2 {
        &[(-1, 0.5), (0, 1.0), (1, 0.5)]
    } else {
        &[(0, 1.0)]
    }
}
