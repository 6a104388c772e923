//! A file or a URL: checked before any work, and replaced in one step, so that an earlier file
//! stays whole whatever goes wrong.

use std::fmt;
use std::fs::File;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use bytes::Bytes;
use futures::{Stream, TryStreamExt};
use sdmc_common::job::DATE;
use sdmc_common::store::{Location, Upload};
use sdmc_common::{Error, Outage, Result};
use sdmc_worker::retrying;
use tempfile::NamedTempFile;

use super::InputFiles;
use crate::arguments::date;

/// What a file is for, in the words of its errors.
#[derive(Clone, Copy)]
pub struct Purpose {
    pub contents: &'static str,
    pub flag: &'static str,
    pub extensions: &'static [&'static str],
}

pub struct Sink {
    purpose: Purpose,
    /// As the user wrote it.
    shown: String,
    target: Target,
}

enum Target {
    /// With links followed, so that a link to a shared folder stays one.
    File(PathBuf),
    Url(Upload),
}

/// The job file's stem with an extension, in the current folder.
pub fn default_name(job: &Path, extension: &str) -> String {
    Path::new(job.file_name().unwrap_or_default()).with_extension(extension).display().to_string()
}

fn has_extension(name: &str, extension: &str) -> bool {
    Path::new(name).extension().is_some_and(|found| found.eq_ignore_ascii_case(extension))
}

impl Sink {
    /// `{date}` in `name` stands for the run's date, since a container may have no shell to say it.
    pub async fn new(name: &str, purpose: Purpose, inputs: &InputFiles) -> Result<Self> {
        let Purpose { contents, flag, extensions } = purpose;
        let name = name.replace(DATE, &date().to_string());
        let url: Option<Location> = (name.contains("://").then(|| name.parse()).transpose())
            .map_err(|error: Error| error.during(flag))?;
        let refusal = |problem: &dyn fmt::Display, wanted: &str| {
            Error::input(format!(
                "cannot write {contents} to {name}: {problem}\n  help: give {flag} {wanted}"
            ))
        };
        if !extensions.iter().any(|extension| has_extension(&name, extension)) {
            let wanted = format!("a name that ends in .{}", extensions.join(" or ."));
            return Err(refusal(&"its extension names no format for that", &wanted));
        }
        if let Some(url) = url {
            let upload = retrying(|| Upload::new(&url))
                .await
                .map_err(|error| error.during(format!("cannot write {contents} to {url}")))?;
            return Ok(Self { purpose, shown: url.to_string(), target: Target::Url(upload) });
        }
        let file = Path::new(&name).canonicalize().unwrap_or(name.clone().into());
        if let Some(problem) = inputs.conflict(&file) {
            return Err(refusal(&problem, "another name"));
        }
        if file.exists() && !file.is_file() || name.ends_with('/') || name.ends_with("/.") {
            return Err(refusal(&"it is not a plain file", "the name of a file"));
        }
        // The temporary file's name is short, and would not show that this one is too long.
        if let Some(error) =
            file.metadata().err().filter(|error| error.kind() == io::ErrorKind::InvalidFilename)
        {
            return Err(refusal(&error.kind(), "a shorter name"));
        }
        // Made and dropped at once, so that a killed run leaves nothing beside the result.
        temporary_beside(&file).map_err(|error| {
            refusal(&error.kind(), "a file in a folder that exists and that you may write to")
        })?;
        Ok(Self { purpose, shown: name, target: Target::File(file) })
    }

    /// The file, unless it is a URL.
    pub fn path(&self) -> Option<&Path> {
        match &self.target {
            Target::File(file) => Some(file),
            Target::Url(_) => None,
        }
    }

    pub fn has_extension(&self, extension: &str) -> bool {
        has_extension(&self.shown, extension)
    }

    /// A nameless file for work on the way here. Beside a local file there is known to be room.
    pub fn scratch(&self) -> Result<File> {
        let folder = match &self.target {
            Target::File(file) => folder_of(file).into(),
            Target::Url(_) => std::env::temp_dir(),
        };
        tempfile::tempfile_in(&folder).map_err(|error| {
            Error::input(format!(
                "{self} needs a temporary file in {}: {}\n  help: set TMPDIR to a folder that you may write to",
                folder.display(),
                error.kind()
            ))
        })
    }

    pub async fn write(&self, mut parts: impl Stream<Item = Result<Bytes>> + Unpin) -> Result<()> {
        let file = match &self.target {
            Target::File(file) => file,
            Target::Url(upload) => {
                let failure = format!("cannot write {} to {self}", self.purpose.contents);
                return upload.write(parts).await.map_err(|error| error.during(failure));
            }
        };
        let failed = |error| self.failure(&error);
        let mut temporary = temporary_beside(file).map_err(failed)?;
        while let Some(bytes) = parts.try_next().await? {
            temporary.as_file_mut().write_all(&bytes).map_err(failed)?;
            // Parts that are computed never wait, and Ctrl-C must get its turn.
            tokio::task::yield_now().await;
        }
        if let Ok(earlier) = file.metadata() {
            temporary.as_file().set_permissions(earlier.permissions()).map_err(failed)?;
        }
        temporary.as_file().sync_all().map_err(failed)?;
        temporary.persist(file).map_err(|error| failed(error.error))?;
        Ok(())
    }

    pub fn failure(&self, error: &io::Error) -> Error {
        let remedy = "the work is safe in the store; mend this and repeat the command";
        let contents = self.purpose.contents;
        Error::failed(format!("cannot write {contents} to {self}: {error}\n  help: {remedy}"))
            .due_to(Outage::behind(error))
    }
}

fn folder_of(file: &Path) -> &Path {
    file.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// Not `tempfile`'s own private mode: results get the permissions of any new file.
fn temporary_beside(file: &Path) -> io::Result<NamedTempFile> {
    tempfile::Builder::new()
        .prefix(".sdmc-")
        .make_in(folder_of(file), |path| File::create_new(path))
}

impl fmt::Display for Sink {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.shown.fmt(f)
    }
}
