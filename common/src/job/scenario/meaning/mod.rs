//! What the carried columns say of their trades.
//!
//! A book comes from another system, with that system's names. Where a column's meaning is sure, as
//! with a `PutCall` of C and P, each row is priced by it. Where a column describes the trade and sets
//! nothing, the rows in which it may disagree with what is priced get a caveat.

mod amounts;
mod descriptions;
mod subject;
mod tenor;
mod trades;
mod wording;
mod words;

use arrow_array::StringArray;
use sdmc_numerics::Inputs;
use sdmc_numerics::terms::Role;

use super::cells::as_text;
use super::columns::Carried;
use super::sheet::shown;
use crate::job::Caveat;
use crate::job::parameter::role_anywhere;
pub use subject::{Subject, is_among, words_of};
use trades::Trades;
pub use words::WordColumn;

/// The keys that a column may set by words. Their paths are those of θ₀, whatever the word.
const WORD_KEYS: [&str; 2] = ["side", "knock"];

#[derive(Default)]
pub struct Meaning {
    pub words: Vec<WordColumn>,
    pub caveats: Vec<Caveat>,
    /// The place of each carried column that may disagree with what is priced, and its first such row.
    pub disputed: Vec<(usize, usize)>,
}

/// A carried column, as text.
struct Described<'a> {
    place: usize,
    name: &'a str,
    subject: Subject,
    cells: StringArray,
}

pub fn read(
    carried: &[Carried],
    inputs: &Inputs,
    parameters: &[(&'static str, Vec<f64>)],
) -> Meaning {
    let columns =
        carried.iter().enumerate().filter_map(|(place, column)| {
            let subject = Subject::of(&column.written, inputs);
            let is_text = *column.cells.data_type() == arrow_schema::DataType::Utf8;
            (subject != Subject::Aside && (subject != Subject::Unknown || is_text)).then(|| {
                Described { place, name: &column.name, subject, cells: as_text(&column.cells) }
            })
        });
    let columns: Vec<Described> = columns.collect();
    let found = WORD_KEYS.into_iter().filter_map(|key| WordColumn::find(key, &columns, inputs));
    let (words, unset): (Vec<_>, Vec<_>) = found.unzip();

    let trades = Trades { inputs, parameters, words: &words };
    let (mut caveats, mut disputed) = (Vec::from_iter(unset.into_iter().flatten()), Vec::new());
    for column in &columns {
        let Some((remedy, rows)) = column.disputed_rows(trades) else { continue };
        let text = format!(
            "the column `{}` may describe another trade than the one that was priced: {remedy}, or put `note` in its name if it is only that",
            shown(column.name)
        );
        disputed.extend(
            rows.iter().position(|&is_disputed| is_disputed).map(|row| (column.place, row)),
        );
        caveats.extend(Caveat::on_rows(text, rows));
    }
    Meaning { words, caveats, disputed }
}

impl Described<'_> {
    /// The remedy for the rows that may disagree with `trades`, and those rows.
    fn disputed_rows(&self, trades: Trades) -> Option<(String, Vec<bool>)> {
        let by_words = |key: &str| match trades.nominal(key) {
            Some(_) => format!("give each row's {key} in one column `{key}`"),
            None => "run one job for each product".into(),
        };
        let sets =
            |key| trades.words.iter().any(|column| column.key == key && column.name == self.name);
        let remedy = match self.subject {
            Subject::Amount(parameter) => {
                let rows = match parameter {
                    "maturity" => tenor::disputed_rows(self, trades),
                    _ => amounts::disputed_rows(self, parameter, trades),
                };
                if rows.contains(&true) {
                    return Some((amount_remedy(parameter, trades), rows));
                }
                None
            }
            Subject::Unknown | Subject::Aside => None,
            // Its own rows that give no word have their caveat.
            Subject::PutCall | Subject::Is(_) if sets("side") => return None,
            Subject::PutCall | Subject::Side | Subject::Is(_) => Some(by_words("side")),
            Subject::Knock => Some(by_words("knock")),
            Subject::Feature => Some("price those trades elsewhere, since no product here has that term".into()),
            _ => Some("run one job for each product and its terms, with calls and puts told apart by a column `side`".into()),
        };
        match remedy {
            Some(remedy) => Some((remedy, descriptions::disputed_rows(self, trades))),
            None => descriptions::disputed_by_cells(self, trades)
                .map(|(key, rows)| (by_words(key), rows)),
        }
    }

    fn has_word(&self, words: &str) -> bool {
        words_of(self.name).iter().any(|word| is_among(word, words))
    }

    fn is_short_for_put_call(&self) -> bool {
        !self.has_word("side")
    }

    /// Whether it names a sort of trade, and not one trade.
    fn is_type(&self) -> bool {
        self.has_word("type typ instrument")
    }
}

fn amount_remedy(parameter: &str, trades: Trades) -> String {
    let unit = match role_anywhere(parameter) {
        Some(Role::Maturity) => "in years",
        Some(role) if role.is_price() => "as a price",
        _ => "as a fraction",
    };
    match trades.inputs.parameter(parameter) {
        _ if trades.sets(parameter) => {
            format!("make it agree with the column `{parameter}`, which was used")
        }
        Some(_) if !trades.inputs.is_compound(parameter) => {
            format!("give each row's {parameter} {unit} in a column `{parameter}`")
        }
        _ => format!("use a model and a product that have one `{parameter}`"),
    }
}
