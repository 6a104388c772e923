//! Scripts with rights to end them.

use super::{BOTH_BOUNDS, assert_bracket, callable, written};
use crate::support::jobs::{HULL_WHITE, MODEL, MODELS, contract, full, scripted};
use crate::support::lattice::{Lattice, even};
use crate::support::memory::{plan, run};
use crate::support::sandbox::Sandbox;
use crate::support::tables::Row;

const MARKET: Lattice = Lattice { spot: 95.0, vol: 0.25, rate: 0.03, dividend: 0.01 };
const YEARS: &str = "maturity = 2, fixings = 8";

fn bounds(job: &str) -> Vec<Row> {
    run(&format!("{job}{}{BOTH_BOUNDS}", full(1 << 17)))
}

/// The grid meets a barrier to within a node, which is worth this much.
const GRID: f64 = 0.01;

#[track_caller]
fn assert_issuers_bracket(job: &str, value: f64, width: f64) {
    let rows = bounds(job);
    println!("{value}: {rows:?}");
    assert_eq!(rows[1].real("estimate"), rows[2].real("estimate"));
    assert!(rows[0].real("estimate") < rows[1].real("estimate"), "{rows:?}");
    assert!(
        rows[0].real("ci_low") - GRID < value && value < rows[1].real("ci_high") + GRID,
        "{value}: {rows:?}"
    );
    assert!(rows[1].real("ci_high") - rows[0].real("ci_low") < width, "{rows:?}");
}

/// The issuer's choice on a date, but for the last.
fn or_called(date: usize, held: f64, last: f64) -> f64 {
    if date == 7 { last } else { held.min(100.0) }
}

/// An issuer that went by the spot alone would lose about 0.2.
#[test]
fn the_policy_knows_whether_the_note_has_knocked_in_however_that_is_written() {
    let value = MARKET.value(&even(8, 2.0), 2, |date, spot, was_knocked, held| {
        let knocked = was_knocked.max(usize::from(spot < 85.0));
        2.2 + or_called(date, held[knocked], if knocked == 1 { spot.min(100.0) } else { 100.0 })
    });
    for by_flag in [1, 0] {
        let keys = format!(
            "kind = 'watched_note', {YEARS}, coupon = 2.2, barrier = 85, by_flag = {by_flag}"
        );
        assert_issuers_bracket(&callable(&MARKET.model(), &keys), value, 0.07);
    }
}

#[test]
fn the_policy_knows_the_coupons_owed() {
    let value = MARKET.value(&even(8, 2.0), 9, |date, spot, missed, held| {
        let (paid, missed) =
            if spot >= 100.0 { (1.6 * (missed + 1) as f64, 0) } else { (0.0, (missed + 1).min(8)) };
        paid + or_called(date, held[missed], 100.0)
    });
    let keys = format!("kind = 'memory_note', {YEARS}, coupon = 1.6, barrier = 100");
    assert_issuers_bracket(&callable(&MARKET.model(), &keys), value, 0.04);
}

/// A tree needs no regression on the state, so it is a check of that.
#[test]
fn the_policy_knows_the_running_average() {
    let job =
        callable(&MARKET.model(), "kind = 'average_call', maturity = 2, fixings = 4, strike = 95");
    let tree = run(&format!("{job}{}exercise = 'random-tree'\n{BOTH_BOUNDS}", full(1 << 12)));
    let rows = bounds(&job);
    println!("{tree:?}");
    assert_bracket(&rows, rows[0].real("estimate"), 0.04);
    assert!(
        tree[0].real("ci_low") < rows[1].real("ci_high")
            && rows[0].real("ci_low") < tree[1].real("ci_high"),
        "{tree:?}"
    );
    let many = bounds(&job.replace("fixings = 4", "fixings = 24"));
    assert_bracket(&many, many[0].real("estimate"), 0.08);
}

