//! The least volume of some bars that are in equilibrium with each of some loads, by Mehrotra's interior-point method (1992).
//!
//! Its dual is the largest work of the loads on displacements that keep every bar's strains within the cone's ball.
//! With each bar's own unknowns eliminated, a step solves one matrix with the pattern of the stiffness matrix.

use super::cone::{Cone, Newton};
use crate::error::Result;
use crate::geometry::points::extent;
use crate::linalg::cholesky::Cholesky;
use crate::linalg::vector::{Point, norm, scale, sub};
use crate::parallel::pool::check_interrupt;
use crate::parallel::simd::{axpy, dot, largest};
use crate::truss::ground::candidates::Candidates;
use crate::truss::ground::pricing::Field;
use crate::truss::model::TrussModel;
use faer::Mat;
use rayon::prelude::*;
use std::sync::Arc;

const MOST_ITERATIONS: usize = 60;
/// The share of the way to the cones' boundary that a step goes.
const DAMPING: f64 = 0.95;
const CORRECTORS: usize = 3;
/// They bring each product within this factor of the one that is aimed at.
const CENTRAL: f64 = 10.0;
/// Times the mean product, the proximal weight is this. Rounding then leaves the weakest bars their stiffness.
const PROXIMAL: f64 = 1e-14;
const DIAGONAL_SHIFTS: [f64; 4] = [1e-15, 1e-13, 1e-11, 1e-9];
const BARS_PER_TASK: usize = 2048;

/// Lengths are over the extent of the nodes, and forces over the largest. Unknown `(node * loads + load) * dim + axis`.
pub struct Program {
    pub candidates: Arc<Candidates>,
    pub cone: Cone,
    pub loads: usize,
    /// What a bar of some length costs, over its length.
    pub cost: Box<dyn Fn(f64) -> f64 + Send + Sync>,
    pub extent: f64,
    pub force: f64,
    forces: Vec<f64>,
    /// For each node under each load.
    fixed: Vec<u8>,
}

#[derive(Clone, Default)]
pub struct Iterate {
    pub u: Vec<f64>,
    /// Each bar's, as in [`Cone`]. Its volume and its forces are times its cost.
    pub states: Vec<f64>,
}

/// The program on some bars.
pub struct Solver<'a> {
    program: &'a Program,
    ends: &'a [[usize; 2]],
    /// For each bar, the slope of its strain by the motion of its second end.
    slopes: Vec<Point>,
    cholesky: Cholesky,
    proximal: f64,
    pub factorisations: usize,
}

impl Program {
    /// `columns` are at the rows of the model's loads. None unless its supports are plain.
    pub fn new(
        model: &TrussModel,
        cone: Cone,
        columns: &[Vec<f64>],
        cost: Box<dyn Fn(f64) -> f64 + Send + Sync>,
    ) -> Option<Self> {
        let (dim, loads, fixed) = (model.ground.dim, columns.len(), model.plain_supports()?);
        let (force, mut forces) = (
            columns
                .iter()
                .map(|own| largest(own))
                .reduce(f64::max)
                .filter(|&own| own > 0.0)?,
            vec![0.0; fixed.len() * loads * dim],
        );
        for (load, column) in columns.iter().enumerate() {
            model
                .loads
                .dofs
                .iter()
                .zip(column)
                .for_each(|(dof, own)| forces[(dof / dim * loads + load) * dim + dof % dim] = own / force);
        }
        let fixed = fixed.iter().flat_map(|&bits| vec![bits; loads]).collect();
        Some(Self {
            candidates: model.candidates.clone(),
            cone,
            loads,
            cost,
            extent: extent(&model.ground.nodes),
            force,
            forces,
            fixed,
        })
    }

    pub fn width(&self) -> usize {
        self.cone.width(self.loads)
    }

    pub fn work(&self, u: &[f64]) -> f64 {
        dot(&self.forces, u)
    }

    /// Ascending, with repeats.
    pub fn loaded_nodes(&self) -> impl Iterator<Item = usize> {
        let per_node = self.loads * self.candidates.dim;
        (0..self.forces.len())
            .filter(|&own| self.forces[own] != 0.0)
            .map(move |own| own / per_node)
    }

