//! Spreads a force over the nodes of a grid by the shape functions, so that it means the same on every mesh.

use super::target::{Distribution, LoadTarget, Miss, Travel, UnitPressure};
use super::{patch, surface};
use crate::fem::element::add_shares;
use crate::geometry::faces::surface_nodes;
use crate::geometry::grid::{Grid, Zone, boxed, flatten, indices, unflatten};
use crate::geometry::shape::{Shape, TOLERANCE, describe_domain};
use crate::linalg::sparse::Entry;
use crate::linalg::vector::Point;
use std::ops::Range;

const PARTLY_OUTSIDE: &str = "lies partly outside the domain; its whole force acts on the rest";
const PARTLY_VOID: &str = "lies partly in a void; its whole force acts on the rest";
const SLIVER: &str = "lies in a void, and only a sliver of its region carries it: the corners of cells that reach into the hole; for the wall of a hole, write \"at\": {\"surface\": REGION} with the hole's own region";
const IN_VOID: &str = "the load lies in a void, where nothing can carry it; move it onto the material. For a pin in a hole, give the hole's wall as \"at\": {\"surface\": REGION} (in a table, as its region) and this point as \"about\"";
/// A region with less than this share of it on the material, and no centre of a cell, only grazes it.
const SLIVER_SHARE: f64 = 0.25;

pub struct GridTarget<'a> {
    pub grid: &'a Grid,
    pub zones: &'a [Zone],
}

impl LoadTarget for GridTarget<'_> {
    fn node_count(&self) -> usize {
        self.grid.node_count()
    }

    fn has_material_at(&self, node: usize) -> bool {
        self.grid
            .cells_around(unflatten(self.grid.nodes(), node))
            .any(|cell| self.zones[cell] != Zone::Void)
    }

    /// Those in a void too, which the part may reach.
    fn held_nodes(&self, shape: &Shape) -> Result<Vec<usize>, Miss> {
        if let Shape::Surface(_) = shape {
            return self.nodes(shape);
        }
        let nodes: Vec<usize> = shape
            .nodes(self.grid)
            .into_iter()
            .map(|node| flatten(self.grid.nodes(), node))
            .collect();
        if nodes.is_empty() {
            let domain = describe_domain(self.grid);
            Err(Miss::off(format!(
                "the region selects nothing: it holds no grid node; move or widen it ({domain})"
            )))
        } else if nodes.iter().any(|&node| self.has_material_at(node)) {
            Ok(nodes)
        } else {
            Err(Miss::off(
                "the region selects nothing but void; move it onto the material, or widen it by a cell",
            ))
        }
    }

    fn point(&self, node: usize) -> Point {
        self.grid.node_point(unflatten(self.grid.nodes(), node))
    }

    fn nodes(&self, shape: &Shape) -> Result<Vec<usize>, Miss> {
        let Self { grid, zones } = *self;
        let nodes: Vec<usize> = match shape {
            Shape::Surface(shape) => surface_nodes(grid, zones, shape).map_err(Miss::off)?,
            _ => {
                let on_material = |node: &[usize; 3]| grid.cells_around(*node).any(|cell| zones[cell] != Zone::Void);
                shape
                    .nodes(grid)
                    .into_iter()
                    .filter(on_material)
                    .map(|node| flatten(grid.nodes(), node))
                    .collect()
            }
        };
        if nodes.is_empty() {
            return Err(Miss::off(format!(
                "the region selects nothing: it holds no node of the material; move or widen it ({})",
                describe_domain(grid)
            )));
        }
        Ok(nodes)
    }

    fn distribute(&self, shape: &Shape, travel: Option<Travel>) -> Result<Distribution, Miss> {
        if let Shape::Patch(patch) = shape.without_surface() {
            return patch::distribute(self.grid, self.zones, patch);
        }
        if let Some(patch) = shape.flat_and_turned(self.grid) {
            return patch::distribute(self.grid, self.zones, &patch);
        }
        let run_off = travel.is_some();
        let mut distribution = match shape {
            Shape::Surface(shape) => return surface::distribute(self.grid, self.zones, shape, travel),
            Shape::Box(_) => self.on_box(shape, run_off)?,
            _ => self.on_shape(shape, run_off)?,
        };
        let beyond =
            |axis: usize, end: f64| end.is_finite() && !(-1e-3..=self.grid.cells[axis] as f64 + 1e-3).contains(&end);
        let ranges = shape.extent_in_cells(self.grid);
        if run_off {
            distribution.caveat = None;
        } else if distribution.caveat != Some(SLIVER)
            && (0..self.grid.dim).any(|a| ranges[a].iter().any(|&end| beyond(a, end)))
        {
            distribution.caveat = Some(PARTLY_OUTSIDE);
        }
        Ok(distribution)
    }

    fn pressure(&self, shape: &Shape) -> Result<UnitPressure, Miss> {
        match shape.without_surface() {
            Shape::Patch(patch) => patch::pressure(self.grid, self.zones, patch),
            _ => surface::pressure(self.grid, self.zones, shape).map(|forces| UnitPressure { forces, caveat: None }),
        }
    }
}

