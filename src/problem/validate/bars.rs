//! Validates listed nodes and bars, in a problem or in a design.

use super::values::point;
use crate::error::{Error, Result, require};
use crate::figures::describe;
use crate::geometry::bars::Bars;
use crate::geometry::points::{close_pairs, extent};
use crate::linalg::vector::{Point, norm, sub};

/// Checks listed nodes and bars. `place` is what stands before the keys `nodes` and `bars`.
pub fn listed_bars(nodes: &[Vec<f64>], pairs: &[[usize; 2]], place: &str) -> Result<Bars> {
    require!(
        nodes.len() >= 2,
        format!("{place}nodes"),
        "has {} nodes; give at least two",
        nodes.len()
    );
    let dim = nodes[0].len();
    require!(
        dim == 2 || dim == 3,
        format!("{place}nodes[0]"),
        "has {dim} numbers; give 2 or 3"
    );
    let nodes = nodes
        .iter()
        .enumerate()
        .map(|(n, node)| point(node, dim, &format!("{place}nodes[{n}]")))
        .collect::<Result<Vec<_>>>()?;
    let tolerance = 1e-9 * extent(&nodes);
    check_ends(&nodes, pairs, tolerance, place)?;
    if let Some([a, b]) = close_pairs(&nodes, tolerance).min() {
        return Err(Error::input(
            format!("{place}nodes[{b}]"),
            format!(
                "node {a} and node {b} are coincident, at {}; remove one",
                describe(nodes[a], dim)
            ),
        ));
    }
    check_repeats(pairs, place)?;
    Ok(Bars {
        dim,
        nodes,
        ends: pairs.to_vec(),
    })
}

fn check_ends(nodes: &[Point], pairs: &[[usize; 2]], tolerance: f64, place: &str) -> Result<()> {
    for (number, &[a, b]) in pairs.iter().enumerate() {
        let place = format!("{place}bars[{number}]");
        require!(
            a.max(b) < nodes.len(),
            place,
            "bar {number} names node {}, but the nodes are numbered from 0 to {}",
            a.max(b),
            nodes.len() - 1
        );
        let why = if a == b {
            "joins a node to itself"
        } else {
            "joins coincident nodes"
        };
        require!(
            norm(sub(nodes[a], nodes[b])) > tolerance,
            place,
            "bar {number} from node {a} to node {b} has zero length: it {why}; remove it"
        );
    }
    Ok(())
}

fn check_repeats(pairs: &[[usize; 2]], place: &str) -> Result<()> {
    let mut seen = std::collections::HashMap::new();
    for (number, &[a, b]) in pairs.iter().enumerate() {
        let first = *seen.entry([a.min(b), a.max(b)]).or_insert(number);
        require!(
            first == number,
            format!("{place}bars[{number}]"),
            "bar {number} repeats bar {first}, from node {a} to node {b}; remove one"
        );
    }
    Ok(())
}
