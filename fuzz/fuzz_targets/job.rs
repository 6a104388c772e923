//! Any bytes, as a job file, are planned or refused as bad input.

#![no_main]

use sdmc_common::ErrorKind;
use sdmc_common::job::{Job, Source};
use sdmc_common::plan::Plan;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let plan = Source::decode("job.toml".into(), bytes).and_then(|mut source| {
        source.scenarios = Some(include_str!("../../examples/book.csv").into());
        Plan::new(Job::parse(&source)?)
    });
    match plan {
        Ok(plan) => assert!(plan.stages().iter().all(|stage| stage.tasks > 0)),
        Err(error) => assert_eq!(error.kind(), ErrorKind::Input, "{error}"),
    }
});
