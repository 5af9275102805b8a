//! How much each case compresses a design: the root of the sum of the squared compressive stresses, over a sample of
//! its cells.

use super::images::Images;
use super::solution::Solution;
use crate::density::model::DensityModel;
use crate::fem::stress::{Strain, StrainRule};
use crate::geometry::band::Banded;
use crate::geometry::grid::corner_of;
use crate::linalg::principal;
use crate::parallel::ranks;
use crate::parallel::simd::{axpy, largest};
use rayon::prelude::*;

/// Cells times cases, within these numbers of cells.
const SAMPLES: usize = 1_000_000;
const SAMPLED_CELLS: [usize; 2] = [256, 4096];

pub struct CompressionSearch<'a> {
    model: &'a DensityModel,
    /// Each with its density.
    cells: Vec<([usize; 3], f64)>,
    /// For each column of a basis, its strains there.
    strains: Vec<Vec<Strain>>,
    /// For each other column: its compression, and that of its opposite.
    compressions: Vec<[f64; 2]>,
}

impl<'a> CompressionSearch<'a> {
    pub fn new(model: &'a DensityModel, densities: &Banded, columns: usize, is_basis: bool) -> Self {
        let (half, count) = (0.5 * largest(&densities.values), SAMPLES / model.loads.count());
        let all = densities.band.indices().zip(densities.values.iter().copied());
        let dense = all.filter(|cell| cell.1 >= half);
        // An odd stride does not keep to one side of members.
        let stride = (dense.clone().count() / count.clamp(SAMPLED_CELLS[0], SAMPLED_CELLS[1])) | 1;
        Self {
            model,
            cells: dense.step_by(stride).collect(),
            strains: vec![Vec::new(); columns * usize::from(is_basis)],
            compressions: vec![[0.0; 2]; columns * usize::from(!is_basis)],
        }
    }

    fn compression(&self, strains: &[Strain], sign: f64) -> f64 {
        let poisson = self.model.material.poisson;
        let square = |(strain, cell): (&Strain, &(_, f64))| {
            let [x, y, z, xy, yz, zx] = strain.map(|part| -sign * part);
            let stretch = principal::largest([
                [x, 0.5 * xy, 0.5 * zx],
                [0.5 * xy, y, 0.5 * yz],
                [0.5 * zx, 0.5 * yz, z],
            ])
            .0;
            cell.1
                * (stretch + (x + y + z) * poisson / (1.0 - 2.0 * poisson))
                    .max(0.0)
                    .powi(2)
        };
        strains.iter().zip(&self.cells).map(square).sum::<f64>().sqrt()
    }

    pub fn receive(&mut self, column: usize, solution: Solution) {
        let grid = &self.model.grid;
        let rule = StrainRule::new(grid.dim, grid.spacing, self.model.material.poisson);
        let strain = |&(cell, _): &(_, f64)| rule.strain(|corner| solution.elastic(corner_of(cell, corner)));
        let own = |cell: &(_, f64)| {
            if solution.cuts.owns(cell.0) {
                strain(cell)
            } else {
                [0.0; 6]
            }
        };
        let mut strains: Vec<Strain> = self.cells.iter().map(own).collect();
        solution.cuts.ranks.sum(strains.as_flattened_mut());
        match self.strains.get_mut(column) {
            Some(kept) => *kept = strains,
            None => self.compressions[column] = [1.0, -1.0].map(|sign| self.compression(&strains, sign)),
        }
    }

    /// For each case. All ranks must call this together.
    pub fn finish(mut self, images: &Images) -> Vec<f64> {
        let Some(basis) = self
            .model
            .loads
            .rank
            .compression
            .as_ref()
            .filter(|_| !self.strains.is_empty())
        else {
            ranks::of_columns().sum(self.compressions.as_flattened_mut());
            let of_image = images.images.iter();
            return of_image
                .map(|own| own.factor.abs() * self.compressions[own.source][usize::from(own.factor < 0.0)])
                .collect();
        };
        let of_case = |case: usize| {
            let mut strains = vec![[0.0; 6]; self.cells.len()];
            for &(column, factor) in basis.coefficients.column(case) {
                axpy(strains.as_flattened_mut(), factor, self.strains[column].as_flattened());
            }
            self.compression(&strains, 1.0)
        };
        (0..self.model.loads.count()).into_par_iter().map(of_case).collect()
    }
}
