//! What a solve asks of the device, under any limits and faults.

use super::limits::Limits;
use super::tests::{gpu, hierarchy, moduli, noise, whole};
use super::*;
use crate::geometry::band::Band;
use crate::solver::cg::{self, Cg, Tolerance};
use crate::solver::multigrid::cost::Cost;
use crate::solver::multigrid::cycle::Cycle;
use crate::solver::multigrid::hierarchy::Hierarchy;
use crate::solver::tests::{clamped, grid, system};
use std::sync::Arc;

fn solved(hierarchy: &Arc<Hierarchy>, limits: Limits) -> Result<(cg::Converged, [Traffic; 2])> {
    let mut gpu = gpu(hierarchy, Limits { card: true, ..limits }, 2);
    gpu.set_up(&moduli(hierarchy), 1.0)?;
    gpu.scatter(2, &noise(2 * hierarchy.loaded.len(), 2));
    let before = gpu.device.traffic;
    let converged = Cg::new(Cycle::new(&hierarchy.levels, true), 200).solve(
        &mut gpu,
        &[1.0; 2],
        Start::Same,
        Tolerance::Energy(1e-9),
    )?;
    Ok((converged, [before, gpu.device.traffic]))
}

#[test]
fn cg_reads_back_one_small_buffer_in_four_iterations_under_any_limits() {
    let system = system(grid([150, 14, 13], [1.0; 3]), clamped);
    let (plain, [before, after]) = solved(&whole(&system), Limits::default()).unwrap();
    assert!(4 * (after.readbacks - before.readbacks) < plain.iterations as u64 / 2 + 8);
    assert!(after.bytes_read_back - before.bytes_read_back <= 256 * (after.readbacks - before.readbacks));
    // The first coarse stencil alone takes 5 MB.
    for limits in [
        Limits {
            buffer: 2_700_000,
            groups: 40,
            ..Limits::default()
        },
        Limits {
            submission: 400_000,
            ..Limits::default()
        },
    ] {
        let (limited, [_, traffic]) = solved(&whole(&system), limits).unwrap();
        assert!(
            traffic.dispatches > after.dispatches
                && (limits.submission > 400_000 || traffic.submissions > 20 * after.submissions)
        );
        assert!(
            plain
                .energies
                .iter()
                .zip(&limited.energies)
                .all(|(plain, limited)| (limited / plain - 1.0).abs() < 1e-5)
        );
    }
}

#[test]
fn a_lost_device_and_a_dropped_submission_are_noticed() {
    let system = system(grid([20, 9, 9], [1.0; 3]), clamped);
    for number in 3..8 {
        for limits in [
            Limits {
                lose: number,
                ..Limits::default()
            },
            Limits {
                drop: number,
                ..Limits::default()
            },
        ] {
            let error = solved(&whole(&system), limits).err().unwrap();
            let cause = if limits.lose == number { "was lost" } else { "left out" };
            assert!(
                error.kind() == crate::error::ErrorKind::Device && error.to_string().contains(cause),
                "{limits:?}: {error}"
            );
        }
    }
}

#[test]
fn memory_and_the_bytes_of_an_iteration_fall_with_the_active_share() {
    let system = system(grid([127, 48, 48], [1.0; 3]), clamped);
    let [full, half, eighth] = [48, 24, 6].map(|height| {
        let hierarchy = hierarchy(
            &system,
            Band::whole(system.grid.cells).select(|_, cell| cell % 48 < height),
        );
        let mut gpu = gpu(&hierarchy, Limits::default(), 1);
        let allocated = gpu.device.traffic.bytes_allocated;
        cg::iterate(&mut gpu, &Cycle::new(&hierarchy.levels, true));
        [
            allocated as f64,
            gpu.device.traffic.bytes_bound as f64,
            Cost::new(&hierarchy.levels, true).bytes(1),
        ]
    });
    for count in 0..3 {
        assert!(
            half[count] < 0.6 * full[count] && eighth[count] < 0.25 * full[count],
            "{full:?} {half:?} {eighth:?}"
        );
    }
}

fn dense(cells: [usize; 3]) -> Arc<Hierarchy> {
    let system = system(grid(cells, [1.0; 3]), clamped);
    hierarchy(&system, Band::whole(system.grid.cells))
}

#[test]
fn the_small_levels_in_one_dispatch_solve_as_in_many_and_the_count_is_right() {
    for cells in [[140, 20, 13], [260, 130, 0]] {
        let hierarchy = dense(cells);
        let [one, many] = [false, true].map(|separate| {
            solved(
                &hierarchy,
                Limits {
                    separate,
                    ..Limits::default()
                },
            )
            .unwrap()
        });
        assert!(one.0.iterations == many.0.iterations && (one.0.energies[0] / many.0.energies[0] - 1.0).abs() < 1e-5);
        assert!(
            3 * one.1[1].dispatches < 2 * many.1[1].dispatches,
            "{one:?} {many:?}",
            one = one.1,
            many = many.1
        );
        let mut gpu = gpu(&hierarchy, Limits::default(), 1);
        cg::iterate(&mut gpu, &Cycle::new(&hierarchy.levels, true));
        assert_eq!(
            gpu.device.traffic.dispatches as usize,
            Cost::new(&hierarchy.levels, true).dispatches
        );
    }
}

#[test]
fn an_iteration_takes_few_dispatches_on_large_grids() {
    for (cells, most) in [([400, 80, 80], 50), ([1000, 500, 0], 80)] {
        let dispatches = Cost::new(&dense(cells).levels, true).dispatches;
        assert!(dispatches <= most, "{cells:?}: {dispatches}");
    }
}

#[test]
fn a_small_grid_with_six_columns_fills_a_large_card_and_sends_no_dense_matrix() {
    let hierarchy = dense([100, 20, 20]);
    let mut gpu = gpu(
        &hierarchy,
        Limits {
            card: true,
            ..Limits::default()
        },
        6,
    );
    gpu.set_up(&moduli(&hierarchy), 1.0).unwrap();
    let before = gpu.device.traffic.bytes_written;
    gpu.set_up(&moduli(&hierarchy), 1.0).unwrap();
    let beside_moduli = (gpu.device.traffic.bytes_written - before) as usize - 4 * hierarchy.fine().len(1);
    assert!(8 * beside_moduli < 4 * gpu.rows.len().pow(2), "{beside_moduli}");
    gpu.product(Vector::Solution);
    // Eight workgroups for each of 128 multiprocessors.
    assert!(6 * gpu.parts >= 1024, "{}", gpu.parts);
    let lanes = 128 * tiles::blocks(hierarchy.fine(), 1).len();
    assert!(4 * hierarchy.fine().frame.node_count() >= 3 * lanes, "{lanes}");
}

#[test]
fn iterations_that_are_sent_past_convergence_change_nothing_and_are_not_counted() {
    let hierarchy = dense([40, 12, 9]);
    let card = Limits {
        card: true,
        ..Limits::default()
    };
    let mut gpu = gpu(&hierarchy, card, 2);
    gpu.set_up(&moduli(&hierarchy), 1.0).unwrap();
    let mut cg = Cg::new(Cycle::new(&hierarchy.levels, true), 200);
    let [loose, tight, after_tight] = [1e-2, 1e-12, 1e-2].map(|share| {
        gpu.scatter(2, &noise(2 * hierarchy.loaded.len(), 2));
        let solved = cg
            .solve(&mut gpu, &[1.0; 2], Start::Zero, Tolerance::Energy(share))
            .unwrap();
        (solved.iterations, gpu.gather().unwrap())
    });
    assert!(tight.0 > 2 * loose.0 && after_tight == loose);
}
