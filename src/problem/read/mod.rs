//! Readers of users' files: text, JSON, tables, meshes and arrays.

pub mod examples;
pub mod files;
pub mod json;
pub mod mask;
pub mod mesh_file;
pub mod mesh_solid;
pub mod npy;
pub mod table;
pub mod text;
