//! Chooses the cases whose buckling is analysed, and gathers the modes of a design.

use super::images::Images;
use super::mode_search::{Found, ModeSearch};
use super::scope::{BuckledCases, Scope};
use crate::density::evaluate::buckled_patterns::BuckledPatterns;
use crate::error::{ErrorKind, Result};
use crate::fem::mounting::sorted;
use crate::figures::describe;
use crate::geometry::band::{Band, Banded};
use crate::geometry::grid::unflatten;
use crate::linalg::columns::ColumnSet;
use crate::loads::matrix::Loads;
use crate::loads::patterns::combinations::Pattern;
use crate::optimise::outcome::progress::{Progress, Reporter};
use crate::optimise::outcome::stability::{Mode, Stability};
use crate::parallel::ranks;
use crate::parallel::simd::largest;
use crate::warning::Warning;
use std::sync::Arc;

/// Cells times cases: that are solved before their modes are searched for, that are searched unasked, and that are
/// searched beside the likely ones in a run. Each comes to one case at least.
const BATCH: usize = 2_000_000;
const DOUBTFUL: usize = 1_000_000;
const MOST_COMPRESSED: usize = 100_000;
const LARGEST_BATCH: usize = 16;
/// A case is taken not to buckle if, by its compression, it would have over this factor in the modes found so far.
const SAFE: f64 = 10.0;
/// A correction for cut cells that is this large is itself unsure.
const UNSURE: f64 = 1.5;

pub struct StabilitySearch<'a, 'b> {
    pub search: ModeSearch<'a, 'b>,
    pub densities: &'b Banded,
    /// Of each case, if the scope ranks them.
    pub compressions: &'b [f64],
    /// The patterns that govern other figures.
    pub governing: &'b [Pattern],
    /// Takes an outcome that all ranks must know of.
    pub agreed: &'b dyn Fn(Result<()>) -> Result<()>,
}

/// The reciprocals of the factors so far, and the mode of the largest with its case.
struct Searched {
    reciprocals: Vec<f64>,
    worst: Option<(usize, Found)>,
}

impl StabilitySearch<'_, '_> {
    /// All ranks must call this together.
    pub fn find(mut self, scope: &Scope, reporter: &mut Reporter) -> Result<Stability> {
        let (model, mut stability) = (self.search.model, Stability::default());
        let (worst, mut vibrations) = (self.buckling(&scope.cases, &mut stability, reporter)?, Vec::new());
        if let Some(vibrating) = model.loads.vibrating.filter(|_| scope.modes > 0) {
            let found = self.search.vibrations(vibrating.group, scope.modes);
            (self.agreed)(found.map(|found| vibrations = found))?;
            reporter.warn(self.mass_off_material());
        }
        if worst.is_none() && vibrations.is_empty() {
            return Ok(stability);
        }
        let (nodes, mut unsure) = (Arc::new(self.material().corners(model.grid.nodes())), None);
        let mut mode = |pattern: Option<Pattern>, found: Found| {
            let figure = pattern.as_ref().map_or("frequency", |_| "buckling factor");
            let (correction, mut mode): (_, Mode) = (
                found.correction,
                found.into_mode(model, (&nodes, &self.search.solves.cuts), pattern),
            );
            // Devices may round differently, and the ranks' verdicts must not.
            mode.value = ranks::all().most(mode.value);
            let at = describe(mode.at, model.grid.dim);
            unsure = unsure
                .take()
                .or((correction > UNSURE).then_some(Warning::ThinMode { figure, at }));
            mode
        };
        stability.buckled = worst.map(|(case, found)| mode(Some(case), found));
        stability.vibrations = vibrations.into_iter().map(|found| mode(None, found)).collect();
        reporter.warn(unsure);
        Ok(stability)
    }

    /// The cells whose mass and stress count in full.
    fn material(&self) -> Band {
        let (Banded { band, values }, least) = (self.densities, 0.1 * largest(&self.densities.values));
        band.select(|place, _| values[place] >= least)
    }

