//! `design.npy` and `truss.json`, which a run writes and other commands read.

use super::{Content, Results, content};
use crate::error::{Result, require};
use crate::geometry::design::PhysicalDesign;
use crate::io::formats::json::write_json;
use crate::io::formats::npy;
use crate::problem::design::{Design, SolidDesign, Truss};
use crate::problem::read::files::read_limited;
use crate::problem::read::mesh_solid::MeshFile;
use crate::problem::read::{json, text};
use std::path::Path;

impl Design {
    /// Reads a `design.npy`, a `truss.json`, or a part as STL or OBJ.
    pub fn from_file(path: impl AsRef<Path>) -> Result<Self> {
        let bytes = read_limited(path.as_ref(), 16 << 30)?;
        let name = path.as_ref().display().to_string();
        if bytes.starts_with(b"\x93NUMPY") || name.to_lowercase().ends_with(".npy") {
            return crate::problem::read::npy::parse(&bytes, &name)
                .map(|(shape, values)| Self::densities(shape, values));
        }
        require!(
            !bytes.starts_with(b"PK"),
            name,
            "is a zip archive (.npz); save one array with numpy.save"
        );
        let named_as_mesh = [".stl", ".obj"]
            .iter()
            .any(|ending| name.to_lowercase().ends_with(ending));
        match MeshFile::parse(&bytes, &name) {
            Ok(mesh) => return Ok(Self::Solid(SolidDesign { mesh, name })),
            Err(error) if named_as_mesh => return Err(error),
            Err(_) => {}
        }
        json::parse(&text::decode(&bytes))
            .map(Self::Truss)
            .map_err(|error| error.within(name))
    }
}

pub fn densities_file<'a>(results: &'a Results) -> Option<Content<'a>> {
    let PhysicalDesign::Grid(grid, densities) = results.physical else {
        return None;
    };
    Some(content(|to| npy::write(to, &grid.cells[..grid.dim], densities)))
}

pub fn truss_file<'a>(results: &'a Results) -> Option<Content<'a>> {
    let PhysicalDesign::Bars(bars, areas) = results.physical else {
        return None;
    };
    Some(content(|to| write_json(to, &Truss::of(bars, areas))))
}
