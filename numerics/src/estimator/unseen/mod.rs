//! What the paths that were drawn cannot show.
//!
//! A variance tells only of events that came. One that is expected three times fails to come one time in twenty.
//! So an error is at least half of what three such paths would add: 1.5 × the event's size × one path's weight.
//! [`Scouts`] measure that size. They take time, so they go out only where the variance may be blind.

mod scouts;

use std::cell::{LazyCell, OnceCell};

use super::evidence::Evidence;
use crate::greeks::{Method, Output, Request};
use crate::pricer::{Column, Point, Reading};
use crate::sampler::PathSource;
use scouts::Scouts;

/// Where fewer paths than this carry the mean, those that no draw has reached may carry much of it.
const MANY_PATHS: f64 = 300.0;

/// The most that a wide difference misses, as a share of the spike that one kink makes in it. Its step is a fifth of
/// the distance over which the price bends, and its error is of the fourth order: 0.2⁴ / 90 of a gamma, at most
/// three times over, and the spike is about ten such gammas high.
const TRUNCATION: f64 = 5e-6;

/// The least variance, given an event of this size and one path's weight.
fn allowance(size: f64, weight: f64) -> f64 {
    (1.5 * size * weight) * (1.5 * size * weight)
}

/// The least variances of one output's errors at one point.
pub(super) struct Unseen<'a> {
    request: &'a Request,
    source: &'a PathSource,
    point: &'a Point,
    output: Output,
    found: &'a Evidence,
    /// Whether every path must give the same value.
    is_certain: bool,
    /// Whether values jump from path to path. All the replicates can then have as many paths on each side.
    is_rough: bool,
    /// Whether too few paths decide the estimate.
    pub is_unobserved: bool,
    scouts: OnceCell<Scouts<'a>>,
    /// For a vega bucket, the size of the event in place of theirs. They would take as long as the paths.
    size: Option<f64>,
}

impl<'a> Unseen<'a> {
    /// For each output of a point, from evidence for each that was [evaluated](Request::evaluated).
    pub fn at(
        request: &'a Request,
        source: &'a PathSource,
        point: &'a Point,
        evidence: &'a [Evidence],
    ) -> Vec<Self> {
        let is_known = |point: &Point, output: Output| {
            let policy = point.policy.as_deref();
            policy.is_some_and(|policy| policy.ends_today(source.level()).is_some())
                || point.is_certain(output)
        };
        let is_certain = |output: Output| match output {
            Output::Pnl => request
                .today_beside(point)
                .is_none_or(|today| is_known(today, output) && is_known(point, output)),
            _ => is_known(point, output),
        };
        let is_unobserved = |output: Output, found: &Evidence| {
            found.rests_on_few_paths() && !is_certain(output) && !request.is_formula(point, output)
        };
        let mut evaluated = request.evaluated().into_iter().zip(evidence);
        let lacks_spikes = evaluated
            .any(|(output, found)| output == Output::Gamma && is_unobserved(output, found));
        // Differences across a jump are spikes, whose size no usual path shows.
        let is_shared = |output: Output| {
            output.quoted_asset().is_some()
                && (!point.jumps() || point.can_smooth() || request.is_adjoint(point, output))
        };
        // Whether too few paths decide all the buckets, and the most that a usual path adds to one.
        let buckets = LazyCell::new(|| {
            let all =
                || request.outputs.iter().zip(evidence).filter(|(output, _)| is_shared(**output));
            let size = |found: &Evidence| (found.path_variance + found.mean * found.mean).sqrt();
            let largest = all().map(|(_, found)| size(found)).fold(0.0, f64::max);
            match all().all(|(&output, found)| is_unobserved(output, found)) {
                true => {
                    let scouts =
                        Scouts::new(&request.column(point, Output::Vega), source).farther();
                    (true, scouts.foremost(1.0 / evidence[0].paths as f64).max(largest))
                }
                false => (false, largest),
            }
        });
        let of_output = |(&output, found): (&Output, &'a Evidence)| Self {
            request,
            source,
            point,
            output,
            found,
            is_certain: is_certain(output),
            is_rough: request.is_rough(point, output),
            is_unobserved: match is_shared(output) {
                true => buckets.0,
                false => is_unobserved(output, found) || (request.is_spiky(output) && lacks_spikes),
            },
            size: is_shared(output).then(|| buckets.1),
            scouts: OnceCell::new(),
        };
        request.outputs.iter().zip(evidence).map(of_output).collect()
    }

