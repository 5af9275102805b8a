//! Rigid motions, and the forces and moments that do work on them.

use crate::figures::describe;
use crate::geometry::grid::AXES;
use crate::linalg::semidefinite::{eigenpairs, inverse};
use crate::linalg::vector::{Point, add, bounds, cross, dot, norm, padded, scale, sub};
use crate::parallel::simd;
use faer::Mat;

/// A translation and then a rotation in some [`Frame`], or a force and a moment.
pub type Motion = [f64; 6];

/// A motion that is resisted by less than this share of what resists a translation is free.
pub const FREE: f64 = 1e-11;

/// The sums of some forces, with the moment about the origin.
#[derive(Clone, Copy, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct Resultant {
    pub force: Point,
    pub moment: Point,
}

impl Resultant {
    pub fn of(force: Point, at: Point) -> Self {
        Self {
            force,
            moment: cross(at, force),
        }
    }

    pub fn plus(self, other: Self) -> Self {
        Self {
            force: add(self.force, other.force),
            moment: add(self.moment, other.moment),
        }
    }

    pub fn times(self, factor: f64) -> Self {
        Self {
            force: scale(self.force, factor),
            moment: scale(self.moment, factor),
        }
    }

    pub fn moment_about(self, point: Point) -> Point {
        sub(self.moment, cross(point, self.force))
    }
}

pub fn along(axis: usize, size: f64) -> Point {
    std::array::from_fn(|a| if a == axis { size } else { 0.0 })
}

/// Rotations are about `centre` and times `size`, so that all six numbers of a motion are alike in size.
#[derive(Clone, Copy)]
pub struct Frame {
    pub centre: Point,
    pub size: f64,
}

impl Frame {
    pub fn around(points: impl IntoIterator<Item = Point>) -> Self {
        let [low, high] = bounds(points);
        let size = norm(sub(high, low));
        Self {
            centre: scale(add(low, high), 0.5),
            size: if size > 0.0 { size } else { 1.0 },
        }
    }

    /// The factors on a motion that give one of the six freedoms of a point. A rotation comes out times the size.
    pub fn lever(&self, point: Point, freedom: usize) -> Motion {
        let arm = cross(scale(sub(point, self.centre), self.size.recip()), along(freedom, 1.0));
        std::array::from_fn(|n| f64::from(n == freedom) + if n >= 3 { arm[n - 3] } else { 0.0 })
    }

    pub fn displacement(&self, motion: &Motion, point: Point) -> Point {
        let arm = scale(sub(point, self.centre), self.size.recip());
        add(padded(&motion[..3]), cross(padded(&motion[3..]), arm))
    }

    /// The factors on a motion that give the work of some forces.
    pub fn work(&self, forces: Resultant) -> Motion {
        let moment = scale(forces.moment_about(self.centre), self.size.recip());
        std::array::from_fn(|n| if n < 3 { forces.force[n] } else { moment[n - 3] })
    }

    /// The reverse of [`Self::work`].
    pub fn resultant(&self, work: Motion) -> Resultant {
        let own = Resultant::of(padded(&work[..3]), self.centre);
        Resultant {
            moment: add(own.moment, scale(padded(&work[3..]), self.size)),
            ..own
        }
    }
}

/// A sum of squares of linear functions of a motion: an inertia, or what some supports resist.
#[derive(Clone, Default)]
pub struct Gram([Motion; 6]);

impl Gram {
    pub fn add(&mut self, lever: Motion, weight: f64) {
        for (row, part) in self.0.iter_mut().zip(lever) {
            simd::axpy(row, weight * part, &lever);
        }
    }

    pub fn times(&self, motion: Motion) -> Motion {
        self.0.map(|row| simd::dot(&row, &motion))
    }

    pub fn matrix(&self) -> Mat<f64> {
        Mat::from_fn(6, 6, |r, c| self.0[r][c])
    }

    /// It leaves out the motions that are free.
    pub fn inverse(&self) -> Self {
        let pairs = eigenpairs(&self.matrix());
        let (least, mut inverse) = (FREE * pairs.last().map_or(0.0, |top| top.0), Self::default());
        for (value, vector) in pairs.iter().filter(|pair| pair.0 > least) {
            inverse.add(std::array::from_fn(|n| vector[n]), value.recip());
        }
        inverse
    }

    /// Names a motion that it leaves free, or all the free translations. It is a sum over so many nodes, of which the
    /// lowest coordinates are `low`.
    pub fn free_motion(&self, dim: usize, frame: Frame, (count, low): (usize, Point)) -> Option<String> {
        let least = FREE * count as f64;
        let loose = (0..dim).filter(|&axis| self.0[axis][axis] <= least);
        let loose: Vec<String> = loose.map(|axis| AXES[axis].to_string()).collect();
        if !loose.is_empty() {
            return Some(format!("translation along {}", loose.join(" and ")));
        }
        // Each rotation takes the translation that suits it best.
        let all = self.matrix();
        let (sliding, across, _, turning) = all.as_ref().split_at(3, 3);
        let drifts = -inverse(&sliding.to_owned(), FREE) * across;
        let mut rest = turning + across.transpose() * &drifts;
        (0..6 - 2 * dim).for_each(|axis| rest[(axis, axis)] = 1.0);
        let spin = match (0..3).find(|&axis| rest[(axis, axis)] <= least) {
            Some(axis) => along(axis, 1.0),
            None => padded(&eigenpairs(&rest).first().filter(|pair| pair.0 <= least)?.1),
        };
        let drift = std::array::from_fn(|a| (0..3).map(|b| drifts[(a, b)] * spin[b]).sum());
        let through = add(frame.centre, scale(cross(spin, drift), frame.size));
        let through = add(through, scale(spin, dot(sub(low, through), spin)));
        let through = describe(
            through.map(|at| if at.abs() > 1e-9 * frame.size { at } else { 0.0 }),
            dim,
        );
        Some(match (0..3).find(|&axis| spin[axis].abs() > 1.0 - 1e-9) {
            Some(axis) => format!("rotation about the {} axis through {through}", AXES[axis]),
            None => format!("rotation about the line through {through} along {}", describe(spin, 3)),
        })
    }
}

/// Just enough unknowns to hold a free body still, each as stiff and as far from the others as can be. Springs there
/// carry no force under a balanced load. `diagonal` has the stiffness of each unknown `node * dim + axis`.
pub fn anchors(dim: usize, diagonal: &[f64], point: impl Fn(usize) -> Point) -> Vec<usize> {
    let stiff: Vec<usize> = (0..diagonal.len()).filter(|&dof| diagonal[dof] > 0.0).collect();
    let frame = Frame::around(stiff.iter().map(|dof| point(dof / dim)));
    let row = |&dof: &usize| {
        frame
            .lever(point(dof / dim), dof % dim)
            .map(|part| part * diagonal[dof].sqrt())
    };
    let (mut rows, mut chosen): (Vec<Motion>, _) = (stiff.iter().map(row).collect(), Vec::new());
    // Gram-Schmidt, with the longest row that is left as each pivot.
    for _ in 0..3 * (dim - 1) {
        let squares = rows.iter().map(|row| simd::dot(row, row)).enumerate();
        let longest = squares.max_by(|a, b| a.1.total_cmp(&b.1));
        let Some((best, square)) = longest.filter(|own| own.1 > FREE * diagonal[stiff[own.0]]) else {
            break;
        };
        let pivot = rows[best];
        for row in &mut rows {
            let share = simd::dot(row, &pivot) / square;
            simd::axpy(row, -share, &pivot);
        }
        chosen.push(stiff[best]);
    }
    chosen
}
