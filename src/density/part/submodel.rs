//! The part around one place on a finer grid. Where that grid ends, it moves as the whole part does.

use super::surface_stress::{FINE_FIT, Site, SurfaceStress};
use crate::density::evaluate::solution::Solution;
use crate::density::model::DensityModel;
use crate::error::Result;
use crate::fem::stress::von_mises;
use crate::fem::supports::Supports;
use crate::fem::system::System;
use crate::geometry::band::{Band, Banded};
use crate::geometry::cut_cells::CutCells;
use crate::geometry::grid::{Grid, boxed, corner_of, flatten, unflatten};
use crate::geometry::mesh::Mesh;
use crate::linalg::columns::{Columns, Generated};
use crate::linalg::vector::{Point, add, dot, scale, sub};
use crate::loads::patterns::combinations::Pattern;
use crate::solver::{Accuracy, Solved};

use crate::solver::selection::{ActiveCells, GridSolver};
use std::ops::{ControlFlow, Range};
use std::sync::Arc;

/// In the problem's cells: how far a submodel reaches, how far its stresses are used, and how often each is divided.
struct Extent {
    reach: usize,
    core: usize,
    division: usize,
}

/// In 2D and 3D. The coarse displacements at the border disturb the stresses within about three cells.
const EXTENTS: [Extent; 2] = [
    Extent {
        reach: 10,
        core: 4,
        division: 6,
    },
    Extent {
        reach: 5,
        core: 2,
        division: 4,
    },
];

/// The whole part on its grid.
#[derive(Clone, Copy)]
pub struct Whole<'a> {
    pub model: &'a DensityModel,
    /// How many of the model's cells make one of the problem's, along an axis.
    pub division: usize,
    pub mesh: &'a Mesh,
    pub shares: &'a Banded,
    /// The cells at loads, supports and inserts, which only that grid's nodes stand for. They keep their displacements.
    pub kept: &'a Band,
}

pub struct Submodel<'a> {
    whole: Whole<'a>,
    /// The whole part's cells that it covers.
    covered: [Range<usize>; 3],
    division: usize,
    grid: Grid,
    /// Those of them whose stress it gives.
    pub core: Vec<usize>,
}

impl<'a> Submodel<'a> {
    pub fn around(whole: Whole<'a>, cell: usize) -> Self {
        let coarse = &whole.model.grid;
        let (&Extent { reach, core, division }, centre) = (&EXTENTS[coarse.dim - 2], unflatten(coarse.cells, cell));
        let (reach, core, division) = (reach * whole.division, core * whole.division, division / whole.division);
        let (covered, times) = (
            coarse.rings(centre, reach),
            |a: usize| if a < coarse.dim { division } else { 1 },
        );
        let is_free = |&cell: &usize| {
            coarse
                .neighbourhood(unflatten(coarse.cells, cell))
                .all(|other| whole.kept.place(other).is_none())
        };
        Self {
            whole,
            division,
            grid: Grid {
                dim: coarse.dim,
                cells: std::array::from_fn(|a| covered[a].len() * times(a)),
                origin: coarse.node_point(std::array::from_fn(|a| covered[a].start)),
                spacing: std::array::from_fn(|a| coarse.spacing[a] / times(a) as f64),
            },
            core: coarse.within_rings(centre, core).filter(is_free).collect(),
            covered,
        }
    }

    /// The whole part's cell that one of its own lies in.
    pub fn parent(&self, cell: usize) -> usize {
        let at = unflatten(self.grid.cells, cell);
        let cell = std::array::from_fn(|a| self.covered[a].start + at[a] / self.division);
        flatten(self.whole.model.grid.cells, cell)
    }

    /// The whole part's nodes that one of its own lies between, each with its share.
    fn between(&self, node: [usize; 3]) -> impl Iterator<Item = ([usize; 3], f64)> {
        let lowest = std::array::from_fn(|a| self.covered[a].start + node[a] / self.division);
        let past = node.map(|i| (i % self.division) as f64 / self.division as f64);
        let share = move |corner: usize, a: usize| if corner >> a & 1 == 1 { past[a] } else { 1.0 - past[a] };
        let corners = (0..8).map(move |corner| (corner_of(lowest, corner), (0..3).map(|a| share(corner, a)).product()));
        corners.filter(|corner| corner.1 > 0.0)
    }

