//! Validates the domain: a grid, or the nodes and bars of a truss.

use super::bars::listed_bars;
use crate::error::{Error, Result, require};
use crate::geometry::grid::Grid;
use crate::linalg::vector::{Point, sub};
use crate::problem::checks::{MAGNITUDE, point, unused, within};
use crate::problem::definition::TrussDomain;
use crate::problem::file::Domain;
use crate::problem::files::Files;

const MOST_CELLS: f64 = 2e9;

/// The domain's grid, with `cells` in place of the file's counts if given.
pub fn grid(domain: &Domain, files: &mut Files, cells: Option<&[usize]>) -> Result<Grid> {
    let place = cells_place(cells);
    let cells = counts(domain, cells)?;
    let dim = cells.len();
    require!(
        dim == 2 || domain.thickness.is_none(),
        "domain.thickness",
        "is for 2D problems only; remove it"
    );
    require!(
        dim == 3 || domain.mesh.is_none(),
        "domain.mesh",
        "needs a 3D problem; give three cell counts"
    );
    let [origin, size] = origin_and_size(domain, files, dim)?;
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
    Ok(grid)
}

/// Those of a mesh stand in for any that are not given.
fn origin_and_size(domain: &Domain, files: &mut Files, dim: usize) -> Result<[Point; 2]> {
    let bounds = domain
        .mesh
        .as_ref()
        .map(|name| files.solid(name).map(|solid| solid.bounds))
        .transpose()
        .map_err(|error| error.within("domain.mesh"))?;
    let origin = domain
        .origin
        .as_ref()
        .map_or(Ok(bounds.map_or([0.0; 3], |bounds| bounds[0])), |origin| {
            point(origin, dim, "domain.origin")
        })?;
    let size = match (&domain.size, bounds) {
        (Some(size), _) => point(size, dim, "domain.size")?,
        (None, Some([_, high])) => sub(high, origin),
        (None, None) => {
            return Err(Error::input(
                "domain",
                "the key \"size\" is missing; give a length for each axis",
            ));
        }
    };
    size[..dim]
        .iter()
        .try_for_each(|&length| within(Some(length), MAGNITUDE, "domain.size"))?;
    Ok([origin, size])
}

/// What the user knows the cell counts by.
pub fn cells_place(cells: Option<&[usize]>) -> &'static str {
    if cells.is_some() { "--cells" } else { "domain.cells" }
}

fn counts<'a>(domain: &'a Domain, cells: Option<&'a [usize]>) -> Result<&'a [usize]> {
    let own = domain
        .cells
        .as_deref()
        .ok_or_else(|| Error::input("domain", "the key \"cells\" is missing; give a count for each axis"))?;
    let dim = own.len();
    let place = cells_place(cells);
    require!(dim == 2 || dim == 3, "domain.cells", "has {dim} numbers; give 2 or 3");
    let cells = cells.unwrap_or(own);
    require!(
        cells.len() == dim,
        place,
        "has {} numbers, but the problem is {dim}D; give {dim}",
        cells.len()
    );
    require!(!cells.contains(&0), place, "holds 0; each count must be at least 1");
    let total: f64 = cells.iter().map(|&n| n as f64).product();
    require!(
        total <= MOST_CELLS,
        place,
        "makes {total:e} cells, over the limit of {MOST_CELLS:e} and past any memory; use fewer"
    );
    Ok(cells)
}

pub fn truss(domain: &Domain, files: &mut Files, cells: Option<&[usize]>) -> Result<TrussDomain> {
    let Some(nodes) = &domain.nodes else {
        require!(
            domain.bars.is_none(),
            "domain.bars",
            "needs domain.nodes; list the nodes too"
        );
        let grid = grid(domain, files, cells)?;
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
        ("--cells", cells.is_some()),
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
