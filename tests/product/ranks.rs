//! MPI ranks that share the columns.

use crate::background::Running;
use crate::launcher::{PROGRAM, finished, json, judged, launcher, mpirun};
use crate::support::{WorkDir, assert_near, number, numbers, problem, thinned, with};
use serde_json::{Value, json};
use std::process::Command;

#[test]
fn one_two_and_three_ranks_agree_case_by_case_on_the_cpu() {
    ranks_agree("cpu");
}

#[test]
fn one_two_and_three_ranks_agree_case_by_case_on_the_gpu() {
    ranks_agree("gpu");
}

#[test]
fn ranks_share_the_components_and_the_patterns_of_combinations() {
    for (dim, is_truss) in [(2, false), (3, true)] {
        let dir = WorkDir::with(&crate::combinations::random_problem(5, dim, is_truss));
        let [grid, tight] =
            ["--part --buckling", "--solver-tolerance 1e-9"].map(|flags| if is_truss { "" } else { flags });
        for line in [
            format!("evaluate p.json --uniform 1 {grid}"),
            format!("run p.json --max-steps 5 {tight}"),
        ] {
            let [one, three] = [1, 3].map(|ranks| judged(&dir, ranks, &format!("{line} --backend cpu")));
            assert!(one["limits"][1]["value"].is_number(), "{one}");
            for figure in [
                "/compliance",
                "/limits/0/value",
                "/limits/1/value",
                "/part/max_stress",
                "/min_buckling",
            ] {
                if let Some(expected) = one.pointer(figure) {
                    assert_near(three.pointer(figure).unwrap(), number(expected), 1e-3);
                }
            }
        }
    }
    let dir = WorkDir::with(&crate::combinations::arch(false));
    assert_eq!(json(&dir, 2, "run p.json --backend cpu")["limits_met"], true);
}

fn ranks_agree(backend: &str) {
    let dir = WorkDir::with(&with(
        thinned("arch", 12),
        json!({ "objective": "worst", "gravity": [0, -1], "material": { "young": 1, "poisson": 0.3, "density": 0.001 } }),
    ));
    dir.write("arch.json", thinned("arch", 8).to_string());
    dir.write("bridge.json", thinned("bridge-quarter", 3).to_string());
    let lines = [
        ("evaluate arch.json --cells 60x30 --uniform 0.5", 1e-7),
        ("evaluate example:box --cells 40x10 --uniform 0.5", 1e-7),
        // More ranks than columns.
        ("evaluate example:cantilever --cells 16x8x8 --uniform 0.5", 1e-7),
        (
            "run bridge.json --cells 25x5x10 --samples 2 --max-steps 6 --solver-tolerance 1e-9",
            1e-3,
        ),
        (
            "run example:box --cells 40x10 --max-steps 6 --solver-tolerance 1e-9",
            1e-3,
        ),
        ("run p.json --cells 40x20 --max-steps 6 --solver-tolerance 1e-9", 1e-3),
    ];
    for (line, tolerance) in lines {
        let [one, two, three] = [1, 2, 3].map(|ranks| json(&dir, ranks, &format!("{line} --backend {backend}")));
        for key in ["case_compliance", "case_displacement"]
            .into_iter()
            .filter(|&key| one.get(key).is_some())
        {
            numbers(&one[key]).into_iter().enumerate().for_each(|(case, value)| {
                [&two, &three]
                    .into_iter()
                    .for_each(|more| assert_near(&more[key][case], value, tolerance))
            });
        }
    }
}

#[test]
fn ranks_judge_a_solid_as_one_does() {
    let case = json!({
        "forces": [{ "at": { "x": 120, "y": [2, 6] }, "force": [100, 10] }], "move": { "step": [[0, 7]], "count": [5] }
    });
    let dir = WorkDir::with(&with(problem("holed-plate"), json!({ "load_cases": [case] })));
    let [one, three] = [1, 3].map(|ranks| json(&dir, ranks, "evaluate p.json --uniform 1 --part")["part"].clone());
    for key in ["case_compliance", "case_stress"] {
        (0..5).for_each(|case| assert_near(&three[key][case], number(&one[key][case]), 1e-4));
    }
}

#[test]
fn three_ranks_find_the_truss_of_one() {
    let dir = WorkDir::new();
    let truss = json(&dir, 3, "run example:tower");
    assert_near(
        &truss["compliance"],
        number(&dir.json("run example:tower")["compliance"]),
        1e-3,
    );
    assert_eq!(truss["ranks"], 3);
}

const ARCH: &str = "run example:arch --backend gpu --out r";

/// A job whose second rank has a variable and a command line of its own, while the first waits for its share.
fn lopsided(dir: &WorkDir, variable: &str, line: &str) -> Command {
    let mut job = mpirun(dir, 1, ARCH);
    job.args([":", "-n", "1", "env", variable, PROGRAM])
        .args(line.split(' '));
    job
}

