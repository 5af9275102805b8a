//! Solves the components of a truss's combinations, for their figures over all patterns.

use crate::error::Result;
use crate::linalg::columns::Columns;
use crate::linalg::sparse::summed;
use crate::loads::matrix::Loads;
use crate::loads::patterns::combinations::Pattern;
use crate::loads::patterns::combinations::{Extremes, Workspace};
use crate::loads::rank::Compression;
use crate::optimise::outcome::assessment::Assessment;
use crate::optimise::outcome::pattern_peaks::{AtSites, PatternPeaks, PatternSites, StressedSites};
use crate::parallel::ranks::Share;
use crate::parallel::simd::axpy;
use crate::truss::analysis::forces::Forces;
use crate::truss::model::TrussModel;
use crate::truss::stiffness::Stiffness;
use rayon::prelude::*;

/// Columns that are solved side by side.
const BATCH: usize = 32;

/// A displacement, and its values at the rows of the loads.
type Moved = [Vec<f64>; 2];

/// Traffic reaches a truss at few nodes, so its many components are sums of a few solutions.
fn solver(stiffness: &Stiffness) -> impl Fn(&Pattern) -> Moved + Sync {
    let (loads, solve) = (&stiffness.loads, |load: Vec<f64>| {
        let own = stiffness.equilibrium(&load).solution;
        [own.displacement, own.listed]
    });
    let compression = loads
        .rank
        .compression
        .as_ref()
        .filter(|_| (1..=loads.matrix.count()).contains(&(3 * loads.rank.value)));
    let of_basis = |own: &Compression| {
        (0..own.basis.count())
            .into_par_iter()
            .map(|column| solve(own.basis.dense(column)))
            .collect()
    };
    let basis: Vec<Moved> = compression.map(of_basis).unwrap_or_default();
    move |pattern| {
        let Some(Compression { coefficients, .. }) = compression else {
            return solve(loads.matrix.combine_some(&pattern.factors));
        };
        let mut sums = basis[0].each_ref().map(|own| vec![0.0; own.len()]);
        for (column, factor) in summed(coefficients.terms(&pattern.factors)) {
            (0..2).for_each(|part| axpy(&mut sums[part], factor, &basis[column][part]));
        }
        sums
    }
}

/// From each bar's extremes in each set of components.
fn add_forces(loads: &Loads, in_sets: &[Vec<Extremes>], forces: &mut Forces) {
    let (all, space) = (&loads.combinations, &mut Workspace::default());
    for combination in 0..all.count() {
        let extremes = (0..forces.stresses.len()).map(|bar| all.extremes(combination, |set| in_sets[set][bar], space));
        forces.receive(loads, loads.listed() + combination, &extremes.collect::<Vec<_>>());
    }
}

/// Adds them to the figures of the listed cases.
pub fn add_figures(model: &TrussModel, stiffness: &Stiffness, forces: &mut Forces, to: &mut Assessment) -> Result<()> {
    let (loads, of_column) = (&*model.loads, stiffness.reactions());
    let middle = |own: usize| model.ground.middle(stiffness.bars[own]);
    let point = |own: usize| model.ground.nodes[stiffness.nodes[own]];
    let stresses = StressedSites {
        share: Share::whole(stiffness.bars.len()),
        width: 1,
        point: &middle,
        weight: &|_| 1.0,
        unit: model.stress_limit(),
        singular: Vec::new(),
    };
    let mut peaks = PatternPeaks::new(
        loads,
        PatternSites {
            nodes: (Share::whole(stiffness.nodes.len()), &point),
            stresses: Some(stresses),
            is_proof: true,
        },
    );
    let (all, solve, mut reactions) = (&loads.combinations, solver(stiffness), Vec::new());
    let mut in_sets: Vec<_> = all
        .sets
        .iter()
        .map(|set| vec![set.no_extremes(); stiffness.bars.len()])
        .collect();
    peaks.search(false, &mut |batch, each| {
        let (patterns, are_components) = (batch.patterns, batch.are_components);
        let solutions = patterns
            .chunks(BATCH)
            .flat_map(|own| own.par_iter().map(&solve).collect::<Vec<_>>());
        for (number, [u, listed]) in solutions.enumerate() {
            let stresses = stiffness.stresses(&u);
            // The components may come again, in a second pass.
            if are_components && number == reactions.len() {
                reactions.push(of_column(loads.listed() + number, &u));
                let set = all.components[number].set;
                in_sets[set]
                    .iter_mut()
                    .zip(&stresses)
                    .for_each(|(own, &stress)| *own = all.sets[set].widened(*own, stress));
            }
            let counted = |own: usize| f64::from(model.counted[stiffness.bars[own]]) * stresses[own];
            each(
                number,
                AtSites {
                    listed: &listed,
                    nodes: &|node| std::array::from_fn(|axis| stiffness.at(&u, node).get(axis).copied().unwrap_or(0.0)),
                    stresses: &|own| [counted(own), 0.0, 0.0, 0.0, 0.0, 0.0],
                    singular: &[],
                },
            );
        }
        Ok(())
    })?;
    peaks.add_to(to, &reactions);
    add_forces(loads, &in_sets, forces);
    Ok(())
}
