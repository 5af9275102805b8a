//! The nodes, the elements and the materials of a part.

use super::text::{Nodes, real};
use crate::geometry::band::{Band, Banded};
use crate::geometry::bars::Bars;
use crate::geometry::grid::{Grid, corner_of, flatten};
use crate::io::inp::fitted::mesh::FittedMesh;
use crate::linalg::vector::{Point, norm, sub};
use crate::problem::definition::InsertMaterial;
use crate::problem::file::Material;
use crate::problem::file::choices::ElementKind;
use std::io::{self, Write};

#[derive(Clone, Copy)]
pub enum Body<'a> {
    Cells(&'a Grid, &'a Band, ElementKind),
    /// Their first nodes are those of the problem.
    Bars(&'a Bars, &'a [f64]),
    /// With the grid that it was analysed on. Supports and forces are by its own nodes.
    Fitted(&'a FittedMesh, &'a Grid),
}

pub struct Element {
    pub nodes: Vec<usize>,
    volume: f64,
    /// The cell that its middle lies in.
    cell: Option<usize>,
}

/// A body with what it is made of.
pub struct Part<'a> {
    pub body: Body<'a>,
    pub material: &'a Material,
    pub inserts: Option<&'a Banded<InsertMaterial>>,
}

impl<'a> Body<'a> {
    pub fn dim(self) -> usize {
        match self {
            Self::Cells(grid, ..) | Self::Fitted(_, grid) => grid.dim,
            Self::Bars(bars, _) => bars.dim,
        }
    }

    pub fn point(self, node: usize) -> Point {
        match self {
            Self::Cells(grid, ..) => grid.point_of(node),
            Self::Bars(bars, _) => bars.nodes[node],
            Self::Fitted(mesh, _) => mesh.nodes[node],
        }
    }

    /// Also those that no element uses.
    pub fn node_count(self) -> usize {
        match self {
            Self::Cells(grid, ..) => grid.node_count(),
            Self::Bars(bars, _) => bars.nodes.len(),
            Self::Fitted(mesh, _) => mesh.nodes.len(),
        }
    }

    pub fn nodes(self) -> Nodes {
        Nodes(match self {
            Self::Cells(grid, cells, _) => cells.corners(grid.nodes()),
            _ => Band::from_cells([1, 1, self.node_count()], self.elements().flat_map(|own| own.nodes)),
        })
    }

    /// CalculiX has no plane element with incompatible modes.
    fn element_type(self) -> &'static str {
        match (self, self.dim()) {
            (Self::Bars(..), _) => "T3D2",
            (Self::Fitted(..), 3) => "C3D10",
            (Self::Fitted(..), _) => "CPS6",
            (Self::Cells(.., ElementKind::Bending), 3) => "C3D8I",
            (Self::Cells(..), 3) => "C3D8",
            (Self::Cells(..), _) => "CPS4",
        }
    }

    pub fn elements(self) -> Box<dyn Iterator<Item = Element> + 'a> {
        match self {
            Self::Cells(grid, cells, _) => Box::new(cells.indices().map(move |cell| {
                let corners = [0, 1, 3, 2, 4, 5, 7, 6][..1 << grid.dim].iter();
                let nodes = corners
                    .map(|&corner| flatten(grid.nodes(), corner_of(cell, corner)))
                    .collect();
                Element {
                    nodes,
                    volume: grid.spacing.iter().product(),
                    cell: Some(flatten(grid.cells, cell)),
                }
            })),
            Self::Bars(bars, areas) => Box::new(bars.ends.iter().zip(areas).filter(|bar| *bar.1 > 0.0).map(
                |(&[a, b], area)| Element {
                    nodes: vec![a, b],
                    volume: area * norm(sub(bars.nodes[a], bars.nodes[b])),
                    cell: None,
                },
            )),
            Self::Fitted(mesh, grid) => Box::new(mesh.elements.iter().map(move |nodes| {
                let middle = mesh.point(nodes, &vec![(mesh.dim as f64 + 1.0).recip(); mesh.dim + 1]);
                let volume = mesh.measure_of(nodes) * if grid.dim == 2 { grid.spacing[2] } else { 1.0 };
                Element {
                    nodes: nodes.clone(),
                    volume,
                    cell: grid.cell_at(middle),
                }
            })),
        }
    }
}

