//! The keys that several models have.

use super::dynamics::Scope;
use crate::market::MATURITY;
use crate::terms::{Fault, Key, Role, Shape, Terms, Value, Variable};

pub(crate) const SPOT: Key =
    Key::required("spot", Shape::Real(1e-12, 1e12), "100").playing(Role::Spot);
/// The wildest listed options trade at vols of some 300%.
pub(crate) const VOL: Key = Key::required("vol", Shape::Real(0.0, 100.0), "0.2")
    .playing(Role::Vol)
    .unlikely_beyond(3.0, "as if it were in percent: write 20% as 0.2");
/// A rate of 50% compounds to 65% a year.
pub(super) const RATE: Key = Key::required("rate", Shape::Real(-100.0, 100.0), "0.05")
    .playing(Role::Yield)
    .in_percent_beyond(0.5);
pub(crate) const DIVIDEND: Key = Key::required("dividend", Shape::Real(-100.0, 100.0), "0.02")
    .or(|| Value::Real(0.0))
    .playing(Role::Yield)
    .unlikely_beyond(
        0.5,
        "as if it were in percent or in cash: write a yield of 4% as 0.04, and cash in `dividends`",
    );
pub(crate) const DIVIDENDS: Key =
    Key::required("dividends", Shape::Dividends, "[{ time = 0.3, cash = 3 }]").optional();
pub(super) const CORRELATION: Key = Key::required("correlation", Shape::Real(-1.0, 1.0), "-0.5")
    .or(|| Value::Real(0.0))
    .playing(Role::Correlation);
pub(super) const VOL_OF_VOL: Key = Key::required("vol_of_vol", Shape::Real(0.0, 100.0), "0.3")
    .unlikely_beyond(10.0, "as if it were in percent: write 30% as 0.3");
pub(crate) const STEPS: Key =
    Key::required("steps", Shape::Count(1, 20_000), "64").or(|| Value::Count(64));
pub(super) const SCHEME: Key =
    Key::required("scheme", Shape::Word(&["euler"]), "\"euler\"").or(|| Value::Word("euler"));

/// What the named Greeks differentiate by.
impl Variable {
    pub const SPOT: Self = SPOT.variable();
    pub const VOL: Self = VOL.variable();
    pub const RATE: Self = RATE.variable();
}

/// The steps in which a model that has no `steps` is watched, where its bridge is not exact.
pub(super) const WATCH_STEPS: usize = 64;

pub(super) fn is_euler(terms: &Terms) -> bool {
    terms.is(&SCHEME, Value::Word("euler"))
}

/// Whether a variable is one of these keys, or moves the dates.
pub(super) fn moves(variable: Variable, keys: &[Key]) -> bool {
    matches!(variable, Variable::Clock | Variable::MATURITY)
        || keys.iter().any(|key| variable == key.variable())
}

/// Refuses sizes past which the spot's moments leave the range of a float: those of the keys that
/// all models have, and of `others`. Each comes with the largest size of its product with a power of
/// the maturity, which is 1 or ½.
pub(super) fn check_sizes(
    terms: &Terms,
    scope: &Scope,
    others: &[(Key, f64, f64)],
) -> Result<(), Fault> {
    let maturity = scope.maturity;
    for (key, most, power) in
        [(VOL, 10.0, 0.5), (RATE, 20.0, 1.0), (DIVIDEND, 20.0, 1.0)].iter().chain(others)
    {
        let most = most / if *power == 1.0 { maturity } else { maturity.sqrt() };
        let too_large = match terms.whole(key.name) {
            Some(&Value::Real(size)) => Some(size).filter(|size| size.abs() > most),
            // A large vol that a fit made is no slip of the pen.
            Some(Value::Surface(surface)) if surface.slices.is_some() => None,
            other => {
                other.and_then(|value| value.numbers().into_iter().find(|size| size.abs() > most))
            }
        };
        if let Some(size) = too_large {
            return Err(Fault::new(
                &[key.name, MATURITY.name],
                format!("`{}` is {size}, too large to simulate over {maturity} years", key.name),
                "write a fraction a year: 5% is 0.05",
            ));
        }
    }
    Ok(())
}
