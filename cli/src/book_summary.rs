//! What a run of a book prints when it is done.

use std::time::Duration;

use sdmc_common::format::{Exposure, Figure, Line, Overview, Summary};
use sdmc_common::job::{Book, Move, Origin, Risk};
use sdmc_numerics::Lean;

use crate::destination::Destination;
use crate::text::{count, counted, error, table, to_precision};

const MOST_LINES: usize = 24;
const WORST: usize = 5;

/// Each topic with its text.
pub fn terms(book: &Book) -> [(&'static str, String); 4] {
    let (moves, database) = (&book.moves, &book.database);
    let matured = book.trades.iter().filter(|trade| trade.note.is_some()).count();
    let others = [(matured, "matured"), (book.skipped().count(), "skipped")]
        .into_iter()
        .filter(|(trades, _)| *trades > 0);
    let others: String =
        others.map(|(trades, how)| format!(", {} {how}", count(trades as u64))).collect();
    let rows = moves
        .all
        .iter()
        .find(|each| !each.is_axis)
        .map(|column| counted(column.amounts.len() as u64, "scenario"));
    let axes = moves
        .all
        .iter()
        .filter(|each| each.is_axis)
        .map(|axis| format!("{} {}", axis.amounts.len(), plain(&axis.name)));
    let axes: Vec<String> = rows.into_iter().chain(axes).collect();
    let axes = if axes.is_empty() { "today's market".into() } else { axes.join(" x ") };
    let axes = book.risk.as_ref().and_then(describe_scenarios).unwrap_or(axes);
    [
        (
            "book",
            format!("{} as of {}{others}", counted(book.trades.len() as u64, "trade"), book.date),
        ),
        (
            "paths",
            format!(
                "{}{} for each, {}, seed {}",
                count(database.paths),
                if book.target.is_some() { " or more" } else { "" },
                <&str>::from(database.sampler),
                database.seed
            ),
        ),
        ("points", format!("{}: {axes}", count(moves.points))),
        ("outputs", book.output_names().join(", ")),
    ]
}

/// Unless they are a file's.
fn describe_scenarios(Risk { origin, days, .. }: &Risk) -> Option<String> {
    let (days, first, last) = days.as_ref()?;
    Some(match origin {
        Origin::MonteCarlo => {
            format!(
                "spots drawn from the covariance of {} from {first} to {last}",
                counted(*days as u64, "daily return")
            )
        }
        _ => format!("the spots' daily returns from {first} to {last}"),
    })
}

/// What its scenarios move, and which errors its figures have.
pub fn scope(risk: &Risk) -> &'static str {
    match risk.origin {
        Origin::Historical => {
            "Historical scenarios move only the spots: the vols, the rates and the date stay. The errors are the pricing's, for these scenarios as they are."
        }
        Origin::MonteCarlo => {
            "The scenarios move only the spots: the vols, the rates and the date stay. The errors are the pricing's, and that of drawing the scenarios."
        }
        _ => "The errors are the pricing's, for the file's scenarios as they are.",
    }
}

/// Which way the prices of its trades with a right to exercise lean, if it has any.
pub fn leaning(book: &Book) -> Option<String> {
    let mut counts = [0; 3];
    for trade in book.trades.iter().filter(|trade| trade.fault.is_none()) {
        match trade.lean {
            None => {}
            Some(Lean::Either) => counts[2] += 1,
            Some(lean) => counts[usize::from((lean == Lean::High) != (trade.quantity < 0.0))] += 1,
        }
    }
    let ways = ["low for", "high for", "with no bound, as both sides have a right, for"];
    let ways: Vec<String> = ways
        .iter()
        .zip(counts)
        .filter(|(_, trades)| *trades > 0)
        .map(|(way, trades)| format!("{way} {}", counted(trades, "position")))
        .collect();
    let remedy =
        if counts[2] == 0 { ", and lower_bound and upper_bound show how much" } else { "" };
    (!ways.is_empty()).then(|| {
        format!("With a right to exercise, price is the value of a fitted policy: {}. The errors leave that out{remedy}.", ways.join("; "))
    })
}

/// What to call a point that has this label.
pub fn scenario(point: u64, label: &str) -> String {
    if label.is_empty() {
        format!("point {point}")
    } else {
        format!("{} (point {point})", plain(label))
    }
}

