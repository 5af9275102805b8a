//! Exact solves for one design, on as few of its cells as that allows.

use super::void_share::VoidShare;
use crate::density::model::DensityModel;
use crate::density::model::permanent::PermanentLoad;
use crate::error::{ErrorKind, Result};
use crate::fem::interpolation::ModulusLaw;
use crate::geometry::band::{Band, Banded};
use crate::linalg::columns::Columns;
use crate::solver::direct::band_factor::BandFactor;
use crate::solver::selection::{ActiveCells, GridSolver};
use crate::solver::{Accuracy, Solved};
use std::ops::ControlFlow;

/// A cell is left out if it is at most so many times as stiff as void.
const AS_VOID: f64 = 10.0;
/// If the cells left out might hold more than this share of a compliance, all cells are solved.
const MOST_VOID_SHARE: f64 = 5e-5;
/// Nor are any left out of a design that has no cell so many times as stiff as void.
const LEAST_CONTRAST: f64 = 1e4;

pub struct ExactSolves<'a> {
    model: &'a DensityModel,
    solver: &'a mut GridSolver,
    /// Tried before the solver, for as long as it serves.
    factor: Option<BandFactor<'a>>,
    /// Of the cells that the solver takes.
    pub moduli: Banded,
    /// Of all cells that are not empty.
    densities: &'a Banded,
    law: ModulusLaw,
    void_share: VoidShare,
    permanent_load: PermanentLoad,
}

fn moduli_of(densities: &Banded, law: ModulusLaw) -> Banded {
    Banded {
        band: densities.band.clone(),
        values: law.moduli(&densities.values),
    }
}

impl<'a> ExactSolves<'a> {
    pub fn new(
        model: &'a DensityModel,
        solver: &'a mut GridSolver,
        densities: &'a Banded,
        law: ModulusLaw,
        has_limits: bool,
    ) -> Self {
        let all_moduli = moduli_of(densities, law);
        let Banded { band, values } = &all_moduli;
        let void = model.material.void_ratio;
        // Whatever has weight, or may be over a limit, must be solved for.
        let counts = |place: usize| (has_limits || model.cell_weight.is_some()) && densities.values[place] > 0.0;
        let stiff = band.select(|place, _| values[place] > AS_VOID * void || counts(place));
        let may_leave_out = model.may_leave_out_void()
            && !stiff.is_whole()
            && values.iter().any(|&modulus| modulus > LEAST_CONTRAST * void);
        let solved = may_leave_out.then(|| model.supported(&stiff)).flatten();
        let solved = solved.filter(|solved| model.cell_weight.is_none() || solved.len() == stiff.len());
        let moduli = all_moduli.over(solved.unwrap_or_else(|| Band::whole(model.grid.cells)), void);
        Self {
            model,
            solver,
            factor: None,
            void_share: VoidShare::new(model, &moduli.band),
            moduli,
            densities,
            law,
            permanent_load: PermanentLoad::new(model, &densities.band, &densities.values),
        }
    }

    /// Factorises the active cells, if that solves so many columns sooner than the solver would.
    pub fn try_factor(&mut self, columns: usize, is_grey: bool) {
        if !is_grey || !self.solver.uses_gpu(&self.model.grid) {
            self.factor = BandFactor::new(&self.model.system, &self.moduli, columns, is_grey);
        }
    }

    /// Frees the solver and the factor.
    pub fn forget(&mut self) {
        self.factor = None;
        self.solver.forget();
    }

    /// `each` may see the columns anew from the first, after a change of solver or of cells.
    pub fn solve(
        &mut self,
        columns: &dyn Columns,
        accuracy: Accuracy,
        each: &mut dyn FnMut(Solved) -> Result<()>,
    ) -> Result<()> {
        let permanent_load = &self.permanent_load;
        let loads = permanent_load.expand(columns);
        loop {
            let mut void_counts = false;
            let mut checked = |solved: Solved| {
                void_counts = self.void_share.of(solved.field) > MOST_VOID_SHARE * solved.compliance;
                if void_counts {
                    return Ok(ControlFlow::Break(()));
                }
                let displacement = &permanent_load.fold(solved.displacement);
                each(Solved { displacement, ..solved }).map(ControlFlow::Continue)
            };
            let cells = ActiveCells {
                system: &self.model.system,
                band: &self.moduli.band,
            };
            let outcome = match &self.factor {
                Some(factor) => factor.evaluate(&*loads, &mut checked),
                None => self
                    .solver
                    .evaluate(cells, &self.moduli.values, &*loads, accuracy, &mut checked)
                    .map(|_| true),
            };
            let needs_void = match outcome {
                Ok(true) if !void_counts => return Ok(()),
                Ok(_) => void_counts,
                Err(error) if error.kind() == ErrorKind::Solve && !self.moduli.band.is_whole() => true,
                Err(error) => return Err(error),
            };
            if needs_void {
                let (whole, void) = (Band::whole(self.model.grid.cells), self.model.material.void_ratio);
                self.moduli = moduli_of(self.densities, self.law).over(whole, void);
                self.void_share = VoidShare::new(self.model, &self.moduli.band);
                self.solver.forget();
            }
            self.factor = None;
        }
    }
}
