//! The report's pictures of the modes.

use crate::figures::{brief, describe};
use crate::geometry::design::PhysicalDesign;
use crate::io::formats::markup::escape;
use crate::io::picture::image::Image;
use crate::io::picture::mode;
use crate::io::results::Results;
use crate::optimise::outcome::stability::Mode;
use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use std::io;

/// The VTK file has all.
const MOST_SHOWN: usize = 13;

/// Empty without any.
pub fn section(results: &Results) -> io::Result<String> {
    if results.modes.is_empty() {
        return Ok(String::new());
    }
    let draw: Box<dyn Fn(&Mode) -> Image> = match results.physical {
        PhysicalDesign::Grid(grid, densities) => {
            let at_rest = mode::surface(grid, densities);
            Box::new(move |own| mode::on_grid(grid, &at_rest, own))
        }
        PhysicalDesign::Bars(bars, areas) => Box::new(|own| mode::on_truss(bars, areas, own)),
    };
    let mut figures = String::new();
    for own in results.modes.iter().take(MOST_SHOWN) {
        let (value, mut png) = (brief(own.value), Vec::new());
        let caption = escape(&match own.pattern.as_ref().map(|pattern| pattern.case) {
            Some(case) => format!(
                "Buckling at {value} times the loads of case \"{}\", most at {}",
                results.model.loads().names[case],
                describe(own.at, results.model.loads().dim)
            ),
            None => format!("Vibration at {value} Hz"),
        });
        draw(own).write_png(&mut png)?;
        let image = format!(
            "<img alt=\"{caption}\" src=\"data:image/png;base64,{}\">",
            STANDARD.encode(png)
        );
        figures += &format!("<figure>{image}<figcaption>{caption}</figcaption></figure>");
    }
    let note = "A mode has a shape but no size. Linear buckling overestimates what a real, imperfect part carries.";
    Ok(format!(
        "<section id=\"modes\"><h2>Modes</h2>{figures}<p class=\"note\">{note}</p></section>"
    ))
}
