//! The von Mises stress on the surface of a solid that cuts the cells.
//!
//! A free surface is in plane stress, so the strains along it give the stress. Those are what cut cells get right.

use super::thickness::through;
use crate::fem::recovery::{Reach, patch, slope_weights};
use crate::fem::stress::deviator;
use crate::geometry::band::Band;
use crate::geometry::cut_cells::{CutCells, Facet};
use crate::geometry::grid::{Grid, flatten};
use crate::linalg::vector::{Point, add, cross, dot, norm, perpendiculars, scale, sub, unit};
use crate::optimise::outcome::unresolved::Cause;
use crate::problem::definition::CellMaterial;
use rayon::prelude::*;
use std::ops::Range;

/// On the cells of the whole part. An oblique face under an even stress is then off by up to 4%.
pub const FIRST_FIT: Reach = Reach { rings: 1, width: 1.4 };
/// On the cells of a submodel, and off by under 2%.
pub const FINE_FIT: Reach = Reach { rings: 2, width: 2.0 };
/// A fit misses the peak in a hollow, by about this many times the cell's size over the hollow's radius. With it, a
/// round hole in a wide plate has its factor of 3.
const PEAK_MISSED: f64 = 0.7;
/// A hollow of under 2.5 cells in radius is not resolved, even so.
const TIGHT: f32 = 0.4;

/// A cut cell spreads its material, so a member n cells thick is up to 1 + this / n² times too stiff in bending.
const SPREAD: f64 = 3.5;
/// A member that may be this many times too stiff is not resolved, and one of over so many cells is as good as exact.
const TOO_STIFF: f32 = 1.3;
const THICK: f64 = 8.0;

/// A point of the surface.
pub struct Site {
    pub cell: usize,
    pub at: Point,
    /// The cell's size over the radius of the surface where that is hollow, up to 1.
    hollow: f32,
    /// How many times too low the stress may be, because the member is thin.
    pub stiffening: f32,
    /// Along the surface, with the first round the hollow.
    tangents: [[f32; 3]; 2],
    /// Under a load there is stress across the surface too. The second half of the weights is then for the normal.
    is_loaded: bool,
    weights: Range<u32>,
}

impl Site {
    /// Why its cells do not resolve its stress, if they do not.
    pub fn unresolved(&self) -> Option<Cause> {
        let thin = (self.stiffening > TOO_STIFF).then_some(Cause::Thin);
        thin.or((self.hollow > TIGHT).then_some(Cause::Notch))
    }

    /// What counts for a stress that was found here.
    pub fn estimate(&self, stress: f64) -> f64 {
        stress
            * if self.stiffening > TOO_STIFF {
                self.stiffening.into()
            } else {
                1.0
            }
    }
}

/// A node's place, and the factors that its displacement has in the slopes along two directions. They take most of the
/// memory of a large part.
type Weight = (u32, [f32; 2]);

fn slopes(weights: &[Weight], displacement: impl Fn(usize) -> Point) -> [Point; 2] {
    // The weights sum to zero only within f32, so a large translation would leak into the slopes.
    let origin = displacement(weights[0].0 as usize);
    weights.iter().fold([[0.0; 3]; 2], |sums, &(node, factors)| {
        let moved = sub(displacement(node as usize), origin);
        [0, 1].map(|n| add(sums[n], scale(moved, factors[n].into())))
    })
}

pub struct SurfaceStress {
    /// Displacements are given at these.
    pub nodes: Band,
    /// By ascending cell.
    pub sites: Vec<Site>,
    weights: Vec<Weight>,
    dim: usize,
    material: CellMaterial,
}

impl SurfaceStress {
    /// At the facets in the `wanted` cells. One in a loaded cell has two sites, since it is free in other cases.
    pub fn new(
        grid: &Grid,
        cut: &CutCells,
        material: CellMaterial,
        reach: Reach,
        wanted: impl Fn(usize) -> bool + Sync,
        is_loaded: impl Fn(usize) -> bool + Sync,
    ) -> Self {
        let mut surface = Self {
            nodes: cut.shares().band.corners(grid.nodes()),
            sites: Vec::new(),
            weights: Vec::new(),
            dim: grid.dim,
            material,
        };
        // In batches, so that the weights are not all held twice.
        for facets in cut.facets().chunks(1 << 13) {
            let own = facets.par_iter().filter(|facet| wanted(facet.cell));
            let fitted: Vec<_> = own
                .filter_map(|facet| fitted(grid, cut, &surface.nodes, (facet, is_loaded(facet.cell)), reach))
                .collect();
            for (site, weights) in fitted {
                let (first, len) = (surface.weights.len() as u32, weights.len() as u32);
                surface.weights.extend(weights);
                surface.sites.push(Site {
                    weights: first..first + len,
                    ..site
                });
                surface.sites.extend(site.is_loaded.then_some(Site {
                    is_loaded: false,
                    weights: first..first + len / 2,
                    ..site
                }));
            }
        }
        surface
    }

