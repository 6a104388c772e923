//! A trade as of today: its product under its assets' model, with its dates in years and its past filled in.

use std::sync::Arc;

use chrono::NaiveDate;
use sdmc_numerics::terms::{Fault, MAX_ASSETS, Terms, Value};
use sdmc_numerics::{Dating, Inputs, joined};
use sdmc_script::{Diary, Gap};

use super::assets::Asset;
use super::blotter::Ticket;
use super::calendar::Frequency;
use super::cells;
use super::diary::TradeDiary;
use super::market::Market;
use super::product::{Library, beyond_the_barrier, bond};
use super::rows::Cell;
use crate::job::field::nearest;
use crate::job::scenario::shown;
use crate::{Error, Result};

const MAX_FIXINGS: usize = 20_000;
const MAX_LAG: u64 = 250;

pub(super) enum Contract {
    /// Nothing is left to pay.
    Matured,
    Live {
        inputs: Box<Inputs>,
        /// What its script may read beside its keys, for its hash.
        past: String,
    },
    /// It has ended, and this amount is yet to be paid as that bond is.
    Owed(f64, Box<Inputs>),
}

/// The places in the market of the assets that a trade names.
pub(super) fn assets(ticket: Ticket, market: &Market) -> Result<Vec<usize>> {
    let named = ticket.label("asset");
    if let Some(asset) = market.find(named) {
        return Ok(vec![asset]);
    }
    if named.is_empty()
        && (market.assets.len() == 1 || ticket.label("kind").eq_ignore_ascii_case("bond"))
    {
        return Ok(vec![0]);
    }
    let (cell, mut assets) = (ticket.require("asset", "name one of the market's")?, Vec::new());
    for name in cell.words().flat_map(|word| word.text.split(',')) {
        let asset = market.find(name).ok_or_else(|| {
            let names: Vec<&str> = market.assets.iter().map(|asset| asset.name.as_str()).collect();
            let near = nearest(&name.to_uppercase(), &names)
                .map(|near| format!("did you mean `{}`? If not, ", shown(near)));
            cell.error(
                format!("the market has no asset `{}`", shown(name)),
                near.unwrap_or_default() + "add it to the market's `assets`",
            )
        })?;
        if assets.contains(&asset) || assets.len() == MAX_ASSETS {
            return Err(cell.error(
                format!("a trade has up to {MAX_ASSETS} assets, each once"),
                "correct the list",
            ));
        }
        assets.push(asset);
    }
    Some(assets)
        .filter(|assets| !assets.is_empty())
        .ok_or_else(|| cell.invalid("names no asset", "name one of the market's"))
}

/// The model of some assets together, for a product of so many years.
fn model(
    ticket: Ticket,
    market: &Market,
    assets: &[usize],
    product: &Terms,
    maturity: f64,
) -> Result<Terms> {
    // A script may read a price after its maturity.
    let horizon = maturity + if product.is_script() { 1.0 } else { 0.0 };
    let own = |asset: usize| {
        let mut model = market.assets[asset].model.clone();
        let Asset { fit, has_free_steps, .. } = &market.assets[asset];
        match fit.as_ref().map(|found| found.fit.steps(found.spot, maturity)) {
            Some(Some(steps)) if *has_free_steps => _ = model.set("steps", Value::Count(steps)),
            // A fit needs all the dividends.
            Some(_) => {}
            None => model.drop_dividends_after(horizon),
        }
        model
    };
    if let &[asset] = assets {
        return Ok(own(asset));
    }
    let name = |asset: usize| shown(&market.assets[asset].name);
    let entry = |first: usize, second: usize| {
        market.correlation(first, second).ok_or_else(|| {
            let problem =
                format!("the market has no correlation of {} and {}", name(first), name(second));
            ticket.error(
                &["asset"],
                problem,
                "give the market a `correlation`: one number, or a file with a matrix",
            )
        })
    };
    let row = |&first: &usize| {
        assets.iter().map(|&second| entry(first, second)).collect::<Result<Vec<_>>>()
    };
    let matrix: Arc<[Vec<f64>]> = assets.iter().map(row).collect::<Result<_>>()?;
    let (first, matrix) = (matrix[0][1], Value::Matrix(matrix));
    let is_even = matrix.numbers().iter().all(|&other| other == first);
    let correlation = if is_even { Value::Real(first) } else { matrix };
    Ok(joined(assets.iter().map(|&asset| own(asset)).collect(), correlation))
}

