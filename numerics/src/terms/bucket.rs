//! One number of a model's quotes or of its rates, which a Greek can move by itself.

use std::sync::Arc;

use super::table::Terms;
use super::value::{Curve, Value};

/// An implied vol or a zero rate.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Bucket {
    /// For an implied vol, the place of its asset.
    pub(crate) asset: Option<usize>,
    /// Its place among the quotes, or among the dates of the curve.
    pub(crate) place: usize,
    /// Whether it is one of the unknowns of that asset's fit instead.
    pub(crate) is_unknown: bool,
}

impl Terms {
    /// The terms of one asset's model.
    pub(crate) fn of_asset(&self, asset: usize) -> &Self {
        self.members.get(asset).map_or(self, |member| member)
    }

    pub(crate) fn shift_bucket(&mut self, Bucket { asset, place, is_unknown }: Bucket, step: f64) {
        let (terms, name) = match asset {
            Some(asset) if asset < self.members.len() => {
                (Arc::make_mut(&mut self.members[asset]), "implied_vols")
            }
            Some(_) => (self, "implied_vols"),
            None => (self, "rate"),
        };
        let moved = match terms.get(name) {
            Some(Value::Quotes(quotes)) if is_unknown => Value::Quotes(quotes.strayed(place, step)),
            Some(Value::Quotes(quotes)) => Value::Quotes(quotes.nudged(place, step)),
            Some(Value::Real(rate)) => Value::Real(rate + step),
            Some(Value::Curve(curve)) => Value::Curve(with_zero_rate_shifted(curve, place, step)),
            _ => return,
        };
        terms.set(name, moved);
    }
}

/// The forward rate after its date takes back what that before it gains, so the other zero rates stay.
fn with_zero_rate_shifted(Curve { until, values }: &Curve, place: usize, step: f64) -> Curve {
    let length = |piece: usize| until[piece] - until[..piece].last().unwrap_or(&0.0);
    let moved = |(piece, &rate): (usize, &f64)| match piece.checked_sub(place) {
        Some(0) => rate + step * until[place] / length(piece),
        Some(1) => rate - step * until[place] / length(piece),
        _ => rate,
    };
    Curve { until: until.clone(), values: values.iter().enumerate().map(moved).collect() }
}
