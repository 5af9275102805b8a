//! How the cells of a part hang together.

use crate::density::model::DensityModel;
use crate::fem::holding::Assemblies;
use crate::fem::supports::Supports;
use crate::geometry::band::{Band, Banded};
use crate::geometry::grid::{Zone, unflatten};
use crate::linalg::vector::Point;
use std::sync::Arc;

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
    /// As messages name it.
    pub load: String,
    pub share: f64,
    pub at: Point,
}

pub struct Pieces<'a> {
    model: &'a DensityModel,
    /// The cells from half density up.
    pub solid: Band,
    /// For each solid cell, its piece's place in `pieces`.
    of_cell: Vec<u32>,
    pieces: Vec<Piece>,
}

impl<'a> Pieces<'a> {
    pub fn cut(model: &'a DensityModel, densities: &Banded) -> Self {
        Self::of_cells(model, densities.band.select(|place, _| densities.values[place] >= 0.5))
    }

    pub fn of_cells(model: &'a DensityModel, solid: Band) -> Self {
        let (mut of_cell, mut numbers, mut pieces) = (solid.components(), Vec::new(), Vec::<Piece>::new());
        for (component, cell) in of_cell.iter_mut().zip(solid.numbers()) {
            // Components first appear in ascending order.
            let number = numbers.binary_search(component).unwrap_or_else(|end| {
                numbers.push(*component);
                pieces.push(Piece::default());
                end
            });
            *component = number as u32;
            pieces[number].cells += 1;
            pieces[number].has_solid |= model.zones[cell] == Zone::Solid;
        }
        let mut found = Self {
            model,
            solid,
            of_cell,
            pieces,
        };
        for node in model.loads.forced_nodes() {
            if let Some(number) = found.number_at(node) {
                found.pieces[number].loaded = true;
            }
        }
        let supported: Vec<_> = model
            .loads
            .supports
            .iter()
            .map(|supports| found.supported_by(supports))
            .collect();
        for (number, piece) in found.pieces.iter_mut().enumerate() {
            piece.held = supported.iter().all(|own| own[number]);
        }
        found
    }

    /// For each piece, whether it reaches a support, if need be through rigid regions. In a free body, the largest
    /// piece stands for the supports.
    fn supported_by(&self, supports: &Supports) -> Vec<bool> {
        let (grid, count) = (&self.model.grid, self.pieces.len() as u32);
        let piece = |node: usize| self.number_at(node).map(|number| number as u32);
        let (assemblies, mut is_reached) = (
            Assemblies::new(supports, &|node| grid.point_of(node), piece),
            vec![false; self.pieces.len()],
        );
        let largest = (0..count)
            .max_by_key(|&own| self.pieces[own as usize].cells)
            .filter(|_| supports.is_free);
        let (on_bodies, plain): (Vec<_>, Vec<_>) = (supports
            .mounting
            .supports
            .iter()
            .flat_map(|own| own.all_nodes(grid.dim)))
        .partition(|&node| supports.body_at(node).is_some());
        let bodies = supports
            .bodies
            .iter()
            .filter(|body| on_bodies.iter().any(|&node| body.contains(node)));
        for own in plain
            .into_iter()
            .chain(bodies.flat_map(|body| body.nodes.clone()))
            .filter_map(piece)
            .chain(largest)
        {
            is_reached[assemblies.of(own) as usize] = true;
        }
        (0..count).map(|own| is_reached[assemblies.of(own) as usize]).collect()
    }

    fn number_at(&self, node: usize) -> Option<usize> {
        let grid = &self.model.grid;
        let place = grid
            .cells_around(unflatten(grid.nodes(), node))
            .find_map(|cell| self.solid.place(cell))?;
        Some(self.of_cell[place] as usize)
    }

    fn at(&self, node: usize) -> Option<&Piece> {
        self.number_at(node).map(|number| &self.pieces[number])
    }

    /// How many there are, without the crumbs.
    pub fn count(&self) -> usize {
        let least = CRUMB_SHARE * self.pieces.iter().map(|piece| piece.cells).sum::<usize>() as f64;
        let counts = |piece: &&Piece| piece.has_solid || piece.held && piece.loaded || piece.cells as f64 >= least;
        self.pieces.iter().filter(counts).count()
    }

    /// Whether any load at all reaches a support. Weight, heat, imposed displacements and vibration act on every piece.
    pub fn carries_any_load(&self) -> bool {
        let loads = &self.model.loads;
        let acts_on_all = self.model.has_weight() || loads.is_self_strained() || loads.seeks_frequency();
        self.pieces
            .iter()
            .any(|piece| piece.held && (piece.loaded || acts_on_all))
    }

    pub fn any_floats(&self) -> bool {
        self.pieces.iter().any(|piece| !piece.held)
    }

    /// Without the pieces that are neither held nor loaded. Those would only fall under their own weight.
    pub fn into_cells(self) -> Band {
        self.solid.select(|place, _| {
            let piece = &self.pieces[self.of_cell[place] as usize];
            piece.held || piece.loaded
        })
    }

    /// Those cells, as densities.
    pub fn into_part(self) -> Banded {
        let band = self.into_cells();
        Banded {
            values: vec![1.0; band.len()],
            band: Arc::new(band),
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
        let masses = loads.masses.iter().map(|&(node, mass)| (node * grid.dim, mass));
        let masses = loads.seeks_frequency().then(|| (None, masses.collect()));
        let forces = loads
            .forces()
            .enumerate()
            .map(|(number, forces)| (Some(number), forces));
        forces.chain(masses).find_map(|(number, forces)| {
            let strays = forces.iter().filter(|entry| is_stray(self.at(entry.0 / grid.dim)));
            let share = strays.clone().map(|entry| entry.1.abs()).sum::<f64>()
                / forces.iter().map(|entry| entry.1.abs()).sum::<f64>();
            let node = strays.max_by(|a, b| a.1.abs().total_cmp(&b.1.abs()))?.0 / grid.dim;
            (share > NEGLIGIBLE_LOAD).then(|| Stray {
                load: number.map_or("the point masses".to_owned(), |number| loads.describe(number)),
                share,
                at: grid.node_point(unflatten(grid.nodes(), node)),
            })
        })
    }
}
