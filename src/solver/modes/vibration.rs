//! The mass of a design as a form. That of a free body is without its rigid motions.

use super::energies::inner_product;
use crate::fem::rigid::{FREE, Frame};
use crate::geometry::grid::unflatten;
use crate::linalg::semidefinite::eigenpairs;
use crate::linalg::sparse::Entry;
use crate::parallel::simd::axpy;
use crate::solver::multigrid::field::Field;
use crate::solver::multigrid::form::{Form, FormKind};
use crate::solver::multigrid::hierarchy::Hierarchy;
use faer::Mat;

pub struct Vibration {
    pub form: Form,
    /// The form's weight for a cell that is solid.
    pub solid_weight: f64,
    /// Those of a free body, orthonormal under the mass. The form takes out M times each.
    motions: Vec<Field>,
}

impl Vibration {
    /// Each active cell has a share of the `cell_mass`. The `points` are masses by their nodes.
    pub fn new(hierarchy: &Hierarchy, (shares, cell_mass): (&[f64], f64), points: &[Entry]) -> Self {
        let (system, lattice) = (&hierarchy.system, hierarchy.fine());
        let (heaviest, mut at_nodes) = (points.iter().fold(cell_mass, |top, own| top.max(own.1)), Vec::new());
        for &(node, mass) in points {
            let place = lattice.place_of(unflatten(system.grid.nodes(), node));
            at_nodes.resize(lattice.len(1), 0.0);
            at_nodes[place] = f32::from(lattice.is_stored(place)) * (mass / heaviest) as f32;
        }
        let mut vibration = Self {
            form: Form {
                weights: hierarchy.at_cells(shares, cell_mass / heaviest),
                kind: FormKind::Mass(at_nodes),
                low_rank: Vec::new(),
                unit: heaviest / system.stiffness,
            },
            solid_weight: cell_mass / heaviest,
            motions: Vec::new(),
        };
        if system.supports.is_free {
            vibration.take_out_rigid_motions(hierarchy);
        }
        vibration
    }

    /// The forces of the form then balance, so whatever anchors the body carries none.
    fn take_out_rigid_motions(&mut self, hierarchy: &Hierarchy) {
        let (grid, zeros) = (&hierarchy.system.grid, || Field::zeros(hierarchy.fine()));
        let frame = Frame::around(
            grid.bounds()
                .map(|[x, y, z]| [x, y, if grid.dim == 3 { z } else { 0.0 }]),
        );
        let with_forces = |freedom: usize| {
            let [mut motion, mut forces] = [zeros(), zeros()];
            motion.fill(|node, axis| frame.lever(grid.node_point(node), axis)[freedom] as f32);
            self.form.product(hierarchy, &motion.values, &mut forces.values);
            forces.complete();
            [motion, forces]
        };
        let freedoms = if grid.dim == 3 {
            &[0, 1, 2, 3, 4, 5][..]
        } else {
            &[0, 1, 5]
        };
        let all: Vec<_> = freedoms.iter().copied().map(with_forces).collect();
        let pairs = eigenpairs(&Mat::from_fn(all.len(), all.len(), |r, c| {
            inner_product(&all[r][0], &all[c][1])
        }));
        let least = FREE * pairs.last().map_or(0.0, |top| top.0);
        for (inertia, factors) in pairs.iter().filter(|pair| pair.0 > least) {
            let [motion, forces] = [0, 1].map(|side| {
                let mut sum = zeros();
                for (own, factor) in all.iter().zip(factors) {
                    axpy(&mut sum.values, (factor / inertia.sqrt()) as f32, &own[side].values);
                }
                sum
            });
            self.motions.push(motion);
            self.form.low_rank.push((forces, -1.0));
        }
    }

    /// A mode without its rigid motion, as a free body has it.
    pub fn centred(&self, mode: &Field) -> Field {
        let mut centred = mode.clone();
        for (motion, (forces, _)) in self.motions.iter().zip(&self.form.low_rank) {
            axpy(&mut centred.values, -inner_product(forces, mode) as f32, &motion.values);
        }
        centred
    }
}
