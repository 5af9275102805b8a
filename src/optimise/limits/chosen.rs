//! Some listed cases and patterns of the pool, which are solved together.

use super::draw::Draw;
use super::multipliers::Multipliers;
use super::pool::Pool;
use super::term::SolvedCases;
use super::terms::Terms;
use crate::error::Result;
use crate::linalg::columns::Columns;
use crate::loads::matrix::Loads;
use crate::loads::patterns::combinations::Pattern;
use crate::optimise::interface::analysis::{CaseBlock, DesignAnalysis};

pub struct Chosen {
    /// As the constraints name them.
    pub numbers: Vec<usize>,
    pub patterns: Vec<Pattern>,
    /// For a pattern, its combination.
    pub cases: Vec<usize>,
}

impl Chosen {
    pub fn new(loads: &Loads, pool: &Pool, numbers: Vec<usize>) -> Self {
        let patterns: Vec<_> = numbers.iter().map(|&number| pool.pattern(loads, number)).collect();
        Self {
            numbers,
            cases: patterns.iter().map(|own| own.case).collect(),
            patterns,
        }
    }

    /// `columns` are their loads.
    pub fn block<'a>(&self, loads: &Loads, terms: &Terms, columns: &'a dyn Columns) -> CaseBlock<'a> {
        let unstressed = (0..self.cases.len()).filter(|&own| !terms.read_stresses(loads, self.cases[own]));
        CaseBlock {
            loads: columns,
            combinations: None,
            stress_unit: terms.stress_unit(),
            unstressed: unstressed.collect(),
        }
    }
}

/// Stretches of at most `width` cases of one group, which are solved together.
pub fn blocks<'a, T>(
    loads: &Loads,
    cases: &'a [T],
    number: impl Fn(&T) -> usize,
    width: usize,
) -> impl Iterator<Item = &'a [T]> {
    let groups = cases.chunk_by(move |a, b| loads.group(number(a)) == loads.group(number(b)));
    groups.flat_map(move |own| own.chunks(width))
}

/// Lets the constraints hear of the patterns that a check has `found` to govern. No gradient is taken.
pub fn observe(
    terms: &Terms,
    analysis: &mut DesignAnalysis,
    multipliers: &mut Multipliers,
    found: &[Pattern],
) -> Result<()> {
    let (loads, width) = (
        analysis.loads,
        Draw::new(analysis.loads, analysis.settings, terms).columns,
    );
    let numbers = multipliers.pool.take_up(loads, terms, found, analysis.step);
    for numbers in blocks(loads, &numbers, |&number| number, width) {
        let (chosen, first) = (
            Chosen::new(loads, &multipliers.pool, numbers.to_vec()),
            loads.first_row(numbers[0]),
        );
        let primal = analysis.primal(&chosen.block(loads, terms, &loads.columns_of(&chosen.patterns)))?;
        let solved = SolvedCases {
            loads,
            cases: &chosen.cases,
            displacement: &|case, row| primal.displacements[case][first + row],
            stresses: &primal.stresses,
        };
        for term in terms.of_cases() {
            let sites = multipliers.of(term, loads).sites().iter_mut();
            sites
                .zip(term.1.ratios(&solved))
                .for_each(|(site, ratio)| site.observe(ratio, numbers));
        }
    }
    Ok(())
}
