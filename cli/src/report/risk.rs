//! A book's risk: its figures, the distribution of its P&L, the worst scenarios, and the trades behind them.

use maud::{Markup, html};
use plotters::prelude::*;
use sdmc_common::Result;
use sdmc_common::format::{Exposure, Figure, Line, Spread};
use sdmc_common::job::{Book, Risk};

use super::book::table;
use super::canvas::{ACCENT, Axes, BAND, LINE, picture, span};
use crate::book_summary::{scenario, scope};
use crate::text::to_precision;

pub fn risk(book: &Book, risk: &Risk, exposure: &Exposure) -> Result<Markup> {
    let Exposure { whole, groups, spreads, .. } = exposure;
    Ok(html! {
        p.note { (scope(risk)) " Every trade is priced again in every scenario." }
        @if !whole.is_empty() {
            .pair {
                section { h2 { "The book's losses" } (table("total", whole)) }
                @if !groups.is_empty() { section { h2 { "By " (book.group_by.join(", ")) } (table("total", groups)) } }
            }
        }
        @for own in spreads { (spread(own)?) }
    })
}

fn spread(spread @ Spread { of, worst, tail, contributions, .. }: &Spread) -> Result<Markup> {
    let figure =
        |(point, label, line): &(u64, String, Line)| Figure::new(scenario(*point, label), *line);
    let currency = if of.is_empty() { String::new() } else { format!(", in {of}") };
    Ok(html! {
        .pair {
            section {
                h2 { "The distribution of P&L" (currency) }
                @if let Some([confidence, ..]) = tail {
                    p.note { "The lines are the value at risk and, further left, the expected shortfall, at " (confidence) "." }
                }
                .charts { figure { (histogram(spread)?) } }
            }
            section {
                h2 { "The worst scenarios" (currency) }
                (table("P&L", &worst.iter().map(figure).collect::<Vec<_>>()))
            }
        }
        @if let Some([confidence, _, shortfall]) = tail.filter(|_| !contributions.is_empty()) {
            .pair { section {
                h2 { "The trades that contribute most to the shortfall" (currency) }
                p.note { "A trade's part is its mean loss in the tail at " (confidence) ". With the gains of the others, the parts add up to the shortfall." }
                table {
                    tr { th { "trade" } th { "mean loss" } th { "of the shortfall" } }
                    @for (id, loss) in contributions {
                        tr {
                            th { (id) }
                            td { (to_precision(*loss, 1e-3 * contributions[0].1)) }
                            td { @if shortfall > 0.0 { (format!("{:.1}%", 100.0 * loss / shortfall)) } }
                        }
                    }
                }
            } }
        }
    })
}

fn histogram(Spread { range: (least, most), counts, tail, .. }: &Spread) -> Result<Markup> {
    let across = span([*least, *most]);
    // A book that does not move has one bar.
    let width = ((most - least) / counts.len() as f64).max(0.01 * (across.end - across.start));
    let top = 1.05 * counts.iter().copied().max().unwrap_or(1) as f64;
    picture(|area| {
        let axes = Axes { across: ("P&L", across), up: ("scenarios", 0.0..top), ticks_up: 6 };
        let mut chart = axes.draw(area)?;
        for (bin, &count) in counts.iter().enumerate().filter(|(_, count)| **count > 0) {
            let left = least + bin as f64 * width;
            let corners = [(left, 0.0), (left + width, count as f64)];
            chart.draw_series([
                Rectangle::new(corners, BAND.filled()),
                Rectangle::new(corners, LINE),
            ])?;
        }
        let mark =
            |loss: &f64| PathElement::new([(-loss, 0.0), (-loss, top)], ACCENT.stroke_width(4));
        chart.draw_series(tail.iter().flat_map(|tail| &tail[1..]).map(mark))?;
        Ok(())
    })
}
