//! The problem file and the files that it names, and their validation into a [`definition::Definition`].

pub mod checks;
pub mod choices;
pub mod definition;
pub mod design;
pub mod examples;
pub mod file;
pub mod files;
pub mod json;
pub mod limits;
pub mod making;
pub mod mask;
pub mod mesh_file;
pub mod mesh_solid;
pub mod npy;
pub mod numbers;
pub mod projection;
pub mod region;
pub mod settings;
pub mod source;
pub mod table;
pub mod text;
pub mod validate;
