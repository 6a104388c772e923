//! Trades that a side may end early.

use super::{RATE, date, following, market, of, run, years};
use crate::support::lattice::Lattice;

const ASSET: &str = "assets.a = { spot = 100, vol = 0.3 }";
const PAYOFFS: &str = "def note(path, fixings, coupon):
    for t in fixings[:-1]:
        path.pay(t, coupon)
        path.issuer_may_pay(t, 100)
    path.pay(fixings[-1], coupon + min(path.spot(fixings[-1]), 100))

def either(path, fixings):
    path.holder_may_take(fixings[0], 90)
    note(path, fixings, 1)
";

/// The first date is past, and each payment comes a week of open days after its date.
#[test]
fn a_seasoned_note_with_a_lag_is_bracketed_long_and_short_by_each_method() {
    let days = ["2026-09-21", "2027-03-22", "2027-09-21", "2028-03-21"];
    let dates = days.join(" ");
    let trades = format!(
        "trade_id,kind,quantity,coupon,fixing_dates,maturity,payment_lag\nlong,note,2,6,{dates},2028-03-21,5\n\
         short,note,-1,6,{dates},2028-03-21,5\nbond,bond,1,,,2027-12-21,\n"
    );
    let times: Vec<f64> = days[1..].iter().map(|day| years(following(date(day)))).collect();
    let value = Lattice { spot: 100.0, vol: 0.3, rate: RATE, dividend: 0.0 }.value(
        &times,
        1,
        |date, spot, _, held| 6.0 + if date == 2 { spot.min(100.0) } else { held[0].min(100.0) },
    ) * libm::exp(-RATE * 7.0 / 365.0);
    for method in ["regression", "random-tree", "mesh"] {
        let sweep = format!(
            "[database]\npaths = 8192\n[sweep]\nexercise = '{method}'\noutputs = ['lower_bound', 'price', 'upper_bound']"
        );
        let sandbox = market(ASSET, PAYOFFS, &trades, &sweep);
        let (rows, totals) = run(&sandbox);
        for (id, quantity, own) in [("long", 2.0, 2), ("short", -1.0, 0)] {
            let rows = of(&rows, id);
            assert_eq!(rows[own].real("estimate"), rows[1].real("estimate"), "{method}");
            rows[1].assert_near(quantity * value, 0.1, method);
            let [low, high] = [(0, -4.0), (2, 4.0)].map(|(row, errors)| {
                rows[row].real("estimate") + errors * rows[row].real("std_error")
            });
            assert!(
                (low..high).contains(&(quantity * value)) && high - low < 1.0,
                "{method} {value}: {rows:?}"
            );
        }
        let whole = value + libm::exp(-RATE);
        assert!(
            totals[0].real("ci_low") < whole && whole < totals[2].real("ci_high"),
            "{totals:?}"
        );
        let summary = sandbox.sdmc("run job.toml").succeeded().stdout;
        assert!(summary.contains("low for 1 position; high for 1 position"), "{summary}");
    }
}

#[test]
fn a_trade_with_rights_for_both_sides_has_no_bound_to_add() {
    let trades = "trade_id,kind,frequency,maturity\ngame,either,6m,2028-06-21\n";
    let sandbox = market(ASSET, PAYOFFS, trades, "[sweep]\noutputs = ['upper_bound']");
    sandbox.sdmc("run job.toml").failed(2, &["row 2", "both sides"]);
}
