//! A truss problem, checked and laid on some bars of its ground structure.

use super::ground::candidates::Candidates;
use super::ground::select::NodeSelector;
use super::stiffness::{Stiffness, TrussSystem};
use crate::error::{Error, Result, require};
use crate::fem::holding::free_motion;
use crate::figures::brief;
use crate::geometry::bars::Bars;
use crate::geometry::points;
use crate::linalg::vector::Point;
use crate::loads::assembly::PermanentStorage;
use crate::loads::matrix::Loads;
use crate::optimise::limits::terms::Terms;
use crate::problem::definition::settings::LimitSettings;
use crate::problem::definition::{Placed, TrussProblem};
use crate::warning::Warning;
use std::f64::consts::TAU;
use std::sync::Arc;

/// So many candidates cost little, and all take part from the start.
const FEW_CANDIDATES: usize = 10_000;

/// Stands in for a stress limit where only buckling is limited.
const USUAL_STRAIN: f64 = 1e-3;

#[derive(Clone)]
pub struct TrussModel {
    pub problem: Arc<TrussProblem>,
    pub candidates: Arc<Candidates>,
    /// The bars that take part.
    pub ground: Bars,
    /// Their nodes before any twist.
    pub layout: Vec<Point>,
    pub lengths: Vec<f64>,
    /// For each bar, whether its stress counts.
    pub counted: Vec<bool>,
    /// For each node, whether a member ends there even if it runs straight on.
    pub joints: Vec<bool>,
    /// The short bars that member adding starts from, and always keeps. None if all candidates take part.
    pub first_bars: Option<Arc<Vec<[usize; 2]>>>,
    pub loads: Arc<Loads>,
    /// Of the uniform design, which is the one to keep unless the least material is sought.
    pub volume: f64,
    /// 0 if bars may vanish.
    pub least_area: f64,
    pub verdict_terms: Terms,
    /// Those of the steps, without the one on buckling, which is about members. The steps have only bars.
    pub terms: Terms,
    /// The area of every bar in the uniform design. Design variables are multiples of it.
    pub initial_area: f64,
    /// What the factor of the first bars takes.
    pub factor_bytes: u64,
}

fn loads(problem: &TrussProblem, selector: &NodeSelector, warnings: &mut Vec<Warning>) -> Result<Arc<Loads>> {
    let storage = (PermanentStorage::InEachCase, problem.mass_density.is_some());
    Loads::new(&problem.loading, storage, selector, warnings).map(Arc::new)
}

/// The nodes that have a support or a mass.
pub fn joints(loads: &Loads, count: usize) -> Vec<bool> {
    let mut joints = vec![false; count];
    loads
        .attached_nodes()
        .into_iter()
        .chain(loads.masses.iter().map(|mass| mass.0))
        .for_each(|node| joints[node] = true);
    joints
}

impl TrussModel {
    pub fn new(problem: &TrussProblem, terms: Terms, warnings: &mut Vec<Warning>) -> Result<Self> {
        let candidates = Candidates::new(problem, warnings)?;
        let starts_short = problem.adds_members && !candidates.is_listed() && candidates.exceed(FEW_CANDIDATES);
        let mut reach = if starts_short { 1 } else { usize::MAX };
        let ends = candidates.within(reach)?;
        require!(
            !ends.is_empty(),
            "domain",
            "the ground structure has no bar; add bars, or shrink the void zones"
        );
        let loads = loads(
            problem,
            &NodeSelector::new(&candidates, &candidates.layout, &candidates.points),
            warnings,
        )?;
        let mut model = Self {
            ground: Bars {
                dim: candidates.dim,
                nodes: candidates.points.clone(),
                ends: Vec::new(),
            },
            layout: candidates.layout.clone(),
            joints: joints(&loads, candidates.layout.len()),
            problem: Arc::new(problem.clone()),
            candidates: Arc::new(candidates),
            lengths: Vec::new(),
            counted: Vec::new(),
            first_bars: None,
            volume: 0.0,
            least_area: problem.least_area.unwrap_or(0.0),
            terms: problem
                .limits
                .clone()
                .filter(LimitSettings::seeks_buckling)
                .map_or_else(|| terms.clone(), |own| Terms::new(own.without_buckling().as_ref())),
            verdict_terms: terms,
            loads,
            initial_area: 0.0,
            factor_bytes: 0,
        }
        .on_bars(ends);
        // Beside a void, neighbours alone may leave a node loose.
        while let Err(error) = model.require_stiff() {
            reach = reach.saturating_mul(2);
            if reach > 8 {
                return Err(error);
            }
            model = model.on_bars(model.candidates.within(reach)?);
        }
        model.first_bars = (reach < model.candidates.lattice().map_or(usize::MAX, |own| own.level))
            .then(|| Arc::new(model.ground.ends.clone()));
        model.with_uniform_design()
    }