/// An error in the column that a fault's keys came from.
pub(super) fn blame(ticket: Ticket, fault: Fault) -> Error {
    let column = |key: &&'static str| match *key {
        "payoffs" => "kind",
        "fixing_times" | "past_fixings" => "frequency",
        key => key,
    };
    let columns: Vec<&str> = fault.keys.iter().map(column).collect();
    ticket.error(&columns, fault.problem, fault.remedy)
}

/// A trade's dates, each on an open day.
struct Dates {
    start: Option<NaiveDate>,
    maturity: NaiveDate,
    fixings: Option<Vec<NaiveDate>>,
}

impl Dates {
    fn read(ticket: Ticket, diary: &TradeDiary) -> Result<Self> {
        let calendar = &diary.calendar;
        let end = ticket.require("maturity", "give its last date")?.date()?;
        let (start, maturity) =
            (ticket.get("start").map(Cell::date).transpose()?, calendar.following(end));
        if let Some(start) = start.filter(|&start| calendar.following(start) > maturity) {
            return Err(ticket.error(
                &["start"],
                format!("it starts on {start}, after its maturity on {end}"),
                "correct one of the two",
            ));
        }
        let fixings = match (ticket.get("frequency"), ticket.get("fixing_dates")) {
            (Some(cell), Some(_)) => {
                return Err(cell.error("the trade has `fixing_dates` too", "keep one of the two"));
            }
            (Some(cell), None) => {
                let frequency = Frequency::parse(cell.text).ok_or_else(|| {
                    cell.invalid("is not a frequency", "write it like 1d, 1w, 3m or 1y")
                })?;
                Some(calendar.schedule(
                    start.unwrap_or(calendar.today),
                    frequency,
                    end,
                    MAX_FIXINGS,
                ))
            }
            (None, Some(cell)) => {
                let listed = cell
                    .date()
                    .map(|date| vec![date])
                    .or_else(|_| cell.words().map(Cell::date).collect::<Result<_>>())?;
                let mut dates: Vec<NaiveDate> =
                    listed.into_iter().map(|date| calendar.following(date)).collect();
                dates.sort();
                dates.dedup();
                if let Some(last) = dates.last().filter(|&&last| last > maturity) {
                    return Err(cell.error(
                        format!("{last} is after the maturity on {maturity}"),
                        "drop that date, or pay later",
                    ));
                }
                Some(dates)
            }
            (None, None) => None,
        };
        if fixings.as_ref().is_some_and(|dates| dates.len() > MAX_FIXINGS) {
            return Err(ticket.error(
                &["frequency"],
                format!("it has more than {MAX_FIXINGS} fixings"),
                "use fewer",
            ));
        }
        Ok(Self { start: start.map(|start| calendar.following(start)), maturity, fixings })
    }
}

impl Contract {
    pub fn read(
        ticket: Ticket,
        market: &Market,
        library: &Library,
        assets: &[usize],
    ) -> Result<Self> {
        let lag = ticket
            .get("payment_lag")
            .map(|cell| cells::count(cell, 0, MAX_LAG))
            .transpose()?
            .unwrap_or(0);
        let product = library.product(ticket, &market.assets[assets[0]].model, assets.len())?;
        let diary = Arc::new(TradeDiary::new(market, assets, &product, lag as usize));
        let dates = Dates::read(ticket, &diary)?;
        let is_paid = diary.payment(dates.maturity) < diary.calendar.today;
        let model = model(ticket, market, assets, &product, diary.calendar.years(dates.maturity))?;
        let mut inputs = Inputs::new(model, product);
        inputs.has_free_steps = assets.iter().all(|&asset| market.assets[asset].has_free_steps);
        let dated = Dated { ticket, diary: &diary, dates };
        dated.check(&inputs.product)?;
        if !inputs.product.is_script() {
            return if is_paid { Ok(Self::Matured) } else { dated.built_in(inputs) };
        }
        let inputs = dated.scripted(inputs);
        let pays = || {
            inputs
                .clone()
                .at([])
                .is_ok_and(|point| point.payment_times().is_none_or(|times| !times.is_empty()))
        };
        if is_paid && !pays() {
            return Ok(Self::Matured);
        }
        let closes: Vec<u128> = assets.iter().map(|&asset| market.assets[asset].past).collect();
        let past =
            format!("{closes:?} {:?} {}", inputs.dating.past_maturity, diary.describe_payments());
        Ok(Self::Live { inputs: inputs.into(), past })
    }
}

