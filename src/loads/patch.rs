//! Loads on a patch, which need not lie on the cells. Each piece of it loads the nearest point of the material.

use super::coupling::Coupling;
use super::target::{Distribution, Miss, UnitPressure};
use crate::fem::element::add_shares;
use crate::geometry::faces::FAR_PATCH;
use crate::geometry::grid::{Grid, Zone, unflatten};
use crate::geometry::patch::{Anchor, Patch, Sample, lies_off};
use crate::geometry::shape::describe_domain;
use crate::linalg::sparse::Entry;
use crate::linalg::vector::{Point, add, cross, norm, scale, sub};
use crate::warning::OFF_THE_CELLS;
use std::collections::BTreeMap;

/// A load that was moved stays this share of a cell inside it, so that the cell's other nodes can take the moment.
const INSET: f64 = 1e-3;

fn anchored(grid: &Grid, zones: &[Zone], patch: &Patch, dimension: usize) -> Result<Vec<(Sample, Anchor)>, Miss> {
    let far = || Miss::off(format!("{FAR_PATCH} ({})", describe_domain(grid)));
    let samples = patch.anchored(dimension, grid, zones).ok_or_else(far)?;
    if samples.iter().all(|sample| sample.0.measure == 0.0) {
        return Err(Miss::wrong(
            "the patch has no area or length to carry this load; a pressure needs triangles, or in 2D lines",
        ));
    }
    Ok(samples)
}

/// Each node's measure, and its share of the normals.
fn at_nodes(grid: &Grid, samples: &[(Sample, Anchor)]) -> BTreeMap<usize, (f64, Point)> {
    let (mut sums, mut shares) = (BTreeMap::<usize, (f64, Point)>::new(), Vec::new());
    for (sample, anchor) in samples.iter().filter(|sample| sample.0.measure > 0.0) {
        let inset = if anchor.distance > 1e-10 { INSET } else { 0.0 };
        let within = std::array::from_fn(|a| {
            if a < grid.dim {
                anchor.within[a].clamp(inset, 1.0 - inset)
            } else {
                0.0
            }
        });
        add_shares(grid, anchor.cell, within, 1.0, &mut shares);
        for (node, share) in shares.drain(..) {
            let sum = sums.entry(node).or_default();
            *sum = (sum.0 + share * sample.measure, add(sum.1, scale(sample.normal, share)));
        }
    }
    sums
}

fn measures(sums: &BTreeMap<usize, (f64, Point)>) -> Vec<Entry> {
    sums.iter().map(|(&node, sum)| (node, sum.0)).collect()
}

/// A force that is spread evenly over the patch's triangles, or else over its lines, or else among its points.
pub fn distribute(grid: &Grid, zones: &[Zone], patch: &Patch) -> Result<Distribution, Miss> {
    let samples = anchored(grid, zones, patch, patch.dimension())?;
    Ok(Distribution {
        caveat: lies_off(grid, patch.dimension(), &samples).then_some(OFF_THE_CELLS),
        ..Distribution::new(measures(&at_nodes(grid, &samples)))
    })
}

/// A unit pressure along the patch's own normals. A couple makes up for the moment that the move to the cells changes.
pub fn pressure(grid: &Grid, zones: &[Zone], patch: &Patch) -> Result<UnitPressure, Miss> {
    let samples = anchored(grid, zones, patch, grid.dim - 1)?;
    let sums = at_nodes(grid, &samples);
    let shares = Distribution::new(measures(&sums)).shares;
    let coupling = Coupling::new(
        &shares,
        |node| grid.node_point(unflatten(grid.nodes(), node)),
        [false; 3],
        grid.dim,
    );
    let moments = samples
        .iter()
        .map(|(sample, _)| cross(sub(sample.at, coupling.centroid), sample.normal));
    let (wanted, size) = moments.fold(([0.0; 3], 0.0), |(sum, size), moment| {
        (add(sum, moment), size + norm(moment))
    });
    let missing = sums
        .values()
        .zip(&coupling.arms)
        .fold(wanted, |rest, (sum, &arm)| sub(rest, cross(arm, sum.1)));
    let rotation = coupling.rotation(&shares, missing, size).unwrap_or_default();
    let inward = if grid.dim == 2 { -grid.spacing[2] } else { -1.0 };
    let force = |((&(node, share), &arm), sum): ((&Entry, &Point), &(f64, Point))| {
        (node, scale(add(sum.1, scale(cross(rotation, arm), share)), inward))
    };
    Ok(UnitPressure {
        forces: shares
            .iter()
            .zip(&coupling.arms)
            .zip(sums.values())
            .map(force)
            .collect(),
        caveat: lies_off(grid, grid.dim - 1, &samples).then_some(OFF_THE_CELLS),
    })
}
