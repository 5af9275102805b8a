//! The augmented Lagrangian of one round, as a function of the areas, the places of the joints and the level.
//!
//! A bar's variable is the root of its share of the volume. The volume is then a sum of squares, every bar is about as
//! stiff to change as any other, and one that is not needed reaches zero without a kink.

use super::aims::Aims;
use super::bar_limits::Strut;
use super::draft::Draft;
use super::global_limits::GlobalLimit;
use super::response::{Basis, Response, Slopes};
use crate::error::{ErrorKind, Result};
use crate::linalg::vector::{Point, add, sub};
use crate::parallel::pool::check_interrupt;
use crate::parallel::simd::largest;
use crate::truss::stiffness::Stiffness;
use rayon::prelude::*;

/// In a round an area changes by at most this factor, and the level by this much.
const AREA_CHANGE: f64 = 30.0;
const LEVEL_CHANGE: f64 = 2.0;
/// Of the largest area, which keeps the matrix from underflow.
const LEAST_SHARE: f64 = 1e-9;

/// The global limits are shared among at most so many threads, each with at least so many.
const TASKS: usize = 4;
const LEAST_PER_TASK: usize = 12;

/// What a round makes of the costs and the constraints.
pub struct Terms {
    /// Each bar costs as if it were longer by this.
    pub surcharges: Vec<f64>,
    /// On the multipliers of the bars, for each way to fail.
    pub caps: [f64; 3],
}

/// A coordinate of a joint that may move.
struct Coordinate {
    node: usize,
    axis: usize,
    /// The length of a unit of its variable.
    unit: f64,
}

pub struct Lagrangian<'a> {
    draft: &'a Draft,
    basis: &'a Basis,
    aims: Aims,
    terms: &'a Terms,
    stiffness: Stiffness,
    volume: f64,
    coordinates: Vec<Coordinate>,
    pub start: Vec<f64>,
    pub bounds: Vec<[f64; 2]>,
}

