//! Finds the delimiter and the header of delimited text.
//!
//! Counting commas would be misled by decimal commas and by titles. But a header names parameters,
//! so the right delimiter is the one that brings those names out.

use std::cmp::Reverse;

use csv::{Reader, ReaderBuilder, StringRecord};
use sdmc_numerics::{MODELS, PRODUCTS};

use super::meaning::{is_among, words_of};
use super::number::Reading;
use super::sheet::fold;
use crate::job::parameter::whole_of;

/// The header ends within this many bytes of the file's start.
pub const HEAD_BYTES: usize = 256 << 10;

/// The header is among this many rows, empty ones aside.
const HEAD_ROWS: usize = 100;

/// The first wins a tie. A file of one column has no delimiter, and its commas belong to numbers.
const DELIMITERS: [u8; 4] = *b";,\t|";

/// How a file is laid out.
pub struct Dialect {
    pub delimiter: u8,
    /// The header's cells, without empty ones at the end.
    pub names: Vec<String>,
    /// Where the header starts.
    pub header: usize,
    /// Where the text below the header starts.
    pub body: usize,
    /// Whether a space follows each delimiter, and so belongs to no cell.
    pub spaced: bool,
    /// Whether the layout is that of places which write a decimal point.
    pub presumes_point: bool,
}

/// How much a row looks like a header: by the keys that it names, then by its filled cells.
type Likeness = (usize, usize);

impl Dialect {
    /// `None` for text with no filled row.
    pub fn sniff(text: &str) -> Option<Self> {
        let end = (0..=HEAD_BYTES.min(text.len())).rfind(|&end| text.is_char_boundary(end))?;
        let head = &text[..end];
        let (delimiters, start) = match declared(head) {
            Some((delimiter, start)) => (vec![delimiter], start),
            None => (DELIMITERS.to_vec(), 0),
        };
        let found = delimiters.into_iter().filter_map(|delimiter| header(head, start, delimiter));
        let (_, mut dialect) = found.min_by_key(|(likeness, _)| Reverse(*likeness))?;
        let is_plain_list = start == 0 && dialect.names.len() == 1;
        dialect.presumes_point |= is_plain_list;
        Some(dialect)
    }
}

pub fn reader(text: &str, delimiter: u8) -> Reader<&[u8]> {
    ReaderBuilder::new()
        .delimiter(delimiter)
        .has_headers(false)
        .flexible(true)
        .from_reader(text.as_bytes())
}

/// The delimiter of Excel's `sep=;` line, and where that line ends.
fn declared(text: &str) -> Option<(u8, usize)> {
    let line = text.split(['\r', '\n']).next()?;
    let (word, rest) = line.trim_start_matches('"').split_once('=')?;
    let delimiter = rest.bytes().next().filter(|&byte| byte.is_ascii() && byte != b'"')?;
    word.trim().eq_ignore_ascii_case("sep").then_some((delimiter, line.len()))
}

fn header(text: &str, start: usize, delimiter: u8) -> Option<(Likeness, Dialect)> {
    let mut reader = reader(&text[start..], delimiter);
    let mut row = StringRecord::new();
    let mut best: Option<(Likeness, Dialect)> = None;
    let mut rows = 0;
    while rows < HEAD_ROWS && reader.read_record(&mut row).ok()? {
        let mut names: Vec<String> = row.iter().map(|cell| cell.trim().into()).collect();
        while names.pop_if(|name| name.is_empty()).is_some() {}
        if names.is_empty() {
            continue;
        }
        rows += 1;
        // A row with a number is data, or a note such as `Spot,50`, however many keys it names.
        let has_number = names.iter().any(|name| Reading::of(name).is_number());
        let keys = names.iter().filter(|name| !has_number && is_key(name)).count();
        let likeness = (keys, names.iter().filter(|name| !name.is_empty()).count());
        match &best {
            Some(((1.., _), _)) if has_number => break,
            Some((known, _)) if (has_number && !heads_a_matrix(&names)) || *known >= likeness => {}
            _ => {
                let body = start + reader.position().byte() as usize;
                let spaced = row.iter().take(names.len()).skip(1).all(|cell| cell.starts_with(' '));
                let header = start + row.position().map_or(0, |at| at.byte() as usize);
                let presumes_point = delimiter == b',';
                let dialect = Dialect { delimiter, names, header, body, spaced, presumes_point };
                best = Some((likeness, dialect));
            }
        }
    }
    best
}

/// Whether a row is a corner that names an axis, and then the numbers along the other.
fn heads_a_matrix(names: &[String]) -> bool {
    let is_axis = |word: &String| {
        is_among(word, "expiry maturity tenor term time days years strike moneyness")
    };
    names.len() > 3
        && words_of(&names[0]).iter().any(is_axis)
        && names[1..].iter().all(|name| Reading::of(name).is_number())
}

/// Whether some model or product has a key of this name.
pub fn is_key(name: &str) -> bool {
    let name = fold(name);
    let whole = whole_of(&name).unwrap_or(&name);
    MODELS.iter().chain(PRODUCTS).flat_map(|kind| kind.keys).any(|key| key.name == whole)
}
