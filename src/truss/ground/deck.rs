//! How traffic reaches the nodes of a truss: by the lever rule, through stringers to the cross beams, and through those
//! to their nodes. A cross beam is a line of nodes across the traffic.

use super::shares::lever_rule;
use crate::linalg::sparse::Entry;
use crate::linalg::vector::Point;

/// The nodes at the level of a deck, as cross beams that each ascend.
pub struct CrossBeams {
    beams: Vec<Vec<usize>>,
    along: usize,
    across: usize,
}

impl CrossBeams {
    /// None without any node.
    pub fn new(points: &[Point], mut nodes: Vec<usize>, [up, along]: [usize; 2], tolerance: f64) -> Option<Self> {
        let across = 3 - up - along;
        nodes.sort_by(|&a, &b| points[a][along].total_cmp(&points[b][along]));
        let lines = nodes.chunk_by(|&a, &b| points[b][along] - points[a][along] <= tolerance);
        let mut beams: Vec<Vec<usize>> = lines.map(<[usize]>::to_vec).collect();
        beams
            .iter_mut()
            .for_each(|beam| beam.sort_by(|&a, &b| points[a][across].total_cmp(&points[b][across])));
        (!beams.is_empty()).then_some(Self { beams, along, across })
    }

    /// Those of the nodes, in an even load on a rectangle.
    pub fn shares(&self, points: &[Point], ranges: [[f64; 2]; 3]) -> Vec<Entry> {
        let stations: Vec<f64> = self.beams.iter().map(|beam| points[beam[0]][self.along]).collect();
        let of_beam = |(beam, share): Entry| {
            let nodes = &self.beams[beam];
            let supports: Vec<f64> = nodes.iter().map(|&node| points[node][self.across]).collect();
            lever_rule(&supports, ranges[self.across])
                .into_iter()
                .map(move |(own, lever)| (nodes[own], share * lever))
        };
        lever_rule(&stations, ranges[self.along])
            .into_iter()
            .flat_map(of_beam)
            .collect()
    }
}
