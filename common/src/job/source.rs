//! A job file's text, and errors that point into it.

use std::fmt::Display;
use std::io::Read;
use std::path::{Path, PathBuf};

use bytes::Bytes;
use sdmc_numerics::terms::Solutions;
use toml::de::{DeTable, DeValue};

use super::field::{Field, Table};
use super::shelf::{Reader, Shelf, StandIns, embed_date};
use super::{book, encoding, lookalike, payoffs, scenario, surface};
use crate::{Error, Result};

/// Parsing takes some 100 bytes for each token, of which `0.25, ` has five.
const MAX_TOKENS: usize = 600_000;

/// A job file, decoded but not yet checked, with the scenario file that it names.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Source {
    /// What error messages call it.
    pub name: String,
    /// Its TOML, with a surface's table and a file of payoffs in place of their files' names.
    pub text: String,
    /// The scenario file as it was saved, or a folder's parts or a book's files in one bundle. A job's reader looks nowhere else for it.
    pub scenarios: Option<Bytes>,
    /// The fits to implied vols that reading it has made, or that came with it.
    pub fits: Solutions,
}

impl Source {
    /// The largest job file.
    pub const MAX_BYTES: usize = 16 << 20;

    /// The largest scenario file.
    pub const MAX_SCENARIO_BYTES: usize = scenario::MAX_BYTES;

    /// A job with no scenario file.
    pub fn new(name: impl Into<String>, text: impl Into<String>) -> Self {
        Self { name: name.into(), text: text.into(), scenarios: None, fits: Solutions::default() }
    }

    /// Reads the user's own job file, and the files that it names.
    pub fn read(path: &Path) -> Result<Self> {
        Ok(Self::read_with_paths(path, &StandIns::new())?.0)
    }

    /// The same, with every file and folder that was read. The job itself may have a stand-in too.
    pub fn read_with_paths(path: &Path, stand_ins: &StandIns) -> Result<(Self, Vec<PathBuf>)> {
        Self::read_by(Reader::new(stand_ins), path)
    }

    /// The same on any date, and with files at URLs.
    pub fn read_by(reader: Reader, path: &Path) -> Result<(Self, Vec<PathBuf>)> {
        let name = path.display().to_string();
        let (file, mut bytes) =
            (reader.stand_ins.get(&name).map_or(path, PathBuf::as_path), Vec::new());
        std::fs::File::open(file)
            .and_then(|file| file.take(Self::MAX_BYTES as u64 + 1).read_to_end(&mut bytes))
            .map_err(|error| Error::input(format!("cannot read the job file {name}: {error}")))?;
        let mut source = Self::decode(name, &bytes)?;
        let shelf = Shelf { folder: path.parent().unwrap_or(path), reader };
        let mut paths = vec![file.to_owned()];
        for embed in [embed_date, surface::embed, payoffs::embed] {
            if let Some((text, read)) = embed(&source, shelf)? {
                // A coordinator holds the longer text to the same limits.
                source = Self::decode(source.name, text.as_bytes())?;
                paths.extend(read);
            }
        }
        let of_book = source
            .with_root(|root| book::is_book(root).then(|| book::bundle(root, shelf)).transpose());
        let attachment = match of_book {
            Ok(None) => scenario::attachment(&source, shelf)?,
            other => other?,
        };
        if let Some((bytes, read)) = attachment {
            source.scenarios = Some(bytes);
            paths.extend(read);
        }
        Ok((source, paths))
    }

    /// Decodes UTF-8, UTF-16 or Windows-1252.
    pub fn decode(name: String, bytes: &[u8]) -> Result<Self> {
        if bytes.len() > Self::MAX_BYTES {
            return Err(Error::input(format!(
                "{name} is too large: a job file holds at most 16 MiB"
            )));
        }
        let text = encoding::decode(bytes).map_err(|problem| {
            Error::input(format!("{name} {problem}\n  help: save the job as TOML, in UTF-8"))
        })?;
        let source = Self::new(name, text.replace("\r\n", "\n").replace('\r', "\n"));
        match toml_parser::Source::new(&source.text).lex().nth(MAX_TOKENS) {
            None => Ok(source),
            Some(token) => Err(source.error(
                token.span().start(),
                format!(
                    "the job is too long: it may have {MAX_TOKENS} tokens, or some 100000 values"
                ),
                "write a long axis as { from, to, points }, or put it in a scenario file",
            )),
        }
    }

    /// Parses the text, and hands its tables to `read`.
    pub(super) fn with_root<T>(&self, read: impl FnOnce(&Table) -> Result<T>) -> Result<T> {
        let document = DeTable::parse(&self.text).map_err(|error| {
            let span = error.span().unwrap_or_default();
            let remedy = match self.text.as_bytes().get(span.end..) {
                Some([b'.', b'0'..=b'9', ..]) if error.message().contains("key") => {
                    "beside the whole parameter, put one asset's in quotes, as in \"spot.0\""
                }
                _ => "write each line as `key = value`, with words in \"quotes\" and numbers like 0.25",
            };
            self.error(span.start, format!("this is not valid TOML: {}", error.message()), remedy)
        })?;
        let document = DeValue::Table(document.into_inner());
        read(&Field::root(self, &document).table()?)
    }

    /// An error about the text at byte `at`.
    pub(super) fn error(&self, at: usize, problem: impl Display, remedy: impl Display) -> Error {
        let before = &self.text.as_bytes()[..at.min(self.text.len())];
        let number = 1 + before.iter().filter(|&&byte| byte == b'\n').count();
        let line = self.text.lines().nth(number - 1).unwrap_or_default();
        let note = lookalike::describe(line).map(|note| format!("\n  note: {note}"));
        let (line, note) = (line.trim(), note.unwrap_or_default());
        let shown: String =
            line.chars().take(100).map(|c| if c.is_control() { ' ' } else { c }).collect();
        let cut = if shown.chars().count() < line.chars().count() { " ..." } else { "" };
        Error::input(format!(
            "{}:{number}: {problem}\n  {number} | {shown}{cut}\n  help: {remedy}{note}",
            self.name
        ))
    }
}
