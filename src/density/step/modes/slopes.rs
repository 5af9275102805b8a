//! A norm of some eigenvalues, and the slopes of its logarithm.

use crate::parallel::simd::axpy;
use crate::solver::modes::energies::Energies;

/// Modes of less weight than this add nothing to a slope.
pub const NEGLIGIBLE: f64 = 1e-6;

#[derive(Default)]
pub struct NormSlopes {
    /// Zero if no eigenvalue is positive.
    pub largest: f64,
    /// Of each eigenvalue over that, to the power of the norm.
    pub sum: f64,
    /// For each solved cell: by its modulus, and by its weight in the form.
    pub by_modulus: Vec<f64>,
    pub by_weight: Vec<f64>,
    /// By the mass at each node, if a load acts on that.
    pub by_mass: Vec<f64>,
}

impl NormSlopes {
    /// Of one mode, as far as its energies go, for a form with this `unit`.
    pub fn of_mode(energies: Energies, unit: f64) -> Self {
        if energies.form <= 0.0 {
            return Self::default();
        }
        let over = |values: Vec<f64>, total: f64| values.into_iter().map(|value| value / total).collect();
        Self {
            largest: unit * energies.quotient(),
            sum: 1.0,
            by_modulus: over(energies.elastic, -energies.stiffness),
            by_weight: over(energies.of_form, energies.form),
            by_mass: Vec::new(),
        }
    }

    /// The share that an eigenvalue has in the slopes.
    pub fn weight(&self, value: f64, power: f64) -> f64 {
        if value > 0.0 {
            (value / self.largest).powf(power) / self.sum
        } else {
            0.0
        }
    }

    /// Those of the norm of both.
    pub fn joined(self, other: Self, power: f64) -> Self {
        let (mut top, other) = if self.largest >= other.largest {
            (self, other)
        } else {
            (other, self)
        };
        let added = other.sum * top.sum * top.weight(other.largest, power);
        top.sum += added;
        if added > NEGLIGIBLE * top.sum {
            let share = added / top.sum;
            let pairs = [
                (&mut top.by_modulus, other.by_modulus),
                (&mut top.by_weight, other.by_weight),
                (&mut top.by_mass, other.by_mass),
            ];
            for (to, from) in pairs {
                to.iter_mut().for_each(|slope| *slope *= 1.0 - share);
                axpy(to, share, &from);
            }
        }
        top
    }

    pub fn norm(&self, power: f64) -> f64 {
        self.largest * self.sum.powf(power.recip())
    }
}
