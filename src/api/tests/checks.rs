//! When a run under limits checks every case, and what it makes of that.

use super::{analysed, beam, prepared};
use crate::api::prepare::Prepared;
use crate::loads::sampling::estimator::Estimator;
use crate::optimise::interface::structure::Subject;
use crate::optimise::limits::checks::{ExactChecks, Feasibility};
use crate::optimise::limits::constraint::Constraint;
use crate::optimise::limits::multipliers::Multipliers;
use crate::optimise::outcome::progress::Reporter;
use crate::optimise::stage::Stage;
use crate::problem::design::Design;
use serde_json::{Value, json};

/// What the checks find in a uniform design, the solves that they take, and the multipliers that they leave.
struct Checked(Feasibility, usize, Multipliers);

/// The beam under a limit on this `kind`, to which it has this `ratio` if it is solid, by its part or else by its densities.
fn limited(kind: &str, ratio: f64, of_part: bool) -> Value {
    let limits = |max: f64| match kind {
        "stress" => json!({ "limits": { "stress": max } }),
        _ => json!({ "limits": { "displacement": [{ "at": { "x": 2 }, "max": max }] } }),
    };
    let Prepared { model, settings, .. } = prepared(&beam(limits(1.0)));
    let (full, reporter) = (Design::Uniform(1.0), &mut Reporter::default());
    let reached = if of_part {
        let solid = model.given_solid(&full, "", reporter).unwrap();
        model.evaluate_solid(&settings, &solid, reporter).unwrap().limits
    } else {
        model
            .evaluate(&settings, &model.physical(&full).unwrap(), reporter)
            .unwrap()
            .limits
    };
    beam(limits(reached[0].value / ratio))
}

fn checked(
    problem: &Value,
    density: f64,
    [is_restoring, checks_part]: [bool; 2],
    found: f64,
    check_in: usize,
) -> Checked {
    let (prepared, mut stage) = (prepared(problem), Stage::plain(3.0));
    (stage.lagrangian.is_restoring, stage.lagrangian.checks_part) = (is_restoring, checks_part);
    (stage.lagrangian.log_target, stage.sharpness) = (-0.01, 32.0);
    let (terms, mut multipliers) = (
        prepared.model.terms(),
        Multipliers {
            check_in,
            ..Default::default()
        },
    );
    analysed(&prepared, &[density; 72], stage, |analysis, responses| {
        for term in terms.of_cases() {
            multipliers
                .of(term, analysis.loads)
                .sites()
                .resize(72, Constraint::default());
        }
        let mut checks = ExactChecks {
            terms,
            analysis,
            responses,
            multipliers: &mut multipliers,
        };
        let feasibility = checks.make(found).unwrap();
        // A check takes two solves, since the third case is a mirror image.
        Checked(feasibility, analysis.cost.solves / 2, multipliers)
    })
}

#[test]
fn a_run_ends_only_on_a_part_that_passes_every_case() {
    let (restoring, learning) = ([true, false], [false, true]);
    // The part's ratio, the phase, the ratio that the step found and the wait; the verdict, the checks and the next wait.
    for (kind, ratio, phase, found, wait, expected) in [
        ("stress", 0.99, restoring, 0.9, 1, (true, 2, 12)),
        ("stress", 0.99, restoring, 0.9, 2, (false, 0, 1)),
        ("stress", 0.99, restoring, 0.999, 0, (false, 0, 0)),
        ("stress", 1.001, restoring, 0.9, 0, (false, 2, 12)),
        ("stress", 3.0, restoring, 0.9, 0, (false, 1, 4)),
        ("stress", 0.9, [false; 2], 0.9, 0, (false, 0, 0)),
        ("displacement", 0.99, restoring, 0.9, 0, (true, 2, 12)),
        ("displacement", 1.001, restoring, 0.9, 0, (false, 2, 12)),
        ("displacement", 0.9, learning, 0.9, 0, (false, 2, 12)),
    ] {
        let Checked(feasibility, checks, left) = checked(&limited(kind, ratio, true), 1.0, phase, found, wait);
        assert_eq!(
            (feasibility.is_verified, checks, left.check_in),
            expected,
            "{kind} at {ratio}"
        );
        let (reported, is_known) = (feasibility.utilisation, checks == 0 || feasibility.is_verified);
        assert!(!is_known || (reported - if checks == 0 { found } else { ratio }).abs() < 1e-4);
    }
}

/// Plain cells are too stiff in bending, so the part moves further than they do.
#[test]
fn a_check_gives_a_displacement_the_margin_that_makes_it_the_parts() {
    let max = |of_part| {
        limited("displacement", 1.0, of_part)["limits"]["displacement"][0]["max"]
            .as_f64()
            .unwrap()
    };
    let left = checked(&limited("displacement", 1.0, true), 1.0, [false, true], 0.9, 0).2;
    let margin = left.global["displacement"].margin;
    assert!(
        margin > 0.005 && (margin - (max(true) / max(false)).ln()).abs() < 1e-4,
        "{margin}"
    );
}

/// The edge of a round hole runs through void cells, which have no constraint of their own.
#[test]
fn the_steps_hear_of_the_parts_peak_wherever_it_lies() {
    for shift in [0.0, 0.013, 0.027, 0.04] {
        let Prepared { model, settings, .. } = prepared(&beam(json!({
            "domain": { "size": [2, 1], "cells": [40, 20] }, "limits": { "stress": 1 }, "filter": { "radius": 0.1 },
            "void": [{ "sphere": { "centre": [1.0 + shift, 0.5], "radius": 0.2 + shift } }],
            "load_cases": [{ "forces": [{ "at": { "x": 2 }, "force": [1, 0] }] }]
        })));
        let mut structure = model.structure(&settings, &Estimator::Cases, None).unwrap();
        let stage = Stage {
            sharpness: 32.0,
            ..Stage::plain(3.0)
        };
        let full = vec![1.0; structure.start(stage).len()];
        let check = structure.check(&full, stage, Subject::Verdict).unwrap().unwrap();
        let heard = check
            .stresses
            .iter()
            .map(|ratio| f64::from(ratio.value))
            .fold(0.0, f64::max);
        assert!(
            (heard / check.limits[0].ratio - 1.0).abs() < 1e-5,
            "{shift}: {heard} {}",
            check.limits[0].ratio
        );
    }
}

#[test]
fn a_part_that_does_not_carry_its_loads_never_passes() {
    let passes = |density| {
        checked(&limited("stress", 1e-6, false), density, [true, false], 0.9, 0)
            .0
            .is_verified
    };
    assert!(passes(0.9) && !passes(0.45));
}
