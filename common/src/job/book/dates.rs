//! Dates as spreadsheets and pandas write them.

use chrono::{Days, NaiveDate};

/// A spreadsheet's numbers for 1954 to 2119.
const SERIALS: std::ops::Range<u64> = 20_000..80_000;

/// Those with a month's name, or with the day first and dots. A year of two digits is tried first.
const FORMS: [&str; 8] =
    ["%d.%m.%y", "%d.%m.%Y", "%d-%B-%y", "%d-%B-%Y", "%d%B%y", "%d%B%Y", "%B-%d-%y", "%B-%d-%Y"];

/// A cell's date if the day comes before the month, and if it comes after.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct DateReading {
    pub day_first: Option<NaiveDate>,
    pub month_first: Option<NaiveDate>,
}

impl DateReading {
    pub fn of(cell: &str) -> Self {
        let text = without_time(cell.trim());
        let parse = |text: &str, form: &str| {
            let years = NaiveDate::from_ymd_opt(1900, 1, 1)..NaiveDate::from_ymd_opt(3000, 1, 1);
            NaiveDate::parse_from_str(text, form).ok().filter(|&date| years.contains(&Some(date)))
        };
        let either = |date| Self { day_first: date, month_first: date };
        if let Ok(number) = text.strip_suffix(".0").unwrap_or(text).parse::<u64>() {
            let origin = NaiveDate::from_ymd_opt(1899, 12, 30);
            return either(match number {
                _ if SERIALS.contains(&number) => origin.map(|origin| origin + Days::new(number)),
                10_000_000..100_000_000 => parse(&number.to_string(), "%Y%m%d"),
                _ => None,
            });
        }
        let parts: Vec<&str> =
            text.split(['-', '/', ' ', ',']).filter(|part| !part.is_empty()).collect();
        let joined = parts.join("-");
        if joined.bytes().take_while(u8::is_ascii_digit).count() == 4 {
            return either(parse(&joined.replace('.', "-"), "%Y-%m-%d"));
        }
        let first_of = |forms: &[&str]| forms.iter().find_map(|form| parse(&joined, form));
        match first_of(&FORMS) {
            None => Self {
                day_first: first_of(&["%d-%m-%y", "%d-%m-%Y"]),
                month_first: first_of(&["%m-%d-%y", "%m-%d-%Y"]),
            },
            plain => either(plain),
        }
    }
}

/// A date is that of the clock on which it was written.
fn without_time(text: &str) -> &str {
    let hour = |colon: usize| text[..colon].trim_end_matches(|c: char| c.is_ascii_digit());
    text.find(':').map_or(text, |colon| hour(colon).trim_end_matches([' ', 'T', ',']))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_cell_has_the_dates_that_a_person_could_mean() {
        let date = |month, day| NaiveDate::from_ymd_opt(2027, month, day);
        for cell in [
            "2027-03-04",
            "2027/3/4",
            "2027.03.04",
            "20270304",
            "46450",
            "46450.0",
            "2027-03-04 00:00:00",
            "2027-03-04T00:00:00+01:00",
            "04.03.2027",
            "4.3.27",
            "4-Mar-27",
            "04MAR2027",
            "4 March 2027",
            "Mar 4, 2027",
        ] {
            let both = DateReading { day_first: date(3, 4), month_first: date(3, 4) };
            assert_eq!(DateReading::of(cell), both, "{cell}");
        }
        for (cell, day_first, month_first) in [
            ("3/4/2027", date(4, 3), date(3, 4)),
            ("3/4/27 12:00 AM", date(4, 3), date(3, 4)),
            ("13-04-2027", date(4, 13), None),
            ("4/13/27", None, date(4, 13)),
        ] {
            assert_eq!(DateReading::of(cell), DateReading { day_first, month_first }, "{cell}");
        }
        for cell in ["", "1.5", "2027", "2027-02-30", "3m", "Mar 2027", "3/4", ":"] {
            assert_eq!(DateReading::of(cell), DateReading::default(), "{cell}");
        }
    }
}
