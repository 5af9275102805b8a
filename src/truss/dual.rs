//! Lower bounds from the dual of the layout problem, which a conic solver maximises.
//!
//! Take any displacements, one field for each of some loads, and scale them until the strains of no candidate bar exceed
//! 1 in some norm over the loads. The work of the loads is then a bound: with the Euclidean norm on the root of the
//! compliance times volume and modulus, and with the sum of sizes on the volume times the stress limit. So a bound is
//! sound however roughly the solver has worked. It starts with few bars, and those that exceed are added (Gilbert and
//! Tyas, 2003).

use super::model::TrussModel;
use crate::linalg::vector::{norm, sub};
use crate::parallel::simd::{dot, largest};
use clarabel::algebra::CscMatrix;
use clarabel::solver::{DefaultSettings, DefaultSettingsBuilder, DefaultSolver, IPSolver, SupportedConeT};

/// Unknowns and strains, over all loads, that the solver takes within seconds.
const MOST_UNKNOWNS: usize = 900;
const MOST_STRAINS: usize = 40_000;
/// A round factorises a matrix of those unknowns that is nearly dense, so large ones get fewer rounds.
const MOST_ROUNDS: usize = 12;
const MOST_OPERATIONS: usize = 3_000_000_000;
/// The gap at which a better bound is not worth another round.
const CLOSE: f64 = 1e-4;

#[derive(Clone, Copy, PartialEq)]
pub enum Norm {
    Euclidean,
    Sum,
}

/// Lengths are over the longest bar's, and forces over the largest.
struct Dual {
    norm: Norm,
    /// For each bar, the free unknowns of its strain with their factors.
    strains: Vec<Vec<(usize, f64)>>,
    unknowns: usize,
    /// One load after the other.
    forces: Vec<f64>,
}

/// The most loads that [`solve`] takes.
pub fn most_loads(model: &TrussModel) -> usize {
    let free = |fixed: &[u8]| {
        fixed
            .iter()
            .map(|held| model.ground.dim - held.count_ones() as usize)
            .sum::<usize>()
    };
    model
        .plain_supports()
        .map_or(0, |fixed| MOST_UNKNOWNS / free(fixed).max(1))
}

pub struct Solution {
    pub work: f64,
    /// For each bar: the norm of its strains, and its area in the primal problem, up to a factor.
    pub strains: Vec<f64>,
    pub areas: Vec<f64>,
}

/// The largest work of the loads that is found. The search starts from the bars that have `areas`. None if the problem is too large.
pub fn solve(model: &TrussModel, loads: &[Vec<f64>], areas: &[f64], norm: Norm) -> Option<Solution> {
    if !(1..=most_loads(model)).contains(&loads.len()) {
        return None;
    }
    let size = loads.iter().map(|load| largest(load)).fold(f64::MIN_POSITIVE, f64::max);
    let dual = Dual::new(model, loads, size, norm);
    // The short bars brace every node, which keeps the displacements bounded.
    let mut order: Vec<usize> = (0..areas.len()).collect();
    order.sort_by(|&a, &b| model.lengths[a].total_cmp(&model.lengths[b]));
    let (mut is_taken, thick): (Vec<bool>, _) = (vec![false; areas.len()], 1e-3 * largest(areas));
    order
        .iter()
        .enumerate()
        .for_each(|(rank, &bar)| is_taken[bar] = rank < 4 * dual.unknowns || areas[bar] > thick);
    let mut best = None::<Solution>;
    for _ in 0..MOST_ROUNDS.min(MOST_OPERATIONS / dual.forces.len().pow(3)) {
        let taken: Vec<usize> = (0..areas.len()).filter(|&bar| is_taken[bar]).collect();
        let Some((u, volumes)) = (taken.len() * loads.len() <= MOST_STRAINS)
            .then(|| dual.solve(&taken))
            .flatten()
        else {
            break;
        };
        let sizes: Vec<f64> = (0..areas.len()).map(|bar| dual.size(bar, &u)).collect();
        let top = largest(&sizes).max(f64::MIN_POSITIVE);
        let work = dot(&dual.forces, &u) * size * largest(&model.lengths) / top;
        if work.is_finite() && best.as_ref().is_none_or(|best| work > best.work) {
            let mut areas = vec![0.0; areas.len()];
            taken
                .iter()
                .zip(volumes)
                .for_each(|(&bar, volume)| areas[bar] = volume.max(0.0) / model.lengths[bar]);
            best = Some(Solution {
                work,
                strains: sizes.iter().map(|size| size / top).collect(),
                areas,
            });
        }
        order.sort_by(|&a, &b| sizes[b].total_cmp(&sizes[a]));
        let added: Vec<usize> = order
            .iter()
            .copied()
            .filter(|&bar| !is_taken[bar] && sizes[bar] > 1.0 + CLOSE)
            .take(taken.len() / 2 + 50)
            .collect();
        if added.is_empty() {
            break;
        }
        added.into_iter().for_each(|bar| is_taken[bar] = true);
    }
    best
}

