//! A job of `[market]` and `[book]`: many trades, each priced as a job of one product that is held in memory.

mod assets;
mod blotter;
mod calendar;
mod cells;
mod contract;
mod dates;
mod diary;
mod files;
mod market;
mod moves;
mod product;
mod rows;
mod trade;

use std::collections::{BTreeSet, HashMap};
use std::sync::Arc;

use arrow_array::{Array, ArrayRef, StringArray};
use rayon::prelude::*;
use sdmc_numerics::Output;
use sdmc_numerics::terms::PAYOFFS;
use serde::Serialize;

use super::field::{Field, Table, suggest};
use super::scenario::{digest_of, fold, shown};
use super::sweep::Choice;
use super::{Database, keys};
use crate::Result;
pub(super) use assets::ASSET_MODELS;
use blotter::{Blotter, Ticket};
pub(super) use files::bundle;
use market::Market;
pub use moves::{Move, Moves};
use product::Library;
use rows::refuse_all;
use trade::Desk;
pub use trade::{Pricing, Trade};

const MAX_TRADES: usize = 200_000;

/// One task holds the figures of all rows, at 56 bytes each, and the errors of all totals, at 800.
const MAX_ROWS: u64 = 15_000_000;
const MAX_TOTALS: u64 = 500_000;

pub(super) const OUTPUTS: [Output; 8] = [
    Output::Price,
    Output::Delta,
    Output::Gamma,
    Output::Vega,
    Output::Rho,
    Output::Theta,
    Output::Vanna,
    Output::Volga,
];

/// The keys of `[sweep]` that a book takes.
pub(super) const SWEEP_KEYS: [&str; 11] = [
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
];

/// A checked book. Serialised, it is all that determines its results.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Book {
    /// The market's date.
    pub date: String,
    /// The names of the market's assets.
    pub assets: Vec<String>,
    /// The size of each trade's paths.
    pub database: Database,
    /// What is estimated.
    pub outputs: Vec<Output>,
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
        let root = root.whole.table_of(&["market", "book", "database", "sweep"])?;
        let table = root.require("book", "add a [book] table, with `trades = \"trades.csv\"`")?;
        let table = table.table_of(&["trades", PAYOFFS, "group_by", "on_error"])?;
        let skips = table
            .get("on_error")
            .map(|field| field.choice([("refuse", false), ("skip", true)]))
            .transpose()?;
        let sweep = root.get("sweep").map(read_sweep).transpose()?;
        let (sweep, database) = (sweep.as_ref(), Database::held(root.get("database"))?);
        let (outputs, choice) = (read_outputs(sweep)?, Choice::read(sweep)?);
        let (market, library) = (Market::read(&root)?, Library::new(table.get(PAYOFFS))?);
        let moves = Moves::read(sweep, &market)?;

        let files = table.require("trades", "name a file, as in `trades = \"trades.csv\"`")?;
        let read =
            |field: &Field| Blotter::new(files::rows(field)?, |blotter| library.arguments(blotter));
        let blotters: Vec<Blotter> = files.one_or_list().iter().map(read).collect::<Result<_>>()?;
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
            database,
            outputs: &outputs,
            sweep,
            choice,
        };
        let trades = read_trades(&desk, &tickets, &group_by, skips.unwrap_or_default())?;
        let carried = carried(&blotters);
        let book = Self {
            date: market.calendar.today.to_string(),
            assets: market.assets.iter().map(|asset| asset.name.clone()).collect(),
            carried_digest: digest_of(&[], &[&carried[..], &moves.carried].concat()).to_string(),
            database,
            outputs,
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

    /// The number of rows in its results.
    pub fn rows(&self) -> u64 {
        self.moves.points
            * self.trades.iter().map(|trade| trade.slots(&self.outputs).len() as u64).sum::<u64>()
    }

    /// The totals that a trade counts in, each as the cells that all its trades have: its group, and the whole book.
    pub fn totals_of<'a>(&self, trade: &'a Trade) -> Vec<&'a [String]> {
        let mut totals = vec![&trade.group[..], &trade.group[..usize::from(self.has_currencies)]];
        totals.dedup();
        totals
    }

    fn totals_at_a_point(&self) -> u64 {
        let mut totals = BTreeSet::new();
        for trade in &self.trades {
            for (output, asset) in trade.slots(&self.outputs) {
                totals.extend(
                    self.totals_of(trade)
                        .into_iter()
                        .map(|group| (group, output, asset.map(|asset| trade.assets[asset]))),
                );
            }
        }
        totals.len() as u64
    }

    /// The trades that are left out, each with the cause.
    pub fn skipped(&self) -> impl Iterator<Item = (&Trade, &str)> {
        self.trades.iter().filter_map(|trade| Some((trade, trade.fault.as_deref()?)))
    }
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

fn read_sweep<'a>(field: &Field<'a>) -> Result<Table<'a>> {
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
        None => field.table_of(&SWEEP_KEYS),
    }
}

fn read_outputs(sweep: Option<&Table>) -> Result<Vec<Output>> {
    let Some(field) = keys::OUTPUTS.find(sweep) else { return Ok(vec![Output::Price]) };
    let mut outputs = Vec::new();
    for item in field.list()? {
        let output = item.choice(OUTPUTS.map(|output| (output.into(), output)))?;
        if outputs.contains(&output) {
            return Err(item.invalid(format!("has \"{output}\" twice"), "list each output once"));
        }
        outputs.push(output);
    }
    Some(outputs)
        .filter(|outputs| !outputs.is_empty())
        .ok_or_else(|| field.invalid("is empty", "list at least one output, such as \"price\""))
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
            let fault = format!("{}; {}", error.problem(), error.remedy());
            Trade {
                fault: Some(fault.replace(char::is_control, " ").replace('|', "/")),
                ..Trade::default()
            }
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
