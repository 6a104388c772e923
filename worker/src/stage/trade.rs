//! Prices one trade of a book. It does in memory what the stages of a job of one product do through a store.

use sdmc_common::job::{Design, Estimator, Pricing, Single, scattered};
use sdmc_common::plan::Refinement;
use sdmc_common::{Error, Result};
use sdmc_numerics::estimator::{
    CELLS, Cell, Estimate, Fitted, Full, Ladder, Stratum, Totals, cell_start, draw_ranks,
    fresh_ids, totals,
};
use sdmc_numerics::{Level, NominalPath, PathId, PathSource, nominal_paths};

use super::sample::Drawn;
use super::steps::Measured;

/// The points that show whether a sample is large enough.
const PROBED: u64 = 32;

/// An estimate for each point and, faster, each output, and the paths that each evaluated. It belongs on a compute thread.
pub fn price(pricing: &Pricing, level: Level) -> Result<(Vec<Estimate>, u64)> {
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
    let (estimates, samples) = match &sweep.estimator {
        Estimator::Full => {
            let full =
                Full { request, sampler: database.sampler, paths: database.paths, source: &source };
            let totals = totals(&source, &points, request, 0..database.paths);
            (full.estimate(&points, &totals, differences.as_ref()), database.paths)
        }
        Estimator::Sampled(design) => sample(job, design, &source, level, |fitted| {
            fitted.estimate(&points, differences.as_ref())
        })?,
    };
    if let Some(failure) = job.failure() {
        return Err(failure);
    }
    match estimates.iter().all(|estimate| (estimate.value + estimate.half_width).is_finite()) {
        true => Ok((estimates, samples)),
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

/// Estimates on a sample, and gives its size. A small one can lack the few paths on which the anchors differ. It then cannot
/// use them, and its error shows that it must grow.
fn sample(
    job: &Single,
    design: &Design,
    source: &PathSource,
    level: Level,
    estimate: impl Fn(&Fitted) -> Vec<Estimate>,
) -> Result<(Vec<Estimate>, u64)> {
    let (paths, controls) = (job.database.paths, job.controls(design)?);
    let totals = match design.tapers {
        true => controls.tapered_totals(&job.sweep.request, source, paths),
        false => controls.totals(source, 0..paths),
    };
    let sorted = design.order.map(|_| first_ordered(job, source, design.ordered_paths(paths)));
    let mut design = design.clone();
    loop {
        let grown = design.grown(paths);
        let drawn = draw(job, &design, sorted.as_deref().unwrap_or_default(), totals.clone());
        let found = drawn.fit_on(job, source, level, |fitted| {
            Ok((grown.is_none() || is_enough(job, fitted)?).then(|| estimate(fitted)))
        })?;
        match (found, grown) {
            (None, Some(grown)) => design = grown,
            (found, _) => return Ok((found.unwrap_or_default(), design.samples)),
        }
    }
}

fn is_enough(job: &Single, fitted: &Fitted) -> Result<bool> {
    let probed = fitted.rehearse(&job.points(scattered(job.sweep.grid.points(), PROBED))?, None);
    let squares =
        |error: fn(&Estimate) -> f64| probed.iter().map(|row| error(row) * error(row)).sum::<f64>();
    Ok(squares(|row| row.sampling_error) <= squares(|row| row.database_error))
}

/// `sorted` has the database's first paths, if the design uses their order.
fn draw(job: &Single, design: &Design, sorted: &[NominalPath], mut totals: Vec<Totals>) -> Drawn {
    let (paths, seed, count) = (job.database.paths, job.database.seed, sorted.len() as u64);
    let (strata, ids) = match design.order {
        Some(order) => {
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
    Drawn { design: design.clone(), replication: 0, strata, ids, totals }
}
