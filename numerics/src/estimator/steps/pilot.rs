//! How many rungs to simulate, and how many paths on each.
//!
//! A pilot with a fixed seed measures each rung's size and noise at a few sites. Then the rung that cuts the
//! error most for its time gets more paths, again and again, while that pays and the budget lasts.

use super::extrapolation::Rung;
use super::{Differences, Ladder};
use crate::estimator::evidence::Evidence;
use crate::estimator::totals::sum_columns;
use crate::estimator::unseen::Unseen;
use crate::pricer::{Column, Point};
use crate::sampler::{REPLICATES, Sampler};

const SEED: u64 = 0x5eed;

/// A budget of more than this many times the rest of the job is for hard cases, and the shares below are not of it.
const USUAL_MULTIPLE: f64 = 3.0;

/// The pilot's share of the budget, and its most paths on a rung.
const SHARE: f64 = 0.12;
const MOST_PATHS: u64 = 1 << 16;

const PILOTED_BUCKETS: usize = 3;

/// The fewest paths on any rung: four for each replicate.
const LEAST_PATHS: u64 = 4 * REPLICATES as u64;

/// The rungs that always have paths get at least this share of the budget between them. A rung that looks calm in
/// the pilot may not be so at other points.
const LEAST_SHARE: f64 = 0.04;

/// The rungs grow while variance × time to this power falls. At 1 the steps' error would be left several times the
/// database's, for a gain in efficiency of a few percent.
const TIME_POWER: f64 = 0.3;

/// The time that the rungs may take. All are in one unit.
#[derive(Clone, Copy, Debug)]
pub struct Budget {
    /// The most for the rungs and their pilot.
    pub most: f64,
    /// The rest of the job.
    pub job: f64,
    /// Drawing and walking one path on the sweep's steps, at all the sites.
    pub walking: f64,
    /// Its payoffs there.
    pub settling: f64,
    /// The pilot's sites, as a share of all.
    pub piloted: f64,
    /// The database's paths.
    pub paths: u64,
    /// Its sampler.
    pub sampler: Sampler,
}

/// What the pilot saw of one output at one site.
struct Row {
    /// The variance to expect of the sweep's own estimate.
    own: f64,
    /// For each rung, the size to expect of its mean, and the variance of one path.
    rungs: Vec<Rung>,
    /// The least variance of a rung, for each power of two that its paths may be.
    least: Vec<f64>,
}

fn power_of_two(paths: f64) -> u64 {
    1 << (paths as u64).max(LEAST_PATHS).ilog2()
}

impl Ladder {
    /// The paths of each rung. They are powers of two, as Sobol's points need.
    pub fn allocate(&self, nominal: &Point, sites: &[Point], budget: Budget) -> Vec<u64> {
        // A rung walks its coarse steps and twice as many, and splits the draws for those.
        let cost = |rung: usize| {
            libm::scalbn(3.4 * budget.walking, rung as i32 - self.below as i32)
                + 2.0 * budget.settling
        };
        let spent = |paths: &[u64]| {
            (0..).zip(paths).map(|(rung, &paths)| paths as f64 * cost(rung)).sum::<f64>()
        };
        let evenly = |time: f64, rungs: u32| -> Vec<u64> {
            (0..rungs as usize)
                .map(|rung| power_of_two(time / f64::from(rungs) / cost(rung)))
                .collect()
        };
        let usual = budget.most.min(USUAL_MULTIPLE * budget.job);
        let piloted = evenly(SHARE * usual / budget.piloted, self.below + 1);
        let piloted: Vec<u64> = piloted.into_iter().map(|paths| paths.min(MOST_PATHS)).collect();
        let (rows, sunk) =
            (self.pilot(nominal, sites, &piloted, budget), spent(&piloted) * budget.piloted);

        // The logarithm of that product, in the mean over the rows.
        let score = |paths: &[u64]| {
            let of_row = |row: &Row| {
                let rung = |(rung, &paths): (&Rung, &u64)| {
                    Rung { variance: rung.variance / paths as f64, ..*rung }
                        .at_least(row.least[paths.ilog2() as usize])
                };
                let rungs: Vec<Rung> = row.rungs.iter().zip(paths).map(rung).collect();
                libm::log(row.own + self.extrapolate(&rungs).variance + 1e-200)
            };
            rows.iter().map(of_row).sum::<f64>() / rows.len() as f64
                + TIME_POWER * libm::log(budget.job + sunk + spent(paths))
        };
        let mut paths = evenly(LEAST_SHARE * usual, self.below + 1);
        loop {
            let (now, before) = (score(&paths), spent(&paths));
            // A rung may count for nothing until it has many more paths, so there are leaps too.
            let raised = |(rung, factor): (usize, u64)| {
                let mut raised = paths.clone();
                match raised.get_mut(rung) {
                    Some(paths) => *paths *= factor,
                    None => raised.push((paths[rung - 1] * factor / 32).max(LEAST_PATHS)),
                }
                ((now - score(&raised)) / (spent(&raised) - before), raised)
            };
            let choices = (0..(paths.len() + 1).min(self.most_rungs() as usize))
                .flat_map(|rung| [(rung, 2), (rung, 16)])
                .map(raised);
            let useful =
                choices.filter(|(gain, paths)| *gain > 0.0 && sunk + spent(paths) <= budget.most);
            match useful.max_by(|a, b| a.0.total_cmp(&b.0)) {
                Some((_, better)) => paths = better,
                None => return paths,
            }
        }
    }

