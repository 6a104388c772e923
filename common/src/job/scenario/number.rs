//! Numbers as spreadsheets show them: `0.18`, `0,18`, `18%`, `1 250,5`, `$1,250.50`, `(0.5%)`.

/// A cell's value if the decimal mark is a point, and if it is a comma.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Reading {
    pub point: Option<f64>,
    pub comma: Option<f64>,
}

/// A file's decimal mark.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Mark {
    Point,
    Comma,
}

const CURRENCIES: [char; 4] = ['$', '€', '£', '¥'];

/// What separates thousands, beside the mark that is not the decimal one.
const SEPARATORS: [char; 7] = [' ', '\u{a0}', '\u{202f}', '\u{2009}', '\'', '’', '_'];

impl Reading {
    pub fn of(cell: &str) -> Self {
        Written::of(cell).map_or_else(Self::default, |written| Self {
            point: written.value('.', ','),
            comma: written.value(',', '.'),
        })
    }

    pub fn is_number(self) -> bool {
        self.point.or(self.comma).is_some()
    }
}

/// A number's text with a decimal point, a plain minus and no thousands separators. Its digits and its
/// unit stay.
pub fn plain(cell: &str, mark: Mark) -> String {
    let digits = Written::of(cell).map_or("", |written| written.digits);
    let decimal = if mark == Mark::Point { '.' } else { ',' };
    let kept = digits.chars().filter(|&c| c.is_ascii_digit() || c == decimal);
    let kept: String = kept.map(|c| if c == decimal { '.' } else { c }).collect();
    cell.replacen(digits, &kept, 1).replacen(['−', '('], "-", 1).replacen(')', "", 1)
}

/// A number taken apart, as far as that does not depend on the decimal mark.
struct Written<'a> {
    negative: bool,
    digits: &'a str,
    exponent: i32,
}

impl<'a> Written<'a> {
    fn of(cell: &'a str) -> Option<Self> {
        let is_padding = |c: char| c.is_whitespace() || c == '"' || CURRENCIES.contains(&c);
        let text = cell.trim_matches(is_padding);
        let bracketed = text.strip_prefix('(').and_then(|text| text.strip_suffix(')'));
        let (negative, text) = match bracketed.or_else(|| text.strip_prefix(['-', '−'])) {
            Some(magnitude) => (true, magnitude),
            None => (false, text.strip_prefix('+').unwrap_or(text)),
        };
        let (text, percent) = text.strip_suffix('%').map_or((text, 0), |text| (text, 2));
        let text = text.trim_matches(is_padding);
        let (digits, exponent) = match text.split_once(['e', 'E']) {
            Some((digits, exponent)) => (digits, exponent.parse::<i16>().ok()?),
            None => (text, 0),
        };
        Some(Self { negative, digits, exponent: i32::from(exponent) - percent })
    }

    /// A percentage moves the exponent, since 1.1 / 100 is not the float nearest to 0.011.
    fn value(&self, decimal: char, thousands: char) -> Option<f64> {
        let (whole, fraction) = self.digits.split_once(decimal).unwrap_or((self.digits, ""));
        let is_plain = are_digits(whole);
        if !are_digits(fraction) || !(is_plain || is_grouped(whole, thousands)) {
            return None;
        }
        let magnitude: f64 = if is_plain && self.exponent == 0 && decimal == '.' {
            self.digits.parse().ok()?
        } else {
            let whole: String = whole.chars().filter(char::is_ascii_digit).collect();
            format!("{whole}.{fraction}e{}", self.exponent).parse().ok()?
        };
        magnitude.is_finite().then_some(if self.negative { 0.0 - magnitude } else { magnitude })
    }
}

fn are_digits(text: &str) -> bool {
    text.bytes().all(|byte| byte.is_ascii_digit())
}

/// Whether digits come in threes, or in India's twos before a last three.
fn is_grouped(whole: &str, thousands: char) -> bool {
    let separator = whole.chars().find(|&c| c == thousands || SEPARATORS.contains(&c));
    let Some(separator) = separator else { return false };
    let groups: Vec<&str> = whole.split(separator).collect();
    let [first, middle @ .., last] = groups.as_slice() else { return false };
    let come_in =
        |size| (1..=size).contains(&first.len()) && middle.iter().all(|group| group.len() == size);
    groups.iter().all(|group| are_digits(group))
        && !first.starts_with('0')
        && last.len() == 3
        && (come_in(3) || separator == ',' && come_in(2))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_cell_has_the_values_that_a_person_could_mean() {
        let cases = [
            (" 50 ", Some(50.0), Some(50.0)),
            ("0.125", Some(0.125), None),
            ("0,125", None, Some(0.125)),
            (".5", Some(0.5), None),
            ("1.250", Some(1.25), Some(1250.0)),
            ("1,250", Some(1250.0), Some(1.25)),
            ("1250,125", None, Some(1250.125)),
            ("1,250.5", Some(1250.5), None),
            ("1.250.000", None, Some(1_250_000.0)),
            ("1\u{202f}250,5 €", None, Some(1250.5)),
            ("1'250.5", Some(1250.5), None),
            ("12,50,000", Some(1_250_000.0), None),
            ("-$1,250.00", Some(-1250.0), None),
            ("18%", Some(0.18), Some(0.18)),
            ("1,1 %", None, Some(0.011)),
            ("(0.5%)", Some(-0.005), None),
            ("−2", Some(-2.0), Some(-2.0)),
            ("+1,5E-02", None, Some(0.015)),
        ];
        for (cell, point, comma) in cases {
            assert_eq!(Reading::of(cell), Reading { point, comma }, "{cell}");
        }
    }

    #[test]
    fn other_text_is_no_number() {
        let words = ["", "-", ".", "%", "e5", "1e", "nan", "inf", "1e999", "--1", "(-1)", "5%%"];
        let near_misses = ["1 2", "1,2,3", "21.12.2026", "2026-12-21", "1,250 000.5", "0x10", "5k"];
        for cell in words.into_iter().chain(near_misses) {
            assert!(!Reading::of(cell).is_number(), "{cell}");
        }
    }
}
