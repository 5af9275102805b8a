//! Which loads of earlier steps still act.
//!
//! Within a step, loads on one place add up. They replace those of earlier steps on that place, and the others carry
//! over unless the step's first card of their kind has `OP=NEW`.

use super::body::Body;
use super::cards::{Card, Place};
use super::couplings::Couplings;
use crate::error::{Result, require};
use std::collections::{BTreeMap, BTreeSet};

/// A node, and one of its six freedoms, counted from 0.
pub type Freedom = (u32, usize);
/// An element, and the number of one of its sides.
pub type Side = (u32, usize);
/// The bits of a unit vector.
pub type Direction = [u64; 3];

#[derive(Clone, Copy)]
pub struct Load<'a> {
    pub value: f64,
    pub place: &'a Place,
    pub card: &'a Card,
    pub step: usize,
}

#[derive(Clone, Default)]
pub struct Acting<'a> {
    pub forces: BTreeMap<Freedom, Load<'a>>,
    pub pressures: BTreeMap<Side, Load<'a>>,
    pub tractions: BTreeMap<(Side, Direction), Load<'a>>,
    /// By the field that names the elements.
    pub gravity: BTreeMap<(String, Direction), Load<'a>>,
    /// Each node's rise over its initial temperature.
    pub rises: BTreeMap<u32, Load<'a>>,
}

pub fn apply<'a, K: Ord>(loads: &mut BTreeMap<K, Load<'a>>, key: K, load: Load<'a>) {
    let earlier = loads.get(&key).filter(|earlier| earlier.step == load.step);
    let value = earlier.map_or(0.0, |earlier| earlier.value) + load.value;
    loads.insert(key, Load { value, ..load });
}

impl<'a> Acting<'a> {
    pub fn len(&self) -> usize {
        self.forces.len() + self.pressures.len() + self.tractions.len() + self.rises.len()
    }

    pub fn retain_distributed(&mut self, stays: impl Fn(&Load) -> bool) {
        self.pressures.retain(|_, load| stays(load));
        self.tractions.retain(|_, load| stays(load));
        self.gravity.retain(|_, load| stays(load));
    }

    pub fn pull(&mut self, side: Side, direction: Direction, load: Load<'a>) -> Result<()> {
        let mut on_side = self.tractions.range((side, [0; 3])..=(side, [u64::MAX; 3]));
        require!(
            on_side.all(|(key, own)| key.1 == direction || own.step == load.step || own.value == 0.0),
            load.place,
            "{} is not supported on a face that has a traction in another direction from an earlier step; add OP=NEW, and list all the tractions that act",
            load.card.title
        );
        apply(&mut self.tractions, (side, direction), load);
        Ok(())
    }

    /// CalculiX puts the load of a distributing coupling on the nodes of its surface, in all directions. So a force of
    /// this `step` replaces earlier ones that name other places. Gives the place of one that was replaced.
    pub fn replace_on_surfaces(
        &mut self,
        body: &Body,
        couplings: &Couplings,
        step: usize,
    ) -> Result<Option<&'a Place>> {
        let reached = |(node, freedom): Freedom, place: &Place| -> Result<Vec<Freedom>> {
            let Some(nodes) = couplings.distributed_over(node) else {
                return Ok(vec![(node, freedom)]);
            };
            body.deck.nodes.spend(nodes.len() as u64, place)?;
            let of_node = |&node: &u32| (0..body.dim).map(move |axis| (node, axis));
            Ok(nodes.iter().flat_map(of_node).collect())
        };
        let (mut written, mut replaced) = (BTreeSet::new(), Vec::new());
        for (&key, load) in self.forces.iter().filter(|own| own.1.step == step) {
            written.extend(reached(key, load.place)?);
        }
        for (&key, load) in self.forces.iter().filter(|own| own.1.step < step && own.1.value != 0.0) {
            let own = reached(key, load.place)?;
            let count = own.iter().filter(|freedom| written.contains(freedom)).count();
            require!(
                count == 0 || count == own.len(),
                load.place,
                "*CLOAD on a distributing coupling is not supported where a later step loads some of its nodes, because CalculiX then drops a part of it; give that step's *CLOAD OP=NEW, and list all its forces"
            );
            replaced.extend((count > 0).then_some((key, load.place)));
        }
        for (key, _) in &replaced {
            self.forces.remove(key);
        }
        Ok(replaced.first().map(|own| own.1))
    }
}
