//! The sparse load matrix.

use super::gauges::Gauges;
use super::nodal::{NodalForces, RemoteLoad, Resultant};
use super::rank::Rank;
use super::sweep::{Position, positions};
use super::symmetry::Symmetry;
use super::target::LoadTarget;
use crate::error::{Result, require};
use crate::linalg::sparse::{Entry, Sparse};
use crate::parallel::memory;
use crate::parallel::simd::largest;
use crate::problem::definition::Loading;
use crate::problem::file::Objective;
use crate::warning::Warning;
use std::sync::OnceLock;

/// All load cases of a problem.
#[derive(Clone, Default)]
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
    /// Self-weight is left out.
    pub resultants: Vec<Resultant>,
    /// The first moments and remote forces, for pictures.
    pub remote: Vec<RemoteLoad>,
    pub rank: Rank,
    pub gauges: Gauges,
    /// The mirrors that every design of a run keeps to.
    pub symmetry: Symmetry,
    /// [`Self::novelties`], once they have been asked for.
    pub novelties: OnceLock<Vec<f64>>,
}

/// Where the load that acts in every case is kept.
pub enum PermanentStorage {
    /// Added to each case, which suits a truss with its few unknowns.
    InEachCase,
    /// As one more row, in which every case has a 1. The structure's own weight acts on `self_weight_dofs`.
    OwnRow { self_weight_dofs: Vec<usize> },
}

/// That row's number until the rows are compacted, which leaves it last.
const PERMANENT_ROW: usize = usize::MAX;
const MOST_REMOTE: usize = 10_000;
/// Stored forces over all cases: 16 GB.
const MOST_ENTRIES: usize = 1 << 30;

impl Loads {
    /// `fixed` has a bit for each held axis of each node.
    pub fn new(
        loading: &Loading,
        fixed: &[u8],
        storage: PermanentStorage,
        target: &dyn LoadTarget,
        warnings: &mut Vec<Warning>,
    ) -> Result<Self> {
        let dim = loading.dim;
        let mut nodal = NodalForces {
            dim,
            fixed,
            target,
            caveats: Vec::new(),
            warnings,
        };
        let mut permanent = Sparse::default();
        let mut permanent_sum = Resultant::default();
        let gauges = Gauges::new(&loading.displacement_limits, dim, fixed, target)?;
        let mut loads = Self {
            dim,
            gauges,
            ..Self::default()
        };
        nodal.cases(&Position::permanent(&loading.permanent), |_, case| {
            permanent.push(case.entries);
            permanent_sum = case.resultant;
            loads.remote = case.remote;
            Ok(())
        })?;
        let permanent = permanent.column(0);
        let (common, self_weight_dofs) = match &storage {
            PermanentStorage::InEachCase => (permanent, &[][..]),
            PermanentStorage::OwnRow { self_weight_dofs } => (&[(PERMANENT_ROW, 1.0)][..], &self_weight_dofs[..]),
        };

        let room = MOST_ENTRIES.min(memory::available() as usize / 64);
        for position in loading.sweeps.iter().flat_map(positions) {
            nodal.cases(&position, |turn, case| {
                loads.cases.push([&case.entries, common].concat());
                require!(
                    loads.cases.stored() <= room,
                    "load_cases",
                    "they put over {room} forces on nodes, more than memory holds; use fewer cases or smaller regions"
                );
                loads.weights.push(position.weight);
                loads.names.push(position.case_name(turn));
                loads.resultants.push(case.resultant.plus(permanent_sum));
                let room = MOST_REMOTE.saturating_sub(loads.remote.len());
                loads.remote.extend(case.remote.into_iter().take(room));
                Ok(())
            })?;
        }
        loads.check_loaded(permanent, !self_weight_dofs.is_empty(), warnings)?;
        let total: f64 = loads.weights.iter().sum();
        loads.weights.iter_mut().for_each(|weight| *weight /= total);

        let has_own_row = matches!(storage, PermanentStorage::OwnRow { .. });
        loads.number_rows(has_own_row.then_some(permanent), self_weight_dofs);
        Ok(loads)
    }

    /// Keeps a row for each loaded unknown, and finds the rank.
    fn number_rows(&mut self, permanent: Option<&[Entry]>, self_weight_dofs: &[usize]) {
        let permanent_dofs = permanent.into_iter().flatten().map(|entry| entry.0);
        self.dofs = self.cases.compact(
            permanent_dofs
                .chain(self_weight_dofs.iter().copied())
                .chain(self.gauges.dofs()),
        );
        self.dofs.retain(|&dof| dof != PERMANENT_ROW);
        self.gauges.find_rows(&self.dofs);
        self.permanent = permanent.map(|forces| self.at_loaded_dofs(forces));
        self.rank = Rank::of(&self.cases);
    }

