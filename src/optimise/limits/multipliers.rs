//! The augmented Lagrangian's memory: one multiplier for each element and each gauge, whatever the number of cases.
//!
//! Each has one constraint, on its largest ratio to the limit over the cases, and remembers that ratio and its case. A
//! drawn case acts on those that it governs, for all the steps since they were last acted on. So each constraint has
//! its full weight on average, however often its case is drawn and however many cases are like it.

use crate::fem::stress::Governing;
use crate::geometry::band::Band;
use crate::geometry::grid::flatten;
use crate::optimise::stage::LimitStage;

/// The logarithm of a ratio is kept within this, so that an element far over its limit does not rule a step.
const EXCESS_RANGE: [f32; 2] = [-20.0, 3.0];
/// The most steps that a constraint is acted on for at once.
const MOST_WAITED: f32 = 20.0;
/// A limit that cannot be met must not drown the others.
const LARGEST_MULTIPLIER: f32 = 1e4;
/// An element's limit is tightened by at most this logarithm, and by a sixth of it at a time.
const LARGEST_MARGIN: f32 = 0.6;
/// A faint element within this logarithm of its limit carries load of its own.
const STRAINED: f32 = -0.2;
/// What a margin gives up in a step.
const MARGIN_YIELDS: f32 = 0.005;
/// The weight of a gauge falls no lower than this logarithm, so that it can return.
const LEAST_WEIGHT: f32 = -12.0;

/// Factors on the overall steepness: how sharply the gauges' shares follow their excesses, and how fast their weights do.
const GAUGE_SHARPNESS: f64 = 1.4;
const GAUGE_RATE: f32 = 0.015;

#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct Constraint {
    /// An element's λ, or the logarithm of a gauge's weight among the gauges.
    pub multiplier: f32,
    /// The logarithm of its largest ratio to the limit, and the case that gave it.
    pub excess: f32,
    pub case: u32,
    /// Steps since a drawn case acted on it.
    pub waited: f32,
    /// Added to the excess, where the part cut at half density was found to be well over the limit.
    pub margin: f32,
}

impl Default for Constraint {
    fn default() -> Self {
        Self {
            multiplier: 0.0,
            excess: EXCESS_RANGE[0],
            case: 0,
            waited: 0.0,
            margin: 0.0,
        }
    }
}

impl Constraint {
    pub fn set(&mut self, peak: Governing) {
        (self.excess, self.case) = (
            peak.value
                .max(f32::MIN_POSITIVE)
                .ln()
                .clamp(EXCESS_RANGE[0], EXCESS_RANGE[1]),
            peak.case,
        );
    }

    /// Takes its `peak` under the `drawn` cases, which ascend. Returns the steps for which that acts on it.
    #[inline]
    pub fn receive(&mut self, peak: Governing, drawn: &[usize], takeover: f32) -> f32 {
        let mut new = *self;
        new.set(peak);
        if new.excess < self.excess - takeover && drawn.binary_search(&(self.case as usize)).is_err() {
            return 0.0;
        }
        *self = new;
        std::mem::take(&mut self.waited).min(MOST_WAITED)
    }

    /// μ times the excess, and more where that is large: a few cells far over the limit must outweigh the member that
    /// would relieve them, before it has vanished for good.
    #[inline]
    fn violation(&self, stage: Pressing) -> f32 {
        let over = self.excess + self.margin - stage.aim;
        stage.steepness * over * (1.0 + stage.urgency * over.max(0.0))
    }

    /// An element's slope of the Lagrangian by the logarithm of its stress, for a unit of its volume.
    #[inline]
    pub fn pressure(&self, stage: Pressing) -> f32 {
        (self.multiplier + self.violation(stage)).max(0.0)
    }

    /// Tightens an element's limit by as much as its stress in the part exceeds what is `allowed`, as a logarithm.
    pub fn tighten(&mut self, in_part: f32, allowed: f32) {
        let over = in_part.ln() - allowed;
        if over > 0.0 {
            self.margin = (self.margin.max(-self.excess) + over.min(LARGEST_MARGIN / 6.0)).min(LARGEST_MARGIN);
        }
    }

