//! Rids a plastic optimum of its hairlines, by reweighting (Candès, Wakin and Boyd, 2008).
//!
//! On a fine grid the areas of the optimum tail off without end: a kink in one bar is held by a thinner one, whose own
//! kinks are held by thinner ones still. So none can simply be cut. A small fixed charge for each bar straightens many
//! kinks. The program is then solved among the joints of the thick bars alone, where no bar brings a new kink.

use super::adding::MemberAdding;
use super::program::{Program, Solver};
use crate::error::Result;
use crate::truss::analysis::cut_off::{CUT_OFFS, LOSS};
use std::collections::{BTreeMap, BTreeSet};

/// As a share of a bar's mean volume, in which each counts by its own. It adds up to some tenths of a percent on the finest grids.
const CHARGE: f64 = 2.5e-3;
/// Bars that are strained this near to their limit take part.
const NEAR: f64 = 0.95;
/// Each joint may also have bars to so many of the nearest others, which make the joints a rigid whole.
const NEIGHBOURS: usize = 8;
/// With a larger error a pass is given up.
const MOST_ERROR: f64 = 1e-6;

/// An interior point leaves a trace of force in every idle bar, which is under this share of the largest force.
const TRACE: f64 = 1e-11;

struct Pass {
    /// A bar costs at most so many times its volume.
    most_weight: f64,
    error: f64,
}

/// It only has to tell the thick bars.
const ON_ALL_NODES: Pass = Pass {
    most_weight: 4.0,
    error: MOST_ERROR,
};
const ON_JOINTS: Pass = Pass {
    most_weight: 50.0,
    error: 1e-12,
};

/// A figure for each bar, by its ends.
type ByBar = BTreeMap<[usize; 2], f64>;

impl Pass {
    /// The next volumes of the same bars.
    fn solve(&self, program: &Program, volumes: &ByBar, charge: f64) -> Result<Option<ByBar>> {
        let weight = |volume: &f64| 1.0 + charge / (volume + charge / (self.most_weight - 1.0));
        let (ends, weights): (Vec<_>, Vec<_>) = volumes.iter().map(|(&ends, own)| (ends, weight(own))).unzip();
        let mut solver = Solver::new(program, &ends, |bar| weights[bar])?;
        let mut iterate = solver.start();
        let error = solver.improve(&mut iterate, self.error, 0)?;
        let next = program.volumes(&iterate).zip(weights).map(|(own, weight)| own / weight);
        Ok((error < MOST_ERROR).then(|| ends.iter().copied().zip(next).collect()))
    }
}

/// Those over a `share` of the largest.
fn forces(program: &Program, volumes: &ByBar, share: f64) -> ByBar {
    let all = volumes.iter().map(|(&ends, &own)| (ends, program.area(ends, own)));
    let thin = share * all.clone().map(|bar| bar.1).fold(0.0, f64::max);
    all.filter(|bar| bar.1 >= thin).collect()
}

/// The loaded nodes, and those of the bars over a `share` of the thickest, ascending.
fn joints(program: &Program, volumes: &ByBar, share: f64) -> Vec<usize> {
    let thick = forces(program, volumes, share).into_keys().flatten();
    Vec::from_iter(BTreeSet::from_iter(thick.chain(program.loaded_nodes())))
}

/// The volumes of bars that carry a solved program's loads with next to the same total.
fn volumes(solved: &MemberAdding, cutoff: f64) -> Result<ByBar> {
    let program = &*solved.program;
    let all: ByBar = solved
        .ends
        .iter()
        .copied()
        .zip(program.volumes(&solved.iterate))
        .collect();
    let near = all.iter().zip(solved.gauges()).filter(|bar| bar.1 > NEAR);
    let near: ByBar = near.map(|((&ends, &volume), _)| (ends, volume)).collect();
    let charge = CHARGE * near.values().map(|own| own * own).sum::<f64>() / near.values().sum::<f64>();
    let first = ON_ALL_NODES.solve(program, &near, charge)?.unwrap_or(near);

    let (mut best, mut tried) = (all, 0);
    for share in CUT_OFFS {
        let joints = joints(program, &first, share * cutoff);
        if std::mem::replace(&mut tried, joints.len()) == joints.len() {
            continue;
        }
        let is_among = |ends: &[usize; 2]| ends.iter().all(|node| joints.binary_search(node).is_ok());
        let nearest = solved
            .adds_bars()
            .then(|| program.candidates.nearest_among(&joints, NEIGHBOURS));
        let bars = solved
            .ends
            .iter()
            .copied()
            .filter(is_among)
            .chain(nearest.unwrap_or_default());
        let start = bars
            .map(|ends| (ends, first.get(&ends).copied().unwrap_or(0.0)))
            .collect();
        if let Some(found) = ON_JOINTS.solve(program, &start, charge)? {
            best = found;
            // The compliance goes as the square of this volume.
            if best.values().sum::<f64>() <= (1.0 + 0.5 * LOSS) * first.values().sum::<f64>() {
                break;
            }
        }
    }
    Ok(best)
}

/// A solved program's bars and any that join them, each with its force over its allowed stress. Most have none.
pub fn tidied(solved: &MemberAdding, cutoff: f64) -> Result<(Vec<[usize; 2]>, Vec<f64>)> {
    let found = forces(&solved.program, &volumes(solved, cutoff)?, TRACE);
    let ends = BTreeSet::from_iter(solved.ends.iter().chain(found.keys()).copied());
    Ok(ends
        .into_iter()
        .map(|ends| (ends, found.get(&ends).copied().unwrap_or(0.0)))
        .unzip())
}
