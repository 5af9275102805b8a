//! What the PROBLEM argument stands for.

use crate::error::Result;
use crate::problem::source::Problem;
use std::path::{Path, PathBuf};

fn example_name(problem: &Path) -> Option<&str> {
    problem.to_str()?.strip_prefix("example:")
}

pub fn load(problem: &Path) -> Result<Problem> {
    example_name(problem).map_or_else(|| Problem::from_file(problem), Problem::example)
}

pub fn default_folder(problem: &Path, suffix: &str) -> PathBuf {
    let stem =
        example_name(problem).map_or_else(|| problem.file_stem().unwrap_or_default().to_string_lossy(), Into::into);
    Path::new("out").join(format!("{stem}{suffix}"))
}
