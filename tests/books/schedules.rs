//! Schedules beside QuantLib's, which `fixtures/schedules.py` lists.

use serde_json::Value;

use super::{date, market, of, run, years};

#[test]
fn schedules_are_quantlibs_at_month_ends_and_holidays_too() {
    let fixture: Value = serde_json::from_str(include_str!("../fixtures/schedules.json")).unwrap();
    let cases: Vec<[String; 4]> = serde_json::from_value(fixture["cases"].clone()).unwrap();
    let mut trades = String::from("trade_id,kind,start,frequency,maturity\n");
    for (id, case) in cases.iter().enumerate() {
        trades += &format!("{id},coupons,{}\n", case[..3].join(","));
    }
    let payoffs = "def coupons(path, fixings):\n    for t in fixings:\n        path.pay(t, 1)\n";
    let assets =
        format!("holidays = {}\nassets.a = {{ spot = 1, vol = 0.2 }}", fixture["holidays"]);
    let rest = "[database]\npaths = 64\n[sweep]\noutputs = ['cash_flows']";
    let rows = run(&market(&assets, payoffs, &trades, rest)).0;
    for (id, case) in cases.iter().enumerate() {
        let ours: Vec<f64> =
            of(&rows, &id.to_string()).iter().map(|row| row.real("bucket_expiry")).collect();
        assert_eq!(
            ours,
            case[3].split(' ').map(|day| years(date(day))).collect::<Vec<_>>(),
            "{case:?}"
        );
    }
}
