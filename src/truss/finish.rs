//! The end of a run on a ground structure: thin bars are cut off, members are sized, and the optimum is bounded.

use super::analysis::assess::Assessed;
use super::analysis::cut_off::cut_off;
use super::layout::adding::MemberAdding;
use super::layout::bound;
use super::layout::cone::MOST_LOADS;
use super::layout::tidy::tidied;
use super::model::TrussModel;
use super::sizing;
use super::sizing::draft::Draft;
use super::trial::Trial;
use crate::error::{Error, Result};
use crate::geometry::design::PhysicalDesign;
use crate::optimise::outcome::assessment::Assessment;
use crate::optimise::outcome::history::RunRecord;
use crate::optimise::outcome::progress::Reporter;
use crate::parallel::simd::largest;
use crate::problem::definition::settings::Settings;
use crate::problem::file::Objective;

/// A design within this share of the plastic one's volume needs no sizing.
const OPTIMAL: f64 = 2e-4;

pub struct Finish<'a> {
    pub model: &'a TrussModel,
    pub settings: &'a Settings,
    pub record: &'a RunRecord,
    /// If the steps were rounds on it.
    pub program: Option<&'a MemberAdding>,
}

fn not_carried() -> Error {
    Error::solve(
        "the optimised truss does not carry every load case; raise optimizer.lower or the small cases' weights",
    )
}

