//! Chooses a spline's scales and knots, from the paths that it will be fitted on.

use super::deal::Turn;
use super::quote::Quote;
use super::spline::{LEAST_KNOTS, MOST_MAJOR, Other, Scale, Spline};
use crate::arithmetic::{Row, TILE};
use crate::contract::Right;

/// The first paths, which give the quantiles, and those that show where the hedge changes.
const SURVEYED: usize = 2048;
const BINNED: usize = 8192;

/// The most knots and bins, each with the fewest paths for one.
const KNOTS: (usize, usize) = (12, 200);
const BINS: (usize, usize) = (32, 128);

/// A spline takes one number beside the gauge for every so many paths.
const PATHS_FOR_A_NUMBER: usize = 32;

/// The share of the knots that follows the paths. The rest goes where the hedge changes.
const EVEN_SHARE: f64 = 0.35;

/// No option of one unit needs more of a hedge.
const MOST_VANILLA_HEDGE: f64 = 1.25;

/// Some of the training paths, at a turn and at the next.
pub(super) struct Sample<'a> {
    pub now: &'a [Quote],
    pub next: &'a [Quote],
    /// What each goes on to pay, discounted and less the later hedges' gains.
    pub cash: &'a [Row],
    /// The numbers of those that belong, in order.
    pub paths: &'a [usize],
}

fn at(sorted: &[f64], share: f64) -> f64 {
    sorted[(share * (sorted.len() - 1) as f64) as usize]
}

