//! What the models of a short rate share: their parameters, and the spot that the rate drives and discounts.

use crate::arithmetic::{Pack, PathNumber, Real, Sloped, Vector, root};
use crate::market::{Interval, Piecewise, Stepping, Timeline};
use crate::model::dynamics::{Dynamics, ModelKind, Scope};
use crate::model::factor::{self, Factor, Transition, independent_weight};
use crate::model::keys::{CORRELATION, DIVIDEND, RATE, VOL, WATCH_STEPS, check_sizes, moves};
use crate::model::walk::{Draws, Walker};
use crate::sampler::{Driver, Noise};
use crate::terms::{Directions, Fault, Key, Kind, Shape, Terms, Variable};

pub(super) const RATE_MEAN: Key =
    Key::required("rate_mean", Shape::Real(-100.0, 100.0), "0.05").in_percent_beyond(0.5);
pub(super) const RATE_REVERSION: Key =
    Key::required("rate_reversion", Shape::Real(0.0, 1000.0), "0.5");
pub(super) const RATE_VOL: Key =
    Key::required("rate_vol", Shape::Real(0.0, 10.0), "0.1").in_percent_beyond(1.0);

/// The parameters of the rate's equation.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub(crate) struct Reverting<T> {
    pub today: T,
    pub mean: T,
    pub reversion: T,
    pub vol: T,
}

/// How a rate moves.
pub(crate) trait RateProcess: Sized {
    const KIND: Kind;
    type Steps: RateSteps;

    fn new(terms: &Terms, scope: &Scope, rate: Reverting<f64>) -> Result<Self, Fault>;
    fn steps_over(
        &self,
        rate: Reverting<Sloped<f64>>,
        interval: &Interval,
        stepping: Stepping,
    ) -> Self::Steps;
    /// Its steps up to the maturity and their weak order, unless one across each interval is exact.
    fn scheme(&self, stepping: Stepping) -> Option<(usize, u32)>;

    /// The deviation that the rate's integral adds to ln S, over √`years`, where that is not small.
    fn interest_vol(&self, _: Reverting<f64>, _years: f64) -> Option<f64> {
        None
    }

    /// As [`Dynamics::roughness`], for a variable that moves the rate.
    fn roughness(&self, _: Reverting<f64>) -> Option<&'static str> {
        None
    }
}

/// A rate's coefficients over one interval.
pub(crate) trait RateSteps: Send + Sync + 'static {
    /// As [`Factor::HAS_SPARE`].
    const HAS_SPARE: bool = false;

    /// Takes the rate through the interval, and gives its integral and the sum of W's draws.
    fn cross<V: Vector, T: PathNumber<V>>(
        &self,
        state: &mut T,
        draws: Draws<V>,
        spare: Pack<V>,
    ) -> (T, Pack<V>);
}

#[derive(Clone, Debug, PartialEq, PartialOrd)]
pub(crate) struct ShortRate<P> {
    vol: f64,
    dividend: f64,
    correlation: f64,
    rate: Reverting<f64>,
    process: P,
}

struct Coefficients<S> {
    rate: S,
    /// Of ln S: its drift beside the rate, the factor of W's draws, and its independent deviation.
    drift: Sloped<f64>,
    shared: Sloped<f64>,
    deviation: Sloped<f64>,
    variance: Sloped<f64>,
}

impl<P: RateProcess> ShortRate<P> {
    fn steps(&self) -> Option<usize> {
        self.process.scheme(Stepping::Given).map(|(steps, _)| steps)
    }
}

impl<P: RateProcess> ModelKind for ShortRate<P> {
    const KIND: Kind = P::KIND;

    fn new(terms: &Terms, scope: &Scope) -> Result<Self, Fault> {
        check_sizes(terms, scope, &[(RATE_MEAN, 20.0, 1.0)])?;
        let [vol, dividend, correlation, today, mean, reversion, rate_vol] =
            [VOL, DIVIDEND, CORRELATION, RATE, RATE_MEAN, RATE_REVERSION, RATE_VOL]
                .map(|key| terms.real(&key));
        let rate = Reverting { today, mean, reversion, vol: rate_vol };
        Ok(Self { vol, dividend, correlation, rate, process: P::new(terms, scope, rate)? })
    }
}

