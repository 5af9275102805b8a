//! The edits of a truss whose joints move (He and Gilbert, 2015): bars in line become one, joints that meet merge, and
//! bars that cross get a joint.

use super::aims::Aims;
use super::draft::Draft;
use crate::error::Result;
use crate::geometry::points::{close_pairs, extent};
use crate::linalg::vector::{Point, add, cross, norm, scale, sub};
use crate::problem::definition::settings::Settings;
use crate::truss::model::{TrussModel, joints};

/// Joints merge within this share of the median length of the bars.
const MERGING: f64 = 0.04;

impl Draft {
    /// For each node, the bars that meet there.
    pub fn met(&self) -> Vec<Vec<usize>> {
        let mut met = vec![Vec::new(); self.model.layout.len()];
        (0..)
            .zip(&self.bars)
            .for_each(|(number, bar)| bar.ends.iter().for_each(|&node| met[node].push(number)));
        met
    }

    pub fn merging_distance(&self) -> f64 {
        let mut lengths = self.model.lengths.clone();
        lengths.sort_by(f64::total_cmp);
        MERGING * lengths[lengths.len() / 2]
    }

    fn far_end(&self, bar: usize, node: usize) -> usize {
        self.bars[bar].ends[usize::from(self.bars[bar].ends[0] == node)]
    }

    /// Moves the bars of a free node to another, unless one would then enter a void.
    fn merge(&mut self, node: usize, other: usize, met: &mut [Vec<usize>]) -> bool {
        met[node].retain(|&bar| self.bars[bar].ends[0] != self.bars[bar].ends[1]);
        let may = !self.model.joints[node]
            && node != other
            && met[node].iter().all(|&bar| {
                self.model
                    .candidates
                    .voids
                    .spare(&self.model.layout, [self.far_end(bar, node), other])
            });
        for bar in if may {
            std::mem::take(&mut met[node])
        } else {
            Vec::new()
        } {
            self.bars[bar].ends = [self.far_end(bar, node), other];
            met[other].push(bar);
        }
        may
    }

    /// Removes free nodes with two bars, and merges those that meet. Tells whether there were any.
    pub fn simplify(&mut self) -> bool {
        let (mut met, mut has_changed) = (self.met(), false);
        for node in 0..met.len() {
            met[node].retain(|&bar| self.bars[bar].ends[0] != self.bars[bar].ends[1]);
            if let [a, b] = met[node][..] {
                let thinner = if self.bars[a].area < self.bars[b].area { a } else { b };
                has_changed |= self.merge(node, self.far_end(thinner, node), &mut met);
            }
        }
        self.lay_on(self.model.layout.clone());
        met = self.met();
        let nodes: Vec<usize> = (0..met.len())
            .filter(|&node| !met[node].is_empty() || self.model.joints[node])
            .collect();
        let points: Vec<Point> = nodes.iter().map(|&node| self.model.ground.nodes[node]).collect();
        for pair in close_pairs(&points, self.merging_distance()) {
            let mut pair = pair.map(|own| nodes[own]);
            pair.sort_by(|&a, &b| {
                let weight = |node: usize| met[node].iter().map(|&bar| self.bars[bar].area).sum::<f64>();
                self.model.joints[a]
                    .cmp(&self.model.joints[b])
                    .then(weight(a).total_cmp(&weight(b)))
            });
            if pair
                .iter()
                .all(|&node| !met[node].is_empty() || self.model.joints[node])
            {
                has_changed |= self.merge(pair[0], pair[1], &mut met);
            }
        }
        self.lay_on(self.model.layout.clone());
        has_changed
    }

    /// In the plane: each crossing of two bars that is clear of their ends, with how far along each it lies.
    fn crossings(&self) -> Vec<[(usize, f64); 2]> {
        let (layout, margin, mut found) = (&self.model.layout, 2.0 * self.merging_distance(), Vec::new());
        let line = |bar: usize| {
            (
                layout[self.bars[bar].ends[0]],
                sub(layout[self.bars[bar].ends[1]], layout[self.bars[bar].ends[0]]),
            )
        };
        for (a, b) in (0..self.bars.len()).flat_map(|a| (0..a).map(move |b| (a, b))) {
            let ((from, along), (other, across)) = (line(a), line(b));
            let [s, t] = [across, along].map(|own| cross(sub(other, from), own)[2] / cross(along, across)[2]);
            let is_within = |share: f64, own: Point| share.min(1.0 - share) * norm(own) > margin && share.is_finite();
            found.extend((is_within(s, along) && is_within(t, across)).then_some([(a, s), (b, t)]));
        }
        found
    }

    /// Each new joint takes the number of a node that is not in use. A web of crossings is left as it is.
    pub fn join_crossings(&mut self) {
        let (crossings, met, mut layout) = (self.crossings(), self.met(), self.model.layout.clone());
        let gauged: Vec<usize> = self.model.loads.gauges.dofs().map(|dof| dof / 2).collect();
        let mut unused: Vec<usize> = (0..met.len())
            .filter(|&node| met[node].is_empty() && !self.model.joints[node])
            .collect();
        unused.sort_by_key(|node| gauged.contains(node));
        let mut cuts = vec![Vec::new(); self.bars.len()];
        for (crossing, node) in crossings
            .iter()
            .filter(|_| crossings.len() <= self.bars.len())
            .zip(unused)
        {
            let ([from, to], share) = (
                self.bars[crossing[0].0].ends.map(|end| self.model.layout[end]),
                crossing[0].1,
            );
            layout[node] = add(from, scale(sub(to, from), share));
            crossing.iter().for_each(|&(bar, share)| cuts[bar].push((share, node)));
        }
        self.cut(cuts, layout);
    }

    /// Only a stable truss stays in equilibrium as its joints move. False if this one cannot be made so.
    pub fn ready_to_move(&mut self, settings: &Settings) -> Result<bool> {
        self.model.joints = joints(&self.model.loads, self.model.layout.len());
        for node in self.model.loads.forced_nodes() {
            self.model.joints[node] = true;
        }
        self.has_moved = true;
        if self.model.least_area == 0.0 {
            self.simplify();
        }
        self.brace(
            Some(&Aims {
                buckling: settings.limits.as_ref().and_then(|own| own.keys.buckling),
                ..Aims::new(&self.model, settings)
            }),
            settings,
        )
    }

    /// On the nodes of the ground structure and its own others. None if two joints have come to lie on each other.
    pub fn on_own_nodes(mut self, ground: &TrussModel) -> Result<Option<Self>> {
        let own = self.model.ground.surviving(&self.areas()).0;
        if close_pairs(&own.nodes, 1e-5 * extent(&ground.ground.nodes))
            .next()
            .is_some()
        {
            return Ok(None);
        }
        self.model = ground.on_truss(&ground.on_ground(&own))?;
        self.limits.clear();
        for (bar, &ends) in self.bars.iter_mut().zip(&self.model.ground.ends) {
            (bar.ends, bar.limits) = (ends, Vec::new());
        }
        Ok(self.carries_loads()?.then_some(self))
    }
}
