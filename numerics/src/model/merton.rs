//! A lognormal spot that also jumps, at the times of a Poisson process (Merton, 1976).
//!
//! A jump in ln S is normal. So given the number of jumps between two dates the change is normal too, and
//! one step is exact: a draw picks the number, and the spot's own draw does the rest.

use super::dynamics::{Dynamics, ModelKind, Scope};
use super::factor::{self, Factor, Transition};
use super::interest::{Interest, RATE};
use super::keys::{DIVIDEND, DIVIDENDS, SPOT, VOL, WATCH_STEPS, check_sizes, moves};
use super::walk::{Draws, Walker};
use crate::arithmetic::{Pack, PathNumber, Real, Sloped, Vector, root};
use crate::market::{Interval, MATURITY, Piecewise, Timeline};
use crate::sampler::Driver;
use crate::terms::{Directions, Fault, Key, Kind, Role, Shape, Terms, Variable};

const INTENSITY: Key =
    Key::required("jump_intensity", Shape::Real(0.0, 1e6), "0.8").playing(Role::Coefficient(0.5));
const JUMP_MEAN: Key = Key::required("jump_mean", Shape::Real(-20.0, 3.0), "-0.1")
    .playing(Role::Coefficient(0.1))
    .in_percent_beyond(1.5);
const JUMP_VOL: Key = Key::required("jump_vol", Shape::Real(0.0, 3.0), "0.15")
    .playing(Role::Coefficient(0.1))
    .in_percent_beyond(1.5);

/// The most jumps to expect of a path. The chance of none must stay within the range of a float.
const MOST_JUMPS: f64 = 500.0;

/// With fewer to expect, a Greek by their likelihood would rest on a handful of paths.
const FEW_JUMPS: f64 = 0.01;

#[derive(Clone, Debug, PartialEq, PartialOrd)]
pub(crate) struct Merton {
    vol: f64,
    rate: Interest,
    dividend: f64,
    intensity: f64,
    jump_mean: f64,
    jump_vol: f64,
    has_few_jumps: bool,
}

/// The law of one interval.
struct Coefficients {
    /// The mean and the variance of the change in ln S with no jump, and what each jump adds to them.
    drift: Sloped<f64>,
    variance: Sloped<f64>,
    jump_mean: Sloped<f64>,
    jump_variance: Sloped<f64>,
    interest: Sloped<f64>,
    /// The chance of more than 0 jumps, of more than 1, and so on.
    tails: Vec<f64>,
    /// The slopes of the log likelihood of n jumps are n times the first, less the second.
    scores: [Sloped<f64>; 2],
}

impl ModelKind for Merton {
    const KIND: Kind = Kind {
        name: "merton",
        keys: &[SPOT, VOL, RATE, DIVIDEND, INTENSITY, JUMP_MEAN, JUMP_VOL, DIVIDENDS],
    };

    fn new(terms: &Terms, scope: &Scope) -> Result<Self, Fault> {
        check_sizes(terms, scope, &[])?;
        let [vol, dividend, intensity, jump_mean, jump_vol] =
            [VOL, DIVIDEND, INTENSITY, JUMP_MEAN, JUMP_VOL].map(|key| terms.real(&key));
        let (years, jumps) = (scope.maturity, intensity * scope.maturity);
        let (rate, has_few_jumps) = (Interest::new(terms), jumps < FEW_JUMPS);
        let model = Self { vol, rate, dividend, intensity, jump_mean, jump_vol, has_few_jumps };
        if jumps > MOST_JUMPS || model.jumps_variance() * years > 100.0 {
            return Err(Fault::new(
                &[INTENSITY.name, JUMP_MEAN.name, JUMP_VOL.name, MATURITY.name],
                "the jumps up to the `maturity` are too many or too large to simulate",
                format!(
                    "expect at most {MOST_JUMPS} on a path, and write their sizes as fractions: 15% is 0.15"
                ),
            ));
        }
        Ok(model)
    }
}

impl Merton {
    /// Its jumps alone, with the drift that makes up for them.
    pub(super) fn jumps(&self) -> Self {
        Self { vol: 0.0, rate: Interest::NONE, dividend: 0.0, ..self.clone() }
    }

    /// What the jumps add each year to ln(E S² / (E S)²) or to the variance of ln S, whichever is more.
    fn jumps_variance(&self) -> f64 {
        let (mean, variance) = (self.jump_mean, self.jump_vol * self.jump_vol);
        let squared_return =
            libm::expm1(2.0 * (mean + variance)) - 2.0 * libm::expm1(mean + 0.5 * variance);
        self.intensity * squared_return.max(mean * mean + variance)
    }
}

