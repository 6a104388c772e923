//! An option with barriers on a path that is made to survive them. A knock-in is the option on the path as drawn, less that.

use super::Member;
use crate::arithmetic::{Kernel, Level, Pack, Real, Row, TILE, Vector};
use crate::model::{Corridor, State};
use crate::simulation::{Simulation, Stepper};
use crate::terms::Directions;

pub(super) struct Survival {
    stepper: Stepper,
    /// For each interval, the logarithm of the discount from its end to the payment of a rebate.
    waits: Vec<f64>,
}

impl Survival {
    pub fn new(simulation: &Simulation) -> Self {
        let stepper = Stepper::new(simulation, &Directions::default());
        let waits = simulation.timeline.waits(&Directions::default());
        let wait = |interval: usize| waits.get(interval + 1).map_or(0.0, |wait| wait.value);
        Self { waits: (0..stepper.intervals()).map(wait).collect(), stepper }
    }

    pub fn run(
        &self,
        level: Level,
        draws: &[Row],
        members: &[Member],
        state: &mut State,
        values: &mut [Row],
    ) {
        let (stepper, mut drawn) = (&self.stepper, Row::default());
        if members.iter().any(|member| !member.fence.is_out) {
            stepper.start(false, state);
            (0..stepper.intervals())
                .for_each(|interval| stepper.cross(level, false, interval, draws, state));
            drawn = state.log_spot[0];
        }
        for member in members {
            let (mut alive, mut refunds) = (Row([1.0; TILE]), Row::default());
            stepper.start(false, state);
            for (interval, &wait) in self.waits.iter().enumerate() {
                let before = member.fence.rebate.filter(|_| member.fence.is_out).map(|_| alive);
                let corridor = Corridor { bounds: member.bounds, alive: &mut alive };
                stepper.survive(level, interval, draws, corridor, state);
                if let Some(before) = &before {
                    let (chances, refunds) = ([before, &alive], &mut refunds);
                    level.dispatch(Refunding { chances, wait, state, refunds });
                }
            }
            let (wait, paths) = (stepper.last_log_discount().value, [&drawn, &alive, &refunds]);
            level.dispatch(Paying { member, paths, wait, state, values });
        }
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
    /// The last ln(S / spot) as drawn, the survivor's weight, and the discounted chance of a knock.
    paths: [&'a Row; 3],
    wait: f64,
    /// The survivor's.
    state: &'a State,
    values: &'a mut [Row],
}

impl Kernel for Paying<'_> {
    #[inline(always)]
    fn run<V: Vector>(self, zero: Pack<V>) {
        let Self { member, paths: [drawn, alive, refunds], wait, state, values } = self;
        let (fence, rebate) = (&member.fence, member.fence.rebate.unwrap_or_default());
        for part in 0..Pack::<V>::PER_ROW {
            let mut options = [zero.load(drawn, part), zero.load(&state.log_spot[0], part)];
            for option in &mut options {
                let gain = option.exp() - zero.splat(fence.strike);
                *option = gain.times(fence.side.sign()).max(zero);
            }
            let ([whole, surviving], alive) = (options, zero.load(alive, part));
            let last = match fence.is_out {
                true => alive * surviving,
                false => alive.fused(zero.splat(rebate) - surviving, whole),
            };
            let discount = (zero.load(&state.log_discount[0], part) + zero.splat(wait)).exp();
            let value = discount.fused(last, zero.load(refunds, part).times(rebate));
            for &row in &member.rows {
                value.fused(zero.splat(member.spot), zero).store(&mut values[row], part);
            }
        }
    }
}
