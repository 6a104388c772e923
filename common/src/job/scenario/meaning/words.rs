//! Columns that give each row its own `side` or `knock`.

use sdmc_numerics::Inputs;
use sdmc_numerics::terms::{Shape, Value};

use super::Described;
use super::subject::Subject;
use super::wording::{Glossary, flag};
use crate::job::Caveat;
use crate::job::scenario::cells::filled;
use crate::job::scenario::sheet::shown;

/// A key that holds a word, and its word in every row.
#[derive(Debug)]
pub struct WordColumn {
    pub key: &'static str,
    /// The column's name.
    pub name: String,
    words: &'static [&'static str],
    nominal: u8,
    places: Vec<u8>,
}

impl WordColumn {
    pub fn at(&self, row: usize) -> &'static str {
        self.words[usize::from(self.places[row])]
    }

    /// Whether a row has θ₀'s word.
    pub fn is_nominal(&self, row: usize) -> bool {
        self.places[row] == self.nominal
    }

    /// The column that plainly gives `key`, with a caveat for the rows that it leaves as at θ₀.
    pub(super) fn find(
        key: &'static str,
        columns: &[Described],
        inputs: &Inputs,
    ) -> Option<(Self, Option<Caveat>)> {
        let Shape::Word(words) = inputs.keys().find(|known| known.name == key)?.shape else {
            return None;
        };
        let given_by_job = inputs.product.get(key).filter(|_| !inputs.product.is_argument(key));
        let &Value::Word(nominal) = given_by_job? else { return None };
        let mut ranked: Vec<_> = columns
            .iter()
            .filter_map(|column| Some((rank(key, column.subject)?, column)))
            .collect();
        ranked.sort_by_key(|(rank, _)| *rank);
        let (column, given) = ranked
            .into_iter()
            .find_map(|(_, column)| Some((column, given(key, words, column)?)))?;

        let text = format!(
            "the column `{}` gives no `{key}` here, so the job's \"{nominal}\" was priced: write one of `{}` in every row",
            shown(column.name),
            words.join("`, `")
        );
        let caveat = Caveat::on_rows(text, given.iter().map(Option::is_none).collect());
        let place = |word: &str| words.iter().position(|known| *known == word).unwrap_or(0) as u8;
        let places = given.into_iter().map(|word| place(word.unwrap_or(nominal))).collect();
        Some((
            Self { key, name: column.name.into(), words, nominal: place(nominal), places },
            caveat,
        ))
    }
}

/// Of several columns that give a key, the one with the lowest rank is believed.
fn rank(key: &str, subject: Subject) -> Option<u8> {
    match (key, subject) {
        ("side", Subject::PutCall) | ("knock", Subject::Knock) => Some(0),
        ("side", Subject::Side | Subject::Is(_)) => Some(1),
        (_, Subject::Product | Subject::Description | Subject::Style | Subject::Knock) => Some(2),
        _ => None,
    }
}

/// Each row's word, if most filled cells give one. A few may do so by chance: C is a bank, too.
fn given(key: &str, words: &[&str], column: &Described) -> Option<Vec<Option<&'static str>>> {
    let mut glossary = Glossary::new(column.subject);
    let mut read = |cell| match column.subject {
        Subject::Is(side) => {
            flag(cell).map(|is| if is == (side == "call") { "call" } else { "put" })
        }
        _ => glossary.get(cell).value_of(key).filter(|word| words.contains(word)),
    };
    let given: Vec<_> = filled(&column.cells).map(|cell| read(cell?)).collect();
    let (read, all) = (given.iter().flatten().count(), filled(&column.cells).flatten().count());
    let is_named = matches!(column.subject, Subject::PutCall | Subject::Knock);
    (2 * read > all || is_named && read > 0).then_some(given)
}
