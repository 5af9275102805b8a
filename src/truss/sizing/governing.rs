//! The cases and patterns in which a bar, a gauge or the compliance is worst.

use super::aims::Aims;
use super::bar_limits::Failure;
use super::draft::Draft;
use super::response::{Basis, Response};
use crate::error::Result;
use crate::linalg::sparse::{Entry, summed};
use crate::loads::matrix::Loads;
use crate::loads::patterns::combinations::Pattern;
use crate::parallel::simd::{axpy, dot};
use crate::problem::definition::settings::Settings;
use crate::problem::file::actions::CaseLimit;

/// Among the cases in which a limit holds, the pattern with the most of a linear figure, and how much that is.
fn worst(loads: &Loads, limit: CaseLimit, influence: &[f64]) -> Option<(f64, Pattern)> {
    let (all, listed) = (&loads.combinations, loads.listed());
    let case = (0..listed)
        .max_by(|&a, &b| influence[a].total_cmp(&influence[b]))
        .map(Pattern::listed);
    let patterns = case
        .into_iter()
        .chain(all.carrying(limit).map(|own| all.worst_for(own, &influence[listed..])));
    patterns
        .map(|own| (own.sum(|column| influence[column]), own))
        .max_by(|a, b| a.0.total_cmp(&b.0))
}

/// For each failure that is limited, a bar's worst stress with its pattern.
pub fn of_bar(response: &Response, bar: usize, (aims, is_counted): (&Aims, bool)) -> Vec<(Failure, f64, Pattern)> {
    let (loads, pull) = (
        &response.stiffness.loads,
        response.basis.influence(response.of_bar(bar)),
    );
    let push: Vec<f64> = pull.iter().map(|stress| -stress).collect();
    let [tension, compression] = aims.stresses.map(|own| own.filter(|_| is_counted));
    let kinds = [
        (Failure::Tension, tension, CaseLimit::Stress, &pull),
        (Failure::Compression, compression, CaseLimit::Stress, &push),
        (Failure::Euler, aims.buckling, CaseLimit::Buckling, &push),
    ];
    let found = |(failure, limit, kind, influence): (_, Option<f64>, _, &Vec<f64>)| {
        limit
            .and_then(|_| worst(loads, kind, influence))
            .map(|(stress, own)| (failure, stress, own))
    };
    kinds.into_iter().filter_map(found).collect()
}

/// A gauge's largest ratio, with its pattern. Of a length over patterns it is a local maximum, from each axis in turn.
pub fn of_gauge(response: &Response, number: usize) -> Option<(f64, Pattern)> {
    let (loads, gauge) = (
        &response.stiffness.loads,
        &response.stiffness.loads.gauges.nodes[number],
    );
    let of_row = |&row: &usize| {
        response.basis.influence(
            &(0..)
                .zip(&response.solutions)
                .map(|(column, own)| own.listed[response.row(column, row)])
                .collect::<Vec<_>>(),
        )
    };
    let influences: Vec<Vec<f64>> = gauge.rows.iter().map(of_row).collect();
    let moved = |pattern: &Pattern| {
        influences
            .iter()
            .map(|own| pattern.sum(|column| own[column]))
            .collect::<Vec<_>>()
    };
    let along = |direction: Vec<f64>| {
        let mut influence = vec![0.0; influences[0].len()];
        direction
            .iter()
            .zip(&influences)
            .for_each(|(&share, own)| axpy(&mut influence, share, own));
        worst(loads, CaseLimit::Displacement, &influence).map(|own| own.1)
    };
    let starts = (0..2 * influences.len())
        .filter(|_| loads.has_combinations())
        .map(|own| {
            (0..influences.len())
                .map(|a| f64::from(a == own / 2) * (1.0 - 2.0 * (own % 2) as f64))
                .collect()
        });
    let searched = starts.filter_map(|start| along(moved(&along(moved(&along(start)?))?)));
    let ratio = |pattern: Pattern| {
        (
            dot(&moved(&pattern), &moved(&pattern)).sqrt() / loads.gauges.limits[gauge.limit],
            pattern,
        )
    };
    (0..loads.listed())
        .map(Pattern::listed)
        .chain(searched)
        .map(ratio)
        .max_by(|a, b| a.0.total_cmp(&b.0))
}

