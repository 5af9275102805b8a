//! Springs, rigid regions and held nodes, which may differ from step to step.
//!
//! CalculiX cannot change springs or rigid bodies between steps, but it can change what is held. So a spring that some
//! step lacks ends on a node of its own, and an equation makes each rigid unknown the sum of its body's motions and of
//! an unknown of its own. A step holds that one where the body is rigid, and else the motions.

use super::body::Body;
use super::text::{Nodes, real};
use crate::fem::supports::Supports;
use crate::linalg::sparse::{Entry, summed};
use std::collections::BTreeMap;
use std::io::{self, Write};

/// A smaller share of a motion than this is rounding.
const NEGLIGIBLE: f64 = 1e-12;

/// A node's label, and an axis counted from 1.
type Freedom = (usize, usize);

pub struct DeckSupports<'a> {
    body: Body<'a>,
    nodes: &'a Nodes,
    /// Those of the groups that have a step, by their numbers.
    groups: &'a BTreeMap<usize, Supports>,
    /// The highest label of a node so far.
    last_node: usize,
    /// For each unknown that an equation gives, the one that is held in its place.
    stand_ins: BTreeMap<usize, Freedom>,
    /// With its group: each motion of a rigid body, and each end of a spring that not all groups have.
    motions: Vec<(usize, Freedom)>,
    spring_ends: Vec<(usize, Freedom)>,
    /// For each group with springs, the set of those and all other elements.
    sets: BTreeMap<usize, String>,
}

impl<'a> DeckSupports<'a> {
    /// Writes what belongs to the model. Its elements follow so many others.
    pub fn write(
        to: &mut dyn Write,
        (body, nodes, elements): (Body<'a>, &'a Nodes, usize),
        groups: &'a BTreeMap<usize, Supports>,
    ) -> io::Result<Self> {
        let (stand_ins, motions, spring_ends) = Default::default();
        let mut all = Self {
            body,
            nodes,
            groups,
            last_node: nodes.0.len(),
            stand_ins,
            motions,
            spring_ends,
            sets: BTreeMap::new(),
        };
        all.springs(to, elements)?;
        all.equations(to)?;
        Ok(all)
    }

    fn freedom(&self, dof: usize) -> Option<Freedom> {
        Some((self.nodes.label(dof / self.body.dim())?, dof % self.body.dim() + 1))
    }

    /// One that no element has, at the node of an unknown.
    fn new_node(&mut self, to: &mut dyn Write, dof: usize) -> io::Result<usize> {
        self.last_node += 1;
        writeln!(
            to,
            "*NODE\n{}, {}",
            self.last_node,
            self.body.point(dof / self.body.dim()).map(real).join(", ")
        )?;
        Ok(self.last_node)
    }

    fn springs(&mut self, to: &mut dyn Write, elements: usize) -> io::Result<()> {
        let (groups, mut last) = (self.groups, elements);
        let are_common = groups
            .values()
            .all(|own| groups.values().all(|other| own.springs == other.springs));
        for (&group, supports) in groups.iter().take(if are_common { 1 } else { usize::MAX }) {
            let (mut alike, first) = (BTreeMap::<(usize, String), Vec<String>>::new(), last + 1);
            for &(dof, stiffness) in &supports.springs {
                let Some((node, axis)) = self.freedom(dof) else {
                    continue;
                };
                let end = (!are_common).then(|| self.new_node(to, dof)).transpose()?;
                self.spring_ends.extend(end.map(|end| (group, (end, axis))));
                let ends = end.map_or(node.to_string(), |end| format!("{node}, {end}"));
                // CalculiX takes a number without a point for a freedom.
                alike.entry((axis, format!("{stiffness:.12e}"))).or_default().push(ends);
            }
            for ((axis, stiffness), all) in alike {
                let (kind, axes) = if are_common {
                    (1, axis.to_string())
                } else {
                    (2, format!("{axis}, {axis}"))
                };
                let set = format!("SPRINGS{}", last + 1);
                writeln!(to, "*ELEMENT, TYPE=SPRING{kind}, ELSET={set}")?;
                (last + 1..)
                    .zip(&all)
                    .try_for_each(|(label, ends)| writeln!(to, "{label}, {ends}"))?;
                writeln!(to, "*SPRING, ELSET={set}\n{axes}\n{stiffness}")?;
                last += all.len();
            }
            if last >= first {
                let set = format!("ELASTIC{}", group + 1);
                writeln!(to, "*ELSET, ELSET={set}, GENERATE\n1, {elements}\n{first}, {last}")?;
                let users = groups.keys().filter(|&&own| are_common || own == group);
                self.sets.extend(users.map(|&own| (own, set.clone())));
            }
        }
        Ok(())
    }

