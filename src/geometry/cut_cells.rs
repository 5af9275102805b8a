//! How a closed surface cuts the cells of a grid: each cell's exact share of the solid, and the surface within it.

use super::band::{Band, Banded};
use super::grid::{Grid, flatten, unflatten};
use super::mesh::Mesh;
use crate::linalg::vector::{Point, add, cross, dot, norm, scale, sub, unit};
use rayon::prelude::*;
use std::sync::Arc;

/// A vertex this near to a plane of the grid lies on it, in cells. An STL's coordinates are no more exact.
const ON_PLANE: f64 = 1e-3;
/// A cell with less of the solid is empty.
const LEAST_SHARE: f64 = 1e-3;
/// The cosine of the angle, 37°, past which two parts of the surface in one cell are different facets.
const SAME_FACET: f64 = 0.8;
/// A facet with less than this share of a cell's face has no reliable normal.
const LEAST_FACET: f64 = 0.01;

/// A nearly flat part of the surface within one cell. In 2D, only the walls of the plate have facets.
#[derive(Clone, Copy)]
pub struct Facet {
    pub cell: usize,
    pub at: Point,
    /// Outward, and of unit length.
    pub normal: Point,
}

pub struct CutCells {
    shares: Banded,
    facets: Vec<Facet>,
    /// For each cell with a share its first facet, and last the number of facets.
    firsts: Vec<u32>,
}

/// The part of a triangle within a cell, measured in cells from that cell's lowest corner.
#[derive(Clone, Copy)]
struct Fragment {
    cell: usize,
    /// The outward normal times the area.
    area: [f32; 3],
    centre: [f32; 3],
}

impl CutCells {
    /// The surface may reach past the grid. In 2D it is a plate from z = 0 to the thickness.
    pub fn new(grid: &Grid, mesh: &Mesh) -> Self {
        let in_cells = |point: Point| -> Point {
            let at = grid.in_cells(point);
            let at = if grid.dim == 2 {
                [at[0], at[1], point[2] / grid.spacing[2]]
            } else {
                at
            };
            at.map(|v| if (v - v.round()).abs() < ON_PLANE { v.round() } else { v })
        };
        let vertices: Vec<Point> = mesh.vertices.par_iter().map(|&vertex| in_cells(vertex)).collect();
        let of_triangles = |triangles: &[[u32; 3]]| {
            let mut fragments = Vec::new();
            for triangle in triangles {
                let corners @ [a, b, c] = triangle.map(|vertex| vertices[vertex as usize]);
                let is_beside = |axis: usize| {
                    corners.iter().all(|corner| corner[axis] < 0.0)
                        || corners.iter().all(|corner| corner[axis] > grid.cells[axis] as f64)
                };
                if !is_beside(0) && !is_beside(1) {
                    split(
                        grid.cells,
                        &corners,
                        cross(sub(b, a), sub(c, a)),
                        (0, [0; 3]),
                        &mut fragments,
                    );
                }
            }
            fragments
        };
        let mut fragments: Vec<Fragment> = mesh.triangles.par_chunks(4096).flat_map_iter(of_triangles).collect();
        fragments.par_sort_by_key(|fragment| fragment.cell);
        let cells = fragments.par_chunk_by(|a, b| a.cell == b.cell);
        let facets = cells.flat_map_iter(|own| facets(grid, own)).collect();
        Self::indexed(shares(grid.cells, &fragments), facets)
    }

    /// A cell without a share loses its facets.
    fn indexed(shares: Banded, mut facets: Vec<Facet>) -> Self {
        facets.retain(|facet| shares.band.place(facet.cell).is_some());
        let (mut firsts, mut end) = (vec![0], 0);
        firsts.extend(shares.band.numbers().map(|cell| {
            end += facets[end..].iter().take_while(|facet| facet.cell == cell).count();
            end as u32
        }));
        Self { shares, facets, firsts }
    }

    pub fn with_shares(self, change: impl FnOnce(Banded) -> Banded) -> Self {
        Self::indexed(change(self.shares), self.facets)
    }

    pub fn shares(&self) -> &Banded {
        &self.shares
    }

    pub fn into_shares(self) -> Banded {
        self.shares
    }

    /// By ascending cell.
    pub fn facets(&self) -> &[Facet] {
        &self.facets
    }

