//! Turns a sheet in any coordinate plane into the xy plane of a 2D problem.

use crate::linalg::vector::{Point, bounds, norm, sub};
use crate::warning::Warning;

#[derive(Clone, Copy, Default, PartialEq)]
pub enum SheetPlane {
    #[default]
    Xy,
    Xz,
    Yz,
}

impl SheetPlane {
    /// None unless the points lie in a coordinate plane.
    pub fn of(points: impl Iterator<Item = Point>) -> Option<Self> {
        let [low, high] = bounds(points);
        let size = sub(high, low);
        [Self::Xy, Self::Xz, Self::Yz]
            .into_iter()
            .find(|plane| plane.turned(size)[2].abs() <= 1e-6 * norm(size))
    }

    /// A rotation, so moments turn as forces do.
    pub fn turned(self, [x, y, z]: Point) -> Point {
        match self {
            Self::Xy => [x, y, z],
            Self::Xz => [x, z, 0.0 - y],
            Self::Yz => [y, z, x],
        }
    }

    /// The problem's freedom for one of the deck's six, but for its sign.
    pub fn freedom(self, freedom: usize) -> usize {
        let axes = match self {
            Self::Xy => [0, 1, 2],
            Self::Xz => [0, 2, 1],
            Self::Yz => [2, 0, 1],
        };
        freedom / 3 * 3 + axes[freedom % 3]
    }

    pub fn warning(self, place: &str) -> Option<Warning> {
        let (normal, axes) = match self {
            Self::Xy => return None,
            Self::Xz => ('y', "x and z"),
            Self::Yz => ('x', "y and z"),
        };
        Some(Warning::SheetTurned {
            place: place.to_owned(),
            normal,
            axes,
        })
    }
}
