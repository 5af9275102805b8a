//! A closed level surface of a density field, by marching cubes.

use super::grid::{Grid, corner_of, indices};
use super::mesh::Mesh;
use crate::linalg::vector::{add, norm, scale, sub};
use std::collections::{BTreeMap, HashMap};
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

/// The surface on which the density of a 3D grid equals `level`. `densities` writes those of one x-plane.
pub fn contour(grid: &Grid, densities: impl Fn(usize, &mut Vec<f64>), level: f64) -> Mesh {
    let cells = grid.cells;
    let samples = grid.cells.map(|n| n + 4);
    let beyond = |sample: [usize; 3]| (0..3).any(|a| sample[a] == 0 || sample[a] == samples[a] - 1);
    let cell = |sample: usize, axis: usize| (sample.max(2) - 2).min(cells[axis] - 1);
    let position = |sample: [usize; 3]| {
        grid.point(std::array::from_fn(|a| match (sample[a], samples[a] - 1 - sample[a]) {
            (0, _) => -BOUNDARY_OFFSET,
            (1, _) => BOUNDARY_OFFSET,
            (_, 1) => cells[a] as f64 - BOUNDARY_OFFSET,
            (_, 0) => cells[a] as f64 + BOUNDARY_OFFSET,
            (n, _) => n as f64 - 1.5,
        }))
    };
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
    let (mut mesh, mut cuts, mut next, loops) = (Mesh::default(), HashMap::new(), plane(0), &*LOOPS);
    for i in 0..samples[0] - 1 {
        let (low, low_values) = std::mem::replace(&mut next, plane(i + 1));
        let (high, high_values) = &next;
        let value = |[x, j, k]: [usize; 3]| [&low_values, high_values][x - i][j * samples[2] + k];
        for [_, j, k] in indices([1, samples[1] - 1, samples[2] - 1]) {
            let pair = |dj: usize, dk: usize| {
                usize::from(low[(j + dj) * samples[2] + k + dk] | high[(j + dj) * samples[2] + k + dk] << 1)
            };
            for edges in &loops[pair(0, 0) | pair(1, 0) << 2 | pair(0, 1) << 4 | pair(1, 1) << 6] {
                let vertex = |&(corner, axis): &Edge| {
                    let [from, to] = [corner, corner | 1 << axis].map(|corner| corner_of([i, j, k], corner));
                    *cuts.entry((from, axis)).or_insert_with(|| {
                        // Vertices keep off the samples, so that none coincide when stored in f32.
                        let share = if beyond(from) || beyond(to) {
                            0.5
                        } else {
                            ((level - value(from)) / (value(to) - value(from))).clamp(0.03, 0.97)
                        };
                        mesh.push_vertex(add(position(from), scale(sub(position(to), position(from)), share)))
                    })
                };
                let ring: Vec<u32> = edges.iter().map(vertex).collect();
                fill(&mut mesh, &ring);
            }
        }
        cuts.retain(|key, _| key.0[0] > i);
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
