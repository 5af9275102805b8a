//! The analysis of a ground structure at one design after another. Variables are areas over the initial area.

use super::adding::Trace;
use super::vibration;
use crate::error::Result;
use crate::fem::stress::Governing;
use crate::linalg::columns::{Columns, LoadPairs, OnColumn};
use crate::optimise::interface::structure::{LinearVolume, ModeRatios, PrimalRequest, Slopes};
use crate::parallel::simd::axpy;
use crate::truss::analysis::slopes::Gradient;
use crate::truss::model::TrussModel;
use crate::truss::stiffness::{Solution, Stiffness};

use std::sync::Arc;

/// Keeps areas, and the stiffnesses made of them, far from underflow.
pub const LEAST_AREA: f64 = 1e-10;

/// A bar's largest stress with its sign, and the case of that.
type SignedPeak = (f64, usize);

#[derive(Default)]
pub struct Equations {
    /// Each bar's share of the volume at the initial area; zero once it is removed.
    weights: Arc<Vec<f64>>,
    /// What those may sum to, with the joint cost.
    budget: f64,

    pub trace: Trace,
    /// Kept from one design to the next for its pattern.
    stiffness: Option<Stiffness>,
    factorised: bool,
    /// Of the last stresses: the solutions, and the peak of each of the matrix's bars.
    stressed: Option<(Vec<Solution>, Vec<SignedPeak>)>,
}

/// By the design variables.
fn write(sums: &Gradient, model: &TrussModel, gradient: &mut [f64]) {
    gradient.fill(0.0);
    sums.stiffness
        .bars
        .iter()
        .zip(sums.slopes())
        .for_each(|(&bar, slope)| gradient[bar] = slope * model.initial_area);
}

fn group_of(model: &TrussModel, request: PrimalRequest) -> usize {
    model.loads.runs(request.loads).last().map_or(0, |run| run.0)
}

impl Equations {
    pub fn set_design(&mut self, model: &TrussModel, design: &[f64]) {
        let joint_cost = model.problem.joint_cost_of_bars();
        let weight = |(&x, length): (&f64, &f64)| {
            if x > 0.0 {
                (length + joint_cost) * model.initial_area / model.volume
            } else {
                0.0
            }
        };
        let weights = Arc::make_mut(&mut self.weights);
        weights.clear();
        weights.extend(design.iter().zip(&model.lengths).map(weight));
        self.budget = 1.0 + joint_cost * design.iter().sum::<f64>() / model.volume_of(design);
        self.factorised = false;
    }

    pub fn volume(&self) -> LinearVolume {
        LinearVolume {
            weights: self.weights.clone(),
            budget: self.budget,
        }
    }

    /// Takes a stiffness matrix whose bars are those of the next design, which saves analysing its pattern.
    pub fn reuse(&mut self, stiffness: Stiffness) {
        self.stiffness = Some(stiffness);
        self.factorised = false;
    }

    /// The paper's equation 4, with λ in place of one u.
    pub fn analyse(
        &mut self,
        model: &TrussModel,
        design: &[f64],
        pairs: LoadPairs,
        each: &mut OnColumn,
        gradient: &mut [f64],
    ) -> Result<()> {
        let (stiffness, trace) = self.factor(model, design)?;
        let count = pairs.loads.count();
        let mut slopes = Gradient::new(stiffness);
        for (group, block) in stiffness.blocks(pairs.loads) {
            let mut solve = |loads: &dyn Columns, offset: usize| {
                let solutions = stiffness.solve(group, loads, block.clone(), |_| ());
                (block.clone().zip(&solutions))
                    .for_each(|(column, own)| each(offset + column, own.compliance, &own.listed));
                solutions
            };
            let u = solve(pairs.loads, 0);
            let adjoints = pairs.adjoints.map(|adjoints| (adjoints, solve(adjoints, count)));
            let partners = adjoints.as_ref().map_or(&u, |own| &own.1);
            u.iter()
                .zip(partners)
                .for_each(|(u, adjoint)| trace.add(stiffness, [&u.displacement, &adjoint.displacement]));
            slopes.add(
                (group, block),
                (pairs.loads, &u),
                adjoints.as_ref().map(|own| (own.0, &own.1[..])),
            );
        }
        trace.weigh(&slopes);
        write(&slopes, model, gradient);
        Ok(())
    }

