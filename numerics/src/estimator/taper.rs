//! The controls' sums over a database, of which most controls see only the first paths.
//!
//! Nearby scenarios are nearly collinear: a few anchors explain almost all of the others. So the anchors are put in an order,
//! and each is split into a blend of those before it and a remainder. All start on the database's first paths, and the paths
//! double. An anchor drops out once its remainder's error is too small to be worth more time. Its sum over the database
//! is then that of its blend, plus its remainder's mean so far. The blends come from other paths, so this has no bias. It
//! is done for each replicate, so their spread shows the error that it adds.

use super::controls::Controls;
use super::totals::{Totals, sum_columns};
use crate::arithmetic::{Matrix, TILE, add_scaled, dot};
use crate::greeks::{Output, Request};
use crate::pricer::{Column, Pricer};
use crate::sampler::{PathSource, REPLICATES, replicate_sizes};

/// The independent paths that choose the order and the blends.
const PILOT: u64 = 1024;

/// Every anchor has at least this many paths, and one in this many of the database's.
const FIRST: (u64, u64) = (2048, 64);

/// An anchor that fewer paths decide is summed on all. Its remainder's error may not have shown yet.
const MANY_PATHS: f64 = 100.0;

/// The rest of a job takes about as long as this many anchors on every path. An anchor goes on while it would cut the
/// variance by a larger share than it adds to the time.
const REST_OF_THE_JOB: f64 = 8.0;

/// A remainder with a smaller share of its anchor's variance is rounding, and is in no blend.
const COLLINEAR: f64 = 1e-12;

/// The anchors in the order in which each explains most of what those before it leave.
struct Split {
    order: Vec<usize>,
    /// Row i: the i-th in that order as a blend of the remainders up to its own.
    blends: Matrix,
    /// What each remainder's variance counts for in all the anchors' together.
    weights: Vec<f64>,
}

impl Split {
    /// Columns take turns at `outputs` outputs, each of which counts alike.
    fn new(columns: &[Column], outputs: usize, source: &PathSource) -> Self {
        let (size, mut covariances) = (columns.len(), covariances(columns, source));
        let variances: Vec<f64> = (0..size).map(|place| covariances[place][place]).collect();
        let of_output =
            |place: usize| variances[place % outputs..].iter().step_by(outputs).sum::<f64>();
        let counts: Vec<f64> = (0..size).map(|place| 1.0 / of_output(place).max(1e-200)).collect();

        let (mut open, mut order) = (Vec::from_iter(0..size), Vec::new());
        let (mut slopes, mut weights) = (Matrix::zeros(size, size), Vec::new());
        while !open.is_empty() {
            let is_left = |pivot: usize| covariances[pivot][pivot] > COLLINEAR * variances[pivot];
            let explained = |pivot: usize| {
                let row = &covariances[pivot];
                let sum = || open.iter().map(|&other| counts[other] * row[other] * row[other]);
                if is_left(pivot) { sum().sum::<f64>() / row[pivot] } else { 0.0 }
            };
            let gains = open.iter().map(|&pivot| explained(pivot)).enumerate();
            let best = gains.max_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or_default().0;
            let explains = is_left(open[best]);
            let pivot = open.remove(best);
            let (row, mut weight) = (covariances[pivot].to_vec(), counts[pivot]);
            slopes[pivot][order.len()] = 1.0;
            for &other in open.iter().filter(|_| explains) {
                let slope = row[other] / row[pivot];
                add_scaled(&mut covariances[other], -slope, &row);
                slopes[other][order.len()] = slope;
                weight += counts[other] * slope * slope;
            }
            order.push(pivot);
            weights.push(weight);
        }
        let rows: Vec<Vec<f64>> = order.iter().map(|&place| slopes[place].to_vec()).collect();
        Self { order, blends: Matrix::of_rows(&rows, size), weights }
    }

    /// Replicate by remainder, from the sums of the first anchors in its order.
    fn remainders(&self, sums: &[Totals]) -> Matrix {
        let mut all = Matrix::zeros(REPLICATES, sums.len());
        for replicate in 0..REPLICATES {
            for (place, sum) in sums.iter().enumerate() {
                let blend = dot(&self.blends[place][..place], &all[replicate]);
                all[replicate][place] = sum.by_replicate[replicate] - blend;
            }
        }
        all
    }
}

