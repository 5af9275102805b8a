//! Cuts the contour of a design to the exact shapes of its domain, voids and solid regions.
//!
//! The field is carried on past each such boundary, so that its contour crosses it cleanly. Booleans with the shapes
//! then put the boundary where it belongs.

use super::design::ZoneShapes;
use super::grid::Grid;
use super::mesh::Mesh;
use super::shape::Shape;
use crate::linalg::vector::Point;
use manifold_rust::types::OpType;

/// Values at the centres of some cells, which reach past the domain so that a contour crosses its planes cleanly.
pub trait Sampled {
    fn padded_grid(&self) -> Grid;
    /// Adds the values of one x-plane.
    fn padded_plane(&self, plane: usize, to: &mut Vec<f64>);
}

/// A solid in 3D, or an area in 2D.
pub trait Region: Sized {
    fn of_domain(grid: &Grid) -> Self;
    /// Round shapes become polygons or polyhedra around them, so that a hole is never too small.
    fn of_shape(grid: &Grid, shape: &Shape) -> Self;
    fn of_contour(grid: &Grid, field: &dyn Sampled, level: f64) -> Self;
    /// Carries holes past the domain's boundary where they end on it. They would keep a skin of no thickness there.
    fn opened(self, _: &Grid) -> Self {
        self
    }
    fn all(regions: Vec<Self>) -> Self;
    fn combined(&self, other: &Self, operation: OpType) -> Self;
    /// In 2D, that of a plate. None if a boolean has failed.
    fn surface(self, grid: &Grid) -> Option<Mesh>;
}

pub struct ExactShapes<'a, R> {
    grid: &'a Grid,
    /// In the order in which they act.
    cuts: Vec<(R, OpType)>,
}

impl<'a, R: Region> ExactShapes<'a, R> {
    pub fn new(grid: &'a Grid, shapes: &ZoneShapes) -> Self {
        let layers = [
            (shapes.outline.as_slice(), OpType::Intersect),
            (&shapes.void, OpType::Subtract),
            (&shapes.solid, OpType::Add),
        ];
        let given = layers.into_iter().filter(|layer| !layer.0.is_empty());
        let cuts = given.map(|(shapes, operation)| match operation {
            OpType::Subtract => (united::<R>(grid, shapes).opened(grid), operation),
            _ => (united(grid, shapes), operation),
        });
        Self {
            grid,
            cuts: cuts.chain([(R::of_domain(grid), OpType::Intersect)]).collect(),
        }
    }

    /// All that may hold material.
    pub fn full(&self) -> Option<Mesh> {
        self.cut(everywhere(self.grid))
    }

    pub fn cut(&self, body: R) -> Option<Mesh> {
        let apply = |body: R, (shape, operation): &(R, OpType)| body.combined(shape, *operation);
        self.cuts.iter().fold(body, apply).surface(self.grid)
    }
}

/// The domain, and two cells around it.
fn everywhere<R: Region>(grid: &Grid) -> R {
    R::of_shape(grid, &Shape::Box([[f64::NEG_INFINITY, f64::INFINITY]; 3]))
}

fn united<R: Region>(grid: &Grid, shapes: &[Shape]) -> R {
    R::all(shapes.iter().map(|shape| R::of_shape(grid, shape)).collect())
}

/// Of some shapes, as far as they lie within two cells of the domain.
pub fn surface_near<R: Region>(grid: &Grid, shapes: &[Shape]) -> Option<Mesh> {
    let within = united::<R>(grid, shapes).combined(&everywhere(grid), OpType::Intersect);
    within.surface(grid)
}

/// How many sides stand for a circle. Each kink raises the stress by about its angle, and in 2D sides cost least.
pub fn sides(grid: &Grid, radius: f64) -> u32 {
    (if grid.dim == 2 { 12 } else { 8 }) * ((7.0 * (radius / grid.smallest_spacing()).sqrt()) as u32).clamp(12, 48)
}

/// A side on the domain's boundary is moved well outside, and a single value stands for its layer of cells.
pub fn box_corners(grid: &Grid, shape: &Shape) -> [Point; 2] {
    let (extent, in_cells) = (shape.extent(), shape.extent_in_cells(grid));
    [0, 1].map(|end| {
        std::array::from_fn(|a| {
            let outward = if end == 0 { -1.0 } else { 1.0 };
            let widening = if extent[a][0] == extent[a][1] {
                0.5 * outward
            } else {
                0.0
            };
            let boundary = (end * grid.cells[a]) as f64;
            if outward * (in_cells[a][end] + widening - boundary) > -1e-3 {
                grid.origin[a] + (boundary + 2.0 * outward) * grid.spacing[a]
            } else {
                extent[a][end] + widening * grid.spacing[a]
            }
        })
    })
}
