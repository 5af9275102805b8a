//! The steps from design variables to physical densities. `density/mapping.rs` lists them in order.

pub mod extrusion;
pub mod filter;
pub mod mirror;
pub mod projection;

use super::cells::DesignCells;
use crate::optimise::stage::Stage;

/// A map from one array over the design's band to another. It need only be right at design cells, and must leave zeros at the others
/// if it finds zeros there.
pub trait Transform: Send {
    /// Whether the map is linear, so that its pull-back does not depend on its input.
    fn is_linear(&self) -> bool;
    /// Lets the transform rebuild what depends on the stage. True if a linear map has changed.
    fn set_stage(&mut self, _cells: &DesignCells, _stage: Stage) -> bool {
        false
    }
    fn forward(&self, context: Context, values: &mut Values);
    /// Turns a gradient by the output into one by the input. `input` is empty for a linear map.
    fn pull_back(&self, context: Context, input: &[f64], gradient: &mut Values);
}

#[derive(Clone, Copy)]
pub struct Context<'a> {
    pub cells: &'a DesignCells,
    pub stage: Stage,
    pub variant: Variant,
}

/// The three designs of the robust formulation (Wang, Lazarov and Sigmund, 2011). Without it they are one.
#[derive(Clone, Copy)]
pub enum Variant {
    /// The thinnest, which is analysed.
    Eroded,
    /// The part that is made.
    Nominal,
    /// The thickest, which steers the volume.
    Dilated,
}

/// A value for each cell, and as much spare room for a map that cannot work in place.
pub struct Values<'a> {
    pub current: &'a mut Vec<f64>,
    pub spare: &'a mut Vec<f64>,
}

impl Values<'_> {
    /// Replaces the values by what `map` writes to its second argument.
    pub fn replace(&mut self, map: impl FnOnce(&[f64], &mut [f64])) {
        map(self.current, self.spare);
        std::mem::swap(self.current, self.spare);
    }
}
