//! What a response may ask of the structure in one step. Solves are shared among the ranks here.

use super::stage::Stage;
use super::structure::{LinearVolume, Structure};
use crate::error::{Error, Result};
use crate::linalg::columns::{ColumnSet, Columns, LoadPairs};
use crate::loads::matrix::Loads;
use crate::loads::sampling::estimator::Estimate;
use crate::parallel::ranks;
use crate::problem::settings::Settings;
use std::time::Instant;

pub struct Analysis<'a> {
    pub loads: &'a Loads,
    pub settings: &'a Settings,
    pub design: &'a [f64],
    /// Counted from zero.
    pub step: usize,
    /// How fast a response may adapt its own parameters, at most 1: no faster than the design can follow.
    pub rate: f64,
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
            estimate: Estimate::default(),
            cost,
            structure,
            arrays,
        }
    }

    pub fn volume(&self) -> LinearVolume {
        self.structure.volume()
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
