//! From a few noisy rungs to the sum of all those above the sweep's steps.
//!
//! Under a scheme of order p, each rung's true mean is 2⁻ᵖ times the one before, give or take the next term of
//! the expansion. For each of a few orders, a Kalman filter weighs that against what each rung measured. The
//! orders then count by how well they foretold the rungs. So a clear rung is taken as it is, a noisy one is
//! replaced by what the coarser ones imply, and what the orders disagree on is part of the error.

use crate::arithmetic::add_scaled;
use crate::estimator::interval::ErrorPart;
use crate::estimator::position::signs;
use crate::sampler::REPLICATES;

/// How far the true order may be from the scheme's, with the chance of each before any rung is seen. A proven order
/// is a bound for smooth payoffs: kinks and zeros lower it, and on coarse steps the next term often raises it.
const ORDERS: [(f64, f64); 5] = [(-1.0, 0.04), (-0.5, 0.04), (0.0, 0.42), (0.5, 0.25), (1.0, 0.25)];

/// The deviation of a rung from what the one before implies, as a share of that. It is what an order that is off
/// by a third would leave.
const DEPARTURE: f64 = 0.25;

/// On steps longer than the model's own time no order holds yet, and rungs may
/// change sign. The deviation is then this times their [coarseness](Law::coarseness), up to the whole.
const COARSE_DEPARTURE: f64 = 0.3;

/// What to expect of a ladder.
#[derive(Clone, Copy)]
pub(super) struct Law {
    /// The number of rungs below the sweep's steps, which are not in the sum.
    pub below: usize,
    /// The weak order that the scheme should have.
    pub order: u32,
    /// The first rung's longer step, over the model's own time.
    pub coarseness: f64,
}

impl Law {
    fn departure(self, rung: usize) -> f64 {
        (COARSE_DEPARTURE * libm::scalbn(self.coarseness, -(rung as i32))).clamp(DEPARTURE, 1.0)
    }
}

/// A rung is off the line if its squared gap is this many times its variance. Its paths have heavy tails.
const CLEARLY: f64 = 12.0;

/// Keeps rungs that are exactly zero from dividing by it.
const TINY: f64 = 1e-150;

/// One rung's estimate.
#[derive(Clone, Copy, Default)]
pub(super) struct Rung {
    pub mean: f64,
    pub variance: f64,
    /// Each replicate's part in its error.
    pub terms: [f64; REPLICATES],
}

impl Rung {
    /// Of some on the same paths. It keeps the allowance that they all have for what those did not show.
    pub fn sum<'a>(rungs: impl Iterator<Item = &'a Self>) -> Self {
        let mut sum = Self { variance: f64::MAX, ..Self::default() };
        for rung in rungs {
            (sum.mean, sum.variance) = (sum.mean + rung.mean, sum.variance.min(rung.variance));
            add_scaled(&mut sum.terms, 1.0, &rung.terms);
        }
        let freedom = (REPLICATES - 1) as f64;
        sum.at_least(ErrorPart::of_terms(&sum.terms, 1.0 + 1.0 / freedom, freedom).variance)
    }

    pub fn at_least(self, variance: f64) -> Self {
        Self { variance: self.variance.max(variance), ..self }
    }
}

/// What to add to an estimate to be rid of the steps' bias.
#[derive(Clone, Copy, Default)]
pub(in crate::estimator) struct Correction {
    pub value: f64,
    /// The variance that the rungs' noise gives it.
    pub noise: f64,
    /// That and the doubt of the extrapolation.
    pub variance: f64,
    /// As [`ErrorPart::terms`].
    pub terms: [f64; REPLICATES],
}

impl Correction {
    /// Adds the doubt to its terms. Like corrections are off alike, so for one `seed` it goes by their sign.
    pub fn doubting(mut self, seed: u64) -> Self {
        let doubt = (self.variance - self.noise).sqrt().copysign(self.value);
        add_scaled(&mut self.terms, doubt, &signs(seed));
        self
    }

    /// Its value, unless that may well be noise.
    pub fn if_clear(&self) -> f64 {
        if self.value * self.value > 9.0 * self.noise { self.value } else { 0.0 }
    }

    pub fn error(&self) -> ErrorPart {
        let welch_term = self.noise * self.noise / (REPLICATES - 1) as f64;
        ErrorPart { variance: self.variance, welch_term, terms: self.terms, ..ErrorPart::default() }
    }
}

/// The sum as a blend of the rungs, and the variance of its error.
pub(super) struct Extrapolation {
    weights: Vec<f64>,
    pub variance: f64,
}

fn blend(weights: &[f64], rungs: &[Rung]) -> f64 {
    weights.iter().zip(rungs).map(|(weight, rung)| weight * rung.mean).sum()
}

impl Extrapolation {
    pub fn new(rungs: &[Rung], law: Law) -> Self {
        let orders = ORDERS.iter().map(|(gap, chance)| (f64::from(law.order) + gap, chance));
        let mut fits: Vec<(Self, f64)> = (orders.filter(|(order, _)| *order > 0.0))
            .map(|(order, chance)| {
                let (fit, log_likelihood) = Self::at_ratio(rungs, law, libm::exp2(-order));
                (fit, log_likelihood + libm::log(*chance))
            })
            .collect();
        let best = fits.iter().map(|(_, score)| *score).fold(f64::MIN, f64::max);
        fits.iter_mut().for_each(|(_, score)| *score = libm::exp(*score - best));
        let total: f64 = fits.iter().map(|(_, chance)| chance).sum();

        let mut weights = vec![0.0; rungs.len()];
        fits.iter()
            .for_each(|(fit, chance)| add_scaled(&mut weights, chance / total, &fit.weights));
        let mean = Self { weights, variance: 0.0 };
        let spread =
            |(fit, chance): &(Self, f64)| chance / total * fit.reweighted(rungs, &mean).variance;
        Self { variance: fits.iter().map(spread).sum(), ..mean }
    }

