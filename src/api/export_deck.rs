//! Writes a design as a deck: its cells or bars, or a mesh that is fitted to its solid.

use crate::error::{Error, Result, require};
use crate::geometry::design::{DesignSpace, PhysicalDesign};
use crate::io::folder::write_whole;
use crate::io::inp::fitted::transfer::{OnGrid, Transfer};
use crate::io::inp::fitted::{self, mesh::FittedMesh};
use crate::io::inp::write::{Body, Deck, LoadStep, onto_part};
use crate::linalg::sparse::Entry;
use crate::linalg::vector::padded;
use crate::optimise::model::Model;
use crate::optimise::outcome::peaks::values;
use crate::optimise::outcome::progress::Reporter;
use crate::problem::definition::settings::Settings;
use crate::problem::design::Design;
use crate::problem::source::Problem;
use crate::warning::Warning;
use serde::Serialize;
use std::path::Path;

/// A step of a deck, with the part's figures under its load case.
#[derive(Serialize)]
pub struct ExportedStep {
    /// Counted from 0.
    pub case: usize,
    pub name: String,
    pub compliance: f64,
    pub max_stress: f64,
}

pub struct DeckExport<'a> {
    pub problem: &'a Problem,
    pub model: &'a dyn Model,
    pub settings: &'a Settings,
    pub out: &'a Path,
    /// How many of the governing cases get a step.
    pub cases: usize,
}

/// A deck's count of elements, and its steps.
pub type Written = (usize, Vec<ExportedStep>);

/// Takes forces to a body's nodes, and says whether any missed it. None if one is far from it.
type Carry<'a> = &'a dyn Fn(&[Entry]) -> Option<(Vec<Entry>, bool)>;

impl DeckExport<'_> {
    pub fn of_cells_or_bars(&self, design: &Design, reporter: &mut Reporter) -> Result<Written> {
        let part = self.model.part(self.model.physical(design)?)?;
        let assessment = self.model.evaluate(self.settings, &part, reporter)?;
        let steps = self.governing(&assessment.case_compliance, &values(&assessment.stresses));
        let element = self.problem.file.element.unwrap_or_default();
        let body = match &part {
            PhysicalDesign::Grid(grid, densities) => Body::Cells(grid, &densities.band, element),
            PhysicalDesign::Bars(bars, areas) => Body::Bars(bars, areas),
        };
        let carry = |forces: &[Entry]| match &part {
            PhysicalDesign::Grid(grid, densities) => onto_part(grid, &densities.band, forces).map(|moved| {
                let has_moved = moved != forces;
                (moved, has_moved)
            }),
            PhysicalDesign::Bars(..) => Some((forces.to_vec(), false)),
        };
        self.write(body, self.model.space().1, &steps, &carry, reporter)?;
        Ok((part.elements(), steps))
    }

    pub fn fitted(&self, design: &Design, reporter: &mut Reporter) -> Result<Written> {
        let solid = self.model.given_solid(design, "--mesh", reporter)?;
        // The supports and loads are those that the figures are from.
        let analysed = self.model.for_solid(&solid)?;
        let model = analysed.as_deref().unwrap_or(self.model);
        let ((DesignSpace::Grid(own, ..), _), (DesignSpace::Grid(grid, zones, shapes), fixed)) =
            (self.model.space(), model.space())
        else {
            return Err(Error::input("--mesh", "a truss is written as its bars; leave it out"));
        };
        let part = self.model.evaluate_solid(self.settings, &solid, reporter)?;
        let steps = self.governing(&part.case_compliance, &part.peaks.case_stress);
        let from = OnGrid {
            grid,
            zones,
            shapes,
            fixed,
        };
        let is_held = |body: &FittedMesh| Transfer::new(from, body).fixed().iter().any(|&axes| axes != 0);
        let mesh = fitted::of_part(own, &solid, is_held)?;
        require!(
            !mesh.elements.is_empty(),
            "--design",
            "no body of its part touches a support; add material there"
        );
        let transfer = Transfer::new(from, &mesh);
        let body = Body::Fitted(&mesh, grid.spacing[2]);
        DeckExport { model, ..*self }.write(
            body,
            &transfer.fixed(),
            &steps,
            &|forces| transfer.forces(forces),
            reporter,
        )?;
        Ok((mesh.elements.len(), steps))
    }

    /// The cases of the largest stress under a stress limit, and else of the largest compliance, in their own order.
    fn governing(&self, compliances: &[f64], stresses: &[f64]) -> Vec<ExportedStep> {
        let rank = self.problem.file.stress_limit().map_or(compliances, |_| stresses);
        let mut cases: Vec<usize> = (0..compliances.len()).collect();
        cases.sort_by(|&a, &b| rank[b].total_cmp(&rank[a]));
        cases.truncate(self.cases);
        cases.sort_unstable();
        let step = |case: usize| ExportedStep {
            case,
            name: self.model.loads().names[case].clone(),
            compliance: compliances[case],
            max_stress: stresses[case],
        };
        cases.into_iter().map(step).collect()
    }

    fn write(
        &self,
        body: Body,
        fixed: &[u8],
        steps: &[ExportedStep],
        carry: Carry,
        reporter: &mut Reporter,
    ) -> Result<()> {
        let (file, loads) = (&self.problem.file, self.model.loads());
        let mut forces = loads.forces();
        let permanent = loads.permanent.as_ref().and_then(|_| forces.next()).unwrap_or_default();
        let (mut written, mut any_moved) = (Vec::new(), false);
        for (case, own) in forces.enumerate() {
            let Ok(step) = steps.binary_search_by_key(&case, |step| step.case) else {
                continue;
            };
            let ExportedStep {
                ref name, compliance, ..
            } = steps[step];
            let (forces, has_moved) = carry(&[own, permanent.clone()].concat()).ok_or_else(|| {
                Error::input(
                    "--design",
                    format!("load case \"{name}\" acts far from the part; list the load's region under \"solid\", and run again"),
                )
            })?;
            any_moved |= has_moved;
            written.push(LoadStep {
                name: name.clone(),
                forces,
                compliance,
            });
        }
        reporter.warn(any_moved.then_some(Warning::ForcesMoved));
        let deck = Deck {
            title: &self.problem.title(),
            body,
            material: &file.material,
            gravity: file.gravity.as_deref().map(padded),
            fixed,
            steps: written,
        };
        write_whole(self.out, |to| deck.write(to))
    }
}
