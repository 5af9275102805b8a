//! The phases of the sizing, and what each round of them makes of the costs and the limits.

use super::aims::Aims;
use super::draft::Draft;
use super::lagrangian::Terms;
use crate::truss::cost::JointCost;

/// On the multipliers of a bar while members are chosen. With that of Euler's load between 1 and 2, a strut that must
/// carry its force keeps its area, and a redundant one may shrink even though it is too slender.
const STRESS_CAP: f64 = 10.0;
const EULER_CAP: f64 = 1.5;
/// In the first rounds under a limit on buckling, Euler's load only raises the cost of a slender strut, up to so many
/// times. As a limit it would thicken every strut of a web, and none would leave.
const PRICING_ROUNDS: usize = 8;
const MOST_SLENDER: f64 = 20.0;
/// Even without a joint cost, thin members are charged as for one of this share of the mean length.
const TIDYING: f64 = 0.008;

#[derive(Clone, Copy, PartialEq)]
pub enum Phase {
    /// Chooses the members, under limits that are soft and costs that favour few.
    Select,
    Move,
    /// Meets the limits.
    Settle,
}

impl Phase {
    /// The most rounds, and how many of those begin with an edit.
    pub fn lengths(self, aims: &Aims) -> [usize; 2] {
        match self {
            Self::Select if aims.buckling.is_some() => [PRICING_ROUNDS + 6; 2],
            Self::Select => [10; 2],
            Self::Move => [36; 2],
            Self::Settle => [40, 30],
        }
    }

    /// The gain under which a round's search ends.
    pub fn tolerance(self) -> f64 {
        if self == Self::Settle { 1e-9 } else { 1e-6 }
    }

    /// The power of its slenderness by which a strut costs more. It rises to 1, and is 0 once Euler's load is a limit.
    pub fn pricing(self, round: usize, aims: &Aims) -> f64 {
        let prices = self == Self::Select && aims.buckling.is_some() && round < PRICING_ROUNDS;
        f64::from(prices) * ((round + 1) as f64 / (PRICING_ROUNDS - 2) as f64).min(1.0)
    }

    /// A member's joint cost is shared among its bars, and is linear in its area within a round.
    pub fn terms(self, round: usize, draft: &Draft, aims: &Aims) -> Terms {
        let (lengths, pricing, members) = (&draft.model.lengths, self.pricing(round, aims), draft.members(&[]));
        let tidying = f64::from(self == Self::Select) * TIDYING * lengths.iter().sum::<f64>() / members.len() as f64;
        let (mut joints, mut surcharges) = (
            JointCost::new(&draft.model, &draft.areas(), tidying),
            vec![0.0; lengths.len()],
        );
        if self == Self::Settle || round == 0 {
            joints = joints.without_charge();
        }
        for member in members {
            let length: f64 = member.bars.iter().map(|&bar| lengths[bar]).sum();
            let first = &draft.bars[member.bars[0]];
            let slender = aims.euler_area(first.unbraced * lengths[member.bars[0]], first.push) / first.area;
            let surcharge = joints.slope(first.area) / length + slender.clamp(1.0, MOST_SLENDER).powf(pricing) - 1.0;
            member
                .bars
                .iter()
                .for_each(|&bar| surcharges[bar] = surcharge * lengths[bar]);
        }
        let growth = match self {
            Self::Select => 1.0,
            Self::Move => 2.0,
            Self::Settle => (round as f64 + 1.0).exp2(),
        };
        let caps = [STRESS_CAP, STRESS_CAP, f64::from(pricing == 0.0) * EULER_CAP];
        Terms {
            surcharges,
            caps: caps.map(|cap| growth * cap),
        }
    }
}
