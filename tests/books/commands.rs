//! `export`, `compare` and `tune` on a book.

use serde_json::Value;

use super::{RATE, desk, run};
use crate::support::tables::rows;

const TRADES: &str = "trade_id,kind,asset,side,strike,frequency,maturity\n\
                      call,european,abc,call,100,,2027-12-21\naverage,asian,xyz,put,50,1m,2027-12-21\n";

#[test]
fn export_gives_the_paths_that_priced_a_trade() {
    let sandbox = desk(TRADES, "[database]\npaths = 1024\n[sweep]\nestimator = 'full'");
    sandbox.sdmc("export job.toml --trade call --top 1024").succeeded();
    let payoffs: Vec<f64> =
        rows(sandbox.read("job.paths.parquet")).iter().map(|path| path.real("payoff")).collect();
    assert!(payoffs.is_sorted_by(|a, b| a >= b) && payoffs[0] > 100.0 * libm::exp(-RATE));
    assert!(
        (payoffs.iter().sum::<f64>() / 1024.0 - run(&sandbox).0[0].real("estimate")).abs() < 1e-9
    );
    sandbox.sdmc("export job.toml --trade absent --top 1").failed(2, &["no trade \"absent\""]);
}

#[test]
fn compare_takes_the_trade_that_takes_longest() {
    let sandbox =
        desk(TRADES, "[database]\npaths = 8192\n[sweep]\ngrid.spot.scale = [0.9, 1, 1.1]");
    let done = sandbox.sdmc("compare job.toml --replications 4").succeeded();
    assert!(
        done.stderr.contains("\"average\"") && done.stdout.contains("structured"),
        "{}",
        done.stdout
    );
}

#[test]
fn tune_advises_paths_within_the_limit() {
    let advice = desk(TRADES, "").sdmc("tune job.toml --seconds 1e6 --json").succeeded().stdout;
    assert_eq!(serde_json::from_str::<Value>(&advice).unwrap()["paths"], 1 << 22);
}
