//! The products of an eigenproblem and of its slopes, element by element. Twin of `form_product.wgsl`.

use super::element::{Layer, Modes, forces};
use super::product::March;
use super::register::{registers, unroll};
use super::slabs::{Slab, each_slab, with_scratch};
use crate::fem::element::Modal;
use crate::fem::geometric::{modal_mass, stressing_mode};
use crate::parallel::simd::{Pack, Real, vectorised};
use crate::solver::multigrid::attachments::Spring;
use crate::solver::multigrid::form::{Form, FormKind, Prestress};
use crate::solver::multigrid::hierarchy::Hierarchy;
use crate::solver::multigrid::lattice::{Lattice, TILE, word};
use pulp::Simd;

/// The forces that a displacement x gives a cell.
#[derive(Clone, Copy)]
pub enum CellForces<'a, T> {
    Elastic,
    Inertial,
    Softening(&'a Prestress<T>),
    /// The slope of x·Bx by the displacement that stresses the cell.
    SofteningSlope(&'a Prestress<T>),
}

pub struct CellProduct<'a, T> {
    hierarchy: &'a Hierarchy,
    lattice: &'a Lattice,
    modal: Modal<T>,
    forces: CellForces<'a, T>,
}

impl<T: Real> Form<T> {
    pub fn cell_forces(&self) -> CellForces<'_, T> {
        match &self.kind {
            FormKind::Mass(_) => CellForces::Inertial,
            FormKind::Stress(prestress) => CellForces::Softening(prestress),
        }
    }

    /// Bx, without the part of low rank.
    pub fn product(&self, hierarchy: &Hierarchy, x: &[T], to: &mut [T]) {
        CellProduct::new(hierarchy, self.cell_forces()).assemble(&self.weights, x, None, to);
        for (word, mass) in self.point_masses(hierarchy.dim()) {
            to[word] = T::from_f64(to[word].into() + mass * x[word].into());
        }
    }

    /// At each word of a vector that has any.
    pub fn point_masses(&self, dim: usize) -> impl Iterator<Item = (usize, f64)> {
        let points = if let FormKind::Mass(points) = &self.kind {
            &points[..]
        } else {
            &[]
        };
        let words = move |(place, &mass): (usize, &T)| (0..dim).map(move |axis| (word(dim, axis, place), mass.into()));
        points
            .iter()
            .enumerate()
            .filter(|own| (*own.1).into() > 0.0)
            .flat_map(words)
    }
}

/// Kx, for `moduli` at their places.
pub fn stiffness_product<T: Real>(hierarchy: &Hierarchy, (moduli, springs): (&[T], &[Spring]), x: &[T], to: &mut [T]) {
    CellProduct::new(hierarchy, CellForces::Elastic).assemble(moduli, x, None, to);
    for &Spring { word, stiffness, .. } in springs {
        to[word] = T::from_f64(to[word].into() + stiffness * x[word].into());
    }
}

impl<'a, T: Real> CellProduct<'a, T> {
    pub fn new(hierarchy: &'a Hierarchy, forces: CellForces<'a, T>) -> Self {
        Self {
            hierarchy,
            lattice: hierarchy.fine(),
            modal: hierarchy.element.modal(),
            forces,
        }
    }

    /// Writes the nodal forces of all cells, each times its weight, in this rank's slab. With a `factor`, adds so many times those.
    pub fn assemble(&self, weights: &[T], x: &[T], factor: Option<f64>, to: &mut [T]) {
        each_slab((self.lattice, self.hierarchy.dim()), to, &[0], 8, |to| {
            with_scratch(March::<T>::words(self.lattice), |scratch| {
                let march = March::new(self.lattice, &self.modal, weights, scratch);
                match self.hierarchy.dim() {
                    2 => vectorised!(|simd| self.assemble_slab::<_, 2>(simd, march, x, factor, to)),
                    _ => vectorised!(|simd| self.assemble_slab::<_, 3>(simd, march, x, factor, to)),
                }
            })
        });
    }

    /// For each active cell at unit weight, the work of the forces of x on `other`.
    pub fn work(&self, x: &[T], other: &[T]) -> Vec<f64> {
        let (mut field, mut work) = (
            vec![T::default(); self.lattice.len(1)],
            vec![0.0; self.hierarchy.band.len()],
        );
        each_slab((self.lattice, 1), &mut field, &[0], 24, |to| {
            match self.hierarchy.dim() {
                2 => vectorised!(|simd| self.work_in_slab::<_, 2>(simd, x, other, to)),
                _ => vectorised!(|simd| self.work_in_slab::<_, 3>(simd, x, other, to)),
            }
        });
        self.hierarchy.get_cells(&field, &mut work, 1.0);
        work
    }

    #[inline(always)]
    fn assemble_slab<S: Simd, const D: usize>(
        &self,
        simd: S,
        mut march: March<T>,
        x: &[T],
        factor: Option<f64>,
        mut to: Slab<T>,
    ) {
        for plane in to.planes.start.saturating_sub(1)..to.planes.end {
            let layer = Layer::of(self.lattice, x, plane);
            let values = if to.planes.contains(&plane) {
                to.plane(self.lattice, D, plane)
            } else {
                &mut []
            };
            march.layer_of::<S, D, true>(
                simd,
                (self.lattice, plane),
                #[inline(always)]
                |spot, number, lane| self.modal_forces(simd, layer, (spot, number, lane)),
                #[inline(always)]
                |at, forces| {
                    unroll!(a in [0, 1, 2] below if values.is_empty() { 0 } else { D } => {
                        let at = at + a * TILE;
                        match factor {
                            Some(factor) => forces[a].mul_add(Pack::splat(simd, T::from_f64(factor)), Pack::load(simd, values, at)),
                            None => forces[a],
                        }
                        .store(values, at);
                    });
                },
            );
        }
    }

