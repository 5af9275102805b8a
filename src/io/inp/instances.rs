//! Abaqus's parts and their instances. Each instance has numbers and names of its own, and its own place in space.

use super::cards::Card;
use crate::error::Result;
use crate::linalg::vector::{Point, add, cross, dot, scale, sub, unit};
use std::collections::HashMap;

/// Cards and rows of all instances together.
const MOST_ROWS: usize = 30_000_000;

/// The first is the deck itself, which has no name.
#[derive(Default)]
pub struct Instance {
    pub name: String,
    shift: Point,
    /// A point of the axis, its direction, and the degrees.
    turn: (Point, Point, f64),
}

impl Instance {
    fn new(card: &Card) -> Result<Self> {
        let mut instance = Self {
            name: card.needed("NAME")?,
            ..Self::default()
        };
        if let Some(row) = card.rows.first() {
            instance.shift = row.fields().point(0)?;
        }
        if let Some(fields) = card.rows.get(1).map(|row| row.fields()) {
            instance.turn = (
                fields.point(0)?,
                unit(sub(fields.point(3)?, fields.point(0)?)),
                fields.real(6)?,
            );
        }
        Ok(instance)
    }

    pub fn place(&self, point: Point) -> Point {
        let (point, (origin, axis, degrees)) = (add(point, self.shift), self.turn);
        if degrees == 0.0 {
            return point;
        }
        let (arm, (sin, cos)) = (sub(point, origin), degrees.to_radians().sin_cos());
        let along = scale(axis, dot(axis, arm));
        add(
            add(origin, along),
            add(scale(sub(arm, along), cos), scale(cross(axis, arm), sin)),
        )
    }
}

/// A card, and the number of the instance that it is read in.
pub type Scoped<'a> = (&'a Card, usize);

/// Puts a part's cards where each instance of it stands.
pub fn expand(cards: &[Card]) -> Result<(Vec<Scoped<'_>>, Vec<Instance>)> {
    let (mut expanded, mut instances) = (Vec::new(), vec![Instance::default()]);
    let (mut parts, mut rest, mut scope, mut rows) = (HashMap::new(), cards, 0, 0);
    while let [card, after @ ..] = rest {
        rest = after;
        match &card.keyword[..] {
            "PART" => {
                let end = rest.iter().position(|card| card.keyword == "ENDPART");
                let part;
                (part, rest) = rest.split_at(end.ok_or_else(|| card.error("has no *END PART; add it"))?);
                parts.insert(card.needed("NAME")?, part);
            }
            "INSTANCE" => {
                let part = parts
                    .get(&card.needed("PART")?)
                    .ok_or_else(|| card.error("names a part that is not defined above it; define it"))?;
                rows += part.iter().map(|card| 1 + card.rows.len()).sum::<usize>();
                if rows > MOST_ROWS {
                    return Err(card.error(format!(
                        "brings the deck over the limit of {MOST_ROWS} lines; use fewer instances"
                    )));
                }
                scope = instances.len();
                instances.push(Instance::new(card)?);
                expanded.extend(part.iter().map(|card| (card, scope)));
            }
            "ENDINSTANCE" => scope = 0,
            _ => expanded.push((card, scope)),
        }
    }
    Ok((expanded, instances))
}
