//! A table of implied vols: a row for each, or a matrix of expiries and strikes either way round.

use sdmc_numerics::terms::{Quote, Quotes, Solutions};
use xxhash_rust::xxh3::xxh3_128;

use super::calendar::{Calendar, Frequency};
use super::rows::{Cell, Rows, refuse_all};
use crate::Result;
use crate::job::scenario::{is_among, refusal, words_of};

const MOST_QUOTES: usize = 20_000;
const MOST_EXPIRIES: usize = 200;
const MOST_YEARS: f64 = 100.0;

/// A vol above this is taken for one in percent, unless it has a sign.
const MOST_PLAIN_VOL: f64 = 5.0;

/// The middle strike is within this factor of the spot, and every strike within the second.
const FROM_THE_SPOT: (f64, f64) = (3.0, 1000.0);

const EXPIRY: &str = "expiry expiries expiration maturity tenor term time years days t";
const STRIKE: &str = "strike strikes moneyness k";
const VOL: &str = "vol vols volatility iv ivol sigma impliedvol impliedvolatility";

/// A column's name, which may tell its unit.
#[derive(Clone, Copy, Default)]
struct Heading<'a>(&'a str);

impl Heading<'_> {
    fn has(self, known: &str) -> bool {
        words_of(self.0).iter().any(|word| is_among(word, known))
    }

    fn is_in_percent(self) -> bool {
        self.0.contains('%') || self.has("pct percent percentage")
    }
}

/// The cells of one quote, each with the heading that is about it.
type Cells<'a> = [(Cell<'a>, Heading<'a>); 3];

pub(super) fn read(
    rows: &Rows,
    spot: f64,
    calendar: &Calendar,
    fits: &Solutions,
) -> Result<Quotes> {
    let (file, all) = (&rows.sheet.origin.file, cells(rows)?);
    let refuse = |problem: String, remedy: &str| Err(refusal(file, problem, remedy));
    if all.len() > MOST_QUOTES {
        return refuse(
            format!("it has more than {MOST_QUOTES} vols"),
            "keep those that are liquid",
        );
    }
    let (mut quotes, mut faults) = (Vec::new(), Vec::new());
    for [expiry, strike, vol] in all {
        match (self::expiry(expiry, calendar), self::strike(strike, spot), self::vol(vol)) {
            // A vol of zero marks a gap.
            (Ok(expiry), Ok(strike), Ok(vol)) => {
                quotes.extend((expiry > 0.0 && vol != 0.0).then_some(Quote {
                    expiry,
                    strike,
                    vol,
                }));
            }
            (expiry, strike, vol) => {
                faults.extend([expiry, strike, vol].into_iter().filter_map(Result::err))
            }
        }
    }
    // A heading's fault comes with each of its cells.
    let mut said = std::collections::HashSet::new();
    faults.retain(|fault| said.insert(fault.to_string()));
    refuse_all(&faults, "")?;

    let sorted = |of: fn(&Quote) -> f64| {
        let mut values: Vec<f64> = quotes.iter().map(of).collect();
        values.sort_by(f64::total_cmp);
        values
    };
    let (mut expiries, strikes) = (sorted(|quote| quote.expiry), sorted(|quote| quote.strike));
    expiries.dedup();
    match strikes.get(strikes.len() / 2) {
        None => refuse("it has no vol that expires after today".into(), "give today's quotes"),
        Some(middle) if (middle / spot).max(spot / middle) > FROM_THE_SPOT.0 => refuse(
            format!("its strikes are around {middle}, and the spot is {spot}"),
            "give strikes as prices; for shares of the spot, name the column `moneyness` or write them like 90%",
        ),
        _ if expiries.len() > MOST_EXPIRIES => refuse(
            format!("it has more than {MOST_EXPIRIES} expiries"),
            "keep those that are liquid",
        ),
        _ => {
            let hash = |list: &[Quote]| {
                let numbers = list.iter().flat_map(|quote| [quote.expiry, quote.strike, quote.vol]);
                xxh3_128(&numbers.flat_map(f64::to_le_bytes).collect::<Vec<_>>())
            };
            Ok(Quotes::new(quotes, hash, fits.clone()))
        }
    }
}

/// The one column whose name has one of some words, other than those `taken`.
fn column(rows: &Rows, known: &str, taken: &[Option<usize>]) -> Result<Option<usize>> {
    let plain = known.split(' ').next().and_then(|name| rows.find(&[name]));
    let free =
        rows.names().map(|(column, _)| column).filter(|column| !taken.contains(&Some(*column)));
    match free.filter(|&column| Heading(rows.written(column)).has(known)).collect::<Vec<_>>()[..] {
        [_, second, ..] if plain.is_none() => {
            let remedy = "keep one, or name the right ones `expiry`, `strike` and `vol`";
            Err(rows.column_error(second, "an earlier column could mean the same", remedy))
        }
        [only] => Ok(Some(only)),
        _ => Ok(plain),
    }
}

