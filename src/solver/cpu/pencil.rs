//! The vectors of an eigensolver on the host. Twin of the shaders `bank_*.wgsl`.

use super::forms::stiffness_product;
use super::register::unroll;
use super::slabs::threads_for;
use crate::error::Result;
use crate::linalg::lobpcg::Pencil;
use crate::parallel::chunks::tabulate;
use crate::parallel::pool::distribute;
use crate::parallel::simd::{Pack, Real, axpy, vectorised};
use crate::solver::multigrid::attachments::Spring;
use crate::solver::multigrid::field::{Field, complete};
use crate::solver::multigrid::form::{Form, GridPencil};
use crate::solver::multigrid::hierarchy::Hierarchy;
use crate::solver::multigrid::lattice::TILE;
use faer::Mat;
use pulp::Simd;
use std::ops::{Deref, Range};
use std::sync::Arc;

/// So many words of every vector stay in the cache together.
const STRETCH: usize = 128 * TILE;
/// Sums are taken over so many parts whatever the number of threads, so that they always have the same bits.
const PARTS: usize = 32;

pub type Precondition<'a, T> = Box<dyn FnMut(&mut [Vec<T>]) + 'a>;

pub struct HostPencil<'a, T, F> {
    pub hierarchy: Arc<Hierarchy>,
    /// At their places.
    pub moduli: Vec<T>,
    pub springs: Vec<Spring>,
    pub form: F,
    pub precondition: Precondition<'a, T>,
    /// Each is empty until it is written.
    pub vectors: Vec<Vec<T>>,
}

/// The stretches of each part of a vector.
fn parts(words: Range<usize>) -> impl Iterator<Item = Range<usize>> {
    let step = words.len().div_ceil(PARTS).next_multiple_of(STRETCH).max(STRETCH);
    words
        .clone()
        .step_by(step)
        .map(move |first| first..words.end.min(first + step))
}

fn stretches(part: Range<usize>) -> impl Iterator<Item = Range<usize>> {
    part.clone()
        .step_by(STRETCH)
        .map(move |first| first..part.end.min(first + STRETCH))
}

/// Shares some items, which together take so much `work`, among the threads.
fn each_item<I: Send>(mut items: Vec<I>, work: usize, each: impl Fn(&mut I) + Sync) {
    let share = items.len().div_ceil(threads_for(work / 4)).max(1);
    distribute(items.chunks_mut(share), |items| items.iter_mut().for_each(&each));
}

/// The products of one vector with four others.
#[inline(always)]
fn products<S: Simd, T: Real>(simd: S, left: &[T], right: [&[T]; 4]) -> [f64; 4] {
    let (mut sums, mut totals, mut at) = ([Pack::zero(simd); 4], [0.0; 4], 0);
    while at < left.len() {
        let own = Pack::load(simd, left, at);
        unroll!(n in [0, 1, 2, 3] below 4 => {
            sums[n] = own.mul_add(Pack::load(simd, right[n], at), sums[n]);
        });
        at += Pack::<S, T>::LANES;
    }
    unroll!(n in [0, 1, 2, 3] below 4 => {
        sums[n].lanes().iter().for_each(|&lane| totals[n] += lane.into());
    });
    totals
}

/// Writes or adds a sum of four vectors, each times its factor.
#[inline(always)]
fn add_multiples<S: Simd, T: Real>(simd: S, terms: [(&[T], T); 4], adds: bool, to: &mut [T]) {
    let mut at = 0;
    while at < to.len() {
        let mut sum = if adds {
            Pack::load(simd, to, at)
        } else {
            Pack::zero(simd)
        };
        unroll!(n in [0, 1, 2, 3] below 4 => {
            sum = Pack::splat(simd, terms[n].1).mul_add(Pack::load(simd, terms[n].0, at), sum);
        });
        sum.store(to, at);
        at += Pack::<S, T>::LANES;
    }
}

impl<T: Real, F> HostPencil<'_, T, F> {
    fn len(&self) -> usize {
        self.hierarchy.fine().len(self.hierarchy.dim())
    }

    /// The words that this rank sums and combines.
    fn own(&self) -> Range<usize> {
        match self.hierarchy.ranks().is_alone() {
            true => 0..self.len(),
            false => self.hierarchy.fine().own_words(),
        }
    }

    /// Fetches the ghost planes of some vectors.
    fn complete(&mut self, which: &[usize]) {
        which
            .iter()
            .for_each(|&own| complete(self.hierarchy.fine(), &mut self.vectors[own]));
    }

    /// Lends some vectors for writing while the others stay readable.
    fn writing(&mut self, which: &[usize], write: impl FnOnce(&mut Self, &mut [Vec<T>])) {
        let len = self.len();
        let mut taken: Vec<_> = which
            .iter()
            .map(|&own| std::mem::take(&mut self.vectors[own]))
            .collect();
        taken.iter_mut().for_each(|vector| vector.resize(len, T::default()));
        write(self, &mut taken);
        which
            .iter()
            .zip(taken)
            .for_each(|(&own, vector)| self.vectors[own] = vector);
    }
}

