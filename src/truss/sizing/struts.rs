//! Chooses where long struts are braced, and so the length over which each bar buckles.

use super::aims::Aims;
use super::bracing::BRACING_FORCE;
use super::draft::Draft;
use crate::fem::mounting::sorted;
use crate::linalg::vector::{norm, sub};

/// Besides its braces, a node within a strut must save this share of the whole volume.
const WORTH: f64 = 1e-3;

impl Draft {
    /// Cuts a stretch of a strut near its middle, for as long as that pays. The strut needs at least the `base` area.
    fn cuts(&self, nodes: &[usize], (base, push): (f64, f64), price: &dyn Fn(usize) -> f64, aims: &Aims) -> Vec<usize> {
        let points = &self.model.ground.nodes;
        let length = |from: usize, to: usize| norm(sub(points[nodes[from]], points[nodes[to]]));
        let (last, volume) = (nodes.len() - 1, |length: f64| {
            length * base.max(aims.euler_area(length, push))
        });
        let cut = (1..last)
            .map(|at| (at, volume(length(0, at)) + volume(length(at, last))))
            .min_by(|a, b| a.1.total_cmp(&b.1));
        let Some((at, _)) = cut.filter(|cut| cut.1 + price(nodes[cut.0]) < volume(length(0, last))) else {
            return Vec::new();
        };
        [
            self.cuts(&nodes[..=at], (base, push), price, aims),
            vec![nodes[at]],
            self.cuts(&nodes[at..], (base, push), price, aims),
        ]
        .concat()
    }

    /// Chooses the nodes within struts that are worth their braces.
    pub fn plan(&mut self, aims: &Aims) {
        let (members, points, mut planned) = (self.members(&[]), &self.model.ground.nodes, Vec::new());
        let joints = sorted(members.iter().flat_map(|own| own.ends()).collect());
        let (volume, braces) = (self.model.volume_of(&self.areas()), self.model.ground.dim as f64 - 1.0);
        for member in members.iter().filter(|own| own.bars.len() > 1) {
            let (bar, length) = (&self.bars[member.bars[0]], self.model.lengths[member.bars[0]]);
            let is_for_stiffness = bar.area > 1.05 * bar.stressed.max(aims.euler_area(bar.unbraced * length, bar.push));
            let price = |node: usize| {
                let others = joints.iter().filter(|other| !member.nodes.contains(other));
                let reach = others
                    .map(|&other| norm(sub(points[other], points[node])))
                    .fold(f64::INFINITY, f64::min);
                WORTH * volume
                    + braces
                        * 2.0
                        * (reach + self.model.problem.joint_cost)
                        * aims.euler_area(reach, BRACING_FORCE * bar.push)
                    + self.model.problem.joint_cost * bar.area
            };
            planned.extend(self.cuts(
                &member.nodes,
                (if is_for_stiffness { bar.area } else { bar.stressed }, bar.push),
                &price,
                aims,
            ));
        }
        self.planned = sorted(planned);
    }

    pub fn measure_unbraced(&mut self) {
        for member in self.members(&self.planned) {
            let length: f64 = member.bars.iter().map(|&bar| self.model.lengths[bar]).sum();
            member
                .bars
                .iter()
                .for_each(|&bar| self.bars[bar].unbraced = length / self.model.lengths[bar]);
        }
    }
}
