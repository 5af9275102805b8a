//! The slopes of a solution at a point of the surface, from a least-squares fit to the nodes around it.
//!
//! A cut cell's own slopes jump from cell to cell. The fit is a quadratic, so it follows bending out to the surface.

use crate::geometry::band::Banded;
use crate::geometry::grid::{Grid, boxed, corner_of, flatten, indices, unflatten};
use crate::linalg::small::SmallCholesky;
use crate::linalg::vector::{Point, sub};
use crate::parallel::simd::{auto_vectorised, axpy};

/// How far a fit reaches, in cells.
#[derive(Clone, Copy)]
pub struct Reach {
    /// The rings of cells around the point's own.
    pub rings: usize,
    /// A node this far from the point counts 1/e as much as one at it.
    pub width: f64,
}

/// Nodes that count less than this share of the foremost one are left out.
const FAINT: f64 = 2e-3;
/// Holds at zero the curvatures that the nodes cannot tell, such as the one across a wall of one cell.
const RIDGE: f64 = 1e-6;

/// The cells with material around `home` that are joined to it through faces. Those across a gap move otherwise.
pub fn patch(grid: &Grid, shares: &Banded, home: usize, reach: Reach) -> Vec<([usize; 3], f64)> {
    let centre = unflatten(grid.cells, home);
    let mut cells = Vec::with_capacity((2 * reach.rings + 1).pow(grid.dim as u32));
    cells.push((centre, shares.at(home)));
    let others = boxed(grid.rings(centre, reach.rings)).filter(|&cell| cell != centre);
    let with_shares = others.map(|cell| (cell, shares.at(flatten(grid.cells, cell))));
    cells.extend(with_shares.filter(|cell| cell.1 > 0.0));
    let (mut joined, mut next) = (1, 0);
    while next < joined && joined < cells.len() {
        let (unjoined, from) = (joined..cells.len(), cells[next].0);
        for other in unjoined {
            if (0..3).map(|a| cells[other].0[a].abs_diff(from[a])).sum::<usize>() == 1 {
                cells.swap(joined, other);
                joined += 1;
            }
        }
        next += 1;
    }
    cells.truncate(joined);
    cells
}

/// The powers up to the second. Those of z come last, so 2D takes the first six.
fn powers([x, y, z]: Point) -> [f64; 10] {
    [1.0, x, y, x * x, x * y, y * y, z, x * z, y * z, z * z]
}

/// The nodes of a patch, each with the factors that its value has in the slopes at `point`.
pub fn slope_weights(
    grid: &Grid,
    patch: &[([usize; 3], f64)],
    point: Point,
    reach: Reach,
) -> Option<impl Iterator<Item = (usize, Point)> + use<>> {
    let (at, lowest) = (grid.in_cells(point), patch[0].0.map(|i| i.saturating_sub(reach.rings)));
    let shape = [0, 1, 2].map(|a| if a < grid.dim { 2 * reach.rings + 2 } else { 1 });
    let mut material = vec![0.0; shape.iter().product()];
    for (cell, share) in patch {
        let local = std::array::from_fn(|a| cell[a] - lowest[a]);
        (0..1 << grid.dim).for_each(|corner| material[flatten(shape, corner_of(local, corner))] += share);
    }
    let bell = |apart: f64| (-(apart / reach.width).powi(2)).exp();
    let bells = [0, 1, 2].map(|a| Vec::from_iter((lowest[a]..lowest[a] + shape[a]).map(|i| bell(i as f64 - at[a]))));
    // Where a face runs nearly along the grid, the outer nodes of its cut cells lag behind. The cube halves that error.
    let weighted = |(local, material): ([usize; 3], f64)| {
        let node: [usize; 3] = std::array::from_fn(|a| lowest[a] + local[a]);
        let weight = material.powi(3) * (0..3).map(|a| bells[a][local[a]]).product::<f64>();
        (
            flatten(grid.nodes(), node),
            powers(sub(node.map(|i| i as f64), at)),
            weight,
        )
    };
    let mut nodes = Vec::with_capacity(material.len());
    nodes.extend(indices(shape).zip(material).filter(|node| node.1 > 0.0).map(weighted));
    let foremost = nodes.iter().map(|node| node.2).fold(0.0, f64::max);
    nodes.retain(|node| node.2 >= FAINT * foremost);
    let (terms, linear) = (if grid.dim == 3 { 10 } else { 6 }, [1, 2, 6]);
    let mut normal = [[0.0; 10]; 10];
    auto_vectorised(
        #[inline(always)]
        || {
            for (_, powers, weight) in &nodes {
                (normal.iter_mut().zip(powers)).for_each(|(row, power)| axpy(row, weight * power, powers));
            }
        },
    );
    for term in (1..10).filter(|term| !linear.contains(term)) {
        normal[term][term] += RIDGE * foremost;
    }
    let factor = SmallCholesky::new(normal, terms)?;
    let fit = [0, 1, 2].map(|axis| {
        let mut wanted = [0.0; 10];
        wanted[linear[axis]] = f64::from(axis < grid.dim) / grid.spacing[axis];
        factor.solve(wanted)
    });
    Some(nodes.into_iter().map(move |(node, powers, weight)| {
        let along = |axis: usize| weight * fit[axis].iter().zip(powers).map(|(a, b)| a * b).sum::<f64>();
        (node, [along(0), along(1), along(2)])
    }))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::random::generator;
    use rand::RngExt;

    const REACH: Reach = Reach { rings: 1, width: 1.4 };

    #[test]
    fn the_slopes_of_a_quadratic_are_exact_whatever_the_shares() {
        for dim in [2, 3] {
            let grid = Grid {
                dim,
                cells: [5, 4, if dim == 3 { 4 } else { 1 }],
                origin: [1.0, -2.0, 0.0],
                spacing: [0.5, 0.3, 0.8],
            };
            let mut random = generator(5, dim);
            let shares = (0..grid.cell_count()).map(|_| random.random_range(0.05..1.0)).collect();
            let shares = Banded::whole(grid.cells, shares);
            let value = |[x, y, z]: Point| 3.0 + 2.0 * x - y + x * y + 0.5 * x * x - y * z + z * z;
            for _ in 0..50 {
                let at @ [x, y, z] = grid.point(grid.cells.map(|count| random.random_range(0.0..count as f64)));
                let weights = slope_weights(
                    &grid,
                    &patch(&grid, &shares, grid.cell_at(at).unwrap(), REACH),
                    at,
                    REACH,
                );
                let weights: Vec<_> = weights.unwrap().collect();
                for (axis, exact) in [2.0 + y + x, x - 1.0 - z, 2.0 * z - y]
                    .into_iter()
                    .enumerate()
                    .take(dim)
                {
                    let term = |&(node, factors): &(usize, Point)| {
                        factors[axis] * value(grid.node_point(unflatten(grid.nodes(), node)))
                    };
                    assert!((weights.iter().map(term).sum::<f64>() - exact).abs() < 5e-3, "{at:?}");
                }
            }
        }
    }

    #[test]
    fn a_patch_does_not_reach_across_a_gap() {
        let grid = Grid {
            dim: 2,
            cells: [3, 3, 1],
            origin: [0.0; 3],
            spacing: [1.0; 3],
        };
        let shares = Banded::whole(grid.cells, vec![1.0, 0.0, 1.0, 0.0, 0.5, 1.0, 1.0, 0.0, 0.0]);
        let cells: Vec<_> = patch(&grid, &shares, 4, REACH).into_iter().map(|cell| cell.0).collect();
        assert_eq!(cells, [[1, 1, 0], [1, 2, 0], [0, 2, 0]]);
    }
}
