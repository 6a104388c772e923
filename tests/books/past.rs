//! What a trade's past decides.

use super::{RATE, black, close, date, desk, run, years};
use crate::support::tables::Row;

const HEADER: &str = "trade_id,kind,asset,start,frequency,maturity,payment_lag";

/// The price of one trade, with more columns and its cells in them.
fn price(trade: &str, columns: &str) -> Row {
    run(&desk(&format!("{HEADER},{columns}\nT,{trade}\n"), "")).0.remove(0)
}

fn discount(day: &str) -> f64 {
    libm::exp(-RATE * years(date(day)))
}

/// The first asset's closes at the start and on the two fixings that are past. One is to come.
fn past() -> [f64; 3] {
    ["2026-04-15", "2026-07-15", "2026-10-15"].map(|day| close(0, date(day)))
}

const QUARTERLY: &str = "abc,2026-04-15,3m,2027-01-15,";

#[test]
fn a_cliquet_has_its_past_returns_and_is_struck_at_its_last_close() {
    let ([a, b, c], time) = (past(), years(date("2027-01-15")));
    let call =
        |level: f64| black(1.0, 100.0 * libm::exp(0.02 * time) / c, 1.0 + level, 0.0625 * time).0;
    let sum = (b / a - 1.0).clamp(-0.05, 0.06) + (c / b - 1.0).clamp(-0.05, 0.06) - 0.05
        + call(-0.05)
        - call(0.06);
    let row = price(&format!("capped_returns,{QUARTERLY},0.06,-0.05,-1"), "cap,floor,least");
    row.assert_near(100.0 * sum * discount("2027-01-15"), 1e-9, "a cliquet");
}

#[test]
fn a_variance_swap_has_its_past_squares() {
    let ([a, b, c], time) = (past(), years(date("2027-01-15")));
    let logs = [libm::log(b / a), libm::log(c / b), libm::log(100.0 / c) + (0.02 - 0.03125) * time];
    let squares = logs.iter().map(|log| log * log).sum::<f64>() + 0.0625 * time;
    let value = 1e4 * squares / (time - years(date("2026-04-15"))) * discount("2027-01-15");
    price(&format!("realised_variance,{QUARTERLY},"), "note").assert_near(value, 1e-9, "a swap");
}

#[test]
fn a_note_that_was_called_is_worth_nothing_once_it_is_paid() {
    let note = |dates: &str, triggers: &str| {
        price(&format!("step_down_note,{dates},{triggers},0.05,0"), "triggers,coupon,knock_in")
    };
    let called = note("abc xyz,2026-04-15,3m,2027-01-15,2", "2 0.5 2");
    assert_eq!([called.real("estimate"), called.real("std_error")], [0.0; 2]);
    // Called on the Friday before today.
    let unpaid = note("abc xyz,2026-06-18,3m,2027-03-18,2", "2 0.5 2");
    unpaid.assert_near(110.0 * discount("2026-12-22"), 1e-9, "an unpaid note");

    let time = years(date("2027-01-15"));
    let chance = black(1.0, 100.0 * libm::exp(0.02 * time), 0.98 * past()[0], 0.0625 * time).1;
    note(QUARTERLY, "2 2 0.98").assert_near(
        (100.0 + 15.0 * chance) * discount("2027-01-15"),
        1e-9,
        "a live note",
    );
}

#[test]
fn a_barrier_is_knocked_by_a_close_or_by_the_users_word() {
    let put = |barrier: u32, knocked: &str| {
        let trade = format!(
            "barrier,abc,2026-04-15,,2027-12-21,,put,100,{barrier},Down and In,continuous,{knocked}"
        );
        price(&trade, "side,strike,barrier,knock,monitoring,knocked")
    };
    let european = black(-1.0, 100.0 * libm::exp(0.02), 100.0, 0.0625).0 * discount("2027-12-21");
    put(91, "").assert_near(european, 0.0, "knocked by a close");
    put(60, "TRUE").assert_near(european, 0.0, "knocked between closes");
    assert!(put(60, "false").real("estimate") < 0.5 * european);

    let no_touch =
        |barrier: u32| price(&format!("no_touch,abc,2026-04-15,,2027-01-15,,{barrier}"), "barrier");
    assert_eq!(no_touch(91).real("estimate"), 0.0);
    no_touch(50).assert_near(100.0 * discount("2027-01-15"), 1e-6, "out of reach");
}

#[test]
fn a_matured_trade_is_worth_what_is_left_to_pay() {
    let call = |maturity: &str, lag: u32| {
        price(&format!("european,abc,,,{maturity},{lag},call,80"), "side,strike")
    };
    let paid = call("2026-12-18", 0);
    assert!(
        paid.real("estimate") == 0.0
            && paid.text("warning").is_some_and(|note| note.contains("matured"))
    );
    call("2026-12-18", 3).assert_near(
        (close(0, date("2026-12-18")) - 80.0) * discount("2026-12-23"),
        1e-9,
        "unpaid",
    );
    call("2026-12-19", 2).assert_near(20.0 * discount("2026-12-23"), 1e-9, "today");
}
