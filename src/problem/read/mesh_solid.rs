//! A mesh file as a solid.

use super::mesh_file;
use crate::error::{Error, Result, require};
use crate::geometry::repair;
use crate::geometry::solid::Solid;
use crate::linalg::vector::{Point, bounds, norm, sub};

/// The share of a cell up to which a gap in a mesh is closed.
const GAP: f64 = 0.1;

/// The triangles of a mesh file, which are finite and at least one.
#[derive(Clone, Debug)]
pub struct MeshFile {
    triangles: Vec<[Point; 3]>,
    pub bounds: [Point; 2],
}

impl MeshFile {
    pub fn parse(bytes: &[u8], name: &str) -> Result<Self> {
        let triangles = mesh_file::triangles(bytes, name).map_err(|cause| Error::input(name, cause))?;
        require!(
            !triangles.is_empty(),
            name,
            "holds no triangle; export the part as STL or OBJ"
        );
        require!(
            triangles.iter().flatten().flatten().all(|v| v.abs() <= 1e30),
            name,
            "holds a coordinate that is not a finite number; export it again"
        );
        Ok(Self {
            bounds: bounds(triangles.iter().flatten().copied()),
            triangles,
        })
    }

    pub fn is_flat_along(&self, axis: usize) -> bool {
        let [low, high] = self.bounds;
        high[axis] - low[axis] <= 1e-7 * norm(sub(high, low))
    }

    /// Its top, if all its corners lie at two heights.
    pub fn face_of_plate(&self) -> Option<Self> {
        let [low, high] = self.bounds.map(|corner| corner[2]);
        let is_at = |corner: &Point, height: f64| (corner[2] - height).abs() <= 0.05 * (high - low);
        let is_plate = self
            .triangles
            .iter()
            .flatten()
            .all(|corner| is_at(corner, low) || is_at(corner, high));
        let top = self
            .triangles
            .iter()
            .filter(|triangle| triangle.iter().all(|corner| is_at(corner, high)));
        let triangles: Vec<_> = top.map(|triangle| triangle.map(|[x, y, _]| [x, y, high])).collect();
        (is_plate && !triangles.is_empty()).then(|| Self {
            bounds: bounds(triangles.iter().flatten().copied()),
            triangles,
        })
    }

    /// What it encloses, or in 2D covers. Without a `cell_size`, gaps are judged as on a grid of 100 cells across.
    pub fn solid(&self, dim: usize, cell_size: Option<f64>, name: &str) -> Result<Solid> {
        let flat = [0, 1, 2].map(|axis| self.is_flat_along(axis));
        if dim == 2 {
            require!(
                flat == [false, false, true],
                name,
                "is not flat in the xy plane, as a 2D problem needs; export one face lying in that plane, or make the problem 3D"
            );
            return Ok(Solid::of_sheet(&self.triangles));
        }
        require!(
            !flat.contains(&true),
            name,
            "is flat, so it is open and encloses nothing; export a closed solid, or give two cell counts for a 2D problem"
        );
        let cell_size = cell_size.unwrap_or(0.01 * norm(sub(self.bounds[1], self.bounds[0])));
        let mesh = repair::closed(&self.triangles, GAP * cell_size).map_err(|cause| Error::input(name, cause))?;
        require!(
            !mesh.triangles.is_empty(),
            name,
            "encloses nothing; export a closed solid"
        );
        Ok(Solid::new(mesh))
    }
}
