//! The largest norm of a vector, such as the stress, over all sites and all patterns of each combination.
//!
//! A pass solves every component. The first bounds every site, and keeps the vectors of those that look hottest, as many as
//! a few dozen fields would take. Those are searched exactly. Another pass is needed only for sites that were not kept,
//! and whose bound is over the largest value found.
//!
//! Ranks may share the sites. Each then searches its own, and they compare what they find.

use super::combinations::{Combinations, Pattern, Workspace};
use super::largest_norm::{Attained, EXACT, PROVEN, SiteVectors, norm};
use super::site_bounds::{SiteBounds, widened};
use crate::parallel::chunks::CHUNK;
use crate::parallel::ranks::{self, Ranks, Share};
use crate::parallel::simd::axpy;
use rayon::prelude::*;

pub use super::site_bounds::Values;

/// The vectors that are kept: so many for each site, and at least so many.
const KEPT: (usize, usize) = (48, 1 << 20);
/// After so many passes, only a bound that is over [`PROVEN`] is worth another.
const EXACT_PASSES: usize = 3;
/// A pattern stands for a site if it gives it this share of its largest norm.
const GOVERNS: f64 = 0.995;
/// No pattern is sought for a site under this share of the largest norm.
const COLD: f64 = 0.5;
/// The case that a rank offers for a site that no pattern governs, so that all ranks pass it over.
const NO_CASE: usize = usize::MAX;

pub struct Request {
    pub sites: Share,
    /// The axes of a vector.
    pub width: usize,
    /// The combinations over which each site's largest norm is wanted.
    pub enveloped: Vec<usize>,
    /// How many patterns are wanted that govern the hottest sites.
    pub patterns: usize,
    /// How many passes may be made. With none, the sites are only bounded from below.
    pub passes: usize,
}

/// The largest norm in one combination: that of the pattern, or a proven bound a little over it.
#[derive(Clone, Default)]
pub struct Worst {
    pub value: f64,
    /// Among all. Elsewhere in a search, a site has its number among this rank's.
    pub site: usize,
    pub pattern: Pattern,
}

pub struct Findings {
    pub worst: Vec<Worst>,
    /// Each site's largest norm as far as it was searched, with its combination, or its number among the `patterns` after those.
    pub envelope: Vec<(f64, usize)>,
    pub patterns: Vec<Pattern>,
}

pub struct WorstSites<'a> {
    combinations: &'a Combinations,
    request: Request,
    bounds: SiteBounds<'a>,
    /// The sites of this pass, ascending, and their vectors under each component.
    kept: Vec<usize>,
    columns: Vec<Vec<f32>>,
    is_searched: Vec<bool>,
    passes: usize,
    /// For each combination, a bound on what the searches have left open, and its site.
    open: Vec<(f64, usize)>,
    found: Findings,
}

/// What a search holds for each site: its trial, its extremes in each set, and its share of the kept vectors.
pub fn bytes_per_site(all: &Combinations, width: usize) -> f64 {
    (usize::from(all.count() > 0) * 4 * width * (1 + 2 * all.sets.len() + KEPT.0.min(all.components.len()))) as f64
}

/// Of equal values the earlier site wins, whatever the threads do.
fn larger(a: Worst, b: Worst) -> Worst {
    if b.value > a.value || b.value == a.value && b.site < a.site {
        b
    } else {
        a
    }
}

/// What each rank has to offer.
fn offered(ranks: Ranks, own: Option<Worst>) -> impl Iterator<Item = Worst> {
    let encoded = |own: Worst| {
        let head = [[own.value.to_bits(), own.site as u64], [own.pattern.case as u64, 0]];
        [&head[..], &own.pattern.bits()].concat()
    };
    let all = ranks.listed(&own.map(encoded).unwrap_or_default());
    all.into_iter().filter_map(|bits| {
        let (&[[value, site], [case, _]], factors) = bits.split_first_chunk()?;
        Some(Worst {
            value: f64::from_bits(value),
            site: site as usize,
            pattern: Pattern::from_bits(case as usize, factors),
        })
    })
}

