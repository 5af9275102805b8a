//! Closes the narrow gaps that are left in a surface once its vertices are joined.

use super::mesh::{Mesh, edges};
use crate::linalg::vector::{Point, add, cross, dot, norm, scale, sub, unit};
use std::collections::{BTreeSet, HashMap};

/// The edges that have one triangle only, in ascending order.
pub fn rim_edges(triangles: &[[u32; 3]]) -> Vec<[u32; 2]> {
    let mut all: Vec<_> = triangles
        .iter()
        .copied()
        .flat_map(edges)
        .map(|[a, b]| [a.min(b), a.max(b)])
        .collect();
    all.sort_unstable();
    all.chunk_by(|a, b| a == b)
        .filter(|same| same.len() == 1)
        .map(|same| same[0])
        .collect()
}

/// Closes the holes that are at most `gap` wide on average. A corner on another triangle's edge leaves one of no width.
pub fn cap_slits(mesh: &mut Mesh, gap: f64) {
    for ring in rings(mesh) {
        let points: Vec<Point> = ring.iter().map(|&vertex| mesh.vertices[vertex as usize]).collect();
        let centre = scale(points.iter().copied().fold([0.0; 3], add), 1.0 / points.len() as f64);
        let sides = || (0..points.len()).map(|n| [n, (n + 1) % points.len()]);
        let twice_area = sides()
            .map(|[a, b]| cross(sub(points[a], centre), sub(points[b], centre)))
            .fold([0.0; 3], add);
        let perimeter: f64 = sides().map(|[a, b]| norm(sub(points[a], points[b]))).sum();
        if norm(twice_area) <= gap * perimeter {
            let middle = mesh.push_vertex(centre);
            mesh.triangles.extend(sides().map(|[a, b]| [middle, ring[a], ring[b]]));
        }
    }
}

/// Joins two rims that run side by side without a vertex in common, as those of two faces meshed apart do.
pub fn stitch_rims(mesh: &mut Mesh, gap: f64) {
    let mut rings = rings(mesh);
    // Comparing rims is quadratic, and so many are not a matter of small gaps.
    if rings.iter().map(Vec::len).sum::<usize>() > 20_000 {
        return;
    }
    let points = &mesh.vertices;
    let follows = |own: &[u32], other: &[u32]| {
        let sides = || {
            other
                .iter()
                .zip(other.iter().cycle().skip(1))
                .map(|(&a, &b)| [a, b].map(|end| points[end as usize]))
        };
        own.iter()
            .all(|&vertex| sides().any(|side| distance(points[vertex as usize], side) <= gap))
    };
    while let Some(own) = rings.pop() {
        if let Some(found) = rings
            .iter()
            .position(|other| follows(&own, other) && follows(other, &own))
        {
            let mut other = rings.swap_remove(found);
            let forward = strip(points, &own, &other);
            other.reverse();
            let backward = strip(points, &own, &other);
            mesh.triangles
                .extend(if forward.0 <= backward.0 { forward.1 } else { backward.1 });
        }
    }
}

fn distance(point: Point, [from, to]: [Point; 2]) -> f64 {
    let (along, offset) = (sub(to, from), sub(point, from));
    norm(sub(
        offset,
        scale(along, (dot(offset, along) / dot(along, along)).clamp(0.0, 1.0)),
    ))
}

/// The triangles between two rings, and the summed length of the edges across.
fn strip(points: &[Point], first: &[u32], second: &[u32]) -> (f64, Vec<[u32; 3]>) {
    let apart = |a: u32, b: u32| norm(sub(points[a as usize], points[b as usize]));
    let nearest = (0..second.len()).min_by(|&a, &b| apart(first[0], second[a]).total_cmp(&apart(first[0], second[b])));
    let (mut i, mut j, mut length, mut triangles) = (0, 0, 0.0, Vec::new());
    while i < first.len() || j < second.len() {
        let [a, next_a] = [i, i + 1].map(|n| first[n % first.len()]);
        let [b, next_b] = [j, j + 1].map(|n| second[(n + nearest.unwrap_or(0)) % second.len()]);
        if j == second.len() || i < first.len() && apart(next_a, b) <= apart(a, next_b) {
            triangles.push([a, next_a, b]);
            (i, length) = (i + 1, length + apart(next_a, b));
        } else {
            triangles.push([a, next_b, b]);
            (j, length) = (j + 1, length + apart(a, next_b));
        }
    }
    (length, triangles)
}

/// The closed rings that the rim edges form. At a fork a ring turns back as sharply as it can, which keeps it to one slit.
fn rings(mesh: &Mesh) -> Vec<Vec<u32>> {
    let mut unused: BTreeSet<[u32; 2]> = rim_edges(&mesh.triangles)
        .into_iter()
        .flat_map(|[a, b]| [[a, b], [b, a]])
        .collect();
    let direction = |from: u32, to: u32| unit(sub(mesh.vertices[to as usize], mesh.vertices[from as usize]));
    let mut rings = Vec::new();
    while let Some(&[start, _]) = unused.first() {
        let mut path = vec![start];
        let mut places = HashMap::from([(start, 0)]);
        loop {
            let (here, before) = (path[path.len() - 1], path[path.len().saturating_sub(2)]);
            let turn = |next: &u32| {
                if here == before {
                    0.0
                } else {
                    dot(direction(before, here), direction(here, *next))
                }
            };
            let onward = unused.range([here, 0]..=[here, u32::MAX]).map(|edge| edge[1]);
            let Some(next) = onward.min_by(|a, b| turn(a).total_cmp(&turn(b))) else {
                break;
            };
            unused.remove(&[here, next]);
            unused.remove(&[next, here]);
            if let Some(&place) = places.get(&next) {
                rings.push(path[place..].to_vec());
                for vertex in path.drain(place + 1..) {
                    places.remove(&vertex);
                }
            } else {
                places.insert(next, path.len());
                path.push(next);
            }
        }
    }
    rings
}
