//! The compliance beside other limits. It is limited too, or with a given volume minimised.
//!
//! Buckling and frequency alone would let the design drop a load. Beside them it is minimised with a small weight.

use crate::loads::matrix::Loads;
use crate::optimise::limits::term::Aim;
use crate::optimise::limits::term::{Form, Term};
use crate::optimise::outcome::assessment::Assessment;
use crate::optimise::outcome::verdict::{Limit, LimitKind};
use crate::optimise::response::objectives::objective;
use crate::problem::definition::settings::LimitSettings;
use crate::problem::file::Objective;
use std::sync::Arc;

/// With less, the layout lingers as a grey foam.
const SMALL_WEIGHT: f64 = 0.25;

struct ComplianceTerm {
    measure: Objective,
    aim: Aim,
}

pub fn new(limits: &LimitSettings) -> Option<Arc<dyn Term>> {
    let (keys, is_objective) = (&limits.keys, limits.objective.is_compliance());
    let aim = match limits.compliance {
        Some(limit) => Aim::Under(limit),
        None if limits.has_volume && is_objective => Aim::Least(1.0),
        None if limits.has_loads && keys.least_stress().is_none() && keys.displacement.is_empty() => {
            Aim::Least(SMALL_WEIGHT)
        }
        None => return None,
    };
    let measure = if is_objective {
        limits.objective
    } else {
        Objective::Weighted
    };
    Some(Arc::new(ComplianceTerm { measure, aim }))
}

impl Term for ComplianceTerm {
    fn name(&self) -> &'static str {
        "compliance"
    }

    fn form(&self) -> Form<'_> {
        Form::OfDesign(objective(self.measure), self.aim)
    }

    fn judge(&self, loads: &Loads, exact: &Assessment) -> Vec<Limit> {
        let Aim::Under(limit) = self.aim else { return Vec::new() };
        let value = loads.objective(self.measure, &exact.case_compliance);
        vec![Limit::new(LimitKind::Compliance, limit, value)]
    }
}