#[cfg(feature = "test-hooks")]
#[test]
fn a_panic_on_one_rank_ends_the_job() {
    let dir = WorkDir::new();
    let panicked = finished(lopsided(&dir, "LOADPATH_PANIC=1", ARCH)).code(101);
    assert!(String::from_utf8_lossy(&panicked.get_output().stderr).contains("panicked"));
}

#[test]
fn bad_input_and_a_failing_rank_end_the_job_with_one_message() {
    let dir = WorkDir::new();
    dir.write("file", "");
    let jobs = [
        (
            lopsided(&dir, "A=1", &format!("{ARCH} --seed 5")),
            2,
            "different problems",
        ),
        (
            lopsided(&dir, "A=1", &format!("{ARCH} --max-steps 5")),
            2,
            "different problems",
        ),
        (mpirun(&dir, 3, "run nowhere.json"), 2, "nowhere.json"),
        (mpirun(&dir, 3, "run example:arch --out file/r"), 2, "--out"),
        (lopsided(&dir, "LOADPATH_GPU_LIMITS=lose=20", ARCH), 1, "on rank 1"),
    ];
    for (job, status, word) in jobs {
        let message = String::from_utf8_lossy(&finished(job).code(status).get_output().stderr).into_owned();
        assert!(
            message.matches("error: ").count() == 1 && message.contains(word),
            "{message}"
        );
    }
}

#[test]
fn a_stopped_job_resumes_on_another_number_of_ranks() {
    let dir = WorkDir::new();
    let run = "run example:arch --algorithm stochastic --solver-tolerance 1e-9 --stage-steps 1000 --tolerance 0";
    let job = Running::saving(&dir, mpirun(&dir, 2, run), "r");
    job.send("TERM");
    assert_ne!(job.status(), Some(0));
    let steps = number(&dir.json(&format!("{run} --resume --max-steps 0 --out r"))["steps"]) + 5.0;
    let resumed = json(&dir, 3, &format!("{run} --resume --max-steps {steps} --out r"));
    assert_near(
        &resumed["compliance"],
        number(&dir.json(&format!("{run} --max-steps {steps} --out whole"))["compliance"]),
        1e-3,
    );
}

#[test]
fn slurm_tasks_share_a_run_if_they_share_its_folder_and_else_run_alone() {
    let dir = WorkDir::new();
    let as_slurm = "export SLURM_PROCID=$PMIX_RANK SLURM_STEP_NUM_TASKS=2; unset OMPI_COMM_WORLD_RANK; exec $0 run example:arch --max-steps 2";
    for (flags, folders, ranks) in [
        ("--out r", &["r"][..], 2),
        ("--seed $PMIX_RANK --out r$PMIX_RANK", &["r0", "r1"], 1),
    ] {
        let mut job = launcher(&dir, 2);
        job.args(["sh", "-c", &format!("{as_slurm} {flags}"), PROGRAM]);
        finished(job).success();
        for folder in folders {
            assert_eq!(
                serde_json::from_slice::<Value>(&dir.read(&format!("{folder}/summary.json"))).unwrap()["ranks"],
                ranks
            );
        }
    }
}

#[test]
fn ranks_share_the_cases_of_a_step_under_limits() {
    let limits = json!({ "stress": 3, "displacement": [{ "at": { "y": 30 }, "max": 300 }] });
    let dir = WorkDir::with(&with(thinned("arch", 12), json!({ "limits": limits })));
    let line = "run p.json --cells 60x30 --max-steps 5 --solver-tolerance 1e-10 --skip-part";
    let [one, three] = [1, 3].map(|ranks| judged(&dir, ranks, line));
    (0..2).for_each(|limit| {
        assert_near(
            &three["limits"][limit]["value"],
            number(&one["limits"][limit]["value"]),
            1e-2,
        )
    });
}

#[test]
fn ranks_share_the_search_for_modes_and_follow_them_alike() {
    let dir = WorkDir::with(&with(
        problem("strut"),
        json!({ "limits": { "buckling": 50, "frequency": 100 }, "filter": { "radius": 50 } }),
    ));
    let line = "evaluate p.json --cells 30x16 --uniform 1 --part --backend cpu";
    let [one, three] = [1, 3].map(|ranks| json(&dir, ranks, line));
    for (key, count) in [("case_buckling", 12), ("frequencies", 3)] {
        (0..count).for_each(|own| assert_near(&three["part"][key][own], number(&one["part"][key][own]), 1e-4));
    }
    let [one, two] = [1, 2].map(|ranks| {
        let line = format!("run p.json --cells 30x16 --max-steps 8 --backend cpu --out o{ranks}");
        finished(mpirun(&dir, ranks, &line));
        dir.column(&format!("o{ranks}/history.csv"), "utilisation")[7]
    });
    assert_near(&two.into(), one, 0.02);
}
