//! Checks of single values, which files, flags and designs share.

use crate::error::{Error, Result, require};
use crate::linalg::vector::{Point, padded};
use std::ops::RangeInclusive;

/// Magnitudes within which squares and products of inputs stay finite.
pub const MAGNITUDE: RangeInclusive<f64> = 1e-30..=1e30;

/// Checks a number that may be absent against a closed range.
pub fn within(value: Option<f64>, range: RangeInclusive<f64>, place: &str) -> Result<()> {
    let Some(value) = value.filter(|value| !range.contains(value)) else {
        return Ok(());
    };
    let [value, low, high] = [value, *range.start(), *range.end()].map(crate::figures::brief);
    let wanted = if range == MAGNITUDE {
        format!("positive (from {low} to {high})")
    } else {
        format!("from {low} to {high}")
    };
    Err(Error::input(place, format!("is {value}, but must be {wanted}")))
}

/// Refuses keys that the method has no use for, since the user expects them to do something.
pub fn unused(method: &str, keys: &[(&str, bool)]) -> Result<()> {
    keys.iter().find(|key| key.1).map_or(Ok(()), |key| {
        Err(Error::input(key.0, format!("is not supported {method}; remove it")))
    })
}

/// A list that must have one number for each axis.
pub fn point(values: &[f64], dim: usize, place: &str) -> Result<Point> {
    require!(
        values.len() == dim,
        place,
        "has {} numbers, but the problem is {dim}D; give {dim}",
        values.len()
    );
    require!(
        values.iter().all(|value| value.abs() <= 1e30),
        place,
        "holds a number over 1e30; choose other units"
    );
    Ok(padded(values))
}
