//! Random graphs of choices, against a list of all their patterns.

use super::combinations::{Combinations, Component, Workspace};
use super::largest_norm::{PROVEN, Vector, norm};
use super::roots::Roots;
use super::worst_sites::{Request, WorstSites};
use crate::linalg::random::generator;
use crate::problem::definition::actions::{Actions, CaseSet, Choice, Combination, SetKind};
use rand::RngExt;

/// A pattern's chance, and its factor on each component.
type Listed = (f64, Vec<f64>);

fn signed(random: &mut impl RngExt) -> f64 {
    2.0 * random.random::<f64>() - 1.0
}

fn built(actions: &mut Actions, sizes: &[usize], top: usize) -> Combinations {
    actions.combinations.push(Combination {
        name: String::new(),
        weight: 1.0,
        limits: Vec::new(),
        choice: top,
    });
    let component = |set| Component {
        name: String::new(),
        set,
        force: [0.0, -1.0, 0.0],
        footprints: Vec::new(),
    };
    let components = (0..)
        .zip(sizes)
        .flat_map(|(set, &size)| (0..size).map(move |_| component(set)));
    Combinations::new(actions, 0, components.collect())
}

fn add_set(actions: &mut Actions, kind: SetKind) -> usize {
    actions.add_set(CaseSet {
        action: String::new(),
        name: String::new(),
        kind,
        sweeps: Vec::new(),
    })
}

/// Its options share sets, as the orders of lanes do.
fn graph(random: &mut impl RngExt) -> Combinations {
    let mut actions = Actions::default();
    let [dead, any, one, other] =
        [SetKind::AllOf, SetKind::AnyOf, SetKind::OneOf, SetKind::AnyOf].map(|kind| add_set(&mut actions, kind));
    let mut sum = |parts: &[usize]| {
        actions.add(Choice::Sum(
            parts.iter().map(|&part| (part, 2.0 * signed(random))).collect(),
        ))
    };
    let [a, b, c, d, none] = [&[any, one][..], &[one], &[other], &[other], &[]].map(&mut sum);
    let parts = [
        actions.add_either(vec![(a, 1.0), (b, 2.0), (none, 0.5)]),
        actions.add_either(vec![(c, 1.0), (d, 1.0)]),
        dead,
    ];
    let top = actions.add(Choice::Sum(parts.map(|part| (part, signed(random))).to_vec()));
    built(
        &mut actions,
        &[
            1,
            random.random_range(1..5),
            random.random_range(1..6),
            random.random_range(1..4),
        ],
        top,
    )
}

fn listed(all: &Combinations, choice: usize) -> Vec<Listed> {
    let with = |value: &dyn Fn(usize) -> bool| {
        (0..all.components.len())
            .map(|own| f64::from(value(own)))
            .collect::<Vec<_>>()
    };
    match &all.choices[choice] {
        Choice::Set(set) => {
            let own = all.sets[*set].components.clone();
            let factors: Vec<_> = match all.sets[*set].kind {
                SetKind::AnyOf => (0..1usize << own.len())
                    .map(|bits| with(&|at| own.contains(&at) && bits >> (at - own.start) & 1 == 1))
                    .collect(),
                _ => own.map(|chosen| with(&|at| at == chosen)).collect(),
            };
            factors
                .iter()
                .map(|own| (1.0 / factors.len() as f64, own.clone()))
                .collect()
        }
        Choice::Sum(parts) => parts
            .iter()
            .fold(vec![(1.0, with(&|_| false))], |before, &(part, factor)| {
                let joined =
                    |a: &Listed, b: &Listed| (a.0 * b.0, a.1.iter().zip(&b.1).map(|(a, b)| a + factor * b).collect());
                listed(all, part)
                    .iter()
                    .flat_map(|b| before.iter().map(|a| joined(a, b)))
                    .collect()
            }),
        Choice::Either(options) => {
            let of_option = |&(option, chance): &(usize, f64)| {
                listed(all, option).into_iter().map(move |own| (chance * own.0, own.1))
            };
            options.iter().flat_map(of_option).collect()
        }
    }
}

fn value(factors: &[f64], influence: impl Fn(usize) -> f64) -> f64 {
    (0..).zip(factors).map(|(own, factor)| factor * influence(own)).sum()
}

