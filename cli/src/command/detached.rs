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
    let work = async {
        let found = match arguments.wait {
            true => client.follow(job, &destination, &mut Meter::new(logging)).await?,
            false => client.fetch(job, &destination).await?,
        };
        summary::warn_of_maker(&found.maker);
        tracing::info!("wrote {destination}");
        if found.book.is_some() {
            let totals = destination
                .for_totals(arguments.totals.as_deref(), &format!("{job}.id"), &inputs)
                .await?;
            client.fetch_totals(job, &totals).await?;
            found.warnings.keys().for_each(|warning| tracing::warn!("{warning}"));
            tracing::info!("wrote {totals}");
        }
        Ok(())
    };
    Signals::catch()?.unless_stopped("the job is not affected", work).await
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
