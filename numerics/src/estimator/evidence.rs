//! What an estimator found for one output at one point.

use super::interval::{ErrorPart, ROUNDING};

/// With fewer effective paths than this, about 30 that pay, a sample variance is not trusted.
const MIN_EFFECTIVE_PATHS: f64 = 5.0;

/// Below this variance ratio, crude sampling would do about as well.
const MIN_USEFUL_RATIO: f64 = 2.0;

pub(super) struct Evidence {
    pub mean: f64,
    pub path_variance: f64,
    /// The sums of the squares and of the fourth powers of the paths' contributions to the mean.
    pub contributions: [f64; 2],
    pub database: ErrorPart,
    pub paths: u64,
    /// Unless every path was evaluated.
    pub sampling: Option<Sampling>,
}

#[derive(Clone, Copy)]
pub(super) struct Sampling {
    pub error: ErrorPart,
    pub samples: u64,
    /// One sample's weight in the strata where values jump from zero, if they do.
    pub weight_at_the_edge: Option<f64>,
}

impl Evidence {
    pub fn rests_on_few_paths(&self) -> bool {
        self.has_fewer_paths(MIN_EFFECTIVE_PATHS) || self.is_constant()
    }

    fn is_constant(&self) -> bool {
        self.path_variance <= ROUNDING * self.mean * self.mean
    }

    pub fn has_fewer_paths(&self, effective: f64) -> bool {
        let [squares, fourths] = self.contributions;
        squares * squares <= effective * fourths
    }

    pub fn gained_little(&self) -> bool {
        self.sampling.is_some_and(|Sampling { error, samples, .. }| {
            self.path_variance / (samples as f64) < MIN_USEFUL_RATIO * error.variance
                && !self.is_constant()
        })
    }
}
