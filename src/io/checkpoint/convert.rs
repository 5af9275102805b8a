//! Converts between the working state of a run and the records of format 1.

use super::format1 as stored;
use super::format1::Array;
use super::multipliers;
use crate::geometry::band::Band;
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
use crate::optimise::state::State;
use crate::optimise::update::Updater;
use crate::optimise::update::adam::Adam;
use crate::optimise::update::mma::Asymptotes;
use crate::optimise::update::ratios::Momentum;
use std::sync::Arc;

pub fn to_record(state: &State) -> stored::State<'_> {
    let Timings {
        sample,
        solve,
        filter,
        update,
    } = state.timings;
    stored::State {
        design: Array::of(&state.design),
        estimator: (&state.responses.estimator).into(),
        schedule: match &state.schedule {
            Schedule::Paper(paper) => stored::Schedule::Paper(paper.into()),
            Schedule::Auto(auto) => stored::Schedule::Auto(auto_to_record(auto, &state.updater.momentum)),
            Schedule::Limited(limited) => stored::Schedule::Limited {
                sampled: limited.sampled,
                passed: limited.passed,
                closing_steps: limited.restoration_steps,
                coarse_levels: limited.coarse_levels,
                elements: limited.elements,
            },
        },
        goal: stored::Goal {
            worst: state.responses.worst_case.as_ref().map(Into::into),
            volume: state.volume_scale,
        },
        asymptotes: state.updater.asymptotes.as_ref().map(Into::into),
        history: state.history.iter().map(Into::into).collect(),
        clock: stored::Clock {
            sample,
            solve,
            filter,
            update,
        },
        ended: state.ended,
        limits: multipliers::to_record(&state.multipliers),
        adam: state.updater.adam.as_ref().map(|adam| stored::Adam {
            moments: Array::of(&adam.moments),
            steps: adam.steps,
            price: adam.multiplier,
        }),
    }
}

/// `profile` is that of a new run of the same problem.
pub fn from_record(record: stored::State, profile: RunProfile) -> State {
    let stored::Clock {
        sample,
        solve,
        filter,
        update,
    } = record.clock;
    let (schedule, momentum) = match record.schedule {
        stored::Schedule::Paper(paper) => (Schedule::Paper(paper.into()), Momentum::default()),
        stored::Schedule::Auto(auto) => auto_from_record(auto),
        stored::Schedule::Limited {
            sampled,
            passed,
            closing_steps,
            coarse_levels,
            elements,
        } => (
            Schedule::Limited(Limited {
                sampled,
                has_local_limits: profile.has_local_limits,
                passed,
                restoration_steps: closing_steps,
                coarse_levels,
                elements,
            }),
            Momentum::default(),
        ),
    };
    State {
        design: record.design.into_vec(),
        responses: ResponseState {
            estimator: record.estimator.into(),
            worst_case: record.goal.worst.map(Into::into),
        },
        multipliers: record.limits.map(multipliers::from_record).unwrap_or_default(),
        schedule,
        updater: Updater {
            momentum,
            asymptotes: record.asymptotes.map(Into::into),
            adam: record.adam.map(|adam| Adam {
                moments: adam.moments.into_vec(),
                steps: adam.steps,
                multiplier: adam.price,
            }),
        },
        volume_scale: record.goal.volume,
        history: record.history.into_iter().map(Into::into).collect(),
        timings: Timings {
            sample,
            solve,
            filter,
            update,
        },
        ended: record.ended,
    }
}

fn auto_to_record<'a>(auto: &Auto, momentum: &'a Momentum) -> stored::Auto<'a> {
    stored::Auto {
        sampled: auto.sampled,
        phase: match auto.phase {
            Phase::Form => stored::Phase::Form,
            Phase::Penalise => stored::Phase::Penalise,
            Phase::Overshoot => stored::Phase::Overshoot,
            Phase::Sharpen => stored::Phase::Sharpen,
            Phase::Hold => stored::Phase::Hold,
            Phase::Cool => stored::Phase::Cool,
        },
        clock: auto.passed,
        steps: auto.steps,
        gain: auto.gain,
        held: auto.held.clone(),
        coarse_levels: auto.coarse_levels,
        previous: Array::of(&momentum.previous),
        average: Array::of(&momentum.average),
    }
}

fn auto_from_record(record: stored::Auto) -> (Schedule, Momentum) {
    let auto = Auto {
        sampled: record.sampled,
        phase: match record.phase {
            stored::Phase::Form => Phase::Form,
            stored::Phase::Penalise => Phase::Penalise,
            stored::Phase::Overshoot => Phase::Overshoot,
            stored::Phase::Sharpen => Phase::Sharpen,
            stored::Phase::Hold => Phase::Hold,
            stored::Phase::Cool => Phase::Cool,
        },
        passed: record.clock,
        steps: record.steps,
        gain: record.gain,
        held: record.held,
        coarse_levels: record.coarse_levels,
    };
    let momentum = Momentum {
        previous: record.previous.into_vec(),
        average: record.average.into_vec(),
    };
    (Schedule::Auto(auto), momentum)
}

