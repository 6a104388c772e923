//! A job of `[market]` and `[book]`: many trades, each priced as a job of one product that is held in memory.

mod assets;
mod blotter;
mod calendar;
mod cells;
mod contract;
mod dates;
mod diary;
mod dividends;
mod files;
mod fit;
mod history;
mod market;
mod moves;
mod outputs;
mod product;
mod quotes;
mod risk;
mod rows;
mod trade;

use std::collections::{BTreeSet, HashMap};
use std::sync::Arc;

use arrow_array::{Array, ArrayRef, StringArray};
use rayon::prelude::*;
use sdmc_numerics::estimator::Target;
use sdmc_numerics::terms::PAYOFFS;
use serde::Serialize;

use super::field::{Field, Table, suggest};
use super::scenario::{digest_of, fold, shown};
use super::sweep::{Choice, read_target};
use super::{Database, Single, Source, Variant, keys, variant};
use crate::{Error, Result};
pub(super) use assets::ASSET_MODELS;
use blotter::{Blotter, Ticket};
pub(super) use files::bundle;
pub use fit::AssetFit;
use market::Market;
pub use moves::{Move, Moves};
pub use outputs::{Asked, Slot};
use product::Library;
pub(super) use risk::{KEYS as RISK_KEYS, MAX_SCENARIOS};
pub use risk::{Origin, Risk};
use rows::refuse_all;
use trade::Desk;
pub use trade::{Pricing, Trade};

const MAX_TRADES: usize = 200_000;

/// One task holds the figures of all rows, at 56 bytes each, and the errors of all totals, at 800.
const MAX_ROWS: u64 = 15_000_000;
const MAX_TOTALS: u64 = 500_000;

/// The keys of `[sweep]` that a book takes.
pub(super) const SWEEP_KEYS: [&str; 14] = [
    "outputs",
    "scenarios",
    "labels",
    "grid",
    "estimator",
    "greeks",
    "samples",
    "strata",
    "partition",
    "allocation",
    "known_means",
    "target_error",
    "exercise",
    "branches",
];

/// A checked book. Serialised, it is all that determines its results.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Book {
    /// The market's date.
    pub date: String,
    /// The names of the market's assets.
    pub assets: Vec<String>,
    /// Those that were fitted to implied vols.
    #[serde(skip)]
    pub fits: Vec<AssetFit>,
    /// The size of each trade's paths.
    pub database: Database,
    /// What is estimated.
    pub outputs: Vec<Asked>,
    /// Its `[risk]`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub risk: Option<Risk>,
    /// The accuracy that is wanted of the totals: of each output, and then of [those of its risk](Risk::OUTPUTS).
    pub target: Option<Target>,
    /// Whether a trade that cannot be priced is left out, and does not stop the job.
    pub skips: bool,
    /// The points.
    pub moves: Moves,
    /// The columns that totals are grouped by, the currency first if there are several.
    pub group_by: Vec<String>,
    /// Whether it is among them.
    pub has_currencies: bool,
    /// The trades, in the order of their files.
    pub trades: Vec<Trade>,
    /// Their columns that pass through to the results.
    #[serde(skip)]
    pub carried: Vec<(String, ArrayRef)>,
    /// A hash of those and of the scenario file's.
    carried_digest: String,
}

/// Whether a job's text is that of a book.
pub(super) fn is_book(root: &Table) -> bool {
    root.get("market").or(root.get("book")).is_some()
}

