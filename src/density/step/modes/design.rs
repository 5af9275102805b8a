//! From the densities of a step to the ratios of their lowest modes, and back for the gradient.

use super::solves::ModeSolves;
use super::tracks::Tracks;
use crate::density::model::cells::DesignCells;
use crate::density::model::modal_cells::ModalCells;
use crate::error::Result;
use crate::geometry::band::Band;
use crate::optimise::interface::structure::{ModeKind, ModeRatios, ModeRequest};
use crate::optimise::stage::Stage;
use crate::problem::definition::settings::Settings;
use crate::solver::cg::Tolerance;
use crate::solver::selection::GridSolver;
use std::f64::consts::TAU;
use std::sync::Arc;

/// The ratio of a design that cannot buckle. Its logarithm must be finite.
const LEAST_RATIO: f64 = 1e-30;

/// A higher penalty of the modes would only slow their search.
const HIGHEST_GREY_PENALTY: f64 = 3.0;

/// A faint web is enough to brace a member or to raise a frequency, and the part will lack it. So modes take the last
/// penalty from the start. It doubles as the part forms, so that a ridge just short of the contour counts for nothing.
///
/// Where the compliance leads, they take its penalty. At a higher one they would clear away the grey that is to become
/// its members.
pub fn penalty(settings: &Settings, stage: Stage) -> f64 {
    let grey = stage
        .lagrangian
        .most_mode_weight
        .map_or(settings.last_penalty(), |_| stage.penalty);
    grey.min(HIGHEST_GREY_PENALTY) * (1.0 + stage.contour)
}

pub struct ModalDesign<'a> {
    cells: &'a DesignCells,
    solved: &'a Arc<Band>,
    densities: &'a [f64],
    /// These two are over the solved cells.
    modal: ModalCells,
    modulus_slopes: Vec<f64>,
}

impl<'a> ModalDesign<'a> {
    pub fn new(cells: &'a DesignCells, solved: &'a Arc<Band>, densities: &'a [f64], penalty: f64) -> Self {
        let (mut slopes, mut moduli) = (densities.to_vec(), vec![0.0; densities.len()]);
        cells
            .model
            .modulus_law(penalty)
            .moduli_and_slopes(&mut slopes, &mut moduli);
        cells.mix_moduli(&mut moduli);
        let [filled, moduli, modulus_slopes] =
            [&*cells.filled(densities), &moduli, &slopes].map(|own| solved.taken_from(&cells.band, own, 0.0));
        Self {
            cells,
            solved,
            densities,
            modal: ModalCells::new(&cells.model, solved, filled, moduli),
            modulus_slopes,
        }
    }

    /// As `Mechanics::lowest_modes`, with the gradient by the densities. Also returns the iterations.
    pub fn solve(
        &self,
        (solver, tracks): (&mut GridSolver, &mut Tracks),
        (settings, tolerance): (&Settings, Tolerance),
        request: ModeRequest,
        gradient: &mut [f64],
    ) -> Result<(ModeRatios, usize)> {
        let (model, modal, is_buckling) = (&*self.cells.model, &self.modal, request.kind == ModeKind::Buckling);
        let solves = ModeSolves {
            model,
            settings,
            band: self.solved,
            cells: modal,
            tolerance,
            request,
            iterations: 0.into(),
        };
        // A period goes as the root of its eigenvalue.
        let (factor, exponent) = if is_buckling { (1.0, 1.0) } else { (TAU, 0.5) };

        let (slopes, solved) = if is_buckling {
            let masses = self.cells.masses(self.solved, self.densities);
            solves.buckling(solver, &model.design_loads(masses, self.solved, &modal.moduli), tracks)?
        } else {
            (
                solves.vibration(solver, &mut tracks.vibration, exponent * request.power)?,
                0,
            )
        };
        gradient.fill(0.0);
        if slopes.largest > 0.0 {
            let own = self.solved.map(|place, _| {
                let ((kept, by_density), stiffening) = (modal.fading(place), self.modulus_slopes[place]);
                let (weight, rise) = if is_buckling {
                    (modal.moduli[place], stiffening)
                } else {
                    (modal.densities[place], 1.0)
                };
                exponent
                    * (stiffening * slopes.by_modulus[place]
                        + (kept * rise + by_density * weight) * slopes.by_weight[place])
            });
            self.cells.band.copy_from(gradient, self.solved, &own);
            self.cells.add_mass_slopes(&slopes.by_mass, gradient);
            self.cells.pull_back_mix(gradient);
        }
        // Those tracks that had no turn count as they last were.
        let waiting = if is_buckling { tracks.largest_after(solved) } else { 0.0 };
        let [largest, norm] = [slopes.largest.max(waiting), slopes.norm(exponent * request.power)]
            .map(|own| (factor * own.powf(exponent)).max(LEAST_RATIO));
        let ratios = ModeRatios {
            largest,
            norm,
            solves: 2 * solved,
        };
        Ok((ratios, solves.iterations.get()))
    }
}
