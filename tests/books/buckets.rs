//! `vega_buckets`, `rho_buckets` and `cross_gamma`.

use super::{RATE, black, calls, desk, job, quoted, run, smile, vols};

#[test]
fn a_calls_vega_is_in_its_own_bucket() {
    let quotes = vols(|years, strike| smile(years, 100.0 * libm::exp(RATE * years), strike));
    let sweep = "[sweep]\noutputs = ['vega_buckets']";
    let sandbox = quoted("model = 'local-vol'", &quotes, &calls(&[(182, 100.0)]), sweep);
    let years = 182.0 / 365.0;
    let (forward, vol) =
        (100.0 * libm::exp(RATE * years), smile(years, 100.0 * libm::exp(RATE * years), 100.0));
    let price =
        |vol: f64| libm::exp(-RATE * years) * black(1.0, forward, 100.0, vol * vol * years).0;
    let (vega, (rows, totals)) = ((price(vol + 1e-5) - price(vol - 1e-5)) / 2e-5, run(&sandbox));
    assert_eq!((rows.len(), totals.len()), (28, 28));
    for row in rows {
        let place = (row.real("bucket_expiry"), row.real("bucket_strike"));
        let expected = if place == (years, 100.0) { vega } else { 0.0 };
        println!(
            "{place:?}: {:.4} {:.4}",
            row.real("estimate") / vega,
            row.real("std_error") / vega
        );
        assert!((row.real("estimate") - expected).abs() < 0.05 * vega, "{place:?}");
    }
    sandbox.sdmc("report job.toml").succeeded();
    assert!(String::from_utf8(sandbox.read("job.html")).unwrap().contains("The vega buckets of a"));
}

/// A bond's zero rate is a blend of those on either side, by r·t linear in t.
#[test]
fn a_bonds_rho_is_in_the_buckets_beside_its_date() {
    let sandbox = desk("trade_id,kind,maturity\n1,bond,2028-03-20\n", "");
    sandbox.write(
        "job.toml",
        job("[sweep]\noutputs = ['rho_buckets']").replace("rate = 0.03", "rate = 'rates.csv'"),
    );
    sandbox.write(
        "rates.csv",
        "date,zero_rate\n2027-06-21,0.02\n2027-12-21,0.03\n2028-12-20,0.04\n2029-12-20,0.04\n",
    );
    let share = 90.0 / 365.0;
    let price = libm::exp(-(1.0 - share) * 0.03 - share * 0.08);
    let expected = [(182.0 / 365.0, 0.0), (1.0, share - 1.0), (2.0, -2.0 * share), (3.0, 0.0)];
    let rows = run(&sandbox).0;
    assert_eq!(rows.len(), expected.len());
    for (row, (years, duration)) in rows.iter().zip(expected) {
        assert_eq!(row.real("bucket_expiry"), years);
        row.assert_near(duration * price, 1e-9, "the bond");
    }
}

/// Margrabe's price is of degree one in the spots, so S₁ V₁₁ + S₂ V₁₂ = 0.
#[test]
fn the_cross_gamma_of_an_exchange_has_its_formula() {
    let trades = "trade_id,kind,asset,weights,side,strike,maturity\n1,european,xyz abc,-2 1,call,0,2027-12-21\n2,european,abc,,call,90,2027-12-21\n";
    let rows = run(&desk(trades, "[sweep]\noutputs = ['cross_gamma']")).0;
    let price = |spot: f64| black(1.0, spot * libm::exp(-0.01), 100.0, 0.0625 + 0.16 - 0.1).0;
    let gamma = (price(100.1) - 2.0 * price(100.0) + price(99.9)) / 0.01;
    assert_eq!(
        (rows.len(), rows[0].text("asset"), rows[0].text("other_asset")),
        (1, Some("Abc"), Some("XYZ"))
    );
    rows[0].assert_near(-2.0 * gamma, 0.0, "the exchange");
    assert!(rows[0].real("std_error") < 0.05 * gamma);
}
