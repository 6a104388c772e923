//! What a run prints when it is done.

use std::fmt::Display;
use std::time::Duration;

use sdmc_common::format::{Line, OutputSummary, Summary};
use sdmc_common::job::{Estimator, Job, Scenarios};

use crate::text::{count, counted, error, table, to_precision};

pub fn describe_job(job: &Job) -> String {
    let (database, grid) = (&job.database, &job.sweep.grid);
    let rows = grid.scenarios().map(|scenarios| counted(scenarios.rows(), "scenario"));
    let axes =
        grid.axes().iter().map(|axis| format!("{} {}", count(axis.values.len() as u64), axis.name));
    let axes: Vec<String> = rows.into_iter().chain(axes).collect();
    let outputs: Vec<&str> = job.sweep.outputs.iter().map(|output| output.name()).collect();
    let estimator = match &job.sweep.estimator {
        Estimator::Full => "full: every path at every point".into(),
        Estimator::Structured(design) => format!(
            "structured: {} a point, {} strata, {}",
            counted(design.samples, "sample"),
            count(design.strata),
            counted(design.anchors.len() as u64, "anchor")
        ),
    };
    format!(
        "contract   {} under {}\npaths      {} of {}, {}, seed {}\npoints     {}: {}\n{}outputs    {}\nestimator  {estimator}\n",
        job.contract.product.kind().name,
        job.contract.model.kind().name,
        count(database.paths),
        counted(job.nominal.steps() as u64, "step"),
        database.sampler.name(),
        database.seed,
        count(grid.points()),
        if axes.is_empty() { "the nominal point".into() } else { axes.join(" x ") },
        grid.scenarios().map(describe_columns).unwrap_or_default(),
        outputs.join(", "),
    )
}

fn describe_columns(scenarios: &Scenarios) -> String {
    let parameters: Vec<&str> = scenarios.parameters().map(|(name, _)| name).collect();
    let carried: Vec<String> =
        scenarios.carried().map(|name| name.replace(char::is_control, " ")).collect();
    let carried = if carried.is_empty() { "none".into() } else { carried.join(", ") };
    format!("columns    parameters: {}; carried: {carried}\n", parameters.join(", "))
}

pub fn render(
    job: &Job,
    summary: &Summary,
    destination: &impl Display,
    elapsed: Duration,
) -> String {
    let grid = &job.sweep.grid;
    let tabulate = |headings: &[&str], cells: fn(&OutputSummary) -> Vec<String>| {
        let rows = job
            .sweep
            .outputs
            .iter()
            .zip(&summary.outputs)
            .map(|(output, figures)| [vec![output.name().into()], cells(figures)].concat());
        table(headings, rows)
    };

    let place: Vec<String> =
        grid.at(summary.point).iter().map(|(name, value)| format!("{name} = {value}")).collect();
    let place = if place.is_empty() { "the nominal point".into() } else { place.join(", ") };
    let mut text = format!("{}\nAt {place}:\n", describe_job(job));
    text += &tabulate(&["output", "estimate", "std error", "95% low", "95% high"], |figures| {
        let Line { estimate, std_error, interval: (low, high), .. } = figures.nearest;
        vec![
            to_precision(estimate, std_error),
            error(std_error),
            to_precision(low, std_error),
            to_precision(high, std_error),
        ]
    });
    if grid.points() > 1 {
        text += "\nOver all points, with median errors:\n";
        text += &tabulate(
            &["output", "least", "greatest", "std error", "sampling", "database"],
            |figures| {
                let ends = [figures.range.0, figures.range.1]
                    .map(|end| to_precision(end, figures.median_errors[0]));
                ends.into_iter().chain(figures.median_errors.map(error)).collect()
            },
        );
    }
    for (warning, rows) in &summary.warnings {
        text += &format!("\nWarning on {}: {warning}.\n", counted(*rows, "row"));
    }
    let rows = grid.points() * job.sweep.outputs.len() as u64;
    text + &format!(
        "\nWrote {} to {destination} in {:.1} s.\n",
        counted(rows, "row"),
        elapsed.as_secs_f64()
    )
}
