//! A part as a deck that CalculiX runs as it is.

pub mod body;
mod supports;
mod text;

use crate::fem::rigid::anchors;
use crate::fem::supports::Supports;
use crate::geometry::band::Band;
use crate::geometry::grid::Grid;
use crate::geometry::patch::Anchor;
use crate::linalg::sparse::{Entry, summed};
use crate::linalg::vector::{Point, norm, unit};
use crate::loads::inertia::Inertia;
use body::Part;
use std::collections::BTreeMap;
use std::io::{self, Write};
use supports::DeckSupports;
use text::{Nodes, comment, real};

pub struct LoadStep {
    pub name: String,
    pub group: usize,
    /// Its factors on that group's imposed shapes.
    pub imposed: Vec<Entry>,
    /// By their unknowns, with the weight of point masses.
    pub forces: Vec<Entry>,
    pub acceleration: Point,
    pub temperature: f64,
    pub strain_energy: f64,
    /// Its factor, if it gets a `*BUCKLE` step too.
    pub buckling: Option<f64>,
}

#[derive(Clone, Copy)]
pub struct FrequencyStep {
    pub group: usize,
    pub modes: usize,
}

/// CalculiX gives the factors that are nearest to 1, so it is asked for several.
const BUCKLING_MODES: usize = 4;

pub struct Deck<'a> {
    pub title: &'a str,
    pub part: Part<'a>,
    /// For each group that has a step.
    pub supports: BTreeMap<usize, Supports>,
    /// The point masses, by their nodes.
    pub masses: Vec<Entry>,
    pub steps: Vec<LoadStep>,
    pub vibration: Option<FrequencyStep>,
}

/// Moves the forces that miss the solid `cells` to their nearest node. None if one is far from all.
pub fn onto_part(grid: &Grid, cells: &Band, forces: &[Entry]) -> Option<Vec<Entry>> {
    const REACH: usize = 16;
    let moved = |&(dof, force): &Entry| {
        let anchor = Anchor::nearest(grid, grid.point_of(dof / grid.dim), REACH, |cell| {
            cells.place(cell).is_some()
        })?;
        Some((anchor.node(grid) * grid.dim + dof % grid.dim, force))
    };
    forces.iter().map(moved).collect()
}

