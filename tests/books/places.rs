//! The same bytes wherever a book runs, and work that is done once.

use super::{desk, run};
use crate::support::sandbox::Sandbox;

const SWEEP: &str = "[sweep]\noutputs = ['price', 'delta']\ngrid.spot.scale = { from = 0.8, to = 1.2, points = 21 }\n[database]\npaths = 8192";

fn trades(numbers: impl Iterator<Item = u32>) -> String {
    let line = |number| {
        format!(
            "{number},step_up_note,{},{},0.02,1m,2027-12-21\n",
            ["abc", "xyz"][number as usize % 2],
            60 + number
        )
    };
    format!(
        "trade_id,kind,asset,strike,coupon,frequency,maturity\n{}",
        numbers.map(line).collect::<String>()
    )
}

fn files(sandbox: &Sandbox) -> [Vec<u8>; 2] {
    ["job.parquet", "job.totals.parquet"].map(|name| sandbox.read(name))
}

#[test]
fn one_process_workers_and_an_engine_give_the_same_bytes() {
    let sandbox = desk(&trades(0..8), SWEEP);
    sandbox.sdmc("run job.toml --threads 1").succeeded();
    let expected = files(&sandbox);
    sandbox.sdmc("run job.toml --store workers --workers 2").succeeded();
    assert!(files(&sandbox) == expected);

    sandbox.sdmc("check job.toml --snapshot frozen").succeeded();
    std::fs::remove_file(sandbox.path("trades.csv")).unwrap();
    for stage in ["price", "collect"] {
        sandbox
            .sdmc(&format!("task frozen --store engine --stage {stage} --index 0 --slices 1"))
            .succeeded();
    }
    std::fs::remove_file(sandbox.path("job.totals.parquet")).unwrap();
    let log = sandbox.sdmc("run frozen --store engine --out job.parquet").succeeded().stderr;
    assert!(files(&sandbox) == expected && log.contains("collect: 1 task reused"), "{log}");
}

#[test]
fn booking_a_trade_changes_no_other_and_prices_only_its_own_pack() {
    let trades = |count: u32| {
        let line = |number| format!("{number},european,abc,put,{},2027-12-21\n", 60 + number);
        (0..count)
            .map(line)
            .fold("trade_id,kind,asset,side,strike,maturity\n".to_string(), |file, line| {
                file + &line
            })
    };
    let sandbox = desk(&trades(40), &SWEEP.replace("21", "2000").replace("8192", "256"));
    let bits = || {
        let rows = run(&sandbox).0.into_iter().filter(|row| row.text("trade_id") != Some("40"));
        rows.map(|row| [row.real("estimate"), row.real("std_error")]).collect::<Vec<_>>()
    };
    let (before, packs) = (bits(), sandbox.files("sdmc-store", "/packs/"));
    sandbox.write("trades.csv", trades(41));
    assert_eq!(bits(), before);
    let added = sandbox.files("sdmc-store", "/packs/").len() - packs.len();
    assert!(packs.len() >= 4 && (1..=2).contains(&added), "{added} beside {packs:?}");
}

#[cfg(unix)]
#[test]
fn a_submitted_book_is_fetched_with_its_totals() {
    use crate::support::cluster::{Backend, Site};

    let mut site = Site::new(Backend::Folder, "");
    site.sandbox = desk(&trades(0..2), "");
    let cluster = site.coordinator("");
    let _worker = cluster.worker("");
    let job = cluster.submit("job.toml");
    cluster
        .sdmc(&format!("fetch {job} --wait --out job.parquet --totals job.totals.parquet"))
        .succeeded();
    let fetched = files(&site.sandbox);
    run(&site.sandbox);
    assert!(files(&site.sandbox) == fetched);
}

#[test]
fn a_damaged_pack_is_repaired_and_gc_knows_a_books_folders() {
    let sandbox = desk(&trades(0..2), "");
    run(&sandbox);
    let pack = sandbox.files("sdmc-store", "/packs/").remove(0);
    let whole = sandbox.read(&pack);
    sandbox.write(&pack, &whole[..100]);
    sandbox.sdmc("verify job.toml").failed(1, &["damage"]);
    sandbox.sdmc("verify job.toml --repair").succeeded();
    sandbox.sdmc("gc --keep job.toml --delete").succeeded();
    assert_eq!(sandbox.read(&pack), whole);
    sandbox.sdmc("gc --older-than 0s --delete").succeeded();
    assert!(!sandbox.path(&pack).exists());
}

#[test]
fn the_example_runs_from_the_files_that_the_program_prints() {
    let sandbox = Sandbox::new("");
    let job = sandbox.sdmc("example night").succeeded().stdout;
    for file in job.split('"').filter(|word| word.ends_with(".csv") || word.ends_with(".py")) {
        sandbox.write(file, sandbox.sdmc(&format!("example {file}")).succeeded().stdout);
    }
    sandbox.write("job.toml", job + "[database]\npaths = 4096\n");
    let summary = sandbox.sdmc("run job.toml --totals totals.csv").succeeded().stdout;
    assert!(
        summary.contains("12 trades")
            && summary.contains("delta INDEX")
            && sandbox.read("totals.csv").starts_with(b"point,desk")
    );
}
