//! The combinations of a problem, and the patterns in which a linear figure has its extremes.

use crate::linalg::sparse::{Entry, summed};
use crate::linalg::vector::Point;
use crate::problem::definition::actions::{Actions, Choice, Combination, SetKind};
use crate::problem::file::actions::CaseLimit;
use std::ops::Range;

/// A listed case, or one pattern of a combination.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Pattern {
    pub case: usize,
    /// On the columns of the load matrix, ascending.
    pub factors: Vec<Entry>,
}

impl Pattern {
    pub fn listed(case: usize) -> Self {
        Self {
            case,
            factors: vec![(case, 1.0)],
        }
    }

    /// Its factors, for a checkpoint.
    pub fn bits(&self) -> Vec<[u64; 2]> {
        self.factors
            .iter()
            .map(|&(column, factor)| [column as u64, factor.to_bits()])
            .collect()
    }

    pub fn from_bits(case: usize, bits: &[[u64; 2]]) -> Self {
        Self {
            case,
            factors: bits
                .iter()
                .map(|&[column, factor]| (column as usize, f64::from_bits(factor)))
                .collect(),
        }
    }

    /// From a linear figure's value under each column.
    pub fn sum(&self, of_column: impl Fn(usize) -> f64) -> f64 {
        self.factors
            .iter()
            .map(|&(column, factor)| factor * of_column(column))
            .sum()
    }
}

/// The least and the largest value of a figure.
pub type Extremes = [f64; 2];

/// Those of no pattern at all.
pub const EMPTY: Extremes = [f64::INFINITY, f64::NEG_INFINITY];

pub struct Component {
    pub name: String,
    pub set: usize,
    /// The sum of its forces, and boxes around them.
    pub force: Point,
    pub footprints: Vec<[Point; 2]>,
}

pub struct ComponentSet {
    pub action: String,
    pub name: String,
    /// Exactly one of its components acts, unless it is of the kind `AnyOf`.
    pub kind: SetKind,
    pub components: Range<usize>,
}

impl ComponentSet {
    /// Before any component.
    pub fn no_extremes(&self) -> Extremes {
        if self.kind == SetKind::AnyOf { [0.0; 2] } else { EMPTY }
    }

    /// With one more component. A value that is not a number leaves out the patterns which have that component.
    #[inline]
    pub fn widened(&self, [least, largest]: Extremes, value: f64) -> Extremes {
        match self.kind {
            SetKind::AnyOf => [least + value.min(0.0), largest + value.max(0.0)],
            _ => [least.min(value), largest.max(value)],
        }
    }
}

/// Cases and columns of the load matrix both start with the listed cases. The combinations follow among the cases, and
/// their components among the columns.
#[derive(Default)]
pub struct Combinations {
    pub listed: usize,
    pub list: Vec<Combination>,
    pub components: Vec<Component>,
    pub sets: Vec<ComponentSet>,
    pub choices: Vec<Choice>,
    /// For each combination the choices that it leads to, ascending.
    pub reached: Vec<Vec<usize>>,
}

/// Room for the extremes of each choice.
#[derive(Default)]
pub struct Workspace(Vec<Extremes>);

fn reached(choices: &[Choice], from: usize) -> Vec<usize> {
    let mut is_reached = vec![false; from + 1];
    is_reached[from] = true;
    for choice in (0..=from).rev() {
        if let (true, Choice::Sum(parts) | Choice::Either(parts)) = (is_reached[choice], &choices[choice]) {
            parts.iter().for_each(|part| is_reached[part.0] = true);
        }
    }
    (0..=from).filter(|&choice| is_reached[choice]).collect()
}

impl Combinations {
    /// The components are in the order of their sets.
    pub fn new(actions: &Actions, listed: usize, components: Vec<Component>) -> Self {
        let start = |set: usize| components.partition_point(|own| own.set < set);
        let sets = (0..).zip(&actions.sets).map(|(number, set)| ComponentSet {
            action: set.action.clone(),
            name: set.name.clone(),
            kind: set.kind,
            components: start(number)..start(number + 1),
        });
        Self {
            listed,
            list: actions.combinations.clone(),
            sets: sets.collect(),
            components,
            choices: actions.choices.clone(),
            reached: actions
                .combinations
                .iter()
                .map(|own| reached(&actions.choices, own.choice))
                .collect(),
        }
    }

    pub fn count(&self) -> usize {
        self.list.len()
    }

    /// Those in which a limit holds, by their numbers among the combinations.
    pub fn carrying(&self, limit: CaseLimit) -> impl Iterator<Item = usize> {
        (0..self.count()).filter(move |&own| self.list[own].limits.contains(&limit))
    }

