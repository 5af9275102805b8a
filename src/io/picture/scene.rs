//! Draws coloured meshes: lit and with shadows in 3D, flat and from above in 2D.

use super::image::{Colour, Image};
use super::raster::{Camera, scan};
use crate::geometry::mesh::Mesh;
use crate::linalg::vector::{Point, add, bounds, dot, scale, sub, unit};
use rayon::prelude::*;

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

/// TrussSystem listed later lie on top in 2D.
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
    let prepared: Vec<(Vec<Point>, Vec<Point>)> = parts
        .iter()
        .map(|part| {
            (
                part.mesh.vertices.iter().map(|&point| camera.project(point)).collect(),
                part.mesh.vertex_normals(),
            )
        })
        .collect();
    let [width, height] = camera.size;
    let mut image = Image::new(width / 2, height / 2);
    image
        .pixels
        .par_chunks_mut(BAND / 2 * width / 2)
        .enumerate()
        .for_each(|(band, pixels)| {
            let rows = band * BAND..height.min((band + 1) * BAND);
            let mut layers = vec![Layer::default(); width * rows.len()];
            let solid = |part: &&Part| part.cover >= 1.0 || dim == 2;
            let paint = |wanted: &dyn Fn(&&Part) -> bool, layers: &mut [Layer]| {
                for (part, (projected, normals)) in parts.iter().zip(&prepared).filter(|pair| wanted(&pair.0)) {
                    paint_part(part, projected, normals, dim, &rows, layers);
                }
            };
            paint(&solid, &mut layers);
            let shade = |layer: &Layer, column: usize, row: usize| {
                let place = camera.unproject([
                    column as f64 + 0.5,
                    (rows.start + row) as f64 + 0.5,
                    layer.nearness.into(),
                ]);
                let normal = unit(layer.normal.map(f64::from));
                let light = if dim == 2 {
                    1.0
                } else {
                    light(
                        normal,
                        shadows.as_ref().map_or(1.0, |shadows| shadows.lit(place, normal)),
                    )
                };
                layer.colour.map(|channel| f64::from(channel) * light)
            };
            let ground = |column: usize, row: usize| {
                let point = camera.unproject([column as f64, (rows.start + row) as f64, 0.0]);
                shadows.as_ref().map_or(1.0, |shadows| {
                    0.88 + 0.12 * shadows.lit(sub(point, scale(VIEW, (point[2] - floor) / VIEW[2])), [0.0, 0.0, 1.0])
                })
            };
            // The nearest translucent surface in front of what is solid tints it.
            let mut translucent = Vec::new();
            if !parts.iter().all(|part| solid(&part)) {
                translucent = layers
                    .iter()
                    .map(|layer| Layer {
                        nearness: layer.nearness + 2.0,
                        ..Layer::default()
                    })
                    .collect();
                paint(&|part| !solid(part), &mut translucent);
            }
            for (at, pixel) in pixels.iter_mut().enumerate() {
                let column = at % (width / 2) * 2;
                let row = at / (width / 2) * 2;
                let background = [255.0 * ground(column + 1, row + 1); 3];
                let colours = [
                    (column, row),
                    (column + 1, row),
                    (column, row + 1),
                    (column + 1, row + 1),
                ]
                .map(|(column, row)| {
                    let stack = [layers.get(row * width + column), translucent.get(row * width + column)]
                        .into_iter()
                        .flatten()
                        .filter(|layer| layer.cover > 0.0);
                    stack.fold(background, |behind, layer| {
                        add(
                            scale(behind, (1.0 - layer.cover).into()),
                            scale(shade(layer, column, row), layer.cover.into()),
                        )
                    })
                });
                *pixel = scale(colours.into_iter().fold([0.0; 3], add), 0.25).map(|channel| channel.round() as u8);
            }
        });
    (image, camera.axes)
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

fn paint_part(
    part: &Part,
    projected: &[Point],
    normals: &[Point],
    dim: usize,
    rows: &std::ops::Range<usize>,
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
        let rows = (y as usize - 2..y as usize + 3).map(|row| &self.nearness[row * width + x as usize - 2..][..5]);
        rows.flatten().filter(|&&other| other <= near as f32 + 1.0).count() as f64 / 25.0
    }
}
