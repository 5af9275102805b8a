//! What an engineer reads off one solution: the nodes' displacements and the cells' stresses.

use crate::density::model::DensityModel;
use crate::fem::stress::{StrainRule, deviator, von_mises};
use crate::geometry::band::{Band, Banded};
use crate::geometry::grid::{boxed, flatten, unflatten};
use crate::linalg::vector::Point;
use crate::optimise::outcome::assessment::Fields;
use crate::problem::definition::CellMaterial;
use crate::solver::multigrid::cuts::Cuts;
use crate::solver::multigrid::field::Field;
use bytemuck::Pod;
use std::borrow::Cow;
use std::ops::Range;
use std::sync::Arc;

/// The fit of a stress on a surface takes the nodes of the cells that are up to two away.
pub const REACH: usize = 3;

#[derive(Clone, Copy)]
pub struct Solution<'a> {
    pub model: &'a DensityModel,
    /// Where ranks share the grid, it holds only the nodes within [`REACH`] planes of this rank's slab.
    pub field: &'a Field<f64>,
    pub cuts: &'a Cuts,
    pub temperature: f64,
}

impl Solution<'_> {
    pub fn displacement(&self, node: usize) -> Point {
        self.field.at(unflatten(self.model.grid.nodes(), node))
    }

    /// Without the free expansion of the problem's material, so that its slopes give the stress.
    pub fn elastic(&self, node: [usize; 3]) -> Point {
        let (moved, strain) = (self.field.at(node), self.temperature * self.model.material.expansion);
        std::array::from_fn(|a| moved[a] - strain * node[a] as f64 * self.model.grid.spacing[a])
    }

    /// As [`Self::elastic`], for any node in a box. Ranks that share the grid must call this together.
    pub fn elastic_in(self, nodes: [Range<usize>; 3]) -> impl Fn([usize; 3]) -> Point + Sync {
        let own = |node| {
            if self.cuts.owns(node) {
                self.elastic(node)
            } else {
                [0.0; 3]
            }
        };
        let mut values: Vec<Point> = boxed(nodes.clone()).map(own).collect();
        self.cuts.ranks.sum(values.as_flattened_mut());
        let shape = nodes.clone().map(|range| range.len());
        move |node| values[flatten(shape, std::array::from_fn(|a| node[a] - nodes[a].start))]
    }

    /// For a cell, six numbers, linear in the solution, whose norm is the von Mises stress of solid material at its centre.
    pub fn stresses(self) -> impl Fn([usize; 3]) -> [f64; 6] {
        let (grid, CellMaterial { young, poisson, .. }) = (&self.model.grid, self.model.material);
        let (rule, stiffness) = (
            StrainRule::new(grid.dim, grid.spacing, poisson),
            young / (1.0 + poisson),
        );
        move |cell| {
            let moved = self.field.around(cell);
            let mut strain = rule.strain(|corner| moved[corner]);
            // Heat changes no shape, but a sheet also thickens by it.
            if self.temperature != 0.0 && grid.dim == 2 {
                strain[2] +=
                    self.temperature * self.model.expansion_at(flatten(grid.cells, cell)) * (1.0 + 2.0 * rule.thinning);
            }
            deviator(strain).map(|part| stiffness * part)
        }
    }

    /// At the cells that were solved. Each one's stress is taken with its own modulus. Of the ranks that share the
    /// grid, only the first gets them.
    pub fn fields(&self, case: usize, moduli: &Banded) -> Option<Fields> {
        let (cells, nodes) = (&moduli.band, moduli.band.corners(self.model.grid.nodes()));
        let displacement = on_first(self.cuts, &nodes, |node| self.field.at(node).map(|u| u as f32));
        let of_cell = self.stresses();
        let modulus = |cell| moduli.at(flatten(self.model.grid.cells, cell));
        let stress = on_first(self.cuts, cells, |cell| {
            (modulus(cell) * von_mises(of_cell(cell))) as f32
        });
        Some(Fields {
            case,
            displacement: Banded {
                band: Arc::new(nodes),
                values: displacement?,
            },
            stress: Banded {
                band: cells.clone(),
                values: stress?,
            },
        })
    }
}

/// The part of a band of cells or nodes that is in this rank's slab.
pub fn own_part<'a>(cuts: &Cuts, band: &'a Band) -> Cow<'a, Band> {
    match cuts.ranks.is_alone() {
        true => Cow::Borrowed(band),
        false => Cow::Owned(band.select(|_, number| cuts.owns(unflatten(band.grid_cells(), number)))),
    }
}

/// An array over a band, for the result files. Each rank gives the `value` in its slab, and the first gets all.
pub fn on_first<T: Pod + Default + Send>(
    cuts: &Cuts,
    band: &Band,
    value: impl Fn([usize; 3]) -> T + Sync,
) -> Option<Vec<T>> {
    cuts.share(band.len(), band.indices())
        .on_first(own_part(cuts, band).map_in_blocks(value))
}
