//! The next coarse operator PᵀAP from a stencil: first across planes and rows, then along the rows. Twin of `galerkin.wgsl`.

use super::blocks::{Block, Operator, TileBlocks, block};
use super::register::{registers, unroll};
use super::slabs::{Slab, each_slab_in};
use super::transfer::Transfer;
use crate::parallel::simd::{Pack, vectorised};
use crate::solver::multigrid::lattice::TILE;
use crate::solver::multigrid::levels::{hat, hat_weights};
use crate::solver::multigrid::stencil::{self, line, lines, row_sum};
use pulp::Simd;

/// Along one axis, a fine entry in a coarse one.
#[derive(Clone, Copy)]
struct Term {
    /// The fine node's distance from the coarse one.
    node: isize,
    /// The offset of the fine node's neighbour.
    toward: isize,
    weight: f32,
}

/// The terms of the coarse entry toward `neighbour`.
fn terms(factor: usize, neighbour: isize) -> Vec<Term> {
    let all = hat_weights(factor).iter().flat_map(|&(node, weight)| {
        (-1..=1).map(move |toward| Term {
            node,
            toward,
            weight: weight * hat(factor, node + toward - neighbour * factor as isize),
        })
    });
    all.filter(|term| term.weight > 0.0).collect()
}

pub struct Galerkin<'a> {
    transfer: Transfer<'a>,
    /// For each axis, toward the neighbours -1, 0 and 1.
    terms: [[Vec<Term>; 3]; 3],
}

pub fn coarsen(transfer: Transfer, fine: &[f32], coarse: &mut [f32]) {
    let (galerkin, lines) = (Galerkin::new(transfer), lines(transfer.coarse.frame.dim));
    let planes = transfer.coarse.partition.own_slab();
    each_slab_in((transfer.coarse, lines, planes), coarse, &[0], 32, |mut to| {
        galerkin.slab(Operator::whole(fine), &mut to)
    });
}

impl<'a> Galerkin<'a> {
    pub fn new(transfer: Transfer<'a>) -> Self {
        let terms = transfer
            .factor
            .map(|factor| [-1, 0, 1].map(|neighbour| terms(factor, neighbour)));
        Self { transfer, terms }
    }

    /// A plane needs only the `fine` planes that its shape functions reach.
    pub fn slab(&self, fine: Operator, to: &mut Slab) {
        match self.transfer.coarse.frame.dim {
            2 => vectorised!(|simd| self.planes::<_, 2>(simd, fine, to)),
            _ => vectorised!(|simd| self.planes::<_, 3>(simd, fine, to)),
        }
    }

    #[inline(always)]
    fn planes<S: Simd, const D: usize>(&self, simd: S, operator: Operator, to: &mut Slab) {
        let Transfer { coarse, factor, .. } = self.transfer;
        let zeros = [[Pack::zero(simd); D]; D];
        for plane in to.planes.clone() {
            let tiles = to.plane(coarse, lines(D), plane)[lines(D) * TILE..].chunks_exact_mut(lines(D) * TILE);
            // The odd fine nodes of the register before: for each row of neighbours each offset along it, then the row sum.
            let mut last_odd = [[zeros; 3]; 6];
            for (tile, to) in coarse.stored(plane).iter().zip(tiles) {
                for lane in registers::<S, f32>() {
                    let node = [plane, tile.row as usize, tile.segment as usize * TILE + lane];
                    let centre = [0, 1, 2].map(|a| (node[a] * factor[a]) as isize);
                    for (number, last_odd) in last_odd.iter_mut().enumerate().take(3 * D - 3) {
                        // Rows of neighbours follow as their slots do.
                        let rows =
                            (number < 3 * D - 4).then(|| coarse.frame.lanes_last(stencil::offset(D, 3 * number)));
                        let mut fine = [[zeros; 3]; 3];
                        for toward in 0..if rows.is_some() { 3 } else { 1 } {
                            fine[toward] = self.under::<S, D>(
                                simd,
                                operator,
                                centre,
                                rows,
                                toward as isize - 1,
                                &mut last_odd[toward],
                            );
                        }
                        self.store::<S, D>(simd, &fine, rows.map(|_| 3 * number), lane, to);
                    }
                }
            }
        }
    }