impl Book {
    pub(super) fn read(root: &Table) -> Result<Self> {
        if let Some(field) = root.get("model").or(root.get("product")) {
            return Err(field.invalid(
                "is given beside a book",
                "a job has either [model] and [product], or [market] and [book]",
            ));
        }
        let root = root.whole.table_of(&["market", "book", "database", "sweep", "risk"])?;
        let table = root.require("book", "add a [book] table, with `trades = \"trades.csv\"`")?;
        let table = table.table_of(&["trades", PAYOFFS, "group_by", "on_error"])?;
        let skips = table
            .get("on_error")
            .map(|field| field.choice([("refuse", false), ("skip", true)]))
            .transpose()?
            .unwrap_or_default();
        let (sweep, target) = root.get("sweep").map(read_sweep).transpose()?.unzip();
        let (sweep, database) = (sweep.as_ref(), Database::held(root.get("database"))?);
        let choice = Choice::read(sweep)?;
        let (market, library) = (Market::read(&root)?, Library::new(table.get(PAYOFFS))?);
        let (risk, moves, history) = match root.get("risk") {
            Some(field) => {
                let (risk, moves, history) = Risk::read(field, sweep, &market, database.seed)?;
                (Some(risk), moves, history)
            }
            None => {
                let scenarios = sweep.and_then(|sweep| sweep.get("scenarios"));
                (None, Moves::read(sweep, scenarios, &market)?, None)
            }
        };

        let files = table.require("trades", "name a file, as in `trades = \"trades.csv\"`")?;
        let read =
            |field: &Field| Blotter::new(files::rows(field)?, |blotter| library.arguments(blotter));
        let blotters: Vec<Blotter> = files.one_or_list().iter().map(read).collect::<Result<_>>()?;
        let arguments = blotters.iter().flat_map(|blotter| library.arguments(blotter));
        let outputs = outputs::read(sweep, arguments.collect(), risk.is_some())?;
        let names = output_names(&outputs, risk.as_ref());
        let target = target.flatten().map(|field| read_target(&field, &names)).transpose()?;
        let tickets: Vec<Ticket> = blotters.iter().flat_map(Blotter::tickets).collect();
        if !(1..=MAX_TRADES).contains(&tickets.len()) {
            return Err(files.invalid(
                format!("has {} trades", tickets.len()),
                format!("a job takes from 1 to {MAX_TRADES}"),
            ));
        }
        check_size(
            files,
            "results",
            moves.points.saturating_mul((tickets.len() * outputs.len()) as u64),
            MAX_ROWS,
        )?;
        let (group_by, has_currencies) = read_groups(&table, &blotters)?;

        let desk = Desk {
            market: &market,
            library: &library,
            moves: &moves,
            history: history.as_ref(),
            database,
            outputs: &outputs,
            sweep,
            choice,
        };
        let trades = read_trades(&desk, &tickets, &group_by, skips)?;
        let carried = carried(&blotters);
        let book = Self {
            date: market.calendar.today.to_string(),
            assets: market.assets.iter().map(|asset| asset.name.clone()).collect(),
            fits: market.fits(),
            carried_digest: digest_of(&[], &[&carried[..], &moves.carried].concat()).to_string(),
            database,
            outputs,
            risk,
            target,
            skips,
            moves,
            group_by,
            has_currencies,
            trades,
            carried,
        };
        check_size(files, "results", book.rows(), MAX_ROWS)?;
        check_size(files, "totals", book.moves.points * book.totals_at_a_point(), MAX_TOTALS)?;
        Ok(book)
    }

    /// Those of its outputs, and then of its risk's.
    pub fn output_names(&self) -> Vec<String> {
        output_names(&self.outputs, self.risk.as_ref())
    }

    /// The number of rows in its results.
    pub fn rows(&self) -> u64 {
        self.moves.points * self.trades.iter().map(|trade| trade.slots.len() as u64).sum::<u64>()
    }

    /// The trade of an id, or else the one that takes longest, with its pricing.
    pub fn choose(&self, id: Option<&str>) -> Result<(&Trade, &Pricing)> {
        let priced =
            self.trades.iter().filter_map(|trade| Some((trade, trade.pricing.as_deref()?)));
        let named =
            priced.filter(|(trade, _)| trade.note.is_none() && id.is_none_or(|id| trade.id == id));
        named.rev().max_by(|a, b| a.1.work.total_cmp(&b.1.work)).ok_or_else(|| {
            let which = id.map(|id| format!(" {:?}", shown(id))).unwrap_or_default();
            Error::input(format!(
                "the book has no trade{which} with paths\n  help: give --trade the `trade_id` of one that has not matured and is not skipped"
            ))
        })
    }

