//! A part that can be drawn from a mould: along each line, the map fills what the mould could not reach.

use super::{Context, Transform, Values, leading_share};
use crate::density::model::DensityModel;
use crate::density::model::cells::DesignCells;
use crate::geometry::grid::{Grid, Zone, flatten, indices, unflatten};
use crate::optimise::stage::Stage;
use crate::problem::definition::Process;
use crate::problem::file::making::Direction;

struct Casting {
    direction: Direction,
    blend: f64,
    /// The places of each stretch of a line that may hold material, starting at the mould's closed side. Found once.
    stretches: Option<Vec<Vec<u32>>>,
}

pub fn new(model: &DensityModel) -> Option<Box<dyn Transform>> {
    let Process::Casting { draw } = model.transforms.process? else {
        return None;
    };
    Some(Box::new(Casting {
        direction: draw,
        blend: 0.05,
        stretches: None,
    }))
}

/// The numbers of the cells of each line, in the direction of the draw.
pub fn lines(grid: &Grid, direction: Direction) -> impl Iterator<Item = Vec<usize>> {
    let (cells, axis) = (grid.cells, direction.axis());
    let mut section = cells;
    section[axis] = 1;
    indices(section).map(move |mut cell| {
        let at = |step: usize| {
            cell[axis] = if direction.is_negative() {
                cells[axis] - 1 - step
            } else {
                step
            };
            flatten(cells, cell)
        };
        (0..cells[axis]).map(at).collect()
    })
}

/// Void parts a line into stretches, of which a mould can form only one. Those with a solid, a load or a support stay
/// all the same, and a line with none keeps its first stretch under one half, and its longest between two.
fn stretches(DesignCells { model, band, .. }: &DesignCells, direction: Direction) -> Vec<Vec<u32>> {
    let (grid, mut found) = (&model.grid, Vec::new());
    let mut is_needed: Vec<bool> = model.zones.iter().map(|&zone| zone == Zone::Solid).collect();
    for node in model
        .loads
        .needed_nodes()
        .into_iter()
        .chain(model.loads.attached_nodes())
    {
        grid.cells_around(unflatten(grid.nodes(), node))
            .for_each(|cell| is_needed[cell] = true);
    }
    for line in lines(grid, direction) {
        let all: Vec<&[usize]> = line
            .split(|&cell| model.zones[cell] == Zone::Void)
            .filter(|cells| !cells.is_empty())
            .collect();
        let mut kept: Vec<_> = all
            .iter()
            .filter(|cells| cells.iter().any(|&cell| is_needed[cell]))
            .collect();
        if kept.is_empty() {
            kept.extend(if direction.has_sign() {
                all.first()
            } else {
                all.iter().max_by_key(|cells| cells.len())
            });
        }
        found.extend(kept.into_iter().map(|cells| {
            cells
                .iter()
                .filter_map(|&cell| Some(band.place(cell)? as u32))
                .collect()
        }));
    }
    found.retain(|places: &Vec<u32>| !places.is_empty());
    found
}

fn running_largest<'a>(values: impl Iterator<Item = &'a f64>) -> Vec<f64> {
    values
        .scan(0.0, |largest, value| {
            *largest = value.max(*largest);
            Some(*largest)
        })
        .collect()
}

/// A line's densities, and the largest up to each cell from the closed side and from the open one.
struct Line {
    own: Vec<f64>,
    behind: Vec<f64>,
    ahead: Vec<f64>,
}

impl Casting {
    fn line(&self, places: &[u32], zones: &[Zone], values: &[f64]) -> Line {
        let value = |&place: &u32| {
            if zones[place as usize] == Zone::Solid {
                1.0
            } else {
                values[place as usize]
            }
        };
        let own: Vec<f64> = places.iter().map(value).collect();
        let mut ahead = running_largest(own.iter().rev());
        ahead.reverse();
        // Under one half, the plate stands behind every cell.
        let behind = if self.direction.has_sign() {
            vec![f64::INFINITY; own.len()]
        } else {
            running_largest(own.iter())
        };
        Line { own, behind, ahead }
    }

    /// Applies `map` to each stretch, and leaves zeros at all but its design cells.
    fn by_lines(&self, zones: &[Zone], to: &mut [f64], map: impl Fn(&[u32]) -> Vec<f64>) {
        to.fill(0.0);
        for places in self.stretches.iter().flatten() {
            let designed = places
                .iter()
                .zip(map(places))
                .filter(|cell| zones[*cell.0 as usize] == Zone::Design);
            designed.for_each(|(&place, value)| to[place as usize] = value);
        }
    }

    fn slopes(&self, Line { own, behind, ahead }: Line, by_output: &[f64]) -> Vec<f64> {
        let (count, mut slopes) = (own.len(), vec![0.0; own.len()]);
        let to_ahead: Vec<f64> = (0..count)
            .map(|k| by_output[k] * leading_share(behind[k] - ahead[k], self.blend))
            .collect();
        let mut carried = [0.0; 2];
        for (k, back) in (0..count).zip((0..count).rev()) {
            carried = [carried[0] + to_ahead[k], carried[1] + by_output[back] - to_ahead[back]];
            let rivals = [ahead.get(k + 1), back.checked_sub(1).map(|before| &behind[before])];
            for ((cell, rival), carried) in [k, back].into_iter().zip(rivals).zip(&mut carried) {
                let taken = *carried * rival.map_or(1.0, |rival| leading_share(own[cell] - rival, self.blend));
                slopes[cell] += taken;
                *carried -= taken;
            }
        }
        slopes
    }
}

impl Transform for Casting {
    fn is_linear(&self) -> bool {
        false
    }

    fn set_stage(&mut self, cells: &DesignCells, _: Stage) -> bool {
        self.stretches.get_or_insert_with(|| stretches(cells, self.direction));
        false
    }

    fn spanned_axes(&self, _: &DensityModel) -> [bool; 3] {
        [0, 1, 2].map(|axis| axis == self.direction.axis())
    }

    fn binds_part(&self) -> bool {
        true
    }

    fn forward(&self, Context { cells, .. }: Context, values: &mut Values) {
        values.replace(|from, to| {
            self.by_lines(&cells.zones, to, |places| {
                let Line { behind, ahead, .. } = self.line(places, &cells.zones, from);
                behind
                    .into_iter()
                    .zip(ahead)
                    .map(|(behind, ahead)| behind.min(ahead))
                    .collect()
            });
        });
    }

    fn pull_back(&self, Context { cells, .. }: Context, input: &[f64], gradient: &mut Values) {
        gradient.replace(|from, to| {
            self.by_lines(&cells.zones, to, |places| {
                let designed = |&place: &u32| {
                    if cells.zones[place as usize] == Zone::Design {
                        from[place as usize]
                    } else {
                        0.0
                    }
                };
                self.slopes(
                    self.line(places, &cells.zones, input),
                    &places.iter().map(designed).collect::<Vec<_>>(),
                )
            });
        });
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::density::transform::tests::assert_slopes_match_differences;

    #[test]
    fn without_blending_the_slopes_are_those_of_the_map() {
        for (key, direction) in [("y", Direction::Y), ("+x", Direction::PlusX), ("-z", Direction::MinusZ)] {
            assert_slopes_match_differences(
                serde_json::json!({ "draw": key }),
                &mut Casting {
                    direction,
                    blend: 1e-9,
                    stretches: None,
                },
            );
        }
    }
}
