//! Modes against dense matrices that are assembled here, and their gradients against finite differences.

use super::{analysed, block, design_and_direction, mounts, prepared_on, random, slopes, with};
use crate::api::{evaluate::evaluate, options::Options};
use crate::geometry::grid::{corner_of, flatten, indices};
use crate::linalg::random::generator;
use crate::linalg::semidefinite::eigenpairs;
use crate::optimise::interface::structure::ModeKind;
use crate::optimise::response::Response;
use crate::optimise::response::lowest_modes::LowestModes;
use crate::optimise::stage::Stage;
use crate::problem::design::{Densities, Design};
use crate::problem::file::choices::Backend;
use crate::problem::source::Problem;
use faer::linalg::solvers::{DenseSolveCore, Solve};
use faer::{Mat, Side};
use rand::RngExt;
use serde_json::{Value, json};
use std::ops::ControlFlow;

const SIDES: [f64; 3] = [1.0, 0.7, 0.8];
/// Both of Lamé's constants, for a modulus of 2.5 and a Poisson's ratio of 0.25.
const LAME: f64 = 1.0;

/// A bar of bricks that is clamped at x = 0, whose plane of nodes comes first and is left out.
struct Bricks {
    cells: [usize; 3],
    densities: Vec<f64>,
}

/// A corner's shape function and its slopes, at a Gauss point.
fn shape(corner: usize, point: usize) -> (f64, [f64; 3]) {
    let side = |number: usize, a: usize| (2 * (number >> a & 1)) as f64 - 1.0;
    let along = [0, 1, 2].map(|a| 0.5 + 0.5 * side(corner, a) * side(point, a) / 3f64.sqrt());
    let value: f64 = along.iter().product();
    (value, [0, 1, 2].map(|a| value / along[a] * side(corner, a) / SIDES[a]))
}

impl Bricks {
    fn first_row(&self, node: [usize; 3]) -> Option<usize> {
        let nodes = self.cells.map(|count| count + 1);
        Some(3 * flatten(nodes, node).checked_sub(nodes[1] * nodes[2])?)
    }

    /// `entry` takes a cell, its density, a Gauss point, two corners and their axes.
    fn assembled(&self, entry: impl Fn([usize; 3], f64, usize, [usize; 2], [usize; 2]) -> f64) -> Mat<f64> {
        let size = self.first_row(self.cells).unwrap() + 3;
        let (mut matrix, weight) = (Mat::zeros(size, size), SIDES.iter().product::<f64>() / 8.0);
        for (cell, &density) in indices(self.cells).zip(&self.densities) {
            for [point, m, n] in indices([8; 3]) {
                if let [Some(row), Some(column)] = [m, n].map(|corner| self.first_row(corner_of(cell, corner))) {
                    for [a, b, _] in indices([3, 3, 1]) {
                        matrix[(row + a, column + b)] += weight * entry(cell, density, point, [m, n], [a, b]);
                    }
                }
            }
        }
        matrix
    }

    /// The buckling factor under a force on the last node, and the frequencies.
    fn exact(&self, force: [f64; 3]) -> (f64, Vec<f64>) {
        let stiffness = self.assembled(|_, density, point, corners, [a, b]| {
            let [m, n] = corners.map(|corner| shape(corner, point).1);
            let laplace: f64 = (0..3).map(|x| f64::from(a == b) * m[x] * n[x]).sum();
            (1e-9 + density.powi(3)) * LAME * (m[a] * n[b] + m[b] * n[a] + laplace)
        });
        let (size, factor) = (stiffness.nrows(), stiffness.llt(Side::Lower).unwrap());
        let u = factor.solve(Mat::from_fn(size, 1, |row, _| {
            (row + 3).checked_sub(size).map_or(0.0, |a| force[a])
        }));
        let softening = self.assembled(|cell, density, point, corners, [a, b]| {
            let moved = |corner: usize, x: usize| {
                self.first_row(corner_of(cell, corner))
                    .map_or(0.0, |row| u[(row + x, 0)])
            };
            let slope = |x: usize, y: usize| (0..8).map(|own| moved(own, x) * shape(own, point).1[y]).sum::<f64>();
            let stress = |x: usize, y: usize| {
                slope(x, y) + slope(y, x) + if x == y { (0..3).map(|z| slope(z, z)).sum() } else { 0.0 }
            };
            let [m, n] = corners.map(|corner| shape(corner, point).1);
            let work = || {
                indices([3, 3, 1])
                    .map(|[x, y, _]| m[x] * stress(x, y) * n[y])
                    .sum::<f64>()
            };
            if a == b { -density.powi(3) * LAME * work() } else { 0.0 }
        });
        let mass = self.assembled(|_, density, point, [m, n], [a, b]| {
            f64::from(a == b) * density * shape(m, point).0 * shape(n, point).0
        });
        let inverse = factor.L().partial_piv_lu().inverse();
        let values = |form: Mat<f64>| {
            eigenpairs(&(&inverse * form * inverse.transpose()))
                .into_iter()
                .rev()
                .map(|pair| pair.0)
        };
        let frequencies = values(mass).map(|value| (std::f64::consts::TAU * value.sqrt()).recip());
        (values(softening).next().unwrap().recip(), frequencies.collect())
    }
}

