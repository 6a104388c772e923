//! The object store, which is the system's only state.
//!
//! A task writes its data as [`Blob`]s and then commits a small record that names them. Every byte
//! is checked against a checksum when it is read.

mod audit;
mod blob;
mod download;
mod failure;
mod garbage;
mod hold;
mod inventory;
mod jobs;
mod leftovers;
mod location;
mod notice;
mod order;
mod presence;
mod record;
mod room;
mod saved_job;
mod secrets;
mod superseded;
mod traffic;
mod transport;
mod upload;
mod usage;

use std::fmt::Display;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::SystemTime;

use bytes::Bytes;
use futures::StreamExt;
use object_store::path::Path;
use object_store::{ObjectStore, ObjectStoreExt, PutMode};
use serde::{Deserialize, Serialize};

use crate::{Error, ErrorKind, Result, STORE_FORMAT};
pub use audit::{Audit, Damage};
pub use blob::{Blob, BlobWriter, Excerpt};
pub use download::download;
use failure::failure;
pub use garbage::{Garbage, Heap, Reason, Retention};
pub use hold::Hold;
pub use inventory::{Folder, Object, folder_of, folders_of};
pub use jobs::{job_record, plan_of};
pub use location::Location;
pub use traffic::Traffic;
pub use upload::Upload;
pub use usage::{Horizon, Usage};

/// How many requests a task has under way at once.
pub const REQUESTS: usize = 16;

const MARKER: &str = "sdmc-store.json";

#[derive(Serialize, Deserialize)]
struct Marker {
    format: u32,
}

/// An open store, in a format that this program reads.
#[derive(Clone, Debug)]
pub struct Store {
    objects: Arc<dyn ObjectStore>,
    meter: Arc<traffic::Meter>,
    /// Its absolute path or URL, without a trailing slash.
    root: Arc<str>,
    /// Its folder, if it is on a disk.
    disk: Option<PathBuf>,
}

impl Store {
    /// Opens a store, and makes it if there is none.
    pub async fn create(location: &Location) -> Result<Self> {
        let store = Self::over(location.connect(true)?, &location.to_string()).await?;
        Ok(Self { disk: location.disk(), ..store })
    }

    /// Opens a store if there is one. It writes nothing.
    pub async fn open(location: &Location) -> Result<Option<Self>> {
        if location.is_absent_folder() {
            return Ok(None);
        }
        let store = Self {
            objects: location.connect(false)?,
            meter: Arc::default(),
            root: location.to_string().into(),
            disk: location.disk(),
        };
        Ok(store.has_marker().await?.then_some(store))
    }

    /// A store that lasts as long as this process.
    pub fn in_memory() -> Self {
        Self {
            objects: Arc::new(object_store::memory::InMemory::new()),
            meter: Arc::default(),
            root: "memory".into(),
            disk: None,
        }
    }

    /// Opens or makes a store in any back end. Messages call it `root`.
    pub async fn over(objects: Arc<dyn ObjectStore>, root: &str) -> Result<Self> {
        let store = Self { objects, meter: Arc::default(), root: root.into(), disk: None };
        if !store.has_marker().await? {
            store
                .put_new(MARKER, serde_json::to_vec(&Marker { format: STORE_FORMAT })?.into())
                .await?;
            store.has_marker().await?;
        }
        Ok(store)
    }

    async fn has_marker(&self) -> Result<bool> {
        let Some(bytes) = self.get(MARKER).await? else { return Ok(false) };
        match serde_json::from_slice(&bytes) {
            Ok(Marker { format: ..=STORE_FORMAT }) => Ok(true),
            Ok(Marker { format }) => Err(Error::input(format!(
                "the store {} has format {format}, and this sdmc reads formats up to {STORE_FORMAT}: upgrade sdmc, or use another --store",
                self.root
            ))),
            Err(error) => Err(self.damaged(MARKER, error)),
        }
    }

    /// The store's absolute path or URL.
    pub fn root(&self) -> &str {
        &self.root
    }

    /// Whether it is a folder, and so perhaps on a network file system that shows new files late.
    pub fn is_folder(&self) -> bool {
        self.disk.is_some()
    }

    /// An object's absolute path or URL.
    pub fn locate(&self, name: &str) -> String {
        format!("{}/{name}", self.root)
    }

    /// The names of the objects under a folder, in no order.
    pub async fn list(&self, folder: &str) -> Result<Vec<String>> {
        Ok(self.objects_under(folder).await?.into_iter().map(|object| object.name).collect())
    }

    /// Deletes the objects under a folder.
    pub async fn delete_folder(&self, folder: &str) -> Result<()> {
        self.delete(self.list(folder).await?).await
    }

    /// Deletes objects, in no order. One that is gone already is no error.
    pub async fn delete(&self, names: Vec<String>) -> Result<()> {
        let first = names.first().cloned().unwrap_or_default();
        let folder = first.rsplit_once('/').map_or("", |(folder, _)| folder);
        let paths = futures::stream::iter(names).map(|name| Ok(Path::parse(name)?));
        let mut outcomes = self.objects.delete_stream(paths.boxed());
        while let Some(outcome) = outcomes.next().await {
            match outcome {
                Ok(_) | Err(object_store::Error::NotFound { .. }) => {}
                Err(error) => return Err(self.unavailable("delete from", folder, &error)),
            }
        }
        Ok(())
    }

    /// When an object was written, if it is there.
    async fn modified(&self, name: &str) -> Result<Option<SystemTime>> {
        match self.objects.head(&Path::from(name)).await {
            Ok(object) => Ok(Some(object.last_modified.into())),
            Err(object_store::Error::NotFound { .. }) => Ok(None),
            Err(error) => Err(self.unavailable("read", name, &error)),
        }
    }

    async fn get(&self, name: &str) -> Result<Option<Bytes>> {
        match async { self.objects.get(&Path::from(name)).await?.bytes().await }.await {
            Ok(bytes) => {
                self.meter.read(bytes.len());
                Ok(Some(bytes))
            }
            Err(object_store::Error::NotFound { .. }) => Ok(None),
            Err(error) => Err(self.unavailable("read", name, &error)),
        }
    }

    /// Writes an object unless there is one, and says whether it is sure that it wrote it.
    async fn put_new(&self, name: &str, bytes: Bytes) -> Result<bool> {
        self.meter.wrote(bytes.len());
        match self.objects.put_opts(&Path::from(name), bytes.into(), PutMode::Create.into()).await {
            Ok(_) => Ok(true),
            Err(object_store::Error::AlreadyExists { .. }) => Ok(false),
            Err(error) => Err(self.unavailable("write", name, &error)),
        }
    }

    fn unavailable(
        &self,
        verb: &str,
        name: &str,
        error: &(dyn std::error::Error + 'static),
    ) -> Error {
        self.meter.failed();
        failure(error).during(format!("cannot {verb} {}", self.locate(name)))
    }

    fn damaged(&self, name: &str, how: impl Display) -> Error {
        let mut message = format!("{} is damaged: {how}", self.locate(name));
        if folder_of(name).is_some() {
            message +=
                &format!("\n  help: `sdmc verify --repair --store {}` recomputes it", self.root);
        }
        Error::new(ErrorKind::Damaged, message)
    }
}
