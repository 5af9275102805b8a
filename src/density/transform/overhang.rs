//! A part that can be printed without supports: no cell is denser than the densest that carries it (after Langelaar,
//! 2016). A solid region cannot give way, so where nothing carries one, a strut grows down from it.

use super::{Context, Transform, Values, leading_share};
use crate::density::model::DensityModel;
use crate::density::model::cells::DesignCells;
use crate::density::model::layers::Layers;
use crate::geometry::grid::{Zone, flatten, reversed};
use crate::optimise::stage::Stage;
use crate::problem::definition::Process;
use std::ops::Range;

/// A strut is this much denser than the threshold of the cut.
const STRUT_MARGIN: f64 = 0.1;

/// Struts are a little cheaper on some upright lines, so that they gather there into trees.
const TRUNK_DISCOUNT: f64 = 0.03;

struct Cell {
    place: usize,
    on_plate: bool,
    /// The factor on a strut's cost here.
    cost_factor: f64,
    /// Its carriers, among [`Overhang::carriers`].
    carriers: Range<usize>,
}

struct Overhang {
    layers: Layers,
    blend: f64,
    /// The printable cells of the band, from the plate up, and the places of their carriers. Found once.
    cells: Option<Vec<Cell>>,
    carriers: Vec<u32>,
    /// The grid's number of each cell of the band, if there are solid regions to carry.
    numbers: Vec<usize>,
}

pub fn new(model: &DensityModel) -> Option<Box<dyn Transform>> {
    let Process::Printing { build, degrees } = model.transforms.process? else {
        return None;
    };
    Some(Box::new(Overhang {
        layers: Layers::new(model.grid, build, degrees),
        blend: 0.05,
        cells: None,
        carriers: Vec::new(),
        numbers: Vec::new(),
    }))
}

impl Overhang {
    fn cells(&self) -> &[Cell] {
        self.cells.as_deref().unwrap_or_default()
    }

    fn carriers(&self, cell: &Cell) -> impl Iterator<Item = usize> + Clone {
        self.carriers[cell.carriers.clone()].iter().map(|&place| place as usize)
    }

    fn support(&self, cell: &Cell, printed: &[f64]) -> f64 {
        self.carriers(cell)
            .fold(if cell.on_plate { f64::INFINITY } else { 0.0 }, |top, place| {
                printed[place].max(top)
            })
    }

    /// Solid cells get 1.
    fn print(&self, zones: &[Zone], wanted: &[f64], printed: &mut [f64]) {
        printed.fill(0.0);
        for cell in self.cells() {
            printed[cell.place] = if zones[cell.place] == Zone::Solid {
                1.0
            } else {
                wanted[cell.place].min(self.support(cell, printed))
            };
        }
    }

    /// For each cell, the least material that a strut from there down to the plate or the part would add.
    fn strut_costs(&self, printed: &[f64], density: f64) -> Vec<f64> {
        let mut costs = vec![0.0; printed.len()];
        for cell in self.cells().iter().filter(|cell| printed[cell.place] < density) {
            let below = self
                .carriers(cell)
                .map(|carrier| costs[carrier])
                .reduce(f64::min)
                .unwrap_or(0.0);
            costs[cell.place] = below + cell.cost_factor * (density - printed[cell.place]);
        }
        costs
    }

    /// From the top down, each cell that must be in the part raises its cheapest carrier, with that one's mirror images.
    fn add_struts(&self, DesignCells { model, band, zones, .. }: &DesignCells, printed: &mut [f64]) {
        let density =
            (model.transforms.projection.map_or(0.5, |thresholds| thresholds.nominal) + STRUT_MARGIN).min(1.0);
        let mirrored: usize = (0..3).filter(|&a| model.transforms.mirror[a]).map(|a| 1 << a).sum();

        let costs = self.strut_costs(printed, density);
        let mut must_rest: Vec<bool> = zones.iter().map(|&zone| zone == Zone::Solid).collect();
        for cell in self.cells().iter().rev() {
            if !must_rest[cell.place] || self.carriers(cell).any(|carrier| printed[carrier] >= density) {
                continue;
            }
            let Some(carrier) = self.carriers(cell).min_by(|&a, &b| costs[a].total_cmp(&costs[b])) else {
                continue;
            };
            let images = (0..8)
                .filter(|axes| axes & !mirrored == 0)
                .map(|axes| reversed(model.grid.cells, axes, self.numbers[carrier]));
            for place in images
                .filter_map(|image| band.place(image))
                .filter(|&place| zones[place] == Zone::Design)
            {
                (printed[place], must_rest[place]) = (printed[place].max(density), true);
            }
        }
    }
}

