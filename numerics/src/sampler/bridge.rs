//! The Brownian bridge, which spends Sobol's best coordinates on a path's broad shape.
//!
//! It is written as rotations. If ξ is the standardised increment over an interval whose left part
//! has the share a of its length, and z is a fresh normal, then the parts' standardised increments
//! are √a ξ + √(1−a) z and √(1−a) ξ − √a z. So the result is again independent standard normals,
//! whatever dates a model then gives them, and a step of length zero needs no special case.

use std::collections::VecDeque;

use super::layout::{Driver, Layout, Noise};
use crate::arithmetic::{Pack, Row, Vector};

pub(super) struct Bridge {
    /// The row that each coordinate starts in: the first step of the interval that it creates.
    rows: Vec<usize>,
    splits: Vec<Split>,
}

struct Split {
    left: usize,
    right: usize,
    cos: f64,
    sin: f64,
}

impl Bridge {
    /// Leaves coordinate `k` as the draw of step `k`.
    pub fn none(steps: usize) -> Self {
        Self { rows: (0..steps).collect(), splits: Vec::new() }
    }

    /// One bridge for each Brownian motion. They take turns at the coordinates, so that each gets some of
    /// the best. Spare draws come after them, and then any further ones up to `draws`.
    pub fn new(Layout { drivers, draws, sets_first_apart }: &Layout) -> Self {
        let (mut turns, mut splits) = (Vec::new(), Vec::new());
        for Driver { noise, times } in drivers {
            let first = turns.len();
            if *noise == Noise::Spare {
                turns.extend((first..first + times.len()).map(|row| (usize::MAX, row)));
                continue;
            }
            let is_apart = first == 0 && *sets_first_apart;
            let bridge = if is_apart { Self::after_first_step(times) } else { Self::single(times) };
            turns.extend(bridge.rows.iter().enumerate().map(|(turn, row)| (turn, first + row)));
            splits.extend(bridge.splits.into_iter().map(|split| Split {
                left: first + split.left,
                right: first + split.right,
                ..split
            }));
        }
        turns.sort_unstable();
        let further = turns.len()..*draws;
        Self { rows: turns.into_iter().map(|(_, row)| row).chain(further).collect(), splits }
    }

    /// Gives the first step the third coordinate to itself. A bridge over all steps would spread it over
    /// many, and an output that leaves it out would then hang on them all: on 64 fixings that triples a
    /// smoothed price's error, and spares a plain payoff's only an eighth.
    fn after_first_step(times: &[f64]) -> Self {
        let later: Vec<f64> = times[1..].iter().map(|time| time - times[0]).collect();
        let Self { mut rows, mut splits } = Self::single(&later);
        rows.iter_mut().for_each(|row| *row += 1);
        splits
            .iter_mut()
            .for_each(|split| (split.left, split.right) = (split.left + 1, split.right + 1));
        rows.insert(rows.len().min(2), 0);
        Self { rows, splits }
    }

    /// Only the last step may be empty.
    fn single(times: &[f64]) -> Self {
        let start = |step: usize| if step == 0 { 0.0 } else { times[step - 1] };
        let mut bridge = Self { rows: vec![0], splits: Vec::new() };
        let mut intervals = VecDeque::from([(0, times.len())]);
        while let Some((left, end)) = intervals.pop_front() {
            if end - left < 2 {
                continue;
            }
            // The date nearest the middle carries the most variance.
            let middle = 0.5 * (start(left) + start(end));
            let distance = |step: usize| (start(step) - middle).abs();
            let nearest = (left + 1..end).min_by(|&a, &b| distance(a).total_cmp(&distance(b)));
            let right = nearest.unwrap_or(left + 1);
            let share = (start(right) - start(left)) / (start(end) - start(left));
            bridge.rows.push(right);
            bridge.splits.push(Split { left, right, cos: share.sqrt(), sin: (1.0 - share).sqrt() });
            intervals.extend([(left, right), (right, end)]);
        }
        bridge
    }

    pub fn rows(&self) -> &[usize] {
        &self.rows
    }

    #[inline(always)]
    pub fn apply<V: Vector>(&self, zero: Pack<V>, rows: &mut [Row]) {
        for split in &self.splits {
            let (cos, sin) = (zero.splat(split.cos), zero.splat(split.sin));
            let minus_cos = zero.splat(-split.cos);
            for part in 0..Pack::<V>::PER_ROW {
                let whole = zero.load(&rows[split.left], part);
                let fresh = zero.load(&rows[split.right], part);
                whole.fused(cos, fresh * sin).store(&mut rows[split.left], part);
                whole.fused(sin, fresh * minus_cos).store(&mut rows[split.right], part);
            }
        }
    }
}
