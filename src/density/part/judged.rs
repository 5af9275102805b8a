//! The part of a run, and what it adds to the run's figures and warnings.

use super::figures::{Analysis, SolidAnalysis};
use super::pieces::Pieces;
use super::{Detail, faults};
use crate::density::evaluate::scope::Scope;
use crate::density::model::DensityModel;
use crate::error::{ErrorKind, Result};
use crate::geometry::band::Banded;
use crate::geometry::mesh::Mesh;
use crate::optimise::outcome::assessment::{Assessment, Thresholded};
use crate::optimise::outcome::progress::Reporter;
use crate::optimise::outcome::stability::Stability;
use crate::problem::definition::settings::Settings;
use crate::warning::{Cure, Warning};

/// A thickness or a volume that misses what was asked for by more than this share gets a warning.
const SIZE_TOLERANCE: f64 = 0.02;

pub struct JudgedPart {
    solid: Mesh,
    /// None if it has no figures, which a warning explains.
    pub analysis: Option<Analysis>,
}

fn cures(has_converged: bool) -> [Cure; 2] {
    [
        Cure::SolidLayer,
        if has_converged {
            Cure::MoreMaterial
        } else {
            Cure::Converge
        },
    ]
}

/// What the cells alone can tell of the part, when that is not analysed.
pub fn warnings_of_cells(model: &DensityModel, densities: &Banded, has_converged: bool) -> Vec<Warning> {
    let pieces = Pieces::cut(model, densities);
    let verdict = (!model.terms.0.is_empty()).then_some(Warning::VerdictOfDensities);
    let faults = faults(model, &pieces, cures(has_converged)).into_iter();
    faults
        .chain(model.making_warning(&pieces.solid))
        .chain(verdict)
        .collect()
}

/// The lowest modes of the part alone. None if it cannot be solved.
pub fn stability(
    model: &DensityModel,
    settings: &Settings,
    densities: &Banded,
    scope: Scope,
) -> Result<Option<Stability>> {
    let solid = model.solid_of(densities, Detail::Rough, &mut Reporter::default());
    let found = SolidAnalysis::new(model, &solid, cures(true)).and_then(|prepared| {
        (!solid.triangles.is_empty())
            .then(|| prepared.stability(settings, scope))
            .transpose()
    });
    match found {
        Err(error) if matches!(error.kind(), ErrorKind::Solve | ErrorKind::Input) => Ok(None),
        found => found,
    }
}

fn size_warnings(model: &DensityModel, part: &Thresholded) -> impl Iterator<Item = Warning> + use<> {
    let (sizes, fraction) = (model.transforms.least_sizes, part.volume_fraction);
    let is_thin = |&found: &f64| {
        sizes
            .thickness
            .is_some_and(|asked| found * (1.0 + SIZE_TOLERANCE) < asked)
    };
    let is_heavy = (model.problem.volume_fraction).is_some_and(|asked| fraction > asked * (1.0 + SIZE_TOLERANCE));
    let heavy = (sizes.any() && is_heavy).then_some(Warning::SizesTakeVolume(fraction));
    let thin = part.min_thickness.filter(is_thin).map(Warning::ThinnerThanAsked);
    thin.into_iter().chain(heavy)
}

impl JudgedPart {
    /// A part that cannot be solved does not fail the run.
    pub fn new(
        model: &DensityModel,
        settings: &Settings,
        densities: &Banded,
        (extent, has_converged): ((Detail, Scope), bool),
        reporter: &mut Reporter,
    ) -> Result<Self> {
        let solid = model.solid_of(densities, extent.0, reporter);
        let prepared = SolidAnalysis::new(model, &solid, cures(has_converged));
        let is_sound = prepared.as_ref().is_ok_and(SolidAnalysis::is_sound);
        let analysed = prepared.and_then(|prepared| {
            // Scripts count on the figures of a projected design, however poor.
            if prepared.carries_any_load || model.transforms.projection.is_some() && !solid.triangles.is_empty() {
                return prepared.analyse(settings, extent, reporter).map(Some);
            }
            reporter.warn(prepared.faults);
            Ok(None)
        });
        reporter.warn(model.making_warning(&Pieces::cut(model, densities).solid));
        let analysis = analysed.or_else(|error| {
            reporter.warn([match error.kind() {
                ErrorKind::Solve if !is_sound => Warning::PartFallsApart,
                // A load on empty cells takes the whole grid to solve, which may not fit the memory.
                ErrorKind::Solve | ErrorKind::Input => Warning::PartNotAnalysed(error),
                _ => return Err(error),
            }]);
            Ok(None)
        })?;
        Ok(Self { solid, analysis })
    }

    /// The verdict becomes the part's.
    pub fn add_to(self, model: &DensityModel, grey: &mut Assessment, reporter: &mut Reporter) {
        grey.solid = Some(self.solid);
        grey.is_unsound = self.analysis.as_ref().is_none_or(|analysis| !analysis.is_sound);
        reporter.warn((grey.is_unsound && !grey.limits.is_empty()).then_some(Warning::UnsoundPart));
        let Some(Analysis {
            figures,
            fields,
            envelope,
            workload,
            reactions,
            stability,
            ..
        }) = self.analysis
        else {
            return;
        };
        grey.workload.add(workload);
        reporter.warn(size_warnings(model, &figures));
        let mut compliances = figures.case_compliance.iter().zip(&grey.case_compliance).enumerate();
        let weakened =
            compliances.position(|(case, (part, grey))| *part > 2.0 * grey && !model.loads.is_self_strained_in(case));
        let name = weakened
            .filter(|_| !grey.is_unsound)
            .map(|case| &model.loads.names[case]);
        reporter.warn(name.map(|name| Warning::WeakPart { case: name.clone() }));
        (grey.part_fields, grey.part_envelope, grey.limits) = (fields, envelope, figures.limits.clone());
        (grey.part, grey.reactions, grey.part_stability) = (Some(figures), reactions, Some(stability));
    }
}
