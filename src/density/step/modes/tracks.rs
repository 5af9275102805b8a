//! The few cases whose buckling the steps follow, and the modes that each step starts from.
//!
//! A track is one case with its lowest modes. Its adjoint tells what those modes come to in every other case, and it
//! moves to the case that they threaten most. Now and then the track of least use starts afresh on another case. So a
//! step takes the same few solves however many cases there are.

use crate::density::evaluate::images::Images;
use crate::density::model::DensityModel;
use crate::fem::zones::is_symmetric;
use crate::geometry::band::Band;
use crate::geometry::grid::Grid;
use crate::loads::patterns::combinations::{Combinations, Pattern};
use crate::optimise::limits::draw::systematic;
use crate::optimise::outcome::stability::Stability;
use crate::problem::file::actions::CaseLimit;
use crate::solver::arrays::{SaveArray, SavedArrays};
use crate::solver::multigrid::cuts::Cuts;
use crate::solver::multigrid::field::Field;
use std::sync::Arc;

/// Steps between two fresh starts.
const EXPLORE_EVERY: usize = 4;
/// A track moves for this gain.
const WORTH_A_MOVE: f64 = 1.002;
/// One is of little use if another's modes come to this share of its own in its case.
const EXPLAINED: f64 = 0.97;
/// A track has its turn as if it had this much more weight beside the worst, since its modes may rise unseen.
const LEAST_WEIGHT: f64 = 0.05;
/// A case that a track has left is drawn again by this power of its last ratio.
const RECALL_POWER: i32 = 10;

#[derive(Default)]
pub struct Track {
    pub pattern: Pattern,
    /// Its largest μ in the last step.
    pub value: f32,
    /// Whether an exact check has found its worst mode here, so that the next search must be thorough.
    pub is_due: bool,
    /// The steps since it was last improved, and since it last took a mode from a random start.
    pub waited: usize,
    pub unrefreshed: usize,
    /// The case's solution and its adjoint, once there are any.
    pub solutions: Vec<Field>,
    pub modes: Vec<Field>,
}

#[derive(Default)]
pub struct Tracks {
    pub buckling: Vec<Track>,
    /// Its case means nothing.
    pub vibration: Track,
    /// Each listed case's largest μ when a track was last on it.
    known: Vec<f32>,
    /// Each case's share of the variety of all. It is zero for one that cannot be the first to buckle.
    variety: Vec<f64>,
    combinations: Arc<Combinations>,
    /// Those of them whose buckling counts.
    carrying: Vec<usize>,
}

impl Track {
    fn on(pattern: Pattern) -> Self {
        Self {
            pattern,
            ..Self::default()
        }
    }

    pub fn fields(&mut self) -> impl Iterator<Item = &mut Field> {
        self.solutions.iter_mut().chain(&mut self.modes)
    }
}

impl Tracks {
    /// The buckling of a free body is not analysed, and a case buckles no sooner than its mirror image or a larger multiple.
    pub fn new(model: &DensityModel) -> Self {
        let is_mirrored =
            |axis: usize| model.transforms.mirror[axis] && is_symmetric(model.grid.cells, &model.zones, axis);
        let (sources, loads) = (Images::across(model, is_mirrored).positive_multiples(), &model.loads);
        let mut variety = vec![0.0; loads.listed()];
        for (case, novelty) in loads.novelties().iter().enumerate().filter(|own| !loads.is_free(own.0)) {
            variety[sources[case].0] += novelty.max(1e-6);
        }
        Self {
            known: vec![0.0; variety.len()],
            variety,
            combinations: loads.combinations.clone(),
            carrying: loads
                .combinations
                .carrying(CaseLimit::Buckling)
                .filter(|own| !loads.is_free(loads.listed() + own))
                .collect(),
            ..Self::default()
        }
    }

