//! The Lagrangian and each of its terms, against closed forms and finite differences.

use super::{analysed, block, design_and_direction, prepared, slopes, two_bars, with};
use crate::api::prepare::Prepared;
use crate::error::{Error, Result};
use crate::optimise::interface::analysis::DesignAnalysis;
use crate::optimise::interface::linearisation::Linearisation;
use crate::optimise::limits::constraint::Weights;
use crate::optimise::limits::draw::{Draw, Route};
use crate::optimise::limits::lagrangian::Lagrangian;
use crate::optimise::limits::multipliers::Multipliers;
use crate::optimise::optimiser::Optimiser;
use crate::optimise::outcome::progress::Reporter;
use crate::optimise::response::state::ResponseState;
use crate::optimise::response::{Response, volume};
use crate::optimise::stage::{LagrangianStage, Stage};
use crate::problem::design::Design;
use serde_json::{Value, json};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

const STAGE: LagrangianStage = LagrangianStage {
    mu: 3.0,
    kappa: 0.5,
    global_mu: 2.0,
    global_share: 0.025,
    most_mode_weight: None,
    log_target: -0.1,
    switch_margin: 0.0,
    is_restoring: false,
    stiffness: 0.2,
    checks_part: false,
};

fn lagrangian(prepared: &Prepared) -> Lagrangian {
    Lagrangian {
        terms: prepared.model.terms().clone(),
        minimises_volume: !prepared.settings.has_volume(),
    }
}

/// With fixed weights, and the multipliers that a design leaves.
fn linearised(prepared: &Prepared, design: &[f64], multipliers: &mut Multipliers) -> (Linearisation, f64, f64) {
    let weights = Weights {
        stage: STAGE,
        volume: 5.0,
        element_volumes: Some(vec![0.7; design.len()]),
    };
    analysed(
        prepared,
        design,
        Stage {
            sharpness: 3.0,
            ..Stage::plain(3.0)
        },
        |analysis, state| {
            let (found, log_ratio) = lagrangian(prepared)
                .linearise(analysis, &weights, state, multipliers)
                .unwrap();
            (found, log_ratio, analysis.estimate.compliance)
        },
    )
}

#[test]
fn the_lagrangian_of_two_bars_has_its_closed_form() {
    let node = json!([{ "at": { "x": 0, "y": 0 }, "max": 4 }]);
    let limits = json!({ "volume": 4, "limits": { "stress": 1.25, "displacement": node } });
    // The variables are halves of the areas, and each stress is its displacement.
    let (design, stresses, compliance) = ([0.25, 0.2], [6.0, 2.5], 10.25);
    let g = |ratio: f64| ratio.ln() + 0.1;
    let local: f64 = stresses
        .map(|own| 0.7 * (1.5 * g(own / 1.25).powi(2) + 0.5 * g(own / 1.25).powi(3)))
        .iter()
        .sum();
    let limited = local + 5.0 * g(6.0 / 4.0).powi(2) + 5.0 * 0.2 * f64::ln(2.0 * compliance);
    let (found, log_ratio, estimate) = linearised(
        &prepared(&two_bars(limits.clone())),
        &design,
        &mut Multipliers::default(),
    );
    assert!((found.value / (limited + 5.0 * 0.6 * f64::ln(compliance)) - 1.0).abs() < 1e-6);
    assert!((log_ratio - f64::ln(6.0 / 1.25)).abs() < 1e-6 && (estimate - compliance).abs() < 1e-9);

    // Without a volume, the run finds its own first area.
    let lightest = prepared(&two_bars(with(
        limits,
        json!({ "volume": null, "compliance_limit": 2 }),
    )));
    let area = analysed(&lightest, &[1.0; 2], Stage::plain(1.0), |own, _| {
        own.structure.volumes(own.design).reported
    }) / 2.0;
    let design = design.map(|x| 2.0 * x / area);
    let (found, log_ratio, _) = linearised(&lightest, &design, &mut Multipliers::default());
    assert!((found.value / (0.45 / area + limited + 5.0 * g(compliance / 2.0).powi(2)) - 1.0).abs() < 1e-6);
    assert!((log_ratio - f64::ln(compliance / 2.0)).abs() < 1e-6);
}

