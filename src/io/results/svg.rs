//! 2D designs as SVG, in the problem's own coordinates.

use super::{Content, Results, content};
use crate::geometry::bars::Bars;
use crate::geometry::cut_sheet::loops_at;
use crate::geometry::design::PhysicalDesign;
use crate::geometry::grid::Grid;
use crate::io::picture::truss::{colour, signs};
use crate::io::solid::struts::drawn_radii;
use crate::linalg::vector::{Point, bounds, norm, sub};
use crate::optimise::outcome::member::{Member, Sign};

pub const INK: &str = "#1c3454";

pub fn file<'a>(results: &'a Results) -> Option<Content<'a>> {
    let text = match results.physical {
        PhysicalDesign::Grid(grid, _) if grid.dim == 2 => outline(grid, &loops_at(results.part?, 0.0)),
        PhysicalDesign::Bars(bars, areas) if bars.dim == 2 => truss(bars, areas, results.members),
        _ => return None,
    };
    Some(content(move |to| to.write_all(text.as_bytes())))
}

/// SVG's y runs downward, so the content is mirrored as a whole.
fn document([low, high]: [Point; 2], content: &str) -> String {
    let margin = 0.03 * norm(sub(high, low));
    let [width, height] = [0, 1].map(|a| high[a] - low[a] + 2.0 * margin);
    let view = format!("{} {} {width} {height}", low[0] - margin, -high[1] - margin);
    let pixels = 1200.0 / width.max(1.5 * height);
    let size = format!(r#"width="{:.0}" height="{:.0}""#, width * pixels, height * pixels);
    format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" viewBox=\"{view}\" {size}>\n<g transform=\"scale(1 -1)\">\n{content}</g>\n</svg>\n"
    )
}

fn truss(bars: &Bars, areas: &[f64], members: &[Member]) -> String {
    let (radii, signs) = (drawn_radii(bars, areas), signs(members, areas.len()));
    let line = |bar: usize| {
        let [[x1, y1, _], [x2, y2, _]] = bars.ends[bar].map(|node| bars.nodes[node]);
        format!(
            "<line x1=\"{x1}\" y1=\"{y1}\" x2=\"{x2}\" y2=\"{y2}\" stroke-width=\"{}\"/>\n",
            2.0 * radii[bar] as f32
        )
    };
    let group = |sign: Sign| {
        let lines: String = (0..areas.len()).filter(|&bar| signs[bar] == sign).map(line).collect();
        let (name, [red, green, blue]) = (sign.name(), colour(sign));
        format!("<g id=\"{name}\" stroke=\"#{red:02x}{green:02x}{blue:02x}\" stroke-linecap=\"round\">\n{lines}</g>\n")
    };
    document(bounds(bars.nodes.iter().copied()), &Sign::ALL.map(group).concat())
}

/// Closed loops as one filled path; those within others are holes.
fn outline(grid: &Grid, loops: &[Vec<Point>]) -> String {
    let decimals = (3.0 - grid.smallest_spacing().log10()).ceil().max(0.0) as usize;
    let closed = |points: &Vec<Point>| {
        points.iter().fold("M".to_owned(), |path, [x, y, _]| {
            path + &format!("{x:.decimals$},{y:.decimals$} ")
        }) + "Z\n"
    };
    let path: String = loops.iter().map(closed).collect();
    document(
        [[0; 3], grid.cells].map(|node| grid.node_point(node)),
        &format!("<path fill=\"{INK}\" fill-rule=\"evenodd\" d=\"{path}\"/>\n"),
    )
}
