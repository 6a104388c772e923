//! An output over two parameters, in colour.

use maud::Markup;
use plotters::prelude::*;
use plotters::style::colors::colormaps::ViridisRGB;
use plotters::style::text_anchor::{HPos, Pos, VPos};
use sdmc_common::Result;

use super::canvas::{ACCENT, Area, Axes, Drawn, SIZE, bounds, font, picture};
use super::digest::{Digest, short};
use super::point::{Point, levels};

/// The most cells along an axis.
const GRID_CELLS: usize = 48;
const SCATTER_CELLS: usize = 12;

/// Few enough that neighbours often share one, and are drawn as one shape.
const SHADES: usize = 20;

const MAPS: usize = 3;
const LEGEND_HEIGHT: u32 = 52;

pub struct HeatMap<'a> {
    digest: &'a Digest,
    /// The parameter across, and the one up.
    pair: [usize; 2],
    edges: [Vec<f64>; 2],
    /// The points in each cell, row by row.
    cells: Vec<Vec<&'a Point>>,
    /// Whether the other parameters are the same at all of them.
    is_slice: bool,
}

impl<'a> HeatMap<'a> {
    /// True slices come first, such as a book's ladder of shocks; then the parameters with most values.
    pub fn choose(digest: &'a Digest) -> Vec<Self> {
        let mut varied = digest.varied();
        varied.sort_by_cached_key(|&place| {
            std::cmp::Reverse(levels(&digest.cloud.points, place).len())
        });
        let pairs = (1..varied.len()).flat_map(|up| (0..up).map(move |across| [across, up]));
        let mut maps: Vec<Self> =
            pairs.map(|pair| Self::new(digest, pair.map(|place| varied[place]))).collect();
        maps.sort_by_key(|map| !map.is_slice);
        maps.truncate(MAPS);
        maps
    }

    fn new(digest: &'a Digest, pair: [usize; 2]) -> Self {
        let slice = Self::of(digest, pair, digest.slice(&pair), true);
        let filled = slice.cells.iter().filter(|cell| !cell.is_empty()).count();
        if slice.edges.iter().all(|edges| edges.len() > 2) && 4 * filled > 3 * slice.cells.len() {
            return slice;
        }
        let ends = pair.iter().flat_map(|&parameter| &digest.extremes[parameter]);
        let mut points: Vec<&Point> = digest.cloud.points.iter().chain(ends).collect();
        points.sort_by_key(|point| point.number);
        points.dedup_by_key(|point| point.number);
        Self::of(digest, pair, points, false)
    }

    fn of(digest: &'a Digest, pair: [usize; 2], points: Vec<&'a Point>, is_slice: bool) -> Self {
        let most = if is_slice { GRID_CELLS } else { SCATTER_CELLS };
        let edges = pair.map(|parameter| edges(&levels(points.iter().copied(), parameter), most));
        let [columns, rows] = edges.each_ref().map(|edges| edges.len() - 1);
        let mut cells = vec![Vec::new(); columns * rows];
        for point in points {
            let [column, row] = [0, 1].map(|axis| {
                let inner = &edges[axis][1..edges[axis].len() - 1];
                inner.partition_point(|&edge| edge <= point.at[pair[axis]])
            });
            cells[row * columns + column].push(point);
        }
        Self { digest, pair, edges, cells, is_slice }
    }

    pub fn title(&self) -> String {
        let [across, up] = self.pair.map(|parameter| &self.digest.parameters[parameter]);
        format!("Heat maps of {across} and {up}")
    }

    pub fn caption(&self) -> String {
        let [across, up] = self.pair.map(|parameter| &self.digest.parameters[parameter]);
        let how = match (self.is_slice, self.cells.iter().any(|cell| cell.len() > 1)) {
            (true, false) => "a cell is one point",
            (true, true) => "a cell is the mean of its points",
            (false, _) => {
                "a cell is the mean of its points, whatever their other parameters, and a blank has none"
            }
        };
        format!("In the map of {across} and {up}, {how}.")
    }

