//! The updates against their constraints, and against optima that are known.

use super::mma::dual;
use super::mma::subproblem::Subproblem;
use super::step::{Change, StepControl};
use super::{UpdateRequest, Updater};
use crate::linalg::random::generator;
use crate::optimise::interface::linearisation::Linearisation;
use crate::optimise::interface::structure::Bounds;
use crate::parallel::simd::{dot, largest};
use crate::problem::file::Update;
use rand::RngExt;
use std::sync::Arc;

const UNIT: Bounds = Bounds {
    lower: 0.001,
    upper: 1.0,
};

fn linear(weights: Vec<f64>, design: &[f64], budget: f64) -> Linearisation {
    Linearisation {
        value: dot(&weights, design) - budget,
        gradient: Arc::new(weights),
        budget: Some(budget),
        size: budget,
    }
}

fn step(
    updater: &mut Updater,
    method: Update,
    design: &mut [f64],
    mut objective: Vec<f64>,
    constraints: &[Linearisation],
    bounds: Bounds,
    move_limit: f64,
) -> Change {
    let control = StepControl::plain(move_limit, 0.5);
    let request = UpdateRequest {
        weights: &[],
        objective: &mut objective,
        constraints,
        bounds,
        control,
        sampled: false,
    };
    updater.update(method, design, request).unwrap()
}

#[test]
fn an_update_keeps_the_volume_the_bounds_and_the_move_limit() {
    for (seed, method) in (0..30).flat_map(|seed| [(seed, Update::Oc), (seed, Update::Mma)]) {
        let mut random = generator(seed, 0);
        let count = random.random_range(2..20_000);
        let mut draw = |low: f64, high: f64| (0..count).map(|_| random.random_range(low..high)).collect::<Vec<f64>>();
        let (old, weights) = (draw(0.001, 1.0), draw(0.5, 1.5));
        let gradient = draw(-30.0, 5.0).into_iter().map(|power| -power.exp()).collect();
        let budget = dot(&old, &weights);
        let mut new = old.clone();
        let volume = [linear(weights.clone(), &old, budget)];
        let change = step(&mut Updater::default(), method, &mut new, gradient, &volume, UNIT, 0.05);
        assert!(
            (dot(&new, &weights) / budget - 1.0).abs() < 1e-9,
            "seed {seed} {method:?}"
        );
        assert!(new.iter().all(|x| (0.001..=1.0).contains(x)));
        let changes: Vec<f64> = new.iter().zip(&old).map(|(new, old)| new - old).collect();
        assert!(change.largest <= 0.05 + 1e-15 && change.largest == largest(&changes));
        assert!((change.length.powi(2) / dot(&changes, &changes) - 1.0).abs() < 1e-12);
    }
}

/// Two variables at 0.5 whose slopes are as 1 to 4. OC shares their sum as 1 to 2. MMA moves them by
/// ±r (t - 1) / (t + 1), where r is half the range and t² = 4 / λ = λ.
#[test]
fn a_first_step_of_each_method_has_its_closed_form() {
    let t = 2f64.sqrt();
    for (method, change) in [
        (Update::Oc, 1.0 / 6.0),
        (Update::Mma, 0.5 * 0.999 * (t - 1.0) / (t + 1.0)),
    ] {
        let mut design = [0.5; 2];
        let volume = [linear(vec![1.0; 2], &design, 1.0)];
        step(
            &mut Updater::default(),
            method,
            &mut design,
            vec![-1.0, -4.0],
            &volume,
            UNIT,
            1.0,
        );
        assert!((design[1] - 0.5 - change).abs() < 1e-9, "{method:?} {design:?}");
    }
}

#[test]
fn asymptotes_follow_steady_motion_out_and_oscillation_in() {
    let (mut updater, mut design) = (Updater::default(), [0.5; 3]);
    for gradient in [[-1.0, -1.0, 0.0], [-1.0, 1.0, 0.0]] {
        step(
            &mut updater,
            Update::Mma,
            &mut design,
            gradient.to_vec(),
            &[],
            UNIT,
            0.1,
        );
    }
    assert_eq!(updater.asymptotes.unwrap().distances, [0.6, 0.35, 0.5]);
    assert!(
        design
            .iter()
            .zip([0.7, 0.5, 0.5])
            .all(|(x, expected)| (x - expected).abs() < 1e-15)
    );
}

type Function<'a> = &'a dyn Fn(&[f64]) -> f64;

/// Steps of MMA on functions whose gradients are taken by differences.
fn minimise(objective: Function, constraints: &[Function], mut design: Vec<f64>, bounds: Bounds) -> Vec<f64> {
    let mut updater = Updater::default();
    for _ in 0..40 {
        let gradient = |function: Function| -> Vec<f64> {
            let moved = |number: usize, by: f64| {
                let mut moved = design.clone();
                moved[number] += by;
                function(&moved)
            };
            (0..design.len())
                .map(|number| (moved(number, 1e-6) - moved(number, -1e-6)) / 2e-6)
                .collect()
        };
        let linearised: Vec<_> = constraints
            .iter()
            .map(|&function| Linearisation::new(function(&design), gradient(function)))
            .collect();
        let slopes = gradient(objective);
        step(
            &mut updater,
            Update::Mma,
            &mut design,
            slopes,
            &linearised,
            bounds,
            f64::INFINITY,
        );
    }
    design
}

