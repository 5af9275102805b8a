//! A truss in the colours of its members' signs.

use super::image::{Colour, Image};
use super::scene::{self, Part};
use crate::geometry::bars::Bars;
use crate::geometry::mesh::Mesh;
use crate::io::solid::struts;
use crate::optimise::outcome::member::{Member, Sign};

pub fn colour(sign: Sign) -> Colour {
    match sign {
        Sign::Tension => [204, 62, 48],
        Sign::Compression => [44, 104, 190],
        Sign::Both => [150, 140, 160],
    }
}

/// That of each of so many bars.
pub fn signs(members: &[Member], count: usize) -> Vec<Sign> {
    let mut signs = vec![Sign::Both; count];
    for member in members {
        member.bars.iter().for_each(|&bar| signs[bar] = member.sign());
    }
    signs
}

pub fn draw(bars: &Bars, areas: &[f64], members: &[Member]) -> Image {
    let ((whole, places), signs) = (struts::to_draw(bars, areas), signs(members, areas.len()));
    let of_sign = |sign: Sign| {
        let own = whole
            .triangles
            .iter()
            .filter(|corners| signs[places[corners[0] as usize] as usize / 2] == sign);
        (
            sign,
            Mesh::of_triangles(&whole.vertices, &own.copied().collect::<Vec<_>>()),
        )
    };
    let meshes: Vec<_> = Sign::ALL
        .into_iter()
        .map(of_sign)
        .filter(|own| !own.1.triangles.is_empty())
        .collect();
    let parts: Vec<_> = meshes
        .iter()
        .map(|(sign, mesh)| Part {
            mesh,
            colour: colour(*sign),
            cover: 1.0,
            shadow: true,
        })
        .collect();
    let (image, axes) = scene::draw(&parts, bars.dim);
    let legend: Vec<_> = meshes.iter().map(|own| (own.0.name(), colour(own.0))).collect();
    image.with_axes(axes, bars.dim).with_legend(&legend)
}