/// On the pilot, times its paths.
fn covariances(columns: &[Column], source: &PathSource) -> Matrix {
    let (level, size) = (source.level(), columns.len());
    let (pricer, mut values) =
        (Pricer::of(columns.iter(), level).lenient(), Matrix::zeros(PILOT as usize, size));
    let (mut rows, mut means) = (pricer.buffer(), vec![0.0; size]);
    PathSource::independent(source.draws(), level).for_each_tile(0..PILOT, |first, _, draws| {
        pricer.evaluate(draws, &mut rows);
        for lane in 0..TILE {
            let own = &mut values[first as usize + lane];
            for (value, row) in own.iter_mut().zip(&rows) {
                *value = if row.0[lane].is_finite() { row.0[lane] } else { 0.0 };
            }
            add_scaled(&mut means, 1.0 / PILOT as f64, own);
        }
    });
    (0..values.rows()).for_each(|path| add_scaled(&mut values[path], -1.0, &means));
    values.transposed_times(&values, level)
}

/// How many of the anchors that are left should go on from `done` of the `paths`.
fn going_on(split: &Split, sums: &[Totals], done: u64, paths: u64, draws: usize) -> usize {
    let remainders = split.remainders(sums);
    let variance = |place: usize| {
        let sums: [f64; REPLICATES] = std::array::from_fn(|replicate| remainders[replicate][place]);
        let mean = sums.iter().sum::<f64>() / REPLICATES as f64;
        split.weights[place] * sums.iter().map(|sum| (sum - mean) * (sum - mean)).sum::<f64>()
    };
    // Sobol's variance falls as the square of the paths if they have one draw, and as the paths if they have many.
    let (share, power) = (done as f64 / paths as f64, 1.0 + 1.0 / (draws as f64).sqrt());
    let at_the_end = (0..sums.len()).map(variance).sum::<f64>() * libm::pow(share, power);
    let is_needed = |&place: &usize| {
        let is_rare = !sums[place].rests_on(MANY_PATHS) && sums[place].rests_on(0.0);
        is_rare || variance(place) > at_the_end * share / REST_OF_THE_JOB
    };
    (0..sums.len()).rfind(is_needed).map_or(sums.len(), |last| last + 1)
}

impl Controls {
    /// In place of their [`totals`](Self::totals) over all the `paths` of a Sobol database, for outputs that are prices.
    /// Those of a payoff that jumps, unsmoothed, are not collinear, and are summed in full.
    pub fn tapered_totals(
        &self,
        request: &Request,
        source: &PathSource,
        paths: u64,
    ) -> Vec<Totals> {
        let (all, mut done) = (&self.anchored.columns, 0);
        let mut next = (paths / FIRST.1).next_power_of_two().max(FIRST.0);
        let is_rough = |column: &Column| request.is_rough(&column.point, Output::Price);
        if next >= paths || all.iter().any(is_rough) {
            return self.totals(source, 0..paths);
        }
        let split = Split::new(all, request.width(), source);
        let (known, ordered) = (&self.known.columns, split.order.iter().map(|&place| &all[place]));
        let mut columns: Vec<Column> = known.iter().chain(ordered).cloned().collect();
        let mut sums = vec![Totals::default(); columns.len()];
        let (mut remainders, mut multiples) =
            (Matrix::zeros(REPLICATES, all.len()), vec![1.0; all.len()]);
        while done < paths {
            let more = sum_columns(source, &columns, done..next);
            sums.iter_mut().zip(&more).for_each(|(sum, more)| sum.add(more));
            (done, next) = (next, paths.min(2 * next));
            let own = &sums[known.len()..columns.len()];
            let (so_far, sizes) = (split.remainders(own), [done, paths].map(replicate_sizes));
            for replicate in 0..REPLICATES {
                let multiple = sizes[1][replicate] as f64 / sizes[0][replicate] as f64;
                let pairs = remainders[replicate].iter_mut().zip(&so_far[replicate]);
                pairs.for_each(|(whole, sum)| *whole = multiple * sum);
            }
            multiples[..own.len()].fill(paths as f64 / done as f64);
            columns.truncate(known.len() + going_on(&split, own, done, paths, source.draws()));
        }
        let mut totals = vec![Totals::default(); all.len()];
        for (place, (&column, sum)) in split.order.iter().zip(&sums[known.len()..]).enumerate() {
            let blend = |replicate: usize| dot(&split.blends[place], &remainders[replicate]);
            totals[column] = sum.extended(std::array::from_fn(blend), multiples[place]);
        }
        totals.extend(sums.drain(..known.len()));
        totals
    }
}
