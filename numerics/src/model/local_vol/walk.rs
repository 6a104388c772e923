//! Steps in ln S under a local volatility: Euler's, or Platen's derivative-free scheme of weak order
//! two (Kloeden and Platen, 1992, section 15.1). Both read the vol at the middle of a step's time, or take its
//! root mean square if the step holds one of a table's times.

use std::ops::Range;
use std::sync::Arc;

use super::rates::Rates;
use super::retrace::Retracing;
use super::scheme::{Leg, Scheme, Surviving};
use crate::arithmetic::{
    Level, Pack, PathNumber, Real, Row, Sloped, Vector, exp_of_short_step, root,
};
use crate::market::{Interval, Stepping, Timeline};
use crate::model::survival::Corridor;
use crate::model::walk::{Draws, State, Walk};
use crate::terms::Surface;

/// Near zero a power's vol has no bound. A step's deviation is held to this, past which the spot falls
/// by orders of magnitude in each step, as if absorbed.
pub(super) const MAX_DEVIATION: f64 = 10.0;

/// The vol, as a function of x = ln(S / spot).
pub(super) enum VolFunction {
    /// `vol` · e^(`exponent` · (x + `offset`)).
    Power { vol: Sloped<f64>, exponent: Sloped<f64>, offset: Sloped<f64> },
    /// `shift` has slopes alone.
    Table { surface: Surface, spot: Sloped<f64>, shift: Sloped<f64> },
}

/// From the spot `from` on, the vol is `intercept` + `slope` · S.
struct Piece {
    from: f64,
    intercept: f64,
    slope: f64,
}

impl Piece {
    /// Whether it is on the line of the piece before, but for rounding. Most of a fitted table's are.
    fn continues(&self, before: &Self) -> bool {
        ((self.slope - before.slope) * self.from).abs() < 1e-9
    }
}

pub(super) struct Steps {
    pub function: VolFunction,
    pub is_euler: bool,
    pub legs: Vec<Leg>,
    pub steps: Vec<Step>,
}

pub(super) struct Step {
    years: Range<f64>,
    pub root_length: Sloped<f64>,
    pub drift: Sloped<f64>,
    table: Arc<[Piece]>,
}

/// Flat beyond the surface's first and last spot.
fn pieces(spots: &[f64], vols: &[f64]) -> Vec<Piece> {
    let piece = |knot: usize| {
        let next = (knot + 1).min(spots.len() - 1);
        let slope = if next == knot {
            0.0
        } else {
            (vols[next] - vols[knot]) / (spots[next] - spots[knot])
        };
        Piece { from: spots[knot], intercept: vols[knot] - slope * spots[knot], slope }
    };
    let below = Piece { from: f64::NEG_INFINITY, intercept: vols[0], slope: 0.0 };
    std::iter::once(below).chain((0..spots.len()).map(piece)).collect()
}

impl Step {
    /// The intercept and the slope at a spot. Every lane meets every piece, which for a few dozen is faster than a search.
    #[inline(always)]
    pub fn line<V: Vector>(&self, spot: Pack<V>) -> [Pack<V>; 2] {
        let (mut intercept, mut slope) = (spot, spot);
        for piece in &*self.table {
            let from = spot.splat(piece.from);
            intercept = from.blend_less(spot, spot.splat(piece.intercept), intercept);
            slope = from.blend_less(spot, spot.splat(piece.slope), slope);
        }
        [intercept, slope]
    }
}

