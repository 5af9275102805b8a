//! `*TIE`, and the kinds of `*EQUATION` that a problem can state.
//!
//! An equation of one term is a support. One that gives a node the displacement of the element at its place ties two
//! meshes, as cells do anyway. And those that give the nodes of a face one displacement guide that face.

use super::body::Body;
use super::cards::{Card, Place};
use super::carry_over::Freedom;
use super::couplings::{Coupling, Couplings};
use super::instances::Scoped;
use crate::error::{Error, Result, require};
use crate::linalg::disjoint::DisjointSets;
use crate::linalg::vector::{add, bounds, norm, scale, sub};
use std::collections::BTreeMap;

/// Decks give about six digits.
const ROUNDING: f64 = 1e-4;
const UNKNOWN: &str = "*EQUATION is not supported unless it holds a node, ties two meshes along all axes, or gives a whole face or edge one displacement; use *TIE, *COUPLING or *RIGID BODY";

struct Equation<'a> {
    card: &'a Card,
    place: &'a Place,
    /// Along the deck's axes.
    terms: Vec<(Freedom, f64)>,
}

#[derive(Default)]
pub struct Constraints<'a> {
    /// Pairs of nodes that join pieces of the mesh.
    pub tied: Vec<[u32; 2]>,
    /// Along the deck's axes, in every step.
    pub held: Vec<(Freedom, &'a Place)>,
}

/// A set in a term stands for each of its nodes in turn.
fn equations<'a>(body: &Body, (card, scope): Scoped<'a>) -> Result<Vec<Equation<'a>>> {
    let (mut all, mut rows) = (Vec::new(), card.rows.iter().map(|row| row.fields()));
    while let Some(first) = rows.next() {
        let (count, place, mut terms) = (first.whole(0)?, first.place, Vec::new());
        while (terms.len() as u64) < count {
            let fields = rows
                .next()
                .ok_or_else(|| Error::input(place, "*EQUATION has fewer terms than this; add them"))?;
            for at in (0..fields.all.len()).step_by(3) {
                let (nodes, freedom) = (
                    body.deck.nodes.members(fields.text(at), scope, fields.place)?,
                    fields.whole(at + 1)?,
                );
                require!(
                    (1..=3).contains(&freedom) && !nodes.is_empty(),
                    fields.place,
                    "{UNKNOWN}"
                );
                terms.push((nodes, freedom as usize - 1, fields.real(at + 2)?));
            }
        }
        let copies = terms.first().map_or(0, |first| first.0.len());
        require!(
            terms.iter().all(|term| [1, copies].contains(&term.0.len())),
            place,
            "*EQUATION has sets of different sizes; check them"
        );
        body.deck.nodes.spend((copies * terms.len()) as u64, place)?;
        for copy in 0..copies {
            let terms = terms
                .iter()
                .map(|(nodes, axis, factor)| ((nodes[copy % nodes.len()], *axis), *factor));
            all.push(Equation {
                card,
                place,
                terms: terms.filter(|term| term.1 != 0.0).collect(),
            });
        }
    }
    Ok(all)
}

impl Equation<'_> {
    /// Whether no translation of all its nodes strains it.
    fn is_relative(&self) -> bool {
        let (((_, axis), first), sum) = (self.terms[0], self.terms.iter().map(|term| term.1).sum::<f64>());
        self.terms.iter().all(|term| term.0.1 == axis) && sum.abs() <= ROUNDING * first.abs()
    }

    /// Whether its first node lies where the others, which are those of one element, put it.
    fn interpolates(&self, body: &Body) -> bool {
        let (nodes, point) = (self.terms.iter().map(|term| term.0.0), |node: u32| {
            body.points[node as usize]
        });
        let origin = point(self.terms[0].0.0);
        let miss = self.terms.iter().fold([0.0; 3], |sum, term| {
            add(sum, scale(sub(point(term.0.0), origin), term.1))
        });
        let has_all = |&element: &u32| {
            let own = body.deck.nodes_of(&[element]);
            let [low, high] = bounds(own.iter().map(|&node| point(node)));
            nodes.clone().skip(1).all(|node| own.contains(&node))
                && norm(miss) <= 10.0 * ROUNDING * norm(sub(high, low)) * self.terms[0].1.abs()
        };
        body.has_node(self.terms[0].0.0) && body.around(&[self.terms[1].0.0]).iter().any(has_all)
    }
}

