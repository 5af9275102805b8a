//! The cases on one strip of a deck: a vehicle at each of its positions, and a load on each of its lengths.

use super::load_model::{Lane, Vehicle};
use crate::figures::brief;
use crate::geometry::grid::AXES;
use crate::geometry::shape::Shape;
use crate::problem::definition::{Applied, LoadKind, Template};
use crate::problem::file::truss::Spread;

/// Positions that differ by less than this share of the deck's length are the same.
const ROUNDING: f64 = 1e-9;

pub struct Deck {
    /// Its key in the problem file.
    pub place: String,
    pub ranges: [[f64; 2]; 3],
    pub up: usize,
    pub along: usize,
    /// None in 2D, where all strips lie on one line.
    pub across: Option<usize>,
    pub width: f64,
    pub step: f64,
}

/// From and to, measured from the deck's edge.
pub type Strip = [f64; 2];
pub type StripKey = [u32; 2];

impl Deck {
    pub fn length(&self) -> f64 {
        self.ranges[self.along][1] - self.ranges[self.along][0]
    }

    /// Strips with the same key take the same cases.
    pub fn key(&self, strip: Strip) -> StripKey {
        strip.map(|end| self.across.map_or(0, |_| (1e7 * end / self.width).round() as u32))
    }

    /// The words for where a strip lies.
    pub fn describe(&self, strip: Strip) -> String {
        self.across.map_or(String::new(), |axis| {
            let [from, to] = strip.map(|end| {
                let at = self.ranges[axis][0] + end;
                brief(if at.abs() < ROUNDING * self.width { 0.0 } else { at })
            });
            format!(" on {} = {from} to {to}", AXES[axis])
        })
    }

    /// On as much of a rectangle as is on the deck.
    fn load(&self, stretch: [f64; 2], strip: Strip, weight: f64) -> Applied {
        let mut ranges = self.ranges;
        let mut cut =
            |axis: usize, ends: [f64; 2]| ranges[axis] = ends.map(|end| end.clamp(ranges[axis][0], ranges[axis][1]));
        cut(self.along, stretch);
        self.across
            .inspect(|&axis| cut(axis, strip.map(|end| self.ranges[axis][0] + end)));
        Applied {
            spread: Some(Spread::Length),
            place: self.place.clone(),
            shape: Shape::Box(ranges),
            kind: LoadKind::Traffic {
                weight,
                up: self.up,
                along: self.along,
            },
        }
    }

    /// A unit pressure on each of an even number of lengths. In 2D it is a unit force on each unit of length.
    pub fn lengths(&self, strip: Strip) -> Vec<Template> {
        let count = 2 * (0.5 * self.length() / self.step - ROUNDING).ceil().max(1.0) as usize;
        let (start, length) = (self.ranges[self.along][0], self.length() / count as f64);
        let area = length * self.across.map_or(1.0, |_| strip[1] - strip[0]);
        let of_length = |number: usize| {
            let ends = [number, number + 1].map(|own| start + own as f64 * length);
            let [from, to] = ends.map(brief);
            Template {
                name: format!(
                    "lane load at {} = {from} to {to}{}",
                    AXES[self.along],
                    self.describe(strip)
                ),
                weight: 1.0,
                forces: vec![self.load(ends, strip, area)],
            }
        };
        (0..count).map(of_length).collect()
    }

    /// Each of a lane's vehicles, facing either way and at each position, for a unit `axle_load`.
    pub fn vehicles(&self, lane: &Lane, strip: Strip, contact: [f64; 2]) -> Vec<Template> {
        let (middle, mut templates) = (0.5 * (strip[0] + strip[1]), Vec::new());
        let sides: &[f64] = if self.across.is_some() { &[-0.5, 0.5] } else { &[0.0] };
        for Vehicle { name, axles } in lane.vehicles.iter().flat_map(|own| self.both_ways(own)) {
            for centre in self.positions(&axles) {
                let on_deck = axles.iter().filter(|axle| self.holds(centre + axle[0]));
                let wheels = on_deck.flat_map(|&[at, share]| {
                    sides.iter().map(move |side| {
                        let [stretch, width] = [(centre + at, contact[0]), (middle + side * lane.track, contact[1])]
                            .map(|(at, size)| [at - 0.5 * size, at + 0.5 * size]);
                        self.load(stretch, width, share / sides.len() as f64)
                    })
                });
                templates.push(Template {
                    name: format!(
                        "{name} at {} = {}{}",
                        AXES[self.along],
                        brief(centre),
                        self.describe(strip)
                    ),
                    weight: 1.0,
                    forces: wheels.collect(),
                });
            }
        }
        templates
    }

    fn holds(&self, at: f64) -> bool {
        let ([from, to], margin) = (self.ranges[self.along], ROUNDING * self.length());
        (from - margin..=to + margin).contains(&at)
    }

    /// With the places of the axles measured from their centroid. A symmetric vehicle has only one way.
    fn both_ways(&self, Vehicle { name, axles }: &Vehicle) -> Vec<Vehicle> {
        let centroid =
            axles.iter().map(|own| own[0] * own[1]).sum::<f64>() / axles.iter().map(|own| own[1]).sum::<f64>();
        let forward: Vec<_> = axles.iter().map(|&[at, share]| [at - centroid, share]).collect();
        let backward: Vec<_> = forward.iter().rev().map(|&[at, share]| [-at, share]).collect();
        let is_same = |(a, b): (&[f64; 2], &[f64; 2])| (a[0] - b[0]).abs() <= ROUNDING * self.length() && a[1] == b[1];
        let count = if forward.iter().zip(&backward).all(is_same) {
            1
        } else {
            2
        };
        let ways = [(name.clone(), forward), (format!("reversed {name}"), backward)];
        ways.into_iter()
            .take(count)
            .map(|(name, axles)| Vehicle { name, axles })
            .collect()
    }

    /// Of the centroid: in steps from the middle of the deck, and with each axle on each end, where reactions peak.
    fn positions(&self, axles: &[[f64; 2]]) -> Vec<f64> {
        let ends = self.ranges[self.along];
        let middle = 0.5 * (ends[0] + ends[1]);
        let of_axle = |&[at, _]: &[f64; 2]| {
            let [first, last] = ends.map(|end| (end - at - middle) / self.step);
            let stepped = (first.ceil() as i64..=last.floor() as i64).map(|steps| middle + steps as f64 * self.step);
            stepped.chain(ends.map(|end| end - at))
        };
        let mut positions: Vec<f64> = axles.iter().flat_map(of_axle).collect();
        positions.sort_by(f64::total_cmp);
        positions.dedup_by(|a, b| *a - *b <= ROUNDING * self.length());
        positions
    }
}
