//! Tries an adapter against the CPU before its first solve. A driver's compiler may break what the tests found right.

use crate::error::{Error, ErrorKind, Result};
use crate::fem::supports::Supports;
use crate::fem::system::System;
use crate::geometry::band::Band;
use crate::geometry::grid::{Grid, indices};
use crate::problem::definition::CellMaterial;
use crate::problem::file::Interpolation;
use crate::solver::cg::{Cg, Tolerance};
use crate::solver::cpu::Cpu;
use crate::solver::gpu::Gpu;
use crate::solver::gpu::connection::Connection;
use crate::solver::multigrid::cycle::Cycle;
use crate::solver::multigrid::field::Field;
use crate::solver::multigrid::hierarchy::Hierarchy;
use crate::solver::multigrid::kernels::{Kernels, Start, Vector};
use crate::solver::multigrid::levels::quickest_axes;
use crate::solver::multigrid::plan::Plan;
use std::sync::Arc;

const COLUMNS: usize = 2;
/// Both backends solve to 1e-7, and round differently.
const AGREEMENT: f64 = 2e-3;

/// A clamped beam, the smallest that has a level of every kind, loaded at its last node.
fn beam(dim: usize) -> Hierarchy {
    let grid = Grid {
        dim,
        cells: if dim == 3 { [68, 9, 9] } else { [130, 50, 1] },
        origin: [0.0; 3],
        spacing: [1.0; 3],
    };
    let fixed = indices(grid.nodes())
        .map(|node| if node[0] == 0 { (1 << dim) - 1 } else { 0 })
        .collect();
    let material = CellMaterial {
        young: 1.0,
        poisson: 0.3,
        void_ratio: 1e-9,
        interpolation: Interpolation::Simp,
        element: Default::default(),
        mass_density: None,
        expansion: 0.0,
    };
    let loaded = (1..=2).rev().map(|back| grid.node_count() * dim - back).collect();
    let system = Arc::new(System::new(
        grid,
        &material,
        Arc::new(Supports::plain(dim, fixed)),
        loaded,
    ));
    Hierarchy::new(system, Arc::new(Band::whole(grid.cells)), quickest_axes(&grid))
}

/// Each column's compliance, and then each cell's energy.
fn solved(kernels: &mut impl Kernels, hierarchy: &Hierarchy, moduli: &[f64]) -> Result<[Vec<f64>; 2]> {
    kernels.set_up(moduli, 1.0)?;
    kernels.scatter(COLUMNS, &[1.0, 0.5, -0.25, 1.0]);
    let mut cg = Cg::new(Cycle::new(&hierarchy.levels, true), 30);
    let energies = cg
        .solve(kernels, &[1.0; COLUMNS], Start::Zero, Tolerance::Energy(1e-7))?
        .energies;
    let mut contraction = vec![0.0; moduli.len()];
    kernels.contract(None, &[1.0; COLUMNS]);
    kernels.contraction(&mut contraction, 1.0)?;
    Ok([energies, contraction])
}

pub fn run(connection: &Connection, dim: usize) -> Result<()> {
    let failed = |what: &str| {
        Error::device(format!(
            "the GPU failed its self-test: {what}; update its driver, and report the output of `loadpath bench`"
        ))
    };
    let hierarchy = Arc::new(beam(dim));
    let moduli: Vec<f64> = (0..hierarchy.band.len())
        .map(|cell| 0.2 + 0.1 * (cell * cell % 9) as f64)
        .collect();
    let expected = solved(&mut Cpu::new(hierarchy.clone(), COLUMNS)?, &hierarchy, &moduli)?;
    let mut gpu = Gpu::new(connection.clone(), hierarchy.clone(), Plan::bare(COLUMNS))?;
    let found = solved(&mut gpu, &hierarchy, &moduli).map_err(|error| match error.kind() {
        ErrorKind::Solve => failed("a solve did not converge"),
        _ => error,
    })?;
    for (found, expected) in found.iter().zip(&expected) {
        let distance: f64 = found
            .iter()
            .zip(expected)
            .map(|(found, expected)| (found - expected).abs())
            .sum();
        let agrees = distance <= AGREEMENT * expected.iter().sum::<f64>();
        if !agrees {
            return Err(failed("a solve differs from the CPU's"));
        }
    }
    let mut field = Field::zeros(hierarchy.fine());
    field.fill(|_, axis| [1234.567, -0.333_333, 7.7e6][axis]);
    gpu.scatter(1, &[0.0; 2]);
    gpu.write(Vector::Direction, 0, &field);
    gpu.product(Vector::Direction);
    gpu.read(Vector::Ping, 0, &mut field)?;
    if field.values.iter().any(|&force| force != 0.0) {
        return Err(failed("a rigid translation gives a force"));
    }
    Ok(())
}
