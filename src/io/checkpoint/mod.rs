//! Checkpoints: all that a run needs to go on exactly as if it had never stopped.
//!
//! The file is `MAGIC`, the format as a u64, a CBOR map, the structure's arrays as `solver/arrays.rs` has them,
//! and a CRC-32 of all before it; numbers are little-endian. Each format has a file of plain records for that map. The
//! arrays only help: they are the solver's starting vectors, the discrete filter's counts or the state of member adding,
//! and one that does not fit is passed over.

mod convert;
mod format1;
mod multipliers;
mod stored;

use crate::error::{Error, Result, require};
use crate::optimise::optimiser::Optimiser;
use crate::problem::definition::settings::{Overrides, Settings};
use crate::problem::file::File;
use crate::problem::read::json::FORMAT;
use crate::solver::arrays::{SaveArray, SavedArray};
use format1::Checkpoint;
use serde_json::Value;
use std::borrow::Cow;
use std::collections::BTreeMap;
use std::fs;
use std::io::{self, BufReader, Read, Seek, SeekFrom, Write};
use std::path::Path;

pub const NAME: &str = "checkpoint.bin";
const MAGIC: &[u8; 16] = b"loadpath resume\n";

/// The problem by its parts, so that a refusal can name the part that changed. Titles and layout do not count.
pub fn identity(file: &File, overrides: &Overrides, settings: &Settings, checksums: &BTreeMap<String, u32>) -> Value {
    let mut file = file.clone();
    file.title = None;
    file.optimizer = Default::default();
    file.penalty = None;
    if overrides.cells.is_some() || overrides.cell_size.is_some() {
        file.domain.cells = overrides.cells.clone();
        file.domain.cell_size = overrides.cell_size;
    }
    // An empty list is dropped below, and this one has a meaning.
    let is_free = |&case: &usize| file.load_cases[case].supports.as_ref().is_some_and(Vec::is_empty);
    let free: Vec<usize> = (0..file.load_cases.len()).filter(is_free).collect();
    let mut identity = serde_json::json!({ "problem": file, "optimizer": settings.by_key(), "files": checksums });
    identity["problem"]["free load_cases"] = free.into();
    // Keys that a later release adds are absent from old problems, and must not count as a change.
    fn drop_empty(value: &mut Value) {
        match value {
            Value::Object(map) => map.retain(|_, value| {
                drop_empty(value);
                !value.is_null() && value.as_array().is_none_or(|list| !list.is_empty())
            }),
            Value::Array(list) => list.iter_mut().for_each(drop_empty),
            _ => {}
        }
    }
    drop_empty(&mut identity);
    identity
}

/// The first key whose value differs.
fn changed(old: &Value, new: &Value) -> Option<String> {
    ["problem", "files", "optimizer"].into_iter().find_map(|part| {
        let [old, new] = [old, new].map(|identity| identity[part].as_object().cloned().unwrap_or_default());
        // A setting that the old run did not know of has its default.
        let key = old
            .keys()
            .chain(new.keys().filter(|_| part != "optimizer"))
            .find(|&key| old.get(key) != new.get(key))?;
        Some(if part == "optimizer" {
            format!("optimizer.{key} (it was {})", old[key])
        } else {
            key.clone()
        })
    })
}

struct Summed<T>(T, crc32fast::Hasher);

impl<W: Write> Write for Summed<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.write(bytes).inspect(|&count| self.1.update(&bytes[..count]))
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush()
    }
}

pub fn save(to: &mut dyn Write, identity: &Value, optimiser: &mut Optimiser) -> io::Result<()> {
    let mut to = Summed(to, crc32fast::Hasher::new());
    to.write_all(&[&MAGIC[..], &FORMAT.to_le_bytes()].concat())?;
    ciborium::into_writer(
        &Checkpoint {
            identity: Cow::Borrowed(identity),
            state: convert::to_record(optimiser.state()),
            layout: optimiser.layout().map(Into::into),
        },
        &mut to,
    )
    .map_err(|error| match error {
        ciborium::ser::Error::Io(cause) => cause,
        other => io::Error::other(other),
    })?;
    save_arrays(&mut to, optimiser)?;
    to.0.write_all(&to.1.finalize().to_le_bytes())
}

