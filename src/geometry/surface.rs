//! The boundary of a density design: the contour that keeps its volume.

use super::band::Banded;
use super::contour::{BOUNDARY_OFFSET, contour};
use super::crossings;
use super::grid::Grid;
use super::mesh::{Mesh, edges};
use crate::linalg::lists::Lists;
use crate::linalg::vector::{Point, add, scale, sub};
use crate::parallel::chunks::tabulate;

/// The share of the way to its neighbours' mean that a vertex goes, in turn.
const TAUBIN_PULLS: [f64; 10] = [0.5, -0.53, 0.5, -0.53, 0.5, -0.53, 0.5, -0.53, 0.5, -0.53];

/// What the vertices at the sides of the grid do while a surface is smoothed.
#[derive(Clone, Copy, PartialEq)]
enum AtSides {
    /// In their planes. That can fold triangles at the grid's edges, on which a boolean would go wrong.
    Slide,
    Stay,
}

/// Smoothing may push the two sides of a slit through each other, and a boolean would then go wrong without a word. So
/// it is taken back there.
pub fn smooth_for_booleans(grid: &Grid, mesh: &mut Mesh) {
    let rough = mesh.vertices.clone();
    smooth(grid, mesh, AtSides::Stay);
    loop {
        let mut moved = crossings::vertices(grid, mesh);
        moved.retain(|&vertex| mesh.vertices[vertex as usize] != rough[vertex as usize]);
        if moved.is_empty() {
            return;
        }
        for vertex in moved {
            mesh.vertices[vertex as usize] = rough[vertex as usize];
        }
    }
}

/// Taubin's smoothing, which does not shrink.
fn smooth(grid: &Grid, mesh: &mut Mesh, at_sides: AtSides) {
    let inner = |point: Point, a: usize| {
        (2.0 * BOUNDARY_OFFSET..grid.cells[a] as f64 - 2.0 * BOUNDARY_OFFSET)
            .contains(&((point[a] - grid.origin[a]) / grid.spacing[a]))
    };
    let free: Vec<[bool; 3]> = mesh
        .vertices
        .iter()
        .map(|&point| [0, 1, 2].map(|a| inner(point, a)))
        .map(|free| free.map(|own| own && (at_sides == AtSides::Slide || free == [true; 3])))
        .collect();
    // A vertex on a side follows only its neighbours on that side.
    let follows = |&(from, to): &(usize, u32)| (0..3).all(|a| free[from][a] || !free[to as usize][a]);
    let pairs = (mesh.triangles.iter().flat_map(|&triangle| edges(triangle))).map(|[from, to]| (from as usize, to));
    let neighbours = Lists::new(free.len(), pairs.filter(follows));
    let mut before = mesh.vertices.clone();
    for pull in TAUBIN_PULLS {
        std::mem::swap(&mut before, &mut mesh.vertices);
        tabulate(&mut mesh.vertices, |vertex| {
            let (point, others) = (before[vertex], neighbours.of(vertex));
            let sum = (others.iter()).fold([0.0; 3], |sum, &other| add(sum, sub(before[other as usize], point)));
            let moved = add(point, scale(sum, pull / others.len().max(1) as f64));
            std::array::from_fn(|a| {
                if free[vertex][a] && inner(moved, a) {
                    moved[a]
                } else {
                    point[a]
                }
            })
        });
    }
}

/// The smooth surface that encloses as much volume as the densities hold.
pub fn of_equal_volume(grid: &Grid, densities: &Banded) -> Mesh {
    let mut mesh = matched(grid, densities);
    smooth(grid, &mut mesh, AtSides::Slide);
    mesh
}

/// The contour at the level that keeps the volume.
pub fn matched(grid: &Grid, densities: &Banded) -> Mesh {
    let volume = densities.values.iter().sum::<f64>() * grid.spacing.iter().product::<f64>();
    let top = crate::parallel::simd::largest(&densities.values);
    let mut low = 0.0;
    let mut high = top;
    let mut level = 0.5 * top;
    let mut best = (f64::INFINITY, Mesh::default());
    for _ in 0..9 {
        let mesh = contour(grid, |plane, to| densities.plane(plane, to), level);
        let excess = mesh.volume() / volume - 1.0;
        if excess.abs() < best.0 && !mesh.triangles.is_empty() {
            best = (excess.abs(), mesh);
        }
        if best.0 < 0.005 {
            break;
        }
        if excess > 0.0 {
            low = level;
        } else {
            high = level;
        }
        level = 0.5 * (low + high);
    }

    best.1
}

