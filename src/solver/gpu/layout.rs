//! The host's side of the structs in `job.wgsl` and `column_state.wgsl`. A test compares the offsets with the shaders'.

use crate::solver::multigrid::kernels::IterationRecord;

use bytemuck::{Pod, Zeroable};

/// Invocations in a workgroup of the node-by-node kernels.
pub const GROUP: usize = 64;
/// Rows that one workgroup of the coarsest solve takes.
pub const COARSEST_ROWS: usize = 4;
pub const RING: usize = 8;

#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(C)]
pub struct Lattice {
    pub nodes: [u32; 3],
    pub row_stride: u32,
    pub plane_stride: u32,
    pub origin: u32,
    pub map: u32,
    pub spots: u32,
}

#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(C)]
pub struct Job {
    pub own: Lattice,
    pub other: Lattice,
    pub factor: [u32; 3],
    pub mode: u32,
    pub bound: [f32; 3],
    pub omega: f32,
    pub first_plane: u32,
    pub planes: u32,
    pub first_item: u32,
    pub items: u32,
    pub items_before: u32,
    pub groups: u32,
    pub columns: u32,
    pub lines: u32,
    pub scale: f32,
    pub padding: [u32; 3],
    pub origins: [u32; 8],
    pub modal: [[[f32; 4]; 3]; 8],
}

#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(C)]
pub struct ColumnState {
    pub alpha: f32,
    pub beta: f32,
    pub fit: f32,
    pub residual: f32,
    pub steps: u32,
    pub weight: f32,
    pub retired: u32,
    pub padding: u32,
    pub records: [IterationRecord; RING],
}
