//! Finds each case's largest displacement and stress, from its own solution or from those of a basis.

use super::images::{Multiple, mirrored_gauge};
use super::solution::Solution;
use crate::density::model::DensityModel;
use crate::fem::stress::Governing;
use crate::geometry::band::{Band, Banded};
use crate::geometry::grid::{Zone, reversed, unflatten};
use crate::linalg::sparse::Entry;
use crate::linalg::vector::Point;
use crate::loads::matrix::Loads;
use crate::optimise::outcome::envelope::{self, Envelope};
use crate::optimise::outcome::peaks::Peak;
use crate::parallel::chunks::CHUNK;
use crate::parallel::ranks;
use crate::parallel::simd::axpy;
use rayon::prelude::*;
use std::sync::Arc;

/// The largest norm of a quantity of `N` components, over some nodes or cells.
struct Search<const N: usize> {
    sites: Vec<u32>,
    /// Each basis solution at the sites, over its own largest norm. None if the cases are solved themselves.
    basis: Option<Vec<Vec<[f32; N]>>>,
    /// For each column, the largest norm and its site.
    largest: Vec<[f64; 2]>,
    /// Under a limit: each site's largest norm so far, and the factor that makes it a ratio to the limit.
    envelope: Option<(Envelope, f64)>,
}

/// The larger of two squares with their sites. Of equal ones the lower site wins, whatever the order.
fn larger<T: PartialOrd>(a: (T, u32), b: (T, u32)) -> (T, u32) {
    if b.0 > a.0 || b.0 == a.0 && b.1 < a.1 { b } else { a }
}

impl<const N: usize> Search<N> {
    fn new(sites: impl Iterator<Item = usize>, cases: usize, limit: Option<f64>) -> Self {
        let sites: Vec<u32> = sites.map(|site| site as u32).collect();
        Self {
            envelope: limit.map(|limit| (Envelope::new(sites.len()), limit.recip())),
            sites,
            basis: None,
            largest: vec![[0.0; 2]; cases],
        }
    }

    /// `multiples` are the cases that follow from the column, and `image` gives the place of a site's reflection.
    fn receive(
        &mut self,
        column: usize,
        value: impl Fn(usize) -> [f64; N] + Sync,
        multiples: &[Multiple],
        image: impl Fn(usize, usize) -> Option<usize> + Sync,
    ) {
        let sites = || self.sites.par_iter().with_min_len(CHUNK);
        let squares = sites().enumerate().map(|(place, &site)| {
            let square = value(site as usize).iter().map(|v| v * v).sum::<f64>();
            for ((envelope, factor), &Multiple { case, axes, size }) in self
                .envelope
                .iter()
                .flat_map(|envelope| std::iter::repeat(envelope).zip(multiples))
            {
                if let Some(place) = if axes == 0 {
                    Some(place)
                } else {
                    image(axes, site as usize)
                } {
                    envelope.raise(place, factor * size * square.sqrt(), case);
                }
            }
            (square, site)
        });
        let (square, site) = squares.reduce_with(larger).unwrap_or_default();
        self.largest[column] = [square.sqrt(), site.into()];
        if let Some(basis) = &mut self.basis {
            let size = square.sqrt().max(f64::MIN_POSITIVE);
            basis.truncate(column);
            basis.push(
                sites()
                    .map(|&site| value(site as usize).map(|v| (v / size) as f32))
                    .collect(),
            );
        }
    }

    fn combined(&self, basis: &[Vec<[f32; N]>], case: usize, coefficients: &[Entry]) -> [f64; 2] {
        const BLOCK: usize = 512;
        let terms = coefficients
            .iter()
            .map(|&(number, coefficient)| (number, coefficient * self.largest[number][0]));
        let size = terms
            .clone()
            .fold(f64::MIN_POSITIVE, |size, term| term.1.abs().max(size));
        let mut best = None;
        for (block, sites) in self.sites.chunks(BLOCK).enumerate() {
            let sum = &mut [[0f32; N]; BLOCK][..sites.len()];
            for (number, factor) in terms.clone() {
                axpy(
                    sum.as_flattened_mut(),
                    (factor / size) as f32,
                    basis[number][block * BLOCK..][..sites.len()].as_flattened(),
                );
            }
            let squares = sum.iter().map(|value| value.iter().map(|v| v * v).sum::<f32>());
            if let Some((envelope, factor)) = &self.envelope {
                (block * BLOCK..)
                    .zip(squares.clone())
                    .for_each(|(place, square)| envelope.raise(place, factor * size * f64::from(square.sqrt()), case));
            }
            best = best
                .into_iter()
                .chain(squares.zip(sites.iter().copied()))
                .reduce(larger);
        }
        let (square, site) = best.unwrap_or_default();
        [size * f64::from(square).sqrt(), site.into()]
    }

