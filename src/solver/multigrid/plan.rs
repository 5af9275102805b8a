//! How many columns are solved at once, and what memory that takes.

use super::hierarchy::Hierarchy;
use super::lattice::TILE;
use super::levels::{Level, frames, quickest_axes};
use super::stencil;
use crate::geometry::grid::Grid;
use crate::parallel::ranks::Ranks;

/// The places that a hierarchy stores.
#[derive(Clone, Copy)]
pub struct Footprint {
    dim: usize,
    fine: u64,
    /// On the first coarse level, and on all of them together.
    first_coarse: u64,
    coarse: u64,
    /// Of rigid bodies and imposed displacements.
    extensions: usize,
    /// Whether a processor keeps the first coarse stencil in 16 bits an entry.
    is_packed: bool,
    on_device: bool,
}

impl Footprint {
    pub fn of(hierarchy: &Hierarchy) -> Self {
        Self::of_levels(&hierarchy.levels, hierarchy.attachments.shapes.len())
    }

    pub fn of_levels(levels: &[Level], extensions: usize) -> Self {
        let places: Vec<u64> = levels.iter().map(|level| level.lattice.len(1) as u64).collect();
        let dim = levels[0].lattice.frame.dim;
        Self {
            dim,
            fine: places[0],
            first_coarse: places[1],
            coarse: places[1..].iter().sum(),
            extensions,
            is_packed: stencil::is_packed(dim, levels[1].lattice.len_of_whole(1)),
            on_device: false,
        }
    }

    /// An estimate for a grid of which a share of the tiles is active, on each of so many ranks that split it.
    pub fn estimate(grid: &Grid, share: f64, ranks: usize) -> Self {
        let frames = frames(grid, quickest_axes(grid));
        // Members are thin, so a coarse level stores a larger share.
        let whole =
            |level: usize| (TILE * frames[level].0.most_tiles()) as f64 * (share * 1.4f64.powi(level as i32)).min(1.0);
        let places = |level: usize| {
            let ghosts = if level == 0 { 3.0 } else { 2.0 };
            (whole(level) * (1.0 / ranks as f64 + ghosts / frames[level].0.planes() as f64).min(1.0)) as u64
        };
        Self {
            dim: grid.dim,
            fine: places(0),
            first_coarse: places(1),
            coarse: (1..frames.len()).map(places).sum(),
            extensions: 0,
            is_packed: stencil::is_packed(grid.dim, whole(1) as usize),
            on_device: false,
        }
    }

    pub fn on_device(self) -> Self {
        Self {
            on_device: true,
            ..self
        }
    }

    /// Columns share the coarse stencils. Over eight crowd a processor's caches, and on a large grid they cost much memory.
    pub fn widest_on_cpu(&self) -> usize {
        (VECTOR_BYTES / (4 * self.column_bytes()).max(1)).clamp(2, 8) as usize
    }

    /// One column of a vector on the finest level.
    pub fn column_bytes(&self) -> u64 {
        4 * self.dim as u64 * self.fine
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Plan {
    /// Columns in a block.
    pub width: usize,
    /// Blocks whose solutions are kept for the next step, besides the one in use.
    pub stored_blocks: usize,
}

/// What a solver will be asked for.
#[derive(Clone, Copy)]
pub struct Blocks {
    pub columns: usize,
    /// Whether the same ones come at every step.
    pub recurring: bool,
    /// Blocks that must be kept. With any, all columns are one block.
    pub kept: usize,
}

/// Bytes of a block's vectors that are worth having on a CPU.
const VECTOR_BYTES: u64 = 1 << 28;
/// Bytes of kept solutions that are worth having.
const STORED_BYTES: u64 = 1 << 30;

impl Plan {
    pub fn bare(width: usize) -> Self {
        Self {
            width,
            stored_blocks: 0,
        }
    }

    /// The widest plan that takes at most `budget` bytes, or else the narrowest.
    pub fn new(
        footprint: Footprint,
        Blocks {
            columns,
            recurring,
            kept,
        }: Blocks,
        widest: usize,
        budget: u64,
    ) -> Self {
        if kept > 0 {
            return Self {
                width: columns,
                stored_blocks: kept,
            };
        }
        let balanced = |most: usize| columns.div_ceil(columns.div_ceil(most).max(1)).max(1);
        let mut widths = (1..=widest).rev().map(balanced);
        let width = widths
            .find(|&width| Self::bare(width).bytes(footprint) <= budget)
            .unwrap_or(1);
        let blocks = columns.div_ceil(width);
        let spare = (budget.saturating_sub(Self::bare(width).bytes(footprint)) / 2).min(STORED_BYTES);
        let room = spare / (width as u64 * footprint.column_bytes());
        Self {
            width,
            stored_blocks: if recurring && blocks > 1 {
                blocks.min(room as usize)
            } else {
                0
            },
        }
    }

    /// The narrowest of the ranks' plans, since they must solve the same blocks.
    pub fn agreed(self, ranks: Ranks) -> Self {
        let [width, stored_blocks] = [self.width, self.stored_blocks].map(|own| ranks.least(own as u64) as usize);
        Self { width, stored_blocks }
    }

    /// What the kernels hold.
    pub fn bytes(
        &self,
        Footprint {
            dim,
            fine,
            first_coarse,
            coarse,
            extensions,
            is_packed,
            on_device,
        }: Footprint,
    ) -> u64 {
        // Beside the vectors: the smoother's diagonal, the moduli, the contraction, and the two lists of cells.
        let mut fine_lines = (4 + self.stored_blocks + extensions.div_ceil(self.width)) * self.width * dim + dim + 4;
        if on_device {
            // One more vector, and a column on its way to the host, twice.
            fine_lines += (self.width + 2) * dim;
        }
        let coarse_lines = 3 * self.width * dim + dim + stencil::lines(dim);
        let saved_lines = stencil::lines(dim) - stencil::stored_lines(dim, is_packed && !on_device);
        4 * (fine * fine_lines as u64 + coarse * coarse_lines as u64 - first_coarse * saved_lines as u64)
    }
}
