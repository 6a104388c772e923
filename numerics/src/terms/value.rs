//! The values of keys. Some hold many numbers, which a sweep or a Greek moves together.

use std::sync::Arc;

use serde::Serialize;

use super::fault::Fault;
use super::quotes::Quotes;
use super::surface::Surface;

/// The most assets of a model.
pub const MAX_ASSETS: usize = 64;

/// The most pieces of a curve, dividends, and times or spots of a surface.
const MAX_KNOTS: usize = 1000;

/// The value of a key.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[serde(untagged)]
#[expect(missing_docs, reason = "the `Shape`s say what each is")]
pub enum Value {
    Real(f64),
    Count(u64),
    Word(&'static str),
    Flag(bool),
    Reals(Arc<[f64]>),
    Curve(Curve),
    Matrix(Arc<[Vec<f64>]>),
    Surface(Surface),
    Quotes(Quotes),
    Dividends(Arc<[Dividend]>),
}

/// A fall of the spot on one date.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd, Serialize)]
pub struct Dividend {
    /// In years from today.
    pub time: f64,
    /// How far it falls.
    #[serde(flatten)]
    pub payout: Payout,
}

/// The size of a dividend.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Payout {
    /// A sum, or all of the spot if that is less.
    Cash(f64),
    /// A share of the spot.
    Proportion(f64),
}

impl Payout {
    pub(crate) fn size(self) -> f64 {
        let (Self::Cash(size) | Self::Proportion(size)) = self;
        size
    }
}

/// A piecewise-constant function of time. The last value holds on past its end.
#[derive(Clone, Debug, PartialEq, PartialOrd, Serialize)]
pub struct Curve {
    /// The end of each piece.
    pub until: Arc<[f64]>,
    /// The value on each.
    pub values: Arc<[f64]>,
}

pub(super) fn check_knots(
    key: &'static str,
    part: &str,
    knots: &[f64],
    least: f64,
) -> Result<(), Fault> {
    let fault = |problem: String, remedy: String| {
        Err(Fault::new(&[key], format!("`{key}` has {problem}"), remedy))
    };
    if !(1..=MAX_KNOTS).contains(&knots.len()) {
        return fault(format!("{} `{part}`", knots.len()), format!("give from 1 to {MAX_KNOTS}"));
    }
    if let Some(knot) = knots.iter().find(|knot| !(least..=1e12).contains(*knot)) {
        return fault(
            format!("{knot:?} in `{part}`"),
            format!("use numbers from {least:?} to 1e12"),
        );
    }
    match knots.windows(2).find(|pair| pair[1] - pair[0] < 1e-12) {
        None => Ok(()),
        Some(pair) => fault(
            format!("{} after {} in `{part}`", pair[1], pair[0]),
            "list each once, in ascending order and at least 1e-12 apart".into(),
        ),
    }
}

impl Value {
    /// The numbers that move together: of a matrix those off its diagonal, and of a surface or of
    /// quotes the least and the greatest.
    pub fn numbers(&self) -> Vec<f64> {
        match self {
            Self::Real(value) => vec![*value],
            Self::Reals(values) | Self::Curve(Curve { values, .. }) => values.to_vec(),
            Self::Matrix(rows) => {
                rows.iter().enumerate().flat_map(|(i, row)| row.iter().take(i)).copied().collect()
            }
            Self::Surface(surface) => surface.extremes().into(),
            Self::Quotes(quotes) => quotes.extremes().into(),
            Self::Dividends(list) => list.iter().map(|dividend| dividend.payout.size()).collect(),
            Self::Count(_) | Self::Word(_) | Self::Flag(_) => Vec::new(),
        }
    }

    /// The one number that stands for all in a sweep: the first that is not zero, so that both a
    /// shift and a scale show in it.
    pub(super) fn level(&self) -> f64 {
        match self {
            Self::Real(value) => *value,
            _ => self.numbers().into_iter().find(|&number| number != 0.0).unwrap_or_default(),
        }
    }

