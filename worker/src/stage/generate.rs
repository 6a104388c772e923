//! Simulates one chunk of path ids at θ₀, and writes it as a sorted run.

use rayon::prelude::*;
use sdmc_common::Result;
use sdmc_common::format::{Merger, Rows, Run, RunFile};
use sdmc_numerics::nominal_paths;

use super::Sweeper;

/// How many positions a run reports, for the choice of splitters.
const PROBES: u64 = 64;

/// So many paths are simulated and sorted before they leave a core's cache.
const BLOCK: u64 = 16_384;

pub(super) async fn run(context: &Sweeper, index: u64) -> Result<Run> {
    let (rows, probes) = context
        .compute(move |context| {
            let (plan, source) = (&context.plan, context.database_source());
            let chunk = plan.chunks.get(index);
            let sort_block = |block: u64| {
                let start = chunk.start + block * BLOCK;
                let ids = start..chunk.end.min(start + BLOCK);
                Rows::sort(&nominal_paths(source, &plan.job.nominal, ids.clone()), ids)
            };
            let blocks = 0..(chunk.end - chunk.start).div_ceil(BLOCK);
            let rows = Merger(blocks.into_par_iter().map(sort_block).collect()).into_rows(chunk)?;
            // All runs have much the same quantiles, so equal offsets would give clumps of probes.
            // Multiples of the golden ratio spread the offsets evenly.
            let spacing = plan.chunks.size().div_ceil(PROBES);
            let offset = ((index.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 32) * spacing) >> 32;
            let probes = rows.positions(offset as usize, spacing as usize).collect();
            Ok((rows, probes))
        })
        .await?;
    let stem = format!("{}/0-{index:07}", context.runs_folder());
    Ok(Run { file: RunFile::write(&context.store, &stem, rows).await?, before: 0, probes })
}
