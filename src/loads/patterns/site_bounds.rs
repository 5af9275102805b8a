//! Bounds on the norm at every site over all patterns, gathered one component at a time.
//!
//! Each site keeps only its extremes in each set along a few axes. The first axis follows the site's largest vector under
//! some trial patterns. The worst vector is nearly parallel to that, so the bounds are close.

use super::combinations::{Combinations, Workspace};
use super::largest_norm::{Frame, Vector, along, norm};
use crate::parallel::chunks::CHUNK;
use crate::parallel::ranks::{self, Ranks};
use crate::problem::definition::actions::SetKind;
use rayon::prelude::*;

/// A vector at each site.
pub type Values<'a> = &'a (dyn Fn(usize) -> Vector + Sync);

pub struct SiteBounds<'a> {
    combinations: &'a Combinations,
    pub width: usize,
    /// Numbers are kept as multiples of this, so that f32 serves in any units. It is zero until a trial has set it.
    pub unit: f64,
    trials: Vec<f32>,
    /// For each set, at each site and axis: the least value negated, and the largest.
    extremes: Vec<Vec<[f32; 2]>>,
}

#[derive(Clone, Copy)]
pub struct Bounds {
    pub lower: f64,
    pub upper: f64,
    /// The first axis, and the longest of the others.
    pub directions: [Vector; 2],
}

pub fn widened(values: &[f32]) -> Vector {
    std::array::from_fn(|axis| values.get(axis).map_or(0.0, |&own| own.into()))
}

impl<'a> SiteBounds<'a> {
    pub fn new(combinations: &'a Combinations, sites: usize, width: usize) -> Self {
        Self {
            combinations,
            width,
            unit: 0.0,
            trials: vec![0.0; sites * width],
            extremes: Vec::new(),
        }
    }

    pub fn sites(&self) -> usize {
        self.trials.len() / self.width
    }

    /// Some `ranks` may share the sites.
    pub fn receive_trial(&mut self, values: Values, ranks: Ranks) {
        if self.unit == 0.0 {
            let sites = (0..self.sites()).into_par_iter().with_min_len(CHUNK);
            self.unit = ranks.most(sites.map(|site| norm(&values(site))).reduce(|| 0.0, f64::max));
        }
        let sites = self.trials.par_chunks_mut(self.width).enumerate().with_min_len(CHUNK);
        sites.for_each(|(site, kept)| {
            let vector = values(site).map(|part| part / self.unit);
            if norm(&vector) > norm(&widened(kept)) {
                kept.iter_mut().zip(vector).for_each(|(kept, part)| *kept = part as f32);
            }
        });
    }

    /// After the trials. If ranks share the components, they all take the first one's trials.
    pub fn start(&mut self, is_shared: bool) {
        if is_shared {
            let ranks = ranks::of_columns();
            self.trials
                .iter_mut()
                .for_each(|own| *own *= f32::from(ranks.is_first()));
            ranks.sum_singles(&mut self.trials);
            self.unit = ranks.total(self.unit * f64::from(ranks.is_first()));
        }
        self.unit = if self.unit > 0.0 { self.unit } else { 1.0 };
        let sets = self
            .combinations
            .sets
            .iter()
            .map(|set| [set.no_extremes()[1] as f32; 2]);
        self.extremes = sets.map(|none| vec![none; self.trials.len()]).collect();
    }

    pub fn trial(&self, site: usize) -> Vector {
        widened(&self.trials[site * self.width..][..self.width])
    }

    pub fn receive(&mut self, component: usize, values: Values) {
        let (number, factor) = (self.combinations.components[component].set, self.unit.recip());
        let sites = self.extremes[number]
            .par_chunks_mut(self.width)
            .zip(self.trials.par_chunks(self.width));
        sites
            .enumerate()
            .with_min_len(CHUNK)
            .for_each(|(site, (extremes, trial))| {
                for (own, part) in extremes
                    .iter_mut()
                    .zip(Frame::new(&widened(trial)).reflected(&values(site)))
                {
                    let [least, largest] =
                        self.combinations.sets[number].widened([(-own[0]).into(), own[1].into()], factor * part);
                    *own = [-least as f32, largest as f32];
                }
            });
    }

    /// After each rank has received its share of the components.
    pub fn over_ranks(&mut self) {
        for (set, extremes) in self.combinations.sets.iter().zip(&mut self.extremes) {
            match set.kind {
                SetKind::AnyOf => ranks::of_columns().sum_singles(extremes.as_flattened_mut()),
                _ => ranks::of_columns().largest_singles(extremes.as_flattened_mut()),
            }
        }
    }

    /// Both are zero if the site counts in no pattern.
    pub fn of(&self, site: usize, combination: usize, space: &mut Workspace) -> Bounds {
        let (frame, mut sizes) = (Frame::new(&self.trial(site)), Vector::default());
        for (axis, size) in sizes.iter_mut().enumerate().take(self.width) {
            let of_set = |set: usize| {
                let [negated, largest] = self.extremes[set][site * self.width + axis];
                [(-negated).into(), largest.into()]
            };
            let [least, largest] = self.combinations.extremes(combination, of_set, space);
            *size = largest.max(-least).max(0.0);
        }
        let others = (0..self.width).filter(|&axis| axis != frame.first);
        let second = others
            .max_by(|&a, &b| sizes[a].total_cmp(&sizes[b]))
            .unwrap_or(frame.first);
        Bounds {
            lower: sizes[frame.first].max(sizes[second]),
            upper: norm(&sizes),
            directions: [frame.first, second].map(|axis| frame.reflected(&along(axis))),
        }
    }
}