    /// Moves those that a step is to improve to the front, and returns how many they are. The worst is one of them.
    /// Each of the others has its turn as often as its weight in a norm of this `power` asks.
    pub fn choose(&mut self, most: usize, power: f64) -> usize {
        let top = self
            .buckling
            .iter()
            .fold(f32::MIN_POSITIVE, |top, track| track.value.max(top));
        for track in &mut self.buckling {
            track.waited += 1;
            track.unrefreshed += 1;
        }
        let urgency = |track: &Track| match track.is_due || track.modes.is_empty() || track.value == top {
            true => f64::INFINITY,
            false => track.waited as f64 * (f64::from(track.value / top).powf(power) + LEAST_WEIGHT),
        };
        self.buckling.sort_by(|a, b| urgency(b).total_cmp(&urgency(a)));
        let urgent = self
            .buckling
            .iter()
            .filter(|track| urgency(track).is_infinite())
            .count();
        most.max(urgent).min(self.buckling.len())
    }

    /// The largest μ of all but the first so many.
    pub fn largest_after(&self, count: usize) -> f64 {
        self.buckling[count..]
            .iter()
            .fold(0.0, |top, track| f64::from(track.value).max(top))
    }

    /// With the worst first.
    pub fn patterns(&self) -> Vec<Pattern> {
        let mut tracks: Vec<&Track> = self.buckling.iter().collect();
        tracks.sort_by(|a, b| b.value.total_cmp(&a.value));
        tracks.into_iter().map(|track| track.pattern.clone()).collect()
    }

    fn is_followed(&self, pattern: &Pattern) -> bool {
        self.buckling.iter().any(|track| track.pattern == *pattern)
    }

    fn all(&mut self) -> impl Iterator<Item = &mut Track> {
        [&mut self.vibration].into_iter().chain(&mut self.buckling)
    }

    /// Spreads at most so many over the cases, unless there are some.
    pub fn start(&mut self, count: usize, seed: u64) {
        if self.buckling.is_empty() {
            let most = if self.carrying.is_empty() {
                count
            } else {
                count.saturating_sub(self.carrying.len().max(count / 2))
            };
            let listed = systematic(&self.variety, most, seed, 0);
            let patterns = self.combinations.starts(&self.carrying, count - listed.len(), seed);
            let drawn = listed.into_iter().map(|own| Pattern::listed(own.0)).chain(patterns);
            // They take their fresh modes in turn.
            self.buckling = drawn
                .zip(0..)
                .map(|(drawn, unrefreshed)| Track {
                    unrefreshed,
                    ..Track::on(drawn)
                })
                .collect();
        }
    }

    /// Follows the solver to other cells, so that a checkpoint needs no older ones. Another grid starts afresh.
    pub fn move_to(&mut self, grid: &Grid, solved: &Band, cuts: Option<&Cuts>) {
        let (mut lattice, is_own) = (None, |field: &Field| {
            field.lattice.frame.on_grid(field.lattice.frame.nodes) == grid.nodes()
        });
        for track in self.all() {
            track.solutions.retain(is_own);
            track.modes.retain(is_own);
            for field in track.fields() {
                let whole = Cuts::none(field.lattice.frame.axes);
                field.move_to(lattice.get_or_insert_with(|| cuts.unwrap_or(&whole).finest_lattice(grid, solved)));
            }
        }
    }

    /// Turns to what an exact check has found.
    pub fn attend_to(&mut self, exact: &Stability) {
        self.vibration.is_due = true;
        let Some(pattern) = exact.buckled_pattern() else { return };
        let rank = |track: &&mut Track| (track.pattern != *pattern, track.is_due, track.value.to_bits());
        if let Some(track) = self.buckling.iter_mut().min_by_key(rank) {
            if track.pattern != *pattern {
                *track = Track::on(pattern.clone());
            }
            track.is_due = true;
        }
    }

