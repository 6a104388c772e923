//! How scenarios are read from the closes, and what `[risk]` refuses.

use chrono::{Days, NaiveDate};

use super::risk::{HISTORICAL, ratios, tails};
use super::{date, desk, following, job, market, of, run, today};
use crate::support::sandbox::Sandbox;

const TRADES: &str = "trade_id,kind,asset,side,strike,maturity\n1,european,abc,call,100,2027-12-21\n2,european,xyz,put,50,2027-12-21\n";
const SMALL: &str = "[database]\npaths = 1024\n";

/// The last open days before today, the oldest first.
pub fn days(count: usize) -> Vec<NaiveDate> {
    let before = (1..).map(|back| today() - Days::new(back)).filter(|&day| following(day) == day);
    let mut days: Vec<NaiveDate> = before.take(count).collect();
    days.reverse();
    days
}

/// A job whose closes have these daily ratios.
pub fn with_history(trades: &str, rest: &str, ratios: &[[f64; 2]]) -> Sandbox {
    let (sandbox, mut prices) = (desk(trades, rest), [100.0, 50.0]);
    let line = |(day, ratio): (NaiveDate, &[f64; 2])| {
        prices = [prices[0] * ratio[0], prices[1] * ratio[1]];
        format!("{day},{},{}\n", prices[0], prices[1])
    };
    let lines = days(ratios.len() + 1).into_iter().zip([&[1.0; 2]].into_iter().chain(ratios));
    sandbox.write("closes.csv", format!("date,ABC,XYZ\n{}", lines.map(line).collect::<String>()));
    sandbox
}

/// A job of 100 scenarios, in which XYZ's closes on some dates are replaced.
fn with_closes(dates: &[&str], close: &str) -> Sandbox {
    let sandbox = with_history(TRADES, &format!("{SMALL}{HISTORICAL}count = 100"), &ratios());
    let text = String::from_utf8(sandbox.read("closes.csv")).unwrap();
    let line = |line: &str| match dates.contains(&&line[..10]) {
        true => format!("{},{close}\n", line.rsplit_once(',').unwrap().0),
        false => format!("{line}\n"),
    };
    sandbox.write("closes.csv", text.lines().map(line).collect::<String>());
    sandbox
}

fn edit(sandbox: &Sandbox, file: &str, change: impl Fn(&str) -> String) {
    sandbox.write(file, change(&String::from_utf8(sandbox.read(file)).unwrap()));
}

#[test]
fn an_asset_keeps_its_close_on_its_own_holidays() {
    let closed = ["2026-10-05", "2026-11-11"];
    let sandbox = with_closes(&closed, "");
    let presumed = run(&sandbox).0;
    assert!(
        of(&presumed, "2")[0].text("warning").unwrap().contains("taken for its market's holidays")
    );

    edit(&sandbox, "job.toml", |job| {
        job.replace("spot = 50", &format!("holidays = [{}], spot = 50", closed.join(", ")))
    });
    let (rows, ratios) = (run(&sandbox).0, &ratios()[400..]);
    let mut gathered = 1.0;
    for ((row, ratio), day) in of(&rows, "2").into_iter().zip(ratios).zip(&days(101)[1..]) {
        gathered *= ratio[1];
        let expected = if closed.map(date).contains(day) {
            1.0
        } else {
            std::mem::replace(&mut gathered, 1.0)
        };
        assert!((row.real("spot_scale") - expected).abs() < 1e-12, "{day}");
        assert!(expected != 1.0 || row.real("estimate") == 0.0);
        assert!(row.text("warning").is_none_or(|text| !text.contains("holidays")));
    }
    sandbox.sdmc("run job.toml --out rows.csv").succeeded();
    let text = String::from_utf8(sandbox.read("rows.csv")).unwrap();
    assert!(text.contains("scenario_date") && text.lines().last().unwrap().contains("2026-12-18"));
}

#[test]
fn closes_after_today_are_ignored_and_todays_count_once_all_have_come() {
    let last = |more: &str| {
        let sandbox = with_closes(&[], "");
        edit(&sandbox, "closes.csv", |closes| format!("{closes}{more}2026-12-22,1,1\n"));
        sandbox.sdmc("check job.toml").succeeded().stdout
    };
    assert!(last("2026-12-21,100,\n").contains("to 2026-12-18"));
    assert!(last("2026-12-21,100,50\n").contains("to 2026-12-21"));
}

