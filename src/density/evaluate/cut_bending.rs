//! Corrects a mode's stiffness for where the material lies in the cells that a solid cuts.
//!
//! A cut cell spreads its share evenly, and so moves material outward. That makes a member of t cells too stiff in
//! bending by about 2/t², which is on the unsafe side. Here each share is strained as at its own centre.

use crate::density::model::DensityModel;
use crate::density::model::modal_cells::ModalCells;
use crate::fem::stress::{Strain, StrainRule};
use crate::geometry::band::Band;
use crate::geometry::grid::{flatten, unflatten};
use crate::linalg::vector::unit;
use crate::parallel::simd::axpy;
use crate::solver::modes::energies::Energies;
use crate::solver::multigrid::cuts::Cuts;
use crate::solver::multigrid::field::Field;

/// The correction is at most this.
const MOST: f64 = 4.0;

/// By how many times the cells are too stiff in a mode with these energies.
pub fn excess_stiffness(
    model: &DensityModel,
    (band, cells, cuts): (&Band, &ModalCells, &Cuts),
    mode: &Field,
    energies: &Energies,
) -> f64 {
    let (grid, poisson) = (&model.grid, model.material.poisson);
    let sides = grid.spacing.map(|side| side / grid.smallest_spacing());
    let (rule, volume) = (
        StrainRule::new(grid.dim, sides, poisson),
        sides[..grid.dim].iter().product::<f64>(),
    );
    let widened = cuts.wide_lattice(grid, band, 2).map(|wide| mode.moved_to(&wide));
    let mode = widened.as_ref().unwrap_or(mode);
    let strain = |cell: [usize; 3]| {
        let corners = mode.around(cell);
        rule.strain(|corner| corners[corner])
    };
    let energy = |[x, y, z, xy, yz, zx]: Strain| {
        let swelling = (x + y + z).powi(2) * poisson / (1.0 - 2.0 * poisson);
        volume * (swelling + x * x + y * y + z * z + 0.5 * (xy * xy + yz * yz + zx * zx)) / (1.0 + poisson)
    };
    let beside = |cell: [usize; 3], axis: usize, step: isize| {
        let mut other = cell;
        other[axis] = cell[axis]
            .checked_add_signed(step)
            .filter(|&at| at < grid.cells[axis])?;
        Some((other, cells.densities[band.place(flatten(grid.cells, other))?]))
    };
    let surplus = |place: usize, number: usize| {
        let (share, cell) = (cells.densities[place], unflatten(grid.cells, number));
        if !(1e-6..1.0 - 1e-6).contains(&share) || !cuts.owns(cell) {
            return 0.0;
        }
        let around = [0, 1, 2].map(|axis| [-1, 1].map(|step| beside(cell, axis, step).unwrap_or((cell, 0.0))));
        let (inward, own) = (unit(around.map(|[before, after]| after.1 - before.1)), strain(cell));
        let mut centred = own;
        for axis in (0..grid.dim).filter(|&axis| inward[axis].abs() > 0.0) {
            let offset = 0.5 * (1.0 - share) * inward[axis].abs();
            axpy(
                &mut centred,
                offset,
                &strain(around[axis][usize::from(inward[axis] > 0.0)].0),
            );
            axpy(&mut centred, -offset, &own);
        }
        // What varies within the cell falls with the square of the share's depth.
        let varying = (energies.elastic[place] - energy(own)).max(0.0);
        cells.moduli[place] * (energy(own) - energy(centred) + (1.0 - share * share) * varying)
    };
    let left = 1.0 - cuts.ranks.total(band.map(surplus).iter().sum()) / energies.stiffness;
    left.clamp(MOST.recip(), 1.0).recip()
}
