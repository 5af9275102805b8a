//! From what a step holds to the `supports` and `displacements` of a load case.

use super::body::Body;
use super::couplings::{Coupling, Couplings};
use super::local_axes::{Held, Hinge, Hold};
use super::piece::Piece;
use super::regions::Regions;
use super::steps::DeckStep;
use crate::error::{Result, require};
use crate::fem::supports::FREEDOMS;
use crate::linalg::vector::Point;
use crate::warning::{Recast, Warning};
use serde_json::{Value, json};
use std::collections::BTreeMap;

#[derive(Clone, Default)]
pub struct Entries {
    pub supports: Vec<Value>,
    pub displacements: Vec<Value>,
}

/// The holds of a reference node's six freedoms.
type Pivot<'a> = [Option<Hold<'a>>; 6];

/// A bit for each of the six that a body has.
fn all_freedoms(dim: usize) -> u8 {
    if dim == 3 { 0b111111 } else { 0b100011 }
}

fn names(freedoms: u8) -> Vec<&'static str> {
    (0..6)
        .filter(|freedom| freedoms >> freedom & 1 == 1)
        .map(|freedom| FREEDOMS[freedom])
        .collect()
}

fn pivots<'a>(couplings: &Couplings, held: &Held<'a>, dim: usize) -> Vec<Pivot<'a>> {
    let mut pivots = vec![[None; 6]; couplings.all.len()];
    for (&node, &(number, first)) in &couplings.of_node {
        let passed = couplings.all[number].freedoms & all_freedoms(dim);
        for freedom in (first..6).filter(|freedom| passed >> freedom & 1 == 1) {
            pivots[number][freedom] = held.get(&(node, freedom - first)).copied().or(pivots[number][freedom]);
        }
    }
    pivots
}

/// For each coupling, whether it is rigid and stands still in all steps. Then its nodes are simply held.
pub fn clamped(couplings: &Couplings, steps: &[DeckStep], dim: usize) -> Vec<bool> {
    let mut clamped: Vec<bool> = couplings.all.iter().map(|own| own.is_rigid(dim)).collect();
    for step in steps {
        for (is_clamped, pivot) in clamped.iter_mut().zip(pivots(couplings, &step.holding.held, dim)) {
            *is_clamped &= pivot.iter().flatten().filter(|hold| hold.value == 0.0).count() == 3 * (dim - 1);
        }
    }
    clamped
}

