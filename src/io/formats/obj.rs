//! Wavefront OBJ, which keeps coordinates in full precision.

use crate::geometry::patch::Patch;
use crate::linalg::vector::Point;
use std::collections::HashMap;

/// The statements of one patch. They count its vertices from the end, so the texts of several can be joined.
pub fn statements(patch: &Patch) -> String {
    let (mut numbers, mut text) = (HashMap::new(), String::new());
    for corner in patch.corners() {
        let next = numbers.len();
        numbers.entry(corner.map(f64::to_bits)).or_insert_with(|| {
            text += &format!("v {:?} {:?} {:?}\n", corner[0], corner[1], corner[2]);
            next
        });
    }
    let mut add = |kind: &str, corners: &[Point]| {
        text += kind;
        corners
            .iter()
            .for_each(|corner| text += &format!(" -{}", numbers.len() - numbers[&corner.map(f64::to_bits)]));
        text += "\n";
    };
    patch.triangles.iter().for_each(|corners| add("f", corners));
    patch.lines.iter().for_each(|ends| add("l", ends));
    patch.points.iter().for_each(|&point| add("p", &[point]));
    text
}
