//! The exact compliance of a given design.

use super::options::Options;
use super::prepare::{Prepared, prepare, require_one_design};
use crate::error::Result;
use crate::optimise::outcome::assessment::Thresholded;
use crate::optimise::outcome::peaks::{Peaks, values};
use crate::optimise::outcome::progress::{Progress, Reporter};
use crate::optimise::outcome::reaction::{self, Reaction};
use crate::optimise::outcome::stability::Buckling;
use crate::optimise::outcome::verdict::{self, Limit};
use crate::problem::design::Design;
use crate::problem::file::choices::Backend;
use crate::problem::source::Problem;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::ops::ControlFlow;

/// The exact figures of a given design.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Evaluation {
    /// Weighted over all cases.
    pub compliance: f64,
    /// The backend that the evaluation ended on.
    pub backend: Backend,
    /// The name of the adapter, if one was used.
    pub adapter: Option<String>,
    /// The unit of each kind of figure, such as `"stress": "MPa"`, if the problem gives `units`.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub units: BTreeMap<String, String>,
    /// Density: the design's mean physical density over the cells that are not void.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub volume_fraction: Option<f64>,
    /// Truss: the design's sum of length times area.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub volume: Option<f64>,
    /// Each case's own compliance, unweighted, in order.
    pub case_compliance: Vec<f64>,
    /// The design's mass, if the material has a density.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub mass: Option<f64>,
    /// Each case's largest displacement of the material, in order.
    pub case_displacement: Vec<f64>,
    /// The largest stress and displacement. In JSON their keys stand beside the others.
    #[serde(flatten)]
    pub peaks: Peaks,
    /// The buckling factors, if they were asked for or sought. In JSON their keys stand beside the others.
    #[serde(flatten)]
    pub buckling: Option<Buckling>,
    /// Likewise the lowest natural frequencies, in cycles a second.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub frequencies: Vec<f64>,

    /// Whether the design meets all limits in every load case, if the problem has any.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub limits_met: Option<bool>,
    /// How near it comes to each.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub limits: Vec<Limit>,
    /// Density: the solid that is made of the design, if [`Options::part`] asks for it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub part: Option<Thresholded>,
    /// Of each support in each case.
    pub reactions: Vec<Reaction>,
}

/// The exact compliance, stress and displacement of a physical design under every load case. Solid and void cells are enforced.
pub fn evaluate(
    problem: &Problem,
    design: &Design,
    options: &Options,
    mut progress: impl FnMut(Progress) -> ControlFlow<()> + Send,
) -> Result<Evaluation> {
    options.pool()?.install(|| {
        let mut reporter = Reporter::new(&mut progress);
        let Prepared { model, settings, .. } = prepare(problem, &options.overrides(), &mut reporter)?;
        require_one_design(Some(design))?;
        let physical = model.physical(design)?;
        let solid = options
            .part
            .then(|| model.given_solid(design, "--part", &mut reporter))
            .transpose()?;
        let part = solid
            .map(|solid| model.evaluate_solid(&settings, &solid, &mut reporter))
            .transpose()?;
        let assessment = model.evaluate(&settings, &physical, &mut reporter)?;
        reporter.warn(
            assessment
                .stability
                .warning(model.loads(), &settings, "design")
                .filter(|_| part.is_none() && !settings.truss),
        );
        Ok(Evaluation {
            units: problem.units(),
            buckling: assessment.stability.buckling(model.loads()),
            frequencies: assessment.stability.frequencies(),
            reactions: reaction::listed(model.loads(), &assessment.reactions).collect(),
            part,
            peaks: Peaks::new(
                model.loads(),
                [&assessment.stresses, &assessment.displacements],
                &assessment.patterns,
            ),
            case_displacement: values(&assessment.displacements),
            mass: assessment.mass,
            compliance: model.loads().mean(&assessment.case_compliance),
            backend: assessment.backend(),
            adapter: assessment.adapter.map(|adapter| adapter.name),
            volume_fraction: assessment.volume_fraction,
            volume: assessment.volume,
            case_compliance: assessment.case_compliance,
            limits_met: verdict::all_met(&assessment.limits),
            limits: assessment.limits,
        })
    })
}
