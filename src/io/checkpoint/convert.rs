//! Converts between the working state of a run and the records of format 1.

use super::format1::{self, Array};
use super::multipliers;
use super::stored::{Stored, stored};
use crate::geometry::band::Band;
use crate::loads::sampling::classes::ClassDeflations;
use crate::loads::sampling::deflation::Deflation;
use crate::loads::sampling::estimator::Estimator;
use crate::loads::sampling::per_case::CaseEstimator;
use crate::optimise::interface::structure::Layout;
use crate::optimise::outcome::history::{Step, Timings};
use crate::optimise::response::case_weights::CaseWeights;
use crate::optimise::response::state::ResponseState;
use crate::optimise::schedule::Schedule;
use crate::optimise::schedule::auto::{Auto, Phase};
use crate::optimise::schedule::damping::Window;
use crate::optimise::schedule::limited::Limited;
use crate::optimise::schedule::paper::Paper;
use crate::optimise::schedule::profile::RunProfile;
use crate::optimise::schedule::sample_size::SampleSize;
use crate::optimise::state::State;
use crate::optimise::update::Updater;
use crate::optimise::update::adam::Adam;
use crate::optimise::update::mma::Asymptotes;
use crate::optimise::update::ratios::Momentum;
use std::sync::Arc;

stored!(enum Estimator as Estimator { Cases, Equivalent, Rademacher { samples, hold }, Deflated(deflation) });
stored!(struct Deflation as Deflation { samples, basis });
stored!(enum CaseEstimator as Scout { None, Basis, Probes(deflation) });
stored!(struct CaseWeights as Worst<'a> { estimator as scout, weights, sums, means });
stored!(struct Paper as Paper<'a> { stage, steps, move_limit, window });
stored!(struct SampleSize as SampleSize { count, variance });
stored!(enum Phase as Phase { Form, Penalise, Overshoot, Sharpen, Hold, Cool });
stored!(struct Asymptotes as Asymptotes<'a> { sampled, distances, changes });
stored!(struct Adam as Adam<'a> { moments, steps, multiplier as price });
stored!(struct Timings as Clock { sample, solve, filter, update });
stored!(struct Step as HistoryRow {
    step, penalty, compliance, change, move_limit as r#move, solves, seconds, variance, cg_iterations, level,
    active_cells, volume, utilisation, maximised,
});

pub fn to_record(state: &State) -> format1::State<'_> {
    format1::State {
        design: state.design.record(),
        estimator: state.responses.estimator.record(),
        schedule: schedule_to_record(&state.schedule, &state.updater.momentum),
        goal: format1::Goal {
            worst: state.responses.worst_case.record(),
            volume: state.volume_scale,
        },
        asymptotes: state.updater.asymptotes.record(),
        history: state.history.record(),
        clock: state.timings.record(),
        ended: state.ended,
        limits: multipliers::to_record(&state.multipliers),
        adam: state.updater.adam.record(),
    }
}

/// `profile` is that of a new run of the same problem.
pub fn from_record(record: format1::State, profile: RunProfile) -> State {
    let mut momentum = Momentum::default();
    State {
        design: record.design.into_vec(),
        responses: ResponseState {
            estimator: Stored::restored(record.estimator),
            worst_case: Stored::restored(record.goal.worst),
        },
        multipliers: record.limits.map(multipliers::from_record).unwrap_or_default(),
        schedule: schedule_from_record(record.schedule, profile, &mut momentum),
        updater: Updater {
            momentum,
            asymptotes: Stored::restored(record.asymptotes),
            adam: Stored::restored(record.adam),
        },
        volume_scale: record.goal.volume,
        history: Stored::restored(record.history),
        timings: Stored::restored(record.clock),
        ended: record.ended,
    }
}

/// The records of `auto` and of a run under limits also hold the update's momentum.
fn schedule_to_record<'a>(schedule: &'a Schedule, momentum: &'a Momentum) -> format1::Schedule<'a> {
    match schedule {
        Schedule::Paper(paper) => format1::Schedule::Paper(paper.record()),
        Schedule::Auto(auto) => format1::Schedule::Auto(format1::Auto {
            sampled: auto.sampled,
            phase: auto.phase.record(),
            clock: auto.passed,
            steps: auto.steps,
            gain: auto.gain,
            held: auto.held.clone(),
            coarse_levels: auto.coarse_levels,
            samples: auto.samples.record(),
            is_retuned: auto.is_retuned,
            is_restarted: auto.is_restarted,
            previous: momentum.previous.record(),
            average: momentum.average.record(),
        }),
        Schedule::Limited(limited) => format1::Schedule::Limited {
            sampled: limited.sampled,
            passed: limited.passed,
            closing_steps: limited.restoration_steps,
            coarse_levels: limited.coarse_levels,
            elements: limited.elements,
            momentum: (!momentum.previous.is_empty()).then(|| [momentum.previous.record(), momentum.average.record()]),
        },
    }
}

fn schedule_from_record(record: format1::Schedule, profile: RunProfile, momentum: &mut Momentum) -> Schedule {
    match record {
        format1::Schedule::Paper(paper) => Schedule::Paper(Stored::restored(paper)),
        format1::Schedule::Auto(auto) => {
            (momentum.previous, momentum.average) = (auto.previous.into_vec(), auto.average.into_vec());
            Schedule::Auto(Auto {
                sampled: auto.sampled,
                phase: Stored::restored(auto.phase),
                passed: auto.clock,
                steps: auto.steps,
                gain: auto.gain,
                held: auto.held,
                coarse_levels: auto.coarse_levels,
                samples: Stored::restored(auto.samples),
                is_retuned: auto.is_retuned,
                is_restarted: auto.is_restarted,
            })
        }
        format1::Schedule::Limited {
            sampled,
            passed,
            closing_steps,
            coarse_levels,
            elements,
            momentum: kept,
        } => {
            if let Some(kept) = kept {
                [momentum.previous, momentum.average] = kept.map(Array::into_vec);
            }
            Schedule::Limited(Limited {
                sampled,
                has_local_limits: profile.has_local_limits,
                limits_cases: profile.limits_cases,
                passed,
                restoration_steps: closing_steps,
                coarse_levels,
                elements,
            })
        }
    }
}

impl Stored<'_, format1::Deflation> for ClassDeflations {
    fn record(&self) -> format1::Deflation {
        format1::Deflation {
            samples: self.samples,
            basis: self.classes.iter().flat_map(|own| own.basis.clone()).collect(),
        }
    }

    fn restored(format1::Deflation { samples, basis }: format1::Deflation) -> Self {
        let of_class = |basis: &[Vec<f64>]| Deflation {
            samples,
            basis: basis.to_vec(),
        };
        let classes = basis.chunks((samples / 2).max(1)).map(of_class).collect();
        Self { samples, classes }
    }
}

impl<'a> Stored<'a, Vec<Array<'a, f64>>> for Window {
    fn record(&'a self) -> Vec<Array<'a, f64>> {
        self.sketches.iter().map(Stored::record).collect()
    }

    fn restored(record: Vec<Array<'a, f64>>) -> Self {
        let sketches = record.into_iter().map(Array::into_vec).collect();
        Self { sketches }
    }
}

impl From<Layout> for format1::Layout<'_> {
    fn from(layout: Layout) -> Self {
        let ranges = |band: &Band| {
            Array::owned(
                band.ranges()
                    .map(|range| [range.start as u64, range.end as u64])
                    .collect(),
            )
        };
        Self {
            level: layout.level,
            cells: layout.designed.grid_cells(),
            designed: ranges(&layout.designed),
            solved: ranges(&layout.solved),
        }
    }
}

impl From<format1::Layout<'_>> for Layout {
    fn from(record: format1::Layout) -> Self {
        let band = |ranges: Array<[u64; 2]>| {
            let ranges: Vec<_> = ranges
                .into_vec()
                .into_iter()
                .map(|[start, end]| start as usize..end as usize)
                .collect();
            Arc::new(Band::from_ranges(record.cells, &ranges))
        };
        Self {
            level: record.level,
            designed: band(record.designed),
            solved: band(record.solved),
        }
    }
}
