//! Each bar's least and largest stress over all cases, and what follows for the members.

use crate::geometry::chains::Chain;
use crate::linalg::vector::Point;
use crate::loads::matrix::Loads;
use crate::loads::patterns::combinations::{EMPTY, Extremes, Pattern};
use crate::optimise::outcome::member::{AxialPeak, Member};
use crate::parallel::simd::largest;
use crate::problem::file::actions::CaseLimit;
use crate::truss::model::TrussModel;
use crate::truss::stiffness::Stiffness;

/// A stress under this share of a case's largest is rounding.
const ROUNDING: f64 = 1e-9;

/// A size, and the first case that has it.
type Largest = (f64, usize);

/// Bars go by their places in the [`Stiffness`].
pub struct Forces {
    pub stresses: Vec<Extremes>,
    /// In tension and in compression, among the cases in which the stress is limited.
    pub limited: Vec<[Largest; 2]>,
    /// In compression, among those in which buckling is.
    pub compressed: Vec<Largest>,
    /// The stress at which each bar's member buckles.
    pub euler: Vec<f64>,
    /// For each case, its least factor against that.
    pub case_euler: Vec<f64>,
    /// For each combination, each bar's least stress.
    pub least: Vec<Vec<f64>>,
}

fn raise(own: &mut Largest, other: Largest) {
    if other.0 > own.0 || other.0 == own.0 && other.1 < own.1 {
        *own = other;
    }
}

impl Forces {
    pub fn new(model: &TrussModel, stiffness: &Stiffness) -> Self {
        let (count, mut euler) = (stiffness.bars.len(), stiffness.areas.clone());
        for member in stiffness.members() {
            let factor = model.problem.section.euler() * stiffness.young / stiffness.length_of(member).powi(2);
            member.bars.iter().for_each(|&own| euler[own] *= factor);
        }
        let first = |limit| {
            (
                0.0,
                (0..model.loads.count())
                    .find(|&case| model.loads.carries(case, limit))
                    .unwrap_or(0),
            )
        };
        Self {
            stresses: vec![EMPTY; count],
            limited: vec![[first(CaseLimit::Stress); 2]; count],
            compressed: vec![first(CaseLimit::Buckling); count],
            euler,
            case_euler: vec![f64::INFINITY; model.loads.count()],
            least: Vec::new(),
        }
    }

    /// Takes a listed case, or a combination. Those come in their order.
    pub fn receive(&mut self, loads: &Loads, case: usize, stresses: &[Extremes]) {
        let [is_limited, may_buckle] = [CaseLimit::Stress, CaseLimit::Buckling].map(|limit| loads.carries(case, limit));
        let noise = ROUNDING * largest(stresses.as_flattened());
        for (own, &[least, most]) in stresses.iter().enumerate() {
            self.stresses[own] = [self.stresses[own][0].min(least), self.stresses[own][1].max(most)];
            if is_limited {
                raise(&mut self.limited[own][0], (most, case));
                raise(&mut self.limited[own][1], (-least, case));
            }
            if -least > noise {
                self.case_euler[case] = self.case_euler[case].min(self.euler[own] / -least);
                raise(&mut self.compressed[own], (f64::from(may_buckle) * -least, case));
            }
        }
        self.least
            .extend((case >= loads.listed()).then(|| stresses.iter().map(|own| own[0]).collect()));
    }

    /// A bar's factor against Euler's load.
    pub fn factor(&self, own: usize) -> f64 {
        self.euler[own] / self.compressed[own].0
    }

    /// Each bar's largest stress over its limit, with the case.
    pub fn ratios(&self, model: &TrussModel, stiffness: &Stiffness) -> Vec<Largest> {
        let limits = model.problem.stress_limits().map(|own| own.unwrap_or(f64::INFINITY));
        let ratio = |(peaks, &bar): (&[Largest; 2], &usize)| {
            let [pull, push] = [0, 1].map(|sign| {
                (
                    f64::from(model.counted[bar]) * peaks[sign].0 / limits[sign],
                    peaks[sign].1,
                )
            });
            if push.0 > pull.0 { push } else { pull }
        };
        self.limited.iter().zip(&stiffness.bars).map(ratio).collect()
    }

    /// In tension and in compression.
    pub fn peaks(&self, model: &TrussModel, stiffness: &Stiffness) -> [AxialPeak; 2] {
        [(0, 1.0), (1, -1.0)].map(|(end, sign)| {
            let stress = |own: usize| f64::from(model.counted[stiffness.bars[own]]) * self.limited[own][end].0;
            let own = (0..self.limited.len())
                .max_by(|&a, &b| stress(a).total_cmp(&stress(b)))
                .unwrap_or(0);
            AxialPeak {
                value: stress(own),
                at: model.ground.middle(stiffness.bars[own]),
                pattern: worst_for_bar(stiffness, (own, sign), self.limited[own][end].1),
            }
        })
    }

    pub fn members(&self, model: &TrussModel, stiffness: &Stiffness) -> Vec<Member> {
        let (ratios, point) = (self.ratios(model, stiffness), |own: usize| -> Point {
            stiffness.points[stiffness.nodes[own]]
        });
        let wanted = model.problem.limits.as_ref().and_then(|own| own.keys.buckling);
        let of_member = |chain: &Chain| {
            let least =
                |figure: &dyn Fn(usize) -> f64| chain.bars.iter().map(|&own| figure(own)).fold(f64::INFINITY, f64::min);
            let (buckling, stress) = (least(&|own| self.factor(own)), -least(&|own| -ratios[own].0));
            let force = |own: usize, end: usize| self.stresses[own][end] * stiffness.areas[own];
            Member {
                bars: chain.bars.clone(),
                ends: chain.ends().map(point),
                length: stiffness.length_of(chain),
                area: least(&|own| stiffness.areas[own]),
                forces: [least(&|own| force(own, 0)), -least(&|own| -force(own, 1))],
                buckling: buckling.is_finite().then_some(buckling),
                utilisation: wanted
                    .or(model.stress_limit())
                    .map(|_| stress.max(wanted.unwrap_or(0.0) / buckling)),
            }
        };
        stiffness.members().iter().map(of_member).collect()
    }
}

/// The pattern of a case in which a bar has its largest stress of some sign.
pub fn worst_for_bar(stiffness: &Stiffness, (own, sign): (usize, f64), case: usize) -> Pattern {
    let weights = || {
        (0..stiffness.bars.len())
            .map(|other| sign * f64::from(other == own))
            .collect::<Vec<_>>()
    };
    let worst = (case >= stiffness.loads.listed())
        .then(|| stiffness.worst_pattern((stiffness.loads.group(case), &[case]), &weights()));
    worst.flatten().unwrap_or_else(|| Pattern::listed(case))
}
