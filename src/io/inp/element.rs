//! The kinds of element that can make a domain, with their sides in the order of the CalculiX manual.

use super::piece::Piece;
use crate::linalg::vector::{Point, dot, sub};

pub struct Topology {
    pub dim: usize,
    corners: usize,
    /// In the order of their middle nodes.
    edges: &'static [[usize; 2]],
    /// Counter-clockwise from outside; in 2D, with the element on their left.
    sides: &'static [&'static [usize]],
}

#[rustfmt::skip]
const TOPOLOGIES: [Topology; 5] = [
    Topology { dim: 2, corners: 3, edges: &[[0, 1], [1, 2], [2, 0]], sides: &[&[0, 1], &[1, 2], &[2, 0]] },
    Topology { dim: 2, corners: 4, edges: &[[0, 1], [1, 2], [2, 3], [3, 0]], sides: &[&[0, 1], &[1, 2], &[2, 3], &[3, 0]] },
    Topology {
        dim: 3,
        corners: 4,
        edges: &[[0, 1], [1, 2], [2, 0], [0, 3], [1, 3], [2, 3]],
        sides: &[&[0, 2, 1], &[0, 1, 3], &[1, 2, 3], &[2, 0, 3]],
    },
    Topology {
        dim: 3,
        corners: 6,
        edges: &[[0, 1], [1, 2], [2, 0], [3, 4], [4, 5], [5, 3], [0, 3], [1, 4], [2, 5]],
        sides: &[&[0, 2, 1], &[3, 4, 5], &[0, 1, 4, 3], &[1, 2, 5, 4], &[2, 0, 3, 5]],
    },
    Topology {
        dim: 3,
        corners: 8,
        edges: &[[0, 1], [1, 2], [2, 3], [3, 0], [4, 5], [5, 6], [6, 7], [7, 4], [0, 4], [1, 5], [2, 6], [3, 7]],
        sides: &[&[0, 3, 2, 1], &[4, 5, 6, 7], &[0, 1, 5, 4], &[1, 2, 6, 5], &[2, 3, 7, 6], &[3, 0, 4, 7]],
    },
];

#[derive(Clone, Copy, PartialEq)]
pub enum Family {
    Solid,
    PlaneStress,
    PlaneStrain,
    /// Or a membrane. If it is flat and loaded in its plane, it is in plane stress.
    Shell,
}

#[derive(Clone, Copy)]
pub struct Kind {
    pub family: Family,
    pub topology: &'static Topology,
    pub nodes: usize,
    /// Whether it is linear, with no cure for locking.
    pub locks: bool,
}

impl Kind {
    /// From a type such as C3D20R. The letters after the count change only how it is integrated.
    pub fn named(name: &str) -> Option<Self> {
        let families = [
            ("C3D", Family::Solid),
            ("CPS", Family::PlaneStress),
            ("CPE", Family::PlaneStrain),
            ("S", Family::Shell),
            ("M3D", Family::Shell),
        ];
        let (rest, family) = families
            .into_iter()
            .find_map(|(prefix, family)| Some((name.strip_prefix(prefix)?, family)))?;
        let nodes: usize = rest.trim_end_matches(['R', 'I', 'H', 'M', 'S', 'T']).parse().ok()?;
        let fits = |own: &&Topology| {
            (own.dim == 3) == (family == Family::Solid) && [own.corners, own.corners + own.edges.len()].contains(&nodes)
        };
        let topology = TOPOLOGIES.iter().find(fits)?;
        Some(Self {
            family,
            topology,
            nodes,
            locks: nodes == topology.corners && !rest.contains(['R', 'I']),
        })
    }
}

pub struct Element {
    pub kind: Kind,
    pub nodes: Vec<u32>,
    /// Whether its nodes run the other way round, as those of a plane element often do.
    pub is_inverted: bool,
}

impl Element {
    fn piece(&self, corners: &[usize]) -> Piece {
        let Topology {
            corners: first, edges, ..
        } = *self.kind.topology;
        let spans = if corners.len() == 2 { 1 } else { corners.len() };
        let middle = |n: usize| {
            let [a, b] = [corners[n], corners[(n + 1) % corners.len()]];
            self.nodes
                .get(first + edges.iter().position(|&edge| edge == [a, b] || edge == [b, a])?)
                .copied()
        };
        let piece = Piece {
            corners: corners.iter().map(|&corner| self.nodes[corner]).collect(),
            middles: (0..spans).filter_map(middle).collect(),
        };
        if self.is_inverted { piece.reversed() } else { piece }
    }

    /// Counted from 0.
    pub fn side(&self, number: usize) -> Option<Piece> {
        self.kind.topology.sides.get(number).map(|corners| self.piece(corners))
    }

    pub fn sides(&self) -> impl Iterator<Item = Piece> {
        self.kind.topology.sides.iter().map(|corners| self.piece(corners))
    }

    pub fn edges(&self) -> impl Iterator<Item = Piece> {
        self.kind.topology.edges.iter().map(|ends| self.piece(ends))
    }

    /// Its volume or its area, which is negative if it is turned inside out.
    pub fn measure(&self, points: &[Point]) -> f64 {
        let origin = points[self.nodes[0] as usize];
        let cone = |side: Piece| {
            dot(
                sub(points[side.corners[0] as usize], origin),
                side.normal_integrals(points, origin).force,
            )
        };
        self.sides().map(cone).sum::<f64>() / self.kind.topology.dim as f64
    }

    /// A plane element as a whole.
    pub fn face(&self) -> Piece {
        self.piece(&[0, 1, 2, 3][..self.kind.topology.corners])
    }
}
