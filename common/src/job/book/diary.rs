//! A trade's own calendar, and the past prices of its assets.

use std::collections::BTreeMap;
use std::sync::Arc;

use chrono::NaiveDate;
use sdmc_numerics::terms::{Terms, Value};
use sdmc_script::{Diary, Gap, Side};

use super::calendar::Calendar;
use super::market::Market;
use crate::job::scenario::shown;

#[derive(Debug)]
pub(super) struct TradeDiary {
    /// It is closed when any of the assets is.
    pub calendar: Calendar,
    /// The open days from a cash flow's date to its payment.
    lag: usize,
    closes: Vec<(String, Arc<BTreeMap<NaiveDate, f64>>)>,
    underlying: Underlying,
}

#[derive(Debug)]
enum Underlying {
    Basket(Vec<f64>),
    Extreme(fn(f64, f64) -> f64),
}

impl TradeDiary {
    pub fn new(market: &Market, assets: &[usize], product: &Terms, lag: usize) -> Self {
        let assets = || assets.iter().map(|&asset| &market.assets[asset]);
        let (mut calendar, count) = (market.calendar.clone(), assets().count());
        calendar.holidays.extend(assets().filter_map(|asset| asset.holidays.clone()));
        let underlying = match (product.get("underlying"), product.get("weights")) {
            (Some(Value::Word("max")), _) => Underlying::Extreme(f64::max),
            (Some(Value::Word("min")), _) => Underlying::Extreme(f64::min),
            (_, Some(weights)) if !product.is_argument("weights") => {
                Underlying::Basket(weights.numbers().into_iter().cycle().take(count).collect())
            }
            _ => Underlying::Basket(vec![1.0 / count as f64; count]),
        };
        let closes = assets().map(|asset| (asset.name.clone(), asset.closes.clone())).collect();
        Self { calendar, lag, closes, underlying }
    }

    pub fn payment(&self, date: NaiveDate) -> NaiveDate {
        self.calendar.advanced(date, self.lag)
    }

    /// All that its dates of payment depend on, for a hash.
    pub fn describe_payments(&self) -> String {
        format!("{} {:?}", self.lag, self.calendar)
    }

    /// Each asset's.
    pub fn closes(&self, date: NaiveDate) -> Result<Vec<f64>, Gap> {
        (0..self.closes.len()).map(|asset| self.close(asset, date)).collect()
    }

    fn close(&self, asset: usize, date: NaiveDate) -> Result<f64, Gap> {
        let (name, closes) = &self.closes[asset];
        closes.get(&date).copied().ok_or_else(|| {
            let remedy = "add it to the market's `closes`, or list that date in its `holidays`";
            (format!("there is no close of {} on {date}", shown(name)), remedy)
        })
    }

    /// The underlying's close.
    pub fn fixing(&self, date: NaiveDate) -> Result<f64, Gap> {
        let closes = self.closes(date)?.into_iter();
        Ok(match &self.underlying {
            Underlying::Basket(weights) => {
                closes.zip(weights).map(|(close, weight)| close * weight).sum()
            }
            Underlying::Extreme(further) => closes.reduce(further).unwrap_or_default(),
        })
    }

    /// The lowest and the highest of its closes between two dates, inclusive, unless no open day before today is.
    pub fn range(&self, from: NaiveDate, to: NaiveDate) -> Result<Option<[f64; 2]>, Gap> {
        let mut range = None;
        for date in self
            .calendar
            .open_days(from)
            .take_while(|&date| date <= to && date < self.calendar.today)
        {
            let close = self.fixing(date)?;
            let [low, high] = range.unwrap_or([close; 2]);
            range = Some([close.min(low), close.max(high)]);
        }
        Ok(range)
    }
}

impl Diary for TradeDiary {
    fn price(&self, time: f64, asset: Option<usize>) -> Result<f64, Gap> {
        let date = self.calendar.date(time);
        asset.map_or_else(|| self.fixing(date), |asset| self.close(asset, date))
    }

    fn extreme(&self, from: f64, to: f64, side: Side) -> Result<f64, Gap> {
        let range = self.range(self.calendar.date(from), self.calendar.date(to))?;
        range.map_or_else(
            || self.price(from, None),
            |range| Ok(range[usize::from(side == Side::High)]),
        )
    }

    fn lag(&self, time: f64) -> f64 {
        let date = self.calendar.date(time);
        self.calendar.years(self.payment(date)) - self.calendar.years(date)
    }
}
