//! A surface of triangles.

use crate::linalg::disjoint::DisjointSets;
use crate::linalg::vector::{Point, add, cross, dot, norm, perpendiculars, scale, sub, unit};
use crate::parallel::simd::largest;
use std::collections::{BTreeMap, HashMap, HashSet};

/// Triangles run counter-clockwise seen from outside.
#[derive(Clone, Default)]
pub struct Mesh {
    pub vertices: Vec<Point>,
    pub triangles: Vec<[u32; 3]>,
}

pub fn edges([a, b, c]: [u32; 3]) -> [[u32; 2]; 3] {
    [[a, b], [b, c], [c, a]]
}

impl Mesh {
    /// Some triangles, with only the vertices that they use.
    pub fn of_triangles(vertices: &[Point], triangles: &[[u32; 3]]) -> Self {
        let mut mesh = Self::default();
        let mut numbers = HashMap::new();
        let mut renumber = |vertex: u32| {
            *numbers
                .entry(vertex)
                .or_insert_with(|| mesh.push_vertex(vertices[vertex as usize]))
        };
        mesh.triangles = triangles.iter().map(|triangle| triangle.map(&mut renumber)).collect();
        mesh
    }

    /// The sets of triangles that hang together. The wall of a cavity is one, of negative volume.
    pub fn components(&self) -> Vec<Self> {
        let mut sets = DisjointSets::new(self.vertices.len());
        for &[a, b, c] in &self.triangles {
            sets.join(a, b);
            sets.join(a, c);
        }
        let (mut components, mut numbers) = (BTreeMap::<u32, Self>::new(), vec![None; self.vertices.len()]);
        for triangle in &self.triangles {
            let own = components.entry(sets.find(triangle[0])).or_default();
            let renumbered = triangle.map(|vertex| {
                *numbers[vertex as usize].get_or_insert_with(|| own.push_vertex(self.vertices[vertex as usize]))
            });
            own.triangles.push(renumbered);
        }
        components.into_values().collect()
    }

    /// The components that face outward, and the others.
    pub fn bodies_and_cavities(&self) -> (Vec<Self>, Vec<Self>) {
        self.components().into_iter().partition(|shell| shell.volume() > 0.0)
    }

    pub fn append(&mut self, other: &Self) {
        let first = self.vertices.len() as u32;
        self.vertices.extend(&other.vertices);
        self.triangles.extend(
            other
                .triangles
                .iter()
                .map(|triangle| triangle.map(|vertex| first + vertex)),
        );
    }

    pub fn corners(&self, triangle: [u32; 3]) -> [Point; 3] {
        triangle.map(|vertex| self.vertices[vertex as usize])
    }

    /// The outward normal, twice as long as the triangle's area.
    pub fn normal(&self, triangle: [u32; 3]) -> Point {
        let [a, b, c] = self.corners(triangle);
        cross(sub(b, a), sub(c, a))
    }

    pub fn volume(&self) -> f64 {
        let cone = |&triangle: &[u32; 3]| dot(sub(self.corners(triangle)[0], self.vertices[0]), self.normal(triangle));
        self.triangles.iter().map(cone).sum::<f64>() / 6.0
    }

    /// Each triangle counts by its angle at the vertex, so that the way a face is cut up does not show.
    pub fn vertex_normals(&self) -> Vec<Point> {
        let mut normals = vec![[0.0; 3]; self.vertices.len()];
        for &triangle in &self.triangles {
            let (normal, corners) = (self.normal(triangle), self.corners(triangle));
            for (n, vertex) in triangle.into_iter().enumerate() {
                let angle = norm(normal).atan2(dot(
                    sub(corners[(n + 1) % 3], corners[n]),
                    sub(corners[(n + 2) % 3], corners[n]),
                ));
                normals[vertex as usize] = add(normals[vertex as usize], scale(unit(normal), angle));
            }
        }
        normals.into_iter().map(unit).collect()
    }

    /// Normals for shading a triangle: the vertices', but its own at a sharp edge and on a plane of the grid.
    pub fn corner_normals(&self, triangle: [u32; 3], vertex_normals: &[Point]) -> [Point; 3] {
        let face = unit(self.normal(triangle));
        triangle.map(|vertex| {
            Some(vertex_normals[vertex as usize])
                .filter(|&normal| dot(normal, face) > 0.75 && largest(&face) < 1.0 - 1e-9)
                .unwrap_or(face)
        })
    }

