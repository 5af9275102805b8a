//! Orthographic projection and scan conversion of triangles.

use crate::linalg::vector::{Point, bounds, cross, dot, sub, unit};
use std::ops::Range;

/// Maps a point to pixel column, pixel row and nearness, all on one scale.
#[derive(Clone, Copy)]
pub struct Camera {
    /// To the right, downward, and toward the viewer.
    pub axes: [Point; 3],
    corner: Point,
    pub scale: f64,
    pub size: [usize; 2],
}

impl Camera {
    /// Looks from the direction `from`, and frames `points` in at most `largest` pixels with a `margin` around them.
    pub fn framing(from: Point, points: impl Iterator<Item = Point>, largest: [usize; 2], margin: usize) -> Self {
        let toward = unit(from);
        let right = if toward[2] > 0.999 {
            [1.0, 0.0, 0.0]
        } else {
            unit(cross([0.0, 0.0, 1.0], toward))
        };
        let axes = [right, cross(right, toward), toward];
        let [low, high] = bounds(points.map(|point| axes.map(|axis| dot(axis, point))));
        let (low, extent) = if low[0] <= high[0] {
            (low, sub(high, low))
        } else {
            ([0.0; 3], [1.0; 3])
        };
        let scale = (0..2)
            .map(|a| (largest[a] - 2 * margin) as f64 / extent[a].max(1e-100))
            .fold(f64::INFINITY, f64::min);
        let size = [0, 1].map(|a| ((extent[a] * scale).round() as usize + 2 * margin).next_multiple_of(2));
        Self {
            axes,
            corner: low.map(|v| v - margin as f64 / scale),
            scale,
            size,
        }
    }

    pub fn project(&self, point: Point) -> Point {
        std::array::from_fn(|a| (dot(self.axes[a], point) - self.corner[a]) * self.scale)
    }

    pub fn unproject(&self, pixel: Point) -> Point {
        std::array::from_fn(|c| {
            (0..3)
                .map(|a| self.axes[a][c] * (pixel[a] / self.scale + self.corner[a]))
                .sum()
        })
    }
}

/// Calls `pixel(column, row, nearness, corner weights)` for each pixel centre that a projected triangle covers.
#[inline]
pub fn scan(
    corners: [Point; 3],
    width: usize,
    rows: &Range<usize>,
    mut pixel: impl FnMut(usize, usize, f64, [f64; 3]),
) {
    let [a, b, c] = corners;
    let top = a[1].min(b[1]).min(c[1]);
    let bottom = a[1].max(b[1]).max(c[1]);
    let area = (b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0]);
    if bottom < rows.start as f64 || top > rows.end as f64 || area.abs() < 1e-12 {
        return;
    }
    for row in ((top - 0.5).ceil() as usize).max(rows.start)..((bottom + 0.5) as usize).min(rows.end) {
        // Each corner's weight is linear along the row, and must not be negative.
        let lines = [(b, c), (c, a), (a, b)].map(|(p, q)| {
            [
                ((q[0] - p[0]) * (row as f64 + 0.5 - p[1]) + (q[1] - p[1]) * p[0]) / area,
                (p[1] - q[1]) / area,
            ]
        });
        let (mut left, mut right) = (0.0f64, width as f64);
        for [constant, slope] in lines {
            if slope > 0.0 {
                left = left.max(-constant / slope - 1e-6);
            } else if slope < 0.0 {
                right = right.min(-constant / slope + 1e-6);
            }
        }
        for column in (left - 0.5).ceil() as usize..(right + 0.5) as usize {
            let weights = lines.map(|[constant, slope]| constant + slope * (column as f64 + 0.5));
            pixel(column, row, dot(weights, [a[2], b[2], c[2]]), weights);
        }
    }
}
