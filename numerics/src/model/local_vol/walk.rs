//! Steps in ln S under a local volatility: Euler's, or Platen's derivative-free scheme of weak order
//! two (Kloeden and Platen, 1992, section 15.1). Both read the vol at the middle of a step's time.

use std::ops::Range;

use crate::arithmetic::{PathNumber, Sloped, Vector, root};
use crate::market::Interval;
use crate::model::walk::{Draws, State, Walk};
use crate::terms::Surface;

/// Near zero a power's vol has no bound. A step's deviation is held to this, past which the spot falls
/// by orders of magnitude in each step, as if absorbed.
const MAX_DEVIATION: f64 = 10.0;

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

pub(super) struct Steps {
    function: VolFunction,
    is_euler: bool,
    legs: Vec<Leg>,
    /// For each step, a table's pieces.
    tables: Vec<Vec<Piece>>,
}

struct Leg {
    rows: Range<usize>,
    root_step: Sloped<f64>,
    /// The carry over one step, and the interest over them all.
    drift: Sloped<f64>,
    interest: Sloped<f64>,
}

/// Flat beyond the surface's first and last spot.
fn pieces(surface: &Surface, time: f64) -> Vec<Piece> {
    let (spots, vols) = (&surface.spots, surface.row_at(time));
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

impl Steps {
    pub fn new(
        function: VolFunction,
        [rate, dividend]: [Sloped<f64>; 2],
        is_euler: bool,
        intervals: &[Interval],
    ) -> Self {
        let (mut legs, mut tables) = (Vec::new(), Vec::new());
        for &Interval { ref times, length, step, steps } in intervals {
            legs.push(Leg {
                rows: tables.len()..tables.len() + steps,
                root_step: root(step),
                drift: (rate - dividend) * step,
                interest: rate * length,
            });
            tables.extend((0..steps).map(|number| match &function {
                VolFunction::Table { surface, .. } => {
                    pieces(surface, times.start.value + (number as f64 + 0.5) * step.value)
                }
                VolFunction::Power { .. } => Vec::new(),
            }));
        }
        Self { function, is_euler, legs, tables }
    }

    /// The deviation of a step from `x`.
    #[inline(always)]
    fn deviation<V: Vector, T: PathNumber<V>>(&self, step: usize, root_step: T, x: T) -> T {
        let like = x.base();
        let vol = match &self.function {
            VolFunction::Power { vol, exponent, offset } => {
                let power = (x + T::broadcast(like, offset)) * T::broadcast(like, exponent);
                T::broadcast(like, vol) * power.exp()
            }
            VolFunction::Table { spot, shift, .. } => {
                // Every lane meets every piece, which for a few dozen is faster than a search.
                let (spot, mut intercept, mut slope) =
                    (T::broadcast(like, spot) * x.exp(), like, like);
                for piece in &self.tables[step] {
                    let from = like.splat(piece.from);
                    intercept =
                        from.blend_less(spot.base(), like.splat(piece.intercept), intercept);
                    slope = from.blend_less(spot.base(), like.splat(piece.slope), slope);
                }
                spot.scale_add(slope, T::broadcast(like, shift).with_value(intercept))
            }
        };
        (vol * root_step).smaller(x.constant(MAX_DEVIATION))
    }
}

impl Walk for Steps {
    #[inline(always)]
    fn cross<V: Vector, T: PathNumber<V>>(
        &self,
        interval: usize,
        draws: Draws<V>,
        state: &mut State,
    ) {
        let (Draws { zero, rows, part }, leg) = (draws, &self.legs[interval]);
        let (root_step, drift) =
            (T::broadcast(zero, &leg.root_step), T::broadcast(zero, &leg.drift));
        let mut x = T::fetch(zero, &state.log_spot, part);
        let [none, mut variance] = [x.constant(0.0); 2];
        for step in leg.rows.clone() {
            let draw = zero.load(&rows[step], part);
            let deviation = self.deviation(step, root_step, x);
            let mut square = deviation * deviation;
            let centre = x + drift - square.times(0.5);
            x = deviation.scale_add(draw, centre);
            if !self.is_euler {
                let mut supports = [x, centre + deviation, centre - deviation];
                for support in &mut supports {
                    *support = self.deviation(step, root_step, *support);
                }
                let [end, up, down] = supports;
                let bend = (up + down - deviation.times(2.0)).scale_add(draw, square - end * end);
                let correction = (up - down).scale_add(draw.fused(draw, zero.splat(-1.0)), bend);
                // The expansion fails for wild steps, so it fades out past a deviation of about ½.
                let size = square + end * end + up * up + down * down;
                let weight = ((size * size) * (size * size) + x.constant(1.0)).recip();
                x = correction.mul_add(weight.times(0.25), x);
                square = (end * end - square).mul_add(weight.times(0.5), square);
            }
            variance = variance + square;
        }
        x.keep(&mut state.log_spot, part);
        let interest = T::broadcast(zero, &leg.interest);
        (T::fetch(zero, &state.log_discount, part) - interest).keep(&mut state.log_discount, part);
        none.keep(&mut state.deviation, part);
        none.keep(&mut state.draw, part);
        variance.keep(&mut state.variance, part);
    }
}
