//! What the result files are made from.

use super::picture::image::Image;
use super::summary::Summary;
use super::{picture, struts};
use crate::geometry::design::PhysicalDesign;
use crate::geometry::mesh::Mesh;
use crate::geometry::surface;
use crate::loads::matrix::Loads;
use crate::optimise::assessment::Fields;
use crate::optimise::history::Step;
use crate::problem::settings::Settings;
use std::cell::OnceCell;
use std::io::{self, Write};

/// Writes one file.
pub type Content<'a> = Box<dyn FnOnce(&mut dyn Write) -> io::Result<()> + 'a>;

pub fn content<'a>(write: impl FnOnce(&mut dyn Write) -> io::Result<()> + 'a) -> Content<'a> {
    Box::new(write)
}

pub struct Results<'a> {
    pub summary: &'a Summary,
    pub history: &'a [Step],
    pub physical: &'a PhysicalDesign,
    pub fields: Option<&'a Fields>,
    pub loads: &'a Loads,
    pub settings: &'a Settings,
    pub drawings: Drawings,
}

/// What several files show, made once.
#[derive(Default)]
pub struct Drawings {
    surface: OnceCell<Option<Mesh>>,
    picture: OnceCell<Image>,
}

impl Results<'_> {
    /// The surface that is drawn of a 3D design. For a grid it is also the one to make.
    pub fn surface(&self) -> Option<&Mesh> {
        let surface = || match self.physical {
            PhysicalDesign::Grid(grid, densities) => (grid.dim == 3).then(|| surface::of_equal_volume(grid, densities)),
            PhysicalDesign::Bars(bars, areas) => (bars.dim == 3).then(|| struts::to_draw(bars, areas)),
        };
        self.drawings.surface.get_or_init(surface).as_ref()
    }

    pub fn picture(&self) -> &Image {
        self.drawings
            .picture
            .get_or_init(|| match (self.surface(), self.physical) {
                (Some(mesh), _) => picture::solid(mesh, 3),
                (None, PhysicalDesign::Grid(grid, densities)) => picture::sheet(grid, densities),
                (None, PhysicalDesign::Bars(bars, areas)) => picture::solid(&struts::to_draw(bars, areas), 2),
            })
    }
}