    /// Each bar's.
    pub fn volumes<'a>(&self, iterate: &'a Iterate) -> impl Iterator<Item = f64> + use<'a> {
        iterate.states.iter().copied().step_by(self.width())
    }

    pub fn volume(&self, iterate: &Iterate) -> f64 {
        self.volumes(iterate).sum()
    }

    /// Those of each slack with its dual, in the states of all bars or in a step.
    fn products<'a>(&'a self, states: &'a [f64]) -> impl Iterator<Item = f64> {
        let of_bar = move |state: &'a [f64]| {
            (0..self.cone.degree(self.loads)).map(move |number| self.cone.product(self.loads, state, number))
        };
        states.chunks(self.width()).flat_map(of_bar)
    }

    pub fn gap(&self, iterate: &Iterate) -> f64 {
        self.products(&iterate.states).sum()
    }

    /// In the problem's own lengths.
    pub fn fields(&self, u: &[f64]) -> Vec<Field> {
        let (dim, nodes) = (self.candidates.dim, self.candidates.points.len());
        let field = |load: usize| {
            (0..dim * nodes)
                .map(|own| self.extent * u[(own % nodes * self.loads + load) * dim + own / nodes])
                .collect()
        };
        (0..self.loads).map(field).collect()
    }

    /// From a bar's volume.
    pub fn area(&self, ends: [usize; 2], volume: f64) -> f64 {
        volume * self.force * norm(self.slope(ends))
    }

    pub fn slope(&self, [a, b]: [usize; 2]) -> Point {
        let along = sub(self.candidates.points[b], self.candidates.points[a]);
        scale(along, self.extent / (norm(along).powi(2) * (self.cost)(norm(along))))
    }

    #[inline]
    pub fn strains(&self, ([a, b], slope): ([usize; 2], Point), u: &[f64], to: &mut [f64]) {
        let dim = self.candidates.dim;
        for (load, strain) in to.iter_mut().enumerate() {
            let [from, to] = [a, b].map(|node| (node * self.loads + load) * dim);
            *strain = (0..dim).map(|axis| slope[axis] * (u[to + axis] - u[from + axis])).sum();
        }
    }

    /// The nodes of a bar's matrix, of which each load has its own.
    fn nodes(&self, ends: [usize; 2]) -> impl Iterator<Item = usize> + use<> {
        let loads = self.loads;
        ends.into_iter().flat_map(move |node| node * loads..(node + 1) * loads)
    }
}

impl<'a> Solver<'a> {
    /// Each bar costs its `weight` times what it would.
    pub fn new(program: &'a Program, ends: &'a [[usize; 2]], weight: impl Fn(usize) -> f64) -> Result<Self> {
        let points: Vec<Point> = program
            .candidates
            .layout
            .iter()
            .flat_map(|&point| vec![point; program.loads])
            .collect();
        let cholesky = Cholesky::new(
            program.candidates.dim,
            &points,
            &program.fixed,
            ends.iter().map(|&ends| program.nodes(ends)),
        )?;
        Ok(Self {
            program,
            ends,
            slopes: (0..ends.len())
                .map(|bar| scale(program.slope(ends[bar]), weight(bar).recip()))
                .collect(),
            cholesky,
            proximal: 0.0,
            factorisations: 0,
        })
    }

    pub fn operations(&self) -> f64 {
        self.factorisations as f64 * self.cholesky.operations()
    }

    fn strains(&self, u: &[f64]) -> Vec<f64> {
        let mut strains = vec![0.0; self.ends.len() * self.program.loads];
        let bars = strains
            .par_chunks_mut(self.program.loads)
            .enumerate()
            .with_min_len(BARS_PER_TASK);
        bars.for_each(|(bar, to)| self.program.strains((self.ends[bar], self.slopes[bar]), u, to));
        strains
    }

    /// The loads less what the sum of some states carries.
    fn unbalanced(&self, states: &[&[f64]]) -> Vec<f64> {
        let (program, dim, mut left) = (self.program, self.program.candidates.dim, self.program.forces.clone());
        for (bar, (ends, slope)) in self.ends.iter().zip(&self.slopes).enumerate() {
            for load in 0..program.loads {
                let force: f64 = states.iter().map(|own| own[bar * program.width() + 1 + load]).sum();
                axpy(&mut left[(ends[0] * program.loads + load) * dim..][..dim], force, slope);
                axpy(
                    &mut left[(ends[1] * program.loads + load) * dim..][..dim],
                    -force,
                    slope,
                );
            }
        }
        (0..left.len())
            .filter(|dof| self.cholesky.is_fixed(dof / dim, dof % dim))
            .collect::<Vec<_>>()
            .into_iter()
            .for_each(|dof| left[dof] = 0.0);
        left
    }

