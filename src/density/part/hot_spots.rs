//! Analyses the hottest places of a solid again on finer grids, and lists those that even these do not resolve.

use super::sites::{SolidSites, cells_at};
use super::submodel::{Submodel, Whole};
use super::surface_stress::Site;
use crate::density::evaluate::assess::CaseSolutions;
use crate::density::evaluate::solution::Solution;
use crate::density::evaluate::stress_sites::StressSites;
use crate::error::{ErrorKind, Result};
use crate::fem::stress::{Governing, von_mises};
use crate::geometry::band::Banded;
use crate::geometry::grid::unflatten;
use crate::geometry::mesh::Mesh;
use crate::loads::matrix::Loads;
use crate::loads::patterns::combinations::Pattern;
use crate::optimise::outcome::assessment::Assessment;
use crate::optimise::outcome::peaks::Peak;
use crate::optimise::outcome::unresolved::{Cause, Suspect};
use crate::problem::file::actions::CaseLimit;
use crate::solver::selection::GridSolver;
use std::cmp::Reverse;
use std::collections::BinaryHeap;

/// A place may hold the peak if its first estimate is at least this share of the largest stress so far.
const NEAR_PEAK: f64 = 0.85;
/// A submodel speaks for a site if its case gives that site at least this share of its largest stress.
const GOVERNS: f64 = 0.97;

pub struct HotSpots<'a> {
    pub sites: &'a SolidSites<'a>,
    /// As in [`Whole`].
    pub division: usize,
    pub mesh: &'a Mesh,
    pub shares: &'a Banded,
    /// Past these, a site counts with its first estimate.
    pub most_submodels: usize,
    /// Of the submodels.
    pub solver: GridSolver,
    /// Where the whole part's cells were the most times stiffer than a submodel's.
    pub stiffest: Peak,
}

#[derive(Default)]
pub struct HotPlaces {
    /// Those that are not resolved.
    pub suspects: Vec<Suspect>,
    /// The best estimates of the stresses that count, each with its cell.
    pub stresses: Vec<(usize, Governing)>,
}

/// A stress that stands: from a submodel, or a first estimate that none has replaced.
#[derive(Clone, Copy)]
struct Finding {
    peak: Peak,
    /// Its number, as in the envelope.
    case: usize,
    unresolved: Option<Cause>,
}

