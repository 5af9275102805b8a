//! Tables that give the first coarse operator straight from the moduli.
//!
//! That operator is PᵀKP with the fixed unknowns struck out of K, which is right for any support, also one that has no
//! coarse node of its own. It is linear in the moduli, and cells differ only in which of their unknowns are fixed.
//! So one table for each such pattern holds what a cell adds to the stencil of each coarse node around it.

use super::hierarchy::{Level, hat};
use super::lattice::{ALIGN, Field, Lattice};
use super::stencil;
use crate::error::{Result, require};
use crate::fem::system::System;
use crate::geometry::grid::{corner_of, indices};
use std::collections::HashMap;

pub struct Assembly {
    /// For each cell, the number of its pattern.
    pub patterns: Field<u16>,
    /// Indexed `(pattern * cells.len() + cell) * width(dim) + stencil line`.
    pub tables: Vec<f32>,
    /// The cells under a coarse node's shape function, as offsets from that node.
    pub cells: Vec<[isize; 3]>,
}

pub const fn width(dim: usize) -> usize {
    stencil::lines(dim).next_multiple_of(ALIGN)
}

impl Assembly {
    pub fn new(system: &System, fine: Lattice, coarse: &Level) -> Result<Self> {
        const MOST_PATTERNS: usize = 3000;
        let (grid, factor) = (&system.grid, coarse.factor);
        let extent: [usize; 3] = std::array::from_fn(|a| if a < grid.dim { factor[a] } else { 0 });
        let cells: Vec<[isize; 3]> = indices(extent.map(|e| (2 * e).max(1)))
            .map(|cell| std::array::from_fn(|a| cell[a] as isize - extent[a] as isize))
            .collect();
        let mut masks = vec![0];
        let mut numbers = HashMap::from([(0, 0)]);
        let mut patterns = Field::zeros(fine, 1);
        for cell in indices(grid.cells) {
            let mask = grid.corners(cell).enumerate().fold(0, |mask, (c, node)| {
                mask | u32::from(system.fixed[node]) << (c * grid.dim)
            });
            if mask != 0 {
                let number = *numbers.entry(mask).or_insert_with(|| {
                    masks.push(mask);
                    masks.len() - 1
                });
                require!(
                    number < MOST_PATTERNS,
                    "supports",
                    "they hold cells in over {MOST_PATTERNS} different ways; use fewer overlapping regions"
                );
                patterns.planes_mut()[cell[0] * fine.pitch + fine.place(cell)] = number as u16;
            }
        }
        let tables = masks
            .iter()
            .flat_map(|&mask| cells.iter().flat_map(move |&cell| table(system, factor, mask, cell)))
            .collect();
        Ok(Self {
            patterns,
            tables,
            cells,
        })
    }
}

fn table(system: &System, factor: [usize; 3], mask: u32, cell: [isize; 3]) -> Vec<f32> {
    let dim = system.grid.dim;
    let k = &system.element.matrix;
    let free = |dof: usize| mask >> dof & 1 == 0;
    let shape = |dof: usize, node: [isize; 3]| -> f64 {
        let corner = corner_of([0; 3], dof / dim);
        (0..dim)
            .map(|a| {
                f64::from(hat(
                    factor[a],
                    cell[a] + corner[a] as isize - node[a] * factor[a] as isize,
                ))
            })
            .product()
    };
    let mut table = vec![0.0; width(dim)];
    for r in (0..k.nrows()).filter(|&r| free(r) && shape(r, [0; 3]) > 0.0) {
        for c in 0..k.ncols() {
            let entry = shape(r, [0; 3]) * k[(r, c)];
            if free(c) {
                for slot in 0..=stencil::forward(dim) {
                    table[stencil::line(dim, slot, r % dim, c % dim)] += entry * shape(c, stencil::offset(dim, slot));
                }
            } else {
                // A full row sums to zero, so the free part sums to minus the fixed part.
                table[stencil::line(dim, stencil::row_sum(dim), r % dim, c % dim)] -= entry;
            }
        }
    }
    table.into_iter().map(|value| value as f32).collect()
}
