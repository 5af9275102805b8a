//! The closed surface of a density field, by marching cubes.

use crate::grid::{Grid, Point, corner_of, flatten, indices};
use crate::mesh::Mesh;
use crate::vector::{add, scale, sub};
use std::collections::{BTreeMap, HashMap};
use std::sync::LazyLock;

/// Two extra samples this close to each side of the domain, in cells, close the surface there with a crisp edge.
const SKIN: f64 = 0.04;

/// A cube's edge: its lower corner and its axis.
type Edge = (usize, usize);

/// For each set of corners inside, the loops of cut edges. On each face a loop goes round a run of outside corners;
/// the two cubes at a face agree on that, so the surface has no holes and thin diagonal members stay whole.
static LOOPS: LazyLock<Vec<Vec<Vec<Edge>>>> = LazyLock::new(|| (0..256).map(loops).collect());

fn loops(inside: usize) -> Vec<Vec<Edge>> {
    let is_inside = |corner: usize| inside >> corner & 1 == 1;
    let mut next = BTreeMap::new();
    for [axis, side, _] in indices([3, 2, 1]) {
        let (u, v) = (1 << ((axis + 1) % 3), 1 << ((axis + 2) % 3));
        let ring =
            if side == 1 { [0, u, u | v, v] } else { [0, v, u | v, u] }.map(|corner: usize| corner | side << axis);
        let edge =
            |n: usize| (ring[n % 4] & ring[(n + 1) % 4], (ring[n % 4] ^ ring[(n + 1) % 4]).trailing_zeros() as usize);
        for leave in (0..4).filter(|&n| is_inside(ring[n]) && !is_inside(ring[(n + 1) % 4])) {
            next.extend(
                (leave + 1..leave + 4).find(|n| is_inside(ring[(n + 1) % 4])).map(|enter| (edge(enter), edge(leave))),
            );
        }
    }
    cycles(&mut next)
}

/// Follows each item's successor round to where it began.
fn cycles<T: Ord + Copy>(next: &mut BTreeMap<T, T>) -> Vec<Vec<T>> {
    std::iter::from_fn(|| {
        let first = *next.keys().next()?;
        Some(std::iter::successors(next.remove(&first), |edge| next.remove(edge)).collect())
    })
    .collect()
}

