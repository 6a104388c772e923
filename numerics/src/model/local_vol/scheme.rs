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
    /// The same two for a survivor, whose bits need not be those of a path with slopes. It has no use for the variation.
    #[inline(always)]
    fn quick_law<V: Vector>(&self, step: usize, x: Pack<V>) -> [Pack<V>; 4] {
        self.law(step, x)
    }

    #[inline(always)]
    fn quick_end<V: Vector>(&self, step: usize, law: [Pack<V>; 4], draw: Pack<V>) -> Pack<V> {
        self.end(step, law, draw).0
    }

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
///
/// A step is one long chain of dependent operations. So each part of it is a short loop over the tile, whose turns overlap.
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
        let (leg, parts) = (scheme.leg(interval), 0..Pack::<V>::PER_ROW);
        let (spots, mut laws) = (&mut state.log_spot[0], [Row::default(); 4]);
        for step in leg.rows.clone() {
            for part in parts.clone() {
                let law = scheme.quick_law(step, zero.load(spots, part));
                for (number, row) in law.iter().zip(&mut laws) {
                    number.store(row, part);
                }
            }
            let (survivors, mut own) = (&mut None, &draws[step]);
            if step + 1 == leg.rows.end && corridor.bounds != [None; 2] {
                let mut edges = [Row::default(); 2];
                for (edges, bound) in edges.iter_mut().zip(corridor.bounds) {
                    let Some(bound) = bound else { continue };
                    for part in parts.clone() {
                        scheme
                            .draw_to(step, read(zero, &laws, part), zero.splat(bound))
                            .store(edges, part);
                    }
                }
                own = survivors.insert(corridor.survive(zero, own, &edges));
            }
            for part in parts.clone() {
                scheme
                    .quick_end(step, read(zero, &laws, part), zero.load(own, part))
                    .store(spots, part);
            }
        }
        state.log_discount[0].0.iter_mut().for_each(|discount| *discount -= leg.interest.value);
    }
}

#[inline(always)]
fn read<V: Vector>(zero: Pack<V>, [a, b, c, d]: &[Row; 4], part: usize) -> [Pack<V>; 4] {
    [zero.load(a, part), zero.load(b, part), zero.load(c, part), zero.load(d, part)]
}
