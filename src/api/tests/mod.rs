//! The seams together: gradients against finite differences, and a response that the loop has never heard of.

pub mod limits;

use super::prepare::{Prepared, prepare};
use crate::error::Result;
use crate::geometry::design::PhysicalDesign;
use crate::linalg::columns::LoadPairs;
use crate::linalg::random::generator;
use crate::loads::sampling::estimator::Estimator;
use crate::optimise::formulation::Formulation;
use crate::optimise::interface::analysis::{Analysis, Iterate, SpareArrays};
use crate::optimise::interface::linearisation::Linearisation;
use crate::optimise::optimiser::Optimisation;
use crate::optimise::outcome::progress::{Progress, Reporter};
use crate::optimise::response::Response;
use crate::optimise::response::state::ResponseState;
use crate::optimise::stage::Stage;
use crate::parallel::simd::dot;
use crate::problem::definition::settings::Overrides;
use crate::problem::file::choices::Backend;
use crate::problem::read::examples::example_text;
use crate::problem::source::Problem;
use rand::RngExt;
use serde_json::{Value, json};
use std::ops::ControlFlow;

pub fn block(more: Value) -> Value {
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

fn prepared(problem: &Value) -> Prepared {
    prepared_on(problem, Backend::Cpu)
}

pub fn prepared_on(problem: &Value, backend: Backend) -> Prepared {
    let problem = Problem::from_json(&problem.to_string()).unwrap();
    let mut silent = |_: Progress| ControlFlow::Continue(());
    let overrides = Overrides {
        backend,
        ..Overrides::default()
    };
    prepare(&problem, &overrides, &mut Reporter::new(&mut silent)).unwrap()
}

/// The work of one load over the displacement under another, over a limit, less 1.
struct MutualWork {
    load: Vec<f64>,
    probe: Vec<f64>,
    limit: f64,
}

impl Response for MutualWork {
    fn evaluate(&self, analysis: &mut Analysis, _: &mut ResponseState) -> Result<Linearisation> {
        let adjoint: Vec<f64> = self.probe.iter().map(|force| force / self.limit).collect();
        let pairs = LoadPairs {
            loads: &vec![self.load.clone()],
            adjoints: Some(&vec![adjoint.clone()]),
        };
        let solutions = analysis.solve(pairs, |column| column == 0)?;
        Ok(Linearisation::new(
            dot(&adjoint, &solutions.displacements[0]) - 1.0,
            solutions.gradient,
        ))
    }
}

/// Compares the slopes of the compliance, a mutual work and the volume along a random direction.
fn assert_gradients(problem: &Value, stage: Stage) {
    let Prepared { model, settings, .. } = prepared(problem);
    let (loads, mut random) = (model.loads(), generator(5, 0));
    let mut structure = model.clone().structure(&settings, &Estimator::Cases, None).unwrap();
    let mut draw = |count: usize, low: f64| (0..count).map(|_| random.random_range(low..0.7)).collect::<Vec<f64>>();
    let count = structure.start(stage).len();
    let (design, direction) = (draw(count, 0.3), draw(count, -0.7));
    let mutual = MutualWork {
        load: draw(loads.cases.rows, -0.7),
        probe: draw(loads.cases.rows, -0.7),
        limit: 1.0,
    };
    let formulation = Formulation::new(&settings);
    let mut responses = vec![&*formulation.objective, &mutual];
    // The robust form steers the volume of one design by the slope of another.
    if problem["projection"].get("robust").is_none() {
        responses.push(&*formulation.constraints[0]);
    }
    let mut at = |distance: f64| {
        let design: Vec<f64> = design.iter().zip(&direction).map(|(x, d)| x + distance * d).collect();
        let iterate = Iterate {
            design: &design,
            stage,
            step: 0,
            rate: 1.0,
        };
        let mut arrays = SpareArrays::default();
        let mut analysis = Analysis::new(&mut *structure, loads, &settings, iterate, &mut arrays);
        let mut state = ResponseState {
            estimator: Estimator::Cases,
            worst_case: None,
            limits: None,
        };
        let evaluate = |response: &&dyn Response| response.evaluate(&mut analysis, &mut state).unwrap();
        responses.iter().map(evaluate).collect::<Vec<_>>()
    };
    let [ahead, behind, here] = [1e-5, -1e-5, 0.0].map(&mut at);
    for (number, response) in here.iter().enumerate() {
        let difference = (ahead[number].value - behind[number].value) / 2e-5;
        let slope = dot(&response.gradient, &direction);
        assert!(
            (difference / slope - 1.0).abs() < 1e-5,
            "response {number}: {difference} against {slope}"
        );
    }
}

#[test]
fn gradients_agree_with_finite_differences() {
    assert_gradients(&block(json!({})), Stage::plain(3.0));
    assert_gradients(&block(json!({ "mirror": ["y", "z"] })), Stage::plain(1.7));
    let steep = Stage {
        sharpness: 4.0,
        radius_scale: 1.5,
        ..Stage::plain(3.0)
    };
    let extruded = json!({ "projection": { "threshold": 0.45 }, "mirror": ["z"], "extrude": "y" });
    assert_gradients(&block(extruded), steep);
    let robust = json!({ "projection": { "robust": 0.2 }, "mirror": ["z"], "interpolation": "ramp" });
    assert_gradients(&block(robust), steep);
    // At this threshold some cells are light enough for the linear part of SIMP.
    let heavy = json!({
        "gravity": [0.3, 0, -1],
        "material": { "young": 7, "poisson": 0.25, "density": 2 },
        "permanent_forces": [{ "at": { "x": [2, 3], "z": 1.2 }, "force": [0, 1, 0] }],
        "projection": { "threshold": 0.8 },
        "mirror": ["z"]
    });
    assert_gradients(&block(heavy), steep);
    assert_gradients(
        &serde_json::from_str(example_text("tower").unwrap()).unwrap(),
        Stage::plain(1.0),
    );
}

/// Two bars at right angles meet at the loaded node, so each axis has the flexibility 1 / area. Alone, the loads
/// (3, 0) and (0, 1) share a volume of 4 as 3 to 1; a limit of 0.5 on the second displacement takes an area of 2.
#[test]
fn a_further_constraint_binds_only_where_it_must() {
    let at = json!({ "x": 0, "y": 0 });
    let Prepared { model, settings, .. } = prepared(&json!({
        "format": 1, "method": "truss", "material": { "young": 1 }, "volume": 4,
        "domain": { "nodes": [[0, 0], [1, 0], [0, 1]], "bars": [[0, 1], [0, 2]] },
        "supports": [{ "at": { "x": 1 }, "fix": ["x", "y"] }, { "at": { "y": 1 }, "fix": ["x", "y"] }],
        "load_cases": [{ "forces": [{ "at": at, "force": [3, 0] }] }, { "forces": [{ "at": at, "force": [0, 1] }] }],
        "optimizer": { "algorithm": "standard", "tolerance": 1e-7 }
    }));
    for (limit, areas) in [(0.5, [2.0, 2.0]), (0.8, [2.75, 1.25]), (5.0, [3.0, 1.0])] {
        let mut formulation = Formulation::new(&settings);
        formulation.constraints.push(Box::new(MutualWork {
            load: vec![0.0, 1.0],
            probe: vec![0.0, 1.0],
            limit,
        }));
        let mut optimisation =
            Optimisation::with_formulation(model.clone(), settings.clone(), None, formulation).unwrap();
        for _ in 0..60 {
            if optimisation.is_running() {
                assert_eq!(optimisation.step().unwrap().solves % 4, 0);
            }
        }
        let PhysicalDesign::Bars(_, found) = optimisation.physical() else {
            unreachable!()
        };
        assert!(
            found.iter().zip(areas).all(|(found, area)| (found - area).abs() < 1e-5),
            "{limit}: {found:?}"
        );
    }
}
