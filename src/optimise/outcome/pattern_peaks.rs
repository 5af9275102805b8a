//! The figures of a design over all patterns of each combination, from the solutions of their components.

use crate::error::Result;
use crate::fem::stress::Governing;
use crate::linalg::columns::ColumnSet;
use crate::linalg::vector::Point;
use crate::loads::exact::Exact;
use crate::loads::matrix::Loads;
use crate::loads::patterns::combinations::Pattern;
use crate::loads::patterns::worst_sites::{Findings, Worst, WorstSites};
use crate::loads::patterns::worst_sites::{Request, Values};
use crate::loads::reactions::{SupportForce, extremes};
use crate::optimise::outcome::assessment::Assessment;
use crate::optimise::outcome::peaks::Peak;
use crate::parallel::ranks::{self, Share};
use crate::problem::file::actions::CaseLimit;
use std::ops::Range;

/// The trial patterns that tell which sites are hot, if not all can be kept.
const TRIALS: usize = 12;
/// Of each pass: the patterns that govern the hottest stresses, and the gauges of one limit. The first must outnumber a
/// part's submodels, so that the hottest site which those leave has its own.
const STRESS_PATTERNS: usize = 48;
const GAUGE_PATTERNS: usize = 4;

/// Where a grid or a truss has its figures.
pub struct PatternSites<'a> {
    /// The nodes whose displacement is reported, and the point of each.
    pub nodes: (Share, &'a dyn Fn(usize) -> Point),
    pub stresses: Option<StressedSites<'a>>,
    /// If not, one pass will do, and a figure may be a little low.
    pub is_proof: bool,
}

pub struct StressedSites<'a> {
    pub share: Share,
    /// The axes of a stress.
    pub width: usize,
    pub point: &'a dyn Fn(usize) -> Point,
    /// The factor with which a site's stress counts in the verdict. The envelope is without it.
    pub weight: &'a (dyn Fn(usize) -> f64 + Sync),
    /// That of the envelope, if there is one.
    pub unit: Option<f64>,
    /// Those that are singular under some component. They have a second slot in the envelope, as many further on as there are sites.
    pub singular: Vec<usize>,
}

/// One solution at this rank's share of those sites.
pub struct AtSites<'a> {
    /// At the rows of the loads.
    pub listed: &'a [f64],
    pub nodes: Values<'a>,
    pub stresses: Values<'a>,
    /// For each site of the stress, or empty if none is.
    pub singular: &'a [bool],
}

/// What is to be solved.
#[derive(Clone, Copy)]
pub struct Batch<'a> {
    pub patterns: &'a [Pattern],
    /// If so, each is one column of the load matrix.
    pub are_components: bool,
}

/// Solves a batch, and hands on each solution with its place in that.
pub type SolveBatch<'a> = dyn FnMut(Batch, &mut dyn FnMut(usize, AtSites)) -> Result<()> + 'a;

#[derive(Clone)]
enum Figure {
    Stress,
    SingularStress,
    Displacement,
    /// Those of one limit.
    Gauges(Range<usize>),
}

pub struct PatternPeaks<'a> {
    loads: &'a Loads,
    sites: PatternSites<'a>,
    /// Each with whether it needs a pass.
    searches: Vec<(Figure, WorstSites<'a>, bool)>,
    exact: Exact<'a>,
    solves: usize,
}

/// An envelope's value at a site, which stays unless the `other` governs.
fn raise(own: &mut Governing, other: Governing) {
    *own = std::cmp::max_by_key(*own, other, |own| own.key());
}

