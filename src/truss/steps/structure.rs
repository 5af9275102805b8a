//! A ground structure as the optimisation loop sees it. Variables are areas over the initial area, so units drop out.

use super::adding::FLOOR;
use super::equations::{Equations, LEAST_AREA};
use super::filter::DiscreteFilter;
use super::one_load;
use super::vanishing::let_idle_bars_vanish;
use crate::error::Result;
use crate::fem::stress::Governing;
use crate::geometry::band::Band;
use crate::geometry::design::PhysicalDesign;
use crate::linalg::columns::{LoadPairs, OnColumn};
use crate::loads::matrix::Loads;
use crate::optimise::interface::structure::{
    Bounds, DesignMap, Discretisation, Effort, Layout, LinearVolume, Mechanics, ModeRatios, ModeRequest, OwnShare,
    OwnStep, Persistence, PrimalRequest, Slopes, Verification, Volumes,
};
use crate::optimise::outcome::assessment::Assessment;
use crate::optimise::outcome::history::RunRecord;
use crate::optimise::outcome::progress::Reporter;
use crate::optimise::stage::Stage;
use crate::parallel::simd::dot;
use crate::problem::definition::settings::Settings;
use crate::problem::file::Objective;
use crate::solver::arrays::{SaveArray, SavedArray, SavedArrays};
use crate::truss::finish::Finish;
use crate::truss::layout::adding::MemberAdding;
use crate::truss::model::TrussModel;
use std::sync::Arc;
use std::time::Instant;

/// Members are added once in so many steps, by the pairs of so many of the last. Sampled ones need more.
const ADDING: [[usize; 2]; 2] = [[5, 1], [8, 8]];

pub struct GroundStructure {
    model: TrussModel,
    settings: Settings,
    equations: Equations,
    filter: Option<DiscreteFilter>,
    is_noisy: bool,
    /// Under member adding: the model's bars, as pairs of nodes.
    pairs: Option<Arc<Band>>,
    program: Option<MemberAdding>,
}

impl GroundStructure {
    pub fn new(model: TrussModel, settings: Settings, is_sampled: bool) -> Self {
        let filter = (settings.discrete_filter > 0.0).then(|| DiscreteFilter::new(&model, &settings));

        let (is_noisy, program) = (
            is_sampled || !model.terms.0.is_empty(),
            one_load::program(&model, &settings),
        );
        Self {
            pairs: pairs(&model),
            model,
            settings,
            equations: Equations::default(),
            filter,
            is_noisy,
            program,
        }
    }

    fn take_model(&mut self, model: TrussModel) {
        (self.pairs, self.model) = (pairs(&model), model);
        self.equations.forget_bars();
    }
}

fn pairs(model: &TrussModel) -> Option<Arc<Band>> {
    let (nodes, ends) = (model.layout.len(), &model.ground.ends);
    model.first_bars.as_ref().map(|_| {
        Arc::new(Band::from_cells(
            [1, nodes, nodes],
            ends.iter().map(|[a, b]| a * nodes + b),
        ))
    })
}

fn since(started: Instant) -> Effort {
    Effort {
        iterations: 0,
        solve_seconds: started.elapsed().as_secs_f64(),
    }
}

impl DesignMap for GroundStructure {
    fn start(&mut self, _: Stage) -> Vec<f64> {
        vec![1.0; self.model.lengths.len()]
    }

