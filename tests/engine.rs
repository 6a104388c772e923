//! `plan` and `task`: a job with no coordinator.

use serde_json::Value;

use crate::support::jobs::{asian, small_structured};
use crate::support::sandbox::Sandbox;

fn stages(sandbox: &Sandbox, flags: &str) -> Vec<(String, u64)> {
    let plan: Value = serde_json::from_str(
        &sandbox.sdmc(&format!("plan job.toml --json {flags}")).succeeded().stdout,
    )
    .unwrap();
    let stage = |stage: &Value| {
        (stage["name"].as_str().unwrap().to_string(), stage["tasks"].as_u64().unwrap())
    };
    plan["stages"].as_array().unwrap().iter().map(stage).collect()
}

fn assert_only_copying_is_left(sandbox: &Sandbox, job: &str) {
    assert_eq!(stages(sandbox, "--pending"), []);
    let before = sandbox.files("sdmc-store", "");
    assert!(sandbox.results("") == Sandbox::new(job).results(""));
    assert_eq!(sandbox.files("sdmc-store", ""), before);
}

#[test]
fn tasks_run_backwards_and_twice_give_the_bytes_of_one_process() {
    let full = asian(
        "paths = 300_000",
        "estimator = \"full\"\ngrid = { vol = { from = 0.1, to = 0.3, points = 300 } }",
    );
    for job in [small_structured(), full] {
        let sandbox = Sandbox::new(&job);
        let planned = stages(&sandbox, "");
        assert!(stages(&sandbox, "--pending") == planned && !sandbox.path("sdmc-store").exists());
        for (stage, tasks) in &planned {
            for index in (0..*tasks).rev().chain([0]) {
                sandbox.sdmc(&format!("task job.toml --stage {stage} --index {index}")).succeeded();
            }
        }
        // An engine may start a task again long after its inputs were deleted.
        for (stage, _) in &planned {
            sandbox.sdmc(&format!("task job.toml --stage {stage} --index 0")).succeeded();
        }
        assert_only_copying_is_left(&sandbox, &job);
    }
}

#[test]
fn slices_cover_a_stage_and_take_their_index_from_either_engine() {
    for variable in ["JOB_COMPLETION_INDEX", "SLURM_ARRAY_TASK_ID"] {
        let mut sandbox = Sandbox::new(&small_structured());
        for (stage, tasks) in stages(&sandbox, "") {
            for index in 0..3 {
                sandbox.variables = vec![(variable, index.to_string())];
                sandbox.sdmc(&format!("task job.toml --stage {stage} --slices 3")).succeeded();
                let committed = sandbox.files("sdmc-store", &format!("tasks/{stage}/")).len();
                assert_eq!(committed, (0..tasks).filter(|task| task % 3 <= index).count());
            }
        }
        assert_only_copying_is_left(&sandbox, &small_structured());
    }
}

#[test]
fn a_task_out_of_turn_or_out_of_range_is_bad_input() {
    let mut sandbox = Sandbox::new(&small_structured());
    sandbox.sdmc("task job.toml --stage generate --index 0").succeeded();
    sandbox.variables = vec![("SDMC_PATIENCE_SECONDS", "0".into())];
    let inputs = [
        ("split", "generate"),
        ("merge", "split"),
        ("index", "merge"),
        ("sample", "controls"),
        ("estimate", "sample"),
        ("collect", "estimate"),
    ];
    for (stage, needed) in inputs {
        let words = [&format!("the stage `{needed}` must run first"), "from `generate` on"];
        sandbox.sdmc(&format!("task job.toml --stage {stage} --index 0")).failed(2, &words);
    }
    sandbox
        .sdmc("task job.toml --stage sort --index 0")
        .failed(2, &["no stage `sort`", "generate, split, merge"]);
    sandbox.sdmc("task job.toml --stage generate --index 14").failed(2, &["from 0 to 13"]);
    sandbox.sdmc("task job.toml --stage generate --index 3 --slices 3").failed(2, &["3 slices"]);
    sandbox.sdmc("task job.toml --stage generate").failed(2, &["--index", "SLURM_ARRAY_TASK_ID"]);
    sandbox.variables = vec![("JOB_COMPLETION_INDEX", "-1".into())];
    sandbox.sdmc("task job.toml --stage generate").failed(2, &["JOB_COMPLETION_INDEX is \"-1\""]);
}
