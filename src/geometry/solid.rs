//! A closed triangle surface, and which points it encloses.

use super::grid::boxed;
use super::mesh::Mesh;
use crate::linalg::lists::Lists;
use crate::linalg::vector::{Point, add, bounds, cross, dot, sub};
use std::collections::HashSet;

pub struct Solid {
    /// Closed, and facing one way within each shell. Overlapping shells form their union.
    pub mesh: Mesh,
    pub bounds: [Point; 2],
    /// The triangles over each square of a grid in x and y.
    bins: Lists,
    side: usize,
}

impl Solid {
    pub fn new(mesh: Mesh) -> Self {
        let [low, high] = bounds(mesh.vertices.iter().copied());
        let boxes: Vec<_> = mesh
            .triangles
            .iter()
            .map(|&triangle| bounds(mesh.corners(triangle)))
            .collect();
        // Long thin triangles cover many bins; a coarser grid bounds the memory.
        let share = |[from, to]: &[Point; 2]| (0..2).map(|a| (to[a] - from[a]) / (high[a] - low[a])).product::<f64>();
        let cover: f64 = boxes.iter().map(share).sum();
        let side = ((boxes.len() as f64).min(3e7 / cover.max(1.0)).sqrt() as usize).clamp(1, 512);
        let covered = |(number, corners): (u32, &[Point; 2])| {
            let [from, to] = corners.map(|corner| bin([low, high], side, corner));
            boxed([0..1, from[0]..to[0] + 1, from[1]..to[1] + 1]).map(move |[_, i, j]| (i * side + j, number))
        };
        Self {
            mesh,
            bounds: [low, high],
            bins: Lists::new(side * side, (0..).zip(&boxes).flat_map(covered)),
            side,
        }
    }

    /// What flat triangles cover in the xy plane, for a 2D problem. A ray along z meets only the lid of that prism.
    pub fn of_sheet(triangles: &[[Point; 3]]) -> Self {
        let mut lid = Mesh::default();
        let mut seen = HashSet::new();
        for triangle in triangles {
            // A second facing would cancel the first.
            let mut corners = triangle.map(|[x, y, _]| [x.to_bits(), y.to_bits()]);
            corners.sort_unstable();
            if seen.insert(corners) {
                let vertices = triangle.map(|[x, y, _]| lid.push_vertex([x, y, 1e30]));
                lid.triangles.push(vertices);
            }
        }
        let mut solid = Self::new(lid);
        solid.bounds[0][2] = -solid.bounds[1][2];
        solid
    }

    /// Whether a point is enclosed, or within about `margin` of being so. A negative margin asks for that much room.
    pub fn contains(&self, point: Point, margin: f64) -> bool {
        let mut probes = (0..8).map(|corner| {
            add(
                point,
                [1, 2, 4].map(|bit| if corner & bit == 0 { margin } else { -margin }),
            )
        });
        match margin {
            0.0 => self.encloses(point),
            ..0.0 => probes.all(|probe| self.encloses(probe)),
            _ => probes.any(|probe| self.encloses(probe)),
        }
    }

    /// Counts the crossings of a ray along z. Which way the surface faces does not matter.
    fn encloses(&self, point: Point) -> bool {
        if (0..3).any(|a| point[a] < self.bounds[0][a] || point[a] > self.bounds[1][a]) {
            return false;
        }
        let [i, j] = bin(self.bounds, self.side, point);
        let mut winding = 0;
        for &number in self.bins.of(i * self.side + j) {
            let [a, b, c] = self
                .mesh
                .corners(self.mesh.triangles[number as usize])
                .map(|corner| sub(corner, point));
            let sides = [left_of(a, b), left_of(b, c), left_of(c, a)];
            if sides[0] == sides[1]
                && sides[1] == sides[2]
                && f64::from(sides[0]) * dot(cross(sub(b, a), sub(c, a)), a) > 0.0
            {
                winding += sides[0];
            }
        }
        winding != 0
    }
}

fn bin([low, high]: [Point; 2], side: usize, point: Point) -> [usize; 2] {
    [0, 1].map(|a| (((point[a] - low[a]) / (high[a] - low[a]) * side as f64) as usize).min(side - 1))
}

/// The side of an edge that the origin lies on. A tie goes opposite ways for the two directions of the edge, so a
/// ray through an edge or a corner crosses exactly one of the triangles there.
fn left_of(a: Point, b: Point) -> i32 {
    [a[0] * b[1] - a[1] * b[0], a[1] - b[1], b[0] - a[0]]
        .into_iter()
        .find(|&value| value != 0.0)
        .map_or(0, |value| value.signum() as i32)
}
