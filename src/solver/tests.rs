//! The solver against closed forms and the f64 reference, on both backends.

use super::Accuracy;
use super::cg::Tolerance;
use super::selection::{ActiveCells, GridSolver, Request};
use crate::fem::supports::Supports;
use crate::fem::system::System;
use crate::geometry::band::Band;
use crate::geometry::grid::{Grid, flatten, indices, unflatten};
use crate::linalg::columns::LoadPairs;
use crate::linalg::random::generator;
use crate::parallel::simd::axpy;
use crate::parallel::simd::forced::on_every_instruction_set;
use crate::problem::definition::CellMaterial;
use crate::problem::file::Interpolation;
use crate::problem::file::choices::{Backend, LinearSolver};
use rand::RngExt;
use std::ops::ControlFlow;
use std::sync::Arc;

pub const BACKENDS: [Backend; 2] = [Backend::Cpu, Backend::Gpu];

pub fn grid(cells: [usize; 3], spacing: [f64; 3]) -> Grid {
    Grid {
        dim: if cells[2] == 0 { 2 } else { 3 },
        cells: cells.map(|n| n.max(1)),
        origin: [0.0; 3],
        spacing,
    }
}

/// Held where `held` says, and loadable at all other unknowns.
pub fn system(grid: Grid, held: impl Fn([usize; 3]) -> u8) -> Arc<System> {
    let fixed: Vec<u8> = indices(grid.nodes())
        .map(|node| held(node) & ((1 << grid.dim) - 1))
        .collect();
    let free = (0..fixed.len() * grid.dim)
        .filter(|dof| fixed[dof / grid.dim] >> (dof % grid.dim) & 1 == 0)
        .collect();
    let material = CellMaterial {
        young: 2.0,
        poisson: 0.3,
        void_ratio: 1e-13,
        interpolation: Interpolation::Simp,
        element: Default::default(),
        mass_density: None,
        expansion: 0.0,
    };
    Arc::new(System::new(
        grid,
        &material,
        Arc::new(Supports::plain(grid.dim, fixed)),
        free,
    ))
}

pub fn clamped(node: [usize; 3]) -> u8 {
    if node[0] == 0 { 7 } else { 0 }
}

/// A solver with the cells that it is asked about.
pub struct OnCells {
    solver: GridSolver,
    system: Arc<System>,
    pub band: Arc<Band>,
}

impl OnCells {
    fn step(&mut self, moduli: &mut [f64], pairs: LoadPairs, share: f64) -> usize {
        let cells = ActiveCells {
            system: &self.system,
            band: &self.band,
        };
        self.solver
            .step(cells, moduli, pairs, Tolerance::Energy(share), &mut |_, _, _| ())
            .unwrap()
    }
}

pub fn grid_solver(system: &Arc<System>, backend: Backend, solver: LinearSolver, columns: usize) -> OnCells {
    let request = Request {
        backend,
        adapter: None,
        gpu_memory: None,
        split: false,
        solver,
        max_iterations: 2000,
        blocks: super::multigrid::plan::Blocks {
            columns,
            recurring: true,
            kept: 0,
        },
        memory: 1 << 32,
        bytes_per_cell: 0,
    };
    OnCells {
        solver: GridSolver::new(request).expect("GPU tests need an adapter: run .ci/test"),
        system: system.clone(),
        band: Arc::new(Band::whole(system.grid.cells)),
    }
}

pub fn load(system: &System, force: impl Fn([usize; 3], usize) -> f64) -> Vec<f64> {
    system
        .loaded
        .iter()
        .map(|dof| {
            force(
                unflatten(system.grid.nodes(), dof / system.grid.dim),
                dof % system.grid.dim,
            )
        })
        .collect()
}

/// A unit force along `axis`, spread evenly over the far end.
pub fn end_load(system: &System, axis: usize) -> Vec<f64> {
    let Grid { cells, dim, .. } = system.grid;
    let share = |node: [usize; 3]| {
        (1..dim)
            .map(|a| if node[a].is_multiple_of(cells[a]) { 0.5 } else { 1.0 } / cells[a] as f64)
            .product()
    };
    load(system, |node, along| {
        if node[0] == cells[0] && along == axis {
            share(node)
        } else {
            0.0
        }
    })
}

/// Compliance and displacement for each load, and the CG iterations for one.
pub fn solve(
    solver: &mut OnCells,
    moduli: &[f64],
    loads: &Vec<Vec<f64>>,
    accuracy: Accuracy,
) -> (Vec<(f64, Vec<f64>)>, usize) {
    let mut solutions = Vec::new();
    let cells = ActiveCells {
        system: &solver.system,
        band: &solver.band,
    };
    let iterations = solver.solver.evaluate(cells, moduli, loads, accuracy, &mut |solved| {
        solutions.push((solved.compliance, solved.displacement.to_vec()));
        Ok(ControlFlow::Continue(()))
    });
    (solutions, iterations.unwrap() / loads.len())
}

