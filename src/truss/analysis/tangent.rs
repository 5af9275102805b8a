//! The stiffness of a truss's members with the geometric stiffness of their forces, and its lowest modes.
//!
//! A member is straight between its pinned ends, so the nodes within it take no part.

use crate::error::{Error, Result};
use crate::fem::factor::Factor;
use crate::fem::rigid::{Frame, Gram, Motion};
use crate::linalg::lobpcg::{self, Goal, Pencil, VECTORS_PER_MODE};
use crate::linalg::random::generator;
use crate::linalg::vector::{Point, add, dot, scale, sub};
use crate::parallel::simd::{self, axpy, largest};
use crate::truss::stiffness::{Element, Stiffness};
use faer::Mat;
use rand::RngExt;

/// The share of a node's own stiffness that ties it to the ground, so that a mechanism which no force turns has a factor.
const SHIFT: f64 = 1e-11;
/// A motion that stretches no member by more than this share of itself is a mechanism.
const MECHANISM: f64 = 1e-8;
const MOST_ROUNDS: usize = 200;

/// A symmetric form, times a vector.
pub type Form<'a> = &'a (dyn Fn(&[f64]) -> Vec<f64> + Sync);

/// Vectors are on the unknowns of the [`Stiffness`], without a temperature.
pub struct Tangent<'a> {
    pub stiffness: &'a Stiffness,
    pub group: usize,
    /// Each member as one element.
    pub spans: Vec<Element>,
    /// For each, its axial stiffness and that across it.
    springs: Vec<[f64; 2]>,
    ties: Vec<f64>,
    factor: Factor,
}

impl Stiffness {
    pub fn spans(&self) -> Vec<Element> {
        let point = |own: usize| self.points[self.nodes[own]];
        self.members()
            .iter()
            .map(|own| own.ends())
            .map(|[a, b]| Element::new([a, b], sub(point(b), point(a)), self.young))
            .collect()
    }

    /// Each member's stiffness across itself, which is its mean force over its length.
    pub fn geometric(&self, stresses: &[f64]) -> Vec<f64> {
        let work = |&own: &usize| stresses[own] * self.areas[own] * self.elements[own].length;
        self.members()
            .iter()
            .map(|member| member.bars.iter().map(work).sum::<f64>() / self.length_of(member).powi(2))
            .collect()
    }

    /// Some springs along and across the `spans`, times a vector.
    pub fn span_forces(&self, spans: &[Element], springs: impl Fn(usize) -> [f64; 2], x: &[f64]) -> Vec<f64> {
        let mut forces = vec![0.0; self.nodes.len() * self.dim];
        for (number, span) in spans.iter().enumerate() {
            let ([along, across], relative) = (springs(number), self.relative(x, span.ends));
            let force = add(
                scale(relative, across),
                scale(span.direction, (along - across) * dot(span.direction, relative)),
            );
            axpy(&mut forces[span.ends[0] * self.dim..][..self.dim], -1.0, &force);
            axpy(&mut forces[span.ends[1] * self.dim..][..self.dim], 1.0, &force);
        }
        forces
    }

    /// At each of our own nodes, with the point masses.
    pub fn vibrating_masses(&self) -> Vec<f64> {
        let mut masses = vec![0.0; self.nodes.len()];
        self.lump(|own, ends| {
            ends.into_iter().for_each(|(end, share)| {
                masses[end] += share * self.density * self.areas[own] * self.elements[own].length
            })
        });
        for &(node, mass) in &self.loads.masses {
            self.nodes
                .binary_search(&node)
                .iter()
                .for_each(|&own| masses[own] += mass);
        }
        masses
    }

    /// If the supports of a group leave the truss free, takes the rigid motion of some `masses` out of a motion.
    pub fn centre(&self, group: usize, masses: &[f64], x: &mut [f64]) {
        if !self.loads.supports[group].is_free {
            return;
        }
        let (dim, point) = (self.dim, |own: usize| self.points[self.nodes[own]]);
        let (frame, mut inertia, mut momentum) = (
            Frame::around((0..masses.len()).map(point)),
            Gram::default(),
            Motion::default(),
        );
        for (dof, &x) in x.iter().enumerate() {
            let lever = frame.lever(point(dof / dim), dof % dim);
            inertia.add(lever, masses[dof / dim]);
            axpy(&mut momentum, masses[dof / dim] * x, &lever);
        }
        let motion = inertia.inverse().times(momentum);
        x.chunks_mut(dim)
            .enumerate()
            .for_each(|(own, x)| axpy(x, -1.0, &frame.displacement(&motion, point(own))));
    }
}