/// Sorts the nodes that are held along an axis by their displacement.
fn by_value<'a>(holds: &BTreeMap<u32, Hold<'a>>) -> Vec<(Hold<'a>, Vec<u32>)> {
    let mut sorted: Vec<_> = holds.iter().collect();
    sorted.sort_by(|a, b| a.1.value.total_cmp(&b.1.value));
    let alike = sorted.chunk_by(|a, b| (a.1.value - b.1.value).abs() <= 1e-9 * a.1.value.abs());
    let class = |own: &[(&u32, &Hold<'a>)]| {
        let mut nodes: Vec<u32> = own.iter().map(|own| *own.0).collect();
        nodes.sort_unstable();
        (*own[0].1, nodes)
    };
    alike.map(class).collect()
}

/// The sets of nodes to hold. Faces between two `classes` stay free, and a displacement that varies over a face is refused.
fn held_sets(body: &Body, nodes: Vec<u32>, classes: &[(Hold, Vec<u32>)]) -> Result<Vec<Vec<u32>>> {
    let is_within = |nodes: &[u32], piece: &Piece| piece.nodes().all(|node| nodes.binary_search(&node).is_ok());
    let cover = |nodes: &[u32]| body.cover(nodes, &body.around(nodes), |piece| is_within(nodes, piece));
    let class: BTreeMap<u32, usize> = (0..)
        .zip(classes)
        .flat_map(|(number, own)| own.1.iter().map(move |&node| (node, number)))
        .collect();
    if classes.len() < 2
        || cover(&nodes)
            .iter()
            .all(|piece| piece.nodes().all(|node| class[&node] == class[&piece.corners[0]]))
    {
        return Ok(vec![nodes]);
    }
    for (hold, own) in classes.iter().filter(|own| own.0.value != 0.0) {
        require!(
            cover(own).iter().all(|piece| piece.dimension() + 1 == body.dim),
            hold.place,
            "*BOUNDARY is not supported with a displacement that varies over a face; give the face one value, or turn it through a *RIGID BODY"
        );
    }
    Ok(classes.iter().map(|own| own.1.clone()).collect())
}

impl Entries {
    /// The couplings that are not `clamped` are held at their reference points.
    pub fn new(
        regions: &mut Regions,
        (couplings, clamped): (&Couplings, &[bool]),
        step: &DeckStep,
        warnings: &mut Vec<Warning>,
    ) -> Result<Self> {
        let (body, mut entries) = (regions.body, Self::default());
        let mut holds = vec![BTreeMap::new(); body.dim];
        for (&(node, axis), &hold) in &step.holding.held {
            require!(
                hold.value == 0.0
                    || all_freedoms(body.dim) >> (axis + couplings.of_node.get(&node).map_or(0, |own| own.1)).min(7)
                        & 1
                        == 1,
                hold.place,
                "*BOUNDARY with a displacement across a plane part is not supported; move it in its plane"
            );
            if axis < body.dim && body.has_node(node) && !couplings.of_node.contains_key(&node) {
                holds[axis].insert(node, hold);
            }
        }
        let pivots = pivots(couplings, &step.holding.held, body.dim);
        for ((coupling, pivot), &is_clamped) in couplings.all.iter().zip(pivots).zip(clamped) {
            match pivot[0].filter(|_| is_clamped) {
                Some(hold) => holds
                    .iter_mut()
                    .for_each(|holds| holds.extend(coupling.nodes.iter().map(|&node| (node, hold)))),
                None => entries.add_coupling(regions, coupling, pivot, warnings),
            }
        }
        entries.add_held(regions, &holds)?;
        step.holding
            .hinges
            .iter()
            .for_each(|hinge| entries.add_hinge(regions, hinge));
        entries.add_springs(regions, couplings, &step.springs);
        Ok(entries)
    }

    /// From the holds along each axis.
    fn add_held(&mut self, regions: &mut Regions, holds: &[BTreeMap<u32, Hold>]) -> Result<()> {
        let mut sets: Vec<(Vec<u32>, u8)> = Vec::new();
        for (axis, holds) in holds.iter().enumerate().filter(|own| !own.1.is_empty()) {
            let classes = by_value(holds);
            for nodes in held_sets(regions.body, holds.keys().copied().collect(), &classes)? {
                match sets.iter_mut().find(|known| known.0 == nodes) {
                    Some(known) => known.1 |= 1 << axis,
                    None => sets.push((nodes, 1 << axis)),
                }
            }
            for (hold, nodes) in classes.iter().filter(|own| own.0.value != 0.0) {
                let moved = regions.between(nodes, "support").into_iter();
                self.displacements
                    .extend(moved.map(|at| json!({ "at": at, FREEDOMS[axis]: hold.value })));
            }
        }
        for (nodes, axes) in sets {
            let held = regions.between(&nodes, "support").into_iter();
            self.supports
                .extend(held.map(|at| json!({ "at": at, "fix": names(axes) })));
        }
        Ok(())
    }

    fn add_coupling(&mut self, regions: &mut Regions, coupling: &Coupling, pivot: Pivot, warnings: &mut Vec<Warning>) {
        let dim = regions.body.dim;
        let mut fix: u8 = (0..6)
            .map(|freedom| u8::from(pivot[freedom].is_some()) << freedom)
            .sum();
        fix |= u8::from(coupling.is_guided) * (0b111000 & all_freedoms(dim));
        let is_partial = coupling.rigid_axes != 0 && !coupling.is_rigid(dim);
        if fix == 0 && !is_partial {
            return;
        }
        if coupling.rigid_axes == 0 {
            Recast::HeldDistributing.warn(&coupling.card.place, warnings);
        }
        let at = regions.between(&coupling.nodes, "support").swap_remove(0);
        let mut entry = json!({ "at": at, "about": coupling.point(regions.body)[..dim], "fix": names(fix) });
        if is_partial {
            entry["along"] = names(coupling.rigid_axes).into();
        }
        self.supports.push(entry);
        for (name, hold) in FREEDOMS.into_iter().zip(pivot) {
            self.displacements.extend(
                hold.filter(|hold| hold.value != 0.0)
                    .map(|hold| json!({ "at": at, name: hold.value })),
            );
        }
    }

    fn add_hinge(&mut self, regions: &mut Regions, hinge: &Hinge) {
        let (dim, across) = (regions.body.dim, 0b111 ^ 1 << hinge.axis);
        let nodes: Vec<u32> = hinge
            .nodes
            .iter()
            .copied()
            .filter(|&node| regions.body.has_node(node))
            .collect();
        let (along, fix) = (names(across), names((across | across << 3) & all_freedoms(dim)));
        let at = regions.between(&nodes, "support").swap_remove(0);
        self.supports
            .push(json!({ "at": at, "about": hinge.through[..dim], "along": along, "fix": fix }));
    }

    fn add_springs(&mut self, regions: &mut Regions, couplings: &Couplings, springs: &BTreeMap<u32, Point>) {
        let (dim, mut all) = (regions.body.dim, BTreeMap::new());
        for axis in 0..dim {
            for (at, total) in regions.spread(
                couplings,
                springs.iter().map(|(&node, own)| (node, own[axis])),
                "spring",
            ) {
                all.entry(at.to_string()).or_insert((at, vec![0.0; dim])).1[axis] += total;
            }
        }
        self.supports.extend(
            all.into_values()
                .map(|(at, spring)| json!({ "at": at, "spring": spring })),
        );
    }
}
