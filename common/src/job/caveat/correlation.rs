//! A correlation matrix that was not valid as written.

use rayon::prelude::*;
use sdmc_numerics::Inputs;

use super::Caveat;
use crate::job::Grid;

/// A caveat for the points at which the nearest valid matrix is priced.
pub fn replaced(inputs: &Inputs, grid: &Grid) -> Option<Caveat> {
    // With two assets, any correlation from −1 to 1 is valid.
    if inputs.assets() < 3 {
        return None;
    }
    let is_marked =
        |number| grid.point(inputs, number).is_ok_and(|point| point.correlation_change().is_some());
    let text = "`correlation` is not quite a valid matrix, as happens when a singular one is rounded, so the nearest valid one was priced: write more decimals";
    Caveat::on_points(text, (0..grid.points()).into_par_iter().map(is_marked).collect())
}
