//! The sparse load matrix.
//!
//! Its rows are the loaded unknowns, and then some factors on loads that follow the design. Each group of cases with
//! the same supports has a copy of those rows, so groups do no work on each other, and any sum of cases is one column.

use super::gauges::Gauges;
use super::nodal::RemoteLoad;
use super::rank::Rank;
use super::symmetry::Symmetry;
use crate::fem::mounting::sorted;
use crate::fem::rigid::Resultant;
use crate::fem::supports::Supports;
use crate::linalg::columns::Columns;
use crate::linalg::sparse::{Entry, Sparse};
use crate::linalg::vector::{Point, add};
use crate::parallel::simd::largest;
use crate::problem::definition::Vibrating;
use crate::problem::file::Objective;
use std::sync::{Arc, OnceLock};

/// What a row after those of the unknowns is the factor on.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum FactorRow {
    /// The permanent forces and the weight under gravity.
    Permanent,
    /// The structure's mass, along an axis.
    Acceleration(usize),
    Temperature,
    /// One of the group's imposed shapes.
    Imposed(usize),
}

/// All load cases of a problem.
#[derive(Clone, Default)]
pub struct Loads {
    pub dim: usize,
    /// One unweighted column for each case.
    pub cases: Sparse,
    /// The unknown `node * dim + axis` of each of a group's first rows, ascending.
    pub dofs: Vec<usize>,
    /// Its other rows.
    pub factors: Vec<FactorRow>,
    /// For each group its supports, and for each case its group.
    pub supports: Vec<Arc<Supports>>,
    pub groups: Vec<usize>,
    /// If there is a row for them, the permanent forces at the unknowns.
    pub permanent: Option<Vec<f64>>,
    pub gravity: Point,
    /// The point masses, by their nodes. Their weight is among the forces.
    pub masses: Vec<Entry>,
    /// For each case, the forces by their unknowns that go straight into the supports.
    pub on_supports: Sparse,
    /// They sum to 1.
    pub weights: Vec<f64>,
    pub names: Vec<String>,
    /// Self-weight is left out.
    pub resultants: Vec<Resultant>,
    /// The first moments and remote forces, for pictures.
    pub remote: Vec<RemoteLoad>,
    pub rank: Rank,
    pub gauges: Gauges,
    pub vibrating: Option<Vibrating>,
    /// The mirrors that every design of a run keeps to.
    pub symmetry: Symmetry,
    /// [`Self::novelties`], once they have been asked for.
    pub novelties: OnceLock<Vec<f64>>,
}

impl Loads {
    /// The rows of one group.
    pub fn stride(&self) -> usize {
        self.dofs.len() + self.factors.len()
    }

    pub fn first_row(&self, case: usize) -> usize {
        self.groups[case] * self.stride()
    }

    /// A case's entries, by the rows of its own group.
    pub fn own(&self, case: usize) -> impl Iterator<Item = Entry> + Clone {
        let first = self.first_row(case);
        self.cases
            .column(case)
            .iter()
            .map(move |&(row, value)| (row - first, value))
    }

    /// Among a group's rows.
    pub fn row_of(&self, factor: FactorRow) -> Option<usize> {
        self.factors
            .binary_search(&factor)
            .ok()
            .map(|number| self.dofs.len() + number)
    }

    pub fn factor(&self, case: usize, factor: FactorRow) -> f64 {
        let (column, row) = (
            self.cases.column(case),
            self.row_of(factor).map(|row| row + self.first_row(case)),
        );
        let place = row.and_then(|row| column.binary_search_by_key(&row, |entry| entry.0).ok());
        place.map_or(0.0, |place| column[place].1)
    }

    /// With gravity.
    pub fn acceleration(&self, case: usize) -> Point {
        let own = std::array::from_fn(|axis| self.factor(case, FactorRow::Acceleration(axis)));
        add(own, self.permanent.as_ref().map_or([0.0; 3], |_| self.gravity))
    }

    /// The number of a case's displacements among those of its group.
    pub fn imposed(&self, case: usize) -> Option<usize> {
        self.own(case)
            .find_map(|(row, _)| match self.factors.get(row.checked_sub(self.dofs.len())?)? {
                FactorRow::Imposed(number) => Some(*number),
                _ => None,
            })
    }

    /// Whether the mass of the structure takes any force.
    pub fn has_inertia(&self) -> bool {
        let is_accelerated = |row: &FactorRow| matches!(row, FactorRow::Acceleration(_));
        self.gravity != [0.0; 3] || self.factors.iter().any(is_accelerated) || self.has_free_body()
    }

