//! A limit on one mode of the whole truss, by its Rayleigh quotient.
//!
//! The mode is kept as the forces that hold it, and its shape is solved for anew. The quotient of any shape is a true
//! bound, and this one follows the design smoothly, even where two modes swap their order.

use super::response::{Response, Slopes};
use crate::linalg::sparse::Entry;
use crate::linalg::vector::{self, Point, add, scale, sub};
use crate::parallel::simd::{axpy, dot};
use crate::truss::stiffness::Stiffness;
use faer::Mat;

#[derive(Clone)]
pub struct HeldMode {
    pub group: usize,
    /// By the nodes of the truss.
    forces: Vec<(usize, Point)>,
    /// The load that buckles it, on the basis. None for a mode of vibration.
    pub load: Option<Vec<Entry>>,
}

/// A shape φ under the forces p, with Bφ for the form B of the mode's mass or of its softening.
pub struct Quotient {
    forces: Vec<f64>,
    shape: Vec<f64>,
    form: Vec<f64>,
    /// φᵀBφ / φᵀKφ
    pub value: f64,
}

fn solve(stiffness: &Stiffness, group: usize, forces: &[f64]) -> Vec<f64> {
    let mut column = Mat::from_fn(forces.len(), 1, |row, _| forces[row]);
    stiffness.factors[group].solve(&mut column, |_, _| 0.0);
    column.col_as_slice(0).to_vec()
}

impl Quotient {
    /// The share of the volume that holds the mode: that which, stiffened alike, would change it as fast.
    pub fn share(&self, stiffness: &Stiffness) -> f64 {
        let energies = stiffness.energies(&[&self.shape[..], &[0.0]].concat());
        let densities = energies
            .iter()
            .zip(&stiffness.areas)
            .zip(&stiffness.elements)
            .map(|((energy, area), own)| energy * energy / (area * own.length));
        (energies.iter().sum::<f64>().powi(2) / (densities.sum::<f64>() * stiffness.volume())).min(1.0)
    }

    /// The square of the cosine between two shapes, by their energy.
    pub fn likeness(&self, other: &Self) -> f64 {
        dot(&self.forces, &other.shape).powi(2) / (dot(&self.forces, &self.shape) * dot(&other.forces, &other.shape))
    }
}

impl HeldMode {
    pub fn new(response: &Response, group: usize, load: Option<Vec<Entry>>, shape: &[f64]) -> Self {
        let (stiffness, mode) = (
            response.stiffness,
            Self {
                group,
                forces: Vec::new(),
                load,
            },
        );
        let forces = mode.form(response, &mut shape.to_vec());
        Self {
            forces: (0..)
                .zip(&stiffness.nodes)
                .map(|(own, &node)| (node, stiffness.at(&forces, own)))
                .collect(),
            ..mode
        }
    }

    fn stresses(response: &Response, load: &[Entry]) -> Vec<f64> {
        (0..response.stiffness.bars.len())
            .map(|bar| response.stress(bar, load))
            .collect()
    }

    /// It centres the shape of a free truss.
    fn form(&self, response: &Response, shape: &mut [f64]) -> Vec<f64> {
        let stiffness = response.stiffness;
        if let Some(load) = &self.load {
            let geometric = stiffness.geometric(&Self::stresses(response, load));
            return stiffness.span_forces(&stiffness.spans(), |own| [0.0, -geometric[own]], shape);
        }
        let masses = stiffness.vibrating_masses();
        stiffness.centre(self.group, &masses, shape);
        (0..shape.len())
            .map(|dof| masses[dof / stiffness.dim] * shape[dof])
            .collect()
    }

    pub fn quotient(&self, response: &Response) -> Quotient {
        let (stiffness, dim) = (response.stiffness, response.stiffness.dim);
        let mut forces = vec![0.0; stiffness.nodes.len() * dim];
        // A joint that has since gone takes none.
        for end in stiffness.members().iter().flat_map(|member| member.ends()) {
            if let Ok(own) = self.forces.binary_search_by_key(&stiffness.nodes[end], |own| own.0) {
                forces[end * dim..][..dim].copy_from_slice(&self.forces[own].1[..dim]);
            }
        }
        let mut shape = solve(stiffness, self.group, &forces);
        let (energy, form) = (
            dot(&forces, &shape).max(f64::MIN_POSITIVE),
            self.form(response, &mut shape),
        );
        Quotient {
            value: dot(&form, &shape) / energy,
            forces,
            shape,
            form,
        }
    }

    /// Adds those of the quotient, times a `weight`.
    pub fn add_slopes(&self, response: &Response, quotient: &Quotient, weight: f64, to: &mut Slopes) {
        let (
            stiffness,
            Quotient {
                forces,
                shape,
                form,
                value,
            },
        ) = (response.stiffness, quotient);
        let weight = weight / dot(forces, shape).max(f64::MIN_POSITIVE);
        let load: Vec<f64> = form
            .iter()
            .zip(forces)
            .map(|(form, force)| weight * (2.0 * form - value * force))
            .collect();
        let pair = [shape.clone(), solve(stiffness, self.group, &load)].map(|own| [own, vec![0.0]].concat());
        let mut contraction = vec![0.0; to.areas.len()];
        stiffness.contract(&pair[0], Some(&pair[1]), &mut contraction);
        axpy(&mut to.areas, -1.0, &contraction);
        stiffness.add_shape_slopes([&pair[0], &pair[1]], |_| 0.0, &mut to.spans);
        let Some(load) = &self.load else {
            let swing = |(end, share): Entry| share * vector::dot(stiffness.at(shape, end), stiffness.at(shape, end));
            return stiffness.lump(|bar, ends| {
                to.add_volume(
                    stiffness,
                    bar,
                    weight * stiffness.density * (swing(ends[0]) + swing(ends[1])),
                )
            });
        };
        for (member, span) in stiffness.members().iter().zip(stiffness.spans()) {
            let relative = stiffness.relative(shape, span.ends);
            let along = vector::dot(span.direction, relative);
            let across = sub(relative, scale(span.direction, along));
            for &bar in &member.bars {
                let (stress, area, element) = (
                    response.stress(bar, load),
                    stiffness.areas[bar],
                    &stiffness.elements[bar],
                );
                let by_force = -weight * vector::dot(across, across) * element.length / span.length.powi(2);
                to.add_stress(bar, load, by_force * area);
                to.areas[bar] += by_force * stress;
                // Nodes move only where each member is one bar.
                if let Some(own) = to.spans.get_mut(bar) {
                    let turning = scale(
                        across,
                        2.0 * weight * along * vector::dot(span.direction, element.direction) / span.length,
                    );
                    *own = add(
                        *own,
                        scale(
                            sub(turning, scale(element.direction, by_force)),
                            stress * area / span.length,
                        ),
                    );
                }
            }
        }
    }
}
