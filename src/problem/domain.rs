//! The grid that a problem's domain describes.

use super::region::point;
use super::source::Problem;
use super::validate::{MAGNITUDE, within};
use crate::error::{Error, Result, require};
use crate::geometry::grid::Grid;
use crate::linalg::vector::sub;

const MOST_CELLS: f64 = 2e9;

impl Problem {
    /// The domain's grid, with `cells` in place of the file's counts if given.
    pub(crate) fn grid(&self, cells: Option<&[usize]>) -> Result<Grid> {
        let domain = &self.file.domain;
        let own = domain
            .cells
            .as_deref()
            .ok_or_else(|| Error::input("domain", "the key \"cells\" is missing; give a count for each axis"))?;
        let dim = own.len();
        let place = if cells.is_some() { "--cells" } else { "domain.cells" };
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
        let bounds = domain
            .mesh
            .as_ref()
            .map(|name| self.solid(name).map(|solid| solid.bounds))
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
}
