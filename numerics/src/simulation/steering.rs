//! Steers the paths of a moved spot back to where they were, by their first fixing.
//!
//! A difference of a payoff that jumps rests on the few paths that the move takes across the jump. Add a drift to the draws
//! that undoes the move before any price is read, and weight each path by its likelihood ratio: the mean is the same, and
//! nearly no path crosses. Under a vol that depends on the spot alone, one drift undoes the move on all paths (Lamperti's
//! transform), but for the model's own drift. So the difference is nearly Malliavin's weight, and exact under any scheme.

use super::paths::Simulation;
use super::stepper::Stepper;
use crate::arithmetic::{Kernel, Level, Pack, Real, Row, TILE, Vector, add_scaled};
use crate::model::State;
use crate::sampler::step_at;
use crate::terms::Directions;

/// What is done to the draws up to the first fixing.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub(crate) enum Steering {
    /// Their sum is moved by this many of its deviations.
    By(f64),
    /// They are zero. What such a path pays is a control that is independent of the weights.
    Still,
}

/// Does it to tiles.
pub(crate) struct Helm {
    steering: Option<Steering>,
    /// A unit vector: each draw's share in the Brownian motion at the first fixing.
    shares: Vec<f64>,
}

impl Simulation {
    /// Whether one Brownian motion moves its spot, and nothing is read of that before the first fixing.
    pub fn can_steer(&self) -> bool {
        !self.timeline.is_continuous
            && self.model.underlying().is_none()
            && self.model.drivers(&self.timeline).len() == 1
    }

    /// The steering that moves ln(S / spot) at the first fixing by `change` from where `centre` has it, on the middle path.
    pub fn steering_for(&self, centre: &Self, change: f64) -> Option<f64> {
        let years = self.timeline.fixing(0);
        let guess = change / (self.model.vol(years) * years.sqrt());
        let tries = Row(std::array::from_fn(|lane| guess * (0.25 + lane as f64 / 16.0)));
        let goal = centre.first_fixing(&Row::default()).0[0] + change;
        let misses = self.first_fixing(&tries).0.map(|end| end - goal);
        let before = (0..TILE - 1).find(|&lane| misses[lane] * misses[lane + 1] <= 0.0)?;
        let share = misses[before] / (misses[before] - misses[before + 1]);
        Some(tries.0[before] + share * guess / 16.0).filter(|shift| shift.abs() < 2.0)
    }

    /// ln(S / spot) there, on paths whose draws are these multiples of the shares.
    fn first_fixing(&self, multiples: &Row) -> Row {
        let (stepper, mut state) = (Stepper::new(self, &Directions::default()), State::default());
        let draws = |share: &f64| Row(multiples.0.map(|multiple| share * multiple));
        let draws: Vec<Row> = Helm::new(self).shares.iter().map(draws).collect();
        stepper.start(false, &mut state);
        for interval in 0..stepper.intervals() {
            stepper.cross(Level::best(), false, interval, &draws, &mut state);
            if stepper.ends_in_fixing(interval) {
                break;
            }
        }
        state.log_spot[0]
    }
}

impl Helm {
    pub fn new(simulation: &Simulation) -> Self {
        let timeline = simulation.timeline.unmoved();
        let times = simulation.model.drivers(&timeline).swap_remove(0).times;
        let times = &times[..=step_at(&times, timeline.fixing(0))];
        let share = |(start, end): (&f64, &f64)| ((end - start) / times[times.len() - 1]).sqrt();
        let shares = std::iter::once(&0.0).chain(times).zip(times).map(share).collect();
        Self { steering: simulation.steering, shares }
    }

    /// The walk's draws, steered.
    pub fn steer<'a>(&self, draws: &'a [Row], steered: &'a mut Vec<Row>) -> &'a [Row] {
        let Some(steering) = self.steering else { return draws };
        draws.clone_into(steered);
        for (row, &share) in steered.iter_mut().zip(&self.shares) {
            match steering {
                Steering::By(shift) => add_scaled(&mut row.0, shift, &[share; TILE]),
                Steering::Still => *row = Row::default(),
            }
        }
        steered
    }

    /// Multiplies some rows, each by the likelihood ratio of a steering by its shift. The draws are as they were drawn.
    pub fn weigh(&self, level: Level, draws: &[Row], shifts: &[(usize, f64)], values: &mut [Row]) {
        level.dispatch(Weighing { shares: &self.shares, draws, shifts, values });
    }
}

struct Weighing<'a> {
    shares: &'a [f64],
    draws: &'a [Row],
    shifts: &'a [(usize, f64)],
    values: &'a mut [Row],
}

impl Kernel for Weighing<'_> {
    #[inline(always)]
    fn run<V: Vector>(self, zero: Pack<V>) {
        for part in 0..Pack::<V>::PER_ROW {
            let mut sum = zero;
            for (&share, draws) in self.shares.iter().zip(self.draws) {
                sum = zero.load(draws, part).fused(zero.splat(share), sum);
            }
            for &(row, shift) in self.shifts {
                let ratio = (sum + zero.splat(0.5 * shift)).times(-shift).exp();
                (zero.load(&self.values[row], part) * ratio).store(&mut self.values[row], part);
            }
        }
    }
}
