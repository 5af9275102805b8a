//! Validates the optimizer's settings, and fills in their defaults.

use super::keys::check_optimizer;
use super::values::{unused, within};
use crate::error::Result;
use crate::problem::definition::settings::{Overrides, Settings};
use crate::problem::file::choices::Algorithm;
use crate::problem::file::projection::Projection;
use crate::problem::file::{File, Method, Objective, Optimizer};

pub fn settings(file: &File, overrides: &Overrides) -> Result<Settings> {
    check_optimizer(&overrides.optimizer, |key| format!("--{}", key.replace('_', "-")))?;
    within(overrides.estimate.map(|solves| solves as f64), 32.0..=1e6, "--estimate")?;
    let given = overrides.optimizer.or(&file.optimizer);
    refuse_unused(file, overrides, &given)?;
    super::limits::check_settings(file, overrides.estimate.is_some(), &given)?;
    let algorithm = given.algorithm.unwrap_or_default();
    let truss = file.method == Method::Truss;
    let by_method = |density: f64, bars: f64| if truss { bars } else { density };
    let discrete_filter = given.discrete_filter.unwrap_or(0.0);
    let paper_truss =
        algorithm != Algorithm::Auto && discrete_filter == 0.0 && !file.is_limited() && file.least_area.is_none();
    let is_auto = algorithm == Algorithm::Auto;
    let density_move = if is_auto && !file.is_limited() { 0.1 } else { 0.05 };
    Ok(Settings {
        algorithm,
        update: given.update.unwrap_or_default(),
        objective: file.objective.unwrap_or_default(),
        compliance_limit: file.compliance_limit.filter(|_| !file.is_limited()),
        limits: super::limits::settings(file),
        sharpness: file
            .projection()
            .map_or(Vec::new(), |projection| sharpnesses(file, &projection)),
        samples: given.samples.unwrap_or(6),
        // A truss step is mostly its factor, so fewer samples would save no time.
        adapts_samples: is_auto && !truss && given.samples.is_none(),
        seed: given.seed.unwrap_or(0),
        move_limit: given.move_limit.unwrap_or(by_method(density_move, 1e4)),
        tolerance: given.tolerance.unwrap_or(0.01),
        stage_steps: given.stage_steps.unwrap_or(if truss { 5000 } else { 400 }),
        max_steps: given.max_steps.unwrap_or(usize::MAX),
        resample_every: given.resample_every.unwrap_or(1),
        window: given.window.unwrap_or(100),
        step_tolerance: given.step_tolerance.unwrap_or(by_method(0.1, 0.05)),
        gamma: given.gamma.unwrap_or(2.0),
        exponent: given.exponent.unwrap_or(0.5),
        lower: given
            .lower
            .unwrap_or(by_method(1e-3, if paper_truss { 0.01 } else { 0.0 })),
        penalty: file.penalties(),
        discrete_filter,
        filter_steps: given
            .filter_steps
            .unwrap_or(if algorithm == Algorithm::Standard { 0 } else { 10 }),
        cutoff: given.cutoff.unwrap_or(by_method(0.0, 1e-3)),
        levels: if is_auto { given.levels } else { Some(1) },
        narrow_band: is_auto && given.narrow_band.unwrap_or(true),
        solver: given.solver.unwrap_or_default(),
        solver_tolerance: given.solver_tolerance.unwrap_or(1e-4),
        residual_tolerance: given.residual_tolerance,
        max_iterations: given.max_iterations.unwrap_or(2000),
        backend: overrides.backend,
        adapter: overrides.adapter.clone(),
        gpu_memory: overrides.gpu_memory,
        split: overrides.split,
        estimate: overrides.estimate,
        skip_part: overrides.skip_part,
        buckling: overrides.buckling,
        modes: super::modes::count(file, overrides)?,
        is_self_strained: file.is_self_strained(),
        truss,
    })
}

fn refuse_unused(file: &File, overrides: &Overrides, given: &Optimizer) -> Result<()> {
    let estimated = overrides.estimate.is_some();
    let density_keys = [
        ("optimizer.solver_tolerance", given.solver_tolerance.is_some()),
        ("optimizer.residual_tolerance", given.residual_tolerance.is_some()),
        ("optimizer.max_iterations", given.max_iterations.is_some()),
        ("optimizer.levels", given.levels.is_some()),
        ("optimizer.narrow_band", given.narrow_band.is_some()),
        ("--start", overrides.given_start),
        ("--estimate", estimated),
    ];
    let truss_keys = [
        ("optimizer.discrete_filter", given.discrete_filter.is_some()),
        ("optimizer.filter_steps", given.filter_steps.is_some()),
        ("optimizer.cutoff", given.cutoff.is_some()),
    ];
    match file.method {
        Method::Density => unused("by the density method", &truss_keys)?,
        Method::Truss => unused("on a truss", &density_keys)?,
    }
    let exact_keys = [
        ("compliance_limit", estimated && file.compliance_limit.is_some()),
        ("objective", estimated && file.objective == Some(Objective::Worst)),
    ];
    unused("together with --estimate", &exact_keys)
}

/// Under limits the default list stops earlier: at a steeper edge, the steps can no longer relieve a stress peak.
fn sharpnesses(file: &File, projection: &Projection) -> Vec<f64> {
    let mut list = projection.sharpnesses();
    list.retain(|&sharpness| projection.sharpness.is_some() || !file.is_limited() || sharpness <= 32.0);
    list
}
