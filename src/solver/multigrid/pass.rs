//! The order in which a kernel takes a slab: its interior while the ghost planes arrive, and then its edges.

use super::exchange::Exchange;
use super::kernels::{CycleStep, Vector};
use super::lattice::Lattice;
use super::levels::Level;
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::geometry::band::Band;
    use crate::geometry::grid::{Grid, unflatten};
    use crate::linalg::random::generator;
    use crate::parallel::ranks::Ranks;
    use crate::solver::multigrid::cuts::Cuts;
    use crate::solver::multigrid::cycle::Cycle;
    use crate::solver::multigrid::levels::{levels, quickest_axes};
    use rand::RngExt;

    /// Each rank's levels, on a grid with a dense part and an empty one.
    fn random_slabs(seed: u64) -> Vec<Vec<Level>> {
        let mut random = generator(seed, 0);
        let grid = Grid {
            dim: 3,
            cells: [200, random.random_range(1..60), random.random_range(1..20)],
            origin: [0.0; 3],
            spacing: [1.0, random.random_range(0.5..3.0), 1.0],
        };
        let [dense, gap] = [0; 2].map(|_| random.random_range(0..grid.cells[1]));
        let band = Band::whole(grid.cells).select(|_, cell| {
            let [x, y, _] = unflatten(grid.cells, cell);
            y <= dense || x < 40 && !(gap..gap + 9).contains(&y)
        });
        let (whole, size) = (levels(&grid, &band, quickest_axes(&grid)), random.random_range(2..12));
        let of_rank = |rank| Cuts::balanced(Ranks { rank, size }, &whole, false).parts(whole.clone());
        (0..size).map(of_rank).collect()
    }

    /// Each with the level that it writes.
    fn passes(levels: &[Level]) -> Vec<(usize, Pass)> {
        let fine = [
            (1, Pass::descend(levels)),
            (0, Pass::ascend(levels, Vector::Ping)),
            (0, Pass::product(levels, 0, Vector::Direction)),
        ];
        let steps = Cycle::new(levels, false).steps.into_iter();
        (fine
            .into_iter()
            .chain(steps.map(|(level, step)| (level, Pass::of_step(levels, level, step)))))
        .collect()
    }

    #[test]
    fn every_message_has_a_receiver_with_room_and_every_plane_is_written_once() {
        let (mut empty_slabs, mut far_messages) = (0, 0);
        for all in (0..40).map(random_slabs) {
            let passes: Vec<_> = all.iter().map(|levels| passes(levels)).collect();
            for number in 0..passes[0].len() {
                let mut written = Vec::new();
                for (rank, levels) in all.iter().enumerate() {
                    let Pass {
                        reads,
                        exchange,
                        interior,
                        ..
                    } = &passes[rank][number].1;
                    for (from, planes) in &exchange.receives {
                        assert!(passes[*from][number].1.exchange.sends.contains(&(rank, planes.clone())));
                        let stored = levels[reads.0].lattice.partition.own_stored();
                        assert!(stored.start <= planes.start && planes.end <= stored.end);
                        far_messages += usize::from(from.abs_diff(rank) > 1);
                    }
                    let mut own: Vec<_> = passes[rank][number]
                        .1
                        .edges()
                        .flatten()
                        .chain(interior.clone())
                        .collect();
                    own.sort_unstable();
                    empty_slabs += usize::from(own.is_empty());
                    written.push(own);
                }
                let [sent, received] = [|own: &Exchange| own.sends.len(), |own: &Exchange| own.receives.len()]
                    .map(|count| passes.iter().map(|own| count(&own[number].1.exchange)).sum::<usize>());
                let planes = Vec::from_iter(0..all[0][passes[0][number].0].lattice.frame.planes());
                assert_eq!(sent, received);
                assert!(written.concat() == planes || written.iter().all(|own| *own == planes));
            }
        }
        assert!(empty_slabs > 0 && far_messages > 0);
    }

    /// A wall along the beam fills its planes, so thin slabs of those would be mostly ghosts.
    #[test]
    fn many_ranks_cut_across_a_wall() {
        let grid = Grid {
            dim: 3,
            cells: [600, 64, 63],
            origin: [0.0; 3],
            spacing: [1.0; 3],
        };
        let band = Band::whole(grid.cells).select(|_, cell| unflatten(grid.cells, cell)[1] < 8);
        let axis = |size: usize| Cuts::best(Ranks { rank: 0, size }, &grid, &band, false, |_| true).axes[0];
        assert!(axis(1) == 1 && axis(16) != 1);
    }

    /// Half the cells lie in a tenth of the planes, so slabs of one length would give one rank over half of all.
    #[test]
    fn slabs_are_balanced_by_their_tiles() {
        let grid = Grid {
            dim: 2,
            cells: [1000, 600, 1],
            origin: [0.0; 3],
            spacing: [1.0; 3],
        };
        let band = Band::whole(grid.cells).select(|_, cell| cell % 600 < 60 || cell / 600 < 110);
        let whole = levels(&grid, &band, quickest_axes(&grid));
        for rank in 0..4 {
            let own = Cuts::balanced(Ranks { rank, size: 4 }, &whole, false).parts(whole.clone());
            let stored = own[0].lattice.tiles_in(own[0].lattice.partition.own_stored());
            let share = stored.len() as f64 / whole[0].lattice.tiles.len() as f64;
            assert!((0.2..0.3).contains(&share), "{share}");
        }
    }
}
