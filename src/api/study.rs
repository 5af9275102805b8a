//! Compares algorithms and their parameters over several seeds, as the paper's tables do.

use crate::error::Result;
use crate::io::chart::{Chart, Series};
use crate::loads::sampling::estimator::Estimator;
use crate::optimise::history::Step;
use crate::optimise::model::Model;
use crate::optimise::progress::{Progress, Reporter};
use crate::optimise::state::{self, State};
use crate::optimise::structure::Structure;
use crate::parallel::simd::{dot, largest};
use crate::problem::choices::{Algorithm, name};
use crate::problem::file::Optimizer;
use crate::problem::settings::{Overrides, Settings};
use crate::problem::source::Problem;
use serde::Serialize;

/// One run.
#[derive(Serialize)]
pub struct Trial {
    pub seed: u64,
    pub compliance: f64,
    pub steps: usize,
    pub solves: usize,
    pub seconds: f64,
    pub converged: bool,
    pub lower_bound: Option<f64>,
    #[serde(skip)]
    history: Vec<Step>,
    /// Step and cos θ between the sampled and the exact gradient.
    #[serde(skip)]
    cosines: Vec<[f64; 2]>,
    /// Step and the angle in degrees between the gradients of compliance and volume, over the free bars.
    #[serde(skip)]
    angles: Vec<[f64; 2]>,
}

/// The means over the trials of one setting.
#[derive(Serialize)]
pub struct Row {
    pub algorithm: Algorithm,
    pub samples: Option<usize>,
    pub step_tolerance: Option<f64>,
    pub discrete_filter: Option<f64>,
    pub compliance: f64,
    /// Above `standard`, as a share: on average, and for the worst seed.
    pub delta_compliance: Option<f64>,
    pub worst_delta_compliance: Option<f64>,
    pub cos_theta: Option<f64>,
    /// At the last step looked at, in degrees; 180 at an optimum.
    pub kkt_angle: Option<f64>,
    pub steps: f64,
    pub solves: f64,
    pub seconds: f64,
    pub trials: Vec<Trial>,
}

pub struct Study<'a> {
    pub problem: &'a Problem,
    pub model: &'a dyn Model,
    pub overrides: &'a Overrides,
    pub seeds: u64,
    /// Steps between two exact gradients for diagnosis; 0 for none.
    pub diagnose_every: usize,
}

fn mean(values: impl Iterator<Item = f64>) -> Option<f64> {
    let (sum, count) = values.fold((0.0, 0.0), |(sum, count), value| (sum + value, count + 1.0));
    (count > 0.0).then(|| sum / count)
}

fn cosine(a: &[f64], b: &[f64]) -> f64 {
    (dot(a, b) / (dot(a, a).sqrt() * dot(b, b).sqrt()).max(f64::MIN_POSITIVE)).clamp(-1.0, 1.0)
}

/// The paper's θ of section 3.1, over the bars that are off their lower bound and not about to vanish.
fn kkt_angle(structure: &dyn Structure, design: &[f64], gradient: &[f64]) -> f64 {
    let feasible = structure.feasible();
    let least = (1.001 * feasible.lower).max(1e-3 * largest(design));
    let (slopes, lengths): (Vec<f64>, Vec<f64>) = (0..design.len())
        .filter(|&bar| design[bar] > least)
        .map(|bar| (gradient[bar], feasible.weights[bar]))
        .unzip();
    cosine(&slopes, &lengths).acos().to_degrees()
}

