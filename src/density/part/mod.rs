//! Judges the part that is made: the design solid from half density up, and empty below.

pub mod making;
pub mod pieces;

use super::evaluate::assess::{Assessor, Purpose};
use super::model::DensityModel;
use crate::error::{ErrorKind, Result};
use crate::fem::zones::bodies;
use crate::figures::{brief, describe};
use crate::geometry::band::{Band, Banded};
use crate::optimise::outcome::assessment::{Assessment, Thresholded};
use crate::optimise::outcome::peaks::{Peaks, values};
use crate::optimise::outcome::progress::Reporter;
use crate::optimise::outcome::verdict;
use crate::parallel::simd::largest;
use pieces::{Pieces, Stray};

const MORE_MATERIAL: &str =
    "raise volume_fraction, refine the grid with a smaller filter radius, or add \"projection\": {}";

const SOLID_LAYER: &str =
    "keep a solid layer under the load: list its region under \"solid\" as {\"surface\": REGION}, or a box around it";

const CARRIES_NOTHING: &str = "cut at half density, the part joins no load to a support, so it carries nothing";
const IN_PIECES: &str = "cut at half density, the part is in";

/// Whether some warning says that the part does not hang together.
pub fn is_said_to_be_in_pieces(warnings: &[String]) -> bool {
    warnings
        .iter()
        .any(|warning| warning.starts_with(CARRIES_NOTHING) || warning.starts_with(IN_PIECES))
}

pub fn cut(densities: &Banded) -> Band {
    densities.band.select(|place, _| densities.values[place] >= 0.5)
}

/// Adds the part's figures to those of the grey field, and warns of what is wrong with it.
pub fn judge(
    assessor: &mut Assessor,
    densities: &Banded,
    converged: bool,
    grey: &mut Assessment,
    reporter: &mut Reporter,
) -> Result<()> {
    let model = assessor.model;
    let solid = cut(densities);
    let volume_fraction = solid.len() as f64 / model.material_cells;
    let pieces = Pieces::new(model, &solid);
    let cure = if converged {
        MORE_MATERIAL.to_owned()
    } else {
        format!("let the run converge, or {MORE_MATERIAL}")
    };
    let faults = faults(model, &pieces, [SOLID_LAYER, &cure]);
    let is_sound = faults.is_empty();
    reporter.warn(faults.into_iter().chain(model.breach(&solid)));
    // Scripts count on the figures of a projected design, however poor.
    if assessor.settings.skip_part || !pieces.carries_any_load() && model.transforms.projection.is_none() {
        return Ok(());
    }
    let Some(part) = assessed(assessor, &pieces.into_part(), reporter)? else {
        return Ok(());
    };
    let weakened = part
        .case_compliance
        .iter()
        .zip(&grey.case_compliance)
        .position(|(crisp, grey)| *crisp > 2.0 * grey);
    let name = weakened.filter(|_| is_sound).map(|case| &model.loads.names[case]);
    reporter
        .warn(name.map(|name| format!("the thresholded design barely carries load case \"{name}\"; {MORE_MATERIAL}")));
    let exceeded = part
        .limits
        .iter()
        .filter(|limit| limit.ratio > verdict::PART_EXCESS && verdict::all_met(&grey.limits) == Some(true));
    reporter.warn(exceeded.map(|limit| {
        format!(
            "cut at half density, the part's {} is {}; use smaller cells, or lower the limit to leave a margin",
            limit.name(),
            limit.described()
        )
    }));
    let volume = volume_fraction * model.material_volume();
    grey.thresholded = Some(Thresholded {
        compliance: part
            .estimate
            .map_or_else(|| model.loads.mean(&part.case_compliance), |estimate| estimate.value),
        estimated: part.estimate.is_some(),
        volume_fraction,
        volume: Some(volume),
        mass: model.material.mass_density.map(|density| density * volume),
        case_displacement: values(&part.displacements),
        peaks: Peaks::new(&model.loads, &part.stresses, &part.displacements),
        case_compliance: part.case_compliance,
        limits_met: verdict::all_met(&part.limits),
        limits: part.limits,
    });
    grey.part_fields = part.fields;
    Ok(())
}

