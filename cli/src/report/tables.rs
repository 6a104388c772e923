//! The report's figures in words and tables.

use maud::{Markup, html};
use sdmc_common::job::Single;
use serde_json::Value;

use super::digest::{Digest, Output};
use super::point::Figures;
use crate::summary::describe_levels;
use crate::text::{count, counted, error, to_precision};

/// A list of fixings can run to thousands of numbers.
const VALUE_CHARS: usize = 60;

pub fn terms(job: &Single, digest: &Digest) -> Markup {
    let definition = job.definition();
    let estimators: Vec<&str> = digest.estimators.iter().map(String::as_str).collect();
    html! {
        dl {
            @for table in ["product", "model", "database"] {
                dt { (table) }
                dd {
                    @if let Some(kind) = definition[table]["kind"].as_str() { b { (kind) } }
                    @for (key, value) in definition[table].as_object().into_iter().flatten() {
                        @if key != "kind" && key != "chunk_paths" {
                            " " span { i { (key) } " " (brief(value)) }
                        }
                    }
                }
            }
            dt { "sweep" }
            dd {
                b { (counted(digest.points, "point")) }
                " " span { i { "estimator" } " " (estimators.join(", ")) }
                " " span { i { "samples" } " " (count(digest.samples as u64)) }
            }
            @if let Some(levels) = describe_levels(job) {
                dt { "levels" }
                dd { (levels) }
            }
        }
    }
}

fn brief(value: &Value) -> String {
    if let (Some(times), Some(spots)) = (value["times"].as_array(), value["spots"].as_array()) {
        let [times, spots] = [times, spots].map(|knots| knots.len() as u64);
        return format!("{} by {}", counted(times, "time"), counted(spots, "spot"));
    }
    let text = match (value.as_str(), value.as_u64()) {
        (Some(word), _) => word.into(),
        (_, Some(number)) => count(number),
        _ => value.to_string(),
    };
    let cut = if text.chars().count() > VALUE_CHARS { "…" } else { "" };
    text.chars().take(VALUE_CHARS).chain(cut.chars()).collect()
}

pub fn centre(digest: &Digest) -> Markup {
    html! {
        h2 { "At " (digest.describe(&digest.centre)) }
        table {
            tr { th { "output" } th { "estimate" } th { "std error" } th { "95% interval" } th { "method" } }
            @for (output, figures) in digest.outputs.iter().zip(&digest.centre.figures) {
                @let shown = |value| to_precision(value, figures.std_error);
                tr {
                    th { (output.name) }
                    td { b { (shown(figures.estimate)) } }
                    td { (error(figures.std_error)) }
                    td { (shown(figures.interval.0)) " to " (shown(figures.interval.1)) }
                    td { (Vec::from_iter(output.methods.iter().cloned()).join(", ")) }
                }
            }
        }
    }
}

pub fn errors(digest: &Digest) -> Markup {
    let median = |output: usize, of: fn(&Figures) -> Option<f64>| {
        let points = digest.cloud.points.iter();
        let mut values: Vec<f64> = points.filter_map(|point| of(&point.figures[output])).collect();
        values.sort_by(f64::total_cmp);
        values.get(values.len() / 2).copied()
    };
    let ratio = |ratio: f64| match ratio {
        ..1e3 => format!("{ratio:.1}"),
        f64::INFINITY => "∞".into(),
        _ => format!("{ratio:.1e}"),
    };
    let has_steps =
        digest.cloud.points.iter().flat_map(|point| &point.figures).any(|row| row.step_error > 0.0);
    html! {
        h2 { "Which error dominates" }
        table {
            tr {
                th { "output" }
                th { span.key.sampling {} "sampling" }
                th { span.key.database {} "database" }
                @if has_steps { th { span.key.steps {} "steps" } }
                th { "variance ratio" }
                th { "the largest, by points" }
            }
            @for (place, output) in digest.outputs.iter().enumerate() {
                tr {
                    th { (output.name) }
                    td { (median(place, |row| Some(row.sampling_error)).map(error).unwrap_or_default()) }
                    td { (median(place, |row| Some(row.database_error)).map(error).unwrap_or_default()) }
                    @if has_steps {
                        td { (median(place, |row| Some(row.step_error)).map(error).unwrap_or_default()) }
                    }
                    td { (median(place, |row| row.variance_ratio).map_or("–".into(), ratio)) }
                    td { (bar(output, digest.points)) }
                }
            }
        }
        p.note {
            (advice(digest))
            @if !digest.cloud.is_whole() {
                " The figures are medians over " (count(digest.cloud.points.len() as u64)) " of the points."
            } @else if digest.points > 1 {
                " The figures are medians."
            }
        }
    }
}

fn bar(output: &Output, points: u64) -> Markup {
    let shares = ["sampling", "database", "steps"].into_iter().zip(output.dominated);
    html! {
        .bar {
            @for (class, rows) in shares {
                @let percent = 100.0 * rows as f64 / points as f64;
                span class=(class) style=(format!("width:{percent:.1}%")) {
                    @if percent >= 25.0 { (format!("{percent:.0}%")) }
                }
            }
        }
    }
}

fn advice(digest: &Digest) -> Markup {
    let [sampling, database, steps]: [u64; 3] = std::array::from_fn(|error| {
        digest.outputs.iter().map(|output| output.dominated[error]).sum()
    });
    let of_rows = |rows| {
        format!(
            "{} of {}",
            count(rows),
            counted(digest.points * digest.outputs.len() as u64, "row")
        )
    };
    html! {
        @if steps > sampling.max(database) {
            b { "The step error dominates" } " in " (of_rows(steps)) ": more " code { "paths" } " give the correction more time."
        } @else if sampling > database {
            b { "The sampling error dominates" } " in " (of_rows(sampling)) ": more " code { "samples" } " reduce it."
        } @else if database > 0 {
            b { "The database’s error dominates" } " in " (of_rows(database)) ": only more " code { "paths" } " reduce it."
        } @else {
            "No error exceeds the others in any row."
        }
    }
}

pub fn warnings(digest: &Digest) -> Markup {
    html! {
        @if digest.warnings.is_empty() {
            p.note { "No row has a warning." }
        }
        @for (text, warning) in &digest.warnings {
            @let outputs = warning.outputs.iter().map(|&place| digest.outputs[place].name.as_str());
            p.warning {
                b { "Warning on " (counted(warning.rows, "row")) ": " } (text) "." br;
                "It concerns " (Vec::from_iter(outputs).join(", ")) ", first at point "
                (warning.example.number) " (" (digest.describe(&warning.example)) ")."
            }
        }
    }
}