    /// What `sdmc compare` sets side by side for one of its pricings. `source` is its own.
    pub fn variants(source: &Source, pricing: &Pricing) -> Result<(Single, Vec<Variant>)> {
        let mut job = pricing.job()?;
        // A stored database's name does not cover the trade's past.
        job.database.seed ^= pricing.digest as u64;
        let variants = source.with_root(|root| {
            let sweep = root.get("sweep").map(read_sweep).transpose()?;
            Ok(variant::every_estimator(sweep.map(|(table, _)| table).as_ref(), &job))
        })?;
        Ok((job, variants))
    }

    /// The totals that a trade counts in, each as the cells that all its trades have: its group, and the whole book.
    pub fn totals_of<'a>(&self, trade: &'a Trade) -> Vec<&'a [String]> {
        let mut totals = vec![&trade.group[..], &trade.group[..usize::from(self.has_currencies)]];
        totals.dedup();
        totals
    }

    /// Whether the total of some cells is the whole book's, in one currency.
    pub fn is_whole(&self, cells: &[String]) -> bool {
        cells.len() == usize::from(self.has_currencies)
    }

    fn totals_at_a_point(&self) -> u64 {
        let mut totals = BTreeSet::new();
        for trade in &self.trades {
            for group in self.totals_of(trade) {
                totals.extend(trade.slots.iter().map(|&(slot, _)| (group, slot)));
            }
        }
        totals.len() as u64
    }

    /// Stops the job for the fault of a pricing's path, unless its trades are to be left out.
    pub fn tolerate(&self, pricing: &Pricing, fault: &str) -> Result<()> {
        if self.skips {
            return Ok(());
        }
        let holds =
            |trade: &&Trade| trade.pricing.as_ref().is_some_and(|own| own.digest == pricing.digest);
        let id = self.trades.iter().find(holds).map_or("", |trade| &trade.id);
        Err(Error::input(format!(
            "the trade {id:?} cannot be priced: {fault}\n  help: with `on_error = \"skip\"` in [book], the other trades are run"
        )))
    }

    /// The trades that are left out as it is read, each with the cause.
    pub fn skipped(&self) -> impl Iterator<Item = (&Trade, &str)> {
        self.trades.iter().filter_map(|trade| Some((trade, trade.fault.as_deref()?)))
    }
}

fn output_names(outputs: &[Asked], risk: Option<&Risk>) -> Vec<String> {
    let of_risk = risk.into_iter().flat_map(|_| Risk::OUTPUTS).map(String::from);
    outputs.iter().map(Asked::to_string).chain(of_risk).collect()
}

fn check_size(field: &Field, what: &str, rows: u64, most: u64) -> Result<()> {
    match rows > most {
        true => Err(field.invalid(
            format!("gives {rows} rows of {what} at the sweep's points, and a job may have {most}"),
            "use fewer points, outputs or groups, or several jobs",
        )),
        false => Ok(()),
    }
}

/// The keys that each trade goes by, and the totals' `target_error`.
fn read_sweep<'a>(field: &Field<'a>) -> Result<(Table<'a>, Option<Field<'a>>)> {
    let others = keys::names(&[keys::SUBJECT, keys::METHOD]);
    let table = field.table()?;
    match table
        .fields
        .iter()
        .find(|(key, _)| others.contains(&key.as_str()) && !SWEEP_KEYS.contains(&key.as_str()))
    {
        Some((_, field)) => {
            Err(field.invalid("is for a job of one product, and not for a book", "remove it"))
        }
        None => {
            let mut table = field.table_of(&SWEEP_KEYS)?;
            let target = table.get(keys::TARGET_ERROR.name).cloned();
            table.fields.retain(|(key, _)| key != keys::TARGET_ERROR.name);
            Ok((table, target))
        }
    }
}

