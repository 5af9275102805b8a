//! A stiffness matrix assembled from elements, and its sparse Cholesky factor. The pattern is analysed once.

use super::dissection;
use super::vector::Point;
use crate::error::{Error, Result};
use crate::parallel::memory;
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::perm::PermRef;
use faer::sparse::linalg::cholesky::{LltRef, SymbolicCholesky, SymmetricOrdering, factorize_symbolic_cholesky};
use faer::sparse::{SparseColMatRef, SymbolicSparseColMat};
use faer::{Conj, Mat, Par, Side};
use rayon::prelude::*;

/// Entries of a factor that is worth threads and a second ordering.
const LARGE: usize = 1 << 20;
/// Partitioning a graph takes about as long as so many operations for each entry of the matrix.
const PARTITIONING: f64 = 1e4;
/// One partition may take twice the operations of another, so a costly factor gets the best of several.
const MOST_TRIES: u64 = 4;

/// Unknown `node * dim + axis`. A fixed unknown keeps a row of its own, coupled with nothing.
pub struct Cholesky {
    dim: usize,
    fixed: Vec<u8>,
    /// The upper triangle.
    pattern: SymbolicSparseColMat<usize>,
    values: Vec<f64>,
    symbolic: SymbolicCholesky<usize>,
    factor: Vec<f64>,
    takes_threads: bool,
}

fn operations(symbolic: &SymbolicCholesky<usize>) -> f64 {
    (symbolic.len_val() as f64).powi(2) / symbolic.ncols().max(1) as f64
}

/// In the order that leaves the least fill, of those that are worth trying.
fn analysed(
    pattern: &SymbolicSparseColMat<usize>,
    dim: usize,
    points: &[Point],
    neighbours: &[Vec<usize>],
) -> Result<SymbolicCholesky<usize>> {
    let size = pattern.ncols();
    let analyse = |ordering: SymmetricOrdering<usize>| {
        let symbolic = factorize_symbolic_cholesky(pattern.as_ref(), Side::Upper, ordering, Default::default());
        symbolic.map_err(|_| Error::solve("the sparse factorisation does not fit in memory; use a coarser grid"))
    };
    let mut symbolic = analyse(SymmetricOrdering::Amd)?;
    let or_by = |known: SymbolicCholesky<usize>, nodes: Vec<usize>| -> Result<_> {
        let order: Vec<usize> = nodes
            .into_iter()
            .flat_map(|node| node * dim..(node + 1) * dim)
            .collect();
        let mut places = vec![0; size];
        order.iter().enumerate().for_each(|(place, &dof)| places[dof] = place);
        let dissected = analyse(SymmetricOrdering::Custom(PermRef::new_checked(&order, &places, size)))?;
        Ok(std::cmp::min_by_key(known, dissected, SymbolicCholesky::len_val))
    };
    if symbolic.len_val() > LARGE {
        symbolic = or_by(symbolic, dissection::by_coordinates(points, neighbours))?;
    }
    let tries = (operations(&symbolic) / (PARTITIONING * pattern.row_idx().len() as f64)).sqrt() as u64;
    let partition = |seed: u64| dissection::by_graph(neighbours, seed);
    for nodes in (1..=tries.min(MOST_TRIES))
        .into_par_iter()
        .filter_map(partition)
        .collect::<Vec<_>>()
    {
        symbolic = or_by(symbolic, nodes)?;
    }
    Ok(symbolic)
}

impl Cholesky {
    /// `fixed` has a bit for each held axis of each node; each element is a list of nodes.
    pub fn new(
        dim: usize,
        points: &[Point],
        fixed: &[u8],
        elements: impl Iterator<Item = impl IntoIterator<Item = usize>>,
    ) -> Result<Self> {
        let mut neighbours: Vec<Vec<usize>> = vec![Vec::new(); fixed.len()];
        for element in elements {
            let nodes: Vec<usize> = element
                .into_iter()
                .filter(|&node| fixed[node].count_ones() < dim as u32)
                .collect();
            nodes.iter().for_each(|&node| neighbours[node].extend(&nodes));
        }
        let (mut starts, mut rows) = (vec![0], Vec::new());
        for (node, others) in neighbours.iter_mut().enumerate() {
            others.sort_unstable();
            others.dedup();
            for axis in 0..dim {
                rows.extend(
                    others
                        .iter()
                        .take_while(|&&other| other < node)
                        .flat_map(|other| other * dim..(other + 1) * dim)
                        .chain(node * dim..=node * dim + axis),
                );
                starts.push(rows.len());
            }
        }
        let size = fixed.len() * dim;
        let values = vec![0.0; rows.len()];
        let pattern = SymbolicSparseColMat::new_checked(size, size, starts, None, rows);
        let symbolic = analysed(&pattern, dim, points, &neighbours)?;
        memory::require(8 * symbolic.len_val() as u64, "domain", "use fewer cells")?;
        Ok(Self {
            dim,
            fixed: fixed.to_vec(),
            pattern,
            values,
            factor: vec![0.0; symbolic.len_val()],
            takes_threads: symbolic.len_val() > LARGE,
            symbolic,
        })
    }

