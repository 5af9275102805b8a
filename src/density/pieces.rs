//! How the part cut at half density hangs together.

use super::model::DensityModel;
use crate::geometry::grid::{Zone, flatten, indices, unflatten};
use crate::linalg::disjoint::DisjointSets;
use crate::linalg::vector::Point;

/// A case may have this share of its forces off the part without a warning.
const NEGLIGIBLE_LOAD: f64 = 1e-4;
/// A piece of less than this share of the volume is a crumb, unless it holds a solid cell or carries a load.
pub const CRUMB_SHARE: f64 = 0.01;

/// Cells that share a node belong to one piece.
#[derive(Clone, Copy, Default)]
struct Piece {
    cells: usize,
    held: bool,
    loaded: bool,
    has_solid: bool,
}

/// The first load that is not carried, with the share of it that is not.
pub struct Stray {
    /// None for the permanent forces.
    pub case: Option<usize>,
    pub share: f64,
    pub at: Point,
}

pub struct Pieces<'a> {
    model: &'a DensityModel,
    /// For each node, its piece's place in `pieces`, or none.
    of_node: Vec<u32>,
    pieces: Vec<Piece>,
}

impl<'a> Pieces<'a> {
    pub fn new(model: &'a DensityModel, crisp: &[f64]) -> Self {
        let grid = &model.grid;
        let cells = || {
            indices(grid.cells)
                .zip(&model.zones)
                .zip(crisp)
                .filter(|cell| *cell.1 > 0.0)
                .map(|cell| cell.0)
        };
        let mut sets = DisjointSets::new(grid.node_count());
        for (cell, _) in cells() {
            grid.corners(cell)
                .for_each(|node| sets.join(flatten(grid.nodes(), cell) as u32, node as u32));
        }
        let (mut of_node, mut pieces) = (vec![u32::MAX; grid.node_count()], Vec::new());
        for (cell, &zone) in cells() {
            let root = sets.find(flatten(grid.nodes(), cell) as u32) as usize;
            if of_node[root] == u32::MAX {
                of_node[root] = pieces.len() as u32;
                pieces.push(Piece::default());
            }
            let number = of_node[root];
            let piece = &mut pieces[number as usize];
            piece.cells += 1;
            piece.has_solid |= zone == Zone::Solid;
            for node in grid.corners(cell) {
                of_node[node] = number;
                piece.held |= model.system.fixed[node] != 0;
            }
        }
        for (dof, _) in model.loads.forces().flatten() {
            pieces
                .get_mut(of_node[dof / grid.dim] as usize)
                .into_iter()
                .for_each(|piece| piece.loaded = true);
        }
        Self { model, of_node, pieces }
    }

    fn at(&self, node: usize) -> Option<&Piece> {
        self.pieces.get(self.of_node[node] as usize)
    }

    /// How many there are, without the crumbs.
    pub fn count(&self) -> usize {
        let least = CRUMB_SHARE * self.pieces.iter().map(|piece| piece.cells).sum::<usize>() as f64;
        let counts = |piece: &&Piece| piece.has_solid || piece.held && piece.loaded || piece.cells as f64 >= least;
        self.pieces.iter().filter(counts).count()
    }

    /// Whether any load at all reaches a support. Self-weight acts on every piece.
    pub fn carries_any_load(&self) -> bool {
        self.pieces
            .iter()
            .any(|piece| piece.held && (piece.loaded || self.model.cell_weight.is_some()))
    }

    pub fn any_floats(&self) -> bool {
        self.pieces.iter().any(|piece| !piece.held)
    }

    /// Empties the pieces that are neither held nor loaded. They would only fall under their own weight.
    pub fn remove_floating(&self, crisp: &mut [f64]) {
        let grid = &self.model.grid;
        for (cell, density) in indices(grid.cells).zip(crisp) {
            if self
                .at(flatten(grid.nodes(), cell))
                .is_some_and(|piece| !piece.held && !piece.loaded)
            {
                *density = 0.0;
            }
        }
    }

    pub fn load_on_empty_cells(&self) -> Option<Stray> {
        self.stray(|piece| piece.is_none())
    }

    pub fn load_without_support(&self) -> Option<Stray> {
        self.stray(|piece| piece.is_some_and(|piece| !piece.held))
    }

    fn stray(&self, is_stray: impl Fn(Option<&Piece>) -> bool) -> Option<Stray> {
        let DensityModel { grid, loads, .. } = self.model;
        loads.forces().enumerate().find_map(|(number, forces)| {
            let strays = forces.iter().filter(|entry| is_stray(self.at(entry.0 / grid.dim)));
            let share = strays.clone().map(|entry| entry.1.abs()).sum::<f64>()
                / forces.iter().map(|entry| entry.1.abs()).sum::<f64>();
            let node = strays.max_by(|a, b| a.1.abs().total_cmp(&b.1.abs()))?.0 / grid.dim;
            (share > NEGLIGIBLE_LOAD).then(|| Stray {
                case: number.checked_sub(usize::from(loads.permanent.is_some())),
                share,
                at: grid.node_point(unflatten(grid.nodes(), node)),
            })
        })
    }
}
