//! The supports and loads that act in each step of a deck.

use super::body::Body;
use super::cards::{Card, Fields, Place, excerpt, normal};
use super::carry_over::{Acting, Direction, Load, Side, apply};
use super::couplings::Couplings;
use super::deck::{Surface, side_number};
use super::element::Family;
use super::local_axes::{Held, LocalAxes};
use crate::error::{Error, Result, require};
use crate::linalg::vector::{Point, add, norm, scale, sub, unit};
use crate::warning::{Dialect, Warning};
use std::collections::BTreeSet;

pub struct DeckStep<'a> {
    pub name: String,
    /// Along the global axes.
    pub loads: Acting<'a>,
}

/// What all steps have in common, and each one's own loads.
#[derive(Default)]
pub struct History<'a> {
    pub held: Held<'a>,
    pub gravity: Point,
    pub steps: Vec<DeckStep<'a>>,
}

struct Reader<'a, 'b> {
    body: &'a Body<'a>,
    couplings: &'a Couplings<'a>,
    axes: LocalAxes<'a>,
    history: History<'a>,
    /// As they stand, along each node's own axes.
    held: Held<'a>,
    acting: Acting<'a>,
    /// Those that stand again after one of Abaqus's perturbation steps.
    base: Option<(Held<'a>, Acting<'a>)>,
    /// The open step, and the kinds of card that it has had.
    open: Option<(&'a Card, BTreeSet<&'a str>)>,
    warnings: &'b mut Vec<Warning>,
}

