//! A file of trades: which column means what.

use sdmc_numerics::PRODUCTS;

use super::rows::{Cell, Rows};
use crate::job::field::nearest;
use crate::job::scenario::fold;
use crate::{Error, Result};

/// The columns that a book reads beside its products' keys, and some of those keys, each with its other names.
const NAMES: [&[&str]; 14] = [
    &["trade_id", "tradeid", "id", "trade", "trade_ref", "deal_id", "ref"],
    &["kind", "product", "instrument", "product_type", "payoff", "type"],
    &["asset", "assets", "ticker", "symbol", "underlier", "underlyings", "underlying"],
    &["quantity", "qty", "position", "units", "contracts", "size"],
    &["buy_sell", "buy/sell", "b/s", "long_short", "long/short", "direction"],
    &["start", "start_date", "effective_date"],
    &["maturity", "expiry", "expiration", "maturity_date", "expiry_date", "expiration_date"],
    &["frequency", "freq", "fixing_frequency"],
    &["fixing_dates"],
    &["payment_lag", "pay_lag", "settlement_lag"],
    &["knocked"],
    &["currency", "ccy"],
    &["side", "call_put", "put_call", "call/put", "put/call", "c/p", "cp", "option_type", "type"],
    &["strike", "strike_price"],
];

/// Keys of a job of one product, and what a book has in their place.
const IN_YEARS: [(&str, &str); 2] = [
    ("fixing_times", "give `fixing_dates`, or `start` and `frequency`"),
    (
        "past_fixings",
        "give the past dates among the trade's, and their prices in the market's `closes`",
    ),
];

pub(super) struct Blotter {
    pub rows: Rows,
    /// The columns that it reads, by the first of their names.
    read: Vec<(&'static str, usize)>,
}

/// One row of it.
#[derive(Clone, Copy)]
pub(super) struct Ticket<'a> {
    pub blotter: &'a Blotter,
    pub row: usize,
}

/// The keys of all built-in products.
pub(super) fn product_keys() -> impl Iterator<Item = &'static str> {
    PRODUCTS.iter().flat_map(|kind| kind.keys).map(|key| key.name)
}

/// The column for each name that a book reads. One that is a script's argument stands for no other name.
fn assign(rows: &Rows, arguments: &[String]) -> Vec<(&'static str, usize)> {
    let mut read: Vec<(&str, usize)> = Vec::new();
    let keys: Vec<[&str; 1]> = product_keys().map(|key| [key]).collect();
    for names in NAMES.into_iter().chain(keys.iter().map(|key| &key[..])) {
        let is_open = |name: &&&str| {
            **name == names[0] || arguments.iter().all(|argument| argument != **name)
        };
        let is_free =
            |column: &usize| read.iter().all(|(name, other)| other != column && *name != names[0]);
        let column =
            names.iter().filter(is_open).filter_map(|name| rows.find(&[name])).find(is_free);
        read.extend(column.map(|column| (names[0], column)));
    }
    read
}

impl Blotter {
    /// `arguments` are those of the functions that its trades may name.
    pub fn new(rows: Rows, arguments: impl Fn(&Self) -> Vec<String>) -> Result<Self> {
        let mut blotter = Self { read: assign(&rows, &[]), rows };
        let arguments = arguments(&blotter);
        blotter.read = assign(&blotter.rows, &arguments);
        let rows = &blotter.rows;
        for names in [NAMES[0], NAMES[1], NAMES[6]] {
            rows.require(names)?;
        }
        for (key, remedy) in IN_YEARS {
            if let Some(column) = blotter.column(key) {
                return Err(rows.column_error(column, "a book has dates in its place", remedy));
            }
        }
        for column in
            ["start", "maturity", "fixing_dates"].iter().filter_map(|name| blotter.column(name))
        {
            rows.check_order(column)?;
        }
        blotter.refuse_slips(&arguments)?;
        Ok(blotter)
    }

