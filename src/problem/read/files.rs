//! The files that a problem names.

use super::examples::ASSETS;
use super::mesh_file;
use super::mesh_solid::MeshFile;
use crate::error::{Error, Result, require};
use crate::geometry::patch::Patch;
use crate::geometry::solid::Solid;
use std::collections::BTreeMap;
use std::io::Read;
use std::path::Path;
use std::sync::Arc;

pub const MOST_PROBLEM_BYTES: u64 = 256 << 20;

const MOST_DATA_BYTES: u64 = 2 << 30;

/// Files that are held in memory, by their names. They come before those on disk.
pub type Attached = BTreeMap<String, Vec<u8>>;

/// Reads each file for one validation, and notes its checksum.
pub struct Files<'a> {
    /// None for an example, whose files are built in.
    folder: Option<&'a Path>,
    attached: &'a Attached,
    meshes: BTreeMap<String, MeshFile>,
    patches: BTreeMap<String, BTreeMap<String, Patch>>,
    solids: BTreeMap<String, Arc<Solid>>,
    pub checksums: BTreeMap<String, u32>,
}

impl<'a> Files<'a> {
    pub fn new(folder: Option<&'a Path>, attached: &'a Attached) -> Self {
        Self {
            folder,
            attached,
            patches: BTreeMap::new(),
            meshes: BTreeMap::new(),
            solids: BTreeMap::new(),
            checksums: BTreeMap::new(),
        }
    }

    pub fn read(&mut self, name: &str) -> Result<Vec<u8>> {
        let bytes = match self.folder {
            _ if self.attached.contains_key(name) => self.attached[name].clone(),
            // Problem files travel from Windows.
            Some(folder) => read_limited(&folder.join(name.replace('\\', "/")), MOST_DATA_BYTES)?,
            None => {
                let asset = ASSETS.iter().find(|asset| asset.0 == name);
                asset.ok_or_else(|| Error::input(name, "is not built in"))?.1.to_vec()
            }
        };
        self.checksums.insert(name.to_owned(), crc32fast::hash(&bytes));
        Ok(bytes)
    }

    /// A mesh that several regions name is read once.
    pub fn mesh(&mut self, name: &str) -> Result<&MeshFile> {
        if !self.meshes.contains_key(name) {
            let mesh = MeshFile::parse(&self.read(name)?, name)?;
            self.meshes.insert(name.to_owned(), mesh);
        }
        Ok(&self.meshes[name])
    }

    /// One group of a file, or all of it.
    pub fn patch(&mut self, name: &str, group: Option<&str>) -> Result<Patch> {
        if !self.patches.contains_key(name) {
            let groups = mesh_file::patches(&self.read(name)?, name).map_err(|cause| Error::input(name, cause))?;
            self.patches.insert(name.to_owned(), groups);
        }
        let (groups, mut patch) = (&self.patches[name], Patch::default());
        groups
            .iter()
            .filter(|own| group.is_none_or(|group| group == own.0))
            .for_each(|own| patch.append(own.1));
        let wanted = group.map_or(String::new(), |group| format!(" in a group named \"{group}\""));
        require!(
            patch.corners().next().is_some(),
            name,
            "has no face, line or point{wanted}; check the file and the name"
        );
        require!(
            patch.corners().flatten().all(|v| v.abs() <= 1e30),
            name,
            "holds a coordinate that is not a finite number; export it again"
        );
        Ok(patch)
    }

    pub fn solid(&mut self, name: &str, dim: usize, cell_size: Option<f64>) -> Result<Arc<Solid>> {
        if !self.solids.contains_key(name) {
            let solid = self.mesh(name)?.solid(dim, cell_size, name)?;
            self.solids.insert(name.to_owned(), Arc::new(solid));
        }
        Ok(self.solids[name].clone())
    }
}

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
