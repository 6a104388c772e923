//! What holds for the whole process, whatever its command: the run's date, and its patience.

use std::sync::OnceLock;

use chrono::{DateTime, NaiveDate, TimeDelta, Utc};
use clap::{Args, value_parser};
use sdmc_worker::{DEFAULT_PATIENCE_SECONDS, set_patience};

/// The name of the Kubernetes Job that this process is a pod of.
const JOB_NAME: &str = "SDMC_KUBERNETES_JOB";

static DATE: OnceLock<NaiveDate> = OnceLock::new();

#[derive(Args)]
#[command(next_help_heading = "Date and patience")]
pub struct Circumstances {
    /// What {date} stands for, in a job and in the names of results [default: today in UTC]
    #[arg(long, global = true, value_name = "YYYY-MM-DD", env = "SDMC_DATE", value_parser = parse_date, hide_short_help = true)]
    date: Option<NaiveDate>,
    /// How long to wait for a store that is down, throttled or full, and for a coordinator to start
    #[arg(long, global = true, value_name = "N", env = "SDMC_PATIENCE_SECONDS", default_value_t = DEFAULT_PATIENCE_SECONDS, value_parser = value_parser!(u64).range(..=604_800), hide_short_help = true)]
    patience_seconds: u64,
}

impl Circumstances {
    pub fn apply(&self) {
        set_patience(self.patience_seconds);
        let scheduled = || date_of_job(&std::env::var(JOB_NAME).ok()?, Utc::now());
        if let Some(date) = self.date.or_else(scheduled) {
            DATE.get_or_init(|| date);
        }
    }
}

/// What `{date}` stands for. It does not change at midnight.
pub fn date() -> NaiveDate {
    *DATE.get_or_init(|| Utc::now().date_naive())
}

fn parse_date(text: &str) -> Result<NaiveDate, &'static str> {
    let date =
        text.parse::<NaiveDate>().ok().filter(|date| text.len() == 10 && date.to_string() == text);
    date.ok_or("write a date like 2027-03-04")
}

/// A pod is not told when its Job was due, but a CronJob ends the Job's name with that time, in minutes
/// since 1970. A person may end it with a date.
fn date_of_job(name: &str, now: DateTime<Utc>) -> Option<NaiveDate> {
    let written = || parse_date(name.get(name.len().checked_sub(10)?..)?).ok();
    let scheduled = || {
        let minutes: i64 = name.rsplit_once('-')?.1.parse().ok()?;
        let due = DateTime::from_timestamp(minutes.checked_mul(60)?, 0)?;
        // Any other number is someone's count of runs, or of seconds.
        (-TimeDelta::days(1)..TimeDelta::days(366)).contains(&(now - due)).then(|| due.date_naive())
    };
    written().or_else(scheduled)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_job_keeps_the_date_on_which_it_was_due() {
        let now = "2027-01-05T00:30:00Z".parse().unwrap();
        let date = |name| date_of_job(name, now).map(|date| date.to_string());
        // 20,822 days and 18 hours.
        assert_eq!(date("sdmc-sweep-29984760").as_deref(), Some("2027-01-04"));
        assert_eq!(date("again-2026-12-30").as_deref(), Some("2026-12-30"));
        for name in [
            "",
            "first",
            "try-2",
            "at-1799109000",
            "on-20270104",
            "x-9223372036854775807",
            "ééééé1",
        ] {
            assert_eq!(date(name), None, "{name}");
        }
    }
}
