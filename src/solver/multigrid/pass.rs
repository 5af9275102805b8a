//! The order in which a kernel takes a slab: its interior while the ghost planes arrive, and then its edges.

use super::exchange::Exchange;
use super::hierarchy::Level;
use super::kernels::{CycleStep, Vector};
use super::lattice::Lattice;
use super::partition::{over, under};
use std::ops::Range;

pub struct Pass {
    /// The level and the vector whose ghost planes the kernel reads.
    pub reads: (usize, Vector),
    pub exchange: Exchange,
    /// The planes that it writes without those.
    pub interior: Range<usize>,
    edges: [Range<usize>; 2],
}

/// The finer level's planes under some of a `level`, and the coarser one's over them.
pub fn finer(levels: &[Level], level: usize, planes: &Range<usize>) -> Range<usize> {
    under(
        planes,
        levels[level].factor[0],
        levels[level - 1].lattice.frame.planes(),
    )
}

fn coarser(levels: &[Level], level: usize, planes: &Range<usize>) -> Range<usize> {
    let next = &levels[level + 1];
    over(planes, next.factor[0], next.lattice.frame.planes())
}

impl Pass {
    /// Each rank writes its slab of a lattice. For some planes of that, the kernel reads what `reach` gives.
    fn new(
        levels: &[Level],
        written: &Lattice,
        reads: (usize, Vector),
        reach: impl Fn(&Range<usize>) -> Range<usize>,
    ) -> Self {
        let (read, slabs) = (&levels[reads.0].lattice.partition, &written.partition.slabs);
        if read.is_whole {
            return Self {
                reads,
                exchange: Exchange::none(),
                interior: written.own(),
                edges: [0..0, 0..0],
            };
        }
        let (own, held) = (written.partition.own_slab(), read.own_slab());
        let is_inside = |&plane: &usize| {
            let wanted = reach(&(plane..plane + 1));
            held.start <= wanted.start && wanted.end <= held.end
        };
        let first = own.clone().find(is_inside).unwrap_or(own.end);
        let end = (first..own.end).rfind(is_inside).map_or(own.end, |last| last + 1);
        Self {
            reads,
            exchange: Exchange::new(read.ranks, &read.slabs, |rank| reach(&slabs[rank])),
            interior: first..end,
            edges: [own.start..first, end..own.end],
        }
    }

    /// Of a level's operator on `x`.
    pub fn product(levels: &[Level], level: usize, x: Vector) -> Self {
        let lattice = &levels[level].lattice;
        Self::new(levels, lattice, (level, x), |planes| lattice.near(planes))
    }

    /// As [`Kernels::descend`](super::kernels::Kernels::descend). It leaves the ghosts of b that the ascent needs.
    pub fn descend(levels: &[Level]) -> Self {
        Self::new(levels, &levels[1].lattice, (0, Vector::Rhs), |planes| {
            levels[0].lattice.near(&finer(levels, 1, planes))
        })
    }

    pub fn ascend(levels: &[Level], from: Vector) -> Self {
        let fine = &levels[0].lattice;
        Self::new(levels, fine, (1, from), |planes| coarser(levels, 0, &fine.near(planes)))
    }

    pub fn of_step(levels: &[Level], level: usize, step: CycleStep) -> Self {
        let written = &levels[level].lattice;
        match step {
            CycleStep::Restrict { from, .. } => Self::new(levels, written, (level - 1, from), |planes| {
                finer(levels, level, planes)
            }),
            CycleStep::Prolong { from, .. } => Self::new(levels, written, (level + 1, from), |planes| {
                coarser(levels, level, planes)
            }),
            CycleStep::Residual { x } | CycleStep::Smooth { x, .. } => Self::product(levels, level, x),
            CycleStep::Solve => Self::product(levels, level, Vector::Rhs),
        }
    }

    pub fn edges(&self) -> impl Iterator<Item = Range<usize>> {
        self.edges.iter().filter(|edge| !edge.is_empty()).cloned()
    }
}
