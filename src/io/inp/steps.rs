//! The supports and loads that act in each step of a deck.
//!
//! Within a step, loads on one place add up. They replace those of earlier steps on that place, and the others carry
//! over unless the step's first card of their kind has `OP=NEW`.

use super::body::Body;
use super::cards::{Card, Fields, Place, excerpt, normal};
use super::deck::{Surface, side_number};
use super::element::Family;
use crate::error::{Error, Result, require};
use crate::linalg::vector::{Point, add, norm, scale, sub, unit};
use crate::warning::Warning;
use std::collections::{BTreeMap, BTreeSet};

/// A node, and one of its six freedoms, counted from 0.
pub type Freedom = (u32, usize);
pub type Held<'a> = BTreeMap<Freedom, &'a Place>;

#[derive(Clone, Copy)]
pub struct Load<'a> {
    pub value: f64,
    pub place: &'a Place,
    card: &'a Card,
    step: usize,
}

pub struct DeckStep<'a> {
    pub name: String,
    pub forces: BTreeMap<Freedom, Load<'a>>,
    /// By the element and its side.
    pub pressures: BTreeMap<(u32, usize), Load<'a>>,
}

/// What all steps have in common, and each one's own loads.
pub struct History<'a> {
    pub held: Held<'a>,
    pub gravity: Point,
    pub steps: Vec<DeckStep<'a>>,
}

struct Reader<'a, 'b> {
    body: &'a Body<'a>,
    history: History<'a>,
    /// As they stand.
    held: Held<'a>,
    forces: BTreeMap<Freedom, Load<'a>>,
    pressures: BTreeMap<(u32, usize), Load<'a>>,
    /// By the field that names the elements, and the bits of the direction.
    gravity: BTreeMap<(String, [u64; 3]), Load<'a>>,
    /// The open step, and the kinds of card that it has had.
    open: Option<(&'a Card, BTreeSet<&'a str>)>,
    warnings: &'b mut Vec<Warning>,
}

fn apply<'a, K: Ord>(loads: &mut BTreeMap<K, Load<'a>>, key: K, load: Load<'a>) {
    let earlier = loads
        .get(&key)
        .filter(|earlier| earlier.step == load.step)
        .map_or(0.0, |earlier| earlier.value);
    loads.insert(
        key,
        Load {
            value: earlier + load.value,
            ..load
        },
    );
}

/// The freedoms that one of Abaqus's words holds.
fn named_freedoms(word: &str) -> Option<&'static [usize]> {
    Some(match word {
        "ENCASTRE" => &[0, 1, 2, 3, 4, 5],
        "PINNED" => &[0, 1, 2],
        "XSYMM" => &[0, 4, 5],
        "YSYMM" => &[1, 3, 5],
        "ZSYMM" => &[2, 3, 4],
        "XASYMM" => &[1, 2, 3],
        "YASYMM" => &[0, 2, 4],
        "ZASYMM" => &[0, 1, 5],
        _ => return None,
    })
}

pub fn read<'a>(body: &'a Body<'a>, name: &str, warnings: &mut Vec<Warning>) -> Result<History<'a>> {
    let history = History {
        held: Held::new(),
        gravity: [0.0; 3],
        steps: Vec::new(),
    };
    let mut reader = Reader {
        body,
        history,
        held: Held::new(),
        forces: BTreeMap::new(),
        pressures: BTreeMap::new(),
        gravity: BTreeMap::new(),
        open: None,
        warnings,
    };
    for &(card, scope) in &body.deck.cards {
        match &card.keyword[..] {
            "STEP" if reader.open.is_none() => reader.open = Some((card, BTreeSet::new())),
            "STEP" => return Err(card.error("begins before the last step has ended; add *END STEP")),
            "ENDSTEP" => reader.end_step(card)?,
            "STATIC" | "BOUNDARY" | "CLOAD" | "DLOAD" | "DSLOAD" => reader.card(card, scope)?,
            _ => {}
        }
    }
    if let Some((step, _)) = reader.open {
        return Err(step.error("has no *END STEP; check that the deck is whole"));
    }
    require!(
        !reader.history.steps.is_empty(),
        name,
        "has no *STEP; add a static step with its loads"
    );
    Ok(reader.history)
}

