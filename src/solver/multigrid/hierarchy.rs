//! A system on this rank's part of the multigrid levels.

use super::attachments::{Attachments, Spring};
use super::cuts::Cuts;
use super::field::Field;
use super::lattice::{Lattice, signed};
use super::levels::{Level, levels};
use crate::fem::element::Element;
use crate::fem::stress::StrainRule;
use crate::fem::system::System;
use crate::geometry::band::Band;
use crate::geometry::grid::unflatten;
use crate::parallel::chunks::{for_each_chunk, tabulate};
use crate::parallel::ranks::{Ranks, Share};
use crate::parallel::simd::Real;
use std::sync::Arc;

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