    fn with_uniform_design(self) -> Result<Self> {
        let (length, least_area) = (self.lengths.iter().sum::<f64>(), self.least_area);
        let volume = self
            .problem
            .volume
            .unwrap_or_else(|| self.first_volume().max(least_area * length));
        require!(
            least_area * length <= volume,
            "least_area",
            "bars of that area take a volume of {}, more than the {volume} given; lower it or raise the volume",
            brief(least_area * length)
        );
        Ok(Self {
            volume,
            initial_area: volume / length,
            ..self
        })
    }

    /// On every candidate.
    pub fn whole(&self) -> Result<Self> {
        if self.first_bars.is_none() {
            return Ok(self.clone());
        }
        Self {
            first_bars: None,
            ..self.on_bars(self.candidates.within(usize::MAX)?)
        }
        .with_uniform_design()
    }

    pub fn on_bars(&self, ends: Vec<[usize; 2]>) -> Self {
        self.on_layout(self.layout.clone(), ends)
    }

    /// With its nodes elsewhere. The loads stay with the nodes that have them.
    pub fn on_layout(&self, layout: Vec<Point>, ends: Vec<[usize; 2]>) -> Self {
        // A bar does not count if both its ends lie in one of the ignored regions.
        let is_within = |ends: &[usize; 2], region: &Placed| {
            ends.iter()
                .all(|&node| region.shape.contains(layout[node], self.candidates.tolerance))
        };
        let counted = ends
            .iter()
            .map(|ends| !self.problem.ignored.iter().any(|region| is_within(ends, region)))
            .collect();
        let ground = Bars {
            dim: self.ground.dim,
            nodes: self.twisted(&layout),
            ends,
        };
        Self {
            lengths: ground.lengths(),
            ground,
            layout,
            counted,
            ..self.clone()
        }
    }

    pub fn twisted(&self, layout: &[Point]) -> Vec<Point> {
        layout
            .iter()
            .map(|&point| self.candidates.twist.map_or(point, |own| own.of(point)))
            .collect()
    }

    /// On a truss whose first nodes are those of the ground structure. Its others take weight, heat and limits too.
    pub fn on_truss(&self, bars: &Bars) -> Result<Self> {
        let (all, mut layout) = (&self.candidates, self.candidates.layout.clone());
        layout.extend(
            bars.nodes[layout.len()..]
                .iter()
                .map(|&point| all.twist.map_or(point, |own| own.undone(point))),
        );
        let mut model = self.on_layout(layout, bars.ends.clone());
        if bars.nodes.len() > all.layout.len() {
            model.loads = loads(
                &self.problem,
                &NodeSelector::new(all, &model.layout, &model.ground.nodes),
                &mut Vec::new(),
            )?;
        }
        model.joints = joints(&model.loads, bars.nodes.len());
        Ok(model)
    }

