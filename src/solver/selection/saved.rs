//! The solver's part of a checkpoint, which is the same on any number of ranks.

use super::{ActiveCells, GridSolver, format1};
use crate::error::Result;
use crate::fem::system::System;
use crate::geometry::band::Band;
use crate::solver::arrays::{SaveArray, SavedArray, SavedArrays};
use crate::solver::multigrid::field::Field;
use crate::solver::multigrid::hierarchy::Hierarchy;
use std::sync::Arc;

/// None unless the array fits, and was saved under the same `axes`.
fn saved_vector(hierarchy: &Hierarchy, axes: &[f32], array: SavedArray) -> Option<Field> {
    let lattice = hierarchy.fine();
    if axes.is_empty() {
        return format1::starting_vector(lattice, &array.values());
    }
    (axes == lattice.frame.axes.map(|axis| axis as f32)).then(|| Field::restored(lattice, array))?
}

impl GridSolver {
    /// Whether the direct solver has taken over, with the solver's axes; then its starting vectors. Where there are
    /// several `systems`, the vectors of each follow an array that holds only its number.
    pub fn save_arrays(&mut self, systems: &[Arc<System>], save: &mut SaveArray) -> std::io::Result<()> {
        let axes = self
            .open
            .as_ref()
            .map_or([0; 3], |open| open.0.fine().frame.axes)
            .map(|axis| axis as f32);
        save.whole(&[&[f32::from(self.direct)][..], &axes].concat())?;
        for (hierarchy, solver) in self.others.iter_mut().chain(&mut self.open) {
            let number = systems.iter().position(|own| Arc::ptr_eq(own, &hierarchy.system));
            if let Some(number) = number.filter(|_| systems.len() > 1) {
                save.whole(&[number as f32])?;
            }
            let mut failure = None;
            solver.starting_vectors(false, &mut |field| failure = field.save(save).err().or(failure.take()));
            failure.map_or(Ok(()), Err)?;
        }
        Ok(())
    }

    /// `band` is that of the last step before the arrays were saved.
    pub fn restore_arrays(
        &mut self,
        systems: &[Arc<System>],
        band: &Arc<Band>,
        arrays: &mut SavedArrays,
    ) -> Result<()> {
        let flags = arrays.next().map(SavedArray::values).unwrap_or_default();
        self.direct |= flags.first() == Some(&1.0) && !self.wants_gpu;
        let mut arrays = arrays.peekable();
        while arrays.peek().is_some() {
            let number = arrays
                .next_if(|array| array.len == 1)
                .map_or(0, |array| array.values()[0] as usize);
            let mut own = std::iter::from_fn(|| arrays.next_if(|array| array.len != 1));
            let system = &systems[number.min(systems.len() - 1)];
            self.run(ActiveCells { system, band }, |hierarchy, solver| {
                let vector = |array| saved_vector(hierarchy, flags.get(1..).unwrap_or_default(), array);
                solver.start_from(&mut own.by_ref().filter_map(vector));
                Ok(())
            })?;
            own.for_each(drop);
        }
        Ok(())
    }
}
