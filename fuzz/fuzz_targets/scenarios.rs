//! Any bytes, as a scenario file in CSV or Parquet, give points or are refused as bad input.

#![no_main]

use sdmc_common::ErrorKind;
use sdmc_common::format::ResultWriter;
use sdmc_common::job::{Single, Source};

const JOB: &str = r#"
model = { kind = "black-scholes", spot = 100, vol = 0.2, rate = 0 }
product = { kind = "european", side = "call", strike = 100, maturity = 1 }
sweep = { scenarios = "book", labels = ["trade_id"], anchors = [], grid.vol.shift = [0, 0.01] }
"#;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let mut source = Source::new("job.toml", JOB);
    source.scenarios = Some(bytes.to_vec().into());
    match Single::parse(&source) {
        Ok(job) => {
            let points = 0..job.sweep.grid.points();
            job.points(points.clone()).expect("every point was checked");
            job.sweep.grid.carried(points).expect("every row has its cells");
            ResultWriter::new(&job).expect("the results can hold the carried columns");
        }
        Err(error) => assert_eq!(error.kind(), ErrorKind::Input, "{error}"),
    }
});