    /// A misspelt `quantity` or `rebate` would be carried, and the trade priced without it.
    fn refuse_slips(&self, arguments: &[String]) -> Result<()> {
        let own = NAMES
            .iter()
            .map(|names| -> &str { names[0] })
            .chain(product_keys().map(|key| -> &str { key }));
        let lacking: Vec<&str> = own
            .chain(arguments.iter().map(String::as_str))
            .filter(|name| self.column(name).is_none())
            .collect();
        for (column, name) in
            self.carried().filter(|(_, name)| arguments.iter().all(|argument| argument != name))
        {
            let is_slip =
                |near: &&str| near.len() > 4 && strsim::damerau_levenshtein(name, near) <= 1;
            if let Some(near) = nearest(name, &lacking).filter(is_slip) {
                let remedy = format!(
                    "did you mean `{near}`? To carry it to the results, give it a name that is less like that"
                );
                return Err(self.rows.column_error(column, "no trade has such a key", remedy));
            }
        }
        Ok(())
    }

    pub fn column(&self, name: &str) -> Option<usize> {
        let known = self.read.iter().find(|(other, _)| *other == name).map(|(_, column)| *column);
        let is_free = |column: &usize| {
            name != "underlying" || self.read.iter().all(|(_, other)| other != column)
        };
        known.or_else(|| self.rows.find(&[&fold(name)]).filter(is_free))
    }

    /// The place and the folded name of each column that goes to the results.
    pub fn carried(&self) -> impl Iterator<Item = (usize, &str)> {
        let is_read = |column: usize| {
            self.read.iter().any(|&(name, other)| other == column && name != "currency")
        };
        self.rows.names().filter(move |&(column, _)| !is_read(column))
    }

    pub fn tickets(&self) -> impl Iterator<Item = Ticket<'_>> {
        (0..self.rows.len()).map(|row| Ticket { blotter: self, row })
    }
}

impl<'a> Ticket<'a> {
    /// A lookup that failed, or a dash for a quantity, is no empty cell: a default in its place would be wrong.
    pub fn get(self, name: &str) -> Option<Cell<'a>> {
        let (rows, column) = (&self.blotter.rows, self.blotter.column(name)?);
        let is_meant = |cell: &Cell| {
            cell.text.starts_with('#') || (name == "quantity" && !cell.text.is_empty())
        };
        rows.cell(self.row, column).or(Some(rows.as_written(self.row, column)).filter(is_meant))
    }

    /// A cell's text, which may be empty.
    pub fn label(self, name: &str) -> &'a str {
        self.blotter.column(name).map_or("", |column| self.blotter.rows.label(self.row, column))
    }

    pub fn require(self, name: &str, remedy: &str) -> Result<Cell<'a>> {
        self.get(name)
            .ok_or_else(|| self.error(&[name], format!("the trade has no `{name}`"), remedy))
    }

    /// An error in the first of some columns that the file has.
    pub fn error(
        self,
        blamed: &[&str],
        problem: impl std::fmt::Display,
        remedy: impl std::fmt::Display,
    ) -> Error {
        let column = blamed.iter().find_map(|name| self.blotter.column(name));
        self.blotter.rows.error(self.row, column, problem, remedy)
    }

    /// The signed number of units.
    pub fn quantity(self) -> Result<f64> {
        let given = self.get("quantity").map(|cell| match cell.number()? {
            quantity if quantity.abs() <= 1e15 => Ok(quantity),
            _ => Err(cell.invalid("is too large", "give at most 1e15 units")),
        });
        let quantity = given.transpose()?.unwrap_or(1.0);
        let Some(cell) = self.get("buy_sell") else { return Ok(quantity) };
        match cell.text.to_lowercase().as_str() {
            "b" | "buy" | "l" | "long" if quantity >= 0.0 => Ok(quantity),
            "b" | "buy" | "l" | "long" => {
                Err(cell.invalid("is beside a negative quantity", "keep the one that is right"))
            }
            "s" | "sell" | "short" => Ok(-quantity.abs()),
            _ => Err(cell.invalid(
                "is neither buy nor sell",
                "write buy or sell; to carry the column, rename it",
            )),
        }
    }
}
