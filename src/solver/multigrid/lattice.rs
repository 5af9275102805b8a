//! How a multigrid level lies in memory, on the host and on the device alike.
//!
//! The axes are the solver's own. Planes lie across the first, and the last runs along rows. A row is cut into tiles of
//! 16 nodes, and only the tiles that hold a corner of an active cell are stored, in the order of the nodes. A cell is
//! stored at its lowest node. A node's *place* is `16 * tile + lane`, and in a field of `lines` values a node, its
//! value `l` is word
//!
//! ```text
//! (tile * lines + l) * 16 + lane
//! ```
//!
//! A vector's line is its axis, and a stencil's is `(slot * dim + a) * dim + b`. Each plane starts with a tile of
//! zeros, which stands for all its missing tiles, so a kernel reads any neighbour without a test.
//!
//! Kernels on the CPU take the next tile in storage for the next in the row. Where it is not, no active cell joins the
//! two, so whatever they read is multiplied by zero.
//!
//! Where ranks share a level, each keeps the numbers of all planes, and the tiles of only some.

use super::partition::{Partition, widened};
use crate::geometry::grid::unflatten;
use crate::parallel::ranks::Ranks;
use std::ops::Range;

/// Nodes in a tile: the widest SIMD register, and a cache line.
pub const TILE: usize = 16;
/// Empty planes and rows on each side, which transfers reach into.
pub const BORDER: usize = 2;

#[derive(Clone, Copy, Default)]
pub struct Tile {
    /// Its entry in the map; 0 for a tile of zeros.
    pub spot: u32,
    pub row: u32,
    /// Its number along the row.
    pub segment: u32,
    /// A bit for each lane whose cell is active.
    pub cells: u16,
}

/// The node counts of a level, and the numbering of all the tiles that it might have.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Frame {
    pub dim: usize,
    /// The grid's axis for each of the solver's.
    pub axes: [usize; 3],
    pub nodes: [usize; 3],
    /// Distances in the map.
    pub row_stride: usize,
    pub plane_stride: usize,
    /// The spot of the first node.
    pub origin: usize,
    /// For each of the grid's axes: the solver's, and the distance between nodes in lanes of the map's spots.
    pub lines: [usize; 3],
    node_strides: [usize; 3],
}

impl Frame {
    pub fn new(dim: usize, axes: [usize; 3], nodes: [usize; 3]) -> Self {
        let row_stride = nodes[dim - 1].div_ceil(TILE) + 1 + BORDER;
        let (rows, border) = if dim == 3 { (nodes[1], BORDER) } else { (1, 0) };
        let plane_stride = (rows + 2 * border) * row_stride;
        let origin = BORDER * plane_stride + border * row_stride + 1;
        let mut frame = Self {
            dim,
            axes,
            nodes,
            row_stride,
            plane_stride,
            origin,
            lines: [0, 1, 2],
            node_strides: [TILE * plane_stride, TILE * row_stride, 1],
        };
        frame.lines = frame.on_grid(frame.lines);
        frame.node_strides = frame.on_grid(frame.lanes_last(frame.node_strides));
        frame
    }

    pub fn planes(&self) -> usize {
        self.nodes[0]
    }

    pub fn node_count(&self) -> usize {
        self.nodes.iter().product()
    }

    pub fn dofs(&self) -> usize {
        self.node_count() * self.dim
    }

    /// The entries of the map.
    pub fn spots(&self) -> usize {
        (self.planes() + 2 * BORDER) * self.plane_stride
    }

    /// The tiles if every cell is active.
    pub fn most_tiles(&self) -> usize {
        let [planes, rows, lanes] = self.lanes_last(self.nodes);
        planes * (1 + rows * lanes.div_ceil(TILE)) + 2 * BORDER
    }

    /// Orders values as plane, row and lane: a 2D level has one row. This is its own inverse.
    #[inline(always)]
    pub fn lanes_last<T>(&self, [x, y, z]: [T; 3]) -> [T; 3] {
        if self.dim == 2 { [x, z, y] } else { [x, y, z] }
    }

    /// From the grid's axes to the solver's.
    #[inline(always)]
    pub fn oriented<T: Copy>(&self, values: [T; 3]) -> [T; 3] {
        [values[self.axes[0]], values[self.axes[1]], values[self.axes[2]]]
    }

    /// The reverse of [`Self::oriented`].
    #[inline(always)]
    pub fn on_grid<T: Copy>(&self, values: [T; 3]) -> [T; 3] {
        let mut on_grid = values;
        (0..3).for_each(|axis| on_grid[self.axes[axis]] = values[axis]);
        on_grid
    }

