//! Grids, bars, triangle meshes, shapes and isosurfaces.

pub mod bars;
pub mod contour;
pub mod design;
pub mod grid;
pub mod mesh;
pub mod points;
pub mod resample;
pub mod shape;
pub mod solid;
pub mod surface;
