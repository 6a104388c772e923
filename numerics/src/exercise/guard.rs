//! Keeps a policy from being worth less than using only its last date, which is the European option.
//!
//! Where the right to exercise early is worth little or nothing, every early exercise is an error of the
//! fit, and each loses a little. So where the European has a formula, a policy exercises only where that is
//! worth less. Elsewhere it is tried on fresh paths, and given up unless it clearly does better.

use std::ops::Range;

use super::deal::{Deal, Lean};
use super::follow::Follower;
use super::policy::LazyPolicy;
use super::quote::Positions;
use super::rule::Rule;
use super::streams::TRIAL_IDS;
use crate::arithmetic::{Level, Real};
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
        let Deal::Vanilla(right) = self.deal else { return None };
        let (timeline, sign) = (&self.simulation.timeline, right.side.sign());
        if self.is_frozen || timeline.lags.is_some() {
            return None;
        }
        let now = date.checked_sub(1).map_or(0.0, |fixing| timeline.fixing(fixing));
        let years = timeline.elapsed + now..timeline.elapsed + timeline.last_fixing();
        let Growth { interest, paid, variance } = self.simulation.lognormal(years)?;
        let (spread, strike) = (variance.sqrt().max(1e-30), right.strike.max(1e-300));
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

    /// The rules, or only those of a script's last date of exercise, if the others do not clearly gain.
    pub(super) fn guarded(&self, rules: Vec<Rule>, level: Level) -> Vec<Rule> {
        if self.is_frozen || self.deal.lean() == Lean::Either || self.region(0).is_some() {
            return rules;
        }
        let last = rules
            .last()
            .map(|rule| rule.turn.stop)
            .filter(|_| matches!(self.deal, Deal::Script(_)));
        let is_early =
            |rule: &Rule| rule.is_used && rule.turn.sign.is_some() && Some(rule.turn.stop) != last;
        let hold = |rule: &Rule| Rule { is_used: rule.is_used && !is_early(rule), ..rule.clone() };
        let holding: Vec<Rule> = rules.iter().map(hold).collect();
        if rules.iter().any(is_early) && self.beats([&rules, &holding], level) {
            rules
        } else {
            holding
        }
    }

    /// Whether the first rules are clearly the better. Both are hedged alike on the same paths, so they differ only after an
    /// exercise.
    fn beats(&self, rules: [&[Rule]; 2], level: Level) -> bool {
        let (quoter, source, mut positions) =
            (&self.quoter(), self.source(level), Positions::default());
        let followers = rules.map(|rules| {
            Follower { quoter, rules, mesh: None, today: None, level }.deciding_today()
        });
        let sign = if self.deal.lean() == Lean::High { -1.0 } else { 1.0 };
        let (mut done, mut sum, mut squares) = (0, 0.0, 0.0);
        for (paths, needed) in LOOKS {
            source.for_each_tile(TRIAL_IDS + done..TRIAL_IDS + paths, |_, _, draws| {
                let [exercised, held] =
                    followers.map(|follower| follower.follow(draws, &mut positions).hedged());
                for (exercised, held) in exercised.0.iter().zip(held.0) {
                    sum += exercised - held;
                    squares += (exercised - held) * (exercised - held);
                }
            });
            let error = (squares - sum * sum / paths as f64).max(0.0).sqrt();
            if sum.abs() > needed * error {
                return sign * sum > 0.0;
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
