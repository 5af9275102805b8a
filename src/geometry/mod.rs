//! Grids, bars, triangle meshes, shapes and isosurfaces.

pub mod band;
pub mod bars;
pub mod boolean;
pub mod contour;
mod crossings;
pub mod cut_cells;
pub mod cut_sheet;
mod cut_solid;
pub mod design;
pub mod distances;
pub mod exact;
pub mod faces;
pub mod grid;
pub mod hollow_edges;
pub mod level_field;
pub mod mesh;
pub mod patch;
pub mod points;
pub mod remesh;
pub mod repair;
pub mod resample;
pub mod rims;
pub mod shape;
pub mod shells;
pub mod solid;
pub mod surface;
pub mod thin;
