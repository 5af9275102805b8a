//! When a run under limits checks every case, and what it makes of that.

use super::{analysed, beam, prepared};
use crate::api::prepare::Prepared;
use crate::optimise::limits::checks::{ExactChecks, Feasibility};
use crate::optimise::limits::constraint::{Constraint, largest_log_ratio};
use crate::optimise::limits::multipliers::Multipliers;
use crate::optimise::outcome::progress::Reporter;
use crate::optimise::stage::Stage;
use crate::problem::design::Design;
use serde_json::{Value, json};

/// What the checks find in a uniform design, the solves that they take, and the multipliers that they leave.
struct Checked(Feasibility, usize, Multipliers);

/// The beam under a limit on this `kind`, to which it has this `ratio` if it is solid.
fn limited(kind: &str, ratio: f64) -> Value {
    let limits = |max: f64| match kind {
        "stress" => json!({ "limits": { "stress": max } }),
        _ => json!({ "limits": { "displacement": [{ "at": { "x": 2 }, "max": max }] } }),
    };
    let Prepared { model, settings, .. } = prepared(&beam(limits(1.0)));
    let solid = model.evaluate(
        &settings,
        &model.physical(&Design::Uniform(1.0)).unwrap(),
        &mut Reporter::default(),
    );
    beam(limits(solid.unwrap().limits[0].value / ratio))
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
    let (terms, mut multipliers) = (
        prepared.model.terms(),
        Multipliers {
            check_in,
            ..Default::default()
        },
    );
    analysed(&prepared, &[density; 72], stage, |analysis, _| {
        for term in terms.of_cases() {
            multipliers
                .of(term, analysis.loads)
                .sites()
                .resize(72, Constraint::default());
        }
        let mut checks = ExactChecks {
            terms,
            analysis,
            multipliers: &mut multipliers,
        };
        let feasibility = checks.make(found, !prepared.settings.has_volume()).unwrap();
        // A check takes two solves, since the third case is a mirror image.
        Checked(feasibility, analysis.cost.solves / 2, multipliers)
    })
}

#[test]
fn a_run_ends_on_a_design_that_passes_every_case_and_wastes_nothing() {
    let (strict, lenient) = ([true, true], [true, false]);
    // The true ratio, the phase, the ratio that the step found and the wait; the verdict, the checks and the next wait.
    for (kind, ratio, phase, found, wait, expected) in [
        ("stress", 0.99, strict, 0.9, 1, (true, 2, 4)),
        ("stress", 0.99, strict, 0.9, 2, (false, 0, 1)),
        ("stress", 0.99, strict, 1.01, 0, (false, 0, 0)),
        ("stress", 1.01, strict, 0.9, 0, (false, 1, 4)),
        ("stress", 0.98, strict, 0.9, 0, (false, 1, 4)),
        ("stress", 0.98, lenient, 0.9, 0, (true, 1, 4)),
        ("stress", 0.99, [false; 2], 0.9, 0, (false, 0, 0)),
        ("displacement", 0.99, strict, 0.9, 0, (true, 1, 4)),
    ] {
        let Checked(feasibility, checks, mut left) = checked(&limited(kind, ratio), 1.0, phase, found, wait);
        assert_eq!(
            (feasibility.is_verified, checks, left.check_in),
            expected,
            "{kind} at {ratio}"
        );
        assert!((feasibility.utilisation - if checks > 0 { ratio } else { found }).abs() < 1e-4);
        let sites = left
            .local
            .remove(kind)
            .map_or_else(|| left.global[kind].points.clone(), |local| local.0);
        assert_eq!(
            (f64::from(largest_log_ratio(&sites)) - ratio.ln()).abs() < 1e-4,
            checks > 0
        );
    }
}

#[test]
fn a_given_volume_is_never_wasted_and_a_part_must_carry_its_loads() {
    let problem = super::with(limited("stress", 0.01), json!({ "volume_fraction": 0.5 }));
    let passes = |problem: &Value, density| checked(problem, density, [true; 2], 0.9, 0).0.is_verified;
    assert!(passes(&problem, 0.6) && !passes(&problem, 0.4));
    assert!(passes(&super::with(problem, json!({ "projection": false })), 0.4));
}

#[test]
fn a_part_tightens_the_limit_where_it_exceeds_it_unless_it_is_broken() {
    let tightened = |ratio: f64| {
        let Checked(_, checks, left) = checked(&limited("stress", ratio), 1.0, [false, true], 0.9, 0);
        (checks, left.local["stress"].0.iter().any(|cell| cell.margin > 0.0))
    };
    assert_eq!(
        [1.13, 1.15, 1.49, 1.51].map(tightened),
        [(1, false), (1, true), (1, true), (1, false)]
    );
}

#[test]
fn a_part_may_stay_only_within_its_allowance() {
    let may_stay = |ratio: f64| {
        let prepared = prepared(&limited("stress", ratio));
        analysed(&prepared, &[1.0; 72], Stage::plain(3.0), |analysis, _| {
            let mut checks = ExactChecks {
                terms: prepared.model.terms(),
                analysis,
                multipliers: &mut Multipliers::default(),
            };
            checks.check_part().unwrap()
        })
    };
    assert_eq!([1.149, 1.151].map(may_stay), [true, false]);
}
