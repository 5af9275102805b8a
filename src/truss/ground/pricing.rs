//! One pass over all candidate bars, which finds how much some displacements strain them (Gilbert and Tyas, 2003).

use super::candidates::Candidates;
use crate::error::Result;
use crate::linalg::vector::{norm, sub};
use crate::parallel::pool::check_interrupt;
use crate::parallel::simd::auto_vectorised;
use rayon::prelude::*;
use std::ops::Range;

/// So many nodes are paired with so many later ones at a time, which keeps the fields of both in the cache.
const NODES: usize = 32;
const LATER: usize = 256;

/// A displacement, indexed `axis * nodes + node`.
pub type Field = Vec<f64>;

/// What a bar gains for a unit of its volume, from its strain ε under each field.
#[derive(Clone, Copy, PartialEq)]
pub enum Gain {
    /// The sum of |ε| times the allowed stress of its sign.
    Plastic([f64; 2]),
    /// The sum of ε².
    Energy,
    /// The sum over pairs of fields of the product of their ε.
    Mutual,
}

pub struct Pricing<'a> {
    pub fields: &'a [Field],
    pub gain: Gain,
    /// What a bar of some length costs, over its volume. It is at least 1.
    pub cost: &'a (dyn Fn(f64) -> f64 + Sync),
    /// A bar is wanted if it gains more than this for its cost.
    pub least: f64,
    /// How many bars a node may ask for.
    pub most: usize,
}

#[derive(Default)]
pub struct Priced {
    /// The largest gain for its cost of any candidate, or `least` if that is more.
    pub top: f64,
    /// Ascending.
    pub wanted: Vec<[usize; 2]>,
}

/// The best bars from one node so far, descending.
type Shortlist = Vec<(f64, usize)>;

