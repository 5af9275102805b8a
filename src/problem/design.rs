//! A physical design: what a run returns and an evaluation takes.

use super::read::mesh_solid::MeshFile;
use crate::error::{Result, require};
use crate::figures::describe;
use crate::geometry::bars::Bars;
use crate::geometry::design::PhysicalDesign;
use crate::geometry::grid::{Grid, unflatten};
use crate::geometry::shape::describe_domain;
use crate::geometry::solid::Solid;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

/// A physical design.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Design {
    /// The same density in every design cell, or the same area for every candidate bar.
    Uniform(f64),
    /// A density for each cell.
    Densities(Densities),
    /// Bars with their areas.
    Truss(Truss),
    /// A closed surface from CAD: the cells whose centre lies in it are solid, and the others empty.
    Solid(SolidDesign),
}

/// The content of `design.npy`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Densities {
    /// The cell counts along x, y and, in 3D, z.
    pub shape: Vec<usize>,
    /// From 0 to 1, with x slowest: cell `[i, j, k]` is at `(i * ny + j) * nz + k`.
    pub values: Vec<f64>,
}

/// A design read from an STL or OBJ file, in the problem's own coordinates.
#[derive(Clone, Debug)]
pub struct SolidDesign {
    pub(crate) mesh: MeshFile,
    pub(crate) name: String,
}

impl SolidDesign {
    /// A 2D part may be a flat face, or a plate as a run writes it.
    pub(crate) fn solid(&self, grid: &Grid) -> Result<Solid> {
        let face = (grid.dim == 2).then(|| self.mesh.face_of_plate()).flatten();
        let mesh = face.as_ref().unwrap_or(&self.mesh);
        mesh.solid(grid.dim, Some(grid.smallest_spacing()), &self.name)
    }

    pub(crate) fn densities(&self, grid: &Grid, place: &str) -> Result<Vec<f64>> {
        let solid = self.solid(grid)?;
        let inside = |cell: usize| f64::from(solid.contains(grid.cell_centre(unflatten(grid.cells, cell)), 0.0));
        let densities: Vec<f64> = (0..grid.cell_count()).into_par_iter().map(inside).collect();
        let [low, high] = self.mesh.bounds.map(|corner| describe(corner, grid.dim));
        require!(
            densities.contains(&1.0),
            place,
            "{} holds no cell centre: it runs from {low} to {high}, and {}; check its units and position",
            self.name,
            describe_domain(grid)
        );
        Ok(densities)
    }
}

/// The content of `truss.json`.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Truss {
    /// The coordinates of each node.
    pub nodes: Vec<Vec<f64>>,
    /// Zero-based pairs of nodes.
    pub bars: Vec<[usize; 2]>,
    /// The cross-section of each bar.
    pub areas: Vec<f64>,
}

impl Design {
    /// Densities laid out as in [`Densities`]. They are checked when they are used.
    pub fn densities(shape: Vec<usize>, values: Vec<f64>) -> Self {
        Self::Densities(Densities { shape, values })
    }

    /// Of enough of it to tell two designs apart.
    pub(crate) fn checksum(&self) -> u32 {
        let numbers = match self {
            Self::Uniform(value) => std::slice::from_ref(value),
            Self::Densities(densities) => &densities.values,
            Self::Truss(truss) => &truss.areas,
            Self::Solid(solid) => solid.mesh.bounds.as_flattened(),
        };
        crc32fast::hash(bytemuck::cast_slice(numbers))
    }
}

impl Densities {
    /// The cell counts, with 1 along z in 2D.
    pub(crate) fn cells(&self) -> [usize; 3] {
        std::array::from_fn(|axis| self.shape.get(axis).copied().unwrap_or(1))
    }

    pub(crate) fn validate(&self, place: &str) -> Result<()> {
        let Self { shape, values } = self;
        let count = shape.iter().try_fold(1usize, |product, &n| product.checked_mul(n));
        require!(
            count == Some(values.len()) && !values.is_empty(),
            place,
            "has {} values for the shape {shape:?}; give one for each cell",
            values.len()
        );
        let bad = values.iter().position(|value| !(-1e-6..=1.0 + 1e-6).contains(value));
        bad.map_or(Ok(()), |bad| {
            let at = &crate::geometry::grid::unflatten(self.cells(), bad)[..shape.len().min(3)];
            Err(crate::error::Error::input(
                place,
                format!("the density at {at:?} is {}, but must be from 0 to 1", values[bad]),
            ))
        })
    }
}

impl From<PhysicalDesign> for Design {
    fn from(design: PhysicalDesign) -> Self {
        match design {
            PhysicalDesign::Grid(grid, values) => Self::densities(grid.cells[..grid.dim].to_vec(), values.spread()),
            PhysicalDesign::Bars(bars, areas) => Self::Truss(Truss::of(&bars, &areas)),
        }
    }
}

impl Truss {
    pub(crate) fn of(bars: &Bars, areas: &[f64]) -> Self {
        Self {
            nodes: bars.nodes.iter().map(|node| node[..bars.dim].to_vec()).collect(),
            bars: bars.ends.clone(),
            areas: areas.to_vec(),
        }
    }
}
