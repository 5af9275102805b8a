//! The thickness of a solid's thinnest member.

use crate::geometry::cut_cells::{CutCells, Facet};
use crate::geometry::grid::Grid;
use crate::linalg::vector::{dot, norm, scale, sub};
use rayon::prelude::*;

/// The cosine of 30°. Two faces that are further from parallel make an edge or a wedge, and no member.
const OPPOSITE: f64 = 0.866;

/// The shortest way straight through the solid, from a face to one that is opposite to it. None if no faces are.
pub fn least(grid: &Grid, cut: &CutCells) -> Option<f64> {
    let shorter = |least: f64, facet: &Facet| through(grid, cut, facet, least).map_or(least, |own| own.min(least));
    let of_chunk = |facets: &[Facet]| facets.iter().fold(f64::INFINITY, shorter);
    let least = cut
        .facets()
        .par_chunks(4096)
        .map(of_chunk)
        .reduce(|| f64::INFINITY, f64::min);
    least.is_finite().then_some(least)
}

/// Along the normal, unless that is well over `longest`.
pub fn through(grid: &Grid, cut: &CutCells, from: &Facet, longest: f64) -> Option<f64> {
    let (step, reach) = (0.5 * grid.smallest_spacing(), grid.largest_spacing());
    let depths = (0..)
        .map(|steps| (f64::from(steps) + 0.01) * step)
        .take_while(|&depth| depth < longest + 2.0 * step);
    let cells = depths.map_while(|depth| {
        let cell = grid.cell_at(sub(from.at, scale(from.normal, depth)));
        cell.filter(|&cell| cut.shares().band.place(cell).is_some())
    });
    let exit = |facet: &Facet| {
        let facing = -dot(from.normal, facet.normal);
        let depth = dot(sub(facet.at, from.at), facet.normal) / facing;
        let aside = norm(sub(sub(from.at, scale(from.normal, depth)), facet.at));
        // The two sides of a slit are opposite too, but each lies before the other.
        let is_behind = depth > 0.0 && dot(sub(from.at, facet.at), from.normal) > 0.0;
        (facing > OPPOSITE && is_behind && aside < reach).then_some(depth)
    };
    cells.flat_map(|cell| cut.facets_in(cell)).find_map(exit)
}
