//! The rounds of one phase of the sizing: edit the truss, survey it, minimise the Lagrangian, and update its multipliers.

use super::aims::Aims;
use super::bar_limits::Strut;
use super::draft::{Bar, Draft};
use super::global_limits::{Figure, compliance};
use super::governing::{case_compliances, partners};
use super::lagrangian::{Lagrangian, Terms};
use super::multiplier::{FIRST_MU, MET};
use super::phase::Phase;
use super::response::{Basis, Response};
use super::standing::Standing;
use crate::error::Result;
use crate::linalg::lbfgs::{self, Search};
use crate::problem::definition::settings::Settings;
use crate::problem::file::Objective;
use crate::truss::analysis::tangent::Tangent;
use crate::truss::stiffness::Stiffness;

/// The operations that a round may take, and the fewest and the most evaluations.
const OPERATIONS: f64 = 1.5e9;
const EVALUATIONS: [f64; 2] = [20.0, 200.0];
/// With more stresses than this, under all columns of the basis, a truss is only scaled.
const MOST_STRESSES: usize = 30_000_000;
/// Where no common factor on the areas makes up exactly for a small excess: at first, and at most.
const MARGINS: [f64; 2] = [2e-4, 5e-3];
/// Soft modes are looked for in so many first rounds, and after every edit.
const BRACING_ROUNDS: usize = 8;
/// By this round joints have moved to about their places, and bars that cross get one. Some more rounds must follow.
const CROSSING_ROUND: usize = 10;
const LEAST_MOVING_ROUNDS: usize = 16;
/// From this round of the settling on, bars that are nearly thick enough are lifted, in at most so many passes.
const LATE: usize = 5;
const LIFTS: usize = 5;
/// The settling has stalled if so many rounds gain less than this share, with the limits met within that one.
const STALLED: (usize, f64, f64) = (6, 5e-4, 2e-3);

pub struct Rounds<'a> {
    draft: Draft,
    settings: &'a Settings,
    phase: Phase,
    basis: Basis,
    aims: Aims,
}

/// Makes the objective's limit its present value.
fn set_objective(aims: &mut Aims, draft: &Draft, response: &Response) -> Result<()> {
    let (stiffness, loads) = (response.stiffness, &response.stiffness.loads);
    if aims.seeks(Objective::Weighted) || aims.compliance_weight.is_some() {
        let cases = if aims.is_worst {
            case_compliances(response)
        } else {
            Vec::new()
        };
        let worst = cases.into_iter().max_by(|a, b| a.0.total_cmp(&b.0)).map(|own| own.1);
        let [value, energy] = compliance(response, &partners(loads, response.basis, worst));
        (aims.compliance, aims.energy) = (Some(value), energy.max(f64::MIN_POSITIVE.sqrt()));
    }
    if let Some(vibrating) = loads.vibrating.filter(|_| aims.seeks(Objective::Frequency)) {
        aims.frequency = Tangent::new(stiffness, vibrating.group)?
            .vibrations(1)?
            .first()
            .map(|mode| mode.0);
    }
    if aims.seeks(Objective::Buckling) {
        // At this factor the struts would take all the volume.
        let need = |(bar, length): (&Bar, &f64)| length * aims.euler_area(bar.unbraced * length, bar.push);
        let needed: f64 = draft.bars.iter().zip(&draft.model.lengths).map(need).sum();
        aims.buckling = (needed > 0.0).then(|| (stiffness.volume() / needed).powi(2));
    }
    Ok(())
}

impl<'a> Rounds<'a> {
    pub fn of(mut draft: Draft, settings: &'a Settings, phase: Phase) -> Result<Draft> {
        if settings.seeks_frequency() {
            draft.brace(None, settings)?;
        }
        let (stiffness, mut aims) = (draft.stiffness()?, Aims::new(&draft.model, settings));
        let basis = Basis::new(&stiffness);
        if basis.groups.len() * (draft.bars.len() + draft.model.loads.matrix.rows) > MOST_STRESSES {
            return Ok(draft);
        }
        let response = Response::refined(&stiffness, &basis);
        draft.survey_bars(&response, &aims);
        draft.measure_unbraced();
        set_objective(&mut aims, &draft, &response)?;
        let is_exact = draft.model.is_scalable() && aims.volume.is_none() && aims.frequency.is_none();
        aims.margin = if is_exact { 0.0 } else { MARGINS[0] };
        Self {
            draft,
            settings,
            phase,
            basis,
            aims,
        }
        .run()
    }