impl Dynamics for Merton {
    fn walker(&self, timeline: &Timeline, directions: &Directions) -> Walker {
        let vol = directions.of(&VOL, self.vol);
        let intensity = directions.of(&INTENSITY, self.intensity);
        let jump_mean = directions.of(&JUMP_MEAN, self.jump_mean);
        let jump_vol = directions.of(&JUMP_VOL, self.jump_vol);
        let jump_variance = jump_vol * jump_vol;
        let mean_return = (jump_mean + jump_variance.times(0.5)).exp() - Sloped::fixed(1.0);
        let coefficients = |&Interval { ref times, length, .. }: &Interval| {
            let rate = self.rate.over(times, directions);
            let carry = rate - directions.of(&DIVIDEND, self.dividend);
            let growth = carry - (vol * vol).times(0.5) - intensity * mean_return;
            let jumps = intensity * length;
            let slopes = jumps - Sloped::fixed(jumps.value);
            Coefficients {
                drift: growth * length,
                variance: vol * vol * length,
                jump_mean,
                jump_variance,
                interest: rate * length,
                tails: poisson_tails(jumps.value),
                scores: [slopes.times(1.0 / jumps.value.max(1e-100)), slopes],
            }
        };
        let last = self.rate.last_log_discount(timeline, directions);
        factor::walker(
            &timeline.exact_intervals(directions),
            Sloped::fixed(0.0),
            last,
            coefficients,
        )
    }

    fn drivers(&self, timeline: &Timeline) -> Vec<Driver> {
        factor::drivers(timeline, 0)
    }

    fn vol(&self, _: f64) -> f64 {
        let square = self.jump_mean * self.jump_mean + self.jump_vol * self.jump_vol;
        (self.vol * self.vol + self.intensity * square).sqrt()
    }

    fn tail_vol(&self, _: f64) -> f64 {
        (self.vol * self.vol + self.jumps_variance()).sqrt()
    }

    fn calm_vol(&self, _: f64) -> f64 {
        self.vol
    }

    fn moving_share(&self, years: f64) -> f64 {
        if self.jumps_variance() == 0.0 { 1.0 } else { (self.intensity * years).min(1.0) }
    }

    fn yields(&self) -> Vec<Piecewise> {
        vec![Piecewise::Flat(self.dividend)]
    }

    fn discounted_forward(&self, timeline: &Timeline) -> Option<f64> {
        Some(self.rate.discounted_forward(self.dividend, timeline))
    }

    /// The bridge spreads a step's jumps over all of it.
    fn watch_steps(&self) -> Option<usize> {
        Some(WATCH_STEPS)
    }

    fn smoothable_share(&self) -> f64 {
        let total = self.vol(1.0);
        if self.vol == 0.0 { 0.0 } else { (self.vol / total) * (self.vol / total) }
    }

    fn step_time(&self) -> f64 {
        4.0
    }

    fn roughness(&self, by: Variable) -> Option<&'static str> {
        (by == INTENSITY.variable() && self.has_few_jumps)
            .then_some("so few paths jump that their likelihood says little of the intensity")
    }

    fn jumps_with(&self, by: Variable) -> bool {
        moves(by, &[INTENSITY])
    }
}

/// The chances that a Poisson number of this mean is above 0, 1 and so on, while a draw can reach them.
/// They are summed from the far end, which keeps the small ones exact.
fn poisson_tails(mean: f64) -> Vec<f64> {
    let (mut tails, mut chance) = (Vec::new(), libm::exp(-mean));
    while tails.len() as f64 <= mean || chance > 1e-20 {
        chance *= mean / (tails.len() + 1) as f64;
        tails.push(chance);
    }
    for count in (1..tails.len()).rev() {
        tails[count - 1] += tails[count];
    }
    tails
}

impl Factor for Coefficients {
    #[inline(always)]
    fn cross<V: Vector, T: PathNumber<V>>(
        &self,
        _: &mut T,
        Draws { zero, rows, part }: Draws<V>,
        _: Pack<V>,
    ) -> Transition<T> {
        let (uniform, mut jumps) = ((zero - zero.load(&rows[0], part)).normal().0, zero);
        for &tail in &self.tails {
            if !uniform.any_less(zero.splat(tail)) {
                break;
            }
            jumps = jumps + uniform.blend_less(zero.splat(tail), zero.splat(1.0), zero);
        }
        let variance = T::broadcast(zero, &self.variance);
        let score =
            T::broadcast(zero, &self.scores[0]).scale(jumps) - T::broadcast(zero, &self.scores[1]);
        Transition {
            mean: T::broadcast(zero, &self.jump_mean)
                .scale_add(jumps, T::broadcast(zero, &self.drift)),
            deviation: root(T::broadcast(zero, &self.jump_variance).scale_add(jumps, variance)),
            variance,
            // The score has no value. Its slopes weight all that is paid from here on, as a discount's do.
            interest: T::broadcast(zero, &self.interest) - score,
        }
    }
}
