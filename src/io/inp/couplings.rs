//! Reference nodes, through which a deck loads or holds a whole surface.

use super::body::Body;
use super::cards::Card;
use super::deck::Surface;
use super::instances::Scoped;
use super::piece::Piece;
use crate::error::Result;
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
    pub is_rigid: bool,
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

impl<'a> Coupling<'a> {
    fn of_nodes(body: &Body, card: &'a Card, reference: Option<u32>, mut nodes: Vec<u32>) -> Result<Self> {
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
            is_rigid: true,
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
    fn of_surface(body: &Body, (card, scope): Scoped<'a>, kind: Option<&Card>) -> Result<Self> {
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
        let mut freedoms = if kind.rows.is_empty() { 0b111111 } else { 0 };
        for fields in kind.rows.iter().map(|row| row.fields()) {
            let (first, last) = (fields.whole(0)?, fields.whole(fields.all.len().clamp(1, 2) - 1)?);
            freedoms |= (1..=6)
                .filter(|freedom| (first..=last).contains(freedom))
                .map(|freedom| 1u8 << (freedom - 1))
                .sum::<u8>();
        }
        let is_rigid = kind.keyword == "KINEMATIC";
        let translations = (1 << body.dim) - 1;
        if is_rigid && freedoms & translations != translations {
            return Err(kind.error("is not supported along only some axes; couple 1 to 3"));
        }
        // A distributing coupling always passes on its forces, and a rigid one its moments.
        Ok(Self {
            freedoms: if is_rigid { 0b111111 } else { freedoms | 0b111 },
            is_rigid,
            ..coupling
        })
    }

    fn weighted(body: &Body, (card, scope): Scoped<'a>) -> Result<Self> {
        let (deck, mut weights) = (body.deck, Vec::new());
        let elements = deck.elements.members(&card.needed("ELSET")?, scope, &card.place)?;
        let reference = elements
            .first()
            .and_then(|&element| deck.listed[element as usize].first_node);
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
            is_rigid: false,
            weights,
            ..coupling
        })
    }
}

impl<'a> Couplings<'a> {
    /// The nodes of the surface, if this is the reference node of `*COUPLING` with `*DISTRIBUTING`.
    pub fn distributed_over(&self, node: u32) -> Option<&[u32]> {
        let coupling = &self.all[self.of_node.get(&node)?.0];
        (!coupling.is_rigid && coupling.weights.is_empty()).then_some(&coupling.nodes)
    }

    pub fn read(body: &Body<'a>) -> Result<Self> {
        let (cards, mut couplings) = (&body.deck.cards, Self::default());
        for (number, &(card, scope)) in cards.iter().enumerate() {
            let coupling = match &card.keyword[..] {
                "RIGIDBODY" => Coupling::rigid_body(body, (card, scope))?,
                "COUPLING" => Coupling::of_surface(body, (card, scope), cards.get(number + 1).map(|next| next.0))?,
                "DISTRIBUTINGCOUPLING" => Coupling::weighted(body, (card, scope))?,
                _ => continue,
            };
            for (node, first) in [(coupling.reference, 0), (one_node(body, (card, scope), "ROTNODE")?, 3)] {
                let Some(node) = node else { continue };
                let is_apart =
                    !body.has_node(node) || coupling.is_rigid && first == 0 && coupling.nodes.contains(&node);
                if !is_apart || couplings.of_node.insert(node, (couplings.all.len(), first)).is_some() {
                    return Err(card.error("is not supported with a reference node that belongs to the part or to another coupling; give it a node of its own"));
                }
            }
            couplings.all.push(coupling);
        }
        Ok(couplings)
    }
}
