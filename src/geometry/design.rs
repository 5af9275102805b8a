//! The two kinds of design, with their geometry.

use super::bars::Bars;
use super::grid::{Grid, Zone};

pub enum DesignSpace<'a> {
    Grid(&'a Grid, &'a [Zone]),
    Bars(&'a Bars),
}

/// A physical design with its geometry.
pub enum PhysicalDesign {
    Grid(Grid, Vec<f64>),
    Bars(Bars, Vec<f64>),
}

impl PhysicalDesign {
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
