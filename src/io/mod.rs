//! Checkpoints, result files, pictures and the report.

pub mod checkpoint;
pub mod folder;
pub mod formats;
pub mod inp;
pub mod picture;
pub mod report;
pub mod results;
pub mod solid;
