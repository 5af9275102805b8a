//! A ground structure as the optimisation loop sees it. Variables are areas over the initial area, so units drop out.

use super::filter::DiscreteFilter;
use super::model::TrussModel;
use super::stiffness::Stiffness;
use super::{assess, bound};
use crate::error::Result;
use crate::geometry::design::PhysicalDesign;
use crate::linalg::columns::{Columns, OnColumn};
use crate::optimise::assessment::Assessment;
use crate::optimise::history::RunRecord;
use crate::optimise::model::Optimisable;
use crate::optimise::progress::Reporter;
use crate::optimise::structure::{Effort, Feasible, Stage, Structure};
use crate::parallel::simd::{dot, largest};
use crate::problem::file::Objective;
use crate::problem::settings::Settings;
use crate::solver::{SaveArray, SavedArrays};
use std::time::Instant;

/// Keeps areas, and the stiffnesses made of them, far from underflow.
const LEAST_AREA: f64 = 1e-10;

pub struct GroundStructure<'a> {
    model: &'a TrussModel,
    settings: &'a Settings,
    /// Each bar's share of the volume at the initial area; zero once it is removed.
    weights: Vec<f64>,
    stiffness: Option<Stiffness>,
    filter: Option<DiscreteFilter>,
}

impl<'a> GroundStructure<'a> {
    pub fn new(model: &'a TrussModel, settings: &'a Settings) -> Self {
        let filter = (settings.discrete_filter > 0.0).then(|| DiscreteFilter::new(model, settings));
        Self {
            model,
            settings,
            weights: vec![0.0; model.lengths.len()],
            stiffness: None,
            filter,
        }
    }
}

impl Structure for GroundStructure<'_> {
    fn start(&mut self, _: Stage) -> Vec<f64> {
        vec![1.0; self.weights.len()]
    }

    fn feasible(&self) -> Feasible<'_> {
        Feasible {
            lower: self.settings.lower.max(LEAST_AREA),
            upper: f64::INFINITY,
            weights: &self.weights,
            volume: 1.0,
        }
    }

    fn analyse(
        &mut self,
        design: &[f64],
        _: Stage,
        loads: &dyn Columns,
        each: &mut OnColumn,
        gradient: &mut [f64],
    ) -> Result<Effort> {
        const BLOCK: usize = 32;
        let (model, started) = (self.model, Instant::now());
        let active = || (0..design.len()).filter(|&bar| design[bar] > 0.0);
        let stiffness = match self
            .stiffness
            .take()
            .filter(|stiffness| stiffness.bars.iter().copied().eq(active()))
        {
            Some(stiffness) => self.stiffness.insert(stiffness),
            None => self
                .stiffness
                .insert(Stiffness::new(model.system(), active().collect())?),
        };
        stiffness.factorise(|bar| design[bar] * model.initial_area)?;
        let mut energies = vec![0.0; stiffness.bars.len()];
        for first in (0..loads.count()).step_by(BLOCK) {
            let u = stiffness.solve(loads, first..loads.count().min(first + BLOCK));
            for local in 0..u.ncols() {
                let loaded_displacement = stiffness.loaded_displacement(u.col_as_slice(local));
                stiffness.add_energies(u.col_as_slice(local), &mut energies);
                each(
                    first + local,
                    dot(&loads.dense(first + local), &loaded_displacement),
                    &loaded_displacement,
                );
            }
        }
        gradient.fill(0.0);
        self.weights.fill(0.0);
        for (&bar, energy) in stiffness.bars.iter().zip(energies) {
            gradient[bar] = -energy * model.initial_area;
            self.weights[bar] = model.lengths[bar] * model.initial_area / model.volume;
        }
        Ok(Effort {
            iterations: 0,
            solve_seconds: started.elapsed().as_secs_f64(),
        })
    }

    fn prune(&mut self, design: &mut [f64]) -> Result<()> {
        if let Some(filter) = &mut self.filter
            && let Some(stiffness) = filter.apply(self.model, design)?
        {
            self.stiffness = Some(stiffness);
        }
        Ok(())
    }

    fn save_arrays(&mut self, keep: &mut SaveArray) -> std::io::Result<()> {
        self.filter.as_ref().map_or(Ok(()), |filter| keep(&filter.thin_for))
    }

    fn restore_arrays(&mut self, arrays: &mut SavedArrays) -> Result<()> {
        if let (Some(filter), Some(thin_for)) = (&mut self.filter, arrays.next())
            && thin_for.len() == self.weights.len()
        {
            filter.thin_for = thin_for;
        }
        Ok(())
    }

    fn warnings(&mut self) -> Vec<String> {
        Vec::new()
    }
}

impl Optimisable for GroundStructure<'_> {
    fn shape(&mut self, design: &[f64], _: Stage) -> PhysicalDesign {
        let (bars, areas) = self.model.ground.surviving(design);
        PhysicalDesign::Bars(bars, areas.iter().map(|x| x * self.model.initial_area).collect())
    }

    fn conclude(
        self: Box<Self>,
        design: Vec<f64>,
        record: &RunRecord,
        reporter: &mut Reporter,
    ) -> Result<(PhysicalDesign, Assessment)> {
        let Self {
            model,
            settings,
            stiffness,
            ..
        } = *self;
        drop(stiffness);
        let loads = &model.loads;
        let (mut areas, analysis) = assess::cut_off(model, settings, design, reporter)?;
        let mut case_compliance = analysis.compliances;
        let bound = |weights: &[f64], reached| bound::lower_bound(model, settings, weights, &areas, reached, record);
        let lower_bound = bound(&loads.weights, loads.mean(&case_compliance))?;
        // A weighted compliance is no larger than the largest, whatever the weights.
        let max_lower_bound = (settings.objective == Objective::Worst)
            .then(|| bound(&record.weights, largest(&case_compliance)))
            .transpose()?;
        // Compliance goes exactly as one over the volume, so a limit is met by scaling.
        let growth = settings.compliance_limit.map_or(1.0, |limit| {
            (1.0 + 1e-9) * settings.objective.of(loads, &case_compliance) / limit
        });
        areas.iter_mut().for_each(|area| *area *= growth);
        case_compliance.iter_mut().for_each(|compliance| *compliance /= growth);
        let volume = Some(dot(&areas, &model.lengths));
        let [lower_bound, max_lower_bound] =
            [Some(lower_bound), max_lower_bound].map(|bound| bound.map(|bound| bound / growth));
        let assessment = assess::detail(
            model,
            &areas,
            Assessment {
                case_compliance,
                volume,
                lower_bound,
                max_lower_bound,
                ..Assessment::default()
            },
        )?;
        let (bars, areas) = model.ground.surviving(&areas);
        Ok((PhysicalDesign::Bars(bars, areas), assessment))
    }
}