    /// A bit for each axis along which a node moves as the whole part does.
    fn held(&self, fixed: &[u8], node: [usize; 3]) -> u8 {
        let Whole { model, kept, .. } = self.whole;
        let is_at_border = |a: usize| {
            node[a] == 0 && self.covered[a].start > 0
                || node[a] == self.grid.cells[a] && self.covered[a].end < model.grid.cells[a]
        };
        let is_kept = |cell: usize| kept.place(self.parent(cell)).is_some();
        let all = (1 << self.grid.dim) - 1;
        if (0..self.grid.dim).any(is_at_border) || self.grid.cells_around(node).any(is_kept) {
            return all;
        }
        let parents = self.between(node).filter(|parent| model.has_material_at(parent.0));
        let axes = parents.map(|parent| fixed[flatten(model.grid.nodes(), parent.0)]);
        axes.reduce(|a, b| a & b).unwrap_or(0)
    }

    /// Without what the whole part lacks, and without specks that nothing holds.
    fn cut(&self, supports: &Supports) -> (CutCells, Vec<u8>) {
        let (grid, cut) = (&self.grid, CutCells::new(&self.grid, self.whole.mesh));
        let band = cut
            .shares()
            .band
            .select(|_, cell| self.whole.shares.band.place(self.parent(cell)).is_some());
        let nodes = band.corners(grid.nodes());
        let fixed = nodes.spread(&nodes.map(|_, node| self.held(&supports.fixed, unflatten(grid.nodes(), node))));
        let (components, mut is_held) = (band.components(), std::collections::BTreeSet::new());
        let at_held = band
            .indices()
            .zip(&components)
            .filter(|cell| grid.corners(cell.0).any(|node| fixed[node] != 0));
        is_held.extend(at_held.map(|cell| *cell.1));
        let held = band.select(|place, _| is_held.contains(&components[place]));
        (cut.with_shares(|shares| shares.over(held, 0.0)), fixed)
    }

    /// The sites in its core, each with its stress under the solution of the whole part, and the ratio of stiffnesses.
    pub fn stresses(
        &self,
        (pattern, coarse): (&Pattern, Solution),
        solver: &mut GridSolver,
    ) -> Result<(Vec<(Site, f64)>, f64)> {
        let (grid, DensityModel { material, loads, .. }) = (&self.grid, self.whole.model);
        let (material, supports) = (*material, &loads.supports[loads.group(pattern.case)]);
        let nodes = std::array::from_fn(|a| self.covered[a].start..self.covered[a].end + usize::from(a < grid.dim));
        let (coarse, (cut, fixed)) = (&coarse.elastic_in(nodes), self.cut(supports));
        let in_core = |cell: usize| self.core.binary_search(&self.parent(cell)).is_ok();
        let surface = SurfaceStress::new(grid, &cut, material, FINE_FIT, in_core, |_| false);
        if surface.sites.is_empty() {
            return Ok((Vec::new(), 1.0));
        }
        let mut moved = surface.nodes.map(|_, node| {
            let parents = self.between(unflatten(grid.nodes(), node));
            parents.fold([0.0; 3], |sum, (parent, share)| add(sum, scale(coarse(parent), share)))
        });
        let is_free = |dof: &usize| fixed[dof / grid.dim] >> (dof % grid.dim) & 1 == 0;
        let dofs = surface
            .nodes
            .numbers()
            .flat_map(|node| node * grid.dim..(node + 1) * grid.dim);
        let free: Vec<usize> = dofs.filter(is_free).collect();
        let system = Arc::new(System::new(
            *grid,
            &material,
            Arc::new(Supports::plain(grid.dim, fixed)),
            free,
        ));
        let acceleration = if supports.is_free {
            [0.0; 3]
        } else {
            loads.acceleration(pattern)
        };
        let unbalanced = self.unbalanced((&system, acceleration), cut.shares(), &surface.nodes, &moved);
        let place = |dof: usize| surface.nodes.place(dof / grid.dim).unwrap_or(0);
        let load = Generated(1, |_| {
            system
                .loaded
                .iter()
                .map(|&dof| unbalanced[place(dof)][dof % grid.dim])
                .collect()
        });
        let correction = solve_once(solver, &system, cut.shares(), &load)?;
        for (&dof, more) in system.loaded.iter().zip(correction) {
            moved[place(dof)][dof % grid.dim] += more;
        }
        let on_own = |node: usize| moved[surface.nodes.place(node).unwrap_or(0)];
        let own = energy(
            &system,
            cut.shares().band.indices().zip(cut.shares().values.iter().copied()),
            on_own,
        );
        let factor = self.stiffness_ratio(coarse, own);
        let size = |site: usize| surface.sites[site].estimate(factor * von_mises(surface.at(site, |node| moved[node])));
        let stresses: Vec<f64> = (0..surface.sites.len()).map(size).collect();
        Ok((surface.sites.into_iter().zip(stresses).collect(), factor))
    }

