//! The multigrid levels over a grid's active cells, and the interpolation between them.

use super::attachments::{Attachments, Spring};
use super::cuts::Cuts;
use super::field::Field;
use super::lattice::{Frame, Lattice, TILE, signed};
use crate::fem::element::Element;
use crate::fem::stress::StrainRule;
use crate::fem::system::System;
use crate::geometry::band::Band;
use crate::geometry::grid::{Grid, unflatten};
use crate::parallel::chunks::{for_each_chunk, tabulate};
use crate::parallel::ranks::{Ranks, Share};
use crate::parallel::simd::Real;
use std::sync::Arc;

/// The coarsest level is factorised at every step, and on a GPU inverted.
const COARSEST_DOFS: usize = 800;
/// Fewer cells take little time however they are cut.
const LEAST_FOR_OTHER_AXES: usize = 1 << 17;

#[derive(Clone)]
pub struct Level {
    pub lattice: Arc<Lattice>,
    /// By how much each axis of the level above was coarsened to give this one: 1 or 2.
    pub factor: [usize; 3],
}

/// A system in the solver's own axes and order. Where ranks share it, arrays over the band and over the loaded unknowns
/// are still whole, and the ranks call the methods that return those together.
pub struct Hierarchy {
    pub system: Arc<System>,
    /// The active cells. Moduli and contractions are arrays over it.
    pub band: Arc<Band>,
    pub cuts: Cuts,
    /// At least two, the finest first.
    pub levels: Vec<Level>,
    pub element: Element,
    pub strain: StrainRule,
    /// The stored nodes with a support, each with a bit for its held axes.
    pub fixed: Vec<([isize; 3], u8)>,
    /// This rank's loaded unknowns: the word in a vector, by which they ascend, and the row in the system's list.
    pub loaded: Vec<(u32, u32)>,
    pub attachments: Attachments,
    /// Of the active cells.
    pub share: Share,
    /// The place of each of this rank's, and the cell at each place.
    pub places: Vec<u32>,
    cells: Vec<u32>,
}

/// Rows run along the axis that fills tiles best, which as a rule is the longest: members run that way too. Of the
/// other two, the planes lie across the longer.
pub fn quickest_axes(grid: &Grid) -> [usize; 3] {
    let (dim, nodes, mut axes) = (grid.dim, grid.nodes(), [0, 1, 2]);
    // Half a tile is lost at each end of a member.
    let stored = |axis: usize| (nodes[axis].next_multiple_of(TILE) + TILE) as f64 / nodes[axis] as f64;
    axes[..dim].sort_by(|&a, &b| stored(b).total_cmp(&stored(a)));
    axes[..dim - 1].sort_by_key(|&axis| std::cmp::Reverse(nodes[axis]));
    axes
}

/// The axes that give the smallest planes, for a device that binds little.
pub fn thinnest_axes(grid: &Grid) -> [usize; 3] {
    let mut axes = [0, 1, 2];
    axes[..grid.dim].sort_by_key(|&axis| std::cmp::Reverse(grid.cells[axis]));
    axes[1..grid.dim].reverse();
    axes
}

/// Each level's frame and factor.
///
/// An odd cell count is padded with an empty cell. Long axes of oblong cells wait until the short ones have caught up,
/// because a point smoother leaves the error rough along them.
pub fn frames(grid: &Grid, axes: [usize; 3]) -> Vec<(Frame, [usize; 3])> {
    let dim = grid.dim;
    let mut coarse = Grid {
        cells: axes.map(|a| grid.cells[a]),
        spacing: axes.map(|a| grid.spacing[a]),
        ..*grid
    };
    let mut frames = vec![(Frame::new(dim, axes, coarse.nodes()), [1; 3])];
    while frames.len() < 2 || coarse.node_count() * dim > COARSEST_DOFS {
        let shortest = coarse.smallest_spacing();
        let factor = std::array::from_fn(|a| 1 + usize::from(a < dim && coarse.spacing[a] < 1.45 * shortest));
        coarse.cells = std::array::from_fn(|a| coarse.cells[a].div_ceil(factor[a]));
        coarse.spacing = std::array::from_fn(|a| coarse.spacing[a] * factor[a] as f64);
        frames.push((Frame::new(dim, axes, coarse.nodes()), factor));
    }
    frames
}

/// The tiles of a band's cells.
pub fn finest(band: &Band, frame: Frame) -> Lattice {
    let mut cells = vec![0; frame.spots()];
    band.indices().for_each(|cell| {
        let (spot, lane) = frame.spot(signed(frame.oriented(cell)));
        cells[spot] |= 1 << lane;
    });
    Lattice::new(frame, &cells)
}

