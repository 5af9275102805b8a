//! The figures of a solid: its cells are solved with their exact shares, and the stress is taken on its surface.

use super::hot_spots::HotSpots;
use super::pieces::Pieces;
use super::sites::SolidSites;
use super::{analysis_grid, contact, faults, figures_of, thickness};
use crate::density::evaluate::assess::{Assessor, CaseSolutions};
use crate::density::model::DensityModel;
use crate::error::{Result, require};
use crate::figures::describe;
use crate::geometry::band::Banded;
use crate::geometry::cut_cells::CutCells;
use crate::geometry::grid::reversed;
use crate::geometry::mesh::Mesh;
use crate::linalg::vector::padded;
use crate::optimise::outcome::assessment::{Assessment, Thresholded};
use crate::optimise::outcome::peaks::{Peak, values};
use crate::optimise::outcome::progress::Reporter;
use crate::optimise::outcome::unresolved::{self, NOTABLE, Suspect};
use crate::parallel::simd::largest;
use crate::problem::definition::settings::Settings;
use crate::problem::file::choices::{Backend, LinearSolver};
use crate::solver::multigrid::plan::Blocks;
use crate::warning::{Cure, Warning};

/// A solid may have this share of its volume outside the grid without a warning.
const OUTSIDE: f64 = 0.005;
/// Cells that a submodel shows to be this many times too stiff get a warning.
const TOO_STIFF: f64 = 1.1;
/// A solid is its own mirror image if no cell's share differs by more than this from its image's, nor all of them by
/// more than this share of the volume. Its triangles differ by that much.
const MIRRORED: [f64; 2] = [0.15, 0.005];

/// The cells of a solid that carry load, and the faults that make its figures unsure.
fn cut_cells(model: &DensityModel, mesh: &Mesh) -> Result<(CutCells, Vec<Warning>)> {
    let mut cut = CutCells::new(&model.grid, mesh);
    let on_grid = cut.shares.values.iter().sum::<f64>() * model.grid.spacing.iter().product::<f64>() / mesh.volume();
    let outside = (on_grid < 1.0 - OUTSIDE).then_some(Warning::PartOutsideDomain { share: 1.0 - on_grid });
    let pieces = Pieces::of_cells(model, (*cut.shares.band).clone());
    require!(
        pieces.carries_any_load(),
        "--design",
        "its part joins no load to a support, and so has no figures; join them with more material"
    );
    let mut faults = faults(model, &pieces, [Cure::AddMaterial, Cure::Join]);
    faults.extend(outside.into_iter().chain(contact::welded_slit(&model.grid, &cut)));
    cut.shares = (0..model.grid.dim).fold(cut.shares.over(pieces.into_cells(), 0.0), made_symmetric);
    cut.facets.retain(|facet| cut.shares.band.place(facet.cell).is_some());
    Ok((cut, faults))
}

pub fn of_solid(
    given: &DensityModel,
    settings: &Settings,
    mesh: &Mesh,
    reporter: &mut Reporter,
) -> Result<Thresholded> {
    let volume = mesh.volume();
    let (ref model, division) = analysis_grid::for_solid(given, volume)?;
    let (cut, faults) = cut_cells(model, mesh)?;
    let bodies = mesh.bodies_and_cavities().0;
    let (pieces, unsupported) = (bodies.len(), contact::unsupported_body(model, bodies));
    let is_held = unsupported.is_none();
    reporter.warn(faults.into_iter().chain(unsupported));
    let (assessment, suspects) = assessed(model, settings, (division, mesh, &cut), reporter)?;
    let reference = largest(&values(&assessment.stresses)).min(model.stress_limit.unwrap_or(f64::INFINITY));
    let figures = figures_of(model, assessment, volume, volume / given.exact_volume());
    let part = Thresholded {
        pieces: Some(pieces),
        min_thickness: thickness::least(&model.grid, &cut),
        unresolved: Some(unresolved::listed(&given.grid, suspects, reference)),
        limits_met: figures.limits_met.map(|met| met && is_held),
        ..figures
    };
    reporter.warn(may_break_limit(model, &part));
    Ok(part)
}

/// With the places that may not be resolved.
fn assessed(
    model: &DensityModel,
    settings: &Settings,
    (division, mesh, cut): (usize, &Mesh, &CutCells),
    reporter: &mut Reporter,
) -> Result<(Assessment, Vec<Suspect>)> {
    let sites = SolidSites::new(model, division, mesh, cut);
    let mut hot_spots = HotSpots {
        sites: &sites,
        division,
        mesh,
        shares: &cut.shares,
        stiffest: Peak::default(),
        solver: model.solver(
            &for_submodels(settings),
            Blocks {
                columns: 1,
                recurring: false,
                kept: 0,
            },
        )?,
    };
    let mut suspects = Vec::new();
    let mut refine = |found: &mut Assessment, solutions: &mut dyn CaseSolutions| {
        if let Some(envelope) = found.envelope.take() {
            suspects = hot_spots.refine(&envelope.values, &mut found.stresses, solutions)?;
        }
        Ok(())
    };
    let solver = &mut model.exact_solver(settings)?;
    let assessment = Assessor {
        model,
        settings,
        solver,
    }
    .assess_solid(&cut.shares, &sites, &mut refine, reporter)?;
    let Peak { value: factor, at } = hot_spots.stiffest;
    let at = describe(at, model.grid.dim);
    reporter.warn((factor > TOO_STIFF).then_some(Warning::StiffCells { factor, at }));
    Ok((assessment, suspects))
}

/// They are too small for a GPU, and too large for a factor.
fn for_submodels(settings: &Settings) -> Settings {
    Settings {
        backend: Backend::Cpu,
        solver: LinearSolver::Multigrid,
        ..settings.clone()
    }
}

/// The mean of the shares and their image across an axis, if they are nearly the same. That saves half the solves.
fn made_symmetric(shares: Banded, axis: usize) -> Banded {
    let cells = shares.band.grid_cells();
    let image = |cell: usize| shares.at(reversed(cells, 1 << axis, cell));
    let differences = shares
        .band
        .map(|place, cell| (shares.values[place] - image(cell)).abs());
    let [most, sum] = [largest(&differences), differences.iter().sum()];
    if most > MIRRORED[0] || sum > MIRRORED[1] * shares.values.iter().sum::<f64>() {
        return shares;
    }
    let mut both = shares.over(shares.band.select(|_, cell| image(cell) > 0.0), 0.0);
    both.values = both.band.map(|place, cell| 0.5 * (both.values[place] + image(cell)));
    both
}

fn may_break_limit(model: &DensityModel, part: &Thresholded) -> Option<Warning> {
    let limit = model.stress_limit?;
    let near_limit = part
        .unresolved
        .iter()
        .flatten()
        .filter(|place| place.stress >= NOTABLE * limit);
    let named = near_limit.map(|place| format!("{} at {}", place.why, describe(padded(&place.at), place.at.len())));
    let places = named.collect::<Vec<_>>().join(", ");
    (!places.is_empty()).then_some(Warning::UnresolvedStress { places })
}
