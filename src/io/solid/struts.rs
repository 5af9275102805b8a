//! A truss as solid struts.

use crate::geometry::bars::Bars;
use crate::geometry::boolean::Csg;
use crate::geometry::mesh::Mesh;
use crate::geometry::section::Section;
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

/// The outer one.
fn radii(bars: &Bars, areas: &[f64], section: Section) -> Vec<f64> {
    let thinnest = THINNEST * largest(bars.nodes.as_flattened()) * 0.5 * section.ratio;
    areas
        .iter()
        .map(|&area| (0.5 * section.diameter(area)).max(thinnest))
        .collect()
}

/// Turns a solid into a cavity.
fn inverted(mut mesh: Mesh) -> Mesh {
    mesh.triangles.iter_mut().for_each(|corners| corners.swap(1, 2));
    mesh
}

/// One solid: each bar with its true section, and a ball at each joint. None if that cannot be made.
pub fn united(bars: &Bars, areas: &[f64], section: Section) -> Option<Mesh> {
    if areas.len() > MOST_UNITED {
        return None;
    }
    let outer = radii(bars, areas, section);
    let mut whole = union_of_rods(bars, &outer)?;
    if section != Section::ROD {
        // Each bore lies within its own tube, so their union lies within that of the tubes.
        let inner: Vec<f64> = outer.iter().map(|radius| radius * section.bore()).collect();
        whole.append(&inverted(union_of_rods(bars, &inner)?));
    }
    Some(whole)
}

fn union_of_rods(bars: &Bars, radii: &[f64]) -> Option<Mesh> {
    let size = largest(bars.nodes.as_flattened());
    let mut joints = vec![0f64; bars.nodes.len()];
    let mut solids = Vec::new();
    // The time grows fast with the sides. Each ball is wide enough to hold the corners of its rods' ends.
    let (rod_sides, ball_sides, widening) = if radii.len() <= 200 {
        (16, 16, 1.06)
    } else {
        (6, 8, 1.22)
    };
    for (&[a, b], &radius) in bars.ends.iter().zip(radii) {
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

/// Each bar as a closed body of its true section, for slicers and CAD programs to unite.
pub fn overlapping(bars: &Bars, areas: &[f64], section: Section) -> Mesh {
    let ([mut mesh, mut bores], sides) = (<[Mesh; 2]>::default(), if areas.len() > MOST_BARS { 3 } else { 12 });
    for (bar, (ends, radius)) in bars.ends.iter().zip(radii(bars, areas, section)).enumerate() {
        let [from, to] = ends.map(|node| bars.nodes[node]);
        // Each reaches a little past its nodes, by a length of its own, so that no two share a vertex.
        let past = scale(sub(to, from), 0.002 * (1.0 + (0.618_034 * bar as f64).fract()));
        let [from, to] = [sub(from, past), add(to, past)];
        mesh.revolve(from, to, &[[0.0, radius], [1.0, radius]], sides);
        if section != Section::ROD {
            let bore = radius * section.bore();
            bores.revolve(
                add(from, scale(past, 0.5)),
                sub(to, scale(past, 0.5)),
                &[[0.0, bore], [1.0, bore]],
                sides,
            );
        }
    }
    mesh.append(&inverted(bores));
    mesh
}
