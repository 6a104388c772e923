//! The market's assets, each with its own model: tables of the job, or rows of a file.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use chrono::{Datelike, NaiveDate};
use rayon::prelude::*;
use sdmc_numerics::terms::{Fault, Kind, Shape, Terms, Value};
use sdmc_numerics::{Inputs, MODELS, QUOTED_MODELS, calibrate};
use xxhash_rust::xxh3::Xxh3;

use super::calendar::Calendar;
use super::fit::AssetFit;
use super::market::{self, ASSET_COLUMN};
use super::product::bond;
use super::rows::{Rows, refuse_all};
use super::{cells, dividends, files, quotes};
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
    pub fit: Option<AssetFit>,
    pub has_free_steps: bool,
    pub holidays: Option<Arc<BTreeSet<NaiveDate>>>,
    pub closes: Arc<BTreeMap<NaiveDate, f64>>,
    /// A hash of those.
    pub past: u128,
}

fn kinds() -> impl Iterator<Item = (&'static str, &'static Kind)> + Clone {
    MODELS.iter().filter(|kind| ASSET_MODELS.contains(&kind.name)).map(|kind| (kind.name, kind))
}

/// The same kind with `implied_vols` in place of its vol keys. `gives` says whether the user gave a key.
fn quoted(kind: &'static Kind, gives: impl Fn(&str) -> bool) -> Result<&'static Kind, Fault> {
    if !gives("implied_vols") {
        let stray = Fault::new(
            &["smile"],
            "`smile` is given with no `implied_vols`",
            "add those, or remove it",
        );
        return if gives("smile") { Err(stray) } else { Ok(kind) };
    }
    let quoted = QUOTED_MODELS.iter().find(|quoted| quoted.name == kind.name).ok_or_else(|| {
        let problem = format!("the {} model cannot be fitted to `implied_vols`", kind.name);
        Fault::new(&["model"], problem, "use black-scholes, local-vol, heston or merton")
    })?;
    let is_fitted = |name: &&str| gives(name) && quoted.keys.iter().all(|key| key.name != *name);
    match kind.keys.iter().map(|key| key.name).find(is_fitted) {
        Some(key) => Err(Fault::new(
            &[key],
            format!("`{key}` is given, but comes from the `implied_vols`"),
            "keep one of the two",
        )),
        None => Ok(quoted),
    }
}

fn spot_of(model: &Terms) -> f64 {
    if let Some(&Value::Real(spot)) = model.get("spot") { spot } else { f64::NAN }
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
        false => field
            .table()?
            .fields
            .par_iter()
            .map(|(_, asset)| of_table(asset, calendar, rate))
            .collect(),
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
        let fit = calibrate(&model)?.map(|fit| AssetFit {
            asset: name.into(),
            model: model.kind().name,
            spot: spot_of(&model),
            fit,
        });
        Inputs::new(model.clone(), bond(0.0)).at([])?;
        let has_free_steps = !gives("steps") && !gives("scheme");
        Ok(Self {
            name: name.into(),
            folded: fold(name),
            model,
            fit,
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
    let blame = |fault: Fault| {
        let blamed = fault.keys.iter().find_map(|key| loose.get(key)).unwrap_or(field);
        blamed.error(format!("for the asset {}, {}", shown(field.key), fault.problem), fault.remedy)
    };
    let gives = |key: &str| loose.get(key).is_some();
    let kind = quoted(kind, gives).map_err(blame)?;
    let keys = || kind.keys.iter().filter(|key| key.name != "rate");
    let table = field
        .table_of(&keys().map(|key| key.name).chain(["model", "holidays"]).collect::<Vec<_>>())?;
    let mut model = Terms::new(kind);
    for (key, given) in keys().filter_map(|key| Some((key, table.get(key.name)?))) {
        let value = match key.shape {
            Shape::Dividends if given.is_list() => dividends::of_list(given, calendar)?,
            _ if given.is_text() && files::ASSET_FILES.contains(&key.name) => {
                of_file(given, given.text()?, key.shape, (field.key, &model), calendar)?
            }
            _ => value::read(given, key, kind, MODELS)?,
        };
        model.set(key.name, value);
    }
    let asset = Asset::new(field.key, model, rate, gives).map_err(blame)?;
    Ok(Asset { holidays: table.get("holidays").map(market::holidays).transpose()?, ..asset })
}

/// A key of an asset, from the file of a `name`. The model has its `spot` by then, if that is given.
fn of_file(
    field: &Field,
    name: &str,
    shape: Shape,
    (asset, model): (&str, &Terms),
    calendar: &Calendar,
) -> Result<Value> {
    let sheet = files::sheet(field, name)?;
    match (shape, spot_of(model)) {
        (Shape::Surface, _) => surface::of_sheet(&sheet, field).map(Value::Surface),
        (Shape::Quotes, spot @ 1e-12..) => {
            quotes::read(&Rows::new(sheet)?, spot, calendar, &field.source().fits)
                .map(Value::Quotes)
        }
        (Shape::Quotes, _) => Err(field
            .error(format!("the asset {} has no positive `spot`", shown(asset)), "give it one")),
        _ => dividends::of_rows(&Rows::new(sheet)?, asset, calendar),
    }
}

fn of_rows(field: &Field, calendar: &Calendar, rate: &Value) -> Result<Vec<Result<Asset>>> {
    let rows = &files::rows(field)?;
    let names = rows.require(ASSET_COLUMN)?;
    let keys = kinds().map(|(_, kind)| kind).chain(QUOTED_MODELS).flat_map(|kind| kind.keys);
    let mut known: Vec<&str> = keys.map(|key| key.name).chain(["model", "holidays"]).collect();
    known.sort_by_key(|&name| (name != "spot", name));
    known.dedup();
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
        let blame = |fault: Fault| {
            let column = fault.keys.iter().find_map(|key| other_names(key));
            rows.error(row, column, fault.problem, fault.remedy)
        };
        let gives = |key: &str| cell(key).is_some();
        let kind = quoted(kind, gives).map_err(blame)?;
        let (mut model, mut holidays) = (Terms::new(kind), None);
        let named = known.iter().filter(|name| **name != "model");
        for (name, given) in named.filter_map(|name| Some((*name, cell(name)?))) {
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
                    let value = of_file(field, given.text, key.shape, (asset, &model), calendar)?;
                    model.set(name, value);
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
        Ok(Asset { holidays, ..Asset::new(asset, model, rate, gives).map_err(blame)? })
    };
    Ok((0..rows.len()).into_par_iter().map(of_row).collect())
}
