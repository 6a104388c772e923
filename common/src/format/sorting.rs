//! Sorts paths by key, and then by id.
//!
//! Written by hand for speed: keys have a smooth distribution, so their values nearly tell their ranks,
//! and two passes into buckets do what takes a comparison sort twenty.

use rayon::prelude::*;
use sdmc_numerics::NominalPath;

use super::Position;

/// A pass over more paths than fit a core's cache writes to this many places at once.
const WIDE_BUCKETS: usize = 1024;
const CACHED_PATHS: usize = 8192;

/// A bucket this small is left to insertion.
const FEW: usize = 16;

/// Keys that are still in one bucket after this many passes are ties, or have a very long tail.
const MOST_PASSES: u32 = 4;

/// Puts paths in the database's order.
pub fn sort(paths: &mut Vec<NominalPath>) {
    let mut sorted = vec![NominalPath::default(); paths.len()];
    sort_into(paths, &mut sorted, MOST_PASSES);
    *paths = sorted;
}

/// Leaves `paths` in any order.
fn sort_into(paths: &mut [NominalPath], sorted: &mut [NominalPath], passes: u32) {
    let widen = |(low, high): (f64, f64), path: &NominalPath| {
        (if path.key < low { path.key } else { low }, if path.key > high { path.key } else { high })
    };
    let (low, high) = paths.iter().fold((f64::INFINITY, f64::NEG_INFINITY), widen);
    let is_wide = paths.len() > CACHED_PATHS;
    let buckets = if is_wide { WIDE_BUCKETS } else { paths.len() };
    let scale = buckets as f64 / (high - low);
    if passes == 0 || !scale.is_normal() {
        sorted.copy_from_slice(paths);
        return sorted.par_sort_unstable_by_key(Position::of);
    }

    // Rounding keeps this monotone, which is all that the order needs.
    let bucket = |path: &NominalPath| (((path.key - low) * scale) as u32 as usize).min(buckets - 1);
    let mut ends = vec![0u32; buckets];
    paths.iter().for_each(|path| ends[bucket(path)] += 1);
    let mut total = 0;
    for count in &mut ends {
        total += std::mem::replace(count, total);
    }
    for path in paths.iter() {
        let next = &mut ends[bucket(path)];
        sorted[*next as usize] = *path;
        *next += 1;
    }

    let (mut crowded, mut ahead, mut taken, mut start) = (Vec::new(), (paths, &mut *sorted), 0, 0);
    for end in ends.into_iter().map(|end| end as usize) {
        if end - start > FEW {
            let (spare, own) =
                (ahead.0.split_at_mut(end - taken), ahead.1.split_at_mut(end - taken));
            crowded.push((&mut spare.0[start - taken..], &mut own.0[start - taken..]));
            (ahead, taken) = ((spare.1, own.1), end);
        }
        start = end;
    }
    crowded.into_par_iter().with_min_len(32).for_each(|(spare, own)| {
        spare.copy_from_slice(own);
        sort_into(spare, own, passes - 1);
    });
    insert_each(sorted);
}

fn insert_each(paths: &mut [NominalPath]) {
    for next in 1..paths.len() {
        let (path, mut place) = (paths[next], next);
        while place > 0 && Position::of(&path) < Position::of(&paths[place - 1]) {
            paths[place] = paths[place - 1];
            place -= 1;
        }
        paths[place] = path;
    }
}

#[cfg(test)]
mod tests {
    use sdmc_numerics::PathId;
    use xxhash_rust::xxh3::xxh3_64;

    use super::*;

    #[test]
    fn it_agrees_with_a_comparison_sort_on_any_distribution() {
        let shapes: [fn(f64) -> f64; 6] = [
            |u| u,
            |u| (u - 0.5).max(0.0),
            |u| (u * 7.0).floor() - 3.0,
            |u| f64::from_bits((u * 9.2e18) as u64),
            |u| 1.0 + u * 1e-15,
            |_| 2.0,
        ];
        for count in [0, 1, 2, 17, 1000, 100_000u64] {
            for shape in shapes {
                let path = |number: u64| {
                    let hash = xxh3_64(&number.to_le_bytes());
                    let key = shape(f64::from(hash as u32) / 4_294_967_296.0);
                    NominalPath { key, id: PathId(hash), payoff: number as f64 }
                };
                let mut paths: Vec<NominalPath> = (0..count).map(path).collect();
                let mut expected = paths.clone();
                expected.sort_by(|a, b| a.key.total_cmp(&b.key).then(a.id.cmp(&b.id)));
                sort(&mut paths);
                assert!(paths == expected, "{count}");
            }
        }
    }
}
