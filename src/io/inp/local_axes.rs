//! `*TRANSFORM`, under which some nodes are loaded and held along axes of their own.

use super::body::Body;
use super::cards::{Card, Place};
use super::carry_over::{Freedom, Load};
use super::couplings::Couplings;
use crate::error::{Result, require};
use crate::linalg::vector::{Point, cross, dot, norm, perpendiculars, scale, sub, unit};
use std::collections::BTreeMap;

pub type Held<'a> = BTreeMap<Freedom, &'a Place>;

/// Decks give about six digits, so a smaller part of a unit vector is none.
const ROUNDING: f64 = 1e-5;

#[derive(Clone, Copy)]
struct Axes {
    directions: [Point; 3],
    /// On the axis of a cylindrical system, the first two could be any.
    is_on_axis: bool,
}

/// The unit vector along the part of `vector` that is across an `axis`, if there is such a part.
fn across(vector: Point, axis: Point) -> Option<Point> {
    let rest = sub(vector, scale(axis, dot(vector, axis)));
    (norm(rest) > 1e-9 * norm(vector)).then(|| unit(rest))
}

impl Axes {
    /// From the two points of a card, for a node `at` some place.
    fn new([a, b]: [Point; 2], is_cylindrical: bool, at: Point) -> Option<Self> {
        if is_cylindrical {
            let axis = (a != b).then(|| unit(sub(b, a)))?;
            let radial = across(sub(at, a), axis);
            let first = radial.unwrap_or(perpendiculars(axis)[0]);
            return Some(Self {
                directions: [first, cross(axis, first), axis],
                is_on_axis: radial.is_none(),
            });
        }
        let first = (a != [0.0; 3]).then(|| unit(a))?;
        let second = across(b, first)?;
        Some(Self {
            directions: [first, second, cross(first, second)],
            is_on_axis: false,
        })
    }

    /// The global axes that span the same as the `held` ones of these. None if there are none.
    fn spanned(&self, held: [bool; 3]) -> Option<[bool; 3]> {
        let own = || (0..3).filter(|&n| held[n]).map(|n| self.directions[n]);
        let shares = [0, 1, 2].map(|a| own().map(|direction| direction[a].powi(2)).sum::<f64>());
        let is_aligned = shares.iter().all(|share| share.min(1.0 - share) < ROUNDING.powi(2));
        (is_aligned && (!self.is_on_axis || held[0] == held[1])).then(|| shares.map(|share| share > 0.5))
    }
}

pub struct LocalAxes<'a> {
    couplings: &'a Couplings<'a>,
    of_node: BTreeMap<u32, Axes>,
}

fn is_cylindrical(card: &Card) -> Result<bool> {
    match card.value("TYPE").as_deref() {
        None | Some("R") => Ok(false),
        Some("C") => Ok(true),
        _ => Err(card.error("is not supported with this TYPE; give R or C")),
    }
}

impl<'a> LocalAxes<'a> {
    pub fn read(body: &Body, couplings: &'a Couplings<'a>) -> Result<Self> {
        let (deck, mut of_node) = (body.deck, BTreeMap::new());
        for (card, scope) in deck.named(&["TRANSFORM"]) {
            if scope > 0 {
                return Err(card.error("is not supported within a part or an instance; move it to the assembly"));
            }
            let unclear = || card.error("needs two points that give its axes; check the line after it");
            let fields = card.rows.first().ok_or_else(unclear)?.fields();
            let (points, is_cylindrical) = ([fields.point(0)?, fields.point(3)?], is_cylindrical(card)?);
            for node in deck.nodes.members(&card.needed("NSET")?, scope, &card.place)? {
                if !deck.is_abaqus && couplings.distributed_over(node).is_some() {
                    return Err(card.error("is not supported on the reference node of a distributing coupling; give its loads along the global axes"));
                }
                let axes = Axes::new(points, is_cylindrical, deck.points[node as usize]);
                of_node.insert(node, axes.ok_or_else(unclear)?);
            }
        }
        Ok(Self { couplings, of_node })
    }

    /// The same forces and moments along the global axes.
    pub fn forces<'b>(&self, local: &BTreeMap<Freedom, Load<'b>>) -> Result<BTreeMap<Freedom, Load<'b>>> {
        let mut global = BTreeMap::new();
        for (&(node, freedom), &load) in local.iter().filter(|own| own.1.value != 0.0) {
            let Some(axes) = self.of_node.get(&node) else {
                global.insert((node, freedom), load);
                continue;
            };
            require!(
                !axes.is_on_axis || freedom % 3 == 2,
                load.place,
                "*CLOAD has no direction on the axis of a cylindrical *TRANSFORM; take the node out of that set"
            );
            let parts = axes.directions[freedom % 3].into_iter().enumerate();
            for (axis, part) in parts.filter(|own| own.1.abs() > 1e-12) {
                let own = global.entry((node, freedom / 3 * 3 + axis));
                own.or_insert(Load { value: 0.0, ..load }).value += part * load.value;
            }
        }
        Ok(global)
    }

    /// The same supports along the global axes.
    pub fn held<'b>(&self, local: &Held<'b>) -> Result<Held<'b>> {
        let mut global = Held::new();
        for (&(node, freedom), &place) in local {
            let Some(axes) = self.of_node.get(&node) else {
                global.insert((node, freedom), place);
                continue;
            };
            // Only a reference node can turn.
            let first = freedom / 3 * 3;
            if first > 0 && !self.couplings.of_node.contains_key(&node) {
                continue;
            }
            let spanned = axes.spanned([0, 1, 2].map(|n| local.contains_key(&(node, first + n))));
            require!(
                spanned.is_some(),
                place,
                "*BOUNDARY is not supported along a direction that a *TRANSFORM inclines to the global axes; hold these nodes in all directions, or turn the model"
            );
            let along = (0..3).filter(|&axis| spanned.is_some_and(|spanned| spanned[axis]));
            global.extend(along.map(|axis| ((node, first + axis), place)));
        }
        Ok(global)
    }
}
