//! The element in sum-and-difference form, for a register of neighbouring cells. Twin of `element.wgsl`.

use super::register::{ahead, unroll};
use crate::fem::element::{Modal, couples};
use crate::parallel::simd::{Pack, Real};
use crate::solver::multigrid::lattice::{Lattice, TILE};
use pulp::Simd;

/// Amplitudes or forces as `[component][mode]`. Mode 0, the translation, matters only to a mass.
pub type Modes<S, T, const D: usize> = [[Pack<S, T>; 8]; D];

/// A column's displacements on the two planes around a layer of cells, as [`Lattice::plane_of`] gives them.
#[derive(Clone, Copy)]
pub struct Layer<'a, T> {
    pub lattice: &'a Lattice,
    pub plane: usize,
    pub sides: [&'a [T]; 2],
}

impl<'a, T: Real> Layer<'a, T> {
    /// The layer above `plane`, of a whole column.
    #[inline(always)]
    pub fn of(lattice: &'a Lattice, column: &'a [T], plane: usize) -> Self {
        let dim = lattice.frame.dim;
        Self {
            lattice,
            plane,
            sides: [
                lattice.plane_of(column, dim, plane),
                lattice.plane_of(column, dim, plane + 1),
            ],
        }
    }

    /// The rows around the cells of the tile at `spot`, each from its tile on for two tiles.
    #[inline(always)]
    pub fn corners<const D: usize>(&self, spot: usize) -> Corners<'a, T> {
        let Lattice { frame, map, .. } = self.lattice;
        let mut rows = [&self.sides[0][..0]; 4];
        unroll!(row in [0, 1, 2, 3] below 2 * D - 2 => {
            let tile = map[spot + (row & 1) * frame.plane_stride + (row >> 1) * frame.row_stride] as usize;
            let first = self.lattice.start((self.plane + (row & 1)) as isize);
            rows[row] = &self.sides[row & 1][(tile - first) * D * TILE..][..2 * D * TILE];
        });
        Corners(rows)
    }
}

#[derive(Clone, Copy)]
pub struct Corners<'a, T>([&'a [T]; 4]);

impl<T: Real> Corners<'_, T> {
    /// Takes differences before any sum, so that a large rigid motion costs no accuracy.
    #[inline(always)]
    pub fn modes<S: Simd, const D: usize>(&self, simd: S, lane: usize) -> Modes<S, T, D> {
        let two = Pack::splat(simd, T::from_f64(2.0));
        let mut modes = [[Pack::zero(simd); 8]; D];
        unroll!(a in [0, 1, 2] below D => {
            let mut u = [Pack::zero(simd); 8];
            unroll!(row in [0, 1, 2, 3] below 2 * D - 2 => {
                let at = a * TILE + lane;
                u[row] = Pack::load(simd, self.0[row], at);
                u[row + 2 * D - 2] = u[row].before(Pack::load(simd, self.0[row], at + ahead::<S, T>(D, lane)));
            });
            let m = &mut modes[a];
            let (x0, x1, y0) = (u[1] - u[0], u[3] - u[2], u[2] - u[0]);
            if D == 2 {
                (m[1], m[3]) = (x0 + x1, x1 - x0);
                m[2] = two.mul_add(y0, m[3]);
            } else {
                let x2 = u[5] - u[4];
                let x3 = u[7] - u[6];
                let z0 = u[4] - u[0];
                let z1 = u[6] - u[2];
                let low = x0 + x1;
                let low_y = x1 - x0;
                let high = x2 + x3;
                let high_y = x3 - x2;
                let yz = z1 - z0;
                m[1] = low + high;
                m[3] = low_y + high_y;
                m[5] = high - low;
                m[7] = high_y - low_y;
                m[2] = two.mul_add(two.mul_add(y0, yz), m[3]);
                m[4] = two.mul_add(z0 + z1, m[5]);
                m[6] = two.mul_add(yz, m[7]);
            }
        });
        modes
    }

    /// The same with mode 0, which follows from the others and the first corner.
    #[inline(always)]
    pub fn all_modes<S: Simd, const D: usize>(&self, simd: S, lane: usize) -> Modes<S, T, D> {
        let mut modes = self.modes::<S, D>(simd, lane);
        let corners = Pack::splat(simd, T::from_f64(f64::from(1 << D)));
        unroll!(a in [0, 1, 2] below D => {
            let m = &mut modes[a];
            let odd_less_even = m[1] + m[2] + m[4] + m[7] - (m[3] + m[5] + m[6]);
            m[0] = corners.mul_add(Pack::load(simd, self.0[0], a * TILE + lane), odd_less_even);
        });
        modes
    }
}

/// The modal forces of an element of unit modulus.
#[inline(always)]
pub fn forces<S: Simd, T: Real, const D: usize>(simd: S, modal: &Modal<T>, modes: &Modes<S, T, D>) -> Modes<S, T, D> {
    let mut forces = [[Pack::zero(simd); 8]; D];
    unroll!(class in [0, 1, 2, 3, 4, 5, 6, 7] below 1 << D => {
        unroll!(a in [0, 1, 2] below D => {
            if couples(class, a, a) {
                let mut force = Pack::splat(simd, modal[class][a][a]) * modes[a][class ^ 1 << a];
                unroll!(b in [0, 1, 2] below D => {
                    if b != a && couples(class, a, b) {
                        force = Pack::splat(simd, modal[class][a][b]).mul_add(modes[b][class ^ 1 << b], force);
                    }
                });
                forces[a][class ^ 1 << a] = force;
            }
        });
    });
    forces
}
