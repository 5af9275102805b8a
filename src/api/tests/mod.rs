//! The seams together, on real grids and trusses.

mod adjoints;
mod checks;
mod draws;
mod limits;
mod modes;
mod mounts;
mod responses;
mod toy_term;

use super::prepare::{Prepared, prepare};
use crate::linalg::random::generator;
use crate::loads::sampling::estimator::Estimator;
use crate::optimise::interface::analysis::{DesignAnalysis, Iterate, SpareArrays};
use crate::optimise::interface::linearisation::Linearisation;
use crate::optimise::outcome::progress::Reporter;
use crate::optimise::response::state::ResponseState;
use crate::optimise::stage::Stage;
use crate::parallel::simd::dot;
use crate::problem::definition::settings::Overrides;
use crate::problem::file::choices::Backend;
use crate::problem::source::Problem;
use rand::RngExt;
use serde_json::{Value, json};

pub fn block(more: Value) -> Value {
    let problem = json!({
        "format": 1, "method": "density", "domain": { "size": [3, 1, 1.2], "cells": [7, 4, 3] }, "material": { "young": 7, "poisson": 0.25 },
        "volume_fraction": 0.4, "filter": { "radius": 0.7, "shape": "quadratic" }, "optimizer": { "solver": "direct" },
        "solid": [{ "x": [2.6, 3] }], "void": [{ "x": [1, 1.7], "y": [0, 0.3] }], "supports": [{ "at": { "x": 0 }, "fix": ["x", "y", "z"] }],
        "load_cases": [{ "weight": 3, "forces": [{ "at": { "x": 2.9, "z": 0.1 }, "force": [0.2, 0, -1] }], "rotate": { "axis": "x", "count": 3 } }]
    });
    with(problem, more)
}

/// With some of its keys replaced.
fn with(mut problem: Value, more: Value) -> Value {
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
    let overrides = Overrides {
        backend,
        ..Overrides::default()
    };
    prepare(&problem, &overrides, &mut Reporter::default()).unwrap()
}

/// A cantilever of 72 cells, whose load turns.
fn beam(more: Value) -> Value {
    let problem = json!({
        "format": 1, "method": "density", "domain": { "size": [2, 1], "cells": [12, 6] }, "filter": { "radius": 0.25 },
        "material": { "young": 1, "poisson": 0.3 }, "supports": [{ "at": { "x": 0 }, "fix": ["x", "y"] }],
        "load_cases": [{ "forces": [{ "at": { "x": 2, "y": [0.3, 0.7] }, "force": [0, -1] }], "rotate": { "count": 3 } }]
    });
    with(problem, more)
}

/// Two bars of unit length meet at right angles at the loaded node, so each axis has the flexibility 1 / area. The
/// cases pull it by 3 along x, and by 1 along y.
fn two_bars(more: Value) -> Value {
    let at = json!({ "x": 0, "y": 0 });
    let problem = json!({
        "format": 1, "method": "truss", "material": { "young": 1 },
        "domain": { "nodes": [[0, 0], [1, 0], [0, 1]], "bars": [[0, 1], [0, 2]] },
        "supports": [{ "at": { "x": 1 }, "fix": ["x", "y"] }, { "at": { "y": 1 }, "fix": ["x", "y"] }],
        "load_cases": [{ "forces": [{ "at": at, "force": [3, 0] }] }, { "forces": [{ "at": at, "force": [0, 1] }] }]
    });
    with(problem, more)
}

/// Lends `work` the analysis of a design, and a state in which every case is solved.
fn analysed<R>(
    Prepared { model, settings, .. }: &Prepared,
    design: &[f64],
    stage: Stage,
    work: impl FnOnce(&mut DesignAnalysis, &mut ResponseState) -> R,
) -> R {
    let mut structure = model.clone().structure(settings, &Estimator::Cases, None).unwrap();
    let (iterate, mut arrays) = (
        Iterate {
            design,
            stage,
            step: 1,
            rate: 1.0,
        },
        SpareArrays::default(),
    );
    let mut state = ResponseState {
        estimator: Estimator::Cases,
        worst_case: None,
    };
    work(
        &mut DesignAnalysis::new(&mut *structure, model.loads(), settings, iterate, &mut arrays),
        &mut state,
    )
}

/// A random design, and a direction that has no part under `least`.
fn design_and_direction(Prepared { model, settings, .. }: &Prepared, least: f64) -> [Vec<f64>; 2] {
    let structure = model.clone().structure(settings, &Estimator::Cases, None);
    let count = structure.unwrap().start(Stage::plain(3.0)).len();
    [random(1, count, 0.3), random(2, count, least)]
}

fn random(seed: u64, count: usize, least: f64) -> Vec<f64> {
    let mut random = generator(seed, 0);
    (0..count).map(|_| random.random_range(least..0.7)).collect()
}

/// The central difference of a function along a direction, and the slope by its gradient.
fn slopes([design, direction]: &[Vec<f64>; 2], step: f64, function: impl Fn(&[f64]) -> Linearisation) -> [f64; 2] {
    let at = |distance: f64| {
        function(
            &design
                .iter()
                .zip(direction)
                .map(|(x, d)| x + distance * d)
                .collect::<Vec<_>>(),
        )
    };
    [
        (at(step).value - at(-step).value) / (2.0 * step),
        dot(&at(0.0).gradient, direction),
    ]
}
