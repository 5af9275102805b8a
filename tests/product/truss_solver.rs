//! A second, dense analysis of a `truss.json`, which shares no code with the product.

use crate::support::{WorkDir, number, numbers};
use faer::linalg::solvers::Solve;
use faer::{Mat, Side};
use serde_json::Value;

/// With bars in line as one, in space.
pub struct Frame {
    pub nodes: Vec<[f64; 3]>,
    pub members: Vec<([usize; 2], f64)>,
}

fn direction(from: [f64; 3], to: [f64; 3]) -> ([f64; 3], f64) {
    let length = (0..3).map(|a| (to[a] - from[a]).powi(2)).sum::<f64>().sqrt();
    ([0, 1, 2].map(|a| (to[a] - from[a]) / length), length)
}

impl Frame {
    /// Members end at the nodes that are `held`.
    pub fn read(dir: &WorkDir, file: &str, held: impl Fn([f64; 3]) -> bool) -> Self {
        let truss: Value = serde_json::from_slice(&dir.read(file)).unwrap();
        let point = |node: &Value| [0, 1, 2].map(|a| numbers(node).get(a).copied().unwrap_or(0.0));
        let nodes: Vec<[f64; 3]> = truss["nodes"].as_array().unwrap().iter().map(point).collect();
        let ends = truss["bars"]
            .as_array()
            .unwrap()
            .iter()
            .map(|bar| [0, 1].map(|end| number(&bar[end]) as usize));
        let mut members: Vec<_> = ends.zip(numbers(&truss["areas"])).collect();
        for node in (0..nodes.len()).filter(|&node| !held(nodes[node])) {
            let met: Vec<usize> = (0..members.len())
                .filter(|&own| members[own].0.contains(&node))
                .collect();
            let [a, b] = met[..] else { continue };
            let far = [a, b].map(|own| members[own].0[0] + members[own].0[1] - node);
            let [back, on] = far.map(|end| direction(nodes[node], nodes[end]).0);
            if (0..3).all(|axis| (back[axis] + on[axis]).abs() < 1e-9) {
                members[a] = (far, members[a].1.min(members[b].1));
                members.remove(b);
            }
        }
        Self { nodes, members }
    }

    pub fn direction(&self, member: usize) -> ([f64; 3], f64) {
        let [from, to] = self.members[member].0;
        direction(self.nodes[from], self.nodes[to])
    }

    /// With the geometric stiffness of some forces. An unknown that is `fixed`, or has no member, keeps a row of its own.
    fn matrix(&self, young: f64, forces: &[f64], fixed: &dyn Fn([f64; 3], usize) -> bool) -> Mat<f64> {
        let mut matrix = Mat::<f64>::zeros(3 * self.nodes.len(), 3 * self.nodes.len());
        for (member, &(ends, area)) in self.members.iter().enumerate() {
            let ((along, length), force) = (self.direction(member), forces.get(member).copied().unwrap_or(0.0));
            for (row, column) in (0..36).map(|entry| (entry / 6, entry % 6)) {
                let entry = ((young * area - force) * along[row % 3] * along[column % 3]
                    + force * f64::from(row % 3 == column % 3))
                    / length;
                matrix[(3 * ends[row / 3] + row % 3, 3 * ends[column / 3] + column % 3)] +=
                    if row / 3 == column / 3 { entry } else { -entry };
            }
        }
        let is_out = |dof: usize| {
            fixed(self.nodes[dof / 3], dof % 3) || self.members.iter().all(|own| !own.0.contains(&(dof / 3)))
        };
        let is_out: Vec<bool> = (0..matrix.nrows()).map(is_out).collect();
        Mat::from_fn(is_out.len(), is_out.len(), |r, c| {
            if is_out[r] || is_out[c] {
                f64::from(r == c)
            } else {
                matrix[(r, c)]
            }
        })
    }

    /// Each member's force under each load, which has three numbers for each node.
    pub fn forces(&self, young: f64, loads: &[Vec<f64>], fixed: &dyn Fn([f64; 3], usize) -> bool) -> Vec<Vec<f64>> {
        let free = |dof: usize| f64::from(!fixed(self.nodes[dof / 3], dof % 3));
        let loads = Mat::from_fn(3 * self.nodes.len(), loads.len(), |dof, load| {
            free(dof) * loads[load][dof]
        });
        let u = self
            .matrix(young, &[], fixed)
            .llt(Side::Lower)
            .expect("the truss is stable")
            .solve(loads);
        let force = |member: usize, load: usize| {
            let ((along, length), ([from, to], area)) = (self.direction(member), self.members[member]);
            (0..3)
                .map(|a| along[a] * (u[(3 * to + a, load)] - u[(3 * from + a, load)]))
                .sum::<f64>()
                * young
                * area
                / length
        };
        (0..u.ncols())
            .map(|load| (0..self.members.len()).map(|member| force(member, load)).collect())
            .collect()
    }

    pub fn is_stable_under(&self, young: f64, forces: &[f64], fixed: &dyn Fn([f64; 3], usize) -> bool) -> bool {
        self.matrix(young, forces, fixed).llt(Side::Lower).is_ok()
    }
}
