//! The longest periods of a ground structure, and the slope of their norm.

use super::adding::Trace;
use crate::error::Result;
use crate::linalg::vector::dot;
use crate::optimise::interface::structure::ModeRatios;
use crate::truss::analysis::slopes::Gradient;
use crate::truss::analysis::tangent::Tangent;
use crate::truss::stiffness::Stiffness;
use std::f64::consts::TAU;

const MODES: usize = 6;

/// With the slopes of the logarithm of the norm.
pub fn periods<'a>(stiffness: &'a Stiffness, power: f64, trace: &mut Trace) -> Result<(ModeRatios, Gradient<'a>)> {
    let group = stiffness.loads.vibrating.map_or(0, |own| own.group);
    let (modes, masses) = (
        Tangent::new(stiffness, group)?.vibrations(MODES)?,
        stiffness.vibrating_masses(),
    );
    let lowest = modes.first().map_or(1.0, |mode| mode.0);
    let shares: Vec<f64> = modes.iter().map(|mode| (lowest / mode.0).powf(0.5 * power)).collect();
    let (total, mut slopes) = (shares.iter().sum::<f64>(), Gradient::new(stiffness));
    for ((square, shape), share) in modes.into_iter().zip(shares) {
        let swing = |node: usize| dot(stiffness.at(&shape, node), stiffness.at(&shape, node));
        // A period goes as the root of the mode's mass over its stiffness.
        let weight = 0.5 * share
            / total
            / masses
                .iter()
                .enumerate()
                .map(|(node, mass)| mass * swing(node))
                .sum::<f64>();
        stiffness.lump(|own, ends| {
            let swing: f64 = ends.iter().map(|&(end, share)| share * swing(end)).sum();
            slopes.of_mass[own] += weight * stiffness.density * stiffness.elements[own].length * swing;
        });
        let scaled: Vec<f64> = shape
            .iter()
            .map(|x| x * (weight / square).sqrt())
            .chain([0.0])
            .collect();
        stiffness.contract(&scaled, None, &mut slopes.contraction);
        trace.add(stiffness, [&scaled; 2]);
    }
    trace.weigh(&slopes);
    let largest = TAU / lowest.sqrt();
    Ok((
        ModeRatios {
            largest,
            norm: largest * total.powf(power.recip()),
            solves: MODES,
        },
        slopes,
    ))
}
