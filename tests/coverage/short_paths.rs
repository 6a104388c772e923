//! Greeks that are not smoothed, on paths of a draw or two. There Sobol's replicates can all agree on a
//! wrong mean, and their error can be less than a difference's bias.

use crate::support::closed_form::Geometric;
use crate::support::jobs::{MODEL, contract};
use crate::support::memory::run;
use crate::support::tables::Row;

const CALL: &str = "kind = 'european', side = 'call', maturity = 1";

fn value(row: &Row, spot: f64, strike: f64) -> f64 {
    Geometric { sign: 1.0, spot, vol: 0.2, rate: 0.05, strike, first: 1.0, fixings: 1 }
        .value(row.output())
}

#[test]
fn intervals_hold_at_every_spot_wherever_the_kink_falls() {
    const SEEDS: usize = 40;
    let job = contract(MODEL, &format!("{CALL}, strike = 50"));
    for greeks in ["pathwise", "finite-difference"] {
        let mut hits = [0; 120];
        for seed in 0..SEEDS {
            let rows = run(&format!(
                "{job}[database]\npaths = 32_768\nseed = {seed}\n[sweep]\nestimator = 'full'\n\
                 greeks = '{greeks}'\noutputs = ['delta', 'rho']\n\
                 grid = {{ spot = {{ from = 41, to = 63, points = 60 }} }}"
            ));
            for (hits, row) in hits.iter_mut().zip(&rows) {
                *hits += usize::from(row.holds(value(row, row.real("spot"), 50.0)));
            }
        }
        // At 95%, fewer than 30 of 40 has a chance of 3e-6.
        assert!(hits.iter().all(|&hits| hits >= 30), "{greeks}: {hits:?}");
    }
}

/// A dividend at the maturity only raises the strike.
#[test]
fn the_error_of_a_second_difference_includes_its_bias() {
    let model = format!("{MODEL}dividends = [{{ time = 1, cash = 2 }}]\n");
    let job = contract(&model, &format!("{CALL}, strike = 48"));
    let sweep = "outputs = ['gamma']\nestimator = 'full'\ngrid = { spot = [40, 46, 50, 58] }";
    for row in run(&format!("{job}[database]\npaths = 8_388_608\n[sweep]\n{sweep}")) {
        assert!(row.holds(value(&row, row.real("spot"), 50.0)), "{row:?}");
        assert!(row.real("std_error") < 1e-3 * row.real("estimate"), "{row:?}");
    }
}
