//! Nested dissection by coordinates. On a bulky 3D lattice it leaves far less fill than minimum degree does.

use super::vector::{Point, bounds};

/// An order of elimination: each half of the nodes, then those that separate the halves.
pub fn order(points: &[Point], neighbours: &[Vec<usize>]) -> Vec<usize> {
    let mut order = Vec::with_capacity(points.len());
    dissect(
        (0..points.len()).collect(),
        points,
        neighbours,
        &mut vec![false; points.len()],
        &mut order,
    );
    order
}

fn dissect(
    mut nodes: Vec<usize>,
    points: &[Point],
    neighbours: &[Vec<usize>],
    upper: &mut [bool],
    order: &mut Vec<usize>,
) {
    if nodes.len() <= 16 {
        return order.append(&mut nodes);
    }
    let [low, high] = bounds(nodes.iter().map(|&node| points[node]));
    // Cells may be oblong, so the longest side need not have the smallest section.
    let cuts = (0..3).filter(|&axis| high[axis] > low[axis]).map(|axis| {
        nodes.sort_by(|&a, &b| points[a][axis].total_cmp(&points[b][axis]).then(a.cmp(&b)));
        // Between two layers of a lattice, if that leaves the halves about even.
        let layer = nodes.partition_point(|&node| points[node][axis] <= points[nodes[nodes.len() / 2]][axis]);
        let (below, above) = nodes.split_at(if 4 * layer <= 3 * nodes.len() {
            layer
        } else {
            nodes.len() / 2
        });
        above.iter().for_each(|&node| upper[node] = true);
        let (separator, below): (Vec<usize>, Vec<usize>) = below
            .iter()
            .partition(|&&node| neighbours[node].iter().any(|&other| upper[other]));
        above.iter().for_each(|&node| upper[node] = false);
        (below, above.to_vec(), separator)
    });
    let Some((below, above, separator)) = cuts.min_by_key(|cut| cut.2.len()) else {
        return order.append(&mut nodes);
    };
    [below, above]
        .into_iter()
        .for_each(|half| dissect(half, points, neighbours, upper, order));
    order.extend(separator);
}