impl<'a> PatternPeaks<'a> {
    pub fn new(loads: &'a Loads, sites: PatternSites<'a>) -> Self {
        let (all, passes) = (&*loads.combinations, if sites.is_proof { usize::MAX } else { 1 });
        let plain = |sites: Share, width: usize| Request {
            sites,
            width,
            enveloped: Vec::new(),
            patterns: 0,
            passes,
        };
        let mut requests = Vec::new();
        if let Some(own) = &sites.stresses {
            let enveloped = || all.carrying(CaseLimit::Stress).filter(|_| own.unit.is_some()).collect();
            requests.push((
                Figure::Stress,
                Request {
                    enveloped: enveloped(),
                    patterns: STRESS_PATTERNS,
                    ..plain(own.share.clone(), own.width)
                },
            ));
            requests.push((
                Figure::SingularStress,
                Request {
                    enveloped: enveloped(),
                    passes: 0,
                    ..plain(own.share.of(&own.singular), own.width)
                },
            ));
        }
        requests.push((Figure::Displacement, plain(sites.nodes.0.clone(), loads.dim)));
        let mut first = 0;
        for gauges in loads.gauges.nodes.chunk_by(|a, b| a.limit == b.limit) {
            let width = gauges.iter().map(|gauge| gauge.rows.len()).fold(1, usize::max);
            let enveloped = all.carrying(CaseLimit::Displacement).collect();
            requests.push((
                Figure::Gauges(first..first + gauges.len()),
                Request {
                    enveloped,
                    patterns: GAUGE_PATTERNS,
                    ..plain(Share::whole(gauges.len()), width)
                },
            ));
            first += gauges.len();
        }
        let searches = requests
            .into_iter()
            .map(|(figure, request)| (figure, WorstSites::new(all, request), true));
        Self {
            loads,
            sites,
            searches: searches.collect(),
            exact: Exact::by_columns(loads),
            solves: 0,
        }
    }

    /// Lends each search that needs a pass its values under a solution.
    fn with_values(&mut self, solved: &AtSites, mut take: impl FnMut(&mut WorstSites, Values)) {
        let (gauges, listed) = (
            &self.loads.gauges,
            &solved.listed[self.loads.first_row(self.loads.listed())..],
        );
        let singular = self.sites.stresses.as_ref().map_or(&[][..], |own| &own.singular);
        let weights = self.sites.stresses.as_ref().map(|own| own.weight);
        let weight = |site: usize| weights.map_or(1.0, |of| of(site));
        for (figure, search, _) in self.searches.iter_mut().filter(|own| own.2) {
            match figure {
                Figure::Stress => take(search, &|site| match solved.singular.get(site) {
                    Some(true) => [f64::NAN; 6],
                    _ => (solved.stresses)(site).map(|part| part * weight(site)),
                }),
                Figure::SingularStress => take(search, &|place| (solved.stresses)(singular[place])),
                Figure::Displacement => take(search, solved.nodes),
                Figure::Gauges(range) => take(search, &|place| {
                    let gauge = &gauges.nodes[range.start + place];
                    std::array::from_fn(|axis| {
                        gauge
                            .rows
                            .get(axis)
                            .map_or(0.0, |&row| listed[row] / gauges.limits[gauge.limit])
                    })
                }),
            }
        }
    }

    /// With `is_shared` each rank solves some components, and all must call this together.
    pub fn search(&mut self, is_shared: bool, solve: &mut SolveBatch) -> Result<()> {
        let (all, listed) = (&self.loads.combinations, self.loads.listed());
        let count = if self.searches.iter().all(|own| own.1.keeps_all()) {
            1
        } else {
            TRIALS.max(all.count())
        };
        let mut trials = all.starts(&Vec::from_iter(0..all.count()), count, 0);
        self.solves += trials.len();
        trials.retain(|_| !is_shared || ranks::of_columns().is_first());
        solve(
            Batch {
                patterns: &trials,
                are_components: false,
            },
            &mut |_, solved| self.with_values(&solved, |search, values| search.receive_trial(values)),
        )?;
        self.searches.iter_mut().for_each(|own| own.1.start(is_shared));
        let own = if is_shared {
            ColumnSet::own(all.components.len())
        } else {
            ColumnSet::all(0..all.components.len())
        };
        let components: Vec<_> = (0..own.count)
            .map(|local| Pattern::listed(listed + own.column(local)))
            .collect();
        let mut is_first = true;
        while self.searches.iter().any(|own| own.2) {
            solve(
                Batch {
                    patterns: &components,
                    are_components: true,
                },
                &mut |local, solved| {
                    if is_first {
                        self.exact.receive(listed + own.column(local), f64::NAN, solved.listed);
                    }
                    self.with_values(&solved, |search, values| search.receive(own.column(local), values));
                },
            )?;
            self.searches
                .iter_mut()
                .filter(|own| own.2)
                .for_each(|own| own.2 = own.1.end_pass(is_shared));
            (self.solves, is_first) = (self.solves + all.components.len(), false);
        }
        if is_shared {
            [&mut self.exact.compliances, &mut self.exact.energies]
                .into_iter()
                .for_each(|own| ranks::of_columns().sum(own));
        }
        Ok(())
    }

