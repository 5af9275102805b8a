//! Where a part breaks the rule of its printing or casting.

use crate::density::model::DensityModel;
use crate::density::model::layers::Layers;
use crate::density::transform::draw;
use crate::figures::describe;
use crate::geometry::band::Band;
use crate::geometry::grid::{Zone, unflatten};
use crate::problem::definition::Process;
use crate::problem::file::making::Direction;
use crate::warning::Warning;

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

    fn warning_at(&self, cells: &[usize], warning: impl Fn(usize, String) -> Warning) -> Option<Warning> {
        let first = self.grid.cell_centre(unflatten(self.grid.cells, *cells.first()?));
        Some(warning(cells.len(), describe(first, self.grid.dim)))
    }

    /// What the solid and void regions make impossible, whatever the design.
    pub fn impossible_to_make(&self) -> Vec<Warning> {
        let is = |zone: Zone| move |cell: usize| self.zones[cell] == zone;
        if let Some(Process::Casting { draw }) = self.transforms.process {
            let lines = self.undercuts(draw, is(Zone::Solid), is(Zone::Void));
            return Vec::from_iter(self.warning_at(&lines, Warning::UndercutRegions));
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
            self.warning_at(&hanging, Warning::HangingRegions),
            self.warning_at(&stranded, |_, at| Warning::UnprintableLoad { at }),
        ]
        .into_iter()
        .flatten()
        .collect()
    }

    /// What is wrong with the part that has these cells.
    pub fn making_warning(&self, part: &Band) -> Option<Warning> {
        let is_solid = |cell: usize| part.place(cell).is_some();
        match self.transforms.process? {
            Process::Casting { draw } => self.warning_at(
                &self.undercuts(draw, is_solid, |cell| !is_solid(cell)),
                Warning::Undercut,
            ),
            Process::Printing { .. } => self.warning_at(
                &self.hanging(self.layers()?, part.numbers(), is_solid),
                Warning::Hanging,
            ),
        }
    }
}
