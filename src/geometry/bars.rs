//! The geometry of a truss.

use crate::figures::describe;
use crate::linalg::vector::{Point, add, norm, scale, sub};

/// Nodes, and bars between them.
#[derive(Clone, Default)]
pub struct Bars {
    pub dim: usize,
    pub nodes: Vec<Point>,
    pub ends: Vec<[usize; 2]>,
}

impl Bars {
    pub fn middle(&self, bar: usize) -> Point {
        let [a, b] = self.ends[bar];
        scale(add(self.nodes[a], self.nodes[b]), 0.5)
    }

    pub fn lengths(&self) -> Vec<f64> {
        self.ends
            .iter()
            .map(|&[a, b]| norm(sub(self.nodes[a], self.nodes[b])))
            .collect()
    }

    pub fn name(&self, node: usize) -> String {
        format!("node {node} at {}", describe(self.nodes[node], self.dim))
    }

    /// For each node, the largest value of its bars.
    pub fn thickest(&self, areas: &[f64]) -> Vec<f64> {
        let mut thickest = vec![0f64; self.nodes.len()];
        self.ends
            .iter()
            .zip(areas)
            .for_each(|(ends, &area)| ends.iter().for_each(|&node| thickest[node] = thickest[node].max(area)));
        thickest
    }

    /// The nodes of the bars that have an area, ascending.
    pub fn reached(&self, areas: &[f64]) -> Vec<usize> {
        let mut nodes: Vec<usize> = self
            .ends
            .iter()
            .zip(areas)
            .filter(|bar| *bar.1 > 0.0)
            .flat_map(|bar| *bar.0)
            .collect();
        nodes.sort_unstable();
        nodes.dedup();
        nodes
    }

    /// The bars that have an area, with only the nodes that they reach.
    pub fn surviving(&self, all: &[f64]) -> (Self, Vec<f64>) {
        let (ends, areas): (Vec<[usize; 2]>, Vec<f64>) = self.ends.iter().zip(all).filter(|bar| *bar.1 > 0.0).unzip();
        let used = self.reached(all);
        let ends = ends
            .iter()
            .map(|ends| ends.map(|node| used.partition_point(|&other| other < node)))
            .collect();
        (
            Self {
                dim: self.dim,
                nodes: used.iter().map(|&node| self.nodes[node]).collect(),
                ends,
            },
            areas,
        )
    }
}
