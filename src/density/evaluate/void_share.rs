//! Estimates the energy that the empty cells would hold, had the solver not left them out.
//!
//! Along some lines of the grid, each gap in the material stretches by the motion of its two ends. A rigid motion
//! stretches none, so the estimate does not grow with how far a slender part swings.

use crate::density::model::DensityModel;
use crate::geometry::band::Band;
use crate::geometry::grid::{flatten, indices};
use crate::solver::multigrid::cuts::Cuts;
use crate::solver::multigrid::field::Field;

/// Lines along each axis.
const LINES: usize = 400;
/// Gaps are sheared too, and thin members drag more void along than lines through them show.
const UNSEEN: f64 = 10.0;

struct Gap {
    axis: usize,
    ends: [[usize; 3]; 2],
    /// Of the empty cells that it stands for, along its axis.
    stiffness: f64,
}

pub struct VoidShare(Vec<Gap>);

impl VoidShare {
    pub fn new(model: &DensityModel, fixed: &[u8], solved: &Band) -> Self {
        let (grid, mut gaps) = (&model.grid, Vec::new());
        for axis in (0..grid.dim).filter(|_| !solved.is_whole()) {
            let mut section = grid.cells;
            section[axis] = 1;
            let stride = (section.iter().product::<usize>() as f64 / LINES as f64)
                .powf(1.0 / (grid.dim - 1) as f64)
                .ceil() as usize;
            let lines = section.map(|count| count.div_ceil(stride));
            let area = grid.size().iter().product::<f64>() / grid.size()[axis] / lines.iter().product::<usize>() as f64;
            for line in indices(lines) {
                let at = |step: usize| std::array::from_fn(|a| if a == axis { step } else { line[a] * stride });
                let is_solved =
                    |step: usize| step < grid.cells[axis] && solved.place(flatten(grid.cells, at(step))).is_some();
                let is_held = |step: usize| fixed[flatten(grid.nodes(), at(step))] >> axis & 1 == 1;
                let ends: Vec<usize> = (0..=grid.cells[axis])
                    .filter(|&step| is_solved(step) || step > 0 && is_solved(step - 1) || is_held(step))
                    .collect();
                gaps.extend(ends.windows(2).filter(|pair| !is_solved(pair[0])).map(|pair| Gap {
                    axis,
                    ends: [at(pair[0]), at(pair[1])],
                    stiffness: model.material.young * model.material.void_ratio * area
                        / ((pair[1] - pair[0]) as f64 * grid.spacing[axis]),
                }));
            }
        }
        Self(gaps)
    }

    /// About how much lower the compliance of a solution would be.
    pub fn of(&self, field: &Field<f64>, cuts: &Cuts) -> f64 {
        let moved = |gap: &Gap, end: usize| f64::from(cuts.owns(gap.ends[end])) * field.at(gap.ends[end])[gap.axis];
        let mut stretches: Vec<f64> = self.0.iter().map(|gap| moved(gap, 1) - moved(gap, 0)).collect();
        cuts.ranks.sum(&mut stretches);
        let energies = self
            .0
            .iter()
            .zip(stretches)
            .map(|(gap, stretch)| gap.stiffness * stretch.powi(2));
        UNSEEN * energies.sum::<f64>()
    }
}
