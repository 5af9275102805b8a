//! Validates the domain: a grid, or the nodes and bars of a truss.

use super::bars::listed_bars;
use super::values::{MAGNITUDE, point, unused, within};
use crate::error::{Error, Result, require};
use crate::geometry::grid::Grid;
use crate::linalg::vector::{Point, padded, sub};
use crate::problem::definition::TrussDomain;
use crate::problem::definition::settings::Overrides;
use crate::problem::file::Domain;
use crate::problem::read::files::Files;
use crate::problem::read::mesh_solid::MeshFile;

const MOST_CELLS: f64 = 2e9;

/// How fine the grid is to be.
#[derive(Clone, Copy)]
enum Resolution<'a> {
    Counts(&'a [usize]),
    Size(f64),
}

/// The flags win over the file. Also returns what the user knows the choice by.
fn resolution<'a>(domain: &'a Domain, overrides: &'a Overrides) -> Result<(Resolution<'a>, &'static str)> {
    let both = |place: &str| {
        Err(Error::input(
            place,
            "is given together with cell counts; keep one of the two",
        ))
    };
    match (&overrides.cells, overrides.cell_size, &domain.cells, domain.cell_size) {
        (Some(_), Some(_), ..) => both("--cell-size"),
        (.., Some(_), Some(_)) => both("domain.cell_size"),
        (Some(counts), ..) => Ok((Resolution::Counts(counts), "--cells")),
        (_, Some(size), ..) => Ok((Resolution::Size(size), "--cell-size")),
        (.., Some(counts), _) => Ok((Resolution::Counts(counts), "domain.cells")),
        (.., Some(size)) => Ok((Resolution::Size(size), "domain.cell_size")),
        _ => Err(Error::input(
            "domain",
            "the key \"cells\" is missing; give a count for each axis, or a cell_size",
        )),
    }
}

/// The file's own counts or lengths tell, and else its mesh does.
fn dimension(domain: &Domain, mesh: Option<&MeshFile>, resolution: Resolution) -> Result<usize> {
    let (dim, place) = match (&domain.cells, &domain.size, resolution) {
        (Some(cells), ..) => (cells.len(), "domain.cells"),
        (_, Some(size), _) => (size.len(), "domain.size"),
        (.., Resolution::Counts(cells)) => (cells.len(), "--cells"),
        _ => {
            return Ok(if mesh.is_some_and(|mesh| mesh.is_flat_along(2)) {
                2
            } else {
                3
            });
        }
    };
    require!(dim == 2 || dim == 3, place, "has {dim} numbers; give 2 or 3");
    Ok(dim)
}

/// Those of a mesh stand in for any that are not given.
fn origin_and_size(domain: &Domain, mesh: Option<&MeshFile>, dim: usize) -> Result<[Point; 2]> {
    let origin = match (&domain.origin, mesh) {
        (Some(origin), _) => point(origin, dim, "domain.origin")?,
        (None, Some(mesh)) => padded(&mesh.bounds[0][..dim]),
        (None, None) => [0.0; 3],
    };
    let size = match (&domain.size, mesh) {
        (Some(size), _) => point(size, dim, "domain.size")?,
        (None, Some(mesh)) => sub(mesh.bounds[1], origin),
        (None, None) => {
            return Err(Error::input(
                "domain",
                "the key \"size\" is missing; give a length for each axis",
            ));
        }
    };
    // A mesh that is flat the wrong way has a better message than its size of zero.
    if let Some(mesh) = mesh.filter(|mesh| (0..dim).any(|axis| mesh.is_flat_along(axis))) {
        mesh.solid(dim, None, "domain.mesh")?;
    }
    size[..dim]
        .iter()
        .try_for_each(|&length| within(Some(length), MAGNITUDE, "domain.size"))?;
    Ok([origin, size])
}

