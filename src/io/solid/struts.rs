//! A truss as solid struts.

use crate::geometry::bars::Bars;
use crate::geometry::boolean::Csg;
use crate::geometry::mesh::Mesh;
use crate::linalg::vector::{Point, add, bounds, norm, scale, sub};
use crate::parallel::simd::largest;

/// An unfinished design has more bars than this. Only the thickest are drawn, and all get a plainer section.
const MOST_BARS: usize = 20_000;
/// The least radius, as a share of the coordinates. STL holds f32, in which a thinner rod would collapse.
const THINNEST: f64 = 1e-5;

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

/// Rods, with a ball at each joint. Each vertex comes with twice its bar's number, plus its share of the way along it.
pub fn to_draw(bars: &Bars, areas: &[f64]) -> (Mesh, Vec<f64>) {
    let radii = drawn_radii(bars, areas);
    let (mut mesh, mut places) = (Mesh::default(), Vec::new());
    let mut has_ball = vec![false; bars.nodes.len()];
    let mut order: Vec<usize> = (0..areas.len()).collect();
    order.sort_by(|&a, &b| areas[b].total_cmp(&areas[a]));
    for &bar in order.iter().take(MOST_BARS) {
        let [from, to] = bars.ends[bar].map(|node| bars.nodes[node]);
        mesh.rod(from, to, radii[bar]);
        for node in bars.ends[bar] {
            if !std::mem::replace(&mut has_ball[node], true) {
                mesh.ball(bars.nodes[node], 1.05 * radii[bar]);
            }
        }
        let is_at_end = |&point: &Point| norm(sub(point, to)) < norm(sub(point, from));
        places.extend(
            mesh.vertices[places.len()..]
                .iter()
                .map(|point| (2 * bar) as f64 + f64::from(is_at_end(point))),
        );
    }
    (mesh, places)
}

/// More bars than this take too long to unite.
const MOST_UNITED: usize = 2000;

/// One solid: each bar a rod of its true section, with a ball at each joint. None if that cannot be made.
pub fn united(bars: &Bars, areas: &[f64]) -> Option<Mesh> {
    if areas.len() > MOST_UNITED {
        return None;
    }
    let size = largest(bars.nodes.as_flattened());
    let mut joints = vec![0f64; bars.nodes.len()];
    let mut solids = Vec::new();
    // The time grows fast with the sides. Each ball is wide enough to hold the corners of its rods' ends.
    let (rod_sides, ball_sides, widening) = if areas.len() <= 200 {
        (16, 16, 1.06)
    } else {
        (6, 8, 1.22)
    };
    for (&[a, b], area) in bars.ends.iter().zip(areas) {
        let radius = (area / std::f64::consts::PI).sqrt().max(THINNEST * size);
        (joints[a], joints[b]) = (joints[a].max(radius), joints[b].max(radius));
        let mut rod = Mesh::default();
        rod.revolve(bars.nodes[a], bars.nodes[b], &[[0.0, radius], [1.0, radius]], rod_sides);
        solids.push((bars.nodes[a], rod));
    }
    for (&node, radius) in bars.nodes.iter().zip(joints).filter(|joint| joint.1 > 0.0) {
        let mut ball = Mesh::default();
        ball.sphere(node, widening * radius, ball_sides);
        solids.push((node, ball));
    }
    // Neighbours are united first, which keeps the operands small.
    solids.sort_by(|a, b| a.0.partial_cmp(&b.0).unwrap_or(std::cmp::Ordering::Equal));
    let mesh = Csg::union(solids.iter().map(|solid| Csg::new(&solid.1))).mesh(0.05 * THINNEST * size)?;
    // Where many rods meet they can shut in specks of air.
    let mut whole = Mesh::default();
    mesh.components()
        .iter()
        .filter(|shell| shell.volume() > (THINNEST * size).powi(3))
        .for_each(|body| whole.append(body));
    Some(whole)
}

/// Each bar as a closed rod of its true section, for slicers and CAD programs to unite.
pub fn overlapping(bars: &Bars, areas: &[f64]) -> Mesh {
    let mut mesh = Mesh::default();
    let thinnest = THINNEST * largest(bars.nodes.as_flattened());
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
