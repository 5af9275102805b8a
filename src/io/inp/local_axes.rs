//! `*TRANSFORM`, under which some nodes are loaded and held along axes of their own.

use super::body::Body;
use super::cards::{Card, Place};
use super::carry_over::{Freedom, Load};
use super::couplings::Couplings;
use super::systems::{across, triad};
use crate::error::{Result, require};
use crate::fem::rigid::along;
use crate::linalg::vector::{Point, add, cross, norm, perpendiculars, scale, sub, unit};
use crate::warning::{Recast, Warning};
use std::collections::BTreeMap;

/// The displacement that a freedom is held at.
#[derive(Clone, Copy)]
pub struct Hold<'a> {
    pub value: f64,
    pub place: &'a Place,
}

pub type Held<'a> = BTreeMap<Freedom, Hold<'a>>;

/// Nodes that are held along the radius of a cylindrical system, whose axis is a global one.
#[derive(Clone, PartialEq)]
pub struct Hinge {
    pub nodes: Vec<u32>,
    pub axis: usize,
    pub through: Point,
}

/// The supports of a step, along the global axes.
#[derive(Clone, Default)]
pub struct Holding<'a> {
    pub held: Held<'a>,
    pub hinges: Vec<Hinge>,
}

impl Holding<'_> {
    pub fn is_like(&self, other: &Self) -> bool {
        let alike = |((a, own), (b, other)): ((&Freedom, &Hold), (&Freedom, &Hold))| a == b && own.value == other.value;
        self.hinges == other.hinges
            && self.held.len() == other.held.len()
            && self.held.iter().zip(&other.held).all(alike)
    }
}

/// Decks give about six digits, so a smaller part of a unit vector is none.
const ROUNDING: f64 = 1e-5;

#[derive(Clone, Copy)]
struct Axes {
    directions: [Point; 3],
    /// On the axis of a cylindrical system, the first two could be any.
    is_on_axis: bool,
    /// A point on that axis.
    centre: Option<Point>,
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
                centre: Some(a),
            });
        }
        triad(a, b).map(Self::rectangular)
    }

    fn rectangular(directions: [Point; 3]) -> Self {
        Self {
            directions,
            is_on_axis: false,
            centre: None,
        }
    }

    /// The point and the global axis of a hinge, if only the radius is `held` of the first two.
    fn hinge(&self, held: [bool; 3]) -> Option<(Point, usize)> {
        let axis = (0..3).find(|&axis| self.directions[2][axis].abs() > 1.0 - ROUNDING.powi(2));
        self.centre
            .zip(axis)
            .filter(|_| held[0] && !held[1] && !self.is_on_axis)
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
    /// Of all other nodes.
    global: Axes,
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
        let unclear = |card: &Card| card.error("needs two points that give its axes; check the line after it");
        let points = |card: &Card| {
            let fields = card.rows.first().ok_or_else(|| unclear(card))?.fields();
            Result::Ok([fields.point(0)?, fields.point(3)?].map(|point| deck.plane.turned(point)))
        };
        for (card, scope) in deck.named(&["TRANSFORM"]) {
            if scope > 0 {
                return Err(card.error("is not supported within a part or an instance; move it to the assembly"));
            }
            let (points, is_cylindrical) = (points(card)?, is_cylindrical(card)?);
            for node in deck.nodes.members(&card.needed("NSET")?, scope, &card.place)? {
                if !deck.is_abaqus && couplings.distributed_over(node).is_some() {
                    return Err(card.error("is not supported on the reference node of a distributing coupling; give its loads along the global axes"));
                }
                let axes = Axes::new(points, is_cylindrical, deck.points[node as usize]);
                of_node.insert(node, axes.ok_or_else(|| unclear(card))?);
            }
        }
        for (node, card) in couplings
            .all
            .iter()
            .filter_map(|own| own.reference.zip(own.orientation))
        {
            of_node.insert(
                node,
                Axes::new(points(card)?, false, [0.0; 3]).ok_or_else(|| unclear(card))?,
            );
        }
        let global = Axes::rectangular([0, 1, 2].map(|axis| deck.plane.turned(along(axis, 1.0))));
        Ok(Self {
            couplings,
            of_node,
            global,
        })
    }

    fn at(&self, node: u32) -> &Axes {
        self.of_node.get(&node).unwrap_or(&self.global)
    }

    /// That of one of a node's own axes.
    pub fn direction(&self, (node, axis): Freedom) -> Point {
        self.at(node).directions[axis]
    }

    /// The same forces and moments along the global axes.
    pub fn forces<'b>(&self, local: &BTreeMap<Freedom, Load<'b>>) -> Result<BTreeMap<Freedom, Load<'b>>> {
        let mut global = BTreeMap::new();
        for (&(node, freedom), &load) in local.iter().filter(|own| own.1.value != 0.0) {
            let axes = self.at(node);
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
    pub fn holding<'b>(&self, local: &Held<'b>, warnings: &mut Vec<Warning>) -> Result<Holding<'b>> {
        let (mut all, mut radial) = (Holding::default(), BTreeMap::<_, Vec<_>>::new());
        for (&(node, freedom), hold) in local {
            let (first, is_reference) = (freedom / 3 * 3, self.couplings.of_node.contains_key(&node));
            let own = [0, 1, 2].map(|n| local.get(&(node, first + n)));
            // Only a reference node can turn.
            if first > 0 && !is_reference || own[..freedom - first].iter().any(Option::is_some) {
                continue;
            }
            match self
                .at(node)
                .hinge(own.map(|own| own.is_some()))
                .filter(|_| hold.value == 0.0 && !is_reference)
            {
                Some((through, axis)) => radial
                    .entry((through.map(f64::to_bits), axis))
                    .or_default()
                    .push((node, own, hold.place)),
                None => self.hold((node, first), own, &mut all.held)?,
            }
        }
        for ((through, axis), mut nodes) in radial {
            let is_inclined = |own: &(u32, _, _)| self.at(own.0).spanned([true, false, false]).is_none();
            if nodes.iter().any(is_inclined) {
                Recast::RadialSupport.warn(nodes[0].2, warnings);
                nodes.iter_mut().for_each(|own| own.1[0] = None);
                all.hinges.push(Hinge {
                    nodes: nodes.iter().map(|own| own.0).collect(),
                    axis,
                    through: through.map(f64::from_bits),
                });
            }
            (nodes.into_iter()).try_for_each(|(node, own, _)| self.hold((node, 0), own, &mut all.held))?;
        }
        Ok(all)
    }

    /// Adds a node's `own` holds of its three translations or rotations, from the freedom `first` on.
    fn hold<'b>(&self, (node, first): Freedom, own: [Option<&Hold<'b>>; 3], to: &mut Held<'b>) -> Result<()> {
        let (axes, Some(&&Hold { place, .. })) = (self.at(node), own.iter().flatten().last()) else {
            return Ok(());
        };
        let spanned = axes.spanned(own.map(|own| own.is_some()));
        require!(
            spanned.is_some(),
            place,
            "*BOUNDARY is not supported along a direction that a *TRANSFORM inclines to the global axes; hold these nodes in all directions, or turn the model"
        );
        let moved = (0..3).fold([0.0; 3], |sum, n| {
            add(sum, scale(axes.directions[n], own[n].map_or(0.0, |own| own.value)))
        });
        for axis in (0..3).filter(|&axis| spanned.is_some_and(|spanned| spanned[axis])) {
            let value = if moved[axis].abs() > 1e-12 * norm(moved) {
                moved[axis]
            } else {
                0.0
            };
            to.insert((node, first + axis), Hold { value, place });
        }
        Ok(())
    }
}
