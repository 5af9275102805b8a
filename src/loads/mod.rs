//! The sparse load matrix, its rank, and the estimators that hand out right-hand sides.

pub mod deflation;
pub mod estimator;
pub mod exact;
pub mod interval;
pub mod rank;
#[cfg(test)]
mod tests;

use crate::error::{Error, Result, require};
use crate::grid::Point;
use crate::problem::Problem;
use crate::problem::region::Shape;
use crate::problem::sweep::{self, Applied};
use crate::sparse::{Entry, Sparse};
use crate::vector::add;
use rank::Rank;

/// How a region's force is shared among nodes.
pub struct Spread {
    /// Nodes with shares that sum to 1.
    pub shares: Vec<Entry>,
    /// What part of the region could take no load, if any.
    pub caveat: Option<&'static str>,
}

/// All load cases of a problem.
#[derive(Clone)]
pub struct Loads {
    pub dim: usize,
    /// One unweighted column for each case, over the loaded unknowns.
    pub cases: Sparse,
    /// The free unknown `node * dim + axis` of each row.
    pub dofs: Vec<usize>,
    /// They sum to 1.
    pub weights: Vec<f64>,
    pub names: Vec<String>,
    /// The sum of each case's forces.
    pub resultants: Vec<Point>,
    pub rank: Rank,
}

/// Stored forces over all cases: 16 GB.
const MOST_ENTRIES: usize = 1 << 30;

impl Loads {
    /// `spread` shares out a region, or says why it cannot. `fixed` has a bit for each held axis of each node.
    pub fn new(
        problem: &Problem,
        dim: usize,
        fixed: &[u8],
        spread: impl Fn(&Shape) -> Result<Spread, String>,
        warnings: &mut Vec<String>,
    ) -> Result<Self> {
        let mut cases = Sparse::new(fixed.len() * dim);
        let (mut weights, mut names, mut resultants) = (Vec::new(), Vec::new(), Vec::new());
        let (mut caveats, room) = (Vec::new(), MOST_ENTRIES.min(crate::memory::available() as usize / 64));
        sweep::for_each_position(problem, dim, |position| {
            let mut share_out = |force: &Applied| {
                let Spread { shares, caveat } = spread(&force.shape.moved(position.offset))
                    .map_err(|cause| Error::input(position.place(force, dim), cause))?;
                if let Some(caveat) =
                    caveat.filter(|&caveat| !caveats.contains(&(force.place.clone(), caveat)) && caveats.len() < 20)
                {
                    caveats.push((force.place.clone(), caveat));
                    warnings.push(format!(
                        "{}: the load lies {caveat}; its whole force acts on the rest",
                        position.place(force, dim)
                    ));
                }
                Ok(shares)
            };
            let shares: Vec<_> = position.forces.iter().map(&mut share_out).collect::<Result<_>>()?;
            for turn in 0..position.turns {
                let forces: Vec<Point> =
                    position.forces.iter().map(|force| position.turned(force.force, turn)).collect();
                let nodal = shares.iter().zip(&forces).flat_map(|(shares, force)| {
                    shares.iter().flat_map(move |&(node, share)| {
                        (0..dim)
                            .filter(move |axis| fixed[node] >> axis & 1 == 0)
                            .map(move |axis| (node * dim + axis, share * force[axis]))
                    })
                });
                cases.push(nodal.collect());
                require!(
                    cases.stored() <= room,
                    "load_cases",
                    "they put over {room} forces on nodes, more than memory holds; use fewer cases or smaller regions"
                );
                weights.push(position.weight);
                names.push(position.case_name(turn));
                resultants.push(forces.into_iter().fold([0.0; 3], add));
            }
            Ok(())
        })?;
        let largest = cases.columns().flatten().fold(0.0, |top, entry| entry.1.abs().max(top));
        require!(
            largest > 0.0,
            "load_cases",
            "there is no load to carry: every force is zero or acts only on supports; move a load off the supports"
        );
        require!(largest > 1e-40, "load_cases", "the forces are too small to compute with; choose other units");
        let idle: Vec<_> = cases.columns().zip(&names).filter(|case| case.0.is_empty()).map(|case| case.1).collect();
        if let [first, rest @ ..] = &idle[..] {
            let others = if rest.is_empty() { String::new() } else { format!(" (and {} more)", rest.len()) };
            warnings.push(format!(
                "load case \"{first}\"{others} is zero or acts only on supports, so its compliance is 0"
            ));
        }
        let total: f64 = weights.iter().sum();
        weights.iter_mut().for_each(|weight| *weight /= total);
        let dofs = cases.compact();
        Ok(Self { dim, rank: Rank::of(&cases), cases, dofs, weights, names, resultants })
    }

    pub fn count(&self) -> usize {
        self.weights.len()
    }

    /// The nodes that some case puts a force on.
    pub fn forced_nodes(&self) -> impl Iterator<Item = usize> {
        self.dofs.iter().map(|dof| dof / self.dim)
    }

    /// F times a vector, where F holds each case times the root of its weight.
    pub fn mix(&self, weights: &[f64], factors: &[f64]) -> Vec<f64> {
        self.cases.combine(factors.iter().zip(weights).map(|(factor, weight)| factor * weight.sqrt()))
    }

    /// The weighted mean of a value for each case.
    pub fn mean(&self, values: &[f64]) -> f64 {
        crate::simd::dot(&self.weights, values)
    }

    pub fn bytes(&self) -> u64 {
        (32 * self.cases.stored() + 120 * self.count()) as u64
    }
}
