//! What all the charts share: their size, their colours and their axes.

use std::ops::Range;

use maud::{Markup, PreEscaped};
use plotters::coord::Shift;
use plotters::coord::types::RangedCoordf64;
use plotters::prelude::*;
use sdmc_common::{Error, Result};

/// The library draws on whole units, so a unit is half a pixel, or curves would look jagged.
pub const SIZE: (u32, u32) = (600, 500);

pub const LINE: RGBColor = RGBColor(0x1f, 0x5f, 0xbf);
pub const BAND: RGBColor = RGBColor(0xb4, 0xcd, 0xf0);
pub const ACCENT: RGBColor = RGBColor(0xe0, 0x7b, 0x1a);
const RULE: RGBColor = RGBColor(0xe8, 0xeb, 0xf0);
const AXIS: RGBColor = RGBColor(0xb5, 0xbc, 0xc7);
const TEXT: RGBColor = RGBColor(0x4a, 0x55, 0x68);

pub type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;
pub type Chart<'a, 'b> =
    ChartContext<'a, SVGBackend<'b>, Cartesian2d<RangedCoordf64, RangedCoordf64>>;
pub type Drawn<T = ()> = Result<T, DrawingAreaErrorKind<std::io::Error>>;

/// An `<svg>` element. The library escapes the text in it.
pub fn picture(draw: impl FnOnce(&Area) -> Drawn) -> Result<Markup> {
    let mut svg = String::new();
    let area = SVGBackend::with_string(&mut svg, SIZE).into_drawing_area();
    draw(&area)
        .and_then(|()| area.present())
        .map_err(|error| Error::failed(format!("cannot draw the report: {error}")))?;
    drop(area);
    // Each shape repeats what is the default in a page, and that is a third of the bytes.
    let defaults = [
        " xmlns=\"http://www.w3.org/2000/svg\"",
        " opacity=\"1\"",
        " stroke=\"none\"",
        " stroke-width=\"1\"",
        " font-family=\"sans-serif\"",
    ];
    Ok(PreEscaped(defaults.iter().fold(svg, |svg, default| svg.replace(default, ""))))
}

pub fn font() -> TextStyle<'static> {
    ("sans-serif", 27).into_font().color(&TEXT)
}

/// A range that holds the finite values, with a margin. It is never empty, which has no scale.
pub fn span(values: impl IntoIterator<Item = f64>) -> Range<f64> {
    let (low, high) = bounds(values);
    let size = low.abs().max(high.abs());
    let margin = match high - low {
        width if width > 1e-7 * size && width > 1e-100 => 0.04 * width,
        _ if size > 1e-100 => 0.01 * size,
        _ => 1.0,
    };
    low - margin..high + margin
}

/// The least and the greatest finite value.
pub fn bounds(values: impl IntoIterator<Item = f64>) -> (f64, f64) {
    let finite = values.into_iter().filter(|value| value.is_finite()).map(|value| (value, value));
    finite.reduce(|a, b| (a.0.min(b.0), a.1.max(b.1))).unwrap_or_default()
}

/// A chart's axes. One with no title across shares the axis of the chart below it.
pub struct Axes<'a> {
    pub across: (&'a str, Range<f64>),
    pub up: (&'a str, Range<f64>),
    pub ticks_up: usize,
}

impl Axes<'_> {
    pub fn draw<'a, 'b>(self, area: &'a Area<'b>) -> Drawn<Chart<'a, 'b>> {
        let Self { across: (x_title, x), up: (y_title, y), ticks_up } = self;
        let (x_tick, y_tick) = (tick_format(&x), tick_format(&y));
        let mut chart = ChartBuilder::on(area)
            .margin_top(12)
            .margin_right(24)
            .margin_bottom(4)
            .x_label_area_size(if x_title.is_empty() { 0 } else { 68 })
            .y_label_area_size(120)
            .build_cartesian_2d(x, y)?;
        chart
            .configure_mesh()
            .max_light_lines(0)
            .bold_line_style(RULE.stroke_width(2))
            .axis_style(AXIS.stroke_width(2))
            .set_all_tick_mark_size(6)
            .label_style(font())
            .x_labels(6)
            .y_labels(ticks_up)
            .x_label_formatter(&x_tick)
            .y_label_formatter(&y_tick)
            .x_desc(x_title)
            .y_desc(y_title)
            .draw()?;
        Ok(chart)
    }
}

/// All the labels of an axis are in one notation.
fn tick_format(range: &Range<f64>) -> impl Fn(&f64) -> String + use<> {
    let plain = (1e-3..1e6).contains(&range.start.abs().max(range.end.abs()));
    // Ticks are sums of steps, which leave dust in the last digits and where zero is meant.
    let dust = 1e-9 * (range.end - range.start);
    move |&value| match format!("{value:.9e}").parse().unwrap_or(value) {
        _ if value.abs() < dust => "0".into(),
        tidy if plain => tidy.to_string(),
        tidy => format!("{tidy:e}"),
    }
}
