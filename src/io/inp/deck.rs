//! A deck's nodes, elements, sets and surfaces.

use super::cards::{Card, Place, excerpt, normal};
use super::element::{Element, Family, Kind};
use super::instances::{self, Instance, Scoped};
use super::keywords;
use super::labels::Labels;
use super::piece::Piece;
use super::sheet::SheetPlane;
use super::systems::NodeSystem;
use crate::error::{Error, Result, require};
use crate::linalg::vector::Point;
use std::collections::HashMap;

/// An element of any type, with the card that defines it.
pub struct Listed<'a> {
    pub card: &'a Card,
    /// None for a type that cannot make a domain.
    pub element: Option<Element>,
    pub first_nodes: [Option<u32>; 2],
}

impl Listed<'_> {
    /// Whether it is a spring, a mass, or marks the reference node of a coupling.
    pub fn is_attached(&self) -> bool {
        let is_known =
            |kind: String| ["DCOUP2D", "DCOUP3D", "SPRING1", "SPRING2", "SPRINGA", "MASS"].contains(&&kind[..]);
        self.element.is_none() && self.card.value("TYPE").is_some_and(is_known)
    }
}

pub enum Surface<'a> {
    Nodes(Vec<u32>),
    /// Each with its element, and the number of its side if it has one.
    Sides(Vec<(u32, Option<usize>)>, &'a Place),
}

pub struct Deck<'a> {
    pub cards: Vec<Scoped<'a>>,
    /// Abaqus differs from CalculiX in a few rules.
    pub is_abaqus: bool,
    /// Directions in the cards are yet to be turned so, but the points have been.
    pub plane: SheetPlane,
    pub points: Vec<Point>,
    pub listed: Vec<Listed<'a>>,
    pub nodes: Labels,
    pub elements: Labels,
    surfaces: HashMap<String, Surface<'a>>,
}

/// The side, counted from 0, that a label such as P3 or S3 names.
pub fn side_number(label: &str, letters: &str) -> Option<usize> {
    normal(label)
        .strip_prefix(letters)?
        .parse::<usize>()
        .ok()?
        .checked_sub(1)
}

impl<'a> Deck<'a> {
    pub fn read(all: &'a [Card]) -> Result<Self> {
        all.iter().try_for_each(keywords::check)?;
        let (cards, instances) = instances::expand(all)?;
        let prefixes = || {
            instances
                .iter()
                .map(|own| {
                    if own.name.is_empty() {
                        String::new()
                    } else {
                        format!("{}.", own.name)
                    }
                })
                .collect()
        };
        let mut deck = Self {
            cards,
            is_abaqus: all
                .iter()
                .any(|card| matches!(&card.keyword[..], "ASSEMBLY" | "PREPRINT")),
            plane: SheetPlane::Xy,
            points: Vec::new(),
            listed: Vec::new(),
            nodes: Labels::new("node", prefixes()),
            elements: Labels::new("element", prefixes()),
            surfaces: HashMap::new(),
        };
        // As in CalculiX, the cards of the model may come in any order.
        deck.read_nodes(&instances)?;
        deck.named(&["ELEMENT"])
            .into_iter()
            .try_for_each(|card| deck.read_elements(card))?;
        deck.orient();
        deck.named(&["ELSET"])
            .into_iter()
            .try_for_each(|(card, scope)| deck.elements.read_set(card, scope))?;
        deck.named(&["NSET"])
            .into_iter()
            .try_for_each(|card| deck.read_node_set(card))?;
        deck.named(&["SURFACE"])
            .into_iter()
            .try_for_each(|card| deck.read_surface(card))?;
        Ok(deck)
    }

