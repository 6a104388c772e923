//! Joins the two errors into a 95% interval, and says when it deserves a second look.

use std::fmt;

use crate::product::Curvature;
use crate::{Output, Point, REPLICATES, Sampler};

/// One output at one point.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Estimate {
    /// The estimate itself.
    pub value: f64,
    /// The standard error against the model's true value.
    pub std_error: f64,
    /// The part from sampling the database.
    pub sampling_error: f64,
    /// The part from the database being finite.
    pub database_error: f64,
    /// Half the width of the 95% interval.
    pub half_width: f64,
    /// The variance of one path's value.
    pub path_variance: f64,
    /// Why it deserves a second look.
    pub warning: Option<Warning>,
}

/// A reason to doubt an estimate.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Warning {
    /// The variance was not observed, so the errors include an allowance for what was missed.
    FewPaths,
    /// The paths that carry the mean are too rare to be drawn.
    HeavyTail,
    /// The price has no derivative here.
    Corner,
}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::FewPaths => "too few paths decide this value, so its error is a rough bound; use more paths and samples",
            Self::HeavyTail => "vol * sqrt(maturity) is over 2, so rare paths carry the mean and the error may be too small",
            Self::Corner => "delta jumps where the spot equals the strike; this is the mean of the two sides",
        })
    }
}

/// With fewer effective paths than this, about 30 that pay, a sample variance is not trusted.
const MIN_EFFECTIVE_PATHS: f64 = 5.0;

/// A variance below this share of the squared mean is rounding.
const ROUNDING: f64 = 1e-13;

/// One independent part of an estimate's error.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct ErrorPart {
    pub variance: f64,
    /// variance² / degrees of freedom, which adds across parts (Welch-Satterthwaite).
    pub doubt: f64,
    pub third_moment: f64,
}

impl ErrorPart {
    /// The error of a database's mean, from each replicate's sum of values.
    ///
    /// `within` is the variance of one path about what those sums know of it. Independent paths
    /// need no replicates: `path_variance` gives the same error with far less noise.
    pub fn database(
        sampler: Sampler,
        sums: &[f64; REPLICATES],
        paths: u64,
        path_variance: f64,
        within: f64,
    ) -> Self {
        let (count, replicates) = (paths as f64, paths.min(REPLICATES as u64) as f64);
        if paths < 2 {
            return Self::default();
        }
        let mean = sums.iter().sum::<f64>() / count;
        let (mut squares, mut third_moment) = (0.0, 0.0);
        for (sum, size) in sums.iter().zip(super::replicate_sizes(paths)) {
            let deviation = (sum - size as f64 * mean) / count;
            squares += deviation * deviation;
            third_moment += deviation * deviation * deviation;
        }
        if sampler.is_independent() && path_variance > 1e3 * ROUNDING * mean * mean {
            let variance = path_variance / count;
            return Self { variance, doubt: variance * variance / (count - 1.0), third_moment };
        }
        let between = squares * replicates / (replicates - 1.0);
        Self {
            variance: between + within / count,
            doubt: between * between / (replicates - 1.0),
            third_moment,
        }
    }
}

/// What an estimator found for one output at one point.
pub(super) struct Evidence {
    pub mean: f64,
    pub path_variance: f64,
    /// The sums of the squares and of the fourth powers of the paths' contributions to the mean.
    pub contributions: [f64; 2],
    pub database: ErrorPart,
    pub paths: u64,
    /// The error of sampling and the sample's size, unless every path was evaluated.
    pub sampling: Option<(ErrorPart, u64)>,
}

impl Evidence {
    pub fn conclude(self, point: &Point, output: Output) -> Estimate {
        let (mut sampling, mut database) = (self.sampling.unwrap_or_default().0, self.database);
        let [squares, fourths] = self.contributions;
        let size = point.typical_size(output);
        let unobserved = size > 0.0
            && (squares * squares <= MIN_EFFECTIVE_PATHS * fourths
                || self.path_variance <= ROUNDING * self.mean * self.mean);
        if unobserved {
            // The rule of three: n draws miss an event of probability 3 / n one time in twenty.
            let allowance = |draws: u64| (1.5 * size / draws as f64) * (1.5 * size / draws as f64);
            database.variance += allowance(self.paths);
            sampling.variance += self.sampling.map_or(0.0, |(_, samples)| allowance(samples));
        }
        let warning = if point.total_vol() > 2.0 {
            Some(Warning::HeavyTail)
        } else if unobserved {
            Some(Warning::FewPaths)
        } else {
            let by_spot = matches!(output, Output::Delta | Output::Gamma);
            (by_spot && point.curvature() == Curvature::Corner).then_some(Warning::Corner)
        };

        let variance = sampling.variance + database.variance;
        let std_error = variance.sqrt();
        let mut half_width = 0.0;
        if variance * variance > 0.0 {
            let skewness = (sampling.third_moment + database.third_moment) / (variance * std_error);
            let freedom = variance * variance / (sampling.doubt + database.doubt);
            half_width = std_error * critical_value(freedom, skewness);
        }
        Estimate {
            value: self.mean + 0.0,
            std_error,
            sampling_error: sampling.variance.sqrt(),
            database_error: database.variance.sqrt(),
            half_width,
            path_variance: self.path_variance,
            warning,
        }
    }
}

/// How many standard errors hold 95%, for an estimate with this skewness.
///
/// A Sobol replicate's error is mostly that of its one most extreme path, so it is skewed, and
/// Student's interval alone is too short. Edgeworth's expansion widens it by 1.08 × skewness², but
/// that is for the true skewness, which 32 values understate most when the interval misses. With 3,
/// the mean of 32 exponential values is held 95.2% of the time, and that of 32 normal ones too.
fn critical_value(freedom: f64, skewness: f64) -> f64 {
    student(freedom) * (1.0 + 3.0 * (skewness * skewness).min(0.5))
}

/// The 97.5% quantile of Student's t. Not from a crate, since those use the platform's `exp`.
fn student(freedom: f64) -> f64 {
    // Abramowitz and Stegun 26.7.5 at z = 1.959964, which is within 0.2% from three degrees on.
    const SERIES: [f64; 5] = [1.589534, 2.555850, 2.822499, 2.372271, 1.959963984540054];
    match freedom {
        ..1.999 => 12.7062,
        ..2.999 => 4.30265,
        _ => SERIES.iter().fold(0.0, |sum, coefficient| sum / freedom + coefficient),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_interval_holds_the_mean_of_32_exponential_values() {
        use rand::RngExt;

        let mut generator = crate::sampler::Reserved::Scrambles.generator(0);
        let mut holds = || {
            let sums = std::array::from_fn(|_| -libm::log(1.0 - generator.random::<f64>()));
            let ErrorPart { variance, third_moment, .. } =
                ErrorPart::database(Sampler::Sobol, &sums, 32, 1.0, 0.0);
            let score = (sums.iter().sum::<f64>() / 32.0 - 1.0) / variance.sqrt();
            score.abs() <= critical_value(31.0, third_moment / (variance * variance.sqrt()))
        };
        let held = (0..40_000).filter(|_| holds()).count();
        assert!((37_800..38_300).contains(&held), "{held}");
    }

    #[test]
    fn student_matches_the_printed_tables() {
        let table = [
            (1.0, 12.706),
            (2.0, 4.303),
            (3.0, 3.182),
            (5.0, 2.571),
            (10.0, 2.228),
            (31.0, 2.040),
            (f64::INFINITY, 1.960),
        ];
        for (freedom, quantile) in table {
            assert!((student(freedom) / quantile - 1.0).abs() < 2e-3, "{freedom}");
        }
    }
}