impl<'a> From<&'a Paper> for stored::Paper<'a> {
    fn from(paper: &'a Paper) -> Self {
        let sketches = |window: &'a Window| window.sketches.iter().map(|sketch| Array::of(sketch)).collect();
        Self {
            stage: paper.stage,
            steps: paper.steps,
            move_limit: paper.move_limit,
            window: paper.window.as_ref().map(sketches),
        }
    }
}

impl From<stored::Paper<'_>> for Paper {
    fn from(record: stored::Paper) -> Self {
        let window = |sketches: Vec<Array<f64>>| Window {
            sketches: sketches.into_iter().map(Array::into_vec).collect(),
        };
        Self {
            stage: record.stage,
            steps: record.steps,
            move_limit: record.move_limit,
            window: record.window.map(window),
        }
    }
}

impl From<&Estimator> for stored::Estimator {
    fn from(estimator: &Estimator) -> Self {
        match *estimator {
            Estimator::Cases => Self::Cases,
            Estimator::Equivalent => Self::Equivalent,
            Estimator::Rademacher { samples, hold } => Self::Rademacher { samples, hold },
            Estimator::Deflated(ref deflation) => Self::Deflated(deflation.into()),
        }
    }
}

impl From<stored::Estimator> for Estimator {
    fn from(record: stored::Estimator) -> Self {
        match record {
            stored::Estimator::Cases => Self::Cases,
            stored::Estimator::Equivalent => Self::Equivalent,
            stored::Estimator::Rademacher { samples, hold } => Self::Rademacher { samples, hold },
            stored::Estimator::Deflated(deflation) => Self::Deflated(deflation.into()),
        }
    }
}

impl From<&Deflation> for stored::Deflation {
    fn from(deflation: &Deflation) -> Self {
        Self {
            samples: deflation.samples,
            basis: deflation.basis.clone(),
        }
    }
}

impl From<stored::Deflation> for Deflation {
    fn from(record: stored::Deflation) -> Self {
        Self {
            samples: record.samples,
            basis: record.basis,
        }
    }
}

impl<'a> From<&'a CaseWeights> for stored::Worst<'a> {
    fn from(worst: &'a CaseWeights) -> Self {
        Self {
            scout: match &worst.estimator {
                CaseEstimator::None => stored::Scout::None,
                CaseEstimator::Basis => stored::Scout::Basis,
                CaseEstimator::Probes(deflation) => stored::Scout::Probes(deflation.into()),
            },
            weights: Array::of(&worst.weights),
            sums: Array::of(&worst.sums),
            means: Array::of(&worst.means),
        }
    }
}

impl From<stored::Worst<'_>> for CaseWeights {
    fn from(record: stored::Worst) -> Self {
        Self {
            estimator: match record.scout {
                stored::Scout::None => CaseEstimator::None,
                stored::Scout::Basis => CaseEstimator::Basis,
                stored::Scout::Probes(deflation) => CaseEstimator::Probes(deflation.into()),
            },
            weights: record.weights.into_vec(),
            sums: record.sums.into_vec(),
            means: record.means.into_vec(),
        }
    }
}

impl<'a> From<&'a Asymptotes> for stored::Asymptotes<'a> {
    fn from(asymptotes: &'a Asymptotes) -> Self {
        Self {
            sampled: asymptotes.sampled,
            distances: Array::of(&asymptotes.distances),
            changes: Array::of(&asymptotes.changes),
        }
    }
}

impl From<stored::Asymptotes<'_>> for Asymptotes {
    fn from(record: stored::Asymptotes) -> Self {
        Self {
            sampled: record.sampled,
            distances: record.distances.into_vec(),
            changes: record.changes.into_vec(),
        }
    }
}

impl From<&Step> for stored::HistoryRow {
    fn from(row: &Step) -> Self {
        let Step {
            step,
            penalty,
            compliance,
            change,
            move_limit,
            solves,
            seconds,
            variance,
            cg_iterations,
            level,
            active_cells,
            volume,
            utilisation,
        } = *row;
        Self {
            step,
            penalty,
            compliance,
            change,
            r#move: move_limit,
            solves,
            seconds,
            variance,
            cg_iterations,
            level,
            active_cells,
            volume,
            utilisation,
        }
    }
}

impl From<stored::HistoryRow> for Step {
    fn from(record: stored::HistoryRow) -> Self {
        let stored::HistoryRow {
            step,
            penalty,
            compliance,
            change,
            r#move,
            solves,
            seconds,
            variance,
            cg_iterations,
            level,
            active_cells,
            volume,
            utilisation,
        } = record;
        Self {
            step,
            penalty,
            compliance,
            change,
            move_limit: r#move,
            solves,
            seconds,
            variance,
            cg_iterations,
            level,
            active_cells,
            volume,
            utilisation,
        }
    }
}

impl From<Layout> for stored::Layout<'_> {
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

impl From<stored::Layout<'_>> for Layout {
    fn from(record: stored::Layout) -> Self {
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
