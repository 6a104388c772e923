//! The error of a sum of estimates that share their paths.
//!
//! Each error is kept as a vector, with what each of 32 independent groups of paths adds to it. Vectors add as
//! the estimates do, so errors that cancel in truth cancel here too. The sum's length is the total's error.

use super::conclusion::Estimate;
use super::interval::{ErrorPart, combine};
use crate::arithmetic::add_scaled;
use crate::sampler::REPLICATES;

/// The direction of one error's vector. Rounding it leaves about 10⁻⁴ of errors that should cancel.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Leaning(pub [i16; REPLICATES]);

impl Leaning {
    pub(super) fn of(terms: [f64; REPLICATES]) -> Self {
        Self(unit(terms).map(|term| (term * f64::from(i16::MAX)) as i16))
    }
}

/// The same direction with a length of one, unless it has none.
pub(super) fn unit(terms: [f64; REPLICATES]) -> [f64; REPLICATES] {
    let length = terms.iter().map(|term| term * term).sum::<f64>().sqrt();
    terms.map(|term| if length > 0.0 { term / length } else { 0.0 })
}

/// A direction that the leading bits of a hash choose. Those of two hashes are about at right angles.
pub(super) fn signs(hash: u64) -> [f64; REPLICATES] {
    let bits = hash.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 32;
    unit(std::array::from_fn(|group| if bits >> group & 1 == 0 { 1.0 } else { -1.0 }))
}

/// A sum of estimates, each times a quantity.
#[derive(Clone, Default)]
pub struct Position {
    pub(super) value: f64,
    pub(super) errors: [[f64; REPLICATES]; 3],
}

impl Position {
    /// An error that no group showed leans as the hash `identity` says, so that it cancels only its like.
    pub fn add(&mut self, quantity: f64, estimate: &Estimate, identity: u64) {
        self.value += quantity * estimate.value;
        let sizes = [estimate.sampling_error, estimate.database_error, estimate.step_error];
        for ((sum, size), leaning) in self.errors.iter_mut().zip(sizes).zip(estimate.leanings) {
            if size > 0.0 {
                let is_shown = leaning != Leaning::default();
                let direction =
                    if is_shown { unit(leaning.0.map(f64::from)) } else { signs(identity) };
                add_scaled(sum, quantity * size, &direction);
            }
        }
    }

    /// Its value, its errors and its interval.
    pub fn estimate(&self) -> Estimate {
        let part =
            |terms: &[f64; REPLICATES]| ErrorPart::of_terms(terms, 1.0, (REPLICATES - 1) as f64);
        Estimate::of_parts(self.value + 0.0, self.errors.each_ref().map(part))
    }
}

impl Estimate {
    pub(super) fn of_parts(value: f64, [sampling, database, step]: [ErrorPart; 3]) -> Self {
        let (std_error, half_width) = combine(sampling, database.plus(step));
        Self {
            value,
            std_error,
            sampling_error: sampling.variance.sqrt(),
            database_error: database.variance.sqrt(),
            step_error: step.variance.sqrt(),
            half_width,
            ..Self::default()
        }
    }
}
