//! Fits the rules, from the last turn back to today, on paths of their own.

use std::collections::BTreeMap;

use super::deal::Deal;
use super::policy::LazyPolicy;
use super::quote::Quote;
use super::rule::Rule;
use super::spline::{Part, Spline, Verdict};
use super::survey::Sample;
use super::training::Training;
use crate::arithmetic::{Kernel, Level, Matrix, Pack, Row, TILE, Vector, add_scaled};

/// With fewer paths that might exercise, a turn's fit says little of them.
const LEAST_CANDIDATES: usize = 32;

/// The most cells that have a spline, and the fewest paths of one.
const CELLS: (usize, usize) = (8, 16);

/// A term that those before it give up to this share of its square is left out.
const COLLINEAR: f64 = 1e-11;

pub(super) fn fit(policy: &LazyPolicy, level: Level) -> Vec<Rule> {
    let quoter = policy.quoter();
    let training = Training::simulate(policy, &quoter, level);
    let (mut now, mut next, mut verdict) = (Vec::new(), Vec::new(), Verdict::default());
    training.read(quoter.end(), &mut next);
    let (mut rules, mut cash) = (Vec::new(), vec![Row::default(); training.tiles]);
    for (number, &turn) in quoter.turns[..quoter.end()].iter().enumerate().rev() {
        training.read(number, &mut now);
        cash.iter_mut()
            .zip(&next)
            .for_each(|(cash, next)| add_scaled(&mut cash.0, 1.0, &next.paid.0));
        let spline = |(cell, paths): (Option<f64>, Vec<usize>)| {
            let sample = Sample { now: &now, next: &next, cash: &cash, paths: &paths };
            let spline = match policy.deal {
                Deal::Vanilla(right) if policy.is_frozen => sample.frozen_spline(right),
                _ => sample.spline(turn, matches!(policy.deal, Deal::Vanilla(_))),
            };
            (cell, regress(spline, &sample, policy, level))
        };
        let splines = cells(&now, &cash).into_iter().map(spline).collect();
        let (is_used, is_tried, is_thin, region) =
            (false, false, false, f64::NEG_INFINITY..f64::INFINITY);
        let mut rule = Rule { turn, splines, is_used, is_tried, is_thin, region };
        let candidates =
            now.iter().flat_map(|quote| (0..TILE).filter(|&lane| rule.allows(quote, lane)));
        // On the last date, no fit is needed to know what holding on is worth.
        let is_known = turn.stop == quoter.turns[quoter.end()].stop;
        rule.is_thin = candidates.take(LEAST_CANDIDATES).count() < LEAST_CANDIDATES && !is_known;
        // Waiting is the safe choice only where a later right will serve, and the gain from this one starts from nothing.
        let cannot_wait = match &policy.deal {
            Deal::Vanilla(_) => false,
            Deal::Script(script) => {
                script.program.jumps() || turn.stop == quoter.turns[quoter.end() - 1].stop
            }
        };
        rule.is_used = turn.sign.is_some() && (!rule.is_thin || cannot_wait);
        if let Some(region) = policy.region(number) {
            rule.region = region;
        }
        for ((now, next), cash) in now.iter().zip(&next).zip(&mut cash) {
            rule.judge(level, now, &mut verdict);
            level.dispatch(Retreating { rule: &rule, verdict: &verdict, now, next, cash });
        }
        rules.push(rule);
        std::mem::swap(&mut now, &mut next);
    }
    rules.reverse();
    rules
}

/// The largest cells, each with its paths. One in which the contract has ended needs no spline.
fn cells(quotes: &[Quote], cash: &[Row]) -> Vec<(Option<f64>, Vec<usize>)> {
    let (paths, first) = (0..quotes.len() * TILE, Row([quotes[0].cell.0[0]; TILE]));
    if quotes.iter().all(|quote| quote.cell == first) {
        return vec![(None, paths.collect())];
    }
    let mut cells: BTreeMap<u64, Vec<usize>> = BTreeMap::new();
    paths.for_each(|path| {
        cells.entry(quotes[path / TILE].cell.0[path % TILE] as u64).or_default().push(path)
    });
    let is_alive = |&path: &usize| {
        quotes[path / TILE].open.0[path % TILE] > 0.0 || cash[path / TILE].0[path % TILE] != 0.0
    };
    let mut cells: Vec<_> = cells
        .into_iter()
        .filter(|(_, paths)| paths.len() >= CELLS.1 && paths.iter().any(is_alive))
        .collect();
    cells.sort_by_key(|(_, paths)| std::cmp::Reverse(paths.len()));
    cells.into_iter().take(CELLS.0).map(|(cell, paths)| (Some(cell as f64), paths)).collect()
}

/// Regresses the cash on the value's terms, and on the hedge's times what they go on to gain.
fn regress(spline: Spline, sample: &Sample, policy: &LazyPolicy, level: Level) -> Spline {
    let (parts, paths) = (spline.parts(level, &sample.now[0]), sample.paths.len() as f64);
    let multiply = if policy.is_frozen { Sample::frozen_products } else { Sample::products };
    let (mut products, mut coefficients) =
        (multiply(sample, &spline, parts.len(), level), vec![0.0; parts.len()]);
    // With no vol the gains are rounding errors, which must not pass for a hedge.
    (0..parts.len())
        .filter(|&term| parts[term] != Part::Value)
        .for_each(|term| products[term][term] += 1e-18 * paths * policy.spot * policy.spot);
    let residual = (solve(&mut products, &mut coefficients).max(0.0) / paths).sqrt();
    Spline { coefficients, residual, ..spline }
}

/// Takes a tile's cash back over a turn: it is the prize where the rule exercises, and is otherwise hedged.
struct Retreating<'a> {
    rule: &'a Rule,
    verdict: &'a Verdict,
    now: &'a Quote,
    next: &'a Quote,
    cash: &'a mut Row,
}

impl Kernel for Retreating<'_> {
    #[inline(always)]
    fn run<V: Vector>(self, zero: Pack<V>) {
        let Self { rule, verdict, now, next, cash } = self;
        for part in 0..Pack::<V>::PER_ROW {
            let gain = zero.load(&verdict.hedge, part) * zero.load(&next.gain, part);
            let hedged = zero.load(cash, part)
                - gain
                - zero.load(&verdict.bend, part) * zero.load(&next.bend, part);
            let prize = zero.load(&now.discount, part) * zero.load(&now.prize, part);
            zero.blend_less(rule.stops(zero, now, &verdict.value, part), prize, hedged)
                .store(cash, part);
        }
    }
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