    /// faer's threads split sums by their number. On one, the bits are always the same, as they are for small systems.
    pub fn on_one_thread(self) -> Self {
        Self {
            takes_threads: false,
            ..self
        }
    }

    pub fn bytes(&self) -> u64 {
        8 * self.factor.len() as u64
    }

    /// A rough count of the operations of one factorisation.
    pub fn operations(&self) -> f64 {
        operations(&self.symbolic)
    }

    pub fn is_fixed(&self, node: usize, axis: usize) -> bool {
        self.fixed[node] >> axis & 1 == 1
    }

    pub fn clear(&mut self) {
        self.values.fill(0.0);
    }

    /// Adds an element matrix, whose unknown `n * dim + axis` belongs to `nodes[n]`.
    #[inline(always)]
    pub fn add(&mut self, nodes: &[usize], entry: impl Fn(usize, usize) -> f64) {
        let dim = self.dim;
        for (n, &column) in nodes.iter().enumerate() {
            for (m, &row) in nodes.iter().enumerate().filter(|&(_, &row)| row <= column) {
                let starts = &self.pattern.col_ptr()[column * dim..];
                // All columns of a node start with the same rows.
                let Ok(offset) = self.pattern.row_idx()[starts[0]..starts[1]].binary_search(&(row * dim)) else {
                    continue;
                };
                for (b, start) in starts[..dim].iter().enumerate() {
                    for a in 0..if row == column { b + 1 } else { dim } {
                        if !self.is_fixed(row, a) && !self.is_fixed(column, b) {
                            self.values[start + offset + a] += entry(m * dim + a, n * dim + b);
                        }
                    }
                }
            }
        }
    }

    /// Each node's own stiffness: the sum of its diagonal entries.
    pub fn traces(&self) -> impl Iterator<Item = f64> {
        self.pattern.col_ptr()[1..]
            .chunks(self.dim)
            .map(|ends| ends.iter().map(|end| self.values[end - 1]).sum())
    }

    /// The diagonal entry of each unknown.
    pub fn diagonal(&self) -> impl Iterator<Item = f64> {
        self.pattern.col_ptr()[1..].iter().map(|end| self.values[end - 1])
    }

    /// Ties a free unknown to the ground.
    pub fn add_spring(&mut self, dof: usize, stiffness: f64) {
        if !self.is_fixed(dof / self.dim, dof % self.dim) {
            self.values[self.pattern.col_ptr()[dof + 1] - 1] += stiffness;
        }
    }

    /// Factorises, after adding `shift` times each node's own stiffness to its diagonal. False if that is singular.
    pub fn factorise(&mut self, shift: f64) -> bool {
        for ends in self.pattern.col_ptr()[1..].chunks(self.dim) {
            let trace: f64 = ends.iter().map(|end| self.values[end - 1]).sum();
            for end in ends {
                let diagonal = &mut self.values[end - 1];
                let shifted = *diagonal + shift * trace;
                // An unknown without any stiffness is left out. One with less than none must fail.
                *diagonal = if shifted.abs() > 0.0 { shifted } else { 1.0 };
            }
        }
        let par = if self.takes_threads { Par::rayon(0) } else { Par::Seq };
        let mut buffer = MemBuffer::new(
            self.symbolic
                .factorize_numeric_llt_scratch::<f64>(par, Default::default()),
        );
        let matrix = SparseColMatRef::new(self.pattern.as_ref(), &self.values);
        let stack = MemStack::new(&mut buffer);
        self.symbolic
            .factorize_numeric_llt(
                &mut self.factor,
                matrix,
                Side::Upper,
                Default::default(),
                par,
                stack,
                Default::default(),
            )
            .is_ok()
    }

    /// Turns loads into displacements. Loads on fixed unknowns must be zero.
    pub fn solve(&self, columns: &mut Mat<f64>) {
        let mut buffer = MemBuffer::new(self.symbolic.solve_in_place_scratch::<f64>(columns.ncols(), Par::Seq));
        LltRef::new(&self.symbolic, &self.factor).solve_in_place_with_conj(
            Conj::No,
            columns.as_mut(),
            Par::Seq,
            MemStack::new(&mut buffer),
        );
    }
}