impl<'a> Tangent<'a> {
    pub fn new(stiffness: &'a Stiffness, group: usize) -> Result<Self> {
        let spans = stiffness.spans();
        let flexibility = |&own: &usize| (stiffness.elements[own].stiffness * stiffness.areas[own]).recip();
        let springs = stiffness
            .members()
            .iter()
            .map(|member| [member.bars.iter().map(flexibility).sum::<f64>().recip(), 0.0]);
        let factor = Factor::new(
            &stiffness.loads.supports[group],
            &stiffness.nodes,
            stiffness.layout.clone(),
            spans.iter().map(|own| own.ends),
        )?;
        Ok(Self {
            stiffness,
            group,
            spans,
            springs: springs.collect(),
            ties: Vec::new(),
            factor,
        })
    }

    /// With a `factor` on some geometric stiffnesses. False unless the truss is stable under that.
    pub fn factorise(&mut self, geometric: &[f64], factor: f64) -> bool {
        let (dim, mut own) = (self.stiffness.dim, vec![0.0; self.stiffness.nodes.len()]);
        self.factor.clear();
        for (number, (Element { ends, direction, .. }, spring)) in self.spans.iter().zip(&mut self.springs).enumerate()
        {
            spring[1] = geometric.get(number).map_or(0.0, |own| factor * own);
            let [along, across] = *spring;
            let sign = |r: usize, c: usize| if r / dim == c / dim { 1.0 } else { -1.0 };
            self.factor.add(ends, |r, c| {
                sign(r, c)
                    * ((along - across) * direction[r % dim] * direction[c % dim]
                        + across * f64::from(r % dim == c % dim))
            });
            ends.iter().for_each(|&end| own[end] += along);
        }
        let stiffest = largest(&own);
        self.ties = own
            .iter()
            .flat_map(|&own| vec![SHIFT * if own > 0.0 { own } else { stiffest }; dim])
            .collect();
        self.factor.fixed.iter().for_each(|&dof| self.ties[dof] = 0.0);
        self.ties
            .iter()
            .enumerate()
            .for_each(|(dof, &tie)| self.factor.cholesky.add_spring(dof, tie));
        self.factor.factorise(0.0) && self.factor.holds_bodies()
    }

    pub fn solve(&self, forces: &mut [f64]) {
        let mut column = Mat::from_fn(forces.len(), 1, |row, _| forces[row]);
        self.factor.solve(&mut column, |_, _| 0.0);
        forces.copy_from_slice(column.col_as_slice(0));
    }

    /// The matrix times a vector.
    pub fn product(&self, x: &[f64]) -> Vec<f64> {
        let mut forces = self
            .stiffness
            .span_forces(&self.spans, |number| self.springs[number], x);
        forces
            .iter_mut()
            .zip(&self.ties)
            .zip(x)
            .for_each(|((force, tie), x)| *force += tie * x);
        self.factor
            .springs
            .iter()
            .for_each(|&(dof, stiffness)| forces[dof] += stiffness * x[dof]);
        forces
    }

    pub fn random(&self, draw: usize) -> Vec<f64> {
        let mut random = generator(0, draw);
        (0..self.stiffness.nodes.len() * self.stiffness.dim)
            .map(|_| random.random::<f64>() - 0.5)
            .collect()
    }

    /// Inverse iteration, from a random vector to the softest motions that a form sees. The largest entry is 1.
    pub fn softest(&self, form: Form, draw: usize) -> Vec<f64> {
        let mut x = self.random(draw);
        for _ in 0..3 {
            x = form(&x);
            self.solve(&mut x);
            let size = largest(&x).max(f64::MIN_POSITIVE);
            x.iter_mut().for_each(|value| *value /= size);
        }
        x
    }

    pub fn is_mechanism(&self, x: &[f64]) -> bool {
        let stretches = self
            .spans
            .iter()
            .map(|span| dot(span.direction, self.stiffness.relative(x, span.ends)));
        let (stretch, size) = (
            stretches
                .chain(self.factor.springs.iter().map(|spring| x[spring.0]))
                .fold(0f64, |top, own| top.max(own.abs())),
            largest(x),
        );
        stretch < MECHANISM * size
    }

    /// So many random sums of the mechanisms that move the joints or the `masses`, or none if there is none.
    pub fn mechanisms(mut self, masses: &[usize], count: usize) -> Vec<Vec<f64>> {
        // With members alike, a thin one is not taken for a missing one.
        let mean = self.springs.iter().map(|own| own[0]).sum::<f64>() / self.springs.len() as f64;
        self.springs.fill([mean, 0.0]);
        let (dim, mut is_joint) = (self.stiffness.dim, vec![false; self.stiffness.nodes.len()]);
        let masses = masses
            .iter()
            .filter_map(|node| self.stiffness.nodes.binary_search(node).ok());
        self.spans
            .iter()
            .flat_map(|span| span.ends)
            .chain(masses)
            .for_each(|node| is_joint[node] = true);
        if !self.factorise(&[], 0.0) {
            return Vec::new();
        }
        let at_joints = |x: &[f64]| {
            (0..x.len())
                .map(|dof| f64::from(is_joint[dof / dim]) * self.ties[dof] * x[dof])
                .collect()
        };
        (0..count)
            .map(|draw| self.softest(&at_joints, draw))
            .take_while(|x| self.is_mechanism(x))
            .collect()
    }

