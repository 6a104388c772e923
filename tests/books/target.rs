//! `target_error` on the totals.

use super::{RATE, black, desk, job, of, run};

const TRADES: &str = "trade_id,kind,asset,quantity,side,strike,maturity\n\
                      large,european,abc,1000,call,100,2027-12-21\nsmall,european,abc,1,put,100,2027-12-21\n";

fn sweep(target: f64, seed: u32) -> String {
    format!(
        "[database]\npaths = 2048\nsampler = 'pseudo'\nseed = {seed}\n[sweep]\nestimator = 'full'\ntarget_error = {target}"
    )
}

/// A call's payoff has a deviation of about 17, so the target needs some 30,000 paths of it.
#[test]
fn paths_go_to_the_trade_that_carries_the_error_and_the_intervals_still_hold() {
    let option = |sign| black(sign, 100.0 * libm::exp(0.02), 100.0, 0.0625).0 * libm::exp(-RATE);
    let (sandbox, mut hits, mut misses) = (desk(TRADES, ""), 0, 0);
    for seed in 0..200 {
        sandbox.write("job.toml", job(&sweep(100.0, seed)));
        let (rows, totals) = run(&sandbox);
        let [large, small] = ["large", "small"].map(|id| of(&rows, id)[0].integer("samples"));
        assert!((16_384..=131_072).contains(&large) && small == 2048, "{large} and {small}");
        hits += u32::from(totals[0].holds(1000.0 * option(1.0) + option(-1.0)));
        misses += u32::from(totals[0].real("std_error") > 100.0);
    }
    assert!((184..=196).contains(&hits) && misses == 0, "{hits} hits, {misses} misses");
}

#[test]
fn trades_with_more_paths_are_kept_repaired_and_the_same_on_workers() {
    let sandbox = desk(TRADES, &sweep(100.0, 1));
    let totals = |flags: &str| {
        sandbox.sdmc(&format!("run job.toml {flags}")).succeeded();
        sandbox.read("job.totals.parquet")
    };
    let (expected, packs) = (totals(""), sandbox.files("sdmc-store", "/packs/"));
    assert!(totals("--store workers --workers 2") == expected);
    sandbox.write("trades.csv", TRADES.replace("small", "renamed"));
    totals("");
    assert!(packs.len() > 1 && sandbox.files("sdmc-store", "/packs/") == packs);

    sandbox.write("trades.csv", TRADES);
    packs.iter().for_each(|pack| sandbox.write(pack, "damaged"));
    sandbox.sdmc("verify job.toml --repair").succeeded();
    sandbox
        .files("sdmc-store", "/collect/")
        .iter()
        .for_each(|record| std::fs::remove_file(sandbox.path(record)).unwrap());
    assert!(totals("") == expected);
}

#[test]
fn a_target_that_is_out_of_reach_is_a_warning() {
    let sandbox = desk(TRADES, &sweep(1e-3, 1));
    let (rows, totals) = run(&sandbox);
    assert_eq!(rows[0].integer("samples"), 1 << 22);
    assert!(totals[0].text("warning").unwrap().contains("above `target_error`"));
    assert!(sandbox.sdmc("run job.toml").succeeded().stdout.contains("above `target_error`"));
}
