//! The commands that wrap one library call or list something.

use super::args::{Check, Evaluate, Run};
use super::output::Output;
use super::paths::{default_folder, load};
use super::terminal::{Display, facts, note};
use super::texts;
use crate::api;
use crate::api::options::Options;
use crate::error::{ErrorKind, Result};
use crate::problem::design::Design;
use crate::problem::read::examples::{EXAMPLES, example_text};
use crate::problem::source::Problem;
use crate::warning::Warning;

const LIMITS_NOT_MET: u8 = 3;

pub fn run(Run { problem, flags }: &Run) -> Result<Output> {
    let out = flags.out.clone().unwrap_or_else(|| default_folder(problem, ""));
    let (options, mut display) = (
        Options {
            out: Some(out.clone()),
            ..flags.options()?
        },
        Display::new(),
    );
    let summary = api::run::run_banded(&load(problem)?, &options, |event| display.show(event))?.0;
    let text = texts::run(&summary, &out);
    Ok(Output {
        status: if summary.limits_met == Some(false) {
            LIMITS_NOT_MET
        } else {
            0
        },
        ..Output::new(&summary, text)
    })
}

pub fn evaluate(arguments: &Evaluate) -> Result<Output> {
    let problem = load(&arguments.problem)?;
    let mut display = Display::new();
    let design = arguments
        .design
        .as_ref()
        .map_or(Ok(Design::Uniform(arguments.uniform.unwrap_or(1.0))), Design::from_file)?;
    let options = Options {
        part: arguments.part,
        buckling: arguments.modes.buckling,
        modes: arguments.modes.modes,
        ..arguments.common.options()
    };
    let evaluation = api::evaluate::evaluate(&problem, &design, &options, |event| display.show(event))?;
    Ok(Output::new(&evaluation, texts::evaluation(&evaluation)))
}

pub fn check(arguments: &Check) -> Result<Output> {
    let out = arguments
        .out
        .clone()
        .unwrap_or_else(|| default_folder(&arguments.problem, ""));
    let problem = load(&arguments.problem)?;
    let options = Options {
        ranks: arguments.ranks,
        ..arguments.common.options()
    };
    let (check, out) = match api::check::check(
        &problem,
        &Options {
            out: Some(out.clone()),
            ..options.clone()
        },
    ) {
        // A problem can be checked in a folder that cannot be written to.
        Err(error) if error.kind() == ErrorKind::Output && arguments.out.is_none() => {
            note(&format!("warning: {}", Warning::NoPicture(error)));
            (api::check::check(&problem, &options)?, None)
        }
        check => (check?, Some(out)),
    };
    check
        .warnings
        .iter()
        .for_each(|warning| note(&format!("warning: {warning}")));

    Ok(Output::new(&check, texts::check(&check, out.as_deref())))
}

pub fn examples(name: Option<&str>) -> Result<Output> {
    if let Some(name) = name {
        let text = example_text(name.trim_start_matches("example:"))?;
        return Ok(Output {
            json: crate::problem::read::json::parse(text)?,
            text: text.to_owned(),
            status: 0,
        });
    }
    let titled = EXAMPLES
        .iter()
        .map(|&(name, _)| Ok((name, Problem::example(name)?.title())))
        .collect::<Result<Vec<_>>>()?;
    let json = titled
        .iter()
        .map(|(name, title)| serde_json::json!({ "name": name, "title": title }))
        .collect();
    Ok(Output {
        json,
        text: facts(
            &titled
                .into_iter()
                .map(|(name, title)| (name, Some(title)))
                .collect::<Vec<_>>(),
        ),
        status: 0,
    })
}

pub fn schema() -> Output {
    let json = schemars::schema_for!(crate::problem::file::File).to_value();
    Output {
        text: format!("{json:#}"),
        json,
        status: 0,
    }
}

pub fn completions(shell: clap_complete::Shell) -> Output {
    let mut script = Vec::new();
    clap_complete::generate(
        shell,
        &mut <crate::cli::args::CommandLine as clap::CommandFactory>::command(),
        "loadpath",
        &mut script,
    );
    let text = String::from_utf8_lossy(&script).into_owned();
    Output {
        json: text.as_str().into(),
        text,
        status: 0,
    }
}
