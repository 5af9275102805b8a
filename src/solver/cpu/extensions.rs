//! Products with the extensions. Twins of the shaders `extension_*.wgsl`.

use super::slabs::{Slab, each_slab};
use super::storage::Cpu;
use crate::parallel::simd::{auto_vectorised, axpy};
use crate::solver::multigrid::kernels::Vector;
use crate::solver::multigrid::lattice::TILE;
use std::sync::atomic::{AtomicU32, Ordering};

#[inline(always)]
fn dot(a: &[f32], b: &[f32]) -> f32 {
    let mut sums = [0.0; TILE];
    for (a, b) in a.as_chunks::<TILE>().0.iter().zip(b.as_chunks::<TILE>().0) {
        (0..TILE).for_each(|lane| sums[lane] += a[lane] * b[lane]);
    }
    sums.iter().sum()
}

impl Cpu {
    fn extension(&self, number: usize) -> &[f32] {
        let (width, len) = (self.gains.len(), self.lattice(0).len(self.hierarchy.dim()));
        &self.stored_blocks[number / width][number % width * len..][..len]
    }

    /// For each column a row, with the work of its b on the first `count` extensions if it is among the `columns`.
    /// Planes are summed apart, so that the total is independent of the number of threads and of ranks.
    pub(super) fn work_of(&mut self, columns: &[usize], count: usize) -> Vec<f32> {
        let (dim, planes) = (self.hierarchy.dim(), self.lattice(0).frame.planes());
        let parts: Vec<_> = (0..self.columns.len() * count * planes)
            .map(|_| AtomicU32::new(0))
            .collect();
        self.writing(0, Vector::Rhs, |cpu, b| {
            let lattice = cpu.lattice(0);
            each_slab((lattice, dim), b, columns, count, |mut b| {
                for (plane, number) in b
                    .planes
                    .clone()
                    .flat_map(|plane| (0..count).map(move |number| (plane, number)))
                {
                    let at = (b.column * count + number) * planes + plane;
                    let (b, z) = (
                        b.plane(lattice, dim, plane),
                        lattice.plane_of(cpu.extension(number), dim, plane),
                    );
                    parts[at].store(
                        auto_vectorised(
                            #[inline(always)]
                            || dot(b, z),
                        )
                        .to_bits(),
                        Ordering::Relaxed,
                    );
                }
            });
        });
        let mut parts: Vec<f64> = parts
            .into_iter()
            .map(|bits| f32::from_bits(bits.into_inner()).into())
            .collect();
        self.hierarchy.ranks().sum(&mut parts);
        parts
            .chunks(planes)
            .map(|parts| parts.iter().sum::<f64>() as f32)
            .collect()
    }

    /// Adds the first `count` of them to a slab, each times its entry in that column's row of `factors`.
    pub(super) fn add_extensions(&self, factors: &[f32], count: usize, to: Slab) {
        for (number, &factor) in factors[to.column * count..][..count]
            .iter()
            .enumerate()
            .filter(|own| *own.1 != 0.0)
        {
            let from = to.of(self.extension(number));
            auto_vectorised(
                #[inline(always)]
                || axpy(to.values, factor, from),
            );
        }
    }

    pub(super) fn add_rigid_motions(&mut self) {
        self.share_sums();
        let count = self.hierarchy.attachments.motions;
        let work = self.work_of(&self.active.clone(), count);
        let product = |a: &[f32], b: &[f32]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f32>();
        let rows = || self.flexibility.chunks(count);
        let factors: Vec<f32> = work
            .chunks(count)
            .flat_map(|work| rows().map(|row| product(row, work)))
            .collect();
        for &column in &self.active {
            let ([work, factors], first) = (
                [&work, &factors].map(|all| &all[column * count..][..count]),
                &self.sums[column][0],
            );
            let [fit, square]: [f32; 2] = bytemuck::cast(first.load(Ordering::Relaxed));
            first.store(
                bytemuck::cast([fit + product(factors, work), square + product(work, work)]),
                Ordering::Relaxed,
            );
        }
        self.update(0, Vector::Ping, count, |cpu, to| {
            cpu.add_extensions(&factors, count, to)
        });
    }
}