    fn factorise(&mut self, states: &[f64]) -> bool {
        let (program, dim, loads) = (self.program, self.program.candidates.dim, self.program.loads);
        let (mut diagonal, mut vector, mut nodes) = (vec![0.0; loads], vec![0.0; loads], Vec::new());
        let mut factors = vec![(0, 0.0); 2 * loads * dim];
        DIAGONAL_SHIFTS.into_iter().any(|shift| {
            self.cholesky.clear();
            for ((&ends, slope), state) in self.ends.iter().zip(&self.slopes).zip(states.chunks(program.width())) {
                program.cone.stiffness(state, self.proximal, &mut diagonal, &mut vector);
                nodes.splice(.., program.nodes(ends));
                for (node, own) in factors.chunks_mut(dim).enumerate() {
                    own.iter_mut().zip(slope).for_each(|(own, &slope)| {
                        *own = if node < loads {
                            (node, -slope)
                        } else {
                            (node - loads, slope)
                        }
                    });
                }
                self.cholesky.add(&nodes, |r, c| {
                    let [(a, row), (b, column)] = [factors[r], factors[c]];
                    row * column * (vector[a] * vector[b] + if a == b { diagonal[a] } else { 0.0 })
                });
            }
            self.factorisations += 1;
            self.cholesky.factorise(shift)
        })
    }

    fn solve(&self, forces: Vec<f64>) -> Vec<f64> {
        let mut column = Mat::from_fn(forces.len(), 1, |row, _| forces[row]);
        self.cholesky.solve(&mut column);
        column.col_as_slice(0).to_vec()
    }

    /// Toward some `products`.
    fn newton(&self, at: &Iterate, products: &[f64]) -> Iterate {
        let (cone, loads, width) = (self.program.cone, self.program.loads, self.program.width());
        let steps = |u: &[f64]| {
            let (strains, mut steps) = (self.strains(u), vec![0.0; at.states.len()]);
            steps
                .par_chunks_mut(width)
                .enumerate()
                .with_min_len(BARS_PER_TASK)
                .for_each(|(bar, step)| {
                    let own = bar * width..(bar + 1) * width;
                    let aim = Newton {
                        strains: &strains[bar * loads..][..loads],
                        products: &products[bar * cone.degree(loads)..][..cone.degree(loads)],
                        proximal: self.proximal,
                    };
                    cone.step(&at.states[own], aim, step);
                });
            steps
        };
        let u = self.solve(self.unbalanced(&[&at.states, &steps(&at.u)]));
        Iterate {
            states: steps(&at.u.iter().zip(&u).map(|(u, step)| u + step).collect::<Vec<_>>()),
            u,
        }
    }

    /// Of a step with the primal variables and with the dual ones, up to 1.
    fn lengths(&self, at: &Iterate, step: &Iterate) -> [f64; 2] {
        let (cone, loads, width) = (self.program.cone, self.program.loads, self.program.width());
        let bars = at
            .states
            .par_chunks(width)
            .zip(step.states.par_chunks(width))
            .with_min_len(BARS_PER_TASK);
        let longest = bars
            .map(|(state, step)| cone.longest(loads, state, step))
            .reduce(|| [f64::INFINITY; 2], |a, b| [a[0].min(b[0]), a[1].min(b[1])]);
        longest.map(|own| (DAMPING * own).min(1.0))
    }

    fn moved(&self, at: &Iterate, step: &Iterate, [primal, dual]: [f64; 2]) -> Iterate {
        let (loads, width, mut next) = (self.program.loads, self.program.width(), at.clone());
        for (state, step) in next.states.chunks_mut(width).zip(step.states.chunks(width)) {
            axpy(&mut state[..=loads], primal, step);
            axpy(&mut state[1 + loads..], dual, &step[1 + loads..]);
        }
        axpy(&mut next.u, dual, &step.u);
        next
    }

