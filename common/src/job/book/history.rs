//! The assets' daily returns up to today, on the days on which any of them has a close.

use std::collections::BTreeSet;

use chrono::NaiveDate;
use sdmc_script::Gap;

use super::assets::Asset;
use super::calendar::Calendar;
use super::market::Market;
use crate::job::scenario::shown;

/// No market's holidays part two closes by more days.
const LONGEST_CLOSURE: i64 = 14;

/// A split of three for two leaves 0.67 of the price. The worst day of a broad index left 0.8.
const LIKE_A_SPLIT: f64 = 0.72;

pub(super) struct History {
    /// One more than there are returns, the oldest first.
    pub dates: Vec<NaiveDate>,
    /// For each of the market's assets, its returns or what it lacks for them.
    pub assets: Vec<Result<Returns, Gap>>,
}

pub(super) struct Returns {
    /// Each close over the one before.
    pub ratios: Vec<f64>,
    /// What the trades on it say.
    pub caveats: Vec<String>,
}

/// All the days up to today that have a close. Today is one only once every open market has closed.
pub(super) fn days(market: &Market) -> Vec<NaiveDate> {
    let today = market.calendar.today;
    let all = market.assets.iter().flat_map(|asset| asset.closes.range(..=today));
    let mut days: BTreeSet<NaiveDate> = all.map(|(&date, _)| date).collect();
    let is_awaited = |asset: &Asset| {
        !asset.closes.is_empty()
            && !asset.closes.contains_key(&today)
            && calendar_of(market, asset).is_open(today)
    };
    if market.assets.iter().any(is_awaited) {
        days.remove(&today);
    }
    days.into_iter().collect()
}

fn calendar_of(market: &Market, asset: &Asset) -> Calendar {
    let mut calendar = market.calendar.clone();
    calendar.holidays.extend(asset.holidays.clone());
    calendar
}

/// Whether a list of holidays goes as far as a date, both ways.
fn spans(list: &BTreeSet<NaiveDate>, date: NaiveDate) -> bool {
    list.first().zip(list.last()).is_some_and(|(&first, &last)| (first..=last).contains(&date))
}

impl History {
    /// The last `count` returns of all the [`days`], which are more.
    pub fn new(market: &Market, days: &[NaiveDate], count: usize) -> Self {
        let dates = &days[days.len() - count - 1..];
        let of_asset = |asset| Record::new(market, asset, days).returns(dates);
        Self { dates: dates.into(), assets: market.assets.iter().map(of_asset).collect() }
    }
}

/// One asset's closes, beside the days of all.
struct Record<'a> {
    asset: &'a Asset,
    name: String,
    calendar: Calendar,
    days: &'a [NaiveDate],
}

impl<'a> Record<'a> {
    fn new(market: &Market, asset: &'a Asset, days: &'a [NaiveDate]) -> Self {
        // A bar parts the warnings of a row.
        let name = shown(&asset.name).replace('|', "/");
        Self { asset, name, calendar: calendar_of(market, asset), days }
    }

    /// On a day that its market is closed, it keeps its last close.
    fn returns(&self, dates: &[NaiveDate]) -> Result<Returns, Gap> {
        let (name, closes) = (&self.name, &self.asset.closes);
        let Some((&start, _)) = closes.range(..=dates[0]).next_back() else {
            let has =
                closes.keys().next().map_or("none".into(), |first| format!("none before {first}"));
            let problem = format!(
                "the history of {name} is too short: the scenarios need its closes from {} on, and it has {has}",
                dates[0]
            );
            return Err((problem, "add them to the market's `closes`, or take fewer days"));
        };
        let mut caveats = Vec::from_iter(self.check_gaps(start, dates[dates.len() - 1])?);
        let close =
            |date: NaiveDate| closes.range(..=date).next_back().map_or(0.0, |(_, &close)| close);
        let ratios: Vec<f64> =
            dates.windows(2).map(|pair| close(pair[1]) / close(pair[0])).collect();
        let mut leaps = dates[1..]
            .iter()
            .zip(&ratios)
            .filter(|(_, ratio)| ratio.min(1.0 / **ratio) < LIKE_A_SPLIT);
        if let Some((date, ratio)) = leaps.next() {
            let others = match leaps.count() {
                0 => String::new(),
                more => format!(", as do {more} more of its moves"),
            };
            caveats.push(format!(
                "the close of {name} moves by {:+.0}% on {date}, which looks like a split{others}; the scenarios take it as it is, so adjust the earlier closes if it was one",
                100.0 * (ratio - 1.0)
            ));
        }
        Ok(Returns { ratios, caveats })
    }

    /// The open days between two dates on which it has no close.
    fn gaps(&self, first: NaiveDate, last: NaiveDate) -> impl Iterator<Item = NaiveDate> {
        let open = self.calendar.open_days(first).take_while(move |&date| date <= last);
        open.filter(|date| !self.asset.closes.contains_key(date))
    }

    /// Whether it lacks the others' closes on separate occasions, as an asset of another market does.
    fn has_own_calendar(&self) -> bool {
        let closes = &self.asset.closes;
        let lacks = |date: &NaiveDate| !closes.contains_key(date) && self.calendar.is_open(*date);
        let is_start = |pair: &&[NaiveDate]| closes.contains_key(&pair[0]) && lacks(&pair[1]);
        self.days.windows(2).filter(is_start).nth(1).is_some()
    }

    /// Refuses a close that is missing, and gives a warning if some were only taken for holidays.
    fn check_gaps(&self, first: NaiveDate, last: NaiveDate) -> Result<Option<String>, Gap> {
        let (name, closes, has_own_calendar) =
            (&self.name, &self.asset.closes, self.has_own_calendar());
        let mut presumed = Vec::new();
        for date in self.gaps(first, last) {
            let since = closes.range(..date).next_back().map_or(date, |(&since, _)| since);
            let is_of_all = self.days.binary_search(&date).is_err();
            let is_missing = match is_of_all {
                true => self.calendar.holidays.iter().any(|list| spans(list, date)),
                false => {
                    !has_own_calendar || self.asset.holidays.iter().any(|list| spans(list, date))
                }
            };
            if (date - since).num_days() > LONGEST_CLOSURE {
                let problem =
                    format!("the closes of {name} are missing for over two weeks after {since}");
                return Err((problem, "add them to the market's `closes`"));
            } else if is_missing {
                let problem =
                    format!("the close of {name} on {date} is missing, and the scenarios need it");
                let remedy = "add it to the market's `closes`; if its market was closed, add the date to its `holidays`";
                return Err((problem, remedy));
            }
            presumed.extend((!is_of_all).then_some(date));
        }
        Ok(presumed.first().map(|first| format!(
            "{name} has no close on {} of the scenarios' days, from {first} on, which are taken for its market's holidays; give it `holidays` to have that checked",
            presumed.len()
        )))
    }
}
