//! Draws coloured meshes: lit and with shadows in 3D, flat and from above in 2D.

use super::raster::{Camera, scan};
use super::{Colour, Image};
use crate::grid::Point;
use crate::mesh::Mesh;
use crate::vector::{add, bounds, dot, scale, sub, unit};
use rayon::prelude::*;

/// From the front, somewhat to the left and above, so that a long part shows its side.
const VIEW: Point = [-0.52, -1.0, 0.46];
const SUN: Point = [0.25, -0.55, 1.0];
/// Rows of samples drawn at a time. A pixel is 2 x 2 samples.
const BAND: usize = 64;

pub struct Part<'a> {
    pub mesh: &'a Mesh,
    pub colour: Colour,
    /// Markers and outlines throw no shadow.
    pub shadow: bool,
}

/// Parts listed later lie on top in 2D.
pub fn draw(parts: &[Part], dim: usize) -> (Image, [Point; 3]) {
    let points = |all: bool| {
        parts.iter().filter(move |part| all || part.shadow).flat_map(|part| part.mesh.vertices.iter().copied())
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
            (part.mesh.vertices.iter().map(|&point| camera.project(point)).collect(), part.mesh.vertex_normals())
        })
        .collect();
    let [width, height] = camera.size;
    let mut image = Image::new(width / 2, height / 2);
    image.pixels.par_chunks_mut(BAND / 2 * width / 2).enumerate().for_each(|(band, pixels)| {
        let rows = band * BAND..height.min((band + 1) * BAND);
        // Each sample's nearness, part and normal.
        let mut samples = vec![(f32::NEG_INFINITY, usize::MAX, [0f32; 3]); width * rows.len()];
        for (number, (part, (projected, normals))) in parts.iter().zip(&prepared).enumerate() {
            for &triangle in &part.mesh.triangles {
                let mut smooth = None;
                scan(
                    triangle.map(|vertex| projected[vertex as usize]),
                    width,
                    &rows,
                    |column, row, nearness, weights| {
                        let sample = &mut samples[(row - rows.start) * width + column];
                        if dim == 2 {
                            sample.1 = number;
                        } else if nearness as f32 > sample.0 {
                            // A corner on a sharp edge takes the face's own normal.
                            let [a, b, c] = *smooth.get_or_insert_with(|| {
                                let face = unit(part.mesh.normal(triangle));
                                triangle.map(|vertex| {
                                    Some(normals[vertex as usize])
                                        .filter(|&normal| dot(normal, face) > 0.75)
                                        .unwrap_or(face)
                                })
                            });
                            let normal = add(add(scale(a, weights[0]), scale(b, weights[1])), scale(c, weights[2]));
                            *sample = (nearness as f32, number, normal.map(|v| v as f32));
                        }
                    },
                );
            }
        }
        for (at, pixel) in pixels.iter_mut().enumerate() {
            let (column, row) = (at % (width / 2) * 2, at / (width / 2) * 2);
            let place = |nearness: f32| {
                camera.unproject([column as f64 + 1.0, (rows.start + row) as f64 + 1.0, nearness.into()])
            };
            let ground = shadows.as_ref().map_or(1.0, |shadows| {
                let point = place(0.0);
                0.84 + 0.16 * shadows.lit(sub(point, scale(VIEW, (point[2] - floor) / VIEW[2])), [0.0, 0.0, 1.0])
            });
            let colours = [0, 1, width, width + 1].map(|offset| {
                let (nearness, part, normal) = samples[row * width + column + offset];
                let Some(part) = parts.get(part) else { return [255.0 * ground; 3] };
                let normal = unit(normal.map(f64::from));
                let light = if dim == 2 {
                    1.0
                } else {
                    light(normal, shadows.as_ref().map_or(1.0, |shadows| shadows.lit(place(nearness), normal)))
                };
                part.colour.map(|channel| f64::from(channel) * light)
            });
            *pixel = scale(colours.into_iter().fold([0.0; 3], add), 0.25).map(|channel| channel.round() as u8);
        }
    });
    (image, camera.axes)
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
