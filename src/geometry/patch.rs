//! Loose triangles, lines and points, such as the faces of a finite-element mesh, and the material nearest to them.

use super::grid::{Grid, Zone, boxed, corner_of, flatten};
use crate::linalg::vector::{Point, add, bounds, cross, dot, norm, scale, sub};

/// Material is looked for within so many cells of a patch.
const REACH: usize = 6;
/// Triangles and lines are halved until no edge is longer than this share of a cell.
const FINEST: f64 = 0.5;
/// A patch lies off the cells if over this share of it is further from them than their steps explain, by so many cells.
const STRAY_SHARE: f64 = 0.1;
const STRAY_MARGIN: f64 = 0.1;
/// It does so too if any of it is further than so many cells.
const FAR: f64 = 2.0;

#[derive(Clone, Default)]
pub struct Patch {
    /// Counter-clockwise, seen from outside the material.
    pub triangles: Vec<[Point; 3]>,
    /// In 2D, with the material on their left.
    pub lines: Vec<[Point; 2]>,
    pub points: Vec<Point>,
}

/// A point that stands for a small piece of a patch.
#[derive(Clone, Copy)]
pub struct Sample {
    pub at: Point,
    /// The area or the length of that piece, or 1 for a point.
    pub measure: f64,
    /// The outward normal times the measure. A line's lies in the xy plane.
    pub normal: Point,
}

fn between(a: Point, b: Point, share: f64) -> Point {
    add(a, scale(sub(b, a), share))
}

impl Patch {
    pub fn corners(&self) -> impl Iterator<Item = Point> {
        let corners = self.triangles.as_flattened().iter().chain(self.lines.as_flattened());
        corners.chain(&self.points).copied()
    }

    pub fn bounds(&self) -> [Point; 2] {
        bounds(self.corners())
    }

    pub fn append(&mut self, other: &Self) {
        self.triangles.extend(&other.triangles);
        self.lines.extend(&other.lines);
        self.points.extend(&other.points);
    }

    pub fn mapped(&self, map: impl Fn(Point) -> Point) -> Self {
        Self {
            triangles: self.triangles.iter().map(|corners| corners.map(&map)).collect(),
            lines: self.lines.iter().map(|ends| ends.map(&map)).collect(),
            points: self.points.iter().map(|&at| map(at)).collect(),
        }
    }

    /// 2 if it has triangles, else 1 if it has lines, else 0.
    pub fn dimension(&self) -> usize {
        if self.triangles.is_empty() {
            usize::from(!self.lines.is_empty())
        } else {
            2
        }
    }

    /// Visits its parts of one dimension, in pieces no longer than `longest`. Sums of a quadratic are exact.
    pub fn sample(&self, dimension: usize, longest: f64, visit: &mut dyn FnMut(Sample)) {
        match dimension {
            2 => self
                .triangles
                .iter()
                .for_each(|&corners| sample_triangle(corners, longest, visit)),
            1 => self.lines.iter().for_each(|&ends| sample_line(ends, longest, visit)),
            _ => self.points.iter().for_each(|&at| {
                visit(Sample {
                    at,
                    measure: 1.0,
                    normal: [0.0; 3],
                })
            }),
        }
    }

    /// Each sample of one dimension, with the material nearest to it. None if some of the patch is far from any.
    pub fn anchored(&self, dimension: usize, grid: &Grid, zones: &[Zone]) -> Option<Vec<(Sample, Anchor)>> {
        let [low, high] = self.bounds().map(|corner| grid.in_cells(corner));
        if (0..grid.dim).any(|a| low[a] < -(REACH as f64) || high[a] > (grid.cells[a] + REACH) as f64) {
            return None;
        }
        let mut samples = Vec::new();
        self.sample(dimension, FINEST * grid.smallest_spacing(), &mut |sample| {
            samples.push(sample)
        });
        let is_material = |cell: usize| zones[cell] != Zone::Void;
        samples
            .into_iter()
            .map(|sample| Some((sample, Anchor::nearest(grid, sample.at, REACH, is_material)?)))
            .collect()
    }

    /// Whether any of it lies on something that the cells lack. A small part of a support can carry most of a load.
    pub fn reaches_off(&self, grid: &Grid, zones: &[Zone]) -> bool {
        (0..3).any(|dimension| {
            let samples = self.anchored(dimension, grid, zones).unwrap_or_default();
            lies_off(grid, dimension, &samples) || samples.iter().any(|own| own.1.distance > explained(grid, 0))
        })
    }

