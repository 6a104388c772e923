//! What a tile of paths gets by following some rules.

use super::mesh::Mesh;
use super::quote::{Positions, Quote, Quoter};
use super::rule::Rule;
use super::spline::Verdict;
use crate::arithmetic::{Kernel, Level, Pack, Row, TILE, Vector};

/// A tile of paths, each at its exercise or its end. All is discounted.
#[derive(Default)]
pub(crate) struct Stopped {
    /// What each has been paid.
    pub value: Row,
    /// The hedge's gains until then.
    pub hedge: Row,
    /// For a vanilla that ends out of the money, its negative gain.
    pub shortfall: Row,
}

impl Stopped {
    pub fn hedged(&self) -> Row {
        Row(std::array::from_fn(|lane| self.value.0[lane] - self.hedge.0[lane]))
    }
}

#[derive(Clone, Copy)]
pub(super) struct Follower<'a> {
    pub quoter: &'a Quoter,
    pub rules: &'a [Rule],
    /// What corrects their values of holding on, if anything does.
    pub mesh: Option<&'a Mesh>,
    /// The turn at which all paths end the contract, if that is today.
    pub today: Option<usize>,
    pub level: Level,
}

impl Follower<'_> {
    /// Visits the turns that are today, until `visit` finds something.
    pub fn find_today<T>(
        &self,
        mut visit: impl FnMut(usize, &Quote, &Verdict) -> Option<T>,
    ) -> Option<T> {
        let (mut positions, mut verdict) = (Positions::default(), Verdict::default());
        for (turn, rule) in
            self.rules.iter().enumerate().take_while(|(_, rule)| rule.turn.stop == 0)
        {
            match turn.checked_sub(1) {
                None => self.quoter.start(self.level, &Row::default(), &mut positions),
                Some(before) => self.quoter.advance(self.level, before, &[], &mut positions),
            }
            rule.judge(self.level, &positions.quote, &mut verdict);
            if let Some(found) = visit(turn, &positions.quote, &verdict) {
                return Some(found);
            }
        }
        None
    }

    /// The same rules, with their own decision for today.
    pub fn deciding_today(self) -> Self {
        let ends = |turn: usize, quote: &Quote, verdict: &Verdict| {
            self.rules[turn].exercises(quote, 0, verdict.value.0[0]).then_some(turn)
        };
        Self { today: self.find_today(ends), ..self }
    }

    /// Takes a tile from today to its exercise.
    pub fn follow(&self, draws: &[Row], positions: &mut Positions) -> Stopped {
        self.quoter.start(self.level, &Row::default(), positions);
        self.go_on(0, true, draws, positions)
    }

    /// Takes paths on from a turn, at which they are not exercised unless it `decides`.
    pub fn go_on(
        &self,
        from: usize,
        decides: bool,
        draws: &[Row],
        positions: &mut Positions,
    ) -> Stopped {
        let Self { quoter, rules, mesh, today, level } = *self;
        let (mut stopped, mut verdict, mut open) =
            (Stopped::default(), Verdict::default(), Row([1.0; TILE]));
        for (turn, rule) in rules.iter().enumerate().skip(from) {
            let (quote, decides) = (&positions.quote, decides || turn > from);
            rule.judge(level, quote, &mut verdict);
            if decides && rule.turn.stop == 0 && today == Some(turn) {
                let prizes = quote.discount.0.iter().zip(quote.prize.0);
                stopped
                    .value
                    .0
                    .iter_mut()
                    .zip(prizes)
                    .for_each(|(value, (discount, prize))| *value += discount * prize);
                return stopped;
            }
            if decides && rule.turn.stop > 0 && rule.is_used {
                if let Some(mesh) = mesh {
                    mesh.correct(level, turn, quoter, positions, &mut verdict);
                }
                level.dispatch(Stopping {
                    rule,
                    quote,
                    held: &verdict.value,
                    open: &mut open,
                    value: &mut stopped.value,
                });
                if open == Row::default() {
                    return stopped;
                }
            }
            quoter.advance(level, turn, draws, positions);
            level.dispatch(Arriving {
                verdict: &verdict,
                quote: &positions.quote,
                open: &open,
                stopped: &mut stopped,
            });
        }
        let Quote { discount, prize, .. } = &positions.quote;
        stopped.shortfall = Row(std::array::from_fn(|lane| {
            open.0[lane] * (discount.0[lane] * prize.0[lane]).min(0.0)
        }));
        stopped
    }
}

/// Pays and closes the paths that a rule exercises.
struct Stopping<'a> {
    rule: &'a Rule,
    quote: &'a Quote,
    /// The value of holding on.
    held: &'a Row,
    /// One for a path that goes on, and zero for the others.
    open: &'a mut Row,
    value: &'a mut Row,
}

impl Kernel for Stopping<'_> {
    #[inline(always)]
    fn run<V: Vector>(self, zero: Pack<V>) {
        let Self { rule, quote, held, open, value } = self;
        for part in 0..Pack::<V>::PER_ROW {
            let was_open = zero.load(open, part);
            let stops = was_open * rule.stops(zero, quote, held, part);
            let prize = zero.load(&quote.discount, part) * zero.load(&quote.prize, part);
            stops.fused(prize, zero.load(value, part)).store(value, part);
            (was_open - stops).store(open, part);
        }
    }
}

/// Adds what the paths that went on have been paid, and what their hedges have gained.
struct Arriving<'a> {
    verdict: &'a Verdict,
    quote: &'a Quote,
    open: &'a Row,
    stopped: &'a mut Stopped,
}

impl Kernel for Arriving<'_> {
    #[inline(always)]
    fn run<V: Vector>(self, zero: Pack<V>) {
        let Self { verdict, quote, open, stopped: Stopped { value, hedge, .. } } = self;
        for part in 0..Pack::<V>::PER_ROW {
            let (open, bent) = (
                zero.load(open, part),
                zero.load(&verdict.bend, part) * zero.load(&quote.bend, part),
            );
            let gain = zero.load(&verdict.hedge, part).fused(zero.load(&quote.gain, part), bent);
            open.fused(gain, zero.load(hedge, part)).store(hedge, part);
            open.fused(zero.load(&quote.paid, part), zero.load(value, part)).store(value, part);
        }
    }
}