impl<'a> WorstSites<'a> {
    pub fn new(combinations: &'a Combinations, request: Request) -> Self {
        let unloaded = |own: usize| Worst {
            pattern: combinations.heaviest(own),
            ..Worst::default()
        };
        Self {
            combinations,
            bounds: SiteBounds::new(combinations, request.sites.len(), request.width),
            kept: Vec::new(),
            columns: Vec::new(),
            is_searched: vec![false; request.sites.len()],
            passes: 0,
            open: vec![(0.0, 0); combinations.count()],
            found: Findings {
                worst: (0..combinations.count()).map(unloaded).collect(),
                envelope: Vec::new(),
                patterns: Vec::new(),
            },
            request,
        }
    }

    fn ranks(&self) -> Ranks {
        self.request.sites.ranks
    }

    /// The sites that a pass can keep.
    fn room(&self) -> usize {
        let vectors = (KEPT.0 * self.request.sites.len()).max(KEPT.1);
        usize::from(self.request.passes > 0) * (vectors / self.combinations.components.len())
    }

    /// If not, it takes several trials to tell which are hot.
    pub fn keeps_all(&self) -> bool {
        self.request.passes == 0 || !self.ranks().any(self.request.sites.len() > self.room())
    }

    pub fn receive_trial(&mut self, values: Values) {
        let sites = &self.request.sites;
        self.bounds.receive_trial(&|own| values(sites.item(own)), sites.ranks);
    }

    /// After the trials. With `is_shared`, here and below, each rank solves some components and all call together.
    pub fn start(&mut self, is_shared: bool) {
        self.bounds.start(is_shared);
        self.keep(
            (0..self.request.sites.len())
                .map(|site| (norm(&self.bounds.trial(site)), site))
                .collect(),
        );
    }

    /// Takes the highest of some ranked sites for the next pass.
    fn keep(&mut self, mut ranked: Vec<(f64, usize)>) {
        ranked.sort_by(|a, b| b.0.total_cmp(&a.0));
        self.kept = ranked.iter().take(self.room()).map(|own| own.1).collect();
        self.kept.sort_unstable();
        self.columns = vec![Vec::new(); self.combinations.components.len()];
    }

    /// A component that comes twice in a pass counts once. Where a value is not a number, the site does not count in the
    /// patterns which have that component.
    pub fn receive(&mut self, component: usize, values: Values) {
        let values = &|own| values(self.request.sites.item(own));
        if self.passes == 0 && self.columns[component].is_empty() {
            self.bounds.receive(component, values);
        }
        let (width, unit) = (self.request.width, self.bounds.unit);
        // One more number marks it as received.
        let mut column = vec![0.0; self.kept.len() * width + 1];
        column
            .par_chunks_mut(width)
            .zip(&self.kept)
            .with_min_len(CHUNK)
            .for_each(|(to, &site)| {
                to.iter_mut()
                    .zip(values(site))
                    .for_each(|(to, part)| *to = (part / unit) as f32);
            });
        self.columns[component] = column;
    }

    /// Searches the sites that were kept, and tells whether it needs another pass.
    pub fn end_pass(&mut self, is_shared: bool) -> bool {
        if is_shared {
            for column in &mut self.columns {
                column.resize(self.kept.len() * self.request.width + 1, 0.0);
                ranks::of_columns().sum_singles(column);
            }
        }
        if self.passes == 0 {
            is_shared.then(|| self.bounds.over_ranks());
            self.bound_from_below();
        }
        self.passes += 1;
        (0..self.combinations.count()).for_each(|combination| self.search(combination));
        self.cover();
        self.kept.iter().for_each(|&site| self.is_searched[site] = true);
        let slack = if self.passes < EXACT_PASSES { EXACT } else { PROVEN };
        let pending = if self.passes < self.request.passes {
            self.unsearched_over(slack)
        } else {
            Vec::new()
        };

        self.keep(pending);
        self.ranks().any(!self.kept.is_empty())
    }

    fn bound_from_below(&mut self) {
        let of_site = |space: &mut Workspace, site: usize| {
            let each = self
                .request
                .enveloped
                .iter()
                .map(|&own| (self.bounds.of(site, own, space).lower, own));
            each.reduce(|a, b| if b.0 > a.0 { b } else { a }).unwrap_or_default()
        };
        self.found.envelope = (0..self.request.sites.len())
            .into_par_iter()
            .map_init(Workspace::default, of_site)
            .collect();
    }

