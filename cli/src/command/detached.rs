//! `submit`, `fetch` and `cancel`.

use sdmc_common::{Error, Result};
use sdmc_proto::check_id;
use sdmc_proto::v1::JobState;

use super::status::state_name;
use crate::arguments::{Cancel, Fetch, Submit};
use crate::cluster::Client;
use crate::destination::Destination;
use crate::logging::Logging;
use crate::output::InputFiles;
use crate::progress::Meter;
use crate::signals::Signals;
use crate::{summary, text};

pub async fn submit(arguments: Submit) -> Result<()> {
    let (source, _) = arguments.job.read()?;
    let job = Client::new(arguments.remote.connect()?).submit(&source).await?;
    text::print(&format!("{job}\n"))
}

pub async fn fetch(arguments: Fetch, logging: &Logging) -> Result<()> {
    let (client, job) = (Client::new(arguments.remote.connect()?), &arguments.id);
    check_id(job)?;
    let out = arguments.out.unwrap_or_else(|| format!("{job}.parquet"));
    let inputs = arguments.remote.add_files(InputFiles::default());
    let destination = Destination::new(&out, &inputs).await?;
    let destination =
        destination.with_totals(arguments.totals.as_deref(), &format!("{job}.id"), &inputs).await?;
    let work = async {
        match arguments.wait {
            true => client.follow(job, &destination, &mut Meter::new(logging)).await,
            false => client.fetch(job, &destination).await,
        }
    };
    let found = Signals::catch()?.unless_stopped("the job is not affected", work).await?;
    summary::warn_of_maker(&found.maker);
    tracing::info!("wrote {destination}");
    if let Some(totals) = destination.totals.as_ref().filter(|_| found.book.is_some()) {
        found.warnings.keys().for_each(|warning| tracing::warn!("{warning}"));
        tracing::info!("wrote {totals}");
    }
    Ok(())
}

pub async fn cancel(arguments: Cancel) -> Result<()> {
    let job = &arguments.id;
    match Client::new(arguments.remote.connect()?).cancel(job).await? {
        JobState::Cancelled => text::print(&format!("{job} is cancelled\n")),
        state => Err(Error::failed(format!(
            "the job {job} had ended already: it is {}",
            state_name(state)
        ))),
    }
}
