//! Times a whole run, with its exact evaluation and without result files.

use super::options::Options;
use super::run::run_banded;
use crate::error::Result;
use crate::parallel::memory;
use crate::problem::file::choices::Backend;
use crate::problem::source::Problem;
use crate::solver::workload::Workload;
use serde::Serialize;
use std::ops::ControlFlow;

#[derive(Serialize)]
pub struct WholeRun {
    pub backend: Backend,
    pub shape: Vec<usize>,
    /// The steps on each grid, the problem's own first.
    pub steps: Vec<usize>,
    /// The share of the cells that the solver took in the last step.
    pub active_share: f64,
    pub compliance: Option<f64>,
    pub optimise_seconds: f64,
    pub evaluate_seconds: f64,
    pub seconds: f64,
    /// The most that the process held meanwhile, without a GPU's own memory.
    pub peak_memory_bytes: Option<u64>,
    pub workload: Workload,
}

impl WholeRun {
    pub fn measure(problem: &Problem, options: &Options, backend: Backend, cells: &[usize]) -> Result<Self> {
        let options = Options {
            backend,
            cells: Some(cells.to_vec()),
            ..options.clone()
        };
        let (outcome, peak_memory_bytes) =
            memory::peak_during(|| run_banded(problem, &options, |_| ControlFlow::Continue(())));
        let (summary, history, _) = outcome?;
        let mut steps = vec![0; history.iter().map(|step| step.level + 1).max().unwrap_or(1)];
        history.iter().for_each(|step| steps[step.level] += 1);
        Ok(Self {
            backend,
            shape: cells.to_vec(),
            steps,
            active_share: history.last().map_or(0, |step| step.active_cells) as f64
                / cells.iter().product::<usize>() as f64,
            compliance: summary.compliance,
            optimise_seconds: summary.seconds.optimise,
            evaluate_seconds: summary.seconds.evaluate,
            seconds: summary.seconds.total,
            peak_memory_bytes,
            workload: summary.workload,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::solver::workload::Stretch;

    #[test]
    fn the_solves_of_the_part_count_as_work_for_a_device() {
        let problem = Problem::example("cantilever").unwrap();
        let [with, without] = [false, true].map(|skip_part| {
            let options = Options {
                skip_part,
                max_steps: Some(10),
                ..Options::default()
            };
            let run = WholeRun::measure(&problem, &options, Backend::Cpu, &[12, 6, 6]);
            run.unwrap().workload.bytes[Stretch::Evaluation as usize]
        });
        assert!(with > 2.0 * without, "{with} {without}");
    }
}
