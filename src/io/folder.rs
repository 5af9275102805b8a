//! The output folder. A file appears whole or not at all, and nothing of an earlier run is lost.

use crate::error::{Error, Result};
use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

pub struct Folder {
    pub path: PathBuf,
    /// Held for as long as the run lasts.
    _lock: Option<File>,
}

impl Folder {
    /// Makes the folder and tries it, so that a bad one is found before any work is done.
    pub fn open(path: &Path) -> Result<Self> {
        let unusable = |cause: &dyn std::fmt::Display| {
            Error::input(
                "--out",
                format!("cannot write to {}: {cause}; choose another folder", path.display()),
            )
        };
        fs::create_dir_all(path).map_err(|cause| unusable(&cause))?;
        // Where a folder cannot be opened or locked, runs are not kept apart.
        let lock = File::open(path).ok();
        if let Some(Err(fs::TryLockError::WouldBlock)) = lock.as_ref().map(File::try_lock) {
            return Err(unusable(&"another run is writing there"));
        }
        let trial = path.join(".trial.part");
        let tried = fs::write(&trial, [0; 64]);
        let removed = fs::remove_file(&trial);
        tried.and(removed).map_err(|cause| unusable(&cause))?;
        Ok(Self {
            path: path.to_owned(),
            _lock: lock,
        })
    }

    /// Moves any earlier results of these names into a new subfolder. Returns a note if there were any.
    pub fn set_aside(&self, names: impl Iterator<Item = &'static str>) -> Result<Option<String>> {
        let earlier: Vec<_> = names
            .filter(|name| self.path.join(name).symlink_metadata().is_ok())
            .collect();
        let free = (1..)
            .map(|n| self.path.join(format!("earlier-{n}")))
            .find(|aside| !aside.exists());
        let (Some(aside), false) = (free, earlier.is_empty()) else {
            return Ok(None);
        };
        let moved = fs::create_dir(&aside).and_then(|()| {
            earlier
                .iter()
                .try_for_each(|name| fs::rename(self.path.join(name), aside.join(name)))
        });
        moved.map_err(|cause| Error::output(&aside, cause))?;
        Ok(Some(format!(
            "the results already in {} were moved to {}",
            self.path.display(),
            aside.display()
        )))
    }

    pub fn write(&self, name: &str, content: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
        write_whole(&self.path.join(name), content)
    }

    pub fn write_json(&self, name: &str, value: &impl serde::Serialize) -> Result<()> {
        self.write(name, |to| write_json(to, value))
    }
}

pub fn write_json(to: &mut dyn Write, value: &impl serde::Serialize) -> io::Result<()> {
    serde_json::to_writer_pretty(&mut *to, value)?;
    writeln!(to)
}

/// Writes beside the target and renames, so that a crash or a full disk leaves what was there.
pub fn write_whole(path: &Path, content: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
    let partial = path.with_file_name(format!(
        ".{}.part",
        path.file_name().unwrap_or_default().to_string_lossy()
    ));
    let attempt = || {
        path.parent().map_or(Ok(()), fs::create_dir_all)?;
        let mut writer = BufWriter::with_capacity(1 << 16, File::create(&partial)?);
        content(&mut writer)?;
        writer
            .into_inner()
            .map_err(io::IntoInnerError::into_error)?
            .sync_data()?;
        fs::rename(&partial, path)
    };
    attempt().map_err(|cause| {
        // The first failure is the one to tell of.
        let _ = fs::remove_file(&partial);
        Error::output(path, cause)
    })
}
