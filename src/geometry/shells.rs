//! The outer surface of a set of triangles, whichever way they face.
//!
//! Each triangle has two sides. Around an edge, the sides that face each other bound the same piece of space, and
//! joining them gives closed shells. Of a connected set's shells, the outer one has the largest signed volume.

use super::mesh::Mesh;
use super::solid::Solid;
use crate::linalg::disjoint::DisjointSets;
use crate::linalg::vector::{add, dot, norm, perpendiculars, scale, sub, unit};
use std::collections::{BTreeMap, HashMap};

/// The outer shell of one connected set.
struct Body {
    triangles: Vec<[u32; 3]>,
    /// How many more of them faced outward than inward, as they were given.
    facing: isize,
}

/// A body within another is a cavity, unless both were given facing the same way. The error holds triangles that have
/// the outside on both sides.
pub fn outer_surface(mesh: &Mesh) -> Result<Mesh, Vec<[u32; 3]>> {
    let (bodies, sheets) = bodies(mesh);
    let solid_of = |triangles: &[[u32; 3]]| Solid::new(Mesh::of_triangles(&mesh.vertices, triangles));
    let solids: Vec<Solid> = bodies.iter().map(|body| solid_of(&body.triangles)).collect();
    let mut triangles = Vec::new();
    for (number, body) in bodies.iter().enumerate() {
        let own = &solids[number].mesh.vertices;
        let encloses = |other: usize| {
            own.iter()
                .step_by(own.len() / 64 + 1)
                .all(|&point| solids[other].contains(point, 0.0))
        };
        let around: Vec<usize> = (0..bodies.len())
            .filter(|&other| other != number && encloses(other))
            .collect();
        let is_sure = |body: &Body| body.facing.unsigned_abs() == body.triangles.len();
        let overlaps =
            |&other: &usize| is_sure(body) && is_sure(&bodies[other]) && body.facing * bodies[other].facing > 0;
        let cavity = around.len() % 2 == 1 && !around.iter().all(overlaps);
        triangles.extend(
            body.triangles
                .iter()
                .map(|&[a, b, c]| if cavity { [a, c, b] } else { [a, b, c] }),
        );
    }
    // An inner wall need not share an edge with the walls that it meets.
    let is_exposed = |&triangle: &[u32; 3]| {
        let centre = scale(mesh.corners(triangle).into_iter().fold([0.0; 3], add), 1.0 / 3.0);
        !solids
            .iter()
            .any(|solid| solid.contains(centre, 1e-6 * norm(sub(solid.bounds[1], solid.bounds[0]))))
    };
    let exposed: Vec<_> = sheets.into_iter().filter(is_exposed).collect();
    if exposed.is_empty() {
        Ok(Mesh::of_triangles(&mesh.vertices, &triangles))
    } else {
        Err(exposed)
    }
}

/// The bodies, and the triangles that have an outer shell on both sides.
fn bodies(mesh: &Mesh) -> (Vec<Body>, Vec<[u32; 3]>) {
    // Side 2t is the one that triangle t faces.
    let (mut shells, mut sets) = join_sides(mesh);
    let mut volumes = vec![0.0; 2 * mesh.triangles.len()];
    for (number, &triangle) in (0..).zip(&mesh.triangles) {
        let origin = mesh.corners(mesh.triangles[sets.find(number) as usize])[0];
        let cone = dot(sub(mesh.corners(triangle)[0], origin), mesh.normal(triangle));
        volumes[shells.find(2 * number) as usize] += cone;
        volumes[shells.find(2 * number + 1) as usize] -= cone;
    }
    let mut outer: HashMap<u32, u32> = HashMap::new();
    for side in 0..volumes.len() as u32 {
        let shell = shells.find(side);
        let best = outer.entry(sets.find(side / 2)).or_insert(shell);
        if volumes[shell as usize] > volumes[*best as usize] {
            *best = shell;
        }
    }
    let (mut bodies, mut sheets) = (BTreeMap::new(), Vec::new());
    for (number, &[a, b, c]) in (0..).zip(&mesh.triangles) {
        let shell = outer[&sets.find(number)];
        let (triangle, facing) = match [2 * number, 2 * number + 1].map(|side| shells.find(side) == shell) {
            [true, false] => ([a, b, c], 1),
            [false, true] => ([a, c, b], -1),
            [false, false] => continue,
            [true, true] => {
                sheets.push([a, b, c]);
                continue;
            }
        };
        let body = bodies.entry(shell).or_insert(Body {
            triangles: Vec::new(),
            facing: 0,
        });
        body.triangles.push(triangle);
        body.facing += facing;
    }
    (bodies.into_values().collect(), sheets)
}

/// The shells as sets of sides, and the connected sets of triangles.
fn join_sides(mesh: &Mesh) -> (DisjointSets, DisjointSets) {
    // Each edge, with a triangle's side that looks counter-clockwise about it, and that triangle's third vertex.
    let mut uses = Vec::new();
    for (number, &[a, b, c]) in (0u32..).zip(&mesh.triangles) {
        for [from, to, third] in [[a, b, c], [b, c, a], [c, a, b]] {
            uses.push(([from.min(to), from.max(to)], 2 * number + u32::from(from > to), third));
        }
    }
    uses.sort_unstable();
    let mut shells = DisjointSets::new(2 * mesh.triangles.len());
    let mut sets = DisjointSets::new(mesh.triangles.len());
    for around in uses.chunk_by_mut(|a, b| a.0 == b.0) {
        if around.len() > 2 {
            let [from, to] = around[0].0.map(|vertex| mesh.vertices[vertex as usize]);
            let [u, v] = perpendiculars(unit(sub(to, from)));
            let angle = |third: u32| {
                let offset = sub(mesh.vertices[third as usize], from);
                dot(offset, v).atan2(dot(offset, u))
            };
            around.sort_by(|a, b| angle(a.2).total_cmp(&angle(b.2)));
        }
        for (own, next) in around.iter().zip(around.iter().cycle().skip(1)) {
            shells.join(own.1, next.1 ^ 1);
            sets.join(own.1 / 2, next.1 / 2);
        }
    }
    (shells, sets)
}