impl Steps {
    pub fn new(
        function: VolFunction,
        rates: Rates,
        is_euler: bool,
        timeline: &Timeline,
        intervals: &[Interval],
    ) -> Self {
        let (mut legs, mut all) = (Vec::new(), Vec::new());
        let (mut last_row, mut table) = (Vec::new(), Arc::default());
        for interval @ &Interval { ref times, step, steps, .. } in intervals {
            legs.push(Leg {
                rows: all.len()..all.len() + steps,
                interest: rates.interest(interval),
            });
            let (start, end) = (times.start.value, times.end.value);
            // A step's middle, its length and its carry.
            let place = |number: usize| match timeline.step_clock().filter(|_| steps > 1) {
                None => (
                    start + (number as f64 + 0.5) * step.value,
                    step,
                    rates.even_drift(interval, number),
                ),
                Some(clock) => {
                    let [from, to] = [number, number + 1]
                        .map(|done| clock.between(start, end, done as f64 / steps as f64));
                    let length = Sloped::fixed(to - from);
                    (0.5 * (from + to), length, rates.drift(Sloped::fixed(from), length))
                }
            };
            all.extend((0..steps).map(|number| {
                let (middle, length, drift) = place(number);
                let years = middle - 0.5 * length.value..middle + 0.5 * length.value;
                if let VolFunction::Table { surface, .. } = &function {
                    let across = (timeline.stepping != Stepping::Stored)
                        .then(|| surface.row_across(years.clone()));
                    let row = across.flatten().unwrap_or_else(|| surface.row_at(middle));
                    // Steps that share their pieces keep them in the cache.
                    if row != last_row {
                        let mut pieces = pieces(&surface.spots, &row);
                        if timeline.stepping != Stepping::Stored {
                            pieces.dedup_by(|piece, before| piece.continues(before));
                        }
                        (table, last_row) = (pieces.into(), row);
                    }
                }
                Step { years, root_length: root(length), drift, table: Arc::clone(&table) }
            }));
        }
        Self { function, is_euler, legs, steps: all }
    }

    /// The deviation of a step from `x`.
    #[inline(always)]
    fn deviation<V: Vector, T: PathNumber<V>>(&self, step: &Step, x: T) -> T {
        let like = x.base();
        let vol = match &self.function {
            VolFunction::Power { vol, exponent, offset } => {
                let power = (x + T::broadcast(like, offset)) * T::broadcast(like, exponent);
                T::broadcast(like, vol) * power.exp()
            }
            VolFunction::Table { spot, shift, .. } => {
                let spot = T::broadcast(like, spot) * x.exp();
                let [intercept, slope] = step.line(spot.base());
                spot.scale_add(slope, T::broadcast(like, shift).with_value(intercept))
            }
        };
        (vol * T::broadcast(like, &step.root_length)).smaller(x.constant(MAX_DEVIATION))
    }

    /// The same at `x`, given that at a point near it. A power's is then a short series, good to a part in 10⁸.
    #[inline(always)]
    fn deviation_near<V: Vector>(&self, step: usize, x: Pack<V>, known: [Pack<V>; 2]) -> Pack<V> {
        let (step, [from, there]) = (&self.steps[step], known);
        let VolFunction::Power { exponent, .. } = &self.function else {
            return self.deviation(step, x);
        };
        let power = (x - from).times(exponent.value);
        let (near, square) = (there * exp_of_short_step::<V, 6>(power), power * power);
        // The power must be within ¼, and the deviation well short of where it is held.
        let (size, most) = (square.max(there.times(0.0625 / 2.0)), x.splat(0.0625));
        match most.any_less(size) {
            true => most.blend_less(size, self.deviation(step, x), near),
            false => near,
        }
    }
}

/// What the second order adds to a step, times four, before its weight. Then the sum of the squared deviations, and that
/// weight. The deviations are at the start, at Euler's end, and a deviation above and below that end's mean.
#[inline(always)]
pub(super) fn correction<V: Vector, T: PathNumber<V>>(
    [start, end, up, down]: [T; 4],
    draw: Pack<V>,
) -> [T; 3] {
    let square = start * start;
    let bend = (up + down - start.times(2.0)).scale_add(draw, square - end * end);
    let correction = (up - down).scale_add(draw.fused(draw, draw.splat(-1.0)), bend);
    // The expansion fails for wild steps, so it fades out past a deviation of about ½.
    let size = square + end * end + up * up + down * down;
    [correction, size, ((size * size) * (size * size) + size.constant(1.0)).recip()]
}

impl Walk for Steps {
    fn retrace(&self, level: Level, interval: usize, draws: &[Row], state: &mut State) {
        level.dispatch(Retracing { walk: self, interval, draws, state });
    }

    fn step_years(&self) -> Vec<Range<f64>> {
        self.steps.iter().map(|step| step.years.clone()).collect()
    }

    fn survive(
        &self,
        level: Level,
        interval: usize,
        draws: &[Row],
        corridor: Corridor,
        state: &mut State,
    ) {
        level.dispatch(Surviving { scheme: self, interval, draws, corridor, state });
    }

