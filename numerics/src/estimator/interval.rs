//! The parts of an estimate's error, and the 95% interval that they make.

use crate::{REPLICATES, Sampler};

/// A variance below this share of the squared mean is rounding.
pub(super) const ROUNDING: f64 = 1e-13;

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

/// The standard error of the sum of two independent parts, and half the width of its 95% interval.
pub(super) fn combine(first: ErrorPart, second: ErrorPart) -> (f64, f64) {
    let variance = first.variance + second.variance;
    let std_error = variance.sqrt();
    if variance * variance == 0.0 {
        return (std_error, 2.0 * std_error);
    }
    let skewness = (first.third_moment + second.third_moment) / (variance * std_error);
    let freedom = variance * variance / (first.doubt + second.doubt);
    (std_error, std_error * critical_value(freedom, skewness))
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
