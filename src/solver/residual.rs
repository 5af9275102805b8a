//! The residual of a solution in f64, on the host: the check on everything that is computed in f32.

use super::cpu::product::{Cursor, Lines, Product, Sink};
use super::multigrid::lattice::{Field, Lattice, Site, with_parts};
use crate::fem::element::Modal;
use crate::fem::system::System;
use crate::parallel::pool::distribute;
use crate::parallel::simd::Pack;
use pulp::Simd;

pub struct Residual<'a> {
    modal: Modal<f64>,
    cells: [usize; 3],
    moduli: &'a [f64],
    /// A factor on the moduli.
    factor: f64,
    fixed: Vec<Site>,
    loaded: Vec<Site>,
}

/// The two sides of the energy balance, equal for the exact solution.
pub struct Energies {
    /// f·u
    pub work: f64,
    /// u·Ku
    pub strain: f64,
}

impl Energies {
    /// Its error is the square of the solution's.
    pub fn compliance(&self) -> f64 {
        2.0 * self.work - self.strain
    }
}

impl<'a> Residual<'a> {
    pub fn new(system: &System, lattice: Lattice, moduli: &'a [f64], factor: f64) -> Self {
        let fixed = system.fixed_dofs().map(|dof| lattice.locate(dof)).collect();
        Self {
            modal: system.element.modal(),
            cells: system.grid.cells,
            moduli,
            factor,
            fixed,
            loaded: lattice.sites(&system.loaded),
        }
    }

    /// f - Ku, rounded only after the subtraction.
    pub fn of(&self, u: &Field<f64>, load: &[f64]) -> (Field, Energies) {
        // Laid out anew each time, so that they take no room during a solve.
        let mut moduli = Field::zeros(u.lattice, 1);
        moduli.set_cells(self.cells, self.moduli, self.factor);
        let mut to = Field::zeros(u.lattice, u.lines);
        self.loaded
            .iter()
            .zip(load)
            .for_each(|(&site, &force)| *to.at_mut(site, 0) = force as f32);
        let mut strains = vec![0.0; u.lattice.planes()];
        distribute(with_parts(to.slabs(8), &mut strains, 1), |(range, values, strains)| {
            let mut slab = Slab {
                u: u.starting_at(range.start),
                pitch: u.lattice.pitch,
                first_plane: range.start,
                values,
                strains,
            };
            Product {
                modal: &self.modal,
                moduli: &moduli,
                u,
            }
            .apply(range, 0, &mut slab);
        });
        // What rounding took from the load counts now that the large parts have cancelled.
        self.loaded
            .iter()
            .zip(load)
            .for_each(|(&site, &force)| *to.at_mut(site, 0) += (force - f64::from(force as f32)) as f32);
        self.fixed.iter().for_each(|&site| *to.at_mut(site, 0) = 0.0);
        let work = self.loaded.iter().zip(load).map(|(&site, f)| f * u.at(site, 0)).sum();
        (
            to,
            Energies {
                work,
                strain: strains.iter().sum(),
            },
        )
    }
}

struct Slab<'a> {
    u: &'a [f64],
    pitch: usize,
    first_plane: usize,
    values: &'a mut [f32],
    strains: &'a mut [f64],
}

impl Sink<f64> for Slab<'_> {
    type Lines<'a>
        = Slab<'a>
    where
        Self: 'a;

    #[inline(always)]
    fn lines<const D: usize>(&mut self, at: Cursor) -> Slab<'_> {
        let skipped = at.plane - self.first_plane;
        let pitch = self.pitch;
        Slab {
            u: &self.u[skipped * D * pitch..],
            pitch,
            first_plane: at.plane,
            values: &mut self.values[skipped * D * pitch..],
            strains: &mut self.strains[skipped..],
        }
    }
}

impl Lines<f64> for Slab<'_> {
    #[inline(always)]
    fn put<S: Simd, const D: usize>(
        &mut self,
        simd: S,
        place: usize,
        forces: [Pack<S, f64>; D],
        sums: &mut [Pack<S, f64>; 2],
    ) {
        for (axis, force) in forces.iter().enumerate() {
            let start = axis * self.pitch + place;
            for (value, force) in self.values[start..start + force.lanes().len()]
                .iter_mut()
                .zip(force.lanes())
            {
                *value = (f64::from(*value) - force) as f32;
            }
            sums[0] = force.mul_add(Pack::load(simd, self.u, start), sums[0]);
        }
    }

    #[inline(always)]
    fn add_sums<S: Simd>(self, sums: [Pack<S, f64>; 2]) {
        self.strains[0] += sums[0].lanes().iter().sum::<f64>();
    }
}
