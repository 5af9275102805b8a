//! The stress on the part's surface as the steps see it, from the stresses at the centres of the cells around.
//!
//! A cut cell's own stress is off by up to 20%. So the stresses nearby are fitted by a line in the depth under the
//! surface, which is followed outward. A fit misses the peak in a hollow, so there a factor rises with its tightness.

mod depth;
mod site;
mod tightness;

use super::model::cells::DesignCells;
use crate::fem::stress::Governing;
use crate::parallel::chunks::{for_each_chunk, tabulate};
use depth::Depths;
use site::{FADING, Rule, Sums};
use tightness::Tightness;

pub struct SurfaceFit {
    /// How much of each cell is material whose stress counts.
    shares: Vec<f64>,
    depths: Depths,
    tightness: Tightness,
    stresses: Vec<f64>,
    sums: Vec<Sums>,
    /// As in `Stage`.
    contour: f64,
}

/// A gradient by each of the fit's inputs.
pub struct FitSlopes {
    /// By their logarithms.
    pub stresses: Vec<f64>,
    pub shares: Vec<f64>,
    pub field: Vec<f64>,
}

/// How much surface a cell of this share holds, and the slope of that.
#[inline(always)]
fn surface(share: f64) -> [f64; 2] {
    let weight = 4.0 * share * (1.0 - share) - FADING;
    if weight > 0.0 {
        [weight, 4.0 - 8.0 * share]
    } else {
        [0.0; 2]
    }
}

impl SurfaceFit {
    /// `field` is the design before its projection, and `stresses` are those that solid material would have.
    pub fn new(cells: &DesignCells, field: &[f64], shares: Vec<f64>, stresses: &[Governing], contour: f64) -> Self {
        let depths = Depths::new(cells, field);
        let tightness = Tightness::new(cells, field, |place| contour * surface(shares[place])[0] > 0.0);
        let stresses: Vec<f64> = stresses.iter().map(|stress| stress.value.into()).collect();
        let mut sums = vec![Sums::default(); shares.len()];
        tabulate(&mut sums, |place| {
            let (depth, stress, cut) = (depths.at(place), stresses[place], surface(shares[place])[0]);
            let weight = if stress > 0.0 { shares[place] } else { 0.0 };
            let (deep, tight) = (weight * depth, cut * tightness.squares[place]);
            [
                weight,
                deep,
                deep * depth,
                weight * stress,
                deep * stress,
                weight * stress * stress,
                cut,
                tight,
            ]
        });
        let neighbours = cells.material_neighbours();
        neighbours.blur(&mut sums, 0..neighbours.dim);
        Self {
            shares,
            depths,
            tightness,
            stresses,
            sums,
            contour,
        }
    }

    fn counts(&self, place: usize) -> bool {
        self.stresses[place] > 0.0 && self.shares[place] > 1e-6
    }

    /// Each keeps the case of its own cell.
    pub fn write(&self, cells: &DesignCells, to: &mut [Governing]) {
        let rule = Rule::new(&self.depths, &cells.model, self.contour);
        for_each_chunk(to, |places, to| {
            for (place, to) in places.zip(to) {
                let ratio = self
                    .counts(place)
                    .then(|| rule.at(&self.sums[place], self.shares[place]).ratio);
                *to = Governing::new(ratio.unwrap_or(0.0), to.case as usize);
            }
        });
    }

    /// From the `slopes` by the logarithms of what was written.
    pub fn pull_back(self, cells: &DesignCells, field: &[f64], slopes: &[f64]) -> FitSlopes {
        let (rule, count) = (Rule::new(&self.depths, &cells.model, self.contour), slopes.len());
        let (mut by_sums, mut shares) = (vec![Sums::default(); count], vec![0.0; count]);
        // Few constraints bind.
        for place in (0..count).filter(|&place| slopes[place] != 0.0 && self.counts(place)) {
            let site = rule.at(&self.sums[place], self.shares[place]);
            let by_ratio = slopes[place] / site.ratio;
            (by_sums[place], shares[place]) = (site.by_sums.map(|slope| by_ratio * slope), by_ratio * site.by_share);
        }
        let neighbours = cells.material_neighbours();
        neighbours.blur(&mut by_sums, (0..neighbours.dim).rev());
        let [mut stresses, mut depths, mut squares] = [0; 3].map(|_| vec![0.0; count]);
        for (place, &[a, b, c, d, e, f, g, h]) in by_sums.iter().enumerate() {
            let (share, depth, stress) = (self.shares[place], self.depths.at(place), self.stresses[place]);
            let [cut, more_cut] = surface(share);
            shares[place] += more_cut * (g + h * self.tightness.squares[place]);
            squares[place] = cut * h;
            if stress > 0.0 {
                shares[place] += a + depth * (b + depth * c) + stress * (d + depth * e + stress * f);
                stresses[place] = share * stress * (d + depth * e + 2.0 * stress * f);
                depths[place] = share * (b + 2.0 * depth * c + stress * e);
            }
        }
        let mut field = self.tightness.pull_back(cells, field, &squares);
        self.depths.add_pulled_back(&depths, &mut field);
        FitSlopes {
            stresses,
            shares,
            field,
        }
    }
}