    fn mass_off_material(&self) -> Option<Warning> {
        let (grid, masses) = (&self.search.model.grid, &self.search.model.loads.masses);
        let is_solved = |cell: usize| self.search.solves.moduli.band.place(cell).is_some();
        let off = masses
            .iter()
            .filter(|mass| !grid.cells_around(unflatten(grid.nodes(), mass.0)).any(is_solved));
        let share = off.clone().map(|mass| mass.1).sum::<f64>() / masses.iter().map(|mass| mass.1).sum::<f64>();
        let at = describe(grid.point_of(off.max_by(|a, b| a.1.total_cmp(&b.1))?.0), grid.dim);
        (share > 1e-4).then_some(Warning::MassOffMaterial { share, at })
    }

    fn buckling(
        &mut self,
        cases: &BuckledCases,
        to: &mut Stability,
        reporter: &mut Reporter,
    ) -> Result<Option<(Pattern, Found)>> {
        if *cases == BuckledCases::None {
            return Ok(None);
        }
        let (model, cells) = (self.search.model, self.search.solves.moduli.band.len().max(1));
        let sources = Images::new(model, self.densities).positive_multiples();
        let mut order = self.most_compressed_first(&sources);
        let mut searched = Searched {
            reciprocals: vec![0.0; sources.len()],
            worst: None,
        };
        let (mut patterns, mut likely) = (BuckledPatterns::new(&model.loads), self.governing.to_vec());
        let (batch, mut has_all) = ((BATCH / cells).clamp(1, LARGEST_BATCH), *cases == BuckledCases::All);
        if let BuckledCases::Likely { cases, then_all_from } = cases {
            let ranked = (MOST_COMPRESSED / cells).max(1).min(self.compressions.len());
            let listed = cases.iter().filter_map(|own| Some(sources.get(own.case)?.0));
            let first = sorted(order.iter().copied().take(ranked).chain(listed).collect());
            likely.splice(..0, cases.iter().cloned());
            let outcome = self.each(&first, batch, &mut searched, reporter);
            (self.agreed)(outcome.and_then(|()| patterns.quickly(&mut self.search, &likely, false, reporter)))?;
            ranks::all().largest(bytemuck::cast_slice_mut(&mut searched.reciprocals));
            let top = patterns
                .worst
                .iter()
                .fold(largest(&searched.reciprocals), |top, own| own.1.value.max(top));
            has_all = !ranks::all().any(then_all_from.is_infinite() || *then_all_from > top.recip());
            // Not by `first`, in which the ranks may differ.
            order.retain(|&case| has_all && searched.reciprocals[case] == 0.0);
        }
        let is_rough = *cases == BuckledCases::Doubtful;
        let outcome = match is_rough {
            true => self.while_doubtful(&order[..order.len().min((DOUBTFUL / cells).max(1))], &mut searched),
            false => self.each(&order, batch, &mut searched, reporter),
        };
        let outcome = outcome.and_then(|()| match has_all {
            true => patterns.thoroughly(&mut self.search, &likely, reporter),
            false => patterns.quickly(&mut self.search, &likely, is_rough, reporter),
        });
        match (self.agreed)(outcome) {
            // A check that nobody asked for must not cost the part its other figures.
            Err(error) if is_rough && matches!(error.kind(), ErrorKind::Solve | ErrorKind::Input) => {
                reporter.warn([Warning::BucklingUnchecked(error)]);
            }
            outcome => outcome?,
        }
        let listed = self
            .worst_of_ranks(&mut searched, is_rough)?
            .map(|(case, found)| (Pattern::listed(case), found));
        if has_all {
            to.case_buckling = factors(&model.loads, &sources, &searched, &patterns);
        }
        to.searched_patterns = patterns.count();
        let worst = listed
            .into_iter()
            .chain(patterns.worst)
            .max_by(|a, b| a.1.value.total_cmp(&b.1.value));
        Ok(worst.filter(|worst| !is_rough || worst.1.value > 1.0))
    }

