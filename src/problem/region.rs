//! Regions: as written in the file, and as shapes that can be asked what they contain.

use super::Problem;
use super::solid::Solid;
use crate::error::{Result, require};
use crate::grid::{AXES, Grid, Point};
use crate::vector::{add, dot, norm, padded, scale, sub};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use std::ops::Range;
use std::sync::Arc;

/// Bounds are inclusive within this share of a cell.
pub const SLACK: f64 = 1e-6;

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

#[derive(Clone)]
pub enum Shape {
    /// `[from, to]` along each axis; infinite where the region leaves the axis out.
    Box([[f64; 2]; 3]),
    Sphere {
        centre: Point,
        radius: f64,
    },
    Cylinder {
        from: Point,
        to: Point,
        radius: f64,
    },
    Mesh {
        solid: Arc<Solid>,
        offset: Point,
    },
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

impl Shape {
    pub fn moved(&self, by: Point) -> Self {
        match self.clone() {
            Self::Box(ranges) => Self::Box(std::array::from_fn(|a| ranges[a].map(|end| end + by[a]))),
            Self::Sphere { centre, radius } => Self::Sphere {
                centre: add(centre, by),
                radius,
            },
            Self::Cylinder { from, to, radius } => Self::Cylinder {
                from: add(from, by),
                to: add(to, by),
                radius,
            },
            Self::Mesh { solid, offset } => Self::Mesh {
                solid,
                offset: add(offset, by),
            },
        }
    }

    /// Whether a point lies in the shape grown by `margin`, which may be negative.
    pub fn contains(&self, point: Point, margin: f64) -> bool {
        match *self {
            Self::Box(ranges) => (0..3).all(|a| ranges[a][0] - margin <= point[a] && point[a] <= ranges[a][1] + margin),
            Self::Sphere { centre, radius } => norm(sub(point, centre)) <= radius + margin,
            Self::Cylinder { from, to, radius } => {
                let length = norm(sub(to, from));
                let relative = sub(point, from);
                let axis = scale(sub(to, from), 1.0 / length);
                let along = dot(relative, axis);
                -margin <= along
                    && along <= length + margin
                    && norm(sub(relative, scale(axis, along))) <= radius + margin
            }
            Self::Mesh { ref solid, offset } => solid.contains(sub(point, offset), margin),
        }
    }

    /// `[from, to]` along each axis.
    pub fn extent(&self) -> [[f64; 2]; 3] {
        std::array::from_fn(|a| match *self {
            Self::Box(ranges) => ranges[a],
            Self::Sphere { centre, radius } => [centre[a] - radius, centre[a] + radius],
            Self::Cylinder { from, to, radius } => {
                let reach = radius
                    * (1.0 - ((to[a] - from[a]) / norm(sub(to, from))).powi(2))
                        .max(0.0)
                        .sqrt();
                [from[a].min(to[a]) - reach, from[a].max(to[a]) + reach]
            }
            Self::Mesh { ref solid, offset } => solid.bounds.map(|corner| corner[a] + offset[a]),
        })
    }

    /// The cells that the extent touches.
    pub fn cells_near(&self, grid: &Grid) -> [Range<usize>; 3] {
        let extent = self.extent();
        std::array::from_fn(|a| {
            let [from, to] = extent[a].map(|end| (end - grid.origin[a]) / grid.spacing[a]);
            if a < grid.dim {
                (from - 1e-3).floor() as usize..((to + 1e-3).ceil() as usize).min(grid.cells[a])
            } else {
                0..1
            }
        })
    }

    /// The nodes in the shape.
    pub fn nodes(&self, grid: &Grid) -> Vec<[usize; 3]> {
        let cells = self.cells_near(grid);
        let nodes = grid.nodes();
        let near = crate::grid::boxed(std::array::from_fn(|a| {
            cells[a].start..(cells[a].end + 1).min(nodes[a])
        }));
        near.filter(|&node| self.contains(grid.node_point(node), self.slack(grid)))
            .collect()
    }

    /// Meshes are usually stored in f32, and get more room.
    pub fn slack(&self, grid: &Grid) -> f64 {
        grid.smallest_spacing() * if matches!(self, Self::Mesh { .. }) { 1e-3 } else { SLACK }
    }

    /// Moves single values that lie between a grid's planes to the nearest plane, and tells of each move.
    pub fn snapped(&self, grid: &Grid, place: &str, warnings: &mut Vec<String>) -> Self {
        let Self::Box(mut ranges) = *self else {
            return self.clone();
        };
        for a in 0..grid.dim {
            let at = (ranges[a][0] - grid.origin[a]) / grid.spacing[a];
            if ranges[a][0] == ranges[a][1] && (-SLACK..=grid.cells[a] as f64 + SLACK).contains(&at) {
                let plane = grid.origin[a] + at.round() * grid.spacing[a];
                if (at - at.round()).abs() > SLACK {
                    let axis = AXES[a];
                    let plane = crate::figures::brief(plane);
                    warnings.push(format!(
                        "{place}: {axis} = {} lies between grid planes; the nearest, {axis} = {plane}, is used",
                        ranges[a][0]
                    ));
                }
                ranges[a] = [plane; 2];
            }
        }
        Self::Box(ranges)
    }
}

/// The domain's extent, for messages about regions that miss it.
pub fn describe_domain(grid: &Grid) -> String {
    let ends = [[0; 3], grid.cells].map(|node| grid.node_point(node).map(crate::figures::brief));
    let ranges: Vec<_> = (0..grid.dim)
        .map(|a| format!("{} from {} to {}", AXES[a], ends[0][a], ends[1][a]))
        .collect();
    format!("the domain spans {}", ranges.join(", "))
}
