//! Nested dissection: an order of elimination that takes each half of the nodes, and then those that separate the halves.

use super::vector::{Point, bounds};
use feral_metis::{CscPattern, MetisOptions, metis_order_full};

/// By multilevel partitioning (Karypis and Kumar, 1998). Where long bars cross every plane, it cuts along them.
/// None if the graph is too large for it.
pub fn by_graph(neighbours: &[Vec<usize>], seed: u64) -> Option<Vec<usize>> {
    let (mut starts, mut rows) = (vec![0], Vec::new());
    for others in neighbours {
        rows.extend(others.iter().map(|&other| other as i32));
        starts.push(i32::try_from(rows.len()).ok()?);
    }
    let options = MetisOptions {
        seed,
        ..MetisOptions::default()
    };
    let (order, ..) = metis_order_full(&CscPattern::new(neighbours.len(), &starts, &rows)?, &options).ok()?;
    Some(order.into_iter().map(|node| node as usize).collect())
}

/// By planes. On a bulky 3D lattice it leaves far less fill than minimum degree does.
pub fn by_coordinates(points: &[Point], neighbours: &[Vec<usize>]) -> Vec<usize> {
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::random::generator;
    use rand::RngExt;

    /// As a stiffness matrix has them: held nodes have no neighbours, and the others are among their own.
    #[test]
    fn a_graph_in_pieces_is_ordered_whole() {
        for (seed, (nodes, edges)) in (0..).zip([(1, 0), (900, 0), (900, 300), (900, 9000), (300, 90_000)]) {
            let (mut neighbours, mut random) = (vec![Vec::new(); nodes], generator(seed, 0));
            for _ in 0..edges {
                let ends = [(); 2].map(|()| random.random_range(0..nodes));
                ends.iter().for_each(|&node| neighbours[node].extend(ends));
            }
            for own in &mut neighbours {
                own.sort_unstable();
                own.dedup();
            }
            let mut order = by_graph(&neighbours, seed).unwrap();
            assert_eq!(by_graph(&neighbours, seed).unwrap(), order);
            order.sort_unstable();
            assert_eq!(order, Vec::from_iter(0..nodes));
        }
    }
}