/// The surface on which the density of a 3D grid equals `level`.
pub fn contour(grid: &Grid, densities: &[f64], level: f64) -> Mesh {
    let (cells, samples) = (grid.cells, grid.cells.map(|n| n + 4));
    let beyond = |sample: [usize; 3]| (0..3).any(|a| sample[a] == 0 || sample[a] == samples[a] - 1);
    let value = |sample: [usize; 3]| {
        if beyond(sample) {
            -1.0
        } else {
            densities[flatten(cells, std::array::from_fn(|a| (sample[a].max(2) - 2).min(cells[a] - 1)))]
        }
    };
    let position = |sample: [usize; 3]| {
        grid.point(std::array::from_fn(|a| match (sample[a], samples[a] - 1 - sample[a]) {
            (0, _) => -SKIN,
            (1, _) => SKIN,
            (_, 1) => cells[a] as f64 - SKIN,
            (_, 0) => cells[a] as f64 + SKIN,
            (n, _) => n as f64 - 1.5,
        }))
    };
    let plane = |i: usize| -> Vec<u8> {
        indices([1, samples[1], samples[2]]).map(|[_, j, k]| u8::from(value([i, j, k]) >= level)).collect()
    };
    let (mut mesh, mut cuts, mut high) = (Mesh::default(), HashMap::new(), plane(0));
    for i in 0..samples[0] - 1 {
        let low = std::mem::replace(&mut high, plane(i + 1));
        for [_, j, k] in indices([1, samples[1] - 1, samples[2] - 1]) {
            let pair = |dj: usize, dk: usize| {
                usize::from(low[(j + dj) * samples[2] + k + dk] | high[(j + dj) * samples[2] + k + dk] << 1)
            };
            for edges in &LOOPS[pair(0, 0) | pair(1, 0) << 2 | pair(0, 1) << 4 | pair(1, 1) << 6] {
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
    if ring.len() <= 4 {
        return mesh.triangles.extend(ring[1..].windows(2).map(|pair| [ring[0], pair[0], pair[1]]));
    }
    let sum = ring.iter().map(|&vertex| mesh.vertices[vertex as usize]).fold([0.0; 3], add);
    let middle = mesh.push_vertex(scale(sum, 1.0 / ring.len() as f64));
    mesh.triangles.extend((0..ring.len()).map(|n| [middle, ring[n], ring[(n + 1) % ring.len()]]));
}

/// Taubin's smoothing, which does not shrink. Vertices at the sides of the domain stay in their planes.
fn smooth(grid: &Grid, mesh: &mut Mesh) {
    let inner = |point: Point, a: usize| {
        (2.0 * SKIN..grid.cells[a] as f64 - 2.0 * SKIN).contains(&((point[a] - grid.origin[a]) / grid.spacing[a]))
    };
    let free: Vec<[bool; 3]> = mesh.vertices.iter().map(|&point| [0, 1, 2].map(|a| inner(point, a))).collect();
    for pull in [0.5, -0.53].repeat(5) {
        let mut sums = vec![([0.0; 3], 0.0); mesh.vertices.len()];
        for (from, to) in
            mesh.triangles.iter().flat_map(|&[a, b, c]| [(a, b), (b, c), (c, a)]).map(|(a, b)| (a as usize, b as usize))
        {
            // A vertex on a side follows only its neighbours on that side.
            if (0..3).all(|a| free[from][a] || !free[to][a]) {
                sums[from] = (add(sums[from].0, sub(mesh.vertices[to], mesh.vertices[from])), sums[from].1 + 1.0);
            }
        }
        for ((point, (sum, count)), free) in
            mesh.vertices.iter_mut().zip(sums).zip(&free).filter(|vertex| vertex.0.1.1 > 0.0)
        {
            let moved = add(*point, scale(sum, pull / count));
            *point = std::array::from_fn(|a| if free[a] && inner(moved, a) { moved[a] } else { point[a] });
        }
    }
}

/// The smooth surface that encloses as much volume as the densities hold.
pub fn of_equal_volume(grid: &Grid, densities: &[f64]) -> Mesh {
    let mut mesh = matched(grid, densities);
    smooth(grid, &mut mesh);
    mesh
}

/// The loops around as much area as a 2D grid's densities hold: the middle section of the sheet's surface.
pub fn outline(grid: &Grid, densities: &[f64]) -> Vec<Vec<Point>> {
    let mesh = matched(
        &Grid {
            dim: 3,
            origin: [grid.origin[0], grid.origin[1], -0.5],
            spacing: [grid.spacing[0], grid.spacing[1], 1.0],
            ..*grid
        },
        densities,
    );
    let height = |vertex: u32| mesh.vertices[vertex as usize][2];
    let turns = mesh.triangles.iter().flat_map(|&[a, b, c]| [[a, b, c], [b, c, a], [c, a, b]]);
    let mut next: BTreeMap<u32, u32> = turns
        .filter(|&[a, b, c]| height(a) == 0.0 && height(b) == 0.0 && height(c) > 0.0)
        .map(|[a, b, _]| (a, b))
        .collect();
    cycles(&mut next)
        .into_iter()
        .map(|cycle| cycle.into_iter().map(|vertex| mesh.vertices[vertex as usize]).collect())
        .collect()
}

/// The contour at the level that keeps the volume.
fn matched(grid: &Grid, densities: &[f64]) -> Mesh {
    let volume = densities.iter().sum::<f64>() * grid.spacing.iter().product::<f64>();
    let top = crate::simd::largest(densities);
    let (mut low, mut high, mut level, mut best) = (0.0, top, 0.5 * top, (f64::INFINITY, Mesh::default()));
    for _ in 0..9 {
        let mesh = contour(grid, densities, level);
        let excess = mesh.volume() / volume - 1.0;
        if excess.abs() < best.0 && !mesh.triangles.is_empty() {
            best = (excess.abs(), mesh);
        }
        if best.0 < 0.005 {
            break;
        }
        *if excess > 0.0 { &mut low } else { &mut high } = level;
        level = 0.5 * (low + high);
    }

    best.1
}

#[cfg(test)]
mod tests {
    use super::*;
    use rand::{RngExt, SeedableRng};

    fn assert_closed(mesh: &Mesh) {
        let mut edges = std::collections::HashSet::new();
        let bits = |vertex: u32| mesh.vertices[vertex as usize].map(|v| (v as f32).to_bits());
        for &[a, b, c] in &mesh.triangles {
            assert!(
                [(a, b), (b, c), (c, a)].into_iter().all(|(from, to)| edges.insert((bits(from), bits(to)))),
                "an edge is used twice"
            );
        }
        assert!(edges.iter().all(|&(from, to)| from != to && edges.contains(&(to, from))), "an edge borders a hole");
    }

    #[test]
    fn any_field_gives_a_closed_outward_surface_of_its_volume() {
        let grid = Grid { dim: 3, cells: [11, 8, 6], origin: [3.0, -2.0, 0.5], spacing: [0.3, 0.2, 0.4] };
        for seed in 0..10 {
            let mut random = rand::rngs::ChaCha8Rng::seed_from_u64(seed);
            let densities: Vec<f64> = (0..grid.cell_count()).map(|_| random.random()).collect();
            let mesh = of_equal_volume(&grid, &densities);
            assert_closed(&mesh);
            assert!((mesh.volume() / (0.024 * densities.iter().sum::<f64>()) - 1.0).abs() < 0.1);
        }
        let full = of_equal_volume(&grid, &vec![1.0; grid.cell_count()]);
        let [low, high] = crate::vector::bounds(full.vertices.iter().copied());
        assert!(
            crate::vector::norm(sub(low, grid.origin)) + crate::vector::norm(sub(sub(high, low), grid.size())) < 1e-12
        );
    }
}
