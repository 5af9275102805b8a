//! 3MF: a zip archive with the mesh as XML, and its unit of length.

use super::markup::escape;
use crate::geometry::mesh::Mesh;
use crate::problem::file::choices::name;
use crate::problem::file::units::LengthUnit;
use serde::{Deserialize, Serialize};
use std::io::{self, BufWriter, Cursor, Write};
use zip::write::{SimpleFileOptions, ZipWriter};

/// Named as the format names them.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Unit {
    #[serde(alias = "um")]
    Micron,
    #[serde(alias = "mm", alias = "millimetre")]
    Millimeter,
    #[serde(alias = "cm", alias = "centimetre")]
    Centimeter,
    #[serde(alias = "in")]
    Inch,
    #[serde(alias = "ft")]
    Foot,
    #[serde(alias = "m", alias = "metre")]
    Meter,
}

impl From<LengthUnit> for Unit {
    fn from(unit: LengthUnit) -> Self {
        match unit {
            LengthUnit::Um => Self::Micron,
            LengthUnit::Mm => Self::Millimeter,
            LengthUnit::Cm => Self::Centimeter,
            LengthUnit::M => Self::Meter,
            LengthUnit::In => Self::Inch,
            LengthUnit::Ft => Self::Foot,
        }
    }
}

const DECLARATION: &str = r#"<?xml version="1.0" encoding="UTF-8"?>"#;
const TYPES: &str = concat!(
    r#"<Types xmlns="http://schemas.openxmlformats.org/package/2006/content-types">"#,
    r#"<Default Extension="rels" ContentType="application/vnd.openxmlformats-package.relationships+xml"/>"#,
    r#"<Default Extension="model" ContentType="application/vnd.ms-package.3dmanufacturing-3dmodel+xml"/></Types>"#,
);
const RELATIONSHIPS: &str = concat!(
    r#"<Relationships xmlns="http://schemas.openxmlformats.org/package/2006/relationships">"#,
    r#"<Relationship Target="/3D/3dmodel.model" Id="rel0" Type="http://schemas.microsoft.com/3dmanufacturing/2013/01/3dmodel"/>"#,
    "</Relationships>",
);

pub fn write(to: &mut dyn Write, mesh: &Mesh, title: &str, unit: Unit) -> io::Result<()> {
    let mut archive = ZipWriter::new(Cursor::new(Vec::new()));
    for (name, content) in [("[Content_Types].xml", TYPES), ("_rels/.rels", RELATIONSHIPS)] {
        archive.start_file(name, SimpleFileOptions::default())?;
        write!(archive, "{DECLARATION}{content}")?;
    }
    archive.start_file("3D/3dmodel.model", SimpleFileOptions::default())?;
    model(&mut BufWriter::new(&mut archive), mesh, title, unit)?;
    to.write_all(&archive.finish()?.into_inner())
}

fn model(to: &mut dyn Write, mesh: &Mesh, title: &str, unit: Unit) -> io::Result<()> {
    let (unit, title) = (name(unit), escape(title));
    writeln!(
        to,
        r#"{DECLARATION}<model unit="{unit}" xmlns="http://schemas.microsoft.com/3dmanufacturing/core/2015/02">"#
    )?;
    writeln!(
        to,
        r#"<metadata name="Title">{title}</metadata><metadata name="Application">loadpath</metadata>"#
    )?;
    writeln!(to, r#"<resources><object id="1" type="model"><mesh><vertices>"#)?;
    for [x, y, z] in mesh.vertices.iter().map(|vertex| vertex.map(|part| part as f32)) {
        writeln!(to, r#"<vertex x="{x}" y="{y}" z="{z}"/>"#)?;
    }
    writeln!(to, "</vertices><triangles>")?;
    mesh.triangles
        .iter()
        .try_for_each(|[a, b, c]| writeln!(to, r#"<triangle v1="{a}" v2="{b}" v3="{c}"/>"#))?;
    writeln!(
        to,
        r#"</triangles></mesh></object></resources><build><item objectid="1"/></build></model>"#
    )?;
    to.flush()
}