#[test]
fn each_term_is_judged_by_its_worst_case() {
    let nodes = json!([{ "at": { "x": 0, "y": 0 }, "along": "y", "max": 4 }, { "at": {}, "max": 3 }]);
    let problem = two_bars(json!({ "compliance_limit": 20, "limits": { "stress": 5, "displacement": nodes } }));
    let Prepared { model, settings, .. } = prepared(&problem);
    let design = model.physical(&Design::Uniform(0.5)).unwrap();
    let limits = model
        .evaluate(&settings, &design, &mut Reporter::default())
        .unwrap()
        .limits;
    let expected = [
        (6.0, 5.0, Some("case 1")),
        (2.0, 4.0, Some("case 2")),
        (6.0, 3.0, Some("case 1")),
        (10.0, 20.0, None),
    ];
    assert_eq!(limits.len(), expected.len());
    for (limit, (value, allowed, case)) in limits.iter().zip(expected) {
        assert!(
            (limit.value - value).abs() < 1e-5 && limit.limit == allowed,
            "{limit:?}"
        );
        assert_eq!((limit.met, limit.case.as_deref()), (value < allowed, case));
    }
}

/// The second step has multipliers, and the projection brings the penalty on gaps under the load.
#[test]
fn the_lagrangians_value_belongs_to_its_gradient_on_every_route() {
    let tip = |along: Value| json!([{ "at": { "x": 3, "y": 1, "z": 1.2 }, "along": along, "max": 20 }]);
    let moving = json!([{ "forces": [{ "at": { "x": 1.9, "y": 0.5, "z": 1.2 }, "force": [0.3, 0.1, -1] }], "move": { "step": [[0.25, 0, 0]], "count": [4] } }]);
    let turning = json!([{ "forces": [{ "at": { "x": 2, "z": 1.2 }, "force": [0.2, 0, -1] }], "rotate": { "axis": "x", "count": 5 } }]);
    let both = json!({ "stress": 8, "displacement": tip(json!(null)) });
    let problems = [
        (Route::Cases, &moving, json!({ "limits": { "stress": 8 } })),
        (Route::Cases, &moving, json!({ "limits": both, "volume_fraction": 0.4 })),
        (Route::Basis, &turning, json!({ "limits": both, "compliance_limit": 9 })),
        (
            Route::Basis,
            &turning,
            json!({ "limits": { "displacement": tip(json!(null)) } }),
        ),
        (
            Route::Reciprocity,
            &moving,
            json!({ "limits": { "displacement": tip(json!("z")) } }),
        ),
        (
            Route::Reciprocity,
            &moving,
            json!({ "limits": { "displacement": tip(json!(null)) } }),
        ),
    ];
    for (route, cases, keys) in problems {
        let prepared = prepared(&with(
            block(json!({ "volume_fraction": null, "load_cases": cases })),
            keys.clone(),
        ));
        let Prepared { model, settings, .. } = &prepared;
        assert!(
            Draw::new(model.loads(), settings, model.terms()).route == route,
            "{keys}"
        );
        let (line, mut multipliers) = (design_and_direction(&prepared, 0.0), Multipliers::default());
        assert!(linearised(&prepared, &line[0], &mut multipliers).1 > 0.0, "{keys}");
        let [difference, slope] = slopes(&line, 1e-3, |design| {
            linearised(&prepared, design, &mut multipliers.clone()).0
        });
        assert!(
            (difference / slope - 1.0).abs() < 1e-3,
            "{difference} against {slope} in {keys}"
        );
    }
}

/// Fails while it is told to, as an interrupted solve does.
struct Interrupted(Arc<AtomicBool>);

impl Response for Interrupted {
    fn evaluate(&self, analysis: &mut DesignAnalysis, state: &mut ResponseState) -> Result<Linearisation> {
        match self.0.load(Ordering::Relaxed) {
            true => Err(Error::interrupted()),
            false => volume::new(analysis.settings).unwrap().evaluate(analysis, state),
        }
    }
}

#[test]
fn a_step_that_fails_after_its_solves_changes_nothing() {
    let moving = json!([{ "forces": [{ "at": { "x": 1, "y": 0.5, "z": 1.2 }, "force": [0, 0, -1] }], "move": { "step": [[0.25, 0, 0]], "count": [8] } }]);
    let problem = block(
        json!({ "limits": { "stress": 3 }, "load_cases": moving, "optimizer": { "solver": "direct", "samples": 2 } }),
    );
    let Prepared { model, settings, .. } = prepared(&problem);
    let [plain, interrupted] = [false, true].map(|fails| {
        let (mut optimiser, flag) = (
            Optimiser::new(model.clone(), settings.clone(), None).unwrap(),
            Arc::default(),
        );
        optimiser.formulation.constraints = vec![Box::new(Interrupted(Arc::clone(&flag)))];
        for _ in 0..4 {
            flag.store(fails, Ordering::Relaxed);
            assert!(!fails || optimiser.step().is_err());
            flag.store(false, Ordering::Relaxed);
            optimiser.step().unwrap();
        }
        optimiser.state().design.clone()
    });
    assert_eq!(plain, interrupted);
}
