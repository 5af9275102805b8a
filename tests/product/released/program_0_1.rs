//! A program written against release 0.1.0.

/// Names every public item of the first release, with its type. Never edit this to make it compile.
#[test]
fn a_program_written_for_the_first_release_compiles_and_runs() -> Result<(), loadpath::Error> {
    use loadpath::{Algorithm, Backend, Design, Options, Outcome, Problem, Progress, Step};
    use std::ops::ControlFlow;
    fn shareable<
        T: Clone + std::fmt::Debug + Send + Sync + Unpin + std::panic::UnwindSafe + std::panic::RefUnwindSafe,
    >(
        _: &T,
    ) {
    }

    let mut options = Options::default();
    (options.backend, options.algorithm) = (Backend::Cpu, Some(Algorithm::Stochastic));
    (options.adapter, options.out) = (None::<String>, None::<std::path::PathBuf>);
    (options.threads, options.cells, options.samples) = (Some(1usize), Some(vec![60usize, 30]), Some(2usize));
    (options.seed, options.max_steps, options.estimate) = (Some(1u64), Some(2usize), Some(32usize));
    (options.resume, options.checkpoint_seconds, options.snapshots) = (false, None::<f64>, None::<usize>);
    options.start = Some(Design::densities(vec![1, 1], vec![0.5]));
    let problem = Problem::example("arch")?;
    let mut events = 0;
    let outcome: Outcome = loadpath::run(&problem, &options, |event| {
        events += match event {
            Progress::Step { step, done, .. } => usize::from(step.step > 0 && done <= 1.0),
            Progress::Evaluating { solved, total, .. } => usize::from(solved <= total),
            Progress::Warning(text) => text.len(),
            _ => 0,
        };
        ControlFlow::Continue(())
    })?;
    let last: Step = outcome.history[1];
    let _: [f64; 6] = [
        last.penalty,
        last.compliance,
        last.change,
        last.move_limit,
        last.seconds,
        last.variance,
    ];
    assert!(events >= 34 && last.solves == 4 && last.cg_iterations > 0);
    assert_summary_fields(&outcome.summary);
    match &outcome.design {
        Design::Densities(loadpath::Densities { shape, values, .. }) => assert_eq!(shape[0] * shape[1], values.len()),
        Design::Truss(loadpath::Truss { nodes, bars, areas, .. }) => panic!("{nodes:?} {bars:?} {areas:?}"),
        _ => panic!("a grid gives densities"),
    }

    let (found, check) = evaluated_and_checked(&problem, &options)?;

    let errors = [
        Problem::from_json("{").err(),
        Problem::from_file("").err(),
        Design::from_file("").err(),
    ];
    assert!(
        errors
            .iter()
            .all(|error| error.as_ref().unwrap().kind() == loadpath::ErrorKind::Input)
    );
    let _: &dyn std::error::Error = errors[0].as_ref().unwrap();
    shareable(&(problem, options, outcome, found, check, errors));
    Ok(())
}

fn assert_summary_fields(summary: &loadpath::Summary) {
    let loadpath::Interval {
        value,
        low,
        high,
        confidence,
        solves,
        ..
    } = summary.compliance_estimate.unwrap();
    assert!(low < value && value < high && confidence == 0.95 && solves == 32);
    let loadpath::Seconds {
        total,
        optimise,
        sample,
        solve,
        filter,
        update,
        evaluate,
        write,
        ..
    } = summary.seconds;
    assert!(total >= optimise + evaluate + write && (optimise - sample - solve - filter - update).abs() < 1e-9);
    let s = summary;
    let _: [Option<f64>; 4] = [s.compliance, s.max_compliance, s.volume_fraction, s.volume];
    let _: [Option<f64>; 3] = [s.lower_bound, s.max_lower_bound, s.greyness];
    let _: [usize; 6] = [s.steps, s.solves, s.cg_iterations, s.load_cases, s.load_rank, s.ranks];
    let _: ([bool; 3], [u64; 2]) = ([s.load_rank_exact, s.converged, s.software_adapter], [s.format, s.seed]);
    let _: (&String, [&Option<String>; 2], &Vec<String>) = (&s.title, [&s.governing_case, &s.adapter], &s.warnings);
    let _: (loadpath::Algorithm, loadpath::Backend) = (s.algorithm, s.backend);
    let _: [&Vec<f64>; 2] = [&s.case_compliance, &s.case_displacement];
    let _: Option<(f64, bool, f64, &Vec<f64>)> = s.thresholded.as_ref().map(|part: &loadpath::Thresholded| {
        (
            part.compliance,
            part.estimated,
            part.volume_fraction,
            &part.case_compliance,
        )
    });
}

fn evaluated_and_checked(
    problem: &loadpath::Problem,
    options: &loadpath::Options,
) -> Result<(loadpath::Evaluation, loadpath::Check), loadpath::Error> {
    use loadpath::{Backend, Case, Check, Design, Evaluation};
    use std::ops::ControlFlow;

    let found: Evaluation = loadpath::evaluate(problem, &Design::Uniform(1.0), options, |_| ControlFlow::Continue(()))?;
    let _: (f64, Backend, &Option<String>) = (found.compliance, found.backend, &found.adapter);
    assert_eq!(
        (found.volume_fraction, found.volume, found.case_compliance.len()),
        (Some(1.0), None::<f64>, 119)
    );
    let check: Check = loadpath::check(problem, options)?;
    let _: (usize, usize, bool, u64) = (check.dofs, check.load_rank, check.load_rank_exact, check.memory_bytes);
    let _: (&Option<Vec<f64>>, &Vec<String>) = (&check.filter_radius_cells, &check.warnings);
    let Case {
        name,
        weight,
        resultant,
        ..
    } = &check.cases[0];
    assert!(!name.is_empty() && *weight < 1.0 && resultant.len() == 2);
    assert_eq!((check.cells, check.bars, check.load_cases), (Some(1800), None, 119));

    Ok((found, check))
}
