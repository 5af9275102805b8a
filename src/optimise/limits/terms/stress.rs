//! The limit on each element's stress: von Mises in a cell, and axial in a bar.

use crate::fem::stress::Governing;
use crate::loads::matrix::Loads;
use crate::optimise::interface::structure::ExactCheck;
use crate::optimise::limits::term::{AdjointLoads, CaseRatios, Form, Sites, SolvedCases, Term};
use crate::optimise::outcome::assessment::Assessment;
use crate::optimise::outcome::peaks::{Peak, worst_carrying};
use crate::optimise::outcome::verdict::{Limit, LimitKind};
use crate::parallel::simd::axpy;
use crate::problem::definition::settings::LimitSettings;
use crate::problem::file::actions::CaseLimit;
use std::sync::Arc;

struct StressLimit {
    unit: f64,
    /// Those of a bar in tension and in compression, if either is given by itself.
    by_sign: Option<[Option<f64>; 2]>,
}

pub fn new(limits: &LimitSettings) -> Option<Arc<dyn Term>> {
    let keys = &limits.keys;
    Some(Arc::new(StressLimit {
        unit: keys.least_stress()?,
        by_sign: keys.tension.or(keys.compression).map(|_| keys.stresses()),
    }))
}

impl Term for StressLimit {
    fn name(&self) -> &'static str {
        "stress"
    }

    fn form(&self) -> Form<'_> {
        Form::OfCases(self)
    }

    fn judge(&self, loads: &Loads, exact: &Assessment) -> Vec<Limit> {
        if let Some((limits, peaks)) = self.by_sign.zip(exact.axial.as_ref()) {
            let kinds = [LimitKind::Tension, LimitKind::Compression]
                .into_iter()
                .zip(limits)
                .zip(peaks);
            return kinds
                .filter_map(|((kind, limit), peak)| {
                    Some(Limit::new(kind, limit?, peak.value).placed(loads, &peak.pattern, peak.at))
                })
                .collect();
        }
        let limit = |case: usize| {
            let Peak { value, at } = exact.stresses[case];
            Limit::new(LimitKind::Stress, self.unit, value).placed(loads, &loads.numbered(case, &exact.patterns), at)
        };
        Vec::from_iter(worst_carrying(loads, &exact.stresses).map(limit))
    }
}

/// With the limit as their unit, the stresses are the ratios.
impl CaseRatios for StressLimit {
    fn sites(&self, _: &Loads) -> Sites {
        Sites::Elements
    }

    fn holds_in(&self, loads: &Loads, case: usize) -> bool {
        loads.carries(case, CaseLimit::Stress)
    }

    fn stress_unit(&self) -> Option<f64> {
        Some(self.unit)
    }

    fn ratios(&self, solved: &SolvedCases) -> Vec<Governing> {
        solved.stresses.to_vec()
    }

    fn add_adjoint_loads(&self, _: &SolvedCases, _: &[Governing], multipliers: &[f64], to: &mut AdjointLoads) {
        axpy(&mut to.stresses, 1.0, multipliers);
    }

    fn exact_ratios(&self, exact: &ExactCheck) -> Vec<Governing> {
        exact.stresses.clone()
    }
}
