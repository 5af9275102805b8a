//! A program written against release 0.2.0. It names every public item which that release added, with its type.

use loadpath::{Design, Error, Limit, LimitKind, Options, Peaks, Problem};
use std::ops::ControlFlow;
use std::panic::{RefUnwindSafe, UnwindSafe};

fn shareable<T: Clone + std::fmt::Debug + Send + Sync + Unpin + UnwindSafe + RefUnwindSafe>(_: &T) {}

fn stored<T: serde::Serialize + serde::de::DeserializeOwned>(value: &T) -> T {
    serde_json::from_value(serde_json::to_value(value).unwrap()).unwrap()
}

fn movable<T: std::fmt::Debug + Send>(_: &T) {}

fn assert_peaks(peaks: &Peaks) {
    let values: [Option<f64>; 2] = [peaks.max_stress, peaks.max_displacement];
    let cases: [&Option<String>; 2] = [&peaks.max_stress_case, &peaks.max_displacement_case];
    let places: [&Option<Vec<f64>>; 2] = [&peaks.max_stress_at, &peaks.max_displacement_at];
    assert!(values.iter().all(|value| value.unwrap() > 0.0) && cases.iter().all(|case| case.is_some()));
    assert!(places.iter().all(|at| at.as_ref().unwrap().len() == 2));
    assert_eq!(stored(peaks).case_stress, vec![values[0].unwrap()]);
    shareable(&Peaks::default());
}

fn assert_limits(met: Option<bool>, limits: &Vec<Limit>) {
    let kinds: Vec<LimitKind> = stored(limits).iter().map(|limit| limit.kind).collect();
    assert_eq!(
        kinds,
        [LimitKind::Stress, LimitKind::Displacement, LimitKind::Compliance]
    );
    assert_eq!(met, Some(limits.iter().all(|limit| limit.met)));
    let Limit {
        limit,
        value,
        ratio,
        case,
        at,
        ..
    } = limits[0].clone();
    let _: ([f64; 3], &Option<String>, &Option<Vec<f64>>) = ([limit, value, ratio], &case, &at);
    assert!(limit == 3.0 && ratio == value / limit && case.is_some() && at.is_some());
    shareable(limits);
}

#[test]
fn a_program_runs_checks_and_evaluates_under_limits() -> Result<(), Error> {
    let problem = Problem::from_json(
        r#"{ "format": 1, "method": "density", "domain": { "size": [3, 1], "cell_size": 0.5 }, "filter": { "radius": 0.2 },
        "material": { "young": 1000, "poisson": 0.3, "density": 2 }, "supports": [{ "at": { "x": 0 }, "fix": ["x", "y"] }],
        "load_cases": [{ "forces": [{ "at": { "x": 3 }, "force": [0, -0.1] }] }], "compliance_limit": 0.01,
        "limits": { "stress": 3, "displacement": [{ "at": { "x": 3 }, "max": 0.05 }] } }"#,
    )?;
    let mut options = Options::default();
    (options.gpu_memory, options.cell_size) = (Some(1u64 << 30), Some(0.125f64));
    (options.skip_part, options.max_steps) = (false, Some(3));

    let check = loadpath::check(&problem, &options)?;
    let (seconds, moment): (Option<f64>, &Vec<f64>) = (check.seconds, &check.cases[0].moment);
    assert!(check.cells == Some(192) && seconds > Some(0.0) && (moment[0] + 0.3).abs() < 1e-12);

    let outcome = loadpath::run(&problem, &options, |_| ControlFlow::Continue(()))?;
    let (step, summary) = (outcome.history[0], &outcome.summary);
    assert!([step.level, step.active_cells] == [0usize, 192] && step.volume > 0f64 && step.utilisation > 0f64);
    let _: [Option<f64>; 2] = [summary.mass, summary.volume_lower_bound];
    assert_peaks(&summary.peaks);
    assert_limits(summary.limits_met, &summary.limits);
    let part = summary.thresholded.as_ref().unwrap();
    let (volume, mass, moved): (Option<f64>, Option<f64>, &Vec<f64>) =
        (part.volume, part.mass, &part.case_displacement);
    assert!(mass == Some(2.0 * volume.unwrap()) && moved.len() == 1);
    assert_peaks(&part.peaks);
    assert_limits(part.limits_met, &part.limits);

    let solid = loadpath::evaluate(&problem, &Design::Uniform(1.0), &options, |_| ControlFlow::Continue(()))?;
    let (mass, moved): (Option<f64>, &Vec<f64>) = (solid.mass, &solid.case_displacement);
    assert!(mass == Some(6.0) && moved.len() == 1);
    assert_peaks(&solid.peaks);
    assert_limits(solid.limits_met, &solid.limits);
    Ok(())
}

#[test]
fn a_program_reads_a_mesh_as_a_design() -> Result<(), Error> {
    let design = Design::from_file(concat!(env!("CARGO_MANIFEST_DIR"), "/data/examples/bracket.stl"))?;
    let Design::Solid(solid) = &design else {
        panic!("{design:?}")
    };
    shareable::<loadpath::SolidDesign>(solid);
    Ok(())
}

#[test]
fn a_program_can_step_a_run_interrupt_it_and_use_the_solver_alone() {
    use loadpath::{Analysis, Compliance, ErrorKind, Optimisation};
    use std::sync::atomic::{AtomicBool, Ordering};
    let text = r#"{ "format": 1, "method": "density", "domain": { "size": [4, 1], "cells": [8, 2] }, "volume_fraction": 0.5,
        "material": { "young": 1, "poisson": 0 }, "supports": [{ "at": { "x": 0 }, "fix": ["x", "y"] }], "load_cases": [{ "csv": "pull" }] }"#;
    let pull = b"case,x,y,fx,fy\na,4,0,0.25,0\na,4,0.5,0.5,0\na,4,1,0.25,0";
    let problem = Problem::from_json(text).unwrap().with_file("pull", pull.to_vec());
    let (mut options, interrupt) = (Options::default(), std::sync::Arc::new(AtomicBool::new(false)));
    options.interrupt = Some(interrupt.clone());

    // A bar in tension has the compliance L / (E ρ³), of which each of the 16 cells has an equal share.
    let mut analysis = Analysis::new(&problem, &options).unwrap();
    assert!(analysis.shape() == [8, 2] && analysis.warnings().is_empty());
    for Compliance { value, gradient, .. } in [
        analysis.compliance(&[0.5; 16]).unwrap(),
        analysis.sampled_compliance(&[0.5; 16], 2).unwrap(),
    ] {
        assert!((value - 32.0).abs() < 1e-5 && gradient.iter().all(|slope| (slope + 12.0).abs() < 1e-2));
    }

    let mut optimisation = Optimisation::new(&problem, &options).unwrap();
    movable(&(&mut analysis, &mut optimisation));
    shareable::<Compliance>(&analysis.compliance(&[1.0; 16]).unwrap());
    assert_eq!(optimisation.step().unwrap().unwrap().step, 1);
    assert!(optimisation.done() < 1.0 && optimisation.warnings()[0].contains("filter"));
    assert!(matches!(optimisation.design(), Design::Densities(densities) if densities.shape == [8, 2]));
    interrupt.store(true, Ordering::Relaxed);
    assert_eq!(optimisation.step().unwrap_err().kind(), ErrorKind::Interrupted);
    interrupt.store(false, Ordering::Relaxed);
    assert!(
        optimisation
            .finish(|_| std::ops::ControlFlow::Continue(()))
            .unwrap()
            .summary
            .compliance
            .is_some()
    );
}
