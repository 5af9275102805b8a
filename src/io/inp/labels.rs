//! The numbers and the named sets by which a deck refers to its nodes, or to its elements.

use super::cards::{Card, Place, excerpt, normal};
use crate::error::{Error, Result, require};
use std::cell::Cell;
use std::collections::HashMap;

/// Members of sets, counted each time that a set is made or used.
const MOST_MEMBERS: u64 = 100_000_000;

/// Members are numbered from 0, in the order of their definition.
pub struct Labels {
    noun: &'static str,
    /// The instances' names, each with a full stop. The deck's own is empty.
    prefixes: Vec<String>,
    numbers: HashMap<(usize, u64), u32>,
    /// A member may be listed more than once.
    pub sets: HashMap<String, Vec<u32>>,
    spent: Cell<u64>,
}

impl Labels {
    pub fn new(noun: &'static str, prefixes: Vec<String>) -> Self {
        Self {
            noun,
            prefixes,
            numbers: HashMap::new(),
            sets: HashMap::new(),
            spent: Cell::new(0),
        }
    }

    /// Bounds the work on a deck whose sets multiply.
    pub fn spend(&self, members: u64, place: &Place) -> Result<()> {
        self.spent.set(self.spent.get().saturating_add(members));
        require!(
            self.spent.get() <= MOST_MEMBERS,
            place,
            "the {} sets pass the limit of {MOST_MEMBERS} members in all; use smaller sets or fewer steps",
            self.noun
        );
        Ok(())
    }

    /// Gives a label its number, and puts the member's `value` there.
    pub fn define<T>(&mut self, label: (usize, u64), value: T, values: &mut Vec<T>) -> u32 {
        let number = *self.numbers.entry(label).or_insert(values.len() as u32);
        match values.get_mut(number as usize) {
            Some(earlier) => *earlier = value,
            None => values.push(value),
        }
        number
    }

    pub fn qualified(&self, name: &str, scope: usize) -> String {
        format!("{}{name}", self.prefixes[scope])
    }

    pub fn extend(&mut self, set: &str, scope: usize, members: Vec<u32>) {
        self.sets.entry(self.qualified(set, scope)).or_default().extend(members);
    }

    pub fn number(&self, label: (usize, u64), place: &Place) -> Result<u32> {
        let undefined = || {
            Error::input(
                place,
                format!("{} {} is not defined; check that the deck is whole", self.noun, label.1),
            )
        };
        self.numbers.get(&label).copied().ok_or_else(undefined)
    }

    fn instance(&self, name: &str) -> Option<usize> {
        self.prefixes
            .iter()
            .position(|prefix| prefix.strip_suffix('.') == Some(name))
    }

    /// What a field stands for: a label, the name of a set, or either after an instance's name.
    pub fn members(&self, field: &str, scope: usize, place: &Place) -> Result<Vec<u32>> {
        if let Ok(label) = field.parse() {
            return Ok(vec![self.number((scope, label), place)?]);
        }
        let name = normal(field);
        if let Some(set) = self.sets.get(&self.qualified(&name, scope)).or(self.sets.get(&name)) {
            self.spend(set.len() as u64, place)?;
            return Ok(set.clone());
        }
        match name
            .rsplit_once('.')
            .and_then(|(instance, label)| self.instance(instance).zip(label.parse().ok()))
        {
            Some(label) => Ok(vec![self.number(label, place)?]),
            None => Err(Error::input(
                place,
                format!(
                    "no {} set is named \"{}\"; define it, or check the name",
                    self.noun,
                    excerpt(field)
                ),
            )),
        }
    }

    /// Reads `*NSET` or `*ELSET`. Labels that are not defined are passed over, as CalculiX does.
    pub fn read_set(&mut self, card: &Card, scope: usize) -> Result<()> {
        let (name, mut members) = (card.needed(&card.keyword)?, Vec::new());
        let within = card
            .value("INSTANCE")
            .map_or(Some(scope), |instance| self.instance(&instance));
        let within = within.ok_or_else(|| card.error("names an instance that is not defined; check the name"))?;
        for fields in card.rows.iter().map(|row| row.fields()) {
            if card.written("GENERATE").is_some() {
                let (first, last) = (fields.whole(0)?, fields.whole(1)?);
                let step = if fields.text(2).is_empty() { 1 } else { fields.whole(2)? };
                require!(
                    first <= last && step > 0,
                    fields.place,
                    "GENERATE needs a first number, a last one that is no smaller, and a positive increment"
                );
                self.spend((last - first) / step, fields.place)?;
                members.extend(
                    (first..=last)
                        .step_by(step as usize)
                        .filter_map(|label| self.numbers.get(&(within, label))),
                );
                continue;
            }
            for field in fields.all.iter().filter(|field| !field.is_empty()) {
                match field.parse() {
                    Ok(label) => members.extend(self.numbers.get(&(within, label))),
                    Err(_) => members.extend(self.members(field, within, fields.place)?),
                }
            }
        }
        self.extend(&name, scope, members);
        Ok(())
    }
}
