//! Makes a closed, outward-facing surface of the triangles that exporters really write.
//!
//! Gaps far below a cell are closed, and of each connected set of triangles only what faces the outside is kept. That
//! drops duplicates, second facings and inner walls, and needs no consistent facing.

use super::mesh::{Mesh, edges};
use super::rims::{cap_slits, rim_edges, stitch_rims};
use super::shells::outer_surface;
use crate::figures::describe;
use crate::linalg::vector::{Point, add, bounds, norm, sub};
use std::collections::{HashMap, HashSet};

/// `gap` is the width up to which a crack is closed. The error gives the cause.
pub fn closed(triangles: &[[Point; 3]], gap: f64) -> Result<Mesh, String> {
    let [low, high] = bounds(triangles.iter().flatten().copied());
    let soup = Mesh {
        vertices: triangles.as_flattened().to_vec(),
        triangles: (0..triangles.len() as u32)
            .map(|n| [3 * n, 3 * n + 1, 3 * n + 2])
            .collect(),
    };
    // Exporters round one corner differently in each of its triangles.
    let rounding = 1e-6 * norm(sub(high, low));
    let mut mesh = welded(&soup, rounding, |_| Some(rounding));
    let distinct = distinct(&mesh.triangles);
    if distinct.len() == mesh.triangles.len() && is_balanced(&mesh) && faces_one_way(&mesh) {
        return Ok(mesh);
    }
    mesh.triangles = distinct;
    mesh = with_rims_welded(&mesh, gap.max(rounding));
    cap_slits(&mut mesh, gap.max(rounding));
    stitch_rims(&mut mesh, gap.max(rounding));
    outer_surface(&mesh).map_err(|sheet| {
        let rim = rim_edges(&mesh.triangles);
        let on_sheet: HashSet<u32> = sheet.iter().flatten().copied().collect();
        let rim: Vec<_> = rim.into_iter().filter(|edge| on_sheet.contains(&edge[0])).collect();
        let at = mesh.vertices[rim.first().map_or(sheet[0][0], |edge| edge[0]) as usize];
        let cause = format!(
            "is open: {} edges border a hole, one at {}, so its inside is not defined",
            rim.len(),
            describe(at, 3)
        );
        format!("{cause}; close the surface (make it watertight) and export it again")
    })
}

/// Joins each vertex that has a `tolerance`, of at most `largest`, to an earlier one that near.
fn welded(mesh: &Mesh, largest: f64, tolerance: impl Fn(usize) -> Option<f64>) -> Mesh {
    let mut welded = Mesh::default();
    let mut bins: HashMap<[i64; 3], Vec<u32>> = HashMap::new();
    let mut number_of = |(vertex, &point): (usize, &Point)| {
        let Some(tolerance) = tolerance(vertex) else {
            return welded.push_vertex(point);
        };
        // Bins are twice the tolerance wide, so the eight around a point hold all that is near it.
        let bin = |offset: Point| add(point, offset).map(|v| (v / (2.0 * largest)).floor() as i64);
        let around = (0..8).map(|corner| bin([1, 2, 4].map(|bit| if corner & bit == 0 { -largest } else { largest })));
        let mut near = around
            .filter_map(|key| bins.get(&key))
            .flat_map(|numbers| numbers.iter().rev().take(64));
        let found = near
            .find(|&&other| norm(sub(welded.vertices[other as usize], point)) <= tolerance)
            .copied();
        found.unwrap_or_else(|| {
            let number = welded.push_vertex(point);
            bins.entry(bin([0.0; 3])).or_default().push(number);
            number
        })
    };
    let numbers: Vec<u32> = mesh.vertices.iter().enumerate().map(&mut number_of).collect();
    let renumbered = mesh
        .triangles
        .iter()
        .map(|triangle| triangle.map(|vertex| numbers[vertex as usize]));
    welded.triangles = renumbered.filter(|[a, b, c]| a != b && b != c && c != a).collect();
    welded
}

/// The first of all triangles on the same three vertices.
fn distinct(triangles: &[[u32; 3]]) -> Vec<[u32; 3]> {
    let mut seen = HashSet::new();
    let is_new = |triangle: &[u32; 3]| {
        let mut sorted = *triangle;
        sorted.sort_unstable();
        seen.insert(sorted)
    };
    triangles.iter().copied().filter(is_new).collect()
}

/// Whether every edge is run through as often one way as the other.
fn is_balanced(mesh: &Mesh) -> bool {
    let mut balances: HashMap<[u32; 2], i32> = HashMap::new();
    for [from, to] in mesh.triangles.iter().copied().flat_map(edges) {
        *balances.entry([from.min(to), from.max(to)]).or_default() += if from < to { 1 } else { -1 };
    }
    balances.values().all(|&balance| balance == 0)
}

/// A shell that faces the other way is a cavity or a slip, which takes a closer look.
fn faces_one_way(mesh: &Mesh) -> bool {
    let outward: Vec<bool> = mesh.components().iter().map(|shell| shell.volume() > 0.0).collect();
    !(outward.contains(&true) && outward.contains(&false))
}

/// Joins the vertices on the two sides of a crack. None moves by over a third of a rim edge of its own.
fn with_rims_welded(mesh: &Mesh, gap: f64) -> Mesh {
    let mut tolerances = vec![None; mesh.vertices.len()];
    for edge in rim_edges(&mesh.triangles) {
        let length = norm(sub(mesh.vertices[edge[0] as usize], mesh.vertices[edge[1] as usize]));
        for vertex in edge {
            let tolerance: &mut f64 = tolerances[vertex as usize].get_or_insert(gap);
            *tolerance = tolerance.min(length / 3.0);
        }
    }
    let mut mesh = welded(mesh, gap, |vertex| tolerances[vertex]);
    mesh.triangles = distinct(&mesh.triangles);
    mesh
}