impl<'a> Reader<'a, '_> {
    fn card(&mut self, card: &'a Card, scope: usize) -> Result<()> {
        let is_abaqus = self.body.deck.is_abaqus;
        // CalculiX keeps both kinds of distributed load in one list.
        let kind = if card.keyword == "DSLOAD" && !is_abaqus {
            "DLOAD"
        } else {
            &card.keyword[..]
        };
        let is_first = match &mut self.open {
            Some((_, kinds)) => kinds.insert(kind),
            None if kind == "BOUNDARY" => false,
            None => return Err(card.error("stands outside a step; move it between *STEP and *END STEP")),
        };
        if is_first && card.value("OP").as_deref() == Some("NEW") {
            let stays = |load: &Load| is_abaqus && load.card.keyword != kind;
            match kind {
                "BOUNDARY" => self.held.clear(),
                "CLOAD" => self.forces.clear(),
                _ => {
                    self.pressures.retain(|_, load| stays(load));
                    self.gravity.retain(|_, load| stays(load));
                }
            }
        }
        for fields in card
            .rows
            .iter()
            .map(|row| row.fields())
            .filter(|fields| !fields.all.is_empty())
        {
            let load = Load {
                value: 0.0,
                place: fields.place,
                card,
                step: self.history.steps.len(),
            };
            match &card.keyword[..] {
                "BOUNDARY" => self.hold(&fields, scope)?,
                "CLOAD" => self.force(&fields, scope, load)?,
                "DLOAD" => self.distributed(&fields, scope, load)?,
                "DSLOAD" => self.on_surface(&fields, scope, load)?,
                _ => {}
            }
        }
        Ok(())
    }

    fn hold(&mut self, fields: &Fields<'a>, scope: usize) -> Result<()> {
        let freedoms: Vec<usize> = match named_freedoms(&normal(fields.text(1))) {
            Some(freedoms) => freedoms.to_vec(),
            None => {
                let first = fields.whole(1)?;
                let last = if fields.text(2).is_empty() {
                    first
                } else {
                    fields.whole(2)?.max(first)
                };
                // The others are a temperature or a pressure.
                (0..6)
                    .filter(|&freedom| (first..=last).contains(&(freedom as u64 + 1)))
                    .collect()
            }
        };
        let value = fields.real(3)?;
        require!(
            value == 0.0 || freedoms.is_empty(),
            fields.place,
            "*BOUNDARY with an imposed displacement ({value}) is not supported; give the force that causes it instead"
        );
        for node in self.body.deck.nodes.members(fields.text(0), scope, fields.place)? {
            self.held
                .extend(freedoms.iter().map(|&freedom| ((node, freedom), fields.place)));
        }
        Ok(())
    }

    /// CalculiX loads a member once for each time that its set lists it, and Abaqus once.
    fn counted<T: Ord>(&mut self, mut members: Vec<T>, place: &Place) -> Vec<T> {
        members.sort_unstable();
        if self.body.deck.is_abaqus {
            members.dedup();
        } else if members.windows(2).any(|pair| pair[0] == pair[1]) && self.warnings.len() < 20 {
            let place = place.to_string();
            self.warnings.push(Warning::RepeatedMembers { place });
        }
        members
    }

    fn force(&mut self, fields: &Fields, scope: usize, load: Load<'a>) -> Result<()> {
        let (freedom, value) = (fields.whole(1)?, fields.real(2)?);
        require!(
            (1..=6).contains(&freedom),
            fields.place,
            "*CLOAD on the freedom {freedom} is not supported; give 1 to 3 for a force, or 4 to 6 for a moment"
        );
        let nodes = self.body.deck.nodes.members(fields.text(0), scope, fields.place)?;
        for node in self.counted(nodes, fields.place) {
            apply(&mut self.forces, (node, freedom as usize - 1), Load { value, ..load });
        }
        Ok(())
    }

    fn distributed(&mut self, fields: &Fields, scope: usize, load: Load<'a>) -> Result<()> {
        let (label, value) = (normal(fields.text(1)), fields.real(2)?);
        if label == "GRAV" {
            let direction = unit(fields.point(3)?).map(|part| (part + 0.0).to_bits());
            apply(
                &mut self.gravity,
                (normal(fields.text(0)), direction),
                Load { value, ..load },
            );
            return Ok(());
        }
        let side = side_number(&label, 'P');
        require!(
            side.is_some(),
            fields.place,
            "*DLOAD of type {} is not supported; give a pressure on a face (P1 to P6) or GRAV",
            excerpt(&label)
        );
        let elements = self.body.deck.elements.members(fields.text(0), scope, fields.place)?;
        self.press(
            elements.into_iter().map(|element| (element, side)).collect(),
            Load { value, ..load },
        )
    }

    fn on_surface(&mut self, fields: &Fields, scope: usize, load: Load<'a>) -> Result<()> {
        let label = normal(fields.text(1));
        require!(
            label == "P",
            fields.place,
            "*DSLOAD of type {} is not supported; give a pressure (P), or forces with *CLOAD",
            excerpt(&label)
        );
        let Surface::Sides(sides, _) = self.body.deck.surface(fields.text(0), scope, fields.place)? else {
            return Err(Error::input(
                fields.place,
                "*DSLOAD needs a surface of element faces, and this one has nodes; define it by its faces",
            ));
        };
        self.press(
            sides.clone(),
            Load {
                value: fields.real(2)?,
                ..load
            },
        )
    }

    fn press(&mut self, sides: Vec<(u32, Option<usize>)>, load: Load<'a>) -> Result<()> {
        let title = &load.card.title;
        require!(
            self.body.section.family != Family::Shell,
            load.place,
            "{title} on a shell is not supported; load it in its plane with *CLOAD"
        );
        for (element, side) in self.counted(sides, load.place) {
            require!(
                self.body.has_element(element),
                load.place,
                "{title} acts on an element without a section; put it on the faces of the part's own elements"
            );
            self.body.deck.side((element, side), load.place)?;
            apply(&mut self.pressures, (element, side.unwrap_or_default()), load);
        }
        Ok(())
    }

    /// The acceleration that acts on every element.
    fn acceleration(&self) -> Result<Point> {
        let Body { deck, section, dim, .. } = self.body;
        let Some(last) = self.gravity.values().last() else {
            return Ok([0.0; 3]);
        };
        let mut of_element = vec![[0.0; 3]; deck.listed.len()];
        for ((set, direction), load) in &self.gravity {
            let mut elements = if set.is_empty() {
                section.elements.clone()
            } else {
                deck.elements.members(set, 0, load.place)?
            };
            elements.sort_unstable();
            elements.dedup();
            let own = scale(direction.map(f64::from_bits), load.value);
            elements
                .into_iter()
                .for_each(|element| of_element[element as usize] = add(of_element[element as usize], own));
        }
        let first = of_element[section.elements[0] as usize];
        let is_even = section
            .elements
            .iter()
            .all(|&element| norm(sub(of_element[element as usize], first)) <= 1e-9 * norm(first));
        require!(
            is_even,
            last.place,
            "*DLOAD GRAV is not supported on only some of the elements; give it to all"
        );
        require!(
            *dim == 3 || first[2] == 0.0,
            last.place,
            "*DLOAD GRAV across a plane part is not supported; give it in the plane"
        );
        require!(
            section.material.density.is_some() || first == [0.0; 3],
            last.place,
            "*DLOAD GRAV needs a *DENSITY in the material; add it"
        );
        Ok(first)
    }

    fn end_step(&mut self, end: &Card) -> Result<()> {
        let (step, kinds) = self
            .open
            .take()
            .ok_or_else(|| end.error("has no *STEP before it; remove it"))?;
        if !kinds.contains("STATIC") {
            return Err(step.error("has no *STATIC; only a static step is a load case"));
        }
        self.body.deck.nodes.spend(
            (self.held.len() + 10 * (self.forces.len() + self.pressures.len())) as u64,
            &step.place,
        )?;
        let (gravity, history) = (self.acceleration()?, &mut self.history);
        if history.steps.is_empty() {
            (history.held, history.gravity) = (self.held.clone(), gravity);
        }
        if !history.held.keys().eq(self.held.keys()) {
            let added = self.held.iter().find(|held| !history.held.contains_key(held.0));
            let cause = "*BOUNDARY: supports that change between steps are not supported; hold the same nodes in every step, or import the steps apart";
            return Err(Error::input(added.map_or(&step.place, |added| added.1), cause));
        }
        require!(
            norm(sub(gravity, history.gravity)) <= 1e-9 * norm(gravity),
            self.gravity
                .values()
                .max_by_key(|load| load.step)
                .map_or(&step.place, |load| load.place),
            "*DLOAD GRAV: gravity that changes between steps is not supported; give every step the same"
        );
        let name = step
            .written("NAME")
            .filter(|name| !name.is_empty())
            .map_or_else(|| format!("step {}", history.steps.len() + 1), str::to_owned);
        history.steps.push(DeckStep {
            name,
            forces: self.forces.clone(),
            pressures: self.pressures.clone(),
        });
        Ok(())
    }
}
