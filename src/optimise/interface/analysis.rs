//! What a response may ask of the structure in one step. Solves are shared among the ranks here.

use super::structure::{Effort, LinearVolume, Material, Slopes, StressRequest, Structure, Survey};
use crate::error::{Error, Result};
use crate::fem::stress::Governing;
use crate::linalg::columns::{ColumnSet, Columns, LoadPairs};
use crate::loads::matrix::Loads;
use crate::loads::sampling::estimator::Estimate;
use crate::optimise::outcome::envelope;
use crate::optimise::stage::Stage;
use crate::parallel::ranks;
use crate::problem::definition::settings::Settings;
use std::time::Instant;

pub struct Analysis<'a> {
    pub loads: &'a Loads,
    pub settings: &'a Settings,
    pub design: &'a [f64],
    /// Counted from zero.
    pub step: usize,
    /// How fast a response may adapt its own parameters, at most 1: no faster than the design can follow.
    pub rate: f64,
    pub stage: Stage,
    /// The largest ratio to any limit, as far as it is known, and whether every case was found within all.
    pub utilisation: f64,
    pub is_verified: bool,
    /// The weighted compliance for the history, which a response that finds it leaves here.
    pub estimate: Estimate,
    pub cost: Cost,
    structure: &'a mut dyn Structure,
    arrays: &'a mut SpareArrays,
}

/// What the structure has done in a step.
#[derive(Clone, Copy, Default)]
pub struct Cost {
    pub solves: usize,
    pub iterations: usize,
    pub solve_seconds: f64,
    /// Mapping, moduli and the chain rule.
    pub filter_seconds: f64,
}

/// The results of all ranks, for the loads and then for any adjoints.
pub struct Solutions {
    pub compliances: Vec<f64>,
    /// At the loaded unknowns. Empty for the columns that were not wanted.
    pub displacements: Vec<Vec<f64>>,
    /// Of the sum over the pairs, by the design variables.
    pub gradient: Vec<f64>,
}

/// Loads that are solved together under limits.
pub struct StressBlock<'a> {
    pub loads: &'a dyn Columns,
    /// The cases, each as a row of factors on the loads. Without them each load is a case.
    pub combinations: Option<Vec<Vec<f64>>>,
    pub with_stresses: bool,
}

impl StressBlock<'_> {
    /// Combinations take all solutions at once, so each rank must solve them all.
    fn is_shared(&self) -> bool {
        self.combinations.is_none()
    }

    /// This rank's loads, and the cases that it makes of them.
    fn own(&self) -> (ColumnSet, Vec<Vec<f64>>) {
        let count = self.loads.count();
        let own = if self.is_shared() {
            ColumnSet::own(count)
        } else {
            ColumnSet::all(0..count)
        };
        (
            own,
            if self.with_stresses {
                self.cases(own.count)
            } else {
                Vec::new()
            },
        )
    }

    /// Each case as a row of factors on so many `loads`.
    pub fn cases(&self, loads: usize) -> Vec<Vec<f64>> {
        let unit = |case: usize| (0..loads).map(|load| f64::from(load == case)).collect();
        self.combinations
            .clone()
            .unwrap_or_else(|| (0..loads).map(unit).collect())
    }
}

/// Sums the ranks' shares. Where each has the whole it takes their mean, since devices may round differently and the
/// ranks' designs must not.
fn combine(values: &mut [f64], is_shared: bool) {
    let size = ranks::rank_and_size().1;
    if !is_shared && size > 1 {
        values.iter_mut().for_each(|value| *value /= size as f64);
    }
    ranks::sum(values);
}

pub struct Stresses {
    /// For each load, at the loaded unknowns.
    pub displacements: Vec<Vec<f64>>,
    /// For each element, if stresses were wanted. Their cases are numbered within the block.
    pub peaks: Vec<Governing>,
}

/// Arrays as long as the design, kept from step to step because fresh pages are slow.
#[derive(Default)]
pub struct SpareArrays(Vec<Vec<f64>>);

