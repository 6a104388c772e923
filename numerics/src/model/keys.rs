//! The keys that several models have.

use crate::Contract;
use crate::output::Variable;
use crate::product::MATURITY;
use crate::terms::{Fault, Key, Shape, Terms, Value};

pub(crate) const SPOT: Key = Key::required("spot", Shape::Real(1e-12, 1e12), "100");
pub(super) const VOL: Key = Key::required("vol", Shape::Real(0.0, 100.0), "0.2");
pub(super) const RATE: Key = Key::required("rate", Shape::Real(-100.0, 100.0), "0.05");
pub(super) const DIVIDEND: Key =
    Key::required("dividend", Shape::Real(-100.0, 100.0), "0.02").or(|| Value::Real(0.0));
pub(super) const CORRELATION: Key =
    Key::required("correlation", Shape::Real(-1.0, 1.0), "-0.5").or(|| Value::Real(0.0));
pub(super) const VOL_OF_VOL: Key = Key::required("vol_of_vol", Shape::Real(0.0, 100.0), "0.3");
pub(super) const RATE_MEAN: Key = Key::required("rate_mean", Shape::Real(-100.0, 100.0), "0.05");
pub(super) const RATE_REVERSION: Key =
    Key::required("rate_reversion", Shape::Real(0.0, 1000.0), "0.5");
pub(super) const RATE_VOL: Key = Key::required("rate_vol", Shape::Real(0.0, 10.0), "0.1");
pub(super) const STEPS: Key =
    Key::required("steps", Shape::Count(1, 20_000), "64").or(|| Value::Count(64));
pub(super) const SCHEME: Key =
    Key::required("scheme", Shape::Word(&["euler"]), "\"euler\"").or(|| Value::Word("euler"));

/// The steps in which a model that has no `steps` is watched, where its bridge is not exact.
pub(super) const WATCH_STEPS: usize = 64;

pub(super) fn is_euler(terms: &Terms) -> bool {
    terms.is(&SCHEME, Value::Word("euler"))
}

/// Whether a variable is one of these keys, or moves the dates.
pub(super) fn moves(variable: Variable, keys: &[Key]) -> bool {
    matches!(variable, Variable::Clock | Variable::MATURITY)
        || keys.iter().any(|key| variable == Variable::Parameter(key.name))
}

/// Refuses sizes past which the spot's moments leave the range of a float: those of the keys that
/// all models have, and of `others`. Each comes with the largest size of its product with a power of
/// the maturity, which is 1 or ½.
pub(super) fn check_sizes(contract: &Contract, others: &[(Key, f64, f64)]) -> Result<(), Fault> {
    let maturity = contract.product.real(&MATURITY);
    for (key, most, power) in
        [(VOL, 10.0, 0.5), (RATE, 20.0, 1.0), (DIVIDEND, 20.0, 1.0)].iter().chain(others)
    {
        let most = most / if *power == 1.0 { maturity } else { maturity.sqrt() };
        let too_large = match contract.model.whole(key.name) {
            Some(&Value::Real(size)) => Some(size).filter(|size| size.abs() > most),
            other => {
                other.and_then(|value| value.numbers().into_iter().find(|size| size.abs() > most))
            }
        };
        if let Some(size) = too_large {
            return Err(Fault::new(
                &[key.name, "surface", MATURITY.name],
                format!("`{}` is {size}, too large to simulate over {maturity} years", key.name),
                "write a fraction a year: 5% is 0.05",
            ));
        }
    }
    Ok(())
}
