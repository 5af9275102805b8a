//! The exact analysis of a truss: its forces, its members and its stability.

pub mod assess;
pub mod buckling;
mod combinations;
pub mod cut_off;
pub mod equilibrium;
mod forces;
pub mod slopes;
mod stability;
pub mod tangent;