    /// The next iterate, whose gap is aimed at no less than `least`. Gondzio's correctors (1996) lengthen the step.
    fn next(&self, at: &Iterate, least: f64) -> Iterate {
        let (program, is_linear) = (self.program, self.program.cone != Cone::Euclidean);
        let mut products = vec![0.0; program.cone.degree(program.loads) * self.ends.len()];
        let (predicted, gap) = (self.newton(at, &products), program.gap(at));
        let centring = (program.gap(&self.moved(at, &predicted, self.lengths(at, &predicted))) / gap).clamp(0.0, 1.0);
        let mu = (centring.powi(if is_linear { 3 } else { 1 }) * gap).max(least) / products.len() as f64;
        products
            .iter_mut()
            .zip(program.products(&predicted.states))
            .for_each(|(aim, second)| *aim = mu - f64::from(is_linear) * second);
        let mut step = self.newton(at, &products);
        let mut lengths = self.lengths(at, &step);
        for _ in 0..usize::from(is_linear) * CORRECTORS {
            if lengths[0].min(lengths[1]) > 0.8 {
                break;
            }
            let further = self.moved(at, &step, lengths.map(|own| (1.5 * own + 0.15).min(1.0)));
            for (aim, own) in products.iter_mut().zip(program.products(&further.states)) {
                *aim += (own.clamp(mu / CENTRAL, mu * CENTRAL) - own).max(-mu * CENTRAL);
            }
            let corrected = self.newton(at, &products);
            let longer = self.lengths(at, &corrected);
            if longer[0] + longer[1] < 1.02 * (lengths[0] + lengths[1]) {
                break;
            }
            (step, lengths) = (corrected, longer);
        }
        self.moved(at, &step, lengths)
    }

    /// In equilibrium, by the forces of bars that are all alike.
    pub fn start(&mut self) -> Iterate {
        let (cone, loads, width) = (self.program.cone, self.program.loads, self.program.width());
        let mut at = Iterate {
            u: vec![0.0; self.program.forces.len()],
            states: vec![0.0; self.ends.len() * width],
        };
        for (state, &slope) in at.states.chunks_mut(width).zip(&self.slopes) {
            state[0] = norm(slope).recip();
            cone.set_duals(state, &vec![0.0; loads], 0.0);
        }
        if self.factorise(&at.states) {
            let step = self
                .newton(&at, &vec![0.0; cone.degree(loads) * self.ends.len()])
                .states;
            let mean = step.chunks(width).map(|own| cone.need(&own[1..=loads])).sum::<f64>() / self.ends.len() as f64;
            for (state, step) in at.states.chunks_mut(width).zip(step.chunks(width)) {
                state[1..=loads].copy_from_slice(&step[1..=loads]);
                state[0] = 1.5 * cone.need(&step[1..=loads]) + mean;
            }
        }
        at
    }

    /// The gap and the infeasibilities, over the volume.
    fn error(&self, at: &Iterate) -> f64 {
        let (program, strains) = (self.program, self.strains(&at.u));
        let excess = strains
            .chunks(program.loads)
            .zip(program.volumes(at))
            .map(|(own, volume)| volume * (program.cone.gauge(own) - 1.0).max(0.0));
        (program.gap(at)
            + excess.sum::<f64>()
            + self
                .unbalanced(&[&at.states])
                .iter()
                .map(|force| force.abs())
                .sum::<f64>())
            / program.volume(at)
    }

    /// Takes at least so many iterations, and goes on until the error is under a tolerance or rounding stops it.
    /// Returns that error.
    pub fn improve(&mut self, at: &mut Iterate, tolerance: f64, least: usize) -> Result<f64> {
        let (program, mut error) = (self.program, self.error(at));
        for iteration in 0..MOST_ITERATIONS {
            check_interrupt()?;
            self.proximal = PROXIMAL * self.ends.len() as f64 / program.gap(at);
            if error < tolerance && iteration >= least || !self.factorise(&at.states) {
                break;
            }
            // It stays near the central path at the tolerance, from where it can go on with more bars.
            let next = self.next(at, 0.5 * tolerance * program.volume(at));
            let reached = self.error(&next);
            if !reached.is_finite()
                || reached > error
                    && reached > 2.0 * tolerance
                    && program.gap(&next) < 0.1 * reached * program.volume(&next)
                    && error < 1e-5
            {
                break;
            }
            // The gap has closed, and only rounding is left.
            let has_stalled =
                reached > 0.9 * error && program.gap(&next) < tolerance * program.volume(&next) && error < 1e-7;
            (*at, error) = (next, reached);
            if has_stalled && iteration >= least {
                break;
            }
        }
        Ok(error)
    }
}
