//! The bias of the time steps, from few paths on other steps than the sweep's (Giles, 2008).
//!
//! A *rung* is the change that one halving of the steps makes on the same Brownian motions. Each has paths of
//! its own. The sweep's bias is the sum of all the rungs above its own steps, and those that are not simulated
//! are extrapolated. Rungs below its steps cost least and show most, so they guide that.

mod extrapolation;
mod pilot;

use std::collections::BTreeMap;
use std::ops::Range;

use super::interval::ErrorPart;
use super::totals::{Totals, sum_replicates};
use super::unseen::Unseen;
use crate::arithmetic::{Level, Matrix};
use crate::greeks::{Output, Request};
use crate::pricer::{Aim, Column, Point, Tilt};
use crate::sampler::{PathSource, REPLICATES, Sampler};
pub(super) use extrapolation::Correction;
use extrapolation::{Extrapolation, Law, Rung};
pub use pilot::Budget;

/// The most rungs below the sweep's steps, and the fewest steps on them. With fewer, a scheme is far from its order.
const MOST_BELOW: u32 = 2;
const FEWEST_STEPS: usize = 8;

/// The most rungs above them, and the most draws of a path there.
const MOST_ABOVE: u32 = 5;
const MOST_DRAWS: usize = 1 << 16;

/// The rungs of one job.
pub struct Ladder {
    request: Request,
    /// θ₀ on the coarsest steps.
    foot: Point,
    /// The number of rungs below the sweep's steps.
    below: u32,
    /// The weak order that the scheme should have.
    order: u32,
    coarseness: f64,
    aim: Option<Aim>,
    level: Level,
}

/// What the rungs showed at some points, the *sites*.
pub struct Differences<'a> {
    /// The rungs.
    pub ladder: &'a Ladder,
    /// The job's seed.
    pub seed: u64,
    /// The paths of each rung.
    pub paths: &'a [u64],
    /// The points.
    pub sites: &'a [Point],
    /// For each rung, site and, fastest, output.
    pub totals: &'a [Totals],
}

impl Ladder {
    /// For a job whose steps are not exact.
    pub fn new(nominal: &Point, request: &Request, tilt: Option<Tilt>, level: Level) -> Self {
        let room = (nominal.steps() / FEWEST_STEPS).max(1).ilog2();
        let below = nominal.simulation.doublings().min(room).min(MOST_BELOW);
        Self {
            request: request.clone(),
            foot: nominal.restepped(below, 0),
            below,
            coarseness: libm::scalbn(nominal.coarseness(), below as i32),
            order: nominal.step_order().unwrap_or(1) + u32::from(request.richardson),
            aim: tilt.map(|tilt| tilt.aim(nominal, level)),
            level,
        }
    }

    fn most_rungs(&self) -> u32 {
        let room = (MOST_DRAWS / self.foot.draws()).max(1).ilog2();
        room.clamp(self.below + 1, self.below + MOST_ABOVE)
    }

    /// Sobol's points serve whatever the database has, as no path is stored.
    fn source(&self, seed: u64, rung: u32) -> PathSource {
        let seed = seed ^ 0x9e37_79b9_7f4a_7c15u64.wrapping_mul(u64::from(rung) + 1);
        let refinement = rung + 1 + u32::from(self.request.richardson);
        let source = self.foot.paths(Sampler::Sobol, seed, 0, refinement, self.level);
        source.shifted(self.aim.as_ref().map(|aim| aim.shift(&self.foot)))
    }

    fn columns(&self, sites: &[Point], rung: u32) -> Vec<Column> {
        let rows = self.request.rows(sites);
        rows.map(|(site, output)| self.request.difference(site, output, self.below, rung)).collect()
    }

    /// The [`Differences::totals`] of some ids of each rung.
    pub fn totals(
        &self,
        seed: u64,
        sites: &[Point],
        ids: impl Iterator<Item = Range<u64>>,
    ) -> Vec<Totals> {
        let of_rung = |(rung, ids): (u32, Range<u64>)| match ids.is_empty() {
            true => vec![Totals::default(); sites.len() * self.request.outputs.len()],
            false => sum_replicates(&self.source(seed, rung), &self.columns(sites, rung), ids),
        };
        (0..).zip(ids).flat_map(of_rung).collect()
    }

    fn extrapolate(&self, rungs: &[Rung]) -> Extrapolation {
        Extrapolation::new(
            rungs,
            Law { below: self.below as usize, order: self.order, coarseness: self.coarseness },
        )
    }

