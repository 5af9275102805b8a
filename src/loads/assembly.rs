//! Makes the load matrix of a problem, and moves it to other nodes.

use super::components::{acceleration_rows, components, each_case};
use super::gauges::Gauges;
use super::inertia::require_balanced;
use super::matrix::{FIRST_FACTOR, FactorRow, Loads};
use super::mounting;
use super::nodal::{NodalCase, NodalForces};
use super::rank::Rank;
use super::sweep::Position;
use super::target::LoadTarget;
use crate::error::{Result, require};
use crate::fem::mounting::sorted;
use crate::fem::supports::Supports;
use crate::linalg::sparse::{Entry, Sparse, summed};
use crate::loads::patterns::combinations::Combinations;
use crate::loads::patterns::roots::Roots;
use crate::parallel::memory;
use crate::problem::definition::Loading;
use crate::warning::Warning;
use std::sync::Arc;

const MOST_REMOTE: usize = 10_000;
/// Stored forces over all cases: 16 GB.
const MOST_ENTRIES: usize = 1 << 30;

/// Where the load that acts in every case is kept.
#[derive(Clone, Copy, PartialEq)]
pub enum PermanentStorage {
    /// Added to each case, which suits a truss with its few unknowns.
    InEachCase,
    /// As one more row, in which every case has a 1.
    OwnRow,
}

/// A bit for each axis of each node that no case moves.
fn still(supports: &[Arc<Supports>]) -> Vec<u8> {
    let both = |all: Vec<u8>, own: Vec<u8>| all.into_iter().zip(own).map(|(a, b)| a & b).collect();
    supports.iter().map(|own| own.still()).reduce(both).unwrap_or_default()
}

impl Loads {
    /// Without a density, a free body has no inertia to balance its loads.
    pub fn new(
        loading: &Loading,
        (storage, has_density): (PermanentStorage, bool),
        target: &dyn LoadTarget,
        warnings: &mut Vec<Warning>,
    ) -> Result<Self> {
        let (dim, supports) = (loading.dim, mounting::supports(loading, target, warnings)?);
        let (still, gravity) = (still(&supports), loading.gravity.unwrap_or_default());
        let mut loads = Self {
            dim,
            masses: mounting::masses(loading, target, warnings)?,
            gauges: Gauges::new(&loading.displacement_limits, dim, &still, target)?,
            supports,
            gravity,
            vibrating: loading.vibrating,
            ..Self::default()
        };
        let mut nodal = NodalForces {
            dim,
            fixed: &still,
            target,
            caveats: Vec::new(),
            warnings,
        };
        let mut permanent = NodalCase::default();
        nodal.cases(&Position::permanent(&loading.permanent), |_, _, case| {
            permanent = case;
            Ok(())
        })?;
        nodal.add_masses(&loads.masses, gravity, &mut permanent);
        (permanent.entries, loads.remote) = (summed(permanent.entries), std::mem::take(&mut permanent.remote));
        let has_row =
            storage == PermanentStorage::OwnRow && (loading.gravity.is_some() || !loading.permanent.is_empty());
        let of_permanent = match has_row {
            true => vec![(FactorRow::Permanent.number(), 1.0)],
            false => permanent
                .entries
                .iter()
                .copied()
                .chain(acceleration_rows(gravity))
                .collect(),
        };
        let forces = std::mem::replace(&mut permanent.entries, of_permanent);
        loads.add_cases(loading, &permanent, &mut nodal)?;
        loads.check_loaded(&forces, warnings)?;
        if let Some(chosen) = &loading.chosen {
            loads.list(chosen);
        }
        loads.roots = Arc::new(Roots::new(&loads.combinations));
        let total: f64 = loads.weights.iter().sum();
        loads.weights.iter_mut().for_each(|weight| *weight /= total);
        loads.number_rows(has_row.then_some(&forces), &still, target)?;
        if !has_density {
            require_balanced(&loads, target)?;
        }
        Ok(loads)
    }

