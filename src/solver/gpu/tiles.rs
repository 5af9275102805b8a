//! The one buffer that tells the shaders where nodes are stored: the product's blocks, each level's map and spots, and
//! the springs.

use super::device::Device;
use super::layout;
use crate::solver::multigrid::hierarchy::Hierarchy;
use crate::solver::multigrid::lattice::{Frame, Lattice, TILE};
use crate::solver::multigrid::levels::Level;
use std::collections::BTreeMap;
use std::ops::Range;

/// The planes that one workgroup of the product may march through. Each march repeats one plane of its neighbour's.
const MARCHES: [usize; 4] = [16, 8, 4, 2];

pub struct Tiles {
    pub buffer: wgpu::Buffer,
    pub lattices: Vec<layout::Lattice>,
    /// Each block's first node and the plane at which it ends. They ascend by their stretch of `march` planes.
    blocks: Vec<[u32; 4]>,
    pub march: usize,
    pub block_lanes: usize,
    /// As `job.springs` and `job.spring_stride`.
    pub springs: [u32; 2],
}

/// The nodes that a workgroup of the product owns, across rows and along them. Its 128 cells include a border of one.
/// It takes 16 cells of a row, as a tile does, unless another shape leaves a tenth fewer blocks.
fn owned_nodes(frame: &Frame) -> [usize; 2] {
    if frame.dim == 2 {
        return [1, 127];
    }
    let owned = |lanes: usize| [128 / lanes - 1, lanes - 1];
    let blocks = |lanes: usize| frame.nodes[1].div_ceil(owned(lanes)[0]) * frame.nodes[2].div_ceil(lanes - 1);
    let best = (8..=42).min_by_key(|&lanes| blocks(lanes) * if lanes == TILE { 9 } else { 10 });
    owned(best.unwrap_or(TILE))
}

/// The blocks of the product that hold stored nodes.
pub fn blocks(lattice: &Lattice, march: usize) -> Vec<[u32; 4]> {
    let frame = &lattice.frame;
    let [rows, lanes] = owned_nodes(frame);
    let mut blocks = BTreeMap::new();
    for (_, node) in lattice.first_nodes() {
        let [plane, row, along] = frame.lanes_last(node).map(|n| n as usize);
        let last = (along + TILE).min(frame.nodes[frame.dim - 1]) - 1;
        for part in along / lanes..=last / lanes {
            let [x, y, z] = frame
                .lanes_last([plane, row / rows * rows, part * lanes])
                .map(|n| n as u32);
            blocks.entry([plane / march, row / rows, part]).or_insert([x, y, z, 0])[3] = x + 1;
        }
    }
    blocks.into_values().collect()
}

/// As `springs.wgsl` reads them. Without any, all tiles share one zero.
fn append_springs(hierarchy: &Hierarchy, words: &mut Vec<u32>) -> [u32; 2] {
    let (springs, first, len) = (&hierarchy.attachments.springs, words.len(), hierarchy.dim() * TILE);
    let stride = usize::from(!springs.is_empty());
    words.resize(first + 1 + stride * hierarchy.fine().tiles.len(), 0);
    for of_tile in springs.chunk_by(|a, b| a.word / len == b.word / len) {
        let start = words.len();
        words[first + of_tile[0].word / len] = start as u32;
        words.resize(start + len, 0);
        of_tile
            .iter()
            .for_each(|own| words[start + own.word % len] = (own.stiffness as f32).to_bits());
    }
    [first, stride].map(|n| n as u32)
}

impl Tiles {
    pub fn new(device: &mut Device, hierarchy: &Hierarchy, width: usize) -> Self {
        let levels = &hierarchy.levels;
        let mut choice = (0, Vec::new());
        // The longest march that gives the device enough workgroups.
        for march in MARCHES {
            choice = (march, blocks(&levels[0].lattice, march));
            if (choice.1.len() * width) as u64 >= device.limits.fill {
                break;
            }
        }
        let (march, blocks) = choice;
        let mut words = blocks.concat();
        let append = |Level { lattice, .. }: &Level| {
            let (frame, map) = (&lattice.frame, words.len());
            words.extend(&lattice.map);
            words.extend(lattice.tiles.iter().map(|tile| tile.spot));
            let [row_stride, plane_stride, origin, map, spots] = [
                frame.row_stride,
                frame.plane_stride,
                frame.origin,
                map,
                map + lattice.map.len(),
            ]
            .map(|n| n as u32);
            layout::Lattice {
                nodes: frame.nodes.map(|n| n as u32),
                row_stride,
                plane_stride,
                origin,
                map,
                spots,
            }
        };
        let lattices = levels.iter().map(append).collect();
        Self {
            springs: append_springs(hierarchy, &mut words),
            buffer: device.buffer_with(&words),
            lattices,
            blocks,
            march,
            block_lanes: owned_nodes(&levels[0].lattice.frame)[1] + 1,
        }
    }

    /// The blocks that may reach into some planes.
    pub fn blocks_in(&self, planes: &Range<usize>) -> Range<usize> {
        let before = |stretch: usize| {
            self.blocks
                .partition_point(|block| block[0] as usize / self.march < stretch)
        };
        before(planes.start / self.march)..before(planes.end.div_ceil(self.march))
    }
}
