//! Member adding between the steps. The slope of a step's objective by any bar follows from its pairs of solutions and
//! adjoints, so those price the candidates, whatever the objective and the limits are.

use crate::error::Result;
use crate::solver::arrays::{SaveArray, SavedArrays};
use crate::truss::analysis::slopes::Gradient;
use crate::truss::ground::pricing::{Field, Gain, Pricing};
use crate::truss::model::TrussModel;
use crate::truss::stiffness::Stiffness;

/// The least variable under member adding. From much less, a path through an empty region would never grow.
pub const FLOOR: f64 = 1e-4;
/// More pairs price no better, and each takes as long as the first.
const MOST_PAIRS: usize = 64;
/// The bars that a node may ask for at a time.
const PER_NODE: usize = 2;
/// A candidate must gain this many times what the bars in use do.
const WANTED: f64 = 1.002;
/// An added bar leaves again if it is thin, and gains less than this share.
const UNWANTED: f64 = 0.8;
/// A new bar's share of the thickest one at the weaker of its ends. A bar under that is thin.
const FIRST_SHARE: f64 = 0.01;

pub type BarVariable = ([usize; 2], f64);

/// The pairs of some recent steps.
#[derive(Default)]
pub struct Trace {
    pub is_recording: bool,
    /// Each call of the mechanics gains 1 over the whole volume, with the bars in use.
    calls: usize,
    fields: Vec<Field>,
    /// Those of the present call.
    unweighed: Vec<Field>,
}

impl Trace {
    pub fn add(&mut self, stiffness: &Stiffness, pair: [&[f64]; 2]) {
        let is_wanted = self.is_recording && self.fields.len() < 2 * MOST_PAIRS;
        self.unweighed
            .extend(pair.into_iter().filter(|_| is_wanted).map(|u| stiffness.field(u)));
    }

    /// Ends a call. Its `sums` tell what its pairs gain.
    pub fn weigh(&mut self, sums: &Gradient) {
        let gain = crate::parallel::simd::dot(&sums.contraction, &sums.stiffness.areas) / sums.stiffness.young;
        let mut fields = std::mem::take(&mut self.unweighed);
        if gain > 0.0 && !fields.is_empty() {
            fields.iter_mut().step_by(2).flatten().for_each(|value| *value /= gain);
            self.fields.extend(fields);
            self.calls += 1;
        }
    }

    /// Each number as two words, so that a run resumes to the same bits.
    pub fn save(&self, save: &mut SaveArray) -> std::io::Result<()> {
        if self.calls > 0 {
            save.whole(&[self.calls as f32])?;
        }
        self.fields
            .iter()
            .try_for_each(|field| save.whole(bytemuck::cast_slice(field)))
    }

    pub fn restore(&mut self, model: &TrussModel, arrays: &mut SavedArrays) {
        let calls = arrays
            .next()
            .and_then(|own| own.values().first().copied())
            .unwrap_or(0.0);
        let fields: Vec<Field> = arrays.map(|own| bytemuck::pod_collect_to_vec(&own.values())).collect();
        if fields.len().is_multiple_of(2)
            && fields
                .iter()
                .all(|own| own.len() == model.layout.len() * model.ground.dim)
        {
            (self.calls, self.fields) = (calls as usize, fields);
        }
    }

    /// The next bars with their variables, if any step has been recorded.
    pub fn next_bars(&mut self, model: &TrussModel, design: &[f64]) -> Result<Option<Vec<BarVariable>>> {
        let Some(first) = model.first_bars.as_ref().filter(|_| self.calls > 0) else {
            return Ok(None);
        };
        let (joint, ends) = (model.problem.joint_cost_of_bars(), &model.ground.ends);
        let mean =
            self.calls as f64 / (model.initial_area * (model.volume_of(design) + joint * design.iter().sum::<f64>()));
        let pricing = Pricing {
            fields: &self.fields,
            gain: Gain::Mutual,
            cost: &|length| 1.0 + joint / length,
            least: WANTED * mean,
            most: PER_NODE,
        };
        let (wanted, gains) = (
            pricing.of_all(&model.candidates, ends)?.wanted,
            pricing.of_bars(&model.candidates, ends),
        );
        let thickest = model.ground.thickest(design);

        let thin = |[a, b]: [usize; 2]| FIRST_SHARE * thickest[a].min(thickest[b]);

        let stays = |&bar: &usize| {
            gains[bar] > UNWANTED * mean
                || design[bar] > thin(ends[bar]).max(2.0 * FLOOR)
                || first.binary_search(&ends[bar]).is_ok()
        };
        let kept = (0..ends.len()).filter(stays).map(|bar| (ends[bar], design[bar]));
        let mut bars: Vec<_> = kept
            .chain(wanted.into_iter().map(|ends| (ends, thin(ends).max(FLOOR))))
            .collect();
        bars.sort_by_key(|bar| bar.0);
        (self.calls, self.fields) = (0, Vec::new());
        Ok(Some(bars))
    }
}