/// A coarse cell is active if any of its children is.
fn coarsened(fine: &Lattice, frame: Frame, factor: [usize; 3]) -> Lattice {
    let mut cells = vec![0; frame.spots()];
    let along = frame.lanes_last(factor)[2];
    for (tile, node) in fine.first_nodes() {
        let (spot, first) = frame.spot(std::array::from_fn(|a| node[a] / factor[a] as isize));
        let children = fine.tiles[tile].cells;
        (0..TILE).for_each(|lane| cells[spot] |= (children >> lane & 1) << (first + (lane >> (along - 1))));
    }
    Lattice::new(frame, &cells)
}

/// All levels over a band, whole.
pub fn levels(grid: &Grid, band: &Band, axes: [usize; 3]) -> Vec<Level> {
    let mut levels: Vec<Level> = Vec::new();
    for (frame, factor) in frames(grid, axes) {
        let lattice = match levels.last() {
            None => finest(band, frame),
            Some(fine) => coarsened(&fine.lattice, frame, factor),
        };
        levels.push(Level {
            lattice: Arc::new(lattice),
            factor,
        });
    }
    levels
}

impl Cuts {
    /// As [`Self::balanced`].
    pub fn of_levels(ranks: Ranks, whole: &[Level], on_cards: bool) -> Self {
        let levels: Vec<_> = whole.iter().map(|level| (&*level.lattice, level.factor[0])).collect();
        Self::balanced(ranks, &levels, on_cards)
    }

    /// Those along the axes of a single rank, which keep its bits, unless others save a fifth on a large grid.
    pub fn best(ranks: Ranks, grid: &Grid, band: &Band, on_cards: bool) -> Self {
        let (along, own) = (
            |axes| Self::of_levels(ranks, &levels(grid, band, axes), on_cards),
            quickest_axes(grid),
        );
        let usual = along(own);
        let saves = |cost: usize| 5 * cost < 4 * usual.cost;
        if band.len() < LEAST_FOR_OTHER_AXES || !saves(usual.even_cost) {
            return usual;
        }
        let orders = [[0, 1, 2], [1, 0, 2], [0, 2, 1], [1, 2, 0], [2, 0, 1], [2, 1, 0]].into_iter();
        let others = orders
            .filter(|axes| (grid.dim == 3 || axes[2] == 2) && axes[0] != own[0])
            .map(along);
        let best = others.min_by_key(|cuts| cuts.cost).filter(|best| saves(best.cost));
        best.unwrap_or(usual)
    }

    /// This rank's part of the finest level over a band.
    pub fn finest_lattice(&self, grid: &Grid, band: &Band) -> Arc<Lattice> {
        let frames = frames(grid, self.axes);
        let whole = finest(band, frames[0].0);
        Arc::new(if self.ranks.is_alone() {
            whole
        } else {
            whole.part(self.finest(&frames))
        })
    }

    /// One with so many ghost planes on each side, unless the rank is alone.
    pub fn wide_lattice(&self, grid: &Grid, band: &Band, ghosts: usize) -> Option<Arc<Lattice>> {
        let frame = (!self.ranks.is_alone()).then(|| frames(grid, self.axes)[0].0)?;
        Some(Arc::new(finest(band, frame).part(self.with_ghosts(&frame, ghosts))))
    }

    /// This rank's parts of some whole levels.
    pub fn parts(&self, mut levels: Vec<Level>) -> Vec<Level> {
        let frames: Vec<_> = levels.iter().map(|level| (level.lattice.frame, level.factor)).collect();
        for number in (0..levels.len()).filter(|_| !self.ranks.is_alone()) {
            let Level { lattice, factor } = &levels[number];
            let partition = match number.checked_sub(1) {
                None => self.finest(&frames),
                Some(finer) => self.coarse(
                    &levels[finer].lattice.partition,
                    (lattice, factor[0]),
                    number + 1 == levels.len(),
                ),
            };
            levels[number].lattice = Arc::new(lattice.part(partition));
        }
        levels
    }
}

impl Hierarchy {
    /// For this rank alone.
    pub fn new(system: Arc<System>, band: Arc<Band>, axes: [usize; 3]) -> Self {
        let levels = levels(&system.grid, &band, axes);
        Self::of_slab(system, band, levels, Cuts::none(axes))
    }

