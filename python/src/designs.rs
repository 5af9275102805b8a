//! Designs and arrays, as they cross between Rust and Python. `loadpath/_designs.py` is the other side.

use crate::worker::{InputError, raised};
use loadpath::Design;
use pyo3::prelude::*;
use pyo3::types::{PyByteArray, PyBytes};
use std::path::PathBuf;

#[derive(FromPyObject)]
pub enum Given<'py> {
    Uniform(f64),
    Densities(Vec<usize>, Bound<'py, PyBytes>),
    Truss(Bound<'py, PyBytes>),
    File(PathBuf),
}

pub fn floats(bytes: &Bound<PyBytes>) -> Vec<f64> {
    bytes
        .as_bytes()
        .as_chunks()
        .0
        .iter()
        .map(|&float| f64::from_ne_bytes(float))
        .collect()
}

pub fn buffer<'py>(py: Python<'py>, values: &[f64]) -> Bound<'py, PyByteArray> {
    PyByteArray::new(py, bytemuck::cast_slice(values))
}

impl Given<'_> {
    pub fn design(self) -> PyResult<Design> {
        match self {
            Self::Uniform(value) => Ok(Design::Uniform(value)),
            Self::Densities(shape, values) => Ok(Design::densities(shape, floats(&values))),
            Self::Truss(json) => serde_json::from_slice(json.as_bytes())
                .map(Design::Truss)
                .map_err(|cause| InputError::new_err(format!("design: {cause}; a truss has nodes, bars and areas"))),
            Self::File(path) => Design::from_file(path).map_err(raised),
        }
    }
}

/// The shape and the values of densities, or the JSON of a truss.
pub fn returned<'py>(py: Python<'py>, design: &Design) -> PyResult<Bound<'py, PyAny>> {
    Ok(match design {
        Design::Densities(densities) => (&densities.shape, buffer(py, &densities.values))
            .into_pyobject(py)?
            .into_any(),
        Design::Truss(truss) => serde_json::json!(truss).to_string().into_pyobject(py)?.into_any(),
        _ => py.None().into_bound(py),
    })
}
