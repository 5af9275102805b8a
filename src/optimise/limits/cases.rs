//! The load cases of one step and their adjoints, for all terms that follow from a case's solution.

use super::chosen::{Chosen, blocks};
use super::constraint::{Constraint, LOG_RATIO_RANGE, Weights};
use super::draw::{Draw, Route};
use super::multipliers::Multipliers;
use super::pool;
use super::term::{AdjointLoads, Sites, SolvedCases};
use super::terms::Terms;
use crate::error::Result;
use crate::fem::stress::Governing;
use crate::linalg::columns::{Columns, Generated};
use crate::linalg::sparse::Entry;
use crate::loads::patterns::combinations::Pattern;
use crate::optimise::interface::analysis::{CaseBlock, DesignAnalysis};
use crate::optimise::interface::structure::Slopes;
use crate::parallel::simd::axpy;

pub struct CaseSolves<'a, 'b> {
    terms: &'a Terms,
    analysis: &'a mut DesignAnalysis<'b>,
    weights: &'a Weights,
    multipliers: &'a mut Multipliers,
    /// Of the Lagrangian, so far.
    value: f64,
    /// The patterns that the adjoints so far have named, with their gains.
    ascents: Vec<(f64, Pattern)>,
}

impl<'a, 'b> CaseSolves<'a, 'b> {
    pub fn new(
        terms: &'a Terms,
        analysis: &'a mut DesignAnalysis<'b>,
        weights: &'a Weights,
        multipliers: &'a mut Multipliers,
    ) -> Self {
        Self {
            terms,
            analysis,
            weights,
            multipliers,
            value: 0.0,
            ascents: Vec::new(),
        }
    }

    /// Adds the terms to a value and its gradient, and updates their multipliers. Returns that value, and the logarithm
    /// of the largest ratio.
    pub fn add_to(mut self, value: f64, gradient: &mut [f64]) -> Result<(f64, f64)> {
        let (loads, mut has_sites, mut log_ratio) = (self.analysis.loads, false, LOG_RATIO_RANGE[0]);
        for term in self.terms.of_cases() {
            let count = match term.1.sites(loads) {
                Sites::Elements => gradient.len(),
                Sites::Points(count) => count,
            };
            let sites = self.multipliers.of(term, loads).sites();
            sites.resize(count, Constraint::default());
            sites.iter_mut().for_each(|site| site.age += 1.0);
            has_sites |= count > 0;
        }
        if has_sites {
            let draw = Draw::new(loads, self.analysis.settings, self.terms);
            self.analysis.estimate.compliance = match draw.route {
                Route::Reciprocity => self.by_reciprocity(gradient)?,
                _ => self.drawn_cases(draw, gradient)?,
            };
            for term in self.terms.of_cases() {
                let constraints = self.multipliers.of(term, loads);
                self.value += constraints.end_step(self.weights);
                log_ratio = log_ratio.max(constraints.largest_log_ratio());
            }
        }
        Ok((value + self.value, log_ratio.into()))
    }

    /// The numbers of the step's cases and patterns, with their chances.
    fn drawn(&mut self, draw: Draw) -> Vec<(usize, f64)> {
        let DesignAnalysis {
            loads, settings, step, ..
        } = *self.analysis;
        let is_restoring = self.weights.stage.is_restoring;
        if !is_restoring || self.multipliers.pool.0.is_empty() {
            self.multipliers.pool.explore(loads, self.terms, settings.seed, step);
        }
        let mut importance = vec![0.0; loads.listed() + self.multipliers.pool.0.len()];
        for term in self.terms.of_cases() {
            self.multipliers
                .of(term, loads)
                .add_importance(self.weights, &mut importance);
        }
        let fresh = self.multipliers.pool.begin_step(loads, &importance, step);
        draw.with_fresh(&fresh, |draw| {
            draw.cases(loads, importance, is_restoring, settings.seed, step)
        })
    }

    /// Returns an estimate of the weighted compliance, in which each case counts over its chance.
    fn drawn_cases(&mut self, draw: Draw, gradient: &mut [f64]) -> Result<f64> {
        let (loads, mut drawn) = (self.analysis.loads, self.drawn(draw));
        drawn.sort_by_key(|case| loads.group(case.0));
        let basis = loads.rank.compression.as_ref().filter(|_| draw.route == Route::Basis);
        let (mut sums, count) = ([0.0; 2], drawn.len());
        let width = if basis.is_some() { usize::MAX } else { draw.columns };
        for drawn in blocks(loads, &drawn, |case| case.0, width) {
            let cases = Chosen::new(loads, &self.multipliers.pool, drawn.iter().map(|case| case.0).collect());
            let own = loads.columns_of(&cases.patterns);
            let mut block = cases.block(loads, self.terms, &own);
            if let Some(basis) = basis {
                block.loads = &basis.basis;
                block.combinations = Some(
                    cases
                        .numbers
                        .iter()
                        .map(|&case| basis.coefficients.dense(case))
                        .collect(),
                );
            }
            let compliances = self.block(&block, (&cases, drawn), drawn.len() as f64 / count as f64, gradient)?;
            for ((&(_, chance), &case), compliance) in drawn.iter().zip(&cases.cases).zip(compliances) {
                axpy(&mut sums, loads.weights[case] / chance, &[compliance, 1.0]);
            }
        }
        self.multipliers
            .pool
            .ascend(loads, std::mem::take(&mut self.ascents), self.analysis.step);
        Ok(sums[0] / sums[1].max(f64::MIN_POSITIVE))
    }

