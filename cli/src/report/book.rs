//! A book's report: its totals, its ladders, its largest trades, and all that deserves a second look.

use maud::{Markup, html};
use plotters::prelude::*;
use sdmc_common::Result;
use sdmc_common::format::{Figure, Ladder, Overview, Summary};
use sdmc_common::job::Book;

use super::buckets::heat_maps;
use super::canvas::{Axes, BAND, LINE, picture, span};
use super::fit::fits;
use super::page::frame;
use super::risk::risk;
use crate::book_summary::{cells, leaning, place, terms};
use crate::summary::describe_maker;
use crate::text::counted;

/// `name` is the job file's.
pub fn render_book(name: &str, book: &Book, summary: &Summary) -> Result<String> {
    let overview = summary.book.clone().unwrap_or_default();
    let Overview { warned, skipped, faults, .. } = &overview;
    let body = html! {
        header {
            h1 { (name) }
            dl { @for (topic, text) in terms(book) { dt { (topic) } dd { (text) } } }
        }
        @if let Some(text) = describe_maker(&summary.maker) { p.warning { b { "Warning: " } (text) "." } }
        @if *skipped > 0 { p.warning { b { "The totals lack " (counted(*skipped, "skipped trade")) "." } " They are listed below." } }
        @for (warning, rows) in &summary.warnings {
            p.warning {
                b { (counted(*rows, "row")) ": " } (warning) "."
                @if let Some(ids) = warned.get(warning) { " The first trades: " (ids.join(", ")) }
            }
        }
        @if let Some(leaning) = leaning(book) { p.note { (leaning) } }
        @match book.risk.as_ref().zip(overview.risk.as_ref()) {
            Some((terms, exposure)) => (risk(book, terms, exposure)?),
            None => (at_the_base(book, &overview)?),
        }
        (fits(&book.fits)?)
        @if *skipped > 0 {
            section {
                h2 { "Skipped trades" }
                @for (id, fault) in faults { p.warning { b { (id) ": " } (fault) } }
            }
        }
    };
    Ok(frame(name, &summary.maker, &body).into_string())
}

/// All but its ladders are at the point nearest to today's market.
fn at_the_base(book: &Book, overview: &Overview) -> Result<Markup> {
    let Overview { whole, groups, ladders, buckets, largest, least_certain, .. } = overview;
    Ok(html! {
        .pair {
            section { h2 { "The book " (place(book)) } (table("total", whole)) }
            section {
                h2 { "The largest positions" } (table("trade", largest))
                h2 { "The largest errors" } (table("trade", least_certain))
            }
        }
        @if !ladders.is_empty() {
            section {
                h2 { "Ladders" }
                p.note { "Each moves one axis of the grid. The band is the 95% interval, which is mostly thinner than the line." }
                .charts { @for ladder in ladders { figure { h3 { (ladder.title) } (chart(ladder)?) } } }
            }
        }
        @if !groups.is_empty() { section { h2 { "By " (book.group_by.join(", ")) } (table("total", groups)) } }
        (heat_maps(buckets))
    })
}

pub(super) fn table(heading: &str, figures: &[Figure]) -> Markup {
    html! {
        table {
            tr { th { (heading) } th { "estimate" } th { "std error" } th { "95% low" } th { "95% high" } }
            @for figure in figures {
                tr { th { (figure.of) " " (figure.output) } @for cell in cells(&figure.line) { td { (cell) } } }
            }
        }
    }
}

fn chart(Ladder { axis, steps, .. }: &Ladder) -> Result<Markup> {
    let estimates = steps.iter().map(|(amount, line)| (*amount, line.estimate));
    let lows = steps.iter().map(|(amount, line)| (*amount, line.interval.0));
    let outline: Vec<_> =
        lows.chain(steps.iter().rev().map(|(amount, line)| (*amount, line.interval.1))).collect();
    let (across, up) = (span(outline.iter().map(|at| at.0)), span(outline.iter().map(|at| at.1)));
    picture(|area| {
        let mut chart = Axes { across: (axis, across), up: ("", up), ticks_up: 6 }.draw(area)?;
        chart.draw_series([Polygon::new(outline, BAND)])?;
        chart.draw_series([PathElement::new(
            Vec::from_iter(estimates.clone()),
            LINE.stroke_width(4),
        )])?;
        chart.draw_series(estimates.map(|at| Circle::new(at, 5, LINE.filled())))?;
        Ok(())
    })
}
