//! The cost of a lease in a large cluster.

use std::collections::{BTreeSet, VecDeque};
use std::time::{Duration, Instant};

use sdmc_coordinator::scheduler::{Ending, Outcome, Scheduler, Settings, WorkerId, WorkerInfo};

use crate::rig::spec;

#[test]
fn a_thousand_workers_lease_a_hundred_thousand_tasks_at_ten_thousand_a_second() {
    let (start, now) = (Instant::now(), Duration::ZERO);
    let mut scheduler = Scheduler::new(Settings::default(), u64::MAX - 10);
    scheduler.submit(now, "job".into(), vec![(spec("s", 100_000), BTreeSet::new())]);
    let workers: Vec<_> = (0..1000).map(|n| WorkerId(format!("w{n}").into())).collect();
    for worker in &workers {
        scheduler.join(now, worker.clone(), WorkerInfo { name: worker.to_string(), threads: 16 });
    }

    // The requests past the last task search for stragglers among 8,000 leases.
    let mut running = VecDeque::new();
    for worker in workers.iter().cycle().take(200_000) {
        running.extend(scheduler.lease(now, worker).unwrap().map(|grant| (worker, grant)));
        if running.len() > 8000 {
            let (worker, grant) = running.pop_front().unwrap();
            scheduler.report(now, worker, grant.lease, &grant.task, Outcome::Done);
        }
    }
    assert_eq!(scheduler.check_invariants(), Ok(()));
    for (worker, grant) in running {
        scheduler.report(now, worker, grant.lease, &grant.task, Outcome::Done);
    }

    assert_eq!(scheduler.take_ended(), [("job".into(), Ending::Done)]);
    assert_eq!(scheduler.counters().leases_granted, 100_000);
    assert!(start.elapsed() < Duration::from_secs(10), "took {:?}", start.elapsed());
}
