//! The host's side of the structs in `job.wgsl` and `small_levels.wgsl`. A test compares the offsets with the shaders'.

use bytemuck::{Pod, Zeroable};

/// Invocations in a workgroup of the node-by-node kernels.
pub const GROUP: usize = 64;
/// Rows that one workgroup of the coarsest solve takes.
pub const COARSEST_ROWS: usize = 32;

/// Of the inverse coarsest factor, as `triangle.wgsl` stores it.
pub fn inverse_words(rows: usize) -> usize {
    8 * rows.div_ceil(4) * (rows.div_ceil(4) + 1)
}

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
    pub block_lanes: u32,
    pub springs: u32,
    pub spring_stride: u32,
    pub extensions: [u32; 3],
    pub bank_lines: u32,
    pub strain: [f32; 4],
    pub origins: [u32; 8],
    pub modal: [[[f32; 4]; 3]; 8],
}

#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(C)]
pub struct Instruction {
    pub own: Lattice,
    pub other: Lattice,
    pub factor: [u32; 3],
    pub kind: u32,
    pub count: u32,
    pub blocks: u32,
    pub weights: u32,
    pub rhs: u32,
    pub source: u32,
    pub result: u32,
    pub omega: f32,
    pub scale: f32,
}

/// `Instruction::kind`. The two that apply a stencil are also the modes of `stencil.wgsl`.
pub const RESTRICT: u32 = 0;
pub const RESIDUAL: u32 = 1;
pub const SMOOTH: u32 = 2;
pub const PROLONG: u32 = 3;
pub const SOLVE: u32 = 4;
