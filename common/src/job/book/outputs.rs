//! What a book asks for, and the rows that one trade has for that.

use std::fmt;

use sdmc_numerics::terms::{Key, element};
use sdmc_numerics::{Inputs, Lean, MODELS, Output, PRODUCTS, Point};
use serde::{Serialize, Serializer};

use super::risk::Risk;
use crate::Result;
use crate::job::field::{Field, Table};
use crate::job::keys;
use crate::job::scenario::fold;
use crate::job::sweep::place_of;

/// Delta, vega and theta stand for the derivatives by these.
const NAMED_OTHERWISE: [&str; 4] = ["spot", "vol", "maturity", "start"];

/// Dates are told apart to a millionth of a day.
const TICKS_IN_A_YEAR: f64 = 365e6;

/// One of a book's `outputs`.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Asked {
    /// One with a name of its own.
    Named(Output),
    /// The second derivative by the spots of each pair of a trade's assets.
    CrossGamma,
    /// The derivative by each implied vol.
    VegaBuckets,
    /// The derivative by each zero rate.
    RhoBuckets,
    /// The derivative by a parameter, which is 0 for a trade that lacks it.
    By(String),
}

impl Asked {
    /// Those that only a book has.
    pub(crate) const OF_BOOKS: [Self; 4] =
        [Self::CrossGamma, Self::VegaBuckets, Self::RhoBuckets, Self::PNL];
    pub(crate) const PNL: Self = Self::Named(Output::Pnl);
}

impl fmt::Display for Asked {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Named(output) => output.fmt(f),
            Self::CrossGamma => f.write_str("cross_gamma"),
            Self::VegaBuckets => f.write_str("vega_buckets"),
            Self::RhoBuckets => f.write_str("rho_buckets"),
            Self::By(name) => write!(f, "d_{name}"),
        }
    }
}

impl Serialize for Asked {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

/// What a row is of, beside its trade and its point. A total adds the rows of one slot.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub struct Slot {
    /// Its place among the book's outputs.
    pub output: usize,
    /// Its place among the book's assets, if the output has a row for each.
    pub asset: Option<usize>,
    /// That of the second of a pair, which is the later.
    pub other_asset: Option<usize>,
    ticks: Option<u64>,
    /// Its bits, which sort as it does.
    strike: Option<u64>,
}

impl Slot {
    pub(crate) fn of(output: usize) -> Self {
        Self { output, asset: None, other_asset: None, ticks: None, strike: None }
    }

    fn dated(self, years: Option<f64>) -> Self {
        Self { ticks: years.map(|years| (years * TICKS_IN_A_YEAR).round() as u64), ..self }
    }

    /// That of its implied vol.
    pub fn strike(self) -> Option<f64> {
        self.strike.map(f64::from_bits)
    }

    /// The years to the date of its cash flow, its implied vol or its zero rate.
    pub fn expiry(self) -> Option<f64> {
        self.ticks.map(|ticks| ticks as f64 / TICKS_IN_A_YEAR)
    }
}

/// `arguments` are those of the trades' scripts. A book that `has_risk` always has `pnl`.
pub(super) fn read(
    sweep: Option<&Table>,
    arguments: Vec<String>,
    has_risk: bool,
) -> Result<Vec<Asked>> {
    let Some(field) = keys::OUTPUTS.find(sweep) else {
        return Ok(vec![if has_risk { Asked::PNL } else { Asked::Named(Output::Price) }]);
    };
    let keys = MODELS.iter().chain(PRODUCTS).flat_map(|kind| kind.keys).filter_map(Key::parameter);
    let mut parameters: Vec<String> = keys.map(Into::into).chain(arguments).collect();
    parameters.retain(|name| !NAMED_OTHERWISE.contains(&name.as_str()));
    parameters.sort();
    parameters.dedup();
    let known: Vec<Asked> = Output::named()
        .map(Asked::Named)
        .chain(Asked::OF_BOOKS)
        .chain(parameters.into_iter().map(Asked::By))
        .collect();
    let mut outputs = Vec::new();
    for item in field.list()? {
        match Risk::OUTPUTS
            .into_iter()
            .find(|name| item.text().is_ok_and(|text| fold(text) == *name))
        {
            Some(_) if has_risk => continue,
            Some(name) => {
                let remedy = "add a [risk] table, with `scenarios = \"historical\"`";
                return Err(item.invalid(format!("has \"{name}\", which needs scenarios"), remedy));
            }
            None => {}
        }
        let output = &known[place_of(item.text()?, &known, &item)?];
        if outputs.contains(output) {
            return Err(item.invalid(format!("has \"{output}\" twice"), "list each output once"));
        }
        outputs.push(output.clone());
    }
    outputs.extend((has_risk && !outputs.contains(&Asked::PNL)).then_some(Asked::PNL));
    let empty =
        |field: &Field| field.invalid("is empty", "list at least one output, such as \"price\"");
    Some(outputs).filter(|outputs| !outputs.is_empty()).ok_or_else(|| empty(field))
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

/// What decides a trade's rows.
pub(super) struct Holding<'a> {
    pub assets: &'a [usize],
    pub is_short: bool,
    /// Its contract in today's market, unless it has matured.
    pub live: Option<(&'a Inputs, &'a Point)>,
}

