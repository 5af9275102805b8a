//! A deck's springs to the ground, and its point masses.

use super::body::Body;
use super::cards::Card;
use super::couplings::Couplings;
use super::local_axes::{Held, LocalAxes};
use crate::error::{Result, require};
use crate::fem::rigid::along;
use crate::linalg::vector::{Point, sub, unit};
use crate::warning::{Recast, Warning};
use std::collections::BTreeMap;

/// At a node of the part, or a reference node.
struct Spring {
    node: u32,
    axis: usize,
    stiffness: f64,
    /// Its other end, if it has one. It acts in the steps that hold that.
    ground: Option<u32>,
}

pub struct Mass {
    pub element: u32,
    pub node: u32,
    pub mass: f64,
}

#[derive(Default)]
pub struct Attached {
    springs: Vec<Spring>,
    pub masses: Vec<Mass>,
}

/// The row with the value, and the freedoms in the row before it.
fn constants(card: &Card, has_freedoms: bool) -> Result<(f64, Vec<u64>)> {
    let rows: Vec<_> = card.filled_rows().collect();
    let value = match rows.last() {
        Some(last) if rows.len() == 1 + usize::from(has_freedoms) => last.real(0)?,
        _ => return Err(card.error("is not supported unless it has one value, which for SPRING1 and SPRING2 follows a row of freedoms; check its rows")),
    };
    let freedoms = (0..usize::from(has_freedoms) * rows[0].all.len()).map(|field| rows[0].whole(field));
    Ok((value, freedoms.collect::<Result<_>>()?))
}

impl Attached {
    pub fn read(body: &Body, couplings: &Couplings, axes: &LocalAxes, warnings: &mut Vec<Warning>) -> Result<Self> {
        let (deck, mut all) = (body.deck, Self::default());
        let is_on_part =
            |&node: &u32| body.has_node(node) || couplings.of_node.get(&node).is_some_and(|own| own.1 == 0);
        for (card, scope) in deck.named(&["SPRING", "MASS"]) {
            for element in deck.elements.members(&card.needed("ELSET")?, scope, &card.place)? {
                let listed = &deck.listed[element as usize];
                let kind = listed.card.needed("TYPE")?;
                let (value, freedoms) = constants(card, kind == "SPRING1" || kind == "SPRING2")?;
                let (own, others): (Vec<u32>, Vec<u32>) =
                    listed.first_nodes.iter().flatten().partition(|node| is_on_part(node));
                let (&[node], true) = (&own[..], kind.starts_with(&card.keyword) && value >= 0.0) else {
                    return Err(card.error("is not supported unless it is positive, and each of its elements has just one node on the part; join springs to the ground"));
                };
                if kind == "MASS" {
                    all.masses.push(Mass {
                        element,
                        node,
                        mass: value,
                    });
                    continue;
                }
                let ground = others.first().copied();
                let direction = match (freedoms.first(), ground) {
                    (Some(&freedom @ 1..=3), _) if freedoms.iter().all(|&own| own == freedom) => match deck.is_abaqus {
                        true => axes.direction((node, freedom as usize - 1)),
                        false => deck.plane.turned(along(freedom as usize - 1, 1.0)),
                    },
                    (None, Some(ground)) => unit(sub(deck.points[ground as usize], deck.points[node as usize])),
                    _ => [0.0; 3],
                };
                let axis = (0..3).find(|&axis| direction[axis].abs() > 1.0 - 1e-9);
                let axis = axis.ok_or_else(|| {
                    card.error("is not supported unless it acts along x, y or z; give one spring for each axis")
                })?;
                if !body.has_node(node) {
                    Recast::SpringAtReference.warn(&card.place, warnings);
                }
                all.springs.extend((axis < body.dim).then_some(Spring {
                    node,
                    axis,
                    stiffness: value,
                    ground,
                }));
            }
        }
        Ok(all)
    }

    /// Each node's stiffness along each axis, where these freedoms are `held`.
    pub fn stiffnesses(&self, held: &Held) -> Result<BTreeMap<u32, Point>> {
        let mut all = BTreeMap::<u32, Point>::new();
        for spring in self.springs.iter().filter(|spring| spring.stiffness > 0.0) {
            if let Some(ground) = spring.ground {
                let Some(hold) = held.get(&(ground, spring.axis)) else {
                    continue;
                };
                require!(
                    hold.value == 0.0,
                    hold.place,
                    "*BOUNDARY is not supported with a displacement at the far end of a spring; put its force on the near end"
                );
            }
            all.entry(spring.node).or_default()[spring.axis] += spring.stiffness;
        }
        Ok(all)
    }
}
