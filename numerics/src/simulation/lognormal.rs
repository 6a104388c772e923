//! A faster way to a script's rows, where every path has the same normal steps in ln S. Each row is then a
//! running sum of the draws, and discounts are plain numbers.

use sdmc_script::Datum;

use super::paths::Simulation;
use super::record::{Places, moved_share};
use crate::arithmetic::{DIRECTIONS, Kernel, Level, Pack, Real, Row, Sloped, TILE, Vector};
use crate::terms::Directions;

pub(crate) struct Lognormal {
    /// The steps of the log spot and of each of its slopes, up to the last that is read.
    sums: [Vec<Step>; 1 + DIRECTIONS],
    /// A row, the draw that it is a multiple of, and the factor.
    moves: Vec<(usize, usize, f64)>,
    /// For each date, the discount, the deviation and the whole deviation.
    fixed: Vec<[Sloped<f64>; 3]>,
}

struct Step {
    mean: f64,
    deviation: f64,
    row: Option<usize>,
}

fn part(number: Sloped<f64>, part: usize) -> f64 {
    part.checked_sub(1).map_or(number.value, |direction| number.slopes[direction])
}

impl Simulation {
    /// Whether each interval is one of the contract's, with the same discount and normal step on all paths.
    pub fn has_fixed_law(&self) -> bool {
        !self.timeline.is_continuous && self.lognormal(0.0..self.timeline.maturity).is_some()
    }
}

impl Lognormal {
    pub(super) fn new(
        simulation: &Simulation,
        directions: &Directions,
        data: &[(Datum, Places)],
    ) -> Option<Self> {
        let Simulation { model, timeline, .. } = simulation;
        let laws = simulation.has_fixed_law().then(|| model.fixed_laws(timeline, directions))??;
        let (unmoved, mut log_discount) = (timeline.unmoved(), Sloped::fixed(0.0));
        let smoothed = |date: usize| {
            let start = date.checked_sub(1).map_or(0.0, |before| unmoved.fixing(before));
            unmoved.smoothed_share(unmoved.fixing(date) - start)
        };
        let mut fast = Self { sums: Default::default(), moves: Vec::new(), fixed: Vec::new() };
        for (date, law) in laws.iter().enumerate() {
            log_discount = log_discount - law.interest;
            fast.fixed.push([
                log_discount.exp(),
                law.deviation.times(smoothed(date).sqrt()),
                law.deviation,
            ]);
        }
        for &(datum, places) in data {
            for (at, row) in places.into_iter().enumerate().filter_map(|(at, row)| Some((at, row?)))
            {
                match datum {
                    Datum::LogSpot(date) => {
                        let steps = &mut fast.sums[at];
                        let more = laws.iter().take(date + 1).skip(steps.len());
                        steps.extend(more.map(|law| Step {
                            mean: part(law.mean, at),
                            deviation: part(law.deviation, at),
                            row: None,
                        }));
                        steps[date].row = Some(row);
                    }
                    Datum::Move(date) => {
                        fast.moves.push((
                            row,
                            date,
                            part(laws[date].deviation, at) * moved_share(smoothed(date)),
                        ));
                    }
                    Datum::Draw(date) => fast.moves.push((row, date, part(Sloped::fixed(1.0), at))),
                    _ => {}
                }
            }
        }
        Some(fast)
    }

    pub(super) fn fixed(&self, datum: Datum) -> Option<Sloped<f64>> {
        match datum {
            Datum::Discount(date) => Some(self.fixed[date][0]),
            Datum::Deviation(date) => Some(self.fixed[date][1]),
            Datum::WholeDeviation(date) => Some(self.fixed[date][2]),
            _ => None,
        }
    }

    pub(super) fn run(&self, level: Level, draws: &[Row], rows: &mut [Row]) {
        level.dispatch(Summing { walk: self, draws, rows });
    }
}

struct Summing<'a> {
    walk: &'a Lognormal,
    draws: &'a [Row],
    rows: &'a mut [Row],
}

impl Kernel for Summing<'_> {
    #[inline(always)]
    fn run<V: Vector>(self, zero: Pack<V>) {
        for steps in &self.walk.sums {
            // The narrowest pack has one lane.
            let mut sums = [zero; TILE];
            for (step, draws) in steps.iter().zip(self.draws) {
                let (mean, deviation) = (zero.splat(step.mean), zero.splat(step.deviation));
                for (part, sum) in sums[..Pack::<V>::PER_ROW].iter_mut().enumerate() {
                    *sum = *sum + zero.load(draws, part).fused(deviation, mean);
                }
                if let Some(row) = step.row {
                    for (part, sum) in sums[..Pack::<V>::PER_ROW].iter().enumerate() {
                        sum.store(&mut self.rows[row], part);
                    }
                }
            }
        }
        for &(row, date, factor) in &self.walk.moves {
            for part in 0..Pack::<V>::PER_ROW {
                zero.load(&self.draws[date], part).times(factor).store(&mut self.rows[row], part);
            }
        }
    }
}
