//! What the Python package takes from the command line, besides the library's own calls.

use super::args::RunFlags;
use crate::api::export::{self, Request};
use crate::api::options::Options;
use crate::api::prepare::{Prepared, prepare};
use crate::error::{Error, ErrorKind, Result};
use crate::io::{picture, solid};
use crate::optimise::outcome::progress::{Progress, Reporter};
use crate::problem::design::Design;
use crate::problem::file::choices::parse;
use crate::problem::source::Problem;
use clap::Parser;
use std::ops::ControlFlow;
use std::path::Path;

pub use crate::problem::read::examples::example_text;

#[derive(Parser)]
#[command(no_binary_name = true, disable_help_flag = true, allow_negative_numbers = true)]
struct Flags {
    #[command(flatten)]
    run: RunFlags,
}

/// The options that the flags of `loadpath run` stand for.
pub fn options(flags: &[String]) -> Result<Options> {
    let misused = |usage: clap::Error| {
        let text = usage.to_string();
        let lines = text
            .lines()
            .map(str::trim)
            .take_while(|line| !line.starts_with("Usage"))
            .filter(|line| !line.is_empty());
        Error::new(
            ErrorKind::Input,
            lines.collect::<Vec<_>>().join("; ").trim_start_matches("error: "),
        )
    };
    Flags::try_parse_from(flags).map_err(misused)?.run.options()
}

/// A design's picture, as the bytes of a PNG file.
pub fn picture(problem: &Problem, design: &Design, options: &Options) -> Result<Vec<u8>> {
    options.pool()?.install(|| {
        let reporter = &mut Reporter::default();
        let Prepared { model, settings, .. } = prepare(problem, &options.overrides(), reporter)?;
        let physical = model.physical(design)?;
        // A truss that does not carry its loads is drawn without their signs.
        let found = settings
            .truss
            .then(|| model.evaluate(&settings, &physical, reporter).ok())
            .flatten();
        let (physical, members) = (physical.pruned(), found.unwrap_or_default().members);
        let part = solid::of_run(&*model, &physical, reporter);
        let mut png = Vec::new();
        picture::of_design(&physical, part.as_ref(), &members)
            .write_png(&mut png)
            .map_err(|cause| Error::output(Path::new("the picture"), cause))?;
        Ok(png)
    })
}

/// As `loadpath export`, with its `--out`, `--cases`, `--unit` and `--mesh`. Gives what that prints with `--json`.
pub fn export(
    problem: &Problem,
    design: &Design,
    (out, cases, unit, mesh): (&Path, Option<usize>, Option<&str>, Option<&str>),
    options: &Options,
    progress: impl FnMut(Progress) -> ControlFlow<()> + Send,
) -> Result<serde_json::Value> {
    let unit = unit
        .map(parse)
        .transpose()
        .map_err(|cause| Error::input("--unit", cause))?;
    let mesh = mesh
        .map(parse)
        .transpose()
        .map_err(|cause| Error::input("--mesh", cause))?;
    let exported = export::export(
        problem,
        Request {
            design,
            out,
            cases,
            mesh,
            unit,
        },
        options,
        progress,
    )?;
    Ok(serde_json::to_value(exported).unwrap_or_default())
}
