//! The market's assets, each with its own model: tables of the job, or rows of a file.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use chrono::{Datelike, NaiveDate};
use sdmc_numerics::terms::{Fault, Kind, Shape, Terms, Value};
use sdmc_numerics::{Inputs, MODELS};
use xxhash_rust::xxh3::Xxh3;

use super::calendar::Calendar;
use super::market::{self, ASSET_COLUMN};
use super::product::bond;
use super::rows::{Rows, refuse_all};
use super::{cells, dividends, files};
use crate::Result;
use crate::job::field::{Field, nearest};
use crate::job::scenario::{fold, refusal, shown};
use crate::job::{surface, value};

const MAX_ASSETS: usize = 10_000;

/// The others simulate a rate, or are of several assets.
pub(in crate::job) const ASSET_MODELS: [&str; 5] =
    ["black-scholes", "heston", "local-vol", "merton", "stochastic-vol"];

pub(super) struct Asset {
    pub name: String,
    pub folded: String,
    /// With the market's rate.
    pub model: Terms,
    pub has_free_steps: bool,
    pub holidays: Option<Arc<BTreeSet<NaiveDate>>>,
    pub closes: Arc<BTreeMap<NaiveDate, f64>>,
    /// A hash of those.
    pub past: u128,
}

fn kinds() -> impl Iterator<Item = (&'static str, &'static Kind)> + Clone {
    MODELS.iter().filter(|kind| ASSET_MODELS.contains(&kind.name)).map(|kind| (kind.name, kind))
}

/// Why a book refuses a model that a job of one product takes.
fn objection(word: &str) -> Option<(&'static str, &'static str)> {
    match fold(word).as_str() {
        "cir_rate" | "hull_white_rate" => Some((
            "simulates a rate, but a book's rates are the market's",
            "use `black-scholes`, and give the curve as the market's `rate`",
        )),
        "multi_asset" => Some((
            "is not the model of one asset",
            "list each asset by itself, and give the market a `correlation`",
        )),
        _ => None,
    }
}

/// In the order of their folded names.
pub(super) fn read(field: &Field, calendar: &Calendar, rate: &Value) -> Result<Vec<Asset>> {
    let outcomes: Vec<Result<Asset>> = match field.is_text() {
        true => of_rows(field, calendar, rate)?,
        false => {
            field.table()?.fields.iter().map(|(_, asset)| of_table(asset, calendar, rate)).collect()
        }
    };
    refuse_all(
        &outcomes.iter().filter_map(|outcome| outcome.as_ref().err().cloned()).collect::<Vec<_>>(),
        "",
    )?;
    let mut assets: Vec<Asset> = outcomes.into_iter().flatten().collect();
    assets.sort_by(|a, b| a.folded.cmp(&b.folded));
    if let Some(pair) = assets.windows(2).find(|pair| pair[0].folded == pair[1].folded) {
        return Err(field.invalid(
            format!("has `{}` twice", shown(&pair[1].name)),
            "keep one; letter case does not tell names apart",
        ));
    }
    match assets.len() {
        1..=MAX_ASSETS => Ok(assets),
        count => {
            Err(field
                .invalid(format!("has {count} assets"), format!("list from 1 to {MAX_ASSETS}")))
        }
    }
}

impl Asset {
    /// `gives` says whether the user gave a key.
    fn new(
        name: &str,
        mut model: Terms,
        rate: &Value,
        gives: impl Fn(&str) -> bool,
    ) -> Result<Self, Fault> {
        model.set("rate", rate.clone());
        Inputs::new(model.clone(), bond(0.0)).at([])?;
        let has_free_steps = !gives("steps") && !gives("scheme");
        Ok(Self {
            name: name.into(),
            folded: fold(name),
            model,
            has_free_steps,
            holidays: None,
            closes: Arc::default(),
            past: 0,
        })
    }

    pub fn remember(&mut self, closes: BTreeMap<NaiveDate, f64>) {
        let mut digest = Xxh3::new();
        for (date, close) in &closes {
            digest.update(&date.num_days_from_ce().to_le_bytes());
            digest.update(&close.to_le_bytes());
        }
        (self.closes, self.past) = (closes.into(), digest.digest128());
    }
}

