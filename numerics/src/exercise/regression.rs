//! Fits the rules, from the last date back to today, on paths of their own.

use super::policy::{LazyPolicy, TRAINING_IDS};
use super::quote::{Positions, Quote};
use super::rule::{KNOTS, Rule, Scale, TERMS, Verdict, is_hedge};
use crate::arithmetic::{Level, Matrix, Row, TILE, add_scaled};

/// The most paths, and the most paths × dates. Each of those takes 32 bytes.
const PATHS: usize = 1 << 14;
const QUOTES: usize = 1 << 22;

/// The first tiles, which place the knots.
const SURVEYED_TILES: usize = 64;

/// With fewer paths in the money, a date's fit says nothing of them, and holding on is the safe choice.
const MIN_IN_THE_MONEY: usize = 32;

/// Paths start within this many deviations of ln S at maturity from today's spot, and within no less
/// than the second, so that the policy also holds at the spots of a finite difference.
const DISPERSION: (f64, f64) = (0.35, 0.004);

/// A term that those before it give up to this share of its square is left out.
const COLLINEAR: f64 = 1e-11;

pub(super) fn fit(policy: &LazyPolicy, level: Level) -> Vec<Rule> {
    let quotes = simulate(policy, level);
    let Some(last) = quotes.last() else { return Vec::new() };
    // What each path goes on to pay, discounted and less the hedge's gains.
    let paid = |quote: &Quote| {
        Row(std::array::from_fn(|lane| {
            quote.discount.0[lane] * policy.gain(quote.level.0[lane]).max(0.0)
        }))
    };
    let mut cash: Vec<Row> = last.iter().map(paid).collect();
    let (mut rules, mut verdict) = (Vec::new(), Verdict::default());
    for (date, pair) in quotes.windows(2).enumerate().rev() {
        let (now, next) = (&pair[0], &pair[1]);
        let mut rule = survey(policy, now);
        rule.is_used &= date > 0 || policy.right.today;
        if let Some(region) = policy.is_guarded.then(|| policy.region(date)).flatten() {
            rule.region = region;
        }
        regress(&mut rule, policy.spot, [now, next], &cash, level);
        for ((now, next), cash) in now.iter().zip(next).zip(&mut cash) {
            rule.judge(level, now, &mut verdict);
            for (lane, cash) in cash.0.iter_mut().enumerate() {
                let spot = now.level.0[lane];
                *cash = match policy.exercises(&rule, spot, verdict.value.0[lane]) {
                    true => now.discount.0[lane] * policy.gain(spot),
                    false => *cash - verdict.hedge.0[lane] * next.gain.0[lane],
                };
            }
        }
        rules.push(rule);
    }
    rules.reverse();
    rules
}

/// For today and each fixing, each tile.
fn simulate(policy: &LazyPolicy, level: Level) -> Vec<Vec<Quote>> {
    let (model, timeline) = (&policy.simulation.model, &policy.simulation.timeline);
    let (quoter, count) = (policy.quoter(), timeline.fixings());
    let tiles = PATHS.min(QUOTES / count) / TILE;
    let reach = (DISPERSION.0 * model.vol(timeline.maturity) * timeline.last_fixing().sqrt())
        .max(DISPERSION.1);
    let (mut quotes, mut positions) =
        (vec![Vec::with_capacity(tiles); count + 1], Positions::default());
    let ids = TRAINING_IDS..TRAINING_IDS + (tiles * TILE) as u64;
    policy.source(level).for_each_tile(ids, |first, _, draws| {
        // Multiples of the golden ratio fill the range evenly, however few are taken.
        let place = |lane: usize| (first + lane as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15) as i64;
        quoter.start(
            level,
            &Row(std::array::from_fn(|lane| reach * place(lane) as f64 / i64::MAX as f64)),
            &mut positions,
        );
        quotes[0].push(positions.quote.clone());
        for date in 0..count {
            quoter.advance(level, date, draws, &mut positions);
            quotes[date + 1].push(positions.quote.clone());
        }
    });
    quotes
}

