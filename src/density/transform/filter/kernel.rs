//! The weights of the filter around a cell.

use crate::geometry::grid::Grid;
use crate::problem::file::FilterShape;

#[derive(Clone, Copy)]
pub struct Kernel {
    pub grid: Grid,
    pub radius: f64,
    pub shape: FilterShape,
    /// How many cells away a weight can be non-zero.
    pub half_width: [usize; 3],
}

impl Kernel {
    pub fn weight(&self, offset: [usize; 3]) -> f64 {
        let distance = crate::linalg::vector::norm(std::array::from_fn(|a| offset[a] as f64 * self.grid.spacing[a]));
        (1.0 - distance / self.radius)
            .max(0.0)
            .powi(if self.shape == FilterShape::Linear { 1 } else { 2 })
    }
}
