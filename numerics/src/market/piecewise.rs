//! A parameter that is flat or piecewise constant in time, and its integrals.

use std::ops::Range;

use crate::arithmetic::{Real, Sloped};
use crate::terms::{Curve, Key, Terms, Value};

#[derive(Clone, Debug, PartialEq, PartialOrd)]
pub(crate) enum Piecewise {
    Flat(f64),
    Curve(Curve),
}

impl Piecewise {
    pub fn new(terms: &Terms, key: &Key) -> Self {
        match terms.get(key.name) {
            Some(Value::Curve(curve)) => Self::Curve(curve.clone()),
            _ => Self::Flat(terms.real(key)),
        }
    }

    pub fn flat(&self) -> Option<f64> {
        if let Self::Flat(value) = self { Some(*value) } else { None }
    }

    /// The integral over some times of `of` its value. The first and the last piece have no outer end.
    pub fn integral(
        &self,
        times: Range<Sloped<f64>>,
        of: impl Fn(f64) -> Sloped<f64>,
    ) -> Sloped<f64> {
        let Range { mut start, end } = times;
        let curve @ Curve { until, values } = match self {
            Self::Flat(value) => return of(*value) * (end - start),
            Self::Curve(curve) => curve,
        };
        let (last, mut sum) = (curve.piece(end.value), Sloped::fixed(0.0));
        for piece in curve.piece(start.value)..last {
            let next = Sloped::fixed(until[piece]);
            sum = of(values[piece]).mul_add(next - start, sum);
            start = next;
        }
        of(values[last]).mul_add(end - start, sum)
    }

    /// The mean over some times of `of` its value.
    pub fn mean(&self, times: Range<Sloped<f64>>, of: impl Fn(f64) -> Sloped<f64>) -> Sloped<f64> {
        let length = times.end - times.start;
        match self {
            Self::Flat(value) => of(*value),
            Self::Curve(curve) if length.value < 1e-12 => {
                of(curve.values[curve.piece(times.start.value)])
            }
            Self::Curve(_) => self.integral(times, of) * length.recip(),
        }
    }

    /// The plain integral between two plain times.
    pub fn total(&self, times: Range<f64>) -> f64 {
        self.integral(Sloped::fixed(times.start)..Sloped::fixed(times.end), Sloped::fixed).value
    }
}

impl Curve {
    /// A date on a break is in the piece before, as the end of one interval and the start of the next.
    fn piece(&self, time: f64) -> usize {
        self.until[..self.until.len() - 1].partition_point(|&other| other < time)
    }
}
