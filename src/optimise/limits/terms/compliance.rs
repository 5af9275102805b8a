//! The compliance beside other limits. It is limited too, or with a given volume minimised.

use crate::loads::matrix::Loads;
use crate::optimise::limits::term::{Form, Term};
use crate::optimise::outcome::assessment::Assessment;
use crate::optimise::outcome::verdict::{Limit, LimitKind};
use crate::optimise::response::objectives::objective;
use crate::problem::definition::settings::LimitSettings;
use crate::problem::file::Objective;
use std::sync::Arc;

struct ComplianceTerm {
    measure: Objective,
    limit: Option<f64>,
}

pub fn new(limits: &LimitSettings) -> Option<Arc<dyn Term>> {
    let (measure, limit) = (limits.objective, limits.compliance);
    (limits.has_volume || limit.is_some()).then(|| Arc::new(ComplianceTerm { measure, limit }) as _)
}

impl Term for ComplianceTerm {
    fn name(&self) -> &'static str {
        "compliance"
    }

    fn form(&self) -> Form<'_> {
        Form::OfDesign(objective(self.measure), self.limit)
    }

    fn judge(&self, loads: &Loads, exact: &Assessment) -> Vec<Limit> {
        let value = loads.objective(self.measure, &exact.case_compliance);
        Vec::from_iter(self.limit.map(|limit| Limit::new(LimitKind::Compliance, limit, value)))
    }
}
