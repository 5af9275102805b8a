//! The figures of a finished design.

use super::peaks::{Peak, Peaks};
use super::stability::{Buckling, Stability};
use super::unresolved::Unresolved;
use super::verdict::Limit;
use crate::fem::stress::Governing;
use crate::geometry::band::Banded;
use crate::geometry::mesh::Mesh;
use crate::loads::matrix::Loads;
use crate::loads::patterns::combinations::Pattern;
use crate::loads::reactions::SupportForce;
use crate::loads::sampling::interval::Interval;
use crate::optimise::outcome::member::{AxialPeak, Member};
use crate::optimise::outcome::peaks::worst_case;
use crate::problem::file::choices::Backend;
use crate::solver::gpu::adapter::Description;
use crate::solver::workload::Workload;
use serde::{Deserialize, Serialize};

/// What is known of a physical design.
#[derive(Default)]
pub struct Assessment {
    pub case_compliance: Vec<f64>,
    /// Twice each case's elastic energy. It may be left empty where that is the compliance.
    pub case_energy: Vec<f64>,
    /// For each case, those of its own supports.
    pub reactions: Vec<Vec<SupportForce>>,
    pub volume_fraction: Option<f64>,
    pub volume: Option<f64>,
    pub lower_bound: Option<f64>,
    pub max_lower_bound: Option<f64>,
    pub greyness: Option<f64>,
    /// Of a run on a grid: the solid that is made, its figures, and whether it fails to carry its loads.
    pub solid: Option<Mesh>,
    pub part: Option<Thresholded>,
    pub is_unsound: bool,
    pub adapter: Option<Description>,
    /// Of all that its solver has done, and of a run's part.
    pub workload: Workload,
    /// In place of the cases' compliances.
    pub estimate: Option<Interval>,
    pub mass: Option<f64>,
    /// For each case; empty if they were not looked for.
    pub displacements: Vec<Peak>,
    pub stresses: Vec<Peak>,
    /// Under limits: each element's stress and each gauge's displacement over all cases, each over its limit.
    pub envelope: Option<Banded<Governing>>,
    pub gauges: Vec<Governing>,
    /// The envelopes number these after the listed cases. For each combination comes the one of its largest stress, then
    /// for each that of its largest displacement, and then others that govern somewhere.
    pub patterns: Vec<Pattern>,
    pub stability: Stability,
    pub limits: Vec<Limit>,
    /// Truss under a stress limit: no design has less volume.
    pub volume_lower_bound: Option<f64>,
    pub members: Vec<Member>,
    /// Truss under a stress limit: in tension and in compression, among the cases in which it holds.
    pub axial: Option<[AxialPeak; 2]>,
    /// The right-hand sides that were solved for all this.
    pub solves: usize,
    /// Of the governing case.
    pub fields: Option<Fields>,
    /// Those of the part, under the case of its largest stress.
    pub part_fields: Option<Fields>,
    pub part_envelope: Option<Banded<Governing>>,
    pub part_stability: Option<Stability>,
}

impl Assessment {
    pub fn backend(&self) -> Backend {
        if self.adapter.is_some() {
            Backend::Gpu
        } else {
            Backend::Cpu
        }
    }

    pub fn energies(&self) -> &[f64] {
        if self.case_energy.is_empty() {
            &self.case_compliance
        } else {
            &self.case_energy
        }
    }

    /// Those that govern, with the listed cases of the largest stress and displacement. Some may be alike.
    pub fn governing_patterns(&self, loads: &Loads) -> Vec<Pattern> {
        let worst =
            [&self.stresses, &self.displacements].map(|peaks| worst_case(&peaks[..loads.listed().min(peaks.len())]));
        let listed = worst.into_iter().flatten().map(Pattern::listed);
        self.patterns.iter().cloned().chain(listed).collect()
    }

    /// Makes the envelope name combinations in place of their patterns.
    pub fn name_cases(&mut self, loads: &Loads) {
        let values = self.envelope.iter_mut().flat_map(|own| &mut own.values);
        values.for_each(|own| own.case = loads.case_of(own.case as usize, &self.patterns) as u32);
    }

    /// The first case of the largest elastic energy.
    pub fn governing_case(&self) -> Option<usize> {
        let largest = crate::parallel::simd::largest(self.energies());
        self.energies().iter().position(|&energy| energy == largest)
    }
}

/// One case's results, for the eye.
pub struct Fields {
    pub case: usize,
    /// For each node.
    pub displacement: Banded<[f32; 3]>,
    /// For each cell the von Mises stress, for each bar the axial one.
    pub stress: Banded<f32>,
}

/// The part that is made: the smooth solid in `design.stl`.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Thresholded {
    /// Weighted over all cases.
    pub compliance: f64,
    /// True if that is an estimate, as the run's own then is.
    pub estimated: bool,
    /// Its share of all that may hold material.
    pub volume_fraction: f64,
    /// Each case's own compliance, in order.
    pub case_compliance: Vec<f64>,
    /// Twice each case's elastic energy.
    #[serde(skip)]
    pub(crate) case_energy: Vec<f64>,
    /// Those that govern somewhere.
    #[serde(skip)]
    pub(crate) patterns: Vec<Pattern>,
    /// Its volume; in 2D, its area times the thickness.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub volume: Option<f64>,
    /// Its mass, if the material has a density.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub mass: Option<f64>,
    /// How many separate bodies the solid has.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub pieces: Option<usize>,
    /// The thickness of its thinnest member, if any two of its faces are opposite.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub min_thickness: Option<f64>,
    /// Its places whose stress no analysis of this size can give, with the hottest first.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub unresolved: Option<Vec<Unresolved>>,
    /// Each case's largest displacement on the part, in order.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub case_displacement: Vec<f64>,
    /// Its largest stress and displacement. In JSON their keys stand beside the others.
    #[serde(flatten)]
    pub peaks: Peaks,
    /// The buckling factors, if they were asked for or sought. In JSON their keys stand beside the others.
    #[serde(flatten)]
    pub buckling: Option<Buckling>,
    /// Likewise the lowest natural frequencies, in cycles a second.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub frequencies: Vec<f64>,

    /// Whether it meets all limits, if the problem has any.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub limits_met: Option<bool>,
    /// How near it comes to each.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub limits: Vec<Limit>,
}
