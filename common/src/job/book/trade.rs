//! One trade, checked at every point, and the job of one product that prices it.

use std::sync::Arc;

use sdmc_numerics::terms::Value;
use sdmc_numerics::{Inputs, Lean, Output, Point};
use sdmc_script::Gap;
use serde::Serialize;
use xxhash_rust::xxh3::{xxh3_64_with_seed, xxh3_128};

use super::blotter::Ticket;
use super::contract::{self, Contract, blame};
use super::history::History;
use super::market::Market;
use super::moves::Moves;
use super::outputs::{Asked, Holding, Slot};
use super::product::Library;
use crate::job::field::Table;
use crate::job::sweep::{Choice, Surroundings};
use crate::job::{Cost, Database, Estimator, Remarks, Single, Sweep, caveat};
use crate::{Error, Result};

/// One task holds the controls of a whole sample.
const MOST_GROWN_SAMPLES: u64 = 1 << 18;

const ENDED: &str = "the trade has ended, and is worth the payment that is still to come";
const REVIVED: &str = "today's spot is beyond its barrier, and a scenario that moves the spot back undoes the knock; if it has been touched, set `knocked`";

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
    /// Which way the price of one unit leans, if a side may end it early.
    #[serde(skip)]
    pub lean: Option<Lean>,
    /// Doubts about its input.
    pub caveats: Vec<String>,
    /// Why it is left out, if it is.
    pub fault: Option<String>,
    /// What must be computed, unless it is left out or worth nothing.
    pub pricing: Option<Arc<Pricing>>,
    /// Its rows at one point, each with its place among the pricing's outputs. One with none is 0.
    #[serde(skip)]
    pub slots: Vec<(Slot, Option<usize>)>,
    /// For each of the book's points, the pricing's.
    #[serde(skip)]
    pub places: Vec<u32>,
}

/// All that determines the values of one unit of a trade.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Pricing {
    /// A hash of that. It stays when the pricing is [resized](Self::resized).
    pub digest: u128,
    /// They hold no compiled script, of which a book could not keep thousands.
    inputs: Inputs,
    /// Its paths, whose seed is that of its assets.
    pub database: Database,
    /// Its distinct points, and its outputs. Today's point would hold a script, so only its [job](Self::job) has that.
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
        let mut sweep = self.sweep.clone();
        sweep.request.today =
            sweep.request.outputs.contains(&Output::Pnl).then(|| nominal.clone().into());
        Ok(Single { inputs, nominal, database: self.database, sweep })
    }

    /// The same on another number of paths, with a sample in proportion.
    #[must_use]
    pub fn resized(&self, paths: u64) -> Self {
        let (mut sweep, before) = (self.sweep.clone(), self.database.paths);
        if let Estimator::Sampled(design) = &mut sweep.estimator {
            let grown = (design.samples * paths / before).min(MOST_GROWN_SAMPLES);
            *design = design.resized(grown.max(design.samples.min(paths - 1)));
        }
        sweep.request.outer_paths.multiple =
            (sweep.request.outer_paths.multiple * paths / before).max(1);
        let work = self.work * paths as f64 / before as f64;
        Self { database: self.database.resized(paths), sweep, work, ..self.clone() }
    }

    /// The paths that it evaluates at each point, unless its sample grows.
    pub fn samples(&self) -> u64 {
        match &self.sweep.estimator {
            Estimator::Sampled(design) => design.samples,
            Estimator::Full => self.database.paths,
        }
    }

    /// The number of its estimates.
    pub fn rows(&self) -> usize {
        self.sweep.grid.points() as usize * self.sweep.request.outputs.len()
    }
}

/// What every trade is read with.
pub(super) struct Desk<'a> {
    pub market: &'a Market,
    pub library: &'a Library,
    pub moves: &'a Moves,
    /// What its scenarios come from, if not from the job.
    pub history: Option<&'a History>,
    pub database: Database,
    pub outputs: &'a [Asked],
    pub sweep: Option<&'a Table<'a>>,
    pub choice: Choice,
}