impl<T: Real, F: Deref<Target = Form<T>>> Pencil for HostPencil<'_, T, F> {
    fn stiffness(&mut self, from: &[usize], to: &[usize]) {
        self.complete(from);
        self.writing(to, |all, to| {
            for (&from, to) in from.iter().zip(to) {
                stiffness_product(&all.hierarchy, (&all.moduli, &all.springs), &all.vectors[from], to);
            }
        });
    }

    fn form(&mut self, from: &[usize], to: &[usize]) {
        self.complete(from);
        self.writing(to, |all, to| {
            for (&from, to) in from.iter().zip(to) {
                all.form.product(&all.hierarchy, &all.vectors[from], to);
            }
        });
    }

    fn precondition(&mut self, vectors: &[usize]) {
        self.writing(vectors, |all, vectors| (all.precondition)(vectors));
    }

    fn inner_products(&mut self, left: &[usize], right: &[usize]) -> Result<Mat<f64>> {
        let (vectors, count) = (&self.vectors, left.len() * right.len());
        let mut sums = vec![vec![0.0; count]; PARTS];
        each_item(
            parts(self.own()).zip(&mut sums).collect(),
            count * self.len(),
            |(part, sums)| {
                for words in stretches(part.clone()) {
                    let of = |vector: usize| &vectors[vector][words.clone()];
                    for (&own, sums) in left.iter().zip(sums.chunks_mut(right.len())) {
                        for (four, sums) in right.chunks(4).zip(sums.chunks_mut(4)) {
                            let four = std::array::from_fn(|number| of(four[number % four.len()]));
                            axpy(sums, 1.0, &vectorised!(|simd| products(simd, of(own), four)));
                        }
                    }
                }
            },
        );
        let mut totals: Vec<f64> = (0..count).map(|at| sums.iter().map(|part| part[at]).sum()).collect();
        self.hierarchy.ranks().sum(&mut totals);
        Ok(Mat::from_fn(left.len(), right.len(), |row, column| {
            totals[row * right.len() + column]
        }))
    }

    fn combine(&mut self, from: &[usize], factors: &Mat<f64>, to: &[usize], adds: bool) {
        let terms = |column: usize| {
            let all = from.iter().enumerate().map(|(row, &own)| (own, factors[(row, column)]));
            let mut terms: Vec<_> = all.filter(|term| term.1 != 0.0).collect();
            terms.resize(terms.len().max(1).next_multiple_of(4), (from[0], 0.0));
            terms
        };
        let (terms, own): (Vec<_>, _) = ((0..to.len()).map(terms).collect(), self.own());
        self.writing(to, |all, to| {
            let mut items: Vec<_> = parts(own.clone()).map(|part| (part, Vec::new())).collect();
            let (step, vectors) = (items.first().map_or(1, |item| item.0.len()), &all.vectors);
            for to in to {
                to[own.clone()]
                    .chunks_mut(step)
                    .zip(&mut items)
                    .for_each(|(part, item)| item.1.push(part));
            }
            each_item(items, terms.concat().len() * own.len(), |(part, outputs)| {
                for words in stretches(part.clone()) {
                    for (terms, to) in terms.iter().zip(outputs.iter_mut()) {
                        let to = &mut to[words.start - part.start..words.end - part.start];
                        for (number, four) in terms.as_chunks::<4>().0.iter().enumerate() {
                            let four = four.map(|(own, factor)| (&vectors[own][words.clone()], T::from_f64(factor)));
                            vectorised!(|simd| add_multiples(simd, four, adds || number > 0, to));
                        }
                    }
                }
            });
        });
    }
}

impl<T: Real, F: Deref<Target = Form<T>>> GridPencil for HostPencil<'_, T, F> {
    fn write(&mut self, vector: usize, from: &Field) {
        self.writing(&[vector], |_, to| {
            tabulate(&mut to[0], |word| T::from_f64(from.values[word].into()))
        });
    }

    fn read(&mut self, vector: usize, to: &mut Field) -> Result<()> {
        let from = &self.vectors[vector];
        tabulate(&mut to.values, |word| from[word].into() as f32);
        to.complete();
        Ok(())
    }
}