fn cells(rows: &Rows) -> Result<Vec<Cells<'_>>> {
    let heading = |column: usize| Heading(rows.written(column));
    let is_axis = |&column: &usize| {
        let cell = rows.heading(column);
        cell.is_number() || cell.date().is_ok() || Frequency::parse(cell.text).is_some()
    };
    let (axis, others): (Vec<usize>, Vec<usize>) =
        (0..rows.sheet.columns.len()).skip(1).partition(is_axis);
    let mut all = Vec::new();
    if axis.is_empty() {
        let vols = column(rows, VOL, &[])?;
        let strikes = column(rows, STRIKE, &[vols])?;
        let (Some(expiries), Some(strikes), Some(vols)) =
            (column(rows, EXPIRY, &[vols, strikes])?, strikes, vols)
        else {
            return Err(refusal(
                &rows.sheet.origin.file,
                "it lacks one of the columns `expiry`, `strike` and `vol`",
                "give those three, or a matrix with a row for each expiry and a column for each strike",
            ));
        };
        for row in (0..rows.len()).filter(|&row| rows.cell(row, vols).is_some()) {
            all.push(
                [expiries, strikes, vols]
                    .map(|column| (rows.as_written(row, column), heading(column))),
            );
        }
        return Ok(all);
    }
    if let Some(&other) =
        others.iter().find(|&&column| (0..rows.len()).any(|row| rows.cell(row, column).is_some()))
    {
        return Err(rows.column_error(
            other,
            "it is neither a strike nor an expiry",
            "remove it from the matrix",
        ));
    }
    // The corner may name both axes, the rows' first.
    let corner = heading(0);
    let named = words_of(corner.0)
        .into_iter()
        .find(|word| is_among(word, EXPIRY) || is_among(word, STRIKE));
    let has_strikes_down = named.map_or_else(
        || axis.iter().any(|&column| !rows.heading(column).is_number()),
        |word| is_among(&word, STRIKE),
    );
    let (of_strikes, of_vols) =
        if corner.has(VOL) { (Heading::default(), corner) } else { (corner, Heading::default()) };
    let of_strikes =
        if corner.has(VOL) && corner.has("moneyness") { Heading("moneyness") } else { of_strikes };
    for (row, &column) in
        (0..rows.len()).flat_map(|row| axis.iter().map(move |column| (row, column)))
    {
        let Some(vol) = rows.cell(row, column) else { continue };
        let (down, across) = (rows.as_written(row, 0), rows.heading(column));
        let (expiry, strike) = if has_strikes_down { (across, down) } else { (down, across) };
        all.push([(expiry, corner), (strike, of_strikes), (vol, of_vols)]);
    }
    Ok(all)
}

/// A date, a tenor, or years. A tenor counts from today, with no regard to holidays.
fn expiry((cell, heading): (Cell, Heading), calendar: &Calendar) -> Result<f64> {
    let tenor = Frequency::parse(cell.text).and_then(|tenor| tenor.after(calendar.today, 1));
    let years = match (tenor, cell.date()) {
        (Some(date), _) | (None, Ok(date)) => calendar.years(date),
        _ if cell.is_number() => cell.number()? / if heading.has("days") { 365.0 } else { 1.0 },
        (None, Err(error)) => return Err(error),
    };
    match years {
        ..=0.0 | 1e-5..=MOST_YEARS => Ok(years),
        _ => Err(cell.invalid(
            format!("is not an expiry within {MOST_YEARS} years"),
            "write a date, a tenor such as 3m, or years; days need a column named `days`",
        )),
    }
}

fn strike((cell, heading): (Cell, Heading), spot: f64) -> Result<f64> {
    let strike = match cell.number()? {
        share if cell.text.contains('%') => share * spot,
        percent if heading.is_in_percent() => percent / 100.0 * spot,
        percent @ 10.0.. if heading.has("moneyness") => percent / 100.0 * spot,
        share if heading.has("moneyness") => share * spot,
        price => price,
    };
    match strike > 0.0 && strike < FROM_THE_SPOT.1 * spot {
        true => Ok(strike),
        false => {
            Err(cell.invalid(format!("is no strike for a spot of {spot}"), "give a positive price"))
        }
    }
}

fn vol((cell, heading): (Cell, Heading)) -> Result<f64> {
    let (number, has_sign) = (cell.number()?, cell.text.contains('%'));
    let is_in_percent = heading.is_in_percent() && !has_sign;
    match if is_in_percent { number / 100.0 } else { number } {
        vol @ 0.0 => Ok(vol),
        ..0.0 => Err(cell.invalid("is negative", "correct it, or leave the cell empty")),
        ..0.01 if is_in_percent => Err(cell.invalid(
            "is below 1%, as the header says that vols are in percent",
            "write 20% as 20, or take the % out of the header",
        )),
        MOST_PLAIN_VOL.. if !has_sign && !is_in_percent => Err(cell.invalid(
            "is too large for a vol, as if it were in percent",
            "write it like 0.2 or 20%, or name the column `vol (%)`",
        )),
        vol => Ok(vol),
    }
}
