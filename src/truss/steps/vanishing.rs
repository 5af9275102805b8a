//! Member adding keeps every bar over a floor. Some exact steps without it show which ones the design does not use.

use super::equations::{Equations, LEAST_AREA};
use crate::error::Result;
use crate::linalg::columns::LoadPairs;
use crate::loads::sampling::estimator::Estimator;
use crate::optimise::interface::structure::Bounds;
use crate::optimise::outcome::history::RunRecord;
use crate::optimise::update::oc;
use crate::optimise::update::ratios::Momentum;
use crate::optimise::update::step::StepControl;
use crate::parallel::pool::check_interrupt;
use crate::parallel::simd::largest;
use crate::truss::model::TrussModel;

const MOST_STEPS: usize = 60;
const EXPONENT: f64 = 0.75;
/// A bar under the cut-off pays this share more, or the many that all but earn their keep would take for ever.
const SURCHARGE: f64 = 0.3;

/// For the weighted compliance, with no more than a few times the solves of the run.
pub fn let_idle_bars_vanish(model: &TrussModel, design: &mut [f64], cutoff: f64, record: &RunRecord) -> Result<()> {
    let (bounds, control) = (
        Bounds {
            lower: LEAST_AREA,
            upper: f64::INFINITY,
        },
        StepControl::plain(f64::INFINITY, EXPONENT),
    );
    let columns = Estimator::Equivalent.draw(&model.loads, &model.loads.weights, 0, 0);
    let (mut equations, mut gradient) = (Equations::default(), design.to_vec());
    for _ in 0..(record.history.last().map_or(0, |last| 4 * last.solves) / columns.count()).min(MOST_STEPS) {
        check_interrupt()?;
        equations.set_design(model, design);
        equations.analyse(
            model,
            design,
            LoadPairs::self_adjoint(&*columns),
            &mut |_, _, _| (),
            &mut gradient,
        )?;
        let thin = cutoff * largest(design);
        gradient
            .iter_mut()
            .zip(&*design)
            .for_each(|(slope, x)| *slope /= 1.0 + SURCHARGE * thin / (thin + x));
        oc::update(
            design,
            &mut gradient,
            &equations.volume(),
            bounds,
            control,
            &mut Momentum::default(),
        );
    }
    Ok(())
}