#[test]
fn no_low_mode_of_a_random_design_is_missed_and_none_is_made_up() {
    for seed in 0..6 {
        let mut draw = generator(seed, 1);
        let cells = [draw.random_range(5..9), draw.random_range(2..4), 2];
        let mut densities = random(seed, cells.iter().product(), 0.3);
        // Some cells are empty, but never two that touch.
        (indices(cells).zip(&mut densities))
            .filter(|(at, _)| at[0] % 2 == 1 && at[1] + at[2] == 0)
            .for_each(|own| *own.1 = 0.0);
        let (size, force) = (
            [0, 1, 2].map(|a| cells[a] as f64 * SIDES[a]),
            [0; 3].map(|_| draw.random_range(-1e-3..1e-3)),
        );
        let problem = json!({
            "format": 1, "method": "density", "domain": { "size": size, "cells": cells }, "volume_fraction": 0.5,
            "material": { "young": 2.5, "poisson": 0.25, "density": 1 }, "supports": [{ "at": { "x": 0 }, "fix": ["x", "y", "z"] }],
            "load_cases": [{ "forces": [{ "at": { "x": size[0], "y": size[1], "z": size[2] }, "force": force }] }]
        });
        let design = Design::Densities(Densities {
            shape: cells.to_vec(),
            values: densities.clone(),
        });
        let (factor, frequencies) = Bricks { cells, densities }.exact(force);
        for (solver, backend) in SOLVERS {
            let problem =
                Problem::from_json(&with(problem.clone(), json!({ "optimizer": { "solver": solver } })).to_string());
            let options = Options {
                backend,
                buckling: true,
                modes: Some(9),
                ..Options::default()
            };
            let found = evaluate(&problem.unwrap(), &design, &options, |_| ControlFlow::Continue(())).unwrap();
            let ours = found
                .buckling
                .unwrap()
                .min_buckling
                .into_iter()
                .chain(found.frequencies);
            let errors: Vec<f64> = ours
                .zip([&factor].into_iter().chain(&frequencies))
                .map(|(a, b)| (a / b - 1.0).abs())
                .collect();
            assert!(
                errors.len() == 10 && errors.iter().all(|&error| error < 1e-4),
                "{seed} {solver} {backend:?}: {errors:?}"
            );
        }
    }
}

const SOLVERS: [(&str, Backend); 3] = [
    ("direct", Backend::Cpu),
    ("multigrid", Backend::Cpu),
    ("multigrid", Backend::Gpu),
];

/// The differences are those of the f64 factor.
fn assert_gradients(problem: &Value, kind: ModeKind, solvers: &[(&str, Backend)], uniform: bool) {
    let stage = Stage {
        sharpness: 3.0,
        contour: 0.3,
        ..Stage::plain(3.0)
    };
    let mut exact = None;
    for &(solver, backend) in solvers {
        let settings = json!({ "solver": solver, "algorithm": "standard", "solver_tolerance": 1e-9 });
        let prepared = prepared_on(&with(problem.clone(), json!({ "optimizer": settings })), backend);
        let mut line = design_and_direction(&prepared, 0.0);
        if uniform {
            line[0].fill(0.5);
        }
        let function = |design: &[f64]| {
            analysed(&prepared, design, stage, |analysis, state| {
                LowestModes(kind).evaluate(analysis, state).unwrap()
            })
        };
        let difference = *exact.get_or_insert_with(|| slopes(&line, 2e-3, function)[0]);
        let gradient = crate::parallel::simd::dot(&function(&line[0]).gradient, &line[1]);
        assert!(
            (difference / gradient - 1.0).abs() < 2e-3,
            "{solver} {backend:?}: {difference} against {gradient} in {problem}"
        );
    }
}

#[test]
fn gradients_agree_with_finite_differences_under_every_kind_of_support_and_load() {
    let grids = mounts::problems()
        .into_iter()
        .filter(|problem| problem["method"] == "density");
    for mut problem in grids {
        problem["limits"] = json!({ "buckling": 1, "frequency": 1 });
        if let Some(own) = problem["load_cases"][0].get("supports") {
            problem["supports"] = own.clone();
        }
        assert_gradients(&problem, ModeKind::Vibration, &SOLVERS, false);
        if problem["supports"] != json!([]) {
            assert_gradients(&problem, ModeKind::Buckling, &SOLVERS, false);
        }
    }
}

#[test]
fn gradients_agree_with_finite_differences_at_a_double_eigenvalue_and_over_several_cases() {
    let column = block(json!({
        "domain": { "size": [8, 1, 1], "cells": [12, 3, 3] }, "material": { "young": 7, "poisson": 0.25, "density": 2 },
        "solid": [{ "x": [7, 8] }], "void": [], "limits": { "buckling": 1, "frequency": 1 },
        "load_cases": [{ "forces": [{ "at": { "x": 8 }, "force": [-0.01, 0, 0] }] }]
    }));
    for kind in [ModeKind::Buckling, ModeKind::Vibration] {
        assert_gradients(&column, kind, &SOLVERS, true);
    }
    assert_gradients(
        &block(json!({ "limits": { "buckling": 1 } })),
        ModeKind::Buckling,
        &SOLVERS,
        false,
    );
}
