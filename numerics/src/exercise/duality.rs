//! How much a better policy could gain (Andersen and Broadie, 2004).
//!
//! With Cₖ the value of holding on at date k and following the policy, hₖ that of exercise and Lₖ the one
//! that the policy picks, the true price is at most the policy's plus the mean over paths of
//! maxₖ (hₖ − Lₖ + Σ (Cⱼ − hⱼ)), where j runs over the earlier dates at which it exercises. Each Cₖ is
//! estimated on inner paths, whose noise can only raise the bound. Dates out of the money, or at which
//! the European is worth more, are left out, as no optimal policy exercises there (Broadie and Cao, 2008).
//! For an issuer, all signs are the other way.

use rayon::prelude::*;

use super::follow::Follower;
use super::policy::LazyPolicy;
use super::quote::Positions;
use super::rule::Rule;
use super::spline::Verdict;
use super::streams::{INNER_IDS, OUTER_IDS};
use crate::arithmetic::{Level, Row, TILE};
use crate::sampler::PathSource;

/// The outer tiles for up to `USUAL_DATES` dates. The work grows with the square of the dates, so beyond
/// that there are fewer, down to the second.
const OUTER_TILES: (usize, usize) = (16, 2);
const USUAL_DATES: usize = 64;

/// The most inner tiles at a date, for a decision that is close.
const INNER_TILES: usize = 16;

/// The inner error aims for this share of the fitted difference between holding on and exercise.
const INNER_PRECISION: f64 = 0.2;

pub(crate) fn usual_outer_paths(policy: &LazyPolicy, level: Level) -> u64 {
    let dates = policy.rules(level).len();
    let tiles = OUTER_TILES.0 * USUAL_DATES * USUAL_DATES / (dates * dates);
    (tiles.clamp(OUTER_TILES.1, OUTER_TILES.0) * TILE) as u64
}

/// That maximum, on each of some independent paths.
pub(crate) fn gaps(policy: &LazyPolicy, paths: &[u64], level: Level) -> Vec<f64> {
    let quoter = policy.quoter();
    let nest = Nest { follower: policy.follower(&quoter, level), source: policy.source(level) };
    paths.par_iter().map(|&path| nest.gap(path)).collect()
}

/// Those of the first so many outer paths on which the policy meets a choice that its fit could not judge. They may be rare, and lose much.
pub(crate) fn blind_paths(policy: &LazyPolicy, count: u64, level: Level) -> Vec<u64> {
    const BLOCK: u64 = 4096;
    let (rules, quoter, source) = (policy.rules(level), policy.quoter(), policy.source(level));
    let Some(last) = rules.iter().rposition(Rule::may_be_blind) else { return Vec::new() };
    let of_block = |block: u64| {
        let (mut positions, mut found) = (Positions::default(), Vec::new());
        source.for_each_tile(
            OUTER_IDS + block * BLOCK..OUTER_IDS + count.min((block + 1) * BLOCK),
            |first, lanes, draws| {
                let mut is_blind = [false; TILE];
                quoter.start(level, &Row::default(), &mut positions);
                for (turn, rule) in rules[..=last].iter().enumerate() {
                    if rule.may_be_blind() {
                        (0..TILE).for_each(|lane| {
                            is_blind[lane] |= rule.is_blind_to(&positions.quote, lane)
                        });
                    }
                    quoter.advance(level, turn, draws, &mut positions);
                }
                found.extend(
                    lanes
                        .filter(|&lane| is_blind[lane])
                        .map(|lane| first - OUTER_IDS + lane as u64),
                );
            },
        );
        found
    };
    (0..count.div_ceil(BLOCK)).into_par_iter().flat_map_iter(of_block).collect()
}

struct Nest<'a> {
    follower: Follower<'a>,
    source: PathSource,
}

impl Nest<'_> {
    fn tile(&self, first: u64) -> Vec<Row> {
        let mut tile = Vec::new();
        self.source.for_each_tile(first..first + TILE as u64, |_, _, draws| tile = draws.to_vec());
        tile
    }

    /// An outer path is one lane of a tile. Its inner draws serve all its dates: the bound needs only that
    /// they are independent of the outer path.
    fn gap(&self, path: u64) -> f64 {
        let Follower { quoter, rules, level, .. } = self.follower;
        let (draws, lane) =
            (self.tile(OUTER_IDS + path - path % TILE as u64), path as usize % TILE);
        let (mut outer, mut inner, mut verdict) =
            (Positions::default(), Positions::default(), Verdict::default());
        let (mut pool, mut forgone, mut gap) = (Vec::new(), 0.0, 0.0f64);
        quoter.start(level, &Row::default(), &mut outer);
        for (turn, rule) in rules.iter().enumerate() {
            let quote = &outer.quote;
            if rule.allows(quote, lane) {
                rule.judge(level, quote, &mut verdict);
                let (fitted, prize) = (verdict.value.0[lane], quote.prize.0[lane]);
                let tiles = match rule.residual(quote, lane) {
                    _ if rule.turn.stop == quoter.turns[quoter.end()].stop => 1,
                    Some(residual) => inner_tiles(residual, fitted - prize),
                    None => INNER_TILES,
                };
                while pool.len() < tiles {
                    pool.push(self.tile(
                        INNER_IDS + (path * INNER_TILES as u64 + pool.len() as u64) * TILE as u64,
                    ));
                }
                let mut sum = 0.0;
                for draws in &pool[..tiles] {
                    inner.take_up(&outer, Some(lane));
                    sum += self
                        .follower
                        .go_on(turn, false, draws, &mut inner)
                        .hedged()
                        .0
                        .iter()
                        .sum::<f64>();
                }
                let advantage =
                    rule.sign() * (sum / (tiles * TILE) as f64 - quote.discount.0[lane] * prize);
                if rule.exercises(quote, lane, fitted) {
                    gap = gap.max(forgone);
                    forgone += advantage;
                } else {
                    gap = gap.max(forgone - advantage);
                }
            }
            quoter.advance(level, turn, &draws, &mut outer);
        }
        gap.max(forgone)
    }
}

/// Chosen before any inner path is seen, so that their mean has no bias.
fn inner_tiles(residual: f64, difference: f64) -> usize {
    let ratio = residual / (INNER_PRECISION * difference.abs()).max(1e-300);
    ((ratio * ratio / TILE as f64).ceil() as usize).clamp(1, INNER_TILES)
}
