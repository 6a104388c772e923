//! The draws of the same Brownian motions on more dates.
//!
//! A step's draw z and a further draw y become √a z + √(1 − a) y and √(1 − a) z − √a y, where a is the first
//! part's share of the step. The further draws follow a path's own, so its other dates keep their values.

use super::layout::{Driver, count_draws};
use crate::arithmetic::Row;

/// Cuts one step in two.
#[derive(Clone, Copy)]
struct Cut {
    row: usize,
    /// The row of the further draw.
    fresh: usize,
    /// √a and √(1 − a).
    weights: [f64; 2],
}

/// Rounds of cuts, each made on the draws that the round before left.
#[derive(Default)]
pub(crate) struct Splitter {
    /// Each with the number of rows that it takes, and its cuts in the order of those.
    rounds: Vec<(usize, Vec<Cut>)>,
    /// Whether the last round's further draws are rows that the one before left, and not the path's own.
    ends_within: bool,
}

impl Splitter {
    /// Halves the steps from each list of drivers to the next. The further draws follow those of the first.
    pub fn halving(levels: &[Vec<Driver>]) -> Self {
        let mut fresh = levels.first().map_or(0, |drivers| count_draws(drivers))..;
        let mut round = |coarse: &[Driver], fine: &[Driver]| {
            let (mut rows, mut cuts) = (0, Vec::new());
            for (coarse, fine) in coarse.iter().zip(fine) {
                let halved =
                    if fine.times.len() > coarse.times.len() { coarse.times.len() } else { 0 };
                let pairs = (rows..rows + halved).zip(&mut fresh);
                cuts.extend(pairs.map(|(row, fresh)| Cut::at(0.5, row, fresh)));
                rows += coarse.times.len();
            }
            (rows, cuts)
        };
        let rounds = levels.windows(2).map(|pair| round(&pair[0], &pair[1])).collect();
        Self { rounds, ends_within: false }
    }

    /// Then cuts every one of `drivers` at some ascending times. Each comes with a number n, and takes its
    /// further draws from the n-th group of the rows that follow the drivers' own.
    pub fn cutting_at(mut self, drivers: &[Driver], times: &[(usize, f64)]) -> Self {
        if times.is_empty() {
            return self;
        }
        let (rows, mut first, mut cuts) = (count_draws(drivers), 0, Vec::new());
        for (place, Driver { times: ends, .. }) in drivers.iter().enumerate() {
            let mut last: f64 = 0.0;
            for &(number, time) in times {
                let step = step_at(ends, time);
                let start = step.checked_sub(1).map_or(0.0, |before| ends[before]).max(last);
                let share = ((time - start) / (ends[step] - start)).clamp(0.0, 1.0);
                cuts.push(Cut::at(share, first + step, rows + number * drivers.len() + place));
                last = time;
            }
            first += ends.len();
        }
        self.rounds.push((rows, cuts));
        Self { ends_within: true, ..self }
    }

    /// A tile's draws after the cuts, in one of the two buffers unless there are none.
    pub fn apply<'a>(&self, draws: &'a [Row], [fine, coarse]: &'a mut [Vec<Row>; 2]) -> &'a [Row] {
        for (round, (rows, cuts)) in self.rounds.iter().enumerate() {
            std::mem::swap(fine, coarse);
            let steps = if round == 0 { draws } else { &coarse[..] };
            let further =
                if self.ends_within && round + 1 == self.rounds.len() { steps } else { draws };
            let mut cuts = cuts.iter().peekable();
            fine.clear();
            for (row, &whole) in steps[..*rows].iter().enumerate() {
                let mut rest = whole;
                while let Some(&Cut { fresh, weights: [first, second], .. }) =
                    cuts.next_if(|cut| cut.row == row)
                {
                    let mix = |of_rest: f64, of_fresh: f64| {
                        Row(std::array::from_fn(|lane| {
                            of_rest * rest.0[lane] + of_fresh * further[fresh].0[lane]
                        }))
                    };
                    fine.push(mix(first, second));
                    rest = mix(second, -first);
                }
                fine.push(rest);
            }
        }
        if self.rounds.is_empty() { draws } else { fine }
    }
}

impl Cut {
    fn at(share: f64, row: usize, fresh: usize) -> Self {
        Self { row, fresh, weights: [share.sqrt(), (1.0 - share).sqrt()] }
    }
}

/// Times that are this near are one date.
pub(crate) const SAME_DATE: f64 = 1e-9;

/// The first of some ascending times that is not before `time`.
pub(crate) fn step_at(ends: &[f64], time: f64) -> usize {
    ends.partition_point(|&end| end < time - SAME_DATE)
}