    /// With another's weights, and an error that allows for the change.
    pub fn reweighted(&self, rungs: &[Rung], other: &Self) -> Self {
        let gap = blend(&self.weights, rungs) - blend(&other.weights, rungs);
        Self { weights: other.weights.clone(), variance: self.variance + gap * gap }
    }

    pub fn correction(&self, rungs: &[Rung]) -> Correction {
        let noises =
            self.weights.iter().zip(rungs).map(|(weight, rung)| weight * weight * rung.variance);
        let (noise, mut terms) = (noises.sum(), [0.0; REPLICATES]);
        self.weights
            .iter()
            .zip(rungs)
            .for_each(|(&weight, rung)| add_scaled(&mut terms, weight, &rung.terms));
        Correction {
            value: blend(&self.weights, rungs),
            noise,
            variance: self.variance.max(noise),
            terms,
        }
    }

    /// For one order, with the logarithm of its likelihood. The filter's state is the last rung's true mean and
    /// the sum so far, each as weights on the rungs.
    fn at_ratio(rungs: &[Rung], law: Law, ratio: f64) -> (Self, f64) {
        let (mut last, mut sum) = (vec![0.0; rungs.len()], vec![0.0; rungs.len()]);
        let (mut of_last, mut of_both, mut of_sum) = (rungs[0].variance, 0.0, 0.0);
        let (mut size, mut log_likelihood) = (0.0f64, 0.0);
        last[0] = 1.0;
        for (number, rung) in rungs.iter().enumerate() {
            let mut surprise = vec![0.0; rungs.len()];
            if number > 0 {
                last.iter_mut().for_each(|weight| *weight *= ratio);
                (of_last, of_both, size) =
                    (ratio * ratio * of_last, ratio * of_both, ratio * ratio * size);
                surprise[number] = 1.0;
                add_scaled(&mut surprise, -1.0, &last);
                let (gap, noise) = (blend(&surprise, rungs), of_last + rung.variance + TINY);
                let departure = law.departure(number) * law.departure(number) * size;
                // Student's law with four degrees of freedom, since the departure's size is a guess.
                let expected = noise + departure;
                log_likelihood -=
                    0.5 * libm::log(expected) + 2.5 * libm::log1p(gap * gap / (4.0 * expected));
                // A rung that is clearly off the line is believed.
                of_last += departure.max(gap * gap - CLEARLY * noise);
            }
            if number >= law.below {
                add_scaled(&mut sum, 1.0, &last);
                (of_sum, of_both) = (of_sum + 2.0 * of_both + of_last, of_both + of_last);
            }
            if number > 0 {
                let precision = 1.0 / (of_last + rung.variance + TINY);
                add_scaled(&mut last, of_last * precision, &surprise);
                add_scaled(&mut sum, of_both * precision, &surprise);
                of_sum = (of_sum - of_both * precision * of_both).max(0.0);
                [of_last, of_both] = [of_last, of_both].map(|of| of * (rung.variance * precision));
            }
            // Two terms of the expansion can cancel in one rung, so the size is not that rung's alone.
            let mean = blend(&last, rungs);
            size = size.max(mean * mean);
        }
        let tail = ratio / (1.0 - ratio);
        add_scaled(&mut sum, tail, &last);
        let departure = law.departure(rungs.len());
        let departures = departure * departure * size * tail * tail / (1.0 - ratio * ratio);
        let variance = of_sum + tail * (2.0 * of_both + tail * of_last) + departures;
        (Self { weights: sum, variance }, log_likelihood)
    }
}

#[cfg(test)]
mod tests {
    use super::{Extrapolation, Law, Rung};

    fn sum(means: &[f64], errors: &[f64], below: usize, order: u32) -> (f64, f64) {
        let rung = |(&mean, error): (&f64, &f64)| Rung {
            mean,
            variance: error * error,
            ..Rung::default()
        };
        let rungs: Vec<Rung> = means.iter().zip(errors).map(rung).collect();
        let correction =
            Extrapolation::new(&rungs, Law { below, order, coarseness: 0.0 }).correction(&rungs);
        (correction.value, correction.variance.sqrt())
    }

    #[test]
    fn a_geometric_series_is_summed_at_its_own_order_whatever_the_schemes() {
        for (order, ratio) in [(1, 0.5), (1, 0.25), (2, 0.5), (2, 0.25), (1, 0.5f64.sqrt())] {
            let means: Vec<f64> = (0..5).map(|rung| libm::pow(ratio, f64::from(rung))).collect();
            let (value, error) = sum(&means, &[1e-6; 5], 2, order);
            let exact = ratio * ratio / (1.0 - ratio);
            assert!(
                (value - exact).abs() < error && error < 0.2 * exact,
                "{ratio}: {value} ± {error}"
            );
        }
    }

    #[test]
    fn a_noisy_rung_gives_way_to_the_coarser_ones_and_a_clear_one_does_not() {
        let (value, error) = sum(&[4.0, 2.0, 30.0], &[0.01, 0.01, 100.0], 2, 1);
        assert!((value - 2.0).abs() < 0.2 && error < 1.5, "{value} ± {error}");
        let (value, _) = sum(&[0.0, 0.0, 1.0], &[0.01; 3], 2, 1);
        assert!(value > 1.0, "{value}");
    }

    #[test]
    fn steps_that_change_nothing_leave_no_error() {
        assert_eq!(sum(&[0.0; 3], &[0.0; 3], 2, 2), (0.0, 0.0));
    }
}
