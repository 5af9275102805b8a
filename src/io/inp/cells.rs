//! Chooses the cell counts for an imported part.

use crate::geometry::patch::Patch;
use crate::linalg::vector::norm;

/// An axis may have this many times the fewest cells that are short enough.
const MOST_MORE: f64 = 1.2;
/// More cells are taken only to put this share of the volume right.
const WORTHWHILE: f64 = 0.004;
/// Past this many cells along an axis, one more or less does not matter.
const FINE: f64 = 2000.0;

/// A wall that is half a cell too thick is far too stiff in bending. So if a few more cells along an axis put the
/// part's flat faces nearer to the grid's planes, this gives the counts. `volume` is an area in 2D.
pub fn fitted(boundary: &Patch, dim: usize, volume: f64, cell_size: f64) -> Option<Vec<usize>> {
    let ([low, high], mut faces) = (boundary.bounds(), vec![Vec::new(); dim]);
    boundary.sample(dim - 1, f64::INFINITY, &mut |sample| {
        let across = (0..dim).find(|&a| sample.normal[a].abs() > 0.9999 * norm(sample.normal));
        across
            .into_iter()
            .for_each(|a| faces[a].push([sample.at[a] - low[a], sample.measure]));
    });
    let along = |a: usize| {
        let size = high[a] - low[a];
        let fewest = (size / cell_size - 1e-3).ceil().max(1.0);
        let misfit = |count: usize| {
            let spacing = size / count as f64;
            faces[a]
                .iter()
                .map(|[at, area]| area * (at - spacing * (at / spacing).round()).abs())
                .sum::<f64>()
        };
        let counts = (fewest <= FINE).then(|| fewest as usize..=(MOST_MORE * fewest).ceil() as usize)?;
        let misfits: Vec<f64> = counts.map(misfit).collect();
        let least = misfits.iter().copied().fold(f64::INFINITY, f64::min);
        Some([
            fewest as usize,
            misfits
                .iter()
                .position(|&misfit| misfit <= least + WORTHWHILE * volume)?,
        ])
    };
    let counts: Vec<[usize; 2]> = (0..dim).map(along).collect::<Option<_>>()?;
    counts
        .iter()
        .any(|[_, more]| *more > 0)
        .then(|| counts.iter().map(|[fewest, more]| fewest + more).collect())
}
