//! The output folder. A file appears whole or not at all, and nothing of an earlier run is lost.

pub mod result_files;
pub mod run;
pub mod snapshots;

use super::formats::json::write_json;
use crate::error::{Error, Result};
use crate::parallel::ranks;
use crate::warning::Warning;
use std::fs::{self, File, TryLockError};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};
use std::time::Duration;

pub struct Folder {
    pub path: PathBuf,
    /// Held for as long as the run lasts.
    _lock: Option<File>,
    /// Why the folder could not be locked, if it could not.
    pub warning: Option<Warning>,
}

/// Stands in for a folder that cannot itself be locked, as on Windows.
const LOCK: &str = ".lock";

/// Locks a folder, or else a file in it.
fn lock(path: &Path, open_folder: impl FnOnce(&Path) -> io::Result<File>) -> std::result::Result<File, TryLockError> {
    let locked = |file: io::Result<File>| {
        let file = file.map_err(TryLockError::Error)?;
        file.try_lock().map(|()| file)
    };
    match locked(open_folder(path)) {
        Err(TryLockError::Error(_)) => locked(
            File::options()
                .create(true)
                .truncate(false)
                .write(true)
                .open(path.join(LOCK)),
        ),
        outcome => outcome,
    }
}

/// On Windows a virus scanner or an indexer may hold a new file for a moment, and a rename then fails.
fn retried(mut rename: impl FnMut() -> io::Result<()>) -> io::Result<()> {
    const SHARING_VIOLATION: i32 = 32;
    let is_held = |cause: &io::Error| {
        cause.kind() == io::ErrorKind::PermissionDenied
            || cfg!(windows) && cause.raw_os_error() == Some(SHARING_VIOLATION)
    };
    for doubling in 0..8 {
        match rename() {
            Err(cause) if is_held(&cause) => std::thread::sleep(Duration::from_millis(10 << doubling)),
            outcome => return outcome,
        }
    }
    rename().map_err(|cause| {
        io::Error::new(
            cause.kind(),
            format!("{cause}, perhaps because another program has the file open"),
        )
    })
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
        let (lock, warning) = match lock(path, |path| File::open(path)) {
            Ok(lock) => (Some(lock), None),
            Err(TryLockError::WouldBlock) if ranks::launched().is_some() => {
                return Err(unusable(
                    &"another run is writing there (to share one run among tasks, build with --features mpi and start with srun --mpi=pmix)",
                ));
            }
            Err(TryLockError::WouldBlock) => return Err(unusable(&"another run is writing there")),
            Err(TryLockError::Error(cause)) => {
                let (folder, cause) = (path.to_owned(), cause.to_string());
                (None, Some(Warning::NotLocked { folder, cause }))
            }
        };
        let trial = path.join(".trial.part");
        let tried = fs::write(&trial, [0; 64]);
        let removed = fs::remove_file(&trial);
        tried.and(removed).map_err(|cause| unusable(&cause))?;
        Ok(Self {
            path: path.to_owned(),
            _lock: lock,
            warning,
        })
    }

    /// Moves any earlier results of these names into a new subfolder. Returns a note if there were any.
    pub fn set_aside<'a>(&self, names: impl Iterator<Item = &'a str>) -> Result<Option<Warning>> {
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
                .try_for_each(|name| retried(|| fs::rename(self.path.join(name), aside.join(name))))
        });
        moved.map_err(|cause| Error::output(&aside, cause))?;
        let from = self.path.clone();
        Ok(Some(Warning::SetAside { from, to: aside }))
    }

    pub fn write(&self, name: &str, content: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
        write_whole(&self.path.join(name), content)
    }

    pub fn write_json(&self, name: &str, value: &impl serde::Serialize) -> Result<()> {
        self.write(name, |to| write_json(to, value))
    }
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
        retried(|| fs::rename(&partial, path))
    };
    attempt().map_err(|cause| {
        // The first failure is the one to tell of.
        let _ = fs::remove_file(&partial);
        Error::output(path, cause)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn denied<T>() -> io::Result<T> {
        Err(io::ErrorKind::PermissionDenied.into())
    }

    #[test]
    fn a_folder_that_cannot_be_opened_is_locked_through_a_file_or_fails_aloud() {
        let folder = tempfile::tempdir().unwrap();
        let first = lock(folder.path(), |_| denied()).unwrap();
        assert!(matches!(
            lock(folder.path(), |_| denied()),
            Err(TryLockError::WouldBlock)
        ));
        drop(first);
        assert!(lock(folder.path(), |_| denied()).is_ok());
        assert!(matches!(
            lock(&folder.path().join("none"), |_| denied()),
            Err(TryLockError::Error(_))
        ));
    }

    #[test]
    fn a_rename_waits_for_a_file_that_is_held_and_not_for_ever() {
        let mut tries = 0;
        let held_twice = || {
            tries += 1;
            if tries < 3 { denied() } else { Ok(()) }
        };
        assert!(retried(held_twice).is_ok() && tries == 3);
        assert!(retried(denied).unwrap_err().to_string().contains("another program"));
    }
}
