//! A random tree (Broadie and Glasserman, 1997). Each of the database's paths is one branch from today, and branches again at
//! every right.
//!
//! A node that decides by the mean of its branches sees their noise, and so flatters the side that has the right. One that
//! decides for each branch by the mean of the others follows a policy, and so does not. Each branch is hedged as the regression
//! says, which keeps both biases' signs and shrinks them.

use super::follow::Follower;
use super::policy::LazyPolicy;
use super::quote::{Positions, Quoter};
use super::spline::Verdict;
use super::streams::offspring;
use crate::arithmetic::{Level, Row, TILE};
use crate::sampler::{PathId, PathSource};

/// The 32 trees of a tile, side by side.
struct Trees<'a> {
    follower: Follower<'a>,
    branches: usize,
    source: PathSource,
    /// The path that each tree takes for its next branch.
    ids: [PathId; TILE],
    draws: Vec<Row>,
    has_failed: bool,
}

/// What the nodes of one turn work in.
#[derive(Default)]
struct Desk {
    branch: Positions,
    values: Vec<Row>,
}

impl LazyPolicy {
    /// A tile's values by a policy, and with foresight. The second never ends the contract today. `drawn` are its paths' draws as
    /// the database has them, and `draws` as the walk takes them.
    pub fn grow(
        &self,
        quoter: &Quoter,
        branches: u32,
        level: Level,
        [drawn, draws]: [&[Row]; 2],
        positions: &mut Positions,
    ) -> [Row; 2] {
        let (follower, mut verdict) = (self.follower(quoter, level), Verdict::default());
        let (mut paid, mut ended, mut turn) = (Row::default(), None, 0);
        quoter.start(level, &Row::default(), positions);
        while let Some(rule) = follower.rules.get(turn).filter(|rule| rule.turn.stop == 0) {
            let quote = &positions.quote;
            rule.judge(level, quote, &mut verdict);
            if follower.today == Some(turn) {
                ended = Some(Row(std::array::from_fn(|lane| {
                    paid.0[lane] + quote.discount.0[lane] * quote.prize.0[lane]
                })));
            }
            quoter.advance(level, turn, draws, positions);
            (0..TILE).for_each(|lane| paid.0[lane] += verdict.hedged(&positions.quote, lane));
            turn += 1;
        }
        let mut trees = Trees {
            follower,
            branches: branches as usize,
            source: PathSource::independent(quoter.draws, level),
            ids: std::array::from_fn(|lane| PathId(offspring(drawn, lane))),
            draws: vec![Row::default(); quoter.draws],
            has_failed: false,
        };
        let mut desks: Vec<Desk> = (turn..quoter.end()).map(|_| Desk::default()).collect();
        let values = trees.value(turn, positions, &mut desks);
        positions.has_failed |= trees.has_failed;
        let [fair, foreseen] =
            values.map(|value| Row(std::array::from_fn(|lane| paid.0[lane] + value.0[lane])));
        [ended.unwrap_or(fair), foreseen]
    }
}

impl Trees<'_> {
    /// The two values of a tile of nodes, before their turn's decision. There is a desk for each turn from that on, but the last.
    fn value(&mut self, turn: usize, node: &Positions, desks: &mut [Desk]) -> [Row; 2] {
        let Some((Desk { branch, values }, deeper)) = desks.split_first_mut() else {
            return Default::default();
        };
        let Follower { quoter, rules, level, .. } = self.follower;
        let (rule, quote, mut verdict) = (&rules[turn], &node.quote, Verdict::default());
        let is_known = rule.turn.stop == quoter.turns[quoter.end()].stop;
        if !is_known {
            rule.judge(level, quote, &mut verdict);
        }
        let [mut fair, mut foreseen] = [Row::default(); 2];
        values.clear();
        for _ in 0..if is_known { 1 } else { self.branches } {
            if rule.turn.stop < quoter.turns[turn + 1].stop {
                self.source.fill(&self.ids, &mut self.draws);
                self.ids.iter_mut().for_each(|id| id.0 += 1);
            }
            branch.take_up(node, None);
            quoter.advance(level, turn, &self.draws, branch);
            self.has_failed |= branch.has_failed;
            let [mut value, with_foresight] = self.value(turn + 1, branch, deeper);
            for lane in 0..TILE {
                let paid = verdict.hedged(&branch.quote, lane);
                value.0[lane] += paid;
                fair.0[lane] += value.0[lane];
                foreseen.0[lane] += with_foresight.0[lane] + paid;
            }
            values.push(value);
        }
        let count = values.len() as f64;
        for lane in 0..TILE {
            let (sum, mean) = (fair.0[lane], foreseen.0[lane] / count);
            let decided = |own: f64| {
                let others = if is_known { own } else { (sum - own) / (count - 1.0) };
                rule.better(quote, lane, others).unwrap_or(own)
            };
            fair.0[lane] = values.iter().map(|value| decided(value.0[lane])).sum::<f64>() / count;
            foreseen.0[lane] = rule.better(quote, lane, mean).unwrap_or(mean);
        }
        [fair, foreseen]
    }
}
