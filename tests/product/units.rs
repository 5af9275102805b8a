//! What `units` labels and converts.

use crate::support::{WorkDir, assert_vector, problem, with};
use serde_json::json;

#[test]
fn units_label_the_results_and_convert_a_table() {
    let more =
        json!({ "units": { "length": "cm", "force": "N" }, "load_cases": [{ "csv": "t.csv", "at": { "x": 120 } }] });
    let dir = WorkDir::with(&with(problem("mounts"), more));
    let table = "case,x [m],y (mm),z,fx [kN],fy [lbf],fz,mx [kN·m],my [N-mm]\na,1,100,0,2,10,3,0.5,70\n";
    dir.write("t.csv", table);
    let (found, fy) = (dir.json("check p.json"), 44.482216152605);
    assert_vector(&found["cases"][0]["resultant"], &[2000.0, fy, 3.0]);
    assert_vector(
        &found["cases"][0]["moment"],
        &[50_030.0, 7.0 - 300.0, 100.0 * fy - 20_000.0],
    );
    let summary = dir.json("run p.json --out r --max-steps 2 --skip-part");
    assert_eq!(summary["units"]["stress"], "N/cm²");
    assert!(dir.text("r/report.html").contains("length in cm"));
    let export = "export p.json --design r/design.npy --out part.3mf";
    dir.json("run p.json --out r --skip-part");
    assert_eq!(dir.json(export)["unit"], "centimeter");
    assert_eq!(dir.json(&format!("{export} --unit in"))["unit"], "inch");
    dir.write("t.csv", table.replace("lbf", "psi"));
    dir.fails("check p.json", 2, &["t.csv", "\"psi\"", "fy"]);
}
