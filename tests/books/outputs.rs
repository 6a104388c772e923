//! A book's other outputs, and a trade whose script fails on a path.

use super::{RATE, black, date, desk, market, of, run, years};

#[test]
fn cash_flows_add_up_by_date_and_a_derivative_is_zero_for_a_trade_that_lacks_its_parameter() {
    let trades = "trade_id,kind,asset,quantity,side,strike,maturity,payment_lag\n\
                  call,european,abc,2,call,100,2027-12-21,2\nsame day,bond,abc,10,,,2027-12-23,\nearly,bond,abc,5,,,2027-06-21,\n";
    let sweep = "[sweep]\noutputs = ['cash_flows', 'd_strike']\ngrid.spot.scale = [1.1]";
    let (rows, totals) = run(&desk(trades, sweep));
    let [early, late] = ["2027-06-21", "2027-12-23"].map(|day| years(date(day)));
    let (call, chance) = black(1.0, 110.0 * libm::exp(0.02), 100.0, 0.0625);
    let expected = [
        (Some(early), 5.0 * libm::exp(-RATE * early)),
        (Some(late), (10.0 + 2.0 * call) * libm::exp(-RATE * late)),
        (None, -2.0 * chance * libm::exp(-RATE * late)),
    ];
    assert_eq!(totals.len(), expected.len());
    for (total, (expiry, value)) in totals.iter().zip(expected) {
        assert_eq!(total.optional("bucket_expiry"), expiry);
        total.assert_near(value, 1e-9, "a total");
    }
    assert_eq!(of(&rows, "early")[1].real("estimate"), 0.0);
    assert!((rows[0].real("spot") - 110.0).abs() < 1e-9);
}

#[test]
fn the_upper_bound_of_a_short_bermudan_is_its_policys_value() {
    let trades = "trade_id,kind,asset,quantity,side,strike,frequency,maturity\n\
                  long,bermudan,abc,1,put,110,3m,2027-12-21\nshort,bermudan,abc,-1,put,110,3m,2027-12-21\n";
    let rows =
        run(&desk(trades, "[database]\npaths = 4096\n[sweep]\noutputs = ['price', 'upper_bound']"))
            .0;
    let values: Vec<f64> = rows.iter().map(|row| row.real("estimate")).collect();
    assert!(values[1] > values[0] && values[1] < 1.01 * values[0], "{values:?}");
    assert_eq!(values[3], values[2]);
}

#[test]
fn a_script_that_fails_on_a_path_stops_the_job_or_is_skipped() {
    let payoffs = "from math import log\n\ndef odd(path, maturity):\n    path.pay(maturity, log(path.spot(maturity) - 90))\n";
    let trades = "trade_id,kind,maturity\nbad,odd,2027-12-21\ngood,bond,2027-12-21\n";
    let job = |rest| market("assets.a = { spot = 100, vol = 0.2 }", payoffs, trades, rest);
    let (strict, lenient) = (job(""), job("on_error = 'skip'"));
    strict.sdmc("run job.toml").failed(2, &["\"bad\"", "payoffs.py:4", "on_error"]);

    let (rows, totals) = run(&lenient);
    assert!(
        rows[0].optional("estimate").is_none()
            && rows[0].text("warning").unwrap().contains("payoffs.py:4")
    );
    totals[0].assert_near(libm::exp(-RATE), 1e-12, "the bond");
    assert_eq!(totals[0].text("warning"), Some("it lacks the skipped trade bad"));
    // The stored pack has the fault.
    lenient.write("job.toml", strict.read("job.toml"));
    lenient.sdmc("run job.toml").failed(2, &["\"bad\"", "payoffs.py:4"]);
}