impl Dual {
    fn new(model: &TrussModel, loads: &[Vec<f64>], size: f64, kind: Norm) -> Self {
        let (ground, dim, longest) = (&model.ground, model.ground.dim, largest(&model.lengths));
        let free: Vec<usize> = (0..ground.nodes.len() * dim)
            .filter(|dof| model.loads.supports[0].fixed[dof / dim] >> (dof % dim) & 1 == 0)
            .collect();
        let of_bar = |&[from, to]: &[usize; 2]| {
            let along = sub(ground.nodes[to], ground.nodes[from]);
            let factors = along.map(|part| part * longest / norm(along).powi(2));
            let parts =
                (0..dim).flat_map(|axis| [(from * dim + axis, -factors[axis]), (to * dim + axis, factors[axis])]);
            parts
                .filter(|part| part.1 != 0.0)
                .filter_map(|(dof, factor)| Some((free.binary_search(&dof).ok()?, factor)))
                .collect()
        };
        let mut forces = vec![0.0; free.len() * loads.len()];
        for (forces, load) in forces.chunks_mut(free.len()).zip(loads) {
            model
                .loads
                .dofs
                .iter()
                .zip(load)
                .for_each(|(dof, force)| forces[free.partition_point(|other| other < dof)] = force / size);
        }
        Self {
            norm: kind,
            strains: ground.ends.iter().map(of_bar).collect(),
            unknowns: free.len(),
            forces,
        }
    }

    fn size(&self, bar: usize, u: &[f64]) -> f64 {
        let strains = u.chunks(self.unknowns).map(|u| {
            self.strains[bar]
                .iter()
                .map(|&(unknown, factor)| factor * u[unknown])
                .sum::<f64>()
        });
        match self.norm {
            Norm::Euclidean => strains.map(|strain| strain * strain).sum::<f64>().sqrt(),
            Norm::Sum => strains.map(f64::abs).sum(),
        }
    }

    /// The displacements of the most work under which some bars keep within the norm, and those bars' multipliers.
    fn solve(&self, bars: &[usize]) -> Option<(Vec<f64>, Vec<f64>)> {
        let (count, loads) = (self.forces.len(), self.forces.len() / self.unknowns);
        let (mut entries, mut bounds, mut cones) = (Vec::new(), Vec::new(), Vec::new());
        let mut row = |terms: &mut dyn Iterator<Item = (usize, f64)>, bound: f64| {
            entries.extend(terms.map(|(column, factor)| (bounds.len(), column, factor)));
            bounds.push(bound);
        };
        // The sum takes one more variable for the size of each strain.
        let size_of = |number: usize, load: usize| count + number * loads + load;
        for (number, &bar) in bars.iter().enumerate() {
            let strain = |load: usize, sign: f64| {
                self.strains[bar]
                    .iter()
                    .map(move |&(unknown, factor)| (load * self.unknowns + unknown, sign * factor))
            };
            if self.norm == Norm::Euclidean {
                row(&mut std::iter::empty(), 1.0);
                (0..loads).for_each(|load| row(&mut strain(load, 1.0), 0.0));
                cones.push(SupportedConeT::SecondOrderConeT(1 + loads));
            } else {
                row(&mut (0..loads).map(|load| (size_of(number, load), 1.0)), 1.0);
                for (load, sign) in (0..loads).flat_map(|load| [(load, 1.0), (load, -1.0)]) {
                    row(&mut strain(load, sign).chain([(size_of(number, load), -1.0)]), 0.0);
                }
                cones.push(SupportedConeT::NonnegativeConeT(1 + 2 * loads));
            }
        }
        let variables = if self.norm == Norm::Sum {
            size_of(bars.len(), 0)
        } else {
            count
        };
        let mut costs: Vec<f64> = self.forces.iter().map(|force| -force).collect();
        costs.resize(variables, 0.0);
        let (rows, (columns, values)) = entries
            .into_iter()
            .map(|(row, column, value)| (row, (column, value)))
            .unzip();
        let matrix = CscMatrix::new_from_triplets(bounds.len(), variables, rows, columns, values);
        let mut solver = DefaultSolver::new(
            &CscMatrix::zeros((variables, variables)),
            &costs,
            &matrix,
            &bounds,
            &cones,
            settings()?,
        )
        .ok()?;
        solver.solve();
        let (u, volumes) = (
            &solver.solution.x[..count],
            solver.solution.z.iter().step_by(bounds.len() / bars.len()),
        );
        u.iter()
            .all(|value| value.is_finite())
            .then(|| (u.to_vec(), volumes.copied().collect()))
    }
}

fn settings() -> Option<DefaultSettings<f64>> {
    DefaultSettingsBuilder::default()
        .verbose(false)
        .max_iter(50)
        .tol_gap_rel(1e-6)
        .tol_feas(1e-6)
        .build()
        .ok()
}
