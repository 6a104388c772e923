//! `--out x.csv`.

use crate::support::jobs::asian;
use crate::support::sandbox::Sandbox;
use crate::support::tables;

/// More rows than are converted at once, some of them negative.
fn job() -> String {
    let grid = "grid = { strike = { from = 30, to = 70, points = 2100 } }";
    asian("paths = 256", &format!("outputs = [\"price\", \"theta\"]\n{grid}"))
}

#[test]
fn csv_holds_the_numbers_of_parquet_to_the_last_bit() {
    let sandbox = Sandbox::new(&job());
    let expected = tables::rows(sandbox.results(""));
    sandbox.sdmc("run job.toml --out job.CSV").succeeded();
    let mut reader = csv::Reader::from_path(sandbox.path("job.CSV")).unwrap();
    let header = reader.headers().unwrap().clone();
    assert_eq!(
        Vec::from_iter(&header).join(" "),
        "point strike output estimate std_error sampling_error database_error ci_low ci_high variance_ratio estimator method samples warning step_error"
    );
    let records: Vec<_> = reader.records().map(Result::unwrap).collect();
    assert_eq!(records.len(), 4200);
    assert!(
        expected.iter().any(|row| row.real("estimate") < 0.0)
            && expected.iter().any(|row| row.text("warning").is_some())
    );
    for (record, row) in records.iter().zip(&expected) {
        for (name, cell) in header.iter().zip(record) {
            match name {
                "point" | "samples" => assert_eq!(cell.parse(), Ok(row.integer(name))),
                "output" | "estimator" | "method" | "warning" => {
                    assert_eq!(cell, row.text(name).unwrap_or(""))
                }
                _ if cell.is_empty() => assert_eq!(row.optional(name), None),
                _ => assert_eq!(cell.parse().map(f64::to_bits), Ok(row.real(name).to_bits())),
            }
        }
    }
}

#[test]
fn a_scenario_files_formulas_stay_text() {
    let sandbox = Sandbox::new(&asian("paths = 64", "scenarios = \"book.csv\""));
    sandbox.write("book.csv", "@desk,rate\n=1+1,-0.01\n");
    sandbox.sdmc("run job.toml --out job.csv").succeeded();
    let mut reader = csv::Reader::from_path(sandbox.path("job.csv")).unwrap();
    let header = reader.headers().unwrap().clone();
    let record = reader.records().next().unwrap().unwrap();
    let cells: Vec<_> = header.iter().zip(&record).collect();
    assert!(
        cells.contains(&("'@desk", "'=1+1")) && cells.contains(&("rate", "-0.01")),
        "{cells:?}"
    );
}

#[cfg(unix)]
mod through_a_coordinator {
    use super::*;
    use crate::support::cluster::{Backend, Site};

    #[test]
    fn fetch_and_run_write_the_files_of_one_process() {
        let site = Site::new(Backend::Folder, &job());
        let cluster = site.coordinator("");
        let _worker = cluster.worker("");
        let id = cluster.submit("job.toml");
        cluster.sdmc(&format!("fetch {id} --wait --out fetched.csv")).succeeded();
        cluster.sdmc("run job.toml --report far.html").succeeded();
        assert!(!site.sandbox.path("sdmc-store").exists());
        site.assert_same_bytes("job.parquet");
        site.sandbox.sdmc("run job.toml --out near.csv --report near.html").succeeded();
        site.sandbox.sdmc("run job.toml --workers 1 --out own.csv --report own.html").succeeded();
        for (file, like) in [
            ("fetched.csv", "near.csv"),
            ("own.csv", "near.csv"),
            ("far.html", "near.html"),
            ("own.html", "near.html"),
        ] {
            assert!(site.sandbox.read(file) == site.sandbox.read(like), "{file}");
        }
    }

    #[test]
    #[ignore = "needs the server of .ci/with-s3"]
    fn csv_goes_to_s3() {
        use object_store::ObjectStoreExt;

        let site = Site::new(Backend::S3, &job());
        site.sandbox.sdmc(&format!("run job.toml --out {}/job.csv", site.store)).succeeded();
        site.sandbox.sdmc("run job.toml --out job.csv").succeeded();
        #[allow(deprecated, reason = "it is the program's provider")]
        let _ = rustls::crypto::ring::default_provider().install_default();
        let settings = site
            .sandbox
            .variables
            .iter()
            .map(|(name, value)| (name.to_lowercase(), value.as_str()));
        let settings = settings.chain([("allow_http".into(), "true")]);
        let url = format!("{}/job.csv", site.store).parse().unwrap();
        let (bucket, name) = object_store::parse_url_opts(&url, settings).unwrap();
        let download = async { bucket.get(&name).await?.bytes().await };
        let bytes = tokio::runtime::Runtime::new().unwrap().block_on(download).unwrap();
        assert!(bytes == site.sandbox.read("job.csv"));
    }
}
