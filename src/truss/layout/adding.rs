//! Solves a layout program on all candidates by member adding (Gilbert and Tyas, 2003).
//!
//! Any displacements give a lower bound once they are scaled into every candidate's ball, so the bound is sound after
//! each round. A round solves only as closely as the candidates are met, and the next goes on from there.

use super::cone::Cone;
use super::program::{Iterate, Program, Solver};
use crate::error::Result;
use crate::truss::ground::pricing::{Gain, Pricing};
use crate::truss::model::TrussModel;
use std::sync::Arc;

/// The bars that a node may ask for in a round.
const PER_NODE: usize = 3;
/// A round solves to this share of what the last one left to gain, and to at most this error, in at least so many iterations.
const TOLERANCE: (f64, f64) = (0.2, 0.05);
const LEAST_ITERATIONS: usize = 2;
/// In so many first rounds, bars leave whose gauge is under this. Later they would come and go for ever.
const LEAVING: (f64, f64) = (6.0, 0.85);
/// The least and the most room that a new bar's dual variables get.
const ROOMS: [f64; 2] = [0.01, 0.5];
/// The search ends at a gap to the bound that grows with the operations spent, by this much for each, within these.
const GAP_PER_OPERATION: f64 = 2e-14;
const GAPS: [f64; 2] = [1e-6, 1e-3];
const MOST_ROUNDS: usize = 60;

#[derive(Clone)]
pub struct MemberAdding {
    pub program: Arc<Program>,
    /// As in [`TrussModel`].
    first_bars: Option<Arc<Vec<[usize; 2]>>>,
    pub ends: Vec<[usize; 2]>,
    /// Empty before the first round.
    pub iterate: Iterate,
    /// The running mean of the rounds' displacements.
    pub mean: Vec<f64>,
    pub progress: Progress,
}

#[derive(Clone, Copy, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct Progress {
    /// On the program's volume.
    bound: f64,
    /// By how much the last displacements exceeded the worst candidate's ball, or the gap to the bound if that is less.
    excess: f64,
    pub operations: f64,
    pub factorisations: f64,
    rounds: f64,
    /// A rough share of the search, which is 1 at its end.
    pub done: f64,
}

impl MemberAdding {
    /// From a model's bars.
    pub fn new(model: &TrussModel, program: Program) -> Self {
        let progress = Progress {
            excess: f64::from(model.first_bars.is_some()),
            ..Progress::default()
        };
        Self {
            program: Arc::new(program),
            first_bars: model.first_bars.clone(),
            ends: model.ground.ends.clone(),
            iterate: Iterate::default(),
            mean: Vec::new(),
            progress,
        }
    }

    /// False if all candidates take part.
    pub fn adds_bars(&self) -> bool {
        self.first_bars.is_some()
    }

    /// On the sum over all candidates of force times cost, over the allowed stress.
    pub fn bound(&self) -> f64 {
        self.progress.bound * self.program.extent * self.program.force
    }

    /// Each bar's force over its allowed stress.
    pub fn areas(&self) -> Vec<f64> {
        self.ends
            .iter()
            .zip(self.program.volumes(&self.iterate))
            .map(|(&ends, volume)| self.program.area(ends, volume))
            .collect()
    }

    /// From the `forces` that a model's bars may take, as the program has them.
    pub fn areas_on(&self, model: &TrussModel, mut forces: Vec<f64>) -> Vec<f64> {
        let factor = model.stress_limit().map(f64::recip).unwrap_or_else(|| {
            forces
                .iter_mut()
                .zip(&model.lengths)
                .for_each(|(force, &length)| *force /= (self.program.cost)(length));
            model.volume / model.volume_of(&forces)
        });
        forces.into_iter().map(|force| factor * force).collect()
    }

    /// The gauge of each bar's strains.
    pub fn gauges(&self) -> Vec<f64> {
        let (program, mut strains) = (&self.program, vec![0.0; self.program.loads]);
        let of_bar = |&ends: &[usize; 2]| {
            program.strains((ends, program.slope(ends)), &self.iterate.u, &mut strains);
            program.cone.gauge(&strains)
        };
        self.ends.iter().map(of_bar).collect()
    }

    fn gap(&self) -> f64 {
        (self.program.volume(&self.iterate) / self.progress.bound - 1.0).abs()
    }

