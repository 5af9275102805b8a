//! The largest eigenvalues μ of Bx = μKx, by Knyazev's LOBPCG (2001). K is positive definite, and B may have either sign.
//!
//! The vectors stay with whoever supplies the products. Their images under K and B are made anew in each iteration,
//! which in f32 keeps rounding from piling up, and moves less memory than updating them would.

use super::semidefinite::eigenpairs;
use crate::error::Result;
use crate::parallel::pool::check_interrupt;
use crate::parallel::simd::largest;
use faer::{Col, Mat};

/// The vectors that a search takes for each of its modes.
pub const VECTORS_PER_MODE: usize = 5;
/// A direction is dropped if less than this share of its energy is new: among the modes, and among the others.
const DEPENDENT: [f64; 2] = [1e-6, 1e-3];
/// A mode that is not wanted must only be seen to stay below those that are. It may gain this share of the distance.
const GUARD_SHARE: f64 = 0.05;
/// A mode is left as it is while it gains less than this share of what it may.
const RESTING: f64 = 0.2;
/// Beside large negative eigenvalues, as in a slender tie, those near the floor converge very slowly. So after this
/// many rounds a gain as small as the floor does not count.
const LONG_SEARCH: f64 = 500.0;

/// Two matrices, and numbered vectors for them to act on. No list of vectors to write shares any with one to read.
pub trait Pencil {
    /// K times each.
    fn stiffness(&mut self, from: &[usize], to: &[usize]);
    /// B times each.
    fn form(&mut self, from: &[usize], to: &[usize]);
    /// Turns forces into roughly the displacements that they cause.
    fn precondition(&mut self, vectors: &[usize]);
    fn inner_products(&mut self, left: &[usize], right: &[usize]) -> Result<Mat<f64>>;
    /// Writes the sums that the columns of `factors` give, or `adds` them.
    fn combine(&mut self, from: &[usize], factors: &Mat<f64>, to: &[usize], adds: bool);
}

/// When a search has settled.
#[derive(Clone, Copy)]
pub struct Goal {
    /// So many modes, from the largest, may gain at most this share over the last iterations.
    pub wanted: usize,
    pub tolerance: f64,
    /// Those are a fifth of all, and at least so many.
    pub delay: usize,
    /// An eigenvalue under this is of no interest.
    pub floor: f64,
}

pub struct Spectrum {
    /// Descending. Each is at most the true one.
    pub values: Vec<f64>,
    pub vectors: Vec<usize>,
    /// Summed over the modes.
    pub iterations: usize,
    pub has_settled: bool,
}

struct Lobpcg<'a> {
    pencil: &'a mut dyn Pencil,
    goal: Goal,
    count: usize,
    /// The modes, then the last steps, and within an iteration the preconditioned residuals.
    basis: Vec<usize>,
    spare: Vec<usize>,
    /// K and B on that basis.
    matrices: [Mat<f64>; 2],
    /// The values after each iteration.
    history: Vec<Vec<f64>>,
    /// The places of the modes that are being improved.
    active: Vec<usize>,
}

/// Improves the vectors `0..count` for at most so many `rounds`. The next ones, up to [`VECTORS_PER_MODE`] times as
/// many, are work space. It gives fewer modes only if the problem has no more.
pub fn largest_modes(pencil: &mut dyn Pencil, count: usize, goal: Goal, rounds: usize) -> Result<Spectrum> {
    let mut search = Lobpcg {
        pencil,
        goal,
        count,
        basis: Vec::new(),
        spare: (count..VECTORS_PER_MODE * count).collect(),
        matrices: [Mat::new(), Mat::new()],
        history: Vec::new(),
        active: Vec::new(),
    };
    search.extend((0..count).collect())?;
    let mut iterations = count;
    while !search.has_settled() && search.history.len() <= rounds {
        check_interrupt()?;
        iterations += search.active.len();
        let residuals = search.residuals()?;
        search.pencil.precondition(&residuals);
        search.extend(residuals)?;
    }
    let (has_settled, values) = (search.has_settled(), search.values().to_vec());
    search.basis.truncate(values.len());
    Ok(Spectrum {
        values,
        vectors: search.basis,
        iterations,
        has_settled,
    })
}