impl Desk<'_> {
    pub fn trade(&self, ticket: Ticket) -> Result<Trade> {
        let assets = contract::assets(ticket, self.market)?;
        let contract = Contract::read(ticket, self.market, self.library, &assets)?;
        let mut trade = Trade { quantity: ticket.quantity()?, assets, ..Trade::default() };
        let (mut inputs, past) = match contract {
            Contract::Matured => {
                trade.lay_out(self.outputs, None);
                return Ok(Trade { note: Some("the trade has matured, and is worth 0"), ..trade });
            }
            Contract::Owed(amount, bond) => {
                trade.quantity *= amount;
                trade.note = Some(ENDED);
                (*bond, String::new())
            }
            Contract::Live { inputs, past } => {
                trade.note = inputs.dating.past_maturity.map(|_| ENDED);
                (*inputs, past)
            }
        };
        let blame = |fault| blame(ticket, fault);
        if self.outputs.contains(&Asked::VegaBuckets)
            && let Some(steps) = inputs.clone().at([]).map_err(blame)?.steps_for_buckets()
        {
            inputs.model.set("steps", Value::Count(steps));
        }
        let bare = inputs.clone();
        let nominal = inputs.at([]).map_err(blame)?;
        let (grid, places) = self.moves.of_trade(&inputs, &trade.assets).map_err(blame)?;
        (trade.caveats, trade.lean) = (caveat::of_trade(&inputs, &nominal), nominal.lean());
        let assets = trade.assets.iter().map(|&asset| &self.market.assets[asset]);
        for fit in assets.filter_map(|asset| asset.fit.as_ref()) {
            let years = nominal.fixing_times().last().copied().unwrap_or_default();
            trade.caveats.extend(fit.warning().into_iter().chain(fit.warning_of_steps(years)));
        }
        let mut assets = trade.assets.iter().map(|&asset| &self.market.assets[asset]);
        if self.outputs.contains(&Asked::VegaBuckets) && assets.any(|asset| asset.fit.is_none()) {
            trade.caveats.push(
                "an asset of it has no `implied_vols`, so `vega_buckets` lack its vega".into(),
            );
        }
        if let Some(history) = self
            .history
            .filter(|_| inputs.product.is_script() || inputs.product.kind().name != "bond")
        {
            for &asset in &trade.assets {
                let blame = |(problem, remedy): &Gap| ticket.error(&["asset"], problem, remedy);
                trade
                    .caveats
                    .extend_from_slice(&history.assets[asset].as_ref().map_err(blame)?.caveats);
            }
        }
        if self.outputs.contains(&Asked::PNL) && nominal.is_knocked_by_the_spot() {
            trade.caveats.push(REVIVED.into());
        }
        self.check_derivatives(ticket, &inputs)?;
        let outputs = trade.lay_out(self.outputs, Some((&inputs, &nominal)));
        if outputs.is_empty() {
            return Ok(trade);
        }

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
        let mut sweep = Sweep::asking(outputs, self.sweep, self.choice, around)
            .map_err(|error| ticket.error(&["kind"], error.problem(), error.remedy()))?;
        let cost = Cost::new(&nominal, &sweep.request);
        let work = match &sweep.estimator {
            Estimator::Full => cost.full(database.paths, &grid),
            Estimator::Sampled(design) => cost.sampled(&database, &grid, design),
        };
        sweep.request.today = None;
        let digest = xxh3_128(&serde_json::to_vec(&(&inputs, past, &database, &sweep))?);
        Ok(Trade {
            pricing: Some(Arc::new(Pricing { digest, inputs: bare, database, sweep, work })),
            places,
            ..trade
        })
    }

    /// Refuses one by an argument that is no number, which would pass for 0.
    fn check_derivatives(&self, ticket: Ticket, inputs: &Inputs) -> Result<()> {
        self.outputs.iter().try_for_each(|asked| match asked {
            Asked::By(name) if ticket.get(name).is_some() && inputs.product.is_argument(name) => {
                inputs.parameter_named(name).map(drop).ok_or_else(|| {
                    let problem = format!("`{name}` is not one number, so there is no {asked}");
                    ticket.error(&[name], problem, "leave that output out")
                })
            }
            _ => Ok(()),
        })
    }
}

impl Trade {
    /// Fills in its slots, and gives the outputs that its pricing needs for them.
    fn lay_out(&mut self, asked: &[Asked], live: Option<(&Inputs, &Point)>) -> Vec<Output> {
        let (holding, mut outputs) =
            (Holding { assets: &self.assets, is_short: self.quantity < 0.0, live }, Vec::new());
        let mut column = |output: Output| {
            outputs.iter().position(|&other| other == output).unwrap_or_else(|| {
                outputs.push(output);
                outputs.len() - 1
            })
        };
        let slots = holding.slots(asked).into_iter();
        self.slots = slots.map(|(slot, output)| (slot, output.map(&mut column))).collect();
        outputs
    }

    /// The place among its pricing's estimates of one column at one of the book's points.
    pub fn row(&self, column: usize, point: u64) -> usize {
        let width = self.pricing.as_ref().map_or(0, |pricing| pricing.sweep.request.outputs.len());
        self.places[point as usize] as usize * width + column
    }
}
