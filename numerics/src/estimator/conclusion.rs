//! From what an estimator found to what the user is told, with an allowance and a warning where the
//! paths could not show the error.

use std::fmt;

use super::interval::{ErrorPart, ROUNDING, combine};
use crate::product::Curvature;
use crate::{Level, Output, Point, Pricer, Row};

/// One output at one point.
#[derive(Clone, Debug, Default, PartialEq)]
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
    /// With no volatility, the one path ends on the payoff's kink.
    OnTheKink,
}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::FewPaths => "too few paths decide this value, so its error is a rough bound; use more paths and samples",
            Self::HeavyTail => "vol * sqrt(maturity) is over 2, so rare paths carry the mean and the error may be too small",
            Self::Corner => "delta jumps where the spot equals the strike; this is the mean of the two sides",
            Self::OnTheKink => "with no volatility the path ends exactly on the payoff's kink, so Greeks are not defined; use a small vol",
        })
    }
}

/// With fewer effective paths than this, about 30 that pay, a sample variance is not trusted.
const MIN_EFFECTIVE_PATHS: f64 = 5.0;

/// What is evaluated for `outputs`: themselves first, and gamma wherever theta is.
///
/// Theta is a smooth carry plus a multiple of gamma, which is a spike on the paths that end near the
/// kink. If those are too few, only gamma's own values show it.
pub(super) fn evaluated(outputs: &[Output]) -> Vec<Output> {
    let lacks_gamma = outputs.contains(&Output::Theta) && !outputs.contains(&Output::Gamma);
    outputs.iter().copied().chain(lacks_gamma.then_some(Output::Gamma)).collect()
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

/// The estimates of a point's `outputs`, from evidence for each that was [`evaluated`].
pub(super) fn conclude(point: &Point, outputs: &[Output], evidence: &[Evidence]) -> Vec<Estimate> {
    let columns = evaluated(outputs);
    let unobserved = |output: Output| {
        let mut found = columns.iter().zip(evidence).filter(|(column, _)| **column == output);
        point.typical_size(output) > 0.0 && found.any(|(_, evidence)| evidence.rests_on_few_paths())
    };
    let on_the_kink = outputs != [Output::Price] && ends_on_the_kink(point);
    let of_output = |(&output, evidence): (&Output, &Evidence)| {
        let unobserved =
            unobserved(output) || (output == Output::Theta && unobserved(Output::Gamma));
        let by_spot = matches!(output, Output::Delta | Output::Gamma);
        let warnings = [
            (on_the_kink && output != Output::Price, Warning::OnTheKink),
            (point.total_vol() > 2.0, Warning::HeavyTail),
            (unobserved, Warning::FewPaths),
            (by_spot && point.curvature() == Curvature::Corner, Warning::Corner),
        ];
        let warning =
            warnings.into_iter().find_map(|(applies, warning)| applies.then_some(warning));
        if on_the_kink && output == Output::Gamma {
            // It is zero on either side. Only the stand-in for a zero spread made it finite here.
            return Estimate { warning, ..Estimate::default() };
        }
        Estimate {
            warning,
            ..evidence.estimate(if unobserved { point.typical_size(output) } else { 0.0 })
        }
    };
    outputs.iter().zip(evidence).map(of_output).collect()
}

fn ends_on_the_kink(point: &Point) -> bool {
    if point.total_vol() > 0.0 {
        return false;
    }
    let mut gamma = [Row::default()];
    let pricer = Pricer::new(std::slice::from_ref(point), &[Output::Gamma], Level::best());
    pricer.evaluate(&vec![Row::default(); point.steps()], &mut gamma);
    gamma[0].0[0] != 0.0
}

impl Evidence {
    fn rests_on_few_paths(&self) -> bool {
        let [squares, fourths] = self.contributions;
        squares * squares <= MIN_EFFECTIVE_PATHS * fourths
            || self.path_variance <= ROUNDING * self.mean * self.mean
    }

    /// `missed` is the size of a value that the paths may have missed.
    fn estimate(&self, missed: f64) -> Estimate {
        // The rule of three: n draws miss an event of probability 3 / n one time in twenty.
        let allowing = |part: ErrorPart, draws: u64| {
            let allowance = 1.5 * missed / draws as f64;
            ErrorPart { variance: part.variance + allowance * allowance, ..part }
        };
        let sampling =
            self.sampling.map(|(part, samples)| allowing(part, samples)).unwrap_or_default();
        let database = allowing(self.database, self.paths);
        let (std_error, half_width) = combine(sampling, database);
        Estimate {
            value: self.mean + 0.0,
            std_error,
            sampling_error: sampling.variance.sqrt(),
            database_error: database.variance.sqrt(),
            half_width,
            path_variance: self.path_variance,
            warning: None,
        }
    }
}