impl HotSpots<'_> {
    /// Corrects each case's peak. `envelope` has each site's largest stress over
    /// the cases in which it counts, and then over those in which it is singular.
    pub fn refine(
        &mut self,
        envelope: &[Governing],
        found: &mut Assessment,
        solutions: &mut dyn CaseSolutions,
    ) -> Result<HotPlaces> {
        let (sites, (counted, singular)) = (self.sites, envelope.split_at(self.sites.count()));
        let mut stresses = Vec::new();
        let findings = self.findings((counted, &found.patterns), solutions, &mut stresses)?;
        let loads = &sites.model.loads;
        stresses
            .iter_mut()
            .for_each(|own| own.1.case = loads.case_of(own.1.case as usize, &found.patterns) as u32);
        correct(loads, found, &findings);
        let on_free_surface = |found: &Finding| {
            Some(Suspect {
                peak: found.peak,
                cause: found.unresolved?,
            })
        };
        let suspect = |(site, stress): (usize, &Governing)| Suspect {
            peak: Peak {
                value: stress.value.into(),
                at: sites.point(site),
            },
            cause: sites.singular.cause(sites.cell(site)),
        };
        let singular = singular.iter().enumerate().filter(|site| site.1.value > 0.0);
        let suspects = findings.iter().filter_map(on_free_surface).chain(singular.map(suspect));
        Ok(HotPlaces {
            suspects: suspects.collect(),
            stresses,
        })
    }

    /// With the cell of its site.
    fn first_estimate(&self, site: usize, counted: Governing) -> (usize, Governing) {
        let estimate = f64::from(counted.value) * self.sites.weight(site);
        (self.sites.cell(site), Governing::new(estimate, counted.case as usize))
    }

    /// Goes through the sites from the hottest down, until the rest are well under the largest stress that stands.
    fn findings(
        &mut self,
        (counted, patterns): (&[Governing], &[Pattern]),
        solutions: &mut dyn CaseSolutions,
        stresses: &mut Vec<(usize, Governing)>,
    ) -> Result<Vec<Finding>> {
        let (sites, model) = (self.sites, self.sites.model);
        let kept = &sites
            .loaded
            .union(&cells_at(model, &sites.singular.clamped))
            .union(&model.inserts.band);
        let whole = Whole {
            model,
            division: self.division,
            mesh: self.mesh,
            shares: self.shares,
            kept,
        };
        // The bits of a positive float order as it does.
        let most =
            |site: usize| counted[site].value * sites.surface.sites.get(site).map_or(1.0, |site| site.stiffening);
        let mut order: BinaryHeap<_> = (0..counted.len())
            .map(|site| (most(site).to_bits(), Reverse(site)))
            .collect();
        let (mut is_replaced, mut findings) = (vec![false; counted.len()], Vec::new());
        let (mut largest, mut submodels, mut standing) = (0.0, self.most_submodels, Vec::new());
        while let Some((_, Reverse(site))) = order.pop() {
            let (value, case) = (f64::from(counted[site].value), counted[site].case as usize);
            if f64::from(most(site)) <= NEAR_PEAK * largest {
                break;
            } else if is_replaced[site] {
                continue;
            }
            let on_surface = sites.surface.sites.get(site);
            // A site that goes by its combination has no pattern of its own.
            let has_pattern = !(model.loads.listed()..model.loads.count()).contains(&case);
            let submodel = on_surface
                .filter(|_| submodels > 0 && has_pattern)
                .map(|site| Submodel::around(whole, site.cell));
            let mut found = None;
            if let Some(submodel) = submodel.filter(|submodel| submodel.core.contains(&sites.cell(site))) {
                submodels -= 1;
                let pattern = &model.loads.numbered(case, patterns);
                let solution = solutions.under(pattern)?;
                found = self.finer(&submodel, (case, pattern, solution), stresses)?;
                if found.is_some() {
                    self.governed(&submodel, solution, counted)
                        .for_each(|site| is_replaced[site] = true);
                }
            }
            standing.extend(found.is_none().then_some(site));
            let found = found.unwrap_or(Finding {
                peak: Peak {
                    value: value * sites.weight(site),
                    at: sites.point(site),
                },
                case,
                unresolved: on_surface.and_then(Site::unresolved),
            });
            largest = found.peak.value.max(largest);
            findings.push(found);
        }
        // A first estimate that is among the findings stays, although a later submodel may have covered its site.
        standing.into_iter().for_each(|site| is_replaced[site] = false);
        let left = (0..counted.len()).filter(|&site| !is_replaced[site]);
        stresses.extend(left.map(|site| self.first_estimate(site, counted[site])));
        Ok(findings)
    }

    /// The sites on the surface in a submodel's core to which a solution gives about their largest stress.
    fn governed(
        &self,
        submodel: &Submodel,
        solution: Solution,
        counted: &[Governing],
    ) -> impl Iterator<Item = usize> + use<> {
        let (sites, stress) = (self.sites, self.sites.stresses(solution));
        let in_core = submodel.core.iter().flat_map(|&cell| sites.in_cell(cell));
        let is_own = |site: usize| solution.cuts.owns(unflatten(sites.model.grid.cells, sites.cell(site)));
        let own = in_core.filter(|&site| {
            site < sites.surface.sites.len()
                && is_own(site)
                && von_mises(stress(site)) >= GOVERNS * f64::from(counted[site].value)
        });
        solution
            .cuts
            .ranks
            .listed(&own.collect::<Vec<_>>())
            .into_iter()
            .flatten()
    }

    /// The largest stress that counts in a submodel, of which it adds `all`. None if it has none, or cannot be solved.
    fn finer(
        &mut self,
        submodel: &Submodel,
        (case, pattern, solution): (usize, &Pattern, Solution),
        all: &mut Vec<(usize, Governing)>,
    ) -> Result<Option<Finding>> {
        let (stresses, stiffer) = match submodel.stresses((pattern, solution), &mut self.solver) {
            Err(error) if error.kind() == ErrorKind::Solve => return Ok(None),
            stresses => stresses?,
        };
        if let Some((site, _)) = stresses.first().filter(|_| stiffer > self.stiffest.value) {
            self.stiffest = Peak {
                value: stiffer,
                at: site.at,
            };
        }
        let (singular, at_load) = (&self.sites.singular, self.sites.singular.of_pattern(pattern));
        let counts = |cell: usize| {
            let has_site = self.sites.in_cell(cell).next().is_some();
            has_site && singular.cause_in_every_case(cell).is_none() && at_load.place(cell).is_none()
        };
        let counted = stresses.iter().filter(|own| counts(submodel.parent(own.0.cell)));
        all.extend(
            counted
                .clone()
                .map(|(site, value)| (submodel.parent(site.cell), Governing::new(*value, case))),
        );
        Ok(counted
            .max_by(|a, b| a.1.total_cmp(&b.1))
            .map(|&(ref site, value)| Finding {
                peak: Peak { value, at: site.at },
                case,
                unresolved: site.unresolved(),
            }))
    }
}

/// A case keeps its first estimate unless more was found in it, but none is over the largest stress that stands. One in
/// which the limit does not hold has no part in the findings.
fn correct(
    loads: &Loads,
    Assessment {
        stresses: peaks,
        patterns,
        ..
    }: &mut Assessment,
    findings: &[Finding],
) {
    let largest = findings.iter().map(|found| found.peak.value).fold(0.0, f64::max);
    let carrying = peaks
        .iter_mut()
        .enumerate()
        .filter(|own| loads.carries(own.0, CaseLimit::Stress));
    carrying.for_each(|(_, peak)| peak.value = peak.value.min(largest.next_down().max(0.0)));
    for found in findings {
        let pattern = loads.numbered(found.case, patterns);
        if found.peak.value >= peaks[pattern.case].value {
            peaks[pattern.case] = found.peak;
            if let Some(combination) = pattern.case.checked_sub(loads.listed()) {
                patterns[combination] = pattern;
            }
        }
    }
}
