//! One trade, checked at every point, and the job of one product that prices it.

use std::sync::Arc;

use sdmc_numerics::{Inputs, Output};
use serde::Serialize;
use xxhash_rust::xxh3::{xxh3_64_with_seed, xxh3_128};

use super::blotter::Ticket;
use super::contract::{self, Contract, blame};
use super::market::Market;
use super::moves::Moves;
use super::product::Library;
use crate::job::field::Table;
use crate::job::sweep::{Choice, Surroundings};
use crate::job::{Cost, Database, Estimator, Remarks, Single, Sweep, caveat};
use crate::{Error, Result};

/// One row of a file of trades.
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct Trade {
    /// Its `trade_id`.
    pub id: String,
    /// How many units of its pricing it holds.
    pub quantity: f64,
    /// The places of its assets among the book's.
    pub assets: Vec<usize>,
    /// Its cells in the columns that totals are grouped by.
    pub group: Vec<String>,
    /// What its rows say of its having matured, if it has.
    pub note: Option<&'static str>,
    /// Doubts about its input.
    pub caveats: Vec<String>,
    /// Why it is left out, if it is.
    pub fault: Option<String>,
    /// What must be computed, unless it is left out or worth nothing.
    pub pricing: Option<Arc<Pricing>>,
    /// For each of the book's points, the pricing's.
    #[serde(skip)]
    pub places: Vec<u32>,
}

/// All that determines the values of one unit of a trade.
#[derive(Debug)]
#[non_exhaustive]
pub struct Pricing {
    /// A hash of that.
    pub digest: u128,
    /// They hold no compiled script, of which a book could not keep thousands.
    inputs: Inputs,
    /// Its paths, whose seed is that of its assets.
    pub database: Database,
    /// Its distinct points, and its outputs.
    pub sweep: Sweep,
    /// About how many nanoseconds it takes.
    pub work: f64,
}

impl Serialize for Pricing {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(&self.digest)
    }
}

impl Pricing {
    /// It belongs on a compute thread.
    pub fn job(&self) -> Result<Single> {
        let inputs = self.inputs.clone();
        let nominal = inputs.at([]).map_err(|fault| Error::failed(fault.problem))?;
        Ok(Single { inputs, nominal, database: self.database, sweep: self.sweep.clone() })
    }

    /// The number of its estimates.
    pub fn rows(&self) -> usize {
        self.sweep.grid.points() as usize * self.sweep.request.outputs.len()
    }
}

/// The parameters that an output is a derivative by, if it has a row for each asset.
fn by_asset(output: Output) -> Option<(&'static str, Option<&'static str>)> {
    match output {
        Output::Delta => Some(("spot", None)),
        Output::Gamma => Some(("spot", Some("spot"))),
        Output::Vega => Some(("vol", None)),
        Output::Vanna => Some(("spot", Some("vol"))),
        Output::Volga => Some(("vol", Some("vol"))),
        _ => None,
    }
}

impl Trade {
    /// Its rows at one point: for each, the place of its output among the book's, and that of its asset among its own.
    pub fn slots(&self, outputs: &[Output]) -> Vec<(usize, Option<usize>)> {
        let of_output = |(place, &output): (usize, &Output)| -> Vec<_> {
            match by_asset(output).filter(|_| self.fault.is_none()) {
                Some(_) => (0..self.assets.len()).map(|asset| (place, Some(asset))).collect(),
                None => vec![(place, None)],
            }
        };
        outputs.iter().enumerate().flat_map(of_output).collect()
    }
}

/// What every trade is read with.
pub(super) struct Desk<'a> {
    pub market: &'a Market,
    pub library: &'a Library,
    pub moves: &'a Moves,
    pub database: Database,
    pub outputs: &'a [Output],
    pub sweep: Option<&'a Table<'a>>,
    pub choice: Choice,
}

impl Desk<'_> {
    pub fn trade(&self, ticket: Ticket) -> Result<Trade> {
        let assets = contract::assets(ticket, self.market)?;
        let contract = Contract::read(ticket, self.market, self.library, &assets)?;
        let mut trade = Trade { quantity: ticket.quantity()?, assets, ..Trade::default() };
        let (inputs, past) = match contract {
            Contract::Matured => {
                return Ok(Trade { note: Some("the trade has matured, and is worth 0"), ..trade });
            }
            Contract::Owed(amount, bond) => {
                trade.quantity *= amount;
                trade.note =
                    Some("the trade has matured, and is worth the payment that is still to come");
                (*bond, String::new())
            }
            Contract::Live { inputs, past } => (*inputs, past),
        };
        let (bare, blame) = (inputs.clone(), |fault| blame(ticket, fault));
        let nominal = inputs.at([]).map_err(blame)?;
        let (grid, places) = self.moves.of_trade(&inputs, &trade.assets).map_err(blame)?;
        trade.caveats = caveat::of_trade(&inputs);

        let names: Vec<&str> =
            trade.assets.iter().map(|&asset| self.market.assets[asset].folded.as_str()).collect();
        let seed = xxh3_64_with_seed(names.join(" ").as_bytes(), self.database.seed);
        let database = Database { seed, ..self.database };
        let around = Surroundings {
            inputs: &inputs,
            nominal: &nominal,
            database: &database,
            grid: &grid,
            remarks: &Remarks::default(),
        };
        let sweep =
            Sweep::asking(self.own_outputs(&trade, &inputs), self.sweep, self.choice, around)
                .map_err(|error| ticket.error(&["kind"], error.problem(), error.remedy()))?;
        let cost = Cost::new(&nominal, &sweep.request);
        let work = match &sweep.estimator {
            Estimator::Full => cost.full(database.paths, &grid),
            Estimator::Sampled(design) => cost.sampled(&database, &grid, design),
        };
        let digest = xxh3_128(&serde_json::to_vec(&(&inputs, past, &database, &sweep))?);
        Ok(Trade {
            pricing: Some(Arc::new(Pricing { digest, inputs: bare, database, sweep, work })),
            places,
            ..trade
        })
    }

    /// One for each of the trade's [slots](Trade::slots).
    fn own_outputs(&self, trade: &Trade, inputs: &Inputs) -> Vec<Output> {
        let parameters = inputs.parameters();
        let of_slot = |(output, asset): (usize, Option<usize>)| {
            let own = |key: &str| {
                parameters.iter().copied().find(|name| {
                    Some(name.to_string()) == asset.map(|asset| format!("{key}.{asset}"))
                })
            };
            let by = by_asset(self.outputs[output])
                .and_then(|(first, second)| Some((own(first)?, second.and_then(own))));
            match by {
                None => self.outputs[output],
                Some((first, None)) => Output::By(first),
                Some((first, Some(second))) => Output::Twice(first, second),
            }
        };
        trade.slots(self.outputs).into_iter().map(of_slot).collect()
    }
}