    /// Solves a block that gives some of the `drawn` cases, a `share` of them, and its adjoints. Returns each case's
    /// compliance.
    fn block(
        &mut self,
        block: &CaseBlock,
        (cases, drawn): (&Chosen, &[(usize, f64)]),
        share: f64,
        gradient: &mut [f64],
    ) -> Result<Vec<f64>> {
        let (loads, factors, solved) = (
            self.analysis.loads,
            block.cases(drawn.len()),
            self.analysis.primal(block)?,
        );
        let first = loads.first_row(cases.numbers[0]);
        let displacement = |case: usize, row: usize| {
            let parts = factors[case].iter().zip(&solved.displacements);
            parts.map(|(factor, u)| factor * u[first + row]).sum::<f64>()
        };
        let entries: Vec<Vec<Entry>> = cases.patterns.iter().map(|own| loads.entries(own)).collect();
        let work = |(own, entries): (usize, &Vec<Entry>)| {
            let compliance = entries
                .iter()
                .map(|&(row, force)| force * displacement(own, row))
                .sum::<f64>();
            (
                compliance,
                loads.elastic_energy(entries.iter().copied(), |row| displacement(own, row), compliance),
            )
        };
        let (compliances, energies): (Vec<f64>, Vec<f64>) = entries.iter().enumerate().map(work).unzip();
        let mut slopes = self.adjoint_loads([&cases.numbers, &cases.cases], &displacement, &solved.stresses);
        self.add_stiffness((drawn, &entries), [&compliances, &energies], share, &mut slopes);
        let mut forces = vec![vec![0.0; loads.matrix.rows]; block.loads.count()];
        for &(case, row, slope) in &slopes.displacements {
            for (force, factor) in forces.iter_mut().zip(&factors[case]) {
                force[first + row] += factor * slope;
            }
        }
        let slopes = Slopes {
            displacements: &forces,
            stresses: &slopes.stresses,
        };
        let adjoints = self.analysis.add_adjoint(block, &solved.stresses, slopes, gradient)?;
        let ascents = cases
            .patterns
            .iter()
            .zip(&adjoints)
            .filter_map(|(own, adjoint)| pool::ascent(loads, own, adjoint));
        self.ascents.extend(ascents);
        Ok(compliances)
    }

    /// Adds the logarithm of some cases' compliance, or where that may be negative its ratio to twice the elastic energy.
    /// That takes no solve, since the loads join their own adjoints.
    fn add_stiffness(
        &mut self,
        (drawn, entries): (&[(usize, f64)], &[Vec<Entry>]),
        figures: [&[f64]; 2],
        share: f64,
        to: &mut AdjointLoads,
    ) {
        let weight = self.weights.stage.stiffness * self.weights.volume * share;
        let [compliance, sum]: [f64; 2] =
            figures.map(|all| drawn.iter().zip(all).map(|(case, own)| own / case.1).sum());
        if weight > 0.0 && sum > 0.0 {
            self.value += weight * (sum.ln() + (compliance - sum) / sum);
            for (own, &(_, chance)) in drawn.iter().enumerate() {
                let (forces, factor) = (entries[own].iter().copied(), weight / (chance * sum));
                (to.displacements).extend(forces.map(|(row, force)| (own, row, factor * force)));
            }
        }
    }

    /// By Betti's theorem, a case's displacement at a row is its work on the solution for a unit force there. No case is
    /// solved, so this returns the mean compliance under the unit forces.
    fn by_reciprocity(&mut self, gradient: &mut [f64]) -> Result<f64> {
        let loads = self.analysis.loads;
        let mut rows = self.terms.rows(loads);
        rows.sort_unstable();
        rows.dedup();
        let unit = |load: usize| (0..loads.matrix.rows).map(|row| f64::from(row == rows[load])).collect();
        let block = CaseBlock {
            loads: &Generated(rows.len(), unit),
            combinations: None,
            stress_unit: None,
            unstressed: Vec::new(),
        };
        let solved = self.analysis.primal(&block)?.displacements;
        let by_case: Vec<Vec<f64>> = solved.iter().map(|u| loads.matrix.project(u)).collect();
        let load_of = |row: usize| rows.partition_point(|&other| other < row);
        let cases: Vec<usize> = (0..loads.count()).collect();
        let slopes = self.adjoint_loads([&cases; 2], &|case, row| by_case[load_of(row)][case], &[]);
        let mut forces = vec![vec![0.0; loads.matrix.rows]; rows.len()];
        for (case, row, slope) in slopes.displacements {
            for &(at, force) in loads.matrix.column(case) {
                forces[load_of(row)][at] += slope * force;
            }
        }
        let slopes = Slopes {
            displacements: &forces,
            stresses: &[],
        };
        self.analysis.add_adjoint(&block, &[], slopes, gradient)?;
        Ok(rows.iter().zip(&solved).map(|(&row, u)| u[row]).sum::<f64>() / rows.len() as f64)
    }

    /// Gives each term's ratios to its constraints, and their estimates back to the term.
    fn adjoint_loads(
        &mut self,
        [numbers, cases]: [&[usize]; 2],
        displacement: &dyn Fn(usize, usize) -> f64,
        stresses: &[Governing],
    ) -> AdjointLoads {
        let solved = SolvedCases {
            loads: self.analysis.loads,
            cases,
            displacement,
            stresses,
        };
        let mut slopes = AdjointLoads::default();
        slopes.stresses.resize(stresses.len(), 0.0);
        for term in self.terms.of_cases() {
            let ratios = term.1.ratios(&solved);
            let (value, estimates) = self
                .multipliers
                .of(term, solved.loads)
                .receive(self.weights, &ratios, numbers);
            self.value += value;
            term.1.add_adjoint_loads(&solved, &ratios, &estimates, &mut slopes);
        }
        slopes
    }
}
