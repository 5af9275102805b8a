//! Each cell's largest stress under some cases, and the adjoint loads of those peaks. Twin of `stress.wgsl` and
//! `stress_loads.wgsl`.

use crate::fem::stress::{Governing, Strain, deviator, equivalent};
use crate::geometry::grid::corner_of;
use crate::parallel::simd::{Real, auto_vectorised, axpy};
use crate::solver::multigrid::hierarchy::Hierarchy;
use crate::solver::multigrid::kernels::{MOST_STRESS_CASES, MOST_STRESS_COLUMNS};
use crate::solver::multigrid::lattice::{TILE, signed, word};
use rayon::prelude::*;

const CELLS_AT_ONCE: usize = 512;

/// What is kept between the two kernels of an active cell that has a corner in this rank's slab.
#[derive(Clone, Copy)]
struct Cell {
    node: [u32; 3],
    /// In the band.
    place: u32,
    peak: Governing,
    /// Of its peak, by the strain.
    slope: [f32; 6],
}

#[derive(Default)]
pub struct Stresses(Vec<Cell>);

fn cells(hierarchy: &Hierarchy) -> Vec<Cell> {
    let (frame, own) = (&hierarchy.fine().frame, hierarchy.fine().own());
    let cell = |(place, cell)| Cell {
        node: frame.oriented(cell).map(|n: usize| n as u32),
        place,
        peak: Governing::default(),
        slope: [0.0; 6],
    };
    let all = (0..).zip(hierarchy.band.indices()).map(cell);
    all.filter(|cell| (own.start.saturating_sub(1)..own.end).contains(&(cell.node[0] as usize)))
        .collect()
}

/// The first word of each of a cell's corners.
#[inline(always)]
fn corner_words(hierarchy: &Hierarchy, node: [u32; 3]) -> [usize; 8] {
    let (dim, mut words) = (hierarchy.dim(), [0; 8]);
    for (corner, to) in words.iter_mut().enumerate().take(1 << dim) {
        *to = word(
            dim,
            0,
            hierarchy
                .fine()
                .place(signed(corner_of(node.map(|n| n as usize), corner))),
        );
    }
    words
}

/// The pairs of columns that some case combines, each with its factor in every case's squared stress.
fn pairs(factors: &[f32], columns: usize) -> Vec<([usize; 2], Vec<f64>)> {
    let of_pair = |[j, k]: [usize; 2]| {
        let times = if j == k { 1.0 } else { 2.0 };
        (
            [j, k],
            factors
                .chunks(columns)
                .map(|row| times * f64::from(row[j]) * f64::from(row[k]))
                .collect::<Vec<_>>(),
        )
    };
    let all = (0..columns)
        .flat_map(|j| (j..columns).map(move |k| [j, k]))
        .map(of_pair);
    all.filter(|pair| pair.1.iter().any(|&factor| factor != 0.0)).collect()
}

impl Stresses {
    pub fn peaks<T: Real>(&mut self, hierarchy: &Hierarchy, columns: &[&[T]], factors: &[f32], to: &mut [Governing]) {
        if self.0.is_empty() {
            self.0 = cells(hierarchy);
        }
        let (dim, pairs, cases) = (
            hierarchy.dim(),
            pairs(factors, columns.len() + 1),
            factors.len() / (columns.len() + 1),
        );
        self.0.par_chunks_mut(CELLS_AT_ONCE).for_each(|cells| {
            auto_vectorised(
                #[inline(always)]
                || {
                    // The unit strain along z stands after the solutions.
                    let mut strains = [[0.0, 0.0, 1.0, 0.0, 0.0, 0.0]; MOST_STRESS_COLUMNS + 1];
                    let (mut deviators, row) = (strains.map(deviator), columns.len() + 1);
                    let squares = &mut [0.0; MOST_STRESS_CASES][..cases];
                    for cell in cells {
                        let words = corner_words(hierarchy, cell.node);
                        for (number, u) in columns.iter().enumerate() {
                            let at = |corner: usize, axis: usize| u[words[corner] + axis * TILE].into();
                            strains[number] = hierarchy.strain.strain(
                                #[inline(always)]
                                |corner| [at(corner, 0), at(corner, 1), if dim == 3 { at(corner, 2) } else { 0.0 }],
                            );
                            deviators[number] = deviator(strains[number]);
                        }
                        squares.fill(0.0);
                        for ([j, k], factors) in &pairs {
                            axpy(
                                squares,
                                (0..6).map(|n| deviators[*j][n] * deviators[*k][n]).sum(),
                                factors,
                            );
                        }
                        let case =
                            (1..cases).fold(0, |best, case| if squares[case] > squares[best] { case } else { best });
                        let mut strain: Strain = [0.0; 6];
                        for (own, &factor) in strains.iter().zip(&factors[case * row..][..row]) {
                            axpy(&mut strain, factor.into(), own);
                        }
                        let (size, slope) = equivalent(strain);
                        (cell.peak, cell.slope) = (Governing::new(size, case), slope.map(|part| part as f32));
                    }
                },
            )
        });
        let first = hierarchy.fine().own().start as u32;
        let own = self.0.iter().filter(|cell| cell.node[0] >= first);
        let own: Vec<_> = own.map(|cell| cell.peak).collect();
        hierarchy.share.gather_into(&own, to, |peak| peak);
    }

    /// `loads` holds so many `columns`, one after the other.
    pub fn add_loads<T: Real>(
        &self,
        hierarchy: &Hierarchy,
        weights: &[f64],
        factors: &[f32],
        columns: usize,
        loads: &mut [T],
    ) {
        let dim = hierarchy.dim();
        loads
            .par_chunks_mut(hierarchy.fine().len(dim))
            .take(columns)
            .enumerate()
            .for_each(|(column, load)| {
                for cell in &self.0 {
                    let factor = factors[cell.peak.case as usize * columns + column];
                    let factor = weights[cell.place as usize] * f64::from(factor);
                    if factor == 0.0 {
                        continue;
                    }
                    let slope = cell.slope.map(|part| factor * f64::from(part));
                    for (corner, &first) in corner_words(hierarchy, cell.node).iter().enumerate().take(1 << dim) {
                        for (axis, force) in hierarchy.strain.force(&slope, corner).into_iter().enumerate().take(dim) {
                            load[first + axis * TILE] = T::from_f64(load[first + axis * TILE].into() + force);
                        }
                    }
                }
            });
    }
}