struct Dated<'a> {
    ticket: Ticket<'a>,
    diary: &'a Arc<TradeDiary>,
    dates: Dates,
}

fn is_watched(product: &Terms) -> bool {
    !product.is_script() && product.get("monitoring") == Some(&Value::Word("continuous"))
}

impl Dated<'_> {
    fn years(&self, date: NaiveDate) -> f64 {
        self.diary.calendar.years(date)
    }

    fn gap(&self, (problem, remedy): Gap) -> Error {
        self.ticket.error(&["asset"], problem, remedy)
    }

    /// Refuses dates that the product lacks or has no use for.
    fn check(&self, product: &Terms) -> Result<()> {
        let (ticket, name) = (self.ticket, product.kind().name);
        let takes_fixings = match product.is_script() {
            true => product.is_argument("fixings"),
            false => product.kind().keys.iter().any(|key| key.name == "fixing_times"),
        };
        let start = self.dates.start.map_or(0.0, |start| self.years(start));
        let schedule =
            ["frequency", "fixing_dates"].into_iter().filter(|column| ticket.get(column).is_some());
        let schedule: Vec<&str> = schedule.collect();
        let advice = "give `start` and `frequency`, or `fixing_dates`";
        match (self.dates.fixings.is_some(), product.get("fixings").is_some()) {
            (true, _) if !takes_fixings => Err(ticket.error(
                &schedule,
                format!("a {name} has no fixings"),
                "leave the cell empty",
            )),
            (true, true) => Err(ticket.error(
                &["fixings"],
                "the trade has dates for its fixings too",
                "leave the cell empty",
            )),
            (false, true) if start != 0.0 => Err(ticket.error(
                &["fixings"],
                "a count of fixings is for a trade that starts today",
                advice,
            )),
            _ if is_watched(product) && start > 0.0 => Err(ticket.error(
                &["start"],
                format!("a continuous {name} is watched from today, but this starts later"),
                "write it as a script, with `path.low` or `path.high`",
            )),
            (false, false) if takes_fixings && !is_watched(product) => {
                Err(ticket.error(&["frequency"], format!("a {name} needs fixings"), advice))
            }
            _ if ticket.get("knocked").map(Cell::flag).transpose()? == Some(true)
                && beyond_the_barrier(product).is_none() =>
            {
                Err(ticket.error(
                    &["knocked"],
                    format!("a {name} has no built-in barrier"),
                    "leave the cell empty",
                ))
            }
            _ => Ok(()),
        }
    }

    fn scripted(&self, mut inputs: Inputs) -> Inputs {
        let (maturity, product) = (self.years(self.dates.maturity), &mut inputs.product);
        product.set("maturity", Value::Real(maturity.max(0.0)));
        product.set("start", Value::Real(self.dates.start.map_or(0.0, |start| self.years(start))));
        if let Some(dates) = &self.dates.fixings {
            product.set(
                "fixing_times",
                Value::Reals(dates.iter().map(|&date| self.years(date)).collect()),
            );
        }
        let diary: Arc<dyn Diary> = self.diary.clone();
        inputs.dating = Dating {
            lag: 0.0,
            diary: Some(diary),
            past_maturity: (maturity < 0.0).then_some(maturity),
        };
        inputs
    }

    /// A trade that has matured and is not yet paid is read as of its last day, and is then a bond.
    fn built_in(&self, mut inputs: Inputs) -> Result<Contract> {
        let (maturity, today) = (self.dates.maturity, self.diary.calendar.today);
        let (payment, blame) = (self.diary.payment(maturity), |fault| blame(self.ticket, fault));
        self.fill_in(&mut inputs.product, today.min(maturity))?;
        if let Some((rebate, paid)) = self.rebate_to_come(&inputs.product)? {
            return Ok(self.owed(rebate, paid, inputs));
        }
        if maturity >= today {
            let mut past = String::new();
            if payment > maturity {
                inputs.dating.lag = self.years(payment) - self.years(maturity);
                inputs.dating.diary = Some(self.diary.clone());
                past = self.diary.describe_payments();
            }
            return Ok(Contract::Live { past, inputs: inputs.into() });
        }
        let (mut last, closes) = (inputs.clone(), self.diary.closes(maturity));
        let closes = closes.map_err(|gap| self.gap(gap))?;
        last.model.set(
            "spot",
            if let [close] = closes[..] { Value::Real(close) } else { Value::Reals(closes.into()) },
        );
        Ok(self.owed(last.at([]).map_err(blame)?.payoff_today(), payment, inputs))
    }

    fn owed(&self, amount: f64, payment: NaiveDate, mut inputs: Inputs) -> Contract {
        inputs.product = bond(self.years(payment));
        Contract::Owed(amount, inputs.into())
    }

    /// The rebate of a barrier that a close has knocked out, with its date, unless that is past.
    fn rebate_to_come(&self, product: &Terms) -> Result<Option<(f64, NaiveDate)>> {
        let [
            Some(Value::Word(knock @ ("down-out" | "up-out"))),
            Some(&Value::Real(barrier)),
            Some(&Value::Real(rebate)),
        ] = ["knock", "barrier", "rebate"].map(|key| product.get(key))
        else {
            return Ok(None);
        };
        let (calendar, sign) = (&self.diary.calendar, if *knock == "up-out" { 1.0 } else { -1.0 });
        let dates: Box<dyn Iterator<Item = NaiveDate>> = match self.dates.start {
            Some(start) if is_watched(product) => Box::new(calendar.open_days(start)),
            _ => Box::new(self.dates.fixings.iter().flatten().copied()),
        };
        for date in dates.take_while(|&date| date < calendar.today.min(self.dates.maturity)) {
            if sign * (self.diary.fixing(date).map_err(|gap| self.gap(gap))? - barrier) >= 0.0 {
                let payment = self.diary.payment(date);
                return Ok((payment >= calendar.today).then_some((rebate, payment)));
            }
        }
        Ok(None)
    }

    /// Gives a built-in product its times and its past, as of a date.
    fn fill_in(&self, product: &mut Terms, now: NaiveDate) -> Result<()> {
        let time = |date: NaiveDate| self.years(date) - self.years(now);
        product.set("maturity", Value::Real(time(self.dates.maturity)));
        let (fixings, mut past) = (self.dates.fixings.as_deref().unwrap_or_default(), Vec::new());
        let (passed, to_come) = fixings.split_at(fixings.partition_point(|&date| date < now));
        if self.dates.fixings.is_some() {
            product.set(
                "fixing_times",
                Value::Reals(to_come.iter().map(|&date| time(date)).collect()),
            );
        }
        if product.kind().keys.iter().any(|key| key.name == "past_fixings") {
            past = passed
                .iter()
                .map(|&date| self.diary.fixing(date))
                .collect::<Result<_, _>>()
                .map_err(|gap| self.gap(gap))?;
        }
        if let Some(start) = self.dates.start.filter(|_| is_watched(product)) {
            past.extend(
                self.diary.range(start, now).map_err(|gap| self.gap(gap))?.into_iter().flatten(),
            );
        }
        if self.ticket.get("knocked").map(Cell::flag).transpose()? == Some(true) {
            past.extend(beyond_the_barrier(product));
        }
        if !past.is_empty() {
            product.set("past_fixings", Value::Reals(past.into()));
        }
        Ok(())
    }
}
