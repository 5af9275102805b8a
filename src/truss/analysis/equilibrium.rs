//! A solution of a truss, checked against the bars themselves.

use crate::linalg::columns::{Columns, Generated};
use crate::linalg::vector::padded;
use crate::loads::reactions::{Reactions, SupportForce};
use crate::parallel::simd::{axpy, largest};
use crate::truss::stiffness::{Solution, Stiffness};
use faer::Mat;

/// The force left over, as a share of the largest load, that counts as equilibrium.
const EQUILIBRIUM: f64 = 1e-6;
const MOST_SOLVES: usize = 4;

pub struct Equilibrium {
    pub solution: Solution,
    /// Twice the elastic energy.
    pub energy: f64,
    /// If the load is not carried: the node, by its number in the truss, with the most force left over.
    pub unbalanced: Option<usize>,
    /// If each solve moves the truss as far again: the node that moves most. However small the force that is left over,
    /// it then drives a mechanism, and the displacements mean nothing.
    pub drifting: Option<usize>,
}

/// If it is over a `least` size, or no number.
fn position_of_largest(values: &[f64], least: f64) -> Option<usize> {
    let size = largest(values);
    values
        .iter()
        .position(|own| own.is_nan() || own.abs() == size && size > least)
}

impl Stiffness {
    /// What a `load` leaves at our own unknowns. Its temperature is among its forces.
    fn residual(&self, group: usize, load: &[f64], u: &[f64]) -> Mat<f64> {
        let elastic = self.elastic_forces(&[u, &[0.0]].concat());
        let mut left = Mat::from_fn(u.len(), 1, |row, _| -elastic[row]);
        self.loaded
            .iter()
            .zip(load)
            .for_each(|(&dof, force)| left[(dof, 0)] += force);
        self.factors[group]
            .springs
            .iter()
            .for_each(|&(dof, stiffness)| left[(dof, 0)] -= stiffness * u[dof]);
        left
    }

    /// The part of that which no support takes.
    fn left_over(&self, group: usize, residual: &Mat<f64>) -> Mat<f64> {
        let (factor, mut left) = (&self.factors[group], residual.clone());
        let motions = factor.shapes.subcols(0, factor.motions);
        factor.fixed.iter().for_each(|&dof| left[(dof, 0)] = 0.0);
        left + motions * (motions.transpose() * residual)
    }

    /// Solves for a column of one group, and refines until the bars alone are in equilibrium with it, if they can be.
    pub fn equilibrium(&self, column: &[f64]) -> Equilibrium {
        let columns = Generated(1, |_| column.to_vec());
        let group = self.loads.runs(&columns)[0].0;
        let (own, factor) = (self.of_group(group, &columns, 0..1), &self.factors[group]);
        let (load, imposed) = (
            own.dense(0),
            factor
                .shapes
                .subcols(factor.motions, factor.shapes.ncols() - factor.motions),
        );
        let mut u = imposed * Mat::from_fn(imposed.ncols(), 1, |shape, _| load[self.loaded.len() + shape]);
        let mut residual = self.residual(group, &load, u.col_as_slice(0));
        let (size, mut left) = (largest(residual.col_as_slice(0)), self.left_over(group, &residual));
        let mut drifting = None;
        for solve in 1..=MOST_SOLVES {
            if largest(left.col_as_slice(0)) <= 1e-13 * size {
                break;
            }
            factor.solve(&mut left, |_, _| 0.0);
            axpy(u.col_as_slice_mut(0), 1.0, left.col_as_slice(0));
            if solve == MOST_SOLVES {
                let far = 0.5 * largest(u.col_as_slice(0)) / MOST_SOLVES as f64;
                drifting = position_of_largest(left.col_as_slice(0), far);
            }
            residual = self.residual(group, &load, u.col_as_slice(0));
            left = self.left_over(group, &residual);
        }
        let (left, on_imposed) = (left.col_as_slice(0), imposed.transpose() * &residual);
        let unbalanced = position_of_largest(left, EQUILIBRIUM * size);
        let solution = self.solution(
            (&own, 0),
            &load,
            u.col_as_slice(0),
            on_imposed.col(0).iter().copied().collect(),
        );
        let energy = self.loads.elastic_energy(
            column.iter().copied().enumerate(),
            |row| solution.listed[row],
            solution.compliance,
        );
        Equilibrium {
            solution,
            energy,
            unbalanced: unbalanced.map(|dof| self.nodes[dof / self.dim]),
            drifting: drifting.map(|dof| self.nodes[dof / self.dim]),
        }
    }

    /// Those of each column, from its displacements.
    pub fn reactions(&self) -> impl Fn(usize, &[f64]) -> Vec<SupportForce> + Sync {
        let (masses, dim) = (self.masses(), self.dim);
        let of_groups: Vec<_> = self
            .loads
            .supports
            .iter()
            .map(|own| Reactions::new(own, &masses, |node| self.points[node]))
            .collect();
        move |column, u| {
            let reactions = &of_groups[self.loads.group(column)];
            let mut sums = reactions.zeros();
            for (&node, force) in self.nodes.iter().zip(self.elastic_forces(u).chunks(dim)) {
                reactions.add(node, padded(force), &mut sums);
            }
            let moved = |node: usize| {
                self.nodes
                    .binary_search(&node)
                    .map_or([0.0; 3], |own| padded(&u[own * dim..][..dim]))
            };
            reactions.add_springs(moved, &mut sums);
            reactions.of_column(&self.loads, column, sums)
        }
    }
}