    /// `permanent` is what stands for those loads in a column.
    fn add_cases(&mut self, loading: &Loading, permanent: &NodalCase, nodal: &mut NodalForces) -> Result<()> {
        let (room, masses) = (MOST_ENTRIES.min(memory::available() as usize / 64), self.masses.clone());
        for sweep in &loading.sweeps {
            each_case(nodal, &masses, sweep, |position, name, mut case| {
                self.weights.push(position.weight);
                self.names.push(name);
                case.append(permanent);
                self.push(case, sweep.conditions.group, (room, "load_cases"))
            })?;
        }
        let (actions, listed) = (&loading.actions, self.count());
        let components = components(nodal, &masses, (actions, permanent), |case| {
            self.push(case, actions.group, (room, "actions"))
        })?;
        self.weights.extend(actions.combinations.iter().map(|own| own.weight));
        self.names
            .extend(actions.combinations.iter().map(|own| own.name.clone()));
        self.combinations = Arc::new(Combinations::new(actions, listed, components));
        Ok(())
    }

    fn push(&mut self, case: NodalCase, group: usize, (room, key): (usize, &str)) -> Result<()> {
        self.matrix.push(case.entries);
        self.on_supports.push(case.on_supports);
        require!(
            self.matrix.stored() + self.on_supports.stored() <= room,
            key,
            "they put over {room} forces on nodes, more than memory holds; use fewer cases or smaller regions"
        );
        self.groups.push(group);
        self.resultants.push(case.resultant);
        let room = MOST_REMOTE.saturating_sub(self.remote.len());
        self.remote.extend(case.remote.into_iter().take(room));
        Ok(())
    }

    /// Makes some patterns the only cases.
    fn list(&mut self, chosen: &[(String, Vec<Entry>)]) {
        let combined = |of: &Sparse| {
            let mut sums = Sparse::default();
            chosen.iter().for_each(|own| sums.push(of.terms(&own.1)));
            sums
        };
        (self.matrix, self.on_supports) = (combined(&self.matrix), combined(&self.on_supports));
        self.groups = chosen
            .iter()
            .map(|own| self.group(own.1.first().map_or(usize::MAX, |first| first.0)))
            .collect();
        self.resultants = chosen.iter().map(|own| self.resultant(&own.1)).collect();
        (self.names, self.weights) = chosen.iter().map(|own| (own.0.clone(), 1.0)).unzip();
        self.combinations = Arc::new(Combinations {
            listed: chosen.len(),
            ..Combinations::default()
        });
    }

    /// The unknowns that loads on all material act on. Heat and a free body's inertia must balance within any solid,
    /// and one may reach into void cells.
    fn body_dofs(&self, still: &[u8], target: &dyn LoadTarget) -> Vec<usize> {
        let has = |row: FactorRow| {
            self.matrix
                .columns()
                .any(|case| case.binary_search_by_key(&row.number(), |own| own.0).is_ok())
        };
        let is_whole = self.has_free_body() || has(FactorRow::Temperature);
        let pulls = |&axis: &usize| is_whole || self.gravity[axis] != 0.0 || has(FactorRow::Acceleration(axis));
        let (dim, axes): (_, Vec<usize>) = (self.dim, (0..self.dim).filter(pulls).collect());
        let nodes =
            (0..still.len() * usize::from(!axes.is_empty())).filter(|&node| is_whole || target.has_material_at(node));
        let dofs = nodes.flat_map(|node| axes.iter().map(move |axis| node * dim + axis));
        dofs.filter(|dof| still[dof / dim] >> (dof % dim) & 1 == 0).collect()
    }

    /// Keeps a row for each loaded unknown and each factor, gives each group its own, and finds the rank.
    fn number_rows(&mut self, permanent: Option<&[Entry]>, still: &[u8], target: &dyn LoadTarget) -> Result<()> {
        let (permanent_dofs, body) = (
            permanent.into_iter().flatten().map(|entry| entry.0),
            self.body_dofs(still, target),
        );
        self.dofs = self
            .matrix
            .compact(permanent_dofs.chain(body).chain(self.gauges.dofs()));
        let factors = self
            .dofs
            .split_off(self.dofs.partition_point(|&row| row < FIRST_FACTOR));
        self.factors = factors.into_iter().map(FactorRow::of_number).collect();
        self.matrix.spread(self.supports.len(), |case| self.groups[case]);
        self.gauges.find_rows(&self.dofs);
        self.permanent = permanent.map(|forces| self.at_loaded_dofs(forces));
        self.rank = Rank::of(&self.matrix);
        if self.has_free_body() {
            let loaded = self.forced_nodes();
            self.supports
                .iter_mut()
                .try_for_each(|own| Arc::make_mut(own).anchor(&loaded))?;
        }
        Ok(())
    }

