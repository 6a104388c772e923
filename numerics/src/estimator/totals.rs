//! Exact sums over the database: the controls' means, and the outputs' under the `full` estimator.

use std::ops::Range;

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::bounds::mesh_totals;
use super::evidence::Evidence;
use super::interval::Replicates;
use crate::arithmetic::{Kernel, Pack, Row, TILE, Vector};
use crate::greeks::Request;
use crate::pricer::{Column, Point, Pricer, batches};
use crate::sampler::{PathSource, REPLICATES, Sampler};

/// Paths are summed in blocks of this many, and blocks in order, whichever threads ran them.
const BLOCK: u64 = 8192;

/// How many blocks are in memory at once.
const WAVE: u64 = 128;

/// The columns of one pricer. Their values and sums stay in the second-level cache.
const BATCH_COLUMNS: usize = 384;

/// The paths whose adjoints are taken one by one: in a database's first block, and in each other.
const PROBED: [u64; 2] = [1024, 64];

/// The sums of one output at one point, over some paths.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Totals {
    pub(super) by_replicate: [f64; REPLICATES],
    squares: f64,
    fourths: f64,
}

impl Totals {
    /// Adds the sums over further paths.
    pub fn add(&mut self, other: &Self) {
        for (sum, term) in self.by_replicate.iter_mut().zip(other.by_replicate) {
            *sum += term;
        }
        self.squares += other.squares;
        self.fourths += other.fourths;
    }

    /// Adds some paths of one replicate that all have one value.
    pub(super) fn add_alike(&mut self, replicate: usize, paths: f64, value: f64) {
        let square = value * value;
        self.by_replicate[replicate] += paths * value;
        self.squares += paths * square;
        self.fourths += paths * square * square;
    }

    /// Whether at least this many paths have a like part in its squares.
    pub(super) fn rests_on(&self, paths: f64) -> bool {
        self.squares * self.squares > paths * self.fourths
    }

    /// With these sums for its replicates, over `multiple` times as many paths.
    pub(super) fn extended(&self, by_replicate: [f64; REPLICATES], multiple: f64) -> Self {
        Self { by_replicate, squares: multiple * self.squares, fourths: multiple * self.fourths }
    }

    pub(super) fn mean(&self, paths: u64) -> f64 {
        self.by_replicate.iter().sum::<f64>() / paths as f64
    }

    /// What the sums say, once they are over all `paths` of a database.
    pub(super) fn evidence(
        &self,
        sampler: Sampler,
        paths: u64,
        foretold: Option<[f64; REPLICATES]>,
    ) -> Evidence {
        let (mean, count, sums) = (self.mean(paths), paths as f64, self.by_replicate);
        let path_variance = (self.squares - count * mean * mean).max(0.0) / (count - 1.0).max(1.0);
        let (correction, database) =
            Replicates { sampler, paths, sums, foretold, path_variance, unexplained: 0.0 }.error();
        let contributions = [self.squares, self.fourths];
        Evidence {
            mean: mean + correction,
            path_variance,
            contributions,
            database,
            paths,
            sampling: None,
        }
    }
}

/// The sums over the paths `ids`, for each point and, faster, each output that `request` needs.
pub fn totals(
    source: &PathSource,
    points: &[Point],
    request: &Request,
    ids: Range<u64>,
) -> Vec<Totals> {
    let columns: Vec<Column> = points.iter().flat_map(|point| request.columns(point)).collect();
    let mut totals = sum_columns(source, &columns, ids.clone());
    for (point, totals) in points.iter().zip(totals.chunks_mut(request.width())) {
        for (&output, totals) in request.outputs.iter().zip(totals) {
            if let Some((policy, nodes)) =
                point.policy.as_ref().zip(request.meshes_of(point, output))
            {
                *totals = mesh_totals(policy, nodes, source, ids.clone());
            }
        }
    }
    totals
}

pub(super) fn sum_columns(source: &PathSource, columns: &[Column], ids: Range<u64>) -> Vec<Totals> {
    sum(source, columns, ids, probe_block)
}

/// The same, where only the replicates' sums are needed.
pub(super) fn sum_replicates(
    source: &PathSource,
    columns: &[Column],
    ids: Range<u64>,
) -> Vec<Totals> {
    sum(source, columns, ids, gather_block)
}

type BlockSum = fn(&PathSource, &Pricer, Range<u64>) -> Vec<Totals>;