    /// The blocks of the fine nodes before, on and after a register of coarse ones, summed across planes and rows. They
    /// go `toward` that offset along the row, for the coarse `rows` of neighbours; without those they are the row sums.
    #[inline(always)]
    fn under<S: Simd, const D: usize>(
        &self,
        simd: S,
        operator: Operator,
        centre: [isize; 3],
        rows: Option<[isize; 3]>,
        toward: isize,
        last_odd: &mut Block<S, D>,
    ) -> [Block<S, D>; 3] {
        let Transfer { fine, factor, .. } = self.transfer;
        let zeros = [[Pack::zero(simd); D]; D];
        let [across_planes, across_rows] = [0, 1].map(|a| &self.terms[a][(rows.unwrap_or_default()[a] + 1) as usize]);
        let mut sums = [zeros; 2];
        for (part, total) in sums.iter_mut().enumerate().take(factor[2]) {
            let (along, mut sum) = (centre[2] as usize + part * Pack::<S, f32>::LANES, zeros);
            for (x, y) in across_planes
                .iter()
                .flat_map(|x| across_rows.iter().map(move |y| (x, y)))
            {
                let spot = fine.frame.row_spot(centre[0] + x.node, centre[1] + y.node) + along / TILE;
                let (tile, lane) = (fine.map[spot] as usize, along % TILE);
                let (mut entries, mut weight) = (zeros, x.weight * y.weight);
                if fine.tiles[tile].spot == 0 {
                    continue;
                } else if rows.is_some() {
                    let slot = stencil::slot(D, fine.frame.lanes_last([x.toward, y.toward, toward]));
                    entries = block::<S, D, false>(simd, fine, operator, spot, lane, slot);
                } else if x.toward == 0 && y.toward == 0 {
                    // P keeps constants, so row sums are simply restricted.
                    let stored = TileBlocks::<D, false>::new(operator, tile);
                    weight = hat(factor[0], x.node) * hat(factor[1], y.node);
                    unroll!(n in [0, 1, 2, 3, 4, 5, 6, 7, 8] below D * D => {
                        entries[n / D][n % D] = stored.entry(simd, row_sum(D), [0, n], lane, 0);
                    });
                }
                add_block(&mut sum, Pack::splat(simd, weight), &entries);
            }
            *total = sum;
        }
        let mut nodes = [zeros, sums[0], zeros];
        unroll!(n in [0, 1, 2, 3, 4, 5, 6, 7, 8] below if factor[2] == 2 { D * D } else { 0 } => {
            let (a, b) = (n / D, n % D);
            [nodes[1][a][b], nodes[2][a][b]] = sums[0][a][b].unzip(sums[1][a][b]);
            nodes[0][a][b] = nodes[2][a][b].after(std::mem::replace(&mut last_odd[a][b], nodes[2][a][b]));
        });
        nodes
    }

    /// Sums along the row into the slots around `middle`, or without one into the row sum.
    #[inline(always)]
    fn store<S: Simd, const D: usize>(
        &self,
        simd: S,
        fine: &[[Block<S, D>; 3]; 3],
        middle: Option<usize>,
        lane: usize,
        to: &mut [f32],
    ) {
        for neighbour in 0..3 {
            let mut sum = [[Pack::zero(simd); D]; D];
            let slot = match middle {
                Some(middle) if middle + neighbour > 0 => {
                    for term in &self.terms[2][neighbour] {
                        let entries = &fine[(term.toward + 1) as usize][(term.node + 1) as usize];
                        add_block(&mut sum, Pack::splat(simd, term.weight), entries);
                    }
                    middle + neighbour - 1
                }
                None if neighbour == 0 => {
                    for &(node, weight) in hat_weights(self.transfer.factor[2]) {
                        add_block(&mut sum, Pack::splat(simd, weight), &fine[0][(node + 1) as usize]);
                    }
                    row_sum(D)
                }
                _ => continue,
            };
            unroll!(n in [0, 1, 2, 3, 4, 5, 6, 7, 8] below D * D => { sum[n / D][n % D].store(to, line(D, slot, 0, n) * TILE + lane); });
        }
    }
}

#[inline(always)]
fn add_block<S: Simd, const D: usize>(sum: &mut Block<S, D>, weight: Pack<S, f32>, block: &Block<S, D>) {
    unroll!(n in [0, 1, 2, 3, 4, 5, 6, 7, 8] below D * D => {
        sum[n / D][n % D] = block[n / D][n % D].mul_add(weight, sum[n / D][n % D]);
    });
}