impl<'a> Lagrangian<'a> {
    pub fn new(
        draft: &'a Draft,
        (basis, stiffness): (&'a Basis, Stiffness),
        aims: Aims,
        terms: &'a Terms,
        moves: bool,
    ) -> Self {
        let (model, areas) = (&draft.model, draft.areas());
        let (volume, floor) = (
            model.volume_of(&areas),
            (LEAST_SHARE * largest(&areas)).max(model.least_area),
        );
        let (mut start, mut bounds, mut coordinates) = (Vec::new(), Vec::new(), Vec::new());
        let mut curvatures = vec![0.0; model.layout.len()];
        for (bar, length) in draft.bars.iter().zip(&model.lengths) {
            let (root, least) = (
                |area: f64| (area * length / volume).sqrt(),
                (bar.area / AREA_CHANGE).max(floor).max(bar.brace).min(bar.area),
            );
            start.push(root(bar.area));
            bounds.push([root(least), root(bar.area * AREA_CHANGE)]);
            bar.ends
                .iter()
                .for_each(|&node| curvatures[node] += bar.area / (length * volume));
        }

        for (node, room) in if moves { draft.room() } else { Vec::new() }.into_iter().enumerate() {
            for (axis, [back, forth]) in room.into_iter().enumerate().filter(|own| own.1 != [0.0; 2]) {
                let unit = f64::sqrt(curvatures[node]).recip();
                coordinates.push(Coordinate { node, axis, unit });
                start.push(0.0);
                bounds.push([-back / unit, forth / unit]);
            }
        }
        start.push(aims.level);
        bounds.push([-1.0, 1.0].map(|side| aims.level + side * LEVEL_CHANGE * f64::from(aims.objective.is_some())));
        Self {
            draft,
            basis,
            aims,
            terms,
            stiffness,
            volume,
            coordinates,
            start,
            bounds,
        }
    }

    /// The areas, the nodes before any twist, and the level.
    pub fn design(&self, x: &[f64]) -> (Vec<f64>, Vec<Point>, f64) {
        let (model, mut layout) = (&self.draft.model, self.draft.model.layout.clone());
        self.coordinates
            .iter()
            .zip(&x[model.lengths.len()..])
            .for_each(|(own, x)| layout[own.node][own.axis] += own.unit * x);
        (
            x.iter()
                .zip(&model.lengths)
                .map(|(x, length)| (x * x * self.volume / length).max(model.least_area))
                .collect(),
            layout,
            x[x.len() - 1],
        )
    }

    /// The cost, and the penalties of the bars' own limits.
    fn add_bars(&self, response: &Response, aims: &Aims, slopes: &mut Slopes) -> f64 {
        let (stiffness, mut value) = (response.stiffness, 0.0);
        // A given volume is a constraint, and only the surcharges are a cost.
        let of_volume = f64::from(aims.volume.is_none()) / self.volume;
        for (number, (bar, surcharge)) in self.draft.bars.iter().zip(&self.terms.surcharges).enumerate() {
            let (area, strut) = (
                stiffness.areas[number],
                Strut {
                    response,
                    bar: number,
                    unbraced: bar.unbraced,
                },
            );
            value += area * (of_volume * stiffness.elements[number].length + surcharge / self.volume);
            slopes.add_volume(stiffness, number, of_volume);
            slopes.areas[number] += surcharge / self.volume;
            // Its constraints count by what it cost at the start of the round.
            let weight = (self.draft.model.lengths[number] + surcharge) / self.volume;
            for limit in &bar.limits {
                let force = limit.force(strut);
                let need = limit.need(strut, force, aims);
                let [penalty, slope] = limit
                    .multiplier
                    .penalty((need - area) / bar.area, self.terms.caps[limit.failure as usize]);
                value += weight * bar.area * penalty;
                if slope > 0.0 {
                    limit.add_slopes(strut, [force, need], (aims, weight * slope), slopes);
                }
            }
        }
        value
    }

    fn gradient(&self, x: &[f64], slopes: &Slopes) -> Vec<f64> {
        let (model, mut at_nodes) = (&self.draft.model, vec![[0.0; 3]; self.draft.model.layout.len()]);
        for (&[from, to], &slope) in model.ground.ends.iter().zip(&slopes.spans) {
            (at_nodes[from], at_nodes[to]) = (sub(at_nodes[from], slope), add(at_nodes[to], slope));
        }
        let of_areas = slopes
            .areas
            .iter()
            .zip(x)
            .zip(&model.lengths)
            .map(|((slope, x), length)| 2.0 * slope * x * self.volume / length);
        let untwisted = |node: usize| {
            model.candidates.twist.map_or(at_nodes[node], |own| {
                own.pull_back(self.stiffness.points[node], at_nodes[node])
            })
        };
        of_areas
            .chain(
                self.coordinates
                    .iter()
                    .map(|own| own.unit * untwisted(own.node)[own.axis]),
            )
            .chain([1.0 + slopes.level])
            .collect()
    }

    /// With its gradient. It is infinite where the matrix has no factor.
    pub fn evaluate(&mut self, x: &[f64]) -> Result<(f64, Vec<f64>)> {
        check_interrupt()?;
        let ((areas, layout, level), moves) = (self.design(x), !self.coordinates.is_empty());
        if moves {
            self.stiffness.move_nodes(self.draft.model.twisted(&layout));
        }
        match self.stiffness.factorise(|bar| areas[bar]) {
            Err(error) if error.kind() == ErrorKind::Solve => return Ok((f64::INFINITY, Vec::new())),
            other => other?,
        }
        let (response, aims) = (Response::new(&self.stiffness, self.basis), &Aims { level, ..self.aims });
        let mut slopes = Slopes::new(&response, moves);
        let mut value = level + self.add_bars(&response, aims, &mut slopes);
        let of_chunk = |limits: &[GlobalLimit]| {
            let (mut value, mut slopes) = (0.0, Slopes::new(&response, moves));
            for limit in limits {
                let mut weigh = |g: f64| {
                    let [penalty, slope] = limit.multiplier.penalty(g, f64::INFINITY);
                    value += penalty;
                    slope
                };
                limit.figure.add_to(&response, aims, &mut weigh, &mut slopes);
            }
            (value, slopes)
        };
        let chunks = self
            .draft
            .limits
            .par_chunks(self.draft.limits.len().div_ceil(TASKS).max(LEAST_PER_TASK));
        for (own, of_limits) in chunks.map(of_chunk).collect::<Vec<_>>() {
            value += own;
            slopes.add(of_limits);
        }
        response.pull_back(&mut slopes);
        let gradient = self.gradient(x, &slopes);
        Ok((
            if (value + gradient.iter().sum::<f64>()).is_finite() {
                value
            } else {
                f64::INFINITY
            },
            gradient,
        ))
    }
}
