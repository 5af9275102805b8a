//! A grid with its material and supports.

use super::element::Element;
use crate::geometry::grid::Grid;

/// A grid with its material and supports. Unknown `node * dim + axis`.
pub struct System {
    pub grid: Grid,
    /// Scaled to unit modulus and a shortest edge of 1, so that f32 serves in any units.
    pub element: Element,
    /// The factor from that element to a solid cell in the problem's units.
    pub stiffness: f64,
    /// For each node, bit `a` is set if axis `a` is held.
    pub fixed: Vec<u8>,
    /// The free unknowns that any load acts on, ascending. Loads and displacements are listed at these only.
    pub loaded: Vec<usize>,
}

impl System {
    pub fn new(grid: Grid, young: f64, poisson: f64, fixed: Vec<u8>, loaded: Vec<usize>) -> Self {
        let edge = grid.smallest_spacing();
        let element = Element::new(grid.dim, grid.spacing.map(|h| h / edge), poisson);
        Self {
            grid,
            element,
            stiffness: young * if grid.dim == 3 { edge } else { grid.spacing[2] },
            fixed,
            loaded,
        }
    }

    pub fn is_fixed(&self, dof: usize) -> bool {
        self.fixed[dof / self.grid.dim] >> (dof % self.grid.dim) & 1 == 1
    }

    pub fn fixed_dofs(&self) -> impl Iterator<Item = usize> {
        (0..self.fixed.len() * self.grid.dim).filter(|&dof| self.is_fixed(dof))
    }
}
