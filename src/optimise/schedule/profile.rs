//! What a schedule must know of a run, besides its settings.

#[derive(Clone, Copy, Default)]
pub struct RunProfile {
    /// Whether the steps see only a sample of the loads.
    pub sampled: bool,
    pub given_start: bool,
    /// Whether some limit is a constraint at each element.
    pub has_local_limits: bool,
    /// Whether some limit is on the solutions of the cases, and not on modes.
    pub limits_cases: bool,
    /// The grids, and the cells or bars of the finest that may hold material.
    pub levels: usize,
    pub elements: usize,
}
