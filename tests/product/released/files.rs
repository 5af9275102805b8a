//! The problems, results and checkpoints that each release wrote.

use crate::support::{WorkDir, assert_near, number};
use serde_json::Value;

/// Every key of `old` is in `new` with the same value.
fn holds(new: &Value, old: &Value) -> bool {
    match (new, old) {
        (Value::Object(new), Value::Object(old)) => old
            .iter()
            .all(|(key, old)| new.get(key).is_some_and(|new| holds(new, old))),
        _ => new == old,
    }
}

/// A copy of a stored run, whose summary and design have been read whole.
fn opened(name: &str) -> (WorkDir, Value) {
    let dir = WorkDir::of_data(&format!("formats/1/{name}"));
    let stored: Value = serde_json::from_slice(&dir.read("summary.json")).unwrap();
    let summary: loadpath::Summary = serde_json::from_value(stored.clone()).unwrap();
    assert!(holds(&serde_json::to_value(summary).unwrap(), &stored), "{name}");
    let design = if name.ends_with("truss") {
        "truss.json"
    } else {
        "design.npy"
    };
    let evaluation = dir.json(&format!("evaluate problem.json --design {design}"));
    assert_near(&evaluation["compliance"], number(&stored["compliance"]), 1e-6);
    (dir, stored)
}

/// The summary of the run taken to its end, which must keep the stored steps.
fn resumed(dir: &WorkDir) -> Value {
    let history = dir.column("history.csv", "compliance");
    let summary = dir.json("run problem.json --resume --out .");
    assert_eq!(dir.column("history.csv", "compliance")[..history.len()], history);
    assert!(number(&summary["steps"]) > history.len() as f64);
    summary
}

#[test]
fn the_runs_of_0_1_open_whole_and_go_on() {
    for name in ["density", "least-material", "low-rank", "standard", "truss"] {
        let (dir, stored) = opened(name);
        let resumed = resumed(&dir);
        if name == "least-material" {
            assert_near(&resumed["volume_fraction"], number(&stored["volume_fraction"]), 0.02);
        } else {
            assert!(
                number(&resumed["max_compliance"]) < number(&stored["max_compliance"]),
                "{name}"
            );
        }
    }
}

/// The steps under limits now follow the part's contour, and loaded faces stay solid. So these go on from the same
/// design by another way.
#[test]
fn the_other_runs_of_0_2_open_whole_and_go_on_from_their_design() {
    for name in ["limits-exact", "limits-sampled", "overhang"] {
        let (dir, stored) = opened(name);
        let resumed = resumed(&dir);
        let [compliance, volume] = ["compliance", "volume"].map(|column| {
            let first = dir.column("history.csv", column)[number(&stored["steps"]) as usize];
            first / dir.column("next-steps.csv", column)[0]
        });
        // The material that is now kept at the loads stiffens a design, by at most the cube of its volume.
        let expected = 0.98 / volume.max(1.0).powi(3)..1.05;
        assert!(
            (volume - 1.0).abs() < 0.05 && expected.contains(&compliance),
            "{name}: {compliance} {volume}"
        );
        assert_eq!(
            resumed["part"]["limits_met"] == true,
            name.starts_with("limits"),
            "{resumed}"
        );
    }
}

/// `next-steps.csv` has the steps that the release itself took next. They depend on all that a checkpoint holds.
#[test]
fn the_runs_of_0_2_open_whole_and_go_on_as_they_would_have() {
    for name in ["limits-truss", "coarse", "narrow-band"] {
        let (dir, stored) = opened(name);
        let resumed = resumed(&dir);
        for column in ["compliance", "volume", "utilisation", "level", "active_cells"] {
            let taken = &dir.column("history.csv", column)[number(&stored["steps"]) as usize..];
            for (now, then) in taken.iter().zip(dir.column("next-steps.csv", column)) {
                assert!(
                    (now - then).abs() <= 1e-4 * then,
                    "{name}, {column}: {now} against {then}"
                );
            }
        }
        assert_eq!(resumed["limits_met"] == true, name.starts_with("limits"), "{name}");
    }
}
