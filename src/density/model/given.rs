//! Lays a design that the user gave on the problem's cells.

use super::DensityModel;
use crate::error::{Error, Result, require};
use crate::geometry::band::{Band, Banded};
use crate::geometry::resample;
use crate::problem::design::Design;
use crate::problem::validate::values::within;
use std::sync::Arc;

impl DensityModel {
    /// A value for every cell, from a design on any grid over the same box.
    pub fn starting_from(&self, design: &Design) -> Result<Vec<f64>> {
        let given = match design {
            Design::Densities(given) => given,
            Design::Solid(solid) => return solid.densities(&self.grid, "--start"),
            _ => {
                return Err(Error::input(
                    "--start",
                    "must hold densities; give a design.npy or an STL",
                ));
            }
        };
        require!(
            given.shape.len() == self.grid.dim,
            "--start",
            "has the shape {:?}, but the problem is {}D; give one of its designs",
            given.shape,
            self.grid.dim
        );
        given.validate("--start")?;
        Ok(resample::resample(&given.values, given.cells(), self.grid.cells))
    }

    /// The physical densities, over the cells that hold any material.
    pub fn densities(&self, design: &Design) -> Result<Banded> {
        let mut densities = match design {
            Design::Uniform(density) => {
                within(Some(*density), 0.0..=1.0, "--uniform").map(|()| vec![*density; self.zones.len()])?
            }
            Design::Densities(given) => {
                let shape = &given.shape;
                let cells = &self.grid.cells[..self.grid.dim];
                let cure = if shape.iter().rev().eq(cells) {
                    "its axes are reversed, so save its transpose"
                } else {
                    "give its cell counts with --cells"
                };
                require!(
                    shape == cells,
                    "--design",
                    "has the shape {shape:?}, but the grid has {cells:?} cells; {cure}"
                );
                given.validate("--design")?;
                given.values.clone()
            }
            Design::Solid(solid) => solid.densities(&self.grid, "--design")?,
            Design::Truss(_) => {
                return Err(Error::input(
                    "--design",
                    "is a truss, but the problem uses the density method; give a design.npy",
                ));
            }
        };
        self.enforce_zones(&mut densities);
        let band = Band::whole(self.grid.cells).select(|_, cell| densities[cell] > 0.0);
        Ok(Banded {
            values: band.gather(&densities),
            band: Arc::new(band),
        })
    }
}