    /// As `Mechanics::primal`.
    pub fn primal(
        &mut self,
        model: &TrussModel,
        design: &[f64],
        request: PrimalRequest,
        each: &mut OnColumn,
        to: &mut [Governing],
    ) -> Result<()> {
        let stiffness = self.factor(model, design)?.0;
        let u = stiffness.solve(
            group_of(model, request),
            request.loads,
            0..request.loads.count(),
            |_| (),
        );
        (u.iter().enumerate()).for_each(|(column, own)| each(column, own.compliance, &own.listed));
        let by_load: Vec<_> = u.iter().map(|own| stiffness.stresses(&own.displacement)).collect();
        let (mut peaks, mut stresses) = (vec![(0f64, 0); stiffness.bars.len()], vec![0.0; stiffness.bars.len()]);
        // A stress counts as the one that is as near to the lower limit.
        let [pull, push] = model
            .problem
            .stress_limits()
            .map(|own| own.zip(model.stress_limit()).map_or(1.0, |(own, least)| least / own));
        let size = |stress: f64| (pull * stress).max(-push * stress);
        for (case, factors) in request.cases.iter().enumerate() {
            stresses.fill(0.0);
            factors
                .iter()
                .zip(&by_load)
                .filter(|load| *load.0 != 0.0)
                .for_each(|(&factor, own)| axpy(&mut stresses, factor, own));
            peaks
                .iter_mut()
                .zip(&stresses)
                .filter(|(peak, stress)| size(**stress) > size(peak.0))
                .for_each(|(peak, &stress)| *peak = (stress, case));
        }
        if !to.is_empty() {
            for (&bar, &(stress, case)) in stiffness.bars.iter().zip(&peaks).filter(|bar| model.counted[*bar.0]) {
                to[bar] = Governing::new(size(stress) / request.stress_unit, case);
            }
        }
        self.stressed = Some((u, peaks));
        Ok(())
    }

    /// As `Mechanics::adjoint`.
    pub fn adjoint(
        &mut self,
        model: &TrussModel,
        request: PrimalRequest,
        slopes: Slopes,
        each: &mut OnColumn,
        gradient: &mut [f64],
    ) {
        let stressed = self.stiffness.as_ref().zip(self.stressed.take());
        let (stiffness, (u, peaks)) = stressed.expect("the loads come before their adjoints");
        let group = group_of(model, request);
        let adjoints = stiffness.solve(group, slopes.displacements, 0..u.len(), |loads| {
            for (own, (&bar, &(stress, case))) in stiffness.bars.iter().zip(&peaks).enumerate() {
                let Some(slope) = slopes.stresses.get(bar).filter(|&&slope| slope != 0.0 && stress != 0.0) else {
                    continue;
                };
                for (column, factor) in request.cases[case].iter().enumerate().filter(|load| *load.1 != 0.0) {
                    stiffness.add_stress_load(own, factor * slope / stress, loads.col_as_slice_mut(column));
                }
            }
        });
        (adjoints.iter().enumerate()).for_each(|(column, own)| each(column, own.compliance, &own.listed));
        let mut sums = Gradient::new(stiffness);
        sums.add(
            (group, 0..u.len()),
            (request.loads, &u),
            Some((slopes.displacements, &adjoints)),
        );
        u.iter()
            .zip(&adjoints)
            .for_each(|(u, adjoint)| self.trace.add(stiffness, [&u.displacement, &adjoint.displacement]));
        self.trace.weigh(&sums);
        write(&sums, model, gradient);
    }

    /// As `Mechanics::lowest_modes`, for vibration.
    pub fn periods(
        &mut self,
        model: &TrussModel,
        design: &[f64],
        power: f64,
        gradient: &mut [f64],
    ) -> Result<ModeRatios> {
        let (stiffness, trace) = self.factor(model, design)?;
        let (ratios, slopes) = vibration::periods(stiffness, power, trace)?;
        write(&slopes, model, gradient);
        Ok(ratios)
    }

    /// The design as of now is on other bars.
    pub fn forget_bars(&mut self) {
        self.stiffness = None;
    }

    fn factor(&mut self, model: &TrussModel, design: &[f64]) -> Result<(&Stiffness, &mut Trace)> {
        let active = || (0..design.len()).filter(|&bar| design[bar] > 0.0);
        let same_bars = self
            .stiffness
            .take()
            .filter(|stiffness| stiffness.bars.iter().copied().eq(active()));
        let stiffness = match same_bars {
            Some(stiffness) => self.stiffness.insert(stiffness),
            None => self
                .stiffness
                .insert(Stiffness::new(model.system(), active().collect())?),
        };
        if !self.factorised {
            stiffness.factorise(|bar| design[bar] * model.initial_area)?;
            self.factorised = true;
        }
        Ok((stiffness, &mut self.trace))
    }
}
