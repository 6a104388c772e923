//! What a run prints when it is done.

use std::fmt::Display;
use std::time::Duration;

use sdmc_common::format::{Line, Maker, OutputSummary, Summary};
use sdmc_common::job::{Estimator, Scenarios, Single};
use sdmc_numerics::{Exercise, Lean, Output};

use crate::text::{count, counted, error, table, to_precision};

pub fn describe_job(job: &Single) -> String {
    let (database, grid) = (&job.database, &job.sweep.grid);
    let rows = grid.scenarios().map(|scenarios| counted(scenarios.rows(), "scenario"));
    let axes =
        grid.axes().iter().map(|axis| format!("{} {}", count(axis.values.len() as u64), axis.name));
    let axes: Vec<String> = rows.into_iter().chain(axes).collect();
    let mut outputs: Vec<String> =
        job.sweep.request.outputs.iter().map(Output::to_string).collect();
    outputs.dedup();
    let estimator = describe_estimator(job);
    format!(
        "contract   {} under {}\npaths      {} of {}, {}, seed {}\npoints     {}: {}\n{}{}outputs    {}\nestimator  {estimator}\n",
        job.inputs.product.kind().name,
        job.inputs.model.kind().name,
        count(database.paths),
        counted(job.nominal.steps() as u64, "step"),
        <&str>::from(database.sampler),
        database.seed,
        count(grid.points()),
        if axes.is_empty() { "the nominal point".into() } else { axes.join(" x ") },
        grid.scenarios().map(describe_columns).unwrap_or_default(),
        describe_levels(job).map(|text| format!("levels     {text}\n")).unwrap_or_default(),
        outputs.join(", "),
    )
}

/// What the values of the swept curves, lists, matrices and surfaces mean, if there are any.
pub fn describe_levels(job: &Single) -> Option<String> {
    let inputs = &job.inputs;
    let describe = |name: &'static str| {
        let level = inputs.parameter(name).filter(|_| inputs.is_compound(name))?;
        let moved = if job.sweep.grid.scaled().contains(&name) { "scaled" } else { "shifted" };
        Some(format!(
            "{name} is {moved} as a whole, and shown by its number that starts at {level}"
        ))
    };
    let parts: Vec<String> = job.sweep.grid.parameters().into_iter().filter_map(describe).collect();
    (!parts.is_empty()).then(|| parts.join("; "))
}

fn describe_estimator(job: &Single) -> String {
    let Estimator::Sampled(design) = &job.sweep.estimator else {
        return "full: every path at every point".into();
    };
    let is_piloted = job.sweep.target.is_some();
    let mut parts = vec![match is_piloted {
        true => "as many samples as target_error needs".into(),
        false => format!("{} a point", counted(design.samples, "sample")),
    }];
    if let Some(order) = design.order.filter(|order| order.strata > 1 && !is_piloted) {
        parts.push(format!("{} strata", count(order.strata)));
    }
    if !design.anchors.is_empty() {
        let kind = <&str>::from(design.controls);
        parts
            .push(format!("{kind} controls at {}", counted(design.anchors.len() as u64, "anchor")));
    }
    format!("{}: {}", design.name, parts.join(", "))
}

fn describe_columns(scenarios: &Scenarios) -> String {
    let words = scenarios
        .words()
        .map(|(key, column)| format!("{key} (from {column})").replace(char::is_control, " "));
    let parameters: Vec<String> =
        scenarios.parameters().map(|(name, _)| name.into()).chain(words).collect();
    let carried: Vec<String> =
        scenarios.carried().map(|name| name.replace(char::is_control, " ")).collect();
    let carried = if carried.is_empty() { "none".into() } else { carried.join(", ") };
    format!("columns    parameters: {}; carried: {carried}\n", parameters.join(", "))
}

/// What a reader must know of results that this program did not compute.
pub fn describe_maker(maker: &Maker) -> Option<String> {
    (*maker != Maker::ours()).then(|| {
        format!(
            "these results were made by {maker}, and this is {}, whose values may differ; running the job with this version computes them again",
            Maker::ours()
        )
    })
}

pub fn warn_of_maker(maker: &Maker) {
    if let Some(text) = describe_maker(maker) {
        tracing::warn!("{text}");
    }
}

