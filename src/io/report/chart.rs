//! Line charts over the steps of a run, as SVG.

use crate::figures::brief;
use crate::io::formats::markup::escape;
use crate::linalg::vector::Point;

const WIDTH: f64 = 760.0;
const HEIGHT: f64 = 300.0;
/// The plot's left, right, top and bottom edges.
const PLOT: [f64; 4] = [74.0, WIDTH - 16.0, 34.0, HEIGHT - 42.0];
const COLOURS: [&str; 10] = [
    "#1f5fa8", "#d9731a", "#2e8b57", "#b8352f", "#7d54a8", "#8a6a3b", "#c9519b", "#5b6770", "#9aa016", "#1aa3b3",
];

pub struct Series {
    pub name: String,
    /// Step and value.
    pub points: Vec<[f64; 2]>,
}

pub struct Chart {
    pub title: &'static str,
    pub logarithmic: bool,
    pub series: Vec<Series>,
}

/// Round values that cover a range.
fn ticks(low: f64, high: f64, least_gap: f64) -> Vec<f64> {
    let rough = ((high - low) / 6.0).max(least_gap);
    let unit = 10f64.powf(rough.log10().floor());
    let gap = unit * [1.0, 2.0, 5.0].into_iter().find(|m| m * unit >= rough).unwrap_or(10.0);
    ((low / gap).ceil() as i64..=(high / gap).floor() as i64)
        .map(|n| n as f64 * gap)
        .collect()
}

fn text(x: f64, y: f64, anchor: &str, content: &str) -> String {
    format!(
        r#"<text x="{x:.1}" y="{y:.1}" text-anchor="{anchor}">{}</text>"#,
        escape(content)
    )
}

impl Chart {
    fn height(&self) -> f64 {
        HEIGHT
            + if self.series.len() > 1 {
                18.0 * self.series.len().div_ceil(2) as f64 + 6.0
            } else {
                0.0
            }
    }

    fn warp(&self, value: f64) -> f64 {
        if self.logarithmic { value.log10() } else { value }
    }

    /// The points that can be drawn, on the scale of the axis.
    fn usable(&self, series: &Series) -> Vec<Point> {
        let warped = series.points.iter().map(|&[x, y]| [x, self.warp(y), 0.0]);
        warped.filter(|point| point[1].is_finite()).collect()
    }

    /// The values that get a grid line. On a logarithmic axis `floor` and `ceiling` are logarithms.
    fn levels(&self, floor: f64, ceiling: f64) -> Vec<f64> {
        match (self.logarithmic, ceiling - floor) {
            (false, _) => ticks(floor, ceiling, 0.0),
            (true, ..0.8) => ticks(10f64.powf(floor), 10f64.powf(ceiling), 0.0),
            (true, ..2.6) => ticks(floor - 1.0, ceiling, 1.0)
                .into_iter()
                .flat_map(|decade| [1.0, 2.0, 5.0].map(|m| m * 10f64.powf(decade)))
                .collect(),
            (true, _) => ticks(floor, ceiling, 1.0)
                .into_iter()
                .map(|decade| 10f64.powf(decade))
                .collect(),
        }
    }

    fn elements(&self) -> String {
        let [left, right, top, bottom] = PLOT;

        let [low, high] = Some(crate::linalg::vector::bounds(
            self.series.iter().flat_map(|series| self.usable(series)),
        ))
        .filter(|ends| ends[0][0].is_finite())
        .unwrap_or([[0.0; 3], [1.0; 3]]);
        let pad = (0.05 * (high[1] - low[1])).max(if self.logarithmic {
            0.01
        } else {
            1e-3 * high[1].abs() + 1e-12
        });
        let (last, floor, ceiling) = (high[0].max(2.0), low[1] - pad, high[1] + pad);
        let x = |step: f64| left + (right - left) * step / last;
        let y = |warped: f64| bottom - (bottom - top) * (warped - floor) / (ceiling - floor);

        let mut svg = format!(
            r#"<text x="{left}" y="20" font-size="14" font-weight="600">{}</text>"#,
            self.title
        );
        let levels = self.levels(floor, ceiling);
        for level in levels
            .into_iter()
            .filter(|&level| (floor..=ceiling).contains(&self.warp(level)))
        {
            svg += &format!(
                r##"<path d="M{left} {:.1}H{right}" stroke="#e3e7ec"/>"##,
                y(self.warp(level))
            );
            svg += &text(left - 8.0, y(self.warp(level)) + 4.0, "end", &brief(level));
        }
        svg.extend(
            ticks(0.0, last, 1.0)
                .into_iter()
                .map(|step| text(x(step), bottom + 17.0, "middle", &brief(step))),
        );
        svg += &format!(r##"<path d="M{left} {top}V{bottom}H{right}" fill="none" stroke="#8894a2"/>"##);
        svg += &text(0.5 * (left + right), bottom + 35.0, "middle", "step");
        svg + &self.curves(|point| format!("{:.1},{:.1} ", x(point[0]), y(point[1])))
    }

    /// The series and their legend. `pixel` gives a point of a polyline.
    fn curves(&self, pixel: impl Fn(&Point) -> String) -> String {
        let mut svg = String::new();
        // The roughest first, so that noise hides no smooth curve.
        let roughness = |series: &Series| {
            self.usable(series)
                .windows(2)
                .map(|pair| (pair[1][1] - pair[0][1]).abs())
                .sum::<f64>()
        };
        let mut order: Vec<_> = self.series.iter().zip(COLOURS.iter().cycle()).enumerate().collect();
        order.sort_by(|a, b| roughness(b.1.0).total_cmp(&roughness(a.1.0)));
        for (number, (series, colour)) in order {
            let points = self.usable(series);
            let path: String = points.iter().step_by(points.len() / 2000 + 1).map(&pixel).collect();
            svg += &format!(
                r#"<polyline points="{path}" fill="none" stroke="{colour}" stroke-width="1.4" stroke-linejoin="round"/>"#
            );
            if self.series.len() > 1 {
                let at = PLOT[0] + 340.0 * (number % 2) as f64;
                let line = HEIGHT + 10.0 + 18.0 * (number / 2) as f64;
                svg += &format!(
                    r#"<path d="M{at} {line}h22" stroke="{colour}" stroke-width="3"/>{}"#,
                    text(at + 28.0, line + 4.0, "start", &series.name)
                );
            }
        }
        svg
    }
}

/// Charts one above the other.
pub fn stack(charts: &[Chart]) -> String {
    let (mut body, mut height) = (String::new(), 0.0);
    for chart in charts {
        body += &format!("<g transform=\"translate(0 {height})\">{}</g>\n", chart.elements());
        height += chart.height();
    }
    let style = r##"font-family="system-ui, sans-serif" font-size="12" fill="#26313d""##;
    format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" viewBox=\"0 0 {WIDTH} {height}\" {style}>\n<rect width=\"100%\" height=\"100%\" fill=\"#fff\"/>\n{body}</svg>\n"
    )
}
