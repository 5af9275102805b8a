//! Makes a problem of a CalculiX or Abaqus deck.

use crate::density::model::DensityModel;
use crate::error::{Error, Result, require};
use crate::fem::rigid::Resultant;
use crate::fem::zones::bodies;
use crate::figures::brief;
use crate::geometry::grid::Zone;
use crate::io::folder::Folder;
use crate::io::formats::json::laid_out;
use crate::io::inp::problem::{Converted, Request, convert};
use crate::linalg::vector::{add, cross};
use crate::loads::distribution::GridTarget;
use crate::loads::nodal::NodalForces;
use crate::loads::sweep::positions;
use crate::loads::target::LoadTarget;
use crate::problem::definition::{DensityProblem, MethodProblem};
use crate::problem::source::Problem;
use crate::problem::validate::values::{MAGNITUDE, within};
use crate::warning::{Warning, texts};
use serde::Serialize;
use std::path::{Path, PathBuf};

const PROBLEM: &str = "problem.json";
/// The share by which the cells' volume may differ from the mesh's without a warning.
const VOLUME_MISFIT: f64 = 0.03;

#[derive(Serialize)]
pub struct Import {
    pub problem: PathBuf,
    pub elements: usize,
    pub cells: Vec<usize>,
    /// Of the deck's mesh, and of the cells that are not void.
    pub deck_volume: f64,
    pub grid_volume: f64,
    pub steps: Vec<ImportedStep>,
    pub warnings: Vec<String>,
}

#[derive(Serialize)]
pub struct ImportedStep {
    pub name: String,
    pub before: Sums,
    pub after: Sums,
}

/// A step's force, and its moment about the origin. The part's own weight is left out.
#[derive(Serialize)]
pub struct Sums {
    pub resultant: [f64; 3],
    pub moment: [f64; 3],
}

impl From<Resultant> for Sums {
    fn from(Resultant { force, moment }: Resultant) -> Self {
        Self {
            resultant: force,
            moment,
        }
    }
}

/// Sums the forces that each case puts on the grid's nodes, held or not.
fn on_grid(problem: &DensityProblem, zones: &[Zone]) -> Result<Vec<Resultant>> {
    let (grid, mut sums) = (&problem.grid, Vec::new());
    let target = GridTarget { grid, zones };
    let mut nodal = NodalForces {
        dim: grid.dim,
        fixed: &vec![0; grid.node_count()],
        target: &target,
        caveats: Vec::new(),
        warnings: &mut Vec::new(),
    };
    for position in problem.loading.sweeps.iter().flat_map(positions) {
        nodal.cases(&position, |_, _, case| {
            sums.push(case.entries.iter().fold(Resultant::default(), |sum, &(dof, value)| {
                let force = std::array::from_fn(|a| if a == dof % grid.dim { value } else { 0.0 });
                Resultant {
                    force: add(sum.force, force),
                    moment: add(sum.moment, cross(target.point(dof / grid.dim), force)),
                }
            }));
            Ok(())
        })?;
    }
    Ok(sums)
}

fn misfits(deck: &Converted, model: &DensityModel) -> impl Iterator<Item = Warning> {
    let ratio = model.material_volume() / deck.volume;
    let volume = ((ratio - 1.0).abs() > VOLUME_MISFIT).then_some(Warning::VolumeMisfit { share: ratio });
    let (parts, bodies) = (deck.parts, bodies(&model.grid, &model.zones).1.len());
    let joined = (bodies < parts).then_some(Warning::JoinedParts(parts));
    let apart = (bodies > parts).then_some(Warning::PartsApart { parts, bodies });
    volume.into_iter().chain(joined).chain(apart)
}

/// Writes nothing unless the problem is valid.
pub fn import(path: &Path, request: &Request, out: &Path) -> Result<Import> {
    within(Some(request.cell_size), MAGNITUDE, "--cell-size")?;
    within(request.volume_fraction, 0.001..=1.0, "--volume-fraction")?;
    within(request.stress, MAGNITUDE, "--stress")?;
    require!(
        request.stress.is_some() || request.ignore.is_empty(),
        "--ignore",
        "needs a limit to ignore; add --stress"
    );
    let mut warnings = Vec::new();
    let deck = convert(path, request, &mut warnings)?;
    let text = laid_out(&deck.problem, 0) + "\n";
    let discretised = Problem::from_json(&text).and_then(|problem| {
        let problem = deck.files.iter().fold(problem, |problem, (name, content)| {
            problem.with_file(name, content.clone())
        });
        let MethodProblem::Density(defined) = problem.define(&Default::default(), &mut warnings)?.method else {
            return Err(Error::input("method", "must be density"));
        };
        let model = DensityModel::new(&defined, &mut warnings)?;
        Ok((on_grid(&defined, &model.zones)?, model))
    });
    let (sums, model) = discretised
        .map_err(|error| error.within(format!("{}, on cells of {}", path.display(), brief(request.cell_size))))?;
    warnings.extend(misfits(&deck, &model));
    let folder = Folder::open(out)?;
    warnings.extend(folder.set_aside(deck.files.keys().map(String::as_str).chain([PROBLEM]))?);
    deck.files
        .iter()
        .try_for_each(|(name, content)| folder.write(name, |to| to.write_all(content)))?;
    folder.write(PROBLEM, |to| to.write_all(text.as_bytes()))?;
    let steps = model.loads.names.iter().zip(deck.resultants.iter().zip(sums));
    Ok(Import {
        problem: out.join(PROBLEM),
        elements: deck.elements,
        cells: model.grid.cells[..model.grid.dim].to_vec(),
        deck_volume: deck.volume,
        grid_volume: model.material_volume(),
        steps: steps
            .map(|(name, (&before, after))| ImportedStep {
                name: name.clone(),
                before: before.into(),
                after: after.into(),
            })
            .collect(),
        warnings: texts(&warnings),
    })
}
