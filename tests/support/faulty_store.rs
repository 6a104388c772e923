//! A store in memory that fails on purpose, and counts what it serves.

use std::fmt;
use std::sync::Mutex;

use futures::StreamExt;
use futures::stream::BoxStream;
use object_store::memory::InMemory;
use object_store::path::Path;
use object_store::{
    CopyOptions, Error, GetOptions, GetResult, ListResult, MultipartUpload, ObjectMeta,
    ObjectStore, PutMultipartOptions, PutOptions, PutPayload, PutResult, Result,
};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Fault {
    /// The request fails, and does nothing.
    Error,
    /// The request is refused, and so is the next one for the same object.
    Throttle,
    /// A write lands, but reports an error.
    LostReply,
    /// A write lands, but reports that the object was there: a client's retry met its own write.
    OwnConflict,
}

#[derive(Debug, Default)]
pub struct Log {
    pub faults: usize,
    /// The name and size of each read.
    pub reads: Vec<(String, u64)>,
    /// The name of each write that landed.
    pub writes: Vec<String>,
    /// All writes after so many more fail, as if the writer had been killed.
    pub writes_left: Option<usize>,
    throttled: Vec<Path>,
    seen: Vec<Path>,
}

#[derive(Debug, Default)]
pub struct FaultyStore {
    inner: InMemory,
    /// It strikes the first request for each object or folder whose name contains this text.
    fault: Option<(Fault, &'static str)>,
    pub log: Mutex<Log>,
}

fn error(text: &str) -> Error {
    Error::Generic { store: "faulty", source: text.into() }
}

impl FaultyStore {
    pub fn new(fault: Fault, part: &'static str) -> Self {
        Self { fault: Some((fault, part)), ..Self::default() }
    }

    /// Fails now, or says which fault is to follow the write.
    fn admit(&self, path: &Path, writing: bool) -> Result<Option<Fault>> {
        let mut log = self.log.lock().unwrap();
        if let Some(left) = log.writes_left.as_mut().filter(|_| writing) {
            *left = left.checked_sub(1).ok_or_else(|| error("cut off"))?;
        }
        if let Some(place) = log.throttled.iter().position(|other| other == path) {
            log.throttled.remove(place);
            return Err(error("503 Slow Down"));
        }
        let Some((fault, part)) = self.fault else { return Ok(None) };
        let applies = writing || matches!(fault, Fault::Error | Fault::Throttle);
        if !applies || !path.as_ref().contains(part) || log.seen.contains(path) {
            return Ok(None);
        }
        log.seen.push(path.clone());
        log.faults += 1;
        match fault {
            Fault::Error => Err(error("500 Internal Error")),
            Fault::Throttle => {
                log.throttled.push(path.clone());
                Err(error("503 Slow Down"))
            }
            _ => Ok(Some(fault)),
        }
    }
}

impl fmt::Display for FaultyStore {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("faulty")
    }
}

#[async_trait::async_trait]
impl ObjectStore for FaultyStore {
    async fn put_opts(
        &self,
        path: &Path,
        payload: PutPayload,
        options: PutOptions,
    ) -> Result<PutResult> {
        let fault = self.admit(path, true)?;
        let written = self.inner.put_opts(path, payload, options).await?;
        self.log.lock().unwrap().writes.push(path.to_string());
        match fault {
            None => Ok(written),
            Some(Fault::OwnConflict) => {
                Err(Error::AlreadyExists { path: path.to_string(), source: "412".into() })
            }
            Some(_) => Err(error("connection reset")),
        }
    }

    async fn get_opts(&self, path: &Path, options: GetOptions) -> Result<GetResult> {
        self.admit(path, false)?;
        let found = self.inner.get_opts(path, options).await?;
        self.log
            .lock()
            .unwrap()
            .reads
            .push((path.to_string(), found.range.end - found.range.start));
        Ok(found)
    }

    fn list(&self, prefix: Option<&Path>) -> BoxStream<'static, Result<ObjectMeta>> {
        match self.admit(&prefix.cloned().unwrap_or_default(), false) {
            Ok(_) => self.inner.list(prefix),
            Err(error) => futures::stream::iter([Err(error)]).boxed(),
        }
    }

    async fn put_multipart_opts(
        &self,
        path: &Path,
        options: PutMultipartOptions,
    ) -> Result<Box<dyn MultipartUpload>> {
        self.inner.put_multipart_opts(path, options).await
    }

    fn delete_stream(
        &self,
        paths: BoxStream<'static, Result<Path>>,
    ) -> BoxStream<'static, Result<Path>> {
        self.inner.delete_stream(paths)
    }

    async fn list_with_delimiter(&self, prefix: Option<&Path>) -> Result<ListResult> {
        self.inner.list_with_delimiter(prefix).await
    }

    async fn copy_opts(&self, from: &Path, to: &Path, options: CopyOptions) -> Result<()> {
        self.inner.copy_opts(from, to, options).await
    }
}
