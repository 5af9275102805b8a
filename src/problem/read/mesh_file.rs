//! STL, binary or ASCII, and OBJ.
//!
//! These readers are our own because stl_io wants each keyword of an ASCII file in lower case on a line of its own,
//! and neither it nor tobj takes UTF-16 or decimal commas.

use super::text::decode;
use crate::geometry::patch::Patch;
use crate::linalg::vector::Point;
use std::collections::BTreeMap;

type Triangles = Result<Vec<[Point; 3]>, String>;

/// The content decides the format: a binary STL may begin with "solid", and names are often wrong.
pub fn triangles(bytes: &[u8], name: &str) -> Triangles {
    let header = bytes
        .split_first_chunk::<80>()
        .and_then(|(_, rest)| rest.split_first_chunk());
    let binary_parts = header.map(|(count, records)| (50 * u64::from(u32::from_le_bytes(*count)), records));
    if let Some((needed, records)) = binary_parts
        && needed > 0
        && needed == records.len() as u64
    {
        return Ok(binary(records));
    }
    let text = decode(bytes);
    // A binary header may hold any words, but at least a twenty-fifth of what follows is zeros.
    let is_text = 200 * text.matches('\0').count() < text.len();
    let has_word = |word: &str| is_text && text.split_whitespace().any(|other| other.eq_ignore_ascii_case(word));
    let has_obj_vertex = is_text && text.lines().any(|line| line.split_whitespace().next() == Some("v"));
    match binary_parts.filter(|_| bytes.contains(&0)) {
        _ if has_obj_vertex => obj(&text),
        _ if has_word("vertex") && has_word("loop") => ascii(&text),
        // Some writers never fill in the count, and some add bytes at the end.
        Some((0, records)) => Ok(binary(records)),
        Some((needed, records)) if needed <= records.len() as u64 => Ok(binary(&records[..needed as usize])),
        _ if text
            .lines()
            .any(|line| line.trim_start().to_lowercase().starts_with("vertex")) =>
        {
            ascii(&text)
        }
        Some((needed, _)) if name.to_lowercase().ends_with(".stl") => Err(format!(
            "is cut off or damaged: its triangle count needs {} bytes and it has {}; export it again",
            84 + needed,
            bytes.len()
        )),
        _ => Err("holds no triangle in STL or OBJ form; export the part as one of those".to_owned()),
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
        while let Some(word) = words.next() {
            match word.to_ascii_lowercase().as_str() {
                // The name of a solid may hold any word.
                "solid" | "endsolid" => {
                    words.find(|word| word.eq_ignore_ascii_case("facet"));
                }
                "vertex" => corners.push(coordinates(&mut words, line)?),
                "endloop" if corners.len() % 3 != 0 => {
                    return Err(format!(
                        "line {line}: a facet must have three vertices; export it again"
                    ));
                }
                _ => {}
            }
        }
    }
    match corners.as_chunks() {
        (triangles, []) => Ok(triangles.to_vec()),
        _ => Err("is cut off in the middle of a facet; export it again".to_owned()),
    }
}

/// Each statement of an OBJ file with the number of its first line: without its comment, and joined across backslashes.
fn statements(text: &str) -> impl Iterator<Item = (usize, String)> {
    let mut lines = (1..).zip(text.lines().map(|line| line.split('#').next().unwrap_or("").trim_end()));
    std::iter::from_fn(move || {
        let (number, first) = lines.next()?;
        let mut statement = first.to_owned();
        while statement.ends_with('\\') {
            statement.pop();
            statement.extend([" ", lines.next().map_or("", |next| next.1)]);
        }
        Some((number, statement))
    })
}

fn obj(text: &str) -> Triangles {
    let mut triangles = Vec::new();
    obj_shapes(text, &["f"], &mut |_, _, face| triangles.extend(fan(face)))?;
    Ok(triangles)
}

/// A fan also serves a concave face: its triangles outside the face cancel in the crossing count.
fn fan(face: &[Point]) -> impl Iterator<Item = [Point; 3]> {
    face[1..].windows(2).map(|pair| [face[0], pair[0], pair[1]])
}

/// Visits the statements of these `kinds`, with their group, their kind and their vertices.
fn obj_shapes(text: &str, kinds: &[&str], visit: &mut dyn FnMut(&str, &str, &[Point])) -> Result<(), String> {
    let (mut vertices, mut group) = (Vec::new(), String::new());
    for (line, content) in statements(text) {
        let mut words = content.split_whitespace();
        match words.next() {
            Some("v") => vertices.push(coordinates(words, line)?),
            Some("g" | "o") => group = words.collect::<Vec<_>>().join(" "),
            Some(kind) if kinds.contains(&kind) => {
                let corner = |word: &str| {
                    let number: isize = word.split('/').next()?.parse().ok()?;
                    let place = if number < 0 {
                        vertices.len().checked_add_signed(number)?
                    } else {
                        (number as usize).checked_sub(1)?
                    };
                    vertices.get(place).copied()
                };
                let (least, wanted) = if kind == "f" {
                    (3, "a face must name three or more vertices")
                } else {
                    (1, "it must name vertices")
                };
                let corners = words
                    .map(corner)
                    .collect::<Option<Vec<Point>>>()
                    .filter(|corners| corners.len() >= least);
                visit(
                    &group,
                    kind,
                    &corners.ok_or_else(|| format!("line {line}: {wanted} given before it"))?,
                );
            }
            _ => {}
        }
    }
    Ok(())
}

/// The faces, lines and points of each group of an OBJ file. An STL has one group, without a name.
pub fn patches(bytes: &[u8], name: &str) -> Result<BTreeMap<String, Patch>, String> {
    if !name.to_lowercase().ends_with(".obj") {
        return Ok([(
            String::new(),
            Patch {
                triangles: triangles(bytes, name)?,
                ..Patch::default()
            },
        )]
        .into());
    }
    let mut groups = BTreeMap::<String, Patch>::new();
    obj_shapes(&decode(bytes), &["f", "l", "p"], &mut |group, kind, corners| {
        let patch = groups.entry(group.to_owned()).or_default();
        match kind {
            "f" => patch.triangles.extend(fan(corners)),
            "l" => patch.lines.extend(corners.windows(2).map(|ends| [ends[0], ends[1]])),
            _ => patch.points.extend(corners),
        }
    })?;
    Ok(groups)
}
