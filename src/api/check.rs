//! Validates a problem, and tells what a run of it would take.

use super::options::Options;
use super::prepare::{Prepared, prepare};
use crate::error::{Result, require};
use crate::io::folder::write_whole;
use crate::io::picture::setup;
use crate::loads::sampling::estimator::Estimator;
use crate::optimise::model::{Model, Sizes};
use crate::optimise::outcome::progress::Reporter;
use crate::parallel::{memory, ranks};
use crate::problem::file::choices::Backend;
use crate::problem::source::Problem;
use crate::warning::{Warning, texts};
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::path::PathBuf;

const PROGRAM_BYTES: u64 = 13_000_000;
/// Of a 3D design. A flat one takes a third.
const PICTURE_BYTES: u64 = 24_000_000;
/// Looking for an adapter loads the graphics drivers.
const DRIVER_BYTES: u64 = 52_000_000;

/// The sizes of a valid problem.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Check {
    /// The unit of each kind of figure, such as `"stress": "MPa"`, if the problem gives `units`.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub units: BTreeMap<String, String>,
    /// Density: all cells of the grid.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub cells: Option<usize>,
    /// Truss: the candidate bars.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub bars: Option<usize>,
    /// The unknowns, fixed ones included.
    pub dofs: usize,
    /// The number of load cases.
    pub load_cases: usize,
    /// The number of patterns of all combinations, up to 1e308, if there are any.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub patterns: Option<f64>,
    /// Its logarithm to the base 2, which has no such cap.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub patterns_log2: Option<f64>,
    /// The rank of the loads, or an upper bound on it.
    pub load_rank: usize,
    /// False if the rank is only a bound.
    pub load_rank_exact: bool,
    /// The number of ranks that the prediction is for.
    pub ranks: usize,
    /// Whether they would share the grid, because that is asked for or because it does not fit one.
    pub split: bool,
    /// The predicted peak memory of a run on the CPU, on each rank.
    pub memory_bytes: u64,
    /// Density: the least memory that the solver is predicted to take on each rank's GPU, in the steps.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub gpu_memory_bytes: Option<u64>,
    /// Density: the predicted time of a run on the CPU of one rank, which may be out by a factor of two or three.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub seconds: Option<f64>,
    /// Density: the filter's radius in cells, along each axis.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub filter_radius_cells: Option<Vec<f64>>,
    /// What is allowed but doubtful.
    pub warnings: Vec<String>,
    /// Each load case, in order.
    pub cases: Vec<Case>,
}

/// One load case.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Case {
    /// Its entry's name, with its place in a sweep.
    pub name: String,
    /// Its share of all weights.
    pub weight: f64,
    /// The sum of its forces. Of a combination, it is the mean over its patterns.
    pub resultant: Vec<f64>,
    /// Their moment about the origin. In 2D it has one component, about z, and is a plain number in JSON.
    #[serde(with = "moment")]
    pub moment: Vec<f64>,
}

/// A moment is written as the problem file has it.
mod moment {
    use crate::problem::file::numbers::Numbers;
    use serde::{Deserialize, Deserializer, Serialize, Serializer};

    pub fn serialize<S: Serializer>(moment: &[f64], serializer: S) -> Result<S::Ok, S::Error> {
        match moment {
            [about_z] => about_z.serialize(serializer),
            _ => moment.serialize(serializer),
        }
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Vec<f64>, D::Error> {
        Numbers::deserialize(deserializer).map(|numbers| numbers.list())
    }
}

/// Validates a problem without optimising it, and gives its sizes. If [`Options::out`] names a folder, draws the
/// set-up there as `setup.png`.
pub fn check(problem: &Problem, options: &Options) -> Result<Check> {
    options.pool()?.install(|| {
        let mut reporter = Reporter::default();
        let Prepared { model, settings, .. } = prepare(problem, &options.overrides(), &mut reporter)?;
        let ranks = options.ranks.unwrap_or(ranks::all().size);
        require!(ranks > 0, "--ranks", "is 0; give the number of ranks that will run");
        let draw = |out: &PathBuf| {
            write_whole(&out.join("setup.png"), |to| {
                setup::write(to, &model.space(), model.loads())
            })
        };
        ranks::all().agreed(options.out.as_ref().filter(|_| ranks::is_root()).map(draw).transpose())?;
        reporter.warn(model.check_warnings(&settings));
        let estimator = Estimator::new(model.loads(), &settings);
        let alone = model.sizes(&settings, &estimator, 1);
        let fits_card = alone
            .gpu_bytes
            .zip(options.gpu_memory)
            .is_none_or(|(needed, allowed)| needed <= allowed);
        let fits = alone.memory_bytes <= memory::own_share() && fits_card;
        let split = ranks > 1 && !settings.truss && (settings.split || !fits);
        let sizes = if split {
            model.sizes(&settings, &estimator, ranks)
        } else {
            alone
        };
        let opens_drivers = match options.backend {
            Backend::Cpu => false,
            Backend::Gpu => true,
            _ => sizes.gains_from_gpu,
        };
        let mut check = described(&*model, sizes, reporter.warnings);
        // The pictures are drawn after the solver's memory is freed.
        let pictures = if model.loads().dim == 3 {
            PICTURE_BYTES
        } else {
            PICTURE_BYTES / 3
        };
        let drivers = if opens_drivers { DRIVER_BYTES } else { 0 };
        check.memory_bytes = check.memory_bytes.max(pictures) + PROGRAM_BYTES + drivers;
        Ok(Check {
            units: problem.units(),
            ranks,
            split,
            ..check
        })
    })
}

fn described(model: &dyn Model, sizes: Sizes, mut warnings: Vec<Warning>) -> Check {
    let loads = model.loads();

    let free = memory::available();
    if sizes.memory_bytes > free {
        let [needed, free] = [sizes.memory_bytes, free].map(memory::describe);
        warnings.push(Warning::LowMemory { needed, free });
    }
    if !loads.rank.exact {
        warnings.push(Warning::RankIsBound(loads.rank.value));
    }
    let case = |n: usize| Case {
        name: loads.names[n].clone(),
        weight: loads.weights[n],
        resultant: loads.mean_resultant(n).force[..loads.dim].to_vec(),
        moment: loads.mean_resultant(n).moment[if loads.dim == 2 { 2 } else { 0 }..].to_vec(),
    };
    let patterns = loads.has_combinations().then(|| loads.combinations.patterns());
    Check {
        gpu_memory_bytes: sizes.gpu_bytes,
        patterns: patterns.map(|own| own.0),
        patterns_log2: patterns.map(|own| own.1),
        load_cases: loads.count(),
        load_rank: loads.rank.value,
        load_rank_exact: loads.rank.exact,
        memory_bytes: sizes.memory_bytes + loads.bytes(),
        warnings: texts(&warnings),
        cases: (0..loads.count()).map(case).collect(),
        seconds: sizes.seconds,
        cells: sizes.cells,
        bars: sizes.bars,
        dofs: sizes.dofs,
        filter_radius_cells: sizes.filter_radius_cells,
        ..Check::default()
    }
}
