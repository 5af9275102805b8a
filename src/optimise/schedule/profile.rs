//! What a schedule must know of a run, besides its settings.

#[derive(Clone, Copy)]
pub struct Outset {
    /// Whether the steps see only a sample of the loads.
    pub sampled: bool,
    pub given_start: bool,
    /// The grids, and the cells or bars of the finest that may hold material.
    pub levels: usize,
    pub elements: usize,
}
