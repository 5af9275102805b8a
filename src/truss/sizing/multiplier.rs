//! One constraint g ≤ 0 in an augmented Lagrangian, with a penalty parameter of its own.

pub const FIRST_MU: f64 = 20.0;
/// μ grows by this factor in a round that leaves over half of a violation, up to so much.
const GROWTH: f64 = 3.0;
const MOST_MU: f64 = 1e6;
/// A violation under this is as good as none.
pub const MET: f64 = 2e-5;
/// A constraint without a multiplier is dropped after so many rounds in which it was not the worst of its kind.
const MOST_IDLE: usize = 2;

#[derive(Clone)]
pub struct Multiplier {
    pub value: f64,
    /// It is zero for a term that is simply minimised, with the multiplier as its weight.
    pub mu: f64,
    violation: f64,
    pub idle: usize,
}

impl Default for Multiplier {
    fn default() -> Self {
        Self {
            value: 0.0,
            mu: FIRST_MU,
            violation: f64::INFINITY,
            idle: 0,
        }
    }
}

impl Multiplier {
    pub fn weight(value: f64) -> Self {
        Self {
            value,
            mu: 0.0,
            ..Self::default()
        }
    }

    /// For a constraint that a `share` of the volume decides.
    pub fn of_share(share: f64) -> Self {
        Self {
            mu: share * FIRST_MU,
            ..Self::default()
        }
    }

    /// What it adds to the Lagrangian, and the slope of that, which is at most `cap`.
    #[inline]
    pub fn penalty(&self, g: f64, cap: f64) -> [f64; 2] {
        if self.mu == 0.0 {
            return [self.value * g, self.value];
        }
        let free = self.value + self.mu * g;
        let slope = free.clamp(0.0, cap);
        [
            (slope * (2.0 * free - slope) - self.value.powi(2)) / (2.0 * self.mu),
            slope,
        ]
    }

    pub fn update(&mut self, g: f64, cap: f64) {
        self.value = self.penalty(g, cap)[1];
        if g > MET && g > 0.5 * self.violation && self.value < cap {
            self.mu = (GROWTH * self.mu).min(MOST_MU);
        }
        (self.violation, self.idle) = (g.abs(), self.idle + 1);
    }

    pub fn is_needed(&self) -> bool {
        self.value > 0.0 || self.idle <= MOST_IDLE
    }
}
