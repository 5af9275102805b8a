//! Finds the rigid motions that supports leave free.

use crate::figures::describe;
use crate::geometry::grid::AXES;
use crate::linalg::vector::{Point, add, bounds, cross, norm, scale, sub, unit};
use faer::{Mat, Side};

/// Names a rigid motion that moves none of the held nodes along a held axis, or all the free translations.
pub fn free_motion(dim: usize, held: &[(Point, u8)]) -> Option<String> {
    let all = held.iter().fold(0, |all, node| all | node.1);
    let loose: Vec<String> = (0..dim)
        .filter(|axis| all >> axis & 1 == 0)
        .map(|axis| AXES[axis].to_string())
        .collect();
    if !loose.is_empty() {
        return Some(format!("translation along {}", loose.join(" and ")));
    }
    // With translations held, the best one for any rotation follows from each axis's centroid of held nodes.
    let [low, high] = bounds(held.iter().map(|node| node.0));
    let size = norm(sub(high, low)).max(f64::MIN_POSITIVE);
    let along = |axis: usize| {
        held.iter()
            .filter(move |node| node.1 >> axis & 1 == 1)
            .map(|node| sub(node.0, low))
    };
    let direction = |axis: usize| -> Point { std::array::from_fn(|a| f64::from(a == axis)) };
    let centroids: Vec<Point> = (0..dim)
        .map(|axis| scale(along(axis).fold([0.0; 3], add), 1.0 / along(axis).count() as f64))
        .collect();
    let mut gram = Mat::from_fn(3, 3, |r, c| if dim == 2 && r == c && r < 2 { 1.0 } else { 0.0 });
    for (axis, &centroid) in centroids.iter().enumerate() {
        for point in along(axis) {
            let lever = cross(scale(sub(point, centroid), 1.0 / size), direction(axis));
            crate::geometry::grid::indices([3, 3, 1]).for_each(|[r, c, _]| gram[(r, c)] += lever[r] * lever[c]);
        }
    }
    let limit = 1e-14 * held.len() as f64;
    let spin: Point = match (0..3).find(|&axis| gram[(axis, axis)] <= limit) {
        Some(axis) => direction(axis),
        None => {
            let eigen = gram
                .self_adjoint_eigen(Side::Lower)
                .ok()
                .filter(|eigen| eigen.S()[0] <= limit)?;
            unit(std::array::from_fn(|a| eigen.U()[(a, 0)]))
        }
    };
    let drift: Point = std::array::from_fn(|a| if a < dim { -cross(spin, centroids[a])[a] } else { 0.0 });
    let through = describe(add(low, cross(spin, drift)), dim);
    Some(match (0..3).find(|&axis| spin[axis].abs() > 1.0 - 1e-9) {
        Some(axis) => format!("rotation about the {} axis through {through}", AXES[axis]),
        None => format!("rotation about the line through {through} along {}", describe(spin, 3)),
    })
}