    /// The number of patterns of all, up to 1e308, and its logarithm to the base 2.
    pub fn patterns(&self) -> (f64, f64) {
        let either = |(count, log): (f64, f64), (more, other): (f64, f64)| {
            (
                count + more,
                log.max(other) + (-(log - other).abs()).exp2().ln_1p() / std::f64::consts::LN_2,
            )
        };
        let mut counts: Vec<(f64, f64)> = Vec::new();
        for choice in &self.choices {
            counts.push(match choice {
                Choice::Set(set) => match (self.sets[*set].kind, self.sets[*set].components.len() as f64) {
                    (SetKind::AnyOf, count) => (count.exp2(), count),
                    (_, count) => (count, count.log2()),
                },
                Choice::Sum(parts) => parts.iter().fold((1.0, 0.0), |all, part| {
                    (all.0 * counts[part.0].0, all.1 + counts[part.0].1)
                }),
                Choice::Either(options) => options
                    .iter()
                    .map(|own| counts[own.0])
                    .reduce(either)
                    .unwrap_or_default(),
            });
        }
        let (count, log) = self
            .list
            .iter()
            .map(|own| counts[own.choice])
            .reduce(either)
            .unwrap_or_default();
        (count.min(1e308), log)
    }

    /// Of a linear figure over a combination's patterns, from its extremes in each set.
    pub fn extremes(
        &self,
        combination: usize,
        of_set: impl Fn(usize) -> Extremes,
        Workspace(known): &mut Workspace,
    ) -> Extremes {
        known.resize(self.choices.len(), EMPTY);
        for &choice in &self.reached[combination] {
            known[choice] = match &self.choices[choice] {
                Choice::Set(set) => of_set(*set),
                Choice::Sum(parts) => {
                    parts
                        .iter()
                        .filter(|part| part.1 != 0.0)
                        .fold([0.0; 2], |sum, &(part, factor)| {
                            [0, 1].map(|end| sum[end] + factor * known[part][end ^ usize::from(factor < 0.0)])
                        })
                }
                Choice::Either(options) => options.iter().fold(EMPTY, |[least, largest], option| {
                    [least.min(known[option.0][0]), largest.max(known[option.0][1])]
                }),
            };
        }
        known[self.list[combination].choice]
    }

    /// The pattern in which a figure is largest, from its `influence`: its value under each component. This is loading by
    /// influence lines. None if every pattern has a component whose value is not a number.
    pub fn largest(&self, combination: usize, influence: &[f64], space: &mut Workspace) -> Option<Pattern> {
        let of_set = |set: usize| {
            let set = &self.sets[set];
            influence[set.components.clone()]
                .iter()
                .fold(set.no_extremes(), |all, &value| set.widened(all, value))
        };
        self.extremes(combination, of_set, space)[1].is_finite().then(|| {
            let mut factors = Vec::new();
            self.add_largest((self.list[combination].choice, 1.0), influence, &space.0, &mut factors);
            Pattern {
                case: self.listed + combination,
                factors: summed(factors),
            }
        })
    }

    /// The same for an influence that has only numbers.
    pub fn worst_for(&self, combination: usize, influence: &[f64]) -> Pattern {
        let unloaded = Pattern {
            case: self.listed + combination,
            factors: Vec::new(),
        };
        self.largest(combination, influence, &mut Workspace::default())
            .unwrap_or(unloaded)
    }

    fn add_largest(&self, (choice, factor): Entry, influence: &[f64], known: &[Extremes], to: &mut Vec<Entry>) {
        let end = usize::from(factor > 0.0);
        match &self.choices[choice] {
            _ if factor == 0.0 => {}
            Choice::Set(set) => {
                let mut own = self.sets[*set].components.clone();
                if self.sets[*set].kind == SetKind::AnyOf {
                    to.extend(
                        own.filter(|&own| factor * influence[own] > 0.0)
                            .map(|own| (self.listed + own, factor)),
                    );
                } else {
                    to.extend(
                        own.find(|&own| influence[own] == known[choice][end])
                            .map(|own| (self.listed + own, factor)),
                    );
                }
            }
            Choice::Sum(parts) => parts
                .iter()
                .for_each(|&(part, own)| self.add_largest((part, own * factor), influence, known, to)),
            Choice::Either(options) => {
                if let Some(option) = options.iter().find(|option| known[option.0][end] == known[choice][end]) {
                    self.add_largest((option.0, factor), influence, known, to);
                }
            }
        }
    }

    /// A figure's value in a combination's pattern.
    pub fn value(&self, pattern: &Pattern, influence: &[f64]) -> f64 {
        pattern.sum(|column| influence[column - self.listed])
    }
}
