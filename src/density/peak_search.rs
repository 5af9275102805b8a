//! Finds each case's largest displacement and stress, from its own solution or from those of a basis.

use super::model::DensityModel;
use super::solution::Solution;
use crate::geometry::band::{Band, Banded};
use crate::geometry::grid::{Zone, unflatten};
use crate::linalg::sparse::Entry;
use crate::linalg::vector::Point;
use crate::loads::matrix::Loads;
use crate::optimise::peaks::Peak;
use crate::parallel::chunks::CHUNK;
use crate::parallel::ranks;
use crate::parallel::simd::axpy;
use rayon::prelude::*;

/// The largest norm of a quantity of `N` components, over some nodes or cells.
struct Search<const N: usize> {
    sites: Vec<u32>,
    /// Each basis solution at the sites, over its own largest norm. None if the cases are solved themselves.
    basis: Option<Vec<Vec<[f32; N]>>>,
    /// For each column, the largest norm and its site.
    largest: Vec<[f64; 2]>,
}

/// The larger of two squares with their sites. Of equal ones the lower site wins, whatever the order.
fn larger<T: PartialOrd>(a: (T, u32), b: (T, u32)) -> (T, u32) {
    if b.0 > a.0 || b.0 == a.0 && b.1 < a.1 { b } else { a }
}

impl<const N: usize> Search<N> {
    fn new(counted: &Band, cases: usize) -> Self {
        let sites = counted.numbers().map(|site| site as u32).collect();
        Self {
            sites,
            basis: None,
            largest: vec![[0.0; 2]; cases],
        }
    }

    fn receive(&mut self, column: usize, value: impl Fn(usize) -> [f64; N] + Sync) {
        let sites = || self.sites.par_iter().with_min_len(CHUNK);
        let squares = sites().map(|&site| (value(site as usize).iter().map(|v| v * v).sum::<f64>(), site));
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

    fn combined(&self, basis: &[Vec<[f32; N]>], coefficients: &[Entry]) -> [f64; 2] {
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
            best = best
                .into_iter()
                .chain(squares.zip(sites.iter().copied()))
                .reduce(larger);
        }
        let (square, site) = best.unwrap_or_default();
        [size * f64::from(square).sqrt(), site.into()]
    }

    /// Unless there is a basis, each rank has solved only some of the cases.
    fn finish(mut self, loads: &Loads, point: impl Fn(usize) -> Point) -> Vec<Peak> {
        if let (Some(basis), Some(compression)) = (&self.basis, &loads.rank.compression) {
            let of_case = |case| self.combined(basis, compression.coefficients.column(case));
            self.largest = (0..loads.count()).into_par_iter().map(of_case).collect();
        } else {
            ranks::sum(self.largest.as_flattened_mut());
        }
        self.largest
            .iter()
            .map(|&[value, site]| Peak {
                value,
                at: point(site as usize),
            })
            .collect()
    }
}

pub struct PeakSearch<'a> {
    model: &'a DensityModel,
    densities: &'a Banded,
    displacement: Search<3>,
    stress: Option<Search<6>>,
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
        let stress = with_stress.then(|| Search::new(&band.select(|place, _| values[place] > 0.0), cases));
        Self {
            model,
            densities,
            displacement: Search::new(&counted, cases),
            stress,
        }
    }

    /// What one basis solution takes to keep.
    pub fn bytes_per_column(&self) -> usize {
        12 * self.displacement.sites.len() + self.stress.as_ref().map_or(0, |stress| 24 * stress.sites.len())
    }

    /// Says that the columns to come are a basis of the cases.
    pub fn expect_basis(&mut self) {
        self.displacement.basis = Some(Vec::new());
        self.stress
            .iter_mut()
            .for_each(|stress| stress.basis = Some(Vec::new()));
    }

    /// Returns the column's largest stress, if that is looked for.
    pub fn receive(&mut self, column: usize, solution: Solution) -> Option<f64> {
        self.displacement.receive(column, |node| solution.displacement(node));
        let stress = self.stress.as_mut()?;
        stress.receive(column, |cell| {
            let factor = self.densities.at(cell).sqrt();
            solution.stress(cell).map(|part| factor * part)
        });
        Some(stress.largest[column][0])
    }

    /// The displacements and the stresses. All ranks must call this together.
    pub fn finish(self) -> [Vec<Peak>; 2] {
        let DensityModel { grid, loads, .. } = self.model;
        let displacements = self
            .displacement
            .finish(loads, |node| grid.node_point(unflatten(grid.nodes(), node)));
        let stresses = self
            .stress
            .map(|stress| stress.finish(loads, |cell| grid.cell_centre(unflatten(grid.cells, cell))));
        [displacements, stresses.unwrap_or_default()]
    }
}