impl Deck<'_> {
    pub fn write(&self, to: &mut dyn Write) -> io::Result<()> {
        writeln!(
            to,
            "** {}\n** Written by loadpath {}",
            comment(self.title),
            env!("CARGO_PKG_VERSION")
        )?;
        let nodes = self.part.body.nodes();
        let elements = self.part.write(to, &nodes)?;
        let supports = DeckSupports::write(to, (self.part.body, &nodes, elements), &self.supports)?;
        if self.vibration.is_some() {
            self.point_masses(to, &nodes, elements)?;
        }
        if self.is_heated() {
            writeln!(to, "*INITIAL CONDITIONS, TYPE=TEMPERATURE\nNALL, 0.0")?;
        }
        if self.shares_boundary() {
            writeln!(to, "*BOUNDARY")?;
            self.supports
                .keys()
                .try_for_each(|&group| supports.held(to, group, &[], &[]))?;
        }
        for step in &self.steps {
            let (name, set) = (comment(&step.name), supports.elastic_set(step.group));
            writeln!(
                to,
                "** Load case: {name}\n** Expected total strain energy: {:.6e}\n*STEP\n*STATIC",
                step.strain_energy
            )?;
            self.conditions(to, step, &supports, &nodes)?;
            writeln!(
                to,
                "*NODE FILE\nU\n*EL FILE\nS\n*EL PRINT, ELSET={set}, TOTALS=ONLY\nELSE\n*END STEP"
            )?;
        }
        for (step, factor) in self.steps.iter().filter_map(|step| Some((step, step.buckling?))) {
            writeln!(
                to,
                "** Load case: {}\n** Expected buckling factor: {factor:.6e}",
                comment(&step.name)
            )?;
            writeln!(to, "*STEP\n*BUCKLE\n{BUCKLING_MODES}, 1e-6")?;
            self.conditions(to, step, &supports, &nodes)?;
            writeln!(to, "*NODE FILE\nU\n*END STEP")?;
        }
        if let Some(FrequencyStep { group, modes }) = self.vibration {
            // The first modes of a free body are rigid.
            let rigid = 3 * (self.part.body.dim() - 1) * usize::from(self.supports[&group].is_free);
            writeln!(to, "*STEP\n*FREQUENCY\n{}", modes + rigid)?;
            if !self.shares_boundary() {
                writeln!(to, "*BOUNDARY, OP=NEW")?;
                supports.held(to, group, &[], &[])?;
            }
            writeln!(to, "*NODE FILE\nU\n*END STEP")?;
        }
        Ok(())
    }

    fn is_heated(&self) -> bool {
        self.steps.iter().any(|step| step.temperature != 0.0)
    }

    /// Whether all steps are held alike.
    fn shares_boundary(&self) -> bool {
        self.supports.len() == 1
            && self
                .steps
                .iter()
                .all(|step| step.imposed.is_empty() && !self.is_free(step))
    }

    /// They are labelled after so many other `elements`, and after all springs. Their weight stays among the forces.
    fn point_masses(&self, to: &mut dyn Write, nodes: &Nodes, elements: usize) -> io::Result<()> {
        let springs: usize = self.supports.values().map(|own| own.springs.len()).sum();
        let masses = self
            .masses
            .iter()
            .filter_map(|&(node, mass)| Some((nodes.label(node).filter(|_| mass > 0.0)?, mass)));
        for (label, (node, mass)) in (elements + springs + 1..).zip(masses) {
            writeln!(
                to,
                "*ELEMENT, TYPE=MASS, ELSET=MASS{label}\n{label}, {node}\n*MASS, ELSET=MASS{label}\n{mass:.12e}"
            )?;
        }
        Ok(())
    }

    /// The supports and the loads of a step.
    fn conditions(
        &self,
        to: &mut dyn Write,
        step: &LoadStep,
        supports: &DeckSupports,
        nodes: &Nodes,
    ) -> io::Result<()> {
        let (forces, anchors) = if self.is_free(step) {
            self.relieved(to, step)?
        } else {
            (summed(step.forces.clone()), Vec::new())
        };
        if !self.shares_boundary() {
            writeln!(to, "*BOUNDARY, OP=NEW")?;
            supports.held(to, step.group, &step.imposed, &anchors)?;
        }
        self.loads(to, step, &forces, nodes)?;
        if self.is_heated() {
            writeln!(to, "*TEMPERATURE\nNALL, {}", real(step.temperature))?;
        }
        Ok(())
    }

    fn is_free(&self, step: &LoadStep) -> bool {
        self.supports[&step.group].is_free
    }

    /// A free body's forces with those of its inertia, and the unknowns that hold it without a force.
    fn relieved(&self, to: &mut dyn Write, step: &LoadStep) -> io::Result<(Vec<Entry>, Vec<usize>)> {
        writeln!(
            to,
            "** The body is free. Its inertia is among the forces, and what holds it carries none."
        )?;
        let (body, mut masses) = (self.part.body, self.part.masses());
        let (dim, point) = (body.dim(), |node| body.point(node));
        let at_dofs: Vec<f64> = masses.iter().flat_map(|&mass| vec![mass; dim]).collect();
        let anchors = self.supports[&step.group]
            .floats()
            .then(|| anchors(dim, &at_dofs, point));
        let mut forces: Vec<f64> = (0..)
            .zip(&at_dofs)
            .map(|(dof, mass)| mass * step.acceleration[dof % dim])
            .collect();
        step.forces.iter().for_each(|&(dof, force)| forces[dof] += force);
        self.masses.iter().for_each(|&(node, mass)| masses[node] += mass);
        Inertia::new(dim, masses, &point).balance(&mut forces);
        Ok((
            summed(forces.into_iter().enumerate().collect()),
            anchors.unwrap_or_default(),
        ))
    }

    fn loads(&self, to: &mut dyn Write, step: &LoadStep, forces: &[Entry], nodes: &Nodes) -> io::Result<()> {
        let dim = self.part.body.dim();
        writeln!(to, "*CLOAD, OP=NEW")?;
        for (label, dof, force) in forces
            .iter()
            .filter_map(|&(dof, force)| Some((nodes.label(dof / dim)?, dof, force)))
        {
            writeln!(to, "{label}, {}, {}", dof % dim + 1, real(force))?;
        }
        let is_heavy = |step: &LoadStep| step.acceleration != [0.0; 3] && !self.is_free(step);
        if is_heavy(step) {
            let (size, direction) = (
                real(norm(step.acceleration)),
                unit(step.acceleration).map(real).join(", "),
            );
            writeln!(to, "*DLOAD, OP=NEW\nEALL, GRAV, {size}, {direction}")?;
        } else if self.steps.iter().any(is_heavy) {
            // With an empty card, CalculiX crashes on a buckling step that follows one with weight.
            writeln!(to, "*DLOAD, OP=NEW\nEALL, GRAV, 0.0, 0.0, 1.0, 0.0")?;
        }
        Ok(())
    }
}