fn counts(resolution: Resolution, size: &[f64], place: &str) -> Result<Vec<usize>> {
    let counts: Vec<f64> = match resolution {
        Resolution::Counts(counts) => counts.iter().map(|&count| count as f64).collect(),
        Resolution::Size(longest) => {
            within(Some(longest), MAGNITUDE, place)?;
            // A mesh's size is rounded to f32, which must not add a cell.
            size.iter()
                .map(|length| (length / longest - 1e-3).ceil().max(1.0))
                .collect()
        }
    };
    let dim = size.len();
    require!(
        counts.len() == dim,
        place,
        "has {} numbers, but the problem is {dim}D; give {dim}",
        counts.len()
    );
    require!(!counts.contains(&0.0), place, "holds 0; each count must be at least 1");
    let total: f64 = counts.iter().product();
    require!(
        total <= MOST_CELLS,
        place,
        "makes {total:e} cells, over the limit of {MOST_CELLS:e} and past any memory; use fewer"
    );
    Ok(counts.into_iter().map(|count| count as usize).collect())
}

/// The grid, and the key or flag that set its cells.
pub fn grid(domain: &Domain, files: &mut Files, overrides: &Overrides) -> Result<(Grid, &'static str)> {
    let (resolution, place) = resolution(domain, overrides)?;
    let mesh = domain.mesh.as_ref().map(|name| files.mesh(name)).transpose();
    let mesh = mesh.map_err(|error| error.within("domain.mesh"))?;
    let dim = dimension(domain, mesh, resolution)?;
    require!(
        dim == 2 || domain.thickness.is_none(),
        "domain.thickness",
        "is for 2D problems only; remove it"
    );
    let [origin, size] = origin_and_size(domain, mesh, dim)?;
    let cells = counts(resolution, &size[..dim], place)?;
    let spacing = std::array::from_fn(|a| {
        if a < dim {
            size[a] / cells[a] as f64
        } else {
            domain.thickness.unwrap_or(1.0)
        }
    });
    let grid = Grid {
        dim,
        cells: std::array::from_fn(|a| cells.get(a).copied().unwrap_or(1)),
        origin,
        spacing,
    };
    let edge = grid.smallest_spacing();
    require!(
        spacing[..dim].iter().all(|&h| h <= 1e4 * edge),
        place,
        "makes cells over 10,000 times as long as they are wide; choose counts in proportion to the size"
    );
    require!(
        origin.iter().all(|o| o.abs() <= 1e9 * edge),
        "domain.origin",
        "is over 1e9 cells from zero, which rounding cannot resolve; move the part nearer"
    );
    Ok((grid, place))
}

pub fn truss(domain: &Domain, files: &mut Files, overrides: &Overrides) -> Result<TrussDomain> {
    let Some(nodes) = &domain.nodes else {
        require!(
            domain.bars.is_none(),
            "domain.bars",
            "needs domain.nodes; list the nodes too"
        );
        let (grid, _) = grid(domain, files, overrides)?;
        require!(
            grid.dim == 3 || domain.twist.is_none(),
            "domain.twist",
            "needs a 3D truss; remove it"
        );
        let longest = grid.cells.into_iter().fold(1, usize::max);
        let level = domain.level.map_or(longest, |level| level.min(longest));
        return Ok(TrussDomain::Grid {
            grid,
            level,
            twist: domain.twist,
        });
    };
    let grid_keys = [
        ("domain.size", domain.size.is_some()),
        ("domain.cells", domain.cells.is_some()),
        ("domain.origin", domain.origin.is_some()),
        ("domain.level", domain.level.is_some()),
        ("domain.twist", domain.twist.is_some()),
        ("domain.cell_size", domain.cell_size.is_some()),
        ("--cells", overrides.cells.is_some()),
        ("--cell-size", overrides.cell_size.is_some()),
    ];
    unused("together with domain.nodes", &grid_keys)?;
    let bars = listed_bars(nodes, domain.bars.as_deref().unwrap_or_default(), "domain.")?;
    Ok(match domain.bars {
        Some(_) => TrussDomain::Bars(bars),
        None => TrussDomain::Nodes {
            dim: bars.dim,
            nodes: bars.nodes,
        },
    })
}