#[test]
fn a_note_has_the_greeks_of_a_grid_and_so_do_terms_that_move_its_prizes() {
    let note = |coupon: f64| {
        MARKET.greeks(&even(8, 2.0), 2, |date, spot, was_knocked, held| {
            let knocked = was_knocked.max(usize::from(spot < 70.0));
            coupon
                + or_called(date, held[knocked], if knocked == 1 { spot.min(100.0) } else { 100.0 })
        })
    };
    let ([_, delta, gamma], by_coupon) = (note(2.0), (note(2.01)[0] - note(1.99)[0]) / 0.02);
    let keys = format!("kind = 'watched_note', {YEARS}, coupon = 2, barrier = 70, by_flag = 0");
    let [put, by_spot, _] = MARKET.put(&even(8, 2.0), 104.5);
    let by_strike = (put - 95.0 * by_spot) / 104.5;
    for (keys, outputs, values) in [
        (keys, &["delta", "gamma", "d_coupon"][..], &[delta, gamma, by_coupon][..]),
        (
            format!("kind = 'put_struck_today', {YEARS}, share = 1.1"),
            &["delta", "d_share"],
            &[put / 95.0, 95.0 * by_strike],
        ),
    ] {
        let rows = run(&format!(
            "{}{}outputs = {outputs:?}",
            callable(&MARKET.model(), &keys),
            full(1 << 18)
        ));
        for (row, &value) in rows.iter().zip(values) {
            println!("{value}: {row:?}");
            row.assert_near(value, 0.01 * value.abs(), &keys);
            assert!(row.real("std_error") < 0.1 * value.abs(), "{row:?}");
        }
    }
}

#[test]
fn where_both_sides_have_a_right_there_is_a_price_and_no_bound() {
    let value = MARKET.value(&even(8, 2.0), 1, |date, spot, _, held| {
        let held = if date == 7 { 100.0 } else { held[0] };
        0.2 + spot.max(if spot > 105.0 { held.min(112.0) } else { held })
    });
    let job = callable(
        &MARKET.model(),
        &format!("kind = 'convertible', {YEARS}, coupon = 0.2, call = 112, trigger = 105"),
    );
    run(&(job.clone() + &full(1 << 17)))[0].assert_near(value, GRID, "a convertible");
    let error = plan(&format!("{job}[sweep]\n{BOTH_BOUNDS}")).err().unwrap();
    assert!(error.to_string().contains("both sides may end this contract"), "{error}");
    let summary = Sandbox::new(&(job + &full(1024))).sdmc("run job.toml").succeeded().stdout;
    assert!(summary.contains("price has no bound"), "{summary}");
}

#[test]
fn under_every_model_a_scripted_put_is_the_built_in_one_and_a_note_is_bracketed() {
    for model in MODELS {
        let terms = "strike = 55, maturity = 1, fixings = 6";
        let sweep = full(1 << 14) + "outputs = ['price', 'delta']";
        let built_in =
            run(&(contract(model, &format!("kind = 'bermudan', side = 'put', {terms}")) + &sweep));
        for (row, other) in
            run(&(scripted(model, &format!("kind = 'put_with_exercise', {terms}")) + &sweep))
                .iter()
                .zip(&built_in)
        {
            row.assert_near(other.real("estimate"), 4.0 * other.real("std_error"), model);
        }
        let note =
            scripted(model, &format!("kind = 'issuer_callable_note', {terms}, coupon = 0.015"));
        let rows = run(&format!("{note}{}{BOTH_BOUNDS}", full(1 << 14)));
        assert_bracket(&rows, rows[2].real("estimate"), 0.5);
    }
}

/// Andersen and Broadie's call is worth 13.90. The script scales each asset, so the model's own underlying says little of it.
#[test]
fn a_script_on_several_assets_goes_by_the_best_of_them() {
    let model = "[model]\nkind = 'multi-asset'\nspot = [5, 4000]\nvol = 0.2\ndividend = 0.1\nrate = 0.05\ncorrelation = 0\n";
    let job = callable(
        model,
        "kind = 'best_call', maturity = 3, fixings = 9, starts = [5, 4000], strike = 100",
    );
    assert_bracket(&bounds(&job.replace(", underlying = 'basket'", "")), 13.902, 0.15);
}

