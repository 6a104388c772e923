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

/// Crosses an interval, with its last step made to survive.
pub(super) struct Surviving<'a, 'b, S> {
    pub scheme: &'a S,
    pub interval: usize,
    pub draws: &'a [Row],
    pub corridor: Corridor<'b>,
    pub state: &'a mut State,
}

impl<S: Scheme> Kernel for Surviving<'_, '_, S> {
    #[inline(always)]
    fn run<V: Vector>(self, zero: Pack<V>) {
        let Self { scheme, interval, draws, mut corridor, state } = self;
        let leg = scheme.leg(interval);
        for part in 0..Pack::<V>::PER_ROW {
            let mut x = zero.load(&state.log_spot[0], part);
            for step in leg.rows.clone() {
                let (law, mut draw) = (scheme.law(step, x), zero.load(&draws[step], part));
                if step + 1 == leg.rows.end {
                    let mut edges = [zero; 2];
                    for (edge, bound) in edges.iter_mut().zip(corridor.bounds) {
                        if let Some(bound) = bound {
                            *edge = scheme.draw_to(step, law, zero.splat(bound));
                        }
                    }
                    draw = corridor.survive(draw, edges, part);
                }
                x = scheme.end(step, law, draw).0;
            }
            state.arrive(x, zero, &leg.interest, part);
        }
    }
}
