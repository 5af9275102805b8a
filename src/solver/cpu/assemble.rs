//! The first coarse operator, from the moduli and the [`Assembly`] tables. Twin of `assemble.wgsl`.
//!
//! Away from supports all nodes use one table, so whole registers are summed at once. The few nodes next to a support
//! are then done again, one by one.

use super::register::{in_row, registers};
use super::slabs::{Slab, each_slab_in};
use super::transfer::Transfer;
use crate::error::Result;
use crate::geometry::grid::{flatten, indices};
use crate::parallel::simd::{Pack, axpy, vectorised};
use crate::solver::multigrid::assembly::{Assembly, width};
use crate::solver::multigrid::attachments::Spring;
use crate::solver::multigrid::hierarchy::Hierarchy;
use crate::solver::multigrid::lattice::{TILE, word};
use crate::solver::multigrid::levels::hat;
use crate::solver::multigrid::stencil::{line, lines, row_sum, slot};
use pulp::Simd;
use std::collections::BTreeSet;

/// The cells under a coarse node along one axis, at most.
const SPAN: usize = 4;

pub struct Assembler {
    tables: Vec<f32>,
    /// For each stencil slot, the cells that add to it: their numbers among the gathered ones, and where their block
    /// starts in the table.
    terms: Vec<Vec<(usize, usize)>>,
    /// The coarse nodes next to a support, by ascending place. Each has its cells' places and where their tables start.
    held: Vec<(usize, Vec<[u32; 2]>)>,
    /// With the stiffness that the coarse levels see at the present moduli.
    pub springs: Vec<(Spring, f32)>,
}

impl Assembler {
    pub fn new(hierarchy: &Hierarchy) -> Result<Self> {
        let Assembly {
            patterns,
            tables,
            cells,
        } = Assembly::new(hierarchy)?;
        let (dim, fine, coarse) = (hierarchy.dim(), hierarchy.fine(), &hierarchy.levels[1]);
        let (block, factor) = (dim * dim, coarse.factor.map(|factor| factor as isize));
        let of_slot = |slot: usize| {
            let gathered = |cell| {
                flatten(
                    [SPAN; 3],
                    fine.frame.lanes_last(cell).map(|offset: isize| (offset + 2) as usize),
                )
            };
            let all = (0..)
                .zip(&cells)
                .map(|(number, &cell)| (gathered(cell), number * width(dim) + slot * block));
            all.filter(|term| tables[term.1..][..block].iter().any(|&entry| entry != 0.0))
                .collect()
        };
        let parents = patterns.keys().flat_map(|cell| {
            (0..1 << dim).map(move |corner| [0, 1, 2].map(|a| cell[a] / factor[a] + (corner >> a & 1)))
        });
        let with_cells = |node: [isize; 3]| {
            let under = cells.iter().enumerate().map(|(number, offset)| {
                let cell = [0, 1, 2].map(|a| node[a] * factor[a] + offset[a]);
                let pattern = patterns.get(&cell).map_or(0, |&pattern| pattern as usize);
                [fine.place(cell), (pattern * cells.len() + number) * width(dim)].map(|n| n as u32)
            });
            (coarse.lattice.place(node), under.collect())
        };
        Ok(Self {
            terms: (0..lines(dim) / block).map(of_slot).collect(),
            held: parents.collect::<BTreeSet<_>>().into_iter().map(with_cells).collect(),
            springs: Vec::new(),
            tables,
        })
    }

    pub fn assemble(&self, transfer: Transfer, moduli: &[f32], operator: &mut [f32]) {
        let dim = transfer.coarse.frame.dim;
        let planes = transfer.coarse.partition.own_slab();
        each_slab_in((transfer.coarse, lines(dim), planes), operator, &[0], 8, |to| {
            self.slab(transfer, moduli, to)
        });
    }

    pub fn slab(&self, transfer: Transfer, moduli: &[f32], mut to: Slab) {
        let dim = transfer.coarse.frame.dim;
        vectorised!(|simd| {
            match dim {
                2 => self.free_nodes::<_, 4>(simd, transfer, moduli, &mut to),
                _ => self.free_nodes::<_, 9>(simd, transfer, moduli, &mut to),
            }
            self.held_nodes(dim, moduli, &mut to);
        });
        self.add_springs(transfer, &mut to);
    }

