//! Reads CSV and its kin into a sheet of text.

use std::sync::Arc;

use arrow_array::ArrayRef;
use arrow_array::builder::StringBuilder;
use csv::StringRecord;

use super::dialect::{Dialect, reader};
use super::escapes;
use super::sheet::{
    MAX_BYTES, MAX_CELL_BYTES, Origin, Room, Sheet, check_size, long_cell, no_rows, refusal, shown,
    too_large,
};
use crate::Result;
use crate::job::encoding;

pub fn read(file: &str, bytes: &[u8], room: Room) -> Result<Sheet> {
    let text = encoding::decode(bytes).map_err(|problem| {
        refusal(file, format!("the file {problem}"), "save it as CSV in UTF-8, or as Parquet")
    })?;
    if let Some(byte) = encoding::garbled_at(bytes) {
        let place = format!("{file}, row {}", Lines::of(bytes).at(byte));
        let problem = "the text is in neither UTF-8 nor Windows-1252, or mixes the two";
        return Err(refusal(place, problem, "save the file as CSV in UTF-8"));
    }
    if text.len() > MAX_BYTES {
        return Err(too_large(file));
    }
    // DOS programs end a file with Ctrl-Z.
    let text = text.strip_suffix('\u{1a}').unwrap_or(&text);
    let Dialect { delimiter, names, header, body, spaced, presumes_point } =
        Dialect::sniff(text).ok_or_else(|| no_rows(file))?;
    check_size(file, 0, names.len(), room)?;
    let title = text.get(..header).unwrap_or_default().into();
    let doubled = escapes::doubled(text, body, delimiter);
    let text = doubled.as_deref().unwrap_or(text);

    let mut columns: Vec<_> = names.iter().map(|_| StringBuilder::with_capacity(0, 0)).collect();
    let mut origin = Origin::new(file);
    let mut lines = Lines::of(text.as_bytes());
    let (mut reader, mut record) = (reader(&text[body..], delimiter), StringRecord::new());
    let mut end = body;
    while (reader.read_record(&mut record))
        .map_err(|error| refusal(file, error, "save it again as CSV"))?
    {
        let start = std::mem::replace(&mut end, body + reader.position().byte() as usize);
        if record.iter().all(|cell| cell.trim().is_empty()) {
            continue;
        }
        let written = text[start..end].trim_start_matches(['\r', '\n']);
        let row = origin.lines.len();
        origin.lines.push(lines.at(end - written.len()));
        check_size(file, row as u64 + 1, names.len(), room)?;

        for (place, (column, name)) in columns.iter_mut().zip(&names).enumerate() {
            let cell = record.get(place).unwrap_or_default();
            match cell.strip_prefix(' ').filter(|_| spaced && place > 0).unwrap_or(cell) {
                "" => column.append_null(),
                cell => append(column, cell, written, || origin.cell(row, name))?,
            }
        }
        let mut surplus = record.iter().enumerate().skip(names.len());
        if let Some((place, cell)) = surplus.find(|(_, cell)| !cell.trim().is_empty()) {
            return Err(refusal(
                format!("{}, column {}", origin.row(row), place + 1),
                format!("`{}` is beyond the header's last column", shown(cell)),
                format!(
                    "name the column, or put quotes around a cell that holds {:?}",
                    char::from(delimiter)
                ),
            ));
        }
    }
    let cells = columns.iter_mut().map(|column| Arc::new(column.finish()) as ArrayRef);
    let columns = names.into_iter().zip(cells).collect();
    Ok(Sheet { columns, restored: Vec::new(), title, presumes_point, origin })
}

/// Adds a cell of the row that the file has as `written`.
fn append(
    column: &mut StringBuilder,
    cell: &str,
    written: &str,
    place: impl Fn() -> String,
) -> Result<()> {
    let spans_lines = cell.bytes().any(|byte| matches!(byte, b'\r' | b'\n'));
    // The parser forgives a stray quote, and would take the rows after it for part of this cell.
    if spans_lines && !written.contains(&format!("\"{}\"", cell.replace('"', "\"\""))) {
        return Err(refusal(
            place(),
            "a quote opens the cell, and none closes it",
            "close it; a quote that is part of the text is written twice, within quotes",
        ));
    }
    if cell.len() > MAX_CELL_BYTES {
        return Err(long_cell(place()));
    }
    match spans_lines {
        true => column.append_value(cell.replace("\r\n", "\n").replace('\r', "\n")),
        false => column.append_value(cell),
    }
    Ok(())
}

/// Line numbers as an editor shows them. The parser's own leave out lone carriage returns, and
/// point at the empty lines before a row.
struct Lines<'a> {
    text: &'a [u8],
    counted: usize,
    line: u32,
}

impl<'a> Lines<'a> {
    fn of(text: &'a [u8]) -> Self {
        Self { text, counted: 0, line: 1 }
    }

    /// The line of a byte. Bytes are asked for in ascending order.
    fn at(&mut self, byte: usize) -> u32 {
        let ends_line = |&at: &usize| match self.text[at] {
            b'\r' => self.text.get(at + 1) != Some(&b'\n'),
            other => other == b'\n',
        };
        self.line += (self.counted..byte).filter(ends_line).count() as u32;
        self.counted = byte;
        self.line
    }
}