impl Transform for Overhang {
    fn is_linear(&self) -> bool {
        false
    }

    fn set_stage(&mut self, DesignCells { model, band, .. }: &DesignCells, _: Stage) -> bool {
        self.cells.get_or_insert_with(|| {
            if model.solid_cells > 0.0 {
                self.numbers = band.numbers().collect();
            }
            let (printable, mut cells) = (self.layers.printable(&model.zones), Vec::new());
            let place = |number: usize| band.place(number).filter(|_| printable[number]);
            for cell in self.layers.upward() {
                if let Some(own) = place(flatten(model.grid.cells, cell)) {
                    let first = self.carriers.len();
                    self.carriers
                        .extend(self.layers.carriers(cell).filter_map(place).map(|place| place as u32));
                    cells.push(Cell {
                        place: own,
                        on_plate: self.layers.layer(cell) == 0,
                        cost_factor: 1.0 - TRUNK_DISCOUNT * f64::from(self.layers.trunk_order(cell)),
                        carriers: first..self.carriers.len(),
                    });
                }
            }
            cells
        });
        false
    }

    /// Struts may have to grow from a solid region that hangs, through cells that hold no material yet.
    fn spanned_axes(&self, model: &DensityModel) -> [bool; 3] {
        let hangs = |cell| !self.layers.rests(cell, |carrier| model.zones[carrier] == Zone::Solid);
        [model.solid_band().indices().any(hangs); 3]
    }

    fn binds_part(&self) -> bool {
        true
    }

    fn forward(&self, Context { cells, .. }: Context, values: &mut Values) {
        values.replace(|wanted, printed| {
            self.print(&cells.zones, wanted, printed);
            if cells.model.solid_cells > 0.0 {
                self.add_struts(cells, printed);
                printed
                    .iter_mut()
                    .zip(&cells.zones)
                    .filter(|cell| *cell.1 == Zone::Solid)
                    .for_each(|cell| *cell.0 = 0.0);
            }
        });
    }

    /// A strut's cells pass their slopes on as if they had not been raised, so that a useful one grows into a member.
    fn pull_back(&self, Context { cells, .. }: Context, wanted: &[f64], gradient: &mut Values) {
        let mut printed = vec![0.0; wanted.len()];
        self.print(&cells.zones, wanted, &mut printed);
        let (slopes, by_wanted) = (&mut *gradient.current, &mut *gradient.spare);
        by_wanted.fill(0.0);
        let mut weights = Vec::new();
        for cell in self
            .cells()
            .iter()
            .rev()
            .filter(|cell| cells.zones[cell.place] == Zone::Design)
        {
            let (slope, support) = (slopes[cell.place], self.support(cell, &printed));
            by_wanted[cell.place] = slope * leading_share(support - wanted[cell.place], self.blend);
            weights.clear();
            weights.extend(
                self.carriers(cell)
                    .map(|place| ((printed[place] - support) / self.blend).exp()),
            );
            let passed = (slope - by_wanted[cell.place]) / weights.iter().sum::<f64>();
            self.carriers(cell)
                .zip(&weights)
                .for_each(|(place, weight)| slopes[place] += passed * weight);
        }
        std::mem::swap(slopes, by_wanted);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::density::transform::tests::{assert_slopes_match_differences, cells};
    use crate::problem::file::making::Direction;
    use serde_json::json;

    #[test]
    fn without_blending_the_slopes_are_those_of_the_map() {
        for (build, degrees) in [
            (Direction::PlusZ, 45.0),
            (Direction::PlusZ, 30.0),
            (Direction::MinusX, 60.0),
        ] {
            let keys = json!({ "overhang": { "build": build, "angle": degrees }, "solid": [] });
            let layers = Layers::new(cells(keys.clone()).model.grid, build, degrees);
            assert_slopes_match_differences(
                keys,
                &mut Overhang {
                    layers,
                    blend: 1e-9,
                    cells: None,
                    carriers: Vec::new(),
                    numbers: Vec::new(),
                },
            );
        }
    }
}
