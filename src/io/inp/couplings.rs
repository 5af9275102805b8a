//! Reference nodes, through which a deck loads or holds a whole surface.

use super::body::Body;
use super::cards::{Card, Fields, Place};
use super::deck::Surface;
use super::instances::Scoped;
use super::piece::{self, Piece};
use crate::error::{Result, require};
use crate::linalg::vector::Point;
use std::collections::BTreeMap;

pub struct Coupling<'a> {
    pub card: &'a Card,
    /// None stands for the origin.
    pub reference: Option<u32>,
    /// The nodes of the part that it acts on, ascending, and the faces that those make.
    pub nodes: Vec<u32>,
    pub pieces: Vec<Piece>,
    /// A bit for each of the reference node's six freedoms that is passed on.
    pub freedoms: u8,
    /// A bit for each axis along which its nodes follow the reference node. None do in a distributing one.
    pub rigid_axes: u8,
    /// Whether it moves without turning, as equations make it.
    pub is_guided: bool,
    /// The `*ORIENTATION` of the forces on its reference node.
    pub orientation: Option<&'a Card>,
    /// Of `*DISTRIBUTING COUPLING`, which shares a load by these.
    pub weights: Vec<(u32, f64)>,
}

#[derive(Default)]
pub struct Couplings<'a> {
    pub all: Vec<Coupling<'a>>,
    /// For each reference node its coupling, and 3 if its translations stand for rotations, or else 0.
    pub of_node: BTreeMap<u32, (usize, usize)>,
}

fn one_node(body: &Body, (card, scope): Scoped, parameter: &str) -> Result<Option<u32>> {
    let Some(field) = card.written(parameter) else {
        return Ok(None);
    };
    match body.deck.nodes.members(field, scope, &card.place)?[..] {
        [node] => Ok(Some(node)),
        _ => Err(card.error(format!("needs one node as its {parameter}; give that node's number"))),
    }
}

/// A bit for each of the problem's freedoms in a range of the deck's, which starts at the field `first`.
fn freedoms(body: &Body, fields: &Fields, first: usize) -> Result<u8> {
    if fields.all.len() <= first {
        return Ok(0b111111);
    }
    let range = fields.whole(first)?..=fields.whole(fields.all.len().min(first + 2) - 1)?;
    let named = (0..6).filter(|&freedom| range.contains(&(freedom as u64 + 1)));
    Ok(named.map(|freedom| 1u8 << body.deck.plane.freedom(freedom)).sum())
}

fn orientation<'a>(body: &Body<'a>, card: &Card) -> Result<&'a Card> {
    let (name, all) = (card.value("ORIENTATION"), body.deck.named(&["ORIENTATION"]));
    let found = all
        .into_iter()
        .rfind(|own| own.0.value("NAME") == name)
        .map(|own| own.0);
    let is_plain = |own: &&Card| {
        own.rows.len() == 1
            && own.value("DEFINITION").is_none()
            && own.value("SYSTEM").is_none_or(|kind| kind.starts_with('R'))
    };
    found
        .filter(|own| is_plain(own) && !body.deck.is_abaqus)
        .ok_or_else(|| {
            card.error(
                "is not supported with this ORIENTATION; give its loads along the global axes, and couple all freedoms",
            )
        })
}

impl<'a> Coupling<'a> {
    pub fn of_nodes(body: &Body, card: &'a Card, reference: Option<u32>, mut nodes: Vec<u32>) -> Result<Self> {
        nodes.sort_unstable();
        nodes.dedup();
        nodes.retain(|&node| body.has_node(node));
        if nodes.is_empty() {
            return Err(card.error("acts on no node of the part; check its set"));
        }
        let counts = |piece: &Piece| {
            piece.nodes().all(|node| nodes.binary_search(&node).is_ok())
                && (piece.dimension() < 2 || body.is_on_boundary(piece))
        };
        Ok(Self {
            card,
            reference,
            pieces: body.cover(&nodes, &body.around(&nodes), counts),
            nodes,
            freedoms: 0b111111,
            rigid_axes: (1 << body.dim) - 1,
            is_guided: false,
            orientation: None,
            weights: Vec::new(),
        })
    }