    /// Adds the combinations to the figures of the listed cases. `reactions` has all supports under each component.
    pub fn add_to(self, to: &mut Assessment, reactions: &[Vec<SupportForce>]) {
        let Self {
            loads,
            sites,
            searches,
            exact,
            solves,
        } = self;
        let (listed, count) = (loads.listed(), loads.combinations.count());
        to.solves += solves;
        to.case_compliance.extend(&exact.compliances[listed..]);
        to.case_energy.extend(
            &if exact.energies.is_empty() {
                &exact.compliances
            } else {
                &exact.energies
            }[listed..],
        );
        to.reactions
            .extend((0..count).map(|own| extremes(loads, own, reactions)));
        to.patterns = vec![Pattern::default(); 2 * count];
        let mut covering = Vec::new();
        for (figure, search, _) in searches {
            let found = search.finish();
            let peaks = |count: usize, point: &dyn Fn(usize) -> Point| {
                let peak = |own: &Worst| Peak {
                    value: own.value,
                    at: if count > 0 { point(own.site) } else { [0.0; 3] },
                };
                found.worst.iter().map(peak).collect::<Vec<_>>()
            };
            let patterns = found.worst.iter().map(|own| own.pattern.clone());
            match (figure, &sites.stresses) {
                (Figure::Stress, Some(own)) => {
                    to.stresses.extend(peaks(own.share.total(), own.point));
                    to.patterns.splice(..count, patterns);
                    covering.push(found);
                }
                (Figure::SingularStress, Some(own)) => add_singular(loads, &found, own, to),
                (Figure::Gauges(range), _) => add_gauges(loads, found, range.start, to),
                (_, stresses) => {
                    to.displacements.extend(peaks(sites.nodes.0.total(), sites.nodes.1));
                    to.patterns.splice(count..2 * count, patterns.clone());
                    if stresses.is_none() {
                        to.patterns.splice(..count, patterns);
                    }
                }
            }
        }
        covering
            .into_iter()
            .zip(&sites.stresses)
            .for_each(|(found, sites)| add_envelope(loads, found, sites, to));
    }
}

/// To their second slots.
fn add_singular(loads: &Loads, found: &Findings, sites: &StressedSites, to: &mut Assessment) {
    let Some((envelope, unit)) = to.envelope.as_mut().zip(sites.unit) else {
        return;
    };
    for (&site, &(value, combination)) in sites.singular.iter().zip(&found.envelope) {
        raise(
            &mut envelope.values[sites.share.total() + site],
            Governing::new(value / unit, loads.listed() + combination),
        );
    }
}

/// Only the gauge at which a combination is worst gets its value.
fn add_gauges(loads: &Loads, found: Findings, first: usize, to: &mut Assessment) {
    for combination in loads.combinations.carrying(CaseLimit::Displacement) {
        let Worst { value, site, pattern } = &found.worst[combination];
        raise(
            &mut to.gauges[first + site],
            Governing::new(*value, loads.listed() + to.patterns.len()),
        );
        to.patterns.push(pattern.clone());
    }
    to.patterns.extend(found.patterns);
}

/// A site whose own pattern is not known goes by its combination.
fn add_envelope(loads: &Loads, found: Findings, sites: &StressedSites, to: &mut Assessment) {
    let Some(unit) = sites.unit else { return };
    let (count, before) = (loads.combinations.count(), to.patterns.len());
    let slots = to.envelope.iter_mut().flat_map(|own| &mut own.values);
    for (site, (slot, &(value, number))) in slots.zip(&found.envelope).enumerate() {
        let own = if number < count {
            number
        } else {
            before + number - count
        };
        raise(
            slot,
            Governing::new(value / (unit * (sites.weight)(site)), loads.listed() + own),
        );
    }
    to.patterns.extend(found.patterns);
}
