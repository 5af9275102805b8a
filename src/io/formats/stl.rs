//! Binary STL.

use crate::geometry::mesh::Mesh;
use crate::linalg::vector::unit;
use std::io::{self, Write};

pub fn write(to: &mut dyn Write, mesh: &Mesh) -> io::Result<()> {
    // Not "solid", which would make some readers take it for text.
    to.write_all(format!("{:80}", "loadpath design").as_bytes())?;
    to.write_all(&(mesh.triangles.len() as u32).to_le_bytes())?;
    for &triangle in &mesh.triangles {
        let [a, b, c] = mesh.corners(triangle);
        let numbers = [unit(mesh.normal(triangle)), a, b, c].map(|point| point.map(|v| (v as f32).to_le_bytes()));
        to.write_all(numbers.as_flattened().as_flattened())?;
        to.write_all(&[0; 2])?;
    }
    Ok(())
}