/// The columns of the totals' groups, and whether the first is a currency that differs between trades.
fn read_groups(table: &Table, blotters: &[Blotter]) -> Result<(Vec<String>, bool)> {
    let tickets = blotters.iter().flat_map(Blotter::tickets);
    let currencies: BTreeSet<String> =
        tickets.map(|ticket| ticket.label("currency").to_uppercase()).collect();
    let mut columns = Vec::from_iter((currencies.len() > 1).then(|| "currency".to_string()));
    for item in table.get("group_by").iter().flat_map(|field| field.one_or_list()) {
        let name = item.text()?.trim();
        if blotters.iter().all(|blotter| blotter.column(&fold(name)).is_none()) {
            let names: Vec<String> = blotters
                .iter()
                .flat_map(|blotter| blotter.rows.names())
                .map(|(_, name)| shown(name))
                .collect();
            let remedy =
                suggest(&fold(name), &names.iter().map(String::as_str).collect::<Vec<_>>());
            return Err(item.invalid(
                format!("has {:?}, which is not a column of the trades", shown(name)),
                remedy,
            ));
        }
        if columns.iter().all(|other| fold(other) != fold(name)) {
            columns.push(name.into());
        }
    }
    Ok((columns, currencies.len() > 1))
}

fn read_trades(
    desk: &Desk,
    tickets: &[Ticket],
    group_by: &[String],
    skips: bool,
) -> Result<Vec<Trade>> {
    let mut first = HashMap::new();
    let firsts: Vec<usize> = (0..tickets.len())
        .map(|place| *first.entry(tickets[place].label("trade_id")).or_insert(place))
        .collect();
    let read = |(place, &ticket): (usize, &Ticket)| match (
        ticket.label("trade_id"),
        tickets[firsts[place]],
    ) {
        ("", _) => {
            Err(ticket.error(&["trade_id"], "the trade has no `trade_id`", "give each its own"))
        }
        (id, Ticket { blotter, row }) if firsts[place] != place => {
            let problem =
                format!("`{}` is also the id of {}", shown(id), blotter.rows.sheet.origin.row(row));
            Err(ticket.error(&["trade_id"], problem, "give each trade its own"))
        }
        _ => desk.trade(ticket),
    };
    let outcomes: Vec<Result<Trade>> = tickets.par_iter().enumerate().map(read).collect();
    let faults: Vec<_> =
        outcomes.iter().filter_map(|outcome| outcome.as_ref().err().cloned()).collect();
    if !skips {
        refuse_all(
            &faults,
            "\nNothing was run. With `on_error = \"skip\"` in [book], the other trades are.",
        )?;
    } else if faults.len() == outcomes.len() {
        refuse_all(&faults, "\nNo trade is left to run.")?;
    }
    let labelled = |(outcome, ticket): (Result<Trade>, &Ticket)| {
        let trade = outcome.unwrap_or_else(|error| {
            let slots = (0..desk.outputs.len()).map(|output| (Slot::of(output), None)).collect();
            Trade { fault: Some(error.in_one_line()), slots, ..Trade::default() }
        });
        let cell = |column: &String| match fold(column).as_str() {
            "currency" => ticket.label("currency").to_uppercase(),
            column => ticket.label(column).into(),
        };
        Trade {
            id: ticket.label("trade_id").into(),
            group: group_by.iter().map(cell).collect(),
            ..trade
        }
    };
    Ok(outcomes.into_iter().zip(tickets).map(labelled).collect())
}

/// One file's columns keep their types. Those of several become text.
fn carried(blotters: &[Blotter]) -> Vec<(String, ArrayRef)> {
    let mut columns: Vec<(String, ArrayRef)> = Vec::new();
    for (blotter, (column, name)) in
        blotters.iter().flat_map(|blotter| blotter.carried().map(move |column| (blotter, column)))
    {
        if columns.iter().any(|(other, _)| fold(other) == name) {
            continue;
        }
        let joined = || {
            let cells = blotters
                .iter()
                .flat_map(Blotter::tickets)
                .map(|ticket| Some(ticket.label(name)).filter(|cell| !cell.is_empty()));
            Arc::new(cells.collect::<StringArray>()) as Arc<dyn Array>
        };
        let cells = if blotters.len() == 1 {
            blotter.rows.sheet.columns[column].1.clone()
        } else {
            joined()
        };
        columns.push((blotter.rows.written(column).into(), cells));
    }
    columns
}
