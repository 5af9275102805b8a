//! The scale of a picture's symbols, and the arrows that several kinds share.

use crate::geometry::design::DesignSpace;
use crate::geometry::mesh::Mesh;
use crate::linalg::vector::{Point, add, perpendiculars, scale, sub, unit};

pub struct Frame<'a> {
    pub space: &'a DesignSpace<'a>,
    pub corner: Point,
    pub size: f64,
}

impl Frame<'_> {
    /// Symbols with the same key would be drawn on top of each other.
    pub fn key(&self, at: Point, grain: f64, direction: Point) -> [[i32; 3]; 2] {
        [
            scale(sub(at, self.corner), 1.0 / (grain * self.size)),
            scale(unit(direction), 3.0),
        ]
        .map(|v| v.map(|v| v.round() as i32))
    }

    /// Where it can, an arrow stands outside the part: it pushes with its tip, or pulls with its tail.
    pub fn arrow(&self, at: Point, force: Point, mesh: &mut Mesh) {
        let along = scale(unit(force), 0.09 * self.size);
        let [behind, ahead] = [-0.5, 0.5].map(|share| self.space.covers(add(at, scale(along, share))));
        let tail = if behind && !ahead { at } else { sub(at, along) };
        let rings = [[0.0, 0.0012], [0.78, 0.0012], [0.78, 0.0048], [0.99, 0.0002]];
        mesh.revolve(
            tail,
            add(tail, along),
            &rings.map(|[share, radius]| [share, radius * self.size]),
            10,
        );
    }

    /// It turns counter-clockwise about `axis`. The radius is a share of the size.
    pub fn curved_arrow(&self, centre: Point, axis: Point, radius: f64, mesh: &mut Mesh) {
        let [u, v] = perpendiculars(axis);
        let point = |step: u32| {
            let (sin, cos) = (0.2 * f64::from(step)).sin_cos();
            add(centre, scale(add(scale(u, cos), scale(v, sin)), radius * self.size))
        };
        (0..25).for_each(|step| mesh.rod(point(step), point(step + 1), 0.002 * self.size));
        mesh.revolve(
            point(25),
            point(27),
            &[[0.0, 0.008 * self.size], [0.99, 2e-4 * self.size]],
            10,
        );
    }
}
