//! The members of a truss, with their figures over all load cases.

use crate::linalg::vector::Point;
use crate::loads::patterns::combinations::Pattern;

/// Less than this share of its other force does not make a member change its sign.
const REVERSAL: f64 = 0.01;

/// Bars in line with no brace between them.
pub struct Member {
    /// By their places among the bars that have an area.
    pub bars: Vec<usize>,
    pub ends: [Point; 2],
    pub length: f64,
    /// The least of those bars'.
    pub area: f64,
    /// The least and the largest. Tension is positive.
    pub forces: [f64; 2],
    /// Euler's load over its largest compression, if it has any.
    pub buckling: Option<f64>,
    /// Its largest ratio to the limits on stress and buckling, if there are any.
    pub utilisation: Option<f64>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Sign {
    Tension,
    Compression,
    Both,
}

impl Sign {
    pub const ALL: [Self; 3] = [Self::Tension, Self::Compression, Self::Both];

    pub fn name(self) -> &'static str {
        ["tension", "compression", "both"][self as usize]
    }
}

impl Member {
    pub fn sign(&self) -> Sign {
        match self.forces {
            [least, largest] if -least <= REVERSAL * largest => Sign::Tension,
            [least, largest] if largest <= REVERSAL * -least => Sign::Compression,
            _ => Sign::Both,
        }
    }
}

/// The largest stress of one sign.
pub struct AxialPeak {
    pub value: f64,
    pub at: Point,
    pub pattern: Pattern,
}