impl GridTarget<'_> {
    fn outside(&self) -> Miss {
        Miss::off(format!(
            "the load lies outside the domain; move it in ({})",
            describe_domain(self.grid)
        ))
    }

    fn on_box(&self, shape: &Shape, run_off: bool) -> Result<Distribution, Miss> {
        let ranges = shape.extent_in_cells(self.grid);
        let (shares, in_void) = over_box(self.grid, self.zones, ranges).ok_or_else(|| self.outside())?;
        let measure: f64 = shares.iter().map(|entry| entry.1).sum();
        if measure <= 0.0 {
            return Err(Miss::off(IN_VOID));
        }
        let mut distribution = Distribution {
            caveat: in_void.then_some(PARTLY_VOID),
            ..Distribution::new(shares)
        };
        if run_off {
            // A range that only touches the domain has no length in it, though it would do as a single value.
            let touches = |a: usize| {
                let [from, to] = ranges[a];
                to - from > TOLERANCE && to.min(self.grid.cells[a] as f64) - from.max(0.0) <= TOLERANCE
            };
            distribution.carried = surface::carried(self.grid, ranges, measure);
            if (0..self.grid.dim).any(touches) || distribution.carried <= TOLERANCE {
                return Err(self.outside());
            }
        }
        Ok(distribution)
    }

    /// A shape is a means to pick material, such as the rim of a hole, so its part in a void is no surprise.
    fn on_shape(&self, shape: &Shape, run_off: bool) -> Result<Distribution, Miss> {
        let Self { grid, zones } = *self;
        let shares = over_shape(grid, zones, shape);
        if shape.cells_near(grid).iter().any(Range::is_empty) && shares.is_empty() {
            return Err(self.outside());
        }
        if shares.is_empty() {
            return Err(Miss::off(
                "the region selects nothing: it lies in a void or outside the domain, or is too thin for the grid; move or widen it. For the wall of a hole, write \"at\": {\"surface\": REGION}",
            ));
        }
        let mut distribution = Distribution::new(shares);
        let is_void = |cell: [usize; 3]| zones[flatten(grid.cells, cell)] == Zone::Void;
        let mut near = boxed(shape.cells_near(grid));
        if run_off {
            let [material, void, outside] = self.sample(shape);
            if material == 0 {
                return Err(self.outside());
            }
            distribution.carried = material as f64 / (material + void + outside) as f64;
        } else if near.clone().any(is_void)
            && !near.any(|cell| !is_void(cell) && shape.contains(grid.cell_centre(cell), 0.0))
        {
            let [material, void, _] = self.sample(shape);
            distribution.caveat = ((material as f64) < SLIVER_SHARE * (material + void) as f64).then_some(SLIVER);
        }
        Ok(distribution)
    }

    /// How many points of a lattice in a shape lie in material, in void cells and outside the domain.
    fn sample(&self, shape: &Shape) -> [usize; 3] {
        let mut found = [0; 3];
        for point in shape.samples(self.grid) {
            found[self
                .grid
                .cell_at(point)
                .map_or(2, |cell| usize::from(self.zones[cell] == Zone::Void))] += 1;
        }
        found
    }
}

/// The part of a region within one cell, along one axis.
#[derive(Clone)]
struct Piece {
    cell: usize,
    /// Its length in cells (1 for a single value), and its middle from 0 to 1.
    length: f64,
    middle: f64,
    /// The cells that can take it: two for a value on a grid plane.
    carriers: Range<usize>,
}

