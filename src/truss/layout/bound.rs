//! Lower bounds on the compliance and on the volume of every truss that the ground structure allows.
//!
//! For any displacements U the compliance is at least 2 Σ f·u - Σ uᵀKu. The second term is largest with all the volume
//! in the bar of the highest energy density w, and the best multiple of U then gives (Σ f·u)² / (V · max w).

use super::adding::MemberAdding;
use super::cone::{Cone, MOST_LOADS};
use super::program::Program;
use crate::error::Result;
use crate::linalg::columns::Columns;
use crate::loads::patterns::combinations::Pattern;
use crate::loads::sampling::estimator::Estimator;
use crate::optimise::outcome::history::RunRecord;
use crate::parallel::pool::check_interrupt;
use crate::parallel::simd::largest;
use crate::truss::ground::pricing::{Field, Gain, Priced, Pricing};
use crate::truss::model::TrussModel;
use crate::truss::stiffness::Stiffness;

/// The gap at which a better bound is not worth more solves.
const CLOSE: f64 = 4e-4;
/// The area, over the initial one, that keeps every bar in play.
const FLOOR: f64 = 1e-5;
/// Bolder than the steps of a run, since these are exact and the problem is convex.
const EXPONENT: f64 = 0.85;
/// The area, over the initial one, that is added to every bar at the start. Under member adding it is the floor too,
/// since thinner bars would let the nodes of empty regions move too freely for the candidates between them.
const TRACE: f64 = 0.01;
/// A new bar's share of the thickest one at the weaker of its ends.
const FIRST_SHARE: f64 = 0.05;
/// Over the number of a step, its weight in the mean.
const MEAN_WEIGHT: f64 = 10.0;
/// Under member adding, all candidates are visited once in so many steps, of at least so many.
const PRICE_EVERY: usize = 10;
const LEAST_STEPS: usize = 60;
/// A program's time goes as its unknowns times the square of its loads, to the power of 1.5. Up to the first of these
/// it takes about a second. The second is for one that has every case, whose bound is the optimum.
const PROGRAM_SIZES: [usize; 2] = [8_000, 50_000];
/// After so many operations a program's bound is taken as it stands.
const MOST_OPERATIONS: f64 = 3e11;

fn most_loads(model: &TrussModel, size: usize) -> usize {
    (size / (model.ground.nodes.len() * model.ground.dim))
        .isqrt()
        .min(MOST_LOADS)
}

/// A program without a joint cost, from the bars that a design uses.
fn solved(model: &TrussModel, areas: &[f64], cone: Cone, columns: &[Vec<f64>]) -> Result<Option<MemberAdding>> {
    let thick = 1e-3 * largest(areas);
    let is_kept = |&bar: &usize| {
        areas[bar] > thick
            || model
                .first_bars
                .as_ref()
                .is_none_or(|first| first.binary_search(&model.ground.ends[bar]).is_ok())
    };
    let start = model.on_bars(
        (0..areas.len())
            .filter(is_kept)
            .map(|bar| model.ground.ends[bar])
            .collect(),
    );
    let operations = if columns.len() == 1 {
        f64::INFINITY
    } else {
        MOST_OPERATIONS
    };
    Program::new(model, cone, columns, Box::new(|_| 1.0))
        .map(|program| MemberAdding::new(&start, program).finished(operations))
        .transpose()
}

/// Exact steps on a design, and the running mean of their displacements. A bar whose energy exceeds the others' grows until
/// it no longer does, so that mean strains the candidates more evenly than any one step does.
struct Search {
    model: TrussModel,
    areas: Vec<f64>,
    stiffness: Option<Stiffness>,
    mean: Vec<Field>,
    /// Of the loads on that mean.
    work: f64,
}

fn pricing<'a>(model: &TrussModel, fields: &'a [Field], work: f64, most: usize) -> Pricing<'a> {
    Pricing {
        fields,
        gain: Gain::Energy,
        cost: &|_| 1.0,
        least: work / (model.problem.young * model.volume),
        most,
    }
}

