//! The stress of one load case as a form, and the slope of that form by the case's displacements.

use super::turning::Turning;
use crate::fem::geometric::softening;
use crate::parallel::simd::{axpy, dot, largest};
use crate::solver::cpu::forms::{CellForces, CellProduct, stiffness_product};
use crate::solver::multigrid::field::{Field, Scaled};
use crate::solver::multigrid::form::{Form, FormKind, Prestress};
use crate::solver::multigrid::hierarchy::Hierarchy;

/// A case cannot buckle if its factor would strain the material by this much on average. Any cell in compression
/// "buckles" at a strain of about 1.
const ABSURD_STRAIN: f64 = 10.0;

/// Arrays over the active cells.
#[derive(Clone, Copy)]
pub struct StressedCells<'a> {
    pub moduli: &'a [f64],
    /// The moduli that the stress is taken with.
    pub weights: &'a [f64],
    /// For a unit temperature. Empty if no case has one.
    pub expansions: &'a [f64],
}

pub struct SolvedCase<'a> {
    pub displacement: &'a Scaled,
    pub temperature: f64,
    /// At the system's loaded unknowns. Only rigid bodies that can move need them.
    pub forces: &'a [f64],
}

pub struct Buckling<'a> {
    hierarchy: &'a Hierarchy,
    cells: StressedCells<'a>,
    pub form: Form,
    /// An eigenvalue under this does not count.
    pub floor: f64,
    /// The displacement that is 1 in the form.
    scale: f64,
    turning: Turning,
}

/// Σ factor · φ·Bφ over some modes, as a linear function of a case: the work of `load` on its displacements, and that of
/// its forces less the elastic ones on `moved`.
pub struct Slope {
    pub load: Scaled,
    pub moved: Option<Field<f64>>,
    /// What a unit temperature adds.
    pub by_temperature: f64,
}

impl<'a> Buckling<'a> {
    pub fn new(hierarchy: &'a Hierarchy, cells: StressedCells<'a>, case: SolvedCase) -> Self {
        let (Scaled { field, scale: own }, edge) = (case.displacement, hierarchy.system.grid.smallest_spacing());
        let heat = edge * case.temperature.abs() * largest(cells.expansions);
        let scale = (own * field.largest()).max(heat).max(f64::MIN_POSITIVE.sqrt());
        let displacement: Field = field.cast(own / scale);
        let energies =
            CellProduct::new(hierarchy, CellForces::Elastic).work(&displacement.values, &displacement.values);
        let mean_square = dot(cells.weights, &energies) / cells.weights.iter().sum::<f64>().max(f64::MIN_POSITIVE);
        let (turning, mut low_rank) = (Turning::new(hierarchy), Vec::new());
        if !turning.is_empty() {
            let mut forces = elastic_forces(hierarchy, cells.moduli, &displacement.cast(-1.0));
            for &(word, row) in &hierarchy.loaded {
                forces.values[word as usize] += case.forces[row as usize] / (hierarchy.system.stiffness * scale);
            }
            low_rank = turning.low_rank(hierarchy, &forces.values);
        }
        let expansion = hierarchy.at_cells(cells.expansions, edge * case.temperature / scale);
        Self {
            hierarchy,
            cells,
            form: Form {
                weights: hierarchy.at_cells(cells.weights, 1.0),
                kind: FormKind::Stress(Box::new(prestress(hierarchy, displacement, expansion))),
                low_rank,
                unit: scale / edge,
            },
            floor: (scale * mean_square.max(0.0).sqrt()).max(heat) / (edge * ABSURD_STRAIN),
            scale,
            turning,
        }
    }

    /// For modes with their factors.
    pub fn slope(&self, modes: &[(&Field, f64)]) -> Slope {
        let (hierarchy, FormKind::Stress(own)) = (self.hierarchy, &self.form.kind) else {
            unreachable!("the form of a case is that of its stress")
        };
        let (mut load, mut by_temperature) = (Field::<f32>::zeros(hierarchy.fine()), 0.0);
        let product = CellProduct::new(hierarchy, CellForces::SofteningSlope(own));
        for &(mode, factor) in modes {
            product.assemble(&self.form.weights, &mode.values, Some(factor), &mut load.values);
        }
        if !self.cells.expansions.is_empty() {
            let (size, edge) = (
                largest(self.cells.expansions).max(f64::MIN_POSITIVE),
                self.scale / self.form.unit,
            );
            let heated = prestress(
                hierarchy,
                Field::zeros(hierarchy.fine()),
                hierarchy.at_cells(self.cells.expansions, size.recip()),
            );
            for &(mode, factor) in modes {
                let work = CellProduct::new(hierarchy, CellForces::Softening(&heated)).work(&mode.values, &mode.values);
                by_temperature += factor * dot(self.cells.weights, &work) * size * edge / self.scale;
            }
        }
        let moved = (!self.turning.is_empty()).then(|| {
            let mut moved = Field::zeros(hierarchy.fine());
            modes
                .iter()
                .for_each(|&(mode, factor)| self.turning.add_second_order(mode, factor, &mut moved.values));
            let forces: Field = elastic_forces(hierarchy, self.cells.moduli, &moved).cast(1.0);
            axpy(&mut load.values, -1.0, &forces.values);
            moved.cast((hierarchy.system.stiffness * self.scale).recip())
        });
        load.complete();
        let mut load = Scaled::of(&load);
        load.scale /= self.scale;
        Slope {
            load,
            moved,
            by_temperature,
        }
    }
}

fn prestress(hierarchy: &Hierarchy, displacement: Field, expansion: Vec<f32>) -> Prestress<f32> {
    Prestress {
        displacement,
        expansion,
        stretch: hierarchy
            .element
            .spacing
            .map(|side| (side * f64::from(1 << (hierarchy.dim() - 1))) as f32),
        softening: softening(&hierarchy.element),
    }
}

fn elastic_forces(hierarchy: &Hierarchy, moduli: &[f64], displacement: &Field<f64>) -> Field<f64> {
    let (moduli, mut forces) = (hierarchy.at_cells(moduli, 1.0), Field::zeros(hierarchy.fine()));
    stiffness_product(
        hierarchy,
        (&moduli, hierarchy.springs()),
        &displacement.values,
        &mut forces.values,
    );
    forces
}
