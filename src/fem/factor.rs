//! The stiffness equations of some nodes under their supports, solved by a sparse factor in f64.
//!
//! Each of the supports' shapes is extended over the free nodes with the least energy. Those extensions do no work on
//! the displacements that leave the held nodes still, so their factors follow from a small system of their own.

use super::rigid::anchors;
use super::supports::Supports;
use crate::error::Result;
use crate::linalg::cholesky::Cholesky;
use crate::linalg::semidefinite::{eigenpairs, inverse};
use crate::linalg::sparse::Entry;
use crate::linalg::vector::Point;
use faer::Mat;

/// A combination of rigid motions with less than this share of their own stiffness is a mechanism.
const MECHANISM: f64 = 1e-13;

/// Unknown `own node * dim + axis`.
pub struct Factor {
    dim: usize,
    pub cholesky: Cholesky,
    pub springs: Vec<Entry>,
    /// The unknowns that are struck from the matrix.
    pub fixed: Vec<usize>,
    /// Of the nodes, if they must be anchored.
    floating: Option<Vec<Point>>,
    /// A column for each shape, of which so many are free motions.
    pub shapes: Mat<f64>,
    pub motions: usize,
    /// K times the shapes.
    forces: Mat<f64>,
    extensions: Mat<f64>,
    /// ZᵀKZ of the extensions, and the inverse of its part for the motions.
    stiffness: Mat<f64>,
    flexibility: Mat<f64>,
}

impl Factor {
    /// `nodes` are those of the structure that take part, ascending, and the elements go by their places there. The
    /// matrix is ordered by the nodes' `points`.
    pub fn new(
        supports: &Supports,
        nodes: &[usize],
        points: Vec<Point>,
        elements: impl Iterator<Item = impl IntoIterator<Item = usize>>,
    ) -> Result<Self> {
        let (dim, rows) = (supports.dim, supports.dim * nodes.len());
        let bits: Vec<u8> = nodes
            .iter()
            .map(|&node| supports.fixed.get(node).copied().unwrap_or(0))
            .collect();
        let own = |&(dof, value): &Entry| Some((nodes.binary_search(&(dof / dim)).ok()? * dim + dof % dim, value));
        let mut shapes = Mat::zeros(rows, supports.shapes().count());
        for (column, shape) in supports.shapes().enumerate() {
            shape
                .iter()
                .filter_map(own)
                .for_each(|(row, value)| shapes[(row, column)] = value);
        }
        Ok(Self {
            dim,
            cholesky: Cholesky::new(dim, &points, &bits, elements)?,
            springs: supports.springs.iter().filter_map(own).collect(),
            fixed: (0..rows)
                .filter(|dof| bits[dof / dim] >> (dof % dim) & 1 == 1)
                .collect(),
            floating: supports.floats().then_some(points),
            motions: supports.motions.len(),
            forces: shapes.clone(),
            shapes,
            extensions: Mat::new(),
            stiffness: Mat::new(),
            flexibility: Mat::new(),
        })
    }

    pub fn clear(&mut self) {
        self.cholesky.clear();
        self.forces.fill(0.0);
    }

    /// As [`Cholesky::add`].
    #[inline(always)]
    pub fn add(&mut self, nodes: &[usize], entry: impl Fn(usize, usize) -> f64) {
        self.cholesky.add(nodes, &entry);
        let (dim, size) = (self.dim, self.dim * nodes.len());
        let dof = |local: usize| nodes[local / dim] * dim + local % dim;
        for shape in 0..self.shapes.ncols() {
            for column in (0..size).filter(|&column| self.shapes[(dof(column), shape)] != 0.0) {
                let value = self.shapes[(dof(column), shape)];
                (0..size).for_each(|row| self.forces[(dof(row), shape)] += entry(row, column) * value);
            }
        }
    }

    /// As [`Cholesky::factorise`], once all elements are added.
    pub fn factorise(&mut self, shift: f64) -> bool {
        for &(dof, stiffness) in &self.springs {
            self.cholesky.add_spring(dof, stiffness);
            (0..self.shapes.ncols())
                .for_each(|shape| self.forces[(dof, shape)] += stiffness * self.shapes[(dof, shape)]);
        }
        if let Some(points) = &self.floating {
            let diagonal: Vec<f64> = self.cholesky.diagonal().collect();
            for dof in anchors(self.dim, &diagonal, |node| points[node]) {
                self.cholesky.add_spring(dof, diagonal[dof]);
            }
        }
        if !self.cholesky.factorise(shift) {
            return false;
        }
        if self.shapes.ncols() > 0 {
            let mut relief = self.forces.clone();
            self.solve_held(&mut relief);
            self.extensions = &self.shapes - relief;
            self.stiffness = self.forces.transpose() * &self.extensions;
            self.flexibility = inverse(
                &self.stiffness.submatrix(0, 0, self.motions, self.motions).to_owned(),
                MECHANISM,
            );
        }
        true
    }

    /// Whether no motion of a rigid body has less than no stiffness, which a factor of the free nodes does not show.
    pub fn holds_bodies(&self) -> bool {
        let pairs = eigenpairs(&Mat::from_fn(self.motions, self.motions, |a, b| self.stiffness[(a, b)]));
        pairs
            .first()
            .zip(pairs.last())
            .is_none_or(|(least, most)| least.0 >= -MECHANISM * most.0.abs())
    }

    fn solve_held(&self, loads: &mut Mat<f64>) {
        for column in 0..loads.ncols() {
            self.fixed.iter().for_each(|&dof| loads[(dof, column)] = 0.0);
        }
        self.cholesky.solve(loads);
    }

    /// Turns loads into displacements. `imposed` gives a column's factor on an imposed shape. Returns for each of those
    /// shapes, in a row, the work that each column's loads do on it less that of the elastic forces.
    pub fn solve(&self, columns: &mut Mat<f64>, imposed: impl Fn(usize, usize) -> f64) -> Mat<f64> {
        let (shapes, motions, count) = (self.shapes.ncols(), self.motions, columns.ncols());
        if shapes == 0 {
            self.solve_held(columns);
            return Mat::zeros(0, count);
        }
        let work = self.extensions.transpose() * &*columns;
        self.solve_held(columns);
        let given = |shape: usize, column: usize| shape.checked_sub(motions).map_or(0.0, |own| imposed(column, own));
        let mut factors = Mat::from_fn(shapes, count, given);
        let unbalanced = &work - &self.stiffness * &factors;
        factors
            .subrows_mut(0, motions)
            .copy_from(&self.flexibility * unbalanced.subrows(0, motions));
        *columns += &self.extensions * &factors;
        (work - &self.stiffness * factors)
            .subrows(motions, shapes - motions)
            .to_owned()
    }
}
