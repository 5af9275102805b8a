//! Lines as a DXF file of release 12, which every CAD program reads.

use super::three_mf::Unit;
use crate::linalg::vector::Point;
use std::io::{self, Write};

pub struct Layer {
    pub name: String,
    /// In AutoCAD's index.
    pub colour: u8,
    pub lines: Vec<[Point; 2]>,
}

/// The value of `$INSUNITS`.
fn code(unit: Unit) -> u8 {
    match unit {
        Unit::Inch => 1,
        Unit::Foot => 2,
        Unit::Millimeter => 4,
        Unit::Centimeter => 5,
        Unit::Meter => 6,
        Unit::Micron => 13,
    }
}

pub fn write(to: &mut dyn Write, layers: &[Layer], unit: Option<Unit>) -> io::Result<()> {
    let unit = unit.map_or(0, code);
    writeln!(
        to,
        "0\nSECTION\n2\nHEADER\n9\n$ACADVER\n1\nAC1009\n9\n$INSUNITS\n70\n{unit}\n0\nENDSEC"
    )?;
    writeln!(to, "0\nSECTION\n2\nTABLES\n0\nTABLE\n2\nLTYPE\n70\n1")?;
    writeln!(
        to,
        "0\nLTYPE\n2\nCONTINUOUS\n70\n0\n3\nSolid line\n72\n65\n73\n0\n40\n0.0\n0\nENDTAB"
    )?;
    writeln!(to, "0\nTABLE\n2\nLAYER\n70\n{}", layers.len())?;
    for Layer { name, colour, .. } in layers {
        writeln!(to, "0\nLAYER\n2\n{name}\n70\n0\n62\n{colour}\n6\nCONTINUOUS")?;
    }
    writeln!(to, "0\nENDTAB\n0\nENDSEC\n0\nSECTION\n2\nENTITIES")?;
    for Layer { name, lines, .. } in layers {
        for ends in lines {
            writeln!(to, "0\nLINE\n8\n{name}")?;
            for (end, [x, y, z]) in ends.iter().enumerate() {
                writeln!(to, "1{end}\n{x:?}\n2{end}\n{y:?}\n3{end}\n{z:?}")?;
            }
        }
    }
    writeln!(to, "0\nENDSEC\n0\nEOF")
}
