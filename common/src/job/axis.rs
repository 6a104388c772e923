//! One key of `[sweep.grid]`: the values that it gives a parameter.

use serde::Serialize;
use serde::ser::{SerializeMap, Serializer};
use xxhash_rust::xxh3::Xxh3;

use super::field::{Field, Table};
use crate::Result;

/// The most points in a sweep.
pub(super) const MAX_POINTS: u64 = 10_000_000;

/// The resolved job lists an axis up to this long, and gives a digest of a longer one. It goes into
/// the result's metadata, which Parquet readers refuse past some megabytes.
const MAX_LISTED: usize = 10_000;

/// One swept parameter.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Axis {
    /// The parameter.
    pub name: &'static str,
    /// Its values, or with a `shock` the amounts.
    pub values: Vec<f64>,
    /// How the axis moves the parameter, if a scenario column or another axis moves it too.
    pub shock: Option<Shock>,
    /// The parameter's value at θ₀.
    pub(super) nominal: f64,
    /// The shock and the amounts that `values` came from, where it has no `shock` left to apply.
    applied: Option<(Shock, Vec<f64>)>,
}

impl Axis {
    /// Its shock and the amounts, as the job gives them.
    pub(super) fn shocks(&self) -> Option<(Shock, &[f64])> {
        let applied = self.applied.as_ref().map(|(shock, amounts)| (*shock, amounts.as_slice()));
        applied.or(self.shock.map(|shock| (shock, self.values.as_slice())))
    }
}

/// How an amount moves a parameter.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Shock {
    /// It is added.
    Shift,
    /// It multiplies.
    Scale,
}

impl Shock {
    pub(super) fn apply(self, base: f64, amount: f64) -> f64 {
        let value = match self {
            Self::Shift => base + amount,
            Self::Scale => base * amount,
        };
        if value == base { base } else { tidy(value, base) }
    }

    /// The results' name for its amounts.
    pub(crate) fn column(self, parameter: &str) -> String {
        match self {
            Self::Shift => format!("{parameter}_shift"),
            Self::Scale => format!("{parameter}_scale"),
        }
    }

    /// The amount that changes nothing.
    pub fn neutral(self) -> f64 {
        match self {
            Self::Shift => 0.0,
            Self::Scale => 1.0,
        }
    }
}

impl Serialize for Axis {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut map = serializer.serialize_map(None)?;
        map.serialize_entry("name", self.name)?;
        if let Some(shock) = self.shock {
            map.serialize_entry("shock", &shock)?;
        }
        if self.values.len() <= MAX_LISTED {
            map.serialize_entry("values", &self.values)?;
        } else {
            map.serialize_entry("points", &self.values.len())?;
            map.serialize_entry("digest", &digest(&self.values))?;
        }
        map.end()
    }
}

pub(super) fn digest(values: &[f64]) -> String {
    let mut digest = Xxh3::new();
    values.iter().for_each(|value| digest.update(&value.to_le_bytes()));
    format!("{:032x}", digest.digest128())
}

/// An axis as the job writes it. Ranges are not spelt out, so that an oversized grid costs nothing
/// to refuse.
pub(super) struct Ladder {
    pub shock: Option<Shock>,
    rungs: Rungs,
}

enum Rungs {
    Listed(Vec<f64>),
    Range { from: f64, to: f64, count: u64 },
}

impl Ladder {
    /// The axes of a grid, and the number of scenario rows that they leave room for.
    pub fn read_all(grid: Option<&Table>) -> Result<(Vec<Self>, u64)> {
        let (mut ladders, mut room) = (Vec::new(), MAX_POINTS);
        for (_, field) in grid.iter().flat_map(|grid| &grid.fields) {
            let ladder = Self::read(field, room)?;
            room /= ladder.rungs.count();
            ladders.push(ladder);
        }
        Ok((ladders, room))
    }

    fn read(field: &Field, room: u64) -> Result<Self> {
        if field.is_table() {
            let table = field.table_of(&["from", "to", "points", "scale", "shift"])?;
            for (key, shock) in [("scale", Shock::Scale), ("shift", Shock::Shift)] {
                let Some(amounts) = table.get(key) else { continue };
                if table.fields.len() > 1 {
                    return Err(amounts.invalid(
                        "must stand alone",
                        "use one of `scale`, `shift`, or `from`, `to` and `points`",
                    ));
                }
                return Ok(Self { shock: Some(shock), rungs: Rungs::read(amounts, room)? });
            }
        }
        Ok(Self { shock: None, rungs: Rungs::read(field, room)? })
    }

    /// The axis of a parameter that nothing else moves.
    pub fn around(self, name: &'static str, nominal: f64) -> Axis {
        let mut values = self.rungs.values();
        let applied = self.shock.map(|shock| (shock, values.clone()));
        if let Some(shock) = self.shock {
            values.iter_mut().for_each(|value| *value = shock.apply(nominal, *value));
        }
        Axis { name, values, shock: None, nominal, applied }
    }

    /// The axis of a parameter that a scenario column or another axis moves too.
    pub fn combined(self, name: &'static str, nominal: f64) -> Axis {
        Axis { name, values: self.rungs.values(), shock: self.shock, nominal, applied: None }
    }
}

impl Rungs {
    /// A number, a list, or `{ from, to, points }`.
    fn read(field: &Field, room: u64) -> Result<Self> {
        let rungs = if field.is_table() {
            let table = field.table_of(&["from", "to", "points"])?;
            let part = |name| {
                table.require(name, "write a range as { from = 0.1, to = 0.3, points = 21 }")
            };
            Self::Range {
                from: part("from")?.real()?,
                to: part("to")?.real()?,
                count: part("points")?.count(1..=MAX_POINTS)?,
            }
        } else {
            Self::Listed(if field.is_list() { field.reals()? } else { vec![field.real()?] })
        };
        match rungs {
            _ if rungs.count() == 0 => {
                Err(field.invalid("has no values", "list at least one, or remove the key"))
            }
            _ if rungs.count() > room => Err(field.invalid(
                format!("takes the grid past {MAX_POINTS} points"),
                "use fewer values, or several jobs",
            )),
            Self::Range { from, to, count: 1 } if from != to => Err(field.invalid(
                "has one point but two ends",
                "use more points, or give the one value alone",
            )),
            _ => Ok(rungs),
        }
    }

    fn count(&self) -> u64 {
        match self {
            Self::Listed(values) => values.len() as u64,
            Self::Range { count, .. } => *count,
        }
    }

    fn values(self) -> Vec<f64> {
        let (from, to, count) = match self {
            Self::Listed(values) => return values,
            Self::Range { from, to, count } => (from, to, count),
        };
        let value = |i: u64| match i {
            0 => from,
            _ if i == count - 1 => to,
            _ => tidy(
                from + (to - from) * (i as f64 / (count - 1) as f64),
                if from * to < 0.0 { to - from } else { 0.0 },
            ),
        };
        (0..count).map(value).collect()
    }
}

/// The decimal that the user meant: 50 × 1.1 is 55 and not 55.00000000000001, so that results can
/// be filtered by equality. `operand` is the size of what may have cancelled.
fn tidy(value: f64, operand: f64) -> f64 {
    if value.abs() < 1e-14 * operand.abs() {
        return 0.0;
    }
    let cancelled = (operand / value).abs() > 10.0;
    format!("{value:.*e}", if cancelled { 11 } else { 13 }).parse().unwrap_or(value)
}
