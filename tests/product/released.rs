//! Files of every released format stay usable. Never regenerate `data/formats/`: add a folder for a new format.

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

#[test]
fn format_1_problems_results_and_checkpoints_open_whole() {
    for name in ["density", "least-material", "low-rank", "standard", "truss"] {
        let design = if name == "truss" { "truss.json" } else { "design.npy" };
        let dir = WorkDir::new();
        for file in std::fs::read_dir(format!("{}/data/formats/1/{name}", env!("CARGO_MANIFEST_DIR")))
            .unwrap()
            .map(Result::unwrap)
        {
            dir.write(file.file_name().to_str().unwrap(), std::fs::read(file.path()).unwrap());
        }
        let stored: Value = serde_json::from_slice(&dir.read("summary.json")).unwrap();
        let summary: loadpath::Summary = serde_json::from_value(stored.clone()).unwrap();
        assert!(holds(&serde_json::to_value(summary).unwrap(), &stored));
        assert_near(
            &dir.json(&format!("evaluate problem.json --design {design}"))["compliance"],
            number(&stored["compliance"]),
            1e-6,
        );

        let history = dir.column("history.csv", "compliance");
        let resumed = dir.json("run problem.json --resume --out .");
        assert_eq!(dir.column("history.csv", "compliance")[..history.len()], history);
        assert!(number(&resumed["steps"]) > history.len() as f64, "{name}");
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
