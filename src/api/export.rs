//! Writes a design for another program: as a surface to make, as a deck to analyse, or as centre lines.

use super::export_deck::Meshing;
use super::export_deck::{DeckExport, ExportedStep};
use super::options::Options;
use super::prepare::{Prepared, prepare};
use crate::error::{Error, Result, require};
use crate::geometry::mesh::Mesh;
use crate::io::folder::write_whole;
use crate::io::formats::dxf;
use crate::io::formats::stl;
use crate::io::formats::three_mf::{self, Unit};
use crate::io::solid;
use crate::optimise::model::Model;
use crate::optimise::outcome::member::Sign;
use crate::optimise::outcome::progress::{Progress, Reporter};
use crate::problem::definition::settings::LimitSettings;
use crate::problem::definition::settings::Settings;
use crate::problem::design::Design;
use crate::problem::source::Problem;
use crate::warning::texts;
use serde::Serialize;
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};

const DEFAULT_CASES: usize = 10;
/// Only in pascals is a modulus this large, and lengths are then in metres.
const PASCALS: f64 = 1e8;

#[derive(Clone, Copy)]
pub struct Request<'a> {
    pub design: &'a Design,
    pub out: &'a Path,
    pub cases: Option<usize>,
    pub mesh: Option<Meshing>,
    pub unit: Option<Unit>,
}

#[derive(Default, Serialize)]
pub struct Export {
    pub file: PathBuf,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub triangles: Option<usize>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub unit: Option<Unit>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub elements: Option<usize>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub steps: Vec<ExportedStep>,
    pub warnings: Vec<String>,
}

pub fn export(
    problem: &Problem,
    request: Request,
    options: &Options,
    mut progress: impl FnMut(Progress) -> ControlFlow<()> + Send,
) -> Result<Export> {
    let extension = checked_extension(request, options)?;
    options.pool()?.install(|| {
        let mut reporter = Reporter::new(&mut progress);
        let prepared = prepare(problem, &options.overrides(), &mut reporter)?;
        let written = match &extension[..] {
            "inp" => deck(problem, &prepared, (request, options), &mut reporter)?,
            "dxf" => centre_lines(problem, &prepared, request, &mut reporter)?,
            _ => {
                let mesh = surface(&*prepared.model, request.design, &mut reporter)?;
                let likely = if problem.file.material.young >= PASCALS {
                    Unit::Meter
                } else {
                    Unit::Millimeter
                };
                let own = problem.file.units.map_or(likely, |units| units.length.into());
                let unit = (extension == "3mf").then(|| request.unit.unwrap_or(own));
                write_whole(request.out, |to| match unit {
                    Some(unit) => three_mf::write(to, &mesh, &problem.title(), unit),
                    None => stl::write(to, &mesh),
                })?;
                Export {
                    triangles: Some(mesh.triangles.len()),
                    unit,
                    ..Export::default()
                }
            }
        };
        Ok(Export {
            file: request.out.to_owned(),
            warnings: texts(&reporter.warnings),
            ..written
        })
    })
}

/// What the file's name says to write, if the flags go with that.
fn checked_extension(request: Request, options: &Options) -> Result<String> {
    let extension = request
        .out
        .extension()
        .unwrap_or_default()
        .to_string_lossy()
        .to_lowercase();
    require!(
        ["stl", "3mf", "inp", "dxf"].contains(&&extension[..]),
        "--out",
        "must end in .stl, .3mf, .inp or .dxf, which says what to write"
    );
    require!(request.cases != Some(0), "--cases", "is 0, but must be at least 1");
    require!(
        request.unit.is_none() || extension == "3mf",
        "--unit",
        "is stored only in a .3mf file; leave it out"
    );
    require!(
        request.mesh.is_none() || extension == "inp",
        "--mesh",
        "chooses the elements of an .inp deck; leave it out"
    );
    for (flag, is_given) in [("--buckling", options.buckling), ("--modes", options.modes.is_some())] {
        require!(
            !is_given || extension == "inp",
            flag,
            "adds steps to an .inp deck; leave it out"
        );
    }
    Ok(extension)
}

fn surface(model: &dyn Model, design: &Design, reporter: &mut Reporter) -> Result<Mesh> {
    let physical = model.physical(design)?.pruned();
    let mesh = if physical.elements() == 0 {
        None
    } else {
        solid::to_make(model, &physical, reporter)
    };
    mesh.filter(|mesh| !mesh.triangles.is_empty())
        .ok_or_else(|| Error::input("--design", "holds no material; give the design of a run"))
}

/// A line for each member of a truss, on a layer for its sign.
fn centre_lines(
    problem: &Problem,
    Prepared { model, settings, .. }: &Prepared,
    request: Request,
    reporter: &mut Reporter,
) -> Result<Export> {
    require!(
        settings.truss,
        "--out",
        "a .dxf file holds the centre lines of a truss, and this problem is a grid; write .stl, .3mf or .inp"
    );
    let members = model
        .evaluate(settings, &model.physical(request.design)?, reporter)?
        .members;
    let layer = |sign: Sign| dxf::Layer {
        name: sign.name().to_uppercase(),
        colour: [1, 5, 8][sign as usize],
        lines: members
            .iter()
            .filter(|own| own.sign() == sign)
            .map(|own| own.ends)
            .collect(),
    };
    let unit = problem.file.units.map(|units| units.length.into());
    write_whole(request.out, |to| dxf::write(to, &Sign::ALL.map(layer), unit))?;
    Ok(Export {
        elements: Some(members.len()),
        unit,
        ..Export::default()
    })
}

fn deck(
    problem: &Problem,
    prepared: &Prepared,
    (request, options): (Request, &Options),
    reporter: &mut Reporter,
) -> Result<Export> {
    let export = DeckExport {
        problem,
        model: &*prepared.model,
        // CalculiX finds the frequencies, and the factors serve only to choose the cases.
        settings: &Settings {
            modes: 0,
            limits: prepared.settings.limits.clone().map(LimitSettings::without_modes),
            ..prepared.settings.clone()
        },
        modes: options.modes,
        out: request.out,
        cases: request.cases.unwrap_or(DEFAULT_CASES),
    };
    let meshing = request.mesh.unwrap_or_default();
    let (elements, steps) = match prepared.model.loads().has_combinations() {
        true => export.of_patterns(
            request.design,
            (meshing, &options.overrides()),
            &prepared.settings,
            reporter,
        )?,
        false => export.meshed(request.design, meshing, reporter)?,
    };
    Ok(Export {
        elements: Some(elements),
        steps,
        ..Export::default()
    })
}
