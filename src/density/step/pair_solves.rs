//! Solves pairs of loads that are known beforehand, a group of cases at a time.

use crate::density::model::DensityModel;
use crate::error::Result;
use crate::geometry::band::Band;
use crate::linalg::columns::{Columns, LoadPairs, OnColumn};
use crate::loads::body::{GroupLoads, MaterialSlopes};
use crate::parallel::simd::axpy;
use crate::solver::cg::Tolerance;
use crate::solver::selection::{ActiveCells, GridSolver};
use std::sync::Arc;

pub struct PairSolves<'a> {
    pub model: &'a DensityModel,
    /// The cells that the solver takes.
    pub band: &'a Arc<Band>,
    pub solver: &'a mut GridSolver,
    pub tolerance: Tolerance,
}

impl PairSolves<'_> {
    /// Replaces each cell's modulus by its sum of λᵀku over the pairs, of the elastic strains. Returns the iterations,
    /// and the slopes by the nodes' `masses`. No pair may be of two groups.
    pub fn contract(
        mut self,
        masses: Vec<f64>,
        moduli: &mut [f64],
        pairs: LoadPairs,
        each: &mut OnColumn,
    ) -> Result<(usize, Vec<f64>)> {
        let (mut iterations, mut by_mass) = (0, vec![0.0; masses.len()]);
        let (design, runs) = (
            self.model.design_loads(masses, self.band, moduli),
            self.model.loads.runs(pairs.loads),
        );
        let original = if runs.len() > 1 { moduli.to_vec() } else { Vec::new() };
        for (number, (group, range)) in runs.into_iter().enumerate() {
            let loads = design.of_group(group, pairs.loads, range.clone());
            let adjoints = pairs.adjoints.map(|adjoints| design.of_group(group, adjoints, range));
            let mut further = original[..usize::from(number > 0) * original.len()].to_vec();
            let own = if number == 0 { &mut *moduli } else { &mut further };
            let (taken, slopes) = self.of_group(own, (&loads, adjoints.as_ref()), pairs.loads.count(), each)?;
            axpy(&mut moduli[..further.len()], 1.0, &further);
            axpy(&mut by_mass, 1.0, &slopes.masses);
            iterations += taken;
        }
        Ok((iterations, by_mass))
    }

    /// For some pairs among so many in `all`.
    fn of_group(
        &mut self,
        moduli: &mut [f64],
        (loads, adjoints): (&GroupLoads, Option<&GroupLoads>),
        all: usize,
        each: &mut OnColumn,
    ) -> Result<(usize, MaterialSlopes)> {
        let (model, count) = (self.model, loads.count());
        let mut slopes = MaterialSlopes::new(&model.loads, model.grid.node_count());
        let mut pass_on = |column: usize, compliance: f64, displacement: &[f64]| {
            // A change of solver starts the columns anew.
            if column == 0 {
                slopes.clear();
            }
            let (own, partners, first, times) = match adjoints {
                None => (loads, loads, 0, 2.0),
                Some(adjoints) if column < count => (loads, adjoints, 0, 1.0),
                Some(adjoints) => (adjoints, loads, all, 1.0),
            };
            let folded = own.fold(column % count, compliance, displacement);
            slopes.add(&folded, (partners, column % count), times);
            each(
                first + own.range.start + column % count,
                folded.compliance,
                &folded.displacement,
            );
        };
        let cells = ActiveCells {
            system: &model.systems[loads.group],
            band: self.band,
        };
        let pairs = LoadPairs {
            loads,
            adjoints: adjoints.map(|own| own as &dyn Columns),
        };
        let iterations = self.solver.step(cells, moduli, pairs, self.tolerance, &mut pass_on)?;
        model.subtract_expansion(&slopes, self.band, moduli);
        Ok((iterations, slopes))
    }
}