#[test]
fn a_callable_bond_goes_by_the_rate() {
    let keys = "kind = 'callable_bond', maturity = 5, fixings = 5, coupon";
    for (coupon, years) in [(7.0, 1), (3.0, 5)] {
        let discount = |year: i32| libm::exp(-0.05 * f64::from(year));
        let value =
            (1..=years).map(|year| coupon * discount(year)).sum::<f64>() + 100.0 * discount(years);
        let rows = run(&format!(
            "{}{}{BOTH_BOUNDS}",
            callable(MODEL, &format!("{keys} = {coupon}")),
            full(1024)
        ));
        assert_bracket(&rows, value, 1e-7);
        assert!(rows.iter().all(|row| row.text("warning").is_none()), "{rows:?}");
    }
    let by_coupon = run(&format!(
        "{}{}outputs = ['d_coupon']",
        callable(MODEL, &format!("{keys} = 5.135")),
        full(1024)
    ));
    by_coupon[0].assert_near(libm::exp(-0.05), 1e-6, "a bond that is just worth calling");
    let rows = bounds(&callable(HULL_WHITE, &format!("{keys} = 3")));
    assert_bracket(&rows, rows[2].real("estimate"), 0.03);
    let straight = run(&(callable(HULL_WHITE, &format!("{keys} = 3"))
        .replace("t, 100)\\n    path", "t, 1e4)\\n    path")
        + &full(1 << 14)));
    assert!(rows[2].real("ci_high") + 1.0 < straight[0].real("ci_low"), "{rows:?} {straight:?}");
}

/// The put is exercised only far under the barrier, so with one date it is the plain knock-out.
#[test]
fn a_right_may_hang_on_a_barrier_that_is_watched_between_dates() {
    let terms = "strike = 55, maturity = 1, barrier = 58";
    let plain = contract(
        MODEL,
        &format!(
            "kind = 'barrier', side = 'put', knock = 'up-out', monitoring = 'continuous', {terms}"
        ),
    );
    let plain = run(&(plain + &full(1 << 16))).remove(0);
    let [once, often] = [1, 6].map(|fixings| {
        bounds(&callable(MODEL, &format!("kind = 'knock_out_put', {terms}, fixings = {fixings}")))
    });
    once[2].assert_near(plain.real("estimate"), 4.0 * plain.real("std_error"), "one date");
    assert!(often[2].real("ci_low") > plain.real("ci_high") + 0.3, "{often:?} {plain:?}");
    assert_bracket(&often, often[2].real("estimate"), 0.05);
}

/// About one path in a thousand has the right, which is then worth nearly 50. In the second form it grows from nothing, and the policy
/// waits for a later date that hardly ever has it, so only the bound can show it.
#[test]
fn a_right_that_few_paths_have_still_counts() {
    let lattice = Lattice { spot: 50.0, vol: 0.2, rate: 0.05, dividend: 0.0 };
    let value = |prize: fn(f64) -> f64| {
        lattice.value(&[0.75, 1.0], 1, |date, spot, _, held| {
            if date == 0 { held[0].max(prize(spot)) } else { (spot - 50.0).max(0.0) }
        })
    };
    let job = |rights: &str| {
        let job = short(&format!("{rights}; path.pay(1, max(path.spot(1) - 50, 0))"));
        run(&(job.replace("paths = 1024", "paths = 262144") + BOTH_BOUNDS))
    };
    let rows = job("if path.spot(0.75) < 30: path.holder_may_take(0.75, 50)");
    let [worth, plain] = [value(|spot| if spot < 30.0 { 50.0 } else { 0.0 }), value(|_| 0.0)];
    assert!(worth - plain > 20.0 * rows[2].real("std_error"), "{worth} {plain}");
    rows[2].assert_near(worth, 1e-3, "a crash put");

    let rows = job(
        "path.holder_may_take(0.75, 40 * (30 - path.spot(0.75))); path.holder_may_take(0.9, 1 - path.spot(0.9))",
    );
    let worth = value(|spot| 40.0 * (30.0 - spot));
    assert!(worth - plain > 0.04, "{worth} {plain}");
    assert_bracket(&rows, worth, 0.2);
}

/// The put is worth 2.7868, and a spline's value today is out by more than a hundredth.
#[test]
fn a_close_decision_today_goes_the_right_way() {
    for (cash, value) in [(2.775, 2.7868), (2.8, 2.8)] {
        let job = short(&format!(
            "path.holder_may_take(0, {cash}); path.pay(1, max(50 - path.spot(1), 0))"
        ));
        run(&job.replace("paths = 1024", "paths = 65536"))[0].assert_near(value, 1e-4, "today");
    }
}

