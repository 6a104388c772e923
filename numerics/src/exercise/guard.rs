//! Keeps a policy from being worth less than using only its last date, which is the European option.
//!
//! Where the right to exercise early is worth little or nothing, every early exercise is an error of the
//! fit, and each loses a little. So where the European has a formula, a policy exercises only where that is
//! worth less. Elsewhere it is tried on fresh paths, and given up unless it clearly does better.

use std::ops::Range;

use super::deal::{Deal, Lean};
use super::follow::Follower;
use super::policy::LazyPolicy;
use super::quote::{Positions, Quoter};
use super::rule::Rule;
use super::streams::TRIAL_IDS;
use crate::arithmetic::{Level, Real, Row};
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

    /// The rules, less those that do not clearly gain.
    pub(super) fn guarded(&self, mut rules: Vec<Rule>, level: Level) -> Vec<Rule> {
        if self.is_frozen {
            return rules;
        }
        let (quoter, today) = (&self.quoter(), rules.partition_point(|rule| rule.turn.stop == 0));
        rules[..today].iter_mut().for_each(|rule| (rule.is_used, rule.is_tried) = (false, true));
        let last = rules
            .last()
            .map(|rule| rule.turn.stop)
            .filter(|_| matches!(self.deal, Deal::Script(_)));
        let is_early = |rule: &Rule| rule.is_used && Some(rule.turn.stop) != last;
        if self.deal.lean() != Lean::Either
            && self.region(0).is_none()
            && rules.iter().any(is_early)
        {
            let hold =
                |rule: &Rule| Rule { is_used: rule.is_used && !is_early(rule), ..rule.clone() };
            let holding: Vec<Rule> = rules.iter().map(hold).collect();
            if !self.beats(quoter, [&rules, &holding], level) {
                rules = holding;
            }
        }
        for turn in (0..today).rev() {
            rules[turn].is_used = self.gains_today(quoter, &rules, turn, level);
        }
        rules
    }

    /// Whether the first rules are clearly the better. Both are hedged alike on the same paths, so they differ only after an
    /// exercise.
    fn beats(&self, quoter: &Quoter, rules: [&[Rule]; 2], level: Level) -> bool {
        let followers =
            rules.map(|rules| Follower { quoter, rules, mesh: None, today: None, level });
        let (sign, mut positions) = (self.deal.lean().sign(), Positions::default());
        self.is_clearly_positive(level, |draws| {
            let [exercised, held] =
                followers.map(|follower| follower.follow(draws, &mut positions).hedged());
            Row(std::array::from_fn(|lane| sign * (exercised.0[lane] - held.0[lane])))
        })
    }

    /// Whether ending the contract at a turn that is today is clearly better than following the later rules. All paths share that
    /// decision, so a spline's error in it would not average out.
    fn gains_today(&self, quoter: &Quoter, rules: &[Rule], turn: usize, level: Level) -> bool {
        let (mut start, mut positions) = (Positions::default(), Positions::default());
        quoter.start(level, &Row::default(), &mut start);
        (0..turn).for_each(|before| quoter.advance(level, before, &[], &mut start));
        let (rule, prize) = (&rules[turn], start.quote.discount.0[0] * start.quote.prize.0[0]);
        rule.allows(&start.quote, 0) && {
            let follower =
                Follower { quoter, rules, mesh: None, today: None, level }.deciding_today();
            self.is_clearly_positive(level, |draws| {
                positions.take_up(&start, None);
                Row(follower
                    .go_on(turn, false, draws, &mut positions)
                    .hedged()
                    .0
                    .map(|held| rule.sign() * (prize - held)))
            })
        }
    }

    /// Of the mean of a function of fresh paths.
    fn is_clearly_positive(&self, level: Level, mut of_tile: impl FnMut(&[Row]) -> Row) -> bool {
        let (source, mut done, mut sum, mut squares) = (self.source(level), 0, 0.0, 0.0);
        for (paths, needed) in LOOKS {
            source.for_each_tile(TRIAL_IDS + done..TRIAL_IDS + paths, |_, _, draws| {
                for value in of_tile(draws).0 {
                    (sum, squares) = (sum + value, squares + value * value);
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
