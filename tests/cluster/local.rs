//! `run --workers`.

use crate::support::cluster::{Backend, Site};
use crate::support::jobs::small_structured;

over_both_stores!(local_workers_write_the_bytes_of_one_process);

fn local_workers_write_the_bytes_of_one_process(backend: Backend) {
    let site = Site::new(backend, &small_structured());
    let finished =
        site.sandbox.sdmc(&format!("run job.toml --workers 3 --store {}", site.store)).succeeded();
    assert!(
        finished.stdout.contains("Wrote 546 rows")
            && finished.stderr.contains("merge: 4 tasks done")
    );
    site.assert_same_bytes("job.parquet");
}

#[cfg(target_os = "linux")]
#[test]
fn neither_ctrl_c_nor_sigkill_leaves_a_child_or_a_job_behind() {
    use nix::sys::signal::Signal;

    use crate::support::jobs::endless;
    use crate::support::sandbox::until;

    // A process's state and parent, from the fields after its name.
    let stat = |process: &str| {
        let line = std::fs::read_to_string(format!("/proc/{process}/stat")).ok()?;
        let mut fields = line.rsplit_once(") ")?.1.split(' ');
        Some((fields.next()?.to_string(), fields.next()?.parse::<u32>().ok()?))
    };
    for signal in [Signal::SIGINT, Signal::SIGKILL] {
        let site = Site::new(Backend::Folder, &endless());
        let run = site.start("run job.toml --workers 2 --store shared --log-level debug");
        run.await_log("task started");
        let children = until("both workers run", || {
            let all = std::fs::read_dir("/proc")
                .unwrap()
                .flatten()
                .map(|entry| entry.file_name().display().to_string());
            Some(
                all.filter(|process| stat(process).is_some_and(|(_, parent)| parent == run.id()))
                    .collect::<Vec<_>>(),
            )
            .filter(|found| found.len() == 2)
        });
        run.signal(signal);
        let finished = run.finish();
        if signal == Signal::SIGINT {
            finished.failed(1, &["interrupted"]);
            assert!(children.iter().all(|child| stat(child).is_none()));
        }
        until("the workers end", || {
            children
                .iter()
                .all(|child| stat(child).is_none_or(|(state, _)| state == "Z"))
                .then_some(())
        });
        assert_eq!(site.sandbox.files("shared", "jobs/"), [""; 0]);
    }
}
