//! Whether a truss carries every case, and which of its thin bars it can do without.

use super::equilibrium::Equilibrium;
use crate::error::Result;
use crate::linalg::columns::Columns;
use crate::linalg::random::generator;
use crate::linalg::vector::{self, sub, unit};
use crate::loads::exact::Exact;
use crate::loads::matrix::Loads;
use crate::optimise::outcome::progress::{Progress, Reporter};
use crate::parallel::simd::largest;
use crate::problem::definition::settings::Settings;
use crate::truss::model::TrussModel;
use crate::truss::stiffness::Stiffness;
use rand::RngExt;
use rayon::prelude::*;

/// To take bars back at the end of a run.
pub const TRIES: usize = 24;

/// The shares of a load's energy from which a thin bar is kept, in the order in which they are tried.
const NEEDED: [f64; 11] = [
    f64::INFINITY,
    3e-2,
    1e-2,
    3e-3,
    1e-3,
    1e-4,
    1e-6,
    1e-8,
    1e-10,
    1e-12,
    0.0,
];
/// The share by which the objective may rise as thin bars go.
pub const LOSS: f64 = 5e-4;
/// The shares of the cut-off that are tried in turn.
pub const CUT_OFFS: [f64; 7] = [1.0, 0.1, 1e-2, 1e-3, 1e-4, 1e-5, 1e-6];

pub struct CaseResults {
    pub compliances: Vec<f64>,
    /// For each bar, its largest share in the strain energy of any load.
    importance: Vec<f64>,
    /// Twice each case's elastic energy.
    energies: Vec<f64>,
    /// Under any load, as in [`Equilibrium`].
    pub drifting: Option<usize>,
}

/// A case under which a node is not in equilibrium, both as messages name them.
pub struct Mechanism {
    pub case: String,
    pub node: String,
}

pub fn analyse(model: &TrussModel, areas: &[f64], reporter: &mut Reporter) -> Result<Result<CaseResults, Mechanism>> {
    const BATCH: usize = 32;
    let (loads, stiffness) = (&model.loads, Stiffness::of_areas(model.system(), areas)?);
    let mut exact = Exact::new(loads);
    let mut importance = vec![0.0; areas.len()];
    let columns = exact.columns();
    let total = exact.columns().count();
    let (mut energies, mut drifting) = (Vec::new(), None);
    for first in (0..total).step_by(BATCH) {
        let solved: Vec<_> = (first..total.min(first + BATCH))
            .into_par_iter()
            .map(|column| stiffness.equilibrium(&columns.dense(column)))
            .collect();
        for (column, equilibrium) in (first..).zip(solved) {
            if let Some(node) = equilibrium.unbalanced {
                let case = if exact.compressed() {
                    "a load case".to_owned()
                } else {
                    format!("load case \"{}\"", loads.column_name(column))
                };
                let node = model.ground.name(node);
                return Ok(Err(Mechanism { case, node }));
            }
            drifting = drifting.or(equilibrium.drifting);
            let Equilibrium {
                solution, energy: all, ..
            } = equilibrium;
            exact.receive(column, solution.compliance, &solution.listed);
            energies.push(all);
            for (&bar, energy) in stiffness.bars.iter().zip(stiffness.energies(&solution.displacement)) {
                importance[bar] = f64::max(importance[bar], energy / all.max(f64::MIN_POSITIVE));
            }
            reporter.report(Progress::Evaluating {
                solved: column + 1,
                total,
            })?;
        }
    }
    let energies = match exact.compressed() || loads.has_combinations() {
        true if exact.energies.is_empty() => exact.compliances.clone(),
        true => exact.energies,
        false => energies,
    };
    Ok(Ok(CaseResults {
        compliances: exact.compliances,
        importance,
        energies,
        drifting,
    }))
}

