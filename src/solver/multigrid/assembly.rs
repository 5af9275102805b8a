//! Tables that give the first coarse operator straight from the moduli.
//!
//! That operator is PᵀKP with the fixed unknowns struck out of K, which is right for any support, also one that has no
//! coarse node of its own. It is linear in the moduli, and cells differ only in which of their unknowns are fixed.
//! So one table for each such pattern holds what a cell adds to the stencil of each coarse node around it.

use super::hierarchy::Hierarchy;
use super::lattice::TILE;
use super::levels::hat;
use super::stencil;
use crate::error::{Result, require};
use crate::fem::element::Element;
use crate::geometry::grid::{corner_of, indices};
use rayon::prelude::*;
use std::collections::{BTreeMap, HashMap};

pub struct Assembly {
    /// The active cells next to a support, each with the number of its pattern. All others have pattern 0.
    pub patterns: BTreeMap<[isize; 3], u32>,
    /// Indexed `(pattern * cells.len() + cell) * width(dim) + stencil line`.
    pub tables: Vec<f32>,
    /// The cells under a coarse node's shape function, as offsets from that node.
    pub cells: Vec<[isize; 3]>,
}

pub const fn width(dim: usize) -> usize {
    stencil::lines(dim).next_multiple_of(TILE)
}

impl Assembly {
    pub fn new(hierarchy: &Hierarchy) -> Result<Self> {
        const MOST_PATTERNS: usize = 3000;
        let (dim, fine, factor) = (hierarchy.dim(), hierarchy.fine(), hierarchy.levels[1].factor);
        let extent: [usize; 3] = std::array::from_fn(|a| if a < dim { factor[a] } else { 0 });
        let cells: Vec<[isize; 3]> = indices(extent.map(|e| (2 * e).max(1)))
            .map(|cell| std::array::from_fn(|a| cell[a] as isize - extent[a] as isize))
            .collect();
        let mut patterns = BTreeMap::new();
        for (&(node, held), corner) in hierarchy
            .fixed
            .iter()
            .flat_map(|node| std::iter::repeat(node).zip(0..1 << dim))
        {
            let cell = std::array::from_fn(|a| node[a] - (corner >> a & 1) as isize);
            let place = fine.place(cell);
            if fine.tiles[place / TILE].cells >> (place % TILE) & 1 == 1 {
                *patterns.entry(cell).or_default() |= u32::from(held) << (corner * dim);
            }
        }
        let mut masks = vec![0];
        let mut numbers = HashMap::new();
        for mask in patterns.values_mut() {
            *mask = *numbers.entry(*mask).or_insert_with(|| {
                masks.push(*mask);
                masks.len() as u32 - 1
            });
        }
        require!(
            masks.len() <= MOST_PATTERNS,
            "supports",
            "they hold cells in over {MOST_PATTERNS} different ways; use fewer overlapping regions"
        );
        let tables = masks
            .par_iter()
            .flat_map_iter(|&mask| {
                cells
                    .iter()
                    .flat_map(move |&cell| table(&hierarchy.element, factor, mask, cell))
            })
            .collect();
        Ok(Self {
            patterns,
            tables,
            cells,
        })
    }
}

fn table(element: &Element, factor: [usize; 3], mask: u32, cell: [isize; 3]) -> Vec<f32> {
    let (dim, k) = (element.dim, &element.matrix);
    let free = |dof: usize| mask >> dof & 1 == 0;
    let shape = |corner: usize, slot: usize| -> f64 {
        let (corner, node) = (corner_of([0; 3], corner), stencil::offset(dim, slot));
        let along = |a: usize| hat(factor[a], cell[a] + corner[a] as isize - node[a] * factor[a] as isize);
        (0..dim).map(along).product::<f32>().into()
    };
    let mut table = vec![0.0; width(dim)];
    let own: Vec<f64> = (0..k.nrows())
        .map(|r| if free(r) { shape(r / dim, 0) } else { 0.0 })
        .collect();
    for corner in 0..1 << dim {
        let shapes: Vec<f64> = (0..=stencil::forward(dim)).map(|slot| shape(corner, slot)).collect();
        for [a, b, _] in indices([dim, dim, 1]) {
            let c = corner * dim + b;
            let entry: f64 = (a..k.nrows()).step_by(dim).map(|r| own[r] * k[(r, c)]).sum();
            if free(c) {
                for (slot, shape) in shapes.iter().enumerate() {
                    table[stencil::line(dim, slot, a, b)] += entry * shape;
                }
            } else {
                // A full row sums to zero, so the free part sums to minus the fixed part.
                table[stencil::line(dim, stencil::row_sum(dim), a, b)] -= entry;
            }
        }
    }
    table.into_iter().map(|value| value as f32).collect()
}
