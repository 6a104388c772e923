//! `--out`: checked before any work, and replaced in one step, so that an earlier result stays
//! whole whatever goes wrong.

use std::fmt;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use futures::{Stream, TryStreamExt};
use sdmc_common::{Error, Result};
use tempfile::NamedTempFile;

pub struct Destination {
    /// As the user wrote it.
    shown: PathBuf,
    /// With links followed, so that a link to a shared folder stays one.
    file: PathBuf,
}

impl Destination {
    pub fn new(out: Option<&str>, job: &Path) -> Result<Self> {
        let default = || Path::new(job.file_name().unwrap_or_default()).with_extension("parquet");
        let shown = out.map_or_else(default, PathBuf::from);
        let refuse = |problem: &dyn fmt::Display, remedy: &str| {
            Error::input(format!(
                "cannot write the results to {}: {problem}\n  help: {remedy}",
                shown.display()
            ))
        };
        if !shown.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("parquet")) {
            return Err(refuse(
                &"results are written as Parquet",
                "give --out a name that ends in .parquet",
            ));
        }
        let destination =
            Self { file: shown.canonicalize().unwrap_or(shown.clone()), shown: shown.clone() };
        if destination.file.exists() && !destination.file.is_file() {
            return Err(refuse(&"it is not a plain file", "give --out the name of a file"));
        }
        // Made and dropped at once, so that a killed run leaves nothing beside the result.
        let remedy = "give --out a file in a folder that exists and that you may write to";
        destination.temporary().map_err(|error| refuse(&error.kind(), remedy))?;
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

    pub async fn write(
        &self,
        mut parts: impl Stream<Item = Result<bytes::Bytes>> + Unpin,
    ) -> Result<()> {
        let failed = |error: io::Error| {
            let remedy = "the results are safe in the store; mend this and repeat the command";
            Error::failed(format!("cannot write the results to {self}: {error}\n  help: {remedy}"))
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
        self.shown.display().fmt(f)
    }
}
