//! What an engineer reads off a solution: the largest displacement, and the fields of one case.

use super::model::DensityModel;
use crate::fem::interpolation::ModulusLaw;
use crate::geometry::grid::{flatten, indices, unflatten};
use crate::linalg::columns::Columns;
use crate::loads::exact::Exact;
use crate::optimise::assessment::Fields;
use crate::solver::multigrid::lattice::{Field, Site};
use rayon::prelude::*;

/// The largest displacement of each case, over the nodes of the material and the nodes with a force. Nearly empty cells
/// move freely, and say nothing about the part.
pub struct PeakDisplacement<'a> {
    model: &'a DensityModel,
    counted: Vec<bool>,
    /// The displacements of the basis vectors at the counted nodes, if the cases are combined from those.
    basis: Option<Vec<Vec<f32>>>,
    largest: Vec<f64>,
}

impl<'a> PeakDisplacement<'a> {
    /// Whether the basis fields are small beside the solver.
    pub fn fits(model: &DensityModel, exact: &Exact) -> bool {
        exact.columns().count() * model.grid.node_count() <= (1 << 24).max(8 * model.grid.node_count())
    }

    pub fn new(model: &'a DensityModel, densities: &[f64], compressed: bool) -> Self {
        let grid = &model.grid;
        let dense = 0.999 * model.volume_fraction_of(densities).min(0.5);
        let mut counted = vec![false; grid.node_count()];
        indices(grid.cells)
            .zip(densities)
            .filter(|cell| *cell.1 >= dense)
            .flat_map(|cell| grid.corners(cell.0))
            .for_each(|node| counted[node] = true);
        model
            .loads
            .forces()
            .flatten()
            .for_each(|(dof, _)| counted[dof / grid.dim] = true);
        Self {
            model,
            counted,
            basis: compressed.then(Vec::new),
            largest: vec![0.0; model.loads.count()],
        }
    }

    pub fn receive(&mut self, column: usize, u: &Field<f64>) {
        let (lattice, counted) = (u.lattice, &self.counted);
        let plane = |i: usize| {
            let places = lattice
                .plane_nodes()
                .zip(&counted[flatten(lattice.nodes, [i, 0, 0])..])
                .filter(|node| *node.1)
                .map(move |node| lattice.place(node.0));
            places.map(move |place| {
                std::array::from_fn::<_, 3, _>(|a| if a < lattice.dim { u.line(i, a)[place] } else { 0.0 })
            })
        };
        self.largest[column] = (0..lattice.planes())
            .into_par_iter()
            .map(|i| plane(i).map(crate::linalg::vector::norm).fold(0.0, f64::max))
            .reduce(|| 0.0, f64::max);
        if let Some(basis) = &mut self.basis {
            let scale = self.largest[column].max(f64::MIN_POSITIVE);
            basis.truncate(column);
            basis.push(
                (0..lattice.planes())
                    .flat_map(plane)
                    .flatten()
                    .map(|value| (value / scale) as f32)
                    .collect(),
            );
        }
    }

    pub fn finish(self) -> Vec<f64> {
        let (Some(basis), Some(compression)) = (&self.basis, &self.model.loads.rank.compression) else {
            return self.largest;
        };
        let of_case = |case: usize| {
            let terms = compression
                .coefficients
                .column(case)
                .iter()
                .map(|&(number, coefficient)| (number, coefficient * self.largest[number]));
            let size = terms
                .clone()
                .fold(f64::MIN_POSITIVE, |size, term| term.1.abs().max(size));
            let mut u = vec![0f32; basis[0].len()];
            terms.for_each(|(number, factor)| {
                crate::parallel::simd::axpy(&mut u, (factor / size) as f32, &basis[number])
            });
            size * f64::from(
                u.as_chunks()
                    .0
                    .iter()
                    .map(|[x, y, z]| x * x + y * y + z * z)
                    .fold(0.0, f32::max),
            )
            .sqrt()
        };
        (0..self.largest.len()).into_par_iter().map(of_case).collect()
    }
}

/// The displacement of each node, and the von Mises stress at each cell's centre, with the cell's own modulus.
pub fn fields(model: &DensityModel, material: ModulusLaw, densities: &[f64], u: &Field<f64>) -> Fields {
    let (grid, lattice, poisson) = (&model.grid, u.lattice, model.material.poisson);
    let at = |node: [usize; 3], axis: usize| {
        u.at(
            Site {
                plane: node[0] as u32,
                within: (axis * lattice.pitch + lattice.place(node)) as u32,
            },
            0,
        )
    };
    let displacement = (0..3 * grid.node_count()).into_par_iter().map(|n| {
        if n % 3 < grid.dim {
            at(unflatten(grid.nodes(), n / 3), n % 3) as f32
        } else {
            0.0
        }
    });
    let von_mises = |cell: usize, modulus: f64| {
        let cell = unflatten(grid.cells, cell);
        let mut slope = [[0.0; 3]; 3];
        for [corner, a, b] in indices([1 << grid.dim, grid.dim, grid.dim]) {
            let side = if corner >> b & 1 == 1 { 2.0 } else { -2.0 };
            slope[a][b] += side * at(crate::geometry::grid::corner_of(cell, corner), a)
                / (f64::from(1 << grid.dim) * grid.spacing[b]);
        }
        if grid.dim == 2 {
            slope[2][2] = -poisson / (1.0 - poisson) * (slope[0][0] + slope[1][1]);
        }
        // Only the deviatoric part counts, and that is twice the shear modulus times the strain's.
        let terms = [(0, 1), (1, 2), (2, 0)]
            .map(|(a, b)| 0.5 * (slope[a][a] - slope[b][b]).powi(2) + 0.75 * (slope[a][b] + slope[b][a]).powi(2));
        (modulus * model.material.young / (1.0 + poisson) * terms.iter().sum::<f64>().sqrt()) as f32
    };
    let mut stress = vec![0.0; densities.len()];
    crate::parallel::chunks::for_each_chunk(&mut stress, |cells, stress| {
        let moduli = material.moduli(&densities[cells.clone()]);
        stress
            .iter_mut()
            .zip(cells.zip(moduli))
            .for_each(|(stress, (cell, modulus))| *stress = von_mises(cell, modulus));
    });
    Fields {
        displacement: displacement.collect(),
        stress,
    }
}