pub fn describe_book(book: &Book) -> String {
    terms(book).map(|(topic, text)| format!("{topic:<11}{text}\n")).concat()
}

/// A user's text, made safe for a terminal.
pub fn plain(text: &str) -> String {
    text.replace(char::is_control, " ")
}

/// Where the figures of a summary are.
pub fn place(book: &Book) -> String {
    let amount = |each: &Move| each.amounts[each.step(book.moves.base)];
    let moved = book
        .moves
        .all
        .iter()
        .filter(|each| each.shock.map(|shock| shock.neutral()) != Some(amount(each)));
    let moved: Vec<String> =
        moved.map(|each| format!("{} = {}", plain(&each.column()), amount(each))).collect();
    if moved.is_empty() { "in today's market".into() } else { format!("at {}", moved.join(", ")) }
}

/// A row's estimate, its error and its interval.
pub fn cells(&Line { estimate, std_error, interval: (low, high), .. }: &Line) -> [String; 4] {
    [
        to_precision(estimate, std_error),
        error(std_error),
        to_precision(low, std_error),
        to_precision(high, std_error),
    ]
}

const HEADER: [&str; 5] = ["total", "estimate", "std error", "95% low", "95% high"];

fn figures(figures: &[&Figure]) -> String {
    let row = |figure: &&Figure| {
        [&[plain(format!("{} {}", figure.of, figure.output).trim())], &cells(&figure.line)[..]]
            .concat()
    };
    let text = table(&HEADER, figures.iter().take(MOST_LINES).map(row));
    if figures.len() > MOST_LINES { text + "  ... and more in the file of totals\n" } else { text }
}

fn by_group(book: &Book, groups: &[&Figure]) -> String {
    match groups {
        [] => String::new(),
        _ => format!("\nBy {}:\n{}", plain(&book.group_by.join(", ")), figures(groups)),
    }
}

fn at_the_base(book: &Book, Overview { whole, groups, .. }: &Overview) -> String {
    let first = book.outputs[0].to_string();
    let groups: Vec<&Figure> =
        groups.iter().filter(|figure| figure.output.starts_with(&first)).collect();
    format!(
        "\nThe book {}:\n{}{}",
        place(book),
        figures(&Vec::from_iter(whole)),
        by_group(book, &groups)
    )
}

fn of_risk(book: &Book, risk: &Risk, Exposure { whole, groups, spreads, .. }: &Exposure) -> String {
    let mut text = String::new();
    if !whole.is_empty() {
        text += &format!("\nThe book's losses:\n{}", figures(&Vec::from_iter(whole)));
    }
    text += &by_group(book, &Vec::from_iter(groups));
    for spread in spreads {
        let row = |(point, label, gain): &(u64, String, Line)| {
            [&[scenario(*point, label)], &cells(gain)[..]].concat()
        };
        let (header, rows) =
            ([&["scenario"], &HEADER[1..]].concat(), spread.worst.iter().take(WORST));
        let currency =
            if spread.of.is_empty() { String::new() } else { format!(" in {}", plain(&spread.of)) };
        text += &format!("\nThe worst P&L{currency}:\n{}", table(&header, rows.map(row)));
    }
    format!("{text}\n{}\n", scope(risk))
}

pub fn render(
    book: &Book,
    summary: &Summary,
    destination: &Destination,
    elapsed: Duration,
) -> String {
    let mut text = describe_book(book);
    if let Some(overview) = &summary.book {
        text += &match book.risk.as_ref().zip(overview.risk.as_ref()) {
            Some((risk, exposure)) => of_risk(book, risk, exposure),
            None => at_the_base(book, overview),
        };
        if let Some(leaning) = leaning(book) {
            text += &format!("\n{}\n", leaning.replace(". ", ".\n"));
        }
        for (warning, rows) in &summary.warnings {
            let trades =
                overview.warned.get(warning).map(|ids| format!(" ({})", plain(&ids.join(", "))));
            let (rows, trades) = (counted(*rows, "row"), trades.unwrap_or_default());
            text += &format!("\nWarning on {rows}{trades}: {warning}.\n");
        }
    }
    let totals = destination
        .totals
        .as_ref()
        .map(|totals| format!(", and the totals to {totals},"))
        .unwrap_or_default();
    text + &format!(
        "\nWrote {} to {destination}{totals} in {:.1} s.\n",
        counted(book.rows(), "row"),
        elapsed.as_secs_f64()
    )
}
