//! The part that is made. This file judges its cells, cut at half density, and `figures.rs` its smooth solid.

pub mod analysis_grid;
mod contact;
mod crumbs;
pub mod figures;
mod hot_spots;
pub mod making;
pub mod pieces;
mod singular;
mod sites;
mod solid;
mod submodel;
mod surface_stress;
mod thickness;

use super::evaluate::assess::{Assessor, Purpose};
use super::model::DensityModel;
use crate::error::{ErrorKind, Result};
use crate::fem::zones::bodies;
use crate::figures::{brief, describe};
use crate::geometry::band::Banded;
use crate::optimise::outcome::assessment::{Assessment, Thresholded};
use crate::optimise::outcome::peaks::{Peaks, values};
use crate::optimise::outcome::progress::Reporter;
use crate::optimise::outcome::verdict;
use crate::parallel::simd::largest;
use crate::warning::{Cure, Warning};
use pieces::{Pieces, Stray};

/// Adds the part's figures to those of the grey field, and warns of what is wrong with it.
pub fn judge(
    assessor: &mut Assessor,
    densities: &Banded,
    converged: bool,
    grey: &mut Assessment,
    reporter: &mut Reporter,
) -> Result<()> {
    let model = assessor.model;
    let pieces = Pieces::cut(model, densities);
    let volume_fraction = pieces.solid.len() as f64 / model.material_cells;
    let cure = if converged { Cure::MoreMaterial } else { Cure::Converge };
    let faults = faults(model, &pieces, [Cure::SolidLayer, cure]);
    let is_sound = faults.is_empty();
    reporter.warn(faults.into_iter().chain(model.making_warning(&pieces.solid)));
    // Scripts count on the figures of a projected design, however poor.
    if assessor.settings.skip_part || !pieces.carries_any_load() && model.transforms.projection.is_none() {
        return Ok(());
    }
    let Some(mut part) = assessed(assessor, &pieces.into_part(), reporter)? else {
        return Ok(());
    };
    let weakened = part
        .case_compliance
        .iter()
        .zip(&grey.case_compliance)
        .position(|(crisp, grey)| *crisp > 2.0 * grey);
    let name = weakened.filter(|_| is_sound).map(|case| &model.loads.names[case]);
    reporter.warn(name.map(|name| Warning::WeakPart { case: name.clone() }));
    let exceeded = part
        .limits
        .iter()
        .filter(|limit| limit.ratio > verdict::PART_EXCESS && verdict::all_met(&grey.limits) == Some(true));
    reporter.warn(exceeded.map(|limit| Warning::PartOverLimit {
        limit: limit.statement(),
    }));
    grey.part_fields = part.fields.take();
    grey.thresholded = Some(figures_of(
        model,
        part,
        volume_fraction * model.material_volume(),
        volume_fraction,
    ));
    Ok(())
}

fn figures_of(model: &DensityModel, part: Assessment, volume: f64, volume_fraction: f64) -> Thresholded {
    Thresholded {
        compliance: part
            .estimate
            .map_or_else(|| model.loads.mean(&part.case_compliance), |estimate| estimate.value),
        estimated: part.estimate.is_some(),
        volume_fraction,
        volume: Some(volume),
        mass: model.material.mass_density.map(|density| density * volume),
        pieces: None,
        min_thickness: None,
        unresolved: None,
        case_displacement: values(&part.displacements),
        peaks: Peaks::new(&model.loads, &part.stresses, &part.displacements),
        case_compliance: part.case_compliance,
        limits_met: verdict::all_met(&part.limits),
        limits: part.limits,
    }
}

/// The part's exact figures, if it carries its loads as it is.
pub fn check(assessor: &mut Assessor, densities: &Banded, reporter: &mut Reporter) -> Result<Option<Assessment>> {
    let pieces = Pieces::cut(assessor.model, densities);
    if pieces.load_on_empty_cells().is_some() || pieces.load_without_support().is_some() || !pieces.carries_any_load() {
        return Ok(None);
    }
    assessed(assessor, &pieces.into_part(), reporter)
}

/// None, with a warning, if the part cannot be solved.
fn assessed(assessor: &mut Assessor, densities: &Banded, reporter: &mut Reporter) -> Result<Option<Assessment>> {
    let warning = match assessor.assess(densities, Purpose::Part, reporter) {
        Err(error) if error.kind() == ErrorKind::Solve => Warning::PartFallsApart,
        // A load on empty cells takes the whole grid to solve, which may not fit the memory.
        Err(error) if error.kind() == ErrorKind::Input => Warning::PartNotAnalysed(error),
        part => return part.map(Some),
    };
    reporter.warn([warning]);
    Ok(None)
}

/// What is wrong with a design that the user gave, if it is a part and not a grey field.
pub fn faults_of_given(model: &DensityModel, densities: &Banded) -> Vec<Warning> {
    if densities.values.iter().any(|density| (0.01..0.5).contains(density)) || largest(&densities.values) < 0.5 {
        return Vec::new();
    }
    let pieces = Pieces::cut(model, densities);
    let falling = (model.cell_weight.is_some() && pieces.any_floats()).then_some(Warning::FallingPiece);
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

/// The places of the cells that are cut away, though they hold a fair amount of material.
pub fn faint(densities: &[f64]) -> Vec<usize> {
    (0..densities.len())
        .filter(|&place| (0.1..0.5).contains(&densities[place]))
        .collect()
}
