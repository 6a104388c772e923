//! The parts of an estimate's error, and the 95% interval that they make.

use crate::arithmetic::add_scaled;
use crate::sampler::{REPLICATES, Sampler, replicate_sizes};

/// A variance below this share of the squared mean is rounding.
pub(super) const ROUNDING: f64 = 1e-13;

/// One independent part of an estimate's error.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct ErrorPart {
    pub variance: f64,
    /// variance² / degrees of freedom, which adds across parts (Welch-Satterthwaite).
    pub welch_term: f64,
    pub third_moment: f64,
    /// What each of some independent groups of paths adds to it, up to a common factor.
    pub terms: [f64; REPLICATES],
    /// Whether it is what a fit to known means left.
    pub is_fitted: bool,
    /// Whether that shows in a few replicates or in none. Deep in the money the
    /// spot fits a payoff exactly, but for paths that the database may lack.
    pub is_thin: bool,
}

/// Known-mean controls whose database mean is this many standard errors off are driven by paths that
/// the database lacks.
const MAX_MISS: f64 = 6.0;

/// Normal residuals count for about 11.
const MIN_EFFECTIVE_REPLICATES: f64 = 4.0;

impl ErrorPart {
    pub fn of_variance(variance: f64, freedom: f64) -> Self {
        Self { variance, welch_term: variance * variance / freedom, ..Self::default() }
    }

    pub fn at_least(self, variance: f64) -> Self {
        Self { variance: self.variance.max(variance), ..self }
    }

    /// That of an error this many times as large.
    pub fn times(self, factor: f64) -> Self {
        let square = factor * factor;
        let (welch_term, third_moment) =
            (self.welch_term * square * square, self.third_moment * square * factor);
        Self { variance: self.variance * square, welch_term, third_moment, ..self }
    }

    /// The mean of independent values, and its error.
    pub fn of_mean(values: &[f64]) -> (f64, Self) {
        let count = values.len() as f64;
        let mean = values.iter().sum::<f64>() / count;
        let terms: Vec<f64> = values.iter().map(|value| (value - mean) / count).collect();
        (mean, Self::of_terms(&terms, count / (count - 1.0), count - 1.0))
    }

    /// The error of its sum with an independent estimate.
    pub fn plus(self, other: Self) -> Self {
        let (welch_term, third_moment) =
            (self.welch_term + other.welch_term, self.third_moment + other.third_moment);
        let terms = std::array::from_fn(|group| self.terms[group] + other.terms[group]);
        Self { variance: self.variance + other.variance, welch_term, third_moment, terms, ..self }
    }

    /// The error of a sum of independent `terms`, whose squares are `inflation` times too small.
    pub fn of_terms(terms: &[f64], inflation: f64, freedom: f64) -> Self {
        let variance = inflation * terms.iter().map(|term| term * term).sum::<f64>();
        let third_moment = terms.iter().map(|term| term * term * term).sum();
        let mut part = Self { third_moment, ..Self::of_variance(variance, freedom) };
        terms
            .chunks(REPLICATES)
            .for_each(|terms| add_scaled(&mut part.terms[..terms.len()], 1.0, terms));
        part
    }
}

/// What a database's independent parts say of one output.
pub(super) struct Replicates {
    pub sampler: Sampler,
    pub paths: u64,
    /// Each one's sum of values.
    pub sums: [f64; REPLICATES],
    /// The error of each sum, as far as controls with known true means foretell it.
    pub foretold: Option<[f64; REPLICATES]>,
    /// The variance of one path's value.
    pub path_variance: f64,
    /// The part of that which the sums do not reflect.
    pub unexplained: f64,
}

impl Replicates {
    /// What to add to the database's mean, and the error that is then left.
    pub fn error(&self) -> (f64, ErrorPart) {
        let (count, replicates) = (self.paths as f64, self.paths.min(REPLICATES as u64) as f64);
        if self.paths < 2 {
            return (0.0, ErrorPart::default());
        }
        let (mean, deviations) = self.centred(&self.sums);
        let rest = self.sampler.worst_inflation() * self.unexplained / count;
        let with_rest = |part: ErrorPart| ErrorPart { variance: part.variance + rest, ..part };
        if let Some((correction, part)) =
            self.foretold.and_then(|sums| self.regress(deviations, &sums))
        {
            return (correction, with_rest(part));
        }
        let between =
            ErrorPart::of_terms(&deviations, replicates / (replicates - 1.0), replicates - 1.0);
        // Independent paths need no replicates: one path's variance gives the error with less noise.
        if self.sampler.is_independent() && self.path_variance > 1e3 * ROUNDING * mean * mean {
            let variance = self.path_variance / count;
            return (
                0.0,
                ErrorPart { variance, welch_term: variance * variance / (count - 1.0), ..between },
            );
        }
        (0.0, with_rest(between))
    }

    /// The mean over all paths, and each replicate's part in its error.
    fn centred(&self, sums: &[f64; REPLICATES]) -> (f64, [f64; REPLICATES]) {
        let (count, sizes) = (self.paths as f64, replicate_sizes(self.paths));
        let mean = sums.iter().sum::<f64>() / count;
        (mean, std::array::from_fn(|r| (sums[r] - sizes[r] as f64 * mean) / count))
    }

    /// Regresses the replicates on what was foretold of them, and reads the line where that is zero.
    ///
    /// The slope is near one for independent paths. A quasi-random database has already removed the
    /// smooth part of both, which changes the best slope (Hickernell, Lemieux and Owen, 2005). The
    /// residuals are those of the line through the other replicates, since one extreme path can decide
    /// the slope.
    fn regress(
        &self,
        deviations: [f64; REPLICATES],
        foretold: &[f64; REPLICATES],
    ) -> Option<(f64, ErrorPart)> {
        let (miss, control) = self.centred(foretold);
        let squares: f64 = control.iter().map(|x| x * x).sum();
        if miss * miss >= MAX_MISS * MAX_MISS * squares || squares < 1e-200 {
            return None;
        }
        let slope = control.iter().zip(deviations).map(|(x, y)| x * y).sum::<f64>() / squares;
        let replicates = REPLICATES as f64;
        let term = |r: usize| {
            let weight = 1.0 - miss * control[r] / squares;
            let leverage = 1.0 / replicates + control[r] * control[r] / squares;
            weight * (deviations[r] - slope * control[r]) / (1.0 - leverage).max(1e-3)
        };
        let terms: [f64; REPLICATES] = std::array::from_fn(term);
        let part = ErrorPart::of_terms(&terms, (replicates - 1.0) / replicates, replicates - 2.0);
        let fourths: f64 = terms.iter().map(|term| (term * term) * (term * term)).sum();
        let is_thin = part.variance * part.variance < MIN_EFFECTIVE_REPLICATES * fourths
            || part.variance < 1e-8 * slope * slope * squares;
        Some((
            -slope * miss,
            ErrorPart {
                is_fitted: true,
                is_thin,
                welch_term: part.welch_term.max(fourths / 3.0),
                ..part
            },
        ))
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
    let freedom = variance * variance / (first.welch_term + second.welch_term);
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
            let replicates = Replicates {
                sampler: Sampler::Sobol,
                paths: 32,
                sums,
                foretold: None,
                path_variance: 1.0,
                unexplained: 0.0,
            };
            let ErrorPart { variance, third_moment, .. } = replicates.error().1;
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