    /// After a step. For each track that had its turn, `bounds` has the μ that its modes reach under every column.
    pub fn follow(&mut self, bounds: &[Vec<f64>], seed: u64, step: usize) {
        for track in self
            .buckling
            .iter()
            .filter(|track| track.pattern.case < self.variety.len())
        {
            self.known[track.pattern.case] = track.value;
        }
        let leaving = step
            .is_multiple_of(EXPLORE_EVERY)
            .then(|| self.least_useful(bounds))
            .flatten();
        for (number, bounds) in bounds.iter().enumerate() {
            let (of_cases, influence) = bounds.split_at(self.variety.len());
            let taken: Vec<usize> = self.buckling.iter().map(|track| track.pattern.case).collect();
            let free = (0..of_cases.len()).filter(|&case| self.variety[case] > 0.0 && !taken.contains(&case));
            let listed = free
                .max_by(|&a, &b| bounds[a].total_cmp(&bounds[b]))
                .map(Pattern::listed);
            let patterns = self
                .carrying
                .iter()
                .map(|&own| self.combinations.worst_for(own, influence));
            let value = |pattern: &Pattern| pattern.sum(|column| bounds[column]);
            let best = patterns
                .filter(|own| !self.is_followed(own))
                .chain(listed)
                .max_by(|a, b| value(a).total_cmp(&value(b)));
            let own = &mut self.buckling[number].pattern;
            if let Some(best) = best.filter(|best| value(best) > WORTH_A_MOVE * value(own).abs()) {
                *own = best;
            }
        }
        if let Some((number, pattern)) = leaving.and_then(|number| Some((number, self.next_pattern(seed, step)?))) {
            self.buckling[number] = Track::on(pattern);
        }
    }

    /// The combinations and the listed cases take turns.
    fn next_pattern(&self, seed: u64, step: usize) -> Option<Pattern> {
        let turn = step / EXPLORE_EVERY;
        let explored = self
            .carrying
            .iter()
            .cycle()
            .nth(turn / 2)
            .map(|&own| self.combinations.explored(own, seed, step));
        let mut both = [
            self.next_case(seed, step).map(Pattern::listed),
            explored.filter(|own| !self.is_followed(own)),
        ];
        both.rotate_left(turn % 2);
        both.into_iter().flatten().next()
    }

    /// None if there is only one, which must not leave the worst case that it knows.
    fn least_useful(&self, bounds: &[Vec<f64>]) -> Option<usize> {
        let usefulness = |number: usize| {
            let own = &self.buckling[number];
            let mut worse = self
                .buckling
                .iter()
                .zip(bounds)
                .filter(|other| other.0.value > own.value);
            let is_explained =
                worse.any(|(_, bounds)| own.pattern.sum(|column| bounds[column]) >= EXPLAINED * f64::from(own.value));
            own.value * if is_explained { 0.5 } else { 1.0 }
        };
        (0..self.buckling.len())
            .filter(|_| self.buckling.len() > 1)
            .min_by(|&a, &b| usefulness(a).total_cmp(&usefulness(b)))
    }

    /// Half of the draws go to any case, and half to those that were near the worst.
    fn next_case(&self, seed: u64, step: usize) -> Option<usize> {
        let top = self
            .buckling
            .iter()
            .fold(f32::MIN_POSITIVE, |top, track| track.value.max(top));
        let recalled = self
            .known
            .iter()
            .map(|&known| f64::from(known / top).min(1.0).powi(RECALL_POWER));
        let mut halves = [self.variety.clone(), recalled.collect()];
        for half in &mut halves {
            let listed = self
                .buckling
                .iter()
                .map(|track| track.pattern.case)
                .filter(|&case| case < self.variety.len());
            listed.for_each(|case| half[case] = 0.0);
        }
        let [any, near] = halves.each_ref().map(|half| half.iter().sum::<f64>());
        let importance = halves[0]
            .iter()
            .zip(&halves[1])
            .map(|(a, b)| a / any.max(f64::MIN_POSITIVE) + b / near.max(1.0));
        Some(
            systematic(&importance.collect::<Vec<_>>(), 1, seed, step / EXPLORE_EVERY)
                .first()?
                .0,
        )
    }

