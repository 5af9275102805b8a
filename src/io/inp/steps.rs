//! The supports and loads that act in each step of a deck.

use super::attached::Attached;
use super::body::Body;
use super::cards::{Card, Fields, Place, excerpt, normal};
use super::carry_over::{Acting, Direction, Load, Side, apply};
use super::couplings::Couplings;
use super::deck::{Surface, side_number};
use super::element::Family;
use super::equations::Constraints;
use super::local_axes::{Held, Hold, Holding, LocalAxes};
use super::{gravity, temperatures};
use crate::error::{Error, Result, require};
use crate::linalg::vector::{Point, unit};
use crate::warning::{Dialect, Recast, Warning};
use std::collections::{BTreeMap, BTreeSet};

pub struct DeckStep<'a> {
    pub name: String,
    /// Along the global axes.
    pub loads: Acting<'a>,
    pub holding: Holding<'a>,
    pub springs: BTreeMap<u32, Point>,
    pub temperature: f64,
    pub gravity: Point,
    /// The acceleration of each point mass.
    pub on_masses: Vec<Point>,
}

/// What all steps have in common.
pub struct DeckModel<'a> {
    pub body: &'a Body<'a>,
    pub couplings: &'a Couplings<'a>,
    pub constraints: &'a Constraints<'a>,
    pub axes: LocalAxes<'a>,
    pub attached: Attached,
}

/// The supports and the loads as they stand, along each node's own axes.
type State<'a> = (Held<'a>, Acting<'a>);

struct Reader<'a, 'b> {
    body: &'a Body<'a>,
    model: &'b DeckModel<'a>,
    initial_temperatures: Vec<f64>,
    steps: Vec<DeckStep<'a>>,
    held: Held<'a>,
    acting: Acting<'a>,
    /// What stands again after one of Abaqus's perturbation steps, and after a load case within it.
    base: Option<State<'a>>,
    common: Option<(&'a Card, State<'a>)>,
    /// The open step, and the kinds of card that it has had.
    open: Option<(&'a Card, BTreeSet<&'a str>)>,
    /// The steps that have ended.
    ended: usize,
    has_relief: bool,
    warnings: &'b mut Vec<Warning>,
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

pub fn read<'a>(model: &DeckModel<'a>, name: &str, warnings: &mut Vec<Warning>) -> Result<Vec<DeckStep<'a>>> {
    let mut reader = Reader {
        body: model.body,
        model,
        initial_temperatures: temperatures::initial(model.body)?,
        steps: Vec::new(),
        held: Held::new(),
        acting: Acting::default(),
        base: None,
        common: None,
        open: None,
        ended: 0,
        has_relief: false,
        warnings,
    };
    for &(card, scope) in &model.body.deck.cards {
        match &card.keyword[..] {
            "STEP" if reader.open.is_none() => reader.begin_step(card),
            "STEP" => return Err(card.error("begins before the last step has ended; add *END STEP")),
            "ENDSTEP" => reader.end_step(card)?,
            "LOADCASE" => reader.begin_case(card)?,
            "ENDLOADCASE" => reader.end_case(card)?,
            "INERTIARELIEF" => reader.has_relief = true,
            "STATIC" | "BOUNDARY" | "CLOAD" | "DLOAD" | "DSLOAD" | "TEMPERATURE" => reader.card(card, scope)?,
            _ => {}
        }
    }
    if let Some((step, _)) = reader.open {
        return Err(step.error("has no *END STEP; check that the deck is whole"));
    }
    require!(
        !reader.steps.is_empty(),
        name,
        "has no *STEP; add a static step with its loads"
    );
    Ok(reader.steps)
}

