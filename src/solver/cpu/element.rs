//! The element in sum-and-difference form, for a register of neighbouring cells. Twin of `element.wgsl`.

use crate::fem::element::{Modal, couples};
use crate::parallel::simd::{Pack, Real, prefetch};
use pulp::Simd;

/// Amplitudes or forces as `[component][mode]`. Mode 0, the translation, is never used.
pub type Modes<S, T, const D: usize> = [[Pack<S, T>; 8]; D];

/// Repeats `$body` for each listed value, so that array indices are constants and the arrays live in registers.
macro_rules! unroll {
    ($index:ident in [$($value:literal),+] below $limit:expr => $body:block) => {{$({
        let $index: usize = $value;
        if $index < $limit $body
    })+}};
}
pub(super) use unroll;

/// Where a column's displacements lie for one layer of cells.
#[derive(Clone, Copy)]
pub struct Layer<'a, T> {
    /// Starts at the first cell's lowest node, in the column's first line.
    values: &'a [T],
    pitch: usize,
    plane: usize,
    row: usize,
    cells: usize,
}

impl<'a, T: Real> Layer<'a, T> {
    /// `cells` cells of the layer above `plane`, from place `first` on.
    #[inline(always)]
    pub fn new(
        u: &'a crate::solver::multigrid::lattice::Field<T>,
        plane: isize,
        column: usize,
        first: isize,
        cells: usize,
    ) -> Self {
        let lattice = &u.lattice;
        let start = lattice
            .start(u.lines, plane, column * lattice.dim)
            .wrapping_add_signed(first);
        let len = u.plane_len() + (lattice.dim - 1) * lattice.pitch + lattice.row + 1 + cells;
        Self {
            values: &u.data()[start..][..len],
            pitch: lattice.pitch,
            plane: u.plane_len(),
            row: lattice.row,
            cells,
        }
    }

    /// Takes differences before any sum, so that a large rigid motion costs no accuracy.
    #[inline(always)]
    pub fn modes<S: Simd, const D: usize>(&self, simd: S, cell: usize) -> Modes<S, T, D> {
        assert!(
            cell + Pack::<S, T>::LANES <= self.cells
                && self.values.len() == self.plane + (D - 1) * self.pitch + self.row + 1 + self.cells
        );
        let two = Pack::splat(simd, T::from_f64(2.0));
        let mut modes = [[Pack::zero(simd); 8]; D];
        unroll!(a in [0, 1, 2] below D => {
            // Columns alternate in memory, so the processor does not see the next plane coming.
            prefetch(self.values, a * self.pitch + cell + 2 * self.plane);
            let mut u = [Pack::zero(simd); 8];
            unroll!(corner in [0, 1, 2, 3, 4, 5, 6, 7] below 1 << D => {
                let at = a * self.pitch + cell + (corner & 1) * self.plane + (corner >> 1 & 1) * self.row + (corner >> 2);
                // SAFETY: `at` is at most (D - 1) * pitch + cell + plane + row + 1, which the assertion leaves room for.
                u[corner] = unsafe { Pack::load_unchecked(simd, self.values, at) };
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
