//! What the result files are made from.

pub mod design_file;
pub mod summary;
pub mod svg;
pub mod tables;
pub mod vtk;

use super::picture;
use super::picture::image::Image;
use crate::fem::stress::Governing;
use crate::geometry::band::Banded;
use crate::geometry::design::PhysicalDesign;
use crate::geometry::mesh::Mesh;
use crate::loads::reactions::SupportForce;
use crate::optimise::model::Model;
use crate::optimise::outcome::assessment::Fields;
use crate::optimise::outcome::history::Step;
use crate::optimise::outcome::member::Member;
use crate::optimise::outcome::stability::Mode;
use crate::problem::definition::settings::Settings;
use std::io::{self, Write};
use std::sync::OnceLock;
use summary::Summary;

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
    /// Those of the part, under the case of its largest stress.
    pub part_fields: Option<&'a Fields>,
    /// Under a stress limit: each element's largest stress over it, with the case.
    pub envelope: Option<&'a Banded<Governing>>,
    pub part_envelope: Option<&'a Banded<Governing>>,
    /// For each case, those of the part if it was analysed.
    pub reactions: &'a [Vec<SupportForce>],
    /// Those of the part if it was analysed: the one that buckles first, and then those of vibration.
    pub modes: &'a [Mode],
    pub members: &'a [Member],
    /// The surface to make.
    pub part: Option<&'a Mesh>,
    pub model: &'a dyn Model,
    pub settings: &'a Settings,
    pub drawings: Drawings,
}

/// What several files show, made once.
#[derive(Default)]
pub struct Drawings {
    picture: OnceLock<Image>,
}

impl Results<'_> {
    pub fn picture(&self) -> &Image {
        self.drawings
            .picture
            .get_or_init(|| picture::of_design(self.physical, self.part, self.members))
    }
}
