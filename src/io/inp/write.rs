//! A part as a deck that CalculiX runs as it is.

use super::fitted::mesh::FittedMesh;
use crate::geometry::band::Band;
use crate::geometry::bars::Bars;
use crate::geometry::grid::{Grid, corner_of, flatten, unflatten};
use crate::geometry::patch::Anchor;
use crate::linalg::sparse::{Entry, Sparse};
use crate::linalg::vector::{Point, norm, unit};
use crate::problem::file::Material;
use crate::problem::file::choices::ElementKind;
use std::io::{self, Write};

pub struct LoadStep {
    pub name: String,
    /// By their unknowns.
    pub forces: Vec<Entry>,
    pub compliance: f64,
}

pub enum Body<'a> {
    Cells(&'a Grid, &'a Band, ElementKind),
    /// Their first nodes are those of the problem.
    Bars(&'a Bars, &'a [f64]),
    /// With the thickness of a 2D part. Supports and forces are by its own nodes.
    Fitted(&'a FittedMesh, f64),
}

pub struct Deck<'a> {
    pub title: &'a str,
    pub body: Body<'a>,
    pub material: &'a Material,
    pub gravity: Option<Point>,
    /// A bit for each held axis of each node.
    pub fixed: &'a [u8],
    pub steps: Vec<LoadStep>,
}

/// CalculiX reads 20 characters of a field.
fn real(value: f64) -> String {
    Some(format!("{value:?}"))
        .filter(|text| text.len() <= 20)
        .unwrap_or_else(|| format!("{value:.12e}"))
}

/// A user's text must not start a line of its own, nor overrun CalculiX's.
fn comment(text: &str) -> String {
    text.chars()
        .map(|c| if c.is_control() || c.is_whitespace() { ' ' } else { c })
        .take(100)
        .collect()
}

/// The nodes that elements use, ascending. The deck numbers them from 1.
struct Nodes(Band);

impl Nodes {
    /// 0 for a node that is not among them.
    fn label(&self, node: usize) -> usize {
        self.0.place(node).map_or(0, |place| place + 1)
    }

    fn write(&self, to: &mut dyn Write, point: impl Fn(usize) -> Point) -> io::Result<()> {
        writeln!(to, "*NODE, NSET=NALL")?;
        (1..)
            .zip(self.0.numbers())
            .try_for_each(|(label, node)| writeln!(to, "{label}, {}", point(node).map(real).join(", ")))
    }
}

