//! The CSV results.

use super::summary::Summary;
use super::{Content, Results, content};
use crate::geometry::section::Section;
use crate::loads::matrix::Loads;
use crate::optimise::outcome::history::Step;
use crate::optimise::outcome::reaction;
use std::io::{self, Write};

pub fn history_file<'a>(results: &'a Results) -> Option<Content<'a>> {
    Some(content(|to| history(to, results.history)))
}

/// A run that ends with an estimate knows no single case.
pub fn cases_file<'a>(results: &'a Results) -> Option<Content<'a>> {
    let known = !results.summary.case_compliance.is_empty();
    known.then(|| content(|to| cases(to, results.model.loads(), results.summary)))
}

pub fn reactions_file<'a>(results: &'a Results) -> Option<Content<'a>> {
    (!results.reactions.is_empty()).then(|| content(|to| reactions(to, results)))
}

pub fn members_file<'a>(results: &'a Results) -> Option<Content<'a>> {
    (!results.members.is_empty()).then(|| content(|to| members(to, results)))
}

fn members(to: &mut dyn Write, results: &Results) -> io::Result<()> {
    let (dim, section, mut table) = (
        results.model.loads().dim,
        results.model.section(),
        csv::Writer::from_writer(to),
    );
    let figures = [
        "length",
        "area",
        "section",
        "diameter",
        "wall",
        "min_force",
        "max_force",
        "buckling_factor",
        "utilisation",
    ];
    table.write_record(
        [
            &["member"],
            &["x1", "y1", "z1"][..dim],
            &["x2", "y2", "z2"][..dim],
            &figures,
        ]
        .concat(),
    )?;
    for (number, own) in (1..).zip(results.members) {
        let (is_tube, diameter) = (section != Section::ROD, section.diameter(own.area));
        let shape = (
            if is_tube { "tube" } else { "rod" },
            diameter,
            is_tube.then_some(diameter / section.ratio),
        );
        table.serialize((
            number,
            &own.ends[0][..dim],
            &own.ends[1][..dim],
            own.length,
            own.area,
            shape,
            own.forces,
            own.buckling,
            own.utilisation,
        ))?;
    }
    table.flush()
}

fn reactions(to: &mut dyn Write, results: &Results) -> io::Result<()> {
    let (loads, mut table) = (results.model.loads(), csv::Writer::from_writer(to));
    let (axes, turns) = (&["x", "y", "z"][..loads.dim], &["mx", "my", "mz"][6 - 2 * loads.dim..]);
    table.write_record(
        [
            &["case", "name", "support"],
            axes,
            &["fx", "fy", "fz"][..loads.dim],
            turns,
            &["extreme"][..usize::from(loads.has_combinations())],
        ]
        .concat(),
    )?;
    for own in reaction::listed(loads, results.reactions) {
        table.serialize((
            own.case + 1,
            as_text(&loads.names[own.case]),
            own.support,
            own.at,
            own.force,
            own.moment,
            Vec::from_iter(loads.has_combinations().then(|| own.extreme.unwrap_or_default())),
        ))?;
    }
    table.flush()
}

fn history(to: &mut dyn Write, history: &[Step]) -> io::Result<()> {
    // Written out, so that a run of no steps has its header too.
    let mut table = csv::WriterBuilder::new().has_headers(false).from_writer(to);
    table.write_record([
        "step",
        "penalty",
        "compliance",
        "change",
        "move",
        "solves",
        "seconds",
        "variance",
        "cg_iterations",
        "level",
        "active_cells",
        "volume",
        "utilisation",
        "maximised",
    ])?;
    history.iter().try_for_each(|step| table.serialize(step))?;
    table.flush()
}

/// A spreadsheet would run a cell that starts like a formula; an apostrophe marks it as text.
fn as_text(name: &str) -> String {
    if name.trim_start().starts_with(['=', '+', '-', '@']) || name.starts_with(['\t', '\r']) {
        format!("'{name}")
    } else {
        name.to_owned()
    }
}

fn cases(to: &mut dyn Write, loads: &Loads, summary: &Summary) -> io::Result<()> {
    let mut table = csv::Writer::from_writer(to);
    table.write_record(["case", "name", "weight", "compliance", "max_displacement"])?;
    for (case, compliance) in summary.case_compliance.iter().enumerate() {
        table.serialize((
            case + 1,
            as_text(&loads.names[case]),
            loads.weights[case],
            compliance,
            summary.case_displacement.get(case),
        ))?;
    }
    table.flush()
}
