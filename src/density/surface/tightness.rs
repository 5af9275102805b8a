//! How far the part's shape is from what its cells resolve: a tight hollow, or a thin member. Both follow from the
//! differences of the filtered field.

use crate::density::model::cells::DesignCells;
use crate::geometry::band::neighbours::Neighbours;
use crate::linalg::principal;
use crate::linalg::vector::{Point, add, dot, scale, sub};
use crate::parallel::chunks::tabulate;

/// The field's slope counts as at least this share of its steepest, which keeps a saddle's curvature finite.
const FLAT: f64 = 0.25;
/// A thin member is a low ridge of the field. Under this share of the steepest slope, which the flanks of a member of
/// about two cells have, its tightness rises by `THIN` times the lack.
const THIN_SLOPE: f64 = 0.45;
const THIN: f64 = 2.0;

pub struct Tightness {
    /// Squared. In a thick member's hollow it is the cell's size over the least radius.
    pub squares: Vec<f64>,
    slopes: Vec<Point>,
}

/// Differences in units of the largest spacing. They are one-sided where a neighbour is missing.
struct Differences<'a> {
    neighbours: &'a Neighbours,
    steps: Point,
    flat: f64,
    steep: f64,
}

impl<'a> Differences<'a> {
    fn new(cells: &'a DesignCells) -> Self {
        let grid = &cells.model.grid;
        Self {
            neighbours: cells.design_neighbours(),
            steps: grid.spacing.map(|step| grid.largest_spacing() / step),
            steep: THIN_SLOPE * cells.model.steepest_slope(),
            flat: FLAT * cells.model.steepest_slope(),
        }
    }

    /// The two places of a first difference, and its factor.
    #[inline]
    fn first(&self, place: usize, axis: usize) -> ([usize; 2], f64) {
        (
            self.neighbours.along(place, axis),
            self.neighbours.share(place, axis) * self.steps[axis],
        )
    }

    /// The factor of a second difference.
    #[inline]
    fn second(&self, place: usize, axis: usize) -> f64 {
        f64::from(self.neighbours.share(place, axis) < 1.0) * self.steps[axis] * self.steps[axis]
    }

    fn hessian(&self, field: &[f64], slopes: &[Point], place: usize) -> [Point; 3] {
        let row = |axis: usize| {
            let ([before, after], factor) = self.first(place, axis);
            let mut row = scale(sub(slopes[after], slopes[before]), factor);
            row[axis] = self.second(place, axis) * (field[before] + field[after] - 2.0 * field[place]);
            row
        };
        let ([xx, xy, xz], [yx, yy, yz], [zx, zy, zz]) = (row(0), row(1), row(2));
        let (xy, xz, yz) = (0.5 * (xy + yx), 0.5 * (xz + zx), 0.5 * (yz + zy));
        [[xx, xy, xz], [xy, yy, yz], [xz, yz, zz]]
    }

    /// The Hessian is taken along the contour. Where the field is flat, as at a saddle, every direction counts as that.
    fn bend(&self, field: &[f64], slopes: &[Point], place: usize) -> Bend {
        let (hessian, own) = (self.hessian(field, slopes, place), slopes[place]);
        let square = dot(own, own) + self.flat * self.flat;
        let along = |vector: Point| sub(vector, scale(own, dot(own, vector) / square));
        let [x, y, z] = [along(hessian[0]), along(hessian[1]), along(hessian[2])];
        let column = |a: usize| along([x[a], y[a], z[a]]);
        let (value, vector) = principal::largest([column(0), column(1), column(2)]);
        let (slope, tangent) = (square.sqrt(), along(vector));
        let turned = [
            dot(hessian[0], tangent),
            dot(hessian[1], tangent),
            dot(hessian[2], tangent),
        ];
        let (a, b) = (dot(turned, own) / square, dot(vector, own) / square);
        let by_projection = sub(scale(own, 2.0 * a * b), add(scale(turned, b), scale(vector, a)));
        let hollow = value.max(0.0) / slope;
        let by_hollow = scale(
            sub(scale(by_projection, 2.0), scale(own, value / square)),
            slope.recip(),
        );
        let steep = self.steep / slope;
        let thin = THIN * (steep - 1.0).max(0.0);
        Bend {
            square: hollow * hollow + thin * thin,
            tangent: scale(tangent, (2.0 * hollow / slope).sqrt()),
            by_slope: sub(
                scale(by_hollow, 2.0 * hollow),
                scale(own, 2.0 * thin * THIN * steep / square),
            ),
        }
    }
}

/// The contour at one cell.
#[derive(Clone, Copy, Default)]
struct Bend {
    square: f64,
    /// Its slope by the Hessian is the outer product of this with itself.
    tangent: Point,
    /// Its slope by the field's gradient.
    by_slope: Point,
}

impl Tightness {
    /// At the `wanted` places.
    pub fn new(cells: &DesignCells, field: &[f64], wanted: impl Fn(usize) -> bool + Sync) -> Self {
        let differences = Differences::new(cells);
        let (mut slopes, mut squares) = (vec![[0.0; 3]; field.len()], vec![0.0; field.len()]);
        tabulate(&mut slopes, |place| {
            let along = |axis: usize| {
                let ([before, after], factor) = differences.first(place, axis);
                factor * (field[after] - field[before])
            };
            [along(0), along(1), along(2)]
        });
        tabulate(&mut squares, |place| match wanted(place) {
            true => differences.bend(field, &slopes, place).square,
            false => 0.0,
        });
        Self { squares, slopes }
    }

    /// From a gradient by the squares to one by the field.
    pub fn pull_back(&self, cells: &DesignCells, field: &[f64], gradient: &[f64]) -> Vec<f64> {
        let (differences, dim) = (Differences::new(cells), cells.model.grid.dim);
        let (mut by_field, mut by_slopes) = (vec![0.0; field.len()], vec![[0.0; 3]; field.len()]);
        for place in (0..field.len()).filter(|&place| gradient[place] != 0.0 && self.squares[place] > 0.0) {
            let (Bend { tangent, by_slope, .. }, factor) =
                (differences.bend(field, &self.slopes, place), gradient[place]);
            by_slopes[place] = add(by_slopes[place], scale(by_slope, factor));
            for a in 0..dim {
                let ([before, after], first) = differences.first(place, a);
                let second = factor * tangent[a] * tangent[a] * differences.second(place, a);
                for (other, times) in [(before, 1.0), (after, 1.0), (place, -2.0)] {
                    by_field[other] += times * second;
                }
                for b in (0..dim).filter(|&b| b != a) {
                    by_slopes[after][b] += factor * tangent[a] * tangent[b] * first;
                    by_slopes[before][b] -= factor * tangent[a] * tangent[b] * first;
                }
            }
        }
        for (place, slopes) in by_slopes.iter().enumerate().filter(|own| *own.1 != [0.0; 3]) {
            for (axis, slope) in slopes.iter().enumerate().take(dim) {
                let ([before, after], factor) = differences.first(place, axis);
                by_field[after] += factor * slope;
                by_field[before] -= factor * slope;
            }
        }
        by_field
    }
}
