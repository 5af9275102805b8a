//! A ground structure as the optimisation loop sees it. Variables are areas over the initial area, so units drop out.

use super::equations::Equations;
use super::filter::DiscreteFilter;
use super::model::TrussModel;
use super::sizing;
use super::stiffness::Stiffness;
use super::{assess, bound};
use crate::error::Result;
use crate::fem::stress::Governing;
use crate::geometry::design::PhysicalDesign;
use crate::linalg::columns::{LoadPairs, OnColumn};
use crate::loads::matrix::Loads;
use crate::optimise::assessment::Assessment;
use crate::optimise::history::RunRecord;
use crate::optimise::progress::Reporter;
use crate::optimise::stage::Stage;
use crate::optimise::structure::{Bounds, Effort, LinearVolume, Material, Slopes, StressRequest, Structure};
use crate::parallel::simd::{dot, largest};
use crate::problem::file::Objective;
use crate::problem::settings::Settings;
use crate::solver::{SaveArray, SavedArrays};
use std::sync::Arc;
use std::time::Instant;

/// Keeps areas, and the stiffnesses made of them, far from underflow.
const LEAST_AREA: f64 = 1e-10;

pub struct GroundStructure {
    model: Arc<TrussModel>,
    settings: Settings,
    equations: Equations,
    filter: Option<DiscreteFilter>,
}

impl GroundStructure {
    pub fn new(model: Arc<TrussModel>, settings: Settings) -> Self {
        let filter = (settings.discrete_filter > 0.0).then(|| DiscreteFilter::new(&model, &settings));
        Self {
            model,
            settings,
            equations: Equations::default(),
            filter,
        }
    }
}

fn since(started: Instant) -> Effort {
    Effort {
        iterations: 0,
        solve_seconds: started.elapsed().as_secs_f64(),
    }
}

impl Structure for GroundStructure {
    fn start(&mut self, _: Stage) -> Vec<f64> {
        vec![1.0; self.model.lengths.len()]
    }

    fn loads(&self) -> Arc<Loads> {
        self.model.loads.clone()
    }

    fn bounds(&self) -> Bounds {
        Bounds {
            lower: self
                .settings
                .lower
                .max(LEAST_AREA)
                .max(self.model.least_area / self.model.initial_area),
            upper: f64::INFINITY,
        }
    }

    fn set_design(&mut self, design: &[f64], _: Stage, _: &mut Vec<f64>) {
        self.equations.set_design(&self.model, design);
    }

    fn volume(&self) -> LinearVolume {
        self.equations.volume()
    }

    fn analyse(
        &mut self,
        design: &[f64],
        pairs: LoadPairs,
        each: &mut OnColumn,
        gradient: &mut Vec<f64>,
    ) -> Result<Effort> {
        let started = Instant::now();
        self.equations.analyse(&self.model, design, pairs, each, gradient)?;
        Ok(since(started))
    }

    fn material(&self, design: &[f64]) -> Material {
        let designed = dot(design, &self.equations.volume().weights);
        Material {
            designed,
            reported: designed * self.model.volume,
        }
    }

    /// A bar's constraint counts by its volume, so it vanishes with the bar.
    fn element_volumes(&self, design: &[f64]) -> Option<Vec<f64>> {
        Some(
            design
                .iter()
                .zip(&*self.equations.volume().weights)
                .map(|(x, weight)| x * weight)
                .collect(),
        )
    }

    fn stresses(
        &mut self,
        design: &[f64],
        request: StressRequest,
        each: &mut OnColumn,
        peaks: &mut [Governing],
    ) -> Result<Effort> {
        let started = Instant::now();
        self.equations.stresses(&self.model, design, request, each, peaks)?;
        Ok(since(started))
    }

    fn stress_gradient(&mut self, request: StressRequest, slopes: Slopes, gradient: &mut Vec<f64>) -> Result<Effort> {
        let started = Instant::now();
        self.equations.stress_gradient(&self.model, request, slopes, gradient);
        Ok(since(started))
    }

    fn prune(&mut self, design: &mut [f64]) -> Result<()> {
        if let Some(filter) = &mut self.filter
            && let Some(stiffness) = filter.apply(&self.model, design)?
        {
            self.equations.reuse(stiffness);
        }
        Ok(())
    }

    fn save_arrays(&mut self, save: &mut SaveArray) -> std::io::Result<()> {
        self.filter.as_ref().map_or(Ok(()), |filter| save(&filter.thin_for))
    }

    fn restore_arrays(&mut self, arrays: &mut SavedArrays) -> Result<()> {
        if let (Some(filter), Some(thin_for)) = (&mut self.filter, arrays.next())
            && thin_for.len() == self.model.lengths.len()
        {
            filter.thin_for = thin_for;
        }
        Ok(())
    }

