//! The mesh that a deck's part is made of: its boundary, and what a set of its nodes covers.

use super::deck::Deck;
use super::element::Element;
use super::material::Section;
use super::piece::{self, Piece};
use super::sheet::SheetPlane;
use crate::error::{Result, require};
use crate::geometry::patch::Patch;
use crate::linalg::disjoint::DisjointSets;
use crate::linalg::vector::Point;
use std::collections::{BTreeMap, HashSet};

pub struct Body<'a> {
    pub deck: &'a Deck<'a>,
    pub section: &'a Section<'a>,
    pub dim: usize,
    /// The deck's, which in 2D are moved to z = 0.
    pub points: Vec<Point>,
    pub boundary: Vec<Piece>,
    boundary_keys: HashSet<[u32; 4]>,
    /// Each node with each of its elements, ascending.
    incidences: Vec<[u32; 2]>,
}

impl<'a> Body<'a> {
    pub fn new(deck: &'a Deck, section: &'a Section, name: &str) -> Result<Self> {
        let of_element = |&number: &u32| {
            deck.element(number)
                .into_iter()
                .flat_map(move |element| element.nodes.iter().map(move |&node| [node, number]))
        };
        let mut incidences: Vec<[u32; 2]> = section.elements.iter().flat_map(of_element).collect();
        incidences.sort_unstable();
        let (dim, mut points) = (section.dim(), deck.points.clone());
        if dim == 2 {
            require!(
                SheetPlane::of(incidences.iter().map(|own| points[own[0] as usize])) == Some(SheetPlane::Xy),
                name,
                "shell and plane elements are not supported unless they all lie in one coordinate plane; mesh the part with solid elements"
            );
            points.iter_mut().for_each(|point| point[2] = 0.0);
        }
        let mut body = Self {
            deck,
            section,
            dim,
            points,
            boundary: Vec::new(),
            boundary_keys: HashSet::new(),
            incidences,
        };
        body.boundary = body.boundary_of(&section.elements);
        body.boundary_keys = body.boundary.iter().map(Piece::key).collect();
        require!(
            !body.boundary.is_empty(),
            name,
            "the elements enclose nothing; check for elements that are listed twice"
        );
        Ok(body)
    }

    fn elements(&self, numbers: &[u32]) -> impl Iterator<Item = &'a Element> {
        numbers.iter().filter_map(|&number| self.deck.element(number))
    }

    pub fn has_element(&self, element: u32) -> bool {
        self.section.elements.binary_search(&element).is_ok()
    }

    pub fn has_node(&self, node: u32) -> bool {
        self.incidences.binary_search_by_key(&node, |own| own[0]).is_ok()
    }

    /// The sides that only one of some elements has.
    pub fn boundary_of(&self, elements: &[u32]) -> Vec<Piece> {
        let mut sides = Vec::new();
        for (&number, element) in elements.iter().zip(self.elements(elements)) {
            let whole = element
                .sides()
                .enumerate()
                .filter(|side| side.1.dimension() + 1 == self.dim);
            sides.extend(whole.map(|(place, side)| (side.key(), number, place)));
        }
        sides.sort_unstable();
        let single = sides.chunk_by(|a, b| a.0 == b.0).filter(|alike| alike.len() == 1);
        single
            .filter_map(|alike| self.deck.element(alike[0].1)?.side(alike[0].2))
            .collect()
    }

    /// The triangles of a mesh region that holds these elements: their surface, or in 2D their area.
    pub fn region(&self, elements: &[u32]) -> Patch {
        let faces = if self.dim == 3 {
            self.boundary_of(elements)
        } else {
            self.elements(elements).map(Element::face).collect()
        };
        piece::patch(&faces, &self.points)
    }

    /// What the sides of a closed boundary enclose, times the thickness in 2D.
    pub fn volume(&self, boundary: &[Piece]) -> f64 {
        let (patch, mut volume) = (piece::patch(boundary, &self.points), 0.0);
        let origin = patch.corners().next().unwrap_or_default();
        patch.sample(self.dim - 1, f64::INFINITY, &mut |sample| {
            volume += (sample.at[0] - origin[0]) * sample.normal[0]
        });
        volume * self.section.thickness
    }

    /// The sets of elements that share no node, and no pair of `tied` nodes.
    pub fn parts(&self, tied: &[[u32; 2]]) -> usize {
        let mut sets = DisjointSets::new(self.deck.listed.len());
        for pair in tied {
            self.around(pair)
                .windows(2)
                .for_each(|pair| sets.join(pair[0], pair[1]));
        }

        self.incidences
            .windows(2)
            .filter(|pair| pair[0][0] == pair[1][0])
            .for_each(|pair| sets.join(pair[0][1], pair[1][1]));
        self.section
            .elements
            .iter()
            .filter(|&&element| sets.find(element) == element)
            .count()
    }

    /// The elements that have any of some nodes, ascending.
    pub fn around(&self, nodes: &[u32]) -> Vec<u32> {
        let of_node = |&node: &u32| {
            self.incidences[self.incidences.partition_point(|own| own[0] < node)..]
                .iter()
                .take_while(move |own| own[0] == node)
        };
        let mut elements: Vec<u32> = nodes.iter().flat_map(of_node).map(|own| own[1]).collect();
        elements.sort_unstable();
        elements.dedup();
        elements
    }

    pub fn is_on_boundary(&self, piece: &Piece) -> bool {
        self.boundary_keys.contains(&piece.key())
    }

    /// The faces of these `elements` that `counts`; for the `nodes` that those leave, such edges; and then single nodes.
    pub fn cover(&self, nodes: &[u32], elements: &[u32], counts: impl Fn(&Piece) -> bool) -> Vec<Piece> {
        let (mut left, mut pieces): (HashSet<u32>, _) = (nodes.iter().copied().collect(), Vec::new());
        for dimension in (1..self.dim).rev() {
            let mut found = BTreeMap::new();
            for element in self.elements(elements) {
                let own: Vec<Piece> = if dimension == 2 {
                    element.sides().collect()
                } else {
                    element.edges().collect()
                };
                let is_new = |piece: &Piece| {
                    piece.dimension() == dimension && piece.nodes().any(|node| left.contains(&node)) && counts(piece)
                };
                found.extend(own.into_iter().filter(is_new).map(|piece| (piece.key(), piece)));
            }
            found.values().flat_map(Piece::nodes).for_each(|node| {
                left.remove(&node);
            });
            pieces.extend(found.into_values());
        }
        pieces.extend(
            nodes
                .iter()
                .filter(|node| left.contains(node))
                .map(|&node| Piece::node(node)),
        );
        pieces
    }
}