    /// The same cases on the nodes of another `target`. Supports go to the `nearest` of those, and `shares` gives the
    /// unknowns there that take a force on one of ours.
    pub fn transferred(
        &self,
        target: &dyn LoadTarget,
        nearest: &dyn Fn(usize) -> Vec<usize>,
        shares: &dyn Fn(usize) -> Vec<Entry>,
    ) -> Result<Self> {
        let (dim, point) = (self.dim, |node| target.point(node));
        let moved = |own: &Arc<Supports>| {
            let spring = |&(dof, stiffness): &Entry| shares(dof).into_iter().map(move |own| (own.0, own.1 * stiffness));
            let mounting = own.mounting.with_nodes(
                &|nodes| sorted(nodes.iter().flat_map(|&node| nearest(node)).collect()),
                &|springs| summed(springs.iter().flat_map(spring).collect()),
            );
            Supports::new(mounting, (dim, target.node_count()), &point, &mut Vec::new()).map(Arc::new)
        };
        let supports: Vec<_> = self.supports.iter().map(moved).collect::<Result<_>>()?;
        let still = still(&supports);
        let free = |dof: usize| {
            shares(dof)
                .into_iter()
                .filter(|own| still[own.0 / dim] >> (own.0 % dim) & 1 == 0)
        };
        let spread = |(dof, force): Entry| free(dof).map(move |(dof, share)| (dof, share * force));
        let mass = |&(node, mass): &Entry| {
            shares(node * dim)
                .into_iter()
                .map(move |own| (own.0 / dim, own.1 * mass))
        };
        let mut loads = Self {
            dim,
            supports,
            groups: self.groups.clone(),
            gravity: self.gravity,
            vibrating: self.vibrating,
            masses: summed(self.masses.iter().flat_map(mass).collect()),
            weights: self.weights.clone(),
            combinations: self.combinations.clone(),
            roots: self.roots.clone(),
            gauges: self
                .gauges
                .transferred(|dof| free(dof).max_by(|a, b| a.1.total_cmp(&b.1)).map(|own| own.0)),
            ..Self::default()
        };
        let mut forces = self.forces().map(|forces| forces.into_iter().flat_map(spread));
        let permanent = self
            .permanent
            .as_ref()
            .and_then(|_| forces.next())
            .map(|own| summed(own.collect()));
        for (case, forces) in forces.enumerate() {
            let factor = |(row, value): Entry| Some((self.factors[row.checked_sub(self.dofs.len())?].number(), value));
            loads
                .matrix
                .push(forces.chain(self.own(case).filter_map(factor)).collect());
        }
        loads.number_rows(permanent.as_deref(), &still, target)?;
        Ok(loads)
    }

    fn at_loaded_dofs(&self, forces: &[Entry]) -> Vec<f64> {
        let mut dense = vec![0.0; self.dofs.len()];
        for &(dof, force) in forces {
            dense[self.dofs.partition_point(|&other| other < dof)] = force;
        }
        dense
    }

    /// Refuses a problem without any load, and warns of a case without one.
    fn check_loaded(&self, permanent: &[Entry], warnings: &mut Vec<Warning>) -> Result<()> {
        require!(
            self.count() > 0,
            "load_cases",
            "every position lies off the structure; check where the loads start and how they move"
        );
        let entries = self.matrix.columns().flatten().chain(permanent);
        let forces = entries.filter(|entry| entry.0 != FactorRow::Permanent.number());
        let largest = forces.fold(f64::from(self.gravity != [0.0; 3]), |top, entry| entry.1.abs().max(top));
        if largest == 0.0 && self.seeks_frequency() {
            return Ok(());
        }
        require!(
            largest > 0.0,
            if self.listed() == 0 { "actions" } else { "load_cases" },
            "there is no load to carry: every force is zero or acts only on supports; move a load off the supports"
        );
        require!(
            largest > 1e-40,
            "load_cases",
            "the forces are too small to compute with; choose other units"
        );
        let mut idle = self
            .matrix
            .columns()
            .zip(&self.names[..self.listed()])
            .filter(|case| case.0.is_empty());
        if let Some((_, first)) = idle.next() {
            let (name, others) = (first.clone(), idle.count());
            warnings.push(Warning::EmptyCase { name, others });
        }
        Ok(())
    }
}
