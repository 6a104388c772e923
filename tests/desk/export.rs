//! `export`.

use arrow_array::cast::AsArray;
use arrow_array::types::{Float64Type, UInt64Type};

use crate::support::jobs::small_structured;
use crate::support::sandbox::Sandbox;
use crate::support::tables::{self, StoredPath};

fn exported(sandbox: &Sandbox, choice: &str) -> Vec<u8> {
    sandbox.sdmc(&format!("export job.toml {choice}")).succeeded();
    sandbox.read("job.paths.parquet")
}

#[test]
fn paths_by_rank_and_from_the_top_are_those_of_the_shards() {
    let sandbox = Sandbox::new(&small_structured());
    sandbox.sdmc("export job.toml --top 1").failed(1, &["sdmc build job.toml"]);
    sandbox.sdmc("build job.toml").succeeded();
    let shards = sandbox.files("sdmc-store", "/shards/");
    let ordered: Vec<StoredPath> =
        shards.iter().flat_map(|shard| tables::paths(sandbox.read(shard))).collect();
    // The long range crosses row groups and shards.
    let cases = [
        (
            "--ranks 20010,4000-11000,0",
            Vec::from_iter([20_010].into_iter().chain(4000..=11_000).chain([0])),
        ),
        ("--top 3", vec![20_010, 20_009, 20_008]),
    ];
    for (choice, ranks) in cases {
        let file = exported(&sandbox, choice);
        let column = |batch: &arrow_array::RecordBatch| {
            batch["rank"].as_primitive::<UInt64Type>().values().to_vec()
        };
        assert_eq!(Vec::from_iter(tables::batches(file.clone()).iter().flat_map(column)), ranks);
        assert!(
            tables::paths(file).into_iter().eq(ranks.iter().map(|&rank| ordered[rank as usize]))
        );
    }
}

#[test]
fn the_spots_of_a_path_give_its_key_and_its_payoff() {
    let sandbox = Sandbox::new(&small_structured());
    let file = exported(&sandbox, "--ids 70,5-44");
    assert!(!sandbox.path("sdmc-store").exists());
    let (paths, batch) = (tables::paths(file.clone()), tables::batches(file).remove(0));
    assert!(paths.iter().map(|path| path.1).eq([70].into_iter().chain(5..=44)));
    for (row, (key, _, payoff)) in paths.into_iter().enumerate() {
        let [times, spots] = ["times", "spots"].map(|name| {
            batch[name].as_list::<i32>().value(row).as_primitive::<Float64Type>().values().to_vec()
        });
        assert_eq!(times, [0.125, 0.25, 0.375, 0.5, 0.625, 0.75, 0.875, 1.0]);
        let average = spots.iter().sum::<f64>() / 8.0;
        // Pricing takes small steps with a shorter polynomial for `exp`.
        assert!((average - key).abs() < 1e-7);
        assert!((libm::exp(-0.05) * (average - 50.0).max(0.0) - payoff).abs() < 1e-7);
    }
}

#[test]
fn a_bad_choice_of_paths_is_refused() {
    let sandbox = Sandbox::new(&small_structured());
    let cases = [
        ("", "--ids"),
        ("--ids 1 --top 1", "cannot be used with"),
        ("--ids 20011", "from 0 to 20010"),
        ("--ranks 0-18446744073709551615", "20,011 paths"),
        ("--top 20012", "from 1 to 20011"),
        ("--ids 9-3", "ascending ranges"),
        ("--ids 1 --out paths.csv", ".parquet"),
    ];
    for (choice, words) in cases {
        sandbox.sdmc(&format!("export job.toml {choice}")).failed(2, &[words]);
    }
    assert_eq!(sandbox.files(".", ""), ["./job.toml"]);
}