    /// Removes thin bars, merges joints, and braces what that leaves loose.
    fn edit(&mut self, round: usize) -> Result<()> {
        let (draft, settings, moves) = (&mut self.draft, self.settings, self.phase == Phase::Move);
        let is_stable = draft.has_moved || settings.seeks_modes();
        let before = (is_stable || draft.model.loads.has_inertia()).then(|| draft.clone());
        let mut has_changed = draft.thin(settings)?;
        if moves && round == CROSSING_ROUND && draft.model.ground.dim == 2 && draft.model.problem.joint_cost == 0.0 {
            draft.join_crossings();
        }
        has_changed |= moves && draft.simplify();
        // While members are chosen, a brace is a bar like any other.
        let kept = Some(&self.aims).filter(|_| is_stable && self.phase != Phase::Select);
        if let Some(before) = before.filter(|_| has_changed || round == 0) {
            draft.remove(&draft.idle_braces(settings));
            if moves {
                draft.simplify();
            }
            let is_braced = match kept {
                Some(aims) => draft.brace_planned(aims, settings)?,
                None => draft.brace(None, settings)?,
            };
            if !is_braced || !draft.carries_loads()? {
                *draft = Draft {
                    planned: Vec::new(),
                    ..before
                };
                draft.brace(kept, settings)?;
            }
        }
        if has_changed || round < BRACING_ROUNDS {
            draft.brace_soft_modes(&self.basis, (&self.aims, kept.is_some()), settings)?;
        }
        Ok(())
    }

    /// Returns the matrix of the lifted truss.
    fn lift(&mut self, round: usize) -> Result<Stiffness> {
        self.draft.even_out();
        let (mut stiffness, is_late) = (self.draft.stiffness()?, self.phase == Phase::Settle && round >= LATE);
        let buckling = self
            .aims
            .buckling
            .filter(|_| self.phase.pricing(round, &self.aims) == 0.0);
        for _ in 0..if is_late { LIFTS } else { 2 } {
            self.draft
                .survey_bars(&Response::refined(&stiffness, &self.basis), &self.aims);
            self.draft.measure_unbraced();
            if !self
                .draft
                .lift(&Aims { buckling, ..self.aims }, self.settings.cutoff, is_late)
            {
                break;
            }
            stiffness.factorise(|bar| self.draft.bars[bar].area)?;
        }
        Ok(stiffness)
    }

    fn survey(&mut self, stiffness: &Stiffness) -> Result<Standing> {
        let (draft, aims, response) = (&mut self.draft, &self.aims, &Response::refined(stiffness, &self.basis));
        draft.survey_bars(response, aims);
        draft.survey_figures(response, aims);
        draft.survey_vibration(response, aims)?;
        draft.survey_buckling(response, aims)?;
        if self.phase == Phase::Select && aims.buckling.is_some() {
            draft.plan(aims);
        }
        draft.measure_unbraced();
        Ok(Standing::new(draft, response, aims))
    }

    fn most_evaluations(&self, stiffness: &Stiffness) -> usize {
        let modes = self
            .draft
            .limits
            .iter()
            .filter(|own| matches!(own.figure, Figure::Mode(_)))
            .count();
        let (bars, columns) = (
            self.draft.bars.len() as f64,
            (self.basis.groups.len() + 2 * modes) as f64,
        );
        let of_factors: f64 = stiffness.factors.iter().map(|own| own.cholesky.operations()).sum();
        let operations = 0.1 * of_factors + 300.0 * bars + columns * (0.5 * stiffness.bytes() as f64 + 40.0 * bars);
        (OPERATIONS / operations).clamp(EVALUATIONS[0], EVALUATIONS[1]) as usize
    }

