//! The residual of a solution in f64, on the host: the check on everything that is computed in f32.

use crate::fem::element::Modal;
use crate::parallel::pages::Pages;
use crate::parallel::simd::{Pack, dot, vectorised};
use crate::solver::cpu::element::Layer;
use crate::solver::cpu::product::March;
use crate::solver::cpu::slabs::{Slab, each_slab, with_scratch};
use crate::solver::multigrid::attachments::Spring;
use crate::solver::multigrid::field::Field;
use crate::solver::multigrid::hierarchy::Hierarchy;
use crate::solver::multigrid::lattice::{Lattice, TILE};
use pulp::Simd;
use std::sync::atomic::{AtomicU64, Ordering};

pub struct Residual<'a> {
    hierarchy: &'a Hierarchy,
    modal: Modal<f64>,
    moduli: Pages<f64>,
}

/// The two sides of the energy balance, equal for the exact solution.
pub struct Energies {
    /// f·u
    pub work: f64,
    /// u·Ku
    pub strain: f64,
    /// What errors are measured against: the compliance, unless shapes are imposed.
    pub size: f64,
    /// The work of the residual on each of those.
    pub on_imposed: Vec<f64>,
}

/// Displacements that strain nothing leave this share of their square as the size, which f64 can still resolve.
const LEAST_SIZE: f64 = 1e-9;

impl Energies {
    /// Its error is the square of the solution's.
    pub fn compliance(&self) -> f64 {
        2.0 * self.work - self.strain
    }
}

impl<'a> Residual<'a> {
    /// For `factor` times the moduli.
    pub fn new(hierarchy: &'a Hierarchy, moduli: &[f64], factor: f64) -> Self {
        let mut field = Pages::zeros(hierarchy.fine().len(1));
        hierarchy.set_cells(&mut field, moduli, factor);
        Self {
            hierarchy,
            modal: hierarchy.element.modal(),
            moduli: field,
        }
    }

    /// Makes u keep to the supports in f64 too, and writes f - Ku in this rank's slab, rounded only after the subtraction.
    pub fn of(&self, u: &mut Field<f64>, load: &[f64], to: &mut Field) -> Energies {
        let (attachments, imposed) = (&self.hierarchy.attachments, &load[self.hierarchy.system.loaded.len()..]);
        attachments.constrain(&mut u.values, self.hierarchy.fixed_words(), imposed);
        let u = &*u;
        let (lattice, dim) = (&**self.hierarchy.fine(), self.hierarchy.dim());
        let forces = || {
            self.hierarchy
                .loaded
                .iter()
                .map(|&(word, row)| (word as usize, load[row as usize]))
        };
        to.values.fill(0.0);
        forces().for_each(|(word, force)| to.values[word] = force as f32);
        let strains: Vec<_> = (0..lattice.frame.planes()).map(|_| AtomicU64::new(0)).collect();
        each_slab((lattice, dim), &mut to.values, &[0], 8, |to| {
            with_scratch(March::<f64>::words(lattice), |scratch| {
                let march = March::new(lattice, &self.modal, &self.moduli, scratch);
                match dim {
                    2 => vectorised!(|simd| subtract::<_, 2>(simd, march, lattice, &u.values, &strains, to)),
                    _ => vectorised!(|simd| subtract::<_, 3>(simd, march, lattice, &u.values, &strains, to)),
                }
            });
        });
        // What rounding took from the load counts now that the large parts have cancelled.
        forces().for_each(|(word, force)| to.values[word] += (force - f64::from(force as f32)) as f32);
        let mut strain: f64 = strains.into_iter().map(|bits| f64::from_bits(bits.into_inner())).sum();
        let own = lattice.own_words();
        for &Spring { word, stiffness, .. } in attachments.springs.iter().filter(|spring| own.contains(&spring.word)) {
            to.values[word] = (f64::from(to.values[word]) - stiffness * u.values[word]) as f32;
            strain += stiffness * u.values[word].powi(2);
        }
        let mut sums = [forces().map(|(word, force)| force * u.values[word]).sum(), strain];
        lattice.ranks().sum(&mut sums);
        let ([work, strain], on_imposed) = (sums, attachments.work_on_imposed(&to.values));
        attachments.constrain(&mut to.values, self.hierarchy.fixed_words(), &[]);
        let size = if imposed.is_empty() {
            2.0 * work - strain
        } else {
            strain.max(LEAST_SIZE * dot(imposed, imposed))
        };
        Energies {
            work,
            strain,
            size,
            on_imposed,
        }
    }
}

/// Takes Ku from a slab, and notes each plane's u·Ku.
#[inline(always)]
fn subtract<S: Simd, const D: usize>(
    simd: S,
    mut march: March<f64>,
    lattice: &Lattice,
    u: &[f64],
    strains: &[AtomicU64],
    mut to: Slab,
) {
    for (plane, strain) in strains
        .iter()
        .enumerate()
        .take(to.planes.end)
        .skip(to.planes.start.saturating_sub(1))
    {
        let (layer, mut sum) = (Layer::of(lattice, u, plane), Pack::zero(simd));
        let values = if to.planes.contains(&plane) {
            to.plane(lattice, D, plane)
        } else {
            &mut []
        };
        march.layer::<S, D>(
            simd,
            layer,
            #[inline(always)]
            |at, forces| {
                for (axis, force) in forces.iter().enumerate().take(values.len()) {
                    let at = at + axis * TILE;
                    for (value, force) in values[at..at + force.lanes().len()].iter_mut().zip(force.lanes()) {
                        *value = (f64::from(*value) - force) as f32;
                    }
                    sum = force.mul_add(Pack::load(simd, layer.sides[0], at), sum);
                }
            },
        );
        if !values.is_empty() {
            strain.store(sum.lanes().iter().sum::<f64>().to_bits(), Ordering::Relaxed);
        }
    }
}
