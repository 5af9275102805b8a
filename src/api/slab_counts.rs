//! Counts what each card would hold and send if many shared one large grid. `benches/split_model.rs` turns it into a time.

use super::prepare::prepare;
use crate::error::{Error, Result};
use crate::geometry::band::Band;
use crate::geometry::design::PhysicalDesign;
use crate::geometry::grid::{Grid, flatten, unflatten};
use crate::parallel::ranks::Ranks;
use crate::problem::design::Design;
use crate::problem::source::Problem;
use crate::solver::multigrid::cost::Cost;
use crate::solver::multigrid::cuts::Cuts;
use crate::solver::multigrid::cycle::Cycle;
use crate::solver::multigrid::exchange::Exchange;
use crate::solver::multigrid::kernels::{CycleStep, Vector};
use crate::solver::multigrid::levels::{Level, levels};
use crate::solver::multigrid::pass::Pass;
use crate::solver::multigrid::plan::{Footprint, Plan};

/// The solver leaves out cells under this density.
const EMPTY: f64 = 0.01;

/// Of one card. All but its memory is for one CG iteration.
#[derive(Clone, Copy, Default)]
pub struct SlabCounts {
    /// With the maps of its levels, which cover the whole box.
    pub memory_bytes: f64,
    /// What its shaders move.
    pub moved_bytes: f64,
    /// Its launches of kernels.
    pub dispatches: f64,
    /// How often it passes ghost planes.
    pub exchanges: f64,
    /// One for each neighbour in each of those.
    pub sent_messages: f64,
    /// In those messages.
    pub sent_bytes: f64,
    /// In those of its neighbours.
    pub received_bytes: f64,
}

/// Each exchange of an iteration, with its level and its number of vectors.
fn exchanges(levels: &[Level]) -> Vec<(Exchange, usize, usize)> {
    let mut passes = vec![
        Pass::descend(levels),
        Pass::ascend(levels, Vector::Ping),
        Pass::product(levels, 0, Vector::Direction),
    ];
    let (steps, mut gathers) = (Cycle::new(levels, true).steps, Vec::new());
    passes.extend(
        steps[1..]
            .iter()
            .map(|&(level, step)| Pass::of_step(levels, level, step)),
    );
    for (level, step) in steps {
        let partition = &levels[level].lattice.partition;
        if partition.is_whole && matches!(step, CycleStep::Restrict { .. }) {
            gathers.push((Exchange::of_ghosts(partition), level, 2));
        }
    }
    let all = passes
        .into_iter()
        .map(|pass| (pass.exchange, pass.reads.0, 1))
        .chain(gathers);
    all.filter(|own| !own.0.is_empty()).collect()
}

fn counts(levels: &[Level], columns: usize) -> SlabCounts {
    let (cost, footprint) = (Cost::new(levels, true), Footprint::of_levels(levels, 0).on_device());
    let maps: usize = levels.iter().map(|level| size_of_val(&level.lattice.map[..])).sum();
    let mut counts = SlabCounts {
        memory_bytes: Plan::bare(columns).bytes(footprint) as f64 + maps as f64,
        moved_bytes: cost.bytes(columns),
        dispatches: cost.dispatches as f64,
        ..SlabCounts::default()
    };
    for (Exchange { sends, receives, .. }, level, vectors) in exchanges(levels) {
        let lattice = &levels[level].lattice;
        let lines = vectors * columns * lattice.frame.dim;
        let [sent, received] = [&sends, &receives].map(|all| {
            all.iter()
                .map(|own| 4 * lattice.words_in(own.1.clone(), lines).len())
                .sum::<usize>()
        });
        counts.exchanges += 1.0;
        counts.sent_messages += sends.len() as f64;
        counts.sent_bytes += sent as f64;
        counts.received_bytes += received as f64;
    }
    counts
}

/// For a design of a problem, carried to a grid of so many `cells`: its active cells, and for each number of `cards`
/// the counts of every card.
pub fn slab_counts(
    (problem, design): (&Problem, &Design),
    cells: [usize; 3],
    columns: usize,
    cards: &[usize],
) -> Result<(usize, Vec<Vec<SlabCounts>>)> {
    let model = prepare(problem, &Default::default(), &mut Default::default())?.model;
    let PhysicalDesign::Grid(given, densities) = model.physical(design)? else {
        return Err(Error::input("method", "only a grid can be split"));
    };
    let (grid, densities) = (Grid { cells, ..given }, densities.spread());
    let parent = |cell: [usize; 3]| {
        flatten(
            given.cells,
            std::array::from_fn(|a| cell[a] * given.cells[a] / cells[a]),
        )
    };
    let band = Band::whole(cells).select(|_, cell| densities[parent(unflatten(cells, cell))] > EMPTY);
    let of_job = |&size: &usize| {
        let whole = levels(
            &grid,
            &band,
            Cuts::best(Ranks { rank: 0, size }, &grid, &band, true, |_| true).axes,
        );
        let of_card = |rank| Cuts::balanced(Ranks { rank, size }, &whole, true).parts(whole.clone());
        (0..size).map(|rank| counts(&of_card(rank), columns)).collect()
    };
    Ok((band.len(), cards.iter().map(of_job).collect()))
}
