//! Open days, and the schedules that fall on them.

use std::collections::BTreeSet;
use std::sync::Arc;

use chrono::{Datelike, Days, Months, NaiveDate, Weekday};

const DAYS_IN_A_YEAR: f64 = 365.0;

/// A calendar that is closed on Saturdays, Sundays and the dates of all its lists.
#[derive(Clone, Debug)]
pub(super) struct Calendar {
    pub today: NaiveDate,
    pub holidays: Vec<Arc<BTreeSet<NaiveDate>>>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Frequency {
    Days(u32),
    Months(u32),
}

impl Frequency {
    /// Such as `1d`, `3M` or `quarterly`.
    pub fn parse(text: &str) -> Option<Self> {
        let text = text.to_lowercase().replace([' ', '-', '_'], "");
        let (count, unit) = text.split_at(text.bytes().take_while(u8::is_ascii_digit).count());
        let times = if count.is_empty() {
            1
        } else {
            count.parse().ok().filter(|n| (1..10_000).contains(n))?
        };
        Some(match (unit, count.is_empty()) {
            ("d" | "day" | "days", _) | ("daily", true) => Self::Days(times),
            ("w" | "week" | "weeks", _) | ("weekly", true) => Self::Days(7 * times),
            ("m" | "month" | "months", _) | ("monthly", true) => Self::Months(times),
            ("q" | "quarterly", true) => Self::Months(3),
            ("semiannual" | "semiannually", true) => Self::Months(6),
            ("y" | "year" | "years", _) | ("annual" | "annually" | "yearly", true) => {
                Self::Months(12 * times)
            }
            _ => return None,
        })
    }

    /// A month that lacks the day gives its last.
    pub fn after(self, start: NaiveDate, times: u32) -> Option<NaiveDate> {
        match self {
            Self::Days(days) => {
                start.checked_add_days(Days::new(u64::from(days) * u64::from(times)))
            }
            Self::Months(months) => {
                start.checked_add_months(Months::new(months.checked_mul(times)?))
            }
        }
    }
}

impl Calendar {
    pub fn years(&self, date: NaiveDate) -> f64 {
        (date - self.today).num_days() as f64 / DAYS_IN_A_YEAR
    }

    /// The date nearest to a time, within a thousand years.
    pub fn date(&self, years: f64) -> NaiveDate {
        self.today
            + chrono::Duration::days((years.clamp(-1000.0, 1000.0) * DAYS_IN_A_YEAR).round() as i64)
    }

    pub fn is_open(&self, date: NaiveDate) -> bool {
        !matches!(date.weekday(), Weekday::Sat | Weekday::Sun)
            && self.holidays.iter().all(|list| !list.contains(&date))
    }

    /// From a date on, that date included.
    pub fn open_days(&self, from: NaiveDate) -> impl Iterator<Item = NaiveDate> {
        from.iter_days().filter(|&date| self.is_open(date))
    }

    pub fn following(&self, date: NaiveDate) -> NaiveDate {
        self.open_days(date).next().unwrap_or(date)
    }

    /// The date that is so many open days after another.
    pub fn advanced(&self, date: NaiveDate, days: usize) -> NaiveDate {
        let Some(skipped) = days.checked_sub(1) else { return date };
        self.open_days(date + Days::new(1)).nth(skipped).unwrap_or(date)
    }

    /// The open days of a schedule after its start, and at most `most` + 1 of them. The two dates are as written.
    pub fn schedule(
        &self,
        start: NaiveDate,
        frequency: Frequency,
        maturity: NaiveDate,
        most: usize,
    ) -> Vec<NaiveDate> {
        let before =
            (1..).map_while(|times| frequency.after(start, times).filter(|&date| date < maturity));
        let mut last = self.following(start);
        let is_new = |date: &NaiveDate| *date > std::mem::replace(&mut last, *date);
        let mut dates: Vec<NaiveDate> =
            before.map(|date| self.following(date)).filter(is_new).take(most).collect();
        dates.push(self.following(maturity));
        dates.dedup();
        dates
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// 31 January 2027 is a Sunday, and so is 28 February. 31 May is a holiday here.
    #[test]
    fn each_date_counts_from_the_start_and_moves_to_the_next_open_day() {
        let date = |month, day| NaiveDate::from_ymd_opt(2027, month, day).unwrap();
        let calendar =
            Calendar { today: date(1, 4), holidays: vec![Arc::new([date(5, 31)].into())] };
        let schedule =
            |every, end| calendar.schedule(date(1, 31), Frequency::parse(every).unwrap(), end, 99);
        assert_eq!(
            schedule("1m", date(6, 12)),
            [date(3, 1), date(3, 31), date(4, 30), date(6, 1), date(6, 14)]
        );
        assert_eq!(schedule("1d", date(2, 7)), [2, 3, 4, 5, 8].map(|day| date(2, day)));
        assert_eq!(calendar.advanced(date(5, 27), 2), date(6, 1));
    }
}
