//! Counts for a roofline.

use super::cycle::visited_twice;
use super::hierarchy::Level;

/// The arithmetic of one CG iteration, and the least memory traffic: each kernel moves each of its fields once.
pub fn iteration_cost(levels: &[Level], columns: usize) -> Cost {
    let dim = levels[0].lattice.frame.dim as f64;
    let columns = columns as f64;
    let element = if dim == 3.0 { 250.0 } else { 50.0 };
    let stencil = crate::solver::multigrid::stencil::lines(dim as usize) as f64;
    let mut cost = Cost { bytes: 0.0, flops: 0.0 };
    let mut visits = 1.0;
    for (number, level) in levels.iter().enumerate() {
        visits *= if visited_twice(levels, number) { 2.0 } else { 1.0 };
        let nodes = if number + 1 == levels.len() {
            level.lattice.frame.node_count()
        } else {
            level.lattice.len(1)
        } as f64;
        // For one node: passes over a vector, other words, and operations for one column.
        let (vectors, words, flops) = match number {
            0 => (15.0, 3.0 + 2.0 * dim, 3.0 * element + 30.0 * dim),
            _ if number + 1 == levels.len() => (4.0, nodes * dim * dim, 2.0 * nodes * dim * dim),
            _ => (
                19.0,
                4.0 * (stencil - dim * dim) + 6.0 * dim,
                4.0 * 3f64.powf(dim) * (2.0 * dim * dim + dim) + 30.0 * dim,
            ),
        };
        cost.bytes += 4.0 * visits * nodes * (vectors * dim * columns + words);
        cost.flops += visits * nodes * flops * columns;
    }
    cost
}

#[derive(Clone, Copy)]
pub struct Cost {
    pub bytes: f64,
    pub flops: f64,
}
