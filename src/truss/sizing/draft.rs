//! A truss while it is sized: its bars with their constraints, which stay with them through every edit.

use super::aims::Aims;
use super::bar_limits::BarLimit;
use super::global_limits::GlobalLimit;
use super::multiplier::MET;
use crate::error::Result;
use crate::geometry::chains::{Chain, chains};
use crate::linalg::vector::{Point, dot, norm, scale, sub};
use crate::loads::matrix::{FactorRow, Loads};
use crate::parallel::simd::largest;
use crate::problem::definition::settings::Settings;
use crate::problem::file::Objective;
use crate::truss::analysis::cut_off::{CUT_OFFS, LOSS, TRIES, take_back, test_load};
use crate::truss::ground::candidates::ascending;
use crate::truss::model::TrussModel;
use crate::truss::stiffness::Stiffness;
use rayon::prelude::*;

/// The test load's energy may grow by this factor as thin bars go: from the steps' design, and between two rounds.
const FIRST_SOFTENING: f64 = 1.0 + LOSS;
const SOFTENING: f64 = 2.0;

const NEARLY: f64 = 1.1;

#[derive(Clone, Default)]
pub struct Bar {
    pub ends: [usize; 2],
    pub area: f64,
    /// The area that it keeps if it is a brace, and else zero.
    pub brace: f64,
    /// At the last survey: its largest compression, and the area that its stresses need.
    pub push: f64,
    pub stressed: f64,
    /// The length that it buckles over, in its own lengths.
    pub unbraced: f64,
    pub limits: Vec<BarLimit>,
}

#[derive(Clone)]
pub struct Draft {
    /// On the same bars.
    pub model: TrussModel,
    pub bars: Vec<Bar>,
    pub limits: Vec<GlobalLimit>,
    /// The nodes within members that are worth a brace.
    pub planned: Vec<usize>,
    pub has_moved: bool,
}

/// The test load without the weight. That loads every joint, so a truss under it is braced until it is stable.
fn forces_alone(loads: &Loads) -> Vec<f64> {
    let is_weight = |row: usize| {
        (row % loads.stride())
            .checked_sub(loads.dofs.len())
            .is_some_and(|own| matches!(loads.factors[own], FactorRow::Acceleration(_)))
    };
    (0..)
        .zip(test_load(loads))
        .map(|(row, value)| if is_weight(row) { 0.0 } else { value })
        .collect()
}

impl Draft {
    /// Of the bars that the loads need, or that are over the cut-off.
    pub fn thinned(model: &TrussModel, areas: &[f64], settings: &Settings) -> Result<Self> {
        let bar = |(&ends, &area): (&[usize; 2], &f64)| {
            (area > 0.0).then(|| Bar {
                ends,
                area: area.max(model.least_area),
                unbraced: 1.0,
                ..Bar::default()
            })
        };
        let bars: Vec<Bar> = model.ground.ends.iter().zip(areas).filter_map(bar).collect();
        let model = model.on_bars(bars.iter().map(|bar| bar.ends).collect());
        let mut draft = Self {
            model,
            bars,
            limits: Vec::new(),
            planned: Vec::new(),
            has_moved: false,
        };
        let whole = draft.model.loads.has_inertia().then(|| draft.clone());
        if draft.cut_off(settings, FIRST_SOFTENING)?
            && let Some(whole) = whole
            && !draft.brace(None, settings)?
        {
            draft = whole;
        }
        if draft.model.candidates.overlaps {
            draft.cut_at_joints();
        }
        draft.even_out();
        Ok(draft)
    }

    pub fn areas(&self) -> Vec<f64> {
        self.bars.iter().map(|bar| bar.area).collect()
    }

    pub fn stiffness(&self) -> Result<Stiffness> {
        Stiffness::of_areas(self.model.system(), &self.areas())
    }

    /// Those that do not run through the nodes `also`.
    pub fn members(&self, also: &[usize]) -> Vec<Chain> {
        chains(&self.model.ground.ends, &self.model.ground.nodes, |node| {
            self.model.joints[node] || also.binary_search(&node).is_ok()
        })
    }

    /// After an edit of the bars. Two between the same nodes become one.
    pub fn lay_on(&mut self, layout: Vec<Point>) {
        self.bars.retain(|bar| bar.ends[0] != bar.ends[1]);
        self.bars.sort_by_key(|bar| ascending(bar.ends));
        self.bars.dedup_by(|other, own| {
            let is_same = ascending(other.ends) == ascending(own.ends);
            own.area += f64::from(is_same) * other.area;
            is_same
        });
        self.model = self
            .model
            .on_layout(layout, self.bars.iter().map(|bar| bar.ends).collect());
    }