impl Search {
    /// Returns the compliance before it, and the bound of its own displacements on the bars that take part.
    fn step(&mut self, columns: &dyn Columns, weight: f64) -> Result<[f64; 2]> {
        let model = &self.model;
        let known = self
            .stiffness
            .take()
            .map_or_else(|| Stiffness::new(model.system(), (0..self.areas.len()).collect()), Ok)?;
        let stiffness = self.stiffness.insert(known);
        let growth = model.volume / model.volume_of(&self.areas);
        self.areas.iter_mut().for_each(|area| *area *= growth);
        stiffness.factorise(|bar| self.areas[bar])?;
        self.mean
            .resize(columns.count(), vec![0.0; model.layout.len() * model.ground.dim]);
        let (mut work, mut energies) = (0.0, vec![0.0; self.areas.len()]);
        for (group, block) in stiffness.blocks(columns) {
            for (own, mean) in stiffness
                .solve(group, columns, block.clone(), |_| ())
                .iter()
                .zip(&mut self.mean[block])
            {
                stiffness.contract(&own.displacement, None, &mut energies);
                mean.iter_mut()
                    .zip(stiffness.field(&own.displacement))
                    .for_each(|(mean, u)| *mean += weight * (u - *mean));
                work += own.compliance;
            }
        }
        self.work += weight * (work - self.work);
        let floor = if model.first_bars.is_some() { TRACE } else { FLOOR };
        let mut top = 0f64;
        for ((area, energy), length) in self.areas.iter_mut().zip(energies).zip(&model.lengths) {
            let ratio = energy * model.volume / (length * work);
            (*area, top) = (
                (*area * ratio.powf(EXPONENT)).max(floor * model.initial_area),
                top.max(ratio),
            );
        }
        Ok([work, work / top])
    }

    /// That of the mean, on all candidates. Those that it wants join.
    fn bound(&mut self) -> Result<f64> {
        let (model, ends) = (&self.model, &self.model.ground.ends);
        let pricing = pricing(model, &self.mean, self.work, 2);
        let priced = if model.first_bars.is_some() {
            pricing.of_all(&model.candidates, ends)?
        } else {
            Priced {
                top: largest(&pricing.of_bars(&model.candidates, ends)),
                wanted: Vec::new(),
            }
        };
        let bound = self.work * pricing.least / priced.top;
        if !priced.wanted.is_empty() {
            let thickest = model.ground.thickest(&self.areas);
            let new = priced
                .wanted
                .into_iter()
                .map(|[a, b]| ([a, b], FIRST_SHARE * thickest[a].min(thickest[b])));
            let mut bars: Vec<_> = ends
                .iter()
                .copied()
                .zip(self.areas.iter().copied())
                .chain(new)
                .collect();
            bars.sort_by_key(|bar| bar.0);
            let (ends, areas) = bars.into_iter().unzip();
            (self.model, self.areas, self.stiffness) = (model.on_bars(ends), areas, None);
        }
        Ok(bound)
    }
}

/// A design's own displacements say nothing about the nodes that it does not use. So the search starts from the design
/// with a trace of every bar added. Returns the bound, and the least compliance that it has met.
fn by_steps(
    model: &TrussModel,
    columns: &dyn Columns,
    areas: &[f64],
    (steps, mut reached): (usize, f64),
) -> Result<[f64; 2]> {
    let growth = model.volume / model.volume_of(areas);
    let areas = areas
        .iter()
        .map(|area| growth * area + TRACE * model.initial_area)
        .collect();
    let (mut search, mut best) = (
        Search {
            model: model.clone(),
            areas,
            stiffness: None,
            mean: Vec::new(),
            work: 0.0,
        },
        0f64,
    );
    for step in 1..=steps {
        check_interrupt()?;
        let [compliance, own] = search.step(columns, (MEAN_WEIGHT / (step as f64 + MEAN_WEIGHT - 1.0)).min(1.0))?;
        (reached, best) = (
            reached.min(compliance),
            if model.first_bars.is_none() {
                best.max(own)
            } else {
                best
            },
        );
        if (steps - step).is_multiple_of(PRICE_EVERY) {
            best = best.max(search.bound()?);
        }
        if best >= (1.0 - CLOSE) * reached {
            break;
        }
    }
    Ok([best, reached])
}

