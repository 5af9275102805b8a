//! Shapes that can be asked which points, cells and nodes they contain.

use super::grid::{AXES, Grid, indices};
use super::patch::Patch;
use super::solid::Solid;
use crate::linalg::vector::{Point, add, dot, norm, scale, sub, turn};
use crate::warning::Warning;
use std::ops::Range;
use std::sync::Arc;

/// Bounds are inclusive within this share of a cell.
pub const TOLERANCE: f64 = 1e-6;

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
    /// The faces of the material that lie in a shape, which is no surface itself. All methods speak of that shape.
    Surface(Box<Shape>),
    /// Stands only within a surface, and selects the material that is nearest to it. It contains no point.
    Patch(Arc<Patch>),
    /// A box or a mesh, which only the region of a load can be.
    Turned(Box<Shape>, Turn),
}

/// Counter-clockwise about the line through a point along an axis.
#[derive(Clone, Copy)]
pub struct Turn {
    pub axis: usize,
    pub degrees: f64,
    pub about: Point,
}

impl Turn {
    pub fn of(self, point: Point) -> Point {
        add(self.about, turn(sub(point, self.about), self.axis, self.degrees))
    }

    /// The extent of a box with this one, once it is turned. Ranges may be infinite.
    fn extent(self, ranges: [[f64; 2]; 3]) -> [[f64; 2]; 3] {
        let mut turned = self.about.map(|middle| [middle; 2]);
        for (from, range) in ranges.into_iter().enumerate() {
            let direction = turn(std::array::from_fn(|a| f64::from(a == from)), self.axis, self.degrees);
            for (to, share) in turned.iter_mut().zip(direction).filter(|own| own.1 != 0.0) {
                let [a, b] = range.map(|end| share * (end - self.about[from]));
                *to = [to[0] + a.min(b), to[1] + a.max(b)];
            }
        }
        turned
    }
}

impl Shape {
    pub fn of_patch(patch: Arc<Patch>) -> Self {
        Self::Surface(Box::new(Self::Patch(patch)))
    }

    pub fn without_surface(&self) -> &Self {
        if let Self::Surface(shape) = self { shape } else { self }
    }