#[test]
fn a_close_that_is_missing_or_not_positive_is_refused() {
    let refused = |sandbox: Sandbox, words: &[&str]| sandbox.sdmc("run job.toml").failed(2, words);
    refused(
        with_closes(&["2026-10-05", "2026-10-06"], ""),
        &["XYZ on 2026-10-05 is missing", "`holidays`"],
    );
    refused(with_closes(&["2026-10-05"], "0"), &["closes.csv", "not a positive price"]);
    let names = |days: &[NaiveDate]| days.iter().map(NaiveDate::to_string).collect::<Vec<_>>();
    let without =
        |days: Vec<String>| with_closes(&days.iter().map(String::as_str).collect::<Vec<_>>(), "");
    refused(without(names(&days(501)[..450])), &["history of XYZ is too short"]);
    refused(
        without(names(&[&days(90)[..1], &days(60)[..20]].concat())),
        &["missing for over two weeks"],
    );

    // The market's holidays go as far as this day, and do not have it.
    let sandbox = with_closes(&[], "");
    edit(&sandbox, "closes.csv", |text| {
        text.lines()
            .filter(|line| !line.starts_with("2026-12-02"))
            .map(|line| format!("{line}\n"))
            .collect()
    });
    refused(sandbox, &["on 2026-12-02 is missing"]);

    // An asset that no trade is on needs no history.
    let sandbox = with_closes(&["2026-10-05"], "");
    sandbox.write("trades.csv", TRADES.replace("xyz", "abc"));
    assert_eq!(tails(&run(&sandbox).1).len(), 4);
}

#[test]
fn a_move_that_looks_like_a_split_and_a_spot_beyond_a_barrier_get_warnings() {
    let mut ratios = ratios();
    ratios[490][0] = 0.5;
    let trades = "trade_id,kind,asset,side,strike,maturity,barrier,knock,monitoring,knocked\n\
        1,european,abc,call,100,2027-12-21,,,,\n2,barrier,xyz,call,50,2027-12-21,50.5,down-out,continuous,\n\
        3,barrier,xyz,call,50,2027-12-21,50.5,down-out,continuous,true\n";
    let (rows, totals) =
        run(&with_history(trades, &format!("{SMALL}{HISTORICAL}count = 100"), &ratios));
    let split = format!("-50% on {}, which looks like a split", days(10)[0]);
    assert!(rows[0].text("warning").unwrap().contains(&split));
    assert!(rows[1].text("warning").unwrap().contains("`knocked`"));
    assert!(
        of(&rows, "3")
            .iter()
            .all(|row| row.real("estimate") == 0.0 && row.text("warning").is_none())
    );
    assert!(tails(&totals).iter().all(|row| row.text("warning").is_some()));
}

#[test]
fn closes_may_have_a_column_for_each_of_many_assets_and_what_ignores_the_spot_has_no_pnl() {
    let trades = "trade_id,kind,asset,start,maturity\n1,growth,a299,2027-03-01,2027-12-21\n";
    let assets: String =
        (0..300).map(|n| format!("assets.a{n} = {{ spot = 100, vol = 0.2 }}\n")).collect();
    let sandbox = market(
        &format!("closes = 'closes.csv'\n{assets}"),
        "def growth(path, start, maturity):\n    path.pay(maturity, max(path.spot(maturity) / path.spot(start) - 1, 0))\n",
        trades,
        &format!("{SMALL}{HISTORICAL}count = 40"),
    );
    let line = |(number, day): (usize, NaiveDate)| {
        format!("{day}{}\n", format!(",{}", 100 + number % 3).repeat(300))
    };
    let names: String = (0..300).map(|n| format!(",a{n}")).collect();
    sandbox.write(
        "closes.csv",
        format!("date{names}\n{}", days(41).into_iter().enumerate().map(line).collect::<String>()),
    );
    let rows = run(&sandbox).0;
    assert_eq!((rows.len(), rows[0].real("spot")), (40, 101.0));
    assert!(rows.iter().all(|row| row.real("ci_high") == 0.0 && row.text("warning").is_none()));
}

#[test]
fn bad_settings_are_refused_with_the_cause() {
    let sandbox = with_history(TRADES, "", &ratios()[..200]);
    sandbox.write("stress.csv", "spot_scale\n0.9\n1.1\n");
    let historical = |rest: &str| format!("{HISTORICAL}{rest}");
    for (rest, words) in [
        (historical(""), &["too short", "need 500", "have 200"][..]),
        (
            historical("count = 50\nconfidence = 0.99"),
            &["leaves no scenario in the tail", "at least 100"],
        ),
        (historical("count = 200\nconfidence = [0.9, 1]"), &["leaves no scenario in the tail"]),
        (historical("count = 20"), &["leaves no scenario in the tail"]),
        (historical("count = 200\nconfidence = 99"), &["99% is 0.99"]),
        (historical("count = 200\nconfidence = [0.9, 0.9]"), &["twice"]),
        (historical("history = 100"), &["only for \"monte-carlo\""]),
        (historical("count = 100\n[sweep.grid]\nspot.scale = [0.9]"), &["beside [risk]"]),
        ("[risk]\nscenarios = 'monte-carlo'".into(), &["too short", "need 250", "`history`"]),
        ("[risk]\nscenarios = 'historic'".into(), &["did you mean \"historical\""]),
        ("[risk]\ncount = 100".into(), &["`risk.scenarios` is missing"]),
        ("[risk]\nscenarios = 'stress.csv'\ncount = 500".into(), &["file's scenarios, which is 2"]),
        ("[sweep]\noutputs = ['var']".into(), &["[risk]"]),
    ] {
        sandbox.write("job.toml", job(&rest));
        sandbox.sdmc("check job.toml").failed(2, words);
    }
}
