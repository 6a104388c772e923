//! The whole book's vega buckets, as a heat map for each asset.

use std::collections::BTreeMap;

use maud::{Markup, html};

use super::canvas::{ACCENT, LINE};

/// With more strikes than this, neighbours share a column.
const MOST_COLUMNS: usize = 16;

/// Each bucket is its expiry, its strike and its estimate.
pub fn heat_maps(buckets: &BTreeMap<String, Vec<[f64; 3]>>) -> Markup {
    html! {
        @for (asset, cells) in buckets {
            section {
                h2 { "The vega buckets of " (asset) }
                p.note { "What the book gains if the implied vols of one cell rise by one point. Rows are expiries in years, and columns are strikes." }
                (heat_map(cells))
            }
        }
    }
}

fn heat_map(cells: &[[f64; 3]]) -> Markup {
    let mut strikes: Vec<f64> = cells.iter().map(|cell| cell[1]).collect();
    strikes.sort_by(f64::total_cmp);
    strikes.dedup();
    let columns: Vec<&[f64]> =
        strikes.chunks(strikes.len().div_ceil(MOST_COLUMNS).max(1)).collect();
    let sum = |row: &[[f64; 3]], strikes: &[f64]| {
        let own = row.iter().filter(|cell| strikes.contains(&cell[1]));
        own.map(|cell| 0.01 * cell[2]).reduce(|sum, vega| sum + vega)
    };
    let rows: Vec<(f64, Vec<Option<f64>>)> = (cells.chunk_by(|a, b| a[0] == b[0]))
        .map(|row| (row[0][0], columns.iter().map(|strikes| sum(row, strikes)).collect()))
        .collect();
    let largest = rows
        .iter()
        .flat_map(|(_, row)| row.iter().flatten())
        .fold(1e-300, |most, vega| vega.abs().max(most));
    let decimals = (2.0 - largest.log10().floor()).clamp(0.0, 8.0) as usize;
    let half_a_digit = 0.5 / f64::from(10_u32.pow(decimals as u32));
    let shade = |vega: f64| {
        let colour = if vega < 0.0 { ACCENT } else { LINE };
        format!(
            "background:rgba({},{},{},{:.2})",
            colour.0,
            colour.1,
            colour.2,
            0.6 * vega.abs() / largest
        )
    };
    html! {
        table {
            tr {
                th {}
                @for strikes in &columns {
                    th { ((strikes[0] * 100.0).round() / 100.0) @if strikes.len() > 1 { "+" } }
                }
            }
            @for (expiry, row) in &rows {
                tr {
                    th { (format!("{expiry:.3}")) }
                    @for vega in row {
                        td style=[vega.map(shade)] { @if let Some(vega) = vega { (format!("{:.decimals$}", if vega.abs() < half_a_digit { 0.0 } else { *vega })) } }
                    }
                }
            }
        }
    }
}
