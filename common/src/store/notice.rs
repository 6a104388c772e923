//! How `gc` keeps jobs out of the folders that it is deleting from. See [`super::hold`].

use std::time::{Duration, SystemTime};

use tokio::time::{Instant, sleep, timeout};

use super::Store;
use crate::{Error, Result};

pub(super) const NOTICES: &str = "deleting";

const RENEWAL: Duration = Duration::from_secs(5);

/// `gc` stops if it cannot renew its notice for this long, which is well within [`LIFE`].
const LAPSE: Duration = Duration::from_secs(30);

/// A notice that is not renewed for this long is that of a dead process.
pub(super) const LIFE: Duration = Duration::from_secs(60);

const POLL: Duration = Duration::from_millis(200);

impl Store {
    /// Runs `work` while jobs that start on `folders` wait. It gets the time by the store's clock.
    pub(super) async fn under_notice<T>(
        &self,
        id: &str,
        folders: &[String],
        work: impl AsyncFnOnce(SystemTime) -> Result<T>,
    ) -> Result<T> {
        let name = format!("{NOTICES}/{id}.json");
        let lapsed = || Error::failed("gc was held up, and has stopped\n  help: run it again");
        let mut renewed = Instant::now();
        self.replace_record(&name, &folders).await?;
        let now = self.modified(&name).await?.ok_or_else(lapsed)?;
        let renewals = async {
            loop {
                sleep(RENEWAL).await;
                let start = Instant::now();
                let Some(left) = LAPSE.checked_sub(start - renewed) else { return lapsed() };
                if let Ok(Ok(())) = timeout(left, self.replace_record(&name, &folders)).await {
                    renewed = start;
                }
            }
        };
        let outcome = tokio::select! {
            // A process that was suspended must learn so before it deletes any more.
            biased;
            error = renewals => Err(error),
            outcome = work(now) => outcome,
        };
        let withdrawn = self.delete(vec![name]).await;
        outcome.and_then(|value| withdrawn.map(|()| value))
    }

    /// Returns when no `gc` is deleting from any of these folders.
    pub(super) async fn await_deletions(&self, folders: &[String]) -> Result<()> {
        for notice in self.objects_under(NOTICES).await? {
            let listed: Vec<String> = self.find_record(&notice.name).await?.unwrap_or_default();
            if !listed.iter().any(|folder| folders.contains(folder)) {
                continue;
            }
            // Watching for renewals needs no agreement between our clock and the store's.
            let (mut stamp, mut since) = (notice.modified, Instant::now());
            while let Some(modified) = self.modified(&notice.name).await? {
                if modified != stamp {
                    (stamp, since) = (modified, Instant::now());
                } else if since.elapsed() > LIFE {
                    self.delete(vec![notice.name]).await?;
                    break;
                }
                sleep(POLL).await;
            }
        }
        Ok(())
    }
}
