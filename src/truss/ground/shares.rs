//! Shares an even load among the nodes around it, by the lever rule.

use super::candidates::Candidates;
use super::lattice::Lattice;
use crate::geometry::grid::{corner_of, indices};
use crate::geometry::points::close_pairs;
use crate::geometry::shape::TOLERANCE;
use crate::linalg::sparse::{Entry, summed};
use crate::linalg::vector::{Point, norm, sub, unit};

type Ranges = [[f64; 2]; 3];

/// Each one's share of an even load between two `ends`, on a chain of simple spans that overhangs its first and last
/// support. The supports ascend.
pub fn lever_rule(supports: &[f64], [from, to]: [f64; 2]) -> Vec<Entry> {
    if supports.len() == 1 {
        return vec![(0, 1.0)];
    }
    let span_of = |at: f64| supports[1..supports.len() - 1].partition_point(|&own| own <= at);
    let (first, last) = (span_of(from), span_of(to));
    let of_span = |span: usize| {
        let start = if span == first { from } else { supports[span] };
        let end = if span == last { to } else { supports[span + 1] };
        let share = if first == last {
            1.0
        } else {
            (end - start) / (to - from)
        };
        let lever = (0.5 * (start + end) - supports[span]) / (supports[span + 1] - supports[span]);
        [(span, share * (1.0 - lever)), (span + 1, share * lever)]
    };
    (first..=last)
        .flat_map(of_span)
        .filter(|own| own.1.abs() > 1e-12)
        .collect()
}

/// The part of a range that lies between two ends, or None.
fn clipped([from, to]: [f64; 2], [low, high]: [f64; 2], tolerance: f64) -> Option<[f64; 2]> {
    (from <= high + tolerance && to >= low - tolerance).then(|| [from.clamp(low, high), to.clamp(low, high)])
}

/// Along one axis: each cell that a range covers, its share of the range, and the lever of that share in the cell.
fn pieces([from, to]: [f64; 2], cells: usize) -> Vec<(usize, f64, f64)> {
    let [from, to] = [from, to].map(|end| {
        if (end - end.round()).abs() < TOLERANCE {
            end.round()
        } else {
            end
        }
    });
    let first = (from as usize).min(cells - 1);
    let of_cell = |cell: usize| {
        let [start, end] = [from.max(cell as f64), to.min(cell as f64 + 1.0)];
        (
            cell,
            if to > from { (end - start) / (to - from) } else { 1.0 },
            0.5 * (start + end) - cell as f64,
        )
    };
    (first..(to.ceil() as usize).max(first + 1)).map(of_cell).collect()
}

/// They sum to the share of the box, within the grid, whose cells have their nodes.
pub fn on_lattice(candidates: &Candidates, lattice: &Lattice, in_cells: Ranges) -> Vec<Entry> {
    let (grid, mut shares) = (&lattice.grid, Vec::new());
    let along = [0, 1, 2].map(|a| match clipped(in_cells[a], [0.0, grid.cells[a] as f64], TOLERANCE) {
        _ if a >= grid.dim => vec![(0, 1.0, 0.0)],
        range => range.map_or(Vec::new(), |range| pieces(range, grid.cells[a])),
    });
    for at in indices(along.each_ref().map(Vec::len)) {
        let piece = [0, 1, 2].map(|a| along[a][at[a]]);
        let share = |corner: usize| {
            (0..3)
                .map(|a| {
                    piece[a].1
                        * if corner >> a & 1 == 1 {
                            piece[a].2
                        } else {
                            1.0 - piece[a].2
                        }
                })
                .product::<f64>()
        };
        let corners = (0..1 << grid.dim).filter(|&corner| share(corner) > 0.0);
        let own: Option<Vec<Entry>> = corners
            .map(|corner| {
                Some((
                    lattice.number(corner_of(piece.map(|own| own.0), corner))?,
                    share(corner),
                ))
            })
            .collect();
        if !candidates.voids.hold(grid.point(piece.map(|own| own.0 as f64 + own.2))) {
            shares.extend(own.into_iter().flatten());
        }
    }
    summed(shares)
}

/// A point, on the shortest candidate bar that runs through it.
pub fn on_bar(candidates: &Candidates, point: Point) -> Vec<Entry> {
    let (nodes, count) = (&candidates.layout, candidates.layout.len());
    let directions: Vec<Point> = nodes
        .iter()
        .map(|&node| unit(sub(node, point)))
        .chain(nodes.iter().map(|&node| unit(sub(point, node))))
        .collect();
    let opposite = close_pairs(&directions, TOLERANCE).filter(|pair| pair[0] < count && pair[1] >= count);
    let bars = opposite
        .map(|[a, b]| [a, b - count])
        .filter(|&ends| candidates.joins(ends, false) && candidates.admits(ends));
    let arms = bars.map(|ends| (ends, ends.map(|node| norm(sub(nodes[node], point)))));
    let shortest = arms.min_by(|a, b| (a.1[0] + a.1[1]).total_cmp(&(b.1[0] + b.1[1])));
    shortest.map_or(Vec::new(), |([a, b], [near, far])| {
        vec![(a, far / (near + far)), (b, near / (near + far))]
    })
}

/// A range of a line along an axis, among the nodes of that line.
pub fn on_line(candidates: &Candidates, ranges: Ranges, axis: usize) -> Vec<Entry> {
    let (points, tolerance) = (&candidates.layout, candidates.tolerance);
    let is_on =
        |&node: &usize| (0..candidates.dim).all(|a| a == axis || (points[node][a] - ranges[a][0]).abs() <= tolerance);
    let mut nodes: Vec<usize> = (0..points.len()).filter(is_on).collect();
    nodes.sort_by(|&a, &b| points[a][axis].total_cmp(&points[b][axis]));
    let stations: Vec<f64> = nodes.iter().map(|&node| points[node][axis]).collect();
    let range = stations
        .first()
        .and_then(|&first| clipped(ranges[axis], [first, stations[nodes.len() - 1]], tolerance));
    range
        .iter()
        .flat_map(|&range| lever_rule(&stations, range))
        .map(|(own, share)| (nodes[own], share))
        .collect()
}

/// The line or the area that some nodes span. They are taken in rows across an `axis`, and each row across the next.
pub fn between(candidates: &Candidates, mut nodes: Vec<usize>, axis: usize) -> Vec<Entry> {
    let points = &candidates.layout;
    if axis == candidates.dim {
        return nodes.into_iter().map(|node| (node, 1.0)).collect();
    }
    nodes.sort_by(|&a, &b| points[a][axis].total_cmp(&points[b][axis]));
    let rows: Vec<&[usize]> = nodes
        .chunk_by(|&a, &b| points[b][axis] - points[a][axis] <= candidates.tolerance)
        .collect();
    let mut stations = vec![0.0];
    for pair in rows.windows(2) {
        // Single nodes form a line that may slope, as a rafter does.
        let step = sub(points[pair[1][0]], points[pair[0][0]]);
        stations.push(
            stations[stations.len() - 1]
                + if rows.len() == nodes.len() {
                    norm(step)
                } else {
                    step[axis]
                },
        );
    }
    let of_row = |(row, share): Entry| {
        between(candidates, rows[row].to_vec(), axis + 1)
            .into_iter()
            .map(move |own| (own.0, share * own.1))
    };
    summed(
        lever_rule(&stations, [0.0, stations[rows.len() - 1]])
            .into_iter()
            .flat_map(of_row)
            .collect(),
    )
}
