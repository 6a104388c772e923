//! Simulates one chunk of path ids at θ₀, and writes it as a sorted run.

use sdmc_common::Result;
use sdmc_common::format::{Piles, Rows, Run, RunFile};
use sdmc_numerics::nominal_paths;

use super::Sweeper;

/// How many positions a run reports, for the choice of splitters.
const PROBES: u64 = 64;

/// So many paths are simulated at once for each thread. They stay in its cache until they are dealt.
const BLOCK: u64 = 8192;

pub(super) async fn run(context: &Sweeper, index: u64) -> Result<Run> {
    let (run, rows) = make(context, index).await?;
    run.file.write(&context.store, &rows).await?;
    Ok(run)
}

/// The record and the rows, of which nothing is written yet.
pub(super) async fn make(context: &Sweeper, index: u64) -> Result<(Run, Rows)> {
    context
        .compute(move |context| {
            let (plan, source) = (&context.plan, context.database_source());
            let step = BLOCK * rayon::current_num_threads().max(2) as u64;
            let simulate = |ids| nominal_paths(source, &plan.job.nominal, ids);
            let sort = |piles: &mut Piles| piles.sort(plan.chunks.get(index), step, simulate);
            let rows = match &context.resident {
                Some(resident) => resident.with_piles(sort),
                None => sort(&mut Piles::default()),
            };
            // All runs have much the same quantiles, so equal offsets would give clumps of probes.
            // Multiples of the golden ratio spread the offsets evenly.
            let spacing = plan.chunks.size().div_ceil(PROBES);
            let offset = ((index.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 32) * spacing) >> 32;
            let probes = rows.positions(offset as usize, spacing as usize).collect();
            let file = RunFile::of(&format!("{}/0-{index:07}", context.runs_folder()), &rows);
            Ok((Run { file, before: 0, probes }, rows))
        })
        .await
}
