//! Finds the modes of a form, from earlier ones and from random starts.

use crate::error::Result;
use crate::linalg::lobpcg::{Goal, Pencil, VECTORS_PER_MODE, largest_modes};
use crate::linalg::random::generator;
use crate::parallel::memory;
use crate::solver::Solver;
use crate::solver::multigrid::field::Field;
use crate::solver::multigrid::form::{Form, GridPencil};
use crate::solver::multigrid::hierarchy::Hierarchy;
use crate::solver::multigrid::kernels::unconverged;
use crate::solver::multigrid::lattice::{TILE, word};
use faer::Mat;
use rand::RngExt;

/// Modes that lie close together take more iterations than a solve does.
const ROUNDS_PER_ITERATION: usize = 3;

#[derive(Clone, Copy)]
pub struct Search {
    /// Its floor is in the problem's units.
    pub goal: Goal,
    /// The modes in all. Those that are not given start from the noise of this `draw`.
    pub count: usize,
    pub draw: usize,
    /// If it may end unsettled, after so many rounds.
    pub most_rounds: Option<usize>,
}

pub struct Found {
    /// Descending, in the problem's units.
    pub values: Vec<f64>,
    pub iterations: usize,
}

struct WithLowRank<'a> {
    pencil: &'a mut dyn GridPencil,
    vectors: Vec<usize>,
    factors: Vec<f64>,
    /// A product cannot fail, so this waits for the next call that can.
    outcome: Result<()>,
}

impl Pencil for WithLowRank<'_> {
    fn stiffness(&mut self, from: &[usize], to: &[usize]) {
        self.pencil.stiffness(from, to);
    }

    fn form(&mut self, from: &[usize], to: &[usize]) {
        self.pencil.form(from, to);
        if !self.vectors.is_empty() {
            self.outcome = self.pencil.inner_products(&self.vectors, from).map(|shares| {
                let factors = Mat::from_fn(shares.nrows(), shares.ncols(), |r, c| self.factors[r] * shares[(r, c)]);
                self.pencil.combine(&self.vectors, &factors, to, true);
            });
        }
    }

    fn precondition(&mut self, vectors: &[usize]) {
        self.pencil.precondition(vectors);
    }

    fn inner_products(&mut self, left: &[usize], right: &[usize]) -> Result<Mat<f64>> {
        std::mem::replace(&mut self.outcome, Ok(()))?;
        self.pencil.inner_products(left, right)
    }

    fn combine(&mut self, from: &[usize], factors: &Mat<f64>, to: &[usize], adds: bool) {
        self.pencil.combine(from, factors, to, adds);
    }
}

/// Random forces on the material. The displacements under them hold every mode, and the soft ones most.
fn write_noise(hierarchy: &Hierarchy, form: &Form, draw: [usize; 2], to: &mut Field) {
    let (dim, mut random) = (hierarchy.dim(), generator(draw[0] as u64, draw[1]));
    let size = (hierarchy.band.len() as f32).sqrt().recip();
    // A tile has the same numbers on whichever rank stores it. Each of its axes takes four words of the stream.
    let (lattice, stored) = (hierarchy.fine(), hierarchy.fine().partition.own_stored());
    random.set_word_pos((4 * dim * lattice.tiles_of_whole(stored.clone()).start) as u128);
    for tile in lattice.tiles_in(stored) {
        let weights = &form.weights[tile * TILE..][..TILE];
        for axis in 0..dim {
            let (bytes, forces) = (
                random.random::<u128>().to_le_bytes(),
                &mut to.values[word(dim, axis, tile * TILE)..],
            );
            for ((force, weight), byte) in forces.iter_mut().zip(weights).zip(bytes) {
                *force = size * weight.min(1.0) * (f32::from(byte) / 127.5 - 1.0);
            }
        }
    }
}

/// Replaces the `modes` by those that it finds, under the moduli that the solver has.
pub fn search(
    solver: &mut dyn Solver,
    hierarchy: &Hierarchy,
    form: &Form,
    modes: &mut Vec<Field>,
    search: Search,
) -> Result<Found> {
    let (given, count) = (modes.len().min(search.count), search.count);
    let (own, mut found) = (
        VECTORS_PER_MODE * count,
        Found {
            values: Vec::new(),
            iterations: 0,
        },
    );
    let bytes = (own + count) * hierarchy.fine().len(hierarchy.dim()) * size_of::<f32>();
    let place = format!("the search for {count} modes");
    (hierarchy.ranks()).agreed(memory::require(bytes as u64, &place, "use fewer cells or modes"))?;
    solver.with_pencil(form, own + form.low_rank.len(), &mut |pencil, modulus, limit| {
        modes.resize_with(count, || Field::zeros(hierarchy.fine()));
        for (number, mode) in modes.iter_mut().enumerate() {
            if number >= given {
                write_noise(hierarchy, form, [search.draw, number], mode);
            }
            pencil.write(number, mode);
        }
        // Noise must not pass for a mode if the search fails.
        let mut fields = modes.split_off(given);
        pencil.precondition(&Vec::from_iter(given..count));
        (own..)
            .zip(&form.low_rank)
            .for_each(|(number, term)| pencil.write(number, &term.0));
        let mut whole = WithLowRank {
            pencil,
            vectors: (own..own + form.low_rank.len()).collect(),
            factors: form.low_rank.iter().map(|term| term.1).collect(),
            outcome: Ok(()),
        };
        let unit = form.unit / modulus;
        let goal = Goal {
            floor: search.goal.floor / unit,
            ..search.goal
        };
        let rounds = search.most_rounds.unwrap_or(ROUNDS_PER_ITERATION * limit);
        let spectrum = largest_modes(&mut whole, count, goal, rounds)?;
        if !spectrum.has_settled && search.most_rounds.is_none() {
            return Err(unconverged(&format!(
                "for the modes did not converge in {rounds} iterations"
            )));
        }
        fields.append(modes);
        for (&vector, mut field) in spectrum.vectors.iter().zip(fields) {
            pencil.read(vector, &mut field)?;
            modes.push(field);
        }
        found = Found {
            values: spectrum.values.iter().map(|value| value * unit).collect(),
            iterations: spectrum.iterations,
        };
        Ok(())
    })?;
    Ok(found)
}