fn sum(
    source: &PathSource,
    columns: &[Column],
    ids: Range<u64>,
    of_adjoints: BlockSum,
) -> Vec<Totals> {
    let size = columns.len().div_ceil(columns.len().div_ceil(BATCH_COLUMNS).max(1)).max(1);
    let batches = batches(columns, size, source.level());
    let is_whole = (ids.start | ids.end).is_multiple_of(TILE as u64) && !source.needs_each_path();
    let sum = |(places, pricer): &(Vec<usize>, Pricer)| {
        let gathers = is_whole && columns[places[0]].is_of_adjoints();
        sum_batch(source, pricer, &ids, if gathers { of_adjoints } else { sum_block })
    };
    let sums: Vec<Vec<Totals>> = batches.par_iter().map(sum).collect();
    let mut all = vec![Totals::default(); columns.len()];
    for ((places, _), sums) in batches.iter().zip(sums) {
        places.iter().zip(sums).for_each(|(&place, sums)| all[place] = sums);
    }
    all
}

fn sum_batch(
    source: &PathSource,
    pricer: &Pricer,
    ids: &Range<u64>,
    sum_block: BlockSum,
) -> Vec<Totals> {
    let mut totals = vec![Totals::default(); pricer.columns()];
    for wave in ids.clone().step_by((WAVE * BLOCK) as usize) {
        let starts: Vec<u64> =
            (wave..ids.end.min(wave + WAVE * BLOCK)).step_by(BLOCK as usize).collect();
        let blocks: Vec<Vec<Totals>> = starts
            .par_iter()
            .map(|&start| sum_block(source, pricer, start..ids.end.min(start + BLOCK)))
            .collect();
        for block in &blocks {
            totals.iter_mut().zip(block).for_each(|(total, part)| total.add(part));
        }
    }
    totals
}

fn sum_block(source: &PathSource, pricer: &Pricer, ids: Range<u64>) -> Vec<Totals> {
    let mut values = pricer.buffer();
    let mut sums = vec![[Row::default(); 3]; pricer.columns()];
    source.for_each_tile(ids, |_, lanes, draws| {
        pricer.evaluate_weighted(source, draws, &mut values);
        if lanes.len() < REPLICATES {
            for row in &mut values {
                row.0[..lanes.start].fill(0.0);
                row.0[lanes.end..].fill(0.0);
            }
        }
        source.level().dispatch(Accumulate { values: &values, sums: &mut sums });
    });
    let totals = |[values, squares, fourths]: [Row; 3]| Totals {
        by_replicate: values.0,
        squares: squares.0.iter().sum(),
        fourths: fourths.0.iter().sum(),
    };
    sums.into_iter().map(totals).collect()
}

/// The replicates' sums of adjoints. They pass through the fit once for all the paths.
fn gather_block(source: &PathSource, pricer: &Pricer, ids: Range<u64>) -> Vec<Totals> {
    let (mut gathered, mut values) = (Vec::new(), pricer.buffer());
    source.for_each_tile(ids, |_, _, draws| pricer.gather(draws, &mut gathered));
    pricer.deliver(&mut gathered, &mut values);
    values[..pricer.columns()]
        .iter()
        .map(|row| Totals { by_replicate: row.0, ..Totals::default() })
        .collect()
}

/// The same with squares, in which the first few paths stand for the rest. Only allowances rest on those.
fn probe_block(source: &PathSource, pricer: &Pricer, ids: Range<u64>) -> Vec<Totals> {
    let paths = ids.end - ids.start;
    let probed = PROBED[usize::from(ids.start > 0)].min(paths);
    let mut totals = sum_block(source, pricer, ids.start..ids.start + probed);
    if probed == paths {
        return totals;
    }
    let multiple = paths as f64 / probed as f64;
    for (own, rest) in
        totals.iter_mut().zip(gather_block(source, pricer, ids.start + probed..ids.end))
    {
        let before = own.mean(probed);
        own.add(&rest);
        let all = own.mean(paths);
        own.squares = multiple * (own.squares + probed as f64 * (all * all - before * before));
        own.fourths *= multiple;
    }
    totals
}

struct Accumulate<'a> {
    values: &'a [Row],
    sums: &'a mut [[Row; 3]],
}

impl Kernel for Accumulate<'_> {
    #[inline(always)]
    fn run<V: Vector>(self, zero: Pack<V>) {
        for (row, [values, squares, fourths]) in self.values.iter().zip(self.sums) {
            for part in 0..Pack::<V>::PER_ROW {
                let value = zero.load(row, part);
                let square = value * value;
                (zero.load(values, part) + value).store(values, part);
                (zero.load(squares, part) + square).store(squares, part);
                square.fused(square, zero.load(fourths, part)).store(fourths, part);
            }
        }
    }
}
