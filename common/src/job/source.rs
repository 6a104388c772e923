//! A job file's text, and errors that point into it.

use std::fmt::Display;
use std::io::Read;
use std::path::Path;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::{Error, Result};

/// A job file, decoded but not yet checked.
#[derive(Clone, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub struct Source {
    /// What error messages call it.
    pub name: String,
    /// Its TOML.
    pub text: String,
}

impl Source {
    /// The largest job file.
    pub const MAX_BYTES: usize = 16 << 20;

    /// Reads a file.
    pub fn read(path: &Path) -> Result<Self> {
        let name = path.display().to_string();
        let mut bytes = Vec::new();
        std::fs::File::open(path)
            .and_then(|file| file.take(Self::MAX_BYTES as u64 + 1).read_to_end(&mut bytes))
            .map_err(|error| Error::input(format!("cannot read the job file {name}: {error}")))?;
        Self::decode(name, &bytes)
    }

    /// Decodes UTF-8, UTF-16 or Windows-1252. Only comments can hold more than ASCII, so a wrong
    /// guess at a code page cannot change the job.
    pub fn decode(name: String, bytes: &[u8]) -> Result<Self> {
        if bytes.len() > Self::MAX_BYTES {
            return Err(Error::input(format!(
                "{name} is too large: a job file holds at most 16 MiB"
            )));
        }
        let guess: &Encoding = match bytes {
            [1..=127, 0, ..] => UTF_16LE,
            [0, 1..=127, ..] => UTF_16BE,
            _ if std::str::from_utf8(bytes).is_ok() => UTF_8,
            _ => WINDOWS_1252,
        };
        // A byte-order mark overrules the guess.
        let text = guess.decode(bytes).0.replace("\r\n", "\n").replace('\r', "\n");
        Ok(Self { name, text })
    }

    /// An error about the text at byte `at`.
    pub(super) fn error(&self, at: usize, problem: impl Display, remedy: impl Display) -> Error {
        let before = &self.text.as_bytes()[..at.min(self.text.len())];
        let number = 1 + before.iter().filter(|&&byte| byte == b'\n').count();
        let line = self.text.lines().nth(number - 1).unwrap_or_default().trim();
        let shown: String =
            line.chars().take(100).map(|c| if c.is_control() { ' ' } else { c }).collect();
        let cut = if shown.chars().count() < line.chars().count() { " ..." } else { "" };
        Error::input(format!(
            "{}:{number}: {problem}\n  {number} | {shown}{cut}\n  help: {remedy}",
            self.name
        ))
    }
}
