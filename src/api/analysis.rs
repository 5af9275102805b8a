//! The solver alone, for other optimisers.

use super::options::Options;
use crate::density::evaluate::compliance::with_gradient;
use crate::density::model::DensityModel;
use crate::density::model::cells::DesignCells;
use crate::error::{Error, Result, require};
use crate::geometry::band::Banded;
use crate::loads::sampling::estimator::Estimator;
use crate::problem::definition::MethodProblem;
use crate::problem::definition::settings::Settings;
use crate::problem::design::Densities;
use crate::problem::source::Problem;
use crate::solver::Accuracy;
use crate::solver::multigrid::plan::Blocks;
use crate::solver::selection::GridSolver;
use crate::warning::texts;
use rayon::ThreadPool;
use std::sync::Arc;

/// The compliance of a density problem as a function of its physical densities, at its last penalty.
///
/// No filter or projection is applied. Solid and void cells keep their densities, so their slopes are zero.
///
/// ```
/// use loadpath::{Analysis, Options, Problem};
///
/// let mut analysis = Analysis::new(&Problem::example("steel-bracket")?, &Options::default())?;
/// let densities = vec![0.5; analysis.shape().iter().product()];
/// let compliance = analysis.compliance(&densities)?;
/// assert!(compliance.value > 0.0 && compliance.gradient.iter().all(|&slope| slope <= 0.0));
/// # Ok::<(), loadpath::Error>(())
/// ```
pub struct Analysis {
    pool: ThreadPool,
    cells: DesignCells,
    settings: Settings,
    solver: GridSolver,
    warnings: Vec<String>,
    /// The samples that have been drawn.
    draws: usize,
}

/// A compliance and its gradient.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Compliance {
    /// Weighted over all load cases.
    pub value: f64,
    /// Its slope by each density, laid out as in [`Densities`].
    pub gradient: Vec<f64>,
}

impl std::fmt::Debug for Analysis {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        formatter
            .debug_struct("Analysis")
            .field("shape", &self.shape())
            .finish_non_exhaustive()
    }
}

impl Analysis {
    /// Validates the problem, which must use the density method.
    pub fn new(problem: &Problem, options: &Options) -> Result<Self> {
        let (pool, mut warnings) = (options.pool()?, Vec::new());
        let (cells, settings, solver) = pool.install(|| {
            let definition = problem.define(&options.overrides(), &mut warnings)?;
            let MethodProblem::Density(defined) = &definition.method else {
                return Err(Error::input(
                    "method",
                    "is truss, but an analysis takes densities; for a truss, use evaluate",
                ));
            };
            let model =
                DensityModel::for_analysis(defined, &mut warnings).map_err(|error| error.within(&problem.source))?;
            let blocks = Blocks {
                columns: Estimator::Equivalent.columns(&model.loads),
                recurring: false,
                kept: 0,
            };
            let (solver, band) = (model.solver(&definition.settings, blocks)?, model.material_band());
            Ok((
                DesignCells::new(Arc::new(model), Arc::new(band)),
                definition.settings,
                solver,
            ))
        })?;
        Ok(Self {
            pool,
            cells,
            settings,
            solver,
            warnings: texts(&warnings),
            draws: 0,
        })
    }

    /// The cell counts along x, y and, in 3D, z.
    pub fn shape(&self) -> &[usize] {
        let grid = &self.cells.model.grid;
        &grid.cells[..grid.dim]
    }

    /// All warnings so far.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// The exact value and gradient. It takes as many solves as the loads have rank.
    pub fn compliance(&mut self, densities: &[f64]) -> Result<Compliance> {
        self.solve(densities, &Estimator::Equivalent, Accuracy::Repeatable)
    }

    /// Unbiased estimates from so many combinations of the loads with random signs, which each call draws anew.
    pub fn sampled_compliance(&mut self, densities: &[f64], samples: usize) -> Result<Compliance> {
        require!(
            (1..=4096).contains(&samples),
            "samples",
            "is {samples}, but must be from 1 to 4096"
        );
        let estimate = self.solve(
            densities,
            &Estimator::Rademacher { samples, hold: 1 },
            Accuracy::Compliance,
        )?;
        self.draws += 1;
        Ok(estimate)
    }

    fn solve(&mut self, densities: &[f64], estimator: &Estimator, accuracy: Accuracy) -> Result<Compliance> {
        let mut given = Densities {
            shape: self.shape().to_vec(),
            values: densities.to_vec(),
        };
        given.validate("densities")?;
        let DesignCells { model, band, .. } = &self.cells;
        self.pool.install(|| {
            model.enforce_zones(&mut given.values);
            let densities = Banded {
                values: band.gather(&given.values),
                band: band.clone(),
            };
            let columns = estimator.draw(&model.loads, &model.loads.weights, self.settings.seed, self.draws);
            let solved = with_gradient(
                &self.cells,
                &self.settings,
                &mut self.solver,
                densities,
                (&*columns, accuracy),
            );
            self.warnings.extend(texts(&std::mem::take(&mut self.solver.warnings)));
            let (value, gradient) = solved?;
            Ok(Compliance {
                value,
                gradient: band.spread(&gradient),
            })
        })
    }
}
