//! The part that is made: its solid, its figures and its faults.

pub mod analysis_grid;
mod contact;
mod crumbs;
pub mod figures;
mod hot_spots;
pub mod judged;
mod least_sizes;
pub mod making;
pub mod pieces;
mod singular;
mod sites;
mod solid;
mod submodel;
mod surface_stress;
mod thickness;

use super::model::DensityModel;
use crate::fem::zones::bodies;
use crate::figures::{brief, describe};
use crate::geometry::band::Banded;
use crate::parallel::simd::largest;
use crate::warning::{Cure, Warning};
use pieces::{Pieces, Stray};

#[derive(Clone, Copy, PartialEq)]
pub enum Detail {
    /// With about its volume and each site's first estimate, which is enough to steer a run.
    Rough,
    /// With submodels at the hot spots.
    Full,
}

/// What is wrong with a design that the user gave, if it is a part and not a grey field.
pub fn faults_of_given(model: &DensityModel, densities: &Banded) -> Vec<Warning> {
    if densities.values.iter().any(|density| (0.01..0.5).contains(density)) || largest(&densities.values) < 0.5 {
        return Vec::new();
    }
    let pieces = Pieces::cut(model, densities);
    let falling = (model.has_weight() && pieces.any_floats()).then_some(Warning::FallingPiece);
    let faults = faults(model, &pieces, [Cure::AddMaterial, Cure::Join]);
    faults
        .into_iter()
        .chain(falling)
        .chain(model.making_warning(&pieces.solid))
        .collect()
}

/// The cures are for a load on empty cells, and for a part that does not hang together.
fn faults(model: &DensityModel, pieces: &Pieces, cures @ [layer, cure]: [Cure; 2]) -> Vec<Warning> {
    let described = |stray: Stray| {
        format!(
            "{}% of {}, as at {}",
            brief((1e4 * stray.share).round() / 100.0),
            stray.load,
            describe(stray.at, model.grid.dim)
        )
    };
    if !pieces.carries_any_load() {
        return vec![Warning::CarriesNothing(cure)];
    }
    let count = pieces.count();
    let in_pieces =
        (count > 1 && count > bodies(&model.grid, &model.zones).1.len()).then_some(Warning::InPieces(count, cure));
    let [on_empty, loose] = [pieces.load_on_empty_cells(), pieces.load_without_support()].map(|own| own.map(described));
    let on_empty = on_empty.map(|load| Warning::LoadOnEmptyCells { load, cure: layer });
    let loose = loose.map(|load| Warning::LoadOnLoosePiece { load, cures });
    [in_pieces, on_empty, loose].into_iter().flatten().collect()
}
