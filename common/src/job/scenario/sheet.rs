//! A scenario file as named columns, the limits on its size, and errors that point into it.

use std::fmt::Display;

use arrow_array::ArrayRef;
use sdmc_numerics::terms::Fault;

use crate::Error;
use crate::job::axis::MAX_POINTS;

/// The largest scenario file, as stored and once unpacked. It keeps text within the reach of
/// Arrow's 32-bit offsets.
pub const MAX_BYTES: usize = 1 << 30;
pub const MAX_COLUMNS: usize = 256;
pub const MAX_CELL_BYTES: usize = 4096;

/// Even an empty cell takes memory, and it may take no room in the file.
const MAX_CELLS: u64 = 200_000_000;

/// How much a file may hold.
#[derive(Clone, Copy)]
pub struct Room {
    pub rows: u64,
    pub columns: usize,
    /// As stored, and once unpacked.
    pub bytes: usize,
    /// The error for a file of more bytes.
    pub too_large: fn(&str) -> Error,
}

impl Room {
    pub fn for_scenarios(rows: u64) -> Self {
        Self { rows, columns: MAX_COLUMNS, bytes: MAX_BYTES, too_large }
    }

    pub fn check_bytes(self, file: &str, bytes: u64) -> Result<(), Error> {
        if bytes > self.bytes as u64 { Err((self.too_large)(file)) } else { Ok(()) }
    }
}

/// Columns of one length, whose meaning is not yet known.
pub struct Sheet {
    /// Each column's name as written, which may be empty, and its cells.
    pub columns: Vec<(String, ArrayRef)>,
    /// The names of those that were not stored as columns: pandas' index, or the folders of parts.
    pub restored: Vec<String>,
    /// The text above the header.
    pub title: String,
    /// Whether numbers in text have a decimal point unless a cell shows otherwise.
    pub presumes_point: bool,
    pub origin: Origin,
}

impl Sheet {
    pub fn rows(&self) -> usize {
        self.columns.first().map_or(0, |(_, cells)| cells.len())
    }

    /// Whether the file was delimited text, so that its numbers are as some locale writes them.
    pub fn is_delimited(&self) -> bool {
        !self.origin.lines.is_empty()
    }

    /// Puts a column that the file kept elsewhere in front, unless it has one of that name.
    pub fn restore(&mut self, name: &str, cells: ArrayRef) {
        if self.columns.iter().all(|(column, _)| fold(column) != fold(name)) {
            self.columns.insert(0, (name.into(), cells));
            self.restored.push(name.into());
        }
    }
}

/// A name without its letter case and spacing: ` Vol of vol` is `vol_of_vol`.
pub fn fold(name: &str) -> String {
    let is_gap = |c: char| c.is_whitespace() || matches!(c, '-' | '"' | '\u{feff}' | '\u{200b}');
    let words: Vec<&str> = name.split(is_gap).filter(|word| !word.is_empty()).collect();
    words.join("_").to_lowercase()
}

/// Where rows came from.
pub struct Origin {
    pub file: String,
    /// The line on which each row starts. Without lines, rows count from 1.
    pub lines: Vec<u32>,
    /// For a folder, the first row and the name of each part.
    pub parts: Vec<(usize, String)>,
}

impl Origin {
    pub fn new(file: &str) -> Self {
        Self { file: file.into(), lines: Vec::new(), parts: Vec::new() }
    }

    fn part(&self, row: usize) -> (usize, &str) {
        let part = self.parts.iter().rfind(|(first, _)| *first <= row);
        part.map_or((0, &self.file), |(first, name)| (*first, name))
    }

    /// The number under which the user finds a row.
    pub fn number(&self, row: usize) -> usize {
        self.lines.get(row).map_or(row - self.part(row).0 + 1, |&line| line as usize)
    }

    pub fn row(&self, row: usize) -> String {
        format!("{}, row {}", self.part(row).1, self.number(row))
    }

    pub fn cell(&self, row: usize, column: &str) -> String {
        format!("{}, column `{}`", self.row(row), shown(column))
    }

    pub fn column(&self, column: &str) -> String {
        format!("{}, column `{}`", self.file, shown(column))
    }

    /// An error for a row at which the contract cannot be priced, with the column that is to blame.
    pub fn fault(&self, row: usize, blamed: Option<&str>, fault: &Fault) -> Error {
        let place = blamed.map_or_else(|| self.row(row), |column| self.cell(row, column));
        refusal(place, &fault.problem, &fault.remedy)
    }
}

pub fn refusal(place: impl Display, problem: impl Display, remedy: impl Display) -> Error {
    Error::input(format!("{place}: {problem}\n  help: {remedy}"))
}

/// A user's text, made short and safe for a terminal.
pub fn shown(text: &str) -> String {
    let mut characters = text.chars().map(|c| if c.is_control() { ' ' } else { c });
    let start: String = characters.by_ref().take(60).collect();
    if characters.next().is_some() { start + "..." } else { start }
}

/// Refuses a file with more rows than `room`, or too many columns or cells.
pub fn check_size(file: &str, rows: u64, columns: usize, room: Room) -> Result<(), Error> {
    let narrower = "drop the columns that the results need not carry";
    if rows > room.rows {
        let problem =
            format!("more than {} rows take the sweep past {MAX_POINTS} points", room.rows);
        Err(refusal(file, problem, "use fewer rows, a smaller grid, or several jobs"))
    } else if columns > room.columns {
        Err(refusal(file, format!("it has more than {} columns", room.columns), narrower))
    } else if rows * columns as u64 > MAX_CELLS {
        Err(refusal(file, format!("it has more than {MAX_CELLS} cells"), narrower))
    } else {
        Ok(())
    }
}

pub fn too_large(file: &str) -> Error {
    refusal(
        file,
        "it is too large: a scenario file holds at most 1 GiB, as stored and once unpacked",
        "drop the columns that the results need not carry, or use several jobs",
    )
}

pub fn long_cell(place: String) -> Error {
    refusal(place, format!("the cell is longer than {MAX_CELL_BYTES} bytes"), "shorten it")
}

pub fn no_rows(file: &str) -> Error {
    refusal(file, "it has no rows of values", "give a header of names, and the rows under it")
}
