//! Signs that a surface file holds implied vols. They are what markets quote, and look just like local
//! vols, whose skew is about twice as steep.

use arrow_array::cast::AsArray;

use crate::job::scenario::{Sheet, is_among, words_of};

const IMPLIED: &str =
    "implied impliedvol impliedvols impliedvolatility impl impvol iv ivs ivol ivols";
const LOCAL: &str = "local localvol localvols lv dupire";

/// Only an option has these.
const AXES: &str = "strike strikes expiry expiration maturity tenor moneyness delta";

/// Whether the file's name, its title, its header or its first row suggests so.
pub fn is_suggested(sheet: &Sheet) -> bool {
    let has = |text: &str, known| words_of(text).iter().any(|word| is_among(word, known));
    let file = sheet.origin.file.rsplit(['/', '\\']).next().unwrap_or_default();
    let first_row = sheet
        .columns
        .iter()
        .filter_map(|(_, cells)| cells.as_string_opt::<i32>()?.iter().next()?);
    let notes = || [file, &sheet.title].into_iter().chain(first_row.clone());
    let in_header = |known| sheet.columns.iter().any(|(name, _)| has(name, known));
    // "Local vols, from the implied vols of Monday" are local.
    let is_called_local = notes().any(|note| has(note, LOCAL));
    notes().any(|note| has(note, IMPLIED) && !has(note, LOCAL))
        || in_header(IMPLIED)
        || in_header(AXES) && !is_called_local
}
