//! The limits that all bars share, each as the logarithm of a ratio.

use super::aims::Aims;
use super::mode_limits::HeldMode;
use super::multiplier::Multiplier;
use super::response::{Response, Slopes};
use crate::linalg::sparse::Entry;
use crate::problem::file::Objective;

/// Under this ratio the logarithm goes on as its tangent, since a ratio may be negative.
const LEAST_RATIO: f64 = 0.1;

#[derive(Clone)]
pub enum Figure {
    /// A gauge under a load on the basis.
    Displacement(usize, Vec<Entry>),
    /// That of a case, or the weighted one. It is the work of some loads on the solution of each column.
    Compliance(Option<usize>, Vec<Vec<Entry>>),
    Mode(HeldMode),
    Volume,
}

#[derive(Clone)]
pub struct GlobalLimit {
    pub figure: Figure,
    pub multiplier: Multiplier,
}

/// Takes a constraint's g, and gives the slope of the Lagrangian by it.
pub type Weigh<'a> = &'a mut dyn FnMut(f64) -> f64;

/// A compliance, and twice the elastic energy.
pub fn compliance(response: &Response, partners: &[Vec<Entry>]) -> [f64; 2] {
    let (mut all, mut of_forces) = (0.0, 0.0);
    for (own, solution) in partners.iter().zip(&response.solutions) {
        for &(row, force) in own {
            all += force * solution.listed[row];
            of_forces += f64::from(response.stiffness.loads.is_force_row(row)) * force * solution.listed[row];
        }
    }
    [all, 2.0 * of_forces - all]
}

impl Figure {
    /// What it would be as the objective.
    pub fn objective(&self) -> Option<Objective> {
        match self {
            Self::Compliance(..) => Some(Objective::Weighted),
            Self::Mode(mode) => Some(mode.load.as_ref().map_or(Objective::Frequency, |_| Objective::Buckling)),
            _ => None,
        }
    }

    /// Its g.
    pub fn violation(&self, response: &Response, aims: &Aims) -> f64 {
        let mut violation = 0.0;
        let mut note = |g: f64| {
            violation = g;
            0.0
        };
        self.add_to(response, aims, &mut note, &mut Slopes::new(response, false));
        violation
    }

    /// Gives `weigh` its g, and adds the slopes of that times what `weigh` returns.
    pub fn add_to(&self, response: &Response, aims: &Aims, weigh: Weigh, to: &mut Slopes) {
        let (stiffness, objective) = (response.stiffness, self.objective());
        let has_own_margin = objective == Some(Objective::Buckling) && !aims.seeks(Objective::Buckling);
        let tightening = objective.map_or(1.0 + aims.margin, |own| aims.tightening(own))
            + f64::from(has_own_margin) * aims.mode_margin;
        let mut by_ratio = |ratio: f64, level: &mut f64| {
            let (ratio, least) = (ratio * tightening, (ratio * tightening).max(LEAST_RATIO));
            let slope = weigh(least.ln() + ratio / least - 1.0) / least;
            *level -= f64::from(objective.is_some_and(|own| aims.seeks(own))) * slope * ratio;
            slope * tightening
        };
        match self {
            Self::Displacement(gauge, load) => {
                let (gauge, limits) = (&stiffness.loads.gauges.nodes[*gauge], &stiffness.loads.gauges.limits);
                let moved = |row: usize| {
                    load.iter()
                        .map(|&(column, factor)| factor * response.solutions[column].listed[response.row(column, row)])
                        .sum::<f64>()
                };
                let ratio = stiffness.loads.gauges.ratio(gauge, moved);
                let slope = by_ratio(ratio, &mut to.level)
                    / (ratio.max(f64::MIN_POSITIVE.sqrt()) * limits[gauge.limit].powi(2));
                for (row, slope) in gauge
                    .rows
                    .iter()
                    .filter(|_| slope != 0.0)
                    .map(|&row| (row, slope * moved(row)))
                {
                    load.iter().for_each(|&(column, factor)| {
                        to.listed[column].push((response.row(column, row), slope * factor))
                    });
                }
            }
            Self::Compliance(_, partners) => {
                let excess = compliance(response, partners)[0] - aims.compliance.unwrap_or(0.0);
                let slope = by_ratio(1.0 + excess / aims.energy, &mut to.level) / aims.energy;
                for (to, own) in to.listed.iter_mut().zip(partners).filter(|_| slope != 0.0) {
                    to.extend(own.iter().map(|&(row, force)| (row, slope * force)));
                }
            }
            Self::Mode(mode) => {
                let (quotient, limit) = (
                    mode.quotient(response),
                    mode.load
                        .as_ref()
                        .map_or(aims.frequency, |_| aims.buckling)
                        .unwrap_or(0.0),
                );
                let slope = by_ratio(limit * quotient.value, &mut to.level) * limit;
                if slope != 0.0 {
                    mode.add_slopes(response, &quotient, slope, to);
                }
            }
            Self::Volume => {
                let (volume, allowed) = (stiffness.volume(), aims.volume.unwrap_or(f64::INFINITY) * tightening);
                let slope = by_ratio(volume / allowed, &mut to.level) / allowed;
                (0..stiffness.bars.len()).for_each(|bar| to.add_volume(stiffness, bar, slope));
            }
        }
    }
}