    fn bounds(&self) -> Bounds {
        Bounds {
            lower: self
                .settings
                .lower
                .max(if self.pairs.is_some() { FLOOR } else { LEAST_AREA })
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

    fn volumes(&self, design: &[f64]) -> Volumes {
        let designed = dot(design, &self.equations.volume().weights);
        Volumes {
            designed,
            dilated: designed,
            reported: self.model.volume_of(design) * self.model.initial_area,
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

    fn prune(&mut self, design: &mut [f64]) -> Result<()> {
        if let Some(filter) = &mut self.filter
            && let Some(stiffness) = filter.apply(&self.model, design)?
        {
            self.equations.reuse(stiffness);
        }
        Ok(())
    }

    fn physical(&mut self, design: &[f64], _: Stage) -> PhysicalDesign {
        let (bars, areas) = self.model.ground.surviving(design);
        PhysicalDesign::Bars(bars, areas.iter().map(|x| x * self.model.initial_area).collect())
    }
}

impl Discretisation for GroundStructure {
    fn loads(&self) -> Arc<Loads> {
        self.model.loads.clone()
    }

    fn layout(&self) -> Option<Layout> {
        self.pairs.clone().map(|pairs| Layout {
            level: 0,
            designed: pairs.clone(),
            solved: pairs,
        })
    }

    /// A run that began before member adding has every candidate.
    fn set_layout(&mut self, layout: Option<Layout>) -> Result<()> {
        let on_pairs = |own: Layout| {
            self.model
                .on_bars(own.designed.indices().map(|[_, a, b]| [a, b]).collect())
        };
        self.take_model(layout.map(on_pairs).map_or_else(|| self.model.whole(), Ok)?);
        self.program = one_load::program(&self.model, &self.settings);
        Ok(())
    }

    fn adapt(&mut self, design: &mut Vec<f64>, stage: Stage, step: usize) -> Result<()> {
        let [every, recorded] = ADDING[usize::from(self.is_noisy)];
        if step.is_multiple_of(every)
            && let Some(bars) = self.equations.trace.next_bars(&self.model, design)?
        {
            let ends;
            (ends, *design) = bars.into_iter().unzip();
            self.take_model(self.model.on_bars(ends));
        }
        self.equations.trace.is_recording =
            self.pairs.is_some() && !stage.is_settling && step % every + recorded >= every;
        Ok(())
    }
}

impl Mechanics for GroundStructure {
    fn own_step(&mut self, design: &mut Vec<f64>) -> Result<Option<OwnStep>> {
        let step = self
            .program
            .as_mut()
            .map(|adding| one_load::step(adding, &mut self.model, design))
            .transpose()?;
        self.pairs = step.as_ref().map_or_else(|| self.pairs.clone(), |_| pairs(&self.model));
        Ok(step)
    }

    /// Only vibration is asked for: buckling waits for the members.
    fn lowest_modes(
        &mut self,
        design: &[f64],
        request: ModeRequest,
        gradient: &mut Vec<f64>,
    ) -> Result<(ModeRatios, Effort)> {
        let started = Instant::now();
        Ok((
            self.equations.periods(&self.model, design, request.power, gradient)?,
            since(started),
        ))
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

    fn primal(
        &mut self,
        design: &[f64],
        request: PrimalRequest,
        each: &mut OnColumn,
        stresses: &mut [Governing],
    ) -> Result<Effort> {
        let started = Instant::now();
        self.equations.primal(&self.model, design, request, each, stresses)?;
        Ok(since(started))
    }

    fn adjoint(
        &mut self,
        request: PrimalRequest,
        slopes: Slopes,
        own: OwnShare,
        each: &mut OnColumn,
        gradient: &mut Vec<f64>,
    ) -> Result<Effort> {
        let started = Instant::now();
        let stresses = &own.of(slopes.stresses);
        self.equations
            .adjoint(&self.model, request, Slopes { stresses, ..slopes }, each, gradient);
        Ok(since(started))
    }
}

impl Verification for GroundStructure {
    fn finish(
        self: Box<Self>,
        mut design: Vec<f64>,
        record: &RunRecord,
        reporter: &mut Reporter,
    ) -> Result<(PhysicalDesign, Assessment)> {
        let is_stiffest = self.settings.limits.is_none() && self.settings.objective == Objective::Weighted;
        if self.pairs.is_some() && self.program.is_none() && is_stiffest && record.has_ended {
            let_idle_bars_vanish(&self.model, &mut design, self.settings.cutoff, record)?;
        }
        drop(self.equations);
        let areas = design.iter().map(|x| x * self.model.initial_area).collect();
        let program = self.program.as_ref().filter(|own| !own.iterate.u.is_empty());
        Finish {
            model: &self.model,
            settings: &self.settings,
            record,
            program,
        }
        .of(areas, reporter)
    }
}

impl Persistence for GroundStructure {
    fn save_arrays(&mut self, save: &mut SaveArray) -> std::io::Result<()> {
        match (&self.filter, &self.program) {
            (Some(filter), _) => save.whole(&filter.thin_for),
            (_, Some(adding)) => one_load::save(adding, save),
            _ => self.equations.trace.save(save),
        }
    }

    fn finishes_from_arrays(&self) -> bool {
        self.program.is_some()
    }

    fn restore_arrays(&mut self, arrays: &mut SavedArrays) -> Result<()> {
        match (&mut self.filter, &mut self.program) {
            (Some(filter), _) => arrays
                .next()
                .map(SavedArray::values)
                .into_iter()
                .filter(|own| own.len() == self.model.lengths.len())
                .for_each(|own| filter.thin_for = own),
            (_, Some(adding)) => one_load::restore(adding, arrays),
            _ => self.equations.trace.restore(&self.model, arrays),
        }
        Ok(())
    }
}
