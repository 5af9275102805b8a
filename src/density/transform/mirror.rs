//! Averages over cells that must stay equal: mirror images, and lines of an extrusion.

use crate::geometry::grid::Zone;
use rayon::prelude::*;

/// Averages each value with its mirror images. Equal inputs give equal bits, so the design stays exactly symmetric.
pub fn mirror(cells: [usize; 3], axes: [bool; 3], values: &mut [f64]) {
    for axis in (0..3).filter(|&axis| axes[axis]) {
        let count = cells[axis];
        let inner = cells[axis + 1..].iter().product::<usize>();
        let average = |low: &mut f64, high: &mut f64| {
            *low = 0.5 * (*low + *high);
            *high = *low;
        };
        let blocks = values
            .par_chunks_mut(count * inner)
            .with_min_len(crate::parallel::chunks::CHUNK.div_ceil(count * inner));
        blocks.for_each(|block| {
            let (low, high) = block.split_at_mut(count / 2 * inner);
            if inner == 1 {
                return low
                    .iter_mut()
                    .zip(high.iter_mut().rev())
                    .for_each(|(low, high)| average(low, high));
            }
            for (low, high) in low.chunks_exact_mut(inner).zip(high.rchunks_exact_mut(inner)) {
                low.iter_mut().zip(high).for_each(|(low, high)| average(low, high));
            }
        });
    }
}

/// Replaces the design cells of each line along an axis by their mean. As a matrix this is its own transpose.
pub fn extrude(cells: [usize; 3], axis: usize, zones: &[Zone], values: &mut [f64]) {
    let inner = cells[axis + 1..].iter().product::<usize>();
    values
        .par_chunks_mut(cells[axis] * inner)
        .zip(zones.par_chunks(cells[axis] * inner))
        .for_each(|(block, zones)| {
            let mut sums = vec![[0.0; 2]; inner];
            let designed = || {
                zones
                    .iter()
                    .enumerate()
                    .filter(|cell| *cell.1 == Zone::Design)
                    .map(|cell| cell.0)
            };
            designed().for_each(|cell| {
                sums[cell % inner] = [sums[cell % inner][0] + block[cell], sums[cell % inner][1] + 1.0]
            });
            designed().for_each(|cell| block[cell] = sums[cell % inner][0] / sums[cell % inner][1]);
        });
}
