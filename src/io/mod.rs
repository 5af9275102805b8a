//! Checkpoints, result files, pictures and the report.

pub mod chart;
pub mod checkpoint;
pub mod design_file;
pub mod folder;
pub mod glyphs;
pub mod inp;
pub mod json;
pub mod markup;
pub mod npy;
pub mod obj;
pub mod part;
pub mod picture;
pub mod report;
pub mod result_files;
pub mod results;
pub mod run_folder;
pub mod setup;
pub mod snapshots;
pub mod stl;
pub mod struts;
pub mod summary;
pub mod svg;
pub mod tables;
pub mod three_mf;
pub mod vtk;