impl<P: RateProcess> Dynamics for ShortRate<P> {
    fn walker(&self, timeline: &Timeline, directions: &Directions) -> Walker {
        let rate = Reverting {
            today: directions.of(&RATE, self.rate.today),
            mean: directions.of(&RATE_MEAN, self.rate.mean),
            reversion: directions.of(&RATE_REVERSION, self.rate.reversion),
            vol: directions.of(&RATE_VOL, self.rate.vol),
        };
        let vol = directions.of(&VOL, self.vol);
        let correlation = directions.of(&CORRELATION, self.correlation);
        let loss = directions.of(&DIVIDEND, self.dividend) + (vol * vol).times(0.5);
        let coefficients = |interval @ &Interval { length, step, .. }: &Interval| Coefficients {
            rate: self.process.steps_over(rate, interval, timeline.stepping),
            drift: (loss * length).times(-1.0),
            shared: vol * correlation * root(step),
            deviation: vol * independent_weight(correlation) * root(length),
            variance: vol * vol * length,
        };
        let intervals = timeline.intervals(self.steps().unwrap_or_default(), directions);
        factor::walker(&intervals, rate.today, Sloped::fixed(0.0), coefficients)
    }

    fn drivers(&self, timeline: &Timeline) -> Vec<Driver> {
        let mut drivers = factor::drivers(timeline, self.steps().unwrap_or_default());
        let spare = || Driver { noise: Noise::Spare, times: timeline.times() };
        drivers.extend(P::Steps::HAS_SPARE.then(spare));
        drivers
    }

    fn vol(&self, years: f64) -> f64 {
        let added = self.process.interest_vol(self.rate, years);
        added.map_or(self.vol, |added| libm::hypot(self.vol, added))
    }

    fn yields(&self) -> Vec<Piecewise> {
        vec![Piecewise::Flat(self.dividend)]
    }

    fn discounted_forward(&self, timeline: &Timeline) -> Option<f64> {
        Some(libm::exp(-self.dividend * timeline.last_time()))
    }

    fn watch_steps(&self) -> Option<usize> {
        Some(self.steps().unwrap_or(WATCH_STEPS))
    }

    fn order(&self, stepping: Stepping) -> Option<u32> {
        self.process.scheme(stepping).map(|(_, order)| order)
    }

    fn has_random_rate(&self) -> bool {
        true
    }

    /// With no vol, the noise that the rate gives the spot is all that there is.
    fn smoothable_share(&self) -> f64 {
        match self.vol == 0.0 && self.process.interest_vol(self.rate, 1.0).is_some() {
            true => 0.0,
            false => 1.0 - self.correlation * self.correlation,
        }
    }

    fn roughness(&self, variable: Variable) -> Option<&'static str> {
        let moves_rate = moves(variable, &[RATE, RATE_MEAN, RATE_REVERSION, RATE_VOL]);
        self.process.roughness(self.rate).filter(|_| moves_rate)
    }
}

impl<S: RateSteps> Factor for Coefficients<S> {
    const HAS_SPARE: bool = S::HAS_SPARE;

    #[inline(always)]
    fn cross<V: Vector, T: PathNumber<V>>(
        &self,
        state: &mut T,
        draws: Draws<V>,
        spare: Pack<V>,
    ) -> Transition<T> {
        let (zero, (interest, noise)) = (draws.zero, self.rate.cross(state, draws, spare));
        let drift = interest + T::broadcast(zero, &self.drift);
        Transition {
            mean: T::broadcast(zero, &self.shared).scale_add(noise, drift),
            deviation: T::broadcast(zero, &self.deviation),
            variance: T::broadcast(zero, &self.variance),
            interest,
        }
    }
}
