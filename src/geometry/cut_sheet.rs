//! The shapes and the contour of a 2D part, as areas to cut with each other, and the plate that they make.

use super::boolean::Csg;
use super::contour::{contour, cycles};
use super::exact::{Region, Sampled, box_corners, sides};
use super::grid::Grid;
use super::mesh::Mesh;
use super::shape::Shape;
use crate::linalg::vector::{Point, add, cross, norm, scale, sub, unit};
use manifold_rust::cross_section::CrossSection;
use manifold_rust::linalg::Vec2;
use manifold_rust::types::OpType;
use std::collections::BTreeMap;
use std::f64::consts::TAU;

/// A hole of less than this share of a cell is closed. It would triple the stress, and the steps cannot see it.
const PIT: f64 = 0.5;

/// Counted in cells from the grid's origin, because the booleans round to a fixed number of decimals.
pub struct Area(CrossSection);

impl Area {
    /// What lies to the left of some loops.
    fn new(grid: &Grid, loops: impl IntoIterator<Item = Vec<Point>>) -> Self {
        let in_cells = |point: Point| {
            let [x, y, _] = grid.in_cells(point);
            Vec2::new(x, y)
        };
        let polygons = loops
            .into_iter()
            .map(|points| points.into_iter().map(in_cells).collect());
        Self(CrossSection::new(polygons.collect()))
    }

    /// What triangles cover, seen along z.
    pub fn under(grid: &Grid, mesh: &Mesh, offset: Point) -> Self {
        let leftward = |&triangle: &[u32; 3]| {
            let [a, b, c] = mesh.corners(triangle).map(|[x, y, _]| add([x, y, 0.0], offset));
            if cross(sub(b, a), sub(c, a))[2] > 0.0 {
                vec![a, b, c]
            } else {
                vec![a, c, b]
            }
        };
        Self::new(grid, mesh.triangles.iter().map(leftward))
    }
}

fn rectangle([[x0, y0, _], [x1, y1, _]]: [Point; 2]) -> Vec<Point> {
    vec![[x0, y0, 0.0], [x1, y0, 0.0], [x1, y1, 0.0], [x0, y1, 0.0]]
}

impl Region for Area {
    fn of_domain(grid: &Grid) -> Self {
        Self::new(grid, [rectangle(grid.bounds())])
    }

    fn of_shape(grid: &Grid, shape: &Shape) -> Self {
        let polygon = match *shape.without_surface() {
            Shape::Sphere { centre, radius } => {
                let sides = sides(grid, radius);
                let angle = TAU / f64::from(sides);
                let corner = |n: u32| {
                    let (sin, cos) = (angle * (f64::from(n) + 0.5)).sin_cos();
                    add(centre, scale([cos, sin, 0.0], radius / (0.5 * angle).cos()))
                };
                (0..sides).map(corner).collect()
            }
            Shape::Cylinder { from, to, radius } => {
                let left = scale(unit(cross([0.0, 0.0, 1.0], sub(to, from))), radius);
                vec![sub(from, left), sub(to, left), add(to, left), add(from, left)]
            }
            Shape::Mesh { ref solid, offset } => return Self::under(grid, &solid.mesh, offset),
            _ => rectangle(box_corners(grid, shape)),
        };
        Self::new(grid, [polygon])
    }

    /// The middle section of the contour of one layer of cells.
    fn of_contour(grid: &Grid, field: &dyn Sampled, level: f64) -> Self {
        let mut layer = Grid {
            dim: 3,
            ..field.padded_grid()
        };
        (layer.origin[2], layer.spacing[2]) = (-0.5, 1.0);
        let mesh = contour(&layer, |plane, to| field.padded_plane(plane, to), level);
        let is_pit = |points: &Vec<Point>| (-PIT * grid.spacing[0] * grid.spacing[1]..0.0).contains(&area(points));
        let loops = loops_at(&mesh, 0.0).into_iter().filter(|points| !is_pit(points));
        Self::new(grid, loops.map(|points| smoothed(&field.padded_grid(), &points)))
    }

    fn all(regions: Vec<Self>) -> Self {
        let sections: Vec<_> = regions.into_iter().map(|area| area.0).collect();
        Self(CrossSection::batch_boolean(&sections, OpType::Add))
    }

