//! The arrays of a checkpoint: each is a u64 count and that many f32. They can be passed a part at a time, so that a
//! rank need not hold a whole one.

use std::fs::File;
use std::io::{Read, Result, Seek, SeekFrom, Write};
use std::ops::Range;

pub struct SaveArray<'a>(pub &'a mut dyn Write);

impl SaveArray<'_> {
    pub fn whole(&mut self, array: &[f32]) -> Result<()> {
        self.start(array.len())?;
        self.part(array)
    }

    /// Parts of so many values in all must follow.
    pub fn start(&mut self, len: usize) -> Result<()> {
        self.0.write_all(&(len as u64).to_le_bytes())
    }

    pub fn part(&mut self, values: &[f32]) -> Result<()> {
        self.0.write_all(bytemuck::cast_slice(values))
    }
}

#[derive(Clone, Copy)]
pub struct SavedArray<'a> {
    file: &'a File,
    first_byte: u64,
    pub len: usize,
}

pub type SavedArrays<'a> = dyn Iterator<Item = SavedArray<'a>> + 'a;

fn read_at(mut file: &File, byte: u64, to: &mut [u8]) -> Option<()> {
    file.seek(SeekFrom::Start(byte)).and_then(|_| file.read_exact(to)).ok()
}

impl<'a> SavedArray<'a> {
    /// Those that lie whole in some `bytes` of a file.
    pub fn all(file: &'a File, mut bytes: Range<u64>) -> impl Iterator<Item = Self> {
        std::iter::from_fn(move || {
            let mut count = [0; 8];
            read_at(file, bytes.start, &mut count)?;
            let (first_byte, len) = (bytes.start + 8, u64::from_le_bytes(count));
            bytes.start = first_byte
                .checked_add(len.checked_mul(4)?)
                .filter(|&end| end <= bytes.end)?;
            Some(Self {
                file,
                first_byte,
                len: usize::try_from(len).ok()?,
            })
        })
    }

    /// Copies values from number `first` on. The arrays only help, so what cannot be read stays as it is.
    pub fn read(self, first: usize, to: &mut [f32]) {
        read_at(
            self.file,
            self.first_byte + 4 * first as u64,
            bytemuck::cast_slice_mut(to),
        );
    }

    pub fn values(self) -> Vec<f32> {
        let mut values = vec![0.0; self.len];
        self.read(0, &mut values);
        values
    }
}