    pub fn draw(&self, output: usize) -> Result<Markup> {
        let mean = |cell: &Vec<&Point>| {
            cell.iter().map(|point| point.figures[output].estimate).sum::<f64>() / cell.len() as f64
        };
        let means: Vec<f64> = self.cells.iter().map(mean).collect();
        let (low, high) = bounds(means.iter().copied());
        let shade = |mean: &f64| {
            let share = if high > low { (mean - low) / (high - low) } else { 0.5 };
            mean.is_finite().then_some(((share * SHADES as f64) as usize).min(SHADES - 1))
        };
        let shades: Vec<Option<usize>> = means.iter().map(shade).collect();
        let [xs, ys] = &self.edges;
        let mut shapes = Vec::new();
        for (row, shades) in shades.chunks(xs.len() - 1).enumerate() {
            let mut start = 0;
            for run in shades.chunk_by(|a, b| a == b) {
                let corners = [(xs[start], ys[row + 1]), (xs[start + run.len()], ys[row])];
                shapes.extend(run[0].map(|shade| Rectangle::new(corners, colour(shade).filled())));
                start += run.len();
            }
        }

        picture(|area| {
            let (top, rest) = area.split_vertically(LEGEND_HEIGHT);
            legend(&top, low, high)?;
            let [across, up] = [0, 1].map(|axis| {
                let edges = &self.edges[axis];
                (self.digest.parameters[self.pair[axis]].as_str(), edges[0]..edges[edges.len() - 1])
            });
            let mut chart = Axes { across, up, ticks_up: 6 }.draw(&rest)?;
            chart.draw_series(shapes)?;
            let centre = self.pair.map(|parameter| self.digest.centre.at[parameter]).into();
            chart.draw_series(
                [(10, WHITE), (8, ACCENT)]
                    .map(|(radius, colour)| Circle::new(centre, radius, colour.filled())),
            )?;
            Ok(())
        })
    }
}

/// Cuts ascending values into cells that hold equally many, so that a grid leaves none empty.
fn edges(values: &[f64], most: usize) -> Vec<f64> {
    let (count, cells) = (values.len(), values.len().min(most));
    let (first, last) = (values[0], values[count - 1]);
    // Values that differ only in their last digits would leave the axis with no scale.
    let least = (1e-7 * first.abs().max(last.abs())).max(1e-100);
    let overhang = |a: f64, b: f64| ((a - b).abs() / 2.0).max(least);
    let inner =
        (1..cells).map(|cell| cell * count / cells).map(|at| values[at - 1].midpoint(values[at]));
    let start = first - overhang(first, values[1.min(count - 1)]);
    let end = last + overhang(last, values[count.saturating_sub(2)]);
    [start].into_iter().chain(inner).chain([end]).collect()
}

fn colour(shade: usize) -> RGBColor {
    ViridisRGB::get_color((shade as f64 + 0.5) / SHADES as f64)
}

fn legend(area: &Area, low: f64, high: f64) -> Drawn {
    const STEP: i32 = 12;
    let left = (SIZE.0 as i32 + 96 - STEP * SHADES as i32) / 2;
    for (shade, x) in (0..SHADES).zip((left..).step_by(STEP as usize)) {
        area.draw(&Rectangle::new([(x, 18), (x + STEP, 38)], colour(shade).filled()))?;
    }
    let ends =
        [(low, left - 10, HPos::Right), (high, left + STEP * SHADES as i32 + 10, HPos::Left)];
    for (value, x, side) in ends {
        let text = short(format!("{value:.3e}").parse().unwrap_or(value));
        area.draw_text(&text, &font().pos(Pos::new(side, VPos::Center)), (x, 28))?;
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn cells_meet_half_way_between_values() {
        assert_eq!(edges(&[1.0, 2.0, 4.0], 48), [0.5, 1.5, 3.0, 5.0]);
        assert_eq!(edges(&[1.0, 2.0, 3.0, 4.0], 2), [0.5, 2.5, 4.5]);
    }
}