impl Pricing<'_> {
    /// From a node to some `later` ones. `points` is laid out as a field is.
    #[inline(always)]
    fn gains<const DIM: usize>(&self, points: &[f64], node: usize, later: Range<usize>, to: &mut [f64; LATER]) {
        let (nodes, count) = (points.len() / DIM, later.len().min(LATER));
        let mut slopes = [[0.0; LATER]; DIM];
        let (own, others) = split::<DIM>(points, nodes, node, &later);
        for n in 0..count {
            let along: [f64; DIM] = std::array::from_fn(|a| others[a][n] - own[a]);
            let inverse = along.iter().map(|part| part * part).sum::<f64>().recip();
            (0..DIM).for_each(|a| slopes[a][n] = along[a] * inverse);
        }
        let (mut strains, mut before) = ([0.0; LATER], [0.0; LATER]);
        to.fill(0.0);
        for (number, field) in self.fields.iter().enumerate() {
            let (own, others) = split::<DIM>(field, nodes, node, &later);
            for (n, strain) in strains[..count].iter_mut().enumerate() {
                *strain = (0..DIM).map(|a| slopes[a][n] * (others[a][n] - own[a])).sum();
            }
            let sums = to[..count].iter_mut().zip(&strains);
            match self.gain {
                Gain::Plastic([pull, push]) => {
                    sums.for_each(|(sum, &strain)| *sum += if strain > 0.0 { pull * strain } else { -push * strain })
                }
                Gain::Energy => sums.for_each(|(sum, strain)| *sum += strain * strain),
                Gain::Mutual if number % 2 == 0 => before[..count].copy_from_slice(&strains[..count]),
                Gain::Mutual => sums
                    .zip(&before)
                    .for_each(|((sum, strain), other)| *sum += strain * other),
            }
        }
    }

    fn gains_from(&self, (points, dim): (&[f64], usize), node: usize, later: Range<usize>, to: &mut [f64; LATER]) {
        auto_vectorised(
            #[inline(always)]
            || {
                if dim == 2 {
                    self.gains::<2>(points, node, later, to)
                } else {
                    self.gains::<3>(points, node, later, to)
                }
            },
        );
    }

    /// The gain for its cost of each of some bars.
    pub fn of_bars(&self, candidates: &Candidates, bars: &[[usize; 2]]) -> Vec<f64> {
        let (points, nodes) = (&candidates.points, candidates.points.len());
        let of_bar = |&[a, b]: &[usize; 2]| {
            let (along, length) = (sub(points[b], points[a]), norm(sub(points[b], points[a])));
            let strain = |field: &Field| {
                (0..candidates.dim)
                    .map(|axis| along[axis] * (field[axis * nodes + b] - field[axis * nodes + a]))
                    .sum::<f64>()
                    / (length * length)
            };
            let gain: f64 = match self.gain {
                Gain::Plastic([pull, push]) => self
                    .fields
                    .iter()
                    .map(strain)
                    .map(|own| (pull * own).max(-push * own))
                    .sum(),
                Gain::Energy => self.fields.iter().map(|field| strain(field).powi(2)).sum(),
                Gain::Mutual => self
                    .fields
                    .chunks(2)
                    .map(|pair| strain(&pair[0]) * strain(&pair[1]))
                    .sum(),
            };
            gain / (self.cost)(length)
        };
        bars.par_iter().with_min_len(LATER).map(of_bar).collect()
    }

    /// Of the bars that start at some `nodes`.
    fn of_nodes(&self, candidates: &Candidates, points: &[f64], nodes: Range<usize>, known: &[[usize; 2]]) -> Priced {
        let cut = |own: Range<usize>| {
            (own.start / LATER..own.end.div_ceil(LATER))
                .map(move |tile| own.start.max(tile * LATER)..own.end.min((tile + 1) * LATER))
        };
        let of_node = |node: usize| {
            candidates
                .later(node)
                .into_iter()
                .flat_map(cut)
                .map(move |later| (node, later))
        };
        let mut tiles: Vec<_> = nodes.clone().flat_map(of_node).collect();
        tiles.sort_by_key(|tile| tile.1.start / LATER);

        let (mut top, mut gains, mut lists) = (self.least, [0.0; LATER], vec![Shortlist::new(); nodes.len()]);
        for (node, later) in tiles {
            self.gains_from((points, candidates.dim), node, later.clone(), &mut gains);
            let list = &mut lists[node - nodes.start];
            for (other, &gain) in later.zip(&gains).filter(|own| *own.1 > self.least) {
                let length = norm(sub(candidates.points[other], candidates.points[node]));
                let gain = gain / (self.cost)(length);
                // Short bars fill the factor less, and often relieve the long ones too.
                let (score, ends) = ((gain - self.least) / length, [node, other]);
                let is_better =
                    score > 0.0 && self.most > 0 && list.get(self.most - 1).is_none_or(|last| score > last.0);
                if (is_better || gain > top) && candidates.admits(ends) {
                    top = top.max(gain);
                    if is_better && known.binary_search(&ends).is_err() {
                        list.insert(list.partition_point(|own| own.0 >= score), (score, other));
                        list.truncate(self.most);
                    }
                }
            }
        }
        let wanted = nodes
            .zip(lists)
            .flat_map(|(node, list)| list.into_iter().map(move |own| [node, own.1]));
        Priced {
            top,
            wanted: wanted.filter(|&ends| !candidates.is_obstructed(ends)).collect(),
        }
    }

    /// It asks for none of the bars that are `known`, which ascend.
    pub fn of_all(&self, candidates: &Candidates, known: &[[usize; 2]]) -> Result<Priced> {
        let nodes = candidates.points.len();
        let points: Field = (0..candidates.dim)
            .flat_map(|axis| candidates.points.iter().map(move |point| point[axis]))
            .collect();
        let (mut all, firsts) = (Priced::default(), Vec::from_iter((0..nodes).step_by(NODES)));
        for firsts in firsts.chunks(NODES) {
            check_interrupt()?;
            let of_block = |&first: &usize| self.of_nodes(candidates, &points, first..nodes.min(first + NODES), known);
            for own in firsts.par_iter().map(of_block).collect::<Vec<_>>() {
                all.top = all.top.max(own.top);
                all.wanted.extend(own.wanted);
            }
        }
        all.wanted.sort_unstable();
        Ok(all)
    }
}

/// A field at one node, and at some `later` ones.
#[inline(always)]
fn split<'a, const DIM: usize>(
    field: &'a [f64],
    nodes: usize,
    node: usize,
    later: &Range<usize>,
) -> ([f64; DIM], [&'a [f64]; DIM]) {
    (
        std::array::from_fn(|a| field[a * nodes + node]),
        std::array::from_fn(|a| &field[a * nodes + later.start..][..later.len().min(LATER)]),
    )
}
