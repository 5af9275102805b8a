//! A truss as solid struts.

use crate::geometry::bars::Bars;
use crate::geometry::mesh::Mesh;
use crate::linalg::vector::{add, bounds, norm, scale, sub};
use crate::parallel::simd::largest;

/// An unfinished design has more bars than this. Only the thickest are drawn, and all get a plainer section.
const MOST_BARS: usize = 20_000;

/// Radii for drawing. They go with the square root of the area, on a scale that leaves gaps between the bars.
pub fn drawn_radii(bars: &Bars, areas: &[f64]) -> Vec<f64> {
    let [low, high] = bounds(bars.nodes.iter().copied());
    let top = largest(areas);
    let shortest = bars.lengths().into_iter().fold(f64::INFINITY, f64::min);
    let size = norm(sub(high, low));
    let thickest = (0.11 * shortest).clamp(0.003 * size, 0.012 * size);
    areas
        .iter()
        .map(|area| (thickest * (area / top).sqrt()).max(2e-4 * size))
        .collect()
}

/// Rods, with a ball at each joint.
pub fn to_draw(bars: &Bars, areas: &[f64]) -> Mesh {
    let radii = drawn_radii(bars, areas);
    let mut mesh = Mesh::default();
    let mut joints = vec![0f64; bars.nodes.len()];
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

/// Each bar as a closed rod of its true section. Rods overlap at the joints, where slicers and CAD programs unite them.
pub fn to_make(bars: &Bars, areas: &[f64]) -> Mesh {
    // STL holds f32, in which a thinner rod would collapse.
    let mut mesh = Mesh::default();
    let thinnest = 1e-5 * largest(bars.nodes.as_flattened());
    for (bar, (ends, area)) in bars.ends.iter().zip(areas).enumerate() {
        let [from, to] = ends.map(|node| bars.nodes[node]);
        // Each reaches a little past its nodes, by a length of its own, so that no two share a vertex.
        let past = scale(sub(to, from), 0.002 * (1.0 + (0.618_034 * bar as f64).fract()));
        let radius = (area / std::f64::consts::PI).sqrt().max(thinnest);
        mesh.revolve(
            sub(from, past),
            add(to, past),
            &[[0.0, radius], [1.0, radius]],
            if areas.len() > MOST_BARS { 3 } else { 12 },
        );
    }
    mesh
}