    #[inline(always)]
    fn work_in_slab<S: Simd, const D: usize>(&self, simd: S, x: &[T], other: &[T], mut to: Slab<T>) {
        for plane in to.planes.clone() {
            let (layer, other) = (Layer::of(self.lattice, x, plane), Layer::of(self.lattice, other, plane));
            let sums = to.plane(self.lattice, 1, plane);
            for (number, tile) in (1..).zip(self.lattice.stored(plane)) {
                for lane in registers::<S, T>().filter(|_| tile.cells != 0) {
                    let forces = self.modal_forces::<S, D>(simd, layer, (tile.spot as usize, number, lane));
                    let moved = other.corners::<D>(tile.spot as usize).all_modes::<S, D>(simd, lane);
                    let mut sum = Pack::zero(simd);
                    unroll!(a in [0, 1, 2] below D => {
                        unroll!(m in [0, 1, 2, 3, 4, 5, 6, 7] below 1 << D => {
                            sum = moved[a][m].mul_add(forces[a][m], sum);
                        });
                    });
                    sum.store(sums, number * TILE + lane);
                }
            }
        }
    }

    /// For the register at a lane of the tile with this spot, and this number in its plane.
    #[inline(always)]
    fn modal_forces<S: Simd, const D: usize>(
        &self,
        simd: S,
        x: Layer<T>,
        (spot, number, lane): (usize, usize, usize),
    ) -> Modes<S, T, D> {
        let mut moved = x.corners::<D>(spot).all_modes::<S, D>(simd, lane);
        match self.forces {
            CellForces::Elastic => forces(simd, &self.modal, &moved),
            CellForces::Inertial => {
                unroll!(a in [0, 1, 2] below D => {
                    unroll!(m in [0, 1, 2, 3, 4, 5, 6, 7] below 1 << D => {
                        moved[a][m] = moved[a][m] * Pack::splat(simd, T::from_f64(modal_mass(D, m)));
                    });
                });
                moved
            }
            CellForces::Softening(prestress) => {
                let layer = Layer::of(self.lattice, &prestress.displacement.values, x.plane);
                let mut stressing = layer.corners::<D>(spot).modes::<S, D>(simd, lane);
                let expansion = self.lattice.plane_of(&prestress.expansion, 1, x.plane);
                unroll!(a in [0, 1, 2] below D => {
                    let free = Pack::splat(simd, prestress.stretch[a]) * Pack::load(simd, expansion, number * TILE + lane);
                    stressing[a][1 << a] = stressing[a][1 << a] - free;
                });
                softening_forces(simd, prestress, &stressing, &moved)
            }
            CellForces::SofteningSlope(prestress) => softening_slopes(simd, prestress, &moved),
        }
    }
}

/// Repeats `$body` for each pair of modes that strain the cell, with `$m <= $n`.
macro_rules! each_pair_of_modes {
    ($m:ident, $n:ident below $limit:expr => $body:block) => {
        unroll!($m in [1, 2, 3, 4, 5, 6, 7] below $limit => {
            unroll!($n in [1, 2, 3, 4, 5, 6, 7] below if $n >= $m { $limit } else { 0 } => $body);
        })
    };
}

#[inline(always)]
fn softening_forces<S: Simd, T: Real, const D: usize>(
    simd: S,
    prestress: &Prestress<T>,
    stressing: &Modes<S, T, D>,
    moved: &Modes<S, T, D>,
) -> Modes<S, T, D> {
    let mut forces = [[Pack::zero(simd); 8]; D];
    each_pair_of_modes!(m, n below 1 << D => {
        let mut entry = Pack::zero(simd);
        unroll!(a in [0, 1, 2] below D => {
            let mode = stressing_mode(m, n, a);
            if mode != 0 {
                entry = Pack::splat(simd, prestress.softening[m][n][a]).mul_add(stressing[a][mode], entry);
            }
        });
        unroll!(a in [0, 1, 2] below D => {
            forces[a][m] = entry.mul_add(moved[a][n], forces[a][m]);
            if m != n {
                forces[a][n] = entry.mul_add(moved[a][m], forces[a][n]);
            }
        });
    });
    forces
}

#[inline(always)]
fn softening_slopes<S: Simd, T: Real, const D: usize>(
    simd: S,
    prestress: &Prestress<T>,
    moved: &Modes<S, T, D>,
) -> Modes<S, T, D> {
    let mut slopes = [[Pack::zero(simd); 8]; D];
    each_pair_of_modes!(m, n below 1 << D => {
        let mut product = Pack::zero(simd);
        unroll!(a in [0, 1, 2] below D => {
            product = moved[a][m].mul_add(moved[a][n], product);
        });
        let product = if m == n { product } else { product + product };
        unroll!(a in [0, 1, 2] below D => {
            let mode = stressing_mode(m, n, a);
            if mode != 0 {
                slopes[a][mode] = Pack::splat(simd, prestress.softening[m][n][a]).mul_add(product, slopes[a][mode]);
            }
        });
    });
    slopes
}