    /// The spot of a row's first tile. The row may lie in the border.
    #[inline(always)]
    pub fn row_spot(&self, plane: isize, row: isize) -> usize {
        self.origin
            .wrapping_add_signed(plane * self.plane_stride as isize + row * self.row_stride as isize)
    }

    /// A node's spot and lane. The node may lie in the border.
    #[inline(always)]
    pub fn spot(&self, node: [isize; 3]) -> (usize, usize) {
        let [plane, row, along] = self.lanes_last(node);
        (
            self.row_spot(plane, row).wrapping_add_signed(along >> TILE.ilog2()),
            along as usize % TILE,
        )
    }
}

pub struct Lattice {
    pub frame: Frame,
    /// For each spot its tile, or else its plane's tile of zeros.
    pub map: Vec<u32>,
    pub tiles: Vec<Tile>,
    /// The first tile of each plane, those of the border too, and last the number of tiles.
    starts: Vec<usize>,
    /// The same if all planes were stored.
    whole_starts: Vec<usize>,
    pub partition: Partition,
}

impl Lattice {
    /// `cells` has [`Tile::cells`] for each spot.
    pub fn new(frame: Frame, cells: &[u16]) -> Self {
        let Frame {
            row_stride,
            plane_stride,
            ..
        } = frame;
        let row_steps = if frame.dim == 3 { &[0, row_stride][..] } else { &[0] };
        let mut map = vec![0; cells.len()];
        for (spot, &lanes) in cells.iter().enumerate().filter(|spot| *spot.1 != 0) {
            for corner in row_steps
                .iter()
                .flat_map(|step| [spot + step, spot + step + plane_stride])
            {
                map[corner] = 1;
                map[corner + 1] |= u32::from(lanes >> (TILE - 1));
            }
        }
        let (mut tiles, mut starts) = (Vec::new(), Vec::new());
        for (plane, entries) in map.chunks_mut(plane_stride).enumerate() {
            let zeros = tiles.len();
            starts.push(zeros);
            tiles.push(Tile::default());
            for (within, entry) in entries.iter_mut().enumerate() {
                if std::mem::replace(entry, zeros as u32) != 0 {
                    *entry = tiles.len() as u32;
                    let (spot, along) = (plane * plane_stride + within, within - frame.origin % plane_stride);
                    let [row, segment] = [along / row_stride, along % row_stride].map(|n| n as u32);
                    tiles.push(Tile {
                        spot: spot as u32,
                        row,
                        segment,
                        cells: cells[spot],
                    });
                }
            }
        }
        starts.push(tiles.len());
        Self {
            frame,
            map,
            tiles,
            whole_starts: starts.clone(),
            starts,
            partition: Partition::whole(frame.planes()),
        }
    }

    /// What this rank stores of a whole lattice.
    pub fn part(&self, partition: Partition) -> Self {
        let (stored, stride) = (partition.own_stored(), self.frame.plane_stride);
        let (mut map, mut tiles, mut starts) = (Vec::with_capacity(self.map.len()), Vec::new(), Vec::new());
        for (plane, entries) in self.map.chunks(stride).enumerate() {
            let (zeros, whole) = (tiles.len(), self.starts[plane]..self.starts[plane + 1]);
            starts.push(zeros);
            if stored.contains(&plane.wrapping_sub(BORDER)) {
                map.extend(entries.iter().map(|&tile| tile - (whole.start - zeros) as u32));
                tiles.extend_from_slice(&self.tiles[whole]);
            } else {
                map.resize(map.len() + stride, zeros as u32);
                tiles.push(Tile::default());
            }
        }
        starts.push(tiles.len());
        Self {
            frame: self.frame,
            map,
            tiles,
            starts,
            whole_starts: self.starts.clone(),
            partition,
        }
    }

    pub fn ranks(&self) -> Ranks {
        self.partition.ranks
    }

    /// The planes that this rank works on.
    pub fn own(&self) -> Range<usize> {
        self.partition.own()
    }

    /// Some planes and their neighbours.
    pub fn near(&self, planes: &Range<usize>) -> Range<usize> {
        widened(planes, 1, self.frame.planes())
    }

    /// As [`Self::tiles_in`] and [`Self::len`], if all planes were stored.
    pub fn tiles_of_whole(&self, planes: Range<usize>) -> Range<usize> {
        self.whole_starts[planes.start + BORDER]..self.whole_starts[planes.end + BORDER]
    }