impl Holding<'_> {
    /// Its rows at one point, each with the output of its pricing that fills it. One with none is 0.
    pub fn slots(&self, outputs: &[Asked]) -> Vec<(Slot, Option<Output>)> {
        let of_output = |(place, asked): (usize, &Asked)| match asked {
            &Asked::Named(output) => self.named(Slot::of(place), output),
            Asked::CrossGamma => self.pairs(Slot::of(place)),
            Asked::VegaBuckets => self.vega_buckets(Slot::of(place)),
            Asked::RhoBuckets => {
                let buckets = self.live.into_iter().flat_map(|(_, point)| point.rho_buckets());
                buckets
                    .map(|(years, bucket)| {
                        (Slot::of(place).dated(years), bucket.map(Output::Bucket))
                    })
                    .collect()
            }
            Asked::By(name) => vec![(Slot::of(place), self.parameter(name).map(Output::By))],
        };
        let rows = outputs.iter().enumerate().flat_map(of_output);
        rows.map(|(slot, output)| (slot, output.filter(|_| self.live.is_some()))).collect()
    }

    fn vega_buckets(&self, slot: Slot) -> Vec<(Slot, Option<Output>)> {
        let mut rows = Vec::new();
        for (own, &asset) in self.assets.iter().enumerate() {
            for (quote, bucket) in
                self.live.into_iter().flat_map(|(_, point)| point.vega_buckets(own))
            {
                let slot =
                    Slot { asset: Some(asset), strike: Some(quote.strike.to_bits()), ..slot };
                rows.push((slot.dated(Some(quote.expiry)), bucket.map(Output::Bucket)));
            }
        }
        rows
    }

    fn pairs(&self, slot: Slot) -> Vec<(Slot, Option<Output>)> {
        let mut assets: Vec<(usize, &str)> = self
            .assets
            .iter()
            .enumerate()
            .map(|(own, &asset)| (asset, element("spot", own)))
            .collect();
        assets.sort_unstable();
        let mut rows = Vec::new();
        for (place, &(asset, first)) in assets.iter().enumerate() {
            rows.extend(assets[place + 1..].iter().map(|&(other, second)| {
                let slot = Slot { asset: Some(asset), other_asset: Some(other), ..slot };
                (slot, Some(Output::Twice(first, second)))
            }));
        }
        rows
    }

    /// A correlation is the market's, and not that of a model's second factor.
    fn parameter(&self, name: &str) -> Option<&'static str> {
        self.live
            .filter(|_| name != "correlation" || self.assets.len() > 1)?
            .0
            .parameter_named(name)
    }

    fn named(&self, slot: Slot, output: Output) -> Vec<(Slot, Option<Output>)> {
        let point = self.live.map(|(_, point)| point);
        if let Some((first, second)) = by_asset(output) {
            let of_asset = |(own, &asset): (usize, &usize)| {
                let output = match second {
                    _ if self.assets.len() == 1 => output,
                    None => Output::By(element(first, own)),
                    Some(second) => Output::Twice(element(first, own), element(second, own)),
                };
                (Slot { asset: Some(asset), ..slot }, Some(output))
            };
            return self.assets.iter().enumerate().map(of_asset).collect();
        }
        let whole = match (output, point.and_then(Point::payment_times)) {
            (Output::CashFlow(_), Some(times)) if !times.is_empty() => {
                let of_date = |(flow, time)| (slot.dated(Some(time)), Some(Output::CashFlow(flow)));
                return times.into_iter().enumerate().map(of_date).collect();
            }
            (Output::CashFlow(_), _) => Output::Price,
            // A short position's bounds are the other way round.
            (Output::UpperBound | Output::LowerBound, _) => {
                let is_upper = (output == Output::UpperBound) != self.is_short;
                let bound = if is_upper { Output::UpperBound } else { Output::LowerBound };
                let is_own =
                    |point: &Point| point.has_dual_in(bound) || point.lean() == Some(Lean::Either);
                if point.is_some_and(is_own) { bound } else { Output::Price }
            }
            _ => output,
        };
        vec![(slot, Some(whole))]
    }
}
