//! Where a part breaks the rule of its printing or casting.

use crate::density::model::DensityModel;
use crate::density::model::layers::Layers;
use crate::density::transform::draw;
use crate::figures::describe;
use crate::geometry::band::Band;
use crate::geometry::grid::{Zone, unflatten};
use crate::problem::definition::Process;
use crate::problem::file::making::Direction;

impl DensityModel {
    fn layers(&self) -> Option<Layers> {
        let Process::Printing { build, degrees } = self.transforms.process? else {
            return None;
        };
        Some(Layers::new(self.grid, build, degrees))
    }

    /// The `solid` cells that rest on none of which `holds` says so.
    fn hanging(&self, layers: Layers, solid: impl Iterator<Item = usize>, holds: impl Fn(usize) -> bool) -> Vec<usize> {
        solid
            .filter(|&cell| !layers.rests(unflatten(self.grid.cells, cell), &holds))
            .collect()
    }

    /// For each line that a mould cannot form, its first `solid` cell that has a `gap` behind it.
    fn undercuts(
        &self,
        direction: Direction,
        solid: impl Fn(usize) -> bool,
        gap: impl Fn(usize) -> bool,
    ) -> Vec<usize> {
        let undercut = |line: Vec<usize>| {
            let starts = |&cell: &usize| {
                if direction.has_sign() {
                    self.zones[cell] != Zone::Void
                } else {
                    solid(cell)
                }
            };
            line.into_iter()
                .skip_while(|cell| !starts(cell))
                .skip_while(|&cell| !gap(cell))
                .find(|&cell| solid(cell))
        };
        draw::lines(&self.grid, direction).filter_map(undercut).collect()
    }

    fn complaint(&self, cells: &[usize], text: impl Fn(usize, String) -> String) -> Option<String> {
        let first = self.grid.cell_centre(unflatten(self.grid.cells, *cells.first()?));
        Some(text(cells.len(), describe(first, self.grid.dim)))
    }

    /// What the solid and void regions make impossible, whatever the design.
    pub fn impossible_to_make(&self) -> Vec<String> {
        let is = |zone: Zone| move |cell: usize| self.zones[cell] == zone;
        if let Some(Process::Casting { draw }) = self.transforms.process {
            let lines = self.undercuts(draw, is(Zone::Solid), is(Zone::Void));
            return Vec::from_iter(self.complaint(&lines, |count, at| format!("draw: on {count} lines of cells, as at {at}, a void lies behind a solid region, so the part has an undercut there; draw along the hole, or plan for a core or for machining")));
        }
        let Some(layers) = self.layers() else { return Vec::new() };
        let printable = layers.printable(&self.zones);
        let hanging = self.hanging(layers, self.solid_band().numbers(), |cell| printable[cell]);
        let around = |node: usize| self.grid.cells_around(unflatten(self.grid.nodes(), node));
        let stranded = self
            .loads
            .forced_nodes()
            .into_iter()
            .filter(|&node| around(node).all(|cell| !printable[cell]));
        let stranded: Vec<usize> = stranded.filter_map(|node| around(node).next()).collect();
        [
            self.complaint(&hanging, |count, at| format!("overhang: {count} cells of the solid regions, as at {at}, hang over void, where no design can carry them; print them on supports, or build in another direction")),
            self.complaint(&stranded, |_, at| format!("overhang: no material can be printed under the load at {at}, because only void lies below; build in another direction, or list the place under \"solid\"")),
        ].into_iter().flatten().collect()
    }

    /// What is wrong with the part that has these cells.
    pub fn breach(&self, part: &Band) -> Option<String> {
        let is_solid = |cell: usize| part.place(cell).is_some();
        match self.transforms.process? {
            Process::Casting { draw } => self.complaint(&self.undercuts(draw, is_solid, |cell| !is_solid(cell)), |count, at| format!("draw: the part has an undercut on {count} lines of cells, as at {at}; a mould needs a core there")),
            Process::Printing { .. } => self.complaint(&self.hanging(self.layers()?, part.numbers(), is_solid), |count, at| format!("overhang: {count} cells of the part hang, as at {at}; a print needs supports there")),
        }
    }
}
