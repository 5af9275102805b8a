//! Exact analysis of a truss under every case, and the final cut-off that rests on it.

use super::frame::{Frame, Parts};
use super::model::Model;
use crate::error::{Error, Result};
use crate::loads::Loads;
use crate::loads::exact::Exact;
use crate::method::{Assessment, Fields};
use crate::progress::{Progress, Reporter};
use crate::settings::Settings;
use crate::simd::{dot, largest};
use crate::sparse::Columns;
use rayon::prelude::*;

pub struct Analysis {
    pub compliances: Vec<f64>,
    /// For each bar, its largest share in the strain energy of any load.
    importance: Vec<f64>,
}

/// Fails, naming a node, if the bars are not in equilibrium under some case.
pub fn analyse(parts: Parts, loads: &Loads, areas: &[f64], reporter: &mut Reporter) -> Result<Analysis> {
    const BATCH: usize = 32;
    let frame = Frame::of_areas(parts, areas)?;
    let mut exact = Exact::new(loads);
    let mut importance = vec![0.0; areas.len()];
    let columns = exact.columns();
    let total = exact.columns().count();
    for first in (0..total).step_by(BATCH) {
        let solved: Vec<_> = (first..total.min(first + BATCH))
            .into_par_iter()
            .map(|column| frame.balance(&columns.dense(column)))
            .collect();
        for (column, balance) in (first..).zip(solved) {
            if let Some(node) = balance.unbalanced {
                let case = if exact.compressed() {
                    "a load case".to_owned()
                } else {
                    format!("load case \"{}\"", loads.names[column])
                };
                return Err(Error::input(
                    "--design",
                    format!(
                        "the truss is a mechanism under {case}: {} is not in equilibrium; add bars there",
                        parts.bars.name(node)
                    ),
                ));
            }
            exact.absorb(column, balance.compliance, &frame.response(&balance.displacement));
            for (&bar, energy) in frame.bars.iter().zip(frame.energies(&balance.displacement)) {
                importance[bar] = f64::max(importance[bar], energy / balance.compliance.max(f64::MIN_POSITIVE));
            }
            reporter.report(Progress::Evaluating {
                solved: column + 1,
                total,
            })?;
        }
    }
    Ok(Analysis {
        compliances: exact.compliances,
        importance,
    })
}

/// Removes the bars under `cutoff` times the largest area, and those that carry nothing, and gives their volume to the
/// others. Thin bars that some case depends on are taken back, until every case is carried about as well as before.
pub fn cut_off(
    model: &Model,
    settings: &Settings,
    areas: Vec<f64>,
    reporter: &mut Reporter,
) -> Result<(Vec<f64>, Analysis)> {
    let filled = |areas: Vec<f64>| {
        let growth = model.volume / dot(&areas, &model.lengths);
        areas.into_iter().map(|area| area * growth).collect::<Vec<_>>()
    };
    let areas = filled(areas);
    let whole = analyse(model.parts(), &model.loads, &areas, reporter).map_err(|error| match error.kind() {
        crate::error::ErrorKind::Input => Error::solve(
            "the optimised truss does not carry every load case; raise optimizer.lower or the small cases' weights",
        ),
        _ => error,
    })?;
    let objective = |compliances: &[f64]| settings.objective.of(&model.loads, compliances);
    let thin = settings.cutoff * largest(&areas);
    let mut tried = areas.iter().filter(|&&area| area > 0.0).count();
    for needed in [f64::INFINITY, 3e-2, 1e-2, 3e-3, 1e-3, 1e-4, 1e-6, 0.0] {
        let kept = |(&area, &importance): (&f64, &f64)| {
            if importance > 1e-18 && (area >= thin || importance >= needed) {
                area
            } else {
                0.0
            }
        };
        let cut = filled(areas.iter().zip(&whole.importance).map(kept).collect());
        let count = cut.iter().filter(|&&area| area > 0.0).count();
        if std::mem::replace(&mut tried, count) == count {
            continue;
        }
        match analyse(model.parts(), &model.loads, &cut, reporter) {
            Ok(analysis) => {
                let [after, before] = [&analysis, &whole].map(|analysis| &analysis.compliances);
                if objective(after) <= 1.0005 * objective(before)
                    && after.iter().zip(before).all(|(after, before)| *after <= 2.0 * before)
                {
                    return Ok((cut, analysis));
                }
            }
            Err(error) if error.kind() != crate::error::ErrorKind::Input => return Err(error),
            Err(_) => {}
        }
    }
    Ok((areas, whole))
}

/// Adds each case's largest displacement, and the governing case's fields.
pub fn detail(model: &Model, areas: &[f64], assessment: Assessment) -> Result<Assessment> {
    let frame = Frame::of_areas(model.parts(), areas)?;
    let dim = model.ground.dim;
    let solve = |case: usize| frame.balance(&model.loads.cases.dense(case)).displacement;
    let reach = |case: usize| {
        solve(case)
            .chunks(dim)
            .map(|node| dot(node, node).sqrt())
            .fold(0.0, f64::max)
    };
    let reached = model.ground.reached(areas);
    let u = solve(assessment.governing_case().unwrap_or(0));
    let written = frame
        .nodes
        .iter()
        .zip(u.chunks(dim))
        .filter(|node| reached.binary_search(node.0).is_ok());
    let displacement = written
        .flat_map(|node| crate::vector::padded(node.1).map(|value| value as f32))
        .collect();
    let fields = Some(Fields {
        displacement,
        stress: frame.stresses(&u).into_iter().map(|stress| stress as f32).collect(),
    });
    Ok(Assessment {
        case_displacement: (0..model.loads.count()).into_par_iter().map(reach).collect(),
        fields,
        ..assessment
    })
}
