//! The paths that a policy is fitted on, at every turn.

use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};

use super::deal::Deal;
use super::policy::LazyPolicy;
use super::quote::{Positions, Quote, Quoter};
use super::streams::TRAINING_IDS;
use crate::arithmetic::{Level, Row, TILE};

/// The most paths, and the most numbers of all their quotes, which take 128 MiB.
const PATHS: usize = 1 << 14;
const NUMBERS: usize = 1 << 24;

/// All of a process's fits together hold at most this many rows, or 300 MiB. Any further one waits.
const SHARED_ROWS: usize = 300 << 12;

/// Paths start within this many deviations of ln S at maturity from today's spot, and within no less
/// than the second, so that the policy also holds at the spots of a finite difference.
const DISPERSION: (f64, f64) = (0.35, 0.004);

pub(super) struct Training<'a> {
    quoter: &'a Quoter,
    pub tiles: usize,
    /// The rows that are kept of a quote.
    width: usize,
    /// By turn, and then by tile.
    room: Room,
}

impl<'a> Training<'a> {
    pub fn simulate(policy: &LazyPolicy, quoter: &'a Quoter, level: Level) -> Self {
        let (model, timeline) = (&policy.simulation.model, &policy.simulation.timeline);
        let width = match policy.deal {
            Deal::Vanilla(_) => 5 - usize::from(policy.is_frozen),
            Deal::Script(_) => Quote::default().rows().count() + quoter.numbers(),
        };
        let is_plain = match &policy.deal {
            Deal::Vanilla(_) => !policy.is_frozen,
            Deal::Script(script) => quoter.numbers() == 0 && !script.program.jumps(),
        };
        // The hedge then leaves so little noise that half the paths do.
        let paths = if is_plain && policy.simulation.has_fixed_law() { PATHS / 2 } else { PATHS };
        let tiles = paths.min(NUMBERS / width / quoter.end()) / TILE;
        let reach = (DISPERSION.0 * model.vol(timeline.maturity) * timeline.last_fixing().sqrt())
            .max(DISPERSION.1);
        let (mut room, mut positions) =
            (Room::take(quoter.turns.len() * tiles * width), Positions::default());
        policy.source(level).for_each_tile(
            TRAINING_IDS..TRAINING_IDS + (tiles * TILE) as u64,
            |first, _, draws| {
                // Multiples of the golden ratio fill the range evenly, however few are taken.
                let place =
                    |lane: usize| (first + lane as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15) as i64;
                let offset =
                    Row(std::array::from_fn(|lane| reach * place(lane) as f64 / i64::MAX as f64));
                let tile = (first - TRAINING_IDS) as usize / TILE;
                for turn in 0..quoter.turns.len() {
                    match turn.checked_sub(1) {
                        None => quoter.start(level, &offset, &mut positions),
                        Some(before) => quoter.advance(level, before, draws, &mut positions),
                    }
                    let kept = &mut room.0[(turn * tiles + tile) * width..][..width];
                    kept.iter_mut()
                        .zip(positions.quote.rows())
                        .for_each(|(kept, row)| *kept = *row);
                }
            },
        );
        Self { quoter, tiles, width, room }
    }

    /// Fills `quotes` with each tile's at a turn.
    pub fn read(&self, turn: usize, quotes: &mut Vec<Quote>) {
        let blank =
            || Quote { numbers: vec![Row::default(); self.quoter.numbers()], ..Quote::default() };
        if quotes.is_empty() {
            quotes.resize(self.tiles, blank());
        }
        for (quote, kept) in
            quotes.iter_mut().zip(self.room.0[turn * self.tiles * self.width..].chunks(self.width))
        {
            quote.rows_mut().zip(kept).for_each(|(row, kept)| *row = *kept);
            self.quoter.restore(turn, quote);
        }
    }
}

/// Rows that a fit has to itself. They pass from one fit to the next, as an allocator would keep freed ones for each thread.
struct Room(Vec<Row>);

struct Rooms {
    /// The rows that fits hold, and the fits that wait.
    taken: usize,
    waiting: usize,
    free: Vec<Vec<Row>>,
}

static ROOMS: Mutex<Rooms> = Mutex::new(Rooms { taken: 0, waiting: 0, free: Vec::new() });
static VACANCY: Condvar = Condvar::new();

fn rooms() -> MutexGuard<'static, Rooms> {
    ROOMS.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Room {
    /// A fit starts no parallel work, so those that hold rooms always finish.
    fn take(rows: usize) -> Self {
        let mut all = rooms();
        all.waiting += 1;
        let is_full = |all: &mut Rooms| all.taken > 0 && all.taken + rows > SHARED_ROWS;
        let mut all = VACANCY.wait_while(all, is_full).unwrap_or_else(PoisonError::into_inner);
        (all.waiting, all.taken) = (all.waiting - 1, all.taken + rows);
        all.free.retain(|room| room.len() == rows);
        let room = all.free.pop();
        drop(all);
        Self(room.unwrap_or_else(|| vec![Row::default(); rows]))
    }
}

impl Drop for Room {
    fn drop(&mut self) {
        let mut all = rooms();
        all.taken -= self.0.len();
        all.free.push(std::mem::take(&mut self.0));
        if all.taken == 0 && all.waiting == 0 {
            all.free.clear();
        }
        VACANCY.notify_all();
    }
}
