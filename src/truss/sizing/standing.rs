//! How a draft stands to its limits, by the constraints that its survey has found.

use super::aims::Aims;
use super::bar_limits::{Failure, Strut};
use super::draft::Draft;
use super::global_limits::Figure;
use super::response::Response;
use crate::parallel::simd::dot;
use crate::problem::definition::settings::Settings;
use crate::problem::file::Objective;
use crate::truss::trial::{factor, scaling_helps};

pub struct Standing {
    /// The largest ratio that a common factor on the areas would divide, and that of the frequency, which it would not.
    ratio: f64,
    frequency: f64,
    /// The logarithm of the objective's ratio.
    objective: f64,
}

impl Standing {
    /// Without the margins.
    pub fn new(draft: &Draft, response: &Response, aims: &Aims) -> Self {
        let aims = &Aims {
            margin: 0.0,
            mode_margin: 0.0,
            ..*aims
        };
        let mut own = Self {
            ratio: 0.0,
            frequency: 0.0,
            objective: f64::MIN,
        };
        for (number, bar) in draft.bars.iter().enumerate() {
            let strut = Strut {
                response,
                bar: number,
                unbraced: bar.unbraced,
            };
            for limit in &bar.limits {
                let ratio = limit.need(strut, limit.force(strut), aims) / bar.area;
                if limit.failure == Failure::Euler && aims.seeks(Objective::Buckling) {
                    own.objective = own.objective.max(2.0 * ratio.ln());
                } else {
                    own.ratio = own.ratio.max(ratio);
                }
            }
        }
        let limits = draft
            .limits
            .iter()
            .filter(|limit| limit.multiplier.mu > 0.0)
            .map(|limit| &limit.figure);
        for figure in limits.filter(|figure| !matches!(figure, Figure::Volume)) {
            let g = figure.violation(response, aims);
            match figure.objective() {
                Some(kind) if aims.seeks(kind) => own.objective = own.objective.max(g),
                Some(Objective::Frequency) => own.frequency = own.frequency.max(g.exp()),
                _ => own.ratio = own.ratio.max(g.exp()),
            }
        }
        own
    }

    pub fn worst(&self) -> f64 {
        self.ratio.max(self.frequency)
    }

    /// By how much it misses a limit that no factor on its areas can make up for, and then the logarithm of what is minimised.
    pub fn merit(&self, draft: &Draft, (aims, settings): (&Aims, &Settings), surcharges: &[f64]) -> [f64; 2] {
        let (model, areas) = (&draft.model, draft.areas());
        let volume = model.volume_of(&areas);
        let cost = (volume + dot(&areas, surcharges)).ln();
        let excess = |ratio: f64| (ratio.max(self.frequency) - 1.0).max(0.0);
        match aims.volume {
            Some(given) => [excess(self.ratio * volume / given), aims.level + self.objective + cost],
            None if !scaling_helps(model, settings) => [excess(self.ratio), cost],
            None => [0.0, cost + factor(model, settings, self.ratio).ln()],
        }
    }
}
