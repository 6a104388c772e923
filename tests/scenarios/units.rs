//! Numbers in another unit than the job takes, and surfaces that hold something else.

use sdmc_common::job::{Job, Single, Source};

use super::{JOB, parse, parse_job, warned};
use crate::support::sandbox::Sandbox;
use crate::support::tables::rows;

#[test]
fn a_cell_in_another_unit_gets_a_warning_in_its_row() {
    let cases = [
        ("strike\n105%\n1050", "!.", "`strike` has a percentage"),
        ("spot\n1000\n90 %", ".!", "`spot` has a percentage"),
        ("strike\n1.05\n1050\n95", "!.!", "`strike` and `spot`"),
        ("spot\n0.9\n900", "!.", "`strike` and `spot`"),
        ("strike\n0\n1e-9\n300\n5000", "....", ""),
        ("spot,strike\n1.08,1.1\n100,105", "..", ""),
        ("rate\n4\n0.04\n0.45", "!..", "`rate` is beyond 0.5"),
        ("rate\n4\n3.5\n0.25\n0\n-1", "!!!.!", "write 4% as 0.04"),
        ("rate\n4%\n60%", "..", ""),
        ("dividend\n0.02\n2\n0", ".!.", "`dividend`"),
        ("maturity,vol\n0.1,20\n0.1,1.5\n0.1,0.2", "!..", "write 20% as 0.2"),
        ("maturity\n30\n90", ".!", "days or months"),
    ];
    for (book, marks, text) in cases {
        assert_eq!(warned(&parse("", book).unwrap(), text), marks, "{book}");
    }
    let per_unit = JOB.replace("1000", "1");
    assert_eq!(warned(&parse_job(&per_unit, "strike\n105%").unwrap(), ""), ".");
}

#[test]
fn so_does_one_in_the_grid_or_in_the_jobs_own_tables() {
    let job = JOB.replace("scenarios = \"book.csv\"\n", "");
    let barrier = "\"barrier\"\nknock = \"down-out\"\nfixings = 4\nbarrier = 0.8";
    let curve = "rate = { until = [0.5, 1], values = [0.04, 4] }";
    let assets = |weights: &str| {
        let model = job.replace(
            "black-scholes\"\nspot = 1000",
            "multi-asset\"\ncorrelation = 0\nspot = [1000, 990]",
        );
        model.replace("strike = 1000", &format!("strike = 1\nweights = {weights}"))
    };
    let cases = [
        (job.replace("0.05", "4"), "!", "`rate`"),
        (job.replace("rate = 0.05", curve), "!", "`rate`"),
        (job.replace("vol = 0.2", "vol = 4"), "!", "`vol`"),
        (job.replace("strike = 1000", "strike = 1.05"), "!", "`strike`"),
        (job.replace("\"european\"", barrier), "!", "`barrier`"),
        (job.replace("0.05", "4") + "grid.rate = [0.01, 0.02]", "..", ""),
        (job.clone() + "grid.rate = [0.04, 4]", ".!", "`rate`"),
        (job.clone() + "grid.rate.shift = [-1, 0, 1]", "!.!", "`rate`"),
        (job.clone() + "grid.vol.shift = [0.5, 2]", ".!", "2 points as 0.02"),
        (
            job.replace("spot = 1000", "spot = 100").replace("strike = 1000", "strike = 5000"),
            ".",
            "",
        ),
        (job.clone() + "grid.strike = [0.9, 1, 1.1]", "!!!", "`strike`"),
        (job.clone() + "grid.strike = [1, 100, 1000]", "...", ""),
        (job.replace("1000", "100") + "grid.spot.scale = [90, 110]", "!!", "`scale` of 90%"),
        (assets("[0.5, 0.5]"), "!", "`strike`"),
        (assets("[1, -1]"), ".", ""),
        (assets("[0.0005, 0.0005]"), ".", ""),
    ];
    for (text, marks, words) in cases {
        assert_eq!(
            warned(&Single::parse(&Source::new("job.toml", &text)).unwrap(), words),
            marks,
            "{text}"
        );
    }
}