impl SpareArrays {
    fn take(&mut self, len: usize) -> Vec<f64> {
        self.0.retain(|array| array.len() == len);
        self.0.pop().unwrap_or_else(|| vec![0.0; len])
    }

    /// Keeps these arrays in place of any that the step did not take.
    pub fn give_back(&mut self, arrays: impl IntoIterator<Item = Vec<f64>>) {
        self.0 = arrays.into_iter().collect();
    }
}

/// A design, and where in its run it stands.
#[derive(Clone, Copy)]
pub struct Iterate<'a> {
    pub design: &'a [f64],
    pub stage: Stage,
    pub step: usize,
    pub rate: f64,
}

impl<'a> Analysis<'a> {
    pub fn new(
        structure: &'a mut dyn Structure,
        loads: &'a Loads,
        settings: &'a Settings,
        iterate: Iterate<'a>,
        arrays: &'a mut SpareArrays,
    ) -> Self {
        let Iterate {
            design,
            stage,
            step,
            rate,
        } = iterate;
        let started = Instant::now();
        let mut scratch = arrays.take(design.len());
        structure.set_design(design, stage, &mut scratch);
        arrays.0.push(scratch);
        let cost = Cost {
            filter_seconds: started.elapsed().as_secs_f64(),
            ..Cost::default()
        };
        Self {
            loads,
            settings,
            design,
            step,
            rate,
            stage,
            utilisation: 0.0,
            is_verified: false,
            estimate: Estimate::default(),
            cost,
            structure,
            arrays,
        }
    }

    pub fn volume(&self) -> LinearVolume {
        self.structure.volume()
    }

    pub fn material(&self) -> Material {
        self.structure.material(self.design)
    }

    pub fn element_volumes(&self) -> Option<Vec<f64>> {
        self.structure.element_volumes(self.design)
    }

    /// As [`Structure::faint_cell_slopes`].
    pub fn faint_cell_slopes(&mut self) -> Option<Vec<f64>> {
        self.structure.faint_cell_slopes(self.design)
    }

    /// Notes the effort of a call that was `started` then, of which the ranks may each have had a share.
    fn count(&mut self, started: Instant, effort: Effort, solves: usize, is_shared: bool) {
        let mut iterations = [effort.iterations as f64];
        if is_shared {
            ranks::sum(&mut iterations);
        }
        self.cost.solves += solves;
        self.cost.iterations += iterations[0] as usize;
        self.cost.solve_seconds += effort.solve_seconds;
        self.cost.filter_seconds += started.elapsed().as_secs_f64() - effort.solve_seconds;
    }

    /// As [`Structure::stresses`]. All ranks must call this together.
    pub fn stresses(&mut self, block: &StressBlock) -> Result<Stresses> {
        let (started, (own, cases)) = (Instant::now(), block.own());
        let mut displacements = vec![vec![0.0; self.loads.cases.rows]; block.loads.count()];
        let mut peaks = vec![Governing::default(); if block.with_stresses { self.design.len() } else { 0 }];
        let mut effort = Effort::default();
        if own.count > 0 {
            let mut keep =
                |local: usize, _, displacement: &[f64]| displacements[own.column(local)].copy_from_slice(displacement);
            effort = self.structure.stresses(
                self.design,
                StressRequest {
                    loads: &own.of(block.loads),
                    cases: &cases,
                },
                &mut keep,
                &mut peaks,
            )?;
        }
        if block.is_shared() {
            peaks
                .iter_mut()
                .for_each(|peak| peak.case = own.column(peak.case as usize).min(block.loads.count() - 1) as u32);
        }
        envelope::over_ranks(&mut peaks);
        displacements
            .iter_mut()
            .for_each(|values| combine(values, block.is_shared()));
        self.count(started, effort, block.loads.count(), block.is_shared());
        if !displacements.iter().flatten().sum::<f64>().is_finite() {
            return Err(Error::solve(
                "the displacements are too large to compute with; choose other units",
            ));
        }
        Ok(Stresses { displacements, peaks })
    }