/// On the compliance under some `weights` at the model's volume. `reached` is that of some design, or infinite.
pub fn compliance(
    model: &TrussModel,
    weights: &[f64],
    (areas, reached): (&[f64], f64),
    record: &RunRecord,
) -> Result<f64> {
    let columns = Estimator::Equivalent.draw(&model.loads, weights, 0, 0);
    let (count, is_whole) = (columns.count(), model.first_bars.is_none());
    let has_program =
        model.plain_supports().is_some() && count <= most_loads(model, PROGRAM_SIZES[usize::from(!is_whole)]).max(1);
    // No more than a few times the work of the run.
    let last = record.history.last().copied().unwrap_or_default();
    let steps = usize::from(is_whole || !has_program)
        * (4 * last.solves / count)
            .min(2 * last.step)
            .max(usize::from(!is_whole) * LEAST_STEPS)
            .clamp(1, 500);
    let [mut best, least] = by_steps(model, &*columns, areas, (steps, reached))?;
    if has_program && best < (1.0 - CLOSE) * least {
        let columns: Vec<_> = (0..count).map(|column| columns.dense(column)).collect();
        let cone = if count == 1 {
            Cone::Plastic([1.0; 2])
        } else {
            Cone::Euclidean
        };
        best = solved(model, areas, cone, &columns)?
            .map_or(0.0, |own| own.bound().powi(2) / (model.problem.young * model.volume))
            .max(best);
    }
    Ok(best.min(reached))
}

/// The allowed stresses over the lower one, if every bar has both limits.
pub fn plastic_cone(model: &TrussModel) -> Option<Cone> {
    let ([pull, push], least) = (model.problem.stress_limits(), model.stress_limit()?);
    let all_count = if model.first_bars.is_some() {
        model.problem.ignored.is_empty()
    } else {
        !model.counted.contains(&false)
    };
    all_count.then_some(Cone::Plastic([pull? / least, push? / least]))
}

/// No truss that keeps to the stress limits has less volume, even if it may yield and share its forces out anew. Where the
/// cases are too many, it is the bound for the first of those that are `governing`, which is lower. If it is for them
/// all, the plastic design comes with it.
pub fn volume(model: &TrussModel, areas: &[f64], governing: &[Pattern]) -> Result<Option<(f64, Option<MemberAdding>)>> {
    let (Some(cone), Some(limit)) = (plastic_cone(model), model.stress_limit()) else {
        return Ok(None);
    };
    let has_all = governing.len() <= most_loads(model, PROGRAM_SIZES[1]).max(1);
    let count = if has_all {
        governing.len()
    } else {
        most_loads(model, PROGRAM_SIZES[0])
    };
    let columns: Vec<_> = governing[..count]
        .iter()
        .map(|own| model.loads.matrix.combine_some(&own.factors))
        .collect();
    let Some(found) = solved(model, areas, cone, &columns)? else {
        return Ok(None);
    };
    // A bar has its least area even where the displacements do not strain it.
    let unstrained: f64 = found
        .gauges()
        .iter()
        .zip(&model.lengths)
        .map(|(gauge, length)| (1.0 - gauge).max(0.0) * length)
        .sum();
    Ok(Some((
        found.bound() / limit + model.least_area * unstrained,
        (has_all && found.progress.done >= 1.0).then_some(found),
    )))
}
