//! A lower bound on the compliance of every truss that the ground structure allows.
//!
//! For any displacements U the compliance is at least 2 Σ f·u - Σ uᵀKu. The second term is largest with all the volume
//! in the bar of the highest energy density w, and the best multiple of U then gives (Σ f·u)² / (V · max w).

use super::equations::Equations;
use super::model::TrussModel;
use crate::error::Result;
use crate::linalg::columns::LoadPairs;
use crate::loads::sampling::estimator::Estimator;
use crate::optimise::history::RunRecord;
use crate::optimise::structure::Bounds;
use crate::optimise::update::oc;
use crate::optimise::update::ratios::Momentum;
use crate::optimise::update::step::StepControl;

/// The gap at which a better bound is not worth more solves.
const CLOSE: f64 = 5e-4;
/// The area, over the initial one, that keeps every candidate bar in play.
const FLOOR: f64 = 1e-5;

/// Bolder than the steps of a run, since these are exact and the problem is convex.
const EXPONENT: f64 = 0.85;

/// A design's own displacements say nothing about the nodes that it does not use. So the search starts from the design
/// with a trace of every bar added, and takes exact steps, with no more than a few times the work of the run.
pub fn lower_bound(
    model: &TrussModel,

    weights: &[f64],
    areas: &[f64],
    compliance: f64,
    record: &RunRecord,
) -> Result<f64> {
    let mut equations = Equations::default();
    let bounds = Bounds {
        lower: FLOOR,
        upper: f64::INFINITY,
    };
    let control = StepControl::plain(f64::INFINITY, EXPONENT);
    let mut design: Vec<f64> = areas
        .iter()
        .map(|area| 0.99 * area / model.initial_area + 0.01)
        .collect();
    let columns = Estimator::Equivalent.draw(&model.loads, weights, 0, 0);
    let mut gradient = design.clone();
    let mut best = 0f64;
    let mut reached = compliance;
    let last = record.history.last().copied().unwrap_or_default();
    for _ in 0..(4 * last.solves / columns.count()).min(2 * last.step).clamp(1, 500) {
        let mut work = 0.0;
        equations.set_design(model, &design);
        equations.analyse(
            model,
            &design,
            LoadPairs::self_adjoint(&*columns),
            &mut |_, part, _| work += part,
            &mut gradient,
        )?;
        let volume = equations.volume();
        let densest = gradient
            .iter()
            .zip(&*volume.weights)
            .fold(0.0, |top, (slope, weight)| f64::max(top, -slope / weight));
        best = best.max(work * work / densest);
        reached = reached.min(work);
        if best >= (1.0 - CLOSE) * reached {
            break;
        }
        oc::update(
            &mut design,
            &mut gradient,
            &volume,
            bounds,
            control,
            &mut Momentum::default(),
        );
    }
    Ok(best.min(compliance))
}
