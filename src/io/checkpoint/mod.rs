//! Checkpoints: all that a run needs to go on exactly as if it had never stopped.
//!
//! The file is `MAGIC`, the format as a u64, a CBOR map, the structure's arrays (each a u64 count and that many f32),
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
use format1::Checkpoint;
use serde_json::Value;
use std::borrow::Cow;
use std::collections::BTreeMap;
use std::io::{self, Write};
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
    if optimiser.needs_arrays() {
        optimiser.save_arrays(&mut |array| {
            to.write_all(&(array.len() as u64).to_le_bytes())
                .and_then(|()| to.write_all(bytemuck::cast_slice(array)))
        })?;
    }
    to.0.write_all(&to.1.finalize().to_le_bytes())
}

/// Restores an optimisation from a folder's checkpoint. False if there is none.
pub fn load(folder: &Path, identity: &Value, optimiser: &mut Optimiser) -> Result<bool> {
    let path = folder.join(NAME);
    let bytes = match std::fs::read(&path) {
        Err(cause) if cause.kind() == io::ErrorKind::NotFound => return Ok(false),
        read => {
            read.map_err(|cause| Error::input(path.display(), format!("the checkpoint cannot be read: {cause}")))?
        }
    };
    let damaged = || {
        Error::input(
            path.display(),
            "the checkpoint is cut off or damaged; run without --resume, with --start design.npy if there is one",
        )
    };
    let (content, sum) = bytes.split_last_chunk().ok_or_else(damaged)?;
    let (format, mut rest) = content
        .strip_prefix(MAGIC)
        .and_then(<[u8]>::split_first_chunk)
        .ok_or_else(damaged)?;
    require!(
        u64::from_le_bytes(*format) <= FORMAT,
        path.display(),
        "the checkpoint is damaged or was made by a newer version of loadpath; update loadpath to resume it"
    );
    if crc32fast::hash(content) != u32::from_le_bytes(*sum) {
        return Err(damaged());
    }
    let checkpoint: Checkpoint = ciborium::from_reader(&mut rest).map_err(|_| damaged())?;
    if let Some(key) = changed(&checkpoint.identity, identity) {
        return Err(Error::input(
            "--resume",
            format!("the problem has changed since the checkpoint, in {key}; undo that, or run without --resume"),
        ));
    }
    optimiser.restore(
        convert::from_record(checkpoint.state, optimiser.profile),
        checkpoint.layout.map(Into::into),
        &mut std::iter::from_fn(|| {
            let (count, values) = rest.split_first_chunk()?;
            let array;
            (array, rest) =
                values.split_at_checked(usize::try_from(u64::from_le_bytes(*count)).ok()?.checked_mul(4)?)?;
            Some(bytemuck::pod_collect_to_vec(array))
        }),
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