    fn add_springs(&self, transfer: Transfer, to: &mut Slab) {
        let (coarse, dim) = (transfer.coarse, transfer.coarse.frame.dim);
        let (factor, under) = (
            coarse.frame.lanes_last(transfer.factor),
            transfer.planes_under(&to.planes),
        );
        let [first, end] =
            [under.start, under.end].map(|plane| self.springs.partition_point(|own| own.0.node[0] < plane as isize));
        for &(Spring { node, axis, .. }, stiffness) in self.springs[first..end].iter().filter(|own| own.1 > 0.0) {
            let parent = |corner: usize| {
                let at: [isize; 3] = std::array::from_fn(|a| node[a] / factor[a] as isize + (corner >> a & 1) as isize);
                (
                    at,
                    (0..3)
                        .map(|a| hat(factor[a], node[a] - at[a] * factor[a] as isize))
                        .product::<f32>(),
                )
            };
            let parents = (0..1 << dim).map(parent).filter(|own| own.1 > 0.0);
            for (own, share) in parents.clone().filter(|own| to.planes.contains(&(own.0[0] as usize))) {
                let others = parents
                    .clone()
                    .map(|other| (slot(dim, std::array::from_fn(|a| other.0[a] - own[a])), other.1));
                for (slot, other) in others
                    .filter(|other| other.0 >= 0)
                    .chain([(row_sum(dim) as isize, 1.0)])
                {
                    let at = word(lines(dim), line(dim, slot as usize, axis, axis), coarse.place(own));
                    to.values[at - to.first_word] += stiffness * share * other;
                }
            }
        }
    }

    #[inline(always)]
    fn free_nodes<S: Simd, const BLOCK: usize>(&self, simd: S, transfer: Transfer, moduli: &[f32], to: &mut Slab) {
        let (coarse, lines) = (transfer.coarse, self.terms.len() * BLOCK);
        let mut gathered = [Pack::zero(simd); SPAN.pow(3)];
        for plane in to.planes.clone() {
            let tiles = to.plane(coarse, lines, plane)[lines * TILE..].chunks_exact_mut(lines * TILE);
            for (tile, to) in coarse.stored(plane).iter().zip(tiles) {
                for lane in registers::<S, f32>() {
                    let node = [plane, tile.row as usize, tile.segment as usize * TILE + lane];
                    gather(simd, transfer, moduli, node, &mut gathered);
                    for (terms, to) in self.terms.iter().zip(to.chunks_exact_mut(BLOCK * TILE)) {
                        let mut sums = [Pack::zero(simd); BLOCK];
                        for &(cell, block) in terms {
                            for (sum, &entry) in sums.iter_mut().zip(&self.tables[block..][..BLOCK]) {
                                *sum = gathered[cell].mul_add(Pack::splat(simd, entry), *sum);
                            }
                        }
                        for (line, sum) in sums.iter().enumerate() {
                            sum.store(to, line * TILE + lane);
                        }
                    }
                }
            }
        }
    }

    #[inline(always)]
    fn held_nodes(&self, dim: usize, moduli: &[f32], to: &mut Slab) {
        let before = |word: usize| self.held.partition_point(|node| node.0 < word / lines(dim));
        let mut sum = vec![0.0; width(dim)];
        for (place, cells) in &self.held[before(to.first_word)..before(to.first_word + to.values.len())] {
            sum.fill(0.0);
            for &[cell, table] in cells.iter().filter(|cell| moduli[cell[0] as usize] > 0.0) {
                axpy(&mut sum, moduli[cell as usize], &self.tables[table as usize..]);
            }
            for (line, &value) in sum[..lines(dim)].iter().enumerate() {
                to.values[word(lines(dim), line, *place) - to.first_word] = value;
            }
        }
    }
}

/// The moduli of the cells around a register of coarse nodes, by their offsets from -2 to 1.
#[inline(always)]
fn gather<S: Simd>(simd: S, transfer: Transfer, moduli: &[f32], node: [usize; 3], to: &mut [Pack<S, f32>]) {
    let Transfer { fine, factor, .. } = transfer;
    let rows = if fine.frame.dim == 3 { 2 * factor[1] } else { 1 };
    for [x, y, _] in indices([2 * factor[0], rows, 1]) {
        let offset = [x as isize - factor[0] as isize, y as isize - (rows / 2) as isize];
        let row = fine.frame.row_spot(
            (node[0] * factor[0]) as isize + offset[0],
            (node[1] * factor[1]) as isize + offset[1],
        );
        let mut cells = [Pack::zero(simd); 3];
        for (number, cells) in (-1..).zip(&mut cells) {
            let (tile, lane) = in_row(
                fine,
                row,
                (node[2] * factor[2]) as isize + number * Pack::<S, f32>::LANES as isize,
            );
            *cells = Pack::load(simd, moduli, tile * TILE + lane);
        }
        let to = &mut to[((offset[0] + 2) as usize * SPAN + (offset[1] + 2) as usize) * SPAN..][..SPAN];
        [to[1], to[2]] = [cells[1].after(cells[0]), cells[1]];
        if factor[2] == 2 {
            let (before, own) = (cells[0].unzip(cells[0]), cells[1].unzip(cells[2]));
            // With one lane, the register before holds only the nearer of the two cells.
            let farther = if Pack::<S, f32>::LANES > 1 {
                before[0]
            } else {
                let (tile, lane) = in_row(fine, row, 2 * node[2] as isize - 2);
                Pack::load(simd, moduli, tile * TILE + lane)
            };
            to.copy_from_slice(&[own[0].after(farther), own[1].after(before[1]), own[0], own[1]]);
        }
    }
}
