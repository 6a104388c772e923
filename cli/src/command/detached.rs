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
    let destination =
        Destination::new(&out, &arguments.remote.add_files(InputFiles::default())).await?;
    let work = async {
        match arguments.wait {
            true => client.follow(job, &destination, &mut Meter::new(logging)).await,
            false => client.fetch(job, &destination).await,
        }
    };
    let maker = Signals::catch()?.unless_stopped("the job is not affected", work).await?.maker;
    summary::warn_of_maker(&maker);
    tracing::info!("wrote {destination}");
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