    /// The whole part's cells are stiffer than these, so their displacements bring too little force. A member must
    /// carry its force all the same, so the stresses are raised by the ratio of the two strain energies.
    fn stiffness_ratio(&self, coarse: &dyn Fn([usize; 3]) -> Point, own_energy: f64) -> f64 {
        let Whole { model, shares, .. } = self.whole;
        let cells = boxed(self.covered.clone()).map(|cell| (cell, shares.at(flatten(model.grid.cells, cell))));
        let ratio = energy(&model.systems[0], cells.filter(|cell| cell.1 > 0.0), |node| {
            coarse(unflatten(model.grid.nodes(), node))
        }) / own_energy;
        if ratio.is_finite() { ratio.max(1.0) } else { 1.0 }
    }

    /// The forces at the nodes that some displacements leave out of balance.
    fn unbalanced(
        &self,
        (system, acceleration): (&System, Point),
        shares: &Banded,
        nodes: &Band,
        moved: &[Point],
    ) -> Vec<Point> {
        let mass = self.whole.model.corner_mass() / self.division.pow(self.grid.dim as u32) as f64;
        let weight = scale(acceleration, mass);
        let (mut forces, place) = (vec![[0.0; 3]; moved.len()], |node: usize| {
            nodes.place(node).unwrap_or(0)
        });
        for (cell, &share) in shares.band.indices().zip(&shares.values) {
            let elastic = corner_forces(system, cell, |node| moved[place(node)]);
            for (node, (_, force)) in self.grid.corners(cell).zip(elastic) {
                forces[place(node)] = add(forces[place(node)], scale(sub(weight, force), share));
            }
        }
        forces
    }
}

/// As [`System::corner_forces`], from the displacement of a node.
fn corner_forces(system: &System, cell: [usize; 3], displacement: impl Fn(usize) -> Point) -> [(Point, Point); 8] {
    let mut moved = [[0.0; 3]; 8];
    (moved.iter_mut().zip(system.grid.corners(cell))).for_each(|(u, node)| *u = displacement(node));
    system.corner_forces(moved)
}

/// Twice the strain energy of some cells, each with its share of the solid.
fn energy(
    system: &System,
    cells: impl Iterator<Item = ([usize; 3], f64)>,
    displacement: impl Fn(usize) -> Point,
) -> f64 {
    let of_cell = |cell| {
        corner_forces(system, cell, &displacement)
            .into_iter()
            .map(|(u, force)| dot(u, force))
            .sum::<f64>()
    };
    cells.map(|(cell, share)| share * of_cell(cell)).sum()
}

/// The displacements at the loaded unknowns under one load.
fn solve_once(
    solver: &mut GridSolver,
    system: &Arc<System>,
    moduli: &Banded<f64>,
    load: &dyn Columns,
) -> Result<Vec<f64>> {
    let (band, mut found) = (&moduli.band, Vec::new());
    let mut keep = |solved: Solved| {
        found = solved.displacement.to_vec();
        Ok(ControlFlow::Continue(()))
    };
    solver.evaluate(
        ActiveCells { system, band },
        &moduli.values,
        load,
        Accuracy::Compliance,
        &mut keep,
    )?;
    solver.forget();
    Ok(found)
}
