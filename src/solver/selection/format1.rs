//! The starting vectors in checkpoints that were written before the solver stored tiles.

use crate::solver::multigrid::field::Field;
use crate::solver::multigrid::lattice::Lattice;
use std::sync::Arc;

/// Such an array holds the whole grid: for each x-plane and axis one padded line, with an empty plane at each end.
/// None if it does not fit the grid.
pub fn starting_vector(lattice: &Arc<Lattice>, array: &[f32]) -> Option<Field> {
    let (dim, nodes) = (lattice.frame.dim, lattice.frame.on_grid(lattice.frame.nodes));
    let row = if dim == 3 { (nodes[2] | 1) + 1 } else { 1 };
    let halo = (row + 1).next_multiple_of(16);
    let pitch = (((nodes[1] | 1) * row).next_multiple_of(16) + halo) | 16;
    (array.len() == 2 * halo + (nodes[0] + 2) * dim * pitch).then(|| {
        let mut field = Field::zeros(lattice);
        field.fill(|[i, j, k], axis| array[halo + ((i + 1) * dim + axis) * pitch + j * row + k]);
        field
    })
}
