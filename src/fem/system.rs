//! A grid with its material and supports.

use super::element::Element;
use crate::geometry::grid::Grid;
use crate::problem::definition::CellMaterial;

/// A grid with its material and supports. Unknown `node * dim + axis`.
pub struct System {
    pub grid: Grid,
    /// Scaled to unit modulus and a shortest edge of 1, so that f32 serves in any units.
    pub element: Element,
    /// The factor from that element to a solid cell in the problem's units.
    pub stiffness: f64,
    /// From the equivalent strain of that element to the von Mises stress.
    pub stress: f64,
    pub poisson: f64,
    /// The modulus of an empty cell, as a share of the solid's.
    pub void_ratio: f64,
    /// For each node, bit `a` is set if axis `a` is held.
    pub fixed: Vec<u8>,
    /// The nodes with any such bit, ascending.
    pub held: Vec<usize>,
    /// The free unknowns that any load acts on, ascending. Loads and displacements are listed at these only.
    pub loaded: Vec<usize>,
}

impl System {
    pub fn new(grid: Grid, material: &CellMaterial, fixed: Vec<u8>, loaded: Vec<usize>) -> Self {
        let CellMaterial {
            young,
            poisson,
            void_ratio,
            ..
        } = *material;
        let edge = grid.smallest_spacing();
        let element = Element::new(material.element, grid.dim, grid.spacing.map(|h| h / edge), poisson);
        Self {
            grid,
            element,
            stiffness: young * if grid.dim == 3 { edge } else { grid.spacing[2] },
            stress: young / ((1.0 + poisson) * edge),
            poisson,
            void_ratio,
            held: (0..fixed.len()).filter(|&node| fixed[node] != 0).collect(),
            fixed,
            loaded,
        }
    }
}
