//! Characters that a word processor or a web page puts in place of plain ones. They look right in an
//! error's line, so the error must name them.

use toml_parser::lexer::TokenKind;

/// What the first such character of a line is, and what to do. Those in its comment do no harm.
pub(super) fn describe(line: &str) -> Option<String> {
    let comment =
        toml_parser::Source::new(line).lex().find(|token| token.kind() == TokenKind::Comment);
    let code = &line[..comment.map_or(line.len(), |token| token.span().start())];
    code.chars().zip(1..).find_map(|(character, column)| {
        let (name, remedy) = identify(character)?;
        let number = u32::from(character);
        Some(format!("column {column} has {name} (U+{number:04X}); {remedy}"))
    })
}

fn identify(character: char) -> Option<(&'static str, &'static str)> {
    let space = "type a plain space in its place, or none within a number";
    Some(match character {
        _ if character.is_ascii() => return None,
        '\u{a0}' | '\u{2007}' | '\u{202f}' => ("a no-break space", space),
        '\u{85}' | '\u{2028}' | '\u{2029}' => ("a Unicode line break", "start a new line there"),
        _ if character.is_whitespace() => ("a typographic space", space),
        '\u{200b}' => ("a zero-width space", "delete it"),
        '\u{feff}' => ("a byte-order mark, or zero-width no-break space", "delete it"),
        '\u{ad}' => ("a soft hyphen", "delete it"),
        '\u{200c}'..='\u{200f}' | '\u{202a}'..='\u{202e}' | '\u{2060}'..='\u{2069}' => {
            ("an invisible, zero-width mark", "delete it")
        }
        '‘'..='‟' | '«' | '»' | '′' | '″' | '´' => {
            ("a curly (smart) quote", "type a straight \" in its place")
        }
        '−' => ("a Unicode minus sign", "type a plain - in its place"),
        '‐'..='―' => ("a typographic dash", "type a plain - in its place"),
        '！'..='～' => ("a full-width character", "type the plain one in its place"),
        _ => return None,
    })
}
