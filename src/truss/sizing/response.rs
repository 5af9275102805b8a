//! A truss's solutions under a basis of its loads, of which every case and pattern is a sum, and the slopes of a function of those.

use crate::linalg::columns::{Columns, Generated};
use crate::linalg::sparse::{Entry, Sparse, summed};
use crate::linalg::vector::{Point, add, scale};
use crate::loads::matrix::Loads;
use crate::parallel::simd::axpy;
use crate::truss::analysis::slopes::Gradient;
use crate::truss::stiffness::{Solution, Stiffness};
use rayon::prelude::*;
use std::ops::Range;
use std::sync::Arc;

pub struct Basis {
    loads: Arc<Loads>,
    /// Each with its group.
    blocks: Vec<(usize, Range<usize>)>,
    pub groups: Vec<usize>,
}

impl Basis {
    pub fn new(stiffness: &Stiffness) -> Self {
        let mut basis = Self {
            loads: stiffness.loads.clone(),
            blocks: Vec::new(),
            groups: Vec::new(),
        };
        basis.blocks = stiffness.blocks(basis.columns());
        basis
            .blocks
            .iter()
            .for_each(|(group, block)| basis.groups.resize(block.end, *group));
        basis
    }

    pub fn columns(&self) -> &Sparse {
        self.loads
            .rank
            .compression
            .as_ref()
            .map_or(&self.loads.matrix, |own| &own.basis)
    }

    /// Factors on the columns of the load matrix, as factors on the basis.
    pub fn of(&self, factors: &[Entry]) -> Vec<Entry> {
        self.loads
            .rank
            .compression
            .as_ref()
            .map_or_else(|| factors.to_vec(), |own| summed(own.coefficients.terms(factors)))
    }

    /// A linear figure under each column of the load matrix, from that under the basis.
    pub fn influence(&self, values: &[f64]) -> Vec<f64> {
        self.loads
            .rank
            .compression
            .as_ref()
            .map_or_else(|| values.to_vec(), |own| own.coefficients.project(values))
    }
}

pub struct Response<'a> {
    pub stiffness: &'a Stiffness,
    pub basis: &'a Basis,
    pub solutions: Vec<Solution>,
    /// Indexed `bar * columns + column`.
    stresses: Vec<f64>,
}

/// Of a function, by what a [`Response`] has, and by what it depends on directly.
pub struct Slopes {
    pub stresses: Vec<f64>,
    /// For each column, by its solution at the rows of the loads.
    pub listed: Vec<Vec<Entry>>,
    pub areas: Vec<f64>,
    /// By the vector between each bar's ends. Empty while the nodes stay.
    pub spans: Vec<Point>,
    /// By the logarithm of the objective's bound.
    pub level: f64,
}

impl Slopes {
    pub fn new(response: &Response, moves: bool) -> Self {
        let bars = response.stiffness.bars.len();
        Self {
            stresses: vec![0.0; response.stresses.len()],
            listed: vec![Vec::new(); response.solutions.len()],
            areas: vec![0.0; bars],
            spans: vec![[0.0; 3]; usize::from(moves) * bars],
            level: 0.0,
        }
    }

    pub fn add(&mut self, other: Self) {
        axpy(&mut self.stresses, 1.0, &other.stresses);
        self.listed
            .iter_mut()
            .zip(other.listed)
            .for_each(|(own, other)| own.extend(other));
        axpy(&mut self.areas, 1.0, &other.areas);
        axpy(self.spans.as_flattened_mut(), 1.0, other.spans.as_flattened());
        self.level += other.level;
    }

    #[inline]
    pub fn add_stress(&mut self, bar: usize, load: &[Entry], slope: f64) {
        let row = &mut self.stresses[bar * self.listed.len()..];
        load.iter().for_each(|&(column, factor)| row[column] += slope * factor);
    }

    #[inline]
    pub fn add_length(&mut self, stiffness: &Stiffness, bar: usize, slope: f64) {
        if let Some(span) = self.spans.get_mut(bar) {
            *span = add(*span, scale(stiffness.elements[bar].direction, slope));
        }
    }