/// Makes a coupling of each set of nodes that `equal` displacements join. One node of it may lie outside the part.
fn guide<'a>(body: &Body, equal: &[Equation<'a>], couplings: &mut Couplings<'a>) -> Result<()> {
    let number = |(node, axis): Freedom| 3 * node + axis as u32;
    let (mut sets, mut members) = (DisjointSets::new(3 * body.points.len()), BTreeMap::new());
    equal
        .iter()
        .for_each(|own| sets.join(number(own.terms[0].0), number(own.terms[1].0)));
    for own in equal {
        let set = members
            .entry(sets.find(number(own.terms[0].0)))
            .or_insert((own, Vec::new()));
        set.1.extend(own.terms.iter().map(|term| term.0.0));
    }
    let mut faces = BTreeMap::new();
    for (first, mut nodes) in members.into_values() {
        nodes.sort_unstable();
        nodes.dedup();
        faces.entry(nodes).or_insert((first, 0)).1 |= 1 << body.deck.plane.freedom(first.terms[0].0.1);
    }
    for (nodes, (first, axes)) in faces {
        let (own, others): (Vec<u32>, Vec<u32>) = nodes.into_iter().partition(|&node| body.has_node(node));
        require!(others.len() < 2 && !own.is_empty(), first.place, "{UNKNOWN}");
        let coupling = Coupling::of_nodes(body, first.card, others.first().copied(), own)?.along(axes)?;
        require!(
            coupling.pieces.iter().all(|piece| piece.dimension() > 0),
            first.place,
            "{UNKNOWN}"
        );
        couplings.add(
            body,
            Coupling {
                is_guided: true,
                freedoms: coupling.rigid_axes,
                ..coupling
            },
            None,
        )?;
    }
    Ok(())
}

impl<'a> Constraints<'a> {
    pub fn read(body: &Body<'a>, couplings: &mut Couplings<'a>) -> Result<Self> {
        let (deck, mut all, mut equal) = (body.deck, Self::default(), Vec::new());
        let (mut local, mut axes) = (vec![false; deck.points.len()], BTreeMap::<u32, (u8, &Place)>::new());
        for (card, scope) in deck.named(&["TRANSFORM"]) {
            (deck.nodes.members(&card.needed("NSET")?, scope, &card.place)?.iter())
                .for_each(|&node| local[node as usize] = true);
        }
        for card in deck.named(&["EQUATION"]) {
            for own in equations(body, card)?.into_iter().filter(|own| !own.terms.is_empty()) {
                let (node, axis) = own.terms[0].0;
                if own.terms.len() == 1 {
                    all.held.push(((node, axis), own.place));
                    continue;
                }
                require!(
                    own.is_relative() && !own.terms.iter().any(|term| local[term.0.0 as usize]),
                    own.place,
                    "{UNKNOWN}"
                );
                if own.interpolates(body) {
                    axes.entry(node).or_insert((0, own.place)).0 |= 1 << deck.plane.freedom(axis);
                    all.tied.push([node, own.terms[1].0.0]);
                } else {
                    require!(own.terms.len() == 2, own.place, "{UNKNOWN}");
                    equal.push(own);
                }
            }
        }
        for (axes, place) in axes.into_values() {
            require!(axes.trailing_ones() as usize >= body.dim, place, "{UNKNOWN}");
        }
        guide(body, &equal, couplings)?;
        all.read_ties(body).map(|()| all)
    }

    fn read_ties(&mut self, body: &Body) -> Result<()> {
        for (card, scope) in body.deck.named(&["TIE"]) {
            for fields in card.rows.iter().map(|row| row.fields()) {
                let nodes = |field| body.deck.nodes_of_surface(fields.text(field), scope, fields.place);
                let both = [nodes(0)?, nodes(1)?].concat();
                self.tied.extend(both.windows(2).map(|pair| [pair[0], pair[1]]));
            }
        }
        Ok(())
    }
}
