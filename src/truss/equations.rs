//! The analysis of a ground structure at one design after another. Variables are areas over the initial area.

use super::model::TrussModel;
use super::stiffness::Stiffness;
use crate::error::Result;
use crate::fem::stress::Governing;
use crate::linalg::columns::{Columns, LoadPairs, OnColumn};
use crate::optimise::interface::structure::{LinearVolume, PrimalRequest, Slopes};
use crate::parallel::simd::{axpy, dot};
use faer::Mat;
use std::sync::Arc;

/// Columns solved at once.
const BLOCK: usize = 32;

/// A bar's largest stress with its sign, and the case of that.
type SignedPeak = (f64, usize);

#[derive(Default)]
pub struct Equations {
    /// Each bar's share of the volume at the initial area; zero once it is removed.
    weights: Arc<Vec<f64>>,
    /// Kept from one design to the next for its pattern.
    stiffness: Option<Stiffness>,
    factorised: bool,
    /// Of the last stresses: the solutions, and the peak of each of the matrix's bars.
    stressed: Option<(Mat<f64>, Vec<SignedPeak>)>,
}

impl Equations {
    pub fn set_design(&mut self, model: &TrussModel, design: &[f64]) {
        let weight = |(&x, length): (&f64, &f64)| {
            if x > 0.0 {
                length * model.initial_area / model.volume
            } else {
                0.0
            }
        };
        let weights = Arc::make_mut(&mut self.weights);
        weights.clear();
        weights.extend(design.iter().zip(&model.lengths).map(weight));
        self.factorised = false;
    }

    pub fn volume(&self) -> LinearVolume {
        LinearVolume {
            weights: self.weights.clone(),
            budget: 1.0,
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
        let stiffness = self.factor(model, design)?;
        let count = pairs.loads.count();
        let mut contraction = vec![0.0; stiffness.bars.len()];
        for first in (0..count).step_by(BLOCK) {
            let block = first..count.min(first + BLOCK);
            let mut solve = |loads: &dyn Columns, offset: usize| {
                let u = stiffness.solve(loads, block.clone());
                for (local, column) in block.clone().enumerate() {
                    let displacement = stiffness.loaded_displacement(u.col_as_slice(local));
                    each(offset + column, dot(&loads.dense(column), &displacement), &displacement);
                }
                u
            };
            let u = solve(pairs.loads, 0);
            let adjoints = pairs.adjoints.map(|adjoints| solve(adjoints, count));
            for local in 0..block.len() {
                let adjoint = adjoints.as_ref().map(|adjoints| adjoints.col_as_slice(local));
                stiffness.contract(u.col_as_slice(local), adjoint, &mut contraction);
            }
        }
        gradient.fill(0.0);
        for (&bar, sum) in stiffness.bars.iter().zip(contraction) {
            gradient[bar] = -sum * model.initial_area;
        }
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
        let stiffness = self.factor(model, design)?;
        let u = stiffness.solve(request.loads, 0..request.loads.count());
        let mut by_load = Vec::new();
        for column in 0..u.ncols() {
            let displacement = stiffness.loaded_displacement(u.col_as_slice(column));
            each(column, dot(&request.loads.dense(column), &displacement), &displacement);
            by_load.push(stiffness.stresses(u.col_as_slice(column)));
        }
        let (mut peaks, mut stresses) = (vec![(0f64, 0); stiffness.bars.len()], vec![0.0; stiffness.bars.len()]);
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
                .filter(|(peak, stress)| stress.abs() > peak.0.abs())
                .for_each(|(peak, &stress)| *peak = (stress, case));
        }
        if !to.is_empty() {
            for (&bar, &(stress, case)) in stiffness.bars.iter().zip(&peaks).filter(|bar| model.counted[*bar.0]) {
                to[bar] = Governing::new(stress.abs() / request.stress_unit, case);
            }
        }
        self.stressed = Some((u, peaks));
        Ok(())
    }

    /// As `Mechanics::adjoint`.
    pub fn adjoint(&mut self, model: &TrussModel, request: PrimalRequest, slopes: Slopes, gradient: &mut [f64]) {
        let stressed = self.stiffness.as_ref().zip(self.stressed.take());
        let (stiffness, (u, peaks)) = stressed.expect("the loads come before their adjoints");
        let adjoints = stiffness.solve_with(slopes.displacements, 0..u.ncols(), |loads| {
            for (own, (&bar, &(stress, case))) in stiffness.bars.iter().zip(&peaks).enumerate() {
                let Some(slope) = slopes.stresses.get(bar).filter(|&&slope| slope != 0.0 && stress != 0.0) else {
                    continue;
                };
                for (column, factor) in request.cases[case].iter().enumerate().filter(|load| *load.1 != 0.0) {
                    stiffness.add_stress_load(own, factor * slope / stress, loads.col_as_slice_mut(column));
                }
            }
        });
        let mut contraction = vec![0.0; stiffness.bars.len()];
        (0..u.ncols()).for_each(|column| {
            stiffness.contract(
                u.col_as_slice(column),
                Some(adjoints.col_as_slice(column)),
                &mut contraction,
            )
        });
        gradient.fill(0.0);
        stiffness
            .bars
            .iter()
            .zip(contraction)
            .for_each(|(&bar, sum)| gradient[bar] = -sum * model.initial_area);
    }

    fn factor(&mut self, model: &TrussModel, design: &[f64]) -> Result<&Stiffness> {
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
        Ok(stiffness)
    }
}
