//! The list of result files.

use super::{Folder, snapshots};
use crate::error::Result;
use crate::io::formats::stl;
use crate::io::results::{Content, Results, content, design_file, svg, tables, vtk};
use crate::io::{checkpoint, report};

/// A file's content, if this run has such a file.
type Writer = for<'a> fn(&'a Results) -> Option<Content<'a>>;

/// Written first, in case the disk fills.
const DESIGN: &[(&str, Writer)] = &[
    ("design.npy", design_file::densities_file),
    ("truss.json", design_file::truss_file),
];
const DATA: &[(&str, Writer)] = &[
    ("history.csv", tables::history_file),
    ("cases.csv", tables::cases_file),
    ("reactions.csv", tables::reactions_file),
    ("members.csv", tables::members_file),
    ("design.vti", vtk::grid_file),
    ("design.vtu", vtk::bars_file),
    ("design.svg", svg::file),
    ("design.stl", solid_file),
];
/// These share a picture, which is drawn while the data wait for the disk.
const DRAWN: &[(&str, Writer)] = &[("design.png", picture_file), ("report.html", report::file)];

/// Written after all others, so that a folder with a summary is complete.
pub const SUMMARY: &str = "summary.json";
pub const STUDY: [&str; 3] = ["study.json", "study.md", "study.svg"];
/// What a run that resumes keeps in place.
pub const PROGRESS: [&str; 3] = [checkpoint::NAME, snapshots::FOLDER, snapshots::SERIES];

fn solid_file<'a>(results: &'a Results) -> Option<Content<'a>> {
    results.part.map(|part| content(move |to| stl::write(to, part)))
}

fn picture_file<'a>(results: &'a Results) -> Option<Content<'a>> {
    Some(content(|to| results.picture().write_png(to)))
}

/// Writes all but the summary.
pub fn write(folder: &Folder, results: &Results) -> Result<()> {
    let in_turn = |files: &[(&str, Writer)]| {
        let mut contents = files.iter().filter_map(|(name, writer)| Some((name, writer(results)?)));
        contents.try_for_each(|(name, content)| folder.write(name, content))
    };
    in_turn(DESIGN)?;
    let (data, drawn) = rayon::join(|| in_turn(DATA), || in_turn(DRAWN));
    data.and(drawn)
}

/// Everything that loadpath may have left in a folder.
pub fn names() -> impl Iterator<Item = &'static str> {
    [DESIGN, DATA, DRAWN]
        .into_iter()
        .flatten()
        .map(|file| file.0)
        .chain([SUMMARY])
        .chain(STUDY)
        .chain(PROGRESS)
}
