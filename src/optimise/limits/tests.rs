//! The rules for the multipliers, against closed forms and finite differences.

use super::constraint::{Constraint, Constraints, Weights};
use super::global::Global;
use super::local::Local;
use super::multipliers::Multipliers;
use crate::fem::stress::Governing;
use crate::geometry::band::Band;
use crate::optimise::stage::LagrangianStage;

fn weights() -> Weights {
    let stage = LagrangianStage {
        mu: 10.0,
        kappa: 2.0,
        global_mu: 4.0,
        global_share: 0.025,
        log_target: -0.25,
        switch_margin: 0.1,
        ..Default::default()
    };
    Weights {
        stage,
        volume: 30.0,
        element_volumes: Some(vec![0.5, 2.0]),
    }
}

fn site(multiplier: f32, log_ratio: f32, case: u32, age: f32, margin: f32) -> Constraint {
    Constraint {
        multiplier,
        log_ratio,
        case,
        age,
        margin,
    }
}

fn ratio(log_ratio: f64) -> Governing {
    Governing::new(log_ratio.exp(), 0)
}

#[track_caller]
fn assert_near<const N: usize>(found: [impl Into<f64>; N], expected: [f64; N]) {
    let found = found.map(Into::into);
    assert!(
        (0..N).all(|n| (found[n] - expected[n]).abs() <= 1e-5 * expected[n].abs()),
        "{found:?}"
    );
}

/// One step with these ratios under case 0: what it adds to the Lagrangian, and its slopes.
fn step(constraints: &mut dyn Constraints, weights: &Weights, log_ratios: &[f64]) -> (f64, Vec<f64>) {
    constraints.sites().iter_mut().for_each(|site| site.age += 1.0);
    let (value, slopes) = constraints.receive(
        weights,
        &log_ratios.iter().copied().map(ratio).collect::<Vec<_>>(),
        &[0],
    );
    (value + constraints.end_step(weights), slopes)
}

#[test]
fn a_constraint_changes_its_case_only_for_one_that_is_about_as_bad() {
    let received = |log_ratio: f64, drawn: &[usize], age: f32| {
        let mut own = site(1.0, -0.5, 7, age, 0.0);
        [
            own.receive(ratio(log_ratio), drawn, 0.1),
            own.case as f32,
            own.log_ratio,
            own.age,
        ]
    };
    assert_near(received(-0.7, &[3, 9], 4.0), [0.0, 7.0, -0.5, 4.0]);
    assert_near(received(-0.55, &[3, 9], 4.0), [4.0, 3.0, -0.55, 0.0]);
    assert_near(received(-99.0, &[3, 7], 4.0), [4.0, 3.0, -20.0, 0.0]);
    assert_near(received(9.0, &[3], 99.0), [20.0, 3.0, 3.0, 0.0]);
}

#[test]
fn each_slope_is_that_of_its_penalty() {
    for (multiplier, log_ratio) in [(0.0, 0.4), (3.0, 1.5), (3.0, -0.4), (3.0, -2.0), (0.0, -0.3)] {
        let local = Local(vec![site(multiplier, 0.0, 0, 2.0, 0.03)]);
        let global = Global {
            multiplier: multiplier.into(),
            points: vec![Constraint::default()],
            mean: 0.0,
            margin: 0.0,
        };
        let steps = |at: f64| {
            [
                step(&mut local.clone(), &weights(), &[at]),
                step(&mut global.clone(), &weights(), &[at]),
            ]
        };
        let [ahead, behind, here] = [0.01, -0.01, 0.0].map(|distance| steps(log_ratio + distance));
        for n in 0..2 {
            let difference = (ahead[n].0 - behind[n].0) / 0.02;
            assert!(
                (difference - here[n].1[0]).abs() <= 1e-3 * difference,
                "{n}: {difference} against {:?}",
                here[n]
            );
        }
    }
}

#[test]
fn a_local_multiplier_takes_a_share_of_the_textbooks_update() {
    // With their margins, the elements have g = 0.5 and -0.25, so μg(1 + κg₊) = 10 and -2.5.
    let start = Local(vec![site(1.0, 0.125, 1, 2.0, 0.125), site(7.0, -0.625, 0, 39.0, 0.125)]);
    let (mut weights, mut importance) = (weights(), [0.0; 2]);
    start.add_importance(&weights, &mut importance);
    assert_near(importance, [2.0 * 4.5 * 39.0, 0.5 * 11.0 * 2.0]);
    let mut after = |is_restoring| {
        weights.stage.is_restoring = is_restoring;
        let mut local = start.clone();
        let (value, slopes) = step(&mut local, &weights, &[0.125, -0.625]);
        assert_near(
            [value, slopes[0], slopes[1]],
            [1.5 * (1.75 + 2.5 / 3.0) - 40.0 * 1.4375, 16.5, 180.0],
        );
        [
            local.0[0].multiplier,
            local.0[0].margin,
            local.0[1].multiplier,
            local.0[1].margin,
        ]
    };
    assert_near(after(false), [1.6, 0.125, 7.0 - 0.4 * 2.5, 0.125]);
    assert_near(after(true), [2.5, 0.125, 7.0 - 0.5 * 2.5, 0.125]);
}