#[test]
fn patch_test_gives_uniform_strain_on_oblong_cells() {
    for (cells, backend) in [[5, 3, 4], [7, 5, 0], [1, 1, 1]]
        .into_iter()
        .flat_map(|cells| BACKENDS.map(|backend| (cells, backend)))
    {
        let grid = grid(cells, [0.3, 0.7, 0.45]);
        let system = system(grid, |node| (0..3).map(|axis| u8::from(node[axis] == 0) << axis).sum());
        let mut solver = grid_solver(&system, backend, LinearSolver::Multigrid, 1);
        let (solutions, _) = solve(
            &mut solver,
            &vec![1.0; grid.cell_count()],
            &vec![end_load(&system, 0)],
            Accuracy::Displacement,
        );
        let strain = 1.0 / (2.0 * grid.size()[1] * grid.size()[2]);
        let exact = load(&system, |node, axis| {
            grid.node_point(node)[axis] * strain * if axis == 0 { 1.0 } else { -0.3 }
        });
        assert!(
            solutions[0]
                .1
                .iter()
                .zip(exact)
                .all(|(u, exact)| (u - exact).abs() < 1e-7),
            "{cells:?} {backend:?}"
        );
    }
}

#[test]
fn a_cantilever_tends_to_beam_theory_at_second_order() {
    // Timoshenko's beam of length 20 and unit section, E = 2.
    let exact = 4.0 * 8000.0 / 2.0 + 20.0 * 1.2 * 2.6 / 2.0;
    for depth in [0, 1] {
        let tips = [2, 4, 8].map(|n| {
            let system = system(
                grid(
                    [20 * n, n, depth * n],
                    [1.0 / n as f64, 1.0 / n as f64, 1.0 / (depth * n).max(1) as f64],
                ),
                clamped,
            );
            let mut solver = grid_solver(&system, Backend::Cpu, LinearSolver::Multigrid, 1);
            solve(
                &mut solver,
                &vec![1.0; system.grid.cell_count()],
                &vec![end_load(&system, 1)],
                Accuracy::Compliance,
            )
            .0[0]
                .0
        });
        assert!((tips[2] / exact - 1.0).abs() < 0.015, "{tips:?}");
        assert!(
            (3.2..4.5).contains(&((tips[1] - tips[0]) / (tips[2] - tips[1]))),
            "{tips:?}"
        );
    }
}

#[test]
fn a_very_slender_bar_is_refined_to_its_closed_form() {
    for backend in BACKENDS {
        // A couple on the end of a bar one cell deep: every cell bends alike, so n cells give n times one cell.
        let compliance = |length: usize| {
            let system = system(grid([length, 1, 0], [1.0; 3]), |node| {
                [3, 1][node[1]] * u8::from(node[0] == 0)
            });
            let couple = load(&system, |node, axis| {
                if node[0] == length && axis == 0 {
                    1.0 - 2.0 * node[1] as f64
                } else {
                    0.0
                }
            });
            solve(
                &mut grid_solver(&system, backend, LinearSolver::Multigrid, 1),
                &vec![1.0; length],
                &vec![couple],
                Accuracy::Compliance,
            )
            .0[0]
                .0
        };
        let ratio = compliance(700) / compliance(1);
        assert!((ratio / 700.0 - 1.0).abs() < 1e-6, "{backend:?} {ratio}");
    }
}

/// A grid with scattered supports, moduli of high contrast, and loads of very different sizes.
fn random_problem(seed: u64) -> (Arc<System>, Vec<f64>, Vec<Vec<f64>>) {
    let mut random = generator(seed, 0);
    let cells = if seed.is_multiple_of(3) {
        [random.random_range(9..40), random.random_range(1..30), 0]
    } else {
        [0; 3].map(|_| random.random_range(1..12))
    };
    let grid = grid(cells, [0; 3].map(|_| random.random_range(0.4..1.6)));
    let extra: Vec<u8> = indices(grid.nodes())
        .map(|_| {
            if random.random_bool(0.01) {
                random.random_range(1..8)
            } else {
                0
            }
        })
        .collect();
    let system = system(grid, |node| clamped(node) | extra[flatten(grid.nodes(), node)]);
    let moduli = indices(grid.cells)
        .map(|_| 10f64.powf(-4.0 * random.random::<f64>()))
        .collect();
    // Ten columns make two blocks; one is empty and one is tiny.
    let sizes = [1.0, 0.0, 1e-9, 3.0, 1.0, 1.0, 1.0, 2.0, 1.0, 1.0];
    let loads = sizes
        .iter()
        .map(|size| {
            system
                .loaded
                .iter()
                .map(|_| size * (random.random::<f64>() - 0.5))
                .collect()
        })
        .collect();
    (system, moduli, loads)
}

