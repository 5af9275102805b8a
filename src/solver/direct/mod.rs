//! The f64 reference: the assembled matrix and its sparse Cholesky factor. It shares nothing with the multigrid
//! solver but the element matrix. It always takes the whole grid, with the empty cells at their small modulus.

pub mod band_factor;

use super::OnPencil;
use super::cg::Tolerance;
use super::cpu::pencil::HostPencil;
use super::cpu::stress::Stresses;
use super::multigrid::field::Field;
use super::multigrid::field::Scaled;
use super::multigrid::form::Form;
use super::multigrid::hierarchy::Hierarchy;
use super::sensitivity::stress_scales::{ScaledLoads, peak_factors};
use super::{Accuracy, BlockLoads, OnSolved, Slot, Solved, Solver, StressCases};
use crate::error::{Error, Result};
use crate::fem::factor::Factor;
use crate::fem::stress::Governing;
use crate::fem::system::System;
use crate::geometry::band::Band;
use crate::geometry::grid::{Grid, flatten, indices};
use crate::linalg::columns::{ColumnSet, Columns, OnColumn};
use crate::parallel::simd::{dot, largest};
use faer::Mat;
use std::sync::Arc;

const BLOCK: usize = 16;
/// Of a search for modes, which iterates even with a factor.
const MOST_ITERATIONS: usize = 1000;

pub struct Direct {
    system: Arc<System>,
    hierarchy: Arc<Hierarchy>,
    factor: Factor,
    /// The kept blocks, and last of all the one solved last.
    solutions: Vec<(Slot, Mat<f64>)>,
    kept: usize,
    contraction: Vec<f64>,
    stresses: Stresses,
    /// Of the active cells.
    moduli: Vec<f64>,
}

/// An upper estimate of the factor's bytes and of its floating-point operations.
pub fn cost(grid: &Grid) -> (f64, f64) {
    let mut nodes = grid.nodes().map(|n| n as f64);
    nodes.sort_by(f64::total_cmp);
    let dofs = (grid.node_count() * grid.dim) as f64;
    // A band ordering, or for flat grids what dissection leaves of it.
    let band = grid.dim as f64 * nodes[0] * nodes[1].min(nodes[0].max(8.0) * nodes[1].log2());
    (dofs * (8.0 * band + 500.0 * grid.dim as f64), dofs * band * band)
}

fn cell_dofs(grid: &Grid, cell: [usize; 3]) -> impl Iterator<Item = usize> + use<> {
    let dim = grid.dim;
    grid.corners(cell).flat_map(move |node| node * dim..(node + 1) * dim)
}

fn add_contraction(Hierarchy { system, band, .. }: &Hierarchy, fields: [&[f64]; 2], to: &mut [f64]) {
    let (grid, k) = (&system.grid, &system.element.matrix);
    let mut locals = [Vec::new(), Vec::new()];
    for (cell, sum) in band.indices().zip(to) {
        // Relative to the first corner: a translation would only add rounding.
        let first = flatten(grid.nodes(), cell) * grid.dim;
        for (local, u) in locals.iter_mut().zip(fields) {
            local.clear();
            local.extend(cell_dofs(grid, cell).map(|dof| u[dof] - u[first + dof % grid.dim]));
        }
        let [left, right] = &locals;
        *sum += system.stiffness
            * (0..left.len())
                .map(|c| left[c] * dot(right, k.col_as_slice(c)))
                .sum::<f64>();
    }
}

impl Direct {
    pub fn new(hierarchy: Arc<Hierarchy>) -> Result<Self> {
        let system = hierarchy.system.clone();
        let grid = &system.grid;
        let cells = indices(grid.cells).map(|cell| grid.corners(cell));
        let points: Vec<_> = indices(grid.nodes()).map(|node| grid.node_point(node)).collect();
        let factor = Factor::new(&system.supports, &Vec::from_iter(0..points.len()), points, cells)?;
        Ok(Self {
            solutions: Vec::new(),
            kept: 0,
            stresses: Stresses::default(),
            moduli: Vec::new(),
            contraction: vec![0.0; hierarchy.band.len()],
            system,
            hierarchy,
            factor,
        })
    }

