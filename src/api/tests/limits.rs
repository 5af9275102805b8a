//! The gradients of stresses and displacements against finite differences, on every solver.

use super::{block, prepared_on};
use crate::api::prepare::Prepared;
use crate::linalg::random::generator;
use crate::loads::sampling::estimator::Estimator;
use crate::optimise::interface::analysis::{Analysis, Iterate, SpareArrays, StressBlock};
use crate::optimise::interface::structure::Slopes;
use crate::optimise::stage::Stage;
use crate::parallel::simd::dot;
use crate::problem::file::choices::Backend;
use crate::problem::read::examples::example_text;
use rand::RngExt;
use serde_json::{Value, json};

/// The central difference and the gradient along one direction: of a random sum of the logarithms of the peak stresses
/// under three combinations of two loads, and then of one of the displacements.
fn slopes(problem: &Value, backend: Backend, stage: Stage) -> [(f64, f64); 2] {
    let Prepared { model, settings, .. } = prepared_on(problem, backend);
    let (loads, mut random) = (model.loads(), generator(6, 0));
    let mut structure = model.clone().structure(&settings, &Estimator::Cases, None).unwrap();
    let mut draw = |count: usize, low: f64| (0..count).map(|_| random.random_range(low..0.7)).collect::<Vec<f64>>();
    let count = structure.start(stage).len();
    let (design, direction, weights) = (draw(count, 0.3), draw(count, 0.0), draw(count, 0.0));
    let [forces, probes] = [0, 1].map(|_| vec![draw(loads.cases.rows, -0.3), draw(loads.cases.rows, -0.3)]);
    let combinations = Some(vec![vec![1.0, 0.2], vec![-0.7, 1.1], vec![0.1, -0.9]]);
    let block = StressBlock {
        loads: &forces,
        combinations,
        with_stresses: true,
    };
    [[1.0, 0.0], [0.0, 1.0]].map(|[of_stress, of_displacement]| {
        let probes: Vec<Vec<f64>> = probes
            .iter()
            .map(|probe| probe.iter().map(|part| of_displacement * part).collect())
            .collect();
        let at = |distance: f64| {
            let design: Vec<f64> = design.iter().zip(&direction).map(|(x, d)| x + distance * d).collect();
            let (iterate, mut arrays) = (
                Iterate {
                    design: &design,
                    stage,
                    step: 0,
                    rate: 1.0,
                },
                SpareArrays::default(),
            );
            let mut analysis = Analysis::new(&mut *structure, loads, &settings, iterate, &mut arrays);
            let solved = analysis.stresses(&block).unwrap();
            let peaks = || solved.peaks.iter().map(|peak| f64::from(peak.value));
            let stresses: Vec<f64> = peaks()
                .zip(&weights)
                .map(|(peak, weight)| of_stress * weight * f64::from(peak > 0.0))
                .collect();
            let work: f64 = probes
                .iter()
                .zip(&solved.displacements)
                .map(|(probe, u)| dot(probe, u))
                .sum();
            let value = work + dot(&stresses, &peaks().map(|peak| peak.max(1e-30).ln()).collect::<Vec<_>>());
            let gradient = analysis.stress_gradient(
                &block,
                &solved.peaks,
                Slopes {
                    displacements: &probes,
                    stresses: &stresses,
                },
            );
            (value, dot(&gradient.unwrap(), &direction))
        };
        let [ahead, behind, here] = [2e-3, -2e-3, 0.0].map(at);
        ((ahead.0 - behind.0) / 4e-3, here.1)
    })
}

/// The differences are those of the f64 factor, because a difference of f32 stresses is mostly rounding.
fn assert_gradients(problem: &Value, exact: &[(f64, f64); 2], backend: Backend, stage: Stage) {
    for ((difference, _), (_, gradient)) in exact.iter().zip(slopes(problem, backend, stage)) {
        assert!(
            (difference / gradient - 1.0).abs() < 1e-3,
            "{backend:?}: {difference} against {gradient} in {problem}"
        );
    }
}

#[test]
fn gradients_of_stresses_and_displacements_agree_with_finite_differences() {
    let steep = Stage {
        sharpness: 3.0,
        ..Stage::plain(3.0)
    };
    let limits = json!({ "stress": 2, "ignore": [{ "x": [0, 0.4], "y": [0, 0.5] }] });
    let heavy = json!({
        "limits": limits, "mirror": ["z"], "gravity": [0.3, 0, -1],
        "material": { "young": 7, "poisson": 0.25, "density": 2 }
    });
    let sheet = json!({
        "limits": limits, "domain": { "size": [3, 1], "cells": [11, 6], "thickness": 0.3 },
        "supports": [{ "at": { "x": 0 }, "fix": ["x", "y"] }],
        "load_cases": [{ "forces": [{ "at": { "x": 2.9 }, "force": [0.2, -1] }], "rotate": { "count": 3 } }]
    });
    for mut problem in [heavy, sheet].map(block) {
        problem["optimizer"] = json!({ "solver": "direct" });
        let exact = slopes(&problem, Backend::Cpu, steep);
        for (solver, backend) in [
            ("direct", Backend::Cpu),
            ("multigrid", Backend::Cpu),
            ("multigrid", Backend::Gpu),
        ] {
            problem["optimizer"] = json!({ "solver": solver, "solver_tolerance": 1e-12 });
            assert_gradients(&problem, &exact, backend, steep);
        }
    }
    let mut tower: Value = serde_json::from_str(example_text("tower").unwrap()).unwrap();
    (tower["limits"], tower["optimizer"]) = (json!({ "stress": 2 }), json!({}));
    let exact = slopes(&tower, Backend::Cpu, Stage::plain(1.0));
    assert_gradients(&tower, &exact, Backend::Cpu, Stage::plain(1.0));
}
