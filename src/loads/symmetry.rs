//! Splits loads into their even and odd parts across the mirrors of a structure.
//!
//! A symmetric structure answers each such class of load with a displacement of the same class. So classes do no work
//! on each other, and their cross terms cancel in a gradient that is averaged over the mirrors.

/// For each row of the loads its image, and the sign that a force has there.
pub type Reflection = Vec<(u32, f32)>;

#[derive(Clone, Default)]
pub struct Symmetry(pub Vec<Reflection>);

impl Symmetry {
    /// A class has a bit for each mirror across which it is odd.
    pub fn classes(&self) -> usize {
        1 << self.0.len()
    }

    /// The part of some forces or displacements that is of one class.
    pub fn part(&self, class: usize, values: Vec<f64>) -> Vec<f64> {
        (0..).zip(&self.0).fold(values, |values, (mirror, images)| {
            let parity = if class >> mirror & 1 == 1 { -1.0 } else { 1.0 };
            let mean = |(own, &(image, sign)): (&f64, &(u32, f32))| {
                0.5 * (own + parity * f64::from(sign) * values[image as usize])
            };
            values.iter().zip(images).map(mean).collect()
        })
    }
}
