//! A pause between a task's work and its commit. Some stages last milliseconds, so a drill that
//! must strike inside one needs it held open.

use std::str::FromStr;
use std::time::Duration;

use sdmc_common::plan::Stage;

/// Which stage's tasks pause, and for how long. It is written `STAGE:SECONDS`.
#[derive(Clone, Debug)]
pub struct Stall {
    stage: String,
    pause: Duration,
}

impl Stall {
    pub(crate) async fn hold(&self, stage: &Stage, index: u64) {
        if stage.name == self.stage {
            tracing::warn!("stalling in `{stage}`, before task {index} commits");
            tokio::time::sleep(self.pause).await;
        }
    }
}

impl FromStr for Stall {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let parse = || {
            let (stage, seconds) = text.split_once(':')?;
            Some(Self {
                stage: stage.into(),
                pause: Duration::try_from_secs_f64(seconds.parse().ok()?).ok()?,
            })
        };
        parse().ok_or("write it as STAGE:SECONDS")
    }
}
