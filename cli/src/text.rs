//! Numbers and tables for people, and standard output.

use std::io::{ErrorKind, Write};

use indicatif::{HumanBytes, HumanCount};
use sdmc_common::{Error, Result};

/// Writes to standard output. A closed pipe is no error.
pub fn print(text: &str) -> Result<()> {
    let mut out = std::io::stdout().lock();
    match out.write_all(text.as_bytes()).and_then(|()| out.flush()) {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => {
            Err(Error::failed(format!("cannot write to standard output: {error}")))
        }
        _ => Ok(()),
    }
}

pub fn count(number: u64) -> String {
    HumanCount(number).to_string()
}

pub fn counted(number: u64, noun: &str) -> String {
    format!("{} {noun}{}", count(number), if number == 1 { "" } else { "s" })
}

pub fn bytes(number: u64) -> String {
    HumanBytes(number).to_string()
}

pub fn seconds(time: f64) -> String {
    match time {
        ..100.0 => format!("{time:.0} s"),
        ..6000.0 => format!("{:.0} min", time / 60.0),
        _ => format!("{:.1} h", time / 3600.0),
    }
}

/// A value, down to the second digit of its error.
pub fn to_precision(value: f64, error: f64) -> String {
    if value.abs() >= 1e12 {
        return format!("{value:.6e}");
    }
    // Ten decimals, or ten digits of a small value.
    let most =
        10.0 + if value == 0.0 { 0.0 } else { (-value.abs().log10()).floor().clamp(0.0, 10.0) };
    let decimals = if error > 0.0 { 1.0 - error.log10().floor() } else { 8.0 };
    format!("{value:.*}", decimals.clamp(0.0, most) as usize)
}

pub fn error(value: f64) -> String {
    if value == 0.0 { "0".into() } else { format!("{value:.1e}") }
}

/// Aligned columns: the first to the left, and the others to the right.
pub fn table(headings: &[&str], rows: impl Iterator<Item = Vec<String>>) -> String {
    let rows: Vec<Vec<String>> =
        std::iter::once(headings.iter().map(ToString::to_string).collect()).chain(rows).collect();
    let width =
        |column: usize| rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0);
    let cell = |(column, text): (usize, &String)| match column {
        0 => format!("  {text:<0$}", width(0)),
        _ => format!("  {text:>0$}", width(column)),
    };
    rows.iter().map(|row| row.iter().enumerate().map(cell).collect::<String>() + "\n").collect()
}