    pub fn facets_in(&self, cell: usize) -> &[Facet] {
        let own = |place: usize| &self.facets[self.firsts[place] as usize..self.firsts[place + 1] as usize];
        self.shares.band.place(cell).map_or(&[], own)
    }
}

/// The part of a convex polygon on one side of a plane across an axis.
fn clipped(polygon: &[Point], axis: usize, plane: f64, side: f64) -> Vec<Point> {
    let mut kept = Vec::with_capacity(polygon.len() + 1);
    for (&from, &to) in polygon.iter().zip(polygon.iter().cycle().skip(1)) {
        let [before, after] = [from, to].map(|point| side * (point[axis] - plane));
        kept.extend((before >= 0.0).then_some(from));
        if before * after < 0.0 {
            let mut crossing = add(from, scale(sub(to, from), before / (before - after)));
            crossing[axis] = plane;
            kept.push(crossing);
        }
    }
    kept
}

/// Cuts a polygon along the axes from `axis` on. Along the earlier ones it lies within `cell`. What lies above the grid
/// stays with the top cell, because it tells whether that is covered.
fn split(
    cells: [usize; 3],
    polygon: &[Point],
    normal: Point,
    (axis, mut cell): (usize, [usize; 3]),
    to: &mut Vec<Fragment>,
) {
    if polygon.len() < 3 {
        return;
    }
    if axis == 3 {
        return to.extend(fragment(cells, cell, polygon));
    }
    let along = polygon.iter().map(|point| point[axis]);
    let (low, high) = (
        along.clone().fold(f64::INFINITY, f64::min),
        along.fold(f64::NEG_INFINITY, f64::max),
    );
    // A face on a plane of the grid belongs to the cell behind it.
    let inward = if low == high && normal[axis] > 0.0 {
        low.ceil() - 1.0
    } else {
        low.floor()
    };
    let beyond = (cells[axis] + usize::from(axis == 2)) as f64;
    let first = if axis == 2 { inward.min(beyond - 1.0) } else { inward }.max(0.0);
    for index in first as usize..high.ceil().max(inward + 1.0).min(beyond) as usize {
        let (from, until) = (
            index as f64,
            if index == cells[axis] {
                f64::INFINITY
            } else {
                index as f64 + 1.0
            },
        );
        cell[axis] = index;
        let above = (low < from).then(|| clipped(polygon, axis, from, 1.0));
        let above = above.as_deref().unwrap_or(polygon);
        let within = (until < high).then(|| clipped(above, axis, until, -1.0));
        split(cells, within.as_deref().unwrap_or(above), normal, (axis + 1, cell), to);
    }
}

fn fragment(cells: [usize; 3], mut cell: [usize; 3], polygon: &[Point]) -> Option<Fragment> {
    let (mut area, mut moment, mut size) = ([0.0; 3], [0.0; 3], 0.0);
    for pair in polygon[1..].windows(2) {
        let own = scale(cross(sub(pair[0], polygon[0]), sub(pair[1], polygon[0])), 0.5);
        (area, size) = (add(area, own), size + norm(own));
        moment = add(moment, scale(add(polygon[0], add(pair[0], pair[1])), norm(own) / 3.0));
    }
    let is_above = cell[2] == cells[2];
    cell[2] -= usize::from(is_above);
    let mut centre = sub(scale(moment, size.recip()), cell.map(|i| i as f64));
    if is_above {
        centre[2] = f64::INFINITY;
    }
    (size > 0.0).then(|| Fragment {
        cell: flatten(cells, cell),
        area: area.map(|v| v as f32),
        centre: centre.map(|v| v as f32),
    })
}

