//! Extends the shapes of rigid bodies and of imposed displacements over the free nodes, with about the least energy.
//!
//! The cycle takes all those nodes for fixed. CG moves a rigid body along its extensions, and starts from those of the
//! imposed shapes. So a rough extension costs iterations, and never accuracy.

use crate::error::Result;
use crate::linalg::semidefinite::inverse;
use crate::solver::cg::{Cg, Tolerance};
use crate::solver::multigrid::attachments::Attachments;
use crate::solver::multigrid::field::Field;
use crate::solver::multigrid::hierarchy::Hierarchy;
use crate::solver::multigrid::kernels::{Kernels, Start, Vector};
use faer::Mat;
use std::ops::Range;
use std::sync::Arc;

/// A solve leaves this share of the energy that it starts with: as a rule, and after one that took most of it.
const TOLERANCES: [Tolerance; 2] = [Tolerance::Rough(1e-2), Tolerance::Energy(1e-3)];
/// An extension is good once a solve has left so much of its energy: that is several times what the solve missed.
const KEPT: [f64; 2] = [0.5, 0.05];
/// A shape that strains nothing has no energy to settle at.
const MOST_SOLVES: usize = 5;
/// A combination of motions with less than this share of their own stiffness is lost in f32.
const LEAST_STIFFNESS: f64 = 1e-6;

pub struct Extensions {
    hierarchy: Arc<Hierarchy>,
    cg: Cg,
    width: usize,
    /// Whether the kernels hold any.
    are_stored: bool,
}

impl Extensions {
    pub fn new(hierarchy: Arc<Hierarchy>, cg: Cg, width: usize) -> Self {
        Self {
            hierarchy,
            cg,
            width,
            are_stored: false,
        }
    }

    fn blocks(&self) -> impl Iterator<Item = (usize, Range<usize>)> + use<> {
        Attachments::blocks(self.hierarchy.attachments.shapes.len(), self.width)
    }

    /// The stored blocks that they take.
    pub fn slots(&self) -> usize {
        self.blocks().count()
    }

    /// Starts each from the next of some `vectors`, or else from its shape alone.
    pub fn start_from(&mut self, kernels: &mut impl Kernels, vectors: &mut dyn Iterator<Item = Field>) {
        let hierarchy = &self.hierarchy;
        for (slot, shapes) in self.blocks() {
            kernels.exchange(slot);
            for (column, shape) in hierarchy.attachments.shapes[shapes].iter().enumerate() {
                let mut field = vectors.next().unwrap_or_else(|| Field::zeros(hierarchy.fine()));
                hierarchy.fixed_words().for_each(|word| field.values[word] = 0.0);
                shape
                    .iter()
                    .for_each(|&(word, value)| field.values[word] = value as f32);
                kernels.write(Vector::Solution, column, &field);
            }
            kernels.exchange(slot);
        }
        self.are_stored = true;
    }

    /// Hands over what [`Self::start_from`] takes.
    pub fn starting_vectors(&self, kernels: &mut impl Kernels, field: &mut Field, each: &mut dyn FnMut(&Field)) {
        for (slot, shapes) in self.blocks().filter(|_| self.are_stored) {
            kernels.exchange(slot);
            for column in 0..shapes.len() {
                if kernels.read(Vector::Solution, column, field).is_ok() {
                    each(field);
                }
            }
            kernels.exchange(slot);
        }
    }

    /// Brings them up to date with the kernels' moduli, and returns the iterations.
    pub fn update(&mut self, kernels: &mut impl Kernels) -> Result<usize> {
        if !self.are_stored {
            self.start_from(kernels, &mut std::iter::empty());
        }
        let (all, motions) = (
            self.hierarchy.attachments.shapes.len(),
            self.hierarchy.attachments.motions,
        );
        let (mut stiffness, mut iterations) = (Mat::zeros(motions, motions), 0);
        for (slot, shapes) in self.blocks() {
            kernels.exchange(slot);
            iterations += self.relax(kernels, shapes.len())?;
            kernels.exchange(slot);
            // The residual is -KZ. Later blocks are yet to change, and give their entries themselves.
            let work = if shapes.start < motions {
                kernels.work_on_extensions()?
            } else {
                Vec::new()
            };
            for (own, work) in (shapes.start..motions).zip(work.chunks(all)) {
                for (other, &work) in work[..=own].iter().enumerate() {
                    (stiffness[(own, other)], stiffness[(other, own)]) = (-f64::from(work), -f64::from(work));
                }
            }
        }
        if motions > 0 {
            let flexibility = inverse(&stiffness, LEAST_STIFFNESS);
            let entries = (0..motions * motions).map(|at| flexibility[(at / motions, at % motions)] as f32);
            kernels.set_flexibility(&entries.collect::<Vec<_>>());
        }
        Ok(iterations)
    }

    /// Lowers the energy of so many solutions, and keeps their values at the fixed unknowns.
    fn relax(&mut self, kernels: &mut impl Kernels, columns: usize) -> Result<usize> {
        let (zeros, mut iterations) = (vec![0.0; self.hierarchy.loaded.len() * columns], 0);
        for kind in (0..MOST_SOLVES).map(|round| round.min(1)) {
            kernels.scatter(columns, &zeros);
            let solved = self
                .cg
                .solve(kernels, &vec![1.0; columns], Start::Whole, TOLERANCES[kind])?;
            iterations += solved.iterations;
            // Without a load, these energies are minus the strain energy.
            if (solved.energies.iter().zip(&solved.gains))
                .all(|(energy, gain)| energy.abs() >= KEPT[kind] * (gain - energy))
            {
                break;
            }
        }
        Ok(iterations)
    }
}