/// Removes the bars under `cutoff` times the largest area, and those that carry nothing, and gives their volume to the
/// others. Thin bars that some case depends on are taken back, until every case is carried about as well as before.
/// None if the truss is a mechanism as it is.
pub fn cut_off(
    model: &TrussModel,
    settings: &Settings,
    areas: Vec<f64>,
    volume: f64,
    reporter: &mut Reporter,
) -> Result<Option<(Vec<f64>, CaseResults)>> {
    let filled = |areas: Vec<f64>| {
        let growth = volume / model.volume_of(&areas);
        areas.into_iter().map(|area| area * growth).collect::<Vec<_>>()
    };
    let areas = filled(areas);
    let Ok(whole) = analyse(model, &areas, reporter)? else {
        return Ok(None);
    };
    if model.least_area > 0.0 {
        let areas = areas.into_iter().map(|area| area.max(model.least_area));
        return Ok(Some((areas.collect(), whole)));
    }
    let objective = |compliances: &[f64]| model.loads.objective(settings.objective, compliances);
    let thin = settings.cutoff * largest(&areas);
    let mut tried = areas.iter().filter(|&&area| area > 0.0).count();
    for needed in NEEDED {
        let kept = |(&area, &importance): (&f64, &f64)| {
            if importance > 1e-18 && (area >= thin || importance >= needed) {
                area
            } else {
                0.0
            }
        };
        let mut cut: Vec<f64> = areas.iter().zip(&whole.importance).map(kept).collect();
        if model.loads.has_inertia() {
            // A thin bar may be all that holds up the weight of a joint.
            let mut leaving: Vec<usize> = (0..cut.len()).filter(|&bar| cut[bar] == 0.0).collect();
            take_back(model, &areas, &test_load(&model.loads), &mut leaving, TRIES)?;
            cut.clone_from(&areas);
            leaving.into_iter().for_each(|bar| cut[bar] = 0.0);
        }
        let cut = filled(cut);
        let count = cut.iter().filter(|&&area| area > 0.0).count();
        if std::mem::replace(&mut tried, count) == count {
            continue;
        }
        if let Ok(analysis) = analyse(model, &cut, reporter)? {
            let [after, before] = [&analysis, &whole].map(|analysis| &analysis.compliances);
            let mut cases = after.iter().zip(before).zip(&whole.energies);
            if objective(after) - objective(before) <= LOSS * objective(&whole.energies)
                && cases.all(|((after, before), &energy)| after - before <= energy)
                && (whole.drifting.is_some() || analysis.drifting.is_none())
            {
                return Ok(Some((cut, analysis)));
            }
        }
    }
    Ok(Some((areas, whole)))
}

/// A random mix of all cases at equal size: a truss that carries it carries each of them, almost surely.
pub fn test_load(loads: &Loads) -> Vec<f64> {
    let (cases, mut random) = (&loads.matrix, generator(0, 0));
    let size = |case: &[(usize, f64)]| {
        case.iter()
            .fold(f64::MIN_POSITIVE, |size, entry| entry.1.abs().max(size))
    };
    cases.combine(
        cases
            .columns()
            .map(|case| random.random_range(0.5..1.0) * if random.random() { 1.0 } else { -1.0 } / size(case)),
    )
}

/// Takes back from the bars that are `leaving` those that a test load needs, in so many `tries`. If the truss carries
/// it without the rest, returns that truss's factorised matrix.
pub fn take_back(
    model: &TrussModel,
    areas: &[f64],
    load: &[f64],
    leaving: &mut Vec<usize>,
    tries: usize,
) -> Result<Option<Stiffness>> {
    for _ in 0..tries {
        if leaving.is_empty() {
            break;
        }
        let mut left = areas.to_vec();
        leaving.iter().for_each(|&bar| left[bar] = 0.0);
        let stiffness = Stiffness::of_areas(model.system(), &left)?;
        let mut tests = (0..model.loads.supports.len())
            .map(|group| stiffness.equilibrium(&model.loads.only_in(group, load.to_vec())));
        let Some((unbalanced, moved)) =
            tests.find_map(|own| Some((own.unbalanced.or(own.drifting)?, own.solution.displacement)))
        else {
            return Ok(Some(stiffness));
        };
        // The load has set a mechanism in motion. The bars that this motion would stretch most are taken back.
        let (ground, motion) = (&model.ground, |node: usize| {
            stiffness
                .nodes
                .binary_search(&node)
                .map_or([0.0; 3], |own| stiffness.at(&moved, own))
        });
        let stretch = |&bar: &usize| {
            let [a, b] = ground.ends[bar];
            areas[bar] * vector::dot(unit(sub(ground.nodes[b], ground.nodes[a])), sub(motion(b), motion(a))).powi(2)
        };
        let most = leaving.iter().map(stretch).fold(0.0, f64::max);
        leaving.retain(|bar| stretch(bar) < 0.01 * most && !ground.ends[*bar].contains(&unbalanced));
    }
    Ok(None)
}
