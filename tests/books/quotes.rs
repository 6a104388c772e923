//! Files of implied vols: their forms, their faults, and quotes that no model can meet.

use super::{calls, fit, quoted, run, smile, vols};

const LOCAL: &str = "model = 'local-vol'";

#[test]
fn every_form_of_a_table_gives_the_same_fit() {
    let forms = [
        "expiry,strike,vol\n2027-06-21,90,0.25\n2027-06-21,100,0.2\n2027-12-21,90,0.24\n2027-12-21,100,0.21\n2027-12-21,110,0.19\n",
        "Tenor;Moneyness;Implied Vol (%)\n1Y;1,1;19\n6m;0,9;25\n6m;1;20\n1y;0,9;24\n1y;1;21\n6m;1,1;\n",
        "days,strike,iv\n182,90%,25%\n182,100%,20%\n365,90%,24%\n365,100%,21%\n365,110%,19%\n0,100%,50%\n182,110%,0\n",
        "expiry,90,100,110\n6m,0.25,0.2,\n1,0.24,0.21,0.19\n",
        "Closing marks\nSpot,100\n\nexpiry,90,100,110\n6m,0.25,0.2,\n1,0.24,0.21,0.19\n",
        ",90%,100%,110%\n2027-06-21,25%,20%,N/A\n2027-12-21,24%,21%,19%\n",
        "strike,2027-06-21,1y\n90,0.25,0.24\n100,0.2,0.21\n110,,0.19\n",
    ];
    let numbers = |form: &str| -> Vec<f64> {
        let quotes = fit(&quoted(LOCAL, form, "", ""))["quotes"].take();
        let fields = |quote: &serde_json::Value| {
            ["expiry", "strike", "vol"].map(|key| quote[key].as_f64().unwrap())
        };
        quotes.as_array().unwrap().iter().flat_map(fields).collect()
    };
    let half = 182.0 / 365.0;
    let expected = [
        [half, 90.0, 0.25],
        [half, 100.0, 0.2],
        [1.0, 90.0, 0.24],
        [1.0, 100.0, 0.21],
        [1.0, 110.0, 0.19],
    ]
    .concat();
    for form in forms {
        let read = numbers(form);
        assert!(
            read.len() == 15 && read.iter().zip(&expected).all(|(a, b)| (a - b).abs() < 1e-9),
            "{form}: {read:?}"
        );
    }
}

#[test]
fn a_unit_that_nothing_states_is_refused_with_the_cause() {
    for (keys, file, words) in [
        (LOCAL, "expiry,strike,vol\n1y,100,20\n", &["row 2", "in percent"][..]),
        (LOCAL, "expiry,strike,vol (%)\n1y,100,0.2\n", &["row 2", "below 1%"]),
        (LOCAL, "expiry,strike,vol\n1y,0.9,0.2\n1y,1.1,0.2\n", &["moneyness"]),
        (LOCAL, "expiry,strike,vol\n365,100,0.2\n", &["row 2", "`days`"]),
        (LOCAL, "expiry,strike,bid vol,ask vol\n1y,100,0.2,0.21\n", &["ask vol", "the same"]),
        (LOCAL, "expiry,strike,vol\n2026-01-05,100,0.2\n", &["after today"]),
        (
            "model = 'heston', vol_of_vol = 1",
            "expiry,strike,vol\n1y,100,0.2\n",
            &["`vol_of_vol`", "comes from"],
        ),
        ("model = 'stochastic-vol'", "expiry,strike,vol\n1y,100,0.2\n", &["cannot be fitted"]),
        (
            "dividends = [{ time = 0.5, cash = 200 }]",
            "expiry,strike,vol\n1y,100,0.2\n",
            &["forward"],
        ),
    ] {
        quoted(keys, file, "", "").sdmc("calibrate job.toml").failed(2, words);
    }
}

#[test]
fn one_quote_is_enough_for_every_model() {
    for model in ["black-scholes", "local-vol", "heston", "merton"] {
        let found =
            fit(&quoted(&format!("model = '{model}'"), "expiry,strike,vol\n1y,100,0.2\n", "", ""));
        assert!(found["max_error"].as_f64().unwrap() < 1e-5, "{model}");
    }
}

/// A vol that is 12 points too high makes its butterfly worth less than nothing.
#[test]
fn a_stale_quote_is_named_and_the_trades_that_use_the_fit_say_so() {
    let stale = |years: f64, strike: f64| {
        smile(years, 100.0, strike) + if (years, strike) == (1.0, 90.0) { 0.12 } else { 0.0 }
    };
    let sandbox = quoted(LOCAL, &vols(stale), &calls(&[(182, 100.0)]), "[database]\npaths = 1024");
    let text = sandbox.sdmc("calibrate job.toml").succeeded().stdout;
    let worst = text.lines().skip_while(|line| !line.contains("worst")).nth(1).unwrap();
    assert_eq!(worst.split_whitespace().take(2).collect::<Vec<_>>(), ["1.0000", "90"], "{text}");
    assert!(
        run(&sandbox).0[0].text("warning").unwrap().contains("at the strike 90 in 1.000 years")
    );
    sandbox.sdmc("report job.toml").succeeded();
    assert!(
        String::from_utf8(sandbox.read("job.html")).unwrap().contains("The local-vol model of a")
    );
}
