//! The faces of cells that bound the material.

use super::grid::{Grid, Zone, boxed, flatten};
use super::shape::{Shape, describe_domain};
use crate::linalg::vector::Point;

/// One side of a cell that is not void, with void or the outside beyond it.
#[derive(Clone, Copy)]
pub struct Face {
    pub cell: [usize; 3],
    pub axis: usize,
    /// Whether it faces along its axis, and not against it.
    pub upper: bool,
}

impl Face {
    /// In 2D, its length times the thickness.
    pub fn area(&self, grid: &Grid) -> f64 {
        (0..3).filter(|&a| a != self.axis).map(|a| grid.spacing[a]).product()
    }

    pub fn nodes(self, grid: &Grid) -> impl Iterator<Item = usize> + use<> {
        let corners = grid.corners(self.cell).enumerate();
        corners
            .filter(move |corner| (corner.0 >> self.axis & 1 == 1) == self.upper)
            .map(|corner| corner.1)
    }

    /// The point so many cells outward from the centre of its cell.
    fn outward(&self, grid: &Grid, cells: f64) -> Point {
        let mut at = self.cell.map(|i| i as f64 + 0.5);
        at[self.axis] += if self.upper { cells } else { -cells };
        grid.point(at)
    }
}

/// The faces whose centre lies in a shape, or whose empty neighbour's does.
pub fn faces_in(grid: &Grid, zones: &[Zone], shape: &Shape) -> Vec<Face> {
    let tolerance = shape.tolerance(grid);
    let inside = |face: &Face| {
        [0.5, 1.0]
            .into_iter()
            .any(|cells| shape.contains(face.outward(grid, cells), tolerance))
    };
    faces_near(grid, zones, shape).filter(inside).collect()
}

/// The nodes of the surface in a shape, some more than once. The error says why there is none.
pub fn surface_nodes(grid: &Grid, zones: &[Zone], shape: &Shape) -> Result<Vec<usize>, String> {
    let (nodes, cause): (Vec<usize>, _) = match shape.without_surface() {
        Shape::Patch(patch) => (patch.nodes(grid, zones), FAR_PATCH),
        shape => (
            faces_in(grid, zones, shape)
                .into_iter()
                .flat_map(|face| face.nodes(grid))
                .collect(),
            NO_FACE,
        ),
    };
    if nodes.is_empty() {
        Err(format!("{cause} ({})", describe_domain(grid)))
    } else {
        Ok(nodes)
    }
}

/// The faces of all cells within one cell of a shape's extent.
pub fn faces_near<'a>(grid: &'a Grid, zones: &'a [Zone], shape: &Shape) -> impl Iterator<Item = Face> + use<'a> {
    let near = shape.cells_near(grid);
    let grown = std::array::from_fn(|a| near[a].start.saturating_sub(1)..(near[a].end + 1).min(grid.cells[a]));
    let is_material =
        |cell: [usize; 3]| (0..3).all(|a| cell[a] < grid.cells[a]) && zones[flatten(grid.cells, cell)] != Zone::Void;
    let sides = |cell| {
        (0..2 * grid.dim).map(move |side| Face {
            cell,
            axis: side / 2,
            upper: side % 2 == 1,
        })
    };
    boxed(grown)
        .filter(move |&cell| is_material(cell))
        .flat_map(sides)
        .filter(move |face| {
            let mut beyond = face.cell;
            beyond[face.axis] = beyond[face.axis].wrapping_add_signed(if face.upper { 1 } else { -1 });
            !is_material(beyond)
        })
}

/// Why a surface has no face.
pub const NO_FACE: &str = "the region selects nothing: no face of the material lies in it; move or widen it";
pub const FAR_PATCH: &str = "some of the patch lies far from any material; check its units and position, or use smaller cells if the part is thin there";