    pub fn push_vertex(&mut self, point: Point) -> u32 {
        self.vertices.push(point);
        self.vertices.len() as u32 - 1
    }

    /// Adds a closed body of revolution about the line from `from` to `to`. Each of `rings` is a share of the way and
    /// a radius; its section is a polygon with the area of that circle.
    pub fn revolve(&mut self, from: Point, to: Point, rings: &[[f64; 2]], sides: u32) {
        let along = sub(to, from);
        let angle = std::f64::consts::TAU / f64::from(sides);
        let [u, v] = perpendiculars(unit(along));
        let widen = (angle / angle.sin()).sqrt();
        let [start, end] = [from, to].map(|point| self.push_vertex(point));
        let at = |ring: usize, side: u32| end + 1 + ring as u32 * sides + side % sides;
        for (ring, &[share, radius]) in rings.iter().enumerate() {
            for side in 0..sides {
                let (sin, cos) = (angle * f64::from(side)).sin_cos();
                self.push_vertex(add(
                    add(from, scale(along, share)),
                    scale(add(scale(u, cos), scale(v, sin)), radius * widen),
                ));
                let a = at(ring, side);
                let b = at(ring, side + 1);
                match ring.checked_sub(1) {
                    None => self.triangles.push([start, b, a]),
                    Some(before) => self
                        .triangles
                        .extend([[at(before, side), at(before, side + 1), b], [at(before, side), b, a]]),
                }
                self.triangles.extend((ring + 1 == rings.len()).then_some([end, a, b]));
            }
        }
    }

    pub fn rod(&mut self, from: Point, to: Point, radius: f64) {
        self.revolve(from, to, &[[0.0, radius], [1.0, radius]], 12);
    }

    pub fn ball(&mut self, centre: Point, radius: f64) {
        self.sphere(centre, radius, 14);
    }

    pub fn sphere(&mut self, centre: Point, radius: f64, sides: u32) {
        let bands = sides / 2 + 1;
        let angles = (1..bands).map(|n| (f64::from(n) * std::f64::consts::PI / f64::from(bands)).sin_cos());
        let rings: Vec<_> = angles.map(|(sin, cos)| [0.5 - 0.5 * cos, radius * sin]).collect();
        self.revolve(
            sub(centre, [0.0, 0.0, radius]),
            add(centre, [0.0, 0.0, radius]),
            &rings,
            sides,
        );
    }

    pub fn cuboid([low, high]: [Point; 2]) -> Self {
        let sides = [
            [0, 2, 3, 1],
            [4, 5, 7, 6],
            [0, 1, 5, 4],
            [2, 6, 7, 3],
            [0, 4, 6, 2],
            [1, 3, 7, 5],
        ];
        Self {
            vertices: (0..8)
                .map(|n| std::array::from_fn(|a| if n >> a & 1 == 1 { high[a] } else { low[a] }))
                .collect(),
            triangles: sides
                .into_iter()
                .flat_map(|[a, b, c, d]| [[a, b, c], [a, c, d]])
                .collect(),
        }
    }

    /// The length under which f32 cannot tell two of its vertices apart.
    pub fn single_precision(&self) -> f64 {
        2.5e-7 * largest(self.vertices.as_flattened())
    }

    /// Moves vertices that would be one in f32 a little inward. An STL joins triangles by their corners' coordinates
    /// alone, so such a pair would make an edge of four triangles.
    pub fn separate_vertices(&mut self) {
        let step = self.single_precision();
        let mut taken = HashSet::new();
        for (normal, point) in self.vertex_normals().into_iter().zip(&mut self.vertices) {
            let inward = if norm(normal) > 0.5 {
                scale(normal, -step)
            } else {
                [step; 3]
            };
            let bin = |point: Point| point.map(|v| (v / (2.0 * step)).floor() as i32);
            let around = |point: Point| {
                (0..8).map(move |corner| {
                    bin(add(
                        point,
                        [1, 2, 4].map(|bit| if corner & bit == 0 { -step } else { step }),
                    ))
                })
            };
            while step > 0.0 && around(*point).any(|key| taken.contains(&key)) {
                *point = add(*point, inward);
            }
            taken.insert(bin(*point));
        }
    }
}