    /// Cuts each bar at some nodes, which come with how far along it they lie.
    pub fn cut(&mut self, cuts: Vec<Vec<(f64, usize)>>, layout: Vec<Point>) {
        for (bar, mut cuts) in std::mem::take(&mut self.bars).into_iter().zip(cuts) {
            cuts.sort_by(|a, b| a.0.total_cmp(&b.0));
            let nodes: Vec<usize> = [bar.ends[0]]
                .into_iter()
                .chain(cuts.iter().map(|cut| cut.1))
                .chain([bar.ends[1]])
                .collect();
            self.bars.extend(nodes.windows(2).map(|ends| Bar {
                ends: [ends[0], ends[1]],
                ..bar.clone()
            }));
        }
        self.lay_on(layout);
    }

    /// Under a joint cost a candidate may run through other nodes. Where one of those is a joint, it must be cut.
    fn cut_at_joints(&mut self) {
        let (ground, joints) = (&self.model.ground, self.model.ground.reached(&self.areas()));
        let cuts = |&[a, b]: &[usize; 2]| {
            let along = sub(ground.nodes[b], ground.nodes[a]);
            let on = |&node: &usize| {
                let arm = sub(ground.nodes[node], ground.nodes[a]);
                let share = dot(arm, along) / dot(along, along);
                (node != b
                    && node != a
                    && (0.0..1.0).contains(&share)
                    && norm(sub(arm, scale(along, share))) < self.model.candidates.tolerance)
                    .then_some((share, node))
            };
            joints.iter().filter_map(on).collect()
        };
        self.cut(ground.ends.par_iter().map(cuts).collect(), self.model.layout.clone());
    }

    pub fn remove(&mut self, leaving: &[usize]) {
        leaving.iter().for_each(|&bar| self.bars[bar].area = 0.0);
        self.bars.retain(|bar| bar.area > 0.0);
        self.lay_on(self.model.layout.clone());
    }

    /// Gives the bars of a member that have one force one area.
    pub fn even_out(&mut self) {
        for member in self.members(&self.model.loads.forced_nodes()) {
            let area = member.bars.iter().map(|&bar| self.bars[bar].area).fold(0.0, f64::max);
            member.bars.iter().for_each(|&bar| self.bars[bar].area = area);
        }
    }

    /// Under the test load. It is infinite if that is not carried.
    fn energy(&self, stiffness: &Stiffness, load: &[f64]) -> f64 {
        let tests = (0..self.model.loads.supports.len())
            .map(|group| stiffness.equilibrium(&self.model.loads.only_in(group, load.to_vec())));
        tests
            .map(|own| own.unbalanced.map_or(own.energy, |_| f64::INFINITY))
            .sum()
    }

    pub fn carries_loads(&self) -> Result<bool> {
        Ok(self
            .energy(&self.stiffness()?, &test_load(&self.model.loads))
            .is_finite())
    }

    /// Removes thin bars that are no braces, and tells whether there were any.
    pub fn thin(&mut self, settings: &Settings) -> Result<bool> {
        self.cut_off(settings, SOFTENING)
    }

    /// A bar under the cut-off that could not go gets the area that it needs, since its variable is too small for the search
    /// to mend. Late in the sizing so does any bar that is `nearly` thick enough, or all others would have to grow with it.
    pub fn lift(&mut self, aims: &Aims, cutoff: f64, nearly: bool) -> bool {
        let (thin, mut has_changed) = (cutoff.max(CUT_OFFS[3]) * largest(&self.areas()), false);
        for (bar, length) in self.bars.iter_mut().zip(&self.model.lengths) {
            let euler = f64::from(!aims.seeks(Objective::Buckling) || bar.area < thin)
                * aims.euler_area(bar.unbraced * length, bar.push);
            let ratio = (bar.stressed * (1.0 + aims.margin)).max(euler) / bar.area;
            if ratio > 1.0 + MET && (bar.area < thin || nearly && ratio < NEARLY) {
                // It draws more force as it grows.
                (bar.area, has_changed) = (
                    if ratio < NEARLY {
                        bar.area * ratio * ratio
                    } else {
                        thin.min(bar.area * ratio)
                    },
                    true,
                );
            }
        }
        has_changed
    }

    fn cut_off(&mut self, settings: &Settings, softening: f64) -> Result<bool> {
        let (areas, load, mut before, mut tried) = (self.areas(), forces_alone(&self.model.loads), None, 0);
        for share in CUT_OFFS.into_iter().filter(|_| self.model.least_area == 0.0) {
            let thin = share * settings.cutoff * largest(&areas);
            let mut leaving: Vec<usize> = (0..areas.len())
                .filter(|&bar| areas[bar] < thin && self.bars[bar].brace == 0.0)
                .collect();
            if std::mem::replace(&mut tried, leaving.len()) == leaving.len() {
                continue;
            }
            if let Some(stiffness) = take_back(&self.model, &areas, &load, &mut leaving, TRIES)? {
                let before =
                    *before.insert(before.map_or_else(|| self.stiffness().map(|own| self.energy(&own, &load)), Ok)?);
                if self.energy(&stiffness, &load) <= softening * before {
                    self.remove(&leaving);
                    return Ok(true);
                }
            }
        }
        Ok(false)
    }
}