fn direction(fields: &Fields) -> Result<Direction> {
    Ok(unit(fields.point(3)?).map(|part| (part + 0.0).to_bits()))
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

pub fn read<'a>(
    body: &'a Body<'a>,
    couplings: &'a Couplings<'a>,
    name: &str,
    warnings: &mut Vec<Warning>,
) -> Result<History<'a>> {
    let mut reader = Reader {
        body,
        couplings,
        axes: LocalAxes::read(body, couplings)?,
        history: History::default(),
        held: Held::new(),
        acting: Acting::default(),
        base: None,
        open: None,
        warnings,
    };
    for &(card, scope) in &body.deck.cards {
        match &card.keyword[..] {
            "STEP" if reader.open.is_none() => reader.begin_step(card),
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
    fn begin_step(&mut self, card: &'a Card) {
        self.open = Some((card, BTreeSet::new()));
        if card.written("PERTURBATION").is_none() {
            return;
        }
        if self.body.deck.is_abaqus {
            self.base = Some((self.held.clone(), std::mem::take(&mut self.acting)));
        } else if !self.history.steps.is_empty() {
            self.acting.forces.clear();
            Dialect::Perturbation.warn(&card.place, self.warnings);
        }
    }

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
            match kind {
                "BOUNDARY" => self.held.clear(),
                "CLOAD" => self.acting.forces.clear(),
                _ => (self.acting).retain_distributed(|load| is_abaqus && load.card.keyword != kind),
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
                "DLOAD" | "DSLOAD" => self.distributed(&fields, scope, load)?,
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
            apply(
                &mut self.acting.forces,
                (node, freedom as usize - 1),
                Load { value, ..load },
            );
        }
        Ok(())
    }

    fn distributed(&mut self, fields: &Fields, scope: usize, load: Load<'a>) -> Result<()> {
        let (label, value) = (normal(fields.text(1)), fields.real(2)?);
        let (load, title) = (Load { value, ..load }, &load.card.title);
        if label == "GRAV" && load.card.keyword == "DLOAD" {
            apply(
                &mut self.acting.gravity,
                (normal(fields.text(0)), direction(fields)?),
                load,
            );
            return Ok(());
        }
        let kind = label.trim_end_matches(|letter: char| letter.is_ascii_digit());
        require!(
            kind == "P" || kind == "TRVEC",
            fields.place,
            "{title} of type {} is not supported; give a pressure (P), a traction (TRVEC) or GRAV",
            excerpt(&label)
        );
        require!(
            self.body.section.family != Family::Shell,
            load.place,
            "{title} on a shell is not supported; load it in its plane with *CLOAD"
        );
        let sides = self.sides(fields, scope, side_number(&label, kind), load)?;
        if kind == "P" {
            (sides.into_iter()).for_each(|side| apply(&mut self.acting.pressures, side, load));
            return Ok(());
        }
        let direction = direction(fields)?;
        require!(
            value == 0.0 || direction != [0; 3] && (self.body.dim == 3 || direction[2] == 0),
            load.place,
            "{title} of type TRVEC needs a direction, which for a plane part lies in its plane; give it after the size"
        );
        (sides.into_iter()).try_for_each(|side| self.acting.pull(side, direction, load))
    }

    /// Those of a surface, or the one with this `number` of each element of a set. Either card may name either.
    fn sides(&mut self, fields: &Fields, scope: usize, number: Option<usize>, load: Load) -> Result<Vec<Side>> {
        let (deck, name, title) = (self.body.deck, fields.text(0), &load.card.title);
        let elements = number.map(|_| deck.elements.members(name, scope, load.place));
        let sides = match (elements, deck.surface(name, scope, load.place)) {
            (Some(Ok(elements)), _) => elements.into_iter().map(|element| (element, number)).collect(),
            (_, Ok(Surface::Sides(sides, _))) => sides.clone(),
            (_, Ok(Surface::Nodes(_))) => {
                let cause =
                    format!("{title} needs a surface of element faces, and this one has nodes; define it by its faces");
                return Err(Error::input(load.place, cause));
            }
            (Some(Err(error)), _) | (None, Err(error)) => return Err(error),
        };
        let checked = |(element, side): (u32, Option<usize>)| {
            require!(
                self.body.has_element(element),
                load.place,
                "{title} acts on an element without a section; put it on the faces of the part's own elements"
            );
            deck.side((element, side), load.place)?;
            Ok((element, side.unwrap_or_default()))
        };
        let sides = sides.into_iter().map(checked).collect::<Result<_>>()?;
        Ok(self.counted(sides, load.place))
    }

    /// The acceleration that acts on every element.
    fn acceleration(&self) -> Result<Point> {
        let Body { deck, section, dim, .. } = self.body;
        let Some(last) = self.acting.gravity.values().last() else {
            return Ok([0.0; 3]);
        };
        let mut of_element = vec![[0.0; 3]; deck.listed.len()];
        for ((set, direction), load) in &self.acting.gravity {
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
        let (body, number) = (self.body, self.history.steps.len());
        (body.deck.nodes).spend((self.held.len() + 10 * self.acting.len()) as u64, &step.place)?;
        if !body.deck.is_abaqus
            && let Some(place) = self.acting.replace_on_surfaces(body, self.couplings, number)?
        {
            Dialect::ReplacedForce.warn(place, self.warnings);
        }
        let (held, gravity, history) = (self.axes.held(&self.held)?, self.acceleration()?, &mut self.history);
        if number == 0 {
            (history.held, history.gravity) = (held.clone(), gravity);
        }
        if !history.held.keys().eq(held.keys()) {
            let added = held.iter().find(|held| !history.held.contains_key(held.0));
            let cause = "*BOUNDARY: supports that change between steps are not supported; hold the same nodes in every step, or import the steps apart";
            return Err(Error::input(added.map_or(&step.place, |added| added.1), cause));
        }
        require!(
            norm(sub(gravity, history.gravity)) <= 1e-9 * norm(gravity),
            self.acting
                .gravity
                .values()
                .max_by_key(|load| load.step)
                .map_or(&step.place, |load| load.place),
            "*DLOAD GRAV: gravity that changes between steps is not supported; give every step the same"
        );
        let name = step
            .written("NAME")
            .filter(|name| !name.is_empty())
            .map_or_else(|| format!("step {}", number + 1), str::to_owned);
        let loads = Acting {
            forces: self.axes.forces(&self.acting.forces)?,
            ..self.acting.clone()
        };
        history.steps.push(DeckStep { name, loads });
        if let Some(base) = self.base.take() {
            (self.held, self.acting) = base;
        }
        Ok(())
    }
}
