//! What a response may ask of the structure in one step. Solves are shared among the ranks here.

use super::structure::{
    Effort, ExactCheck, ModeKind, ModeRatios, ModeRequest, OwnShare, PrimalRequest, Slopes, Structure, Subject,
};
use crate::error::{Error, Result};
use crate::fem::stress::Governing;
use crate::linalg::columns::{ColumnSet, Columns, LoadPairs};
use crate::loads::groups::Parts;
use crate::loads::matrix::Loads;
use crate::loads::sampling::estimator::Estimate;
use crate::optimise::outcome::envelope;
use crate::optimise::stage::Stage;
use crate::parallel::chunks::each_pair;
use crate::parallel::ranks::{self, Ranks};
use crate::problem::definition::settings::Settings;
use std::time::Instant;

pub struct DesignAnalysis<'a> {
    pub loads: &'a Loads,
    pub settings: &'a Settings,
    pub design: &'a [f64],
    /// Counted from zero.
    pub step: usize,
    /// How fast a response may adapt its own parameters, at most 1: no faster than the design can follow.
    pub rate: f64,
    pub stage: Stage,
    /// The weighted compliance for the history, which a response that finds it leaves here.
    pub estimate: Estimate,
    pub cost: StepCost,
    pub structure: &'a mut dyn Structure,
    arrays: &'a mut SpareArrays,
}

/// What the structure has done in a step.
#[derive(Clone, Copy, Default)]
pub struct StepCost {
    pub solves: usize,
    pub iterations: usize,
    pub solve_seconds: f64,
    /// Mapping, moduli and the chain rule.
    pub filter_seconds: f64,
}

/// The results of all ranks, for the loads and then for any adjoints.
pub struct Solutions {
    pub compliances: Vec<f64>,
    /// Twice the elastic energies.
    pub energies: Vec<f64>,
    /// At the loaded unknowns. Empty for the columns that were not wanted.
    pub displacements: Vec<Vec<f64>>,
    /// Of the sum over the pairs, by the design variables.
    pub gradient: Vec<f64>,
}

/// Loads of one group that are solved together, before their adjoints are known.
pub struct CaseBlock<'a> {
    pub loads: &'a dyn Columns,
    /// The cases, each as a row of factors on the loads. Without them each load is a case.
    pub combinations: Option<Vec<Vec<f64>>>,
    /// None if no stresses are wanted.
    pub stress_unit: Option<f64>,
    /// The loads whose stresses are not wanted all the same, if each is a case.
    pub unstressed: Vec<usize>,
}

