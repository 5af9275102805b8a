//! Finds the nodes of a truss that lie in a region.

use crate::figures::describe;
use crate::geometry::bars::Bars;
use crate::geometry::shape::Shape;
use crate::linalg::vector::norm;

pub struct NodeSelector<'a> {
    ground: &'a Bars,
    tolerance: f64,
    /// The nodes by x, so that a region looks only at those in its range.
    order: Vec<usize>,
}

impl<'a> NodeSelector<'a> {
    pub fn new(ground: &'a Bars, tolerance: f64) -> Self {
        let mut order: Vec<usize> = (0..ground.nodes.len()).collect();
        order.sort_by(|&a, &b| ground.nodes[a][0].total_cmp(&ground.nodes[b][0]));
        Self {
            ground,
            tolerance,
            order,
        }
    }

    /// At least one node, or why there is none.
    pub fn select(&self, shape: &Shape) -> Result<Vec<usize>, String> {
        let nodes = &self.ground.nodes;
        let [from, to] = shape.extent()[0];
        let first = self
            .order
            .partition_point(|&node| nodes[node][0] < from - self.tolerance);
        let near = self.order[first..]
            .iter()
            .copied()
            .take_while(|&node| nodes[node][0] <= to + self.tolerance);
        let selected: Vec<usize> = near
            .filter(|&node| shape.contains(nodes[node], self.tolerance))
            .collect();
        if selected.is_empty() {
            Err(missed(self.ground, shape))
        } else {
            Ok(selected)
        }
    }
}

fn missed(ground: &Bars, shape: &Shape) -> String {
    let extent = shape.extent();
    let distance = |node: usize| {
        norm(std::array::from_fn(|a| {
            (extent[a][0] - ground.nodes[node][a])
                .max(ground.nodes[node][a] - extent[a][1])
                .max(0.0)
        }))
    };
    let nearest = (0..ground.nodes.len())
        .min_by(|&a, &b| distance(a).total_cmp(&distance(b)))
        .unwrap_or(0);
    let at = Some(extent.map(|range| range[0])).filter(|at| at[..ground.dim].iter().all(|v| v.is_finite()));
    let at = at.map_or(String::new(), |at| {
        format!(
            " at {}",
            describe(at.map(|v| if v.is_finite() { v } else { 0.0 }), ground.dim)
        )
    });
    format!(
        "the region{at} selects nothing: it is off every node, and the nearest is {}; move it onto a node",
        ground.name(nearest)
    )
}
