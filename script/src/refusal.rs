//! Errors that point into a script.

use std::fmt::{self, Display};

/// The most characters of a line that an error shows.
const SHOWN: usize = 100;

/// A place in the file, in bytes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Site(pub usize);

/// What is wrong at a site, before the file is at hand.
#[derive(Clone, Debug)]
pub(crate) struct Flaw {
    site: Site,
    problem: String,
    remedy: String,
}

/// Boxed, as the compiler recurses and its frames must stay small.
pub(crate) type Outcome<T> = Result<T, Box<Flaw>>;

impl Site {
    pub fn flaw(self, problem: impl Display, remedy: impl Display) -> Box<Flaw> {
        Box::new(Flaw { site: self, problem: problem.to_string(), remedy: remedy.to_string() })
    }

    pub fn refuse<T>(self, problem: impl Display, remedy: impl Display) -> Outcome<T> {
        Err(self.flaw(problem, remedy))
    }
}

/// Why a script cannot be priced. It is displayed with its line, but without the remedy.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub struct Refusal {
    /// What the job calls the file.
    pub file: String,
    /// Counted from 1.
    pub line: usize,
    /// In characters, counted from 1.
    pub column: usize,
    /// What is wrong.
    pub problem: String,
    /// What to write instead.
    pub remedy: String,
    /// The text of the line.
    source: String,
}

/// A file of payoffs.
#[derive(Debug)]
pub(crate) struct File {
    pub name: String,
    pub text: String,
}

impl File {
    pub fn refusal(&self, flaw: &Flaw) -> Refusal {
        let (before, after) = self.text.split_at(self.text.floor_char_boundary(flaw.site.0));
        let start = before.rsplit('\n').next().unwrap_or_default();
        Refusal {
            file: self.name.clone(),
            line: 1 + before.matches('\n').count(),
            column: 1 + start.chars().count(),
            problem: flaw.problem.clone(),
            remedy: flaw.remedy.clone(),
            source: [start, after.lines().next().unwrap_or_default()].concat(),
        }
    }
}

impl Display for Refusal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { file, line, column, problem, source, .. } = self;
        let plain = |c: char| if c.is_control() { ' ' } else { c };
        let skipped = if *column > SHOWN { column - SHOWN / 2 } else { 0 };
        let shown: String = source.chars().skip(skipped).take(SHOWN).map(plain).collect();
        let [file, problem] =
            [file, problem].map(|text| text.chars().map(plain).collect::<String>());
        let (margin, caret) = (" ".repeat(line.to_string().len()), column - skipped);
        write!(
            f,
            "{file}:{line}:{column}: {problem}\n  {line} | {shown}\n  {margin} | {:>caret$}",
            "^"
        )
    }
}
