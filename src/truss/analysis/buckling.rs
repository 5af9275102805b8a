//! Linear buckling of a whole truss, in which its joints move and its members stay straight.
//!
//! A Cholesky factor exists only while the truss is stable, so it proves a factor on the loads safe. The search for
//! modes then starts from such a factor, where tension already holds what would otherwise be a mechanism.

use super::tangent::Tangent;
use crate::error::Result;
use crate::linalg::columns::Generated;
use crate::linalg::vector::dot;
use crate::loads::matrix::FactorRow;
use crate::loads::patterns::combinations::Pattern;
use crate::truss::stiffness::Stiffness;

/// A truss that gives way under this share of the factor in question is a mechanism, and its factor is 0.
const NO_STIFFNESS: f64 = 1e-5;
/// Of one search.
const MOST_PATTERNS: usize = 32;

pub struct Buckled {
    pub factor: f64,
    pub pattern: Pattern,
    pub shape: Vec<f64>,
}

/// Which modes are wanted: so many of each pattern, with a factor under a ceiling.
#[derive(Clone, Copy)]
pub struct Wanted {
    pub count: usize,
    pub ceiling: f64,
}

impl Stiffness {
    pub fn stresses_under(&self, pattern: &Pattern) -> Vec<f64> {
        self.stresses(
            &self
                .equilibrium(&self.loads.matrix.combine_some(&pattern.factors))
                .solution
                .displacement,
        )
    }

    /// Among some `cases` of a group, the pattern with the largest sum of the bars' stresses times their `weights`. By
    /// Betti's theorem one solve gives that sum under every load.
    pub fn worst_pattern(&self, (group, cases): (usize, &[usize]), weights: &[f64]) -> Option<Pattern> {
        let (loads, all) = (&self.loads, &self.loads.combinations);
        let unloaded = Generated(1, |_| vec![0.0; loads.matrix.rows]);
        let add = |forces: &mut faer::Mat<f64>| {
            (0..weights.len()).for_each(|own| self.add_stress_load(own, weights[own], forces.col_as_slice_mut(0)))
        };
        let mut works = self.solve(group, &unloaded, 0..1, add).remove(0).listed;
        if let Some(row) = loads.row_of(FactorRow::Temperature) {
            works[group * loads.stride() + row] -= self.young * self.expansion * weights.iter().sum::<f64>();
        }
        let influence = loads.matrix.project(&works);
        let worst = |&case: &usize| {
            case.checked_sub(loads.listed()).map_or_else(
                || Pattern::listed(case),
                |own| all.worst_for(own, &influence[loads.listed()..]),
            )
        };
        let sum = |pattern: &Pattern| pattern.sum(|column| influence[column]);
        cases.iter().map(worst).max_by(|a, b| sum(a).total_cmp(&sum(b)))
    }
}

impl Tangent<'_> {
    /// Under these stresses, ascending by their factors.
    fn modes_under(&mut self, stresses: &[f64], Wanted { count, ceiling }: Wanted) -> Result<Vec<(f64, Vec<f64>)>> {
        let (geometric, mut safe) = (self.stiffness.geometric(stresses), ceiling);
        if !ceiling.is_finite() || self.factorise(&geometric, ceiling) {
            return Ok(Vec::new());
        }
        for share in [0.5, 0.25, 0.06, 0.01, 1e-3, 1e-4, NO_STIFFNESS, 0.0] {
            safe = share * ceiling;
            if self.factorise(&geometric, safe) {
                break;
            }
        }
        let softening = |least: f64, x: &[f64]| {
            self.stiffness
                .span_forces(&self.spans, |own| [0.0, (-geometric[own]).max(least)], x)
        };
        if safe == 0.0 {
            return Ok(vec![(0.0, self.softest(&|x| softening(0.0, x), 0))]);
        }
        let modes = self.largest_modes(&|x| softening(f64::MIN, x), &|_| (), (count, (ceiling - safe).recip()))?;
        Ok(modes
            .into_iter()
            .map(|(value, shape)| (safe + value.recip(), shape))
            .collect())
    }

    pub fn buckled_under(&mut self, pattern: &Pattern, stresses: &[f64], wanted: Wanted) -> Result<Vec<Buckled>> {
        let modes = self.modes_under(stresses, wanted)?.into_iter();
        Ok(modes
            .map(|(factor, shape)| Buckled {
                factor,
                pattern: pattern.clone(),
                shape,
            })
            .collect())
    }

    /// The one among some cases that softens a mode most.
    fn worst_for(&self, cases: &[usize], shape: &[f64]) -> Option<Pattern> {
        let (stiffness, mut weights) = (self.stiffness, vec![0.0; self.stiffness.bars.len()]);
        for ((member, span), turning) in stiffness.members().iter().zip(&self.spans).zip(self.turning(shape)) {
            let angle = dot(turning, turning) / span.length.powi(2);
            member
                .bars
                .iter()
                .for_each(|&own| weights[own] = -angle * stiffness.areas[own] * stiffness.elements[own].length);
        }
        stiffness.worst_pattern((self.group, cases), &weights)
    }

    /// The modes of some cases of its group, ascending, and how many patterns were searched for them.
    ///
    /// `least` has each bar's least stress in any of them. If the truss bears all those at once, it bears every
    /// pattern. If not, each mode names the pattern that is worst for it, whose own modes name others.
    pub fn search(
        &mut self,
        cases: &[usize],
        least: &[f64],
        known: &[Pattern],
        wanted: Wanted,
    ) -> Result<(Vec<Buckled>, usize)> {
        let together = self.modes_under(least, wanted)?;
        let (mut patterns, mut found) = (Vec::new(), Vec::new());
        let note = |patterns: &mut Vec<Pattern>, own: Option<Pattern>| {
            let own = own.filter(|own| patterns.len() < MOST_PATTERNS && !patterns.contains(own));
            patterns.extend(own);
        };
        together
            .iter()
            .for_each(|mode| note(&mut patterns, self.worst_for(cases, &mode.1)));
        known
            .iter()
            .filter(|_| !together.is_empty())
            .for_each(|own| note(&mut patterns, Some(own.clone())));
        let mut searched = 0;
        while let Some(pattern) = patterns.get(searched).cloned() {
            let modes = self.buckled_under(&pattern, &self.stiffness.stresses_under(&pattern), wanted)?;
            modes
                .iter()
                .for_each(|mode| note(&mut patterns, self.worst_for(cases, &mode.shape)));
            found.extend(modes);
            searched += 1;
        }
        found.sort_by(|a, b| a.factor.total_cmp(&b.factor));
        Ok((found, searched))
    }
}