fn of_table(field: &Field, calendar: &Calendar, rate: &Value) -> Result<Asset> {
    let loose = field.table()?;
    let kind = match loose.get("model") {
        Some(model) => match objection(model.text()?) {
            Some((problem, remedy)) => return Err(model.invalid(problem, remedy)),
            None => model.choice(kinds())?,
        },
        None => &MODELS[0],
    };
    if let Some(rate) = loose.get("rate") {
        return Err(rate.invalid("is given for one asset", "give `rate` once, under [market]"));
    }
    let keys = || kind.keys.iter().filter(|key| key.name != "rate");
    let table = field
        .table_of(&keys().map(|key| key.name).chain(["model", "holidays"]).collect::<Vec<_>>())?;
    let mut model = Terms::new(kind);
    for (key, given) in keys().filter_map(|key| Some((key, table.get(key.name)?))) {
        model.set(
            key.name,
            match key.shape {
                Shape::Dividends if given.is_list() => dividends::of_list(given, calendar)?,
                Shape::Surface | Shape::Dividends if given.is_text() => {
                    of_file(given, given.text()?, key.shape, field.key, calendar)?
                }
                _ => value::read(given, key, kind, MODELS)?,
            },
        );
    }
    let asset =
        Asset::new(field.key, model, rate, |key| table.get(key).is_some()).map_err(|fault| {
            let blamed = fault.keys.iter().find_map(|key| table.get(key)).unwrap_or(field);
            blamed.error(
                format!("for the asset {}, {}", shown(field.key), fault.problem),
                fault.remedy,
            )
        })?;
    Ok(Asset { holidays: table.get("holidays").map(market::holidays).transpose()?, ..asset })
}

/// The `surface` or the `dividends` of an asset, from the file of a `name`.
fn of_file(
    field: &Field,
    name: &str,
    shape: Shape,
    asset: &str,
    calendar: &Calendar,
) -> Result<Value> {
    let sheet = files::sheet(field, name)?;
    match shape {
        Shape::Surface => surface::of_sheet(&sheet, field).map(Value::Surface),
        _ => dividends::of_rows(&Rows::new(sheet)?, asset, calendar),
    }
}

fn of_rows(field: &Field, calendar: &Calendar, rate: &Value) -> Result<Vec<Result<Asset>>> {
    let rows = &files::rows(field)?;
    let names = rows.require(ASSET_COLUMN)?;
    let keys = kinds().flat_map(|(_, kind)| kind.keys).map(|key| key.name);
    let known: BTreeSet<&str> = keys.chain(["model", "holidays"]).collect();
    let known = Vec::from_iter(known);
    let other_names = |key: &str| match key {
        "spot" => rows.find(&["spot", "price", "last"]),
        "vol" => rows.find(&["vol", "volatility", "sigma"]),
        "dividend" => rows.find(&["dividend", "dividend_yield", "div_yield", "yield", "div", "q"]),
        _ => rows.find(&[key]),
    };
    let is_read =
        |column: usize| column == names || known.iter().any(|key| other_names(key) == Some(column));
    for (column, name) in rows.names().filter(|&(column, _)| !is_read(column)) {
        if let Some(near) = nearest(name, &known).filter(|near| other_names(near).is_none()) {
            return Err(rows.column_error(
                column,
                "no model has such a key",
                format!("did you mean `{near}`? If not, give it a name that is less like that"),
            ));
        }
    }
    if rows.len() > MAX_ASSETS {
        return Err(refusal(
            &rows.sheet.origin.file,
            format!("it has more than {MAX_ASSETS} assets"),
            "keep those that the book needs",
        ));
    }
    let of_row = |row: usize| {
        let cell = |key: &str| rows.cell(row, other_names(key)?);
        let kind = match cell("model") {
            Some(model) => match objection(model.text) {
                Some((problem, remedy)) => return Err(model.invalid(problem, remedy)),
                None => cells::choice(model, kinds())?,
            },
            None => &MODELS[0],
        };
        let asset = Some(rows.label(row, names)).filter(|name| !name.is_empty());
        let asset = asset
            .ok_or_else(|| rows.error(row, Some(names), "the asset has no name", "give it one"))?;
        let (mut model, mut holidays) = (Terms::new(kind), None);
        for (name, given) in known
            .iter()
            .filter(|name| **name != "model")
            .filter_map(|name| Some((*name, cell(name)?)))
        {
            match kind.keys.iter().find(|key| key.name == name) {
                _ if name == "rate" => {
                    return Err(given.error(
                        "an asset has no rate of its own",
                        "give `rate` once, under [market]",
                    ));
                }
                _ if name == "holidays" => {
                    holidays =
                        Some(market::listed_dates(&Rows::new(files::sheet(field, given.text)?)?)?);
                }
                Some(key) if files::ASSET_FILES.contains(&name) => {
                    model.set(name, of_file(field, given.text, key.shape, asset, calendar)?);
                }
                Some(key) => _ = model.set(name, cells::value(given, key)?),
                None => {
                    return Err(given.error(
                        format!("the {} model has no `{name}`", kind.name),
                        "leave the cell empty",
                    ));
                }
            }
        }
        let asset = Asset::new(asset, model, rate, |key| cell(key).is_some());
        asset.map(|asset| Asset { holidays, ..asset }).map_err(|fault| {
            rows.error(
                row,
                fault.keys.iter().find_map(|key| other_names(key)),
                fault.problem,
                fault.remedy,
            )
        })
    };
    Ok((0..rows.len()).map(of_row).collect())
}
