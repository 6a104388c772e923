//! Which trades get more paths, so that the totals meet their `target_error`.
//!
//! For each total that misses it, paths go to its trades by Neyman's rule: in proportion to their errors, over the
//! root of their work.

use std::collections::{BTreeMap, HashMap};

use serde::{Deserialize, Serialize};

use super::Ledger;
use crate::job::{MAX_HELD_PATHS, Slot, Trade};

/// Variance is taken to fall as 1 / paths. On Sobol's points it often falls faster, so a round goes at most this far,
/// and the next looks again.
const LONGEST_STRIDE: u64 = 8;

/// A variance is measured to about a quarter, so the aim is this share of the target's.
const MARGIN: f64 = 0.7;

/// Where the target is out of reach, the aim is this many times the least variance.
const BESIDE_THE_LEAST: f64 = 1.2;

/// A pricing that has more paths than the job's.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Raise {
    /// The number of its pack.
    pub pack: usize,
    /// Its place there.
    pub place: usize,
    /// Its paths.
    pub paths: u64,
}

/// One pricing's part in a total.
#[derive(Clone, Copy)]
struct Part {
    error: f64,
    work: f64,
    /// By how much its paths can still grow.
    room: u64,
}

/// For each part, a power of two to multiply its paths by.
fn factors(parts: &[Part], error: f64, target: f64) -> Vec<u64> {
    // The sum of the parts' variances, and the square of the sum of their errors.
    let sums = |factors: &[u64]| {
        let errors = parts.iter().zip(factors).map(|(part, &by)| part.error / (by as f64).sqrt());
        let (squares, sum) =
            errors.fold((0.0, 0.0), |(squares, sum), x| (squares + x * x, sum + x));
        (squares, sum * sum)
    };
    // All pairs are taken to have one correlation: that which gives the total's error.
    let (apart, together) = sums(&vec![1; parts.len()]);
    let correlation = ((error * error - apart) / (together - apart).max(1e-300)).clamp(0.0, 1.0);
    let blend = |(apart, together): (f64, f64)| apart + correlation * (together - apart);
    let variance =
        |factors: &[u64]| error * error * blend(sums(factors)) / blend((apart, together));
    let rooms: Vec<u64> = parts.iter().map(|part| part.room).collect();
    let aim = (MARGIN * target * target).max(BESIDE_THE_LEAST * variance(&rooms));

    // Errors that are larger than the total's cancel each other, and do so only on the same paths.
    let score = |part: &Part| part.error.min(error) / part.work.sqrt();
    let cancels = |part: &Part| part.error > error;
    let shared = parts.iter().filter(|part| cancels(part)).map(score).fold(0.0, f64::max);
    let score = |part: &Part| if cancels(part) { shared } else { score(part) };
    let best = parts.iter().map(score).fold(1e-300, f64::max);
    let at = |half_doublings: i32| -> Vec<u64> {
        let lead = ((1u128 << half_doublings) as f64).sqrt() / best;
        let factor = |part: &Part| ((lead * score(part)) as u64).clamp(1, part.room);
        parts.iter().map(|part| 1 << factor(part).ilog2()).collect()
    };
    (0..80).map(at).find(|factors| variance(factors) <= aim).unwrap_or(rooms)
}

impl Ledger {
    /// All the pricings that should have more paths than the job's, in the order of the packs.
    pub fn allot(&self, is_last: bool) -> Vec<Raise> {
        let (book, mut members) = (self.book(), BTreeMap::<(&[String], Slot), Vec<_>>::new());
        for trade in &book.trades {
            for cells in book.totals_of(trade) {
                for &(slot, column) in &trade.slots {
                    members.entry((cells, slot)).or_default().push((trade, column));
                }
            }
        }
        let mut wanted = HashMap::<u128, u64>::new();
        let mut raise = |members: &[_], point: u64, error: f64, target: f64| {
            let (digests, parts) = self.parts(members, point);
            for (digest, factor) in digests.into_iter().zip(factors(&parts, error, target)) {
                let most = wanted.entry(digest).or_default();
                *most = factor.max(*most);
            }
        };
        for (&(cells, slot), members) in &members {
            let total = self.groups.get(cells).and_then(|group| group.totals.get(&slot));
            for (point, (position, _)) in (0..).zip(total.into_iter().flatten()) {
                let error = position.estimate().std_error;
                if let Some(target) = self.missed_target(slot, error) {
                    raise(members, point, error, target);
                }
            }
        }
        // The scenario in the middle of a tail shows which trades carry its error.
        for measure in self.measures() {
            let own = self.pnl().and_then(|slot| members.get(&(measure.cells, slot)));
            if let Some((members, target)) = own.zip(self.missed_by(&measure)) {
                let point = measure.points[measure.points.len() / 2] as u64;
                raise(members, point, measure.figure.pricing_error, target);
            }
        }
        let (stride, mut raises) = (if is_last { u64::MAX } else { LONGEST_STRIDE }, Vec::new());
        for (pack, pricings) in self.plan.packs.iter().enumerate() {
            for (place, pricing) in pricings.iter().enumerate() {
                let factor = wanted.get(&pricing.digest).map_or(1, |&factor| factor.min(stride));
                let paths = self.entered.get(&pricing.digest).map_or(0, |own| factor * own.paths);
                raises.extend((paths > pricing.database.paths).then_some(Raise {
                    pack,
                    place,
                    paths,
                }));
            }
        }
        raises
    }

    /// Those of a total at a point, with their pricings' hashes. Trades with one pricing are netted.
    fn parts(&self, members: &[(&Trade, Option<usize>)], point: u64) -> (Vec<u128>, Vec<Part>) {
        let mut parts = BTreeMap::new();
        for &(trade, column) in members {
            let found =
                (&trade.pricing, self.entered(trade), self.figures_of(trade, column, point));
            let (Some(pricing), Some(entered), Some(figures)) = found else { continue };
            let part = parts.entry(pricing.digest).or_insert(Part {
                error: 0.0,
                work: pricing.work * (entered.paths / pricing.database.paths) as f64,
                room: 1 << (MAX_HELD_PATHS / entered.paths).ilog2(),
            });
            part.error += figures.std_error.copysign(trade.quantity);
        }
        let sized =
            |(digest, part): (u128, Part)| (digest, Part { error: part.error.abs(), ..part });
        parts.into_iter().map(sized).filter(|(_, part)| part.error > 0.0).unzip()
    }
}

#[cfg(test)]
mod tests {
    use super::{Part, factors};

    fn parts(errors: &[f64]) -> Vec<Part> {
        errors.iter().map(|&error| Part { error, work: 1.0, room: 64 }).collect()
    }

    #[test]
    fn paths_go_where_the_error_is() {
        let error = 1.0f64.hypot(0.01);
        assert_eq!(factors(&parts(&[1.0, 0.01]), error, 0.5), [8, 1]);
        // Out of reach, the small trade is still left alone.
        assert_eq!(factors(&parts(&[1.0, 0.01]), error, 1e-9), [64, 1]);
    }

    #[test]
    fn trades_that_cancel_keep_the_same_paths() {
        let mut parts = parts(&[100.0, 100.1, 1.0]);
        parts[1].work = 50.0;
        assert_eq!(factors(&parts, 1.0, 0.5), [8, 8, 8]);
    }
}