    /// The nodes of the material that are nearest to its points, ascending. Empty if some of it is far from any.
    pub fn nodes(&self, grid: &Grid, zones: &[Zone]) -> Vec<usize> {
        let anchored: Option<Vec<_>> = (0..3).map(|dimension| self.anchored(dimension, grid, zones)).collect();
        let mut nodes: Vec<usize> = anchored
            .iter()
            .flatten()
            .flatten()
            .map(|sample| sample.1.node(grid))
            .collect();
        nodes.sort_unstable();
        nodes.dedup();
        nodes
    }
}

/// How far from the cells a point of a face, an edge or a corner may lie, by its `dimension`. A cell is material by its
/// centre, so the cells miss each by up to half a cell along every axis across it.
fn explained(grid: &Grid, dimension: usize) -> f64 {
    0.5 * (grid.dim.saturating_sub(dimension).max(1) as f64).sqrt() + STRAY_MARGIN
}

/// Whether the samples of one `dimension` lie on something that the cells lack.
pub fn lies_off(grid: &Grid, dimension: usize, samples: &[(Sample, Anchor)]) -> bool {
    let stray = samples.iter().filter(|own| own.1.distance > explained(grid, dimension));
    stray.clone().any(|own| own.1.distance > FAR)
        || stray.map(|own| own.0.measure).sum::<f64>()
            > STRAY_SHARE * samples.iter().map(|own| own.0.measure).sum::<f64>()
}

fn sample_triangle(mut corners: [Point; 3], longest: f64, visit: &mut dyn FnMut(Sample)) {
    let lengths = [0, 1, 2].map(|n| norm(sub(corners[(n + 1) % 3], corners[n])));
    let first = (0..3).fold(0, |best, n| if lengths[n] > lengths[best] { n } else { best });
    corners.rotate_left(first);
    let [a, b, c] = corners;
    if lengths[first] > longest {
        let middle = between(a, b, 0.5);
        sample_triangle([a, middle, c], longest, visit);
        return sample_triangle([middle, b, c], longest, visit);
    }
    let (normal, centre) = (
        scale(cross(sub(b, a), sub(c, a)), 1.0 / 6.0),
        between(c, between(a, b, 0.5), 2.0 / 3.0),
    );
    corners.into_iter().for_each(|corner| {
        visit(Sample {
            at: between(centre, corner, 0.5),
            measure: norm(normal),
            normal,
        })
    });
}

fn sample_line([from, to]: [Point; 2], longest: f64, visit: &mut dyn FnMut(Sample)) {
    let pieces = (norm(sub(to, from)) / longest).ceil().max(1.0);
    let half = scale(sub(to, from), 0.5 / pieces);
    for piece in 0..pieces as usize {
        for side in [-1.0, 1.0] {
            let at = between(from, to, (piece as f64 + 0.5 + side / 12f64.sqrt()) / pieces);
            visit(Sample {
                at,
                measure: norm(half),
                normal: [half[1], -half[0], 0.0],
            });
        }
    }
}

/// The point of some cells that is nearest to another.
#[derive(Clone, Copy)]
pub struct Anchor {
    pub cell: [usize; 3],
    /// Its place within that cell, from 0 to 1.
    pub within: Point,
    /// How far the other point is, in cells.
    pub distance: f64,
}

impl Anchor {
    /// Among the cells that `counts` names, within about `reach` cells.
    pub fn nearest(grid: &Grid, point: Point, reach: usize, counts: impl Fn(usize) -> bool) -> Option<Self> {
        let at = grid.in_cells(point);
        let home: [usize; 3] = std::array::from_fn(|a| (at[a] as usize).min(grid.cells[a] - 1));
        let in_cell = |cell: [usize; 3]| {
            let within: Point = std::array::from_fn(|a| (at[a] - cell[a] as f64).clamp(0.0, 1.0));
            let apart = sub(at, add(cell.map(|i| i as f64), within));
            Self {
                cell,
                within,
                distance: dot(apart, apart).sqrt(),
            }
        };
        (0..=reach).find_map(|rings| {
            let around = boxed(std::array::from_fn(|a| {
                home[a].saturating_sub(rings)..(home[a] + rings + 1).min(grid.cells[a])
            }));
            let anchors = around.filter(|&cell| counts(flatten(grid.cells, cell))).map(in_cell);
            // A cell of the next ring may be nearer than one in this ring's corner.
            anchors
                .min_by(|a, b| a.distance.total_cmp(&b.distance))
                .filter(|found| found.distance <= rings as f64 || rings == reach)
        })
    }

    /// The nearest node of its cell.
    pub fn node(&self, grid: &Grid) -> usize {
        let corner = (0..grid.dim).map(|a| usize::from(self.within[a] > 0.5) << a).sum();
        flatten(grid.nodes(), corner_of(self.cell, corner))
    }
}