    /// The listed cases that are their own `sources`, and can buckle.
    fn most_compressed_first(&self, sources: &[(usize, f64)]) -> Vec<usize> {
        let is_own = |&case: &usize| sources[case].0 == case && !self.search.model.loads.is_free(case);
        let mut order: Vec<usize> = (0..sources.len()).filter(is_own).collect();
        if !self.compressions.is_empty() {
            order.sort_by(|&a, &b| self.compressions[b].total_cmp(&self.compressions[a]));
        }
        order
    }

    fn add(&mut self, cases: &[usize], is_rough: bool, to: &mut Searched) -> Result<()> {
        let listed: Vec<_> = cases.iter().copied().map(Pattern::listed).collect();
        for (&case, found) in cases.iter().zip(self.search.buckling(&listed, is_rough)?) {
            let Some(found) = found else { continue };
            to.reciprocals[case] = found.value;
            if to.worst.as_ref().is_none_or(|worst| found.value > worst.1.value) {
                to.worst = Some((case, found));
            }
        }
        Ok(())
    }

    /// The ranks share the cases.
    fn each(&mut self, cases: &[usize], batch: usize, to: &mut Searched, reporter: &mut Reporter) -> Result<()> {
        let (share, groups) = (ColumnSet::own(cases.len()), &self.search.model.loads.groups);
        let (mut own, mut solved): (Vec<usize>, _) =
            ((0..share.count).map(|own| cases[share.column(own)]).collect(), 0);
        own.sort_by_key(|&case| groups[case]);
        for batch in own
            .chunk_by(|&a, &b| groups[a] == groups[b])
            .flat_map(|own| own.chunks(batch))
        {
            self.add(batch, false, to)?;
            solved += batch.len();
            reporter.report(Progress::Evaluating {
                solved: solved * cases.len() / own.len(),
                total: cases.len(),
            })?;
        }
        Ok(())
    }

    fn while_doubtful(&mut self, cases: &[usize], to: &mut Searched) -> Result<()> {
        let (mut steepest, cells) = (None::<f64>, self.search.solves.moduli.band.len());
        for (searched, &case) in cases.iter().enumerate() {
            let compression = self.compressions[case];
            let is_safe = compression == 0.0 || steepest.is_some_and(|slope| slope * compression * SAFE < 1.0);
            // Once a case buckles the warning is due, and a worse one is worth little effort.
            let has_buckled = to.worst.as_ref().is_some_and(|worst| worst.1.value > 1.0);
            if is_safe || has_buckled && searched * cells > MOST_COMPRESSED {
                break;
            }
            self.add(&[case], true, to)?;
            steepest = Some(steepest.unwrap_or(0.0).max(to.reciprocals[case] / compression));
        }
        Ok(())
    }

    /// Gives every rank all factors, and the worst mode.
    fn worst_of_ranks(&mut self, searched: &mut Searched, is_rough: bool) -> Result<Option<(usize, Found)>> {
        ranks::all().largest(bytemuck::cast_slice_mut(&mut searched.reciprocals));
        let top = largest(&searched.reciprocals);
        let Some(case) = searched.reciprocals.iter().position(|&own| own == top && own > 0.0) else {
            return Ok(None);
        };
        let mut own = searched
            .worst
            .take()
            .filter(|worst| worst.0 == case)
            .map(|worst| worst.1);
        let outcome = match own {
            Some(_) => Ok(()),
            None => self
                .search
                .buckling(&[Pattern::listed(case)], is_rough)
                .map(|mut found| own = found.remove(0)),
        };
        (self.agreed)(outcome)?;
        Ok(own.map(|mut found| {
            found.value = top;
            (case, found)
        }))
    }
}

/// Of the listed cases, from their `sources`, and then of the combinations. All ranks must call this together.
fn factors(
    loads: &Loads,
    sources: &[(usize, f64)],
    searched: &Searched,
    patterns: &BuckledPatterns,
) -> Vec<Option<f64>> {
    let mut combined: Vec<f64> = (0..loads.combinations.count())
        .map(|own| patterns.largest(own))
        .collect();
    ranks::all().largest(bytemuck::cast_slice_mut(&mut combined));
    let all = sources
        .iter()
        .map(|&(source, size)| size * searched.reciprocals[source])
        .chain(combined);
    all.map(|own| (own > 0.0).then(|| own.recip())).collect()
}