    fn rigid_body(body: &Body, (card, scope): Scoped<'a>) -> Result<Self> {
        let (deck, mut nodes) = (body.deck, Vec::new());
        for set in ["NSET", "TIENSET", "PINNSET"]
            .into_iter()
            .filter_map(|parameter| card.written(parameter))
        {
            nodes.extend(deck.nodes.members(set, scope, &card.place)?);
        }
        if let Some(set) = card.written("ELSET") {
            nodes.extend(deck.nodes_of(&deck.elements.members(set, scope, &card.place)?));
        }
        Self::of_nodes(body, card, one_node(body, (card, scope), "REFNODE")?, nodes)
    }

    /// `*COUPLING`, with the card after it.
    fn of_surface(body: &Body<'a>, (card, scope): Scoped<'a>, kind: Option<&Card>) -> Result<Self> {
        let kind = kind.filter(|kind| matches!(&kind.keyword[..], "KINEMATIC" | "DISTRIBUTING"));
        let kind = kind.ok_or_else(|| card.error("needs *KINEMATIC or *DISTRIBUTING after it; add one"))?;
        card.needed("REFNODE")?;
        let reference = one_node(body, (card, scope), "REFNODE")?;
        let coupling = match body.deck.surface(&card.needed("SURFACE")?, scope, &card.place)? {
            Surface::Nodes(nodes) => Self::of_nodes(body, card, reference, nodes.clone())?,
            Surface::Sides(sides, place) => {
                let pieces: Vec<Piece> = sides
                    .iter()
                    .map(|&side| body.deck.side(side, place))
                    .collect::<Result<_>>()?;
                let coupling = Self::of_nodes(body, card, reference, pieces.iter().flat_map(Piece::nodes).collect())?;
                Self { pieces, ..coupling }
            }
        };
        let mut named = if kind.rows.is_empty() { 0b111111 } else { 0 };
        for row in &kind.rows {
            named |= freedoms(body, &row.fields(), 0)?;
        }
        let is_oriented = card.written("ORIENTATION").is_some();
        if kind.keyword == "KINEMATIC" {
            if is_oriented && named & 0b111 != 0b111 {
                return Err(card.error("is not supported with an ORIENTATION and only some of its axes; couple 1 to 3"));
            }
            return coupling.along(named);
        }
        let is_idle = body.deck.is_abaqus && named >> 3 == 0b111;
        // It always passes on its forces.
        Ok(Self {
            freedoms: named | 0b111,
            rigid_axes: 0,
            orientation: (is_oriented && !is_idle).then(|| orientation(body, card)).transpose()?,
            ..coupling
        })
    }

    /// Rigid along only some `axes`. It passes on the forces along those, and all moments.
    pub fn along(self, axes: u8) -> Result<Self> {
        let rigid_axes = self.rigid_axes & axes;
        if rigid_axes == 0 {
            return Err(self
                .card
                .error("couples no displacement of the part; couple some of the freedoms 1 to 3"));
        }
        Ok(Self {
            rigid_axes,
            freedoms: rigid_axes | 0b111000,
            ..self
        })
    }

    fn kinematic(body: &Body, (card, scope): Scoped<'a>) -> Result<Self> {
        let mut axes = BTreeMap::new();
        for fields in card.rows.iter().map(|row| row.fields()) {
            let own = body.deck.nodes.members(fields.text(0), scope, fields.place)?;
            let named = freedoms(body, &fields, 1)? & 0b111;
            for node in own.into_iter().filter(|_| named != 0) {
                *axes.entry(node).or_insert(0) |= named;
            }
        }
        let (nodes, mut axes) = (axes.keys().copied().collect(), axes.into_values());
        let first = axes.next().unwrap_or(0);
        if axes.any(|own| own != first) {
            return Err(
                card.error("is not supported with other freedoms at some nodes than at others; couple all alike")
            );
        }
        card.needed("REFNODE")?;
        Self::of_nodes(body, card, one_node(body, (card, scope), "REFNODE")?, nodes)?.along(first)
    }

    pub fn is_rigid(&self, dim: usize) -> bool {
        self.rigid_axes == (1 << dim) - 1
    }

