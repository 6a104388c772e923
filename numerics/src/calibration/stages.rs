//! One step of the forward equation, by a stiffly stable Runge-Kutta scheme of order two (Alexander, 1977). Its two stages
//! share one tridiagonal matrix. The slopes by all the knots go through it side by side, as the lanes of a vector.

use std::f64::consts::FRAC_1_SQRT_2;

use crate::arithmetic::{Cell, Kernel, Level, Matrix, Pack, Real, Vector};

pub(super) const GAMMA: f64 = 1.0 - FRAC_1_SQRT_2;

/// The second stage starts from the prices plus this times what the first added.
const ONWARD: f64 = (1.0 - GAMMA) / GAMMA;

/// One row of the matrix, once it is factored. The two end nodes have none.
pub(super) struct Row {
    pub lower: f64,
    pub per_pivot: f64,
    pub upper: f64,
    pub source: f64,
    /// The spot here, and the slope of ln σ² by σ.
    pub spot: f64,
    pub pull: f64,
}

/// What the steps under one set of vols share.
pub(super) struct Stage {
    /// A knot's part in the vol is the lesser of two lines in the spot, if that is positive. These rows have each one's
    /// slope and intercept.
    hats: Matrix,
    level: Level,
    /// For each node: the first stage's prices, what each stage adds, and some slopes.
    first: Vec<f64>,
    added: Vec<[f64; 2]>,
    cells: Vec<Cell>,
}

impl Stage {
    pub fn new(knots: &[f64], vols: &[f64]) -> Self {
        let mut hats = Matrix::zeros(4, knots.len().next_multiple_of(Cell::LANES));
        for (place, (knot, &vol)) in knots.iter().zip(vols).enumerate() {
            for (side, other) in
                [knots[..place].last(), knots.get(place + 1)].into_iter().enumerate()
            {
                let slope = other.map_or(0.0, |other| vol / (knot - other));
                (hats[2 * side][place], hats[2 * side + 1][place]) = (slope, vol - slope * knot);
            }
        }
        Self { hats, level: Level::best(), first: Vec::new(), added: Vec::new(), cells: Vec::new() }
    }

    pub fn step(&mut self, rows: &[Row], values: &mut Vec<f64>, slopes: &mut Matrix) {
        self.first.clone_from(values);
        solve(rows, &mut self.first);
        self.added.clear();
        for (value, first) in values.iter_mut().zip(&self.first) {
            let added = first - *value;
            *value += ONWARD * added;
            self.added.push([added, *value]);
        }
        solve(rows, values);
        self.added
            .iter_mut()
            .zip(&*values)
            .for_each(|([_, second], value)| *second = value - *second);
        self.cells.resize(rows.len(), Cell::default());
        self.level.dispatch(Sloping { stage: self, rows, slopes });
    }
}

fn solve(rows: &[Row], values: &mut [f64]) {
    let mut last = 0.0;
    for (row, value) in rows.iter().zip(&mut values[1..]) {
        last = (*value * row.per_pivot + row.source) + row.lower * last;
        *value = last;
    }
    last = 0.0;
    for (row, value) in rows.iter().zip(&mut values[1..]).rev() {
        last = *value + row.upper * last;
        *value = last;
    }
}

/// What a stage adds to a price is in proportion to σ² there, and that drives the slopes.
struct Sloping<'a> {
    stage: &'a mut Stage,
    rows: &'a [Row],
    slopes: &'a mut Matrix,
}

impl Kernel for Sloping<'_> {
    #[inline(always)]
    fn run<V: Vector>(self, zero: Pack<V>) {
        let Self { stage: Stage { hats, added, cells, .. }, rows, slopes } = self;
        for column in (0..slopes.columns()).step_by(Pack::<V>::WIDTH) {
            let mut lines = [zero; 4];
            for (place, line) in lines.iter_mut().enumerate().filter(|_| column < hats.columns()) {
                *line = zero.read(&hats[place][column..]);
            }
            for stage in 0..2 {
                let mut last = zero;
                for (node, ((row, added), cell)) in
                    rows.iter().zip(&added[1..]).zip(&mut *cells).enumerate()
                {
                    let spot = zero.splat(row.spot);
                    let hat = lines[0]
                        .fused(spot, lines[1])
                        .min(lines[2].fused(spot, lines[3]))
                        .max(zero);
                    let own = hat.fused(
                        zero.splat(row.pull * added[stage]),
                        zero.read(&slopes.padded(node + 1)[column..]),
                    );
                    last = last.fused(zero.splat(row.lower), own.times(row.per_pivot));
                    last.write(&mut cell.0);
                }
                last = zero;
                for (node, (row, cell)) in rows.iter().zip(&*cells).enumerate().rev() {
                    last = last.fused(zero.splat(row.upper), zero.read(&cell.0));
                    let own = &mut slopes.padded(node + 1)[column..];
                    let before = zero.read(own);
                    if stage == 0 {
                        (last - before).fused(zero.splat(ONWARD), before)
                    } else {
                        last
                    }
                    .write(own);
                }
            }
        }
    }
}

/// Takes slopes by the prices after a step to those by the prices before it.
pub(super) fn step_back(rows: &[Row], slopes: &mut [f64]) {
    solve_transposed(rows, slopes);
    let mut first = slopes.to_vec();
    solve_transposed(rows, &mut first);
    slopes.iter_mut().zip(first).for_each(|(slope, first)| *slope += ONWARD * (first - *slope));
}

fn solve_transposed(rows: &[Row], slopes: &mut [f64]) {
    let mut carried = 0.0;
    for (row, slope) in rows.iter().zip(&mut slopes[1..]) {
        *slope += carried;
        carried = row.upper * *slope;
    }
    carried = 0.0;
    for (row, slope) in rows.iter().zip(&mut slopes[1..]).rev() {
        let whole = *slope + carried;
        (*slope, carried) = (whole * row.per_pivot, whole * row.lower);
    }
}
