//! What a run of a book prints when it is done.

use std::time::Duration;

use sdmc_common::format::{Figure, Line, Summary};
use sdmc_common::job::{Asked, Book, Move};

use crate::destination::Destination;
use crate::text::{count, counted, error, table, to_precision};

const MOST_LINES: usize = 24;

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
        ("outputs", book.outputs.iter().map(Asked::to_string).collect::<Vec<_>>().join(", ")),
    ]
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

fn figures(figures: &[&Figure]) -> String {
    let row = |figure: &&Figure| {
        [&[plain(format!("{} {}", figure.of, figure.output).trim())], &cells(&figure.line)[..]]
            .concat()
    };
    let text = table(
        &["total", "estimate", "std error", "95% low", "95% high"],
        figures.iter().take(MOST_LINES).map(row),
    );
    if figures.len() > MOST_LINES { text + "  ... and more in the file of totals\n" } else { text }
}

pub fn render(
    book: &Book,
    summary: &Summary,
    destination: &Destination,
    elapsed: Duration,
) -> String {
    let mut text = describe_book(book);
    if let Some(overview) = &summary.book {
        text += &format!(
            "\nThe book {}:\n{}",
            place(book),
            figures(&overview.whole.iter().collect::<Vec<_>>())
        );
        let first = book.outputs[0].to_string();
        let groups: Vec<&Figure> =
            overview.groups.iter().filter(|figure| figure.output.starts_with(&first)).collect();
        if !groups.is_empty() {
            text += &format!("\nBy {}:\n{}", plain(&book.group_by.join(", ")), figures(&groups));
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
