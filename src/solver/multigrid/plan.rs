//! How many columns are solved at once, and what memory that takes.

use super::hierarchy::Level;
use super::kernels::Vector;
use super::stencil;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Plan {
    /// Columns in a block.
    pub width: usize,
    /// Blocks whose solutions are kept for the next step, besides the one in use.
    pub stored_blocks: usize,
}

/// Bytes of kept solutions that are worth having.
const STORED_BYTES: u64 = 1 << 30;

impl Plan {
    /// The widest plan for `columns` right-hand sides that takes at most `budget` bytes, or else the narrowest.
    /// `recurring` columns recur at every step.
    pub fn new(levels: &[Level], columns: usize, recurring: bool, widest: usize, budget: u64) -> Self {
        let balanced = |most: usize| columns.div_ceil(columns.div_ceil(most).max(1)).max(1);
        let mut widths = (1..=widest).rev().map(balanced);
        let width = widths
            .find(|&width| {
                Self {
                    width,
                    stored_blocks: 0,
                }
                .bytes(levels)
                    <= budget
            })
            .unwrap_or(1);
        let bare = Self {
            width,
            stored_blocks: 0,
        };
        let blocks = columns.div_ceil(width);
        let room = (budget.saturating_sub(bare.bytes(levels)) / 2).min(STORED_BYTES) / bare.vector_bytes(&levels[0]);
        Self {
            width,
            stored_blocks: if recurring && blocks > 1 {
                blocks.min(room as usize)
            } else {
                0
            },
        }
    }

    pub fn vector_bytes(&self, level: &Level) -> u64 {
        4 * level.lattice.len(self.width * level.lattice.dim) as u64
    }

    /// What the kernels hold, on either backend.
    pub fn bytes(&self, levels: &[Level]) -> u64 {
        let level_bytes = |(number, level): (usize, &Level)| {
            let dim = level.lattice.dim;
            // The finest level has moduli, energies and supports in place of a stencil.
            let lines = dim + if number == 0 { 3 } else { stencil::lines(dim) };
            4 * level.lattice.len(lines) as u64 + Vector::count(number) as u64 * self.vector_bytes(level)
        };
        levels.iter().enumerate().map(level_bytes).sum::<u64>()
            + self.stored_blocks as u64 * self.vector_bytes(&levels[0])
    }
}
