//! The host's side of the structs in `job.wgsl` and `column_state.wgsl`. A test compares the offsets with the shaders'.

use crate::solver::multigrid::kernels::IterationRecord;
use crate::solver::multigrid::lattice;
use bytemuck::{Pod, Zeroable};

/// Invocations in a workgroup of the node-by-node kernels.
pub const GROUP: usize = 64;
/// Planes that one workgroup of the product marches through.
pub const SEGMENT: usize = 16;
/// Rows that one workgroup of the coarsest solve takes.
pub const COARSEST_ROWS: usize = 4;
pub const RING: usize = 8;

/// Workgroups of the product that cover one plane.
pub fn tiles(lattice: &lattice::Lattice) -> usize {
    let [_, y, z] = lattice.nodes;
    if lattice.dim == 3 {
        y.div_ceil(7) * z.div_ceil(15)
    } else {
        y.div_ceil(127)
    }
}

#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(C)]
pub struct Lattice {
    pub nodes: [u32; 3],
    pub row: u32,
    pub span: u32,
    pub halo: u32,
    pub pitch: u32,
    padding: u32,
}

impl From<lattice::Lattice> for Lattice {
    fn from(l: lattice::Lattice) -> Self {
        let [row, span, halo, pitch] = [l.row, l.span, l.halo, l.pitch].map(|n| n as u32);
        Self {
            nodes: l.nodes.map(|n| n as u32),
            row,
            span,
            halo,
            pitch,
            padding: 0,
        }
    }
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
    pub groups: u32,
    pub columns: u32,
    pub lines: u32,
    pub padding: u32,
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
    pub records: [IterationRecord; RING],
}