    /// Unless there is a basis, each rank has solved only some of the cases.
    fn finish(mut self, loads: &Loads, point: impl Fn(usize) -> Point) -> (Vec<Peak>, Option<Vec<Governing>>) {
        if let (Some(basis), Some(compression)) = (&self.basis, &loads.rank.compression) {
            let of_case = |case| self.combined(basis, case, compression.coefficients.column(case));
            self.largest = (0..loads.count()).into_par_iter().map(of_case).collect();
        } else {
            ranks::sum(self.largest.as_flattened_mut());
        }
        let mut governing = self.envelope.map(|envelope| envelope.0.finish());
        governing.iter_mut().for_each(|values| envelope::over_ranks(values));
        (
            self.largest
                .iter()
                .map(|&[value, site]| Peak {
                    value,
                    at: point(site as usize),
                })
                .collect(),
            governing,
        )
    }
}

pub struct PeakSearch<'a> {
    model: &'a DensityModel,
    densities: &'a Banded,
    displacement: Search<3>,
    /// With the cells whose stress counts.
    stress: Option<(Search<6>, Band)>,
    gauges: Search<3>,
}

/// Each case's peaks, and under limits the envelopes.
pub struct Found {
    pub displacements: Vec<Peak>,
    pub stresses: Vec<Peak>,
    pub envelope: Option<Banded<Governing>>,
    pub gauges: Vec<Governing>,
}

impl<'a> PeakSearch<'a> {
    /// Nearly empty cells move freely and say nothing about the part, so only the nodes of half-dense cells count. In
    /// a design that is still mostly under half density, those of the cells from the mean density up do.
    pub fn new(model: &'a DensityModel, densities: &'a Banded, with_stress: bool) -> Self {
        let (grid, cases, Banded { band, values }) = (&model.grid, model.loads.count(), densities);
        let designed = band
            .numbers()
            .zip(values)
            .filter(|cell| model.zones[cell.0] == Zone::Design)
            .map(|cell| *cell.1);
        let volume: f64 = designed.clone().sum();
        let has_formed = 2.0 * designed.filter(|&density| density >= 0.5).count() as f64 >= volume;
        let dense = if has_formed {
            0.5
        } else {
            (0.999 * volume / model.design_cells()).min(0.5)
        };
        let counted = band.select(|place, _| values[place] >= dense).corners(grid.nodes());
        let stress = with_stress.then(|| {
            let counted = band.select(|place, cell| values[place] > 0.0 && model.ignored.place(cell).is_none());
            (Search::new(counted.numbers(), cases, model.stress_limit), counted)
        });
        Self {
            model,
            densities,
            displacement: Search::new(counted.numbers(), cases, None),
            stress,
            gauges: Search::new(0..model.loads.gauges.nodes.len(), cases, Some(1.0)),
        }
    }

    /// What one basis solution takes to keep.
    pub fn bytes_per_column(&self) -> usize {
        12 * self.displacement.sites.len() + self.stress.as_ref().map_or(0, |stress| 24 * stress.0.sites.len())
    }

    /// Says that the columns to come are a basis of the cases.
    pub fn expect_basis(&mut self) {
        self.displacement.basis = Some(Vec::new());
        self.stress
            .iter_mut()
            .for_each(|stress| stress.0.basis = Some(Vec::new()));
        self.gauges.basis = Some(Vec::new());
    }

    /// `multiples` are the cases that follow from the column, unless it is of a basis. Returns its largest stress, if
    /// that is looked for.
    pub fn receive(&mut self, column: usize, solution: Solution, multiples: &[Multiple]) -> Option<f64> {
        let (model, gauges) = (self.model, &self.model.loads.gauges);
        self.displacement
            .receive(column, |node| solution.displacement(node), &[], |_, _| None);
        let of_gauge = |number: usize| {
            let (gauge, mut parts) = (&gauges.nodes[number], [0.0; 3]);
            let moved = solution.displacement(gauge.dofs[0] / model.grid.dim);
            gauge
                .dofs
                .iter()
                .map(|dof| dof % model.grid.dim)
                .for_each(|axis| parts[axis] = moved[axis] / gauges.limits[gauge.limit]);
            parts
        };
        self.gauges.receive(column, of_gauge, multiples, |axes, gauge| {
            mirrored_gauge(model, axes, gauge)
        });
        let (stress, counted) = self.stress.as_mut()?;
        let of_cell = |cell: usize| {
            let factor = self.densities.at(cell).sqrt();
            solution.stress(cell).map(|part| factor * part)
        };
        stress.receive(column, of_cell, multiples, |axes, cell| {
            counted.place(reversed(model.grid.cells, axes, cell))
        });
        Some(stress.largest[column][0])
    }

    /// All ranks must call this together.
    pub fn finish(self) -> Found {
        let DensityModel { grid, loads, .. } = self.model;
        let displacements = self
            .displacement
            .finish(loads, |node| grid.node_point(unflatten(grid.nodes(), node)))
            .0;
        let (stresses, envelope) = self.stress.map_or((Vec::new(), None), |(stress, counted)| {
            let (peaks, values) = stress.finish(loads, |cell| grid.cell_centre(unflatten(grid.cells, cell)));
            (
                peaks,
                values.map(|values| Banded {
                    band: Arc::new(counted),
                    values,
                }),
            )
        });
        Found {
            displacements,
            stresses,
            envelope,
            gauges: self.gauges.finish(loads, |_| [0.0; 3]).1.unwrap_or_default(),
        }
    }
}
