//! The finest level's Ku, element by element. Twin of `product.wgsl`.
//!
//! The product runs along rows and marches from plane to plane. Modal forces become nodal ones an axis at a time, and
//! are summed with the neighbouring cell's right after each: along the row within registers, across rows and planes
//! through small buffers. That shares most of the additions among the cells around a node.

use super::element::{Layer, Modes, forces};
use super::register::{registers, unroll};
use crate::fem::element::Modal;
use crate::parallel::simd::{Pack, Real};
use crate::solver::multigrid::lattice::{Lattice, TILE};
use pulp::Simd;

/// A march through consecutive planes. The first plane's forces lack those of the cells before it, unless it is plane 0.
pub struct March<'a, T> {
    modal: &'a Modal<T>,
    moduli: &'a [T],
    /// The forces on the far side of the last layer, and room for this layer's.
    far_planes: [&'a mut [T]; 2],
    /// The forces on the far side of the last row, for each tile along it. The first entry stays zero.
    far_row: &'a mut [T],
}

impl<'a, T: Real> March<'a, T> {
    /// The words of scratch space that a march takes.
    pub fn words(lattice: &Lattice) -> usize {
        2 * (lattice.widest_plane() + lattice.frame.row_stride) * lattice.frame.dim * TILE
    }

    /// `scratch` may hold anything.
    #[inline(always)]
    pub fn new(lattice: &Lattice, modal: &'a Modal<T>, moduli: &'a [T], scratch: &'a mut [T]) -> Self {
        let tile = lattice.frame.dim * TILE;
        let (far_row, planes) = scratch.split_at_mut(2 * lattice.frame.row_stride * tile);
        let (last, next) = planes.split_at_mut(planes.len() / 2);
        far_row[..2 * tile].fill(T::default());
        last[..tile].fill(T::default());
        next[..tile].fill(T::default());
        Self {
            modal,
            moduli,
            far_planes: [last, next],
            far_row,
        }
    }

    /// Hands `put` the forces on each register of the layer's first plane, with its word within that plane.
    #[inline(always)]
    pub fn layer<S: Simd, const D: usize>(
        &mut self,
        simd: S,
        layer: Layer<T>,
        put: impl FnMut(usize, [Pack<S, T>; D]),
    ) {
        let modal = self.modal;
        self.layer_of::<S, D, false>(
            simd,
            (layer.lattice, layer.plane),
            #[inline(always)]
            |spot, _, lane| forces(simd, modal, &layer.corners::<D>(spot).modes::<S, D>(simd, lane)),
            put,
        );
    }

    /// The same for any element, whose modal forces `cell` gives from a tile's spot, its number in the plane and a lane.
    /// They have a mean only with `MEAN`.
    #[inline(always)]
    pub fn layer_of<S: Simd, const D: usize, const MEAN: bool>(
        &mut self,
        simd: S,
        (lattice, plane): (&Lattice, usize),
        cell: impl Fn(usize, usize, usize) -> Modes<S, T, D>,
        mut put: impl FnMut(usize, [Pack<S, T>; D]),
    ) {
        let (first, first_before) = (lattice.start(plane as isize), lattice.start(plane as isize - 1));
        let moduli = lattice.plane_of(self.moduli, 1, plane);
        let [last, next] = &mut self.far_planes;
        let zero = Pack::zero(simd);
        let mut far_lanes = [[zero; 4]; D];
        for (number, tile) in (1..).zip(lattice.stored(plane)) {
            let spot = tile.spot as usize;
            let below = lattice.map[spot - lattice.frame.plane_stride] as usize - first_before;
            let own_entry = (1 + tile.segment as usize) * 2 * D * TILE;
            let has_row_before = D == 3 && lattice.map[spot - lattice.frame.row_stride] as usize != first;
            let entry_before = if has_row_before { own_entry } else { 0 };
            let (last, next) = (
                &last[below * D * TILE..][..D * TILE],
                &mut next[number * D * TILE..][..D * TILE],
            );
            for lane in registers::<S, T>() {
                let faces = if tile.cells == 0 {
                    let mut faces = [[zero; 4]; D];
                    unroll!(a in [0, 1, 2] below D => {
                        unroll!(m in [0, 1, 2, 3] below 2 * D - 2 => {
                            faces[a][m] = zero.after(std::mem::replace(&mut far_lanes[a][m], zero));
                        });
                    });
                    faces
                } else {
                    let g = cell(spot, number, lane);
                    along_row::<S, T, D, MEAN>(&g, Pack::load(simd, moduli, number * TILE + lane), &mut far_lanes)
                };
                let mut nodal = [zero; D];
                unroll!(a in [0, 1, 2] below D => {
                    let mut edges = [faces[a][0], faces[a][1]];
                    unroll!(m in [0, 1] below 2 * D - 4 => {
                        let at = (2 * a + m) * TILE + lane;
                        edges[m] = Pack::load(simd, &self.far_row[entry_before..][..2 * D * TILE], at) + (faces[a][m] - faces[a][m + 2]);
                        (faces[a][m] + faces[a][m + 2]).store(&mut self.far_row[own_entry..][..2 * D * TILE], at);
                    });
                    nodal[a] = Pack::load(simd, last, a * TILE + lane) + (edges[0] - edges[1]);
                    (edges[0] + edges[1]).store(next, a * TILE + lane);
                });
                put(number * D * TILE + lane, nodal);
            }
        }
        self.far_planes.swap(0, 1);
    }
}

/// The modal forces on the faces between the cells of a row. `far` has those on the far faces of the register before.
#[inline(always)]
fn along_row<S: Simd, T: Real, const D: usize, const MEAN: bool>(
    g: &Modes<S, T, D>,
    modulus: Pack<S, T>,
    far: &mut [[Pack<S, T>; 4]; D],
) -> [[Pack<S, T>; 4]; D] {
    let mut faces = *far;
    unroll!(a in [0, 1, 2] below D => {
        unroll!(m in [0, 1, 2, 3] below 2 * D - 2 => {
            let (sum, difference) = (g[a][m], g[a][m + 2 * D - 2]);
            let own = modulus * if m == 0 && !MEAN { difference } else { sum + difference };
            let before = own.after(std::mem::replace(&mut far[a][m], own));
            faces[a][m] = if m == 0 && !MEAN { before - own } else { modulus.mul_add(sum - difference, before) };
        });
    });
    faces
}