    fn minimise(&mut self, stiffness: Stiffness, terms: &Terms) -> Result<()> {
        let (most_evaluations, moves) = (self.most_evaluations(&stiffness), self.phase == Phase::Move);
        let mut lagrangian = Lagrangian::new(&self.draft, (&self.basis, stiffness), self.aims, terms, moves);
        let (mut x, bounds) = (lagrangian.start.clone(), &lagrangian.bounds.clone());
        let search = Search {
            bounds,
            curvature: 5.0 * FIRST_MU,
            most_evaluations,
            tolerance: self.phase.tolerance(),
        };
        lbfgs::minimise(&mut x, &search, |x| lagrangian.evaluate(x))?;
        let (areas, layout, level) = lagrangian.design(&x);
        self.draft
            .bars
            .iter_mut()
            .zip(areas)
            .for_each(|(bar, area)| bar.area = area);
        if moves {
            self.draft.move_to(layout);
        }
        self.aims.level = level;
        Ok(())
    }

    /// The bars' constraints are measured against the areas that they had `before`.
    fn update_multipliers(&mut self, before: Vec<f64>, terms: &Terms) -> Result<()> {
        let (stiffness, aims) = (self.draft.stiffness()?, &self.aims);
        let response = &Response::refined(&stiffness, &self.basis);
        for (number, (bar, before)) in self.draft.bars.iter_mut().zip(before).enumerate() {
            let strut = Strut {
                response,
                bar: number,
                unbraced: bar.unbraced,
            };
            for limit in &mut bar.limits {
                let g = (limit.need(strut, limit.force(strut), aims) - bar.area) / before;
                limit.multiplier.update(g, terms.caps[limit.failure as usize]);
            }
        }
        for limit in &mut self.draft.limits {
            limit
                .multiplier
                .update(limit.figure.violation(response, aims), f64::INFINITY);
        }
        Ok(())
    }

    /// From the merit of each round so far.
    fn has_ended(&self, merits: &[[f64; 2]], standing: &Standing) -> bool {
        let [.., before, last] = merits else { return false };
        let is_still = (before[1] - last[1]).abs() < MET;
        let best = |merits: &[[f64; 2]]| {
            merits
                .iter()
                .filter(|own| own[0] == 0.0)
                .map(|own| own[1])
                .fold(f64::INFINITY, f64::min)
        };
        let is_met = last[0] == 0.0 && standing.worst() <= 1.0 + if self.aims.margin > 0.0 { 0.0 } else { MET };
        let gain = best(&merits[..merits.len().saturating_sub(STALLED.0)]) - best(merits);
        match self.phase {
            Phase::Select => false,
            Phase::Move => is_still && merits.len() > LEAST_MOVING_ROUNDS,
            Phase::Settle => is_still && is_met || gain < STALLED.1 && standing.worst() < 1.0 + STALLED.2,
        }
    }

    fn run(mut self) -> Result<Draft> {
        let ([rounds, edits], mut merits, mut best) = (self.phase.lengths(&self.aims), Vec::<[f64; 2]>::new(), None);
        for round in 0..=rounds {
            if round <= edits && self.draft.model.least_area == 0.0 {
                self.edit(round)?;
            }
            let stiffness = self.lift(round)?;
            let (standing, terms) = (
                self.survey(&stiffness)?,
                self.phase.terms(round, &self.draft, &self.aims),
            );
            let merit = standing.merit(&self.draft, (&self.aims, self.settings), &terms.surcharges);
            // An early design may be a little lighter, and still have bars that are on their way out.
            if self.phase == Phase::Settle && merits.iter().all(|other| [merit[0], merit[1] - 5.0 * MET] <= *other) {
                best = Some(self.draft.clone());
            }
            merits.push(merit);
            if round == rounds || self.has_ended(&merits, &standing) {
                break;
            }
            if self.phase == Phase::Settle && 2 * round > rounds && merit[0] > 0.0 {
                self.aims.margin = (1.5 * self.aims.margin).min(MARGINS[1]);
            }
            let before = self.draft.areas();
            self.minimise(stiffness, &terms)?;
            self.update_multipliers(before, &terms)?;
        }
        Ok(best.unwrap_or(self.draft))
    }
}
