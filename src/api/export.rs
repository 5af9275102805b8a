//! Writes a design for another program: as a surface to make, or as a deck to analyse.

use super::options::Options;
use super::prepare::{Prepared, prepare};
use crate::error::{Error, Result, require};
use crate::geometry::design::PhysicalDesign;
use crate::geometry::mesh::Mesh;
use crate::io::folder::write_whole;
use crate::io::formats::stl;
use crate::io::formats::three_mf::{self, Unit};
use crate::io::inp::write::{Deck, LoadStep, onto_part};
use crate::io::solid;
use crate::linalg::vector::padded;
use crate::optimise::model::Model;
use crate::optimise::outcome::assessment::Assessment;
use crate::optimise::outcome::progress::{Progress, Reporter};
use crate::problem::design::Design;
use crate::problem::source::Problem;
use crate::warning::{Warning, texts};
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

/// A step of a deck, with the part's figures under its load case.
#[derive(Serialize)]
pub struct ExportedStep {
    /// Counted from 0.
    pub case: usize,
    pub name: String,
    pub compliance: f64,
    pub max_stress: f64,
}

pub fn export(
    problem: &Problem,
    request: Request,
    options: &Options,
    mut progress: impl FnMut(Progress) -> ControlFlow<()> + Send,
) -> Result<Export> {
    let extension = request
        .out
        .extension()
        .unwrap_or_default()
        .to_string_lossy()
        .to_lowercase();
    require!(
        ["stl", "3mf", "inp"].contains(&&extension[..]),
        "--out",
        "must end in .stl, .3mf or .inp, which says what to write"
    );
    require!(request.cases != Some(0), "--cases", "is 0, but must be at least 1");
    require!(
        request.unit.is_none() || extension == "3mf",
        "--unit",
        "is stored only in a .3mf file; leave it out"
    );
    options.pool()?.install(|| {
        let mut reporter = Reporter::new(&mut progress);
        let prepared = prepare(problem, &options.overrides(), &mut reporter)?;
        let written = match &extension[..] {
            "inp" => deck(problem, &prepared, request, &mut reporter)?,
            _ => {
                let mesh = surface(&*prepared.model, request.design, &mut reporter)?;
                let likely = if problem.file.material.young >= PASCALS {
                    Unit::Meter
                } else {
                    Unit::Millimeter
                };
                let unit = (extension == "3mf").then(|| request.unit.unwrap_or(likely));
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

/// Those of the largest stress under a stress limit, and else of the largest compliance, in their own order.
fn governing(assessment: &Assessment, by_stress: bool, count: usize) -> Vec<usize> {
    let rank = |case: usize| {
        if by_stress {
            assessment.stresses[case].value
        } else {
            assessment.case_compliance[case]
        }
    };
    let mut cases: Vec<usize> = (0..assessment.case_compliance.len()).collect();
    cases.sort_by(|&a, &b| rank(b).total_cmp(&rank(a)));
    cases.truncate(count);
    cases.sort_unstable();
    cases
}

fn deck(
    problem: &Problem,
    Prepared { model, settings, .. }: &Prepared,
    request: Request,
    reporter: &mut Reporter,
) -> Result<Export> {
    let (part, loads) = (model.part(model.physical(request.design)?)?, model.loads());
    let assessment = model.evaluate(settings, &part, reporter)?;
    let cases = governing(
        &assessment,
        problem.file.stress_limit().is_some(),
        request.cases.unwrap_or(DEFAULT_CASES),
    );
    let mut forces = loads.forces();
    let permanent = loads.permanent.as_ref().and_then(|_| forces.next()).unwrap_or_default();
    let (mut steps, mut has_moved) = (Vec::new(), false);
    for (case, own) in forces.enumerate().filter(|own| cases.binary_search(&own.0).is_ok()) {
        let (name, mut forces) = (loads.names[case].clone(), [own, permanent.clone()].concat());
        if let PhysicalDesign::Grid(grid, densities) = &part {
            let far = || {
                Error::input(
                    "--design",
                    format!(
                        "load case \"{name}\" acts far from the part; list the load's region under \"solid\", and run again"
                    ),
                )
            };
            let moved = onto_part(grid, &densities.band, &forces).ok_or_else(far)?;
            has_moved |= std::mem::replace(&mut forces, moved) != forces;
        }
        steps.push(LoadStep {
            name,
            forces,
            compliance: assessment.case_compliance[case],
        });
    }
    reporter.warn(has_moved.then_some(Warning::ForcesMoved));
    let gravity = problem.file.gravity.as_deref().map(padded);
    let deck = Deck {
        title: &problem.title(),
        part: &part,
        material: &problem.file.material,
        gravity,
        fixed: model.space().1,
        steps,
    };
    write_whole(request.out, |to| deck.write(to))?;
    let step = |case: usize| ExportedStep {
        case,
        name: loads.names[case].clone(),
        compliance: assessment.case_compliance[case],
        max_stress: assessment.stresses[case].value,
    };
    Ok(Export {
        elements: Some(part.elements()),
        steps: cases.into_iter().map(step).collect(),
        ..Export::default()
    })
}
