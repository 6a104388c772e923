//! `payment_lag` on products that may pay before their maturity.

use super::{RATE, assert_agree, close, date, desk, of, run, years};

/// From February on, a hundred open days are always twenty weeks.
#[test]
fn a_lag_that_is_the_same_for_every_date_discounts_the_whole_price() {
    let products = [
        "bermudan,put,100,,,,,2027-02-01 2027-05-04 2027-08-05 2027-12-21",
        "barrier,call,100,90,down-out,20,continuous,",
    ];
    for product in products {
        let trades = format!(
            "trade_id,kind,side,strike,barrier,knock,rebate,monitoring,fixing_dates,asset,maturity,payment_lag\n\
             late,{product},abc,2027-12-21,100\nprompt,{product},abc,2027-12-21,\n"
        );
        let rows = run(&desk(&trades, "")).0;
        assert_agree(&rows[0], &rows[1], libm::exp(-RATE * 140.0 / 365.0));
        assert!(rows[0].real("std_error") < 5e-4 * rows[0].real("estimate"));
    }
}

#[test]
fn a_rebate_waits_as_a_scripts_payment_does() {
    let trades = "trade_id,kind,knock,side,strike,barrier,rebate,frequency,asset,maturity,payment_lag\n\
                  built-in,barrier,down-out,call,100,95,50,1m,abc,2027-06-21,60\n\
                  script,rebated,,call,100,95,50,1m,abc,2027-06-21,60\n";
    let rows = run(&desk(trades, "[sweep]\noutputs = ['price', 'rho']")).0;
    for (row, script) in of(&rows, "built-in").into_iter().zip(of(&rows, "script")) {
        assert_agree(row, script, 1.0);
        assert!(row.real("std_error") < 1e-3 * row.real("estimate").abs());
    }
}

#[test]
fn a_payoff_that_is_fixed_today_and_paid_later_earns_interest() {
    let trades = "trade_id,kind,asset,side,strike,maturity,payment_lag\n1,european,abc,call,90,2026-12-21,2\n";
    let rows = run(&desk(trades, "[sweep]\noutputs = ['price', 'theta', 'rho', 'rho_buckets']")).0;
    let (wait, price) = (2.0 / 365.0, 10.0 * libm::exp(-RATE * 2.0 / 365.0));
    for (row, factor) in rows.iter().zip([1.0, RATE, -wait, -wait]) {
        row.assert_near(factor * price, 1e-9, "the call");
    }
}

#[test]
fn the_rebate_of_a_recent_knock_is_still_to_come() {
    let barrier = close(0, date("2026-12-18")) + 0.01;
    let line = |id: &str, lag: u32| {
        format!(
            "{id},barrier,down-out,call,100,{barrier},7,2026-12-18 2027-06-21,abc,2027-06-21,{lag}\n"
        )
    };
    let trades = format!(
        "trade_id,kind,knock,side,strike,barrier,rebate,fixing_dates,asset,maturity,payment_lag\n{}{}",
        line("owed", 3),
        line("paid", 0)
    );
    let rows = run(&desk(&trades, "")).0;
    rows[0].assert_near(7.0 * libm::exp(-RATE * years(date("2026-12-23"))), 1e-12, "owed");
    rows[1].assert_near(0.0, 0.0, "paid");
}
