//! Prices one trade of a book. It does in memory what the stages of a job of one product do through a store.

use sdmc_common::job::{Design, Estimator, Pricing, Single};
use sdmc_common::plan::Refinement;
use sdmc_common::{Error, Result};
use sdmc_numerics::estimator::{
    CELLS, Cell, Estimate, Full, Ladder, Stratum, cell_start, draw_ranks, fresh_ids, totals,
};
use sdmc_numerics::{Level, NominalPath, PathId, PathSource, nominal_paths};

use super::sample::Drawn;
use super::steps::Measured;

/// For each point and, faster, each output. It belongs on a compute thread.
pub fn price(pricing: &Pricing, level: Level) -> Result<Vec<Estimate>> {
    let job = &pricing.job()?;
    let Single { nominal, database, sweep, .. } = job;
    let (request, points) = (&sweep.request, job.points(0..sweep.grid.points())?);
    let measure = |refinement: Refinement| {
        let ladder = Ladder::new(nominal, request, None, level);
        let sites = job.points(refinement.sites(0))?;
        Ok::<_, Error>((Measured::at_once(job, &ladder, &refinement, sites)?, ladder))
    };
    let measured = Refinement::at_once(job).map(measure).transpose()?;
    let differences =
        measured.as_ref().map(|(measured, ladder)| measured.on(ladder, database.seed));

    let source = job.sweep_source(database.sampler, level);
    let estimates = match &sweep.estimator {
        Estimator::Full => {
            let full =
                Full { request, sampler: database.sampler, paths: database.paths, source: &source };
            full.estimate(
                &points,
                &totals(&source, &points, request, 0..database.paths),
                differences.as_ref(),
            )
        }
        Estimator::Sampled(design) => {
            draw(job, design, &source)?.fit_on(job, &source, level, |fitted| {
                Ok(fitted.estimate(&points, differences.as_ref()))
            })?
        }
    };
    if let Some(failure) = job.failure() {
        return Err(failure);
    }
    match estimates.iter().all(|estimate| (estimate.value + estimate.half_width).is_finite()) {
        true => Ok(estimates),
        false => {
            Err(Error::failed("an output overflows: its parameters are too extreme to simulate"))
        }
    }
}

/// A trade's database.
pub fn ordered_paths(job: &Single, source: &PathSource) -> Vec<NominalPath> {
    first_ordered(job, source, job.database.paths)
}

fn first_ordered(job: &Single, source: &PathSource, count: u64) -> Vec<NominalPath> {
    let mut paths = nominal_paths(source, &job.nominal, 0..count);
    paths.sort_unstable_by(|a, b| a.key.total_cmp(&b.key).then(a.id.cmp(&b.id)));
    paths
}

fn draw(job: &Single, design: &Design, source: &PathSource) -> Result<Drawn> {
    let (paths, seed) = (job.database.paths, job.database.seed);
    let controls = job.controls(design)?;
    let mut totals = match design.tapers {
        true => controls.tapered_totals(&job.sweep.request, source, paths),
        false => controls.totals(source, 0..paths),
    };
    let (strata, ids) = match design.order {
        Some(order) => {
            let count = design.ordered_paths(paths);
            let sorted = first_ordered(job, source, count);
            let start = |cell: usize| cell_start(cell, count) as usize;
            let cells: Vec<Cell> =
                (0..CELLS).map(|cell| Cell::of(&sorted[start(cell)..start(cell + 1)])).collect();
            let (mut strata, of_ranks) = order.apply(&cells, design.samples);
            totals.extend(of_ranks);
            let ids = draw_ranks(&strata, seed, 0)
                .into_iter()
                .map(|rank| sorted[rank as usize].id)
                .collect();
            // Each sorted path stands for as many of its replicate, whose spread then shows what that costs.
            let sizes = strata.iter_mut().flat_map(|stratum| &mut stratum.by_replicate);
            sizes.for_each(|size| *size *= paths / count);
            (strata, ids)
        }
        None => {
            let strata = vec![Stratum::whole(paths, design.samples)];
            let ids = if design.is_fresh {
                fresh_ids(design.samples, 0).collect()
            } else {
                draw_ranks(&strata, seed, 0)
            };
            (strata, ids.into_iter().map(PathId).collect())
        }
    };
    Ok(Drawn { design: design.clone(), replication: 0, strata, ids, totals })
}