#[test]
fn the_points_of_a_global_constraint_share_its_estimate_by_a_softmax() {
    let points = vec![
        site(-1.0, 0.25, 1, 2.0, 0.0),
        site(0.0, 0.125, 0, 0.0, 0.0),
        site(-12.0, -9.0, 0, 0.0, 0.0),
    ];
    let (mut global, mut importance) = (
        Global {
            multiplier: 3.0,
            points,
            mean: 0.0,
            margin: 0.0,
        },
        [0.0; 2],
    );
    // The worst has g = 0.5, and leads the second by 1.4 μ times its ratio's lead, less its weight's lag.
    let (estimate, share) = (30.0 * 5.0, 1.0 / (1.0 + f64::exp(1.0 - 5.6 * 0.125)));
    global.add_importance(&weights(), &mut importance);
    assert_near(importance, [0.0, 2.0 * share * estimate]);
    let (value, slopes) = step(&mut global, &weights(), &[0.25, 0.125, -9.0]);
    assert_near(
        [value, slopes[0], slopes[1]],
        [60.0, 3.0 * share * estimate, (1.0 - share) * estimate],
    );
    assert_near(
        [0, 1, 2].map(|n| global.points[n].multiplier),
        [-1.0 + 0.06 * 0.125, 0.0, -12.0],
    );
    assert_near([global.multiplier], [3.02]);
    // Far over the limit the estimate stops growing, and the penalty goes on along its tangent.
    global.multiplier = 3.0;
    assert_near(global.update(4.75, weights().stage).into(), [27.0 + 30.0, 15.0]);
    global.update(-9.0, weights().stage);
    assert_near([global.multiplier], [3.0]);
}

/// The least 6x for which 2 / x is within the target has x = 2 / target, and the multiplier 6x.
#[test]
fn the_method_of_multipliers_reaches_the_kuhn_tucker_point() {
    fn solved<C: Constraints + Clone>(mut constraints: C) -> [f64; 2] {
        let (weights, mut found) = (weights(), [0.0; 2]);
        for _ in 0..3000 {
            let mut bracket = [0.1, 10.0];
            for _ in 0..25 {
                let x: f64 = 0.5 * (bracket[0] + bracket[1]);
                found = [x, step(&mut constraints.clone(), &weights, &[(2.0 / x).ln()]).1[0]];
                bracket[usize::from(6.0 * x > found[1])] = x;
            }
            step(&mut constraints, &weights, &[(2.0 / found[0]).ln()]);
        }
        found
    }
    let (x, points) = (2.0 * 0.25f64.exp(), vec![Constraint::default()]);
    assert_near(solved(Local(points.clone())), [x, 6.0 * x]);
    assert_near(
        solved(Global {
            points,
            ..Global::default()
        }),
        [x, 6.0 * x],
    );
}

/// The margins after a check of a line of cells, each with its ratio in the steps and in the part, by their logarithms.
fn margins<const N: usize>(cells: [usize; N], ratios: [[f64; 2]; N], is_restoring: bool) -> [f32; N] {
    let mut local = Local(ratios.map(|own| site(0.0, own[0] as f32, 0, 0.0, 0.0)).into());
    let stage = LagrangianStage {
        is_restoring,
        log_target: -0.02,
        ..Default::default()
    };
    let band = Band::from_cells([1, 20, 1], cells.into_iter());
    local.set_margins(&band, &ratios.map(|own| ratio(own[1])), stage);
    std::array::from_fn(|n| local.0[n].margin)
}

#[test]
fn margins_follow_the_part_near_the_limit_and_only_grow_in_the_restoration() {
    let apart = [0, 2, 4, 6, 8];
    let ratios = [
        [0.0, 0.1],
        [0.0, -0.1],
        [0.0, 0.9],
        [-1.2, -0.8],
        [0.0, f64::NEG_INFINITY],
    ];
    assert_near(margins(apart, ratios, false), [0.06, -0.03, 0.12, 0.0, 0.1]);
    assert_near(margins(apart, ratios, true), [0.1, 0.0, 0.2, 0.0, 0.1]);
    // Peaks a cell apart are compared, but a cell that breaks the limit takes its own difference.
    assert_near(margins([0, 1], [[0.05, -0.1], [-0.1, 0.15]], false), [0.06; 2]);
    assert_near(margins([0, 1], [[0.05, -0.1], [-0.1, 0.07]], true), [0.02, 0.17]);
}

#[test]
fn constraints_follow_their_cells_to_another_band_or_grid() {
    let from = Band::from_cells([2, 2, 1], [1, 2].into_iter());
    let moved = |band: Band| {
        let (mut multipliers, sites) = (
            Multipliers::default(),
            [5.0, 6.0].map(|own| site(own, 0.0, 0, 0.0, 0.0)),
        );
        multipliers
            .local
            .extend([("a".into(), Local(sites.into())), ("unused".into(), Local::default())]);
        multipliers.global.entry("b".into()).or_default().points = sites.into();
        multipliers.move_to(&band, &from);
        assert!(multipliers.local["unused"].0.is_empty());
        let local: Vec<u8> = multipliers.local["a"]
            .0
            .iter()
            .map(|own| own.multiplier as u8)
            .collect();
        (local, multipliers.global["b"].points.len())
    };
    assert_eq!(moved(Band::from_cells([2, 2, 1], 2..4)), (vec![6, 0], 2));
    assert_eq!(
        moved(Band::whole([4, 3, 1])),
        (vec![0, 5, 5, 0, 5, 5, 6, 0, 0, 6, 0, 0], 0)
    );
}
