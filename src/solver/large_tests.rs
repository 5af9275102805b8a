//! What the CPU does only on large grids, against its plain cycle.

use super::cpu::Cpu;
use super::iterative::Multigrid;
use super::multigrid::hierarchy::Hierarchy;
use super::multigrid::kernels::Kernels;
use super::multigrid::levels::quickest_axes;
use super::multigrid::plan::Plan;
use super::multigrid::stencil::is_packed;
use super::tests::{clamped, end_load, grid, grid_solver, load, solve, system};
use super::{Accuracy, Solver};
use crate::geometry::band::Band;
use crate::geometry::grid::unflatten;
use crate::linalg::random::generator;
use crate::parallel::simd::forced::on_every_instruction_set;
use crate::problem::file::choices::{Backend, LinearSolver};
use rand::RngExt;
use std::ops::ControlFlow;
use std::sync::Arc;

/// The counts are odd and even, and the planes of the last grid are not halved on the way to its second coarse level.
#[test]
fn a_packed_stencil_gives_the_next_level_the_same_bits_and_costs_no_iterations() {
    for (cells, spacing) in [
        ([97, 41, 38], [1.0; 3]),
        ([90, 44, 35], [1.0; 3]),
        ([70, 50, 26], [1.0, 4.0, 1.0]),
    ] {
        let system = system(grid(cells, spacing), clamped);
        let is_kept = |cell: usize| (0..3).any(|a| unflatten(cells, cell)[a] % 17 < 6);
        let band = Arc::new(Band::whole(cells).select(|_, cell| is_kept(cell)));
        let mut random = generator(3, 0);
        let moduli: Vec<f64> = (0..band.len()).map(|_| random.random_range(0.01..1.0)).collect();
        let hierarchy = Arc::new(Hierarchy::new(system.clone(), band, quickest_axes(&system.grid)));
        assert!(is_packed(3, hierarchy.levels[1].lattice.len(1)), "{cells:?}");
        let solved = |packs: bool| {
            let mut kernels = Cpu::new(hierarchy.clone(), 1).unwrap();
            if !packs {
                kernels.unpack();
            }
            kernels.set_up(&moduli, 1.0).unwrap();
            let next = kernels.set_up_fields(2)[0].to_vec();
            let mut solver = Multigrid::new(kernels, hierarchy.clone(), Plan::bare(1), 200);
            let mut compliance = 0.0;
            let loads = vec![end_load(&system, 1)];
            let iterations = solver.evaluate(&moduli, &loads, Accuracy::Compliance, &mut |solved| {
                compliance = solved.compliance;
                Ok(ControlFlow::Continue(()))
            });
            (next, compliance, iterations.unwrap())
        };
        let plain = solved(false);
        on_every_instruction_set(|| {
            let packed = solved(true);
            assert!(
                (packed.1 / plain.1 - 1.0).abs() < 1e-6 && packed.2 <= plain.2 + 1,
                "{cells:?}"
            );
        });
        assert!(solved(true).0 == plain.0, "{cells:?}");
    }
}

/// A channel with thin walls, which the coarsest cells are far too stiff for. Four columns get the sparse last level.
#[test]
fn a_sparse_last_level_saves_iterations_and_a_survey_keeps_its_accuracy() {
    let system = system(grid([192, 48, 48], [1.0; 3]), clamped);
    let is_wall = |cell: usize| !matches!(unflatten(system.grid.cells, cell), [_, 2..46, 2..48]);
    let band = Arc::new(Band::whole(system.grid.cells).select(|_, cell| is_wall(cell)));
    let pushed = |x: usize| load(&system, |node, axis| f64::from(node == [x, 0, 48] && axis == 1));
    let (moduli, loads) = (vec![1.0; band.len()], [48, 96, 144, 192].map(pushed).to_vec());
    let solved = |accuracy| {
        let mut solver = grid_solver(&system, Backend::Cpu, LinearSolver::Multigrid, loads.len());
        solver.band = band.clone();
        solve(&mut solver, &moduli, &loads, accuracy)
    };
    let [plain, sparse, survey] = [Accuracy::Repeatable, Accuracy::Stress, Accuracy::Survey].map(solved);
    assert!(
        10 * sparse.1 <= 9 * plain.1 && 3 * survey.1 <= 2 * sparse.1,
        "{} {} {}",
        plain.1,
        sparse.1,
        survey.1
    );
    for (found, tolerance) in [(sparse, 1e-7), (survey, 3e-5)] {
        let errors = found
            .0
            .iter()
            .zip(&plain.0)
            .map(|(own, exact)| (own.0 / exact.0 - 1.0).abs());
        assert!(
            errors.clone().all(|error| error < tolerance),
            "{:?}",
            errors.collect::<Vec<_>>()
        );
    }
}
