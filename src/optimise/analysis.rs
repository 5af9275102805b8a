//! One step's solves, shared among the ranks.

use super::structure::{Effort, Stage, Structure};
use crate::error::{Error, Result};
use crate::linalg::columns::{ColumnSet, Columns};
use crate::parallel::ranks;

/// The results of all columns.
pub struct Sweep {
    pub compliances: Vec<f64>,
    /// Empty for the columns that were not `wanted`.
    pub displacements: Vec<Vec<f64>>,
    pub effort: Effort,
}

pub fn sweep(
    structure: &mut dyn Structure,
    design: &[f64],
    stage: Stage,
    columns: &dyn Columns,
    wanted: impl Fn(usize) -> bool,
    gradient: &mut [f64],
) -> Result<Sweep> {
    let own = ColumnSet::own(columns.count());
    let rows = columns.dense(0).len();
    let mut compliances = vec![0.0; columns.count()];
    let mut displacements: Vec<Vec<f64>> = (0..columns.count())
        .map(|column| vec![0.0; if wanted(column) { rows } else { 0 }])
        .collect();
    let mut keep = |local: usize, compliance: f64, displacement: &[f64]| {
        compliances[own.column(local)] = compliance;
        displacements[own.column(local)]
            .iter_mut()
            .zip(displacement)
            .for_each(|(kept, &u)| *kept = u);
    };
    let mut effort = structure.analyse(design, stage, &own.of(columns), &mut keep, gradient)?;
    let waiting = std::time::Instant::now();
    let mut iterations = [effort.iterations as f64];
    [gradient, &mut compliances, &mut iterations]
        .into_iter()
        .chain(displacements.iter_mut().map(Vec::as_mut_slice))
        .for_each(ranks::sum);
    effort.iterations = iterations[0] as usize;
    effort.solve_seconds += waiting.elapsed().as_secs_f64();
    if !compliances.iter().sum::<f64>().is_finite() {
        return Err(Error::solve(
            "the compliance is too large to compute with; choose other units",
        ));
    }
    Ok(Sweep {
        compliances,
        displacements,
        effort,
    })
}