    /// A point's corrections, from the rungs of each output. Cash flows add up to the price, so they take its weights.
    /// Buckets take those of their sum, in which most of their noise cancels.
    fn corrections(&self, rungs: &[Vec<Rung>]) -> Vec<Correction> {
        let outputs = &self.request.outputs;
        let price = outputs.iter().position(|&output| output == Output::Price);
        let mut sums = BTreeMap::new();
        let of_output = |(&output, own): (&Output, &Vec<Rung>)| {
            let fit = self.extrapolate(own);
            match (output, price, self.request.family(&self.foot, output)) {
                (Output::CashFlow(_), Some(price), _) => {
                    fit.reweighted(own, &self.extrapolate(&rungs[price])).correction(own)
                }
                (.., Some(asset)) => {
                    let sum = sums.entry(asset).or_insert_with(|| {
                        let buckets = outputs
                            .iter()
                            .zip(rungs)
                            .filter(|(output, _)| matches!(output, Output::Bucket(own) if own.asset == asset));
                        let of_rung =
                            |rung: usize| Rung::sum(buckets.clone().map(|(_, own)| &own[rung]));
                        self.extrapolate(&(0..own.len()).map(of_rung).collect::<Vec<_>>())
                    });
                    fit.reweighted(own, sum).correction(own)
                }
                _ => fit.correction(own),
            }
        };
        outputs.iter().zip(rungs).map(of_output).collect()
    }
}

impl Differences<'_> {
    fn of_rung(&self, rung: usize) -> &[Totals] {
        let rows = self.sites.len() * self.ladder.request.outputs.len();
        &self.totals[rung * rows..][..rows]
    }

    /// Those of one output at one site, by its place among all.
    fn rungs(&self, row: usize) -> Vec<Rung> {
        let of_rung = |rung: usize| self.of_rung(rung)[row].by_replicate;
        self.blend(&(0..self.paths.len()).map(of_rung).collect::<Vec<_>>())
    }

    /// For each output of one site.
    pub(super) fn at_site(&self, site: usize, unseen: &[Unseen]) -> Vec<Correction> {
        self.corrections((site * unseen.len()..).map(|row| self.rungs(row)), unseen)
    }

    fn corrections(
        &self,
        outputs: impl Iterator<Item = Vec<Rung>>,
        unseen: &[Unseen],
    ) -> Vec<Correction> {
        let allowing = |(unseen, rungs): (&Unseen, Vec<Rung>)| {
            rungs
                .iter()
                .zip(self.paths)
                .map(|(rung, &paths)| rung.at_least(unseen.in_a_rung(paths)))
                .collect()
        };
        let found =
            self.ladder.corrections(&unseen.iter().zip(outputs).map(allowing).collect::<Vec<_>>());
        found.into_iter().map(|correction| correction.doubting(self.seed)).collect()
    }

    /// For each rung: replicate by site and output, the sum over its paths.
    pub(super) fn sums(&self) -> impl Iterator<Item = Matrix> {
        (0..self.paths.len()).map(|rung| {
            let mut sums = Matrix::zeros(REPLICATES, self.of_rung(rung).len());
            for (row, totals) in self.of_rung(rung).iter().enumerate() {
                (0..REPLICATES)
                    .for_each(|replicate| sums[replicate][row] = totals.by_replicate[replicate]);
            }
            sums
        })
    }

    /// The correction of any blend of the sites' outputs, from its [`Self::sums`].
    pub(super) fn of_blend(&self, sums: &[[f64; REPLICATES]]) -> Correction {
        let rungs = self.blend(sums);
        self.ladder.extrapolate(&rungs).correction(&rungs)
    }

    /// The same for all the outputs of a point.
    pub(super) fn of_blends<'b>(
        &self,
        sums: impl Iterator<Item = &'b [[f64; REPLICATES]]>,
        unseen: &[Unseen],
    ) -> Vec<Correction> {
        self.corrections(sums.map(|sums| self.blend(sums)), unseen)
    }

    fn blend(&self, sums: &[[f64; REPLICATES]]) -> Vec<Rung> {
        let rung = |(sums, &paths): (&[f64; REPLICATES], &u64)| {
            let (mean, error) =
                ErrorPart::of_mean(&sums.map(|sum| sum * REPLICATES as f64 / paths as f64));
            Rung { mean, variance: error.variance, terms: error.terms }
        };
        sums.iter().zip(self.paths).map(rung).collect()
    }
}
