//! A cell as the value of a key, in the spellings that desks use.

use sdmc_numerics::terms::{Key, Shape, Value};

use super::rows::Cell;
use crate::Result;
use crate::job::field::suggest;
use crate::job::scenario::fold;

const SPELLINGS: [(&str, &str); 17] = [
    ("c", "call"),
    ("p", "put"),
    ("di", "down-in"),
    ("do", "down-out"),
    ("ui", "up-in"),
    ("uo", "up-out"),
    ("ki", "in"),
    ("ko", "out"),
    ("vanilla", "european"),
    ("binary", "digital"),
    ("bs", "black-scholes"),
    ("worst", "min"),
    ("worst-of", "min"),
    ("best", "max"),
    ("best-of", "max"),
    ("geo", "geometric"),
    ("arith", "arithmetic"),
];

/// One of some named things. `Down and In`, `DI` and `down_in` are all `down-in`.
pub(super) fn choice<T>(
    cell: Cell,
    choices: impl Iterator<Item = (&'static str, T)> + Clone,
) -> Result<T> {
    let folded = fold(cell.text);
    let words: Vec<&str> =
        folded.split('_').filter(|word| !["and", "&", "knock"].contains(word)).collect();
    let word = words.join("-");
    let word =
        SPELLINGS.iter().find(|(other, _)| *other == word).map_or(word.as_str(), |(_, word)| word);
    let is_it = |name: &str| name == word || name.replace('-', "") == word;
    let found = choices.clone().find(|(name, _)| is_it(name));
    found.map(|(_, value)| value).ok_or_else(|| {
        cell.invalid(
            "is not one of the choices",
            suggest(word, &choices.map(|(name, _)| name).collect::<Vec<_>>()),
        )
    })
}

pub(super) fn count(cell: Cell, low: u64, high: u64) -> Result<u64> {
    match cell.number()? {
        count if count.fract() == 0.0 && (low as f64..=high as f64).contains(&count) => {
            Ok(count as u64)
        }
        _ => {
            Err(cell.invalid("is out of range", format!("use a whole number from {low} to {high}")))
        }
    }
}

pub(super) fn value(cell: Cell, key: &Key) -> Result<Value> {
    Ok(match key.shape {
        Shape::Word(words) => Value::Word(choice(cell, words.iter().map(|&word| (word, word)))?),
        Shape::Count(low, high) => Value::Count(count(cell, low, high)?),
        Shape::Flag => Value::Flag(cell.flag()?),
        Shape::Each(..) if cell.words().count() > 1 => Value::Reals(cell.numbers()?.into()),
        Shape::Reals => Value::Reals(cell.numbers()?.into()),
        _ if key.role.is_price() && cell.text.contains('%') => {
            return Err(cell.invalid("is a percentage", "write the price itself"));
        }
        _ => Value::Real(cell.number()?),
    })
}
