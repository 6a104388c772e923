//! Simulates one chunk of path ids at θ₀, and writes it as a sorted run.

use sdmc_common::Result;
use sdmc_common::format::{Position, Run, SortedPaths, sort};
use sdmc_numerics::nominal_paths;

use super::Context;

/// How many positions a run reports, for the choice of splitters.
const PROBES: u64 = 64;

pub(super) async fn run(context: &Context, index: u64) -> Result<Run> {
    let (sorted, probes) = context
        .compute(move |context| {
            let plan = &context.plan;
            let mut paths =
                nominal_paths(context.database_source(), &plan.job.nominal, plan.chunks.get(index));
            sort(&mut paths);
            // All runs have much the same quantiles, so equal offsets would give clumps of probes.
            // Multiples of the golden ratio spread the offsets evenly.
            let spacing = plan.chunks.size().div_ceil(PROBES);
            let offset = ((index.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 32) * spacing) >> 32;
            let probes = paths
                .iter()
                .skip(offset as usize)
                .step_by(spacing as usize)
                .map(Position::of)
                .collect();
            Ok((SortedPaths::encode(&paths)?, probes))
        })
        .await?;
    let file =
        sorted.store(&context.store, &format!("{}/0-{index:07}", context.runs_folder())).await?;
    Ok(Run { file, probes })
}
