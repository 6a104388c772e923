//! Text files as editors and spreadsheets save them: UTF-8, UTF-16 or Windows-1252.

use std::borrow::Cow;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

/// The encoding of a file that starts with `bytes`.
pub(super) fn detect(bytes: &[u8]) -> &'static Encoding {
    match (Encoding::for_bom(bytes), bytes) {
        (Some((marked, _)), _) => marked,
        (_, [1..=255, 0, ..]) => UTF_16LE,
        (_, [0, 1..=255, ..]) => UTF_16BE,
        _ if std::str::from_utf8(bytes).is_ok() => UTF_8,
        _ => WINDOWS_1252,
    }
}

/// Where a file that is not UTF-8 shows that it is not Windows-1252 either, so that its text would
/// come out garbled. Western text has no long runs beyond ASCII, and hardly ever forms UTF-8 by chance.
pub(super) fn garbled_at(bytes: &[u8]) -> Option<usize> {
    if detect(bytes) != WINDOWS_1252 {
        return None;
    }
    let (mut formed, mut stray) = (0, 0);
    for chunk in bytes.utf8_chunks() {
        formed += chunk.valid().chars().filter(|c| !c.is_ascii()).count();
        stray += usize::from(!chunk.invalid().is_empty());
    }
    if formed > stray {
        return Some(Encoding::utf8_valid_up_to(bytes));
    }
    bytes.windows(4).position(|run| run.iter().all(|&byte| byte > 0xA0))
}

/// A whole file's text, or what is wrong with the file.
pub(super) fn decode(bytes: &[u8]) -> Result<Cow<'_, str>, String> {
    let foreign = match bytes {
        [b'P', b'K', 3, 4, ..] | [0xD0, 0xCF, 0x11, 0xE0, ..] => Some("a workbook or an archive"),
        [0x1F, 0x8B, ..] | [0x28, 0xB5, 0x2F, 0xFD, ..] => Some("compressed"),
        [0xFF, 0xFE, 0, 0, ..] | [0, 0, 0xFE, 0xFF, ..] => Some("in UTF-32"),
        _ => None,
    };
    if let Some(kind) = foreign {
        return Err(format!("is {kind}"));
    }
    let encoding = detect(bytes);
    match encoding.decode_with_bom_removal(bytes) {
        (_, true) => Err(format!("starts as {}, but does not go on so", encoding.name())),
        (text, _) if text.contains('\0') => Err("is not text: it has a zero byte".into()),
        (text, _) => Ok(text),
    }
}
