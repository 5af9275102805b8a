//! Writes NumPy's array files.

use crate::geometry::band::Banded;
use npyz::WriterBuilder;
use std::io::{self, Write};

pub fn write(to: &mut dyn Write, shape: &[usize], values: &Banded) -> io::Result<()> {
    let (planes, mut plane) = (shape[0], Vec::new());
    let shape: Vec<u64> = shape.iter().map(|&n| n as u64).collect();
    let mut writer = npyz::WriteOptions::new()
        .default_dtype()
        .shape(&shape)
        .writer(to)
        .begin_nd()?;
    for number in 0..planes {
        values.plane(number, &mut plane);
        writer.extend(plane.iter().copied())?;
    }
    writer.finish()
}
