//! An output against one parameter, with its interval.

use maud::Markup;
use plotters::prelude::*;
use sdmc_common::Result;

use super::canvas::{ACCENT, Axes, BAND, LINE, bounds, picture, span};
use super::digest::Digest;
use super::point::{Point, levels, spaced};

const LINE_POINTS: usize = 120;
const DOTS: usize = 150;

/// A line of up to this many points shows each of them.
const MARKED: usize = 25;

/// The height of the upper panel.
const ESTIMATES: u32 = 320;

pub struct Profile<'a> {
    digest: &'a Digest,
    parameter: usize,
    /// In ascending order of the parameter.
    points: Vec<&'a Point>,
    /// Whether the other parameters are the same at all of them.
    pub is_line: bool,
}

impl<'a> Profile<'a> {
    pub fn new(digest: &'a Digest, parameter: usize) -> Self {
        let in_order = |mut points: Vec<&'a Point>| {
            points.sort_by(|a, b| a.at[parameter].total_cmp(&b.at[parameter]));
            points
        };
        let mut line = in_order(digest.slice(&[parameter]));
        line.dedup_by_key(|point| point.at[parameter]);
        // Among scattered scenarios, two points lie on a line by chance.
        let is_line = line.len() >= levels(&digest.cloud.points, parameter).len().clamp(2, 3);
        let points = match is_line {
            true => spaced(&line, LINE_POINTS).copied().collect(),
            false => {
                let dots = digest.cloud.points.iter().chain(&digest.extremes[parameter]);
                spaced(&in_order(dots.collect()), DOTS).copied().collect()
            }
        };
        Self { digest, parameter, points, is_line }
    }

    /// An interval is mostly thinner than the line, so a lower panel shows its half-width.
    pub fn draw(&self, output: usize) -> Result<Markup> {
        let Self { digest, parameter, .. } = *self;
        let row = |point: &Point| (point.at[parameter], point.figures[output]);
        let mut rows: Vec<_> = self.points.iter().map(|point| row(point)).collect();
        rows.retain(|(_, figures)| (figures.interval.1 - figures.interval.0).is_finite());
        let estimates = rows.iter().map(|(x, figures)| (*x, figures.estimate));
        let lows = rows.iter().map(|(x, figures)| (*x, figures.interval.0));
        let highs = rows.iter().map(|(x, figures)| (*x, figures.interval.1));
        let widths = rows.iter().map(|(x, row)| (*x, (row.interval.1 - row.interval.0) / 2.0));
        let (x, centre) = row(&digest.centre);
        let across = span(rows.iter().map(|(x, _)| *x).chain([x]));
        let up = span(lows.clone().chain(highs.clone()).map(|(_, y)| y).chain([centre.estimate]));
        let widest = Some(bounds(widths.clone().map(|(_, y)| y)).1).filter(|&width| width > 1e-100);

        picture(|area| {
            let (upper, lower) = area.split_vertically(ESTIMATES);
            let up = (digest.outputs[output].name.as_str(), up);
            let mut chart = Axes { across: ("", across.clone()), up, ticks_up: 6 }.draw(&upper)?;
            if self.is_line {
                let outline: Vec<_> = lows.chain(highs.rev()).collect();
                chart.draw_series([Polygon::new(outline, BAND)])?;
                chart.draw_series([PathElement::new(
                    Vec::from_iter(estimates.clone()),
                    LINE.stroke_width(4),
                )])?;
            } else {
                let bar = |(low, high)| PathElement::new([low, high], BAND.stroke_width(4));
                chart.draw_series(lows.zip(highs).map(bar))?;
            }
            if !self.is_line || rows.len() <= MARKED {
                chart.draw_series(estimates.map(|at| Circle::new(at, 5, LINE.filled())))?;
            }
            chart.draw_series([Circle::new((x, centre.estimate), 8, ACCENT.filled())])?;

            let across = (digest.parameters[parameter].as_str(), across);
            let up = ("95% ±", 0.0..1.1 * widest.unwrap_or(1.0));
            let mut chart = Axes { across, up, ticks_up: 3 }.draw(&lower)?;
            if self.is_line {
                chart.draw_series(
                    AreaSeries::new(widths, 0.0, BAND).border_style(LINE.stroke_width(2)),
                )?;
            } else {
                chart.draw_series(widths.map(|at| Circle::new(at, 3, LINE.filled())))?;
            }
            Ok(())
        })
    }
}
