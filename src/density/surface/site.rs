//! One cell's limited stress, from the sums over the cells around it.

use super::depth::Depths;
use crate::density::model::DensityModel;

/// Added to the variance of the depths, in cells squared, so that cells of one depth give their mean.
const LEAST_VARIANCE: f64 = 0.03;
/// A cut cell has up to 1 of surface, less this. Added to the sum of those, it fades their mean tightness out.
pub const FADING: f64 = 0.1;
/// A hollow of over 20 cells in radius needs no factor.
const GENTLE: f64 = 0.05;
/// A cell with less than about this share of material has only a share of its stress, so that it may vanish.
const FAINT: f64 = 0.03;
/// The line cannot tell the two faces of a thin member apart, and misses its bending. So the stress is at least its
/// mean plus this many deviations.
const DEVIATIONS: f64 = 0.8;
/// Material that lies less deep than the first value on average is thin. At no depth, a whole cell of it adds the second
/// to the ratio. The first pair removes stray necks.
const NECKS: [[f64; 2]; 2] = [[0.2, 3.0], [0.5, 10.0]];
/// That addition fades under this ratio. A spur carries nothing, and could otherwise not get thin on its way out.
const IDLE: f64 = 0.3;
/// Under a light load all members would be faint. As the width of a bar for the largest load falls between these, in
/// cells, the second pair takes over and keeps members two cells thick. A thick design would grow heavy by it.
const LIGHT: [f64; 2] = [0.8, 0.2];

/// A load for a bar thinner than this is scaled up to it, or the members would be too faint to recover.
const LIGHTEST: f64 = 0.12;

/// Of the depth, its square, the stress, the depth times the stress, and the squared stress.
type Means = [f64; 5];
/// The weights of the fit, alone and times each of those. Then the weights of the surface, alone and times its squared
/// tightness.
pub type Sums = [f64; 8];

pub struct Rule<'a> {
    depths: &'a Depths,
    /// As in `Stage`.
    contour: f64,
    faint: f64,
    neck: [f64; 2],
    idle: f64,
    load_scale: f64,
}

/// A stress over its limit, with its slopes.
#[derive(Clone, Copy, Default)]
pub struct Site {
    pub ratio: f64,
    pub by_sums: Sums,
    pub by_share: f64,
}

impl<'a> Rule<'a> {
    pub fn new(depths: &'a Depths, model: &DensityModel, contour: f64) -> Self {
        let bar_width = model.bar_width();
        // Weight, heat or a settlement may be a far larger load than the forces.
        let is_scaled = !model.has_weight() && !model.loads.is_self_strained() && bar_width > 0.0;
        let lack = if is_scaled {
            (LIGHTEST / bar_width).max(1.0)
        } else {
            1.0
        };
        let lightness = ((bar_width - LIGHT[0]) / (LIGHT[1] - LIGHT[0])).clamp(0.0, 1.0);
        Self {
            depths,
            contour,
            load_scale: lack.powi(model.grid.dim as i32 - 1),
            faint: FAINT.powf(contour),
            neck: [0, 1].map(|n| NECKS[0][n] + lightness * (NECKS[1][n] - NECKS[0][n])),
            idle: IDLE * (1.0 - lightness),
        }
    }

    /// The line's value further out, and its slopes by the means.
    #[inline(always)]
    fn fitted(&self, [depth, square, stress, product, _]: Means) -> (f64, Means) {
        let variance = square - depth * depth + LEAST_VARIANCE;
        let (rise, [way, turn]) = ((product - depth * stress) / variance, self.depths.outward(depth));
        let lever = self.contour * way / variance;
        let by_depth = lever * (stress - 2.0 * depth * rise) - self.contour * turn * rise;
        let value = stress - self.contour * way * rise;
        (value, [by_depth, lever * rise, 1.0 + lever * depth, -lever, 0.0])
    }

    /// Likewise the mean with its deviations.
    #[inline(always)]
    fn spread(&self, [_, _, stress, _, square]: Means) -> (f64, Means) {
        // An even stress keeps a little deviation, so that the root has a slope.
        let (kept, reach) = (0.9999 * stress, self.contour * DEVIATIONS);
        let deviation = (square - kept * stress).max(f64::MIN_POSITIVE).sqrt();
        let [by_stress, by_square] = [1.0 - reach * kept / deviation, 0.5 * reach / deviation];
        (stress + reach * deviation, [0.0, 0.0, by_stress, 0.0, by_square])
    }

    /// The factor for a tight shape, and its slopes by the last two sums.
    #[inline(always)]
    fn concentration(&self, sums: &Sums) -> (f64, [f64; 2]) {
        let weight = sums[6] + FADING;
        let square = sums[7] / weight;
        let root = (square + GENTLE * GENTLE).sqrt();
        let slope = 0.5 * self.contour / (root * weight);
        (1.0 + self.contour * (root - GENTLE), [-slope * square, slope])
    }

    #[inline(always)]
    pub fn at(&self, sums: &Sums, share: f64) -> Site {
        let unit = sums[0].recip();
        let means = [
            unit * sums[1],
            unit * sums[2],
            unit * sums[3],
            unit * sums[4],
            unit * sums[5],
        ];
        let (fitted, spread, (factor, [g, h])) = (self.fitted(means), self.spread(means), self.concentration(sums));
        let (stress, [b, c, d, e, f]) = if fitted.0 > spread.0 { fitted } else { spread };
        // In a grey design the relaxation is the root of the density.
        let filled = share * (1.0 - self.faint) + self.faint;
        let relaxation = self.load_scale * (share / filled).sqrt();
        let (relaxed, per) = (stress * relaxation, unit * factor * relaxation);
        let (lack, gain) = ((1.0 - means[0] / self.neck[0]).max(0.0), self.contour * self.neck[1]);
        let is_idle = means[2] < self.idle;
        let by_stress = if is_idle { gain / self.idle } else { 0.0 };
        let gain = if is_idle { by_stress * means[2] } else { gain };
        let b = per * b - 2.0 * unit * share * gain * lack / self.neck[0];
        let [c, d, e, f] = [
            per * c,
            per * d + unit * share * by_stress * lack * lack,
            per * e,
            per * f,
        ];
        let a = -(b * means[0] + c * means[1] + d * means[2] + e * means[3] + f * means[4]);
        Site {
            ratio: relaxed * factor + share * gain * lack * lack,
            by_sums: [a, b, c, d, e, f, g * relaxed, h * relaxed],
            by_share: 0.5 * relaxed * factor * self.faint / (share * filled) + gain * lack * lack,
        }
    }
}