/// Each cell's contraction. The second step starts from the first one's solutions.
fn contraction(solver: &mut OnCells, moduli: &[f64], pairs: LoadPairs) -> Vec<f64> {
    let mut sums = Vec::new();
    for scale in [0.5, 1.0] {
        sums = moduli.iter().map(|modulus| scale * modulus).collect();
        solver.step(&mut sums, pairs, 1e-10);
    }
    sums
}

fn weighted_distance(moduli: &[f64], a: &[f64], b: &[f64]) -> f64 {
    (0..moduli.len())
        .map(|cell| moduli[cell] * (a[cell] - b[cell]).abs())
        .sum()
}

#[test]
fn random_grids_supports_and_contrasts_match_the_reference() {
    for seed in 0..12 {
        let (system, moduli, loads) = random_problem(seed);
        let analyse = |backend, solver| {
            let mut solver = grid_solver(&system, backend, solver, loads.len());
            let energies = contraction(&mut solver, &moduli, LoadPairs::self_adjoint(&loads));
            (solve(&mut solver, &moduli, &loads, Accuracy::Compliance).0, energies)
        };
        let (exact, exact_energies) = analyse(Backend::Cpu, LinearSolver::Direct);
        let total: f64 = exact.iter().map(|solution| solution.0).sum();
        let compare = |backend| {
            let (solutions, energies) = analyse(backend, LinearSolver::Multigrid);
            let mut pairs = solutions.iter().zip(&exact);
            assert!(
                pairs.all(|(own, exact)| (own.0 - exact.0).abs() <= 1e-6 * exact.0),
                "seed {seed} {backend:?}"
            );
            assert!(
                weighted_distance(&moduli, &energies, &exact_energies) < 1e-3 * total,
                "seed {seed} {backend:?}"
            );
        };
        on_every_instruction_set(|| compare(Backend::Cpu));
        compare(Backend::Gpu);
    }
}

/// Thick rods that wander from the clamped face, with wide gaps between them.
pub fn rods(cells: [usize; 3], seed: u64) -> Band {
    let (mut random, mut centres) = (generator(seed, 1), Vec::new());
    for _ in 0..3 {
        let mut at = [0, random.random_range(0..cells[1]), random.random_range(0..cells[2])];
        for _ in 0..8 {
            let axis = random.random_range(0..3);
            let goal = random.random_range(0..cells[axis]);
            while at[axis] != goal {
                centres.push(flatten(cells, at));
                at[axis] = if at[axis] < goal { at[axis] + 1 } else { at[axis] - 1 };
            }
        }
    }
    Band::from_cells(cells, centres.into_iter()).dilated([1; 3])
}

/// With random moduli, and random loads on its nodes.
fn problem_on(system: &System, band: Band) -> (Band, Vec<f64>, Vec<Vec<f64>>) {
    let (grid, mut random) = (system.grid, generator(7, band.len()));
    let moduli: Vec<f64> = (0..band.len())
        .map(|_| 10f64.powf(-2.0 * random.random::<f64>()))
        .collect();
    let nodes = band.corners(grid.nodes());
    let force = |dof: &usize| nodes.place(dof / grid.dim).map(|_| ());
    let loads: Vec<Vec<f64>> = (0..2)
        .map(|_| {
            system
                .loaded
                .iter()
                .map(|dof| force(dof).map_or(0.0, |()| random.random::<f64>() - 0.5))
                .collect()
        })
        .collect();
    (band, moduli, loads)
}

/// The reference has the other cells too, at a modulus of 1e-13. One solver goes through bands that grow and shrink.
#[test]
fn a_band_of_cells_is_solved_as_if_the_others_were_empty() {
    let grids = [
        ([41, 9, 12], [1.0; 3]),
        ([8, 35, 11], [1.0, 0.6, 1.3]),
        ([7, 9, 50], [1.0; 3]),
        ([70, 45, 0], [1.0; 3]),
        ([20, 66, 0], [1.0, 2.1, 1.0]),
    ];
    for (cells, spacing) in grids {
        let system = system(grid(cells, spacing), clamped);
        let grid = system.grid;
        let bands = [
            rods(grid.cells, 1),
            rods(grid.cells, 1).union(&rods(grid.cells, 2)),
            rods(grid.cells, 3),
        ];
        let problems = bands.map(|band| problem_on(&system, band));
        let analyse = |backend, kind| {
            let mut solver = grid_solver(&system, backend, kind, 2);
            problems.each_ref().map(|(band, moduli, loads)| {
                let solver = &mut solver;
                solver.band = Arc::new(band.clone());
                (
                    contraction(solver, moduli, LoadPairs::self_adjoint(loads)),
                    solve(solver, moduli, loads, Accuracy::Compliance).0,
                )
            })
        };
        let exact = analyse(Backend::Cpu, LinearSolver::Direct);
        let compare = |backend| {
            for (((energies, found), (exact_energies, exact)), problem) in analyse(backend, LinearSolver::Multigrid)
                .iter()
                .zip(&exact)
                .zip(&problems)
            {
                let total: f64 = exact.iter().map(|solution| solution.0).sum();
                assert!(
                    found
                        .iter()
                        .zip(exact)
                        .all(|(own, exact)| (own.0 / exact.0 - 1.0).abs() < 1e-6),
                    "{cells:?} {backend:?}"
                );
                assert!(
                    weighted_distance(&problem.1, energies, exact_energies) < 1e-3 * total,
                    "{cells:?} {backend:?}"
                );
            }
        };
        on_every_instruction_set(|| compare(Backend::Cpu));
        compare(Backend::Gpu);
    }
}

