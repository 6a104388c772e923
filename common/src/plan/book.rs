//! The tasks of a book: its trades in packs, each named by a hash of its trades.
//!
//! The trades are halved by the bits of their hashes until each part is small. So a new trade changes one pack
//! alone, and the others are found in the store. The leading bits are those of the assets, whose moves then change
//! few packs too.

use std::sync::Arc;

use super::{Stage, Step, TASK_WORK, folder, hash};
use crate::job::{Book, MAX_HELD_PATHS, Pricing};
use crate::{Result, STORE_FORMAT, VERSION};

/// The most work in a pack, and the most estimates, unless one trade has more.
const PACK_WORK: f64 = TASK_WORK;
const PACK_ROWS: usize = 50_000;

/// How often the totals are looked at for their `target_error`, and the most tasks that then price trades again.
const ROUNDS: u32 = 4;
const MOST_REPRICING: usize = 512;

/// A book, cut into tasks.
#[derive(Debug)]
#[non_exhaustive]
pub struct BookPlan {
    /// The book.
    pub book: Book,
    /// The folder of its packs, which all books of its date and size share.
    pub trades: String,
    /// The folder of its results.
    pub sweep: String,
    /// What each task prices. Trades that differ only in their quantities have one pricing.
    pub packs: Vec<Vec<Arc<Pricing>>>,
    price: Stage,
}

fn key(pricing: &Pricing) -> u128 {
    u128::from(pricing.database.seed >> 32) << 96 | pricing.digest >> 32
}

/// `sorted` have the same keys above `bit`.
fn split(sorted: &[Arc<Pricing>], bit: u32, packs: &mut Vec<Vec<Arc<Pricing>>>) {
    let is_small = sorted.iter().map(|pricing| pricing.work).sum::<f64>() <= PACK_WORK
        && sorted.iter().map(|pricing| pricing.rows()).sum::<usize>() <= PACK_ROWS;
    match bit.checked_sub(1).filter(|_| !is_small && sorted.len() > 1) {
        None => packs.extend((!sorted.is_empty()).then(|| sorted.to_vec())),
        Some(bit) => {
            let (low, high) =
                sorted.split_at(sorted.partition_point(|pricing| key(pricing) >> bit & 1 == 0));
            split(low, bit, packs);
            split(high, bit, packs);
        }
    }
}

impl BookPlan {
    pub(super) fn new(book: Book) -> Result<Self> {
        let mut pricings: Vec<Arc<Pricing>> =
            book.trades.iter().filter_map(|trade| trade.pricing.clone()).collect();
        pricings.sort_by_key(|pricing| (key(pricing), pricing.digest));
        pricings.dedup_by_key(|pricing| pricing.digest);
        let mut packs = Vec::new();
        split(&pricings, u128::BITS, &mut packs);
        let mut named: Vec<(u128, _)> =
            packs.into_iter().map(|pack| Ok((hash(&pack)?, pack))).collect::<Result<_>>()?;
        named.sort_by_key(|(hash, _)| *hash);
        let (hashes, packs): (Vec<u128>, Vec<_>) = named.into_iter().unzip();

        let trades = folder(
            "trades",
            &(STORE_FORMAT, sdmc_numerics::VERSION, VERSION, &book.date, &book.database),
        )?;
        let stage = Stage::new(Step::Price, &trades, "price".into(), hashes.len() as u64);
        let price =
            Stage { folder: folder(&stage.folder, &hashes)?, hashes: Some(hashes.into()), ..stage };
        Ok(Self { sweep: folder("sweeps", &(&trades, &book))?, trades, book, packs, price })
    }

    /// The rounds in which trades may get more paths.
    pub fn rounds(&self) -> u32 {
        if self.book.target.is_some() && !self.packs.is_empty() { ROUNDS } else { 0 }
    }

    /// The record of a pricing on more paths than the job's. All books that share its pack share that too.
    pub fn raised_record(&self, pricing: &Pricing) -> String {
        format!(
            "{}/tasks/raised/{:032x}-{}.json",
            self.trades, pricing.digest, pricing.database.paths
        )
    }

    /// The stage of a step. It has no task if a book has no such step.
    pub fn stage(&self, step: Step) -> Stage {
        let (name, tasks) = match step {
            Step::Price => return self.price.clone(),
            Step::Allot(round) => (format!("allot-{round}"), 1),
            Step::Reprice(round) => {
                let pricings = self.packs.iter().map(Vec::len).sum::<usize>();
                (format!("reprice-{round}"), pricings.min(4 * self.packs.len()).min(MOST_REPRICING))
            }
            _ => ("collect".into(), usize::from(step == Step::Collect)),
        };
        Stage::new(step, &self.sweep, name, tasks as u64)
    }

    pub(super) fn stages(&self) -> Vec<Stage> {
        let rounds =
            (1..=self.rounds()).flat_map(|round| [Step::Allot(round), Step::Reprice(round)]);
        let steps = [Step::Price].into_iter().chain(rounds).chain([Step::Collect]);
        steps.map(|step| self.stage(step)).filter(|stage| stage.tasks > 0).collect()
    }

    pub(super) fn work(&self, step: Step) -> f64 {
        match step {
            Step::Price | Step::Reprice(_) => {
                self.packs.iter().flatten().map(|pricing| pricing.work).sum()
            }
            _ => 1000.0 * self.book.rows() as f64,
        }
    }

    pub(super) fn task_memory(&self, step: Step) -> u64 {
        match step {
            Step::Price => (96 << 20) + 48 * self.book.database.paths,
            Step::Reprice(_) => (256 << 20) + 48 * MAX_HELD_PATHS,
            _ => (64 << 20) + 56 * self.book.rows(),
        }
    }
}
