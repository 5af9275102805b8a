//! Gradients against finite differences, and the update against its constraints.

use super::options::Options;
use super::prepare::{Prepared, prepare};
use crate::linalg::random::generator;
use crate::loads::sampling::estimator::Estimator;
use crate::optimise::progress::{Progress, Reporter};
use crate::optimise::structure::{Feasible, Stage};
use crate::optimise::update::oc;
use crate::parallel::simd::dot;
use crate::problem::source::Problem;
use rand::RngExt;
use serde_json::{Value, json};

fn block(more: Value) -> Value {
    let mut problem = json!({
        "format": 1, "method": "density", "domain": { "size": [3, 1, 1.2], "cells": [7, 4, 3] }, "material": { "young": 7, "poisson": 0.25 },
        "volume_fraction": 0.4, "filter": { "radius": 0.7, "shape": "quadratic" }, "optimizer": { "solver": "direct" },
        "solid": [{ "x": [2.6, 3] }], "void": [{ "x": [1, 1.7], "y": [0, 0.3] }], "supports": [{ "at": { "x": 0 }, "fix": ["x", "y", "z"] }],
        "load_cases": [{ "weight": 3, "forces": [{ "at": { "x": 2.9, "z": 0.1 }, "force": [0.2, 0, -1] }], "rotate": { "axis": "x", "count": 3 } }]
    });
    more.as_object()
        .unwrap()
        .iter()
        .for_each(|(key, value)| problem[key] = value.clone());
    problem
}

/// Moves a design along another problem's gradient. Both have any symmetry that the problem asks for.
fn assert_gradient(problem: &Value, stage: Stage) {
    // The robust form steers the volume of one design by the slope of another.
    let checked = if problem["projection"].get("robust").is_some() {
        1
    } else {
        2
    };
    let problem = Problem::from_json(&problem.to_string()).unwrap();
    let options = Options::default();
    let Prepared { model, settings, .. } = prepare(
        &problem,
        &options.overrides(),
        &mut Reporter::new(&mut |_: Progress| std::ops::ControlFlow::Continue(())),
    )
    .unwrap();
    let (loads, mut random) = (model.loads(), generator(5, 0));
    let mut structure = model.optimisable(&settings, &Estimator::Cases, None).unwrap();
    let start = structure.start(Stage::plain(1.0));
    let mut pattern = || {
        let load: Vec<f64> = (0..loads.cases.rows).map(|_| random.random_range(-1.0..1.0)).collect();
        let mut gradient = start.clone();
        structure
            .analyse(&start, stage, &vec![load], &mut |_, _, _| (), &mut gradient)
            .unwrap();
        let size = crate::parallel::simd::largest(&gradient);
        gradient
            .iter()
            .map(|slope| (40.0 * slope / size).sin())
            .collect::<Vec<f64>>()
    };
    let (design, direction): (Vec<f64>, _) = (pattern().iter().map(|wave| 0.5 + 0.2 * wave).collect(), pattern());
    let mut at = |distance: f64| {
        let moved: Vec<f64> = design.iter().zip(&direction).map(|(x, d)| x + distance * d).collect();
        let (mut compliance, mut gradient) = (0.0, design.clone());
        structure
            .analyse(
                &moved,
                stage,
                &*Estimator::Cases.draw(loads, &loads.weights, 0, 0),
                &mut |_, part, _| compliance += part,
                &mut gradient,
            )
            .unwrap();
        let Feasible { weights, volume, .. } = structure.feasible();
        (
            [compliance, dot(weights, &moved) - volume],
            [dot(&gradient, &direction), dot(weights, &direction)],
        )
    };
    let (ahead, behind, slopes) = (at(1e-5).0, at(-1e-5).0, at(0.0).1);
    for (n, what) in ["compliance", "volume"].into_iter().enumerate().take(checked) {
        let difference = (ahead[n] - behind[n]) / 2e-5;
        assert!(
            (difference / slopes[n] - 1.0).abs() < 1e-5,
            "{what}: {difference} against {}",
            slopes[n]
        );
    }
}

#[test]
fn gradients_agree_with_finite_differences() {
    assert_gradient(&block(json!({})), Stage::plain(3.0));
    assert_gradient(&block(json!({ "mirror": ["y", "z"] })), Stage::plain(1.7));
    let steep = Stage {
        sharpness: 4.0,
        radius_scale: 1.5,
        ..Stage::plain(3.0)
    };
    assert_gradient(
        &block(json!({ "projection": { "threshold": 0.45 }, "mirror": ["z"], "extrude": "y" })),
        steep,
    );
    assert_gradient(
        &block(json!({ "projection": { "robust": 0.2 }, "mirror": ["z"], "interpolation": "ramp" })),
        steep,
    );
    let permanent = json!([{ "at": { "x": [2, 3], "z": 1.2 }, "force": [0, 1, 0] }]);
    let material = json!({ "young": 7, "poisson": 0.25, "density": 2 });
    let heavy = json!({ "gravity": [0.3, 0, -1], "material": material, "permanent_forces": permanent, "projection": { "threshold": 0.8 }, "mirror": ["z"] });
    // At this threshold some cells are light enough for the linear part of SIMP.
    assert_gradient(&block(heavy), steep);
    assert_gradient(
        &serde_json::from_str(crate::problem::examples::example_text("tower").unwrap()).unwrap(),
        Stage::plain(1.0),
    );
}

#[test]
fn an_update_keeps_the_volume_the_bounds_and_the_move_limit() {
    for seed in 0..30 {
        let mut random = generator(seed, 0);
        let count = random.random_range(2..20_000);
        let mut draw = |low: f64, high: f64| (0..count).map(|_| random.random_range(low..high)).collect::<Vec<f64>>();
        let old = draw(0.001, 1.0);
        let weights = draw(0.5, 1.5);
        let mut gradient = draw(-30.0, 5.0)
            .into_iter()
            .map(|power| -power.exp())
            .collect::<Vec<_>>();
        let feasible = Feasible {
            lower: 0.001,
            upper: 1.0,
            weights: &weights,
            volume: dot(&old, &weights),
        };
        let mut new = old.clone();
        oc::propose(&old, &mut gradient, &weights, 0.5);
        let moved = oc::settle(&mut new, &gradient, feasible, 0.05);
        assert!(
            (dot(&new, &weights) / feasible.volume - 1.0).abs() < 1e-9 && moved.largest <= 0.05 + 1e-15,
            "seed {seed}"
        );
        assert!(
            new.iter()
                .zip(&old)
                .all(|(new, old)| (0.001..=1.0).contains(new) && (new - old).abs() <= moved.largest)
        );
    }
}
