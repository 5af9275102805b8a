//! Turns each layer of a grid about the vertical line through its middle.

use crate::geometry::grid::Grid;
use crate::linalg::vector::{Point, add, cross, dot, scale, sub, turn};

#[derive(Clone, Copy)]
pub struct Twist {
    pub grid: Grid,
    /// At the top.
    pub degrees: f64,
}

impl Twist {
    fn centre(&self) -> Point {
        add(self.grid.origin, scale(self.grid.size(), 0.5))
    }

    fn angle(&self, point: Point) -> f64 {
        self.degrees * (point[2] - self.grid.origin[2]) / self.grid.size()[2]
    }

    pub fn of(&self, point: Point) -> Point {
        add(self.centre(), turn(sub(point, self.centre()), 2, self.angle(point)))
    }

    pub fn undone(&self, point: Point) -> Point {
        Self {
            degrees: -self.degrees,
            ..*self
        }
        .of(point)
    }

    /// A slope by the `twisted` point, as one by the point that it came from.
    pub fn pull_back(&self, twisted: Point, slope: Point) -> Point {
        let sweep = cross(
            [0.0, 0.0, self.degrees.to_radians() / self.grid.size()[2]],
            sub(twisted, self.centre()),
        );
        add(turn(slope, 2, -self.angle(twisted)), [0.0, 0.0, dot(sweep, slope)])
    }
}
