//! A surface that is no table of local vols by years and prices.

use sdmc_numerics::Inputs;

use super::{Caveat, by_row, central};
use crate::job::Grid;
use crate::job::field::Table;
use crate::job::surface::Written;

/// A surface is flat beyond its spots. It is near a spot that is within this factor of them.
const NEAR: f64 = 1.25;

/// As for a `vol` and a `maturity`.
const MOST_VOL: f64 = 3.0;
const MOST_YEARS: f64 = 50.0;

pub fn find(root: &Table, inputs: &Inputs, grid: &Grid) -> Vec<Caveat> {
    let written = || Written::read(root.get("model")?.table().ok()?.get("surface")?).ok();
    let Some(Written { times, spots, vols, is_implied }) = written() else { return Vec::new() };
    // Local vols may be huge in the wings, so it takes most of them.
    let large = vols.iter().flatten().filter(|&&vol| vol > MOST_VOL).count();
    let signs = [
        (
            is_implied,
            "`surface` looks like a table of implied vols, and was priced as local vols: convert it by Dupire's formula, or if it holds local vols, take the mention of implied vols, strikes or expiries out of the file and its name",
        ),
        (
            2 * large > times.len() * spots.len(),
            "the `vol` of `surface` is mostly beyond 3, as if it were in percent: write 20% as 0.2",
        ),
        (
            times.last().is_some_and(|&last| last > MOST_YEARS),
            "the `time` of `surface` goes beyond 50, as if it were in days or months: write it in years",
        ),
    ];
    let signs = signs.into_iter().filter(|(holds, _)| *holds);
    let mut caveats: Vec<Caveat> = signs.map(|(_, text)| Caveat::everywhere(text)).collect();
    // With one spot it is a curve in time, wherever that spot is.
    if let [low, .., high] = spots[..] {
        let at = central(inputs, grid);
        let is_far = |row| {
            at(row).get("spot").is_some_and(|spot| !(low / NEAR..=high * NEAR).contains(&spot))
        };
        let text = "the spots of `surface` do not come near the `spot`, so only its edge was used: write them as prices, and not as a moneyness";
        caveats.extend(Caveat::on_rows(text, by_row(grid, is_far)));
    }
    caveats
}
