//! Where the stress of a solid is taken: on its surface, and at the centres of its whole cells.

use super::singular::Singular;
use super::surface_stress::{FIRST_FIT, SurfaceStress};
use crate::density::evaluate::solution::Solution;
use crate::density::evaluate::stress_sites::{StressAt, StressSites};
use crate::density::model::DensityModel;
use crate::geometry::band::blocked::Blocked;
use crate::geometry::band::{Band, Banded};
use crate::geometry::cut_cells::CutCells;
use crate::geometry::grid::{reversed, unflatten};
use crate::geometry::mesh::Mesh;
use crate::linalg::vector::Point;
use crate::loads::patterns::combinations::Pattern;
use crate::solver::multigrid::lattice::Lattice;
use rayon::prelude::*;
use std::sync::{Arc, OnceLock};

/// The sites of the surface come first.
pub struct SolidSites<'a> {
    pub model: &'a DensityModel,
    pub surface: SurfaceStress,
    centres: Blocked,
    pub singular: Singular,
    /// For each site, whether it is left out in every case.
    always_singular: Vec<bool>,
    /// The cells that touch a node with a force or a spring.
    pub loaded: Band,
    /// As [`Self::stored_nodes`], where ranks share the grid. All solutions of one solid have the same slabs.
    stored: OnceLock<(Band, Vec<u32>)>,
}

pub fn cells_at(model: &DensityModel, nodes: &[usize]) -> Band {
    let around = |&node: &usize| model.grid.cells_around(unflatten(model.grid.nodes(), node));
    Band::from_cells(model.grid.cells, nodes.iter().flat_map(around))
}

impl<'a> SolidSites<'a> {
    pub fn new(model: &'a DensityModel, division: usize, mesh: &Mesh, cut: &CutCells) -> Self {
        let (grid, mut nodes) = (&model.grid, model.loads.forced_nodes());
        nodes.extend(
            model
                .loads
                .supports
                .iter()
                .flat_map(|own| &own.springs)
                .map(|spring| spring.0 / grid.dim),
        );
        let loaded = cells_at(model, &nodes);
        let is_ignored = |cell: usize| model.ignored.place(cell).is_some();
        // The user's regions have no cell in a void, so a cut cell there goes with its neighbours.
        let counts = |cell: usize| {
            !(is_ignored(cell)
                || model.is_void(cell) && grid.neighbourhood(unflatten(grid.cells, cell)).any(is_ignored))
        };
        let Banded { band, values } = cut.shares();
        let mut sites = Self {
            model,
            surface: SurfaceStress::new(grid, cut, model.material, FIRST_FIT, counts, |cell| {
                loaded.place(cell).is_some()
            }),
            centres: Blocked::new(&band.select(|place, cell| values[place] == 1.0 && counts(cell))),
            singular: Singular::new(model, division, mesh, band),
            always_singular: Vec::new(),
            loaded,
            stored: OnceLock::new(),
        };
        let is_singular = |site: usize| sites.singular.cause_in_every_case(sites.cell(site)).is_some();
        sites.always_singular = (0..sites.count()).into_par_iter().map(is_singular).collect();
        sites
    }

    /// Those of the surface's nodes that a field holds, and each one's place among them.
    fn stored_nodes(&self, lattice: &Lattice) -> (Band, Vec<u32>) {
        let (all, planes) = (&self.surface.nodes, lattice.partition.own_stored());
        let stored = all.select(|_, node| planes.contains(&unflatten(all.grid_cells(), node)[lattice.frame.axes[0]]));
        let places = all.taken_from(&stored, &Vec::from_iter(0..stored.len() as u32), 0);
        (stored, places)
    }

    /// Those on the surface, and then any at the centre.
    pub fn in_cell(&self, cell: usize) -> impl Iterator<Item = usize> {
        let surface = &self.surface.sites;
        let first = surface.partition_point(|site| site.cell < cell);
        let centre = self.centres.place(cell);
        let own = (first..surface.len()).take_while(move |&site| surface[site].cell == cell);
        own.chain(centre.map(|centre| surface.len() + centre))
    }
}

impl StressSites for SolidSites<'_> {
    fn count(&self) -> usize {
        self.surface.sites.len() + self.centres.len()
    }

    fn point(&self, site: usize) -> Point {
        let Some(centre) = site.checked_sub(self.surface.sites.len()) else {
            return self.surface.sites[site].at;
        };
        self.model.grid.cell_centre(self.centres.index(centre))
    }

    fn cell(&self, site: usize) -> usize {
        match site.checked_sub(self.surface.sites.len()) {
            Some(centre) => self.centres.number(centre),
            None => self.surface.sites[site].cell,
        }
    }

    fn stresses<'b>(&'b self, solution: Solution<'b>) -> StressAt<'b> {
        let is_shared = !solution.cuts.ranks.is_alone();
        let stored = is_shared.then(|| self.stored.get_or_init(|| self.stored_nodes(&solution.field.lattice)));
        let moved = stored
            .map_or(&self.surface.nodes, |own| &own.0)
            .map_in_blocks(|node| solution.elastic(node));
        let of_cell = solution.stresses();
        Box::new(move |site| match (site.checked_sub(self.surface.sites.len()), stored) {
            (Some(centre), _) => of_cell(self.centres.index(centre)),
            (None, Some((_, places))) => self.surface.at(site, |node| moved[places[node] as usize]),
            (None, None) => self.surface.at(site, |node| moved[node]),
        })
    }

    fn weight(&self, site: usize) -> f64 {
        self.surface.sites.get(site).map_or(1.0, |own| own.estimate(1.0))
    }

    fn envelope(&self) -> Option<(Arc<Band>, f64)> {
        Some((Arc::new(Band::whole([1, 2 * self.count(), 1])), 1.0))
    }

    /// A hot spot is looked at on one side only. Singular places are named on both.
    fn image(&self, axes: usize, slot: usize) -> Option<usize> {
        let cell = reversed(self.model.grid.cells, axes, self.cell(slot.checked_sub(self.count())?));
        self.in_cell(cell).next().map(|site| self.count() + site)
    }

    /// On a grid so coarse that all are singular, all count.
    fn singular(&self, column: usize) -> Vec<bool> {
        let mut singular = self.always_singular.clone();
        for cell in self.singular.of_pattern(&Pattern::listed(column)).numbers() {
            self.in_cell(cell).for_each(|site| singular[site] = true);
        }
        if singular.contains(&false) {
            singular
        } else {
            Vec::new()
        }
    }
}
