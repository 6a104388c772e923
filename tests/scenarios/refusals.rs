//! A file that could give wrong numbers is refused, with the place and the cause.

use super::{JOB, assert_refused, parse};
use crate::support::memory::plan;
use crate::support::sandbox::Sandbox;
use crate::support::tables::batches;

#[test]
fn a_bad_cell_is_named_by_its_row_and_column() {
    let cases: [(&str, &[&str]); 12] = [
        ("id,strike\nA,900\nB,950\nTotal:,1850\n", &["row 4, column `id`", "row of totals"]),
        ("Title\r\rid,Vol\rA,0.2\r\rB,\r", &["book.csv, row 6, column `Vol`", "empty"]),
        ("id,vol\r\n\"A\r\nB\",0.2\r\n\r\nC\r\n", &["row 5, column `vol`", "empty"]),
        ("id,vol\nA,#N/A\n", &["row 2, column `vol`", "`#N/A` is not a number"]),
        ("id;strike\nA;900\nB;1.250\n", &["row 3, column `strike`", "ambiguous", "1.25 or 1250"]),
        ("id,strike\nA,\"1,250\"\n", &["row 2, column `strike`", "ambiguous"]),
        ("vol;rate\n0.2;0\n1;0,1\n", &["row 3, column `rate`", "`0.2` in row 2, column `vol`"]),
        ("strike,vol\n1,250,0.2\n", &["row 2, column 3", "beyond the header"]),
        ("vol,note\n0.2,\"open\n0.3,x\n", &["row 2, column `note`", "none closes it"]),
        ("vol,note\n0.2,\"open\n0.3,\"x\"\n", &["row 2, column `note`", "none closes it"]),
        ("id,vol\nA,0.2\nB,18\n", &["row 3, column `vol`", "5% is 0.05"]),
        ("vol,,strike\n0.2,,1\n0.2,7,1\n", &["row 3, column 2", "no name"]),
    ];
    for (file, words) in cases {
        assert_refused("", file, words);
    }
    parse("", "id,strike\nShell,900\nEni,950\nTotal,1000\n").unwrap();
    let long = format!("vol,note\n0.2,{}", "x".repeat(4097));
    assert_refused("", long, &["row 2, column `note`", "4096 bytes"]);
}

#[test]
fn a_column_that_would_silently_do_nothing_is_refused() {
    let cases: [(&str, &[&str]); 9] = [
        ("id,stirke\nA,900\n", &["column `stirke`", "did you mean `strike`?"]),
        ("vol,stirke\n0.2,900\n0.2,ATM\n", &["column `stirke`", "did you mean `strike`?"]),
        ("vol,Volatility\n0.2,18%\n", &["column `Volatility`", "did you mean `vol`?"]),
        ("vol,notional\n0.2,5\n0.2,n/a\n", &["column `notional`", "labels = [\"notional\"]"]),
        (
            "vol,Strike (%)\n0.2,105\n",
            &["column `Strike (%)`", "did you mean `strike`?", "prices as they are"],
        ),
        ("vol,kind\n0.2,asian\n", &["row 2, column `kind`", "cannot be swept", "one job for each"]),
        ("vol,VOL \n0.2,0.3\n", &["column `VOL`", "twice"]),
        ("id,desk\nA,B\n", &["no column is a parameter"]),
        ("900,0.2\n950,0.3\n", &["column `900`", "not a parameter"]),
    ];
    for (file, words) in cases {
        assert_refused("", file, words);
    }
    parse("labels = [\"side\", \"trade id\"]", "vol,Side,Trade_ID\n0.2,buy,1\n").unwrap();
}

#[test]
fn no_carried_column_can_take_the_name_of_a_result_column() {
    let sandbox = Sandbox::new(&JOB.replace("scenarios", "# scenarios"));
    for field in batches(sandbox.results(""))[0]
        .schema()
        .fields()
        .iter()
        .filter(|field| field.name() != "step_error")
    {
        let file = format!("vol,{}\n0.2,text\n", field.name().to_uppercase());
        assert_refused("", file, &["the results have a column of that name", "rename"]);
    }
}

#[test]
fn keys_that_do_not_fit_the_file_are_named_by_their_line() {
    let cases: [(&str, &[&str]); 5] = [
        ("labels = [\"trade\"]", &["job.toml:15", "did you mean `trade_id`?"]),
        ("labels = [\"vol\"]", &["job.toml:15", "which is a parameter"]),
        ("labels = \"trade_id\"", &["job.toml:15", "must be a list"]),
        ("grid.vol = [0.1]", &["job.toml:15", "would overwrite", "shift"]),
        ("grid.vol.shift = [0, -0.15]", &["job.toml:15", "point 3, from book.csv, row 3"]),
    ];
    for (sweep, words) in cases {
        assert_refused(sweep, "trade_id,vol\nA,0.2\nB,0.1\n", words);
    }
    let alone = plan(&JOB.replace("scenarios = \"book.csv\"", "labels = []")).unwrap_err();
    assert!(alone.to_string().contains("there is none"), "{alone}");
}

#[test]
fn a_file_that_is_no_table_says_what_it_is() {
    let cases: [(&[u8], &str); 8] = [
        (b"id,vol\n\xC3\xA9\xC3\xBC,0.2\nZ\xFCrich,0.2", "row 3: the text is in neither"),
        (b"id,vol\n\xCC\xEE\xF1\xEA\xE2\xE0,0.2", "row 2: the text is in neither"),
        (b"", "no rows"),
        (b"id,vol\n,\n", "no rows"),
        (b"PK\x03\x04...", "a workbook"),
        (b"\xFF\xFE\0\0v\0\0\0", "UTF-32"),
        (b"\xEF\xBB\xBFid,vol\nZ\xFCrich,0.2", "starts as UTF-8"),
        (b"id,vol\nA\0,0.2", "zero byte"),
    ];
    for (file, words) in cases {
        assert_refused("", file, &["book.csv", words]);
    }
}
