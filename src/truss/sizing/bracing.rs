//! Adds the braces that make a truss stable.

use super::aims::Aims;
use super::draft::{Bar, Draft};
use super::response::{Basis, Response};
use crate::error::Result;
use crate::fem::mounting::sorted;
use crate::linalg::vector::{self, norm, sub, unit};
use crate::parallel::pool::check_interrupt;
use crate::parallel::simd::{axpy, dot, largest};
use crate::problem::definition::settings::Settings;
use crate::problem::file::Objective;
use crate::truss::analysis::buckling::Buckled;
use crate::truss::analysis::tangent::Tangent;
use crate::truss::ground::candidates::ascending;
use crate::truss::stiffness::Stiffness;
use rayon::prelude::*;
use std::collections::BTreeSet;

/// A perfect truss puts no force on a brace. Each is sized for this share of the largest compression at its ends.
pub const BRACING_FORCE: f64 = 0.01;
/// Mechanisms that are taken at a time, and the most times.
const MECHANISMS: usize = 24;
const MOST_PASSES: usize = 400;
/// A brace is sought among so many of the nearest joints, and then among more.
const NEAREST: [usize; 3] = [24, 200, 4000];
/// A pass ends at a brace that resists less than this share of what its first one does.
const FAINT: f64 = 1e-3;

/// A mode gets a brace if it buckles under this share of the factor that is aimed at.
const SOFT: f64 = 0.5;
/// Such a brace resists at least this share of what the best one does, and has at least so many times the cut-off.
const SOFT_FAINT: f64 = 0.1;
const SOFT_AREA: f64 = 10.0;

/// A joint moves in a motion if it does by this share of the most.
const MOVING: f64 = 1e-3;

/// A pair of nodes, and how much each mechanism stretches it for its length.
type Candidate = ([usize; 2], Vec<f64>);

/// Those that resist most, each of what the others leave.
fn chosen(mut candidates: Vec<Candidate>, faint: f64) -> Vec<[usize; 2]> {
    let (mut chosen, mut least) = (Vec::new(), 0.0);
    while let Some((ends, best)) = candidates
        .iter()
        .max_by(|a, b| dot(&a.1, &a.1).total_cmp(&dot(&b.1, &b.1)))
        .cloned()
    {
        let size = dot(&best, &best);
        if size <= least {
            break;
        }
        least = f64::max(least, faint * size);
        chosen.push(ends);
        for (_, own) in &mut candidates {
            let share = dot(own, &best) / size;
            axpy(own, -share, &best);
        }
    }
    chosen
}

impl Draft {
    /// The ends of the members, the `masses`, and the supports that never move.
    fn anchors(&self, stiffness: &Stiffness, masses: &[usize]) -> Vec<usize> {
        let (loads, dim) = (&self.model.loads, stiffness.dim);
        let is_still = |&node: &usize| {
            loads
                .supports
                .iter()
                .all(|own| own.body_at(node).is_none() && own.fixed[node].count_ones() as usize == dim)
        };
        let ends = stiffness
            .members()
            .iter()
            .flat_map(|own| own.ends())
            .map(|own| stiffness.nodes[own]);
        sorted(
            ends.chain(masses.iter().copied())
                .chain(loads.attached_nodes().into_iter().filter(is_still))
                .collect(),
        )
    }

    /// From each joint that some motions move to the `nearest` of some other nodes.
    fn candidates(
        &self,
        stiffness: &Stiffness,
        motions: &[Vec<f64>],
        (others, nearest): (&[usize], usize),
    ) -> Vec<Candidate> {
        let (model, points) = (&self.model, &self.model.ground.nodes);
        let motion = |x: &[f64], node: usize| {
            stiffness
                .nodes
                .binary_search(&node)
                .map_or([0.0; 3], |own| stiffness.at(x, own))
        };
        let around = |&node: &usize| {
            let mut others: Vec<(f64, usize)> = others
                .iter()
                .filter(|&&other| other != node)
                .map(|&other| (norm(sub(points[other], points[node])), other))
                .collect();
            if nearest < others.len() {
                others.select_nth_unstable_by(nearest, |a, b| a.0.total_cmp(&b.0).then(a.1.cmp(&b.1)));
            }
            others
                .into_iter()
                .take(nearest)
                .map(move |other| ascending([node, other.1]))
        };
        let moves = |node: &&usize| motions.iter().any(|x| norm(motion(x, **node)) > MOVING);
        let mut pairs: Vec<_> = stiffness.nodes.par_iter().filter(moves).flat_map_iter(around).collect();
        pairs.sort_unstable();
        pairs.dedup();
        let known: BTreeSet<[usize; 2]> = stiffness
            .members()
            .iter()
            .map(|own| ascending(own.ends().map(|end| stiffness.nodes[end])))
            .collect();
        let candidate = |[a, b]: [usize; 2]| {
            let along = sub(points[b], points[a]);
            let stretches: Vec<f64> = motions
                .iter()
                .map(|x| vector::dot(unit(along), sub(motion(x, b), motion(x, a))))
                .collect();
            let is_allowed = || {
                model.candidates.joins([a, b], self.has_moved) && model.candidates.voids.spare(&model.layout, [a, b])
            };
            (largest(&stretches) > 0.1 * MOVING && !known.contains(&[a, b]) && is_allowed())
                .then(|| ([a, b], stretches.iter().map(|own| own / norm(along)).collect()))
        };
        pairs.into_par_iter().filter_map(candidate).collect()
    }

