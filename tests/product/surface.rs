//! Triangles as an STL holds them, measured with none of the product's code.

use std::collections::{HashMap, HashSet};

pub type Triangle = [[f64; 3]; 3];

pub fn read_stl(bytes: &[u8]) -> Vec<Triangle> {
    let number = |record: &[u8], n: usize| f64::from(f32::from_le_bytes(record[4 * n..][..4].try_into().unwrap()));
    bytes[84..]
        .chunks(50)
        .map(|record| [3, 6, 9].map(|first| [0, 1, 2].map(|a| number(record, first + a))))
        .collect()
}

pub fn binary_stl(triangles: &[Triangle]) -> Vec<u8> {
    let mut bytes = [&[0; 80][..], &(triangles.len() as u32).to_le_bytes()].concat();
    for triangle in triangles {
        bytes.extend([0; 12]);
        bytes.extend(triangle.as_flattened().iter().flat_map(|&v| (v as f32).to_le_bytes()));
        bytes.extend([0; 2]);
    }
    bytes
}

pub fn cuboid(low: [f64; 3], high: [f64; 3]) -> Vec<Triangle> {
    let corner = |n: usize| [0, 1, 2].map(|a| if n >> a & 1 == 1 { high[a] } else { low[a] });
    let sides = [
        [0, 2, 3, 1],
        [4, 5, 7, 6],
        [0, 1, 5, 4],
        [2, 6, 7, 3],
        [0, 4, 6, 2],
        [1, 3, 7, 5],
    ];
    sides
        .into_iter()
        .flat_map(|[a, b, c, d]| [[a, b, c], [a, c, d]])
        .map(|corners| corners.map(corner))
        .collect()
}

pub fn reversed(triangles: &[Triangle]) -> Vec<Triangle> {
    triangles.iter().map(|&[a, b, c]| [a, c, b]).collect()
}

fn determinant([a, b, c]: Triangle) -> f64 {
    (0..3)
        .map(|n| a[n] * (b[(n + 1) % 3] * c[(n + 2) % 3] - b[(n + 2) % 3] * c[(n + 1) % 3]))
        .sum()
}

pub fn volume(triangles: &[Triangle]) -> f64 {
    triangles.iter().map(|&triangle| determinant(triangle) / 6.0).sum()
}

/// By the solid angle that the surface spans.
pub fn encloses(triangles: &[Triangle], point: [f64; 3]) -> bool {
    let dot = |a: [f64; 3], b: [f64; 3]| (0..3).map(|n| a[n] * b[n]).sum::<f64>();
    let half_angle = |triangle: &Triangle| {
        let [a, b, c] = triangle.map(|corner| [0, 1, 2].map(|n| corner[n] - point[n]));
        let [la, lb, lc] = [a, b, c].map(|side| dot(side, side).sqrt());
        determinant([a, b, c]).atan2(la * lb * lc + dot(a, b) * lc + dot(b, c) * la + dot(c, a) * lb)
    };
    triangles.iter().map(half_angle).sum::<f64>() > std::f64::consts::PI
}

/// The number of connected shells. Each edge must be run through exactly once each way.
#[track_caller]
pub fn closed_shells(triangles: &[Triangle]) -> usize {
    let mut neighbours: HashMap<_, HashSet<_>> = HashMap::new();
    for triangle in triangles {
        let [a, b, c] = triangle.map(|corner| corner.map(|v| (v + 0.0).to_bits()));
        for (from, to) in [(a, b), (b, c), (c, a)] {
            assert!(
                from != to && neighbours.entry(from).or_default().insert(to),
                "not manifold at {triangle:?}"
            );
        }
    }
    assert!(
        neighbours
            .iter()
            .all(|(from, all)| all.iter().all(|to| neighbours[to].contains(from))),
        "not closed"
    );
    let mut shells = 0;
    while let Some(&seed) = neighbours.keys().next() {
        let mut open = vec![seed];
        while let Some(vertex) = open.pop() {
            open.extend(neighbours.remove(&vertex).into_iter().flatten());
        }
        shells += 1;
    }
    shells
}