    /// Refuses bars that are a mechanism under the supports of any group.
    fn require_stiff(&mut self) -> Result<()> {
        let mut stiffness = Stiffness::new(self.system(), (0..self.lengths.len()).collect())?;
        self.factor_bytes = stiffness.bytes();
        for (group, supports) in self.loads.supports.iter().enumerate() {
            let loosest = stiffness.loosest_node(group)?.map(|node| self.ground.name(node));
            let motion = (!supports.is_free)
                .then(|| free_motion(supports, &supports.attached(), &|node| self.ground.nodes[node]));
            if let Some(motion) = motion.flatten() {
                let moved = loosest.map_or(String::new(), |node| format!(", a mechanism that moves {node}"));
                let cause = format!("they leave a rigid motion free: {motion}{moved}; fix more axes or add a support");
                return Err(Error::input(&supports.mounting.place, cause));
            } else if let Some(node) = loosest {
                let cause = format!("the ground structure is a mechanism: {node} can move without stretching any bar");
                return Err(Error::input(
                    "domain",
                    format!("{cause}; brace it with more bars or hold it"),
                ));
            }
        }
        Ok(())
    }

    /// Whether all stresses, displacements and compliances go as one over a common factor on the areas.
    pub fn is_scalable(&self) -> bool {
        let has_weight = self.loads.has_inertia() && self.problem.mass_density.is_some();
        self.loads.supports.iter().all(|own| own.springs.is_empty()) && !has_weight && !self.loads.is_self_strained()
    }

    /// For each node a bit for each held axis, if that is all there is to the supports and forces are all the loads.
    pub fn plain_supports(&self) -> Option<&[u8]> {
        let supports = &self.loads.supports[0];
        (self.is_scalable() && self.loads.has_only_forces() && supports.bodies.is_empty() && !supports.is_free)
            .then_some(&supports.fixed)
    }

    /// The lower one, if those in tension and in compression differ.
    pub fn stress_limit(&self) -> Option<f64> {
        self.problem.limits.as_ref()?.keys.least_stress()
    }

    pub fn volume_of(&self, areas: &[f64]) -> f64 {
        crate::parallel::simd::dot(areas, &self.lengths)
    }

    pub fn system(&self) -> TrussSystem<'_> {
        TrussSystem {
            bars: &self.ground,
            layout: &self.layout,
            loads: &self.loads,
            density: self.problem.mass_density.unwrap_or(1.0),
            expansion: self.problem.expansion,
            young: self.problem.young,
            joints: &self.joints,
        }
    }

    /// Where the search for the least material starts: about what the largest force would take over the whole extent, or
    /// the masses at their frequency. Under a compliance limit alone it is 1, since the truss is then scaled at the end.
    fn first_volume(&self) -> f64 {
        let (problem, loads) = (&self.problem, &self.loads);
        let Some(limits) = &problem.limits else { return 1.0 };
        let size = |case: &[(usize, f64)]| case.iter().map(|entry| entry.1.abs()).sum::<f64>();
        let heaviest =
            (0..loads.combinations.count()).map(|own| size(&loads.entries(&loads.combinations.heaviest(own))));
        let (force, extent) = (
            loads.matrix.columns().map(size).chain(heaviest).fold(0.0, f64::max),
            points::extent(&self.ground.nodes),
        );
        let stresses = loads
            .gauges
            .limits
            .iter()
            .map(|limit| problem.young * limit / extent)
            .chain(self.stress_limit());
        let least = stresses
            .reduce(f64::min)
            .or(limits.seeks_buckling().then_some(USUAL_STRAIN * problem.young));
        let vibrating = limits
            .keys
            .frequency
            .map(|own| 100.0 * size(&loads.masses) * (TAU * own * extent).powi(2) / problem.young);
        let needed = least
            .map(|stress| 10.0 * force * extent / stress)
            .into_iter()
            .chain(vibrating);
        needed.filter(|&volume| volume > 0.0).reduce(f64::max).unwrap_or(1.0)
    }
}