    /// Raises the bound by some displacements. Returns their largest gauge, and up to so many wanted bars for each node.
    fn price(&mut self, u: &[f64], least: f64, most: usize) -> Result<(f64, Vec<[usize; 2]>)> {
        let program = &self.program;
        let (gain, power) = if let Cone::Plastic(allowed) = program.cone {
            (Gain::Plastic(allowed), 1)
        } else {
            (Gain::Energy, 2)
        };
        let pricing = Pricing {
            fields: &program.fields(u),
            gain,
            cost: &|length| (program.cost)(length).powi(power),
            least,
            most,
        };
        let priced = pricing.of_all(&program.candidates, &self.ends)?;
        let top = priced.top.powf(f64::from(power).recip());
        self.progress.bound = self.progress.bound.max(program.work(u) / top);
        Ok((top, priced.wanted))
    }

    /// Late rounds strain a few candidates too much, and others each time. Their running mean strains none as much.
    fn price_mean(&mut self) -> Result<()> {
        let u = &self.iterate.u;
        let known = if self.mean.is_empty() { u } else { &self.mean };
        let mean: Vec<f64> = known.iter().zip(u).map(|(mean, u)| 0.5 * (mean + u)).collect();
        self.price(&mean, 1.0, 0)?;
        self.mean = mean;
        Ok(())
    }

    fn solve(&mut self, tolerance: f64) -> Result<()> {
        let mut solver = Solver::new(&self.program, &self.ends, |_| 1.0)?;
        if self.iterate.u.is_empty() {
            self.iterate = solver.start();
        }
        solver.improve(&mut self.iterate, tolerance, LEAST_ITERATIONS)?;
        self.progress.operations += solver.operations();
        self.progress.factorisations += solver.factorisations as f64;
        Ok(())
    }

    /// Bars that are far from their limit leave. Those that come are as near to the central path as the others.
    fn exchange(&mut self, wanted: Vec<[usize; 2]>) {
        let (program, width) = (self.program.clone(), self.program.width());
        let mu = program.gap(&self.iterate) / self.ends.len() as f64;
        let is_first = |ends: &[usize; 2]| {
            self.first_bars
                .as_ref()
                .is_none_or(|first| first.binary_search(ends).is_ok())
        };
        let least = if self.progress.rounds < LEAVING.0 {
            LEAVING.1
        } else {
            -1.0
        };
        let known = self
            .ends
            .iter()
            .zip(self.iterate.states.chunks(width))
            .zip(self.gauges());
        let kept = known
            .filter(|((ends, _), gauge)| *gauge > least || is_first(ends))
            .map(|((&ends, state), _)| (ends, state.to_vec()));
        let mut strains = vec![0.0; program.loads];
        let new = wanted.into_iter().map(|ends| {
            program.strains((ends, program.slope(ends)), &self.iterate.u, &mut strains);
            let (gauge, mut state) = (program.cone.gauge(&strains), vec![0.0; width]);
            let room = (gauge - 1.0).clamp(ROOMS[0], ROOMS[1]);
            state[0] = mu / room;
            program.cone.set_duals(&mut state, &strains, (1.0 - room) / gauge);
            (ends, state)
        });
        let mut bars: Vec<_> = kept.chain(new).collect();
        bars.sort_by_key(|bar| bar.0);
        self.ends = bars.iter().map(|bar| bar.0).collect();
        self.iterate.states = bars.into_iter().flat_map(|bar| bar.1).collect();
    }

    pub fn round(&mut self) -> Result<()> {
        let aimed = (GAP_PER_OPERATION * self.progress.operations).clamp(GAPS[0], GAPS[1]);

        self.solve((TOLERANCE.0 * self.progress.excess).clamp(0.3 * aimed, TOLERANCE.1))?;

        let most = usize::from(self.adds_bars()) * PER_NODE;
        let (top, wanted) = self.price(&self.iterate.u.clone(), 1.0 + 0.1 * aimed, most)?;
        if self.adds_bars() {
            self.price_mean()?;
        }
        let gap = self.gap();
        self.progress.excess = (top - 1.0).min(gap);
        self.progress.rounds += 1.0;
        if gap > aimed && self.adds_bars() && self.progress.rounds < MOST_ROUNDS as f64 {
            self.progress.done = (gap.ln() / aimed.ln()).powi(2).clamp(self.progress.done, 0.95) * f64::from(gap < 1.0);
            self.exchange(wanted);
            return Ok(());
        }
        self.solve(0.01 * aimed)?;
        self.progress.done = 1.0;
        self.price(&self.iterate.u.clone(), 1.0, 0).map(drop)
    }

    /// Until its end, or until it has spent so many operations.
    pub fn finished(mut self, operations: f64) -> Result<Self> {
        while self.progress.done < 1.0 && self.progress.operations < operations {
            self.round()?;
        }
        Ok(self)
    }
}