    #[inline(always)]
    fn cross<V: Vector, T: PathNumber<V>>(
        &self,
        interval: usize,
        draws: Draws<V>,
        state: &mut State,
    ) {
        self.take_steps::<V, T>(interval, draws, state);
    }
}

/// A law is the mean of Euler's end, the deviation, and the deviations one above and below that mean.
impl Scheme for Steps {
    #[inline(always)]
    fn leg(&self, interval: usize) -> &Leg {
        &self.legs[interval]
    }

    #[inline(always)]
    fn law<V: Vector, T: PathNumber<V>>(&self, step: usize, x: T) -> [T; 4] {
        let step = &self.steps[step];
        let deviation = self.deviation(step, x);
        let centre = x + T::broadcast(x.base(), &step.drift) - (deviation * deviation).times(0.5);
        let mut supports = [centre + deviation, centre - deviation];
        if !self.is_euler {
            for support in &mut supports {
                *support = self.deviation(step, *support);
            }
        }
        [centre, deviation, supports[0], supports[1]]
    }

    #[inline(always)]
    fn end<V: Vector, T: PathNumber<V>>(&self, step: usize, law: [T; 4], draw: Pack<V>) -> (T, T) {
        let [centre, deviation, up, down] = law;
        let (x, square) = (deviation.scale_add(draw, centre), deviation * deviation);
        if self.is_euler {
            return (x, square);
        }
        let end = self.deviation(&self.steps[step], x);
        let [correction, _, weight] = correction([deviation, end, up, down], draw);
        let square = (end * end - square).mul_add(weight.times(0.5), square);
        (correction.mul_add(weight.times(0.25), x), square)
    }

    #[inline(always)]
    fn quick_law<V: Vector>(&self, step: usize, x: Pack<V>) -> [Pack<V>; 4] {
        let own = &self.steps[step];
        let deviation = self.deviation(own, x);
        let centre = x + x.splat(own.drift.value) - (deviation * deviation).times(0.5);
        let mut supports = [centre + deviation, centre - deviation];
        if !self.is_euler {
            for support in &mut supports {
                *support = self.deviation_near(step, *support, [x, deviation]);
            }
        }
        [centre, deviation, supports[0], supports[1]]
    }

    #[inline(always)]
    fn quick_end<V: Vector>(&self, step: usize, law: [Pack<V>; 4], draw: Pack<V>) -> Pack<V> {
        let [centre, deviation, up, down] = law;
        let x = deviation.fused(draw, centre);
        if self.is_euler {
            return x;
        }
        let end = self.deviation_near(step, x, [centre + deviation, up]);
        let [correction, _, weight] = correction([deviation, end, up, down], draw);
        correction.fused(weight.times(0.25), x)
    }

    /// Given the deviation at Euler's end, the step is a quadratic in the draw. That end is guessed from Milstein's term. The
    /// guess misses by about deviation² × its slope along x, and the bound is then missed by half the square of that over the
    /// deviation: by 10⁻⁸ on weekly steps.
    #[inline(always)]
    fn draw_to<V: Vector>(&self, step: usize, law: [Pack<V>; 4], bound: Pack<V>) -> Pack<V> {
        let ([centre, deviation, up, down], zero) = (law, bound.splat(0.0));
        let first = (bound - centre) / deviation.max(zero.splat(1e-100));
        if self.is_euler {
            return first;
        }
        let near = first.max(zero.splat(-7.0)).min(zero.splat(7.0));
        let milstein = near.fused(near, zero.splat(-1.0)) * (up - down).times(0.25);
        let guess = near.fused(deviation, centre) - milstein;
        let end = self.deviation_near(step, guess, [centre - deviation, down]);
        let [level, _, weight] = correction([deviation, end, up, down], zero);
        let quarter = weight.times(0.25);
        let (bend, gap) = (quarter * (up - down), bound - centre - quarter * level);
        let slope = quarter.fused(up + down - deviation.times(2.0), deviation);
        let reach = slope.fused(slope, (bend * gap).times(4.0)).max(zero).root();
        gap.times(2.0) / (slope + reach).max(zero.splat(1e-100))
    }
}
