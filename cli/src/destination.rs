//! Where a job's results go. They arrive as Parquet, from a store or from a coordinator.

use std::fmt;
use std::fs::File;
use std::io::{Seek, Write};
use std::path::Path;

use bytes::Bytes;
use futures::{Stream, TryStreamExt, stream};
use sdmc_common::job::Source;
use sdmc_common::plan::Plan;
use sdmc_common::{Error, Result};

use crate::output::{InputFiles, Purpose, Sink, default_name, parquet_to_csv};

const RESULTS: Purpose =
    Purpose { contents: "the results", flag: "--out", extensions: &["parquet", "csv"] };

const TOTALS: Purpose = Purpose { contents: "the totals", flag: "--totals", ..RESULTS };

pub struct Destination {
    sink: Sink,
    /// Where a book's totals go.
    pub totals: Option<Box<Self>>,
    /// A copy of the Parquet file, which can be read only from its end.
    copy: Option<File>,
}

impl Destination {
    pub async fn new(out: &str, inputs: &InputFiles) -> Result<Self> {
        Self::of(Sink::new(out, RESULTS, inputs).await?)
    }

    /// The same, and for a book its totals too.
    pub async fn for_job(
        out: &str,
        totals: Option<&str>,
        (source, plan): (&Source, &Plan),
        inputs: &InputFiles,
    ) -> Result<Self> {
        let mut destination = Self::new(out, inputs).await?;
        if let Plan::Book(_) = plan {
            destination.totals =
                Some(destination.for_totals(totals, &source.name, inputs).await?.into());
        } else if totals.is_some() {
            return Err(Error::input(
                "--totals is given, but only a book has totals\n  help: leave it out",
            ));
        }
        Ok(destination)
    }

    fn of(sink: Sink) -> Result<Self> {
        let copy = sink.has_extension("csv").then(|| sink.scratch()).transpose()?;
        Ok(Self { sink, totals: None, copy })
    }

    /// With no name, the totals go to the stem of `job`, or else beside results at a URL: a pod has no folder to keep.
    pub async fn for_totals(
        &self,
        name: Option<&str>,
        job: &str,
        inputs: &InputFiles,
    ) -> Result<Self> {
        let default = match (self.path(), self.to_string().rsplit_once('.')) {
            (None, Some((stem, extension))) => format!("{stem}.totals.{extension}"),
            _ => default_name(Path::new(job), "totals.parquet"),
        };
        let inputs = inputs.clone().and(self.path(), "where the results go");
        Self::of(Sink::new(name.unwrap_or(&default), TOTALS, &inputs).await?)
    }

    pub fn path(&self) -> Option<&Path> {
        self.sink.path()
    }

    /// A file that holds the results as Parquet once they are written. If one must be made, it is
    /// made on the way to `reader`.
    pub fn keep_copy(&mut self, reader: &Sink) -> Result<File> {
        let copy = self.copy.take().map_or_else(|| reader.scratch(), Ok)?;
        self.copy.insert(copy).try_clone().map_err(|error| self.sink.failure(&error))
    }

    pub async fn write(&self, parts: impl Stream<Item = Result<Bytes>> + Unpin) -> Result<()> {
        let Some(mut copy) = self.copy.as_ref() else { return self.sink.write(parts).await };
        let failed = |error| self.sink.failure(&error);
        // An earlier try may have been cut short.
        copy.set_len(0).and_then(|()| copy.rewind()).map_err(failed)?;
        let mut parts = parts.and_then(|bytes| {
            std::future::ready(copy.write_all(&bytes).map(|()| bytes).map_err(failed))
        });
        if !self.sink.has_extension("csv") {
            return self.sink.write(parts).await;
        }
        while parts.try_next().await?.is_some() {}
        self.sink.write(stream::iter(parquet_to_csv(copy.try_clone().map_err(failed)?)?)).await
    }
}

impl fmt::Display for Destination {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.sink.fmt(f)
    }
}
