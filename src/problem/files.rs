//! The files that a problem names.

use crate::error::{Error, Result, require};
use std::io::Read;
use std::path::Path;

pub const MOST_PROBLEM_BYTES: u64 = 256 << 20;

pub const MOST_DATA_BYTES: u64 = 2 << 30;

/// Reads a file or a pipe, up to a limit.
pub fn read_limited(path: &Path, limit: u64) -> Result<Vec<u8>> {
    let unreadable = |cause| Error::input(path.display(), format!("cannot be read: {cause}; check the path"));
    let file = std::fs::File::open(path).map_err(unreadable)?;
    let metadata = file.metadata().map_err(unreadable)?;
    // Pipes and devices do not tell their length, and some never end.
    let limit = if metadata.is_file() {
        limit
    } else {
        limit.min(MOST_PROBLEM_BYTES)
    };
    let mut bytes = Vec::new();
    if metadata.len() <= limit {
        file.take(limit + 1).read_to_end(&mut bytes).map_err(unreadable)?;
    }
    require!(
        metadata.len().max(bytes.len() as u64) <= limit,
        path.display(),
        "is larger than the limit of {} MiB; check that it is the right file",
        limit >> 20
    );
    Ok(bytes)
}
