//! Reads a design from a file.

use crate::error::{Result, require};
use crate::problem::design::Design;
use crate::problem::files::read_limited;
use crate::problem::{json, text};
use std::path::Path;

impl Design {
    /// Reads a `design.npy` or a `truss.json`.
    pub fn from_file(path: impl AsRef<Path>) -> Result<Self> {
        let bytes = read_limited(path.as_ref(), 16 << 30)?;
        let name = path.as_ref().display().to_string();
        if bytes.starts_with(b"\x93NUMPY") || name.to_lowercase().ends_with(".npy") {
            return crate::io::npy::parse(&bytes, &name).map(|(shape, values)| Self::densities(shape, values));
        }
        require!(
            !bytes.starts_with(b"PK"),
            name,
            "is a zip archive (.npz); save one array with numpy.save"
        );
        json::parse(&text::decode(&bytes))
            .map(Self::Truss)
            .map_err(|error| error.within(name))
    }
}