/// The part's exact figures, if it carries its loads as it is.
pub fn survey(assessor: &mut Assessor, densities: &Banded, reporter: &mut Reporter) -> Result<Option<Assessment>> {
    let solid = cut(densities);
    let pieces = Pieces::new(assessor.model, &solid);
    if pieces.load_on_empty_cells().is_some() || pieces.load_without_support().is_some() || !pieces.carries_any_load() {
        return Ok(None);
    }
    assessed(assessor, &pieces.into_part(), reporter)
}

/// None, with a warning, if the part cannot be solved.
fn assessed(assessor: &mut Assessor, densities: &Banded, reporter: &mut Reporter) -> Result<Option<Assessment>> {
    let warning = match assessor.assess(densities, Purpose::Part, reporter) {
        Err(error) if error.kind() == ErrorKind::Solve => {
            format!("the thresholded design falls apart, and has no compliance; {MORE_MATERIAL}")
        }
        // A load on empty cells takes the whole grid to solve, which may not fit the memory.
        Err(error) if error.kind() == ErrorKind::Input => format!("the part was not analysed: {error}"),
        part => return part.map(Some),
    };
    reporter.warn([warning]);
    Ok(None)
}

/// What is wrong with a design that the user gave, if it is a part and not a grey field.
pub fn faults_of_given(model: &DensityModel, densities: &Banded) -> Vec<String> {
    if densities.values.iter().any(|density| (0.01..0.5).contains(density)) || largest(&densities.values) < 0.5 {
        return Vec::new();
    }
    let crisp = cut(densities);
    let pieces = Pieces::new(model, &crisp);
    let falling = (model.cell_weight.is_some() && pieces.any_floats()).then(|| {
        "a piece of the design is not joined to a support, and falls under its own weight; remove it".to_owned()
    });
    let faults = faults(
        model,
        &pieces,
        ["add material there", "join it to the rest of the design"],
    );
    faults.into_iter().chain(falling).chain(model.breach(&crisp)).collect()
}

/// The cures are for a load on empty cells, and for a part that does not hang together.
fn faults(model: &DensityModel, pieces: &Pieces, [layer, cure]: [&str; 2]) -> Vec<String> {
    let described = |stray: Stray| {
        format!(
            "{}% of {}, as at {},",
            brief((1e4 * stray.share).round() / 100.0),
            stray.load,
            describe(stray.at, model.grid.dim)
        )
    };
    if !pieces.carries_any_load() {
        return vec![format!("{CARRIES_NOTHING}; {cure}")];
    }
    let count = pieces.count();
    let in_pieces = (count > 1 && count > bodies(&model.grid, &model.zones).1.len())
        .then(|| format!("{IN_PIECES} {count} separate pieces; to join them, list a bar or plate between them under \"solid\", or {cure}"));
    let on_empty = pieces.load_on_empty_cells().map(|stray| {
        format!(
            "{} rests on empty cells, so the part's figures mean little; {layer}",
            described(stray)
        )
    });
    let loose = pieces.load_without_support().map(|stray| {
        format!(
            "{} acts on a piece that is not joined to a support; {layer}, or {cure}",
            described(stray)
        )
    });
    [in_pieces, on_empty, loose].into_iter().flatten().collect()
}

/// The places of the cells that are cut away, though they hold a fair amount of material.
pub fn faint(densities: &[f64]) -> Vec<usize> {
    (0..densities.len())
        .filter(|&place| (0.1..0.5).contains(&densities[place]))
        .collect()
}

#[cfg(test)]
mod tests {
    use super::is_said_to_be_in_pieces;

    #[test]
    fn a_limit_that_the_part_exceeds_does_not_say_that_it_is_in_pieces() {
        let says = |end: &str| is_said_to_be_in_pieces(&[format!("cut at half density, the part{end}")]);
        assert!(says(" is in 2 separate pieces"));
        assert!(says(" joins no load to a support, so it carries nothing"));
        assert!(!says("'s stress is 1.2 times its limit"));
    }
}
