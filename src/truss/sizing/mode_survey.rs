//! Finds the lowest modes of a truss, and makes each a constraint.

use super::aims::Aims;
use super::draft::Draft;
use super::global_limits::{Figure, GlobalLimit};
use super::governing::of_bar;
use super::mode_limits::{HeldMode, Quotient};
use super::multiplier::Multiplier;
use super::response::Response;
use super::survey::{MOST_NEW, NEAR};
use crate::error::Result;
use crate::loads::patterns::combinations::Pattern;
use crate::problem::file::Objective;
use crate::problem::file::actions::CaseLimit;
use crate::truss::analysis::buckling::{Buckled, Wanted};
use crate::truss::analysis::tangent::Tangent;
use rayon::prelude::*;

/// Of each pattern, and of vibration.
const MODES: usize = 6;
/// A mode takes the place and the multiplier of an earlier one that is this much like it.
const SAME_MODE: f64 = 0.8;

impl Draft {
    fn note_modes(&mut self, response: &Response, mut modes: Vec<(f64, HeldMode)>) {
        let held = |(place, own): (usize, &GlobalLimit)| {
            if let Figure::Mode(mode) = &own.figure {
                Some((place, mode.load.clone(), mode.quotient(response)))
            } else {
                None
            }
        };
        let mut known: Vec<_> = self.limits.iter().enumerate().filter_map(held).collect();
        let mut taken: Vec<Quotient> = Vec::new();
        modes.sort_by(|a, b| b.0.total_cmp(&a.0));
        let least = modes.first().map_or(0.0, |top| NEAR * top.0.min(1.0));
        for (_, mode) in modes.into_iter().filter(|own| own.0 >= least) {
            let quotient = mode.quotient(response);
            // Many patterns have the same mode, and the worst of them will do.
            if taken.len() == MOST_NEW || taken.iter().any(|own| own.likeness(&quotient) > SAME_MODE) {
                continue;
            }

            if let Some(same) = known
                .iter()
                .position(|own| own.1 == mode.load && own.2.likeness(&quotient) > SAME_MODE)
            {
                let own = &mut self.limits[known.swap_remove(same).0];
                (own.figure, own.multiplier.idle) = (Figure::Mode(mode), 0);
            } else {
                self.limits.push(GlobalLimit {
                    figure: Figure::Mode(mode),
                    multiplier: Multiplier::of_share(quotient.share(response.stiffness)),
                });
            }
            taken.push(quotient);
        }
    }

    pub fn survey_vibration(&mut self, response: &Response, aims: &Aims) -> Result<()> {
        if let Some((limit, vibrating)) = aims.frequency.zip(response.stiffness.loads.vibrating) {
            let (group, limit) = (vibrating.group, limit * aims.tightening(Objective::Frequency));
            let modes = Tangent::new(response.stiffness, group)?.vibrations(MODES)?.into_iter();
            self.note_modes(
                response,
                modes
                    .map(|(square, shape)| (limit / square, HeldMode::new(response, group, None, &shape)))
                    .collect(),
            );
        }
        Ok(())
    }

    /// Those of the whole truss under a `ceiling`, ascending in each group.
    pub fn buckling_modes(&self, response: &Response, aims: &Aims, ceiling: f64) -> Result<Vec<Buckled>> {
        let (loads, mut modes) = (&response.stiffness.loads, Vec::new());
        let least: Vec<f64> = (0..self.bars.len())
            .into_par_iter()
            .map(|bar| of_bar(response, bar, (aims, false)).first().map_or(0.0, |own| -own.1))
            .collect();
        for group in (0..loads.supports.len()).filter(|&group| !loads.supports[group].is_free) {
            let cases: Vec<usize> = (0..loads.count())
                .filter(|&case| loads.group(case) == group && loads.carries(case, CaseLimit::Buckling))
                .collect();
            let few = cases
                .iter()
                .filter(|&&case| case < loads.listed() && cases.len() <= MODES)
                .map(|&case| Pattern::listed(case));
            let heaviest = cases
                .iter()
                .filter_map(|case| case.checked_sub(loads.listed()))
                .map(|own| loads.combinations.heaviest(own));
            let found = Tangent::new(response.stiffness, group)?
                .search(
                    &cases,
                    &least,
                    &few.chain(heaviest).collect::<Vec<_>>(),
                    Wanted { count: MODES, ceiling },
                )?
                .0;
            modes.extend(found.into_iter().filter(|own| own.factor > 0.0));
        }
        Ok(modes)
    }

    pub fn survey_buckling(&mut self, response: &Response, aims: &Aims) -> Result<()> {
        let Some(limit) = aims.buckling.map(|own| own * aims.tightening(Objective::Buckling)) else {
            return Ok(());
        };
        let held = |own: Buckled| {
            (
                limit / own.factor,
                HeldMode::new(
                    response,
                    response.stiffness.loads.group(own.pattern.case),
                    Some(response.basis.of(&own.pattern.factors)),
                    &own.shape,
                ),
            )
        };
        let modes = self
            .buckling_modes(response, aims, limit / NEAR)?
            .into_iter()
            .map(held)
            .collect();
        self.note_modes(response, modes);
        Ok(())
    }
}
