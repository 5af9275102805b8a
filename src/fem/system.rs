//! A grid with its material and supports.

use super::element::Element;
use super::supports::Supports;
use crate::geometry::grid::{Grid, indices};
use crate::linalg::vector::{Point, padded, sub};
use crate::parallel::simd::axpy;
use crate::problem::definition::CellMaterial;
use std::sync::Arc;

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
    /// Heat leaves the von Mises stress of a solid alone. In a sheet, a unit temperature acts on it as this strain along
    /// z of the element would.
    pub thickening: f64,
    /// The modulus of an empty cell, as a share of the solid's.
    pub void_ratio: f64,
    pub supports: Arc<Supports>,
    /// The unknowns that any load acts on, ascending. A column of loads lists its forces there, and then its factor on
    /// each imposed shape. A solution lists what those do work on.
    pub loaded: Vec<usize>,
}

impl System {
    pub fn new(grid: Grid, material: &CellMaterial, supports: Arc<Supports>, loaded: Vec<usize>) -> Self {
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
            thickening: f64::from(grid.dim == 2) * material.expansion * edge * (1.0 + poisson) / (1.0 - poisson),
            poisson,
            void_ratio,
            supports,
            loaded,
        }
    }

    /// In the units of the element. A stiffer spring than this is as good as a fixed support, and would swamp f32.
    pub fn springs(&self) -> impl Iterator<Item = (usize, f64)> {
        const STIFFEST: f64 = 1e7;
        self.supports
            .springs
            .iter()
            .map(|&(dof, stiffness)| (dof, (stiffness / self.stiffness).min(STIFFEST)))
    }

    /// Each corner's displacement from the first, and the force that holds it there in a solid cell. In 2D, the last
    /// four corners have no force.
    pub fn corner_forces(&self, moved: [Point; 8]) -> [(Point, Point); 8] {
        let (dim, own, mut forces) = (self.grid.dim, moved.map(|u| sub(u, moved[0])), [0.0; 24]);
        for [corner, axis, _] in indices([1 << dim, dim, 1]) {
            let column = self.element.matrix.col_as_slice(corner * dim + axis);
            axpy(&mut forces[..dim << dim], self.stiffness * own[corner][axis], column);
        }
        std::array::from_fn(|corner| (own[corner], padded(&forces[corner * dim..][..dim])))
    }

    /// Those for a unit strain along every axis.
    pub fn expansion_forces(&self) -> [(Point, Point); 8] {
        let side = |corner: usize, a: usize| (corner >> a & 1) as f64 * self.grid.spacing[a];
        self.corner_forces(std::array::from_fn(|corner| std::array::from_fn(|a| side(corner, a))))
    }
}