    /// The same, shifted or scaled to another [level](Self::level).
    pub(super) fn moved(&self, level: f64, is_scaled: bool) -> Self {
        if let Self::Real(_) = self {
            return Self::Real(level);
        }
        let old = self.level();
        let (scale, shift) =
            if is_scaled && old != 0.0 { (level / old, 0.0) } else { (1.0, level - old) };
        let each = |values: &[f64]| values.iter().map(|value| value * scale + shift).collect();
        match self {
            Self::Reals(values) => Self::Reals(each(values)),
            Self::Curve(curve) => {
                Self::Curve(Curve { values: each(&curve.values), ..curve.clone() })
            }
            Self::Matrix(rows) => {
                let row = |(i, row): (usize, &Vec<f64>)| {
                    let entry = |(j, &x): (usize, &f64)| if i == j { x } else { x * scale + shift };
                    row.iter().enumerate().map(entry).collect()
                };
                Self::Matrix(rows.iter().enumerate().map(row).collect())
            }
            Self::Surface(surface) => Self::Surface(surface.moved(scale, shift)),
            Self::Quotes(quotes) => Self::Quotes(quotes.moved(scale, shift)),
            Self::Dividends(list) => {
                let moved = |&Dividend { time, payout }: &Dividend| {
                    let payout = match payout {
                        Payout::Cash(size) => Payout::Cash(size * scale + shift),
                        Payout::Proportion(size) => Payout::Proportion(size * scale + shift),
                    };
                    Dividend { time, payout }
                };
                Self::Dividends(list.iter().map(moved).collect())
            }
            _ => self.clone(),
        }
    }

    /// Checks how the numbers of the key `name` are laid out.
    pub(super) fn check_layout(&self, name: &'static str) -> Result<(), Fault> {
        let fault = |problem: String, remedy: &str| {
            Err(Fault::new(&[name], format!("`{name}` {problem}"), remedy))
        };
        match self {
            Self::Reals(values) if !(1..=MAX_ASSETS).contains(&values.len()) => fault(
                format!("lists {} assets", values.len()),
                &format!("list from 1 to {MAX_ASSETS}"),
            ),
            Self::Curve(Curve { until, values }) if until.len() != values.len() => fault(
                format!("has {} dates in `until` and {} `values`", until.len(), values.len()),
                "give the end of each piece, as in { until = [0.5, 1], values = [0.3, 0.2] }",
            ),
            Self::Curve(curve) => check_knots(name, "until", &curve.until, 1e-9),
            Self::Dividends(list) if list.len() > MAX_KNOTS => {
                fault(format!("has {} dates", list.len()), &format!("list at most {MAX_KNOTS}"))
            }
            Self::Dividends(list) => list.iter().try_for_each(|dividend| match *dividend {
                Dividend { time: time @ ..1e-8, .. } => fault(
                    format!("has one at the time {time:?}"),
                    "give years from today, and leave out those up to today: `spot` is the price after them",
                ),
                Dividend { payout: Payout::Proportion(share @ 1.0..), .. } => fault(
                    format!("has a `proportion` of {share:?}"),
                    "give a fraction below 1: 2% is 0.02",
                ),
                _ => Ok(()),
            }),
            Self::Matrix(rows) => {
                if rows.len() > MAX_ASSETS || rows.iter().any(|row| row.len() != rows.len()) {
                    return fault(
                        "is not a square matrix".into(),
                        "give a row and a column for each asset",
                    );
                }
                let mut places = (0..rows.len()).flat_map(|i| (0..=i).map(move |j| (i, j)));
                let mirror = |i: usize, j: usize| if i == j { 1.0 } else { rows[j][i] };
                match places.find(|&(i, j)| (rows[i][j] - mirror(i, j)).abs() > 1e-12) {
                    None => Ok(()),
                    Some((i, j)) => fault(
                        format!("has {} for the assets {i} and {j}", rows[i][j]),
                        "make the matrix symmetric, with 1 on its diagonal",
                    ),
                }
            }
            _ => Ok(()),
        }
    }
}
