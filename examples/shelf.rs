//! Optimises a shelf bracket through the library, and compares it with the same material spread evenly.

use loadpath::{Design, Options, Problem, Progress};
use std::ops::ControlFlow;

const SHELF: &str = r#"{
  "format": 1,
  "method": "density",
  "domain": { "size": [300, 150], "cells": [60, 30], "thickness": 5 },
  "material": { "young": 70000, "poisson": 0.33 },
  "volume_fraction": 0.35,
  "filter": { "radius": 10 },
  "solid": [{ "y": [145, 150] }],
  "supports": [{ "at": { "x": 0 }, "fix": ["x", "y"] }],
  "load_cases": [{
    "forces": [{ "at": { "x": 10, "y": 150 }, "force": [0, -200] }],
    "move": { "step": [[10, 0]], "count": [30] }
  }]
}"#;

fn main() -> Result<(), loadpath::Error> {
    let problem = Problem::from_json(SHELF)?;
    let mut options = Options::default();
    options.seed = Some(1);
    let outcome = loadpath::run(&problem, &options, |event| {
        if let Progress::Step { step, .. } = event {
            println!("step {}: about {:.3}", step.step, step.compliance);
        }
        ControlFlow::Continue(())
    })?;
    let compliance = |design: &Design| {
        loadpath::evaluate(&problem, design, &options, |_| ControlFlow::Continue(())).map(|found| found.compliance)
    };
    let gain = compliance(&Design::Uniform(0.35))? / compliance(&outcome.design)?;
    println!("{gain:.1} times as stiff as the even spread");
    assert!(gain > 3.0);
    Ok(())
}

#[test]
fn the_example_runs() {
    main().unwrap();
}
