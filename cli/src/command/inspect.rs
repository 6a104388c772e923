//! `inspect` of a whole store.

use std::time::Duration;

use chrono::{DateTime, SecondsFormat, Utc};
use sdmc_common::format::Manifest;
use sdmc_common::store::{Folder, Horizon, Store, Usage};
use sdmc_common::{Error, Result};
use sdmc_worker::retrying;
use serde_json::{Value, json};

use super::describe::inspect_database;
use crate::arguments::{Inspect, StoreFlag};
use crate::text::{self, bytes, count, counted};

/// The names of jobs that are shown for one folder. The JSON has them all.
const JOBS_SHOWN: usize = 5;

pub(super) async fn existing_store(flag: &StoreFlag) -> Result<Store> {
    let location = flag.location()?;
    retrying(|| Store::open(&location)).await?.ok_or_else(|| {
        Error::input(format!("there is no store at {location}\n  help: name one with --store"))
    })
}

pub async fn inspect(arguments: Inspect) -> Result<()> {
    if let Some(job) = &arguments.job {
        return inspect_database(job, &arguments.store.location()?, arguments.json).await;
    }
    let store = existing_store(&arguments.store).await?;
    let horizon = Horizon { now: Utc::now().into(), grace: Duration::ZERO, memory: Duration::MAX };
    let usage = retrying(|| store.usage(horizon)).await?;
    let mut entries = Vec::new();
    for folder in retrying(|| store.folders()).await? {
        let manifest = match folder.last_record().filter(|_| folder.kind() == "databases") {
            Some(record) => retrying(|| store.sound_record::<Manifest>(&record)).await?,
            None => None,
        };
        let database = manifest.map(|manifest| (manifest.definition, manifest.shards.len()));
        entries.push(Entry { folder, database, usage: &usage });
    }
    let size: u64 = entries.iter().map(|entry| entry.folder.bytes()).sum();
    let of_kind = |kind| entries.iter().filter(move |entry| entry.folder.kind() == kind);
    if arguments.json {
        let list = |kind| of_kind(kind).map(|entry| entry.json(&store)).collect::<Vec<_>>();
        let description = json!({
            "location": store.root(),
            "bytes": size,
            "databases": list("databases"),
            "controls": list("controls"),
            "trades": list("trades"),
            "sweeps": list("sweeps"),
        });
        return text::print(&format!("{description:#}\n"));
    }
    text::print(&format!(
        "{} holds {} and {} in {}.\n{}",
        store.root(),
        counted(of_kind("databases").count() as u64, "database"),
        counted(of_kind("sweeps").count() as u64, "sweep"),
        bytes(size),
        entries.iter().map(Entry::text).collect::<String>()
    ))
}

struct Entry<'a> {
    folder: Folder,
    /// A finished database's definition, and the number of its shards.
    database: Option<(Value, usize)>,
    usage: &'a Usage,
}

impl Entry<'_> {
    fn last_used(&self) -> DateTime<Utc> {
        self.usage.last_used(&self.folder).into()
    }

    fn json(&self, store: &Store) -> Value {
        let Self { folder, usage, .. } = self;
        let mut value = json!({
            "location": store.locate(&folder.name),
            "objects": folder.objects.len(),
            "bytes": folder.bytes(),
            "finished": folder.is_finished(),
            "in_use": usage.need(folder).is_some(),
            "last_used": self.last_used().to_rfc3339_opts(SecondsFormat::Secs, true),
            "jobs": usage.jobs(folder),
        });
        if let Some((definition, _)) = &self.database {
            value["paths"] = definition["database"]["paths"].clone();
            value["definition"] = definition.clone();
        }
        value
    }

    fn text(&self) -> String {
        let Self { folder, usage, .. } = self;
        let mut text = format!(
            "\n{}\n  {}{}, last used {}",
            folder.name,
            if folder.is_finished() { "" } else { "unfinished, " },
            bytes(folder.bytes()),
            self.last_used().format("%F %R UTC")
        );
        let jobs = usage.jobs(folder);
        if !jobs.is_empty() {
            let more = if jobs.len() > JOBS_SHOWN { ", ..." } else { "" };
            text += &format!("; jobs: {}{more}", jobs[..jobs.len().min(JOBS_SHOWN)].join(", "));
        }
        if let Some((definition, shards)) = &self.database {
            let kind = |table: &str| definition[table]["kind"].as_str().unwrap_or("?");
            text += &format!(
                "\n  {} under {}: {} paths in {}",
                kind("product"),
                kind("model"),
                count(definition["database"]["paths"].as_u64().unwrap_or_default()),
                counted(*shards as u64, "shard")
            );
        }
        if let Some(need) = usage.need(folder) {
            text += &format!("\n  in use: {need}");
        }
        text + "\n"
    }
}