    /// Where its forces act and its freedoms are held.
    pub fn point(&self, body: &Body) -> Point {
        match self.reference {
            _ if self.is_guided => piece::measure(&piece::patch(&self.pieces, &body.points)).1,
            Some(node) => body.points[node as usize],
            None => [0.0; 3],
        }
    }

    fn weighted(body: &Body, (card, scope): Scoped<'a>) -> Result<Self> {
        let (deck, mut weights) = (body.deck, Vec::new());
        let elements = deck.elements.members(&card.needed("ELSET")?, scope, &card.place)?;
        let reference = elements
            .first()
            .and_then(|&element| deck.listed[element as usize].first_nodes[0]);
        for fields in card.rows.iter().map(|row| row.fields()) {
            let weight = fields.real(1)?;
            weights.extend(
                deck.nodes
                    .members(fields.text(0), scope, fields.place)?
                    .into_iter()
                    .map(|node| (node, weight)),
            );
        }
        let total: f64 = weights.iter().map(|own| own.1).sum();
        if reference.is_none() || total < 1e-30 || weights.iter().any(|own| !body.has_node(own.0)) {
            return Err(
                card.error("needs one DCOUP3D element, and nodes of the part with positive weights; check them")
            );
        }
        weights.iter_mut().for_each(|own| own.1 /= total);
        let coupling = Self::of_nodes(body, card, reference, weights.iter().map(|own| own.0).collect())?;
        Ok(Self {
            freedoms: if deck.is_abaqus { 0b111111 } else { 0b111 },
            rigid_axes: 0,
            weights,
            ..coupling
        })
    }
}

impl<'a> Couplings<'a> {
    /// The nodes of the surface, if this is the reference node of `*COUPLING` with `*DISTRIBUTING`.
    pub fn distributed_over(&self, node: u32) -> Option<&[u32]> {
        let coupling = &self.all[self.of_node.get(&node)?.0];
        (coupling.rigid_axes == 0 && coupling.weights.is_empty()).then_some(&coupling.nodes)
    }

    /// Refuses a force on a freedom of a reference node that does not reach the part.
    pub fn check_passed(
        &self,
        body: &Body,
        (node, freedom): (u32, usize),
        (value, place): (f64, &Place),
    ) -> Result<()> {
        let Some(&(number, first)) = self.of_node.get(&node).filter(|_| value != 0.0) else {
            return Ok(());
        };
        let (coupling, freedom) = (&self.all[number], first + body.deck.plane.freedom(freedom));
        require!(
            freedom < 6 && (coupling.freedoms >> freedom & 1 == 1 || body.dim == 2 && freedom == 2),
            place,
            "*CLOAD acts on a freedom that its {} does not pass on; couple it, or remove the load",
            coupling.card.title
        );
        Ok(())
    }

    pub fn read(body: &Body<'a>) -> Result<Self> {
        let (cards, mut couplings) = (&body.deck.cards, Self::default());
        for (number, &(card, scope)) in cards.iter().enumerate() {
            let coupling = match &card.keyword[..] {
                "RIGIDBODY" => Coupling::rigid_body(body, (card, scope))?,
                "COUPLING" => Coupling::of_surface(body, (card, scope), cards.get(number + 1).map(|next| next.0))?,
                "DISTRIBUTINGCOUPLING" => Coupling::weighted(body, (card, scope))?,
                "KINEMATICCOUPLING" => Coupling::kinematic(body, (card, scope))?,
                _ => continue,
            };
            couplings.add(body, coupling, one_node(body, (card, scope), "ROTNODE")?)?;
        }
        Ok(couplings)
    }

    /// The translations of its `rotation` node stand for its rotations.
    pub fn add(&mut self, body: &Body, coupling: Coupling<'a>, rotation: Option<u32>) -> Result<()> {
        for (node, first) in [(coupling.reference, 0), (rotation, 3)] {
            let Some(node) = node else { continue };
            let is_apart =
                !body.has_node(node) || coupling.is_rigid(body.dim) && first == 0 && coupling.nodes.contains(&node);
            if !is_apart || self.of_node.insert(node, (self.all.len(), first)).is_some() {
                return Err(coupling.card.error("is not supported with a reference node that belongs to the part or to another coupling; give it a node of its own"));
            }
        }
        self.all.push(coupling);
        Ok(())
    }
}
