//! Counts for a roofline.

use super::cycle::{Cycle, excursion, first_small};
use super::kernels::CycleStep;
use super::levels::Level;
use super::stencil;

/// What one CG iteration takes if each kernel moves each of its fields once.
#[derive(Clone, Copy, Default)]
pub struct Cost {
    /// Of the vectors of one column, and of the operators that all columns share.
    pub column_bytes: f64,
    pub shared_bytes: f64,
    pub column_flops: f64,
    /// On a device whose bindings hold whole fields.
    pub dispatches: usize,
    /// Rounds of the one workgroup that takes the small levels, each of about 250 loads by an invocation.
    pub serial_rounds: usize,
}

impl Cost {
    pub fn new(levels: &[Level], on_device: bool) -> Self {
        let dim = levels[0].lattice.frame.dim as f64;
        let places = |level: usize| levels[level].lattice.len(1) as f64;
        let blocks = stencil::lines(dim as usize) as f64;
        // The shaders fuse less than the CPU's kernels do.
        let (passes, element) = (
            if on_device { 19.0 } else { 15.0 },
            if dim == 3.0 { 250.0 } else { 50.0 },
        );
        let mut cost = Self {
            column_bytes: 4.0 * places(0) * passes * dim,
            shared_bytes: 4.0 * places(0) * (3.0 + 3.0 * dim),
            column_flops: places(0) * (3.0 * element + 30.0 * dim),
            dispatches: 8,
            serial_rounds: 0,
        };
        let (steps, mut in_one_until) = (Cycle::new(levels, on_device).steps, 0);
        for (number, &(level, step)) in steps.iter().enumerate() {
            let unknowns = levels[level].lattice.frame.dofs() as f64;
            // Words of one column, shared words and operations.
            let [column, shared, flops] = match step {
                CycleStep::Restrict { .. } => [
                    (places(level - 1) * f64::from(level > 1) + 2.0 * places(level)) * dim,
                    places(level) * dim,
                    3.0 * dim * places(level - 1),
                ],
                CycleStep::Prolong { .. } => [2.0 * dim, dim, 4.0 * dim].map(|each| each * places(level)),
                CycleStep::Residual { .. } | CycleStep::Smooth { .. } => [
                    3.0 * dim,
                    blocks - dim * dim + dim,
                    3f64.powf(dim) * (2.0 * dim * dim + dim),
                ]
                .map(|each| each * places(level)),
                CycleStep::Solve => [4.0 * unknowns, unknowns * unknowns, 2.0 * unknowns * unknowns],
            };
            cost.column_bytes += 4.0 * column;
            cost.shared_bytes += 4.0 * shared;
            cost.column_flops += flops;
            if let Some(count) = first_small(levels).and_then(|first| excursion(&steps[number..], first)) {
                in_one_until = number + count;
                cost.dispatches += 1;
            }
            match step {
                _ if number >= in_one_until => cost.dispatches += 1 + usize::from(step == CycleStep::Solve),
                CycleStep::Solve => cost.serial_rounds += (unknowns * unknowns / 64_000.0).ceil() as usize,
                CycleStep::Prolong { .. } => cost.serial_rounds += (places(level) / 2048.0).ceil() as usize,
                _ => cost.serial_rounds += (places(level) / 256.0).ceil() as usize,
            }
        }
        cost
    }

    pub fn bytes(&self, columns: usize) -> f64 {
        self.shared_bytes + columns as f64 * self.column_bytes
    }
}
