//! Solves Ku = f on a grid: multigrid-preconditioned CG on the CPU or a GPU, or a sparse Cholesky factor.

mod assembly;
pub mod cg;
mod coarsest;
pub mod cost;
pub mod cpu;
mod cycle;
mod direct;
pub mod element;
pub mod engine;
pub mod gpu;
pub mod hierarchy;
pub mod kernels;
pub mod lattice;
mod multigrid;
pub mod plan;
mod residual;
pub mod rig;
mod stencil;
#[cfg(test)]
pub mod tests;

use crate::error::Result;
use crate::grid::Grid;
use crate::raw::{Arrays, Keep};
use crate::sparse::Columns;
use cg::Tolerance;
use element::Element;
use lattice::{Field, Lattice, Site};

/// A grid with its material and supports. Unknown `node * dim + axis`.
pub struct System {
    pub grid: Grid,
    /// Scaled to unit modulus and a shortest edge of 1, so that f32 serves in any units.
    pub element: Element,
    /// The factor from that element to a solid cell in the problem's units.
    pub stiffness: f64,
    /// For each node, bit `a` is set if axis `a` is held.
    pub fixed: Vec<u8>,
    /// The free unknowns that any load acts on, ascending. Loads and responses are listed at these only.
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

    fn fixed_dofs(&self) -> impl Iterator<Item = usize> {
        (0..self.fixed.len() * self.grid.dim).filter(|&dof| self.is_fixed(dof))
    }

    fn loaded_sites(&self, lattice: &Lattice) -> Vec<Site> {
        self.loaded.iter().map(|&dof| lattice.locate(dof)).collect()
    }
}

#[derive(Clone, Copy, Debug)]
pub enum Accuracy {
    /// For a design step: starts from the last step's solutions and adds to the element energies.
    Step(Tolerance),
    /// Compliances to report, checked in f64.
    Compliance,
    /// Displacements to combine, refined in f64.
    Displacement,
}

/// One solved right-hand side, in the problem's units.
pub struct Solved<'a> {
    pub column: usize,
    pub compliance: f64,
    /// The displacement at the loaded unknowns.
    pub response: &'a [f64],
    /// The whole displacement, unless this was a design step.
    pub displacement: Option<&'a Field<f64>>,
}

pub type Receiver<'a> = dyn FnMut(Solved) -> Result<()> + 'a;

pub trait Solver: Send {
    /// Hands each solution to `each`, and returns the CG iterations summed over the columns.
    /// `moduli` are shares of the solid's modulus.
    fn solve(&mut self, moduli: &[f64], loads: &dyn Columns, accuracy: Accuracy, each: &mut Receiver) -> Result<usize>;
    /// Each cell's uᵀku as if it were solid, summed over the columns of the last design step.
    fn energies(&mut self, to: &mut [f64]) -> Result<()>;
    /// Hands over the solutions that the next step starts from.
    fn remember(&mut self, _keep: &mut Keep) -> std::io::Result<()> {
        Ok(())
    }
    fn recall(&mut self, _arrays: &mut Arrays) {}
}
