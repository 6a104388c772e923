//! Messages, and a network that loses, delays, reorders and repeats them.

use std::collections::BTreeMap;

use sdmc_coordinator::scheduler::{Grant, LeaseId, Outcome, TaskKey, WorkerId, WorkerInfo};

use super::world::Environment;

#[derive(Clone)]
pub enum Request {
    Join(WorkerInfo),
    Lease,
    Heartbeat(Vec<(LeaseId, TaskKey)>),
    Report(LeaseId, TaskKey, Outcome),
    Leave,
}

#[derive(Clone)]
pub enum Reply {
    Joined,
    Unknown,
    Granted(Grant),
    /// The worker is finished with these leases.
    Drop(Vec<LeaseId>),
}

/// The messages that travel in one direction.
pub struct Link<T> {
    /// By time of arrival, then by order of sending.
    in_flight: BTreeMap<(u64, u64), (WorkerId, T)>,
    sent: u64,
    newest_received: u64,
}

impl<T: Clone> Link<T> {
    pub fn new() -> Self {
        Self { in_flight: BTreeMap::new(), sent: 0, newest_received: 0 }
    }

    pub fn send(&mut self, env: &mut Environment, worker: &WorkerId, message: T) {
        let faulty = env.scenario.faults.network;
        if faulty && env.fault(0.08, "lost message") {
            return;
        }
        let repeated = faulty && env.fault(0.08, "repeated message");
        for _ in 0..=u8::from(repeated) {
            let late = faulty && env.fault(0.08, "late message");
            let delay = if late { env.draw(1..45) } else { 0 };
            self.sent += 1;
            self.in_flight.insert((env.now + delay, self.sent), (worker.clone(), message.clone()));
        }
    }

    pub fn receive(&mut self, env: &mut Environment) -> Option<(WorkerId, T)> {
        let entry = self.in_flight.first_entry().filter(|entry| entry.key().0 <= env.now)?;
        let ((_, order), message) = entry.remove_entry();
        if order < self.newest_received {
            env.events.insert("reordered message");
        }
        self.newest_received = self.newest_received.max(order);
        Some(message)
    }
}
