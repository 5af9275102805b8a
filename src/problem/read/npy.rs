//! Reads NumPy's array files.

use crate::error::{Error, Result, require};
use crate::geometry::grid::{flatten, indices};
use npyz::{NpyFile, Order};

fn damaged(name: &str, cause: &dyn std::fmt::Display) -> Error {
    Error::input(
        name,
        format!("is not a whole .npy file ({cause}); write it with numpy.save"),
    )
}

fn check_header(bytes: &[u8], name: &str) -> Result<()> {
    let (start, length) = match *bytes {
        [0x93, b'N', b'U', b'M', b'P', b'Y', 1, _, a, b, ..] => (10, usize::from(u16::from_le_bytes([a, b]))),
        [0x93, b'N', b'U', b'M', b'P', b'Y', _, _, a, b, c, d, ..] => (12, u32::from_le_bytes([a, b, c, d]) as usize),
        _ => return Err(damaged(name, &"it does not start as one")),
    };
    // The header is a Python literal. Its parser recurses, and multiplies the shape unchecked.
    let header = bytes
        .get(start..start + length)
        .filter(|_| length < 1 << 16)
        .ok_or_else(|| damaged(name, &"its header is cut off"))?;
    let digits = header.iter().filter(|byte| byte.is_ascii_digit()).count();
    require!(
        header.iter().filter(|byte| b"([{".contains(byte)).count() <= 3 && digits <= 18,
        name,
        "is not a plain array of numbers; save one of type float64"
    );
    Ok(())
}

/// The shape of a 2D or 3D array of densities, and its values with the first index slowest.
pub fn parse(bytes: &[u8], name: &str) -> Result<(Vec<usize>, Vec<f64>)> {
    let damaged = |cause: &dyn std::fmt::Display| damaged(name, cause);
    check_header(bytes, name)?;
    let file = NpyFile::new(bytes).map_err(|error| damaged(&error.to_string().lines().next().unwrap_or("")))?;
    let shape = file.shape().iter().map(|&n| n as usize).collect::<Vec<_>>();
    let order = file.order();
    require!(
        (2..=3).contains(&shape.len()) && !shape.contains(&0),
        name,
        "has the shape {shape:?}; an array over a grid has the shape (nx, ny) or (nx, ny, nz)"
    );
    require!(
        file.len() as usize <= bytes.len(),
        name,
        "is cut off: its shape {shape:?} needs more data; write it again"
    );
    macro_rules! values {
        ($convert:expr) => {
            file.into_vec()
                .map(|values| values.into_iter().map($convert).collect::<Vec<f64>>())
        };
    }
    let values = match file.dtype().descr().trim_matches(['\'', '<', '>', '|']) {
        "f8" => file.into_vec(),
        "f4" => values!(|value: f32| value.into()),
        "b1" => values!(|value: bool| value.into()),
        "f2" => values!(|value: npyz::half::f16| value.into()),
        "i1" => values!(|value: i8| value.into()),
        "i2" => values!(|value: i16| value.into()),
        "u2" => values!(|value: u16| value.into()),
        "u4" => values!(|value: u32| value.into()),
        "u8" => values!(|value: u64| value as f64),
        "u1" => values!(|value: u8| value.into()),
        "i4" => values!(|value: i32| value.into()),
        "i8" => values!(|value: i64| value as f64),
        other => {
            return Err(Error::input(
                name,
                format!("holds values of type {other}; save it as float32 or float64"),
            ));
        }
    };
    let mut values = values.map_err(|_| damaged(&"its data is cut off"))?;
    let cells = [shape[0], shape[1], shape.get(2).copied().unwrap_or(1)];
    if order == Order::Fortran {
        values = indices(cells)
            .map(|[i, j, k]| values[flatten([cells[2], cells[1], cells[0]], [k, j, i])])
            .collect();
    }
    Ok((shape, values))
}
