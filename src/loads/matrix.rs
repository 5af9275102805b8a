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
use crate::linalg::columns::{Columns, Generated};
use crate::linalg::sparse::{Entry, Sparse, summed};
use crate::linalg::vector::{Point, add, scale};
use crate::loads::patterns::combinations::{Combinations, Pattern};
use crate::loads::patterns::roots::Roots;
use crate::parallel::simd::largest;
use crate::problem::definition::Vibrating;
use crate::problem::file::Objective;
use crate::problem::file::actions::CaseLimit;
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

/// Until the rows are compacted, factors have numbers from this one up, which leaves them last.
pub(super) const FIRST_FACTOR: usize = usize::MAX - (1 << 16);

impl FactorRow {
    pub(super) fn number(self) -> usize {
        FIRST_FACTOR
            + match self {
                Self::Permanent => 0,
                Self::Acceleration(axis) => 1 + axis,
                Self::Temperature => 4,
                Self::Imposed(shape) => 5 + shape,
            }
    }

    pub(super) fn of_number(number: usize) -> Self {
        match number - FIRST_FACTOR {
            0 => Self::Permanent,
            own @ 1..4 => Self::Acceleration(own - 1),
            4 => Self::Temperature,
            own => Self::Imposed(own - 5),
        }
    }
}

/// All load cases of a problem.
#[derive(Clone, Default)]
pub struct Loads {
    pub dim: usize,
    /// One unweighted column for each listed case, and then one for each component of the combinations.
    pub matrix: Sparse,
    pub combinations: Arc<Combinations>,
    pub roots: Arc<Roots>,
    /// The unknown `node * dim + axis` of each of a group's first rows, ascending.
    pub dofs: Vec<usize>,
    /// Its other rows.
    pub factors: Vec<FactorRow>,
    /// For each group its supports, and for each column its group.
    pub supports: Vec<Arc<Supports>>,
    pub groups: Vec<usize>,
    /// If there is a row for them, the permanent forces at the unknowns.
    pub permanent: Option<Vec<f64>>,
    pub gravity: Point,
    /// The point masses, by their nodes. Their weight is among the forces.
    pub masses: Vec<Entry>,
    /// For each column, the forces by their unknowns that go straight into the supports.
    pub on_supports: Sparse,
    /// For each case. They sum to 1.
    pub weights: Vec<f64>,
    pub names: Vec<String>,
    /// For each column. Self-weight is left out.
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

    /// That of a column or of a case. The combinations and their components are all of the last column's.
    pub fn group(&self, number: usize) -> usize {
        self.groups[number.min(self.groups.len() - 1)]
    }

    pub fn first_row(&self, number: usize) -> usize {
        self.group(number) * self.stride()
    }

    /// A column's entries, by the rows of its own group.
    pub fn own(&self, column: usize) -> impl Iterator<Item = Entry> + Clone {
        let first = self.first_row(column);
        self.matrix
            .column(column)
            .iter()
            .map(move |&(row, value)| (row - first, value))
    }

    /// The cases that are not combinations. They come first.
    pub fn listed(&self) -> usize {
        self.count() - self.combinations.count()
    }

    pub fn has_combinations(&self) -> bool {
        self.combinations.count() > 0
    }

    /// The listed cases and all patterns, up to `usize::MAX`.
    pub fn pattern_count(&self) -> usize {
        self.listed().saturating_add(self.combinations.patterns().0 as usize)
    }

    /// Whether a limit holds in a case.
    pub fn carries(&self, case: usize, limit: CaseLimit) -> bool {
        case.checked_sub(self.listed())
            .is_none_or(|own| self.combinations.list[own].limits.contains(&limit))
    }

    /// The listed cases are numbered first, and then some `patterns`.
    pub fn numbered(&self, number: usize, patterns: &[Pattern]) -> Pattern {
        number
            .checked_sub(self.listed())
            .map_or_else(|| Pattern::listed(number), |own| patterns[own].clone())
    }

    /// The case of such a number.
    pub fn case_of(&self, number: usize, patterns: &[Pattern]) -> usize {
        number
            .checked_sub(self.listed())
            .map_or(number, |own| patterns[own].case)
    }

    /// A pattern's entries, by the rows of its own group.
    pub fn entries(&self, pattern: &Pattern) -> Vec<Entry> {
        let (terms, first) = (self.matrix.terms(&pattern.factors), self.first_row(pattern.case));
        summed(terms.into_iter().map(|(row, value)| (row - first, value)).collect())
    }

    /// Patterns as right-hand sides.
    pub fn columns_of<'a>(&'a self, patterns: &'a [Pattern]) -> impl Columns + 'a {
        Generated(patterns.len(), |own: usize| {
            self.matrix.combine_some(&patterns[own].factors)
        })
    }

    /// Among a group's rows.
    pub fn row_of(&self, factor: FactorRow) -> Option<usize> {
        self.factors
            .binary_search(&factor)
            .ok()
            .map(|number| self.dofs.len() + number)
    }

    pub fn factor(&self, pattern: &Pattern, factor: FactorRow) -> f64 {
        let Some(row) = self.row_of(factor) else { return 0.0 };
        pattern.sum(|column| {
            let entries = self.matrix.column(column);
            let place = entries.binary_search_by_key(&(row + self.first_row(column)), |entry| entry.0);
            place.map_or(0.0, |place| entries[place].1)
        })
    }