/// For the compliance of a case, or without one for the weighted compliance.
pub fn partners(loads: &Loads, basis: &Basis, case: Option<usize>) -> Vec<Vec<Entry>> {
    let (count, mut products) = (basis.groups.len(), vec![Vec::new(); basis.groups.len()]);
    for (root, &own) in loads
        .roots
        .factors
        .columns()
        .zip(&loads.roots.cases)
        .filter(|root| case.is_none_or(|case| case == *root.1))
    {
        let (factors, weight) = (basis.of(root), case.map_or(loads.weights[own], |_| 1.0));
        for &(column, factor) in &factors {
            products[column].resize(count, 0.0);
            factors
                .iter()
                .for_each(|&(other, own)| products[column][other] += weight * factor * own);
        }
    }
    let nonzero = |row: Vec<f64>| {
        row.into_iter()
            .enumerate()
            .filter(|own| own.1 != 0.0)
            .collect::<Vec<_>>()
    };
    products
        .into_iter()
        .map(|row| summed(basis.columns().terms(&nonzero(row))))
        .collect()
}

/// Each case's compliance, with its number.
pub fn case_compliances(response: &Response) -> Vec<(f64, usize)> {
    let (loads, basis) = (&response.stiffness.loads, response.basis);
    let works: Vec<Vec<f64>> = response
        .solutions
        .iter()
        .map(|own| basis.columns().project(&own.listed))
        .collect();
    let of_root = |root: &[Entry]| {
        let factors = basis.of(root);
        factors
            .iter()
            .map(|&(a, own)| own * factors.iter().map(|&(b, other)| other * works[a][b]).sum::<f64>())
            .sum()
    };
    loads
        .roots
        .by_case(loads.roots.factors.columns().map(of_root))
        .into_iter()
        .zip(0..)
        .collect()
}

impl Draft {
    /// The cases and patterns in which its bars have their largest stresses, by the volume that they size. Listed cases
    /// and made-up patterns follow, as long as all are few.
    pub fn governing(&self, settings: &Settings, few: usize) -> Result<Vec<Pattern>> {
        let stiffness = self.stiffness()?;
        let (basis, aims) = (
            Basis::new(&stiffness),
            Aims {
                buckling: None,
                ..Aims::new(&self.model, settings)
            },
        );
        let (loads, response, mut found) = (
            &self.model.loads,
            Response::new(&stiffness, &basis),
            Vec::<(f64, Pattern)>::new(),
        );
        for bar in 0..self.bars.len() {
            let ratio = |own: &(Failure, f64, Pattern)| own.1 / aims.stresses[own.0 as usize].unwrap_or(f64::INFINITY);
            let Some((.., pattern)) = of_bar(&response, bar, (&aims, true))
                .into_iter()
                .max_by(|a, b| ratio(a).total_cmp(&ratio(b)))
            else {
                continue;
            };
            let volume = self.bars[bar].area * self.model.lengths[bar];
            match found.iter_mut().find(|own| own.1 == pattern) {
                Some(own) => own.0 += volume,
                None => found.push((volume, pattern)),
            }
        }
        found.sort_by(|a, b| b.0.total_cmp(&a.0));
        let mut patterns: Vec<Pattern> = found.into_iter().map(|own| own.1).collect();
        let carrying: Vec<usize> = loads.combinations.carrying(CaseLimit::Stress).collect();
        for other in (0..loads.listed())
            .map(Pattern::listed)
            .chain(loads.combinations.starts(&carrying, 16 * few, 0))
        {
            if patterns.len() <= few && !patterns.contains(&other) {
                patterns.push(other);
            }
        }
        Ok(patterns)
    }
}
