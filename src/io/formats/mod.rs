//! Writers of general file formats. They know nothing of a run.

pub mod dxf;
pub mod json;
pub mod markup;
pub mod npy;
pub mod obj;
pub mod stl;
pub mod three_mf;
