//! Makes a constraint of each case and pattern that governs a truss.

use super::aims::Aims;
use super::bar_limits::{BarLimit, Failure};
use super::draft::Draft;
use super::global_limits::{Figure, GlobalLimit};
use super::governing::{case_compliances, of_bar, of_gauge, partners};
use super::multiplier::Multiplier;
use super::response::Response;
use crate::problem::file::Objective;
use rayon::prelude::*;

/// A figure becomes a constraint from this share of its limit, or of the worst of its kind, and so many of a kind in a round.
pub const NEAR: f64 = 0.7;
pub const MOST_NEW: usize = 32;
/// From this share of its limit.
const FULLY_STRESSED: f64 = 0.97;
/// The largest few of some ratios, down to near the lesser of 1 and the largest.
fn nearest<T>(mut found: Vec<(f64, T)>) -> impl Iterator<Item = T> {
    found.sort_by(|a, b| b.0.total_cmp(&a.0));
    let least = found.first().map_or(0.0, |top| NEAR * top.0.min(1.0));
    found
        .into_iter()
        .take(MOST_NEW)
        .filter(move |own| own.0 >= least)
        .map(|own| own.1)
}

impl Draft {
    /// Adds a figure unless it is known.
    fn note(&mut self, is_same: impl Fn(&Figure) -> bool, figure: impl FnOnce() -> Figure, multiplier: Multiplier) {
        match self.limits.iter_mut().find(|own| is_same(&own.figure)) {
            Some(known) => known.multiplier.idle = 0,
            None => self.limits.push(GlobalLimit {
                figure: figure(),
                multiplier,
            }),
        }
    }

    pub fn survey_bars(&mut self, response: &Response, aims: &Aims) {
        self.bars
            .par_iter_mut()
            .zip(&self.model.counted)
            .enumerate()
            .for_each(|(number, (bar, &is_counted))| {
                bar.limits
                    .retain(|own| own.multiplier.is_needed() && (is_counted || own.failure == Failure::Euler));
                let is_new = bar.limits.is_empty();
                (bar.push, bar.stressed) = (0.0, 0.0);
                let mut governing = None;
                for (failure, stress, pattern) in of_bar(response, number, (aims, is_counted)) {
                    match failure {
                        Failure::Euler => bar.push = stress.max(0.0) * bar.area,
                        _ => {
                            let need = bar.area * stress / aims.stresses[failure as usize].unwrap_or(f64::INFINITY);
                            if need > bar.stressed {
                                (bar.stressed, governing) = (need, Some(bar.limits.len()));
                            }
                        }
                    }
                    let load = response.basis.of(&pattern.factors);
                    match bar
                        .limits
                        .iter_mut()
                        .find(|own| own.failure == failure && own.load == load)
                    {
                        Some(known) => known.multiplier.idle = 0,
                        None => bar.limits.push(BarLimit {
                            failure,
                            load,
                            multiplier: Multiplier::default(),
                        }),
                    }
                }
                // That of a fully stressed bar is 1 if nothing else sizes it.
                if let Some(own) = governing.filter(|_| is_new && bar.stressed > FULLY_STRESSED * bar.area) {
                    bar.limits[own].multiplier.value = 1.0;
                }
            });
    }

    /// The displacements, the compliances and the volume.
    pub fn survey_figures(&mut self, response: &Response, aims: &Aims) {
        let (loads, basis) = (&response.stiffness.loads, response.basis);
        // A mode takes solves of its own, so one that does not bind goes at once.
        self.limits.retain(|own| {
            own.multiplier.value > 0.0 || own.multiplier.is_needed() && !matches!(own.figure, Figure::Mode(_))
        });
        let gauges = (0..loads.gauges.nodes.len())
            .into_par_iter()
            .filter_map(|gauge| of_gauge(response, gauge).map(|(ratio, pattern)| (ratio, (gauge, pattern))));
        for (gauge, load) in nearest(gauges.collect()).map(|(gauge, pattern)| (gauge, basis.of(&pattern.factors))) {
            let is_same =
                |own: &Figure| matches!(own, Figure::Displacement(other, known) if *other == gauge && *known == load);
            self.note(
                is_same,
                || Figure::Displacement(gauge, load.clone()),
                Multiplier::default(),
            );
        }
        if let Some(limit) = aims.compliance {
            let ratios = || {
                case_compliances(response)
                    .into_iter()
                    .map(|(own, case)| (own / limit * aims.tightening(Objective::Worst), Some(case)))
                    .collect()
            };
            for case in if aims.is_worst {
                nearest(ratios()).collect()
            } else {
                vec![None]
            } {
                let (is_same, multiplier) = (
                    |own: &Figure| matches!(own, Figure::Compliance(other, _) if *other == case),
                    aims.compliance_weight.map(Multiplier::weight),
                );
                self.note(
                    is_same,
                    || Figure::Compliance(case, partners(loads, basis, case)),
                    multiplier.unwrap_or_default(),
                );
            }
        }
        if aims.volume.is_some() {
            self.note(
                |own| matches!(own, Figure::Volume),
                || Figure::Volume,
                Multiplier::default(),
            );
        }
    }
}