    /// Each unknown that the iterative solver's layout stores, with its word there.
    fn sites(&self) -> impl Iterator<Item = (usize, usize)> {
        let (grid, lattice) = (&self.system.grid, self.hierarchy.fine());
        (0..grid.node_count() * grid.dim).filter_map(|dof| Some((dof, lattice.locate(dof)?)))
    }

    /// The solutions, and for each its compliance and what it lists.
    fn displacements(&self, BlockLoads { listed, stress, fields }: BlockLoads) -> (Mat<f64>, Vec<(f64, Vec<f64>)>) {
        let (loads, loaded): (Vec<_>, _) = (
            (0..listed.count()).map(|column| listed.dense(column)).collect(),
            &self.system.loaded,
        );
        let mut u = Mat::zeros(self.system.grid.node_count() * self.system.grid.dim, loads.len());
        for (column, load) in loads.iter().enumerate() {
            loaded
                .iter()
                .zip(load)
                .for_each(|(&dof, &force)| u[(dof, column)] = force);
        }
        for (column, own) in fields.iter().enumerate() {
            self.sites()
                .for_each(|(dof, word)| u[(dof, column)] = own.scale * f64::from(own.field.values[word]));
        }
        if let Some(stress) = stress.map(|stress| ScaledLoads::new(stress, self.system.stress)) {
            let (lattice, sizes) = (self.hierarchy.fine(), stress.sizes());
            let len = lattice.len(self.hierarchy.dim());
            let mut fields = vec![0.0; len * sizes.len()];
            self.stresses.add_loads(
                &self.hierarchy,
                &stress.weights,
                &stress.factors(&sizes),
                sizes.len(),
                &mut fields,
            );
            for (dof, word) in self.sites() {
                sizes
                    .iter()
                    .enumerate()
                    .for_each(|(column, size)| u[(dof, column)] += size * fields[column * len + word]);
            }
        }
        let on_imposed = self
            .factor
            .solve(&mut u, |column, shape| loads[column][loaded.len() + shape]);
        let result = |(column, load): (usize, &Vec<f64>)| {
            let own: Vec<f64> = loaded
                .iter()
                .map(|&dof| u[(dof, column)])
                .chain(on_imposed.col(column).iter().copied())
                .collect();
            (dot(load, &own), own)
        };
        let results = loads.iter().enumerate().map(result).collect();
        (u, results)
    }

    /// A solution in the iterative solver's layout, over `scale`.
    fn field(&self, u: &[f64], scale: f64, to: &mut Field<f64>) {
        let grid = &self.system.grid;
        to.fill(|node, axis| u[flatten(grid.nodes(), node) * grid.dim + axis] / scale);
    }
}

impl Solver for Direct {
    fn width(&self) -> usize {
        BLOCK
    }

    fn keep(&mut self, slots: usize) {
        self.kept = self.kept.max(slots);
    }

    fn set_moduli(&mut self, moduli: &[f64]) -> Result<()> {
        let System {
            grid,
            element,
            stiffness,
            ..
        } = &*self.system;
        self.factor.clear();
        self.moduli = moduli.to_vec();
        let moduli = Band::whole(grid.cells).taken_from(&self.hierarchy.band, moduli, self.system.void_ratio);
        for (cell, modulus) in indices(grid.cells).zip(moduli) {
            let nodes: Vec<_> = grid.corners(cell).collect();
            self.factor
                .add(&nodes, |r, c| stiffness * modulus * element.matrix[(r, c)]);
        }
        if !self.factor.factorise(0.0) {
            return Err(Error::solve(
                "the stiffness matrix is singular to working precision; raise material.void_ratio",
            ));
        }
        self.contraction.fill(0.0);
        Ok(())
    }

    fn solve(&mut self, slot: Slot, loads: BlockLoads, _: Tolerance, each: &mut OnColumn) -> Result<usize> {
        self.solutions
            .retain(|&(other, _)| other != slot && other.0 < self.kept);
        let (u, results) = self.displacements(loads);
        (results.iter().enumerate()).for_each(|(column, (compliance, listed))| each(column, *compliance, listed));
        self.solutions.push((slot, u));
        Ok(0)
    }