impl Part<'_> {
    fn insert_of(&self, element: &Element) -> Option<InsertMaterial> {
        let inserts = self.inserts?;
        Some(inserts.values[inserts.band.place(element.cell?)?])
    }

    /// At each node. The corners of quadratic elements get none, as they get none of an even load.
    pub fn masses(&self) -> Vec<f64> {
        let mut masses = vec![0.0; self.body.node_count()];
        let corners = if let Body::Fitted(mesh, _) = self.body {
            mesh.dim + 1
        } else {
            0
        };
        for element in self.body.elements() {
            let density = self.material.density.unwrap_or(1.0) * self.insert_of(&element).map_or(1.0, |own| own.mass);
            let nodes = &element.nodes[corners..];
            nodes
                .iter()
                .for_each(|&node| masses[node] += density * element.volume / nodes.len() as f64);
        }
        masses
    }

    /// Returns the number of elements.
    pub fn write(&self, to: &mut dyn Write, nodes: &Nodes) -> io::Result<usize> {
        writeln!(to, "*NODE, NSET=NALL")?;
        for (label, node) in (1..).zip(nodes.0.numbers()) {
            writeln!(to, "{label}, {}", self.body.point(node).map(real).join(", "))?;
        }
        writeln!(to, "*ELEMENT, TYPE={}, ELSET=EALL", self.body.element_type())?;
        let mut sets: Vec<(Option<InsertMaterial>, Vec<usize>)> = vec![(None, Vec::new())];
        for (label, element) in (1..).zip(self.body.elements()) {
            let labels: Vec<String> = element
                .nodes
                .iter()
                .filter_map(|&node| Some(nodes.label(node)?.to_string()))
                .collect();
            writeln!(to, "{label}, {}", labels.join(", "))?;
            let insert = self.insert_of(&element);
            match sets.iter_mut().find(|set| set.0 == insert) {
                Some(set) => set.1.push(label),
                None => sets.push((insert, vec![label])),
            }
        }
        for (number, (insert, labels)) in sets.iter().enumerate().filter(|set| !set.1.1.is_empty()) {
            let name = if number == 0 {
                "SOLID".to_owned()
            } else {
                format!("INSERT{number}")
            };
            if sets.len() > 1 {
                writeln!(to, "*ELSET, ELSET=E{name}")?;
                labels.iter().try_for_each(|label| writeln!(to, "{label}"))?;
            }
            self.material(to, &name, *insert)?;
            self.sections(to, &name, if sets.len() > 1 { &name } else { "ALL" })?;
        }
        Ok(sets.iter().map(|set| set.1.len()).sum())
    }

    fn material(&self, to: &mut dyn Write, name: &str, insert: Option<InsertMaterial>) -> io::Result<()> {
        let (base, poisson) = (self.material, self.material.poisson.unwrap_or_default());
        let young = base.young * insert.map_or(1.0, |own| own.modulus);
        let [e, nu, g] = [young, poisson, 0.5 * young / (1.0 + poisson)].map(real);
        let constants = match self.body {
            // CalculiX makes a brick of each bar, which without a Poisson's ratio is as stiff as the bar.
            Body::Bars(..) => format!("\n{e}, 0.0"),
            // It makes wedges of the triangles. Only if they do not thin are those in plane stress.
            Body::Fitted(mesh, _) if mesh.dim == 2 => {
                format!(", TYPE=ENGINEERING CONSTANTS\n{e}, {e}, {e}, {nu}, 0, 0, {g}, {g}\n{g}")
            }
            _ => format!("\n{e}, {nu}"),
        };
        writeln!(to, "*MATERIAL, NAME={name}\n*ELASTIC{constants}")?;
        if let Some(density) = base.density {
            writeln!(to, "*DENSITY\n{}", real(density * insert.map_or(1.0, |own| own.mass)))?;
        }
        let expansion = base.expansion.map(|base| insert.map_or(base, |own| own.expansion));
        expansion.map_or(Ok(()), |expansion| writeln!(to, "*EXPANSION\n{}", real(expansion)))
    }

    fn sections(&self, to: &mut dyn Write, material: &str, set: &str) -> io::Result<()> {
        match self.body {
            Body::Bars(_, areas) => {
                (1..)
                    .zip(areas.iter().filter(|&&area| area > 0.0))
                    .try_for_each(|(label, &area)| {
                        writeln!(to, "*ELSET, ELSET=BAR{label}\n{label}")?;
                        writeln!(
                            to,
                            "*SOLID SECTION, ELSET=BAR{label}, MATERIAL={material}\n{}",
                            real(area)
                        )
                    })
            }
            Body::Cells(grid, ..) | Body::Fitted(_, grid) => {
                let thickness = if grid.dim == 2 {
                    format!("\n{}", real(grid.spacing[2]))
                } else {
                    String::new()
                };
                writeln!(to, "*SOLID SECTION, ELSET=E{set}, MATERIAL={material}{thickness}")
            }
        }
    }
}