/// Some cells: their surface in 3D, and flat runs of them in 2D.
pub fn of_cells(grid: &Grid, wanted: &[bool]) -> Mesh {
    if grid.dim == 3 {
        let len = grid.cells[1] * grid.cells[2];
        return contour(
            grid,
            |plane, to| to.extend(wanted[plane * len..][..len].iter().map(|&wanted| f64::from(wanted))),
            0.5,
        );
    }
    let mut mesh = Mesh::default();
    for (i, column) in wanted.chunks(grid.cells[1]).enumerate() {
        let mut j = 0;
        for run in column.chunk_by(|a, b| a == b) {
            if run[0] {
                let corners = [[i, j], [i + 1, j], [i + 1, j + run.len()], [i, j + run.len()]];
                let [a, b, c, d] = corners.map(|[i, j]| mesh.push_vertex(grid.node_point([i, j, 0])));
                mesh.triangles.extend([[a, b, c], [a, c, d]]);
            }
            j += run.len();
        }
    }
    mesh
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::geometry::boolean::Csg;
    use crate::linalg::vector::norm;
    use rand::{RngExt, SeedableRng};

    fn assert_closed(mesh: &Mesh) {
        let mut edges = std::collections::HashSet::new();
        let bits = |vertex: u32| mesh.vertices[vertex as usize].map(|v| (v as f32).to_bits());
        for &[a, b, c] in &mesh.triangles {
            assert!(
                [(a, b), (b, c), (c, a)]
                    .into_iter()
                    .all(|(from, to)| edges.insert((bits(from), bits(to)))),
                "an edge is used twice"
            );
        }
        assert!(
            edges
                .iter()
                .all(|&(from, to)| from != to && edges.contains(&(to, from))),
            "an edge borders a hole"
        );
    }

    #[test]
    fn any_field_gives_a_closed_outward_surface_of_its_volume() {
        let grid = Grid {
            dim: 3,
            cells: [11, 8, 6],
            origin: [3.0, -2.0, 0.5],
            spacing: [0.3, 0.2, 0.4],
        };
        for seed in 0..10 {
            let mut random = rand::rngs::ChaCha8Rng::seed_from_u64(seed);
            let densities: Vec<f64> = (0..grid.cell_count()).map(|_| random.random()).collect();
            let mesh = of_equal_volume(&grid, &Banded::whole(grid.cells, densities.clone()));
            assert_closed(&mesh);
            assert!((mesh.volume() / (0.024 * densities.iter().sum::<f64>()) - 1.0).abs() < 0.1);
        }
        let full = of_equal_volume(&grid, &Banded::whole(grid.cells, vec![1.0; grid.cell_count()]));
        let [low, high] = crate::linalg::vector::bounds(full.vertices.iter().copied());
        assert!(
            crate::linalg::vector::norm(sub(low, grid.origin))
                + crate::linalg::vector::norm(sub(sub(high, low), grid.size()))
                < 1e-12
        );
    }

    /// Of thin slits along the nodes of seeded waves, which are their own mirror image in x.
    fn wavy(seed: u64) -> (Grid, Mesh) {
        let grid = Grid {
            dim: 3,
            cells: [10; 3],
            origin: [-5.0; 3],
            spacing: [1.0; 3],
        };
        let mut random = crate::linalg::random::generator(seed, 0);
        let waves = [0; 4].map(|_| [0; 4].map(|_| random.random_range(-2.0..2.0)));
        let field = |[x, y, z]: Point| {
            waves
                .iter()
                .map(|[a, b, c, d]| (a * x).cos() * (b * y + c * z + d).cos())
                .sum::<f64>()
                .abs()
                - 0.2
        };
        let plane =
            |i: usize, to: &mut Vec<f64>| to.extend((0..100).map(|n| field(grid.cell_centre([i, n / 10, n % 10]))));
        (grid, contour(&grid, plane, 0.0))
    }

    #[test]
    fn a_surface_that_is_smoothed_for_booleans_does_not_pass_through_itself() {
        let mut plain_crossings = 0;
        for seed in 0..4 {
            let ((grid, mut plain), (_, mut careful)) = (wavy(seed), wavy(seed));
            smooth(&grid, &mut plain, AtSides::Stay);
            smooth_for_booleans(&grid, &mut careful);
            plain_crossings += usize::from(Csg::new(&plain).cuts_itself());
            assert!(!Csg::new(&careful).cuts_itself(), "{seed}");
        }
        assert!(plain_crossings > 0);
    }

    #[test]
    fn a_symmetric_field_gives_a_symmetric_surface() {
        let (grid, mut mesh) = wavy(0);
        smooth(&grid, &mut mesh, AtSides::Stay);
        for &[x, y, z] in &mesh.vertices {
            assert!(mesh.vertices.iter().any(|&other| norm(sub(other, [-x, y, z])) < 1e-9));
        }
    }
}
