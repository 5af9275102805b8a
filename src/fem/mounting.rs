//! The supports of some load cases as the user gave them, on the nodes of a grid or a truss.

use crate::linalg::sparse::Entry;
use crate::linalg::vector::Point;

#[derive(Clone, Default)]
pub struct Mounting {
    /// The key of the supports.
    pub place: String,
    pub supports: Vec<NodalSupport>,
    pub rigid: Vec<Vec<usize>>,
    /// For each sweep that has any, its displacements.
    pub imposed: Vec<Vec<NodalDisplacement>>,
}

/// As a [`Restraint`](crate::problem::definition::Restraint). Nodes ascend.
#[derive(Clone)]
pub struct NodalSupport {
    pub place: String,
    /// Empty for springs alone.
    pub nodes: Vec<usize>,
    pub freedoms: u8,
    pub about: Option<Point>,
    pub along: u8,
    /// The stiffness at each unknown `node * dim + axis`.
    pub springs: Vec<Entry>,
}

#[derive(Clone)]
pub struct NodalDisplacement {
    pub place: String,
    pub nodes: Vec<usize>,
    pub values: [Option<f64>; 6],
}

pub fn sorted(mut nodes: Vec<usize>) -> Vec<usize> {
    nodes.sort_unstable();
    nodes.dedup();
    nodes
}

impl NodalSupport {
    /// Those that it holds or has springs at.
    pub fn all_nodes(&self, dim: usize) -> Vec<usize> {
        let sprung = self.springs.iter().map(|spring| spring.0 / dim);
        sorted(sprung.chain(self.nodes.iter().copied()).collect())
    }
}

impl Mounting {
    /// The same on other nodes, to which these functions take a region and some springs.
    pub fn with_nodes(&self, moved: &dyn Fn(&[usize]) -> Vec<usize>, spread: &dyn Fn(&[Entry]) -> Vec<Entry>) -> Self {
        let support = |own: &NodalSupport| NodalSupport {
            place: own.place.clone(),
            nodes: moved(&own.nodes),
            springs: spread(&own.springs),
            ..*own
        };
        let displacement = |own: &NodalDisplacement| NodalDisplacement {
            place: own.place.clone(),
            nodes: moved(&own.nodes),
            ..*own
        };
        Self {
            place: self.place.clone(),
            supports: self.supports.iter().map(support).collect(),
            rigid: self.rigid.iter().map(|nodes| moved(nodes)).collect(),
            imposed: self
                .imposed
                .iter()
                .map(|all| all.iter().map(displacement).collect())
                .collect(),
        }
    }
}
