//! How several assets make up the one price that a product is written on.

use crate::arithmetic::{Real, Sloped};
use crate::terms::{Fault, Key, Role, Shape, Terms, Value};

pub(crate) const UNDERLYING: Key =
    Key::required("underlying", Shape::Word(&["basket", "max", "min"]), "\"basket\"").optional();
pub(crate) const WEIGHTS: Key =
    Key::required("weights", Shape::Each(-1e6, 1e6), "[0.5, 0.5]").optional().playing(Role::Weight);

#[derive(Clone, Debug, PartialEq, PartialOrd)]
pub(crate) enum Underlying {
    Basket(Vec<f64>),
    /// The asset at which this sign times the spot is greatest.
    Extreme(f64),
}

impl Underlying {
    pub fn new(product: &Terms, assets: usize) -> Result<Self, Fault> {
        let keys = [WEIGHTS.name, UNDERLYING.name];
        let weights = product.each(&WEIGHTS, assets);
        let is_asked = product.takes(&UNDERLYING);
        match (product.get(UNDERLYING.name), weights.is_empty()) {
            (None, true) if is_asked => Err(Fault::new(
                &keys[1..],
                "the product has no `underlying`, which several assets need",
                "add `underlying = \"basket\"`, \"max\" or \"min\"",
            )),
            (Some(Value::Word("max")), true) => Ok(Self::Extreme(1.0)),
            (Some(Value::Word("min")), true) => Ok(Self::Extreme(-1.0)),
            (Some(Value::Word("max" | "min")), false) => {
                Err(Fault::new(&keys, "only a basket has `weights`", "remove them"))
            }
            (_, true) => Ok(Self::even_basket(assets)),
            _ if weights.len() != assets => Err(Fault::new(
                &keys,
                format!("there are {} `weights` for {assets} assets", weights.len()),
                "give one for each",
            )),
            _ if weights.iter().all(|weight| weight.abs() < 1e-12) => {
                Err(Fault::new(&keys, "all `weights` are 0", "give at least one asset a weight"))
            }
            _ => Ok(Self::Basket(weights)),
        }
    }

    pub fn even_basket(assets: usize) -> Self {
        Self::Basket(vec![1.0 / assets as f64; assets])
    }

    pub fn is_signed(&self) -> bool {
        matches!(self, Self::Basket(weights) if weights.iter().any(|&weight| weight < 0.0))
    }

    /// Its value at some spots. For a basket that can be negative, the sum of its parts' sizes.
    pub fn size(&self, spots: &[Sloped<f64>], weights: &[Sloped<f64>]) -> Sloped<f64> {
        match self {
            Self::Basket(_) => {
                spots.iter().zip(weights).fold(Sloped::fixed(0.0), |sum, (&spot, &weight)| {
                    sum + (spot * weight).times(if weight.value < 0.0 { -1.0 } else { 1.0 })
                })
            }
            // Assets that tie share the slope, which for two is the mean of its two sides.
            Self::Extreme(sign) => {
                let best =
                    spots.iter().map(|spot| sign * spot.value).fold(f64::MIN, f64::max) * sign;
                let tied = || spots.iter().filter(|spot| spot.value == best);
                let sum = tied().fold(Sloped::fixed(0.0), |sum, &spot| sum + spot);
                Sloped { value: best, ..sum.times(1.0 / tied().count() as f64) }
            }
        }
    }
}
