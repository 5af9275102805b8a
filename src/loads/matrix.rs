//! The sparse load matrix, its rank, and the estimators that hand out right-hand sides.

use super::nodal::{Distribution, NodalForces};
use super::rank::Rank;
use crate::error::{Result, require};
use crate::geometry::shape::Shape;
use crate::linalg::sparse::{Entry, Sparse};
use crate::linalg::vector::{Point, add};
use crate::problem::file::Method;
use crate::problem::source::Problem;
use crate::problem::sweep::{self, Position};

/// All load cases of a problem.
#[derive(Clone)]
pub struct Loads {
    pub dim: usize,
    /// One unweighted column for each case, over the loaded unknowns.
    pub cases: Sparse,
    /// The free unknown `node * dim + axis` of each row.
    pub dofs: Vec<usize>,
    /// If set, the cases have one more row: the factor on a permanent load, which is these forces and any self-weight.
    pub permanent: Option<Vec<f64>>,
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
    /// `distribute` shares out a region, or says why it cannot. `fixed` has a bit for each held axis of each node.
    /// `self_weight_dofs` are the unknowns that the structure's own weight acts on.
    pub fn new(
        problem: &Problem,
        dim: usize,
        fixed: &[u8],
        self_weight_dofs: Option<Vec<usize>>,
        distribute: impl Fn(&Shape) -> Result<Distribution, String>,
        warnings: &mut Vec<String>,
    ) -> Result<Self> {
        let mut nodal = NodalForces {
            dim,
            fixed,
            distribute,
            caveats: Vec::new(),
            warnings,
        };
        let permanent = sweep::applied(problem, &problem.file.permanent_forces, dim, "permanent_forces")?;
        let mut permanent_load = Sparse::default();
        let standing_sum = permanent.iter().map(|force| force.force).fold([0.0; 3], add);
        nodal.cases(&Position::permanent(&permanent), |_, forces, _| {
            permanent_load.push(forces);
            Ok(())
        })?;
        // A truss has few unknowns, and takes its permanent forces into each case.
        let own_row = self_weight_dofs.is_some() || !permanent.is_empty() && problem.file.method == Method::Density;
        let common = if own_row {
            vec![(usize::MAX, 1.0)]
        } else {
            permanent_load.column(0).to_vec()
        };

        let mut cases = Sparse::default();
        let mut weights = Vec::new();
        let mut names = Vec::new();
        let mut resultants = Vec::new();
        let room = MOST_ENTRIES.min(crate::parallel::memory::available() as usize / 64);
        let case_warnings = sweep::for_each_position(problem, dim, |position| {
            nodal.cases(position, |turn, forces, resultant| {
                cases.push([forces, common.clone()].concat());
                require!(
                    cases.stored() <= room,
                    "load_cases",
                    "they put over {room} forces on nodes, more than memory holds; use fewer cases or smaller regions"
                );
                weights.push(position.weight);
                names.push(position.case_name(turn));
                resultants.push(add(resultant, standing_sum));
                Ok(())
            })
        })?;
        warnings.extend(case_warnings);
        let real = cases
            .columns()
            .chain(permanent_load.columns())
            .flatten()
            .filter(|entry| entry.0 != usize::MAX);
        let largest = real.fold(
            f64::from(self_weight_dofs.as_ref().is_some_and(|dofs| !dofs.is_empty())),
            |top, entry| entry.1.abs().max(top),
        );
        require!(
            largest > 0.0,
            "load_cases",
            "there is no load to carry: every force is zero or acts only on supports; move a load off the supports"
        );
        require!(
            largest > 1e-40,
            "load_cases",
            "the forces are too small to compute with; choose other units"
        );
        let idle: Vec<_> = cases
            .columns()
            .zip(&names)
            .filter(|case| case.0.is_empty())
            .map(|case| case.1)
            .collect();
        if let [first, rest @ ..] = &idle[..] {
            let others = if rest.is_empty() {
                String::new()
            } else {
                format!(" (and {} more)", rest.len())
            };
            warnings.push(format!(
                "load case \"{first}\"{others} is zero or acts only on supports, so its compliance is 0"
            ));
        }
        let total: f64 = weights.iter().sum();
        weights.iter_mut().for_each(|weight| *weight /= total);

        let mut dofs = cases.compact(
            permanent_load
                .column(0)
                .iter()
                .map(|entry| entry.0)
                .chain(self_weight_dofs.into_iter().flatten()),
        );
        dofs.retain(|&dof| dof != usize::MAX);
        let mut permanent = vec![0.0; dofs.len()];
        permanent_load
            .column(0)
            .iter()
            .for_each(|&(dof, force)| permanent[dofs.partition_point(|&other| other < dof)] = force);
        Ok(Self {
            dim,
            rank: Rank::of(&cases),
            cases,
            dofs,
            permanent: own_row.then_some(permanent),
            weights,
            names,
            resultants,
        })
    }

    pub fn count(&self) -> usize {
        self.weights.len()
    }

    /// The nodal forces by their unknowns: the permanent ones, then each case's own. Self-weight is left out.
    pub fn forces(&self) -> impl Iterator<Item = Vec<Entry>> {
        let permanent = self.permanent.iter().map(|forces| {
            self.dofs
                .iter()
                .copied()
                .zip(forces.iter().copied())
                .filter(|entry| entry.1 != 0.0)
                .collect()
        });
        permanent.chain(self.cases.columns().map(|case| {
            case.iter()
                .filter_map(|&(row, force)| Some((*self.dofs.get(row)?, force)))
                .collect()
        }))
    }

    /// F times a vector, where F holds each case times the root of its weight.
    pub fn mix(&self, weights: &[f64], factors: &[f64]) -> Vec<f64> {
        self.cases.combine(
            factors
                .iter()
                .zip(weights)
                .map(|(factor, weight)| factor * weight.sqrt()),
        )
    }

    /// The weighted mean of a value for each case.
    pub fn mean(&self, values: &[f64]) -> f64 {
        crate::parallel::simd::dot(&self.weights, values)
    }

    pub fn bytes(&self) -> u64 {
        (32 * self.cases.stored() + 120 * self.count()) as u64
    }
}
