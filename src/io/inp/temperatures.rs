//! The temperatures of a deck, which must rise evenly.

use super::body::Body;
use super::cards::Fields;
use super::carry_over::{Acting, Load};
use crate::error::{Result, require};

/// Each node's.
pub fn initial(body: &Body) -> Result<Vec<f64>> {
    let mut temperatures = vec![0.0; body.points.len()];
    for (card, scope) in body.deck.named(&["INITIALCONDITIONS"]) {
        for fields in card.rows.iter().map(|row| row.fields()) {
            let (nodes, value) = (
                body.deck.nodes.members(fields.text(0), scope, fields.place)?,
                fields.real(1)?,
            );
            nodes.into_iter().for_each(|node| temperatures[node as usize] = value);
        }
    }
    Ok(temperatures)
}

/// Reads a row of `*TEMPERATURE`. Without `initial` temperatures, it gives the rise itself.
pub fn apply<'a>(
    body: &Body,
    (fields, scope): (&Fields, usize),
    initial: Option<&[f64]>,
    load: Load<'a>,
    to: &mut Acting<'a>,
) -> Result<()> {
    require!(
        fields.real(2)? == 0.0,
        fields.place,
        "*TEMPERATURE is not supported with a gradient; give one value"
    );
    let value = fields.real(1)?;
    for node in body.deck.nodes.members(fields.text(0), scope, fields.place)? {
        let value = value - initial.map_or(0.0, |initial| initial[node as usize]);
        to.rises.insert(node, Load { value, ..load });
    }
    Ok(())
}

/// That of the whole part. It is 0 if no material expands.
pub fn rise(body: &Body, acting: &Acting) -> Result<f64> {
    let expands = body
        .section
        .materials()
        .any(|own| own.expansion.is_some_and(|own| own != 0.0));
    let mut own = acting.rises.iter().filter(|own| expands && body.has_node(*own.0));
    let Some((_, first)) = own.find(|own| own.1.value != 0.0) else {
        return Ok(0.0);
    };
    let is_alike = |node| {
        acting
            .rises
            .get(node)
            .is_some_and(|own| (own.value - first.value).abs() <= 1e-6 * first.value.abs())
    };
    require!(
        body.deck.nodes_of(&body.section.elements).iter().all(is_alike),
        first.place,
        "*TEMPERATURE is not supported unless the whole part warms alike; give all nodes the same rise"
    );
    Ok(first.value)
}
