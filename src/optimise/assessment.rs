//! The figures of a finished design.

use crate::loads::sampling::interval::Interval;
use crate::problem::choices::Backend;
use crate::solver::gpu::adapter::Description;
use serde::{Deserialize, Serialize};

/// What is known of a physical design.
#[derive(Default)]
pub struct Assessment {
    pub case_compliance: Vec<f64>,
    pub volume_fraction: Option<f64>,
    pub volume: Option<f64>,
    pub lower_bound: Option<f64>,
    pub max_lower_bound: Option<f64>,
    pub greyness: Option<f64>,
    pub thresholded: Option<Thresholded>,
    pub adapter: Option<Description>,
    /// In place of the cases' compliances.
    pub estimate: Option<Interval>,
    pub case_displacement: Vec<f64>,
    pub fields: Option<Fields>,
}

impl Assessment {
    pub fn backend(&self) -> Backend {
        if self.adapter.is_some() {
            Backend::Gpu
        } else {
            Backend::Cpu
        }
    }

    /// The first case of the largest compliance.
    pub fn governing_case(&self) -> Option<usize> {
        let largest = crate::parallel::simd::largest(&self.case_compliance);
        self.case_compliance
            .iter()
            .position(|&compliance| compliance == largest)
    }
}

/// The governing case's results, for the eye.
pub struct Fields {
    /// Three components for each node.
    pub displacement: Vec<f32>,
    /// For each cell the von Mises stress, for each bar the axial one.
    pub stress: Vec<f32>,
}

/// The design with every cell solid from half density up, and empty below.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Thresholded {
    /// Weighted over all cases.
    pub compliance: f64,
    /// True if that is an estimate, as the run's own then is.
    pub estimated: bool,
    /// Its share of the cells that are not void.
    pub volume_fraction: f64,
    /// Each case's own compliance, in order.
    pub case_compliance: Vec<f64>,
}
