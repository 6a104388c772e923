//! Logs, on standard error.

use std::collections::BTreeMap;
use std::io::Write;

use clap::{Args, ValueEnum};
use sdmc_common::Error;
use sdmc_common::job::{Book, Single};
use tracing::Level;
use tracing_subscriber::filter::{LevelFilter, Targets};
use tracing_subscriber::prelude::*;

use crate::text::{count, counted};

/// Says what is doubtful in a job's input. Its results will say so too, in the rows concerned.
pub fn warn_of_caveats(job: &Single) {
    let grid = &job.sweep.grid;
    for caveat in &job.sweep.remarks.caveats {
        let mut points = (0..grid.points()).filter(|&number| caveat.concerns(grid, number));
        let Some(first) = points.next() else { continue };
        let (some, all) = (count(1 + points.count() as u64), count(grid.points()));
        tracing::warn!("warning on {some} of {all} points, from point {first}: {}", caveat.text());
    }
}

/// The same for a book, with each trade that is left out.
pub fn warn_of_trades(book: &Book) {
    book.skipped()
        .for_each(|(trade, fault)| tracing::warn!("skipping the trade {:?}: {fault}", trade.id));
    let mut doubts = BTreeMap::<&str, (u64, &str)>::new();
    for trade in &book.trades {
        trade
            .caveats
            .iter()
            .for_each(|caveat| doubts.entry(caveat).or_insert((0, &trade.id)).0 += 1);
    }
    for (caveat, (trades, first)) in doubts {
        tracing::warn!("warning on {}, from {first:?}: {caveat}", counted(trades, "trade"));
    }
}

#[derive(Args)]
#[command(next_help_heading = "Logging")]
pub struct Logging {
    /// The form of log lines
    #[arg(
        long,
        global = true,
        value_name = "FORMAT",
        env = "SDMC_LOG_FORMAT",
        default_value = "text"
    )]
    log_format: Format,
    /// The least important lines to show: error, warn, info or debug
    #[arg(
        long,
        global = true,
        value_name = "LEVEL",
        env = "SDMC_LOG_LEVEL",
        default_value = "info"
    )]
    log_level: Level,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Format {
    Text,
    Json,
}

impl Logging {
    pub fn is_text(&self) -> bool {
        self.log_format == Format::Text
    }

    /// `hosted`: the process holds a private coordinator, whose routine lines would break up progress bars.
    pub fn start(&self, hosted: bool) {
        // Libraries stay silent at every level, since their lines can hold headers and signed URLs.
        let coordinator = if hosted && self.log_level == Level::INFO {
            LevelFilter::OFF
        } else {
            self.log_level.into()
        };
        let targets = Targets::new()
            .with_target("sdmc", self.log_level)
            .with_target("sdmc_coordinator", coordinator);
        let ours = tracing_subscriber::registry().with(targets);
        let lines = tracing_subscriber::fmt::layer()
            .with_writer(std::io::stderr)
            .with_target(false)
            .log_internal_errors(false);
        match self.log_format {
            Format::Text => ours.with(lines).init(),
            Format::Json => ours.with(lines.json().flatten_event(true)).init(),
        }
    }

    /// The flags for a child process, which speaks only of trouble unless more is asked for.
    pub fn for_child(&self) -> [String; 2] {
        let level = if self.log_level == Level::INFO { Level::WARN } else { self.log_level };
        [
            format!("--log-format={}", if self.is_text() { "text" } else { "json" }),
            format!("--log-level={level}"),
        ]
    }

    pub fn report_failure(&self, error: &Error) {
        if self.is_text() {
            let _ = writeln!(std::io::stderr(), "error: {error}");
        } else {
            tracing::error!("{error}");
        }
    }
}