    pub fn named(&self, keywords: &[&str]) -> Vec<Scoped<'a>> {
        self.cards
            .iter()
            .copied()
            .filter(|card| keywords.contains(&&card.0.keyword[..]))
            .collect()
    }

    pub fn element(&self, number: u32) -> Option<&Element> {
        self.listed[number as usize].element.as_ref()
    }

    pub fn nodes_of(&self, elements: &[u32]) -> Vec<u32> {
        let mut nodes: Vec<u32> = elements
            .iter()
            .filter_map(|&number| self.element(number))
            .flat_map(|element| element.nodes.iter().copied())
            .collect();
        nodes.sort_unstable();
        nodes.dedup();
        nodes
    }

    fn read_nodes(&mut self, instances: &[Instance]) -> Result<()> {
        let mut systems: Vec<NodeSystem> = instances.iter().map(|_| NodeSystem::default()).collect();
        for (card, scope) in self.named(&["NODE", "SYSTEM"]) {
            if card.keyword == "SYSTEM" {
                systems[scope] = NodeSystem::read(card)?;
                continue;
            }
            let (mut members, is_cylindrical) = (Vec::new(), card.value("SYSTEM").as_deref() == Some("C"));
            for fields in card.rows.iter().map(|row| row.fields()) {
                let point = instances[scope].place(systems[scope].place(fields.point(1)?, is_cylindrical));
                members.push(self.nodes.define((scope, fields.whole(0)?), point, &mut self.points));
            }
            card.value("NSET").inspect(|set| self.nodes.extend(set, scope, members));
        }
        Ok(())
    }

    /// A row goes on in the next until it has all its nodes, or for an unknown type, if it ends in a comma.
    fn read_elements(&mut self, (card, scope): Scoped<'a>) -> Result<()> {
        let (kind, mut members, mut labels) = (Kind::named(&card.needed("TYPE")?), Vec::new(), Vec::new());
        for (number, row) in card.rows.iter().enumerate() {
            let fields = row.fields();
            (0..fields.all.len()).try_for_each(|field| fields.whole(field).map(|label| labels.push(label)))?;
            let is_last = number + 1 == card.rows.len();
            if labels.is_empty() || !is_last && kind.map_or(fields.all.len() >= 16, |kind| labels.len() <= kind.nodes) {
                continue;
            }
            let node = |&label: &u64| self.nodes.number((scope, label), &row.place);
            let element = kind.map(|kind| {
                // CalculiX passes over further nodes on an element's own line.
                let fits =
                    labels.len() == kind.nodes + 1 || labels.len() > kind.nodes && labels.len() == fields.all.len();
                require!(
                    fits,
                    &row.place,
                    "element {} has {} nodes, but its type has {}; check the type",
                    labels[0],
                    labels.len() - 1,
                    kind.nodes
                );
                let nodes = labels[1..=kind.nodes].iter().map(node).collect::<Result<_>>()?;
                Ok(Element {
                    kind,
                    nodes,
                    is_inverted: false,
                })
            });
            let listed = Listed {
                card,
                element: element.transpose()?,
                first_nodes: [1, 2].map(|at| labels.get(at).and_then(|label| node(label).ok())),
            };
            members.push(self.elements.define((scope, labels[0]), listed, &mut self.listed));
            labels.clear();
        }
        card.value("ELSET")
            .inspect(|set| self.elements.extend(set, scope, members));
        Ok(())
    }

    /// Turns a flat sheet into the xy plane, and finds the elements whose nodes run the other way round.
    fn orient(&mut self) {
        let (points, elements) = (&mut self.points, || {
            self.listed.iter().filter_map(|own| own.element.as_ref())
        });
        if elements().all(|element| element.kind.family == Family::Shell) {
            let nodes = elements().flat_map(|element| &element.nodes);
            self.plane = SheetPlane::of(nodes.map(|&node| points[node as usize])).unwrap_or_default();
            points.iter_mut().for_each(|point| *point = self.plane.turned(*point));
        }
        for element in self.listed.iter_mut().filter_map(|own| own.element.as_mut()) {
            element.is_inverted = element.measure(points) < 0.0;
        }
    }

    fn read_node_set(&mut self, (card, scope): Scoped) -> Result<()> {
        if let Some(set) = card.written("ELSET") {
            let nodes = self.nodes_of(&self.elements.members(set, scope, &card.place)?);
            self.nodes.extend(&card.needed("NSET")?, scope, nodes);
        }
        self.nodes.read_set(card, scope)
    }

    fn read_surface(&mut self, (card, scope): Scoped<'a>) -> Result<()> {
        let empty = match card.value("TYPE").as_deref() {
            Some("NODE") => Surface::Nodes(Vec::new()),
            _ => Surface::Sides(Vec::new(), &card.place),
        };
        let surface = self
            .surfaces
            .entry(self.nodes.qualified(&card.needed("NAME")?, scope))
            .or_insert(empty);
        for fields in card.rows.iter().map(|row| row.fields()) {
            match surface {
                Surface::Nodes(nodes) => nodes.extend(self.nodes.members(fields.text(0), scope, fields.place)?),
                Surface::Sides(sides, _) => {
                    let elements = self.elements.members(fields.text(0), scope, fields.place)?;
                    let side = side_number(fields.text(1), "S");
                    sides.extend(elements.into_iter().map(|element| (element, side)));
                }
            }
        }
        Ok(())
    }

    pub fn surface(&self, name: &str, scope: usize, place: &Place) -> Result<&Surface<'a>> {
        let key = normal(name);
        let found = self
            .surfaces
            .get(&self.nodes.qualified(&key, scope))
            .or(self.surfaces.get(&key));
        let found = found.ok_or_else(|| {
            Error::input(
                place,
                format!(
                    "no *SURFACE is named \"{}\"; define it, or check the name",
                    excerpt(name)
                ),
            )
        })?;
        let size = match found {
            Surface::Nodes(nodes) => nodes.len(),
            Surface::Sides(sides, _) => sides.len(),
        };
        self.elements.spend(size as u64, place).map(|()| found)
    }

    pub fn nodes_of_surface(&self, name: &str, scope: usize, place: &Place) -> Result<Vec<u32>> {
        match self.surface(name, scope, place)? {
            Surface::Nodes(nodes) => Ok(nodes.clone()),
            Surface::Sides(sides, place) => {
                let pieces = sides.iter().map(|&side| self.side(side, place));
                Ok(pieces
                    .collect::<Result<Vec<_>>>()?
                    .iter()
                    .flat_map(Piece::nodes)
                    .collect())
            }
        }
    }

    /// One side of an element, as a deck numbers them.
    pub fn side(&self, (element, number): (u32, Option<usize>), place: &Place) -> Result<Piece> {
        let side = self.element(element).zip(number).and_then(|(element, number)| {
            // CalculiX counts a shell's two faces before its edges.
            element.side(if element.kind.family == Family::Shell {
                number.checked_sub(2)?
            } else {
                number
            })
        });
        side.ok_or_else(|| Error::input(place, "this face is not supported: it must be a numbered face of a solid element, or an edge of a plane one; check its label"))
    }
}
