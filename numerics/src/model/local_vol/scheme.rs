//! What a local vol's schemes share: the loop over an interval's steps, as drawn or made to survive its end.

use std::ops::Range;

use crate::arithmetic::{Kernel, Pack, PathNumber, Row, Sloped, Vector};
use crate::model::survival::Corridor;
use crate::model::walk::{Draws, State};

pub(super) struct Leg {
    /// Its steps, each of which has the row of its number.
    pub rows: Range<usize>,
    pub interest: Sloped<f64>,
}

/// A step of x = ln(S / spot), whose end rises with its draw.
pub(super) trait Scheme {
    fn leg(&self, interval: usize) -> &Leg;
    /// All that a step from `x` needs beside its draw.
    fn law<V: Vector, T: PathNumber<V>>(&self, step: usize, x: T) -> [T; 4];
    /// The step's end, and the quadratic variation up to there.
    fn end<V: Vector, T: PathNumber<V>>(&self, step: usize, law: [T; 4], draw: Pack<V>) -> (T, T);
    /// The draw that ends at `bound`, or one far out if none does.
    fn draw_to<V: Vector>(&self, step: usize, law: [Pack<V>; 4], bound: Pack<V>) -> Pack<V>;

    /// As [`Walk::cross`](crate::model::walk::Walk::cross).
    #[inline(always)]
    fn take_steps<V: Vector, T: PathNumber<V>>(
        &self,
        interval: usize,
        Draws { zero, rows, part }: Draws<V>,
        state: &mut State,
    ) {
        let (leg, mut x) = (self.leg(interval), T::fetch(zero, &state.log_spot, part));
        let mut variance = x.constant(0.0);
        for step in leg.rows.clone() {
            let (end, square) = self.end(step, self.law(step, x), zero.load(&rows[step], part));
            (x, variance) = (end, variance + square);
        }
        state.arrive(x, variance, &leg.interest, part);
    }
}

/// Crosses an interval without slopes. With a corridor, its last step is made to survive.
///
/// A step is one long chain of dependent operations. So each part of it is a short loop over the tile, whose turns overlap.
pub(super) struct Staged<'a, 'b, S> {
    pub scheme: &'a S,
    pub interval: usize,
    pub draws: &'a [Row],
    pub corridor: Option<Corridor<'b>>,
    pub state: &'a mut State,
}

impl<S: Scheme> Kernel for Staged<'_, '_, S> {
    #[inline(always)]
    fn run<V: Vector>(self, zero: Pack<V>) {
        let Self { scheme, interval, draws, mut corridor, state } = self;
        let (leg, parts) = (scheme.leg(interval), 0..Pack::<V>::PER_ROW);
        let (mut laws, mut variances) = ([Row::default(); 4], Row::default());
        for step in leg.rows.clone() {
            for part in parts.clone() {
                let law = scheme.law(step, zero.load(&state.log_spot[0], part));
                for (number, row) in law.iter().zip(&mut laws) {
                    number.store(row, part);
                }
            }
            let (survivors, mut own) = (&mut None, &draws[step]);
            if let Some(corridor) = corridor.as_mut().filter(|_| step + 1 == leg.rows.end) {
                let mut edges = [Row::default(); 2];
                for (edges, bound) in edges.iter_mut().zip(corridor.bounds) {
                    let Some(bound) = bound else { continue };
                    for part in parts.clone() {
                        let law = read(zero, &laws, part);
                        scheme.draw_to(step, law, zero.splat(bound)).store(edges, part);
                    }
                }
                own = survivors.insert(corridor.survive(zero, own, &edges));
            }
            for part in parts.clone() {
                let (x, square) = scheme.end(step, read(zero, &laws, part), zero.load(own, part));
                x.store(&mut state.log_spot[0], part);
                (zero.load(&variances, part) + square).store(&mut variances, part);
            }
        }
        for part in parts {
            let x = zero.load(&state.log_spot[0], part);
            state.arrive(x, zero.load(&variances, part), &leg.interest, part);
        }
    }
}

#[inline(always)]
fn read<V: Vector>(zero: Pack<V>, [a, b, c, d]: &[Row; 4], part: usize) -> [Pack<V>; 4] {
    [zero.load(a, part), zero.load(b, part), zero.load(c, part), zero.load(d, part)]
}