impl Sample<'_> {
    fn sorted(&self, row: impl Fn(&Quote) -> &Row) -> Vec<f64> {
        let value = |&path: &usize| row(&self.now[path / TILE]).0[path % TILE];
        let mut values: Vec<f64> = self.paths.iter().take(SURVEYED).map(value).collect();
        // Most models have no second number.
        if !values.is_sorted() {
            values.sort_unstable_by(f64::total_cmp);
        }
        values
    }

    fn other(&self, place: Option<usize>, is_major: bool) -> Option<Other> {
        let values = self.sorted(|quote| Other::row(place, quote));
        let (low, high) = if place.is_none() { (0.002, 0.998) } else { (0.0, 1.0) };
        let scale = Scale::between(at(&values, low), at(&values, high));
        let shares = if place.is_none() { &[][..] } else { &[0.25, 0.5, 0.75] };
        let knots =
            is_major.then(|| shares.iter().map(|&share| scale.of(at(&values, share))).collect());
        (scale.factor != 0.0).then_some(Other { place, scale, knots })
    }

    /// The spline by which a database's keys and payoffs go, so it must stay as it is. Most knots are in the money.
    pub fn frozen_spline(&self, right: Right) -> Spline {
        let mut levels = self.sorted(|quote| &quote.level);
        let scale = Scale::between(at(&levels, 0.0), at(&levels, 1.0));
        if right.side.sign() > 0.0 {
            levels.reverse();
        }
        let pays = |&level: &f64| right.side.sign() * (level - right.strike) > 0.0;
        let (inside, outside) = levels.split_at(levels.partition_point(pays));
        let knots = if inside.len().min(outside.len()) < 16 {
            [0.02, 0.08, 0.2, 0.35, 0.5, 0.65, 0.8, 0.95].map(|share| at(&levels, share))
        } else {
            let [a, b, c, d, e, f] =
                [0.1, 0.28, 0.46, 0.64, 0.82, 1.0].map(|share| at(inside, share));
            [a, b, c, d, e, f, at(outside, 0.2), at(outside, 0.55)]
        };
        Spline {
            level: scale,
            knots: knots.map(|knot| scale.of(knot)).into(),
            others: self.other(None, true).into_iter().collect(),
            most_hedge: MOST_VANILLA_HEDGE,
            ..Spline::default()
        }
    }

    pub fn spline(
        &self,
        Turn { numbers: [numbers, remembered], .. }: Turn,
        is_vanilla: bool,
    ) -> Spline {
        let levels = self.sorted(|quote| &quote.level);
        let level = Scale::between(at(&levels, 0.0), at(&levels, 1.0));
        let count = (self.paths.len() / KNOTS.1).min(KNOTS.0);
        let knots: Vec<f64> =
            self.knots(&levels, count).into_iter().map(|knot| level.of(knot)).collect();
        let (is_large, mut others) = (knots.len() >= LEAST_KNOTS, Vec::new());
        let places = [None].into_iter().chain((0..numbers).map(Some));
        for place in places.take(self.paths.len() / PATHS_FOR_A_NUMBER) {
            let is_major = is_large
                && others.len() < MOST_MAJOR
                && place.is_none_or(|place| place < remembered);
            others.extend(self.other(place, is_major));
        }
        let bends = is_large && self.next.iter().any(|quote| quote.bend != Row::default());
        let most_hedge = if is_vanilla { MOST_VANILLA_HEDGE } else { f64::MAX };
        Spline { level, knots, others, bends, most_hedge, ..Spline::default() }
    }

    /// A value bends where its hedge changes. Just before a strike or a barrier falls due, that is all within a few percent of the
    /// paths, which knots at quantiles would miss.
    fn knots(&self, levels: &[f64], count: usize) -> Vec<f64> {
        let bins = (self.paths.len() / BINS.1).clamp(1, BINS.0);
        let edges: Vec<f64> = (1..bins).map(|bin| at(levels, bin as f64 / bins as f64)).collect();
        let mut moments = vec![Moments::default(); bins];
        for (tile, lane) in self.paths.iter().take(BINNED).map(|path| (path / TILE, path % TILE)) {
            let level = self.now[tile].level.0[lane];
            let bin = edges.partition_point(|&edge| edge < level);
            moments[bin].add([level, self.next[tile].gain.0[lane], self.cash[tile].0[lane]]);
        }
        let hedges: Vec<[f64; 2]> = moments.iter().filter_map(Moments::hedge).collect();
        if hedges.len() < 2 {
            return (0..count).map(|knot| at(levels, (knot as f64 + 0.5) / count as f64)).collect();
        }
        let changes = || hedges.windows(2).map(|pair| (pair[1][1] - pair[0][1]).abs());
        let even = EVEN_SHARE / (1.0 - EVEN_SHARE) * changes().sum::<f64>().max(1e-300)
            / (hedges.len() - 1) as f64;
        let each = changes().map(|change| change + even).sum::<f64>() / count as f64;
        let (mut knots, mut before) = (Vec::new(), 0.0);
        for (pair, weight) in hedges.windows(2).zip(changes().map(|change| change + even)) {
            while knots.len() < count && (knots.len() as f64 + 0.5) * each <= before + weight {
                let share = ((knots.len() as f64 + 0.5) * each - before) / weight;
                knots.push(pair[0][0] + share * (pair[1][0] - pair[0][0]));
            }
            before += weight;
        }
        knots
    }
}

/// Of the levels, the gains and the cash in one bin, about those of its first path.
#[derive(Clone, Copy, Default)]
struct Moments {
    origin: [f64; 3],
    count: f64,
    sums: [f64; 3],
    /// The first two, each times all three.
    products: [[f64; 3]; 2],
}

impl Moments {
    #[inline]
    fn add(&mut self, values: [f64; 3]) {
        if self.count == 0.0 {
            self.origin = values;
        }
        let values: [f64; 3] = std::array::from_fn(|place| values[place] - self.origin[place]);
        self.count += 1.0;
        for place in 0..3 {
            self.sums[place] += values[place];
            self.products[0][place] += values[0] * values[place];
            self.products[1][place] += values[1] * values[place];
        }
    }

    /// The mean level, and the cash's slope on the gain at a given level.
    fn hedge(&self) -> Option<[f64; 2]> {
        let of =
            |a: usize, b: usize| self.products[a][b] - self.sums[a] * self.sums[b] / self.count;
        let slope = (of(0, 0) * of(1, 2) - of(0, 1) * of(0, 2))
            / (of(0, 0) * of(1, 1) - of(0, 1) * of(0, 1));
        (self.count >= 16.0 && slope.is_finite())
            .then(|| [self.origin[0] + self.sums[0] / self.count, slope])
    }
}
