//! How much a better policy could gain (Andersen and Broadie, 2004).
//!
//! With Cₖ the value of holding on at date k and following the policy, hₖ that of exercise and Lₖ the one
//! that the policy picks, the true price is at most the policy's plus the mean over paths of
//! maxₖ (hₖ − Lₖ + Σ (Cⱼ − hⱼ)), where j runs over the earlier dates at which it exercises. Each Cₖ is
//! estimated on inner paths, whose noise can only raise the bound. Dates out of the money, or at which
//! the European is worth more, are left out, as no optimal policy exercises there (Broadie and Cao, 2008).

use rayon::prelude::*;

use super::policy::{INNER_IDS, LazyPolicy, OUTER_IDS};
use super::quote::{Positions, Quoter};
use super::rule::{Rule, Verdict};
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

/// That maximum, on each of some independent paths.
pub(crate) fn gaps(policy: &LazyPolicy, level: Level) -> Vec<f64> {
    let dates = policy.rules(level).len();
    let tiles = (OUTER_TILES.0 * USUAL_DATES * USUAL_DATES / (dates * dates))
        .clamp(OUTER_TILES.1, OUTER_TILES.0);
    let nest = Nest { policy, quoter: policy.quoter(), source: policy.source(level), level };
    (0..(tiles * TILE) as u64).into_par_iter().map(|path| nest.gap(path)).collect()
}

struct Nest<'a> {
    policy: &'a LazyPolicy,
    quoter: Quoter,
    source: PathSource,
    level: Level,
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
        let Self { policy, quoter, level, .. } = self;
        let (draws, lane) =
            (self.tile(OUTER_IDS + path - path % TILE as u64), path as usize % TILE);
        let (mut outer, mut inner, mut verdict) =
            (Positions::default(), Positions::default(), Verdict::default());
        let (mut pool, mut forgone, mut gap) = (Vec::new(), 0.0, 0.0f64);
        quoter.start(*level, &Row::default(), &mut outer);
        let rules = policy.rules(*level);
        for (date, rule) in rules.iter().enumerate() {
            let (spot, discount) = (outer.quote.level.0[lane], outer.quote.discount.0[lane]);
            if policy.gain(spot) > 0.0 && rule.covers(spot) && (date > 0 || policy.right.today) {
                rule.judge(*level, &outer.quote, &mut verdict);
                let fitted = verdict.value.0[lane];
                let tiles = inner_tiles(rule, fitted - policy.gain(spot));
                while pool.len() < tiles {
                    pool.push(self.tile(
                        INNER_IDS + (path * INNER_TILES as u64 + pool.len() as u64) * TILE as u64,
                    ));
                }
                let mut sum = 0.0;
                for draws in &pool[..tiles] {
                    quoter.branch(*level, date, (&outer, lane), &mut inner);
                    let stopped = policy.follow(rules, quoter, date, *level, draws, &mut inner);
                    sum += policy.hedged(&stopped).0.iter().sum::<f64>();
                }
                let advantage = sum / (tiles * TILE) as f64 - discount * policy.gain(spot);
                if policy.exercises(rule, spot, fitted) {
                    gap = gap.max(forgone);
                    forgone += advantage;
                } else {
                    gap = gap.max(forgone - advantage);
                }
            }
            quoter.advance(*level, date, &draws, &mut outer);
        }
        gap.max(forgone)
    }
}

/// Chosen before any inner path is seen, so that their mean has no bias.
fn inner_tiles(rule: &Rule, difference: f64) -> usize {
    let ratio = rule.residual / (INNER_PRECISION * difference.abs()).max(1e-300);
    ((ratio * ratio / TILE as f64).ceil() as usize).clamp(1, INNER_TILES)
}
