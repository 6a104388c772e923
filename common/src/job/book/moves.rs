//! A book's points: how `[sweep]` moves the market, and what that does to one trade's parameters.

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

use arrow_array::types::Date32Type;
use arrow_array::{ArrayRef, Date32Array};
use chrono::NaiveDate;
use sdmc_numerics::Inputs;
use sdmc_numerics::terms::{Fault, Role, Terms, Value, split};
use serde::Serialize;

use super::files;
use super::market::Market;
use super::rows::refuse_all;
use crate::Result;
use crate::job::axis::{Ladder, digest};
use crate::job::field::{Field, Table, suggest};
use crate::job::scenario::{as_text, fold, is_numeric, refuse_totals, shown};
use crate::job::{Grid, Shock};

/// An axis of the grid, or a column of the scenario file.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Move {
    /// Such as `spot` or `DAX.vol`.
    pub name: String,
    /// How its amounts move the parameter, unless they are its values.
    pub shock: Option<Shock>,
    /// One for each of its steps.
    pub amounts: Vec<f64>,
    /// How many points lie between two of those.
    pub stride: u64,
    /// Whether it is an axis.
    pub is_axis: bool,
    asset: Option<usize>,
    key: &'static str,
}

impl Move {
    /// Which of its amounts a point has.
    pub fn step(&self, point: u64) -> usize {
        (point / self.stride) as usize % self.amounts.len()
    }

    /// The results' name for its amounts.
    pub fn column(&self) -> String {
        self.shock.map_or_else(|| self.name.clone(), |shock| shock.column(&self.name))
    }
}

impl Serialize for Move {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        (self.column(), self.amounts.len(), self.stride, digest(&self.amounts))
            .serialize(serializer)
    }
}

/// All of a book's points.
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct Moves {
    /// The scenario's columns, and then the axes.
    pub all: Vec<Move>,
    /// The number of points.
    pub points: u64,
    /// The point that is nearest to today's market.
    pub base: u64,
    /// The scenario file's other columns.
    #[serde(skip)]
    pub carried: Vec<(String, ArrayRef)>,
    /// The points of each of its rows.
    pub points_per_row: u64,
    /// For each key that is moved, each asset's value today.
    today: BTreeMap<&'static str, Vec<Option<f64>>>,
}

/// A vol may be the root of a variance.
fn number(model: &Terms, key: &str) -> Option<f64> {
    match (model.get(key), model.get("variance")) {
        (Some(&Value::Real(number)), _) => Some(number),
        (None, Some(Value::Real(variance))) if key == "vol" => Some(variance.sqrt()),
        _ => None,
    }
}

