//! The derivatives of a path's log density, for Greeks by likelihood ratios.

use super::stepper::Stepper;
use crate::arithmetic::{Kernel, Level, Pack, PathNumber, Real, Row, Sloped, SlopedRows, Vector};
use crate::model::State;

/// Those of a tile.
#[derive(Default)]
pub(crate) struct Scores {
    /// In its slopes: those of ln(discount × density), with the spot's path held fixed.
    pub weight: SlopedRows,
    /// The deviation of the first interval, the only one whose law the spot moves.
    pub first_deviation: Row,
    last_log_spot: SlopedRows,
}

impl Stepper {
    pub fn score(&self, level: Level, draws: &[Row], state: &mut State, scores: &mut Scores) {
        *scores = Scores::default();
        self.start(true, state);
        for interval in 0..self.intervals() {
            self.cross(level, true, interval, draws, state);
            level.dispatch(Scoring { stepper: self, interval, state, scores });
        }
    }
}

struct Scoring<'a> {
    stepper: &'a Stepper,
    interval: usize,
    state: &'a State,
    scores: &'a mut Scores,
}

impl Kernel for Scoring<'_> {
    /// A normal step's score is (z · d mean + (z² − 1) · d deviation) / deviation (Glasserman, 2004, section
    /// 7.3), and the path's own slope is d mean + z · d deviation.
    #[inline(always)]
    fn run<V: Vector>(self, zero: Pack<V>) {
        let Self { stepper, interval, state, scores } = self;
        for part in 0..Pack::<V>::PER_ROW {
            let (end, deviation) = (
                Sloped::fetch(zero, &state.log_spot, part),
                Sloped::fetch(zero, &state.deviation, part),
            );
            let change = end - Sloped::fetch(zero, &scores.last_log_spot, part);
            // The last interval may be empty.
            let precision = zero.blend_less(deviation.value, deviation.value.recip(), zero);
            let score = change.scale(zero.load(&state.draw[0], part)) - deviation;
            let mut weight = score.scale_add(precision, Sloped::fetch(zero, &scores.weight, part));
            if interval == 0 {
                deviation.value.store(&mut scores.first_deviation, part);
            }
            if interval + 1 == stepper.intervals() {
                let last = Sloped::broadcast(zero, stepper.last_log_discount());
                weight = weight + Sloped::fetch(zero, &state.log_discount, part) + last;
            }
            weight.keep(&mut scores.weight, part);
            end.keep(&mut scores.last_log_spot, part);
        }
    }
}
