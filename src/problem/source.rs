//! A problem file, parsed.

use super::definition::Definition;
use super::definition::settings::{Overrides, Settings};
use super::file;
use super::read::examples::example_text;
use super::read::files::{Attached, Files, MOST_PROBLEM_BYTES, read_limited};
use super::read::{json, text};
use super::validate;
use super::validate::keys::{self, Parameters};
use crate::error::{Result, require};
use crate::warning::Warning;
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// A parsed problem file. Its geometry and the files it names are checked when it is used.
#[derive(Clone)]
pub struct Problem {
    pub(crate) file: file::File,
    /// What messages call it.
    pub(crate) source: String,
    /// Where the files that it names lie; an example's are built in.
    folder: Option<PathBuf>,
    attached: Arc<Attached>,
    parameters: Parameters,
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
        let (name, folder) = (path.display().to_string(), path.parent().unwrap_or(path).to_owned());
        let text = read_limited(path, MOST_PROBLEM_BYTES).map(|bytes| text::decode(&bytes));
        // A deck may be too large to be read as a problem.
        let is_deck = match &text {
            Ok(text) => text.trim_start().starts_with('*'),
            Err(_) => path.is_file() && path.extension().is_some_and(|end| end.eq_ignore_ascii_case("inp")),
        };
        require!(
            !is_deck,
            name,
            "is a CalculiX or Abaqus deck, and no problem file; make one of it with loadpath import"
        );
        Self::parse(&text?, name, Some(folder))
    }

    /// Parses the text of a problem file. Paths in it are relative to the current folder.
    pub fn from_json(json: &str) -> Result<Self> {
        Self::parse(
            &text::decode(json.as_bytes()),
            "problem".to_owned(),
            Some(PathBuf::new()),
        )
    }

    /// Supplies a file that the problem names from memory, in place of the one on disk.
    #[must_use]
    pub fn with_file(mut self, name: impl Into<String>, content: Vec<u8>) -> Self {
        Arc::make_mut(&mut self.attached).insert(name.into(), content);
        self
    }

    /// A built-in example, such as `"bridge"`.
    pub fn example(name: &str) -> Result<Self> {
        Self::parse(example_text(name)?, format!("example:{name}"), None)
    }

    fn parse(text: &str, source: String, folder: Option<PathBuf>) -> Result<Self> {
        let checked = json::parse(text).and_then(|file| Ok((keys::parameters(&file)?, file)));
        let (parameters, file) = checked.map_err(|error| error.within(&source))?;
        Ok(Self {
            file,
            source,
            folder,
            attached: Arc::default(),
            parameters,
        })
    }

    /// The settings alone, which needs no other file.
    pub(crate) fn settings(&self, overrides: &Overrides) -> Result<Settings> {
        validate::settings::settings(&self.file, overrides)
    }

    /// Reads the files that the problem names, and validates all of it.
    pub(crate) fn define(&self, overrides: &Overrides, warnings: &mut Vec<Warning>) -> Result<Definition> {
        let settings = self.settings(overrides)?;
        let mut files = Files::new(self.folder.as_deref(), &self.attached);

        let method = validate::method_problem(&self.file, &self.parameters, overrides, &mut files, warnings);
        Ok(Definition {
            method: method.map_err(|error| error.within(&self.source))?,
            settings,
            checksums: files.checksums,
        })
    }

    pub(crate) fn units(&self) -> BTreeMap<String, String> {
        self.file.units.map(|units| units.labels()).unwrap_or_default()
    }

    pub(crate) fn title(&self) -> String {
        let stem = || {
            Path::new(&self.source)
                .file_name()
                .map_or(String::new(), |name| name.to_string_lossy().into_owned())
        };
        self.file.title.clone().unwrap_or_else(stem)
    }
}