impl Study<'_> {
    /// Runs one setting on every seed, or once if it samples nothing.
    pub fn row(&self, setting: &Optimizer, reporter: &mut Reporter) -> Result<Row> {
        let settings = self.problem.settings(&self.overrides.with(setting))?;
        let sampled = state::estimator(self.model.loads(), &settings).is_sampled();
        let seeded = |n| Settings {
            seed: settings.seed.wrapping_add(n),
            ..settings.clone()
        };
        let trials = (0..if sampled { self.seeds } else { 1 }).map(|n| self.trial(&seeded(n), reporter));
        let trials = trials.collect::<Result<Vec<_>>>()?;
        let of = |figure: fn(&Trial) -> f64| mean(trials.iter().map(figure)).unwrap_or(0.0);
        Ok(Row {
            algorithm: settings.algorithm,
            samples: sampled.then_some(settings.samples),
            step_tolerance: (settings.algorithm == Algorithm::Stochastic).then_some(settings.step_tolerance),
            discrete_filter: Some(settings.discrete_filter).filter(|&threshold| threshold > 0.0),
            compliance: of(|trial| trial.compliance),
            delta_compliance: None,
            worst_delta_compliance: None,
            cos_theta: mean(
                trials
                    .iter()
                    .filter_map(|trial| mean(trial.cosines.iter().map(|point| point[1]))),
            ),
            kkt_angle: mean(trials.iter().filter_map(|trial| Some(trial.angles.last()?[1]))),
            steps: of(|trial| trial.steps as f64),
            solves: of(|trial| trial.solves as f64),
            seconds: of(|trial| trial.seconds),
            trials,
        })
    }

    fn trial(&self, settings: &Settings, reporter: &mut Reporter) -> Result<Trial> {
        let loads = self.model.loads();

        let truss = settings.truss;
        let estimator = state::estimator(loads, settings);
        let mut structure = self.model.optimisable(settings, &estimator, None)?;
        // Diagnosis has a solver of its own, so that the run goes exactly as it would without.
        let diagnosed = self.diagnose_every > 0 && (truss || estimator.is_sampled());
        let mut reference = diagnosed
            .then(|| self.model.optimisable(settings, &Estimator::Equivalent, None))
            .transpose()?;

        let mut state = State::new(&mut *structure, loads, settings);
        let mut gradient = state.design.clone();
        let mut exact = state.design.clone();
        let mut cosines = Vec::new();
        let mut angles = Vec::new();
        while state.running(settings) {
            let step = state.history.len();
            let mut diagnose = |design: &[f64], stage, weights: &[f64], gradient: &[f64]| {
                if let Some(reference) = &mut reference
                    && step.is_multiple_of(self.diagnose_every)
                {
                    reference.analyse(
                        design,
                        stage,
                        &*Estimator::Equivalent.draw(loads, weights, 0, 0),
                        &mut |_, _, _| (),
                        &mut exact,
                    )?;
                    cosines.extend(
                        estimator
                            .is_sampled()
                            .then(|| [step as f64 + 1.0, cosine(gradient, &exact)]),
                    );
                    angles.extend(truss.then(|| [step as f64 + 1.0, kkt_angle(&**reference, design, &exact)]));
                }
                Ok(())
            };
            state.step(&mut *structure, loads, settings, &mut gradient, Some(&mut diagnose))?;
            reporter.warn(structure.warnings());
            reporter.report(Progress::Step {
                step: &state.last(),
                done: state.done(settings),
            })?;
        }
        let last = state.last();
        let (record, design) = state.split(loads, settings);
        let (_, assessment) = structure.conclude(design, &record, reporter)?;
        Ok(Trial {
            seed: settings.seed,
            compliance: settings.objective.of(loads, &assessment.case_compliance),
            steps: last.step,
            solves: last.solves,
            seconds: last.seconds,
            converged: record.converged,
            lower_bound: assessment.lower_bound,
            history: record.history,
            cosines,
            angles,
        })
    }
}

/// Fills in ΔC against the `standard` row with the same filter, or else the first.
pub fn compare(rows: &mut [Row]) {
    let standards: Vec<_> = rows
        .iter()
        .filter(|row| row.algorithm == Algorithm::Standard)
        .map(|row| (row.discrete_filter, row.compliance))
        .collect();
    for row in rows {
        let standard = standards
            .iter()
            .find(|standard| standard.0 == row.discrete_filter)
            .or(standards.first());
        let worst = row.trials.iter().map(|trial| trial.compliance).fold(0.0, f64::max);
        [row.delta_compliance, row.worst_delta_compliance] =
            [row.compliance, worst].map(|compliance| standard.map(|standard| compliance / standard.1 - 1.0));
    }
}

impl Row {
    pub fn label(&self) -> String {
        let parts = [
            ("n", self.samples.map(|n| n as f64)),
            ("τ", self.step_tolerance),
            ("filter", self.discrete_filter),
        ];
        parts
            .iter()
            .filter_map(|part| Some(format!(", {} {}", part.0, part.1?)))
            .fold(name(self.algorithm), |label, part| label + &part)
    }
}

/// The first trial of each row.
pub fn charts(rows: &[Row]) -> Vec<Chart> {
    let chart = |title, logarithmic, points: &dyn Fn(&Trial) -> Vec<[f64; 2]>| Chart {
        title,
        logarithmic,
        series: rows
            .iter()
            .map(|row| Series {
                name: row.label(),
                points: points(&row.trials[0]),
            })
            .collect(),
    };
    let history = |trial: &Trial, figure: fn(&Step) -> f64| {
        trial
            .history
            .iter()
            .map(|step| [step.step as f64, figure(step)])
            .collect()
    };
    let charts = [
        chart("Compliance, or its estimate", true, &|trial| {
            history(trial, |step| step.compliance)
        }),
        chart("Largest change", true, &|trial| history(trial, |step| step.change)),
        chart("cos θ between the sampled and the exact gradient", false, &|trial| {
            trial.cosines.clone()
        }),
        chart("KKT angle in degrees (180 at the optimum)", false, &|trial| {
            trial.angles.clone()
        }),
    ];
    charts
        .into_iter()
        .filter(|chart| chart.series.iter().any(|series| !series.points.is_empty()))
        .collect()
}