impl Finish<'_> {
    /// The program's own bound, unless a joint cost is in it.
    fn program_bound(&self) -> Option<f64> {
        self.program
            .filter(|_| self.model.problem.joint_cost_of_bars() == 0.0)
            .map(MemberAdding::bound)
    }

    /// On the weighted compliance and on the largest, at the model's volume. The `compliances` are those of the areas, if they are known.
    fn compliance_bounds(&self, areas: &[f64], compliances: Option<&[f64]>) -> Result<[Option<f64>; 2]> {
        let (model, loads, objective) = (self.model, &self.model.loads, self.settings.objective);
        let is_sought = model.is_scalable() && self.settings.has_volume() && objective.is_compliance();
        if let Some(own) = self.program_bound().filter(|_| is_sought) {
            // All cases are multiples of one load.
            let squares = loads.roots.by_case(
                loads
                    .roots
                    .factors
                    .columns()
                    .map(|root| loads.matrix.combine_some(root).iter().map(|force| force * force).sum()),
            );
            let mean = own * own / (model.problem.young * model.volume);
            return Ok([
                Some(mean),
                (objective == Objective::Worst).then(|| mean * largest(&squares) / loads.mean(&squares)),
            ]);
        }
        let bound = |weights: &[f64], reached: Option<f64>| {
            bound::compliance(model, weights, (areas, reached.unwrap_or(f64::INFINITY)), self.record)
        };
        let mean = is_sought
            .then(|| bound(&loads.weights, compliances.map(|own| loads.mean(own))))
            .transpose()?;
        // A weighted compliance is no larger than the largest, whatever the weights.
        let worst = (is_sought && objective == Objective::Worst)
            .then(|| bound(&self.record.weights, compliances.map(largest)))
            .transpose()?;
        Ok([mean, worst])
    }

    fn trial(&self, draft: &Draft) -> Result<Trial> {
        Trial::settled(draft.model.clone(), self.settings, draft.areas())
    }

    /// The lightest of some ways to meet the limits, or to use the volume, and the bound on the volume.
    fn sized(&self, start: Draft, areas: &[f64]) -> Result<(Trial, Option<f64>)> {
        let (model, settings) = (self.model, self.settings);
        // It knows nothing of buckling, and may be a mechanism.
        let mut best = (!settings.seeks_modes()).then(|| self.trial(&start)).transpose()?;
        let is_optimal = |own: &Trial| {
            self.program.is_some()
                && own.volume <= (1.0 + OPTIMAL) * model.volume_of(areas)
                && self.record.has_ended
                && !settings.has_volume()
        };
        let mut drafts = vec![if best.as_ref().is_some_and(is_optimal) {
            start
        } else {
            sizing::sized(start, settings)?
        }];
        let (bound, plastic) = match self.program_bound().zip(model.stress_limit()) {
            Some((bound, limit)) => (Some(bound / limit), None),
            None if model.plain_supports().is_none() || model.stress_limit().is_none() => (None, None),
            None => bound::volume(model, areas, &drafts[0].governing(settings, MOST_LOADS)?)?.unzip(),
        };
        if let Some((plastic, limit)) = plastic
            .flatten()
            .zip(model.stress_limit())
            .filter(|_| self.program.is_none() && self.record.has_ended)
        {
            let (ends, forces) = if model.least_area > 0.0 {
                (plastic.ends.clone(), plastic.areas())
            } else {
                tidied(&plastic, settings.cutoff)?
            };
            let start = Draft::thinned(
                &model.on_bars(ends),
                &forces.iter().map(|force| force / limit).collect::<Vec<_>>(),
                settings,
            )?;
            drafts.extend(
                start
                    .carries_loads()?
                    .then(|| sizing::sized(start, settings))
                    .transpose()?,
            );
        }
        let mut trials = drafts
            .into_iter()
            .map(|draft| Ok((self.trial(&draft)?, draft)))
            .collect::<Result<Vec<_>>>()?;
        trials.sort_by(|a, b| a.0.compare(&b.0));
        let moved = model
            .problem
            .moves_nodes
            .then(|| sizing::moved(trials[0].1.clone(), model, settings))
            .transpose()?
            .flatten();
        for own in trials
            .into_iter()
            .map(|own| own.0)
            .chain(moved.as_ref().map(|draft| self.trial(draft)).transpose()?)
        {
            best = Some(own).into_iter().chain(best).min_by(Trial::compare);
        }
        Ok((best.expect("there is a draft"), bound))
    }

    /// From the areas of the last step.
    pub fn of(self, areas: Vec<f64>, reporter: &mut Reporter) -> Result<(PhysicalDesign, Assessment)> {
        let Some(program) = self.program.filter(|_| self.record.has_ended) else {
            return self.of_layout(areas, reporter);
        };
        let (ends, forces) = tidied(program, self.settings.cutoff)?;
        let model = &self.model.on_bars(ends);
        Finish { model, ..self }.of_layout(program.areas_on(model, forces), reporter)
    }

    fn of_layout(&self, mut areas: Vec<f64>, reporter: &mut Reporter) -> Result<(PhysicalDesign, Assessment)> {
        let (model, settings) = (self.model, self.settings);
        let (mut compliances, mut volume_lower_bound) = (None, None);
        if settings.limits.is_none() {
            let (cut, analysis) = cut_off(model, settings, areas, model.volume, reporter)?.ok_or_else(not_carried)?;
            (areas, compliances) = (cut, Some(analysis.compliances));
        }
        let best = if settings.limits.is_some() || model.problem.moves_nodes || model.problem.joint_cost > 0.0 {
            let start = Draft::thinned(model, &areas, settings)?;
            let best;
            start.carries_loads()?.then_some(()).ok_or_else(not_carried)?;
            (best, volume_lower_bound) = self.sized(start, &areas)?;
            best
        } else {
            Trial::new(model.clone(), settings, areas.clone())?
        };
        let bounds = self.compliance_bounds(&areas, compliances.as_deref())?;
        let (truss, areas, assessed): (_, _, Assessed) = best.within_limits(settings)?;
        let found = assessed.detailed(&truss, settings, reporter)?;
        let [lower_bound, max_lower_bound] = bounds.map(|bound| Some(bound? * model.volume / found.volume?));
        let (bars, areas) = truss.ground.surviving(&areas);
        Ok((
            PhysicalDesign::Bars(bars, areas),
            Assessment {
                lower_bound,
                max_lower_bound,
                volume_lower_bound,
                ..found
            },
        ))
    }
}
