//! The two sides of a mode's Rayleigh quotient, cell by cell.

use crate::parallel::simd::{Real, dot};
use crate::solver::cpu::forms::{CellForces, CellProduct};
use crate::solver::multigrid::field::Field;
use crate::solver::multigrid::form::Form;
use crate::solver::multigrid::hierarchy::Hierarchy;

pub struct Energies {
    /// φ·kφ of each active cell at unit modulus, and φ·bφ at unit weight.
    pub elastic: Vec<f64>,
    pub of_form: Vec<f64>,
    /// φ·Kφ and φ·Bφ.
    pub stiffness: f64,
    pub form: f64,
}

pub fn inner_product(a: &Field, b: &Field) -> f64 {
    let own = a.lattice.own_words();
    let pairs = a.values[own.clone()].iter().zip(&b.values[own]);
    a.lattice
        .ranks()
        .total(pairs.map(|(&a, &b)| f64::from(a) * f64::from(b)).sum())
}

impl Energies {
    /// Without the form's part of low rank.
    pub fn new<T: Real>(hierarchy: &Hierarchy, moduli: &[f64], form: &Form<T>, mode: &[T]) -> Self {
        let [elastic, of_form] = [CellForces::Elastic, form.cell_forces()]
            .map(|forces| CellProduct::new(hierarchy, forces).work(mode, mode));
        let (mut weights, own) = (vec![0.0; moduli.len()], hierarchy.fine().own_words());
        let square = |word: usize| f64::from(own.contains(&word)) * mode[word].into().powi(2);
        hierarchy.get_cells(&form.weights, &mut weights, 1.0);
        let springs = hierarchy
            .springs()
            .iter()
            .map(|spring| spring.stiffness * square(spring.word));
        let masses = form
            .point_masses(hierarchy.dim())
            .map(|(word, mass)| mass * square(word));
        let mut at_nodes = [springs.sum(), masses.sum()];
        hierarchy.ranks().sum(&mut at_nodes);
        Self {
            stiffness: dot(moduli, &elastic) + at_nodes[0],
            form: dot(&weights, &of_form) + at_nodes[1],
            elastic,
            of_form,
        }
    }

    pub fn with_low_rank(mut self, form: &Form, mode: &Field) -> Self {
        let terms = form
            .low_rank
            .iter()
            .map(|(vector, factor)| factor * inner_product(vector, mode).powi(2));
        self.form += terms.sum::<f64>();
        self
    }

    /// Under the unit element.
    pub fn quotient(&self) -> f64 {
        self.form / self.stiffness.max(f64::MIN_POSITIVE)
    }
}
