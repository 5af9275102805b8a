use super::aims::Aims;
use super::draft::Draft;
use super::lagrangian::Lagrangian;
use super::phase::Phase;
use super::response::{Basis, Response};
use crate::linalg::random::generator;
use crate::optimise::limits::terms::Terms;
use crate::problem::definition::{Definition, MethodProblem};
use crate::problem::file::Objective;
use crate::problem::source::Problem;
use crate::truss::model::TrussModel;
use rand::RngExt;
use serde_json::{Value, json};

fn tower(changes: &Value) -> Definition {
    let mut problem = json!({
        "format": 1, "method": "truss", "domain": { "size": [2, 2, 3], "cells": [1, 1, 2], "level": 1, "twist": 20 },
        "material": { "young": 1000, "density": 0.01, "expansion": 1e-4 }, "section": { "tube": 8 }, "joint_cost": 0.3,
        "supports": [{ "at": { "z": 0 }, "fix": ["x", "y", "z"] }], "masses": [{ "at": { "x": 0, "y": 0, "z": 3 }, "mass": 0.02 }],
        "load_cases": [{ "forces": [{ "at": { "x": 2, "y": 2, "z": 3 }, "force": [0.3, 0, -1] }], "rotate": { "axis": "z", "count": 3 } }]
    });
    changes
        .as_object()
        .unwrap()
        .iter()
        .for_each(|(key, value)| problem[key] = value.clone());
    Problem::from_json(&problem.to_string())
        .unwrap()
        .define(&Default::default(), &mut Vec::new())
        .unwrap()
}

/// Against central differences along random directions, with every constraint in force and the joints free to move.
fn assert_slopes(changes: Value) {
    let defined = tower(&changes);
    let (MethodProblem::Truss(truss), settings) = (&defined.method, &defined.settings) else {
        panic!()
    };
    let (model, mut random) = (
        TrussModel::new(truss, Terms::default(), &mut Vec::new()).unwrap(),
        generator(1, 0),
    );
    let areas: Vec<f64> = model
        .lengths
        .iter()
        .map(|_| random.random_range(0.002..0.006))
        .collect();
    let mut draft = Draft::thinned(&model, &areas, settings).unwrap();
    assert!(draft.ready_to_move(settings).unwrap());
    let (stiffness, mut aims) = (draft.stiffness().unwrap(), Aims::new(&model, settings));
    aims.buckling = aims.buckling.map(|_| 20.0);
    let basis = Basis::new(&stiffness);
    let response = Response::new(&stiffness, &basis);
    draft.survey_bars(&response, &aims);
    draft.survey_figures(&response, &aims);
    draft.survey_vibration(&response, &aims).unwrap();
    draft.survey_buckling(&response, &aims).unwrap();
    let buckles = draft
        .limits
        .iter()
        .any(|own| own.figure.objective() == Some(Objective::Buckling));
    assert_eq!(buckles, settings.seeks_buckling());
    draft.limits.iter_mut().for_each(|own| own.multiplier.value = 100.0);
    let terms = Phase::Settle.terms(20, &draft, &aims);
    let mut lagrangian = Lagrangian::new(&draft, (&basis, stiffness), aims, &terms, true);
    let start = lagrangian.start.clone();
    assert!(start.len() > draft.bars.len() + 12);
    let gradient = lagrangian.evaluate(&start).unwrap().1;
    for variables in [
        0..draft.bars.len(),
        draft.bars.len()..start.len() - 1,
        start.len() - 1..start.len(),
    ] {
        let along: Vec<f64> = (0..start.len())
            .map(|own| f64::from(variables.contains(&own)) * random.random_range(-1e-7..1e-7))
            .collect();
        let moved = |side: f64| -> Vec<f64> { start.iter().zip(&along).map(|(x, step)| x + side * step).collect() };
        let mut at = |side: f64| lagrangian.evaluate(&moved(side)).unwrap().0;
        let (measured, expected) = (
            0.5 * (at(1.0) - at(-1.0)),
            crate::parallel::simd::dot(&gradient, &along),
        );
        assert!(
            (measured / expected - 1.0).abs() < 1e-4,
            "{changes}, {variables:?}: {measured} against {expected}"
        );
    }
}

#[test]
fn the_slopes_of_every_limit_agree_with_differences() {
    let gauge = json!([{ "at": { "z": 3 }, "max": 0.3 }, { "at": { "z": 1.5 }, "along": "x", "max": 0.1 }]);
    for changes in [
        json!({ "limits": { "tension": 100, "compression": 60, "displacement": gauge }, "compliance_limit": 0.2 }),
        json!({ "limits": { "stress": 100, "buckling": 2, "frequency": 3 }, "gravity": [0, 100, -200] }),
        json!({ "objective": "buckling", "volume": 0.2 }),
        json!({ "objective": "frequency", "volume": 0.2 }),
        json!({ "objective": "worst", "volume": 0.2, "gravity": [0, 0, -200] }),
        json!({ "limits": { "stress": 5, "buckling": 2 }, "volume": 0.2, "load_cases": [
            { "temperature": 200, "forces": [{ "at": { "x": 2, "y": 2, "z": 3 }, "force": [0.3, 0, -1] }] }
        ] }),
    ] {
        assert_slopes(changes);
    }
}
