//! Keeps a policy from being worth less than holding on to the end, which is the European option.
//!
//! Where the right to exercise early is worth little or nothing, every early exercise is an error of the
//! fit, and each loses a little. So where the European has a formula, a policy exercises only where that is
//! worth less. Elsewhere it is tried on fresh paths, and given up unless it clearly does better.

use std::ops::Range;

use super::policy::{LazyPolicy, TRIAL_IDS};
use super::quote::Positions;
use super::rule::Rule;
use crate::arithmetic::{Level, Real, Row, TILE};
use crate::model::Growth;

/// No level of the underlying.
const NOWHERE: Range<f64> = 0.0..0.0;

/// A region's ends are sought within this of today's ln S.
const REACH: f64 = 100.0;

/// The paths after which a trial is judged, each with the standard errors by which the policy must lead.
/// Early looks ask for more, so that a policy with no lead passes about one time in forty.
const LOOKS: [(u64, f64); 4] = [(1 << 10, 4.0), (1 << 12, 4.0), (1 << 14, 3.5), (1 << 16, 2.0)];

impl LazyPolicy {
    /// The levels at which exercise at a date pays more than the European is worth, if that has a formula.
    ///
    /// By parity, the lead of exercise is what the spot yields and the strike earns until the end, less the
    /// option of the other side. That is concave in the spot, so it is positive on one interval.
    pub(super) fn region(&self, date: usize) -> Option<Range<f64>> {
        let (timeline, sign) = (&self.simulation.timeline, self.right.side.sign());
        if timeline.lags.is_some() {
            return None;
        }
        let now = date.checked_sub(1).map_or(0.0, |fixing| timeline.fixing(fixing));
        let years = timeline.elapsed + now..timeline.elapsed + timeline.last_fixing();
        let Growth { interest, paid, variance } = self.simulation.lognormal(years)?;
        let (spread, strike) = (variance.sqrt().max(1e-30), self.right.strike.max(1e-300));
        // The shares of the spot and of the strike that exercise gains.
        let shares = |spot: f64| {
            let d1 = (libm::log(spot / strike) + interest - paid) / spread + 0.5 * spread;
            [(paid, d1), (interest, d1 - spread)]
                .map(|(rate, d)| libm::exp(-rate) * (-sign * d).normal().0 - libm::expm1(-rate))
        };
        let leads = |spot: f64| {
            let [of_spot, of_strike] = shares(spot);
            sign * (spot * of_spot - strike * of_strike) > 0.0
        };
        let [least, most] = [-REACH, REACH].map(|reach| self.spot * libm::exp(reach));
        let best = last_with(least, most, |spot| sign * shares(spot)[0] > 0.0);
        // A dividend can take the spot to zero, which is beyond the search.
        let start = if leads(least) { f64::NEG_INFINITY } else { last_with(best, least, leads) };
        Some(if leads(best) { start..last_with(best, most, leads) } else { NOWHERE })
    }

    /// Whether following `rules` clearly beats holding on to the end. Both are hedged alike on the same
    /// paths, so they differ only after an exercise.
    pub(super) fn beats_holding(&self, rules: &[Rule], level: Level) -> bool {
        let holding: Vec<Rule> =
            rules.iter().map(|rule| Rule { is_used: false, ..rule.clone() }).collect();
        let (quoter, source, mut positions) =
            (self.quoter(), self.source(level), Positions::default());
        let today = self.gain_today(&rules[0], level);
        let (mut done, mut sum, mut squares) = (0, 0.0, 0.0);
        for (paths, needed) in LOOKS {
            source.for_each_tile(TRIAL_IDS + done..TRIAL_IDS + paths, |_, _, draws| {
                let mut values = |rules: &[Rule]| {
                    quoter.start(level, &Row::default(), &mut positions);
                    self.hedged(&self.follow(rules, &quoter, 0, level, draws, &mut positions))
                };
                let exercised = today.map_or_else(|| values(rules), |gain| Row([gain; TILE]));
                for (exercised, held) in exercised.0.iter().zip(values(&holding).0) {
                    sum += exercised - held;
                    squares += (exercised - held) * (exercised - held);
                }
            });
            let error = (squares - sum * sum / paths as f64).max(0.0).sqrt();
            if sum.abs() > needed * error {
                return sum > 0.0;
            }
            done = paths;
        }
        false
    }
}

/// The last price on the way from `from` to `to` at which something `holds`, which it does up to there.
fn last_with(mut from: f64, mut to: f64, holds: impl Fn(f64) -> bool) -> f64 {
    for _ in 0..56 {
        let middle = (from * to).sqrt();
        *if holds(middle) { &mut from } else { &mut to } = middle;
    }
    from
}