    pub fn len_of_whole(&self, lines: usize) -> usize {
        self.whole_starts[self.whole_starts.len() - 1] * lines * TILE
    }

    /// The words of some planes in a field.
    pub fn words_in(&self, planes: Range<usize>, lines: usize) -> Range<usize> {
        let tiles = self.tiles_in(planes);
        tiles.start * lines * TILE..tiles.end * lines * TILE
    }

    /// Those of a vector that this rank works on.
    pub fn own_words(&self) -> Range<usize> {
        self.words_in(self.own(), self.frame.dim)
    }

    /// From the word of a vector on the whole lattice to that on this one, if it is stored.
    pub fn word_from_whole(&self, word: usize) -> Option<usize> {
        let (stored, len) = (self.partition.own_stored(), self.frame.dim * TILE);
        let whole = self.tiles_of_whole(stored.clone());
        (whole.contains(&(word / len))).then(|| word - (whole.start - self.tiles_in(stored).start) * len)
    }

    /// The number of words in a field.
    pub fn len(&self, lines: usize) -> usize {
        self.tiles.len() * lines * TILE
    }

    /// A plane's tile of zeros, which its other tiles follow. The plane may lie in the border, or just past it.
    #[inline(always)]
    pub fn start(&self, plane: isize) -> usize {
        self.starts[(plane + BORDER as isize) as usize]
    }

    /// The tiles of some planes, with their tiles of zeros.
    #[inline(always)]
    pub fn tiles_in(&self, planes: Range<usize>) -> Range<usize> {
        self.starts[planes.start + BORDER]..self.starts[planes.end + BORDER]
    }

    /// The tiles of a plane that hold nodes.
    #[inline(always)]
    pub fn stored(&self, plane: usize) -> &[Tile] {
        &self.tiles[self.tiles_in(plane..plane + 1)][1..]
    }

    /// A plane's words in a field, and those of the next plane's tile of zeros.
    #[inline(always)]
    pub fn plane_of<'a, T>(&self, values: &'a [T], lines: usize, plane: usize) -> &'a [T] {
        let tiles = self.tiles_in(plane..plane + 1);
        &values[tiles.start * lines * TILE..(tiles.end + 1) * lines * TILE]
    }

    /// The most tiles that [`Self::plane_of`] gives.
    pub fn widest_plane(&self) -> usize {
        self.starts
            .windows(2)
            .map(|pair| pair[1] - pair[0] + 1)
            .max()
            .unwrap_or(0)
    }

    /// A node's place, which is in a tile of zeros if the node is not stored. The node may lie in the border.
    #[inline(always)]
    pub fn place(&self, node: [isize; 3]) -> usize {
        let (spot, lane) = self.frame.spot(node);
        self.map[spot] as usize * TILE + lane
    }

    /// The place of a node of the grid.
    #[inline(always)]
    pub fn place_of(&self, node: [usize; 3]) -> usize {
        let [x, y, z] = self.frame.node_strides;
        let lane = TILE * self.frame.origin + node[0] * x + node[1] * y + node[2] * z;
        self.map[lane / TILE] as usize * TILE + lane % TILE
    }

    pub fn is_stored(&self, place: usize) -> bool {
        self.tiles[place / TILE].spot != 0
    }

    /// The word in a vector of the grid's unknown `node * dim + axis`, if it is stored.
    pub fn locate(&self, dof: usize) -> Option<usize> {
        let frame = &self.frame;
        let place = self.place_of(unflatten(frame.on_grid(frame.nodes), dof / frame.dim));
        self.is_stored(place)
            .then(|| word(frame.dim, frame.lines[dof % frame.dim], place))
    }

    /// Each tile that holds nodes, with its number and its first node.
    pub fn first_nodes(&self) -> impl Iterator<Item = (usize, [isize; 3])> {
        (0..self.frame.planes()).flat_map(move |plane| {
            let numbered = (self.start(plane as isize) + 1..).zip(self.stored(plane));
            numbered.map(move |(number, tile)| {
                (
                    number,
                    signed(
                        self.frame
                            .lanes_last([plane, tile.row as usize, tile.segment as usize * TILE]),
                    ),
                )
            })
        })
    }
}

#[inline(always)]
pub fn signed([i, j, k]: [usize; 3]) -> [isize; 3] {
    [i as isize, j as isize, k as isize]
}

/// Where a line of the node at `place` lies in a field.
#[inline(always)]
pub fn word(lines: usize, line: usize, place: usize) -> usize {
    (place / TILE * lines + line) * TILE + place % TILE
}