    fn path_weight(&self) -> f64 {
        1.0 / self.found.paths as f64
    }

    fn scouts(&self) -> &Scouts<'a> {
        self.scouts.get_or_init(|| {
            let (weight, column) =
                (self.path_weight(), self.request.column(self.point, self.output));
            let scouts = Scouts::new(&column, self.source);
            let scouts =
                if self.is_unobserved { scouts.farther() } else { scouts.closed_in(weight) };
            let is_difference = match self.request.method(self.point, self.output) {
                Method::Payoff => self.output == Output::Pnl,
                method => method == Method::FiniteDifference,
            };
            let is_narrow = (self.is_unobserved && self.request.is_spiky(self.output))
                || (self.point.jumps() && is_difference);
            if !is_narrow {
                return scouts;
            }
            let payoff = Column::reading(self.point, Reading::Payoff);
            scouts.following(&Scouts::new(&payoff, self.source), weight)
        })
    }

    fn least(&self, may_be_blind: bool, weight: f64) -> f64 {
        match self.size {
            _ if self.is_certain => 0.0,
            Some(size) => allowance(size, weight),
            _ if self.is_unobserved => {
                allowance(self.scouts().foremost(self.path_weight()), weight)
            }
            _ if may_be_blind => allowance(self.scouts().missed(weight), weight),
            _ => 0.0,
        }
    }

    /// The factor on the error of a fit to known means. The heavier the spot's tail, the more of what the fit misses
    /// lies beyond the replicates' most extreme paths. Scouts cannot measure that, as they see the output and not what
    /// the fit leaves of it. On one-step calls, 95% takes 1.0 at a deviation of 0.2 and 1.4 at 0.9.
    pub fn beyond_a_fit(&self) -> f64 {
        let spread = self.point.total_vol();
        if self.found.database.is_fitted { 1.0 + 0.5 * spread * spread } else { 1.0 }
    }

    pub fn in_the_database(&self) -> f64 {
        let may_be_blind =
            self.is_rough || self.found.database.is_thin || self.is_rare(self.found.paths);
        self.least(may_be_blind, self.path_weight()).max(self.truncation())
    }

    pub fn in_the_sample(&self) -> f64 {
        self.found.sampling.map_or(0.0, |sampling| {
            let weight = sampling.weight_at_the_edge.filter(|_| !self.is_unobserved);
            self.least(self.is_rough, weight.unwrap_or(1.0 / sampling.samples as f64))
        })
    }

    /// For a difference between two lengths of step, on this many paths.
    pub fn in_a_rung(&self, paths: u64) -> f64 {
        self.least(self.is_rough || self.is_rare(paths), 1.0 / paths as f64)
    }

    fn is_rare(&self, paths: u64) -> bool {
        paths as f64 * self.found.mean * self.found.mean < MANY_PATHS * self.found.path_variance
    }

    /// No path shows the bias of a wide difference. On short paths, Sobol's error is less.
    fn truncation(&self) -> f64 {
        if self.size.is_some() {
            return self.least(true, TRUNCATION);
        }
        let Evidence { mean, path_variance, .. } = self.found;
        let bias =
            if self.is_certain { 0.0 } else { self.request.share_of_bias(self.point, self.output) };
        let column =
            self.request.wide_difference(self.point, self.output).filter(|_| !self.is_certain);
        let spike = column
            .map_or(0.0, |column| Scouts::new(&column, self.source).foremost(self.path_weight()));
        allowance(spike, TRUNCATION).max(bias * bias * (mean * mean + path_variance))
    }
}
