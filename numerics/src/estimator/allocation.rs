//! How a sample is shared out among strata.

use serde::Serialize;

use super::index::Cell;

/// Under Neyman's rule, no stratum counts as calmer than this share of the mean. One that pays
/// nothing at θ₀ may hold the kink at another point.
const LEAST_DEVIATION: f64 = 0.1;

/// A rule for the strata's shares.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, strum::EnumIter, strum::IntoStaticStr)]
#[serde(rename_all = "kebab-case")]
#[strum(serialize_all = "kebab-case")]
#[non_exhaustive]
pub enum Allocation {
    /// The same number for each.
    Equal,
    /// In proportion to their paths.
    Proportional,
    /// In proportion to their paths × the standard deviation of their payoffs at θ₀.
    Neyman,
}

impl Allocation {
    /// Shares out `samples`. A stratum gets at least `least`, and no more than it has paths.
    pub(super) fn share_out(self, strata: &[Cell], samples: u64, least: u64) -> Vec<u64> {
        let paths: f64 = strata.iter().map(|stratum| stratum.paths() as f64).sum();
        let share = |stratum: &Cell| stratum.paths() as f64 / paths;
        let mean: f64 =
            strata.iter().map(|stratum| share(stratum) * stratum.payoff_deviation()).sum();
        let weight = |stratum: &Cell| match self {
            Self::Equal => 1.0,
            Self::Neyman if mean > 0.0 => {
                share(stratum) * (stratum.payoff_deviation() / mean).max(LEAST_DEVIATION)
            }
            Self::Proportional | Self::Neyman => share(stratum),
        };
        let limits: Vec<(f64, u64)> =
            strata.iter().map(|stratum| (weight(stratum), stratum.paths())).collect();
        let counts = |factor: f64| {
            limits
                .iter()
                .map(move |&(weight, most)| ((factor * weight) as u64).max(least).min(most))
        };
        // The largest factor that stays within the sample, by bisection.
        let (mut low, mut high) = (0.0, 2.0 * paths / LEAST_DEVIATION);
        for _ in 0..100 {
            let middle = f64::midpoint(low, high);
            *if counts(middle).sum::<u64>() <= samples { &mut low } else { &mut high } = middle;
        }
        let mut left = samples.saturating_sub(counts(low).sum());
        let round_up = |(below, above): (u64, u64)| {
            let extra = (above - below).min(left);
            left -= extra;
            below + extra
        };
        counts(low).zip(counts(high)).map(round_up).collect()
    }
}
