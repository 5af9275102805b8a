//! The shapes and the contour of a 3D part, as solids to cut with each other.

use super::boolean::Csg;
use super::contour::contour;
use super::exact::{Region, Sampled, box_corners, sides};
use super::grid::Grid;
use super::mesh::Mesh;
use super::shape::Shape;
use super::surface::smooth_for_booleans;
use manifold_rust::types::OpType;
use std::f64::consts::PI;

/// A vertex within the first share of a cell of the domain's boundary is put the second share outside it.
const AT_BOUNDARY: [f64; 2] = [1e-3, 1e-2];

impl Region for Csg {
    fn of_domain(grid: &Grid) -> Self {
        Self::new(&Mesh::cuboid(grid.bounds()))
    }

    fn of_shape(grid: &Grid, shape: &Shape) -> Self {
        let mut mesh = Mesh::default();
        match *shape.without_surface() {
            Shape::Sphere { centre, radius } => mesh.sphere(
                centre,
                radius / (PI / f64::from(sides(grid, radius))).cos().powi(2),
                sides(grid, radius),
            ),
            Shape::Cylinder { from, to, radius } => {
                let angle = 2.0 * PI / f64::from(sides(grid, radius));
                // Undoes the widening to the circle's area.
                let radius_given = radius / (0.5 * angle).cos() / (angle / angle.sin()).sqrt();
                mesh.revolve(
                    from,
                    to,
                    &[[0.0, radius_given], [1.0, radius_given]],
                    sides(grid, radius),
                );
            }
            Shape::Mesh { ref solid, .. } => return Csg::of_any(&solid.mesh),
            _ => mesh = Mesh::cuboid(box_corners(grid, shape)),
        }
        Csg::new(&mesh)
    }

    fn of_contour(_: &Grid, field: &dyn Sampled, level: f64) -> Self {
        let padded = field.padded_grid();
        let mut mesh = contour(&padded, |plane, to| field.padded_plane(plane, to), level);
        smooth_for_booleans(&padded, &mut mesh);
        Self::new(&mesh)
    }

    fn opened(self, grid: &Grid) -> Self {
        let [low, high] = grid.bounds();
        let moved = |value: f64, a: usize| {
            let sides = [(low[a], -grid.spacing[a]), (high[a], grid.spacing[a])];
            let near = sides
                .into_iter()
                .find(|side| (value - side.0).abs() < AT_BOUNDARY[0] * grid.spacing[a]);
            near.map_or(value, |(plane, outward)| plane + AT_BOUNDARY[1] * outward)
        };
        self.warped(|point| [0, 1, 2].map(|a| moved(point[a], a)))
    }

    fn all(regions: Vec<Self>) -> Self {
        Self::union(regions)
    }

    fn combined(&self, other: &Self, operation: OpType) -> Self {
        self.boolean(other, operation)
    }

    fn surface(self, grid: &Grid) -> Option<Mesh> {
        self.mesh((1e-4 * grid.smallest_spacing()).max(Mesh::cuboid(grid.bounds()).single_precision()))
    }
}