    /// With gravity.
    pub fn acceleration(&self, pattern: &Pattern) -> Point {
        let own = std::array::from_fn(|axis| self.factor(pattern, FactorRow::Acceleration(axis)));
        add(own, scale(self.gravity, self.factor(pattern, FactorRow::Permanent)))
    }

    /// The factors on the imposed shapes of a pattern's group, each by its number there.
    pub fn imposed(&self, pattern: &Pattern) -> Vec<Entry> {
        let shapes = 0..self.supports[self.group(pattern.case)].imposed.len();
        let factors = shapes.map(|shape| (shape, self.factor(pattern, FactorRow::Imposed(shape))));
        factors.filter(|own| own.1 != 0.0).collect()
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
        self.supports[self.group(case)].is_free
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
        if case >= self.listed() {
            return self.is_self_strained();
        }
        let own = &Pattern::listed(case);
        self.factor(own, FactorRow::Temperature) != 0.0 || !self.imposed(own).is_empty()
    }

    /// If not, it is that of heat or of an imposed shape.
    pub fn is_force_row(&self, row: usize) -> bool {
        row % self.stride() < self.dofs.len() + self.factors.partition_point(|&own| own < FactorRow::Temperature)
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
        let work = loads
            .filter(|entry| self.is_force_row(entry.0))
            .map(|(row, force)| force * solution(row));
        (2.0 * work.sum::<f64>() - compliance).max(0.0)
    }

    pub fn count(&self) -> usize {
        self.weights.len()
    }

    /// The nodal forces by their unknowns: the permanent ones, then each column's own. Self-weight is left out.
    pub fn forces(&self) -> impl Iterator<Item = Vec<Entry>> {
        let permanent = self.permanent.iter().map(|forces| {
            self.dofs
                .iter()
                .copied()
                .zip(forces.iter().copied())
                .filter(|entry| entry.1 != 0.0)
                .collect()
        });
        permanent.chain((0..self.matrix.count()).map(|column| {
            self.own(column)
                .filter_map(|(row, force)| Some((*self.dofs.get(row)?, force)))
                .collect()
        }))
    }

    /// What a message calls the entry of that list with this number.
    pub fn describe(&self, number: usize) -> String {
        let column = number.checked_sub(usize::from(self.permanent.is_some()));
        column.map_or("the permanent forces".to_owned(), |own| {
            format!("load case \"{}\"", self.column_name(own))
        })
    }

    pub fn column_name(&self, column: usize) -> &str {
        column
            .checked_sub(self.listed())
            .map_or_else(|| &self.names[column], |own| &self.combinations.components[own].name)
    }

    /// Whether the same cases and components are left on another grid, off which some may have run.
    pub fn has_cases_of(&self, other: &Self) -> bool {
        let columns = self.matrix.count();
        columns == other.matrix.count() && (0..columns).all(|own| self.column_name(own) == other.column_name(own))
    }

    /// The nodes that any force acts on, ascending.
    pub fn forced_nodes(&self) -> Vec<usize> {
        let mut is_forced = vec![false; self.stride()];
        (is_forced.iter_mut().zip(self.permanent.iter().flatten())).for_each(|(flag, &force)| *flag = force != 0.0);
        (0..self.matrix.count())
            .flat_map(|column| self.own(column))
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

    /// How far each listed case is from its neighbours in the list, as a share of their size. A case that stands alone has about
    /// 1, and the cases of a fine sweep share that for each length of the load.
    pub fn novelties(&self) -> &[f64] {
        let distance = |a: usize, b: usize| {
            // The permanent load is the same in both.
            let own = |case: usize| {
                let permanent = self.row_of(FactorRow::Permanent).map(|row| row + self.first_row(case));
                self.matrix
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
                .chain((1..self.listed()).map(|case| distance(case - 1, case)))
                .chain([1.0])
                .collect();
            gaps.windows(2)
                .take(self.listed())
                .map(|gaps| 0.5 * (gaps[0] + gaps[1]))
                .collect()
        })
    }

    /// A root of a case, times the square root of its weight.
    pub fn weighted(&self, root: usize, weights: &[f64]) -> Vec<f64> {
        let (forces, factor) = (
            self.matrix.combine_some(self.roots.factors.column(root)),
            weights[self.roots.cases[root]].sqrt(),
        );
        forces.into_iter().map(|force| force * factor).collect()
    }

    /// F times a vector, where F holds all those.
    pub fn mix(&self, weights: &[f64], factors: &[f64]) -> Vec<f64> {
        let weighted = factors
            .iter()
            .zip(&self.roots.cases)
            .map(|(factor, &case)| factor * weights[case].sqrt());
        self.matrix.combine(self.roots.factors.combine(weighted))
    }

    /// The transpose of that.
    pub fn works(&self, weights: &[f64], displacement: &[f64]) -> Vec<f64> {
        let works = self.roots.factors.project(&self.matrix.project(displacement));
        works
            .into_iter()
            .zip(&self.roots.cases)
            .map(|(work, &case)| work * weights[case].sqrt())
            .collect()
    }

    /// The mean over a case's patterns. Self-weight is left out.
    pub fn mean_resultant(&self, case: usize) -> Resultant {
        self.resultant(self.roots.mean(case))
    }

    /// Of some factors on the columns.
    pub fn resultant(&self, factors: &[Entry]) -> Resultant {
        let parts = factors
            .iter()
            .map(|&(column, factor)| self.resultants[column].times(factor));
        parts.reduce(Resultant::plus).unwrap_or_default()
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
        (32 * self.matrix.stored() + 168 * self.matrix.count()) as u64
    }
}