impl CaseBlock<'_> {
    /// Combinations take all solutions at once, so each rank must solve them all.
    fn is_shared(&self) -> bool {
        self.combinations.is_none()
    }

    /// Lends `solve` this rank's share of the loads, unless it has none.
    fn solve_own(&self, solve: impl FnOnce(ColumnSet, PrimalRequest) -> Result<Effort>) -> Result<Effort> {
        let count = self.loads.count();
        let own = if self.is_shared() {
            ColumnSet::own(count)
        } else {
            ColumnSet::all(0..count)
        };
        if own.count == 0 {
            return Ok(Effort::default());
        }
        let (mut cases, stress_unit) = self
            .stress_unit
            .map_or((Vec::new(), 1.0), |unit| (self.cases(own.count), unit));
        for (local, case) in cases.iter_mut().enumerate() {
            if self.unstressed.contains(&own.column(local)) {
                case.fill(0.0);
            }
        }
        solve(
            own,
            PrimalRequest {
                loads: &own.of(self.loads),
                cases: &cases,
                stress_unit,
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
    let size = ranks::of_columns().size;
    if !is_shared && size > 1 {
        values.iter_mut().for_each(|value| *value /= size as f64);
    }
    ranks::of_columns().sum(values);
}

pub struct Primal {
    /// For each load, at the loaded unknowns.
    pub displacements: Vec<Vec<f64>>,
    /// For each element, if stresses were wanted. Their cases are numbered within the block.
    pub stresses: Vec<Governing>,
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

impl<'a> DesignAnalysis<'a> {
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
        let cost = StepCost {
            filter_seconds: started.elapsed().as_secs_f64(),
            ..StepCost::default()
        };
        Self {
            loads,
            settings,
            design,
            step,
            rate,
            stage,
            estimate: Estimate::default(),
            cost,
            structure,
            arrays,
        }
    }

    /// Notes the effort of a call that was `started` then, of which the ranks may each have had a share.
    fn count(&mut self, started: Instant, effort: Effort, solves: usize, is_shared: bool) {
        let mut iterations = [effort.iterations as f64];
        if is_shared {
            ranks::of_columns().sum(&mut iterations);
        }
        self.cost.solves += solves;
        self.cost.iterations += iterations[0] as usize;
        self.cost.solve_seconds += effort.solve_seconds;
        self.cost.filter_seconds += started.elapsed().as_secs_f64() - effort.solve_seconds;
    }

    /// As `Mechanics::primal`. All ranks must call this together.
    pub fn primal(&mut self, block: &CaseBlock) -> Result<Primal> {
        let (started, count) = (Instant::now(), block.loads.count());
        let mut displacements = vec![vec![0.0; self.loads.matrix.rows]; count];
        let mut stresses = vec![Governing::default(); block.stress_unit.map_or(0, |_| self.design.len())];
        let effort = block.solve_own(|own, request| {
            let mut keep = |local: usize, _, u: &[f64]| displacements[own.column(local)].copy_from_slice(u);
            self.structure.primal(self.design, request, &mut keep, &mut stresses)
        })?;
        if block.is_shared() {
            let own = ColumnSet::own(count);
            for stress in &mut stresses {
                stress.case = own.column(stress.case as usize).min(count - 1) as u32;
            }
        }
        envelope::over_ranks(ranks::of_columns(), &mut stresses);
        if block.stress_unit.is_some() {
            self.structure.limited_stresses(self.design, &mut stresses);
        }
        displacements.iter_mut().for_each(|u| combine(u, block.is_shared()));
        self.count(started, effort, count, block.is_shared());
        if !displacements.iter().flatten().sum::<f64>().is_finite() {
            return Err(Error::solve(
                "the displacements are too large to compute with; choose other units",
            ));
        }
        Ok(Primal {
            displacements,
            stresses,
        })
    }

    /// As `Mechanics::adjoint`, for the block that gave these `stresses`. It adds the gradient to `sum`. If there
    /// are combinations, it returns the adjoints at the rows of the loads.
    pub fn add_adjoint(
        &mut self,
        block: &CaseBlock,
        stresses: &[Governing],
        slopes: Slopes,
        sum: &mut [f64],
    ) -> Result<Vec<Vec<f64>>> {
        let wanted = usize::from(self.loads.has_combinations()) * block.loads.count();
        let mut adjoints = vec![vec![0.0; self.loads.matrix.rows]; wanted];
        let (started, Ranks { rank, size }) = (Instant::now(), ranks::of_columns());
        let is_own = |stress: &Governing| !block.is_shared() || stress.case as usize % size == rank;
        let share = OwnShare {
            elements: &stresses.iter().map(is_own).collect::<Vec<_>>(),
            is_first: !block.is_shared() || rank == 0,
        };
        let mut gradient = self.arrays.take(self.design.len());
        gradient.fill(0.0);
        let effort = block.solve_own(|own, request| {
            let slopes = Slopes {
                displacements: &own.of(slopes.displacements),
                ..slopes
            };
            let mut keep = |local: usize, _, adjoint: &[f64]| {
                if let Some(kept) = adjoints.get_mut(own.column(local)) {
                    kept.copy_from_slice(adjoint);
                }
            };
            self.structure.adjoint(request, slopes, share, &mut keep, &mut gradient)
        })?;
        combine(&mut gradient, block.is_shared());
        self.count(started, effort, block.loads.count(), block.is_shared());
        each_pair(sum, &gradient, |sum, slope| sum + slope);
        adjoints.iter_mut().for_each(|own| combine(own, block.is_shared()));
        Ok(adjoints)
    }

    /// As `Mechanics::lowest_modes`, with the gradient. Every rank follows all modes.
    pub fn lowest_modes(&mut self, kind: ModeKind, power: f64) -> Result<(ModeRatios, Vec<f64>)> {
        let (started, mut gradient) = (Instant::now(), self.arrays.take(self.design.len()));
        let request = ModeRequest {
            kind,
            power,
            step: self.step,
        };
        let (mut ratios, effort) = self.structure.lowest_modes(self.design, request, &mut gradient)?;
        let mut values = [ratios.largest, ratios.norm];
        combine(&mut values, false);
        combine(&mut gradient, false);
        [ratios.largest, ratios.norm] = values;
        self.count(started, effort, ratios.solves, false);
        if !(ratios.norm + gradient.iter().sum::<f64>()).is_finite() {
            return Err(Error::solve(
                "the modes are too large to compute with; choose other units",
            ));
        }
        Ok((ratios, gradient))
    }

    /// As `Verification::check`.
    pub fn check(&mut self, subject: Subject) -> Result<Option<ExactCheck>> {
        let started = Instant::now();
        let check = self.structure.check(self.design, self.stage, subject)?;
        self.cost.solves += check.as_ref().map_or(0, |check| check.solves);
        self.cost.solve_seconds += started.elapsed().as_secs_f64();
        Ok(check)
    }

    /// Solves the pairs, and keeps the displacements of the `wanted` columns. All ranks must call this together.
    pub fn solve(&mut self, pairs: LoadPairs, wanted: impl Fn(usize) -> bool) -> Result<Solutions> {
        let started = Instant::now();
        let count = pairs.loads.count();
        let total = if pairs.adjoints.is_some() { 2 * count } else { count };
        let (all, parts) = (self.loads, Parts::new(self.loads, pairs));
        let (own, solves) = (ColumnSet::own(parts.count()), total / count.max(1) * parts.count());
        let column_of = |part: usize| part / parts.count() * count + parts.column(part % parts.count());
        let mut found = vec![[0.0; 2]; solves];
        let mut displacements: Vec<_> = (0..total)
            .map(|column| vec![0.0; if wanted(column) { all.matrix.rows } else { 0 }])
            .collect();
        let (loads, adjoints) = (parts.of(pairs.loads), pairs.adjoints.map(|adjoints| parts.of(adjoints)));
        let mut keep = |local: usize, compliance: f64, displacement: &[f64]| {
            let (part, is_adjoint) = (own.column(local % own.count), local >= own.count);
            let entries = (all.is_self_strained() && !is_adjoint)
                .then(|| loads.dense(part))
                .into_iter()
                .flatten();
            let (number, rows) = (usize::from(is_adjoint) * parts.count() + part, parts.rows(part));
            let energy = all.elastic_energy(entries.enumerate(), |row| displacement[row], compliance);
            found[number] = [compliance, energy];
            if let Some(kept) = displacements[column_of(number)].get_mut(rows.clone()) {
                kept.copy_from_slice(&displacement[rows]);
            }
        };
        let (loads, adjoints) = (own.of(&loads), adjoints.as_ref().map(|adjoints| own.of(adjoints)));
        let own_pairs = LoadPairs {
            loads: &loads,
            adjoints: adjoints.as_ref().map(|columns| columns as &dyn Columns),
        };
        let mut gradient = self.arrays.take(self.design.len());
        let effort = self
            .structure
            .analyse(self.design, own_pairs, &mut keep, &mut gradient)?;
        self.cost.filter_seconds += started.elapsed().as_secs_f64() - effort.solve_seconds;

        let (waiting, ranks) = (Instant::now(), ranks::of_columns());
        self.cost.iterations += ranks.total(effort.iterations as f64) as usize;
        ranks.sum(found.as_flattened_mut());
        ranks.sum(&mut gradient);
        displacements.iter_mut().for_each(|values| ranks.sum(values));
        let [compliances, energies] = [0, 1].map(|figure| {
            let mut sums = vec![0.0; total];
            (0..solves).for_each(|part| sums[column_of(part)] += found[part][figure]);
            sums
        });
        self.cost.solves += solves;
        self.cost.solve_seconds += effort.solve_seconds + waiting.elapsed().as_secs_f64();
        if !compliances.iter().sum::<f64>().is_finite() {
            return Err(Error::solve(
                "the compliance is too large to compute with; choose other units",
            ));
        }
        Ok(Solutions {
            compliances,
            energies,
            displacements,
            gradient,
        })
    }
}
