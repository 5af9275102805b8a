//! Finds each case's largest norm of some quantity, from its own solution or from those of a basis.

use super::images::Multiple;
use crate::fem::stress::Governing;
use crate::linalg::sparse::Entry;
use crate::linalg::vector::Point;
use crate::loads::matrix::Loads;
use crate::optimise::outcome::envelope::{self, Envelope};
use crate::optimise::outcome::peaks::Peak;
use crate::parallel::chunks::CHUNK;
use crate::parallel::ranks::{self, Ranks, Share};
use crate::parallel::simd::axpy;
use rayon::prelude::*;

/// The quantity has `N` components at each of some sites. Those that are `singular` in a case have no part in its peak.
pub struct NormSearch<const N: usize> {
    sites: Share,
    /// Each basis solution at this rank's sites, over its own largest norm. None if the cases are solved themselves.
    basis: Option<Vec<Vec<[f32; N]>>>,
    /// For each column, the largest norm and its site.
    largest: Vec<[f64; 2]>,
    /// If wanted: each slot's largest norm so far, and the factor that brings it to the envelope's unit.
    envelope: Option<(Envelope, f64)>,
}

/// The larger of two squares with their sites. Of equal ones the lower site wins, whatever the order.
fn larger<T: PartialOrd>(a: (T, u32), b: (T, u32)) -> (T, u32) {
    if b.0 > a.0 || b.0 == a.0 && b.1 < a.1 { b } else { a }
}

/// What a rank without a site finds.
const NONE: (f64, u32) = (0.0, u32::MAX);

/// Replaces each by the [`larger`] of all ranks. Where none has a site, that is site 0.
fn over_ranks(ranks: Ranks, peaks: &mut [(f64, u32)]) {
    let mut values: Vec<u64> = peaks.iter().map(|own| own.0.to_bits()).collect();
    ranks.largest(&mut values);
    let flipped = |(own, &top): (&(f64, u32), &u64)| u64::from(!own.1) * u64::from(own.0.to_bits() == top);
    let mut sites: Vec<u64> = peaks.iter().zip(&values).map(flipped).collect();
    ranks.largest(&mut sites);
    for (peak, (value, site)) in peaks.iter_mut().zip(values.into_iter().zip(sites)) {
        *peak = (f64::from_bits(value), if site == 0 { 0 } else { !(site as u32) });
    }
}

impl<const N: usize> NormSearch<N> {
    /// An envelope has so many slots, and this unit.
    pub fn new(sites: Share, cases: usize, envelope: Option<(usize, f64)>) -> Self {
        Self {
            envelope: envelope.map(|(slots, unit)| (Envelope::new(slots), unit.recip())),
            sites,
            basis: None,
            largest: vec![[0.0; 2]; cases],
        }
    }

    /// What one basis solution takes to keep.
    pub fn bytes_per_column(&self) -> usize {
        4 * N * self.sites.total().div_ceil(self.sites.ranks.size)
    }

    pub fn expect_basis(&mut self) {
        self.basis = Some(Vec::new());
    }

    /// `multiples` are the cases that follow from the column, and `image` gives the slot of a reflection. Returns the
    /// column's peak.
    pub fn receive(
        &mut self,
        column: usize,
        value: impl Fn(usize) -> [f64; N] + Sync,
        (multiples, image): (&[Multiple], impl Fn(usize, usize) -> Option<usize> + Sync),
        singular: &[bool],
    ) -> f64 {
        let (share, count) = (&self.sites, self.sites.total());
        let sites = || {
            (0..share.len())
                .into_par_iter()
                .with_min_len(CHUNK)
                .map(|own| share.item(own))
        };
        let squares = sites().map(|site| {
            let square = value(site).iter().map(|v| v * v).sum::<f64>();
            let is_singular = singular.get(site) == Some(&true);
            let own = site + usize::from(is_singular) * count;
            if let Some((envelope, factor)) = &self.envelope {
                let norm = square.sqrt();
                for &Multiple { case, axes, size } in multiples {
                    if let Some(slot) = if axes == 0 { Some(own) } else { image(axes, own) } {
                        envelope.raise(slot, factor * size * norm, case);
                    }
                }
            }
            (if is_singular { 0.0 } else { square }, site as u32)
        });
        let mut largest = [squares.reduce_with(larger).unwrap_or(NONE)];
        over_ranks(share.ranks, &mut largest);
        let [(square, site)] = largest;
        self.largest[column] = [square.sqrt(), site.into()];
        if let Some(basis) = &mut self.basis {
            let size = square.sqrt().max(f64::MIN_POSITIVE);
            basis.truncate(column);
            basis.push(sites().map(|site| value(site).map(|v| (v / size) as f32)).collect());
        }
        square.sqrt()
    }

    fn combined(&self, basis: &[Vec<[f32; N]>], case: usize, coefficients: &[Entry], singular: &[bool]) -> (f64, u32) {
        const BLOCK: usize = 512;
        let terms = coefficients
            .iter()
            .map(|&(number, coefficient)| (number, coefficient * self.largest[number][0]));
        let size = terms
            .clone()
            .fold(f64::MIN_POSITIVE, |size, term| term.1.abs().max(size));
        let is_singular = |site: usize| singular.get(site) == Some(&true);
        let mut best = None;
        for first in (0..self.sites.len()).step_by(BLOCK) {
            let sum = &mut [[0f32; N]; BLOCK][..BLOCK.min(self.sites.len() - first)];
            for (number, factor) in terms.clone() {
                let own = &basis[number][first..][..sum.len()];
                axpy(sum.as_flattened_mut(), (factor / size) as f32, own.as_flattened());
            }
            let sites = (first..first + sum.len()).map(|own| self.sites.item(own));
            let squares = sites.zip(sum.iter().map(|value| value.iter().map(|v| v * v).sum::<f32>()));
            if let Some((envelope, factor)) = &self.envelope {
                for (site, square) in squares.clone() {
                    let slot = site + usize::from(is_singular(site)) * self.sites.total();
                    envelope.raise(slot, factor * size * f64::from(square.sqrt()), case);
                }
            }
            let counted = squares.filter(|own| !is_singular(own.0));
            best = best
                .into_iter()
                .chain(counted.map(|(site, square)| (square, site as u32)))
                .reduce(larger);
        }
        best.map_or(NONE, |(square, site)| (size * f64::from(square).sqrt(), site))
    }

    /// Unless there is a basis, ranks that share the columns have each solved only some of the cases.
    pub fn finish(
        mut self,
        loads: &Loads,
        point: impl Fn(usize) -> Point,
        singular: impl Fn(usize) -> Vec<bool> + Sync,
    ) -> (Vec<Peak>, Option<Vec<Governing>>) {
        if let (Some(basis), Some(compression)) = (&self.basis, &loads.rank.compression) {
            let of_case = |case| self.combined(basis, case, compression.coefficients.column(case), &singular(case));
            let mut peaks: Vec<_> = (0..loads.count()).into_par_iter().map(of_case).collect();
            over_ranks(self.sites.ranks, &mut peaks);
            self.largest = peaks.into_iter().map(|(value, site)| [value, site.into()]).collect();
        } else {
            ranks::of_columns().sum(self.largest.as_flattened_mut());
        }
        let mut governing = self.envelope.map(|envelope| envelope.0.finish());
        governing
            .iter_mut()
            .for_each(|values| envelope::over_ranks(ranks::all(), values));
        let peak = |&[value, site]: &[f64; 2]| Peak {
            value,
            at: point(site as usize),
        };
        (self.largest.iter().map(peak).collect(), governing)
    }
}
