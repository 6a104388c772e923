//! `--out`: checked before any work, and replaced in one step, so that an earlier result stays
//! whole whatever goes wrong.

use std::fmt;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use bytes::Bytes;
use futures::{Stream, TryStreamExt};
use sdmc_common::store::{Location, Upload};
use sdmc_common::{Error, Result};
use sdmc_worker::retrying;
use tempfile::NamedTempFile;

pub enum Destination {
    File(LocalFile),
    Url(Location, Upload),
}

impl Destination {
    /// `{date}` in `out` stands for today in UTC, since a container may have no shell to say it.
    pub async fn new(out: &str) -> Result<Self> {
        let out = out.replace("{date}", &chrono::Utc::now().format("%F").to_string());
        let url: Option<Location> = out
            .contains("://")
            .then(|| out.parse())
            .transpose()
            .map_err(|error: Error| error.during("--out"))?;
        if !Path::new(&out)
            .extension()
            .is_some_and(|extension| extension.eq_ignore_ascii_case("parquet"))
        {
            return Err(refusal(
                &out,
                "results are written as Parquet",
                "give --out a name that ends in .parquet",
            ));
        }
        let Some(url) = url else { return LocalFile::new(out.into()).map(Self::File) };
        let upload = retrying(|| Upload::new(&url))
            .await
            .map_err(|error| error.during(format!("cannot write the results to {url}")))?;
        Ok(Self::Url(url, upload))
    }

    /// The job file's stem with `.parquet`, in the current folder.
    pub fn default_name(job: &Path) -> String {
        Path::new(job.file_name().unwrap_or_default())
            .with_extension("parquet")
            .display()
            .to_string()
    }

    pub async fn write(&self, parts: impl Stream<Item = Result<Bytes>> + Unpin) -> Result<()> {
        match self {
            Self::File(file) => file.write(parts).await,
            Self::Url(url, upload) => upload
                .write(parts)
                .await
                .map_err(|error| error.during(format!("cannot write the results to {url}"))),
        }
    }
}

fn refusal(out: &impl fmt::Display, problem: impl fmt::Display, remedy: &str) -> Error {
    Error::input(format!("cannot write the results to {out}: {problem}\n  help: {remedy}"))
}

pub struct LocalFile {
    /// As the user wrote it.
    shown: PathBuf,
    /// With links followed, so that a link to a shared folder stays one.
    file: PathBuf,
}

impl LocalFile {
    fn new(shown: PathBuf) -> Result<Self> {
        let destination =
            Self { file: shown.canonicalize().unwrap_or(shown.clone()), shown: shown.clone() };
        if destination.file.exists() && !destination.file.is_file() {
            return Err(refusal(
                &shown.display(),
                "it is not a plain file",
                "give --out the name of a file",
            ));
        }
        // Made and dropped at once, so that a killed run leaves nothing beside the result.
        let remedy = "give --out a file in a folder that exists and that you may write to";
        destination.temporary().map_err(|error| refusal(&shown.display(), error.kind(), remedy))?;
        Ok(destination)
    }

    fn folder(&self) -> &Path {
        self.file.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
    }

    /// Not `tempfile`'s own private mode: results get the permissions of any new file.
    fn temporary(&self) -> io::Result<NamedTempFile> {
        tempfile::Builder::new()
            .prefix(".sdmc-")
            .make_in(self.folder(), |path| std::fs::File::create_new(path))
    }

    async fn write(&self, mut parts: impl Stream<Item = Result<Bytes>> + Unpin) -> Result<()> {
        let failed = |error: io::Error| {
            let remedy = "the results are safe in the store; mend this and repeat the command";
            Error::failed(format!(
                "cannot write the results to {}: {error}\n  help: {remedy}",
                self.shown.display()
            ))
        };
        let mut temporary = self.temporary().map_err(failed)?;
        while let Some(bytes) = parts.try_next().await? {
            temporary.as_file_mut().write_all(&bytes).map_err(failed)?;
        }
        if let Ok(earlier) = self.file.metadata() {
            temporary.as_file().set_permissions(earlier.permissions()).map_err(failed)?;
        }
        temporary.as_file().sync_all().map_err(failed)?;
        temporary.persist(&self.file).map_err(|error| failed(error.error))?;
        Ok(())
    }
}

impl fmt::Display for Destination {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::File(file) => file.shown.display().fmt(f),
            Self::Url(url, _) => url.fmt(f),
        }
    }
}