    fn combined(&self, other: &Self, operation: OpType) -> Self {
        Self(CrossSection::batch_boolean(
            &[self.0.clone(), other.0.clone()],
            operation,
        ))
    }

    fn surface(self, grid: &Grid) -> Option<Mesh> {
        let tolerance = 1e-4f64.max(Mesh::cuboid(grid.bounds()).single_precision() / grid.smallest_spacing());
        let polygons = self.0.simplify(tolerance).to_polygons();
        if polygons.is_empty() {
            return Some(Mesh::default());
        }
        let mut plate = Csg::prism(&polygons).unsimplified()?;
        for point in &mut plate.vertices {
            let [x, y, _] = grid.point(*point);
            *point = [x, y, point[2] * grid.spacing[2]];
        }
        Some(plate)
    }
}

/// To the left of a loop, and so negative for a hole.
pub fn area(points: &[Point]) -> f64 {
    let sides = points
        .windows(2)
        .map(|side| cross(sub(side[0], points[0]), sub(side[1], points[0]))[2]);
    0.5 * sides.sum::<f64>()
}

/// The top of a plate, laid at z = 0 to be drawn.
pub fn top_face(plate: &Mesh) -> Mesh {
    let is_up = |triangle: &[u32; 3]| unit(plate.normal(*triangle))[2] > 0.5;
    let triangles: Vec<_> = plate.triangles.iter().copied().filter(is_up).collect();
    let mut face = Mesh::of_triangles(&plate.vertices, &triangles);
    face.vertices.iter_mut().for_each(|point| point[2] = 0.0);
    face
}

/// The edges at a height that have a wall above them, with the material on their left.
pub fn loops_at(mesh: &Mesh, height: f64) -> Vec<Vec<Point>> {
    let z = |vertex: u32| mesh.vertices[vertex as usize][2];
    let turns = mesh
        .triangles
        .iter()
        .flat_map(|&[a, b, c]| [[a, b, c], [b, c, a], [c, a, b]]);
    let mut next: BTreeMap<u32, u32> = turns
        .filter(|&[a, b, c]| z(a) == height && z(b) == height && z(c) > height)
        .map(|[a, b, _]| (a, b))
        .collect();
    let points = |cycle: Vec<u32>| cycle.into_iter().map(|vertex| mesh.vertices[vertex as usize]).collect();
    cycles(&mut next).into_iter().map(points).collect()
}

/// A contour gets a point every so many cells, and so many passes of smoothing. They take out the waves of up to four
/// cells in length that the grid leaves in it, each of which would raise the stress by several percent.
const SPACING: f64 = 0.7;
const SMOOTHINGS: usize = 20;

/// Points at about this `distance` along a loop.
fn spaced_evenly(points: &[Point], distance: f64) -> Vec<Point> {
    let sides = || {
        points
            .iter()
            .zip(points.iter().cycle().skip(1))
            .map(|(&from, &to)| (from, sub(to, from)))
    };
    let length: f64 = sides().map(|side| norm(side.1)).sum();
    let count = ((length / distance).round() as usize).max(8);
    let (mut even, mut passed) = (Vec::with_capacity(count), 0.0);
    for (from, along) in sides().filter(|side| norm(side.1) > 0.0) {
        while even.len() < count && length * even.len() as f64 / count as f64 <= passed + norm(along) {
            let share = (length * even.len() as f64 / count as f64 - passed) / norm(along);
            even.push(add(from, scale(along, share)));
        }
        passed += norm(along);
    }
    even
}

/// Taubin's smoothing, as in 3D. Then each corner is cut off, which halves the kinks that would raise the stress.
fn smoothed(grid: &Grid, points: &[Point]) -> Vec<Point> {
    let mut points = spaced_evenly(points, SPACING * grid.smallest_spacing());
    let count = points.len();
    let toward = |from: Point, to: Point, share: f64| add(from, scale(sub(to, from), share));
    for pull in [0.5, -0.52].repeat(SMOOTHINGS) {
        let middle = |n: usize| toward(points[(n + count - 1) % count], points[(n + 1) % count], 0.5);
        points = (0..count).map(|n| toward(points[n], middle(n), pull)).collect();
    }
    let quarters = |n: usize| [0.25, 0.75].map(|share| toward(points[n], points[(n + 1) % count], share));
    (0..count).flat_map(quarters).collect()
}