    /// For an element that the part lacks: if it carries load, it must grow until it is in the part, or vanish.
    pub fn tighten_if_strained(&mut self) {
        if self.excess + self.margin > STRAINED {
            self.margin = (self.margin + LARGEST_MARGIN / 6.0).min(LARGEST_MARGIN);
        }
    }

    /// Gives up some of a margin that has become too dear, so that it cannot crowd out the limit itself.
    #[inline]
    pub fn yield_margin(&mut self, dearest: f32) {
        if self.multiplier > dearest {
            self.margin = (self.margin - MARGIN_YIELDS).max(0.0);
        }
    }

    /// Moves an element's multiplier, as for so many steps.
    #[inline]
    pub fn ascend(&mut self, stage: Pressing, share: f32) {
        self.multiplier = (self.multiplier + share * self.violation(stage)).clamp(0.0, LARGEST_MULTIPLIER);
    }
}

/// A stage, in the terms of the constraints.
#[derive(Clone, Copy)]
pub struct Pressing {
    pub steepness: f32,
    pub overall_steepness: f64,
    /// As a logarithm.
    pub aim: f32,
    pub takeover: f32,
    pub urgency: f32,
}

impl From<LimitStage> for Pressing {
    fn from(stage: LimitStage) -> Self {
        Self {
            steepness: stage.steepness as f32,
            overall_steepness: stage.overall_steepness,
            aim: stage.aim.ln() as f32,
            takeover: stage.takeover as f32,
            urgency: stage.urgency as f32,
        }
    }
}

#[derive(Clone, Default)]
pub struct Multipliers {
    pub elements: Vec<Constraint>,
    pub gauges: Vec<Constraint>,
    /// The λ of all gauges together and of the compliance, for a unit of the design's volume.
    pub displacement: f64,
    pub compliance: f64,
    /// A running mean; zero before the first step.
    pub mean_compliance: f64,
    /// Closing steps until every case may be checked again.
    pub survey_in: usize,
}

impl Multipliers {
    /// The largest logarithm of a ratio to a limit.
    pub fn excess(constraints: &[Constraint]) -> f32 {
        constraints
            .iter()
            .fold(EXCESS_RANGE[0], |top, constraint| top.max(constraint.excess))
    }

    /// Each gauge's share of the pressure on them all: more for those that are worst now, and have been.
    pub fn gauge_shares(&self, stage: Pressing) -> Vec<f64> {
        let sharpness = GAUGE_SHARPNESS * stage.overall_steepness;
        let exponent = |gauge: &Constraint| f64::from(gauge.multiplier) + sharpness * f64::from(gauge.excess);
        let top = self.gauges.iter().map(exponent).fold(f64::MIN, f64::max);
        let weights: Vec<f64> = self.gauges.iter().map(|gauge| (exponent(gauge) - top).exp()).collect();
        let total: f64 = weights.iter().sum();
        weights.into_iter().map(|weight| weight / total).collect()
    }

    /// Shifts the gauges' weights toward the worst ones.
    pub fn shift_gauge_weights(&mut self, stage: Pressing) {
        let (worst, rate) = (Self::excess(&self.gauges), GAUGE_RATE * stage.overall_steepness as f32);
        self.gauges
            .iter_mut()
            .for_each(|gauge| gauge.multiplier += rate * (gauge.excess - worst).max(-0.2));
        let top = self
            .gauges
            .iter()
            .fold(f32::MIN, |top, gauge| top.max(gauge.multiplier));
        self.gauges
            .iter_mut()
            .for_each(|gauge| gauge.multiplier = (gauge.multiplier - top).max(LEAST_WEIGHT));
    }

    /// Follows the design to another band, which may lie on a finer grid.
    pub fn move_to(&mut self, band: &Band, from: &Band) {
        let (new, old) = (band.grid_cells(), from.grid_cells());
        if new != old {
            self.gauges.clear();
        }
        if self.elements.is_empty() {
            return;
        }
        self.elements = if new == old {
            band.taken_from(from, &self.elements, Constraint::default())
        } else {
            let under = |cell: [usize; 3]| {
                from.place(flatten(
                    old,
                    std::array::from_fn(|a| (2 * cell[a] + 1) * old[a] / (2 * new[a])),
                ))
            };
            band.indices()
                .map(|cell| under(cell).map_or(Constraint::default(), |place| self.elements[place]))
                .collect()
        };
    }
}
