//! A problem file, parsed.

use super::examples::{self, example_text};
use super::files::{MOST_DATA_BYTES, MOST_PROBLEM_BYTES, read_limited};
use super::{file, json, mesh_file, text};
use crate::error::{Error, Result};
use crate::geometry::solid::Solid;
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

/// A parsed problem file. Its geometry and the files it names are checked when it is used.
#[derive(Clone)]
pub struct Problem {
    pub(crate) file: file::File,
    /// What messages call it.
    pub(crate) source: String,
    /// Where the files that it names lie; an example's are built in.
    folder: Option<PathBuf>,
    solids: Arc<Mutex<BTreeMap<String, Arc<Solid>>>>,
    checksums: Arc<Mutex<BTreeMap<String, u32>>>,
}

impl std::fmt::Debug for Problem {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        formatter
            .debug_struct("Problem")
            .field("source", &self.source)
            .finish_non_exhaustive()
    }
}

impl Problem {
    /// Reads a problem file.
    pub fn from_file(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        let text = text::decode(&read_limited(path, MOST_PROBLEM_BYTES)?);
        Self::parse(
            &text,
            path.display().to_string(),
            Some(path.parent().unwrap_or(path).to_owned()),
        )
    }

    /// Parses the text of a problem file. Paths in it are relative to the current folder.
    pub fn from_json(json: &str) -> Result<Self> {
        Self::parse(
            &text::decode(json.as_bytes()),
            "problem".to_owned(),
            Some(PathBuf::new()),
        )
    }

    /// A built-in example, such as `"bridge"`.
    pub fn example(name: &str) -> Result<Self> {
        Self::parse(example_text(name)?, format!("example:{name}"), None)
    }

    fn parse(text: &str, source: String, folder: Option<PathBuf>) -> Result<Self> {
        let file = json::parse(text).and_then(|file: file::File| file.validate().map(|()| file));
        Ok(Self {
            file: file.map_err(|error| error.within(&source))?,
            source,
            folder,
            solids: Arc::default(),
            checksums: Arc::default(),
        })
    }

    pub(crate) fn title(&self) -> String {
        let stem = || {
            Path::new(&self.source)
                .file_name()
                .map_or(String::new(), |name| name.to_string_lossy().into_owned())
        };
        self.file.title.clone().unwrap_or_else(stem)
    }

    /// The bytes of a file that the problem names.
    pub(crate) fn read(&self, name: &str) -> Result<Vec<u8>> {
        let bytes = match &self.folder {
            // Problem files travel from Windows.
            Some(folder) => read_limited(&folder.join(name.replace('\\', "/")), MOST_DATA_BYTES),
            None => examples::ASSETS
                .iter()
                .find(|asset| asset.0 == name)
                .map(|asset| asset.1.to_vec())
                .ok_or_else(|| Error::input(name, "is not built in")),
        }?;
        self.checksums
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .insert(name.to_owned(), crc32fast::hash(&bytes));
        Ok(bytes)
    }

    /// The CRC-32 of each file read so far.
    pub(crate) fn checksums(&self) -> BTreeMap<String, u32> {
        self.checksums.lock().unwrap_or_else(PoisonError::into_inner).clone()
    }

    pub(crate) fn solid(&self, name: &str) -> Result<Arc<Solid>> {
        let mut solids = self.solids.lock().unwrap_or_else(PoisonError::into_inner);
        if !solids.contains_key(name) {
            solids.insert(
                name.to_owned(),
                Arc::new(Solid::new(
                    mesh_file::triangles(&self.read(name)?, name).map_err(|cause| Error::input(name, cause))?,
                    name,
                )?),
            );
        }
        Ok(solids[name].clone())
    }
}
