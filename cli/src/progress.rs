//! Progress on standard error: bars on a terminal, and plain log lines elsewhere.

use std::io::{IsTerminal, Write};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};
use sdmc_worker::{Count, Progress};

use crate::driver;
use crate::logging::Logging;
use crate::text::{count, counted, seconds};

/// How often a long stage is logged.
const LOG_PERIOD: Duration = Duration::from_secs(10);

/// Shows one stage after another.
pub struct Meter {
    bars: bool,
    /// Whether another program shows the progress, and is told every count.
    is_driven: bool,
    finished: Vec<String>,
    current: Option<Current>,
    /// When the last stage finished. A follower hears of a stage only some time after it starts.
    since: Instant,
}

struct Current {
    name: String,
    first_seen: (Instant, u64),
    logged: Instant,
    bar: Option<ProgressBar>,
}

impl Meter {
    pub fn new(logging: &Logging) -> Self {
        let bars = logging.is_text()
            && std::io::stderr().is_terminal()
            && !ProgressBar::new(0).is_hidden();
        Self { bars, is_driven: false, finished: Vec::new(), current: None, since: Instant::now() }
    }

    pub fn driven(self, is_driven: bool) -> Self {
        Self { is_driven, ..self }
    }
}

impl Current {
    fn new(count: Count, bars: bool) -> Self {
        let bar = bars.then(|| {
            let style = ProgressStyle::with_template(
                "{prefix:<10} {bar:32} {human_pos:>7}/{human_len:<7} {msg}",
            );
            let bar = ProgressBar::new(count.tasks)
                .with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()));
            bar.with_prefix(count.stage.to_string())
        });
        Self {
            name: count.stage.into(),
            first_seen: (Instant::now(), count.done),
            logged: Instant::now(),
            bar,
        }
    }

    fn show(&mut self, Count { stage, tasks, done, .. }: Count) {
        let left = match done.saturating_sub(self.first_seen.1) {
            0 => String::new(),
            ran => format!(
                "about {} left",
                seconds(
                    self.first_seen.0.elapsed().as_secs_f64() * (tasks - done) as f64 / ran as f64
                )
            ),
        };
        if let Some(bar) = &self.bar {
            bar.set_position(done);
            bar.set_message(left);
        } else if self.logged.elapsed() >= LOG_PERIOD {
            self.logged = Instant::now();
            tracing::info!("{stage}: {} of {} done. {left}", count(done), counted(tasks, "task"));
        }
    }
}

impl Progress for Meter {
    fn update(&mut self, now: Count) {
        if self.finished.iter().any(|name| name == now.stage) {
            return;
        }
        if self.is_driven {
            driver::log_progress(now);
        }
        let earlier = self.current.take().filter(|current| current.name == now.stage);
        let mut current = earlier.unwrap_or_else(|| Current::new(now, self.bars));
        if now.done < now.tasks {
            current.show(now);
            self.current = Some(current);
            return;
        }
        let elapsed = std::mem::replace(&mut self.since, Instant::now()).elapsed().as_secs_f64();
        let how = match now.reused {
            0 => format!("done in {elapsed:.2} s"),
            reused if reused == now.tasks => "reused".into(),
            reused => format!("done in {elapsed:.2} s, {} of them reused", count(reused)),
        };
        match current.bar {
            Some(bar) => {
                bar.finish_with_message(how);
                let _ = writeln!(std::io::stderr());
            }
            None => tracing::info!("{}: {} {how}", now.stage, counted(now.tasks, "task")),
        }
        self.finished.push(current.name);
    }
}
