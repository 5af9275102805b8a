//! From a problem to its model.

use crate::density::model::DensityModel;
use crate::error::{Result, require};
use crate::io::checkpoint;
use crate::loads::sampling::estimator::Estimator;
use crate::optimise::limits::terms::Terms;
use crate::optimise::model::Model;
use crate::optimise::outcome::progress::Reporter;
use crate::parallel::ranks;
use crate::problem::definition::settings::{Overrides, Settings};
use crate::problem::definition::{Definition, MethodProblem};
use crate::problem::design::Design;
use crate::problem::file::Update;
use crate::problem::source::Problem;
use crate::truss::model::TrussModel;
use crate::warning::Warning;
use std::collections::BTreeMap;
use std::sync::Arc;

pub struct Prepared {
    pub model: Arc<dyn Model>,
    pub settings: Settings,
    /// The CRC-32 of each file that the problem names.
    pub checksums: BTreeMap<String, u32>,
}

/// Validates and discretises a problem, and tells of what is doubtful in it.
pub fn prepare(problem: &Problem, overrides: &Overrides, reporter: &mut Reporter) -> Result<Prepared> {
    let mut warnings = Vec::new();
    let prepared = problem.define(overrides, &mut warnings).and_then(|definition| {
        let Definition {
            method,
            settings,
            checksums,
        } = definition;
        let terms = Terms::new(settings.limits.as_ref());
        let model = discretise(&method, terms, &mut warnings).map_err(|error| error.within(&problem.source))?;
        Ok(Prepared {
            model,
            settings,
            checksums,
        })
    });
    reporter.warn(warnings);
    let prepared = prepared?;
    require_one_problem(problem, overrides, &prepared)?;
    let (loads, settings) = (prepared.model.loads(), &prepared.settings);
    if settings.samples == 1 && loads.rank.value > 1 && Estimator::new(loads, settings).is_sampled() {
        reporter.warn([Warning::OneSample]);
    }
    let free =
        (0..loads.count()).find(|&case| (settings.buckling || problem.file.seeks_buckling()) && loads.is_free(case));
    reporter.warn(free.map(|case| Warning::FreeBuckling(loads.names[case].clone())));
    if settings.limits.is_some() && settings.update == Update::Mma {
        reporter.warn([Warning::UnusedMma]);
    }
    reporter.warn((settings.split && settings.truss).then_some(Warning::NoGridToSplit));
    Ok(prepared)
}

pub fn discretise(problem: &MethodProblem, terms: Terms, warnings: &mut Vec<Warning>) -> Result<Arc<dyn Model>> {
    Ok(match problem {
        MethodProblem::Density(problem) => Arc::new(DensityModel {
            terms,
            ..DensityModel::new(problem, warnings)?
        }),
        MethodProblem::Truss(problem) => Arc::new(TrussModel::new(problem, terms, warnings)?),
    })
}

/// Ranks that differ would add up the solutions of different problems.
fn require_one_problem(
    problem: &Problem,
    overrides: &Overrides,
    Prepared {
        settings, checksums, ..
    }: &Prepared,
) -> Result<()> {
    if !ranks::all().is_alone() {
        let identity = checkpoint::identity(&problem.file, overrides, settings, checksums);
        let others = (
            settings.max_steps,
            settings.estimate,
            (settings.skip_part, settings.buckling, settings.modes, settings.split),
            overrides.given_start,
            env!("CARGO_PKG_VERSION"),
        );
        require!(
            ranks::all().agree(&[crc32fast::hash(format!("{identity}{others:?}").as_bytes())]),
            "MPI",
            "the ranks hold different problems, settings or releases; give all the same command and the same files, or start independent runs without mpirun"
        );
    }
    Ok(())
}

/// Likewise for a design that the user gave, if any.
pub fn require_one_design(design: Option<&Design>) -> Result<()> {
    if !ranks::all().is_alone() {
        require!(
            ranks::all().agree(&[design.map_or(0, Design::checksum)]),
            "MPI",
            "the ranks were given different designs; give all the same command and the same files"
        );
    }
    Ok(())
}
