//! The cells behind loaded faces, which `auto` keeps solid. A load on grey cells has nothing to rest on in the part.

use super::DensityModel;
use crate::geometry::band::Band;
use crate::geometry::band::neighbours::Neighbours;
use crate::geometry::faces::Face;
use crate::geometry::grid::{Zone, unflatten};
use crate::warning::Warning;

/// The cells may take this share of the volume.
const MOST_VOLUME: f64 = 0.5;

impl DensityModel {
    /// The loaded nodes that no solid region holds, ascending.
    pub fn exposed_nodes(&self) -> Vec<usize> {
        let (grid, mut nodes) = (&self.grid, self.loads.forced_nodes());
        nodes.retain(|&node| {
            grid.cells_around(unflatten(grid.nodes(), node))
                .all(|cell| !self.has_solid(cell))
        });
        nodes.sort_unstable();
        nodes
    }

    /// Those of them that are corners of a face which some case loads all over. A load that fills a cell is on no face.
    fn on_loaded_faces(&self) -> Vec<usize> {
        let (grid, mut waiting, mut found) = (&self.grid, self.exposed_nodes(), Vec::new());
        let mut loads = self.loads.forces();
        while let Some(forces) = (!waiting.is_empty()).then(|| loads.next()).flatten() {
            let mut loaded: Vec<usize> = forces.iter().map(|entry| entry.0 / grid.dim).collect();
            loaded.sort_unstable();
            loaded.dedup();
            let is_on_face = |node: usize| {
                let at = unflatten(grid.nodes(), node);
                let cells: Vec<_> = grid.cells_around(at).map(|cell| unflatten(grid.cells, cell)).collect();
                let cells = cells.iter().copied();
                let face = |cell: [usize; 3], axis: usize| Face {
                    cell,
                    axis,
                    upper: cell[axis] < at[axis],
                };
                let is_loaded = |node: usize| loaded.binary_search(&node).is_ok();
                let mut faces = cells
                    .clone()
                    .flat_map(|cell| (0..grid.dim).map(move |axis| face(cell, axis)));
                faces.any(|face| face.nodes(grid).all(is_loaded))
                    && !cells.clone().any(|cell| grid.corners(cell).all(is_loaded))
            };
            let is_new = |&node: &usize| waiting.binary_search(&node).is_ok() && is_on_face(node);
            let new: Vec<usize> = loaded.iter().copied().filter(is_new).collect();
            if !new.is_empty() {
                waiting.retain(|node| new.binary_search(node).is_err());
                found.extend(new);
            }
        }
        found
    }

    /// The design cells that touch some nodes, with as many more as keep the design mirrored, extruded and thick
    /// enough. An error has the share of the volume that they would take, if that is too much.
    pub fn cells_to_keep(&self, nodes: &[usize]) -> Result<Band, f64> {
        let (grid, transforms) = (&self.grid, &self.transforms);
        let cells = nodes
            .iter()
            .flat_map(|&node| grid.cells_around(unflatten(grid.nodes(), node)));
        let along = [0, 1, 2].map(|axis| usize::from(transforms.extrusion == Some(axis)) * grid.cells[axis]);
        let band = Band::from_cells(grid.cells, cells)
            .with_images(transforms.mirror)
            .dilated(along);
        let band = self.thickened(band.select(|_, cell| self.zones[cell] == Zone::Design));
        let band = band.select(|_, cell| self.zones[cell] == Zone::Design);
        let share = band.len() as f64 / self.design_volume().max(1.0);
        if share <= MOST_VOLUME { Ok(band) } else { Err(share) }
    }

    /// Where it is a single layer, it grows to the least thickness.
    fn thickened(&self, band: Band) -> Band {
        let Some(thickness) = self.transforms.least_sizes.thickness else {
            return band;
        };
        let neighbours = Neighbours::new(&band, self.grid.dim, |_| true);
        let across = |axis: usize| {
            let more = ((thickness / self.grid.spacing[axis]).round() as usize).saturating_sub(1);
            let layer = band.select(|place, _| neighbours.along(place, axis) == [place; 2]);
            layer.dilated([0, 1, 2].map(|a| usize::from(a == axis) * more))
        };
        (0..self.grid.dim)
            .map(across)
            .fold(band.clone(), |all, more| all.union(&more))
    }

    /// Those behind the loaded faces, if the problem keeps them.
    pub fn behind_loaded_faces(&self) -> Result<Band, f64> {
        // A coarse cell would be a far thicker layer.
        let is_kept = self.transforms.keeps_loaded_faces && self.grid.cells == self.problem.grid.cells;
        self.cells_to_keep(&if is_kept { self.on_loaded_faces() } else { Vec::new() })
    }

    pub fn loaded_faces_warning(&self) -> Option<Warning> {
        self.behind_loaded_faces()
            .err()
            .map(|share| Warning::LoadedFacesNotKept { share })
    }
}