#[test]
fn the_count_the_mean_square_and_the_extremes_are_those_of_the_list() {
    for seed in 0..40 {
        let random = &mut generator(seed, 0);
        let all = graph(random);
        let patterns = listed(&all, all.list[0].choice);
        let (count, log) = all.patterns();
        assert_eq!(count, patterns.len() as f64);
        assert!((log - count.log2()).abs() < 1e-12);

        let influence: Vec<f64> = all.components.iter().map(|_| signed(random)).collect();
        let values = || patterns.iter().map(|own| (own.0, value(&own.1, |own| influence[own])));
        let roots = Roots::new(&all).factors.project(&influence);
        let mean_square: f64 = values().map(|(chance, value)| chance * value * value).sum();
        assert!((roots.iter().map(|own| own * own).sum::<f64>() / mean_square - 1.0).abs() < 1e-12);

        let worst = all.largest(0, &influence, &mut Workspace::default()).unwrap();
        assert!((all.value(&worst, &influence) - values().fold(f64::MIN, |top, own| own.1.max(top))).abs() < 1e-12);
        for own in all.starts(&[0], 8, seed).into_iter().chain([worst]) {
            let is_same = |other: &Listed| {
                (0..)
                    .zip(&other.1)
                    .all(|(at, factor)| (own.sum(|column| f64::from(column == at)) - factor).abs() < 1e-12)
            };
            assert!(patterns.iter().any(is_same), "{own:?} is no pattern");
        }
    }
}

/// The largest norm that the search finds, that of its pattern, and the passes.
fn searched(
    all: &Combinations,
    sites: usize,
    width: usize,
    vector: &(dyn Fn(usize, usize) -> Vector + Sync),
) -> (f64, f64, usize) {
    let mut search = WorstSites::new(
        all,
        Request {
            sites: crate::parallel::ranks::Share::whole(sites),
            width,
            enveloped: Vec::new(),
            patterns: 0,
            passes: usize::MAX,
        },
    );
    let under = |own: &super::combinations::Pattern, site: usize| {
        std::array::from_fn(|axis| own.sum(|column| vector(site, column)[axis]))
    };
    search.receive_trial(&|site| under(&all.heaviest(0), site));
    search.start(false);
    let mut pass = |_: &usize| {
        (0..all.components.len()).for_each(|component| search.receive(component, &|site| vector(site, component)));
        !search.end_pass(false)
    };
    let passes = (1..100).find(&mut pass).unwrap();
    let worst = search.finish().worst.remove(0);
    (worst.value, norm(&under(&worst.pattern, worst.site)), passes)
}

/// Random directions give many local maxima, unlike the stresses in a member.
#[test]
fn the_largest_norm_is_that_of_the_list() {
    for seed in 0..60 {
        let (random, width) = (&mut generator(seed, 1), [1, 2, 3, 6][seed as usize % 4]);
        let all = graph(random);
        let mut vector = || std::array::from_fn(|axis| f64::from(axis < width) * signed(random));
        let vectors: Vec<Vec<Vector>> = (0..5)
            .map(|_| all.components.iter().map(|_| vector()).collect())
            .collect();
        let at =
            |site: &[Vector], factors: &[f64]| norm(&std::array::from_fn(|axis| value(factors, |own| site[own][axis])));
        let patterns = listed(&all, all.list[0].choice);
        let exact = vectors
            .iter()
            .flat_map(|site| patterns.iter().map(|own| at(site, &own.1)))
            .fold(0.0, f64::max);
        let (found, of_pattern, _) = searched(&all, 5, width, &|site, component| vectors[site][component]);
        // In six dimensions the search may end on a bound.
        let slack = if width == 6 { PROVEN } else { 1e-5 };
        assert!(
            found > (1.0 - 1e-5) * exact && found < (1.0 + slack) * of_pattern,
            "seed {seed}: {found} for {exact}"
        );
        assert!(of_pattern < (1.0 + 1e-5) * exact);
    }
}

/// The components of the worst site cancel under the full load, so the trial takes it for the coldest.
#[test]
fn a_hot_site_that_the_first_pass_did_not_keep_is_found() {
    let mut actions = Actions::default();
    let set = add_set(&mut actions, SetKind::AnyOf);
    let (all, sites) = (built(&mut actions, &[256], set), 8192);
    let vector = |site: usize, component: usize| {
        let along = if site == 77 {
            [3.0, -3.0][component % 2]
        } else {
            1.0 - 1e-5 * site as f64
        };
        [0.6 * along, 0.8 * along, 0.0, 0.0, 0.0, 0.0]
    };
    let (found, of_pattern, passes) = searched(&all, sites, 2, &vector);
    assert!((found / 384.0 - 1.0).abs() < 1e-6 && (of_pattern / 384.0 - 1.0).abs() < 1e-6);
    assert_eq!(passes, 2);
}