    fn pilot(&self, nominal: &Point, sites: &[Point], paths: &[u64], budget: Budget) -> Vec<Row> {
        let totals = self.totals(SEED, sites, paths.iter().map(|&paths| 0..paths));
        let found = Differences { ladder: self, seed: SEED, paths, sites, totals: &totals };

        let count = paths[paths.len() - 1];
        let source = nominal.paths(
            budget.sampler,
            SEED,
            count,
            self.request.refinement(nominal),
            self.level,
        );
        let source = source.shifted(self.aim.as_ref().map(|aim| aim.shift(nominal)));
        let columns: Vec<Column> = self
            .request
            .rows(sites)
            .map(|(site, output)| self.request.column(site, output))
            .collect();
        // On paths of many steps, Sobol's variance falls about this fast.
        let power = if budget.sampler == Sampler::Sobol { 1.25 } else { 1.0 };
        let fall = libm::pow(count as f64 / budget.paths as f64, power);

        let evidence = sum_columns(&source, &columns, 0..count).into_iter();
        let evidence: Vec<Evidence> =
            evidence.map(|totals| totals.evidence(budget.sampler, count, None)).collect();
        let of_sites = sites.iter().zip(evidence.chunks(self.request.outputs.len()));
        let unseen = of_sites
            .flat_map(|(site, evidence)| Unseen::at(&self.request, &source, site, evidence));
        let row = |(row, unseen): (usize, Unseen)| {
            let found = found.rungs(row);
            // A bias that the pilot cannot see may be as large as its error.
            let bias = self.extrapolate(&found).correction(&found);
            let (size, ratio) =
                ((bias.value * bias.value + bias.noise).sqrt(), libm::exp2(-f64::from(self.order)));
            let expected = |rung: usize| {
                let mean =
                    size * (1.0 - ratio) * libm::pow(ratio, rung as f64 - f64::from(self.below));
                mean.copysign(bias.value)
            };
            let rung = |rung: usize| {
                let seen = rung.min(found.len() - 1);
                let gap = found[seen].mean - expected(seen);
                let is_off_the_line = rung == seen && gap * gap > 6.0 * found[seen].variance;
                let mean = if is_off_the_line { found[seen].mean } else { expected(rung) };
                Rung {
                    mean,
                    variance: found[seen].variance * paths[seen] as f64,
                    ..Rung::default()
                }
            };
            Row {
                own: fall * evidence[row].database.variance,
                rungs: (0..self.most_rungs() as usize).map(rung).collect(),
                least: (0..u64::BITS).map(|power| unseen.in_a_rung(1 << power)).collect(),
            }
        };
        // The few buckets that vary most stand for all.
        let output = |row: usize| self.request.outputs[row % self.request.outputs.len()];
        let (mut buckets, others): (Vec<_>, Vec<_>) =
            unseen.enumerate().partition(|(row, _)| output(*row).quoted_asset().is_some());
        buckets.sort_by(|(a, _), (b, _)| {
            evidence[*b].path_variance.total_cmp(&evidence[*a].path_variance)
        });
        buckets.truncate(PILOTED_BUCKETS * sites.len());
        others.into_iter().chain(buckets).map(row).collect()
    }
}
