//! A ground structure as the optimisation loop sees it. Variables are areas over the initial area, so units drop out.

use super::equations::Equations;
use super::filter::DiscreteFilter;
use super::model::TrussModel;
use super::{assess, bound};
use crate::error::Result;
use crate::geometry::design::PhysicalDesign;
use crate::linalg::columns::{LoadPairs, OnColumn};
use crate::loads::matrix::Loads;
use crate::optimise::assessment::Assessment;
use crate::optimise::history::RunRecord;
use crate::optimise::progress::Reporter;
use crate::optimise::stage::Stage;
use crate::optimise::structure::{Bounds, Effort, LinearVolume, Structure};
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

impl Structure for GroundStructure {
    fn start(&mut self, _: Stage) -> Vec<f64> {
        vec![1.0; self.model.lengths.len()]
    }

    fn loads(&self) -> Arc<Loads> {
        self.model.loads.clone()
    }

    fn bounds(&self) -> Bounds {
        Bounds {
            lower: self.settings.lower.max(LEAST_AREA),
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
        Ok(Effort {
            iterations: 0,
            solve_seconds: started.elapsed().as_secs_f64(),
        })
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
        let (model, settings) = (&*model, &settings);
        let loads = &model.loads;
        let (mut areas, analysis) = assess::cut_off(model, settings, design, reporter)?;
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
        let assessment = assess::detail(
            model,
            model.system(),
            &areas,
            Assessment {
                case_compliance,
                volume,
                lower_bound,
                max_lower_bound,
                ..Assessment::default()
            },
            reporter,
        )?;
        let (bars, areas) = model.ground.surviving(&areas);
        Ok((PhysicalDesign::Bars(bars, areas), assessment))
    }
}