    /// The number of tracks and what is known of the cases. Then for each track its figures, the bits of its
    /// factors if there are combinations, and its fields with their axes.
    pub fn save_arrays(&mut self, save: &mut SaveArray) -> std::io::Result<()> {
        save.whole(&[&[self.buckling.len() as f32][..], &self.known].concat())?;
        let has_factors = self.combinations.count() > 0;
        for track in self.all() {
            let [case, solutions, modes] =
                [track.pattern.case, track.solutions.len(), track.modes.len()].map(|own| own as f32);
            let [waited, unrefreshed] = [track.waited, track.unrefreshed].map(|steps| steps as f32);
            save.whole(&[
                case,
                track.value,
                track.is_due.into(),
                waited,
                unrefreshed,
                solutions,
                modes,
            ])?;
            if has_factors {
                save.whole(bytemuck::cast_slice(&track.pattern.bits()))?;
            }
            for field in track.fields() {
                save.whole(&field.lattice.frame.axes.map(|axis| axis as f32))?;
                field.save(save)?;
            }
        }
        Ok(())
    }

    /// The fields are those of the `solved` cells. None if the arrays do not fit.
    pub fn restored(&self, grid: &Grid, solved: &Band, cuts: Option<&Cuts>, arrays: &mut SavedArrays) -> Option<Self> {
        let field = |arrays: &mut SavedArrays| {
            let whole = Cuts::none(
                <[f32; 3]>::try_from(arrays.next()?.values())
                    .ok()?
                    .map(|axis| axis as usize),
            );
            let cuts = cuts.filter(|cuts| cuts.axes == whole.axes).unwrap_or(&whole);
            Field::restored(&cuts.finest_lattice(grid, solved), arrays.next()?)
        };
        let first = arrays.next()?.values();
        let (&count, known) = first.split_first()?;
        let mut track = || {
            let [case, value, is_due, waited, unrefreshed, solutions, modes] =
                arrays.next()?.values().try_into().ok()?;
            let pattern = match self.combinations.count() {
                0 => Pattern::listed(case as usize),
                _ => Pattern::from_bits(case as usize, &bytemuck::pod_collect_to_vec(&arrays.next()?.values())),
            };
            let mut fields = |count: f32| (0..count as usize).map(|_| field(arrays)).collect::<Option<Vec<_>>>();
            Some(Track {
                pattern,
                value,
                is_due: is_due > 0.0,
                waited: waited as usize,
                unrefreshed: unrefreshed as usize,
                solutions: fields(solutions)?,
                modes: fields(modes)?,
            })
        };
        Some(Self {
            vibration: track()?,
            buckling: (0..count as usize).map(|_| track()).collect::<Option<_>>()?,
            known: known.to_vec(),
            variety: self.variety.clone(),
            combinations: self.combinations.clone(),
            carrying: self.carrying.clone(),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::solver::multigrid::levels::{finest, frames, quickest_axes};

    /// At a power of 1 their weights beside the worst are 0.55, 0.25 and 0.05, with the least one.
    #[test]
    fn the_worst_track_has_every_turn_and_the_others_share_the_rest_by_weight() {
        let grid = Grid {
            dim: 2,
            cells: [2, 2, 1],
            spacing: [1.0; 3],
            origin: [0.0; 3],
        };
        let lattice = Arc::new(finest(
            &Band::whole(grid.cells),
            frames(&grid, quickest_axes(&grid))[0].0,
        ));
        let track = |(case, value)| Track {
            value,
            modes: vec![Field::zeros(&lattice)],
            ..Track::on(Pattern::listed(case))
        };
        let (mut tracks, mut turns) = (Tracks::default(), [0.0; 4]);
        tracks.buckling = [0.2, 1.0, 0.0, 0.5].into_iter().enumerate().map(track).collect();
        for _ in 0..1000 {
            assert_eq!(tracks.choose(2, 1.0), 2);
            for track in &mut tracks.buckling[..2] {
                (turns[track.pattern.case], track.waited) = (turns[track.pattern.case] + 1e-3, 0);
            }
        }
        let misses = turns
            .iter()
            .zip([0.25 / 0.85, 1.0, 0.05 / 0.85, 0.55 / 0.85])
            .map(|(own, share): (&f64, f64)| (own - share).abs());
        assert!(misses.fold(0.0, f64::max) < 0.1 && turns[2] > 0.04, "{turns:?}");
        tracks.buckling.iter_mut().for_each(|track| track.is_due = true);
        assert_eq!(tracks.choose(2, 1.0), 4);
    }
}
