use super::candidates::Candidates;
use super::lattice;
use super::pricing::{Field, Gain, Pricing};
use crate::linalg::random::generator;
use crate::problem::definition::MethodProblem;
use crate::problem::source::Problem;
use rand::RngExt;
use serde_json::{Value, json};

fn candidates(domain: Value, void: Value) -> Candidates {
    let dim = domain
        .get("size")
        .unwrap_or_else(|| &domain["nodes"][0])
        .as_array()
        .unwrap()
        .len();
    let problem = json!({
        "format": 1, "method": "truss", "domain": domain, "material": { "young": 1 }, "volume": 1, "void": void,
        "supports": [{ "at": { "x": 0 }, "fix": ["x"] }], "load_cases": [{ "forces": [{ "at": {}, "force": vec![1; dim] }] }]
    });
    let defined = Problem::from_json(&problem.to_string())
        .unwrap()
        .define(&Default::default(), &mut Vec::new())
        .unwrap();
    let MethodProblem::Truss(truss) = defined.method else {
        panic!()
    };
    Candidates::new(&truss, &mut Vec::new()).unwrap()
}

#[test]
fn counting_listing_and_pairing_agree() {
    for (cells, level) in [
        (vec![16, 4], 16),
        (vec![5, 7], 2),
        (vec![3, 2, 6], 4),
        (vec![4, 4, 4], 4),
    ] {
        let size: Vec<f64> = cells
            .iter()
            .zip([0.7, 1.0, 1.3])
            .map(|(&count, spacing)| count as f64 * spacing)
            .collect();
        let of_grid = candidates(json!({ "size": size, "cells": cells, "level": level }), json!([]));
        let ends = of_grid.within(usize::MAX).unwrap();
        assert_eq!(
            ends.len() as f64,
            lattice::count(&of_grid.lattice().unwrap().grid, level)
        );
        if cells.iter().all(|&count| count <= level) {
            let nodes: Vec<&[f64]> = of_grid.layout.iter().map(|node| &node[..cells.len()]).collect();
            let listed = candidates(json!({ "nodes": nodes }), json!([]));
            assert_eq!(
                (listed.within(usize::MAX).unwrap(), listed.count()),
                (ends.clone(), ends.len())
            );
        }
    }
}

#[test]
fn a_pass_over_the_candidates_finds_what_their_list_has() {
    let mut random = generator(0, 0);
    for (domain, void) in [
        (
            json!({ "size": [30, 12], "cells": [30, 12] }),
            json!([{ "x": [8, 15], "y": [3, 20] }]),
        ),
        (
            json!({ "size": [20, 20], "cells": [20, 20], "level": 3, "void_edges": "allowed" }),
            json!([{ "x": [8, 15], "y": [3, 9] }]),
        ),
        (
            json!({ "size": [6, 5, 9], "cells": [6, 5, 9], "level": 2, "twist": 40 }),
            json!([{ "sphere": { "centre": [3, 2, 4], "radius": 1.6 } }]),
        ),
        (json!({ "size": [6, 5, 9], "cells": [6, 5, 9] }), json!([])),
    ] {
        let all = candidates(domain, void);
        // Smooth fields, under which long bars are strained as much as short ones.
        let mut field = || -> Field {
            let (slope, turn): (f64, f64) = (random.random(), random.random());
            (0..all.dim)
                .flat_map(|axis| {
                    all.points
                        .iter()
                        .map(move |at| slope * at[axis] * at[0].sqrt().max(0.0) + turn * at[(axis + 1) % 2])
                })
                .collect()
        };
        let (fields, ends) = ([field(), field(), field(), field()], all.within(usize::MAX).unwrap());
        assert_eq!(all.count(), ends.len());
        for gain in [Gain::Plastic([1.0, 2.5]), Gain::Energy, Gain::Mutual] {
            let listed = Pricing {
                fields: &fields,
                gain,
                cost: &|length| 1.0 + 2.0 / length,
                least: 0.0,
                most: usize::MAX,
            };
            let mut gains = listed.of_bars(&all, &ends);
            let (known, own) = (ends.iter().copied().step_by(3).collect::<Vec<_>>(), gains.clone());
            gains.sort_by(f64::total_cmp);
            let least = gains[gains.len() * 9 / 10] * (1.0 + 1e-9);
            let priced = Pricing { least, ..listed }.of_all(&all, &known).unwrap();
            let wanted = (0..ends.len())
                .filter(|&bar| own[bar] > least && bar % 3 != 0)
                .map(|bar| ends[bar]);
            assert!((priced.top / gains[gains.len() - 1] - 1.0).abs() < 1e-12 && !priced.wanted.is_empty());
            assert_eq!(priced.wanted, wanted.collect::<Vec<_>>());
        }
    }
}