    fn warnings(&mut self) -> Vec<String> {
        Vec::new()
    }

    fn physical(&mut self, design: &[f64], _: Stage) -> PhysicalDesign {
        let (bars, areas) = self.model.ground.surviving(design);
        PhysicalDesign::Bars(bars, areas.iter().map(|x| x * self.model.initial_area).collect())
    }

    fn finish(
        self: Box<Self>,
        design: Vec<f64>,
        record: &RunRecord,
        reporter: &mut Reporter,
    ) -> Result<(PhysicalDesign, Assessment)> {
        let Self {
            model,
            settings,
            equations,
            ..
        } = *self;
        drop(equations);
        let finished = if settings.limits.is_some() { limited } else { stiffest };
        let (areas, assessment) = finished(&model, &settings, design, record, reporter)?;
        let (bars, areas) = model.ground.surviving(&areas);
        Ok((PhysicalDesign::Bars(bars, areas), assessment))
    }
}

/// The final areas of a run without limits, and their figures.
fn stiffest(
    model: &TrussModel,
    settings: &Settings,
    design: Vec<f64>,
    record: &RunRecord,
    reporter: &mut Reporter,
) -> Result<(Vec<f64>, Assessment)> {
    let loads = &model.loads;
    let (mut areas, analysis) = assess::cut_off(model, settings, design, model.volume, reporter)?;
    let mut case_compliance = analysis.compliances;
    let bound = |weights: &[f64], reached| bound::lower_bound(model, weights, &areas, reached, record);
    let lower_bound = bound(&loads.weights, loads.mean(&case_compliance))?;
    // A weighted compliance is no larger than the largest, whatever the weights.
    let max_lower_bound = (settings.objective == Objective::Worst)
        .then(|| bound(&record.weights, largest(&case_compliance)))
        .transpose()?;
    // Compliance goes exactly as one over the volume, so a limit is met by scaling.
    let growth = settings.compliance_limit.map_or(1.0, |limit| {
        (1.0 + 1e-9) * loads.objective(settings.objective, &case_compliance) / limit
    });
    areas.iter_mut().for_each(|area| *area *= growth);
    case_compliance.iter_mut().for_each(|compliance| *compliance /= growth);
    let volume = Some(dot(&areas, &model.lengths));
    let [lower_bound, max_lower_bound] =
        [Some(lower_bound), max_lower_bound].map(|bound| bound.map(|bound| bound / growth));
    let assessment = Assessment {
        case_compliance,
        volume,
        lower_bound,
        max_lower_bound,
        ..Assessment::default()
    };
    let assessment = assess::detail(model, settings, model.system(), &areas, assessment, reporter)?;
    Ok((areas, assessment))
}

/// The same under limits.
fn limited(
    model: &TrussModel,
    settings: &Settings,
    design: Vec<f64>,
    record: &RunRecord,
    reporter: &mut Reporter,
) -> Result<(Vec<f64>, Assessment)> {
    let has_volume = settings.limits.is_some_and(|limits| limits.has_volume);
    let volume = if has_volume {
        model.volume
    } else {
        model.initial_area * dot(&design, &model.lengths)
    };
    let cut = assess::cut_off(model, settings, design, volume, reporter)?.0;
    let found = assess::extremes(
        model,
        settings,
        model.system(),
        &Stiffness::of_areas(model.system(), &cut)?,
    );
    let (volume_lower_bound, plastic) = bound::plastic_volume(model, &cut, &found).unzip();
    // Under one load the plastic design is the optimum. A trace of the run's own carries any cases that it was not made for.
    let plastic = plastic.filter(|_| !has_volume && record.has_ended).map(|areas| {
        let factor = volume / dot(&areas, &model.lengths).max(f64::MIN_POSITIVE);
        areas
            .iter()
            .zip(&cut)
            .map(|(plastic, own)| (factor * plastic + 1e-4 * own).max(model.least_area))
            .collect()
    });
    let areas = sizing::within_limits(model, settings, cut, plastic, reporter)?;
    let case_compliance = assess::analyse(model.system(), &model.loads, &areas, reporter)?.compliances;
    let bound = || {
        bound::lower_bound(
            model,
            &model.loads.weights,
            &areas,
            model.loads.mean(&case_compliance),
            record,
        )
    };
    let lower_bound = (has_volume && settings.objective == Objective::Weighted)
        .then(bound)
        .transpose()?;
    let assessment = Assessment {
        case_compliance,
        lower_bound,
        volume_lower_bound,
        volume: Some(dot(&areas, &model.lengths)),
        ..Assessment::default()
    };
    let assessment = assess::detail(model, settings, model.system(), &areas, assessment, reporter)?;

    Ok((areas, assessment))
}