/// Appends the part of a vector that is orthogonal to the others under `stiffness`, unless that is too small.
fn push_orthonormal(all: &mut Vec<Col<f64>>, mut vector: Col<f64>, stiffness: &Mat<f64>, least: f64) {
    let energy = |vector: &Col<f64>| vector.transpose() * (stiffness * vector);
    let before = energy(&vector);
    for _ in 0..2 {
        let forces = stiffness * &vector;
        all.iter()
            .for_each(|other| vector -= other * (other.transpose() * &forces));
    }
    let after = energy(&vector);
    if after > least * before && before > 0.0 {
        all.push(vector / after.sqrt());
    }
}

fn side_by_side(rows: usize, columns: &[Col<f64>]) -> Mat<f64> {
    Mat::from_fn(rows, columns.len(), |row, column| columns[column][row])
}

impl Lobpcg<'_> {
    fn values(&self) -> &[f64] {
        self.history.last().map_or(&[], Vec::as_slice)
    }

    fn take(&mut self, count: usize) -> Vec<usize> {
        self.spare.split_off(self.spare.len() - count)
    }

    /// Brings the matrices' rows at some `places` up to date. Returns those vectors times K, and then times B. They
    /// are spare again, and so last until others are written.
    fn project(&mut self, places: &[usize]) -> Result<Vec<usize>> {
        let vectors: Vec<usize> = places.iter().map(|&place| self.basis[place]).collect();
        let images = self.spare[self.spare.len() - 2 * places.len()..].to_vec();
        self.pencil.stiffness(&vectors, &images[..places.len()]);
        self.pencil.form(&vectors, &images[places.len()..]);
        let products = self.pencil.inner_products(&self.basis, &images)?;
        for (column, own) in products.col_iter().enumerate() {
            let (matrix, place) = (&mut self.matrices[column / places.len()], places[column % places.len()]);
            for (row, &value) in own.iter().enumerate() {
                (matrix[(row, place)], matrix[(place, row)]) = (value, value);
            }
        }
        Ok(images)
    }

    /// Bx - μKx for the active modes, over about μ so that f32 holds it.
    fn residuals(&mut self) -> Result<Vec<usize>> {
        let (active, least) = (
            self.active.clone(),
            (1e-6 * largest(self.values())).max(self.goal.floor),
        );
        let (residuals, mut factors) = (self.take(active.len()), Mat::zeros(2 * active.len(), active.len()));
        let images = self.project(&active)?;
        for (column, &place) in active.iter().enumerate() {
            let value = self.matrices[1][(place, place)] / self.matrices[0][(place, place)];
            let size = value.abs().max(least).max(1e-30);
            (factors[(column, column)], factors[(active.len() + column, column)]) = (-value / size, size.recip());
        }
        self.pencil.combine(&images, &factors, &residuals, false);
        Ok(residuals)
    }

    /// Adds some vectors to the basis, and replaces that by its best modes and the steps that led to them.
    fn extend(&mut self, vectors: Vec<usize>) -> Result<()> {
        let (known, size) = (self.basis.len(), self.basis.len() + vectors.len());
        let modes = if known == 0 { size } else { self.values().len() };
        self.basis.extend(vectors);
        self.matrices
            .iter_mut()
            .for_each(|matrix| matrix.resize_with(size, size, |_, _| 0.0));
        self.project(&Vec::from_iter(known..size))?;
        let mut chosen = self.rayleigh_ritz(modes);
        self.active = (0..chosen.len())
            .filter(|&place| self.unrest(place) > RESTING)
            .collect();
        for &place in &self.active {
            let step = Col::from_fn(size, |row| if row < modes { 0.0 } else { chosen[place][row] });
            push_orthonormal(&mut chosen, step, &self.matrices[0], DEPENDENT[1]);
        }
        let (factors, next) = (side_by_side(size, &chosen), self.take(chosen.len()));
        self.pencil.combine(&self.basis, &factors, &next, false);
        self.spare.extend(std::mem::replace(&mut self.basis, next));
        self.matrices = self
            .matrices
            .each_ref()
            .map(|matrix| factors.transpose() * matrix * &factors);
        Ok(())
    }

    /// Notes the largest values on a basis that starts with so many `modes`, and returns their factors on it.
    fn rayleigh_ritz(&mut self, modes: usize) -> Vec<Col<f64>> {
        let ([stiffness, form], size, mut directions) = (&self.matrices, self.basis.len(), Vec::new());
        for place in 0..size {
            let unit = Col::from_fn(size, |row| f64::from(row == place));
            push_orthonormal(&mut directions, unit, stiffness, DEPENDENT[usize::from(place >= modes)]);
        }
        let directions = side_by_side(size, &directions);
        let pairs = eigenpairs(&(directions.transpose() * form * &directions))
            .into_iter()
            .rev();
        let on_basis = |(value, own): (f64, Vec<f64>)| (value, &directions * Col::from_fn(own.len(), |row| own[row]));
        let (values, modes) = pairs.take(self.count).map(on_basis).unzip();
        self.history.push(values);
        modes
    }

    /// What the mode at a place has gained of late, over what it may.
    fn unrest(&self, place: usize) -> f64 {
        let (
            Goal {
                wanted,
                tolerance,
                delay,
                floor,
            },
            values,
        ) = (self.goal, self.values());
        let earlier = self.history.iter().rev().nth(delay.max(self.history.len() / 5));
        let Some(before) = earlier.and_then(|values| values.get(place)) else {
            return f64::INFINITY;
        };
        let (value, last_wanted) = (values[place], values[wanted.min(values.len()) - 1].max(floor));
        // A mode that is far below may still be growing fast, so its own size counts too.
        let distance = (last_wanted - value).clamp(0.0, value.abs().max(0.1 * last_wanted));
        let unseen = floor * (self.history.len() as f64 / LONG_SEARCH).powi(2);
        (value - before) / (tolerance * value.max(last_wanted) + GUARD_SHARE * distance + unseen).max(f64::MIN_POSITIVE)
    }

    fn has_settled(&self) -> bool {
        self.active.iter().all(|&place| self.unrest(place) <= 1.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::random::generator;
    use rand::RngExt;

    struct Dense {
        matrices: [Mat<f64>; 2],
        vectors: Vec<Col<f64>>,
    }

    impl Dense {
        fn apply(&mut self, matrix: usize, from: &[usize], to: &[usize]) {
            for (&from, &to) in from.iter().zip(to) {
                self.vectors[to] = &self.matrices[matrix] * &self.vectors[from];
            }
        }
    }

    impl Pencil for Dense {
        fn stiffness(&mut self, from: &[usize], to: &[usize]) {
            self.apply(0, from, to);
        }

        fn form(&mut self, from: &[usize], to: &[usize]) {
            self.apply(1, from, to);
        }

        fn precondition(&mut self, _: &[usize]) {}

        fn inner_products(&mut self, left: &[usize], right: &[usize]) -> Result<Mat<f64>> {
            Ok(Mat::from_fn(left.len(), right.len(), |r, c| {
                self.vectors[left[r]].transpose() * &self.vectors[right[c]]
            }))
        }

        fn combine(&mut self, from: &[usize], factors: &Mat<f64>, to: &[usize], _: bool) {
            let sources: Vec<_> = from.iter().map(|&own| self.vectors[own].clone()).collect();
            let sums = side_by_side(self.matrices[0].nrows(), &sources) * factors;
            to.iter()
                .zip(sums.col_iter())
                .for_each(|(&to, sum)| self.vectors[to] = sum.to_owned());
        }
    }

    /// With K = AᵀA and B = AᵀDA, the eigenvalues are those on the diagonal D.
    #[test]
    fn it_finds_repeated_eigenvalues_beside_larger_negative_ones_and_no_more_than_there_are() {
        for (seed, size) in (0..30).zip([3, 5, 9, 40, 70].into_iter().cycle()) {
            let mut random = generator(seed, 0);
            let mut values: Vec<f64> = (0..size).map(|_| random.random_range(-8.0..0.8)).collect();
            values[..3].copy_from_slice(&[1.0, 1.0, 0.999]);
            let a = Mat::from_fn(size, size, |r, c| {
                f64::from(r == c) + random.random_range(-0.6..0.6) / (size as f64).sqrt()
            });
            let scaled = Mat::from_fn(size, size, |r, c| values[r] * a[(r, c)]);
            let mut noise = |_| Col::from_fn(size, |_| random.random_range(-1.0..1.0));
            let mut dense = Dense {
                matrices: [a.transpose() * &a, a.transpose() * scaled],
                vectors: (0..5 * VECTORS_PER_MODE).map(&mut noise).collect(),
            };
            let goal = Goal {
                wanted: 3,
                tolerance: 1e-9,
                delay: 4,
                floor: 0.0,
            };
            let found = largest_modes(&mut dense, 5, goal, 1000).unwrap();
            assert!(found.has_settled && found.values.len() == size.min(5), "{seed}");
            assert!(
                found.values.iter().zip(&values[..3]).all(|(a, b)| (a - b).abs() < 1e-7),
                "{seed}: {:?}",
                found.values
            );
        }
    }
}