/// A rule with its scales and knots. Most knots are in the money, where the decision is.
fn survey(policy: &LazyPolicy, quotes: &[Quote]) -> Rule {
    let sorted = |row: fn(&Quote) -> &Row| {
        let mut values: Vec<f64> =
            quotes.iter().take(SURVEYED_TILES).flat_map(|quote| row(quote).0).collect();
        values.sort_unstable_by(f64::total_cmp);
        values
    };
    let at = |values: &[f64], share: f64| values[(share * (values.len() - 1) as f64) as usize];
    let (mut levels, seconds) = (sorted(|quote| &quote.level), sorted(|quote| &quote.second));
    let scale = Scale::between(at(&levels, 0.0), at(&levels, 1.0));
    if policy.right.side.sign() > 0.0 {
        levels.reverse();
    }
    let (inside, outside) =
        levels.split_at(levels.partition_point(|&level| policy.gain(level) > 0.0));
    let knots: [f64; KNOTS] = if inside.len().min(outside.len()) < 16 {
        [0.02, 0.08, 0.2, 0.35, 0.5, 0.65, 0.8, 0.95].map(|share| at(&levels, share))
    } else {
        let [a, b, c, d, e, f] = [0.1, 0.28, 0.46, 0.64, 0.82, 1.0].map(|share| at(inside, share));
        [a, b, c, d, e, f, at(outside, 0.2), at(outside, 0.55)]
    };
    let in_the_money =
        quotes.iter().flat_map(|quote| quote.level.0).filter(|&level| policy.gain(level) > 0.0);
    Rule {
        level: scale,
        second: Scale::between(at(&seconds, 0.002), at(&seconds, 0.998)),
        knots: knots.map(|knot| scale.of(knot)),
        coefficients: [0.0; TERMS],
        residual: 0.0,
        is_used: in_the_money.take(MIN_IN_THE_MONEY).count() == MIN_IN_THE_MONEY,
        region: f64::NEG_INFINITY..f64::INFINITY,
    }
}

/// Regresses `cash` on the value's terms, and on the hedge's times the next gain, all as of `now`.
fn regress(rule: &mut Rule, spot: f64, [now, next]: [&[Quote]; 2], cash: &[Row], level: Level) {
    const BLOCK_TILES: usize = 4;
    let width = rule.width();
    let (mut products, mut terms) = (Matrix::zeros(width + 1, width + 1), [Row::default(); TERMS]);
    for ((now, next), cash) in
        now.chunks(BLOCK_TILES).zip(next.chunks(BLOCK_TILES)).zip(cash.chunks(BLOCK_TILES))
    {
        let mut block = Matrix::zeros(now.len() * TILE, width + 1);
        for (tile, ((now, next), cash)) in now.iter().zip(next).zip(cash).enumerate() {
            rule.expand(level, now, &mut terms);
            for lane in 0..TILE {
                let (row, undo) = (&mut block[tile * TILE + lane], 1.0 / now.discount.0[lane]);
                let factors = [1.0, next.gain.0[lane] * undo];
                for (number, (entry, term)) in row.iter_mut().zip(&terms).enumerate() {
                    *entry = term.0[lane] * factors[usize::from(is_hedge(number))];
                }
                row[width] = cash.0[lane] * undo;
            }
        }
        products.add_transposed_product(&block, &block, level);
    }
    // With no vol the gains are rounding errors, which must not pass for a hedge.
    let paths = (now.len() * TILE) as f64;
    (0..width)
        .filter(|&term| is_hedge(term))
        .for_each(|term| products[term][term] += 1e-18 * paths * spot * spot);
    rule.residual = (solve(&mut products, &mut rule.coefficients[..width]).max(0.0) / paths).sqrt();
}

/// Solves the normal equations by elimination, and gives the sum of squares left. The last row and column
/// are the target's. By hand, as libraries choose the order of their sums by CPU.
fn solve(products: &mut Matrix, coefficients: &mut [f64]) -> f64 {
    let width = coefficients.len();
    let squares: Vec<f64> = (0..width).map(|term| products[term][term]).collect();
    let mut kept = Vec::new();
    for (term, square) in squares.into_iter().enumerate() {
        let pivot = products[term].to_vec();
        if pivot[term] > COLLINEAR * square {
            kept.push(term);
            for later in term + 1..=width {
                add_scaled(&mut products[later], -pivot[later] / pivot[term], &pivot);
            }
        }
    }
    for &term in kept.iter().rev() {
        let known: f64 =
            (term + 1..width).map(|later| products[term][later] * coefficients[later]).sum();
        coefficients[term] = (products[term][width] - known) / products[term][term];
    }
    products[width][width]
}
