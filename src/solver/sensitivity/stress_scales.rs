//! Brings the factors of the stress kernels within the range of f32.

use crate::fem::system::System;
use crate::parallel::simd::{dot, largest};
use crate::solver::{StressCases, StressLoads};

/// The rows of `cases` on solutions that have been divided by `scales`, over their largest entry, and that entry. Each
/// row ends with the thickening that its temperature gives a sheet, over the `flexibility` by which solutions are divided.
pub fn peak_factors(cases: StressCases, scales: &[f64], system: &System, flexibility: f64) -> (Vec<f32>, f64) {
    let thickening = system.thickening / flexibility;
    let row = |row: &Vec<f64>| {
        let scaled = row.iter().zip(scales).map(|(factor, scale)| factor * scale);
        scaled
            .chain([thickening * dot(row, cases.temperatures)])
            .collect::<Vec<_>>()
    };
    let factors: Vec<f64> = cases.rows.iter().flat_map(row).collect();
    let top = largest(&factors).max(f64::MIN_POSITIVE);
    (factors.iter().map(|factor| (factor / top) as f32).collect(), top)
}

pub struct ScaledLoads<'a> {
    cases: &'a [Vec<f64>],
    /// Each over the largest of its case, which is in `tops` with the unit of stress.
    pub weights: Vec<f64>,
    tops: Vec<f64>,
}

impl<'a> ScaledLoads<'a> {
    pub fn new(StressLoads { cases, peaks, weights }: StressLoads<'a>, unit: f64) -> Self {
        let mut tops = vec![0f64; cases.len()];
        for (peak, weight) in peaks.iter().zip(weights) {
            tops[peak.case as usize] = tops[peak.case as usize].max(weight.abs());
        }
        let scaled = peaks
            .iter()
            .zip(weights)
            .map(|(peak, weight)| weight / tops[peak.case as usize].max(f64::MIN_POSITIVE));
        Self {
            cases,
            weights: scaled.collect(),
            tops: tops.iter().map(|top| top * unit).collect(),
        }
    }

    /// About the largest force in each column.
    pub fn sizes(&self) -> Vec<f64> {
        let size = |column: usize| {
            self.cases
                .iter()
                .zip(&self.tops)
                .map(|(row, top)| (row[column] * top).abs())
                .fold(0.0, f64::max)
        };
        (0..self.cases[0].len()).map(size).collect()
    }

    /// For loads that are divided by `scales`.
    pub fn factors(&self, scales: &[f64]) -> Vec<f32> {
        let rows = self.cases.iter().zip(&self.tops);
        rows.flat_map(|(row, top)| {
            row.iter()
                .zip(scales)
                .map(move |(factor, scale)| (factor * top / scale.max(f64::MIN_POSITIVE)) as f32)
        })
        .collect()
    }
}
