//! Standard error: progress bars on a terminal, and plain log lines elsewhere.

use std::io::{IsTerminal, Write};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};
use sdmc_common::Error;
use sdmc_common::plan::Stage;
use sdmc_worker::Progress;

use crate::text::{count, counted};

/// How often a long stage is logged.
const LOG_PERIOD: Duration = Duration::from_secs(10);

pub fn start_logging() {
    tracing_subscriber::fmt()
        .with_writer(std::io::stderr)
        .with_target(false)
        .log_internal_errors(false)
        .init();
}

pub fn report_failure(error: &Error) {
    let _ = writeln!(std::io::stderr(), "error: {error}");
}

/// Shows one stage after another.
#[derive(Default)]
pub struct Meter {
    current: Option<Current>,
}

struct Current {
    name: String,
    /// The tasks that had committed before this run reached the stage.
    reused: u64,
    start: Instant,
    logged: Instant,
    bar: Option<ProgressBar>,
    finished: bool,
}

impl Current {
    fn new(stage: &Stage, reused: u64) -> Self {
        let bar =
            (std::io::stderr().is_terminal() && !ProgressBar::new(0).is_hidden()).then(|| {
                let style = ProgressStyle::with_template(
                    "{prefix:<10} {bar:32} {human_pos:>7}/{human_len:<7} {msg}",
                );
                let bar = ProgressBar::new(stage.tasks)
                    .with_prefix(stage.name.clone())
                    .with_position(reused);
                bar.with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()))
            });
        Self {
            name: stage.name.clone(),
            reused,
            start: Instant::now(),
            logged: Instant::now(),
            bar,
            finished: false,
        }
    }
}

impl Progress for Meter {
    fn update(&mut self, stage: &Stage, done: u64) {
        self.current.take_if(|current| current.name != stage.name);
        let current = self.current.get_or_insert_with(|| Current::new(stage, done));
        if current.finished {
            return;
        }
        let elapsed = current.start.elapsed().as_secs_f64();
        if done < stage.tasks {
            let ran = done.saturating_sub(current.reused);
            let left = if ran == 0 {
                String::new()
            } else {
                format!("about {:.0} s left", elapsed * (stage.tasks - done) as f64 / ran as f64)
            };
            if let Some(bar) = &current.bar {
                bar.set_position(done);
                bar.set_message(left);
            } else if current.logged.elapsed() >= LOG_PERIOD {
                current.logged = Instant::now();
                tracing::info!(
                    "{stage}: {} of {} done; {left}",
                    count(done),
                    counted(stage.tasks, "task")
                );
            }
            return;
        }
        current.finished = true;
        let how = match current.reused {
            0 => format!("done in {elapsed:.2} s"),
            reused if reused == stage.tasks => "reused".into(),
            reused => format!("done in {elapsed:.2} s, {} of them reused", count(reused)),
        };
        match &current.bar {
            Some(bar) => {
                bar.finish_with_message(how);
                let _ = writeln!(std::io::stderr());
            }
            None => tracing::info!("{stage}: {} {how}", counted(stage.tasks, "task")),
        }
    }
}
