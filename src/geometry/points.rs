//! Questions about sets of points.

use crate::linalg::vector::{Point, bounds, dot, norm, sub};

/// The diagonal of the box around some points.
pub fn extent(points: &[Point]) -> f64 {
    let [low, high] = bounds(points.iter().copied());
    norm(sub(high, low))
}

/// The pairs of points within `tolerance` of each other, found along a direction that no lattice follows.
pub fn close_pairs(points: &[Point], tolerance: f64) -> impl Iterator<Item = [usize; 2]> {
    let mut order: Vec<(f64, usize)> = points
        .iter()
        .map(|&point| dot(point, [0.817_345_1, 0.463_719_3, 0.341_926_7]))
        .zip(0..)
        .collect();
    order.sort_by(|a, b| a.0.total_cmp(&b.0));
    // A heap of equal points is an error whichever pairs are named.
    let near = move |n: usize| {
        let (key, a) = order[n];
        let others = order[n + 1..]
            .iter()
            .take_while(|other| other.0 - key <= tolerance)
            .take(4096)
            .map(|other| other.1);
        others
            .filter(|&b| norm(sub(points[a], points[b])) <= tolerance)
            .map(|b| [a.min(b), a.max(b)])
            .collect::<Vec<_>>()
    };
    (0..points.len()).flat_map(near)
}