/// Ranks that share the grid must all call this together. Only the first writes anything that counts.
pub fn save_arrays(to: &mut dyn Write, optimiser: &mut Optimiser) -> io::Result<()> {
    match optimiser.needs_arrays() {
        true => optimiser.save_arrays(&mut SaveArray(to)),
        false => Ok(()),
    }
}

/// Whether the last bytes of a file are the checksum of so many before them.
fn is_intact(mut file: &fs::File, len: u64) -> io::Result<bool> {
    let (mut content, mut sum) = (Summed(io::sink(), crc32fast::Hasher::new()), [0; 4]);
    file.rewind()?;
    io::copy(&mut BufReader::with_capacity(1 << 20, file.take(len)), &mut content)?;
    file.read_exact(&mut sum)?;
    Ok(content.1.finalize() == u32::from_le_bytes(sum))
}

/// Restores an optimisation from a folder's checkpoint. False if there is none.
pub fn load(folder: &Path, identity: &Value, optimiser: &mut Optimiser) -> Result<bool> {
    let path = folder.join(NAME);
    let damaged = || {
        Error::input(
            path.display(),
            "the checkpoint is cut off or damaged; run without --resume, with --start design.npy if there is one",
        )
    };
    let unreadable = |cause: io::Error| match cause.kind() {
        io::ErrorKind::UnexpectedEof => damaged(),
        _ => Error::input(path.display(), format!("the checkpoint cannot be read: {cause}")),
    };
    let mut file = &match fs::File::open(&path) {
        Err(cause) if cause.kind() == io::ErrorKind::NotFound => return Ok(false),
        opened => opened.map_err(unreadable)?,
    };
    let (mut magic, mut format) = ([0; MAGIC.len()], [0; 8]);
    (file.read_exact(&mut magic).and_then(|()| file.read_exact(&mut format))).map_err(unreadable)?;
    if magic != *MAGIC {
        return Err(damaged());
    }
    require!(
        u64::from_le_bytes(format) <= FORMAT,
        path.display(),
        "the checkpoint is damaged or was made by a newer version of loadpath; update loadpath to resume it"
    );
    let (start, end) = (
        (magic.len() + format.len()) as u64,
        file.metadata().map_err(unreadable)?.len().saturating_sub(4),
    );
    if !is_intact(file, end).map_err(unreadable)? {
        return Err(damaged());
    }
    let mut records = BufReader::new(file);
    records.seek(SeekFrom::Start(start)).map_err(unreadable)?;
    let checkpoint: Checkpoint = ciborium::from_reader(&mut records).map_err(|_| damaged())?;
    let arrays = records.stream_position().map_err(unreadable)?..end;
    if let Some(key) = changed(&checkpoint.identity, identity) {
        return Err(Error::input(
            "--resume",
            format!("the problem has changed since the checkpoint, in {key}; undo that, or run without --resume"),
        ));
    }
    optimiser.restore(
        convert::from_record(checkpoint.state, optimiser.profile),
        checkpoint.layout.map(Into::into),
        &mut SavedArray::all(file, arrays),
    )?;
    Ok(true)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn released_records_pass_through_the_working_state_unchanged() {
        let folders = std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/data/formats/1")).unwrap();
        let paths: Vec<_> = folders.map(|folder| folder.unwrap().path().join(NAME)).collect();
        assert!(paths.len() >= 11);
        for path in paths {
            let bytes = std::fs::read(&path).unwrap();
            let stored = &bytes[MAGIC.len() + 8..];
            let mut rest = stored;
            let Checkpoint {
                identity,
                state,
                layout,
            } = ciborium::from_reader(&mut rest).unwrap();
            let state = convert::from_record(state, Default::default());
            let mut written = Vec::new();
            ciborium::into_writer(
                &Checkpoint {
                    identity,
                    state: convert::to_record(&state),
                    layout,
                },
                &mut written,
            )
            .unwrap();
            assert!(written == stored[..stored.len() - rest.len()], "{}", path.display());
        }
    }
}
