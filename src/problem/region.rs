//! Regions: as written in the file, and as shapes that can be asked what they contain.

use super::source::Problem;
use crate::error::{Result, require};
use crate::geometry::grid::AXES;
use crate::geometry::shape::Shape;
use crate::linalg::vector::{Point, norm, padded, sub};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// A value or a range along each axis (an axis left out spans the domain), or one sphere, cylinder or mesh.
#[derive(Clone, Debug, Default, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields, expecting = "a region such as {\"x\": 0}")]
pub struct Region {
    pub x: Option<Span>,
    pub y: Option<Span>,
    pub z: Option<Span>,
    pub sphere: Option<Sphere>,
    pub cylinder: Option<Cylinder>,
    /// A closed STL or OBJ surface.
    pub mesh: Option<String>,
}

#[derive(Clone, Copy, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(untagged, expecting = "expected a number or [from, to]")]
pub enum Span {
    At(f64),
    Between([f64; 2]),
}

/// In 2D, a disc.
#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields, expecting = "an object with centre and radius")]
pub struct Sphere {
    pub centre: Vec<f64>,
    pub radius: f64,
}

/// In 2D, a strip.
#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields, expecting = "an object with from, to and radius")]
pub struct Cylinder {
    pub from: Vec<f64>,
    pub to: Vec<f64>,
    pub radius: f64,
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

impl Region {
    pub fn shape(&self, problem: &Problem, dim: usize, place: &str) -> Result<Shape> {
        let spans = [self.x, self.y, self.z];
        let kinds = [
            spans.iter().any(Option::is_some),
            self.sphere.is_some(),
            self.cylinder.is_some(),
            self.mesh.is_some(),
        ];
        require!(
            kinds.iter().filter(|&&given| given).count() <= 1,
            place,
            "mixes kinds of region; give axes, a sphere, a cylinder or a mesh"
        );
        require!(
            dim == 3 || self.z.is_none(),
            format!("{place}.z"),
            "a 2D problem has no z axis; use x and y"
        );
        if let Some(Sphere { centre, radius }) = &self.sphere {
            require!(
                *radius > 0.0 && *radius <= 1e30,
                format!("{place}.sphere.radius"),
                "is {radius}, but must be positive"
            );
            return Ok(Shape::Sphere {
                centre: point(centre, dim, &format!("{place}.sphere.centre"))?,
                radius: *radius,
            });
        }
        if let Some(Cylinder { from, to, radius }) = &self.cylinder {
            let from = point(from, dim, &format!("{place}.cylinder.from"))?;
            let to = point(to, dim, &format!("{place}.cylinder.to"))?;
            require!(
                *radius > 0.0 && *radius <= 1e30,
                format!("{place}.cylinder.radius"),
                "is {radius}, but must be positive"
            );
            require!(
                norm(sub(to, from)) > 0.0,
                format!("{place}.cylinder"),
                "has no length; give two different ends of its axis"
            );
            return Ok(Shape::Cylinder {
                from,
                to,
                radius: *radius,
            });
        }
        if let Some(name) = &self.mesh {
            require!(
                dim == 3,
                format!("{place}.mesh"),
                "a mesh needs a 3D problem; use axes, a sphere or a cylinder"
            );
            return Ok(Shape::Mesh {
                solid: problem
                    .solid(name)
                    .map_err(|error| error.within(format!("{place}.mesh")))?,
                offset: [0.0; 3],
            });
        }
        let mut ranges = [[f64::NEG_INFINITY, f64::INFINITY]; 3];
        for (axis, span) in spans.iter().enumerate() {
            match *span {
                Some(Span::At(value)) => ranges[axis] = [value; 2],
                Some(Span::Between([from, to])) => {
                    require!(
                        from <= to,
                        format!("{place}.{}", AXES[axis]),
                        "runs backwards; write [{to}, {from}]"
                    );
                    ranges[axis] = [from, to];
                }
                None => {}
            }
        }
        Ok(Shape::Box(ranges))
    }
}
