//! Draws coloured meshes: lit and with shadows in 3D, flat and from above in 2D.

use super::image::{Colour, Image};
use super::raster::{Camera, scan};
use crate::geometry::mesh::Mesh;
use crate::linalg::vector::{Point, add, bounds, dot, scale, sub, unit};
use rayon::prelude::*;
use std::ops::Range;

/// From the front, somewhat to the left and above, so that a long part shows its side.
const VIEW: Point = [-0.52, -1.0, 0.46];
const SUN: Point = [0.2, -0.42, 1.0];
/// Rows of samples drawn at a time. A pixel is 2 x 2 samples.
const BAND: usize = 64;

pub struct Part<'a> {
    pub mesh: &'a Mesh,
    pub colour: Colour,
    /// Under 1, what lies behind shows through.
    pub cover: f64,
    pub shadow: bool,
}

/// Parts listed later lie on top, in 2D and among the translucent ones.
pub fn draw(parts: &[Part], dim: usize) -> (Image, [Point; 3]) {
    let points = |all: bool| {
        parts
            .iter()
            .filter(move |part| all || part.shadow)
            .flat_map(|part| part.mesh.vertices.iter().copied())
    };
    let floor = bounds(points(false))[0][2];
    let on_floor = |point: Point| sub(point, scale(SUN, (point[2] - floor) / SUN[2]));
    let framed = points(true).chain(points(false).filter(|_| dim == 3).map(on_floor));
    let camera = Camera::framing(if dim == 3 { VIEW } else { [0.0, 0.0, 1.0] }, framed, [3200, 2200], 160);
    let shadows = (dim == 3 && floor.is_finite())
        .then(|| Shadows::new(parts, Camera::framing(SUN, points(false), [1400, 1400], 8)));
    let projected = |part: &Part| part.mesh.vertices.iter().map(|&point| camera.project(point)).collect();
    let prepared = parts
        .iter()
        .map(|part| (projected(part), part.mesh.vertex_normals()))
        .collect();
    let scene = Scene {
        parts,
        prepared,
        dim,
        camera,
        shadows,
        floor,
    };
    let [width, height] = camera.size;
    let mut image = Image::new(width / 2, height / 2);
    let bands = image.pixels.par_chunks_mut(BAND / 2 * width / 2).enumerate();
    bands.for_each(|(band, pixels)| scene.draw_band(band * BAND..height.min((band + 1) * BAND), pixels));
    (image, camera.axes)
}

struct Scene<'a> {
    parts: &'a [Part<'a>],
    /// Each part's projected vertices and their normals.
    prepared: Vec<(Vec<Point>, Vec<Point>)>,
    dim: usize,
    camera: Camera,
    shadows: Option<Shadows>,
    floor: f64,
}

impl Scene<'_> {
    fn is_opaque(&self, part: &Part) -> bool {
        part.cover >= 1.0 || self.dim == 2
    }

    fn paint(&self, wanted: impl Fn(usize) -> bool, rows: &Range<usize>, layers: &mut [Layer]) {
        for (number, (projected, normals)) in self.prepared.iter().enumerate().filter(|part| wanted(part.0)) {
            paint_part(&self.parts[number], projected, normals, self.dim, rows, layers);
        }
    }

    fn shade(&self, layer: &Layer, column: usize, row: usize) -> Point {
        let place = self
            .camera
            .unproject([column as f64 + 0.5, row as f64 + 0.5, layer.nearness.into()]);
        let normal = unit(layer.normal.map(f64::from));
        let sunlit = self.shadows.as_ref().map_or(1.0, |shadows| shadows.lit(place, normal));
        let light = if self.dim == 2 { 1.0 } else { light(normal, sunlit) };
        layer.colour.map(|channel| f64::from(channel) * light)
    }

    /// The brightness of the floor.
    fn ground(&self, column: usize, row: usize) -> f64 {
        let Some(shadows) = &self.shadows else { return 1.0 };
        let point = self.camera.unproject([column as f64, row as f64, 0.0]);
        let on_floor = sub(point, scale(VIEW, (point[2] - self.floor) / VIEW[2]));
        0.88 + 0.12 * shadows.lit(on_floor, [0.0, 0.0, 1.0])
    }

    fn draw_band(&self, rows: Range<usize>, pixels: &mut [Colour]) {
        let width = self.camera.size[0];
        let mut opaque = vec![Layer::default(); width * rows.len()];
        self.paint(|number| self.is_opaque(&self.parts[number]), &rows, &mut opaque);
        // Of each translucent part, the nearest surface in front of what is opaque tints it.
        let tint = |own: usize| {
            let in_front = |layer: &Layer| Layer {
                nearness: layer.nearness + 2.0,
                ..Layer::default()
            };
            let mut layers: Vec<Layer> = opaque.iter().map(in_front).collect();
            self.paint(|number| number == own, &rows, &mut layers);
            layers
        };
        let translucent: Vec<_> = (0..self.parts.len())
            .filter(|&number| !self.is_opaque(&self.parts[number]))
            .map(tint)
            .collect();
        let all: Vec<&[Layer]> = [&opaque].into_iter().chain(&translucent).map(Vec::as_slice).collect();
        for (row, pixels) in (0..).step_by(2).zip(pixels.chunks_mut(width / 2)) {
            for (column, pixel) in (0..).step_by(2).zip(pixels) {
                let sample = |right: usize, down: usize| {
                    let layers = all.iter().map(|layers| &layers[(row + down) * width + column + right]);
                    let (column, row) = (column + right, rows.start + row + down);
                    let is_hidden = layers.clone().any(|layer| layer.cover >= 1.0);
                    let mut colour = [if is_hidden {
                        0.0
                    } else {
                        255.0 * self.ground(column, row)
                    }; 3];
                    for layer in layers.filter(|layer| layer.cover > 0.0) {
                        colour = add(
                            scale(colour, (1.0 - layer.cover).into()),
                            scale(self.shade(layer, column, row), layer.cover.into()),
                        );
                    }
                    colour
                };
                // Only a pixel on an edge needs all its samples.
                let is_plain = |layers: &&[Layer]| {
                    [1, width, width + 1]
                        .iter()
                        .all(|step| layers[row * width + column].is_like(&layers[row * width + column + step]))
                };
                let colour = if all.iter().all(is_plain) {
                    sample(1, 1)
                } else {
                    scale(
                        add(add(sample(0, 0), sample(1, 0)), add(sample(0, 1), sample(1, 1))),
                        0.25,
                    )
                };
                *pixel = colour.map(|channel| (channel + 0.5) as u8);
            }
        }
    }
}

