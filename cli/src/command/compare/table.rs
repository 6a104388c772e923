//! A comparison, for people and for programs.

use serde_json::{Map, Value, json};

use super::figures::{Case, Figures};
use crate::text::{count, counted, error, table, to_precision};

const HEADINGS: [&str; 11] = [
    "estimator",
    "samples",
    "estimate",
    "variance",
    "variance ratio",
    "sampling error",
    "database error",
    "time",
    "efficiency",
    "set-up",
    "pays after",
];

pub fn text(cases: &[Case], replications: u32, threads: u16) -> String {
    let mut text = String::new();
    for case in cases {
        let place: Vec<String> =
            case.parameters.iter().map(|(name, value)| format!("{name} = {value}")).collect();
        let place = if place.is_empty() { "the nominal point".into() } else { place.join(", ") };
        text += &format!("{} at {place}:\n", case.output);
        text += &(table(&HEADINGS, case.lines.iter().map(cells)) + "\n");
    }
    if cases
        .iter()
        .flat_map(|case| &case.lines)
        .any(|line| line.variance_ratio() == Some(f64::INFINITY))
    {
        text += "A ratio is infinite where the point is an anchor, whose mean over the database is known.\n";
    }
    text + &format!(
        "The variance is over {} of one database, and the two errors are as the estimator reports them.\n\
         The time is for one point on {}, and the efficiency is variance x time: lower is better.\n\
         The set-up pays for itself after that many points, against crude sampling to the same total error.\n",
        counted(replications.into(), "independent sample"),
        counted(threads.into(), "thread"),
    )
}

fn cells(line: &Figures) -> Vec<String> {
    let or_dash = |cell: Option<String>| cell.unwrap_or_else(|| "-".into());
    let digits = |value: f64| if value == 0.0 { "0".into() } else { format!("{value:.2e}") };
    let ratio = |ratio: f64| match ratio {
        ..100.0 => format!("{ratio:.1}"),
        ..1e9 => count(ratio.round() as u64),
        _ => error(ratio),
    };
    vec![
        line.name.clone(),
        count(line.samples),
        to_precision(line.estimate, line.sampling_error.max(line.database_error)),
        digits(line.variance),
        or_dash(line.variance_ratio().map(ratio)),
        digits(line.sampling_error),
        error(line.database_error),
        duration(line.time),
        or_dash(line.efficiency().map(error)),
        line.set_up.map_or("reused".into(), duration),
        or_dash(line.break_even.map(|points| counted(points, "point"))),
    ]
}

fn duration(seconds: f64) -> String {
    match seconds {
        ..1e-3 => format!("{:.0} us", seconds * 1e6),
        ..1.0 => format!("{:.1} ms", seconds * 1e3),
        _ => format!("{seconds:.2} s"),
    }
}

/// An infinite ratio is null, as JSON has no infinity: its variance is zero.
pub fn json(cases: &[Case], replications: u32) -> Value {
    let row = |case: &Case, line: &Figures| {
        let parameters = case.parameters.iter().map(|&(name, value)| (name.into(), value.into()));
        json!({
            "point": case.point,
            "parameters": parameters.collect::<Map<_, _>>(),
            "output": case.output,
            "name": line.name,
            "estimator": line.estimator,
            "method": line.method,
            "samples": line.samples,
            "estimate": line.estimate,
            "variance": line.variance,
            "variance_ratio": line.variance_ratio(),
            "sampling_error": line.sampling_error,
            "database_error": line.database_error,
            "seconds": line.time,
            "efficiency": line.efficiency(),
            "set_up_seconds": line.set_up,
            "break_even_points": line.break_even,
        })
    };
    let rows = cases.iter().flat_map(|case| case.lines.iter().map(move |line| row(case, line)));
    json!({ "replications": replications, "rows": rows.collect::<Vec<_>>() })
}