/// By the divergence theorem, a cell holds what lies under the surface within it and under all the surface above it.
fn shares(cells: [usize; 3], fragments: &[Fragment]) -> Banded {
    let of_column = |column: &[Fragment]| {
        let (mut filled, mut cover, mut last) = (Vec::new(), 0.0, column[column.len() - 1].cell);
        for own in column.chunk_by(|a, b| a.cell == b.cell).rev() {
            filled.extend((own[0].cell + 1..last).rev().map(|cell| (cell, cover)));
            let under = |fragment: &Fragment| f64::from(fragment.area[2]) * f64::from(fragment.centre[2].min(1.0));
            filled.push((own[0].cell, cover + own.iter().map(under).sum::<f64>()));
            cover += own.iter().map(|fragment| f64::from(fragment.area[2])).sum::<f64>();
            last = own[0].cell;
        }
        filled.extend((last - last % cells[2]..last).rev().map(|cell| (cell, cover)));
        filled.retain(|cell| cell.1 >= LEAST_SHARE);
        filled.into_iter().rev()
    };
    let columns = fragments.par_chunk_by(|a, b| a.cell / cells[2] == b.cell / cells[2]);
    let (numbers, values): (Vec<usize>, Vec<f64>) = columns.flat_map_iter(of_column).unzip();
    Banded {
        band: Arc::new(Band::from_cells(cells, numbers.into_iter())),
        values: values
            .into_iter()
            .map(|share| if share > 1.0 - 1e-5 { 1.0 } else { share })
            .collect(),
    }
}

/// Of the fragments in one cell.
fn facets(grid: &Grid, fragments: &[Fragment]) -> Vec<Facet> {
    // Each with the sums of its areas as vectors, of their sizes, and of those times their centres.
    let mut groups: Vec<(Point, f64, Point)> = Vec::new();
    for fragment in fragments.iter().filter(|fragment| fragment.centre[2].is_finite()) {
        let [area, centre] = [fragment.area, fragment.centre].map(|vector| vector.map(f64::from));
        if grid.dim == 2 && area[2].abs() > 0.5 * norm(area) {
            continue;
        }
        let like = groups
            .iter()
            .position(|group| dot(unit(group.0), unit(area)) > SAME_FACET);
        let place = like.unwrap_or_else(|| {
            groups.push(Default::default());
            groups.len() - 1
        });
        let (areas, size, moment) = groups[place];
        groups[place] = (
            add(areas, area),
            size + norm(area),
            add(moment, scale(centre, norm(area))),
        );
    }
    let cell = fragments[0].cell;
    let corner = unflatten(grid.cells, cell).map(|i| i as f64);
    let facet = |(area, size, moment): (Point, f64, Point)| Facet {
        cell,
        at: grid.point(add(corner, scale(moment, size.recip()))),
        normal: unit(std::array::from_fn(|a| {
            if a < grid.dim { area[a] / grid.spacing[a] } else { 0.0 }
        })),
    };
    groups
        .into_iter()
        .filter(|group| group.1 >= LEAST_FACET)
        .map(facet)
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::geometry::grid::indices;
    use crate::linalg::random::generator;
    use rand::RngExt;

    const GRID: Grid = Grid {
        dim: 3,
        cells: [7, 5, 6],
        origin: [3.0, -2.0, 0.5],
        spacing: [0.3, 0.2, 0.4],
    };

    /// The boxes end on planes of the grid, between them and outside it.
    #[test]
    fn a_box_fills_each_cell_by_the_product_of_its_overlaps() {
        let mut random = generator(3, 0);
        for _ in 0..200 {
            let low = [0; 3].map(|_| f64::from(random.random_range(-8..16)) / 4.0);
            let high = low.map(|low| low + f64::from(random.random_range(1..30)) / 4.0);
            let cut = CutCells::new(&GRID, &Mesh::cuboid([low, high].map(|at| GRID.point(at))));
            for (number, cell) in indices(GRID.cells).enumerate() {
                let overlap = |a: usize| (high[a].min(cell[a] as f64 + 1.0) - low[a].max(cell[a] as f64)).max(0.0);
                let exact: f64 = (0..3).map(overlap).product();
                assert!(
                    (cut.shares.at(number) - exact).abs() < 1e-5,
                    "{low:?} {high:?} {cell:?}"
                );
            }
        }
    }

    #[test]
    fn a_ball_keeps_its_volume_and_its_facets_face_outward() {
        let (mut ball, centre) = (Mesh::default(), [4.03, -1.52, 1.61]);
        ball.sphere(centre, 0.45, 64);
        let cut = CutCells::new(&GRID, &ball);
        assert!((0.024 * cut.shares.values.iter().sum::<f64>() / ball.volume() - 1.0).abs() < 1e-3);
        assert!(cut.facets.len() > 40);
        for Facet { cell, at, normal } in cut.facets {
            assert!(GRID.cell_at(at) == Some(cell) && dot(normal, unit(sub(at, centre))) > 0.99);
        }
    }
}