    /// The elements that store energy in a group's steps.
    pub fn elastic_set(&self, group: usize) -> &str {
        self.sets.get(&group).map_or("EALL", String::as_str)
    }

    fn equations(&mut self, to: &mut dyn Write) -> io::Result<()> {
        let mut terms = BTreeMap::<usize, Vec<(Freedom, f64)>>::new();
        for (&group, supports) in self.groups {
            for motion in &supports.motions {
                let moves = |own: &&Entry| own.1.abs() > NEGLIGIBLE && self.freedom(own.0).is_some();
                let moved: Vec<Entry> = motion.iter().filter(moves).copied().collect();
                let Some(first) = moved.first() else { continue };
                let factor = (self.new_node(to, first.0)?, 1);
                self.motions.push((group, factor));
                moved
                    .into_iter()
                    .for_each(|(dof, share)| terms.entry(dof).or_default().push((factor, -share)));
            }
        }
        for (dof, terms) in terms {
            let Some(own) = self.freedom(dof) else { continue };
            let stand_in = (self.new_node(to, dof)?, own.1);
            self.stand_ins.insert(dof, stand_in);
            writeln!(to, "*EQUATION\n{}", terms.len() + 2)?;
            for ((node, axis), share) in [(own, 1.0), (stand_in, -1.0)].into_iter().chain(terms) {
                writeln!(to, "{node}, {axis}, {}", real(share))?;
            }
        }
        Ok(())
    }

    /// The rows of a `*BOUNDARY` for a group, with factors on its `imposed` shapes and with `anchors` if it is free.
    pub fn held(&self, to: &mut dyn Write, group: usize, imposed: &[Entry], anchors: &[usize]) -> io::Result<()> {
        let (supports, dim) = (&self.groups[&group], self.body.dim());
        let of_shape =
            |&(shape, factor): &Entry| supports.imposed[shape].iter().map(move |own| (own.0, factor * own.1));
        let values = summed(imposed.iter().flat_map(of_shape).collect());
        let dofs = supports.held.iter().flat_map(|node| node * dim..(node + 1) * dim);
        for dof in dofs
            .filter(|dof| supports.fixed[dof / dim] >> (dof % dim) & 1 == 1)
            .chain(anchors.iter().copied())
        {
            if let Some((node, axis)) = self.stand_ins.get(&dof).copied().or(self.freedom(dof)) {
                let value = values
                    .binary_search_by_key(&dof, |own| own.0)
                    .map(|place| format!(", {}", real(values[place].1)));
                writeln!(to, "{node}, {axis}, {axis}{}", value.unwrap_or_default())?;
            }
        }
        let others = self.motions.iter().filter(|own| own.0 != group);
        for (_, (node, axis)) in others.chain(self.spring_ends.iter().filter(|own| own.0 == group)) {
            writeln!(to, "{node}, {axis}, {axis}")?;
        }
        for (_, (node, axis)) in &self.spring_ends {
            (1..=3)
                .filter(|other| other != axis)
                .try_for_each(|other| writeln!(to, "{node}, {other}, {other}"))?;
        }
        if matches!(self.body, Body::Bars(bars, _) if bars.dim == 2) {
            writeln!(to, "NALL, 3, 3")?;
        }
        Ok(())
    }
}