    /// Six numbers, linear in the displacements, whose norm is the stress at a site. A node goes by its place.
    pub fn at(&self, site: usize, displacement: impl Fn(usize) -> Point + Copy) -> [f64; 6] {
        let (site, CellMaterial { young, poisson, .. }) = (&self.sites[site], self.material);
        let weights = &self.weights[site.weights.start as usize..site.weights.end as usize];
        let [along, across] = site.tangents.map(|tangent| tangent.map(f64::from));
        let (tangential, normal) = weights.split_at(weights.len() >> u32::from(site.is_loaded));
        let [slope_along, slope_across] = slopes(tangential, displacement);
        if site.is_loaded {
            let ([slope_out, _], out) = (slopes(normal, displacement), cross(along, across));
            let in_plane = |a: usize| add(scale(slope_along, along[a]), scale(slope_across, across[a]));
            let [x, y, z] = [0, 1, 2].map(|a| add(in_plane(a), scale(slope_out, out[a])));
            let thickening = if self.dim == 3 {
                z[2]
            } else {
                poisson / (poisson - 1.0) * (x[0] + y[1])
            };
            let strain = [x[0], y[1], thickening, x[1] + y[0], y[2] + z[1], z[0] + x[2]];
            return deviator(strain).map(|part| young / (1.0 + poisson) * part);
        }
        let first = dot(slope_along, along);
        let second = if self.dim == 3 {
            dot(slope_across, across)
        } else {
            -poisson * first
        };
        let stiffness = young / (1.0 - poisson * poisson);
        let peak = 1.0 + PEAK_MISSED * f64::from(site.hollow);
        let [first, second] = [peak * (first + poisson * second), second + poisson * first];
        let shear = 0.5 * (1.0 - poisson) * (dot(slope_along, across) + dot(slope_across, along));
        [
            first - 0.5 * second,
            0.75f64.sqrt() * second,
            3f64.sqrt() * shear,
            0.0,
            0.0,
            0.0,
        ]
        .map(|part| stiffness * part)
    }
}

/// None for a speck whose nodes give no fit.
fn fitted(
    grid: &Grid,
    cut: &CutCells,
    nodes: &Band,
    (facet, is_loaded): (&Facet, bool),
    reach: Reach,
) -> Option<(Site, Vec<Weight>)> {
    let inward = std::array::from_fn(|a| facet.at[a] - 0.5 * grid.spacing[a] * facet.normal[a]);
    let home = grid.cell_at(inward).filter(|&cell| cut.shares().at(cell) > 0.0);
    let patch = patch(grid, cut.shares(), home.unwrap_or(facet.cell), reach);
    let cells = patch.iter().map(|cell| flatten(grid.cells, cell.0));
    let (hollow, along) = hollow(grid, facet, cells.flat_map(|cell| cut.facets_in(cell)));
    let tangents = [along, cross(facet.normal, along)];
    let site = Site {
        stiffening: stiffening(grid, cut, facet) as f32,
        cell: facet.cell,
        at: facet.at,
        hollow: hollow as f32,
        tangents: tangents.map(|tangent| tangent.map(|v| v as f32)),
        is_loaded,
        weights: 0..0,
    };
    let mut normal = Vec::new();
    let weight = |(node, factors): (usize, Point)| {
        // A patch has only cells with a share, so all its nodes have a place.
        let place = nodes.place(node).unwrap_or(0) as u32;
        normal.extend(is_loaded.then(|| (place, [dot(factors, facet.normal) as f32, 0.0])));
        (place, tangents.map(|tangent| dot(factors, tangent) as f32))
    };
    let mut weights: Vec<Weight> = slope_weights(grid, &patch, facet.at, reach)?.map(weight).collect();
    weights.append(&mut normal);
    Some((site, weights))
}

/// A face on a plane of the grid spreads nothing.
fn stiffening(grid: &Grid, cut: &CutCells, facet: &Facet) -> f64 {
    let at = grid.in_cells(facet.at);
    let is_on_plane = (0..grid.dim).any(|a| (at[a] - at[a].round()).abs() < 1e-4 && facet.normal[a].abs() > 0.999);
    let thickness = (!is_on_plane).then(|| through(grid, cut, facet, THICK * grid.largest_spacing()));
    let in_cells = |thickness: f64| norm(std::array::from_fn(|a| thickness * facet.normal[a] / grid.spacing[a]));
    1.0 + thickness
        .flatten()
        .map_or(0.0, |thickness| SPREAD / in_cells(thickness).max(1.0).powi(2))
}

/// The cell's size times the largest hollow curvature toward the facets around one, and the tangent that has it.
fn hollow<'a>(grid: &Grid, facet: &Facet, around: impl Iterator<Item = &'a Facet>) -> (f64, Point) {
    let size = grid.largest_spacing();
    let flat = match grid.dim {
        2 => cross([0.0, 0.0, 1.0], facet.normal),
        _ => perpendiculars(facet.normal)[0],
    };
    let toward = |other: &Facet| {
        let (apart, turn) = (
            scale(sub(other.at, facet.at), size.recip()),
            sub(facet.normal, other.normal),
        );
        // Over less than a cell, the kink between two triangles would pass for a tight curve.
        ((dot(turn, apart) / dot(apart, apart).max(1.0)).min(1.0), turn)
    };
    let larger = |most: (f64, Point), own: (f64, Point)| if own.0 > most.0 { own } else { most };
    let (curvature, turn) = around.map(toward).fold((0.0, [0.0; 3]), larger);
    // The normal turns along the curve of most curvature, wherever the other facet lies.
    let along = sub(turn, scale(facet.normal, dot(turn, facet.normal)));
    (curvature, if norm(along) > 1e-9 { unit(along) } else { flat })
}
