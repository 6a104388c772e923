//! Fits the rules, from the last turn back to today, on paths of their own.

use std::collections::BTreeMap;

use super::deal::Deal;
use super::policy::LazyPolicy;
use super::quote::Quote;
use super::rule::Rule;
use super::spline::{Part, Spline, Verdict};
use super::survey::Sample;
use super::training::Training;
use crate::arithmetic::{Level, Matrix, Row, TILE, add_scaled};

/// With fewer paths that might exercise, a turn's fit says nothing of them, and holding on is the safe choice.
const LEAST_CANDIDATES: usize = 32;

/// The most cells that have a spline, and the fewest paths of one.
const CELLS: (usize, usize) = (8, 64);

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
            (cell, regress(spline, &sample, policy.spot, level))
        };
        let splines = cells(&now, &cash).into_iter().map(spline).collect();
        let mut rule =
            Rule { turn, splines, is_used: false, region: f64::NEG_INFINITY..f64::INFINITY };
        let candidates =
            now.iter().flat_map(|quote| (0..TILE).filter(|&lane| rule.allows(quote, lane)));
        let is_known = quoter.turns[quoter.end()].stop == turn.stop
            || turn.stop == 0 && !matches!(policy.deal, Deal::Vanilla(_));
        rule.is_used = candidates.take(LEAST_CANDIDATES).count() == LEAST_CANDIDATES || is_known;
        if let Some(region) = policy.region(number) {
            rule.region = region;
        }
        for ((now, next), cash) in now.iter().zip(&next).zip(&mut cash) {
            rule.judge(level, now, &mut verdict);
            for (lane, cash) in cash.0.iter_mut().enumerate() {
                let hedged = *cash
                    - verdict.hedge.0[lane] * next.gain.0[lane]
                    - verdict.bend.0[lane] * next.bend.0[lane];
                let is_ended = rule.exercises(now, lane, verdict.value.0[lane]);
                *cash = std::hint::select_unpredictable(
                    is_ended,
                    now.discount.0[lane] * now.prize.0[lane],
                    hedged,
                );
            }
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

/// Regresses the cash on the value's terms, and on the hedge's times what they go on to gain, all as of the turn.
fn regress(
    spline: Spline,
    &Sample { now, next, cash, paths }: &Sample,
    spot: f64,
    level: Level,
) -> Spline {
    const BLOCK: usize = 4 * TILE;
    let (mut terms, mut expanded) = (Vec::new(), None);
    spline.expand(level, &now[0], &mut terms);
    let width = terms.len();
    let (mut products, mut block) =
        (Matrix::zeros(width + 1, width + 1), Matrix::zeros(BLOCK, width + 1));
    for paths in paths.chunks(BLOCK) {
        for (place, (tile, lane)) in paths.iter().map(|path| (path / TILE, path % TILE)).enumerate()
        {
            if expanded.replace(tile) != Some(tile) {
                spline.expand(level, &now[tile], &mut terms);
            }
            let (row, undo) = (&mut block[place], 1.0 / now[tile].discount.0[lane]);
            let factors = [1.0, next[tile].gain.0[lane] * undo, next[tile].bend.0[lane] * undo];
            for (entry, (part, term)) in row.iter_mut().zip(&terms) {
                *entry = term.0[lane] * factors[*part as usize];
            }
            row[width] = cash[tile].0[lane] * undo;
        }
        (paths.len()..BLOCK).for_each(|place| block[place].fill(0.0));
        products.add_transposed_product(&block, &block, level);
    }
    // With no vol the gains are rounding errors, which must not pass for a hedge.
    let (paths, mut coefficients) = (paths.len() as f64, vec![0.0; width]);
    (0..width)
        .filter(|&term| terms[term].0 != Part::Value)
        .for_each(|term| products[term][term] += 1e-18 * paths * spot * spot);
    let residual = (solve(&mut products, &mut coefficients).max(0.0) / paths).sqrt();
    Spline { coefficients, residual, ..spline }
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
