//! The sharp hollow edges that a problem's own shapes give a solid.

use super::design::ZoneShapes;
use super::grid::Grid;
use super::mesh::{Mesh, edges};
use crate::linalg::vector::{Point, add, cross, dot, norm, scale, sub, unit};
use rayon::prelude::*;
use std::collections::HashMap;

/// The cosine of 35°. Faces that meet at a smaller angle stand for a round surface.
const SHARP: f64 = 0.82;
/// A face lies on a shape if it is within this share of a cell.
const ON_SHAPE: f64 = 0.05;

/// Points along the sharp hollow edges between two faces that both lie on the problem's shapes, each with the
/// direction that leads away from both faces.
pub fn on_shapes(grid: &Grid, shapes: &ZoneShapes, mesh: &Mesh) -> Vec<(Point, Point)> {
    let flat = |[x, y, z]: Point| [x, y, if grid.dim == 3 { z } else { 0.0 }];
    let is_on_shape = |&triangle: &[u32; 3]| {
        let centre = scale(mesh.corners(triangle).into_iter().fold([0.0; 3], add), 1.0 / 3.0);
        let step = scale(unit(mesh.normal(triangle)), ON_SHAPE * grid.smallest_spacing());
        let [outside, inside] = [add(centre, step), sub(centre, step)].map(flat);
        let is_solid = |point: Point| shapes.solid.iter().any(|shape| shape.contains(point, 0.0));
        !shapes.allows(outside) || is_solid(inside) && !is_solid(outside)
    };
    let on_shapes: Vec<[u32; 3]> = mesh.triangles.par_iter().copied().filter(is_on_shape).collect();
    let (mut normals, mut points) = (HashMap::new(), Vec::new());
    for triangle in on_shapes {
        let normal = unit(mesh.normal(triangle));
        for [from, to] in edges(triangle) {
            let Some(other) = normals.remove(&[to, from]) else {
                normals.insert([from, to], normal);
                continue;
            };
            let [from, to] = [from, to].map(|vertex| mesh.vertices[vertex as usize]);
            let along = sub(to, from);
            if dot(normal, other) < SHARP && dot(cross(normal, other), along) < 0.0 {
                let steps = (2.0 * norm(flat(along)) / grid.smallest_spacing()).ceil().max(1.0);
                let point = |step: usize| flat(add(from, scale(along, step as f64 / steps)));
                points.extend((0..=steps as usize).map(|step| (point(step), unit(add(normal, other)))));
            }
        }
    }
    points
}
