//! From a deck's held nodes to regions, which hold whatever lies between those nodes too.

use super::body::Body;
use super::couplings::Couplings;
use super::local_axes::Held;
use super::piece::{self, Piece};
use crate::error::{Error, Result};
use crate::geometry::patch::Patch;

/// Held elements of less than so many cells' volume are slivers along a held surface.
const LEAST_CELLS: f64 = 8.0;

pub struct Support {
    pub axes: Vec<usize>,
    pub patch: Patch,
    /// The surface of the elements that are held as a whole, if there are enough of them.
    pub volume: Option<Patch>,
}

/// The held nodes along each axis, ascending, and whether each coupling is held.
pub fn held_nodes(body: &Body, couplings: &Couplings, held: &Held) -> Result<(Vec<Vec<u32>>, Vec<bool>)> {
    let (mut nodes, mut references) = (vec![Vec::new(); body.dim], vec![(0u8, None); couplings.all.len()]);
    let all = if body.dim == 3 { 0b111111 } else { 0b100011 };
    for (&(node, freedom), &place) in held {
        match couplings.of_node.get(&node) {
            Some(&(coupling, first)) if first + freedom < 6 => {
                references[coupling] = (references[coupling].0 | 1 << (first + freedom) & all, Some(place))
            }
            None if freedom < body.dim && body.has_node(node) => nodes[freedom].push(node),
            _ => {}
        }
    }
    for (coupling, &(freedoms, place)) in couplings.all.iter().zip(&references).filter(|own| own.1.0 != 0) {
        if freedoms != all || !coupling.is_rigid {
            let cause = format!(
                "*BOUNDARY on the reference node of {} is not supported, unless it holds a rigid surface in all its translations and rotations; hold the surface's own nodes instead",
                coupling.card.title
            );
            return Err(Error::input(place.unwrap_or(&coupling.card.place), cause));
        }
        nodes.iter_mut().for_each(|nodes| nodes.extend(&coupling.nodes));
    }
    for nodes in &mut nodes {
        nodes.sort_unstable();
        nodes.dedup();
    }
    Ok((nodes, references.iter().map(|own| own.0 != 0).collect()))
}

/// One for each set of nodes that is held along some axes.
pub fn supports(body: &Body, nodes: &[Vec<u32>], cell_volume: f64) -> Vec<Support> {
    let is_first = |&axis: &usize| !nodes[axis].is_empty() && !nodes[..axis].contains(&nodes[axis]);
    let support = |axis: usize| {
        let own = &nodes[axis];
        let is_held = |node: u32| own.binary_search(&node).is_ok();
        let (whole, others): (Vec<u32>, Vec<u32>) = body
            .around(own)
            .into_iter()
            .partition(|&element| body.deck.nodes_of(&[element]).into_iter().all(is_held));
        let (boundary, inside) = (body.boundary_of(&whole), body.deck.nodes_of(&whole));
        let left: Vec<u32> = own
            .iter()
            .copied()
            .filter(|node| inside.binary_search(node).is_err())
            .collect();
        // A face between two held elements' corners is held too, though it has no node left.
        let sides = others
            .iter()
            .filter_map(|&element| body.deck.element(element))
            .flat_map(|element| element.sides());
        let mut pieces: Vec<Piece> = sides
            .filter(|side| side.nodes().all(|node| inside.binary_search(&node).is_ok()) && body.is_on_boundary(side))
            .collect();
        pieces.extend(body.cover(&left, &others, |piece| piece.nodes().all(is_held)));
        Support {
            axes: (axis..body.dim).filter(|&other| nodes[other] == *own).collect(),
            volume: (body.volume(&boundary) > LEAST_CELLS * cell_volume).then(|| body.region(&whole)),
            patch: piece::patch(pieces.iter().chain(&boundary), &body.points),
        }
    };
    (0..body.dim).filter(is_first).map(support).collect()
}