impl<'a> Reader<'a, '_> {
    fn begin_step(&mut self, card: &'a Card) {
        self.open = Some((card, BTreeSet::new()));
        if card.written("PERTURBATION").is_none() {
            return;
        }
        if self.body.deck.is_abaqus {
            self.base = Some((self.held.clone(), std::mem::take(&mut self.acting)));
            self.held.values_mut().for_each(|hold| hold.value = 0.0);
        } else if self.ended > 0 {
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
            Some((_, kinds)) if kinds.contains("LOADCASE") && self.common.is_none() => {
                return Err(card.error("is not supported after a *LOAD CASE and outside one; move it before the first"));
            }
            Some((_, kinds)) => kinds.insert(kind),
            None if kind == "BOUNDARY" => false,
            None => return Err(card.error("stands outside a step; move it between *STEP and *END STEP")),
        };
        if is_first && card.value("OP").as_deref() == Some("NEW") {
            match kind {
                "BOUNDARY" => self.held.clear(),
                "CLOAD" => self.acting.forces.clear(),
                "TEMPERATURE" => self.acting.rises.clear(),
                _ => (self.acting).retain_distributed(|load| is_abaqus && load.card.keyword != kind),
            }
        }
        for fields in card.filled_rows() {
            let load = Load {
                value: 0.0,
                place: fields.place,
                card,
                step: self.ended,
            };
            match &card.keyword[..] {
                "BOUNDARY" => self.hold(card, &fields, scope)?,
                "TEMPERATURE" => {
                    let initial = self.base.is_none().then_some(&self.initial_temperatures[..]);
                    temperatures::apply(self.body, (&fields, scope), initial, load, &mut self.acting)?;
                }
                "CLOAD" => self.force(&fields, scope, load)?,
                "DLOAD" | "DSLOAD" => self.distributed(&fields, scope, load)?,
                _ => {}
            }
        }
        Ok(())
    }

    fn hold(&mut self, card: &Card, fields: &Fields<'a>, scope: usize) -> Result<()> {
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
        let place = fields.place;
        require!(
            value == 0.0 || card.written("AMPLITUDE").is_none(),
            place,
            "*BOUNDARY is not supported with a displacement and an AMPLITUDE; give the final displacement itself"
        );
        require!(
            self.ended == 0 || card.written("FIXED").is_none(),
            place,
            "*BOUNDARY with FIXED is not supported after the first step; give the displacements themselves"
        );
        for node in self.body.deck.nodes.members(fields.text(0), scope, place)? {
            self.held
                .extend(freedoms.iter().map(|&freedom| ((node, freedom), Hold { value, place })));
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
            if !self.body.deck.is_abaqus
                && fields.whole(0).is_err()
                && self.model.couplings.distributed_over(node).is_some()
            {
                Recast::ReferenceBySet.warn(fields.place, self.warnings);
            }
            self.model
                .couplings
                .check_passed(self.body, (node, freedom as usize - 1), (value, load.place))?;
            apply(
                &mut self.acting.forces,
                (node, freedom as usize - 1),
                Load { value, ..load },
            );
        }
        Ok(())
    }

    fn direction(&self, fields: &Fields) -> Result<Direction> {
        Ok(unit(self.body.deck.plane.turned(fields.point(3)?)).map(|part| (part + 0.0).to_bits()))
    }

    fn distributed(&mut self, fields: &Fields, scope: usize, load: Load<'a>) -> Result<()> {
        let (label, value) = (normal(fields.text(1)), fields.real(2)?);
        let (load, title) = (Load { value, ..load }, &load.card.title);
        if label == "GRAV" && load.card.keyword == "DLOAD" {
            let key = (normal(fields.text(0)), self.direction(fields)?);
            apply(&mut self.acting.gravity, key, load);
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
        let direction = self.direction(fields)?;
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

    fn begin_case(&mut self, card: &'a Card) -> Result<()> {
        let Some((_, kinds)) = self.open.as_mut().filter(|_| self.common.is_none()) else {
            return Err(card.error("stands outside a step, or within another load case; move it"));
        };
        kinds.insert("LOADCASE");
        self.common = Some((card, (self.held.clone(), self.acting.clone())));
        Ok(())
    }

    fn end_case(&mut self, end: &Card) -> Result<()> {
        let (card, common) = self
            .common
            .take()
            .ok_or_else(|| end.error("has no *LOAD CASE before it; remove it"))?;
        self.record(card)?;
        (self.held, self.acting) = common;
        Ok(())
    }

    fn end_step(&mut self, end: &Card) -> Result<()> {
        let (step, kinds) = self
            .open
            .take()
            .ok_or_else(|| end.error("has no *STEP before it; remove it"))?;
        if !kinds.contains("STATIC") {
            return Err(step.error("has no *STATIC; only a static step is a load case"));
        }
        if let Some((card, _)) = self.common {
            return Err(card.error("has no *END LOAD CASE; add it"));
        }
        if !kinds.contains("LOADCASE") {
            self.record(step)?;
        }
        self.ended += 1;
        if let Some(base) = self.base.take() {
            (self.held, self.acting) = base;
        }
        Ok(())
    }

    /// Makes a load case of what stands, named as this `card` is.
    fn record(&mut self, card: &Card) -> Result<()> {
        let DeckModel {
            body,
            couplings,
            constraints,
            axes,
            attached,
        } = self.model;
        (body.deck.nodes).spend((10 * (self.held.len() + self.acting.len())) as u64, &card.place)?;
        if !body.deck.is_abaqus
            && let Some(place) = self.acting.replace_on_surfaces(body, couplings, self.ended)?
        {
            Dialect::ReplacedForce.warn(place, self.warnings);
        }
        let mut held = self.held.clone();
        held.extend(
            constraints
                .held
                .iter()
                .map(|&(freedom, place)| (freedom, Hold { value: 0.0, place })),
        );
        let (holding, (gravity, on_masses)) = (
            axes.holding(&held, self.warnings)?,
            gravity::accelerations(body, attached, &self.acting)?,
        );
        let springs = attached.stiffnesses(&holding.held)?;
        match (
            holding.held.is_empty() && holding.hinges.is_empty() && springs.is_empty(),
            self.has_relief,
        ) {
            (true, false) => Recast::FreeBody.warn(&card.place, self.warnings),
            (false, true) => {
                return Err(
                    card.error("is not supported with both *INERTIA RELIEF and supports; remove one of the two")
                );
            }
            _ => {}
        }
        let name = card.written("NAME").filter(|name| !name.is_empty());
        self.steps.push(DeckStep {
            name: name.map_or_else(|| format!("step {}", self.steps.len() + 1), str::to_owned),
            loads: Acting {
                forces: axes.forces(&self.acting.forces)?,
                rises: BTreeMap::new(),
                ..self.acting.clone()
            },
            temperature: temperatures::rise(body, &self.acting)?,
            holding,
            springs,
            gravity,
            on_masses,
        });
        Ok(())
    }
}