    fn add_braces(&mut self, braces: Vec<[usize; 2]>, aims: Option<&Aims>, least: f64) {
        let (pushes, points) = (
            self.model
                .ground
                .thickest(&self.bars.iter().map(|bar| bar.push).collect::<Vec<_>>()),
            &self.model.ground.nodes,
        );
        for [a, b] in braces {
            let (force, length) = (
                BRACING_FORCE * pushes[a].max(pushes[b]),
                norm(sub(points[a], points[b])),
            );
            let area = aims
                .map_or(0.0, |aims| {
                    aims.euler_area(length, force)
                        .max(force / aims.stresses[1].unwrap_or(f64::INFINITY))
                })
                .max(least);
            self.bars.push(Bar {
                ends: [a, b],
                area,
                brace: aims.map_or(0.0, |_| area),
                unbraced: 1.0,
                ..Bar::default()
            });
        }
        self.lay_on(self.model.layout.clone());
    }

    /// Until no mechanism is left. False if the candidates cannot stop one. Without `aims` the braces are bars like any
    /// other. If nothing else needs it stable, it is enough that the truss carries its weight.
    pub fn brace(&mut self, aims: Option<&Aims>, settings: &Settings) -> Result<bool> {
        let (loads, least) = (
            self.model.loads.clone(),
            1.1 * settings.cutoff.max(1e-6) * largest(&self.areas()),
        );
        let masses: Vec<usize> = loads
            .masses
            .iter()
            .filter(|_| loads.seeks_frequency())
            .map(|mass| mass.0)
            .collect();
        for group in 0..loads.supports.len() {
            for pass in 0.. {
                check_interrupt()?;
                let stiffness = self.stiffness()?;
                let mechanisms = Tangent::new(&stiffness, group)?.mechanisms(&masses, MECHANISMS);
                if mechanisms.is_empty() {
                    break;
                }
                let anchors = self.anchors(&stiffness, &masses);
                let mut found = NEAREST
                    .into_iter()
                    .map(|nearest| chosen(self.candidates(&stiffness, &mechanisms, (&anchors, nearest)), FAINT));
                let mut braces = found.find(|own| !own.is_empty()).unwrap_or_default();
                if braces.is_empty() {
                    if !self.has_moved && !settings.seeks_modes() && self.carries_loads()? {
                        return Ok(true);
                    }
                    // A bar out to a node that is not yet a joint, which the next passes brace in turn.
                    let others: Vec<usize> = (0..self.model.layout.len())
                        .filter(|node| anchors.binary_search(node).is_err())
                        .collect();
                    braces = chosen(self.candidates(&stiffness, &mechanisms, (&others, NEAREST[1])), 1.0);
                }
                if braces.is_empty() || pass == MOST_PASSES {
                    return Ok(false);
                }
                self.add_braces(braces, aims, least);
            }
        }
        Ok(true)
    }

    /// Those that may have lost their purpose. Against a mode a brace helps without any force, unless it ends on a
    /// joint that only just holds itself.
    pub fn idle_braces(&self, settings: &Settings) -> Vec<usize> {
        let (met, is_idle) = (self.met(), |bar: &usize| {
            self.bars[*bar].area <= 1.001 * self.bars[*bar].brace
        });
        let is_dead_end = |node: usize| {
            !self.model.joints[node] && met[node].len() <= self.model.ground.dim && met[node].iter().all(is_idle)
        };
        (0..self.bars.len())
            .filter(is_idle)
            .filter(|&bar| !settings.seeks_modes() || self.bars[bar].ends.into_iter().any(is_dead_end))
            .collect()
    }

    /// A mode that buckles far too soon is nearly a mechanism, and a brace is cheaper than thicker bars.
    pub fn brace_soft_modes(
        &mut self,
        basis: &Basis,
        (aims, are_kept): (&Aims, bool),
        settings: &Settings,
    ) -> Result<()> {
        let Some(limit) = aims.buckling.map(|own| own * aims.tightening(Objective::Buckling)) else {
            return Ok(());
        };
        let stiffness = self.stiffness()?;
        let modes = self.buckling_modes(&Response::new(&stiffness, basis), aims, SOFT * limit)?;
        let scaled = |own: Buckled| {
            let size = largest(&own.shape);
            own.shape.iter().map(|x| x / size).collect()
        };
        let shapes: Vec<Vec<f64>> = modes.into_iter().take(4 * MECHANISMS).map(scaled).collect();
        if !shapes.is_empty() {
            let braces = chosen(
                self.candidates(&stiffness, &shapes, (&self.anchors(&stiffness, &[]), NEAREST[0])),
                SOFT_FAINT,
            );
            self.add_braces(
                braces,
                Some(aims).filter(|_| are_kept),
                SOFT_AREA * settings.cutoff.max(1e-6) * largest(&self.areas()),
            );
        }
        Ok(())
    }

    /// The same with the planned nodes as joints, if they can be.
    pub fn brace_planned(&mut self, aims: &Aims, settings: &Settings) -> Result<bool> {
        let mut planned = self.clone();
        std::mem::take(&mut self.planned)
            .into_iter()
            .for_each(|node| planned.model.joints[node] = true);
        if planned.brace(Some(aims), settings)? {
            *self = Self {
                planned: Vec::new(),
                ..planned
            };
            return Ok(true);
        }
        self.brace(Some(aims), settings)
    }
}
