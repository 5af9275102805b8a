//! A surface, packed for `viewer.js`.

use crate::geometry::mesh::Mesh;
use crate::linalg::vector::{add, bounds, norm, scale, sub};
use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use std::collections::HashMap;

/// Vertices with normals, and triangles, in base64. Vertices are split at sharp edges, and a large
/// surface is thinned by merging those that share a small box.
pub fn packed(mesh: &Mesh) -> [String; 2] {
    const MOST_TRIANGLES: f64 = 400_000.0;
    let [low, high] = bounds(mesh.vertices.iter().copied());
    let centre = scale(add(low, high), 0.5);
    let radius = 0.5 * norm(sub(high, low));
    let normals = mesh.vertex_normals();
    let area: f64 = mesh.triangles.iter().map(|&triangle| norm(mesh.normal(triangle))).sum();
    let grain = if mesh.triangles.len() as f64 > MOST_TRIANGLES {
        (1.5 * area / MOST_TRIANGLES).sqrt()
    } else {
        radius / 32767.0
    };
    let mut places = HashMap::new();
    let mut numbers = HashMap::new();
    let mut vertices = Vec::new();
    let mut triangles = Vec::new();
    for &triangle in &mesh.triangles {
        let corners = mesh.corners(triangle).map(|point| {
            let relative = sub(point, centre);
            *places
                .entry(relative.map(|v| (v / grain).round() as i32))
                .or_insert(relative.map(|v| (32767.0 * v / radius) as i16))
        });
        if corners[0] == corners[1] || corners[1] == corners[2] || corners[2] == corners[0] {
            continue;
        }
        for (corner, normal) in corners.into_iter().zip(mesh.corner_normals(triangle, &normals)) {
            let number = numbers
                .entry((corner, normal.map(|v| (2.0 * v).round() as i8)))
                .or_insert_with(|| {
                    vertices.push([corner, normal.map(|v| (32767.0 * v) as i16)]);
                    vertices.len() as u32 - 1
                });
            triangles.push(*number);
        }
    }
    [
        bytemuck::cast_slice::<_, u8>(&vertices),
        bytemuck::cast_slice(&triangles),
    ]
    .map(|bytes| STANDARD.encode(bytes))
}
