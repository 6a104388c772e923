//! Quotes that are escaped with a backslash, as Spark and MySQL write them, where CSV doubles them.
//!
//! `\"` alone proves nothing, since it also ends the plain cell `"C:\dir\"`. So a file is read by the
//! first rule under which all its cells are well formed.

use std::borrow::Cow;

#[derive(Clone, Copy, PartialEq)]
enum Rule {
    Doubled,
    Backslash,
    /// The first of those two that fits a cell, for a file that mixes them.
    ByCell,
}

/// The text with the escaped quotes from `body` on doubled instead, if it has any. Every line keeps
/// its number.
pub fn doubled(text: &str, body: usize, delimiter: u8) -> Option<String> {
    let (head, rows) = text.split_at(body);
    if !rows.contains("\\\"") || rewrite(rows, delimiter, Rule::Doubled, |_| {}).is_some() {
        return None;
    }
    [Rule::Backslash, Rule::ByCell].into_iter().find_map(|rule| {
        let mut text = head.to_string();
        rewrite(rows, delimiter, rule, |piece| text.push_str(piece)).map(|()| text)
    })
}

/// Hands out the text as plain CSV, in pieces, or stops at a cell that breaks the rule.
fn rewrite(mut rest: &str, delimiter: u8, rule: Rule, mut emit: impl FnMut(&str)) -> Option<()> {
    let ends = [char::from(delimiter), '\r', '\n'];
    while !rest.is_empty() {
        let as_doubled = || doubled_cell(rest, ends).map(|cell| (cell.len(), Cow::from(cell)));
        let as_escaped = || escaped_cell(rest, ends);
        let (length, cell) = match rule {
            Rule::Doubled => as_doubled()?,
            Rule::Backslash => as_escaped()?,
            Rule::ByCell => as_doubled().or_else(as_escaped).or_else(|| {
                let cell = bare_cell(rest, ends);
                (!cell.starts_with('"')).then(|| (cell.len(), cell.into()))
            })?,
        };
        let end = rest.len().min(length + 1);
        emit(&cell);
        emit(&rest[length..end]);
        rest = &rest[end..];
    }
    Some(())
}

fn bare_cell(text: &str, ends: [char; 3]) -> &str {
    &text[..text.find(ends).unwrap_or(text.len())]
}

fn is_cell_end(rest: &str, ends: [char; 3]) -> bool {
    rest.is_empty() || rest.starts_with(ends)
}

/// The first cell as it is written, if it is well formed with doubled quotes.
fn doubled_cell(text: &str, ends: [char; 3]) -> Option<&str> {
    let Some(mut rest) = text.strip_prefix('"') else {
        return Some(bare_cell(text, ends)).filter(|cell| !cell.contains('"'));
    };
    loop {
        rest = rest.split_once('"')?.1;
        match rest.strip_prefix('"') {
            Some(after) => rest = after,
            None => return is_cell_end(rest, ends).then(|| &text[..text.len() - rest.len()]),
        }
    }
}

/// The first cell's length, and the cell as plain CSV, if it is well formed with escaped quotes. A
/// backslash before anything but a quote or a backslash is itself.
fn escaped_cell(text: &str, ends: [char; 3]) -> Option<(usize, Cow<'_, str>)> {
    let is_quoted = text.starts_with('"');
    let within = if is_quoted { text } else { bare_cell(text, ends) };
    if !within.contains('"') {
        return Some((within.len(), within.into()));
    }
    let mut cell = String::from('"');
    let mut characters = within.char_indices().skip(is_quoted.into()).peekable();
    while let Some((at, character)) = characters.next() {
        match character {
            '\\' => match characters.next_if(|(_, next)| matches!(next, '"' | '\\')) {
                Some((_, '"')) => cell.push_str("\"\""),
                _ => cell.push('\\'),
            },
            '"' if is_quoted && is_cell_end(&text[at + 1..], ends) => {
                return Some((at + 1, (cell + "\"").into()));
            }
            '"' => return None,
            other => cell.push(other),
        }
    }
    (!is_quoted).then(|| (within.len(), (cell + "\"").into()))
}
