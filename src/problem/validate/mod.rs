//! Turns the file's types into a problem that later code can take as it is.

pub mod bars;
pub mod domain;
pub mod keys;
pub mod loads;
pub mod regions;
pub mod settings;

use super::checks::point;
use super::definition::{DensityProblem, MethodProblem, Placed, Transforms, TrussDomain, TrussProblem};
use super::file::File;
use super::files::Files;
use crate::error::{Result, require};
use crate::geometry::bars::Bars;
use crate::linalg::vector::scale;
use keys::{DensityParameters, Parameters};

pub fn method_problem(
    file: &File,
    parameters: &Parameters,
    cells: Option<&[usize]>,
    files: &mut Files,
    warnings: &mut Vec<String>,
) -> Result<MethodProblem> {
    Ok(match *parameters {
        Parameters::Density(ref parameters) => {
            MethodProblem::Density(Box::new(density(file, parameters, cells, files, warnings)?))
        }
        Parameters::Truss { young, volume } => {
            let domain = domain::truss(&file.domain, files, cells)?;
            let (dim, grid) = match &domain {
                TrussDomain::Grid { grid, .. } => (grid.dim, Some(grid)),
                TrussDomain::Nodes { dim, .. } | TrussDomain::Bars(Bars { dim, .. }) => (*dim, None),
            };
            MethodProblem::Truss(Box::new(TrussProblem {
                void: regions::listed(&file.void, files, dim, "void")?,
                supports: regions::supports(&file.supports, files, dim, grid, warnings)?,
                loading: loads::loading(file, files, dim, warnings)?,
                domain,
                young,
                volume,
            }))
        }
    })
}

fn density(
    file: &File,
    parameters: &DensityParameters,
    cells: Option<&[usize]>,
    files: &mut Files,
    warnings: &mut Vec<String>,
) -> Result<DensityProblem> {
    let grid = domain::grid(&file.domain, files, cells)?;
    let dim = grid.dim;
    let outline = file
        .domain
        .mesh
        .as_ref()
        .map(|name| regions::mesh(name, files, dim, "domain.mesh"));
    let cell_weight = parameters.gravity.as_ref().map(|(acceleration, density)| {
        let mass = density * grid.spacing.iter().product::<f64>();
        point(acceleration, dim, "gravity").map(|acceleration| scale(acceleration, mass))
    });
    Ok(DensityProblem {
        grid,
        cells_place: domain::cells_place(cells),
        outline: outline.transpose()?.map(|shape| Placed {
            place: "domain".to_owned(),
            shape,
        }),
        void: regions::listed(&file.void, files, dim, "void")?,
        solid: regions::listed(&file.solid, files, dim, "solid")?,
        supports: regions::supports(&file.supports, files, dim, Some(&grid), warnings)?,
        cell_weight: cell_weight.transpose()?,
        loading: loads::loading(file, files, dim, warnings)?,
        material: parameters.material,
        volume_fraction: file.volume_fraction,
        transforms: transforms(file, parameters, dim)?,
    })
}

fn transforms(file: &File, parameters: &DensityParameters, dim: usize) -> Result<Transforms> {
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
        filter: file.filter.clone(),
        extrusion,
        projection: parameters.projection,
    })
}
