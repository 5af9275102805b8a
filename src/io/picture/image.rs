//! An image in memory, and the strokes that label it.

use crate::linalg::vector::Point;
use noto_sans_mono_bitmap::{FontWeight, RasterHeight, get_raster, get_raster_width};
use std::io::{self, Write};

pub type Colour = [u8; 3];

pub struct Image {
    pub width: usize,
    pub height: usize,
    pub pixels: Vec<Colour>,
}

impl Image {
    pub fn new(width: usize, height: usize) -> Self {
        Self {
            width,
            height,
            pixels: vec![[255; 3]; width * height],
        }
    }

    pub fn write_png(&self, to: &mut dyn Write) -> io::Result<()> {
        let mut encoder = png::Encoder::new(to, self.width as u32, self.height as u32);
        encoder.set_color(png::ColorType::Rgb);
        encoder.set_compression(png::Compression::Fast);
        let mut writer = encoder.write_header()?;
        writer.write_image_data(self.pixels.as_flattened())?;
        Ok(writer.finish()?)
    }

    /// A thin smooth line between two pixel positions.
    fn stroke(&mut self, from: [f64; 2], to: [f64; 2], colour: Colour) {
        let range =
            |a: usize, end: usize| (from[a].min(to[a]) - 2.0) as usize..((from[a].max(to[a]) + 3.0) as usize).min(end);
        let along = [to[0] - from[0], to[1] - from[1]];
        for [x, y, _] in crate::geometry::grid::boxed([range(0, self.width), range(1, self.height), 0..1]) {
            let offset = [x as f64 - from[0], y as f64 - from[1]];
            let share = ((offset[0] * along[0] + offset[1] * along[1])
                / (along[0].powi(2) + along[1].powi(2)).max(1e-9))
            .clamp(0.0, 1.0);
            let cover = (1.4 - (offset[0] - share * along[0]).hypot(offset[1] - share * along[1])).clamp(0.0, 1.0);
            let pixel = &mut self.pixels[y * self.width + x];
            *pixel = blend(*pixel, colour, cover);
        }
    }

    /// Adds a strip at the bottom with a swatch and a name for each colour. A narrow image is widened to hold it.
    pub fn with_legend(self, entries: &[(&str, Colour)]) -> Self {
        const SWATCH: usize = 18;
        let advance = get_raster_width(FontWeight::Regular, RasterHeight::Size20);
        let width_of = |name: &str| SWATCH + (name.len() + 4) * advance;
        let needed: usize = entries.iter().map(|entry| width_of(entry.0)).sum();
        let mut image = Self::new(self.width.max(needed + 2 * SWATCH), self.height + 44);
        for (to, from) in image.pixels.chunks_mut(image.width).zip(self.pixels.chunks(self.width)) {
            let margin = (to.len() - from.len()) / 2;
            to[margin..][..from.len()].copy_from_slice(from);
        }
        let (mut left, top) = ((image.width - needed) / 2 + advance, self.height + 8);
        for &(name, colour) in entries {
            (top..top + SWATCH).for_each(|row| image.pixels[row * image.width + left..][..SWATCH].fill(colour));
            for (number, letter) in name.chars().enumerate() {
                image.letter(letter, left + SWATCH + (number + 1) * advance, top);
            }
            left += width_of(name);
        }
        image
    }

    fn letter(&mut self, letter: char, left: usize, top: usize) {
        let Some(raster) = get_raster(letter, FontWeight::Regular, RasterHeight::Size20) else {
            return;
        };
        for (row, covers) in (top..).zip(raster.rows()) {
            for (pixel, &cover) in self.pixels[row * self.width + left..].iter_mut().zip(covers) {
                *pixel = blend(*pixel, [38, 49, 61], f64::from(cover) / 255.0);
            }
        }
    }

    /// Draws lettered axes in the lower left corner. `screen` holds the directions to the right and downward.
    pub fn with_axes(mut self, screen: [Point; 3], dim: usize) -> Self {
        const LETTERS: [&[[f64; 4]]; 3] = [
            &[[-4.0, -5.0, 4.0, 5.0], [-4.0, 5.0, 4.0, -5.0]],
            &[[-4.0, -5.0, 0.0, 3.0], [4.0, -5.0, -2.0, 8.0]],
            &[[-4.0, -5.0, 4.0, -5.0], [4.0, -5.0, -4.0, 5.0], [-4.0, 5.0, 4.0, 5.0]],
        ];
        const COLOURS: [Colour; 3] = [[190, 60, 50], [50, 135, 70], [50, 90, 190]];
        let origin = [if dim == 3 { 42.0 } else { 20.0 }, self.height as f64 - 20.0];
        for axis in 0..dim {
            let direction = [screen[0][axis], screen[1][axis]];
            let at = |length: f64| [origin[0] + length * direction[0], origin[1] + length * direction[1]];
            self.stroke(origin, at(36.0), COLOURS[axis]);
            let [x, y] = at(36.0 + 11.0 / direction[0].hypot(direction[1]));
            LETTERS[axis]
                .iter()
                .for_each(|line| self.stroke([x + line[0], y + line[1]], [x + line[2], y + line[3]], COLOURS[axis]));
        }
        self
    }
}

pub fn blend(from: Colour, to: Colour, share: f64) -> Colour {
    std::array::from_fn(|c| (f64::from(from[c]) + share * (f64::from(to[c]) - f64::from(from[c]))).round() as u8)
}