    /// By a bar's area times its length.
    pub fn add_volume(&mut self, stiffness: &Stiffness, bar: usize, slope: f64) {
        self.areas[bar] += slope * stiffness.elements[bar].length;
        self.add_length(stiffness, bar, slope * stiffness.areas[bar]);
    }
}

impl<'a> Response<'a> {
    pub fn new(stiffness: &'a Stiffness, basis: &'a Basis) -> Self {
        let solve =
            |(group, block): &(usize, Range<usize>)| stiffness.solve(*group, basis.columns(), block.clone(), |_| ());
        Self::of(stiffness, basis, basis.blocks.par_iter().flat_map_iter(solve).collect())
    }

    /// As the verdict has it. At a nearly loose joint that differs from one solve.
    pub fn refined(stiffness: &'a Stiffness, basis: &'a Basis) -> Self {
        let solve = |column: usize| stiffness.equilibrium(&basis.columns().dense(column)).solution;
        Self::of(
            stiffness,
            basis,
            (0..basis.groups.len()).into_par_iter().map(solve).collect(),
        )
    }

    fn of(stiffness: &'a Stiffness, basis: &'a Basis, solutions: Vec<Solution>) -> Self {
        let mut stresses = vec![0.0; stiffness.bars.len() * solutions.len()];
        for (row, element) in stresses.chunks_mut(solutions.len().max(1)).zip(&stiffness.elements) {
            row.iter_mut().zip(&solutions).for_each(|(stress, own)| {
                *stress = element.stiffness * stiffness.elongation(element, &own.displacement)
            });
        }
        Self {
            stiffness,
            basis,
            solutions,
            stresses,
        }
    }

    /// Under each column.
    pub fn of_bar(&self, bar: usize) -> &[f64] {
        &self.stresses[bar * self.solutions.len()..][..self.solutions.len()]
    }

    #[inline]
    pub fn stress(&self, bar: usize, load: &[Entry]) -> f64 {
        let own = self.of_bar(bar);
        load.iter().map(|&(column, factor)| factor * own[column]).sum()
    }

    /// Among all rows, that of a column's own group.
    pub fn row(&self, column: usize, row: usize) -> usize {
        self.basis.groups[column] * self.stiffness.loads.stride() + row
    }

    /// Solves the adjoints, and adds what the solutions owe to the areas and the spans.
    pub fn pull_back(&self, slopes: &mut Slopes) {
        let (stiffness, columns, given) = (self.stiffness, self.solutions.len(), &*slopes);
        let partners = Generated(columns, |column: usize| {
            let mut dense = vec![0.0; stiffness.loads.matrix.rows];
            given.listed[column]
                .iter()
                .for_each(|&(row, slope)| dense[row] += slope);
            dense
        });
        let of_block = |(group, block): &(usize, Range<usize>)| {
            let adjoints = stiffness.solve(*group, &partners, block.clone(), |forces| {
                for (place, column) in block.clone().enumerate() {
                    let (forces, weights) = (
                        forces.col_as_slice_mut(place),
                        given.stresses.iter().skip(column).step_by(columns),
                    );
                    weights
                        .enumerate()
                        .filter(|own| *own.1 != 0.0)
                        .for_each(|(bar, &weight)| stiffness.add_stress_load(bar, weight, forces));
                }
            });
            let (mut sums, mut spans) = (Gradient::new(stiffness), vec![[0.0; 3]; given.spans.len()]);
            sums.add(
                (*group, block.clone()),
                (self.basis.columns(), &self.solutions[block.clone()]),
                Some((&partners, &adjoints)),
            );
            for (column, adjoint) in block.clone().zip(&adjoints) {
                stiffness.add_shape_slopes(
                    [&self.solutions[column].displacement, &adjoint.displacement],
                    |bar| given.stresses[bar * columns + column],
                    &mut spans,
                );
            }
            (sums, spans)
        };
        for (sums, spans) in self.basis.blocks.par_iter().map(of_block).collect::<Vec<_>>() {
            axpy(&mut slopes.areas, -1.0, &sums.contraction);
            axpy(slopes.spans.as_flattened_mut(), 1.0, spans.as_flattened());
            (0..stiffness.bars.len())
                .for_each(|bar| slopes.add_volume(stiffness, bar, sums.of_mass[bar] / stiffness.elements[bar].length));
        }
    }
}
