//! Compares algorithms and their parameters over several seeds, as the paper's tables do.

use crate::error::{Result, require};
use crate::io::report::chart::{Chart, Series};
use crate::linalg::columns::LoadPairs;
use crate::loads::sampling::estimator::Estimator;
use crate::optimise::interface::structure::Structure;
use crate::optimise::model::Model;
use crate::optimise::optimiser::{Finished, Observation, Optimiser};
use crate::optimise::outcome::history::Step;
use crate::optimise::outcome::progress::{Progress, Reporter};
use crate::parallel::simd::{dot, largest};
use crate::problem::definition::settings::{Overrides, Settings};
use crate::problem::file::Optimizer;
use crate::problem::file::choices::{Algorithm, name};
use crate::problem::source::Problem;
use serde::Serialize;
use std::sync::Arc;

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
    pub model: Arc<dyn Model>,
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
    let least = (1.001 * structure.bounds().lower).max(1e-3 * largest(design));
    let weights = structure.volume().weights;
    let free = (0..design.len()).filter(|&bar| design[bar] > least);
    let (slopes, lengths): (Vec<f64>, Vec<f64>) = free.map(|bar| (gradient[bar], weights[bar])).unzip();
    cosine(&slopes, &lengths).acos().to_degrees()
}

fn exact_gradient(structure: &mut dyn Structure, step: &Observation) -> Result<Vec<f64>> {
    structure.set_layout(step.layout.clone())?;
    let loads = structure.loads();
    let columns = Estimator::Equivalent.draw(&loads, step.case_weights, 0, 0);
    let mut gradient = vec![0.0; step.design.len()];
    structure.set_design(step.design, step.stage, &mut gradient);
    structure.analyse(
        step.design,
        LoadPairs::self_adjoint(&*columns),
        &mut |_, _, _| (),
        &mut gradient,
    )?;
    Ok(gradient)
}

impl Study<'_> {
    /// Runs one setting on every seed, or once if it samples nothing.
    pub fn row(&self, setting: &Optimizer, reporter: &mut Reporter) -> Result<Row> {
        let settings = Settings {
            skip_part: true,
            ..self.problem.settings(&self.overrides.with(setting))?
        };
        require!(
            settings.limits.is_none(),
            "limits",
            "study compares compliances at one volume, which limits would change; leave them out"
        );
        let sampled = Estimator::new(self.model.loads(), &settings).is_sampled();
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
        let mut optimisation = Optimiser::new(self.model.clone(), settings.clone(), None)?;
        let sampled = optimisation.state().responses.estimator.is_sampled();
        // Diagnosis has a solver of its own, so that the run goes exactly as it would without.
        let diagnosed = self.diagnose_every > 0 && (settings.truss || sampled);
        let reference = diagnosed.then(|| self.model.clone().structure(settings, &Estimator::Equivalent, None));
        let mut reference = reference.transpose()?;
        let (mut cosines, mut angles) = (Vec::new(), Vec::new());
        while optimisation.is_running() {
            let taken = optimisation.state().history.len();
            let step = match &mut reference {
                Some(reference) if taken.is_multiple_of(self.diagnose_every) => {
                    optimisation.observed_step(Some(&mut |step| {
                        let exact = exact_gradient(&mut **reference, &step)?;
                        let number = taken as f64 + 1.0;
                        cosines.extend(sampled.then(|| [number, cosine(&step.objective.gradient, &exact)]));
                        angles.extend(
                            settings
                                .truss
                                .then(|| [number, kkt_angle(&**reference, step.design, &exact)]),
                        );
                        Ok(())
                    }))?
                }
                _ => optimisation.step()?,
            };
            reporter.warn(optimisation.warnings());
            reporter.report(Progress::Step {
                step: &step,
                done: optimisation.done(),
            })?;
        }
        let last = optimisation.state().last();
        let Finished { record, assessment, .. } = optimisation.finish(reporter)?;
        Ok(Trial {
            seed: settings.seed,
            compliance: loads.objective(settings.objective, &assessment.case_compliance),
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