    fn solve_from(
        &mut self,
        solutions: &mut [Scaled],
        loads: BlockLoads,
        _: Tolerance,
        each: &mut OnColumn,
    ) -> Result<usize> {
        let ((u, results), mut field) = (self.displacements(loads), Field::zeros(self.hierarchy.fine()));
        for (column, (own, (compliance, listed))) in solutions.iter_mut().zip(results).enumerate() {
            self.field(u.col_as_slice(column), 1.0, &mut field);
            *own = Scaled::of(&field);
            each(column, compliance, &listed);
        }
        Ok(0)
    }

    fn with_pencil(&mut self, form: &Form, vectors: usize, work: &mut OnPencil) -> Result<()> {
        let (sites, grid): (Vec<_>, _) = (self.sites().collect(), &self.system.grid);
        let precondition = |vectors: &mut [Vec<f64>]| {
            let mut u = Mat::zeros(grid.node_count() * grid.dim, vectors.len());
            for (column, forces) in vectors.iter().enumerate() {
                sites
                    .iter()
                    .for_each(|&(dof, word)| u[(dof, column)] = self.system.stiffness * forces[word]);
            }
            self.factor.solve(&mut u, |_, _| 0.0);
            for (column, to) in vectors.iter_mut().enumerate() {
                sites.iter().for_each(|&(dof, word)| to[word] = u[(dof, column)]);
            }
        };
        let mut pencil = HostPencil {
            hierarchy: self.hierarchy.clone(),
            moduli: self.hierarchy.at_cells(&self.moduli, 1.0),
            springs: self.hierarchy.springs().to_vec(),
            form: &form.cast(),
            precondition: Box::new(precondition),
            vectors: vec![Vec::new(); vectors],
        };
        work(&mut pencil, 1.0, MOST_ITERATIONS)
    }

    fn stress_peaks(&mut self, cases: StressCases, to: &mut [Governing]) -> Result<f64> {
        let (_, last) = self
            .solutions
            .last()
            .expect("the caller asks for the stresses of a block that it has solved");
        let scales: Vec<f64> = (0..last.ncols())
            .map(|column| largest(last.col_as_slice(column)).max(f64::MIN_POSITIVE))
            .collect();
        let mut fields = vec![Field::zeros(self.hierarchy.fine()); last.ncols()];
        fields
            .iter_mut()
            .enumerate()
            .for_each(|(column, field)| self.field(last.col_as_slice(column), scales[column], field));
        let (factors, top) = peak_factors(cases, &scales, &self.system, 1.0);
        self.stresses.peaks(
            &self.hierarchy,
            &fields.iter().map(|field| &*field.values).collect::<Vec<_>>(),
            &factors,
            to,
        );
        Ok(top * self.system.stress)
    }

    fn contract(&mut self, other: Slot) {
        let found = self
            .solutions
            .last()
            .zip(self.solutions.iter().find(|block| block.0 == other));
        let ((_, last), (_, other)) = found.expect("the caller contracts only slots that it has solved and kept");
        for column in 0..last.ncols() {
            let fields = [last, other].map(|block| block.col_as_slice(column));
            add_contraction(&self.hierarchy, fields, &mut self.contraction);
        }
    }

    fn contraction(&mut self, to: &mut [f64]) -> Result<()> {
        to.copy_from_slice(&self.contraction);
        Ok(())
    }

    fn evaluate(&mut self, moduli: &[f64], loads: &dyn Columns, _: Accuracy, each: &mut OnSolved) -> Result<usize> {
        self.solutions.clear();
        self.set_moduli(moduli)?;
        let mut field = Field::zeros(self.hierarchy.fine());
        for first in (0..loads.count()).step_by(BLOCK) {
            let block = ColumnSet::all(first..loads.count().min(first + BLOCK));
            let (solutions, results) = self.displacements(BlockLoads::listed(&block.of(loads)));
            for (local, (compliance, displacement)) in results.iter().enumerate() {
                self.field(solutions.col_as_slice(local), 1.0, &mut field);
                let flow = each(Solved {
                    column: block.column(local),
                    compliance: *compliance,
                    displacement,
                    field: &field,
                })?;
                if flow.is_break() {
                    return Ok(0);
                }
            }
        }
        Ok(0)
    }
}