    /// Each site with the largest ratio of its bound to a combination's value, if that is over 1 by more than `slack`.
    fn unsearched_over(&self, slack: f64) -> Vec<(f64, usize)> {
        let excess = |space: &mut Workspace, site: usize| {
            let each = (0..)
                .zip(&self.found.worst)
                .map(|(own, worst)| self.bounds.of(site, own, space).upper / worst.value);
            (each.fold(0.0, f64::max), site)
        };
        let unsearched = (0..self.request.sites.len())
            .into_par_iter()
            .filter(|&site| !self.is_searched[site]);
        unsearched
            .map_init(Workspace::default, excess)
            .filter(|own| own.0 > 1.0 + slack)
            .collect()
    }

    fn workspace(&self) -> (SiteVectors<'a>, Workspace) {
        (
            SiteVectors::new(self.combinations, self.request.width),
            Workspace::default(),
        )
    }

    /// At a `place` among the kept sites.
    fn climb(
        &self,
        (vectors, space): &mut (SiteVectors, Workspace),
        place: usize,
        combination: usize,
    ) -> Option<Attained> {
        vectors.fill(|component, axis| self.columns[component][place * self.request.width + axis].into());
        let directions = self.bounds.of(self.kept[place], combination, space).directions;
        vectors.climb(combination, &directions[..self.request.width.min(2)])
    }

    /// Climbs wherever that may change a figure. Then it proves, at each site whose bound is still over the best value.
    fn search(&mut self, combination: usize) {
        let bounds = |space: &mut Workspace, &site: &usize| self.bounds.of(site, combination, space);
        let bounds: Vec<[f64; 2]> = self
            .kept
            .par_iter()
            .map_init(Workspace::default, bounds)
            .map(|own| [own.lower, own.upper])
            .collect();
        let (ranks, before) = (self.ranks(), self.found.worst[combination].value);
        let floor = GOVERNS * ranks.most(bounds.iter().fold(before, |top, own| own[0].max(top)));
        let is_enveloped = self.request.enveloped.contains(&combination);
        let climb = |space: &mut _, place: usize| {
            let matters = bounds[place][1] > floor
                || is_enveloped && GOVERNS * bounds[place][1] > self.found.envelope[self.kept[place]].0;
            matters
                .then(|| self.climb(space, place, combination))
                .flatten()
                .map_or(0.0, |own| own.norm())
        };
        let mut values: Vec<f64> = (0..self.kept.len())
            .into_par_iter()
            .map_init(|| self.workspace(), climb)
            .collect();
        let known = ranks.most(values.iter().fold(before, |top, own| own.max(top)));
        let prove = |space: &mut (SiteVectors, _), place: usize| {
            let mut best = self.climb(space, place, combination)?;
            let open = space.0.prove(combination, &mut best, known);
            Some((place, best.norm(), open, (best.norm() >= known).then_some(best.pattern)))
        };
        let hot = (0..self.kept.len())
            .into_par_iter()
            .filter(|&place| bounds[place][1] > (1.0 + EXACT) * known || values[place] == known && known > 0.0);
        let proven: Vec<_> = hot.map_init(|| self.workspace(), prove).flatten().collect();
        for (place, value, open, pattern) in proven {
            let (site, worst) = (
                self.request.sites.item(self.kept[place]),
                &mut self.found.worst[combination],
            );
            if let Some(pattern) = pattern {
                *worst = larger(std::mem::take(worst), Worst { value, site, pattern });
            }
            if open > self.open[combination].0 {
                self.open[combination] = (open, site);
            }
            values[place] = value;
        }
        let worst = &mut self.found.worst[combination];
        *worst = offered(ranks, Some(std::mem::take(worst)))
            .reduce(larger)
            .unwrap_or_default();
        for (&site, value) in self.kept.iter().zip(values).filter(|_| is_enveloped) {
            if value > self.found.envelope[site].0 {
                self.found.envelope[site] = (value, combination);
            }
        }
    }