/// λᵀku is a quarter of the difference between the energies of u + λ and u - λ.
#[test]
fn two_fields_contract_as_the_energies_of_their_sum_and_difference_say() {
    const SIZE: f64 = 1e4;
    for seed in 0..4 {
        let (system, moduli, loads) = random_problem(seed);
        let others: Vec<Vec<f64>> = loads.iter().rev().cloned().collect();
        let mut direct = grid_solver(&system, Backend::Cpu, LinearSolver::Direct, loads.len());
        let [sum, difference] = [1.0, -1.0].map(|sign| {
            let mut combined = loads.clone();
            combined
                .iter_mut()
                .zip(&others)
                .for_each(|(load, other)| axpy(load, sign, other));
            contraction(&mut direct, &moduli, LoadPairs::self_adjoint(&combined))
        });
        let exact: Vec<f64> = sum.iter().zip(&difference).map(|(a, b)| SIZE * (a - b) / 4.0).collect();
        let total = weighted_distance(&moduli, &exact, &vec![0.0; exact.len()]);
        let adjoints: Vec<Vec<f64>> = others
            .iter()
            .map(|load| load.iter().map(|force| SIZE * force).collect())
            .collect();
        let compare = |backend, solver| {
            let pairs = LoadPairs {
                loads: &loads,
                adjoints: Some(&adjoints),
            };
            let found = contraction(&mut grid_solver(&system, backend, solver, loads.len()), &moduli, pairs);
            assert!(
                weighted_distance(&moduli, &found, &exact) < 1e-3 * total,
                "seed {seed} {backend:?} {solver:?}"
            );
        };
        compare(Backend::Cpu, LinearSolver::Direct);
        on_every_instruction_set(|| compare(Backend::Cpu, LinearSolver::Multigrid));
        compare(Backend::Gpu, LinearSolver::Multigrid);
    }
}

#[test]
fn iterations_stay_flat_under_refinement() {
    type Held = fn([usize; 3], [usize; 3]) -> u8;
    let face: Held = |node, _| clamped(node);
    // Odd nodes, which no coarse level has.
    let points: Held = |node, cells| {
        if node[0] == 1 && [1, cells[1] - 2].contains(&node[1]) && [0, 1, cells[2].max(2) - 2].contains(&node[2]) {
            7
        } else {
            0
        }
    };
    let families = [
        ("odd", [[21, 9, 9], [81, 33, 33]], [1.0; 3], face),
        ("prime", [[23, 11, 7], [83, 43, 29]], [1.0; 3], face),
        ("2D prime", [[53, 29, 0], [431, 223, 0]], [1.0; 3], face),
        ("one cell thick", [[40, 21, 1], [320, 161, 1]], [1.0; 3], face),
        ("stretched", [[8, 16, 16], [24, 48, 48]], [6.0, 1.0, 1.0], face),
        ("point supports", [[21, 9, 9], [81, 33, 33]], [1.0; 3], points),
        ("2D point supports", [[41, 21, 0], [321, 161, 0]], [1.0; 3], points),
    ];
    for (name, sizes, spacing, held) in families {
        let [coarse, fine] = sizes.map(|cells| {
            let system = system(grid(cells, spacing), |node| held(node, cells));
            let mut solver = grid_solver(&system, Backend::Cpu, LinearSolver::Multigrid, 1);
            let (mut moduli, loads) = (vec![1.0; system.grid.cell_count()], vec![end_load(&system, 1)]);
            solver.step(&mut moduli, LoadPairs::self_adjoint(&loads), 1e-8)
        });
        assert!(
            2 * fine <= 3 * coarse && fine <= 25,
            "{name}: {coarse} iterations, then {fine}"
        );
    }
}
