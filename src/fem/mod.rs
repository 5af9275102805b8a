//! The finite-element model of a grid: its element, material law, zones, supports and stress.

pub mod element;
pub mod factor;
pub mod geometric;
pub mod holding;
pub mod inserts;
pub mod interpolation;
pub mod mounting;
pub mod recovery;
pub mod rigid;
pub mod rigid_body;
pub mod stress;
pub mod supports;
pub mod system;
pub mod zones;