    /// The axes along which a box has a single value.
    pub fn flat_axes(&self, dim: usize) -> [bool; 3] {
        std::array::from_fn(|a| a < dim && matches!(self, Self::Box(ranges) if ranges[a][0] == ranges[a][1]))
    }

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
            Self::Surface(shape) => Self::Surface(Box::new(shape.moved(by))),
            Self::Patch(patch) if by == [0.0; 3] => Self::Patch(patch),
            Self::Patch(patch) => Self::Patch(Arc::new(patch.mapped(|at| add(at, by)))),
            Self::Turned(shape, turn) => Self::Turned(
                Box::new(shape.moved(by)),
                Turn {
                    about: add(turn.about, by),
                    ..turn
                },
            ),
        }
    }

    pub fn turned(&self, turn: Turn) -> Self {
        match *self {
            _ if turn.degrees == 0.0 => self.clone(),
            Self::Box(ranges) if turn.degrees % 90.0 == 0.0 => Self::Box(turn.extent(ranges)),
            Self::Sphere { centre, radius } => Self::Sphere {
                centre: turn.of(centre),
                radius,
            },
            Self::Cylinder { from, to, radius } => Self::Cylinder {
                from: turn.of(from),
                to: turn.of(to),
                radius,
            },
            Self::Surface(ref shape) => Self::Surface(Box::new(shape.turned(turn))),
            Self::Patch(ref patch) => Self::Patch(Arc::new(patch.mapped(|at| turn.of(at)))),
            _ => Self::Turned(Box::new(self.clone()), turn),
        }
    }

    /// A turned box without a volume, as far as it lay on a grid before. No cell's centre or face can stand for it.
    pub fn flat_and_turned(&self, grid: &Grid) -> Option<Patch> {
        let Self::Turned(shape, turn) = self.without_surface() else {
            return None;
        };
        let (flat, [low, high], extent) = (shape.flat_axes(grid.dim), grid.bounds(), shape.extent());
        let spanned: Vec<usize> = (0..grid.dim).filter(|&a| !flat[a]).collect();
        let corner = |number: usize| {
            let end = |a: usize| {
                spanned
                    .iter()
                    .position(|&other| other == a)
                    .map_or(0, |bit| number >> bit & 1)
            };
            turn.of(std::array::from_fn(|a| extent[a][end(a)].clamp(low[a], high[a])))
        };
        let mut patch = Patch::default();
        match spanned.len() {
            count if count == grid.dim => return None,
            0 => patch.points.push(corner(0)),
            1 => patch.lines.push([0, 1].map(corner)),
            _ => patch.triangles.extend([[0, 1, 3].map(corner), [0, 3, 2].map(corner)]),
        }
        Some(patch)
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
            Self::Surface(ref shape) => shape.contains(point, margin),
            Self::Patch(_) => false,
            Self::Turned(ref shape, turn) => shape.contains(
                Turn {
                    degrees: -turn.degrees,
                    ..turn
                }
                .of(point),
                margin,
            ),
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
            Self::Surface(ref shape) => shape.extent()[a],
            Self::Patch(ref patch) => patch.bounds().map(|corner| corner[a]),
            Self::Turned(ref shape, turn) => turn.extent(shape.extent())[a],
        })
    }

    /// The extent, counted in cells from the origin of a grid.
    pub fn extent_in_cells(&self, grid: &Grid) -> [[f64; 2]; 3] {
        let extent = self.extent();
        std::array::from_fn(|a| extent[a].map(|end| (end - grid.origin[a]) / grid.spacing[a]))
    }

    /// The cells that the extent touches.
    pub fn cells_near(&self, grid: &Grid) -> [Range<usize>; 3] {
        let extent = self.extent_in_cells(grid);
        std::array::from_fn(|a| {
            let [from, to] = extent[a];
            if a < grid.dim {
                (from - 1e-3).floor() as usize..((to + 1e-3).ceil() as usize).min(grid.cells[a])
            } else {
                0..1
            }
        })
    }

    /// The points of an even lattice that lie in the shape. An axis that is left out spans the domain.
    pub fn samples(&self, grid: &Grid) -> impl Iterator<Item = Point> {
        let (dim, [low, high], extent) = (grid.dim, grid.bounds(), self.extent());
        let ranges = [0, 1, 2].map(|a| {
            if extent[a][0].is_finite() {
                extent[a]
            } else {
                [low[a], high[a]]
            }
        });
        let counts = if dim == 3 { [32; 3] } else { [128, 128, 1] };
        let point = move |index: [usize; 3]| {
            let along =
                |a: usize| ranges[a][0] + (ranges[a][1] - ranges[a][0]) * (index[a] as f64 + 0.5) / counts[a] as f64;
            std::array::from_fn(|a| if a < dim { along(a) } else { 0.0 })
        };
        indices(counts).map(point).filter(|&point| self.contains(point, 0.0))
    }

    /// The nodes in the shape.
    pub fn nodes(&self, grid: &Grid) -> Vec<[usize; 3]> {
        let cells = self.cells_near(grid);
        let nodes = grid.nodes();
        let near = crate::geometry::grid::boxed(std::array::from_fn(|a| {
            cells[a].start..(cells[a].end + 1).min(nodes[a])
        }));
        near.filter(|&node| self.contains(grid.node_point(node), self.tolerance(grid)))
            .collect()
    }

    /// Meshes are usually stored in f32, and get more room.
    pub fn tolerance(&self, grid: &Grid) -> f64 {
        grid.smallest_spacing()
            * if matches!(self.without_surface(), Self::Mesh { .. }) {
                1e-3
            } else {
                TOLERANCE
            }
    }

    /// Moves single values that lie between a grid's planes to the nearest plane, and tells of each move.
    pub fn snapped(&self, grid: &Grid, place: &str, warnings: &mut Vec<Warning>) -> Self {
        if let Self::Surface(shape) = self {
            return Self::Surface(Box::new(shape.snapped(grid, place, warnings)));
        }
        let Self::Box(mut ranges) = *self else {
            return self.clone();
        };
        for a in 0..grid.dim {
            let at = (ranges[a][0] - grid.origin[a]) / grid.spacing[a];
            if ranges[a][0] == ranges[a][1] && (-TOLERANCE..=grid.cells[a] as f64 + TOLERANCE).contains(&at) {
                let plane = grid.origin[a] + at.round() * grid.spacing[a];
                if (at - at.round()).abs() > TOLERANCE {
                    let (place, axis, value) = (place.to_owned(), AXES[a], ranges[a][0]);
                    warnings.push(Warning::BetweenPlanes {
                        place,
                        axis,
                        value,
                        plane,
                    });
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