/// The nearest surface at one sample.
#[derive(Clone, Copy)]
struct Layer {
    nearness: f32,
    normal: [f32; 3],
    colour: Colour,
    cover: f32,
}

impl Default for Layer {
    fn default() -> Self {
        Self {
            nearness: f32::NEG_INFINITY,
            normal: [0.0; 3],
            colour: [0; 3],
            cover: 0.0,
        }
    }
}

impl Layer {
    /// Whether both are empty, or lie on one smooth surface.
    fn is_like(&self, other: &Self) -> bool {
        let turn: f32 = (0..3).map(|a| (self.normal[a] - other.normal[a]).abs()).sum();
        self.cover == other.cover
            && (self.cover == 0.0
                || self.colour == other.colour && turn < 0.1 && (self.nearness - other.nearness).abs() < 4.0)
    }
}

fn paint_part(
    part: &Part,
    projected: &[Point],
    normals: &[Point],
    dim: usize,
    rows: &Range<usize>,
    layers: &mut [Layer],
) {
    let width = layers.len() / rows.len();
    for &triangle in &part.mesh.triangles {
        let mut smooth = None;
        scan(
            triangle.map(|vertex| projected[vertex as usize]),
            width,
            rows,
            |column, row, nearness, weights| {
                let layer = &mut layers[(row - rows.start) * width + column];
                if dim == 2 || nearness as f32 > layer.nearness {
                    let [a, b, c] = *smooth.get_or_insert_with(|| part.mesh.corner_normals(triangle, normals));
                    let normal =
                        add(add(scale(a, weights[0]), scale(b, weights[1])), scale(c, weights[2])).map(|v| v as f32);
                    *layer = Layer {
                        nearness: nearness as f32,
                        normal,
                        colour: part.colour,
                        cover: part.cover as f32,
                    };
                }
            },
        );
    }
}

/// Sky, sun, and a lamp at the viewer; the square root stands for the screen's gamma.
fn light(normal: Point, sunlit: f64) -> f64 {
    (0.2 + 0.1 * normal[2]
        + 0.62 * sunlit * dot(normal, unit(SUN)).max(0.0)
        + 0.34 * dot(normal, unit(VIEW)).max(0.0).powi(2))
    .sqrt()
}

/// How near the sun the nearest surface is, seen from the sun.
struct Shadows {
    camera: Camera,
    nearness: Vec<f32>,
}

impl Shadows {
    fn new(parts: &[Part], camera: Camera) -> Self {
        let [width, height] = camera.size;
        let mut nearness = vec![f32::NEG_INFINITY; width * height];
        for mesh in parts.iter().filter(|part| part.shadow).map(|part| part.mesh) {
            for &triangle in &mesh.triangles {
                scan(
                    mesh.corners(triangle).map(|point| camera.project(point)),
                    width,
                    &(0..height),
                    |column, row, near, _| {
                        nearness[row * width + column] = nearness[row * width + column].max(near as f32);
                    },
                );
            }
        }
        Self { camera, nearness }
    }

    /// The share of the sun that a surface sees, with a soft edge.
    fn lit(&self, point: Point, normal: Point) -> f64 {
        // Lifted off the surface, which would otherwise shade itself.
        let [x, y, near] = self.camera.project(add(point, scale(normal, 5.0 / self.camera.scale)));
        let [width, height] = self.camera.size;
        if !(2.0..width as f64 - 3.0).contains(&x) || !(2.0..height as f64 - 3.0).contains(&y) {
            return 1.0;
        }
        let (first, mut lit) = ((y as usize - 2) * width + x as usize - 2, 0u32);
        for row in 0..5 {
            for &other in &self.nearness[first + row * width..][..5] {
                lit += u32::from(other <= near as f32 + 1.0);
            }
        }
        f64::from(lit) / 25.0
    }
}
