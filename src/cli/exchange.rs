//! The commands `import` and `export`.

use super::args::{Export, Import};
use super::output::Output;
use super::paths::{default_folder, load};
use super::terminal::{Display, case_table, facts, note};
use crate::api::export_deck::ExportedStep;
use crate::api::{export, import};
use crate::error::Result;
use crate::figures::{brief, describe};
use crate::io::inp::problem::Request;
use crate::parallel::pool::in_pool;
use crate::problem::design::Design;
use crate::problem::file::choices::name;

pub fn import(arguments: &Import) -> Result<Output> {
    let Import {
        ref deck,
        cell_size,
        volume_fraction,
        stress,
        ref keep,
        ref ignore,
        ref out,
    } = *arguments;
    let out = out.clone().unwrap_or_else(|| default_folder(deck, "-problem"));
    let imported = in_pool(None, || {
        import::import(
            deck,
            &Request {
                cell_size,
                volume_fraction,
                stress,
                keep,
                ignore,
            },
            &out,
        )
    })?;
    imported
        .warnings
        .iter()
        .for_each(|warning| note(&format!("warning: {warning}")));
    Ok(Output::new(&imported, described(&imported)))
}

fn described(imported: &import::Import) -> String {
    let text = facts(&[
        ("elements", Some(imported.elements.to_string())),
        (
            "cells",
            Some(
                imported
                    .cells
                    .iter()
                    .map(usize::to_string)
                    .collect::<Vec<_>>()
                    .join(" × "),
            ),
        ),
        (
            "volume",
            Some(format!(
                "{} in the deck, {} on the grid",
                brief(imported.deck_volume),
                brief(imported.grid_volume)
            )),
        ),
        ("problem", Some(imported.problem.display().to_string())),
    ]);
    let dim = imported.cells.len();
    let row = |step: &import::ImportedStep, place: &str, sums: &import::Sums| {
        let moment = if dim == 2 {
            brief(sums.moment[2])
        } else {
            describe(sums.moment, 3)
        };
        vec![
            step.name.clone(),
            place.to_owned(),
            describe(sums.resultant, dim),
            moment,
        ]
    };
    let rows: Vec<_> = imported
        .steps
        .iter()
        .flat_map(|step| [row(step, "deck", &step.before), row(step, "grid", &step.after)])
        .collect();
    text + &case_table(
        &["step", "on the", "resultant", "moment about the origin"],
        rows.into_iter(),
    )
}

pub fn export(arguments: &Export) -> Result<Output> {
    let (problem, design, mut display) = (
        load(&arguments.problem)?,
        Design::from_file(&arguments.design)?,
        Display::new(),
    );
    let request = export::Request {
        design: &design,
        out: &arguments.out,
        cases: arguments.cases,
        mesh: arguments.mesh,
        unit: arguments.unit,
    };
    let options = crate::api::options::Options {
        buckling: arguments.buckling,
        modes: arguments.modes,
        ..arguments.common.options()
    };
    let exported = export::export(&problem, request, &options, |event| display.show(event))?;
    let mut text = facts(&[
        ("triangles", exported.triangles.map(|count| count.to_string())),
        ("unit", exported.unit.map(name)),
        ("elements", exported.elements.map(|count| count.to_string())),
        ("file", Some(exported.file.display().to_string())),
    ]);
    if !exported.steps.is_empty() {
        let row = |(number, step): (usize, &ExportedStep)| {
            vec![
                (number + 1).to_string(),
                step.name.replace('\n', " "),
                format!("{:.6e}", 0.5 * step.compliance),
                brief(step.max_stress),
            ]
        };
        text += &case_table(
            &["step", "load case", "strain energy", "largest stress"],
            exported.steps.iter().enumerate().map(row),
        );
    }
    Ok(Output::new(&exported, text))
}