    /// Whether the part is shaped for its frequency. It then needs no load.
    pub fn seeks_frequency(&self) -> bool {
        self.vibrating.is_some_and(|own| own.shapes_part)
    }

    pub fn is_free(&self, case: usize) -> bool {
        self.supports[self.groups[case]].is_free
    }

    pub fn has_free_body(&self) -> bool {
        self.supports.iter().any(|supports| supports.is_free)
    }

    /// Whether some load acts on all material, and so follows the design.
    pub fn has_body_loads(&self) -> bool {
        self.has_inertia() || self.factors.contains(&FactorRow::Temperature)
    }

    /// Whether all cases have the same supports, and differ only in their forces.
    pub fn has_only_forces(&self) -> bool {
        self.supports.len() == 1 && self.factors.last() <= Some(&FactorRow::Permanent)
    }

    /// Whether some case has a temperature or imposed displacements.
    pub fn is_self_strained(&self) -> bool {
        self.factors.last() >= Some(&FactorRow::Temperature)
    }

    pub fn is_self_strained_in(&self, case: usize) -> bool {
        self.factor(case, FactorRow::Temperature) != 0.0 || self.imposed(case).is_some()
    }

    /// Twice the elastic energy under some loads, from their compliance 2 f·u - 2U and their solution.
    pub fn elastic_energy(
        &self,
        loads: impl Iterator<Item = Entry>,
        solution: impl Fn(usize) -> f64,
        compliance: f64,
    ) -> f64 {
        if !self.is_self_strained() {
            return compliance;
        }
        let forces = self.dofs.len() + self.factors.partition_point(|&row| row < FactorRow::Temperature);
        let work = loads
            .filter(|entry| entry.0 % self.stride() < forces)
            .map(|(row, force)| force * solution(row));
        (2.0 * work.sum::<f64>() - compliance).max(0.0)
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
        permanent.chain((0..self.count()).map(|case| {
            self.own(case)
                .filter_map(|(row, force)| Some((*self.dofs.get(row)?, force)))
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
        let mut is_forced = vec![false; self.stride()];
        (is_forced.iter_mut().zip(self.permanent.iter().flatten())).for_each(|(flag, &force)| *flag = force != 0.0);
        (0..self.count())
            .flat_map(|case| self.own(case))
            .for_each(|entry| is_forced[entry.0] = true);
        let nodes = self
            .dofs
            .iter()
            .zip(is_forced)
            .filter(|row| row.1)
            .map(|row| row.0 / self.dim);
        let masses = self
            .masses
            .iter()
            .filter(|_| self.has_free_body() || self.seeks_frequency())
            .map(|mass| mass.0);
        sorted(nodes.chain(masses).collect())
    }

    /// The nodes that every solve must include: those, the ones whose displacement is limited, and rigid ones on springs.
    pub fn needed_nodes(&self) -> Vec<usize> {
        let mut nodes = self.forced_nodes();
        nodes.extend(self.gauges.nodes.iter().map(|gauge| gauge.dofs[0] / self.dim));
        for supports in &self.supports {
            let sprung = supports.springs.iter().map(|spring| spring.0 / self.dim);
            nodes.extend(sprung.filter(|&node| supports.body_at(node).is_some()));
        }
        nodes
    }

    /// The nodes that are held, rigid or on springs in any case, ascending.
    pub fn attached_nodes(&self) -> Vec<usize> {
        sorted(self.supports.iter().flat_map(|supports| supports.attached()).collect())
    }

    /// How far each case is from its neighbours in the list, as a share of their size. A case that stands alone has about
    /// 1, and the cases of a fine sweep share that for each length of the load.
    pub fn novelties(&self) -> &[f64] {
        let distance = |a: usize, b: usize| {
            // The permanent load is the same in both.
            let own = |case: usize| {
                let permanent = self.row_of(FactorRow::Permanent).map(|row| row + self.first_row(case));
                self.cases
                    .column(case)
                    .iter()
                    .copied()
                    .filter(move |entry| Some(entry.0) != permanent)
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

    /// A case times the root of its weight.
    pub fn weighted(&self, case: usize, weights: &[f64]) -> Vec<f64> {
        self.cases
            .dense(case)
            .into_iter()
            .map(|force| force * weights[case].sqrt())
            .collect()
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

    /// From each case's compliance: the largest if that is the objective, and else their mean.
    pub fn objective(&self, objective: Objective, compliances: &[f64]) -> f64 {
        match objective {
            Objective::Worst => largest(compliances),
            _ => self.mean(compliances),
        }
    }

    pub fn bytes(&self) -> u64 {
        (32 * self.cases.stored() + 144 * self.count()) as u64
    }
}
