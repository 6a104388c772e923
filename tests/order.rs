//! The shards hold every path once, in order.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::support::jobs::asian;
use crate::support::memory::{build, plan};

/// Returns the number of paths in the largest shard.
fn check(paths: u64, chunk_paths: u64, sampler: &str, tied: bool) -> usize {
    let job = |chunk_paths: u64| {
        let job = asian(
            &format!("paths = {paths}\nchunk_paths = {chunk_paths}\nsampler = {sampler:?}"),
            "",
        );
        if tied { job.replace("vol = 0.2", "vol = 0") } else { job }
    };
    let (manifest, shards) = build(&job(chunk_paths));
    let all = shards.concat();
    assert!(all.is_sorted_by(|a, b| (a.0, a.1) < (b.0, b.1)));
    let mut ids: Vec<u64> = all.iter().map(|path| path.1).collect();
    ids.sort();
    assert!(ids.into_iter().eq(0..paths));
    assert_eq!(all[0].0 == all[all.len() - 1].0, tied || paths == 1);
    let discount = libm::exp(-0.05);
    assert!(
        all.iter()
            .all(|(key, _, payoff)| (payoff - discount * (key - 50.0).max(0.0)).abs() < 1e-12)
    );
    assert_eq!(all, build(&job(paths)).1.concat(), "a path must not depend on its chunk");

    // The stratum index counts the replicates of consecutive ranks.
    let mut ranked = all.iter();
    for cell in manifest.cells {
        let mut counts = [0; 32];
        ranked
            .by_ref()
            .take(cell.by_replicate.iter().sum::<u64>() as usize)
            .for_each(|path| counts[path.1 as usize % 32] += 1);
        assert_eq!(counts, cell.by_replicate);
    }
    assert!(ranked.next().is_none());
    shards.iter().map(Vec::len).max().unwrap()
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 60, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn for_any_path_count_and_chunk_size(
        (paths, chunk_paths) in prop_oneof![(1..70u64, 1..80u64), (1..3000u64, 5..400u64), (1..60_000u64, 2000..20_000u64)],
        sampler in prop_oneof![Just("sobol"), Just("pseudo")],
        tied in any::<bool>(),
    ) {
        check(paths, chunk_paths, sampler, tied);
    }
}

#[test]
fn for_a_single_path() {
    assert_eq!(check(1, 1, "sobol", false), 1);
}

#[test]
fn through_two_levels_of_merging_with_even_shards_whether_or_not_keys_tie() {
    assert_eq!(plan(&asian("paths = 60_001\nchunk_paths = 300", "")).unwrap().tree.levels(), 2);
    for tied in [false, true] {
        assert!(check(60_001, 300, "sobol", tied) < 1200 * 5 / 4);
    }
}
