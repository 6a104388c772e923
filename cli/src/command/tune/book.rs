//! `tune` for a book: the most paths that its trades can have in a given time.

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use sdmc_common::Result;
use sdmc_common::job::{MAX_HELD_PATHS, Pricing};
use sdmc_common::plan::BookPlan;
use sdmc_numerics::Level;
use sdmc_worker::price_trade;
use serde_json::json;

use super::{brief, too_short};
use crate::arguments::Tune;
use crate::text;

/// The trades that are timed.
const TIMED: usize = 24;

/// The fewest paths that are advised, those of the first timing, and the most of any. Past that, time is in
/// proportion to the paths.
const PATHS: [u64; 3] = [1 << 10, 1 << 13, 1 << 16];

/// Some pricings, drawn in proportion to their work, each with the number that it stands for.
fn sample(plan: &BookPlan) -> Vec<(&Pricing, f64)> {
    let mut all: Vec<&Pricing> = plan.packs.iter().flatten().map(|pricing| &**pricing).collect();
    all.sort_by(|a, b| a.work.total_cmp(&b.work));
    let stride = all.iter().map(|pricing| pricing.work).sum::<f64>() / TIMED as f64;
    let (mut passed, mut sample) = (0.0, Vec::new());
    for pricing in all {
        let marks = |work: f64| (work / stride).round();
        let count = marks(passed + pricing.work) - marks(passed);
        passed += pricing.work;
        sample.extend((count > 0.0).then_some((pricing, count * stride / pricing.work)));
    }
    sample
}

/// The seconds that all the trades take. One trade has one thread.
fn time(sample: &[(&Pricing, f64)], paths: u64, level: Level) -> f64 {
    let (mut all, mut longest) = (0.0, 0.0f64);
    for (pricing, count) in sample {
        let start = Instant::now();
        // A run reports a trade's fault.
        drop(price_trade(&pricing.resized(paths), level));
        let seconds = start.elapsed().as_secs_f64();
        (all, longest) = (all + count * seconds, longest.max(seconds));
    }
    longest.max(all / rayon::current_num_threads() as f64)
}

/// `reading` is how long the book took to read.
pub fn tune(arguments: &Tune, plan: &BookPlan, reading: Duration) -> Result<()> {
    let ([least, first, most], sample, mut times) = (PATHS, sample(plan), BTreeMap::new());
    let mut seconds = |paths: u64| {
        let timed = paths.min(most);
        let time = *times.entry(timed).or_insert_with(|| time(&sample, timed, arguments.cpu.simd));
        reading.as_secs_f64() + time * (paths / timed) as f64
    };
    let mut paths = first;
    while paths < MAX_HELD_PATHS && seconds(paths) <= arguments.seconds {
        paths *= 2;
    }
    while seconds(paths) > arguments.seconds {
        if paths == least {
            return Err(too_short(seconds(least)));
        }
        paths /= 2;
    }
    text::print(&match arguments.json {
        true => {
            let simd = arguments.cpu.simd.to_string();
            format!("{:#}\n", json!({ "simd": simd, "paths": paths, "seconds": seconds(paths) }))
        }
        false => format!(
            "# By the times of {}, this should take {}.\n\n[database]\npaths = {paths}\n",
            text::counted(sample.len() as u64, "trade"),
            brief(seconds(paths))
        ),
    })
}
