//! Lays out the small levels and their steps for `small_levels.wgsl`.

use super::device::Device;
use super::layout::{self, Instruction, PROLONG, RESIDUAL, RESTRICT, SMOOTH, SOLVE};
use crate::solver::multigrid::cycle::{Cycle, excursion, first_small};
use crate::solver::multigrid::kernels::{CycleStep, Vector};
use crate::solver::multigrid::levels::Level;
use crate::solver::multigrid::stencil;
use wgpu::Buffer;

const PARENT: u32 = u32::MAX;
/// Of one dispatch. Lavapipe ends an invocation's loops after 65,535 iterations in all, and a step takes at most 650.
const MOST_STEPS: usize = 100;

pub struct SmallLevels {
    pub first: usize,
    /// Copies of the levels' stencils and weights, and of the coarsest inverse.
    pub operators: Buffer,
    /// Where each level's stencil and weights start in them, from the first small level on, and where the inverse does.
    pub starts: Vec<[usize; 2]>,
    pub inverse_start: usize,
    pub vectors: Buffer,
    pub column_words: usize,
    pub program: Buffer,
    pub instructions: usize,
}

/// Hands out stretches of a buffer, one after the other.
#[derive(Default)]
struct Words(usize);

impl Words {
    fn take(&mut self, count: usize) -> usize {
        self.0 += count;
        self.0 - count
    }
}

/// Where the fields that the steps name lie.
struct Places<'a> {
    levels: &'a [Level],
    lattices: &'a [layout::Lattice],
    first: usize,
    starts: Vec<[usize; 2]>,
    vector_starts: Vec<[usize; 3]>,
    /// The starts of the inverse and of the row of each word, and the number of rows.
    inverse: [usize; 3],
}

impl Places<'_> {
    fn instruction(&self, level: usize, step: CycleStep) -> Instruction {
        let Self {
            levels,
            lattices,
            first,
            ..
        } = *self;
        let vector = |level: usize, vector: Vector| {
            level
                .checked_sub(first)
                .map_or(PARENT, |small| self.vector_starts[small][vector as usize] as u32)
        };

        let (kind, other, from, to, [omega, scale]) = match step {
            CycleStep::Restrict { from, omega } => (RESTRICT, level - 1, from, Vector::Ping, [omega, 1.0]),
            CycleStep::Residual { x } => (RESIDUAL, level, x, x.other(), [0.0, 1.0]),
            CycleStep::Smooth { x, omega, scale } => (SMOOTH, level, x, x.other(), [omega, scale]),
            CycleStep::Prolong { from, to } => (PROLONG, level + 1, from, to, [0.0; 2]),
            CycleStep::Solve => (SOLVE, level, Vector::Rhs, Vector::Ping, [0.0; 2]),
        };
        let [blocks, weights] = self.starts[level.saturating_sub(first)];
        let [blocks, weights, source] = if step == CycleStep::Solve {
            self.inverse.map(|n| n as u32)
        } else {
            [blocks as u32, weights as u32, vector(other, from)]
        };
        Instruction {
            own: lattices[level],
            other: lattices[other],
            factor: levels[level.max(other)].factor.map(|factor| factor as u32),
            kind,
            count: levels[level].lattice.len(1) as u32,
            blocks,
            weights,
            rhs: vector(level, Vector::Rhs),
            source,
            result: vector(level, to),
            omega,
            scale,
        }
    }
}

impl SmallLevels {
    /// `unknowns` has the word of each row of the coarsest matrix. None if separate dispatches must do.
    pub fn new(
        device: &mut Device,
        levels: &[Level],
        lattices: &[layout::Lattice],
        unknowns: &[usize],
        width: usize,
    ) -> Option<Self> {
        let first = first_small(levels).filter(|_| !device.limits.separate)?;
        let (dim, cycle) = (levels[0].lattice.frame.dim, Cycle::new(levels, true));
        let steps =
            (0..cycle.steps.len()).find_map(|at| Some(&cycle.steps[at..][..excursion(&cycle.steps[at..], first)?]))?;
        let (mut operators, mut vectors) = (Words::default(), Words::default());
        let lens = |lines: usize| levels[first..].iter().map(move |level| level.lattice.len(lines));
        let starts: Vec<_> = lens(stencil::lines(dim))
            .zip(lens(dim))
            .map(|lens| [lens.0, lens.1].map(|len| operators.take(len)))
            .collect();
        let vector_starts: Vec<_> = lens(dim).map(|len| [len; 3].map(|len| vectors.take(len))).collect();
        let mut rows = vec![unknowns.len() as f32; levels[levels.len() - 1].lattice.len(dim)];
        unknowns
            .iter()
            .enumerate()
            .for_each(|(row, &word)| rows[word] = row as f32);
        let [inverse_start, rows_start] =
            [layout::inverse_words(unknowns.len()), rows.len()].map(|len| operators.take(len));
        let widest = operators
            .0
            .max(width * vectors.0)
            .max(levels[first - 1].lattice.len(width * dim));
        if 4 * widest as u64 > device.limits.binding || steps.len() > MOST_STEPS {
            return None;
        }
        let places = Places {
            levels,
            lattices,
            first,
            starts,
            vector_starts,
            inverse: [inverse_start, rows_start, unknowns.len()],
        };
        let program: Vec<_> = steps
            .iter()
            .map(|&(level, step)| places.instruction(level, step))
            .collect();
        let small = Self {
            first,
            operators: device.buffer(operators.0),
            inverse_start,
            vectors: device.buffer(width * vectors.0),
            column_words: vectors.0,
            program: device.buffer_with(&program),
            instructions: steps.len(),
            starts: places.starts,
        };
        device.write(&small.operators, 4 * rows_start, &rows);
        Some(small)
    }
}