    /// As [`Structure::stress_gradient`], for the block that gave these `peaks`.
    pub fn stress_gradient(&mut self, block: &StressBlock, peaks: &[Governing], slopes: Slopes) -> Result<Vec<f64>> {
        let (started, (own, cases), (rank, size)) = (Instant::now(), block.own(), ranks::rank_and_size());
        let is_own = |peak: &Governing| !block.is_shared() || peak.case as usize % size == rank;
        let stresses: Vec<f64> = peaks
            .iter()
            .zip(slopes.stresses)
            .map(|(peak, &slope)| if is_own(peak) { slope } else { 0.0 })
            .collect();
        let (mut gradient, mut effort) = (self.arrays.take(self.design.len()), Effort::default());
        if own.count > 0 {
            let slopes = Slopes {
                displacements: &own.of(slopes.displacements),
                stresses: &stresses,
            };
            effort = self.structure.stress_gradient(
                StressRequest {
                    loads: &own.of(block.loads),
                    cases: &cases,
                },
                slopes,
                &mut gradient,
            )?;
        } else {
            gradient.fill(0.0);
        }
        combine(&mut gradient, block.is_shared());
        self.count(started, effort, block.loads.count(), block.is_shared());
        Ok(gradient)
    }

    /// As [`Structure::survey`], or with `of_part` as [`Structure::survey_part`].
    pub fn survey(&mut self, of_part: bool) -> Result<Option<Survey>> {
        let started = Instant::now();
        let survey = if of_part {
            self.structure.survey_part(self.design, self.stage)?
        } else {
            self.structure.survey(self.design, self.stage)?
        };
        self.cost.solves += survey.as_ref().map_or(0, |survey| survey.solves);
        self.cost.solve_seconds += started.elapsed().as_secs_f64();
        Ok(survey)
    }

    /// Solves the pairs, and keeps the displacements of the `wanted` columns. All ranks must call this together.
    pub fn solve(&mut self, pairs: LoadPairs, wanted: impl Fn(usize) -> bool) -> Result<Solutions> {
        let started = Instant::now();
        let count = pairs.loads.count();
        let total = if pairs.adjoints.is_some() { 2 * count } else { count };
        let rows = self.loads.cases.rows;
        let mut compliances = vec![0.0; total];
        let mut displacements: Vec<_> = (0..total)
            .map(|column| vec![0.0; if wanted(column) { rows } else { 0 }])
            .collect();

        let own = ColumnSet::own(count);
        let mut keep = |local: usize, compliance: f64, displacement: &[f64]| {
            let column = local / own.count * count + own.column(local % own.count);
            compliances[column] = compliance;
            displacements[column]
                .iter_mut()
                .zip(displacement)
                .for_each(|(kept, &u)| *kept = u);
        };
        let (loads, adjoints) = (own.of(pairs.loads), pairs.adjoints.map(|adjoints| own.of(adjoints)));
        let own_pairs = LoadPairs {
            loads: &loads,
            adjoints: adjoints.as_ref().map(|columns| columns as &dyn Columns),
        };
        let mut gradient = self.arrays.take(self.design.len());
        let effort = self
            .structure
            .analyse(self.design, own_pairs, &mut keep, &mut gradient)?;
        self.cost.filter_seconds += started.elapsed().as_secs_f64() - effort.solve_seconds;

        let waiting = Instant::now();
        let mut iterations = [effort.iterations as f64];
        ranks::sum(&mut iterations);
        for values in [&mut gradient, &mut compliances].into_iter().chain(&mut displacements) {
            ranks::sum(values);
        }
        self.cost.solves += total;
        self.cost.iterations += iterations[0] as usize;
        self.cost.solve_seconds += effort.solve_seconds + waiting.elapsed().as_secs_f64();
        if !compliances.iter().sum::<f64>().is_finite() {
            return Err(Error::solve(
                "the compliance is too large to compute with; choose other units",
            ));
        }
        Ok(Solutions {
            compliances,
            displacements,
            gradient,
        })
    }
}
