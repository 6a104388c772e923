//! Counts the rows of delimited text in one quick pass and constant memory, so that a file past the
//! limits is refused before it is loaded.

use std::io::Read;

use encoding_rs::{UTF_8, WINDOWS_1252};

use super::dialect::{Dialect, HEAD_BYTES};
use super::sheet::{Room, check_size};
use super::{packing, parquet};
use crate::job::encoding;
use crate::{Error, Result};

/// Refuses a file that is certainly too large. Whatever else is wrong with it, and any file that is
/// not text, is left to its reader.
pub fn survey(file: &str, mut contents: impl Read, room: Room) -> Result<()> {
    let mut next = |block: &mut Vec<u8>| {
        block.clear();
        (contents.by_ref().take(HEAD_BYTES as u64).read_to_end(block))
            .map_err(|error| Error::input(format!("cannot read {file}: {error}")))
    };
    let mut block = Vec::with_capacity(HEAD_BYTES);
    next(&mut block)?;
    if packing::is_packed(&block) || parquet::is_parquet(file, &block) {
        return Ok(());
    }
    // Only ASCII matters here, so the two narrow encodings need not be told apart.
    let (wide, mark) = match encoding::detect(&block) {
        narrow if narrow == UTF_8 || narrow == WINDOWS_1252 => (None, UTF_8),
        wide => (Some(wide), wide),
    };
    let head = mark.decode_with_bom_removal(&block).0;
    let Some(dialect) = Dialect::sniff(&head) else { return Ok(()) };
    let mut census = Census::default();
    census.add(&head.as_bytes()[dialect.body..]);

    loop {
        check_size(file, census.rows, dialect.names.len(), room)?;
        next(&mut block)?;
        match wide {
            _ if block.is_empty() => return Ok(()),
            Some(wide) => census.add(wide.decode_without_bom_handling(&block).0.as_bytes()),
            None => census.add(&block),
        }
    }
}

/// Every scenario has a digit and an empty row has none, so rows with a digit are counted.
#[derive(Default)]
struct Census {
    rows: u64,
    counted: bool,
    quoted: bool,
}

impl Census {
    fn add(&mut self, text: &[u8]) {
        let mut start = 0;
        for end in memchr::memchr3_iter(b'\n', b'\r', b'"', text).chain([text.len()]) {
            if !self.counted && text[start..end].iter().any(u8::is_ascii_digit) {
                (self.rows, self.counted) = (self.rows + 1, true);
            }
            match text.get(end) {
                Some(b'"') => self.quoted = !self.quoted,
                Some(_) if !self.quoted => self.counted = false,
                _ => {}
            }
            start = end + 1;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn titles_empty_rows_and_breaks_within_a_cell_are_not_counted() {
        let rows = "\"a1\r\nb2\";50\r\n;\r\n\r\n".repeat(40_000);
        let text = format!("Book of 2026\r\nid;strike\r\n{rows}");
        let wide: Vec<u8> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
        for bytes in [text.as_bytes(), &wide] {
            survey("book.csv", bytes, Room::for_scenarios(40_000)).unwrap();
            let error = survey("book.csv", bytes, Room::for_scenarios(39_999)).unwrap_err();
            assert!(error.to_string().contains("more than 39999 rows"), "{error}");
        }
    }
}