fn short(body: &str) -> String {
    let text = format!("def f(path, maturity):\n    {}\n", body.replace("; ", "\n    "));
    written(&text, MODEL, "kind = 'f', maturity = 1") + &full(1024)
}

/// At a rate of 0.05.
#[test]
fn a_right_cancels_the_payments_that_come_after_it_in_the_script_and_in_time() {
    let [half, whole] = [0.5, 1.0].map(|years| libm::exp(-0.05 * years));
    for (body, value, is_doubted) in [
        ("path.pay(0.5, 2); path.issuer_may_pay(0.5, 10); path.pay(1, 50)", 12.0 * half, false),
        ("path.issuer_may_pay(0.5, 10); path.pay(0.5, 2); path.pay(1, 50)", 10.0 * half, false),
        ("path.issuer_may_pay(0.5, 10); path.pay(0, 2); path.pay(1, 50)", 2.0 + 10.0 * half, false),
        ("path.pay(1, 50); path.holder_may_take(0.5, 10)", 50.0 * whole + 10.0 * half, true),
        ("path.holder_may_take(-0.5, 99); path.pay(1, 50)", 50.0 * whole, false),
        ("path.holder_may_take(0, path.spot(0)); path.pay(1, 50)", 50.0, false),
        ("path.holder_may_take(0, 47); path.pay(1, 50)", 50.0 * whole, false),
        (
            "path.pay(0, 1); path.holder_may_take(0, 7); path.issuer_may_pay(0, 3); path.pay(0, 9)",
            8.0,
            false,
        ),
        (
            "path.holder_may_take(0.5, 7); path.issuer_may_pay(0.5, 3); path.pay(1, 9)",
            7.0 * half,
            false,
        ),
        (
            "path.issuer_may_pay(0.5, 3); path.holder_may_take(0.5, 7); path.pay(1, 9)",
            3.0 * half,
            false,
        ),
        ("path.holder_may_take(1, 7); path.holder_may_take(0.5, 6.9)", 6.9 * half, false),
    ] {
        let row = &run(&short(body))[0];
        row.assert_near(value, 1e-9, body);
        assert!(row.real("std_error") < 1e-9, "{body}: {row:?}");
        assert_eq!(
            row.text("warning").is_some_and(|text| text.contains("even if that right is used")),
            is_doubted,
            "{body}"
        );
    }
}

#[test]
fn a_right_that_cannot_be_valued_is_refused_with_its_line() {
    for (body, words) in [
        ("path.holder_may_take(0.5, path.spot(1))", &[":2:5", "later price"][..]),
        (
            "if path.spot(1) > 50: path.issuer_may_pay(0.5, 0); path.pay(1, 1)",
            &[":2:", "later price"],
        ),
        (
            "path.pay(1, path.spot(1)); path.issuer_may_pay(0.5, 50)",
            &[":2:5", "would stay", "in one loop"],
        ),
        (
            "path.issuer_may_pay(0.7, 5); path.pay(0.8, 1); path.holder_may_take(0.2, 1)",
            &[":3:5", "an earlier date"],
        ),
        ("for i in range(2001): path.holder_may_take(i / 2000, 1)", &["more than 2000 rights"]),
        ("path.holder_may_take(0.5, (path.spot(0.5) - 50) ** 0.5)", &[":2:", "on some paths"]),
    ] {
        Sandbox::new(&short(body)).sdmc("run job.toml").failed(2, words);
    }
    let lagged = short("path.pay(0.51, 1); path.issuer_may_pay(0.5, 50); path.pay(1, 50)");
    Sandbox::new(&lagged.replace(MODEL, HULL_WHITE))
        .sdmc("run job.toml")
        .failed(2, &["random rate"]);
}

#[test]
fn the_summary_says_that_an_issuers_price_leans_high() {
    let sandbox = Sandbox::new(&short("path.issuer_may_pay(0.5, 50); path.pay(1, path.spot(1))"));
    let summary = sandbox.sdmc("run job.toml").succeeded().stdout;
    assert!(
        summary.contains("price is an upper bound") && summary.contains("\"lower_bound\""),
        "{summary}"
    );
}
