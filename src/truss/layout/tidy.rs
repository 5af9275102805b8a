//! Rids a plastic optimum of its hairlines, by reweighting (Candès, Wakin and Boyd, 2008).
//!
//! On a fine grid the areas of the optimum tail off over eight orders of magnitude, and the thinnest bars still hold
//! kinks in the others, so none can simply be cut. A small fixed charge for each bar straightens those kinks instead.

use super::adding::MemberAdding;
use super::program::Solver;
use crate::error::Result;

/// As a share of a bar's mean volume, in which each counts by its own. It adds a few hundredths of a percent.
const CHARGE: f64 = 2.5e-3;
/// In each pass a bar costs at most so many times its volume.
const MOST_WEIGHTS: [f64; 2] = [4.0, 50.0];
/// Bars that are strained this near to their limit take part.
const NEAR: f64 = 0.95;
/// The error that is aimed at, and that with which a pass is given up.
const ERRORS: [f64; 2] = [1e-9, 1e-6];

/// Some of a solved program's bars, each with its force over its allowed stress.
pub fn tidied(solved: &MemberAdding) -> Result<(Vec<[usize; 2]>, Vec<f64>)> {
    let (program, mut best) = (&*solved.program, (solved.ends.clone(), solved.areas()));
    let bars = solved
        .ends
        .iter()
        .zip(solved.iterate.states.iter().step_by(program.width()));
    let near = bars.zip(solved.gauges()).filter(|bar| bar.1 > NEAR);
    let (ends, mut volumes): (Vec<[usize; 2]>, Vec<f64>) = near.map(|bar| bar.0).unzip();
    let charge = CHARGE * volumes.iter().map(|own| own * own).sum::<f64>() / volumes.iter().sum::<f64>();
    for most in MOST_WEIGHTS {
        let weights: Vec<f64> = volumes
            .iter()
            .map(|volume| 1.0 + charge / (volume + charge / (most - 1.0)))
            .collect();
        let mut solver = Solver::new(program, &ends, |bar| weights[bar])?;
        let mut iterate = solver.start();
        if !(..ERRORS[1]).contains(&solver.improve(&mut iterate, ERRORS[0], 0)?) {
            break;
        }
        let weighted = iterate.states.iter().step_by(program.width()).zip(&weights);
        volumes = weighted.map(|(volume, weight)| volume / weight).collect();
        best = (
            ends.clone(),
            ends.iter()
                .zip(&volumes)
                .map(|(&ends, &volume)| program.area(ends, volume))
                .collect(),
        );
    }
    Ok(best)
}