fn local_vol(surface: &str) -> String {
    let model = format!(
        "[model]\nkind = 'local-vol'\nspot = 80\nrate = 0\nsteps = 4\nsurface = {surface}\n"
    );
    model
        + "[product]\nkind = 'european'\nside = 'call'\nstrike = 80\nmaturity = 0.1\n[database]\npaths = 4096\n"
}

#[test]
fn a_surface_of_other_units_or_of_implied_vols_gets_a_warning() {
    let table = "time,spot,vol\n1,60,0.3\n1,100,0.2\n";
    let beside =
        |name: &str, cell: &str| table.replace('\n', &format!(",{cell}\n")).replacen(cell, name, 1);
    let cases = [
        ("vols.csv", table.into(), ".", ""),
        ("vols.csv", "time,spot,vol\n1,1,0.3\n2,1,0.2".into(), ".", ""),
        ("vols.csv", format!("Local vols from implied vols\n{table}"), ".", ""),
        ("vols.csv", table.replace("60", "0.8").replace("100", "1.2"), "!", "do not come near"),
        ("vols.csv", table.replace("60", "80%").replace("100", "120%"), "!", "do not come near"),
        ("vols.csv", table.replace("0.3", "30").replace("0.2", "20"), "!", "in percent"),
        ("vols.csv", table.replace("\n1,", "\n90,"), "!", "in days"),
        ("vols.csv", format!("SPX implied volatility\n{table}"), "!", "implied vols"),
        ("vols.csv", beside("strike", "77"), "!", "implied vols"),
        ("vols.csv", beside("IV", "0.25"), "!", "implied vols"),
        ("vols.csv", beside("quote", "implied"), "!", "implied vols"),
        ("implied_vols.csv", table.into(), "!", "implied vols"),
    ];
    for (name, file, marks, words) in cases {
        let sandbox = Sandbox::new(&local_vol(&format!("{name:?}")));
        sandbox.write(name, &file);
        let job = Single::parse(&Source::read(&sandbox.path("job.toml")).unwrap()).unwrap();
        assert_eq!(warned(&job, words), marks, "{file}");
    }
    let sandbox = Sandbox::new(&local_vol("'vols'"));
    std::fs::create_dir_all(sandbox.path("vols/time=1")).unwrap();
    sandbox.write("vols/time=1/0.csv.gz", super::folders::gzip(b"spot,vol\n0.8,0.3\n1.2,0.2"));
    assert!(sandbox.sdmc("check job.toml").succeeded().stderr.contains("do not come near"));
    let inline = local_vol("{ times = [1], spots = [0.8, 1.2], vols = [[0.3, 0.2]] }");
    assert_eq!(warned(&Single::parse(&Source::new("job.toml", inline)).unwrap(), "`surface`"), "!");
}

#[test]
fn the_warning_of_a_surface_file_reaches_workers_and_plain_implied_vols_are_refused_as_that() {
    let sandbox = Sandbox::new(&local_vol("'vols.csv'"));
    sandbox.write("vols.csv", "Implied vols\ntime,spot,vol\n1,60,0.3\n1,100,0.2\n");
    let row = rows(sandbox.results("--workers 1")).remove(0);
    assert!(row.text("warning").unwrap().contains("Dupire"), "{row:?}");
    sandbox.write("vols.csv", "expiry,strike,implied_vol\n1,60,0.3\n1,100,0.2\n");
    sandbox.sdmc("check job.toml").failed(2, &["implied vols", "Dupire"]);
}

#[test]
fn no_example_has_a_caveat() {
    let examples = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("../examples");
    let files = [examples.join("papers"), examples]
        .into_iter()
        .flat_map(|folder| folder.read_dir().unwrap());
    let jobs: Vec<_> = files
        .map(|file| file.unwrap().path())
        .filter(|path| path.extension().is_some_and(|found| found == "toml"))
        .collect();
    assert!(jobs.len() > 10);
    for path in jobs {
        let is_plain = match Job::parse(&Source::read(&path).unwrap()).unwrap() {
            Job::Single(job) => job.sweep.remarks.caveats.is_empty(),
            Job::Book(book) => book.trades.iter().all(|trade| trade.caveats.is_empty()),
        };
        assert!(is_plain, "{path:?}");
    }
}
