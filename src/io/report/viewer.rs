//! The part with its loads and supports, packed for `viewer.js`.

use super::colouring::{Colouring, place_on_grid};
use crate::geometry::cut_sheet::top_face;
use crate::geometry::design::PhysicalDesign;
use crate::geometry::mesh::Mesh;
use crate::io::picture::glyphs::glyphs;
use crate::io::results::Results;
use crate::io::solid::struts;
use crate::linalg::vector::{Point, add, bounds, norm, scale, sub};
use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use serde_json::{Value, json};
use std::borrow::Cow;
use std::collections::HashMap;

/// What the viewer shows, as JSON that holds none of the user's text, and the cases that its legend names.
pub fn scene(results: &Results) -> (Value, Vec<usize>) {
    let fields = results.part_fields;
    let (part, places, colouring) = match results.physical {
        PhysicalDesign::Grid(grid, densities) => {
            let part = match results.part {
                Some(part) if grid.dim == 3 => Cow::Borrowed(part),
                plate => Cow::Owned(plate.map(top_face).unwrap_or_default()),
            };
            let places = part.vertices.iter().map(|&point| place_on_grid(grid, point)).collect();
            (
                part,
                places,
                fields.map(|fields| Colouring::of_grid(grid, densities, fields, results.part_envelope)),
            )
        }
        PhysicalDesign::Bars(bars, areas) => {
            let (part, places) = struts::to_draw(bars, areas);
            let places: Vec<Point> = places.into_iter().map(|place| [place, 0.0, 0.0]).collect();
            (
                Cow::Owned(part),
                places,
                fields.map(|fields| Colouring::of_bars(bars, fields, results.part_envelope)),
            )
        }
    };
    if part.triangles.is_empty() {
        return (Value::Null, Vec::new());
    }
    let space = results.model.space();
    let glyphs = glyphs(&space, results.model.loads());
    let frame = bounds(
        glyphs
            .iter()
            .flat_map(|glyphs| &glyphs.mesh.vertices)
            .chain(&part.vertices)
            .copied(),
    );
    let shown = glyphs.iter().filter(|glyphs| !glyphs.mesh.triangles.is_empty());
    let symbols = shown.map(
        |glyphs| json!({ "name": glyphs.name, "colour": glyphs.colour, "surface": packed(&glyphs.mesh, &[], frame) }),
    );
    let named = colouring.as_ref().map_or(Vec::new(), Colouring::named_cases);
    let table = colouring.map(|colouring| {
        let (tops, entries) = colouring.scaled(&named);
        json!({ "shape": colouring.shape, "tops": tops, "entries": STANDARD.encode(entries) })
    });
    (
        json!({ "flat": results.model.loads().dim == 2, "part": packed(&part, &places, frame), "symbols": symbols.collect::<Vec<_>>(), "table": table }),
        named,
    )
}

/// Vertices with normals, their places in the table of colours, and triangles, in base64. Vertices are split at sharp
/// edges, and a large surface is thinned by merging those that share a small box.
fn packed(mesh: &Mesh, in_table: &[Point], [low, high]: [Point; 2]) -> Value {
    const MOST_TRIANGLES: f64 = 400_000.0;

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
    let (mut triangles, mut table_places) = (Vec::new(), Vec::new());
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
        for ((corner, normal), vertex) in corners
            .into_iter()
            .zip(mesh.corner_normals(triangle, &normals))
            .zip(triangle)
        {
            let place = in_table.get(vertex as usize).map(|place| place.map(|v| v as f32));
            let number = numbers
                .entry((
                    corner,
                    normal.map(|v| (2.0 * v).round() as i8),
                    place.map(|place| place[0] as u32 / 2),
                ))
                .or_insert_with(|| {
                    table_places.extend(place);
                    vertices.push([corner, normal.map(|v| (32767.0 * v) as i16)]);
                    vertices.len() as u32 - 1
                });
            triangles.push(*number);
        }
    }

    let [vertices, places, triangles] = [
        bytemuck::cast_slice::<_, u8>(&vertices),
        bytemuck::cast_slice(&table_places),
        bytemuck::cast_slice(&triangles),
    ]
    .map(|bytes| STANDARD.encode(bytes));
    json!({ "vertices": vertices, "places": places, "triangles": triangles })
}