/// The asset and the key that a name stands for, and its plain spelling; or else the names that there are.
fn parse(
    name: &str,
    market: &Market,
) -> Result<(Option<usize>, &'static str, String), Vec<&'static str>> {
    let of_one = name.rsplit_once('.').and_then(|(asset, key)| Some((market.find(asset)?, key)));
    let (asset, key) = of_one.map_or((None, name), |(asset, key)| (Some(asset), key));
    let assets =
        asset.map_or(&market.assets[..], |asset| std::slice::from_ref(&market.assets[asset]));
    let own =
        assets.iter().flat_map(|asset| asset.model.kind().keys).filter_map(|key| key.parameter());
    let shared = ["rate", "correlation"].into_iter().filter(|_| asset.is_none());
    let mut known: Vec<&str> =
        own.filter(|key| *key != "rate").chain(["vol"]).chain(shared).collect();
    known.sort_unstable();
    known.dedup();
    let Some(&key) = known.iter().find(|known| **known == fold(key)) else { return Err(known) };
    Ok((
        asset,
        key,
        asset.map_or(key.into(), |asset| format!("{}.{key}", market.assets[asset].name)),
    ))
}

fn advice(name: &str, known: &[&str]) -> String {
    if let Some((asset, _)) = name.rsplit_once('.').filter(|(_, key)| known.contains(&&*fold(key)))
    {
        return format!("the market has no asset `{}`", shown(asset));
    }
    format!(
        "{}; for one asset, put its name and a dot before that",
        suggest(name.rsplit('.').next().unwrap_or(name), known)
    )
}

impl Moves {
    /// `scenarios` names a file, if there is one.
    pub(super) fn read(
        sweep: Option<&Table>,
        scenarios: Option<&Field>,
        market: &Market,
    ) -> Result<Self> {
        let mut fields = Vec::new();
        for (name, field) in sweep
            .and_then(|sweep| sweep.get("grid"))
            .map(Field::table)
            .transpose()?
            .into_iter()
            .flat_map(|grid| grid.fields)
        {
            // TOML takes an unquoted `DAX.vol` for the key `vol` of a table `DAX`.
            match market.find(&name).filter(|_| field.is_table() && parse(&name, market).is_err()) {
                Some(_) => fields.extend(
                    field
                        .table()?
                        .fields
                        .into_iter()
                        .map(|(key, inner)| (format!("{name}.{key}"), inner)),
                ),
                None => fields.push((name, field)),
            }
        }
        let grid = sweep.map(|sweep| Table { whole: sweep.whole.clone(), fields });
        let ladders = Ladder::read_all(grid.as_ref())?.0;
        let mut axes = Vec::new();
        for ((name, field), ladder) in grid.iter().flat_map(|grid| &grid.fields).zip(ladders) {
            let (asset, key, name) = parse(name, market).map_err(|known| {
                field.invalid("is not a parameter of the market", advice(name, &known))
            })?;
            let axis = ladder.combined(key, 0.0);
            axes.push(Move {
                name,
                shock: axis.shock,
                amounts: axis.values,
                stride: 1,
                is_axis: true,
                asset,
                key,
            });
        }
        let mut points = 1;
        for axis in axes.iter_mut().rev() {
            axis.stride = points;
            points *= axis.amounts.len() as u64;
        }
        let mut moves = Self { points, points_per_row: points, ..Self::default() };
        if let Some(field) = scenarios {
            let labels = sweep.and_then(|sweep| sweep.get("labels")).map(Field::list);
            moves.read_scenarios(field, &labels.transpose()?.unwrap_or_default(), market)?;
        }
        let row = moves.nearest(&moves.all, market);
        moves.base = row
            + axes
                .iter()
                .map(|axis| moves.nearest(std::slice::from_ref(axis), market))
                .sum::<u64>();
        moves.all.extend(axes);
        Ok(moves.knowing(market))
    }

    /// Scenarios that scale the spots of some assets, each by its own `ratios`.
    pub(super) fn of_spots(
        market: &Market,
        points: u64,
        assets: Vec<usize>,
        ratios: Vec<Vec<f64>>,
        dates: Option<&[NaiveDate]>,
    ) -> Self {
        let of_asset = |(asset, amounts): (usize, Vec<f64>)| Move {
            name: format!("{}.spot", market.assets[asset].name),
            shock: Some(Shock::Scale),
            amounts,
            stride: 1,
            is_axis: false,
            asset: Some(asset),
            key: "spot",
        };
        let column = |dates: &[NaiveDate]| {
            let days = dates.iter().map(|&date| Date32Type::from_naive_date(date));
            ("scenario_date".into(), Arc::new(Date32Array::from_iter_values(days)) as ArrayRef)
        };
        let all = assets.into_iter().zip(ratios).map(of_asset).collect();
        let carried = dates.map(column).into_iter().collect();
        Self { all, points, carried, points_per_row: 1, ..Self::default() }.knowing(market)
    }

    fn knowing(mut self, market: &Market) -> Self {
        for key in self.all.iter().map(|of| of.key) {
            let today = || market.assets.iter().map(|asset| number(&asset.model, key)).collect();
            self.today.entry(key).or_insert_with(today);
        }
        self
    }

    /// Where each move is of one asset's spot, in their order: an asset's scale at a point, and its spot there.
    pub fn spot_of(&self, asset: usize, point: u64) -> Option<(f64, f64)> {
        let own = &self.all[self.all.binary_search_by_key(&Some(asset), |of| of.asset).ok()?];
        let scale = own.amounts[own.step(point)];
        Some((scale, (*self.today.get(own.key)?.get(asset)?)? * scale))
    }

    /// What to call a point's scenario: by its first carried cell, such as its date.
    pub fn label(&self, point: u64) -> Option<String> {
        let cell = self.carried.first()?.1.slice((point / self.points_per_row) as usize, 1);
        as_text(&cell).iter().next()?.map(shown)
    }

    /// The first point of the step at which some moves that go together change the market least.
    fn nearest(&self, moves: &[Move], market: &Market) -> u64 {
        let gap = |step: usize, of: &Move| {
            let today = || number(&market.assets[of.asset.unwrap_or(0)].model, of.key);
            let aim = of.shock.map(Shock::neutral).or_else(today).unwrap_or_default();
            (of.amounts[step] - aim).abs() / aim.abs().max(1.0)
        };
        let distance = |step: &usize| moves.iter().map(|of| gap(*step, of)).sum::<f64>();
        let nearest = |first: &Move| {
            (0..first.amounts.len())
                .min_by(|a, b| distance(a).total_cmp(&distance(b)))
                .map(|step| step as u64 * first.stride)
        };
        moves.first().and_then(nearest).unwrap_or(0)
    }

    /// A column holds a parameter's values, or its shocks if its name ends in `_shift` or `_scale`.
    fn read_scenarios(&mut self, field: &Field, labels: &[Field], market: &Market) -> Result<()> {
        let (rows, mut faults) = (files::rows(field)?, Vec::new());
        let labels: Vec<String> =
            labels.iter().map(|label| label.text().map(fold)).collect::<Result<_>>()?;
        for (column, name) in rows.names() {
            let shocked = [("_shift", Shock::Shift), ("_scale", Shock::Scale)]
                .into_iter()
                .find_map(|(end, shock)| Some((name.strip_suffix(end)?, shock)));
            let cells = &rows.sheet.columns[column].1;
            match parse(shocked.map_or(name, |(name, _)| name), market) {
                Ok((asset, key, name)) => {
                    let number = |row| {
                        rows.filled(row, column)
                            .and_then(|cell| cell.number())
                            .map_err(|fault| faults.push(fault))
                    };
                    let amounts =
                        (0..rows.len()).map(number).map(Result::unwrap_or_default).collect();
                    let shock = shocked.map(|(_, shock)| shock);
                    self.all.push(Move {
                        name,
                        shock,
                        amounts,
                        stride: self.points_per_row,
                        is_axis: false,
                        asset,
                        key,
                    });
                }
                Err(known)
                    if is_numeric(cells, false) && !labels.iter().any(|label| label == name) =>
                {
                    let remedy = format!(
                        "{}. With `labels = [{:?}]` in [sweep] it is only carried",
                        advice(name, &known),
                        shown(name)
                    );
                    return Err(rows.column_error(
                        column,
                        "it holds numbers, but is not a parameter of the market",
                        remedy,
                    ));
                }
                Err(_) => self.carried.push((rows.written(column).into(), cells.clone())),
            }
        }
        if self.all.is_empty() {
            return Err(field.invalid(
                "names a file in which no column is a parameter",
                "name a column like `DAX.spot` or `vol_shift`",
            ));
        }
        self.points *= rows.len() as u64;
        let columns: Vec<_> = self.all.iter().map(|of| (of.key, of.amounts.clone())).collect();
        refuse_totals(&rows.sheet, &columns)?;
        refuse_all(&faults, "")
    }

    /// Some of them, in the order in which they act.
    fn in_turn(&self, counts: impl Fn(&Move) -> bool) -> Vec<&Move> {
        let mut moves: Vec<&Move> = self.all.iter().filter(|of| counts(of)).collect();
        moves.sort_by_key(|of| (of.is_axis, of.asset.is_some()));
        moves
    }

    /// The name of each parameter that only shocks move, with its value at a point for an asset. It has none unless
    /// it is one number.
    #[expect(clippy::type_complexity, reason = "an alias cannot name a closure")]
    pub fn shocked(&self) -> Vec<(&str, impl Fn(u64, Option<usize>) -> Option<f64>)> {
        let mut shocked = Vec::new();
        for (place, first) in self.all.iter().enumerate() {
            let mut namesakes = self.all.iter().enumerate().filter(|(_, of)| of.name == first.name);
            if namesakes.any(|(other, of)| other < place || of.shock.is_none()) {
                continue;
            }
            let moves = self.in_turn(|of| {
                of.key == first.key && first.asset.is_none_or(|asset| of.is_for(asset))
            });
            shocked.push((first.name.as_str(), move |point, asset: Option<usize>| {
                let asset = first.asset.or(asset).or((first.key == "rate").then_some(0))?;
                let today =
                    (*self.today.get(first.key)?.get(asset)?).filter(|_| first.is_for(asset))?;
                let own = moves.iter().filter(|of| of.is_for(asset));
                Some(own.fold(today, |value, of| of.apply(of.key, value, point)))
            }));
        }
        shocked
    }

    /// A trade's distinct points, and the place among them of each of the book's.
    pub(super) fn of_trade(
        &self,
        inputs: &Inputs,
        assets: &[usize],
    ) -> Result<(Grid, Vec<u32>), Fault> {
        let counts = |of: &Move| of.asset.is_none_or(|own| assets.contains(&own));
        let moves = self.in_turn(counts);
        let (mut targets, mut scaled) = (Vec::new(), Vec::new());
        for name in inputs.parameters() {
            let own: Vec<&Move> =
                moves.iter().copied().filter(|of| of.moves(name, inputs, assets)).collect();
            let Some(first) = own.first() else { continue };
            if inputs.is_compound(name)
                && own.iter().any(|of| of.shock.is_none() || of.shock != first.shock)
            {
                let problem =
                    format!("the sweep moves `{}`, which here holds many numbers", first.name);
                return Err(Fault::new(
                    &[],
                    problem,
                    "move it by `shift` alone, or by `scale` alone",
                ));
            }
            scaled.extend(
                (inputs.is_compound(name) && first.shock == Some(Shock::Scale)).then_some(name),
            );
            targets.push((name, inputs.parameter(name).unwrap_or_default(), own));
        }
        let mut columns: Vec<(&str, Vec<f64>)> =
            targets.iter().map(|(name, ..)| (*name, Vec::new())).collect();
        let mut seen: HashMap<Vec<u64>, u32> = HashMap::new();
        let place = |point: u64| {
            let value = |(name, today, moves): &(&str, f64, Vec<&Move>)| {
                moves.iter().fold(*today, |value, of| of.apply(name, value, point))
            };
            let (values, next): (Vec<f64>, _) =
                (targets.iter().map(value).collect(), seen.len() as u32);
            *seen.entry(values.iter().map(|value| value.to_bits()).collect()).or_insert_with(|| {
                columns
                    .iter_mut()
                    .zip(&values)
                    .for_each(|((_, column), value)| column.push(*value));
                next
            })
        };
        let places: Vec<u32> = (0..self.points).map(place).collect();
        let grid = Grid::of_points(inputs, columns, scaled).map_err(|(own, fault)| {
            let point =
                places.iter().position(|&place| u64::from(place) == own).unwrap_or_default();
            let own = self.all.iter().filter(|of| counts(of));
            let moved =
                own.map(|of| format!("{} = {}", of.column(), of.amounts[of.step(point as u64)]));
            let moved = shown(&moved.collect::<Vec<_>>().join(", "));
            Fault {
                problem: format!("at the sweep's point {point} ({moved}), {}", fault.problem),
                keys: Vec::new(),
                ..fault
            }
        })?;
        Ok((grid, places))
    }
}

impl Move {
    /// With no asset's name a correlation is the market's, and not that of a model's second factor.
    fn is_for(&self, asset: usize) -> bool {
        self.asset.map_or(self.key != "correlation", |own| own == asset)
    }

    /// Whether it moves a parameter of a trade on some assets.
    fn moves(&self, parameter: &str, inputs: &Inputs, assets: &[usize]) -> bool {
        let (key, place) = split(parameter);
        let model = place.and_then(|place| inputs.model.members().get(place));
        let keys = model.map_or(&inputs.model, |member| member).kind().keys;
        let is_of_model = keys.iter().any(|own| own.parameter() == Some(key));
        let has_no_vol = keys.iter().any(|own| own.role == Role::Variance);
        let is_it = is_of_model
            && (self.key == key
                || (self.key == "vol"
                    && has_no_vol
                    && ["variance", "variance_mean"].contains(&key)));
        is_it
            && match (assets, place) {
                (&[asset], _) => self.is_for(asset),
                (_, Some(place)) => self.is_for(assets[place]),
                (_, None) => self.asset.is_none() && ["rate", "correlation"].contains(&key),
            }
    }

    /// A vol moves the root of a variance.
    fn apply(&self, parameter: &str, value: f64, point: u64) -> f64 {
        let amount = self.amounts[self.step(point)];
        let moved = |value: f64| self.shock.map_or(amount, |shock| shock.apply(value, amount));
        match self.key == "vol" && parameter.starts_with("variance") {
            true if self.shock.map(Shock::neutral) == Some(amount) => value,
            true => moved(value.sqrt()) * moved(value.sqrt()).abs(),
            false => moved(value),
        }
    }
}
