//! The layers of a print, and which cells of the layer below can carry a cell.

use crate::geometry::grid::{Grid, Zone, boxed, flatten};
use crate::problem::file::making::Direction;

#[derive(Clone, Copy)]
pub struct Layers {
    grid: Grid,
    build: Direction,
    /// How many cells a wall may lean out in a layer, along each axis.
    lean: [f64; 3],
}

impl Layers {
    pub fn new(grid: Grid, build: Direction, degrees: f64) -> Self {
        let run = grid.spacing[build.axis()] / degrees.to_radians().tan();
        // From 45° up a cell rests on a direct neighbour, however oblong the cells are.
        let most = if degrees >= 45.0 { 1.0 } else { 4.0 };
        let lean = std::array::from_fn(|a| {
            if a == build.axis() || a >= grid.dim {
                0.0
            } else {
                (run / grid.spacing[a] + 1e-9).min(most)
            }
        });
        Self { grid, build, lean }
    }

    /// Counted from the plate.
    pub fn layer(&self, cell: [usize; 3]) -> usize {
        let axis = self.build.axis();
        if self.build.is_negative() {
            self.grid.cells[axis] - 1 - cell[axis]
        } else {
            cell[axis]
        }
    }

    /// How often, up to four times along each axis of the plate, two divides the cell's distance from the middle.
    pub fn trunk_order(&self, cell: [usize; 3]) -> u32 {
        let across = (0..self.grid.dim).filter(|&a| a != self.build.axis());
        across
            .map(|a| {
                ((2 * cell[a] + 1).abs_diff(self.grid.cells[a]) / 2)
                    .trailing_zeros()
                    .min(4)
            })
            .sum()
    }

    /// All cells, layer by layer from the plate.
    pub fn upward(&self) -> impl Iterator<Item = [usize; 3]> {
        let (cells, axis) = (self.grid.cells, self.build.axis());
        (0..cells[axis]).flat_map(move |layer| {
            let at = self.layer([layer; 3]);
            boxed(std::array::from_fn(
                |a| if a == axis { at..at + 1 } else { 0..cells[a] },
            ))
        })
    }

    /// The numbers of the cells that can carry one. A lean that is not a whole number of cells is met on average.
    pub fn carriers(&self, cell: [usize; 3]) -> impl Iterator<Item = usize> + use<> {
        let (cells, axis, layer) = (self.grid.cells, self.build.axis(), self.layer(cell));
        let reach = self
            .lean
            .map(|lean| (layer as f64 * lean) as usize - (layer.saturating_sub(1) as f64 * lean) as usize);
        let below = if self.build.is_negative() {
            cell[axis] + 1
        } else {
            cell[axis].saturating_sub(1)
        };
        let around = boxed(std::array::from_fn(|a| match a == axis {
            true => below..below + usize::from(layer > 0),
            false => cell[a].saturating_sub(reach[a])..(cell[a] + reach[a] + 1).min(cells[a]),
        }));
        let is_within = move |other: &[usize; 3]| {
            let leaning = (0..3).filter(|&a| reach[a] > 0);
            leaning
                .map(|a| (other[a].abs_diff(cell[a]) as f64 / reach[a] as f64).powi(2))
                .sum::<f64>()
                <= 1.0
        };
        around.filter(is_within).map(move |other| flatten(cells, other))
    }

    /// Whether a cell stands on the plate, or on a carrier of which `holds` says so.
    pub fn rests(&self, cell: [usize; 3], holds: impl FnMut(usize) -> bool) -> bool {
        self.layer(cell) == 0 || self.carriers(cell).any(holds)
    }

    /// For each cell, whether it can hold material: it is solid, or cells that are not void lead up to it.
    pub fn printable(&self, zones: &[Zone]) -> Vec<bool> {
        let mut printable = vec![false; zones.len()];
        for cell in self.upward() {
            let number = flatten(self.grid.cells, cell);
            printable[number] = match zones[number] {
                Zone::Design => self.rests(cell, |carrier| printable[carrier]),
                zone => zone == Zone::Solid,
            };
        }
        printable
    }
}