    /// This rank's part of some `whole` levels.
    pub fn of_slab(system: Arc<System>, band: Arc<Band>, whole: Vec<Level>, cuts: Cuts) -> Self {
        let (grid, axes, all) = (&system.grid, cuts.axes, whole[0].lattice.clone());
        let levels = cuts.parts(whole);
        let fine = &*levels[0].lattice;
        let (own, stored) = (fine.own(), fine.partition.own_stored());
        let share = cuts.share(band.len(), band.indices());
        let (mut places, mut cells) = (Vec::with_capacity(share.len()), vec![u32::MAX; fine.len(1)]);
        band.indices().enumerate().for_each(|(number, cell)| {
            if stored.contains(&cell[axes[0]]) {
                cells[fine.place_of(cell)] = number as u32;
            }
            if own.contains(&cell[axes[0]]) {
                places.push(fine.place_of(cell) as u32);
            }
        });
        let held = system.supports.held.iter().map(|&node| {
            let bits = (0..3).map(|a| (system.supports.fixed[node] >> axes[a] & 1) << a).sum();
            (signed(fine.frame.oriented(unflatten(grid.nodes(), node))), bits)
        });
        let (words, located) = (fine.own_words(), (0..).zip(&system.loaded));
        let located =
            located.filter_map(|(row, &dof)| Some((fine.locate(dof).filter(|at| words.contains(at))? as u32, row)));
        let mut loaded: Vec<_> = located.collect();
        loaded.sort_unstable();
        let sides = axes.map(|a| grid.spacing[a] / grid.smallest_spacing());
        Self {
            element: Element::new(system.element.kind, grid.dim, sides, system.poisson),
            strain: StrainRule::new(grid.dim, sides, system.poisson),
            fixed: held.filter(|node| fine.is_stored(fine.place(node.0))).collect(),
            attachments: Attachments::new(&system, &band, &all).on_part(fine),
            loaded,
            share,
            places,
            cells,
            cuts,
            levels,
            band,
            system,
        }
    }

    pub fn ranks(&self) -> Ranks {
        self.cuts.ranks
    }

    pub fn fine(&self) -> &Arc<Lattice> {
        &self.levels[0].lattice
    }

    pub fn dim(&self) -> usize {
        self.system.grid.dim
    }

    /// The words of the fixed unknowns in a vector.
    pub fn fixed_words(&self) -> impl Iterator<Item = usize> {
        self.fixed.iter().flat_map(move |&(node, held)| {
            let axes = (0..self.dim()).filter(move |axis| held >> axis & 1 == 1);
            axes.map(move |axis| super::lattice::word(self.dim(), axis, self.fine().place(node)))
        })
    }

    /// Moves a solution from other cells of the grid to these. Nodes that are new to a rigid body move with it.
    pub fn take_over(&self, field: &mut Field) {
        field.move_to(self.fine());
        self.attachments.constrain(&mut field.values, self.fixed_words(), &[]);
    }

    /// Sets a field of one line to `factor` times an array over the band.
    pub fn set_cells<T: Real>(&self, field: &mut [T], values: &[f64], factor: f64) {
        for_each_chunk(field, |places, field| {
            for (to, &cell) in field.iter_mut().zip(&self.cells[places]) {
                *to = T::from_f64(values.get(cell as usize).map_or(0.0, |value| factor * value));
            }
        });
    }

    /// The same as a new field.
    pub fn at_cells<T: Real>(&self, values: &[f64], factor: f64) -> Vec<T> {
        let mut field = vec![T::default(); self.fine().len(1)];
        self.set_cells(&mut field, values, factor);
        field
    }

    /// Those that are stored, without the ones that anchor a free body.
    pub fn springs(&self) -> &[Spring] {
        if self.system.supports.floats() {
            &[]
        } else {
            &self.attachments.springs
        }
    }

    /// The reverse of [`Self::set_cells`].
    pub fn get_cells<T: Real>(&self, field: &[T], values: &mut [f64], factor: f64) {
        if !self.ranks().is_alone() {
            let mut own = vec![T::default(); self.places.len()];
            tabulate(&mut own, |cell| field[self.places[cell] as usize]);
            return self.share.gather_into(&own, values, |value| factor * value.into());
        }
        for_each_chunk(values, |cells, values| {
            for (to, &place) in values.iter_mut().zip(&self.places[cells]) {
                *to = factor * field[place as usize].into();
            }
        });
    }

    /// A field's values at the system's loaded unknowns.
    pub fn at_loaded<T: Real>(&self, field: &[T]) -> Vec<f64> {
        let mut values = vec![0.0; self.system.loaded.len()];
        self.loaded
            .iter()
            .for_each(|&(word, row)| values[row as usize] = field[word as usize].into());
        self.ranks().sum(&mut values);
        values
    }
}

/// A coarse node's shape function along one axis, `distance` fine nodes away.
#[inline(always)]
pub fn hat(factor: usize, distance: isize) -> f32 {
    (1.0 - distance.unsigned_abs() as f32 / factor as f32).max(0.0)
}

/// The fine nodes that a coarse node reaches along one axis, as distances with their weights.
#[inline(always)]
pub fn hat_weights(factor: usize) -> &'static [(isize, f32)] {
    if factor == 2 {
        &[(-1, 0.5), (0, 1.0), (1, 0.5)]
    } else {
        &[(0, 1.0)]
    }
}
