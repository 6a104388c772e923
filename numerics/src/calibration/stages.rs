//! One step of the forward equation, by a stiffly stable Runge-Kutta scheme of order two (Alexander, 1977). Its two stages
//! share one tridiagonal matrix. The slopes by all the knots go through it side by side, as the lanes of a vector.

use std::f64::consts::FRAC_1_SQRT_2;

use crate::arithmetic::{Cell, Kernel, Level, Matrix, Pack, Real, Vector};

pub(super) const GAMMA: f64 = 1.0 - FRAC_1_SQRT_2;

/// The second stage starts from the prices plus this times what the first added.
const ONWARD: f64 = (1.0 - GAMMA) / GAMMA;

/// One row of the matrix, once it is factored. The two end nodes have none.
#[derive(Clone, Copy, Default)]
pub(super) struct Row {
    pub lower: f64,
    pub per_pivot: f64,
    pub upper: f64,
    pub source: f64,
    /// The knots on either side, each with the slope of ln σ² here by the logarithm of its vol.
    pub pulls: [(usize, f64); 2],
}

/// What the steps work in.
pub(super) struct Stage {
    level: Level,
    /// For each node: a stage's prices, what the first added, and some slopes.
    solved: Vec<f64>,
    added: Vec<f64>,
    cells: Vec<Cell>,
}

impl Stage {
    pub fn new(nodes: usize) -> Self {
        let (zeros, cells) = (vec![0.0; nodes], vec![Cell::default(); nodes]);
        Self { level: Level::best(), solved: zeros.clone(), added: zeros, cells }
    }

    /// What a stage adds to a price is in proportion to σ² there, and that drives the slopes.
    pub fn step(&mut self, rows: &[Row], values: &mut [f64], slopes: &mut Matrix) {
        let Self { level, solved, added, cells } = self;
        for is_first in [true, false] {
            solved.copy_from_slice(values);
            solve(rows, solved);
            let prices = values[1..].iter_mut().zip(&solved[1..]).zip(&mut *added);
            for ((row, slopes), ((value, &solved), first)) in
                rows.iter().zip(slopes.padded_rows(1)).zip(prices)
            {
                let mut drive = solved - *value;
                if is_first {
                    (*first, *value) = (drive, *value + ONWARD * drive);
                } else {
                    // The slopes that the second stage starts from hold too little of the first's drive.
                    (drive, *value) = (drive + (ONWARD - 1.0) * *first, solved);
                }
                row.pulls.iter().for_each(|&(knot, pull)| slopes[knot] += pull * drive);
            }
            level.dispatch(Sloping { rows, slopes, cells, is_first });
        }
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

/// Takes the slopes through one stage.
struct Sloping<'a> {
    rows: &'a [Row],
    slopes: &'a mut Matrix,
    cells: &'a mut [Cell],
    is_first: bool,
}

impl Kernel for Sloping<'_> {
    #[inline(always)]
    fn run<V: Vector>(self, zero: Pack<V>) {
        let Self { rows, slopes, cells, is_first } = self;
        let (width, cells) = (Pack::<V>::WIDTH, &mut cells[..rows.len()]);
        for column in (0..slopes.columns()).step_by(Cell::LANES) {
            // A cell's packs go together, since each waits on the node before.
            let mut lasts = [zero; 4];
            for ((row, cell), own) in rows.iter().zip(&mut *cells).zip(slopes.padded_rows(1)) {
                let (own, lower) = (&own[column..][..Cell::LANES], zero.splat(row.lower));
                for (part, last) in lasts[..Cell::LANES / width].iter_mut().enumerate() {
                    *last = last.fused(lower, zero.read(&own[part * width..]).times(row.per_pivot));
                    last.write(&mut cell.0[part * width..]);
                }
            }
            lasts = [zero; 4];
            for node in (0..rows.len()).rev() {
                let own = &mut slopes.padded(node + 1)[column..][..Cell::LANES];
                let (upper, Cell(cell)) = (zero.splat(rows[node].upper), &cells[node]);
                for (part, last) in lasts[..Cell::LANES / width].iter_mut().enumerate() {
                    *last = last.fused(upper, zero.read(&cell[part * width..]));
                    let before = zero.read(&own[part * width..]);
                    let onward = (*last - before).fused(zero.splat(ONWARD), before);
                    if is_first { onward } else { *last }.write(&mut own[part * width..]);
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