    /// The same cases on another grid. `shares` gives the unknowns there that take the force on one of ours.
    pub fn transferred(&self, shares: impl Fn(usize) -> Vec<Entry>, self_weight_dofs: &[usize]) -> Self {
        let (mut cases, mut permanent) = (Sparse::default(), Sparse::default());
        for (number, forces) in self.forces().enumerate() {
            let parts = forces
                .iter()
                .flat_map(|&(dof, force)| shares(dof).into_iter().map(move |(dof, share)| (dof, share * force)));
            match (&self.permanent, number) {
                (Some(_), 0) => permanent.push(parts.collect()),
                (Some(_), _) => cases.push(parts.chain([(PERMANENT_ROW, 1.0)]).collect()),
                (None, _) => cases.push(parts.collect()),
            }
        }
        let mut loads = Self {
            dim: self.dim,
            cases,
            weights: self.weights.clone(),
            gauges: self.gauges.transferred(|dof| {
                shares(dof)
                    .into_iter()
                    .max_by(|a, b| a.1.total_cmp(&b.1))
                    .map(|nearest| nearest.0)
            }),
            ..Self::default()
        };
        loads.number_rows(permanent.columns().next(), self_weight_dofs);
        loads
    }

    fn at_loaded_dofs(&self, forces: &[Entry]) -> Vec<f64> {
        let mut dense = vec![0.0; self.dofs.len()];
        for &(dof, force) in forces {
            dense[self.dofs.partition_point(|&other| other < dof)] = force;
        }
        dense
    }

    /// Refuses a problem without any load, and warns of a case without one.
    fn check_loaded(&self, permanent: &[Entry], self_weight: bool, warnings: &mut Vec<Warning>) -> Result<()> {
        require!(
            self.count() > 0,
            "load_cases",
            "every position lies off the structure; check where the loads start and how they move"
        );
        let entries = self.cases.columns().flatten().chain(permanent);
        let forces = entries.filter(|entry| entry.0 != PERMANENT_ROW);
        let largest = forces.fold(f64::from(self_weight), |top, entry| entry.1.abs().max(top));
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
        let mut idle = self.cases.columns().zip(&self.names).filter(|case| case.0.is_empty());
        if let Some((_, first)) = idle.next() {
            let (name, others) = (first.clone(), idle.count());
            warnings.push(Warning::EmptyCase { name, others });
        }
        Ok(())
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

    /// What a message calls the entry of that list with this number.
    pub fn describe(&self, number: usize) -> String {
        let case = number.checked_sub(usize::from(self.permanent.is_some()));
        case.map_or("the permanent forces".to_owned(), |case| {
            format!("load case \"{}\"", self.names[case])
        })
    }

    /// The nodes that any force acts on, ascending.
    pub fn forced_nodes(&self) -> Vec<usize> {
        let mut is_forced: Vec<bool> = match &self.permanent {
            Some(forces) => forces.iter().map(|&force| force != 0.0).chain([false]).collect(),
            None => vec![false; self.dofs.len()],
        };
        self.cases
            .columns()
            .flatten()
            .for_each(|entry| is_forced[entry.0] = true);
        let mut nodes: Vec<usize> = self
            .dofs
            .iter()
            .zip(is_forced)
            .filter(|row| row.1)
            .map(|row| row.0 / self.dim)
            .collect();
        nodes.dedup();
        nodes
    }

    /// The nodes that every solve must include: those, and the ones whose displacement is limited.
    pub fn needed_nodes(&self) -> Vec<usize> {
        let mut nodes = self.forced_nodes();
        nodes.extend(self.gauges.nodes.iter().map(|gauge| gauge.dofs[0] / self.dim));
        nodes
    }

    /// How far each case is from its neighbours in the list, as a share of their size. A case that stands alone has about
    /// 1, and the cases of a fine sweep share that for each length of the load.
    pub fn novelties(&self) -> &[f64] {
        let distance = |a: usize, b: usize| {
            // The permanent load is the same in both.
            let own = |case: usize| {
                self.cases
                    .column(case)
                    .iter()
                    .copied()
                    .filter(|entry| entry.0 < self.dofs.len())
            };
            let mut difference = Sparse::default();
            difference.push(own(a).chain(own(b).map(|(row, force)| (row, -force))).collect());
            let size: f64 = own(a).chain(own(b)).map(|entry| entry.1.abs()).sum();
            difference.column(0).iter().map(|entry| entry.1.abs()).sum::<f64>() / size.max(f64::MIN_POSITIVE)
        };
        self.novelties.get_or_init(|| {
            let gaps: Vec<f64> = [1.0]
                .into_iter()
                .chain((1..self.count()).map(|case| distance(case - 1, case)))
                .chain([1.0])
                .collect();
            gaps.windows(2).map(|gaps| 0.5 * (gaps[0] + gaps[1])).collect()
        })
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

    /// The exact value of an objective, from each case's compliance.
    pub fn objective(&self, objective: Objective, compliances: &[f64]) -> f64 {
        match objective {
            Objective::Weighted => self.mean(compliances),
            Objective::Worst => largest(compliances),
        }
    }

    pub fn bytes(&self) -> u64 {
        (32 * self.cases.stored() + 144 * self.count()) as u64
    }
}
