//! The two kinds of design, with their geometry.

use super::band::Banded;
use super::bars::Bars;
use super::grid::{Grid, Zone, unflatten};
use super::shape::Shape;
use crate::linalg::vector::{Point, bounds};

/// The exact shapes that a grid's zones stand for. A solid surface has none: it is a layer of cells.
#[derive(Default)]
pub struct ZoneShapes {
    pub outline: Option<Shape>,
    pub void: Vec<Shape>,
    pub solid: Vec<Shape>,
}

impl ZoneShapes {
    /// Whether material may be at a point. Solid wins over void.
    pub fn allows(&self, point: Point) -> bool {
        let holds = |shape: &Shape| shape.contains(point, 0.0);
        self.outline.as_ref().is_none_or(holds) && !self.void.iter().any(holds) || self.solid.iter().any(holds)
    }
}

pub enum DesignSpace<'a> {
    Grid(&'a Grid, &'a [Zone], &'a ZoneShapes),
    Bars(&'a Bars),
}

/// A physical design with its geometry.
pub enum PhysicalDesign {
    Grid(Grid, Banded),
    Bars(Bars, Vec<f64>),
}

impl PhysicalDesign {
    /// A truss without the bars that have no area.
    pub fn pruned(self) -> Self {
        let Self::Bars(bars, areas) = self else { return self };
        let (bars, areas) = bars.surviving(&areas);
        Self::Bars(bars, areas)
    }

    /// The cells or bars that hold material.
    pub fn elements(&self) -> usize {
        let (Self::Grid(_, Banded { values, .. }) | Self::Bars(_, values)) = self;
        values.iter().filter(|&&value| value > 0.0).count()
    }

    pub fn describe(&self) -> String {
        match self {
            Self::Grid(grid, _) => {
                format!(
                    "{} cells",
                    grid.cells[..grid.dim]
                        .iter()
                        .map(usize::to_string)
                        .collect::<Vec<_>>()
                        .join(" × ")
                )
            }
            Self::Bars(bars, _) => format!("{} bars on {} nodes", bars.ends.len(), bars.nodes.len()),
        }
    }
}

impl DesignSpace<'_> {
    pub fn node(&self, node: usize) -> Point {
        match self {
            Self::Grid(grid, ..) => grid.node_point(unflatten(grid.nodes(), node)),
            Self::Bars(bars) => bars.nodes[node],
        }
    }

    pub fn bounds(&self) -> [Point; 2] {
        match self {
            Self::Grid(grid, ..) => grid.bounds(),
            Self::Bars(bars) => bounds(bars.nodes.iter().copied()),
        }
    }

    /// Whether a point lies in a cell that is not void.
    pub fn covers(&self, point: Point) -> bool {
        matches!(self, Self::Grid(grid, zones, _) if grid.cell_at(point).is_some_and(|cell| zones[cell] != Zone::Void))
    }

    pub fn has_material_at(&self, node: usize) -> bool {
        let Self::Grid(grid, zones, _) = self else { return true };
        grid.cells_around(unflatten(grid.nodes(), node))
            .any(|cell| zones[cell] != Zone::Void)
    }
}
