//! An option with barriers on a path that is made to survive them. A knock-in is the option on the path as drawn, less that.
//!
//! Both paths are also made to end in the money, which takes away the strike's kink.

use super::Member;
use crate::arithmetic::{Kernel, Level, Pack, Real, Row, TILE, Vector};
use crate::contract::Side;
use crate::model::{Corridor, State};
use crate::sampler::step_at;
use crate::simulation::{Simulation, Stepper};
use crate::terms::Directions;

pub(super) struct Survival {
    stepper: Stepper,
    /// For each interval, the logarithm of the discount from its end to the payment of a rebate.
    waits: Vec<f64>,
    /// The interval that ends at the maturity. One after it is empty.
    last: usize,
}

/// A tile of weighted paths at their end.
#[derive(Default)]
struct Survivors {
    log_terminal: Row,
    alive: Row,
    /// The discounted chance of a knock, if that pays a rebate.
    refunds: Row,
}

impl Survival {
    pub fn new(simulation: &Simulation) -> Self {
        let (stepper, timeline) =
            (Stepper::new(simulation, &Directions::default()), &simulation.timeline);
        let waits = timeline.waits(&Directions::default());
        let wait = |interval: usize| waits.get(interval + 1).map_or(0.0, |wait| wait.value);
        let last = step_at(&timeline.times(), timeline.last_time());
        Self { waits: (0..stepper.intervals()).map(wait).collect(), stepper, last }
    }

    pub fn run(
        &self,
        level: Level,
        draws: &[Row],
        members: &[Member],
        state: &mut State,
        values: &mut [Row],
    ) {
        for member in members {
            let mut walk = |bounds| self.walk(level, draws, member, bounds, state);
            let whole = if member.fence.is_out { Survivors::default() } else { walk([None; 2]) };
            let (paths, wait) =
                ([&whole, &walk(member.bounds)], self.stepper.last_log_discount().value);
            level.dispatch(Paying { member, paths, wait, state, values });
        }
    }

    fn walk(
        &self,
        level: Level,
        draws: &[Row],
        Member { fence, log_strike, .. }: &Member,
        barriers: [Option<f64>; 2],
        state: &mut State,
    ) -> Survivors {
        let (mut alive, mut refunds) = (Row([1.0; TILE]), Row::default());
        self.stepper.start(false, state);
        for (interval, &wait) in self.waits.iter().enumerate() {
            let [mut lower, mut upper] =
                if self.stepper.ends_in_fixing(interval) { barriers } else { [None; 2] };
            // A rebate needs the survivors that end out of the money too.
            match (interval == self.last && fence.rebate.is_none()).then_some(fence.side) {
                Some(Side::Call) => {
                    lower = Some(lower.map_or(*log_strike, |own| own.max(*log_strike)))
                }
                Some(Side::Put) => {
                    upper = Some(upper.map_or(*log_strike, |own| own.min(*log_strike)))
                }
                None => {}
            }
            let before = fence.rebate.filter(|_| fence.is_out).map(|_| alive);
            let corridor = Corridor { bounds: [lower, upper], alive: &mut alive };
            self.stepper.survive(level, interval, draws, corridor, state);
            if let Some(before) = &before {
                let (chances, refunds) = ([before, &alive], &mut refunds);
                level.dispatch(Refunding { chances, wait, state, refunds });
            }
        }
        Survivors { log_terminal: state.log_spot[0], alive, refunds }
    }
}

/// Adds the discounted chance of a knock on one date.
struct Refunding<'a> {
    /// Of being alive before it, and after.
    chances: [&'a Row; 2],
    wait: f64,
    state: &'a State,
    refunds: &'a mut Row,
}

impl Kernel for Refunding<'_> {
    #[inline(always)]
    fn run<V: Vector>(self, zero: Pack<V>) {
        let Self { chances: [before, after], wait, state, refunds } = self;
        for part in 0..Pack::<V>::PER_ROW {
            let discount = (zero.load(&state.log_discount[0], part) + zero.splat(wait)).exp();
            let knocked = zero.load(before, part) - zero.load(after, part);
            knocked.fused(discount, zero.load(refunds, part)).store(refunds, part);
        }
    }
}

struct Paying<'a> {
    member: &'a Member,
    /// Those with no barriers, and those with them.
    paths: [&'a Survivors; 2],
    wait: f64,
    /// That of the second.
    state: &'a State,
    values: &'a mut [Row],
}

impl Kernel for Paying<'_> {
    #[inline(always)]
    fn run<V: Vector>(self, zero: Pack<V>) {
        let Self { member, paths, wait, state, values } = self;
        let (fence, rebate) = (&member.fence, member.fence.rebate.unwrap_or_default());
        for part in 0..Pack::<V>::PER_ROW {
            let mut options = [zero; 2];
            for (option, paths) in options.iter_mut().zip(paths) {
                let gain = zero.load(&paths.log_terminal, part).exp() - zero.splat(fence.strike);
                *option = gain.times(fence.side.sign()).max(zero) * zero.load(&paths.alive, part);
            }
            let ([whole, surviving], Survivors { alive, refunds, .. }) = (options, paths[1]);
            let last = match fence.is_out {
                true => surviving,
                false => zero.load(alive, part).fused(zero.splat(rebate), whole - surviving),
            };
            let discount = (zero.load(&state.log_discount[0], part) + zero.splat(wait)).exp();
            let value = discount.fused(last, zero.load(refunds, part).times(rebate));
            for &row in &member.rows {
                value.fused(zero.splat(member.spot), zero).store(&mut values[row], part);
            }
        }
    }
}