/// Moves the forces that miss the solid `cells` to their nearest node. None if one is far from all.
pub fn onto_part(grid: &Grid, cells: &Band, forces: &[Entry]) -> Option<Vec<Entry>> {
    const REACH: usize = 16;
    let moved = |&(dof, force): &Entry| {
        let point = grid.node_point(unflatten(grid.nodes(), dof / grid.dim));
        let anchor = Anchor::nearest(grid, point, REACH, |cell| cells.place(cell).is_some())?;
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
        let (nodes, dim) = match self.body {
            Body::Cells(grid, cells, element) => (self.cells(to, grid, cells, element)?, grid.dim),
            Body::Bars(bars, areas) => (self.bars(to, bars, areas)?, bars.dim),
            Body::Fitted(mesh, thickness) => (self.fitted(to, mesh, thickness)?, mesh.dim),
        };
        for (label, node) in (1..).zip(nodes.0.numbers()) {
            let held = (0..dim).filter(|axis| self.fixed.get(node).is_some_and(|axes| axes >> axis & 1 == 1));
            held.map(|axis| axis + 1)
                .try_for_each(|freedom| writeln!(to, "{label}, {freedom}, {freedom}"))?;
        }
        self.steps.iter().try_for_each(|step| self.step(to, step, &nodes, dim))
    }

    fn material(&self, to: &mut dyn Write, poisson: f64) -> io::Result<()> {
        self.elastic(to, &format!("\n{}, {}", real(self.material.young), real(poisson)))
    }

    /// `constants` is what follows the card's name.
    fn elastic(&self, to: &mut dyn Write, constants: &str) -> io::Result<()> {
        writeln!(to, "*MATERIAL, NAME=SOLID\n*ELASTIC{constants}")?;
        self.material
            .density
            .map_or(Ok(()), |density| writeln!(to, "*DENSITY\n{}", real(density)))
    }

    /// Writes the model up to the rows of its `*BOUNDARY`.
    fn cells(&self, to: &mut dyn Write, grid: &Grid, cells: &Band, element: ElementKind) -> io::Result<Nodes> {
        let nodes = Nodes(cells.corners(grid.nodes()));
        nodes.write(to, |node| grid.node_point(unflatten(grid.nodes(), node)))?;
        // CalculiX has no plane element with incompatible modes.
        let name = match (grid.dim, element) {
            (3, ElementKind::Bending) => "C3D8I",
            (3, _) => "C3D8",
            _ => "CPS4",
        };
        writeln!(to, "*ELEMENT, TYPE={name}, ELSET=EALL")?;
        for (label, cell) in (1..).zip(cells.indices()) {
            let corners = [0, 1, 3, 2, 4, 5, 7, 6][..1 << grid.dim]
                .iter()
                .map(|&corner| flatten(grid.nodes(), corner_of(cell, corner)));
            writeln!(
                to,
                "{label}, {}",
                corners
                    .map(|node| nodes.label(node).to_string())
                    .collect::<Vec<_>>()
                    .join(", ")
            )?;
        }
        self.material(to, self.material.poisson.unwrap_or_default())?;
        writeln!(to, "*SOLID SECTION, ELSET=EALL, MATERIAL=SOLID")?;
        if grid.dim == 2 {
            writeln!(to, "{}", real(grid.spacing[2]))?;
        }
        writeln!(to, "*BOUNDARY").map(|()| nodes)
    }

    /// Likewise.
    fn fitted(&self, to: &mut dyn Write, mesh: &FittedMesh, thickness: f64) -> io::Result<Nodes> {
        let nodes = Nodes(Band::from_cells(
            [1, 1, mesh.nodes.len()],
            mesh.elements.iter().flatten().copied(),
        ));
        nodes.write(to, |node| mesh.nodes[node])?;
        writeln!(
            to,
            "*ELEMENT, TYPE={}, ELSET=EALL",
            if mesh.dim == 3 { "C3D10" } else { "CPS6" }
        )?;
        for (label, element) in (1..).zip(&mesh.elements) {
            let labels: Vec<String> = element.iter().map(|&node| nodes.label(node).to_string()).collect();
            writeln!(to, "{label}, {}", labels.join(", "))?;
        }
        let (young, poisson) = (self.material.young, self.material.poisson.unwrap_or_default());
        if mesh.dim == 3 {
            self.material(to, poisson)?;
            writeln!(to, "*SOLID SECTION, ELSET=EALL, MATERIAL=SOLID")?;
        } else {
            // CalculiX makes wedges of the triangles. Only if they do not thin are those in plane stress.
            let [e, nu, g] = [young, poisson, 0.5 * young / (1.0 + poisson)].map(real);
            self.elastic(
                to,
                &format!(", TYPE=ENGINEERING CONSTANTS\n{e}, {e}, {e}, {nu}, 0, 0, {g}, {g}\n{g}"),
            )?;
            writeln!(to, "*SOLID SECTION, ELSET=EALL, MATERIAL=SOLID\n{}", real(thickness))?;
        }
        writeln!(to, "*BOUNDARY").map(|()| nodes)
    }

    /// Likewise. CalculiX makes a brick of each bar, which without a Poisson's ratio is as stiff as the bar.
    fn bars(&self, to: &mut dyn Write, bars: &Bars, areas: &[f64]) -> io::Result<Nodes> {
        let nodes = Nodes(Band::from_cells(
            [1, 1, bars.nodes.len()],
            bars.reached(areas).into_iter(),
        ));
        nodes.write(to, |node| bars.nodes[node])?;
        let present = || (1..).zip(bars.ends.iter().zip(areas).filter(|bar| *bar.1 > 0.0));
        writeln!(to, "*ELEMENT, TYPE=T3D2, ELSET=EALL")?;
        present()
            .try_for_each(|(label, (&[a, b], _))| writeln!(to, "{label}, {}, {}", nodes.label(a), nodes.label(b)))?;
        present().try_for_each(|(label, _)| writeln!(to, "*ELSET, ELSET=BAR{label}\n{label}"))?;
        self.material(to, 0.0)?;
        present().try_for_each(|(label, (_, &area))| {
            writeln!(to, "*SOLID SECTION, ELSET=BAR{label}, MATERIAL=SOLID\n{}", real(area))
        })?;
        writeln!(to, "*BOUNDARY{}", if bars.dim == 2 { "\nNALL, 3, 3" } else { "" }).map(|()| nodes)
    }

    fn step(&self, to: &mut dyn Write, step: &LoadStep, nodes: &Nodes, dim: usize) -> io::Result<()> {
        writeln!(
            to,
            "** Load case: {}\n** Expected total strain energy: {:.6e}",
            comment(&step.name),
            0.5 * step.compliance
        )?;
        writeln!(to, "*STEP\n*STATIC\n*CLOAD, OP=NEW")?;
        let mut summed = Sparse::default();
        summed.push(step.forces.clone());
        for &(dof, force) in summed.column(0).iter().filter(|entry| nodes.label(entry.0 / dim) > 0) {
            writeln!(to, "{}, {}, {}", nodes.label(dof / dim), dof % dim + 1, real(force))?;
        }
        if let Some(gravity) = self.gravity.filter(|&gravity| gravity != [0.0; 3]) {
            writeln!(
                to,
                "*DLOAD, OP=NEW\nEALL, GRAV, {}, {}",
                real(norm(gravity)),
                unit(gravity).map(real).join(", ")
            )?;
        }
        writeln!(
            to,
            "*NODE FILE\nU\n*EL FILE\nS\n*EL PRINT, ELSET=EALL, TOTALS=ONLY\nELSE\n*END STEP"
        )
    }
}