    /// The largest norm at a `place` among the kept sites. If no pattern gives it, the pattern is of no combination.
    fn governing(&self, place: usize) -> Worst {
        let (site, (value, combination)) = (
            self.request.sites.item(self.kept[place]),
            self.found.envelope[self.kept[place]],
        );
        let worst = Some(&self.found.worst[combination]).filter(|own| own.site == site);
        let climbed = || Some(self.climb(&mut self.workspace(), place, combination)?.pattern);
        let pattern = worst.map(|own| own.pattern.clone()).or_else(climbed);
        Worst {
            value,
            site,
            pattern: pattern.unwrap_or_else(|| Pattern::from_bits(NO_CASE, &[])),
        }
    }

    /// Takes the pattern of the hottest site that no pattern so far governs, again and again.
    fn cover(&mut self) {
        let (width, envelope) = (self.request.width, &self.found.envelope);
        let top = self.ranks().most(envelope.iter().fold(0.0, |top, own| own.0.max(top)));
        let mut waiting: Vec<usize> = (0..self.kept.len())
            .filter(|&place| envelope[self.kept[place]].0 > COLD * top)
            .collect();
        waiting.sort_by(|&a, &b| envelope[self.kept[a]].0.total_cmp(&envelope[self.kept[b]].0));
        for _ in 0..self.request.patterns {
            let own = waiting.last().map(|&place| self.governing(place));
            let offers = offered(self.ranks(), own.clone());
            let Some(Worst { site, pattern, .. }) =
                offers.max_by(|a, b| a.value.total_cmp(&b.value).then(a.site.cmp(&b.site)))
            else {
                break;
            };
            let hottest = waiting.pop_if(|_| own.is_some_and(|own| own.site == site));
            let Some(combination) = pattern
                .case
                .checked_sub(self.combinations.listed)
                .filter(|&own| own < self.combinations.count())
            else {
                continue;
            };
            let (mut vectors, number) = (
                vec![0.0; self.kept.len() * width + 1],
                self.combinations.count() + self.found.patterns.len(),
            );
            for &(column, factor) in &pattern.factors {
                axpy(
                    &mut vectors,
                    factor as f32,
                    &self.columns[column - self.combinations.listed],
                );
            }
            hottest.inspect(|&place| self.found.envelope[self.kept[place]].1 = number);
            waiting.retain(|&place| {
                let own = &mut self.found.envelope[self.kept[place]];
                let governs =
                    own.1 == combination && norm(&widened(&vectors[place * width..][..width])) >= GOVERNS * own.0;
                own.1 = if governs { number } else { own.1 };
                !governs
            });
            self.found.patterns.push(pattern);
        }
    }

    /// If its passes were not limited, each value is a bound on every pattern at every site.
    pub fn finish(mut self) -> Findings {
        let (is_proof, sites) = (self.passes < self.request.passes, &self.request.sites);
        if !sites.ranks.is_alone() {
            let own = self
                .found
                .envelope
                .iter()
                .map(|&(value, number)| [value, number as f64]);
            let all = sites.gathered(own.collect()).into_iter();
            self.found.envelope = all.map(|[value, number]| (value, number as usize)).collect();
        }
        for combination in 0..self.combinations.count() {
            let of_site = |space: &mut Workspace, site: usize| {
                let bounds = self.bounds.of(site, combination, space);
                Worst {
                    value: if is_proof { bounds.upper } else { bounds.lower },
                    site: sites.item(site),
                    ..Worst::default()
                }
            };
            let unsearched = (0..self.request.sites.len())
                .into_par_iter()
                .filter(|&site| !self.is_searched[site]);
            let (value, site) = self.open[combination];
            let rest = unsearched
                .map_init(Workspace::default, of_site)
                .reduce(Worst::default, larger);
            let open = Worst {
                value,
                site,
                ..Worst::default()
            };
            let rest = offered(sites.ranks, Some(larger(rest, open)))
                .reduce(larger)
                .unwrap_or_default();
            let worst = &mut self.found.worst[combination];
            if rest.value > (1.0 + EXACT) * worst.value {
                worst.value = rest.value;
            }
            if let Some(own) = self
                .found
                .envelope
                .get_mut(worst.site)
                .filter(|own| self.request.enveloped.contains(&combination) && own.0 < worst.value)
            {
                own.0 = worst.value;
            }
            worst.value *= self.bounds.unit;
        }
        self.found.envelope.iter_mut().for_each(|own| own.0 *= self.bounds.unit);
        self.found
    }
}
