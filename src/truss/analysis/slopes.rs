//! The slopes of a sum of gᵀK⁻¹f by the areas of the bars, and by where their ends are.

use crate::linalg::columns::Columns;
use crate::linalg::vector::{Point, add, dot, scale, sub};
use crate::truss::stiffness::{Solution, Stiffness};
use std::ops::Range;

/// Some columns with their solutions.
pub type Solved<'a> = (&'a dyn Columns, &'a [Solution]);

/// By the areas of a matrix's bars.
pub struct Gradient<'a> {
    pub stiffness: &'a Stiffness,
    pub contraction: Vec<f64>,
    pub of_mass: Vec<f64>,
}

impl<'a> Gradient<'a> {
    pub fn new(stiffness: &'a Stiffness) -> Self {
        let zeros = vec![0.0; stiffness.bars.len()];
        Self {
            stiffness,
            contraction: zeros.clone(),
            of_mass: zeros,
        }
    }

    /// For a block of a group's loads, which without `adjoints` are their own.
    pub fn add(&mut self, (group, block): (usize, Range<usize>), loads: Solved, adjoints: Option<Solved>) {
        for (column, own) in loads.1.iter().enumerate() {
            let adjoint = adjoints.map(|adjoints| &adjoints.1[column].displacement[..]);
            self.stiffness
                .contract(&own.displacement, adjoint, &mut self.contraction);
        }
        let adjoints = adjoints.unwrap_or(loads);
        for (own, partners) in [(loads, adjoints), (adjoints, loads)] {
            let partners = self.stiffness.of_group(group, partners.0, block.clone());
            self.stiffness.add_mass_slopes(&partners, own.1, &mut self.of_mass);
        }
    }

    pub fn slopes(&self) -> impl Iterator<Item = f64> {
        self.of_mass
            .iter()
            .zip(&self.contraction)
            .map(|(of_mass, sum)| of_mass - sum)
    }
}

impl Stiffness {
    /// Adds to each bar a slope by the vector between its ends: that of its stress under `u` times its `weight`, less
    /// that of λᵀku.
    pub fn add_shape_slopes(&self, [u, adjoint]: [&[f64]; 2], weight: impl Fn(usize) -> f64, to: &mut [Point]) {
        for (own, (element, sum)) in self.elements.iter().zip(to).enumerate() {
            let (direction, inverse) = (element.direction, element.length.recip());
            let [(e, by_e), (other, by_other)] = [u, adjoint].map(|field| {
                let (relative, heat) = (
                    self.relative(field, element.ends),
                    field[field.len() - 1] * self.expansion,
                );
                let along = dot(direction, relative);
                (
                    along - heat * element.length,
                    sub(scale(relative, inverse), scale(direction, along * inverse + heat)),
                )
            });
            let (area, of_stress) = (self.areas[own], sub(by_e, scale(direction, e * inverse)));
            let slope = sub(scale(of_stress, weight(own) - area * other), scale(by_other, area * e));
            *sum = add(*sum, scale(slope, element.stiffness));
        }
    }
}
