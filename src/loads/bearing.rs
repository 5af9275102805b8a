//! The push of a pin on the wall of its hole: a pressure that goes as the cosine of the angle from the force.

use super::target::{LoadTarget, Miss};
use crate::geometry::shape::Shape;
use crate::linalg::principal;
use crate::linalg::semidefinite::inverse;
use crate::linalg::vector::{Point, add, dot, norm, perpendiculars, scale, sub, unit};
use faer::Mat;
use std::collections::BTreeMap;

const NOT_ROUND: &str =
    "a bearing load needs the wall of a round hole; give the hole's own region as \"at\": {\"surface\": REGION}";
pub const NOT_FACED: &str = "the force faces none of the hole's wall, or runs along the hole, where a pin cannot push; give the part along the hole as a force of its own";
/// The share of the force that a pressure on the wall may leave over. That much is spread evenly.
const LEFT_OVER: f64 = 0.2;

/// Each node of the wall, with its area and its direction into the material.
pub struct Wall(Vec<(usize, f64, Point)>);

/// The axis and a point on it, of the cylinder that fits some points with their normals.
fn fitted(wall: &[(Point, Point)], dim: usize) -> Option<(Point, Point)> {
    let across = |r: usize| std::array::from_fn(|c| wall.iter().map(|own| -own.1[r] * unit(own.1)[c]).sum());
    let axis = if dim == 2 {
        [0.0, 0.0, 1.0]
    } else {
        principal::largest([0, 1, 2].map(across)).1
    };
    // On a circle, the square of the distance from any point is linear in the coordinates.
    let ([u, v], origin) = (perpendiculars(axis), wall.first()?.0);
    let terms = |at: Point| [dot(sub(at, origin), u), dot(sub(at, origin), v), 1.0];
    let sum = |of: &dyn Fn(Point) -> f64| wall.iter().map(|own| norm(own.1) * of(terms(own.0))).sum::<f64>();
    let normal = Mat::from_fn(3, 3, |r, c| sum(&|own| own[r] * own[c]));
    let squares = Mat::from_fn(3, 1, |r, _| sum(&|own| own[r] * (own[0] * own[0] + own[1] * own[1])));
    let twice = inverse(&normal, 1e-9) * squares;
    Some((
        axis,
        add(
            origin,
            add(scale(u, 0.5 * twice[(0, 0)]), scale(v, 0.5 * twice[(1, 0)])),
        ),
    ))
}

impl Wall {
    pub fn new(shape: &Shape, dim: usize, target: &dyn LoadTarget) -> Result<Self, Miss> {
        let mut areas = BTreeMap::<usize, Point>::new();
        for (node, area) in target.pressure(shape)?.forces {
            areas
                .entry(node)
                .and_modify(|sum| *sum = add(*sum, area))
                .or_insert(area);
        }
        let wall: Vec<(Point, Point)> = areas.iter().map(|(&node, &area)| (target.point(node), area)).collect();
        let (axis, centre) = match *shape.without_surface() {
            Shape::Sphere { centre, .. } => ([0.0; 3], centre),
            Shape::Cylinder { from, to, .. } if dim == 3 => (unit(sub(to, from)), from),
            _ => fitted(&wall, dim).ok_or_else(|| Miss::wrong(NOT_ROUND))?,
        };
        // The cells' own normals jump from step to step, so only their part along the radius counts.
        let of_node = |(&node, &(at, area)): (&usize, &(Point, Point))| {
            let radial = unit(sub(sub(at, centre), scale(axis, dot(sub(at, centre), axis))));
            (node, dot(area, radial).abs(), scale(radial, dot(area, radial).signum()))
        };
        let nodes: Vec<_> = areas.keys().zip(&wall).map(of_node).collect();
        let (radial, all): (f64, f64) = (
            nodes.iter().map(|own| own.1).sum(),
            wall.iter().map(|own| norm(own.1)).sum(),
        );
        if radial > 0.3 * all {
            Ok(Self(nodes))
        } else {
            Err(Miss::wrong(NOT_ROUND))
        }
    }

    /// They sum to `force`. None if the wall cannot take it.
    pub fn forces(&self, force: Point) -> Option<Vec<(usize, Point)>> {
        let push = |&(node, area, normal): &(usize, f64, Point)| (node, scale(normal, area * dot(normal, unit(force))));
        let faced: Vec<_> = self
            .0
            .iter()
            .filter(|own| dot(own.2, force) > 1e-12 * norm(force))
            .map(push)
            .collect();
        let sum = faced.iter().fold([0.0; 3], |sum, own| add(sum, own.1));
        let pressure = norm(force) / dot(sum, unit(force)).max(1e-200);
        let (left, size) = (
            sub(force, scale(sum, pressure)),
            faced.iter().map(|own| norm(own.1)).sum::<f64>(),
        );
        let whole = |(node, own): (usize, Point)| (node, add(scale(own, pressure), scale(left, norm(own) / size)));
        (norm(left) <= LEFT_OVER * norm(force)).then(|| faced.into_iter().map(whole).collect())
    }
}
