//! Keeps nodes and bars out of the void regions.

use crate::geometry::shape::Shape;
use crate::linalg::vector::{Point, add, dot, scale, sub};

#[derive(Clone)]
pub struct Voids {
    pub shapes: Vec<Shape>,
    /// By which the regions are grown. It is negative if their edges are allowed.
    pub margin: f64,
}

impl Voids {
    pub fn hold(&self, point: Point) -> bool {
        self.shapes.iter().any(|shape| shape.contains(point, self.margin))
    }

    /// Whether a bar between two nodes of a `layout` keeps out of them.
    pub fn spare(&self, layout: &[Point], [a, b]: [usize; 2]) -> bool {
        a == b || !self.cross(layout[a], layout[b])
    }

    pub fn cross(&self, from: Point, to: Point) -> bool {
        let along = sub(to, from);
        self.shapes.iter().any(|shape| {
            // The stretch of the bar within the shape's box.
            let (mut enter, mut leave) = (0f64, 1f64);
            for (axis, [low, high]) in shape.extent().into_iter().enumerate() {
                let [a, b] = [low - self.margin, high + self.margin].map(|end| (end - from[axis]) / along[axis]);
                enter = enter.max(a.min(b));
                leave = leave.min(a.max(b));
            }
            let at = |share: f64| add(from, scale(along, share));
            enter <= leave
                && match *shape {
                    Shape::Box(_) => true,
                    Shape::Sphere { centre, .. } => shape.contains(
                        at((dot(sub(centre, from), along) / dot(along, along)).clamp(0.0, 1.0)),
                        self.margin,
                    ),
                    _ => (0..=256).any(|n| {
                        shape.contains(at(enter + (leave - enter) * f64::from(n) / 256.0), self.margin.min(0.0))
                    }),
                }
        })
    }
}