/// Which way the price of a right to exercise leans, if the job has such a right.
pub fn describe_bound(job: &Single) -> Option<String> {
    let request = &job.sweep.request;
    let (own, other, policy) = match job.nominal.lean()? {
        Lean::Low => ("a lower", Output::UpperBound, "a fitted exercise policy"),
        Lean::High => ("an upper", Output::LowerBound, "a fitted policy of the issuer's"),
        Lean::Either => {
            return Some("Both sides may end this contract, so price has no bound: it is the value of a fitted policy for each, and a better one for either would move it that side's way. The errors leave that out.".into());
        }
    };
    let rest = match request.outputs.contains(&other) {
        true => format!(". The true value lies between it and {other}."),
        false => format!(
            ", and the errors leave out what a better one would gain. To see how much, add \"{other}\" to outputs."
        ),
    };
    let method = request.branches.map(|branches| match request.exercise {
        Exercise::Mesh => {
            format!(" The mesh has {} on each date.", counted(branches.into(), "node"))
        }
        _ => format!(" The tree has {branches} branches at each node."),
    });
    Some(format!(
        "price is {own} bound: it is the value of {policy}{rest}{}",
        method.unwrap_or_default()
    ))
}

/// What was done about the bias of the time steps, unless they are exact.
pub fn describe_steps(job: &Single) -> Option<&'static str> {
    let request = &job.sweep.request;
    job.nominal.step_order().map(|_| match (request.corrects_steps, request.bias_estimate) {
        (true, _) => "The bias of the time steps was corrected, and the errors include what that leaves unknown.",
        (_, true) => "The errors leave out the bias of the time steps, which is in the column bias_estimate.",
        _ => "The errors leave out the bias of the time steps. It was not measured closely, but a row has a warning where a rough check finds it above the error. To correct it, leave out `steps`, `scheme`, `richardson` and `bias_estimate`.",
    })
}

pub fn render(
    job: &Single,
    summary: &Summary,
    destination: &impl Display,
    elapsed: Duration,
) -> String {
    let grid = &job.sweep.grid;
    let tabulate = |headings: &[&str], cells: &dyn Fn(&OutputSummary) -> Vec<String>| {
        let rows = (job.output_names(summary.point).into_iter().zip(&summary.outputs))
            .map(|(output, figures)| [vec![output], cells(figures)].concat());
        table(headings, rows)
    };

    let place: Vec<String> =
        grid.at(summary.point).iter().map(|(name, value)| format!("{name} = {value}")).collect();
    let words =
        grid.place(summary.point).words.into_iter().map(|(key, word)| format!("{key} = {word}"));
    let place: Vec<String> = place.into_iter().chain(words).collect();
    let place = if place.is_empty() { "the nominal point".into() } else { place.join(", ") };
    let mut text = format!("{}\nAt {place}:\n", describe_job(job));
    text += &tabulate(&["output", "estimate", "std error", "95% low", "95% high"], &|figures| {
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
        let headings =
            ["output", "least", "greatest", "std error", "sampling", "database", "steps"];
        let shown = headings.len() - usize::from(!job.sweep.request.corrects_steps);
        text += &tabulate(&headings[..shown], &|figures| {
            let ends = [figures.range.0, figures.range.1]
                .map(|end| to_precision(end, figures.median_errors[0]));
            let errors = figures.median_errors.into_iter().chain([figures.median_step_error]);
            ends.into_iter().chain(errors.map(error)).take(shown - 1).collect()
        });
    }
    if job.sweep.target.is_some() && job.design().is_ok() {
        text += &format!("\nThe pilot chose {} a point.\n", counted(summary.samples, "sample"));
    }
    // Another version may have corrected and checked nothing.
    if let Some(steps) = describe_steps(job).filter(|_| summary.maker == Maker::ours()) {
        text += &format!("\n{}\n", steps.replace(". ", ".\n"));
    }
    if let Some(bound) = describe_bound(job) {
        text += &format!("\n{}\n", bound.replace(". ", ".\n"));
    }
    for (warning, rows) in &summary.warnings {
        text += &format!("\nWarning on {}: {warning}.\n", counted(*rows, "row"));
    }
    let rows = grid.points() * job.sweep.request.outputs.len() as u64;
    text + &format!(
        "\nWrote {} to {destination} in {:.1} s.\n",
        counted(rows, "row"),
        elapsed.as_secs_f64()
    )
}
