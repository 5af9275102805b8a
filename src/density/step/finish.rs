//! The end of a run on a grid: the design is brought to its volume or its limit, and evaluated exactly.

use crate::density::design::variables::Variables;
use crate::density::evaluate::assess::{Assessor, Purpose};
use crate::density::evaluate::scope::Scope;
use crate::density::model::DensityModel;
use crate::density::part::Detail;
use crate::density::part::judged::{self, JudgedPart};
use crate::error::{Error, Result};
use crate::figures::brief;
use crate::geometry::band::Banded;
use crate::geometry::design::PhysicalDesign;
use crate::optimise::outcome::assessment::Assessment;
use crate::optimise::outcome::history::RunRecord;
use crate::optimise::outcome::progress::Reporter;
use crate::optimise::schedule::least_material;
use crate::optimise::stage::Stage;
use crate::problem::definition::settings::Settings;
use crate::solver::selection::GridSolver;
use crate::warning::Warning;

/// A verdict that a step has found.
pub enum Checked {
    Densities(Box<Assessment>),
    Part(Box<JudgedPart>, Vec<Warning>),
}

pub struct Finish {
    pub variables: Variables,
    pub settings: Settings,
    pub solver: GridSolver,
}

impl Finish {
    /// `checked` is the verdict on this design, if the last step found it.
    pub fn with(
        mut self,
        mut design: Vec<f64>,
        checked: Option<Checked>,
        record: &RunRecord,
        reporter: &mut Reporter,
    ) -> Result<(PhysicalDesign, Assessment)> {
        let stage = Stage {
            radius_scale: 1.0,
            level: 0,
            ..record.stage
        };
        if self.variables.level > 0 {
            reporter.warn([Warning::StoppedOnCoarseGrid]);
            self.variables.adapt(&mut design, stage, 0);
        }
        self.solver.forget();
        let (densities_checked, part) = match checked {
            Some(Checked::Densities(exact)) => (Some(*exact), None),
            Some(Checked::Part(part, warnings)) => {
                reporter.warn(warnings);
                (None, Some(*part))
            }
            None => (None, None),
        };
        let assessed = match self.settings.compliance_limit {
            Some(limit) => Some(self.meet_limit(&mut design, stage, limit, reporter)?),
            // Any change would undo the verdict.
            None if self.settings.limits.is_some() => {
                self.variables.map_to_limited(&design, stage);
                densities_checked
            }
            None => {
                self.variables.scale_to_volume(&mut design, stage);
                None
            }
        };
        // The evaluation takes the memory that the steps no longer need.
        let (model, band) = (self.variables.model().clone(), self.variables.band().clone());
        let Variables {
            work, mapping, models, ..
        } = self.variables;
        drop((design, mapping, models));
        let densities = Banded { band, values: work };
        let mut assessor = Assessor {
            model: &model,
            settings: &self.settings,
            solver: &mut self.solver,
            scope: Scope::of_densities_in_run(&self.settings),
        };
        let mut assessment = assessed.map_or_else(|| assessor.assess(&densities, Purpose::Result, reporter), Ok)?;
        reporter.warn(model.beyond_linear_theory(&assessment.displacements));
        drop(self.solver);
        add_part(
            &model,
            &self.settings,
            (&densities, part),
            record.converged,
            &mut assessment,
            reporter,
        )?;
        Ok((PhysicalDesign::Grid(model.grid, densities), assessment))
    }

    /// Adjusts the volume until the exact compliance is just under the limit.
    fn meet_limit(
        &mut self,
        design: &mut [f64],
        mut stage: Stage,
        limit: f64,
        reporter: &mut Reporter,
    ) -> Result<Assessment> {
        // Compliance goes about as a power of the volume, which the secant method finds.
        let (mut power, mut before) = (2.0, None::<[f64; 2]>);
        for round in 0..12 {
            self.variables.scale_to_volume(design, stage);
            let mut assessor = Assessor {
                model: &self.variables.models[0],
                settings: &self.settings,
                solver: &mut self.solver,
                scope: Scope::of_densities_in_run(&self.settings),
            };
            let assessment = assessor.assess(&self.variables.densities(), Purpose::Result, reporter)?;
            let reached = self
                .variables
                .model()
                .loads
                .objective(self.settings.objective, &assessment.case_compliance);
            if reached <= limit && (reached >= 0.995 * limit || round >= 4) {
                return Ok(assessment);
            }
            if self.variables.model().target_volume(stage) >= self.variables.model().design_cells() && reached > limit {
                return Err(Error::input(
                    "compliance_limit",
                    format!("is {limit}, but even a full domain has {}; raise it", brief(reached)),
                ));
            }
            if let Some([volume, compliance]) = before
                .replace([stage.volume_scale, reached])
                .filter(|before| before[0] != stage.volume_scale)
            {
                power = ((compliance / reached).ln() / (stage.volume_scale / volume).ln()).clamp(0.3, 8.0);
            }
            stage.volume_scale *= (reached / (least_material::AIM * limit))
                .powf(1.0 / power)
                .clamp(0.5, 2.0);
        }
        Err(Error::solve(
            "no design under compliance_limit was found; allow more steps",
        ))
    }
}

/// Judges the part, unless that is done already or is to be left out.
fn add_part(
    model: &DensityModel,
    settings: &Settings,
    (densities, part): (&Banded, Option<JudgedPart>),
    has_converged: bool,
    to: &mut Assessment,
    reporter: &mut Reporter,
) -> Result<()> {
    if settings.skip_part {
        reporter.warn(judged::warnings_of_cells(model, densities, has_converged));
        reporter.warn(to.stability.warning(&model.loads, settings, "design"));
        return Ok(());
    }
    let extent = (Detail::Full, Scope::of_part_in_run(model, settings));
    let judge = || JudgedPart::new(model, settings, densities, (extent, has_converged), reporter);
    part.map_or_else(judge, Ok)?.add_to(model, to, reporter);
    Ok(())
}