    /// The largest eigenvalues μ of Bx = μKx that are over a `floor`, with their vectors. A free truss is `centred`.
    pub fn largest_modes(
        &self,
        form: Form,
        centre: &dyn Fn(&mut [f64]),
        (count, floor): (usize, f64),
    ) -> Result<Vec<(f64, Vec<f64>)>> {
        // Two more keep the last wanted one from converging slowly.
        let searched = count + 2;
        let mut pencil = Matrices {
            tangent: self,
            form,
            centre,
            vectors: vec![Vec::new(); VECTORS_PER_MODE * searched],
        };
        for number in 0..searched {
            let mut start = self.random(number);
            centre(&mut start);
            pencil.vectors[number] = form(&start);
            pencil.precondition(&[number]);
        }
        let found = lobpcg::largest_modes(
            &mut pencil,
            searched,
            Goal {
                wanted: count,
                tolerance: 1e-9,
                delay: 2,
                floor,
            },
            MOST_ROUNDS,
        )?;
        let modes = found
            .values
            .into_iter()
            .zip(found.vectors)
            .take(count)
            .filter(|mode| mode.0 > floor);
        Ok(modes
            .map(|(value, vector)| (value, std::mem::take(&mut pencil.vectors[vector])))
            .collect())
    }

    /// The lowest modes of vibration, each with the square of its circular frequency.
    pub fn vibrations(&mut self, count: usize) -> Result<Vec<(f64, Vec<f64>)>> {
        let (stiffness, masses) = (self.stiffness, self.stiffness.vibrating_masses());
        if !self.factorise(&[], 0.0) {
            return Err(Error::solve(
                "the truss's modes could not be found; bring the sizes of its numbers closer together",
            ));
        }
        let form = |x: &[f64]| (0..x.len()).map(|dof| masses[dof / stiffness.dim] * x[dof]).collect();
        let modes = self.largest_modes(&form, &|x| stiffness.centre(self.group, &masses, x), (count, 0.0))?;
        Ok(modes.into_iter().map(|(value, shape)| (value.recip(), shape)).collect())
    }

    /// A motion's part across each member.
    pub fn turning(&self, x: &[f64]) -> impl Iterator<Item = Point> {
        self.spans.iter().map(move |span| {
            let relative = self.stiffness.relative(x, span.ends);
            sub(relative, scale(span.direction, dot(span.direction, relative)))
        })
    }
}

struct Matrices<'a> {
    tangent: &'a Tangent<'a>,
    form: Form<'a>,
    centre: &'a dyn Fn(&mut [f64]),
    vectors: Vec<Vec<f64>>,
}

impl Pencil for Matrices<'_> {
    fn stiffness(&mut self, from: &[usize], to: &[usize]) {
        from.iter()
            .zip(to)
            .for_each(|(&from, &to)| self.vectors[to] = self.tangent.product(&self.vectors[from]));
    }

    fn form(&mut self, from: &[usize], to: &[usize]) {
        from.iter()
            .zip(to)
            .for_each(|(&from, &to)| self.vectors[to] = (self.form)(&self.vectors[from]));
    }

    fn precondition(&mut self, vectors: &[usize]) {
        for &own in vectors {
            self.tangent.solve(&mut self.vectors[own]);
            (self.centre)(&mut self.vectors[own]);
        }
    }

    fn inner_products(&mut self, left: &[usize], right: &[usize]) -> Result<Mat<f64>> {
        Ok(Mat::from_fn(left.len(), right.len(), |a, b| {
            simd::dot(&self.vectors[left[a]], &self.vectors[right[b]])
        }))
    }

    fn combine(&mut self, from: &[usize], factors: &Mat<f64>, to: &[usize], adds: bool) {
        for (column, &own) in to.iter().enumerate() {
            let mut sum = if adds {
                std::mem::take(&mut self.vectors[own])
            } else {
                vec![0.0; self.tangent.ties.len()]
            };
            from.iter()
                .enumerate()
                .for_each(|(row, &other)| axpy(&mut sum, factors[(row, column)], &self.vectors[other]));
            self.vectors[own] = sum;
        }
    }
}
