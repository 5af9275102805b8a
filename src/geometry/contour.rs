//! A closed level surface of a density field, by marching cubes.

use super::grid::{Grid, corner_of, indices};
use super::mesh::Mesh;
use crate::linalg::vector::{Point, add, norm, scale, sub};
use std::collections::BTreeMap;
use std::sync::LazyLock;

/// Two extra samples this close to each side of the domain, in cells, close the surface there with a crisp edge.
pub const BOUNDARY_OFFSET: f64 = 0.04;

/// Two lengths that differ by less than this share may do so by rounding alone.
const TIE: f64 = 1e-9;

/// A cube's edge: its lower corner and its axis.
type Edge = (usize, usize);

/// For each set of corners inside, the loops of cut edges. On each face a loop goes round a run of outside corners;
/// the two cubes at a face agree on that, so the surface has no holes and thin diagonal members stay whole.
static LOOPS: LazyLock<Vec<Vec<Vec<Edge>>>> = LazyLock::new(|| (0..256).map(loops).collect());

fn loops(inside: usize) -> Vec<Vec<Edge>> {
    let is_inside = |corner: usize| inside >> corner & 1 == 1;
    let mut next = BTreeMap::new();
    for [axis, side, _] in indices([3, 2, 1]) {
        let u = 1 << ((axis + 1) % 3);
        let v = 1 << ((axis + 2) % 3);
        let ring =
            if side == 1 { [0, u, u | v, v] } else { [0, v, u | v, u] }.map(|corner: usize| corner | side << axis);
        let edge = |n: usize| {
            (
                ring[n % 4] & ring[(n + 1) % 4],
                (ring[n % 4] ^ ring[(n + 1) % 4]).trailing_zeros() as usize,
            )
        };
        for leave in (0..4).filter(|&n| is_inside(ring[n]) && !is_inside(ring[(n + 1) % 4])) {
            next.extend(
                (leave + 1..leave + 4)
                    .find(|n| is_inside(ring[(n + 1) % 4]))
                    .map(|enter| (edge(enter), edge(leave))),
            );
        }
    }
    cycles(&mut next)
}

/// Follows each item's successor round to where it began.
pub fn cycles<T: Ord + Copy>(next: &mut BTreeMap<T, T>) -> Vec<Vec<T>> {
    std::iter::from_fn(|| {
        let first = *next.keys().next()?;
        Some(std::iter::successors(next.remove(&first), |edge| next.remove(edge)).collect())
    })
    .collect()
}

/// Along each axis there is a sample at the centre of each cell, and two at each side of the grid.
fn position(grid: &Grid, sample: [usize; 3]) -> Point {
    grid.point(std::array::from_fn(|a| {
        match (sample[a], grid.cells[a] + 3 - sample[a]) {
            (0, _) => -BOUNDARY_OFFSET,
            (1, _) => BOUNDARY_OFFSET,
            (_, 1) => grid.cells[a] as f64 - BOUNDARY_OFFSET,
            (_, 0) => grid.cells[a] as f64 + BOUNDARY_OFFSET,
            (n, _) => n as f64 - 1.5,
        }
    }))
}

/// The surface on which the density of a 3D grid equals `level`. `densities` writes those of one x-plane.
pub fn contour(grid: &Grid, densities: impl Fn(usize, &mut Vec<f64>), level: f64) -> Mesh {
    let cells = grid.cells;
    let samples = grid.cells.map(|n| n + 4);
    let beyond = |sample: [usize; 3]| (0..3).any(|a| sample[a] == 0 || sample[a] == samples[a] - 1);
    let cell = |sample: usize, axis: usize| (sample.max(2) - 2).min(cells[axis] - 1);
    let plane = |i: usize| {
        let (mut of_cells, mut values) = (Vec::new(), vec![-1.0; samples[1] * samples[2]]);
        densities(cell(i, 0), &mut of_cells);
        for (j, row) in values
            .chunks_mut(samples[2])
            .enumerate()
            .filter(|row| !beyond([i, row.0, 1]))
        {
            let line = &of_cells[cell(j, 1) * cells[2]..];
            (1..samples[2] - 1).for_each(|k| row[k] = line[cell(k, 2)]);
        }
        (
            values.iter().map(|&value| u8::from(value >= level)).collect::<Vec<_>>(),
            values,
        )
    };
    // For the samples of an even and of an odd plane, the vertex on the edge that each begins along each axis.
    let mut cuts = [0, 1].map(|_| vec![[None; 3]; samples[1] * samples[2]]);
    let (mut mesh, mut next, mut ring, loops) = (Mesh::default(), plane(0), Vec::new(), &*LOOPS);
    for i in 0..samples[0] - 1 {
        let (low, low_values) = std::mem::replace(&mut next, plane(i + 1));
        let (high, high_values) = &next;
        let value = |[x, j, k]: [usize; 3]| [&low_values, high_values][x - i][j * samples[2] + k];
        let pairs: Vec<u8> = low.iter().zip(high).map(|(low, high)| low | high << 1).collect();
        let rows = || pairs.chunks(samples[2]);
        for (j, (near, far)) in rows().zip(rows().skip(1)).enumerate() {
            let sides = near.iter().zip(far).map(|(near, far)| usize::from(near | far << 2));
            let cubes = sides.clone().zip(sides.skip(1)).map(|(low, high)| low | high << 4);
            for (k, inside) in cubes.enumerate().filter(|cube| cube.1 % 255 != 0) {
                for edges in &loops[inside] {
                    ring.clear();
                    ring.extend(edges.iter().map(|&(corner, axis)| {
                        let [from, to] = [corner, corner | 1 << axis].map(|corner| corner_of([i, j, k], corner));
                        *cuts[from[0] % 2][from[1] * samples[2] + from[2]][axis].get_or_insert_with(|| {
                            // Vertices keep off the samples, so that none coincide when stored in f32.
                            let share = if beyond(from) || beyond(to) {
                                0.5
                            } else {
                                ((level - value(from)) / (value(to) - value(from))).clamp(0.03, 0.97)
                            };
                            let [from, to] = [from, to].map(|sample| position(grid, sample));
                            mesh.push_vertex(add(from, scale(sub(to, from), share)))
                        })
                    }));
                    fill(&mut mesh, &ring);
                }
            }
        }
        cuts[i % 2].fill([None; 3]);
    }
    mesh
}

/// A longer loop may visit a face twice, and a diagonal there could double as the neighbour's; a middle vertex cannot.
fn fill(mesh: &mut Mesh, ring: &[u32]) {
    if let [a, b, c] = *ring {
        return mesh.triangles.push([a, b, c]);
    }
    if let [a, b, c, d] = *ring {
        // By the shorter diagonal, so that a symmetric field gives a symmetric surface.
        let length = |from: u32, to: u32| norm(sub(mesh.vertices[from as usize], mesh.vertices[to as usize]));
        let (first, second) = (length(a, c), length(b, d));
        if first < (1.0 - TIE) * second {
            return mesh.triangles.extend([[a, b, c], [a, c, d]]);
        } else if second < (1.0 - TIE) * first {
            return mesh.triangles.extend([[a, b, d], [b, c, d]]);
        }
    }
    let sum = ring
        .iter()
        .map(|&vertex| mesh.vertices[vertex as usize])
        .fold([0.0; 3], add);
    let middle = mesh.push_vertex(scale(sum, 1.0 / ring.len() as f64));
    mesh.triangles
        .extend((0..ring.len()).map(|n| [middle, ring[n], ring[(n + 1) % ring.len()]]));
}