/// Svanberg's cantilever: at the optimum each variable goes as the fourth root of its coefficient.
#[test]
fn mma_finds_the_lightest_cantilever() {
    let coefficients = [61f64, 37.0, 19.0, 7.0, 1.0];
    let deflection = |x: &[f64]| coefficients.iter().zip(x).map(|(c, x)| c / x.powi(3)).sum::<f64>() - 1.0;
    let bounds = Bounds {
        lower: 0.1,
        upper: f64::INFINITY,
    };
    let found = minimise(&|x| x.iter().sum(), &[&deflection], vec![5.0; 5], bounds);
    let roots = coefficients.map(|c| c.powf(0.25));
    let scale = roots.iter().sum::<f64>().cbrt();
    assert!(
        found
            .iter()
            .zip(roots)
            .all(|(x, root)| (x / (scale * root) - 1.0).abs() < 1e-4),
        "{found:?}"
    );
}

/// The point nearest the origin in two balls. By symmetry it lies on their common circle in the plane of the origin
/// and both centres. A third ball holds that point, and the start lies outside all three.
#[test]
fn mma_finds_two_active_constraints_among_three_from_an_infeasible_start() {
    let ball = |centre: [f64; 3], radius: f64| {
        move |x: &[f64]| x.iter().zip(centre).map(|(x, c)| (x - c).powi(2)).sum::<f64>() - radius * radius
    };
    let balls = [
        ball([5.0, 2.0, 3.0], 3.0),
        ball([2.0, 5.0, 3.0], 3.0),
        ball([2.0; 3], 2.0),
    ];
    let bounds = Bounds { lower: 0.0, upper: 5.0 };
    let found = minimise(
        &|x| dot(x, x),
        &[&balls[0], &balls[1], &balls[2]],
        vec![0.3, 0.2, 4.5],
        bounds,
    );
    let centre = [3.5, 3.5, 3.0];
    let exact = centre.map(|c| c * (1.0 - (4.5 / dot(&centre, &centre)).sqrt()));
    assert!(
        found.iter().zip(exact).all(|(x, exact)| (x - exact).abs() < 1e-5),
        "{found:?} {exact:?}"
    );
}

#[test]
fn multipliers_meet_many_random_constraints_with_complementary_slackness() {
    let mut inactive = 0;
    for seed in 0..40 {
        let mut random = generator(seed, 1);
        let (count, number) = (random.random_range(20..400), random.random_range(2..9));
        let mut draw = |low: f64, high: f64| (0..count).map(|_| random.random_range(low..high)).collect::<Vec<f64>>();
        let (design, gaps, objective) = (draw(0.1, 0.9), draw(0.1, 1.0), draw(-1.0, 0.2));
        // The design itself is feasible. Sizes differ widely, and the gradients are alike enough to compete.
        let constraint = |n: i32| {
            let size = 1e3f64.powi(n % 3 - 1);
            let gradient = draw(-0.3, 1.0).iter().map(|slope| size * slope).collect();
            let value = -0.02 * size * count as f64 * draw(0.0, 1.0)[0];
            Linearisation {
                budget: (n == 0).then_some(0.0),
                ..Linearisation::new(value, gradient)
            }
        };
        let constraints: Vec<_> = (0..number).map(constraint).collect();
        let subproblem = Subproblem {
            design: &design,
            gaps: &gaps,
            objective: &objective,
            constraints: &constraints,
            bounds: UNIT,
            move_limit: 0.2,
        };
        let multipliers = dual::multipliers(&subproblem);
        let next = subproblem.minimiser(&multipliers);
        for (constraint, &multiplier) in constraints.iter().zip(&multipliers) {
            let term = |j: usize| {
                let (g, x, r) = (constraint.gradient[j], design[j], gaps[j]);
                match constraint.budget {
                    Some(_) => g * (next[j] - x),
                    None if g > 0.0 => g * r * r / (x + r - next[j]) - g * r,
                    None => -g * r * r / (next[j] - (x - r)) + g * r,
                }
            };
            let value = (constraint.value + (0..count).map(term).sum::<f64>()) / largest(&constraint.gradient);
            assert!(
                value < 1e-7 && (multiplier == 0.0 || value > -1e-7),
                "seed {seed}: {value} at {multiplier}"
            );
            inactive += usize::from(multiplier == 0.0);
        }
    }
    assert!((20..150).contains(&inactive), "{inactive}");
}

#[test]
fn a_constraint_out_of_reach_is_approached_at_the_move_limit() {
    let mut design = [0.9; 4];
    let constraints = [
        linear(vec![1.0; 4], &design, 1.0),
        linear(vec![-1.0, 0.0, 0.0, 0.0], &design, -0.1),
    ];
    step(
        &mut Updater::default(),
        Update::Mma,
        &mut design,
        vec![-1.0; 4],
        &constraints,
        UNIT,
        0.05,
    );
    assert!(design.iter().all(|x| (x - 0.85).abs() < 1e-12), "{design:?}");
}

#[test]
fn under_sampling_the_asymptotes_stay_twice_the_variable_away() {
    let bounds = Bounds {
        lower: 0.0,
        upper: f64::INFINITY,
    };
    for (sampled, distance) in [(false, 0.5), (true, 2.0)] {
        let mut design = [0.25, 3.0];
        let slack = [linear(vec![1.0; 2], &design, 100.0)];
        super::mma::Asymptotes::new(sampled).update(&mut design, &[-1.0; 2], &slack, bounds, 100.0);
        // With nothing against it, a variable goes nine tenths of the way to its asymptote.
        for (new, old) in design.into_iter().zip([0.25, 3.0]) {
            assert!((new / old - 1.0 - 0.9 * distance).abs() < 1e-12, "{old} became {new}");
        }
    }
}
