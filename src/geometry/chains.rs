//! Bars in line with nothing else between them, which are one member.

use crate::linalg::vector::{Point, add, norm, sub, unit};

/// Two bars are in line within this angle.
const STRAIGHT: f64 = 1e-6;

#[derive(Clone)]
pub struct Chain {
    /// From end to end.
    pub nodes: Vec<usize>,
    pub bars: Vec<usize>,
}

impl Chain {
    pub fn ends(&self) -> [usize; 2] {
        [self.nodes[0], self.nodes[self.bars.len()]]
    }

    pub fn inner(&self) -> &[usize] {
        &self.nodes[1..self.bars.len()]
    }
}

/// Each bar is in one of them. They do not run through a node that `is_joint`.
pub fn chains(ends: &[[usize; 2]], points: &[Point], is_joint: impl Fn(usize) -> bool) -> Vec<Chain> {
    let mut met = vec![(0, [0; 2]); points.len()];
    for (bar, node) in (0..).zip(ends).flat_map(|(bar, ends)| ends.map(|node| (bar, node))) {
        let (count, bars) = &mut met[node];
        bars[*count % 2] = bar;
        *count += 1;
    }
    let other_end = |bar: usize, node: usize| ends[bar][usize::from(ends[bar][0] == node)];
    let next_bar = |bar: usize, node: usize| {
        let (count, bars) = met[node];
        let away = |bar: usize| unit(sub(points[other_end(bar, node)], points[node]));
        let is_inner = count == 2 && !is_joint(node) && norm(add(away(bars[0]), away(bars[1]))) < STRAIGHT;
        is_inner.then(|| bars[usize::from(bars[0] == bar)])
    };
    let (mut chains, mut is_taken) = (Vec::new(), vec![false; ends.len()]);
    for first in 0..ends.len() {
        let start = ends[first].into_iter().find(|&node| next_bar(first, node).is_none());
        let Some(mut node) = start.filter(|_| !is_taken[first]) else {
            continue;
        };
        let (mut chain, mut next) = (
            Chain {
                nodes: vec![node],
                bars: Vec::new(),
            },
            Some(first),
        );
        while let Some(bar) = next {
            (is_taken[bar], node) = (true, other_end(bar, node));
            chain.bars.push(bar);
            chain.nodes.push(node);
            next = next_bar(bar, node);
        }
        chains.push(chain);
    }
    chains
}
