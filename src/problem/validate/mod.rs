//! Turns the file's types into a problem that later code can take as it is.

mod actions;
pub mod bars;
pub mod domain;
pub mod keys;
pub mod limits;
pub mod loads;
mod modes;
pub mod regions;
pub mod settings;
mod sizes;
mod supports;
mod sweeps;
mod traffic;
mod truss;
pub mod values;

use super::definition::settings::Overrides;
use super::definition::{DensityProblem, MethodProblem, Placed, Process, Transforms};
use super::file::File;
use super::file::choices::Algorithm;
use super::file::making::Overhang;
use super::read::files::Files;
use crate::error::{Error, Result, require};
use crate::geometry::grid::Grid;

use crate::warning::Warning;
use keys::{DensityParameters, Parameters};
use regions::Regions;
use std::sync::Arc;
use values::within;

pub fn method_problem(
    file: &File,
    parameters: &Parameters,
    overrides: &Overrides,
    files: &mut Files,
    warnings: &mut Vec<Warning>,
) -> Result<MethodProblem> {
    Ok(match *parameters {
        Parameters::Density(ref parameters) => {
            MethodProblem::Density(Arc::new(density(file, parameters, overrides, files, warnings)?))
        }
        Parameters::Truss { young, volume } => MethodProblem::Truss(Box::new(truss::problem(
            file,
            (young, volume),
            overrides,
            files,
            warnings,
        )?)),
    })
}

fn density(
    file: &File,
    parameters: &DensityParameters,
    overrides: &Overrides,
    files: &mut Files,
    warnings: &mut Vec<Warning>,
) -> Result<DensityProblem> {
    let (grid, cells_place) = domain::grid(&file.domain, files, overrides)?;
    let dim = grid.dim;
    let mut regions = Regions {
        file,
        files,
        dim,
        grid: Some(grid),
    };
    regions.check_named()?;
    let outline = file.domain.mesh.as_ref().map(|name| regions.mesh(name, "domain.mesh"));
    let inserts = supports::inserts(&mut regions)?;
    let with_inserts = |regions: Vec<Placed>| {
        regions
            .into_iter()
            .chain(inserts.iter().map(|own| own.at.clone()))
            .collect()
    };
    Ok(DensityProblem {
        grid,
        cells_place,
        outline: outline.transpose()?.map(|shape| Placed {
            place: "domain".to_owned(),
            shape,
        }),
        void: regions.void()?,
        ignored: with_inserts(limits::ignored(&mut regions)?),
        stress_limit: file.stress_limit(),
        solid: with_inserts(regions.listed(&file.solid, "solid")?),

        inserts,
        loading: loads::loading(&mut regions, overrides, warnings)?,
        material: parameters.material,
        volume_fraction: file.volume_fraction,
        transforms: transforms(file, parameters, overrides, &grid)?,
    })
}

fn transforms(file: &File, parameters: &DensityParameters, overrides: &Overrides, grid: &Grid) -> Result<Transforms> {
    let (dim, least_sizes) = (grid.dim, sizes::least_sizes(file, grid)?);
    let filter = sizes::filter(file, least_sizes, grid);
    let filtered = parameters.projection.zip(filter.as_ref());
    let projection = filtered.map(|(given, filter)| sizes::thresholds(file, least_sizes, filter.radius, given));
    let extrusion = file.extrude.map(|axis| axis as usize);
    require!(
        extrusion < Some(dim),
        "extrude",
        "a 2D problem has no z axis; use x or y"
    );
    let mirror = [0, 1, 2].map(|axis| file.mirror.iter().any(|&named| named as usize == axis));
    require!(
        dim == 3 || !mirror[2],
        "mirror",
        "a 2D problem has no z axis; use x or y"
    );
    Ok(Transforms {
        mirror,
        filter,
        extrusion,
        process: process(file, dim, mirror)?,
        projection,
        least_sizes,
        keeps_loaded_faces: overrides.optimizer.or(&file.optimizer).algorithm.unwrap_or_default() == Algorithm::Auto,
    })
}

fn process(file: &File, dim: usize, mirror: [bool; 3]) -> Result<Option<Process>> {
    let (process, direction, place) = match (&file.overhang, file.draw) {
        (None, None) => return Ok(None),
        (Some(_), Some(_)) => {
            return Err(Error::input(
                "draw",
                "is given together with overhang, but a part is either cast or printed; keep one of the two",
            ));
        }
        (Some(Overhang { build, angle }), None) => {
            within(*angle, 15.0..=90.0, "overhang.angle")?;
            (
                Process::Printing {
                    build: *build,
                    degrees: angle.unwrap_or(45.0),
                },
                *build,
                "overhang.build",
            )
        }
        (None, Some(draw)) => (Process::Casting { draw }, draw, "draw"),
    };
    require!(direction.axis() < dim, place, "a 2D problem has no z axis; use x or y");
    let is_one_way = direction.has_sign() || file.overhang.is_some();
    require!(
        !is_one_way || !mirror[direction.axis()],
        place,
        "runs one way along an axis that \"mirror\" reverses; take that axis out of mirror"
    );
    Ok(Some(process))
}
