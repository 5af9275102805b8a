//! Everything that a grid keeps for the CPU's kernels. A block of vectors holds its columns one after the other.

use super::assemble::Assembler;
use super::fine::Fine;
use super::slabs::{Slab, each_slab_in};
use super::sparse_level::SparseLevel;
use super::stress::Stresses;
use super::transfer::Transfer;
use crate::error::Result;
use crate::fem::element::Modal;
use crate::parallel::pages::Pages;
use crate::solver::multigrid::coarsest::Coarsest;
use crate::solver::multigrid::hierarchy::Hierarchy;
use crate::solver::multigrid::kernels::{ColumnState, GAINS, Vector};
use crate::solver::multigrid::lattice::Lattice;
use crate::solver::multigrid::stencil;
use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::AtomicU64;

pub(super) struct LevelData {
    /// The moduli on the finest level, a stencil on the others.
    pub(super) operator: Pages,
    pub(super) is_packed: bool,
    pub(super) weights: Pages,
    pub(super) vectors: Vec<Pages>,
}

/// The factor that ends the cycle.
pub(super) enum LastLevel {
    Banded(Coarsest),
    Sparse(Box<SparseLevel>),
}

pub struct Cpu {
    pub(super) hierarchy: Arc<Hierarchy>,
    pub(super) modal: Modal<f32>,
    pub(super) bound: [f32; 3],
    pub(super) assembler: Assembler,
    pub(super) levels: Vec<LevelData>,
    pub(super) last: LastLevel,
    pub(super) contraction: Pages,
    pub(super) stresses: Stresses,
    pub(super) stored_blocks: Vec<Pages>,
    /// As in `Kernels::set_flexibility`.
    pub(super) flexibility: Vec<f32>,
    pub(super) columns: Vec<ColumnState>,
    pub(super) gains: Vec<[f32; GAINS]>,
    /// The columns that are still running.
    pub(super) active: Vec<usize>,
    /// [`Fine::sums`] of each column.
    pub(super) sums: Vec<Vec<AtomicU64>>,
    /// Whether those of the other ranks' planes are there too.
    pub(super) has_all_sums: bool,
    pub(super) host_seconds: f64,
}

impl Cpu {
    /// Room for `width` columns at once.
    pub fn new(hierarchy: Arc<Hierarchy>, width: usize) -> Result<Self> {
        Self::ending_on(hierarchy, width, None)
    }

    /// The same, for a hierarchy that may have been cut short at a `sparse` level.
    pub fn ending_on(hierarchy: Arc<Hierarchy>, width: usize, sparse: Option<SparseLevel>) -> Result<Self> {
        let (dim, fine, levels) = (hierarchy.dim(), hierarchy.fine(), &hierarchy.levels);
        let data = |number: usize| {
            let field = |lines| Pages::zeros(levels[number].lattice.len(lines));
            let is_packed = number == 1 && stencil::is_packed(dim, levels[1].lattice.len_of_whole(1));
            LevelData {
                operator: field(if number == 0 {
                    1
                } else {
                    stencil::stored_lines(dim, is_packed)
                }),
                is_packed,
                weights: field(dim),
                vectors: (0..Vector::count(number)).map(|_| field(width * dim)).collect(),
            }
        };
        Ok(Self {
            modal: hierarchy.element.modal(),
            bound: hierarchy.element.diagonal_bound(),
            assembler: Assembler::new(&hierarchy)?,
            levels: (0..levels.len()).map(data).collect(),
            last: match sparse {
                Some(sparse) => LastLevel::Sparse(Box::new(sparse)),
                None => LastLevel::Banded(Coarsest::new(&levels[levels.len() - 1].lattice)),
            },
            contraction: Pages::zeros(fine.len(1)),
            stresses: Stresses::default(),
            stored_blocks: Vec::new(),
            flexibility: Vec::new(),
            columns: Vec::new(),
            active: Vec::new(),
            sums: (0..width)
                .map(|_| (0..fine.frame.planes()).map(|_| AtomicU64::new(0)).collect())
                .collect(),
            gains: vec![[0.0; GAINS]; width],
            has_all_sums: false,
            host_seconds: 0.0,
            hierarchy,
        })
    }

    /// Works on so many columns from now on, and forgets CG's scalars.
    pub(super) fn activate(&mut self, columns: usize) {
        self.columns = vec![ColumnState::endless(); columns];
        self.active = (0..columns).collect();
    }

    pub(super) fn lattice(&self, level: usize) -> &Lattice {
        &self.hierarchy.levels[level].lattice
    }

    pub(super) fn transfer(&self, level: usize) -> Transfer<'_> {
        Transfer::new(&self.hierarchy.levels, level)
    }

    pub fn column(&self, level: usize, vector: Vector, column: usize) -> &[f32] {
        let len = self.lattice(level).len(self.hierarchy.dim());
        &self.levels[level].vectors[vector as usize][column * len..][..len]
    }

    pub(super) fn fine(&self, column: usize) -> Fine<'_> {
        Fine {
            lattice: self.lattice(0),
            attachments: &self.hierarchy.attachments,
            modal: &self.modal,
            moduli: &self.levels[0].operator,
            weights: &self.levels[0].weights,
            b: self.column(0, Vector::Rhs, column),
            sums: &self.sums[column],
        }
    }

    /// Lends out one vector for writing while all else stays readable.
    pub(super) fn writing(&mut self, level: usize, vector: Vector, write: impl FnOnce(&Self, &mut [f32])) {
        let mut field = std::mem::take(&mut self.levels[level].vectors[vector as usize]);
        write(self, &mut field);
        self.levels[level].vectors[vector as usize] = field;
    }

    /// Calls `work` on slabs that cover the active columns of a vector. `cost` is the work on one word, in copies.
    pub(super) fn update(&mut self, level: usize, vector: Vector, cost: usize, work: impl Fn(&Self, Slab) + Sync) {
        self.update_in(self.lattice(level).own(), (level, vector), cost, work);
    }

    /// The same in some planes.
    pub(super) fn update_in(
        &mut self,
        planes: Range<usize>,
        (level, vector): (usize, Vector),
        cost: usize,
        work: impl Fn(&Self, Slab) + Sync,
    ) {
        self.writing(level, vector, |cpu, field| {
            each_slab_in(
                (cpu.lattice(level), cpu.hierarchy.dim(), planes),
                field,
                &cpu.active,
                cost,
                |slab| work(cpu, slab),
            );
        });
    }

    /// Keeps the first coarse stencil unrounded, whatever its size.
    #[cfg(test)]
    pub fn unpack(&mut self) {
        let words = self.lattice(1).len(stencil::lines(self.hierarchy.dim()));
        (self.levels[1].operator, self.levels[1].is_packed) = (Pages::zeros(words), false);
    }

    /// The operator and the weights of a level.
    #[cfg(test)]
    pub fn set_up_fields(&self, level: usize) -> [&[f32]; 2] {
        [&self.levels[level].operator, &self.levels[level].weights]
    }
}
