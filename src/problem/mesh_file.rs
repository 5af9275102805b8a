//! STL, binary or ASCII, and OBJ.

use super::text::decode;
use crate::linalg::vector::Point;

type Triangles = Result<Vec<[Point; 3]>, String>;

/// The content decides the format: a binary STL may begin with "solid", and names are often wrong.
pub fn triangles(bytes: &[u8], name: &str) -> Triangles {
    let count = bytes
        .get(80..84)
        .map(|count| u64::from(u32::from_le_bytes([count[0], count[1], count[2], count[3]])));
    let needed = count.map(|count| 84 + 50 * count);
    // Some writers pad the end.
    if let Some(needed) = needed.filter(|&needed| needed > 84 && (needed..needed + 50).contains(&(bytes.len() as u64)))
    {
        return Ok(binary(&bytes[84..needed as usize]));
    }
    let text = decode(bytes);
    let starts = |word: &str| {
        text.lines().any(|line| {
            line.split_whitespace()
                .next()
                .is_some_and(|first| first.eq_ignore_ascii_case(word))
        })
    };
    if starts("vertex") {
        ascii(&text)
    } else if starts("v") && !text.contains('\0') {
        obj(&text)
    } else if let Some(needed) = needed.filter(|_| name.to_lowercase().ends_with(".stl") && bytes.contains(&0)) {
        Err(format!(
            "is cut off or damaged: its triangle count needs {needed} bytes and it has {}; export it again",
            bytes.len()
        ))
    } else {
        Err("holds no triangle in STL or OBJ form; export the part as one of those".to_owned())
    }
}

fn binary(records: &[u8]) -> Vec<[Point; 3]> {
    let triangle = |record: &[u8; 50]| {
        let numbers = record[12..48].as_chunks().0;
        [0, 3, 6].map(|corner| [0, 1, 2].map(|axis| f64::from(f32::from_le_bytes(numbers[corner + axis]))))
    };
    records.as_chunks().0.iter().map(triangle).collect()
}

/// Three coordinates. They are set apart by spaces, so a comma can only be a decimal comma.
fn coordinates<'a>(mut words: impl Iterator<Item = &'a str>, line: usize) -> Result<Point, String> {
    let mut next = || {
        words
            .next()
            .and_then(|word| word.replace(',', ".").parse().ok())
            .ok_or_else(|| format!("line {line}: a vertex needs three numbers"))
    };
    Ok([next()?, next()?, next()?])
}

fn ascii(text: &str) -> Triangles {
    let mut corners = Vec::new();
    for (line, content) in (1..).zip(text.lines()) {
        let mut words = content.split_whitespace();
        match words.next().map(str::to_ascii_lowercase).as_deref() {
            Some("vertex") => corners.push(coordinates(words, line)?),
            Some("endloop") if corners.len() % 3 != 0 => {
                return Err(format!(
                    "line {line}: a facet must have three vertices; export it again"
                ));
            }
            _ => {}
        }
    }
    match corners.as_chunks() {
        (triangles, []) => Ok(triangles.to_vec()),
        _ => Err("is cut off in the middle of a facet; export it again".to_owned()),
    }
}

fn obj(text: &str) -> Triangles {
    let (mut vertices, mut triangles) = (Vec::new(), Vec::new());
    for (line, content) in (1..).zip(text.replace("\\\n", " ").lines()) {
        let mut words = content.split('#').next().unwrap_or("").split_whitespace();
        match words.next() {
            Some("v") => vertices.push(coordinates(words, line)?),
            Some("f") => {
                let corner = |word: &str| {
                    let number: isize = word.split('/').next()?.parse().ok()?;
                    vertices
                        .get(if number < 0 {
                            vertices.len().checked_add_signed(number)?
                        } else {
                            (number as usize).checked_sub(1)?
                        })
                        .copied()
                };
                let face: Option<Vec<Point>> = words.map(corner).collect();
                let face = face
                    .filter(|face| face.len() >= 3)
                    .ok_or_else(|| format!("line {line}: a face must name three or more vertices given before it"))?;
                // A fan also serves a concave face: its triangles outside the face cancel in the crossing count.
                triangles.extend(face[1..].windows(2).map(|pair| [face[0], pair[0], pair[1]]));
            }
            _ => {}
        }
    }
    Ok(triangles)
}
