//! Validates a problem, and tells what a run of it would take.

use crate::choices::Backend;
use crate::error::Result;
use crate::method::Model;
use crate::options::Options;
use crate::output::{self, folder::write_whole};
use crate::pool::in_pool;
use crate::prepare::prepare;
use crate::problem::Problem;
use crate::progress::{Progress, Reporter};
use crate::settings::Settings;
use crate::summary::{Case, Check};
use crate::{optimise, team};
use std::ops::ControlFlow;

const PROGRAM_BYTES: u64 = 13_000_000;
const PICTURE_BYTES: u64 = 17_000_000;
/// Looking for an adapter loads the graphics drivers.
const DRIVER_BYTES: u64 = 52_000_000;

/// Validates a problem without optimising it, and gives its sizes. If [`Options::out`] names a folder, draws the
/// set-up there as `setup.png`.
pub fn check(problem: &Problem, options: &Options) -> Result<Check> {
    in_pool(options.threads, || {
        let mut silent = |_: Progress| ControlFlow::Continue(());
        let mut reporter = Reporter::new(&mut silent);
        let (model, settings) = prepare(problem, options, &mut reporter)?;
        if let Some(out) = &options.out
            && team::leads()
        {
            let (space, fixed) = model.space();
            write_whole(&out.join("setup.png"), |to| {
                output::setup::write(to, &space, fixed, model.loads())
            })?;
        }
        let mut check = sizes(&*model, &settings, reporter.warnings);
        // The pictures are drawn after the solver's memory is freed.
        let pictures = if model.loads().dim == 3 {
            PICTURE_BYTES
        } else {
            PICTURE_BYTES / 4
        };
        let drivers = if options.backend == Backend::Cpu || settings.truss {
            0
        } else {
            DRIVER_BYTES
        };
        check.memory_bytes = check.memory_bytes.max(pictures) + PROGRAM_BYTES + drivers;
        Ok(check)
    })
}

fn sizes(model: &dyn Model, settings: &Settings, mut warnings: Vec<String>) -> Check {
    let loads = model.loads();
    let sizes = model.sizes(&optimise::estimator(loads, settings));
    if !loads.rank.exact {
        warnings.push(format!(
            "the exact rank of the loads would be costly to find; {} is an upper bound",
            loads.rank.value
        ));
    }
    let case = |n: usize| Case {
        name: loads.names[n].clone(),
        weight: loads.weights[n],
        resultant: loads.resultants[n][..loads.dim].to_vec(),
    };
    Check {
        load_cases: loads.count(),
        load_rank: loads.rank.value,
        load_rank_exact: loads.rank.exact,
        memory_bytes: sizes.memory_bytes + loads.bytes(),
        warnings,
        cases: (0..loads.count()).map(case).collect(),
        ..sizes
    }
}
