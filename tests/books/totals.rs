//! The errors of totals, and what they are totals of.

use super::{black, desk, job, run};

/// A call spread that nearly cancels, and two like calls that do not.
#[test]
fn intervals_hold_the_totals_also_where_longs_and_shorts_nearly_cancel() {
    const SEEDS: u32 = 150;
    let call = |spot: f64, strike: f64| {
        black(1.0, spot * libm::exp(0.02), strike, 0.0625).0 * libm::exp(-0.03)
    };
    let (mut trades, mut hits) =
        (String::from("trade_id,desk,kind,asset,qty,side,strike,maturity\n"), [0; 2]);
    for (id, (desk, quantity, strike)) in
        [(0, 1, 100.0), (0, -1, 100.5), (1, 1, 100.0), (1, 1, 104.0)].iter().enumerate()
    {
        trades += &format!("{id},{desk},european,abc,{quantity},c,{strike},2027-12-21\n");
    }
    let sandbox = desk(&trades, "");
    for seed in 0..2 * SEEDS {
        let estimator = if seed < SEEDS { "full" } else { "structured" };
        sandbox.write("job.toml", job(&format!(
            "group_by = 'desk'\n[database]\npaths = 8192\nseed = {seed}\n\
             [sweep]\nestimator = '{estimator}'\ngrid.spot.scale = {{ from = 0.8, to = 1.2, points = 9 }}"
        )));
        for total in run(&sandbox).1 {
            let at = |strike| call(100.0 * total.real("spot_scale"), strike);
            match total.text("desk") {
                Some("0") => hits[0] += u32::from(total.holds(at(100.0) - at(100.5))),
                Some(_) => hits[1] += u32::from(total.holds(at(100.0) + at(104.0))),
                None => {}
            }
        }
    }
    let rates = hits.map(|hits| 100.0 * f64::from(hits) / f64::from(18 * SEEDS));
    println!("{rates:.1?}");
    assert!(rates.iter().all(|rate| (92.0..=98.0).contains(rate)), "{rates:?}");
}

#[test]
fn a_trade_and_its_opposite_have_no_error_and_currencies_are_not_added() {
    let trades = "trade_id,ccy,kind,asset,quantity,buy/sell,side,strike,frequency,maturity\n\
                  a,EUR,asian,abc,7,buy,call,100,1m,2027-12-21\nb,eur,asian,abc,7,Sell,call,100,1m,2027-12-21\n\
                  c,USD,asian,abc,-2,,call,100,1m,2027-12-21\n";
    let (rows, totals) = run(&desk(trades, ""));
    let figures = |row: &super::Row| ["estimate", "std_error"].map(|column| row.real(column));
    assert_eq!(
        totals.iter().map(|total| total.text("currency")).collect::<Vec<_>>(),
        [Some("EUR"), Some("USD")]
    );
    assert!(rows[0].real("std_error") > 0.0 && figures(&totals[0]) == [0.0; 2]);
    assert!(
        figures(&totals[1])
            .iter()
            .zip(figures(&rows[2]))
            .all(|(total, own)| (total / own - 1.0).abs() < 1e-12)
    );
}
