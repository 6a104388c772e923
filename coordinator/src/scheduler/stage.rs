//! The progress of one stage, shared by all the jobs that name its folder.
//!
//! A task is done (a bit), started (a [`Task`]) or fresh (nothing, and at or past the cursor).

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use fixedbitset::FixedBitSet;

use super::task::{Queue, Task};
use super::{Settings, WorkerId};

#[derive(Debug)]
pub(super) struct Stage {
    done: FixedBitSet,
    /// How many those are.
    completed: u64,
    /// The first fresh task, or the number of tasks if none is left.
    cursor: u64,
    started: BTreeMap<u64, Task>,
    /// Indexed by [`Queue`].
    queues: [BTreeSet<(Duration, u64)>; 3],
    leases: u64,
    timed_tasks: u32,
    timed_total: Duration,
    /// The workers whose latest attempts here failed. This is kept by stage so that one job's
    /// errors do not keep a worker from other jobs.
    streaks: BTreeMap<WorkerId, Streak>,
}

/// One worker's errors in a row.
#[derive(Debug, Default)]
struct Streak {
    errors: u32,
    rest_until: Duration,
}

impl Stage {
    pub fn new(tasks: u64) -> Self {
        Self {
            done: FixedBitSet::with_capacity(tasks as usize),
            completed: 0,
            cursor: 0,
            started: BTreeMap::new(),
            queues: Default::default(),
            leases: 0,
            timed_tasks: 0,
            timed_total: Duration::ZERO,
            streaks: BTreeMap::new(),
        }
    }

    pub fn tasks(&self) -> u64 {
        self.done.len() as u64
    }

    pub fn done(&self) -> u64 {
        self.completed
    }

    pub fn remaining(&self) -> u64 {
        self.tasks() - self.done()
    }

    /// How many leases are out, second copies included.
    pub fn leases(&self) -> u64 {
        self.leases
    }

    /// How many tasks have a lease.
    pub fn running(&self) -> u64 {
        (self.started.len() - self.queued(Queue::Retries) - self.queued(Queue::Suspects)) as u64
    }

    /// Whether the task exists and is not done.
    pub fn wants(&self, index: u64) -> bool {
        index < self.tasks() && !self.done.contains(index as usize)
    }

    pub fn fresh(&self) -> Option<u64> {
        (self.cursor < self.tasks()).then_some(self.cursor)
    }

    pub fn task(&self, index: u64) -> Option<&Task> {
        self.started.get(&index)
    }

    pub fn started(&self) -> impl Iterator<Item = (u64, &Task)> {
        self.started.iter().map(|(&index, task)| (index, task))
    }

    pub fn queued(&self, queue: Queue) -> usize {
        self.queues[queue as usize].len()
    }

    /// The tasks of a queue whose time is no later than `limit`, in order.
    pub fn due(&self, queue: Queue, limit: Duration) -> impl Iterator<Item = (u64, &Task)> {
        self.queues[queue as usize]
            .iter()
            .take_while(move |&&(time, _)| time <= limit)
            .filter_map(|&(_, index)| Some((index, self.task(index)?)))
    }

    /// Changes a task, if it is wanted, and moves it to the queue in which it then belongs.
    pub fn update<T>(&mut self, index: u64, change: impl FnOnce(&mut Task) -> T) -> Option<T> {
        if !self.wants(index) {
            return None;
        }
        let mut task = self.take(index).unwrap_or_default();
        let result = change(&mut task);
        if let Some((queue, time)) = task.place() {
            self.queues[queue as usize].insert((time, index));
        }
        self.leases += task.copies.len() as u64;
        self.started.insert(index, task);
        self.advance_cursor();
        Some(result)
    }

    /// Marks a task done. If that is news, returns its last state.
    pub fn complete(&mut self, index: u64) -> Option<Task> {
        self.wants(index).then(|| {
            self.done.insert(index as usize);
            self.completed += 1;
            self.advance_cursor();
            self.take(index).unwrap_or_default()
        })
    }

    fn take(&mut self, index: u64) -> Option<Task> {
        let task = self.started.remove(&index)?;
        if let Some((queue, time)) = task.place() {
            self.queues[queue as usize].remove(&(time, index));
        }
        self.leases -= task.copies.len() as u64;
        Some(task)
    }

    fn advance_cursor(&mut self) {
        while self.done.contains(self.cursor as usize) || self.started.contains_key(&self.cursor) {
            self.cursor += 1;
        }
    }

    pub fn note_duration(&mut self, duration: Duration) {
        self.timed_tasks += 1;
        self.timed_total = self.timed_total.saturating_add(duration);
    }

    /// The mean time from a grant to its report of success.
    pub fn mean_duration(&self) -> Option<Duration> {
        self.timed_total.checked_div(self.timed_tasks)
    }

    /// From its second error in a row, a worker rests for longer and longer. A broken worker fails
    /// far faster than a sound one succeeds, and would otherwise run through the whole stage.
    pub fn extend_streak(&mut self, now: Duration, worker: &WorkerId, settings: &Settings) {
        let streak = self.streaks.entry(worker.clone()).or_default();
        streak.rest_until = now.saturating_add(settings.backoff(streak.errors));
        streak.errors = streak.errors.saturating_add(1);
    }

    pub fn end_streak(&mut self, worker: &WorkerId) {
        self.streaks.remove(worker);
    }

    pub fn rests(&self, now: Duration, worker: &WorkerId) -> bool {
        self.streaks.get(worker).is_some_and(|streak| now < streak.rest_until)
    }

    /// Checks the cursor, the queues and the counts against the tasks.
    pub fn check(&self) -> Result<(), &'static str> {
        let fresh = |index| self.wants(index) && !self.started.contains_key(&index);
        if (0..self.cursor).any(fresh) || self.fresh().is_some_and(|index| !fresh(index)) {
            return Err("the cursor is not at the first fresh task");
        }
        if self.started.keys().any(|&index| !self.wants(index)) {
            return Err("a task that is done or out of range has state");
        }
        let mut queues: [BTreeSet<_>; 3] = Default::default();
        for (index, task) in self.started() {
            if let Some((queue, time)) = task.place() {
                queues[queue as usize].insert((time, index));
            }
        }
        if queues != self.queues {
            return Err("the queues disagree with the tasks");
        }
        if self.started.values().map(|task| task.copies.len() as u64).sum::<u64>() != self.leases {
            return Err("the count of leases is wrong");
        }
        Ok(())
    }
}
