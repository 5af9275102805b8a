//! `*SYSTEM` and `*NODE, SYSTEM=C`, in which a deck may give its nodes.

use super::cards::Card;
use crate::error::Result;
use crate::linalg::vector::{Point, add, cross, dot, norm, scale, sub, unit};

/// The unit vector along the part of `vector` that is across an `axis`, if there is such a part.
pub fn across(vector: Point, axis: Point) -> Option<Point> {
    let rest = sub(vector, scale(axis, dot(vector, axis)));
    (norm(rest) > 1e-9 * norm(vector)).then(|| unit(rest))
}

/// Right-handed, with the first along `a` and the second towards `b`.
pub fn triad(a: Point, b: Point) -> Option<[Point; 3]> {
    let first = (a != [0.0; 3]).then(|| unit(a))?;
    across(b, first).map(|second| [first, second, cross(first, second)])
}

/// An origin and three axes. None is the global system.
#[derive(Default)]
pub struct NodeSystem(Option<(Point, [Point; 3])>);

impl NodeSystem {
    /// With one point it is shifted, and with two it is also turned about z.
    pub fn read(card: &Card) -> Result<Self> {
        let rows: Vec<_> = card.filled_rows().collect();
        let Some(first) = rows.first() else {
            return Ok(Self(None));
        };
        let origin = first.point(0)?;
        let x = if first.all.len() > 3 {
            sub(first.point(3)?, origin)
        } else {
            [1.0, 0.0, 0.0]
        };
        let axes = match rows.get(1) {
            Some(second) => triad(x, sub(second.point(0)?, origin)),
            None => triad([x[0], x[1], 0.0], [-x[1], x[0], 0.0]),
        };
        let axes = axes.ok_or_else(|| card.error("has points on one line, which give no axes; check them"))?;
        Ok(Self(Some((origin, axes))))
    }

    /// Cylindrical coordinates are a radius, an angle in degrees and a height.
    pub fn place(&self, [a, b, c]: Point, is_cylindrical: bool) -> Point {
        let local = if is_cylindrical {
            [a * b.to_radians().cos(), a * b.to_radians().sin(), c]
        } else {
            [a, b, c]
        };
        self.0.map_or(local, |(origin, axes)| {
            (0..3).fold(origin, |sum, n| add(sum, scale(axes[n], local[n])))
        })
    }
}
