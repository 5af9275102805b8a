//! A truss as solid struts.

use crate::mesh::Mesh;
use crate::simd::largest;
use crate::truss::Bars;
use crate::vector::{bounds, norm, sub};

/// Radii for drawing. They go with the square root of the area, on a scale that leaves gaps between the bars.
pub fn drawn_radii(bars: &Bars, areas: &[f64]) -> Vec<f64> {
    let ([low, high], top) = (bounds(bars.nodes.iter().copied()), largest(areas));
    let shortest = bars.lengths().into_iter().fold(f64::INFINITY, f64::min);
    let size = norm(sub(high, low));
    let thickest = (0.11 * shortest).clamp(0.003 * size, 0.012 * size);
    areas.iter().map(|area| (thickest * (area / top).sqrt()).max(2e-4 * size)).collect()
}

/// Rods, with a ball at each joint.
pub fn to_draw(bars: &Bars, areas: &[f64]) -> Mesh {
    // An unfinished design has too many bars to tell apart; the thickest hide the others.
    const MOST_BARS: usize = 20_000;
    let (radii, mut mesh, mut joints) = (drawn_radii(bars, areas), Mesh::default(), vec![0f64; bars.nodes.len()]);
    let mut order: Vec<usize> = (0..areas.len()).collect();
    order.sort_by(|&a, &b| areas[b].total_cmp(&areas[a]));
    for &bar in order.iter().take(MOST_BARS) {
        let [a, b] = bars.ends[bar];
        mesh.rod(bars.nodes[a], bars.nodes[b], radii[bar]);
        (joints[a], joints[b]) = (joints[a].max(radii[bar]), joints[b].max(radii[bar]));
    }
    bars.nodes
        .iter()
        .zip(joints)
        .filter(|joint| joint.1 > 0.0)
        .for_each(|(&node, radius)| mesh.ball(node, 1.05 * radius));
    mesh
}