fn pieces([from, to]: [f64; 2], cells: usize) -> Vec<Piece> {
    // Rounding in a position must not put a crumb of load on the next node.
    let [from, to] = [from, to].map(|end| {
        if (end - end.round()).abs() < 1e-9 {
            end.round()
        } else {
            end
        }
    });
    if to < -TOLERANCE || from > cells as f64 + TOLERANCE {
        return Vec::new();
    }
    let from = from.clamp(0.0, cells as f64);
    let to = to.clamp(0.0, cells as f64);
    if to - from <= TOLERANCE {
        let cell = (from as usize).min(cells - 1);
        let carriers = (from - TOLERANCE).floor() as usize..((from + TOLERANCE) as usize + 1).min(cells);
        return vec![Piece {
            cell,
            length: 1.0,
            middle: from - cell as f64,
            carriers,
        }];
    }
    let piece = |cell: usize| {
        let low = (from - cell as f64).max(0.0);
        let high = (to - cell as f64).min(1.0);
        Piece {
            cell,
            length: high - low,
            middle: 0.5 * (low + high),
            carriers: cell..cell + 1,
        }
    };
    (from as usize..to.ceil() as usize).map(piece).collect()
}

/// The shares, and whether part of the box is void. None if it misses the grid.
fn over_box(grid: &Grid, zones: &[Zone], ranges: [[f64; 2]; 3]) -> Option<(Vec<Entry>, bool)> {
    let pieces: [Vec<Piece>; 3] =
        std::array::from_fn(|a| pieces(if a < grid.dim { ranges[a] } else { [0.0; 2] }, grid.cells[a]));
    let (mut shares, mut in_void) = (Vec::new(), false);
    for index in indices([0, 1, 2].map(|a| pieces[a].len())) {
        let piece = [0, 1, 2].map(|a| &pieces[a][index[a]]);
        if boxed(piece.map(|p| p.carriers.clone())).any(|cell| zones[flatten(grid.cells, cell)] != Zone::Void) {
            add_shares(
                grid,
                piece.map(|p| p.cell),
                piece.map(|p| p.middle),
                piece.iter().map(|p| p.length).product(),
                &mut shares,
            );
        } else {
            in_void = true;
        }
    }
    (in_void || !shares.is_empty()).then_some((shares, in_void))
}

/// Integrates over the material in the shape by sampling. A shape that only touches the material, such as a pin in its
/// hole, loads the nodes that it touches.
fn over_shape(grid: &Grid, zones: &[Zone], shape: &Shape) -> Vec<Entry> {
    let extent = shape.extent();
    let near = shape.cells_near(grid);
    // At least 4 samples across a cell, and more across a shape of few cells.
    let samples: [usize; 3] = std::array::from_fn(|a| {
        if a < grid.dim {
            (24 / near[a].len().max(1)).max(4)
        } else {
            1
        }
    });
    let mut shares = Vec::new();
    for cell in boxed(near).filter(|&cell| zones[flatten(grid.cells, cell)] != Zone::Void) {
        let clipped: [[f64; 2]; 3] = std::array::from_fn(|a| match a < grid.dim {
            true => extent[a].map(|end| ((end - grid.origin[a]) / grid.spacing[a] - cell[a] as f64).clamp(0.0, 1.0)),
            false => [0.0, 1.0],
        });
        let measure: f64 = (0..3).map(|a| clipped[a][1] - clipped[a][0]).product();
        let mut local = Vec::new();
        for sample in indices(samples).filter(|_| measure > 1e-12) {
            let middle: [f64; 3] = std::array::from_fn(|a| {
                clipped[a][0] + (clipped[a][1] - clipped[a][0]) * (sample[a] as f64 + 0.5) / samples[a] as f64
            });
            if shape.contains(grid.point(std::array::from_fn(|a| cell[a] as f64 + middle[a])), 0.0) {
                add_shares(grid, cell, middle, measure, &mut local);
            }
        }
        shares.extend(
            grid.corners(cell)
                .map(|node| {
                    (
                        node,
                        local.iter().filter(|entry| entry.0 == node).map(|entry| entry.1).sum(),
                    )
                })
                .filter(|entry: &Entry| entry.1 > 0.0),
        );
    }
    if shares.is_empty() {
        let touched = shape
            .nodes(grid)
            .into_iter()
            .filter(|&node| grid.cells_around(node).any(|cell| zones[cell] != Zone::Void));
        shares.extend(touched.map(|node| (flatten(grid.nodes(), node), 1.0)));
    }
    shares
}
