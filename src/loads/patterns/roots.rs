//! Loads whose squares add up to the mean of f fᵀ over a combination's patterns: its mean load, and columns for its
//! covariance. The mean compliance is the sum of theirs, so it is sampled as that of listed cases is.

use super::combinations::{Combinations, ComponentSet};
use crate::linalg::sparse::{Entry, Sparse, summed};
use crate::problem::definition::actions::{Choice, SetKind};
use std::ops::Range;

#[derive(Default)]
pub struct Roots {
    /// As factors on the columns of the load matrix. Those of a combination start with its mean load.
    pub factors: Sparse,
    /// For each, its case.
    pub cases: Vec<usize>,
}

fn scaled(entries: &[Entry], factor: f64) -> impl Iterator<Item = Entry> {
    entries.iter().map(move |&(row, value)| (row, factor * value))
}

/// Each choice's mean, as factors on the means of the sets.
fn means(choices: &[Choice]) -> Vec<Vec<Entry>> {
    let mut means: Vec<Vec<Entry>> = Vec::new();
    for choice in choices {
        means.push(match choice {
            Choice::Set(set) => vec![(*set, 1.0)],
            Choice::Sum(parts) | Choice::Either(parts) => summed(
                parts
                    .iter()
                    .flat_map(|&(part, factor)| scaled(&means[part], factor))
                    .collect(),
            ),
        });
    }
    means
}

/// At most as many columns as rows, with the same sum of squares.
fn compressed(columns: Vec<Vec<Entry>>, rows: usize) -> Vec<Vec<Entry>> {
    if columns.len() <= rows {
        return columns;
    }
    let mut matrix = faer::Mat::zeros(columns.len(), rows);
    for (number, column) in columns.iter().enumerate() {
        column.iter().for_each(|&(row, value)| matrix[(number, row)] = value);
    }
    let qr = matrix.qr();
    qr.thin_R()
        .row_iter()
        .map(|row| row.iter().copied().enumerate().collect())
        .collect()
}

/// The covariance of one of so many cases, by halving. Each case less the mean would take the square of their number.
fn add_halves(cases: Range<usize>, weight: f64, to: &mut Vec<Vec<Entry>>) {
    if cases.len() > 1 {
        let middle = cases.start + cases.len() / 2;
        let halves = [cases.start..middle, middle..cases.end];
        let size = (weight * (halves[0].len() * halves[1].len()) as f64 / cases.len() as f64).sqrt();
        let of_half =
            |(half, sign): (&Range<usize>, f64)| half.clone().zip(std::iter::repeat(sign * size / half.len() as f64));
        to.push(halves.iter().zip([1.0, -1.0]).flat_map(of_half).collect());
        halves.into_iter().for_each(|half| add_halves(half, weight, to));
    }
}

/// That of the choice within a set, whose factor has this mean square.
fn add_covariance(set: &ComponentSet, square: f64, to: &mut Vec<Vec<Entry>>) {
    match set.kind {
        SetKind::AnyOf => to.extend(set.components.clone().map(|own| vec![(own, 0.5 * square.sqrt())])),
        _ => add_halves(set.components.clone(), square / set.components.len() as f64, to),
    }
}

/// By the law of total covariance, each choice adds its own times the mean square of the factor that reaches it.
fn of_combination(all: &Combinations, means: &[Vec<Entry>], combination: usize) -> Vec<Vec<Entry>> {
    let (top, mut squares) = (all.list[combination].choice, vec![0.0; all.choices.len()]);
    let (mut between, mut within) = (Vec::new(), Vec::new());
    squares[top] = 1.0;
    for &choice in all.reached[combination].iter().rev() {
        let square = squares[choice];
        match &all.choices[choice] {
            _ if square == 0.0 => {}
            Choice::Set(set) => add_covariance(&all.sets[*set], square, &mut within),
            Choice::Sum(parts) => parts
                .iter()
                .for_each(|&(part, factor)| squares[part] += square * factor * factor),
            Choice::Either(options) => {
                let (mut before, mut mean) = (0.0, Vec::new());
                for &(option, chance) in options {
                    let (size, share) = (
                        (square * before * chance / (before + chance)).sqrt(),
                        chance / (before + chance),
                    );
                    between.push(summed(
                        scaled(&means[option], size).chain(scaled(&mean, -size)).collect(),
                    ));
                    mean = summed(
                        scaled(&means[option], share)
                            .chain(scaled(&mean, 1.0 - share))
                            .collect(),
                    );
                    before += chance;
                    squares[option] += square * chance;
                }
            }
        }
    }
    between.retain(|column| !column.is_empty());
    let of_set = |(set, factor): Entry| {
        let ComponentSet { kind, components, .. } = &all.sets[set];
        let chance = if *kind == SetKind::AnyOf {
            0.5
        } else {
            (components.len() as f64).recip()
        };
        components.clone().map(move |own| (own, factor * chance))
    };
    let by_sets = [means[top].clone()]
        .into_iter()
        .chain(compressed(between, all.sets.len()));
    by_sets
        .map(|column| column.into_iter().flat_map(of_set).collect())
        .chain(within)
        .collect()
}

impl Roots {
    /// A listed case is its own only root.
    pub fn new(all: &Combinations) -> Self {
        let (means, mut factors) = (means(&all.choices), Sparse::new(all.listed + all.components.len()));
        let mut cases = Vec::from_iter(0..all.listed);
        cases.iter().for_each(|&case| factors.push(vec![(case, 1.0)]));
        for combination in 0..all.count() {
            for column in of_combination(all, &means, combination) {
                factors.push(
                    column
                        .into_iter()
                        .map(|(own, factor)| (all.listed + own, factor))
                        .collect(),
                );
                cases.push(all.listed + combination);
            }
        }
        Self { factors, cases }
    }

    pub fn count(&self) -> usize {
        self.cases.len()
    }

    /// The factors of a case's mean load.
    pub fn mean(&self, case: usize) -> &[Entry] {
        self.factors.column(self.cases.partition_point(|&other| other < case))
    }

    /// For each of so many cases, the sum of a value over its roots.
    pub fn by_case(&self, values: impl IntoIterator<Item = f64>) -> Vec<f64> {
        let mut sums = vec![0.0; self.cases.last().map_or(0, |last| last + 1)];
        self.cases
            .iter()
            .zip(values)
            .for_each(|(&case, value)| sums[case] += value);
        sums
    }
}
