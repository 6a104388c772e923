//! A path as a function of one normal number y, with all its other noise held.
//!
//! Each interval adds its own normal term d · z to every later log price. Take y = Σ u · z, for a unit vector u of positive
//! numbers. A fixing's log price then rises with y at the *pace* Σ u · d over the intervals so far. So all the fixings are above
//! a barrier just when y is above some *edge*.
//!
//! The paces rise as a power of s (2 − s), where s is the share of the time. That is steep at first, so that even the first fixings
//! are smoothed. At the end it is level, which leaves the last price less noise of its own.

use std::sync::Arc;

use super::paths::Simulation;
use super::stepper::Stepper;
use crate::arithmetic::{Kernel, Level, Pack, Real, Row, Sloped, TILE, Vector};
use crate::model::{State, Transition};
use crate::terms::Directions;

/// That power. On weekly barriers ½ gives gamma half the error that 1 does, and the price up to twice.
const POWER: f64 = 0.8;

/// Stands in for a pace of zero.
const TINY: f64 = 1e-30;

pub(crate) struct Line {
    stepper: Stepper,
    /// u.
    shares: Vec<f64>,
    fixed: Option<Fixed>,
}

/// The walk where every path has the same normal steps.
struct Fixed {
    shape: Shape,
    /// What its deviations are in units of.
    unit: f64,
    /// For each fixing: the mean of ln(S / spot), and one over the pace.
    fixings: Vec<[f64; 2]>,
    /// At the last date: that mean, and the pace.
    end: [f64; 2],
    log_discount: f64,
}

/// For each interval: u, and the deviation in units of the first. Points that differ in a flat vol, in their rates or in the length
/// of an even schedule have one shape, and share the sums of their draws.
/// They are held as bits, which compare fastest.
type Shape = Arc<[[u64; 2]]>;

/// A tile of paths on the line.
#[derive(Default)]
pub(crate) struct Lined {
    /// The shape whose sums it holds.
    shape: Option<Shape>,
    /// For each fixing: ln(S / spot) as drawn over the pace, and one over the pace. Under a fixed law there is only the first,
    /// less its mean.
    heights: Vec<Row>,
    per_paces: Vec<Row>,
    /// y as drawn.
    place: Row,
    /// At the last date: ln(S / spot) as drawn, and the pace. Under a fixed law there is only the first, less its mean and in its unit.
    log_terminal: Row,
    pace: Row,
    /// To the payment.
    log_discount: Row,
}

/// The end of one pack of such paths.
#[derive(Clone, Copy)]
pub(crate) struct Ending<V> {
    /// ln(S / spot) is `centre` + `pace` · y.
    pub centre: Pack<V>,
    pub pace: Pack<V>,
    pub log_discount: Pack<V>,
}

impl Lined {
    /// To be called before other draws are walked.
    pub fn forget(&mut self) {
        self.shape = None;
    }
}

/// To 12 digits, so that rounding does not set equal shapes apart.
fn rounded(number: f64) -> u64 {
    (number.to_bits() + (1 << 11)) >> 12 << 12
}

impl Fixed {
    fn new(laws: &[Transition<Sloped<f64>>], shares: &[f64], fixings: usize, wait: f64) -> Self {
        let unit = laws[0].deviation.value.max(TINY);
        let step = |(law, &share): (&Transition<Sloped<f64>>, _)| {
            [share, law.deviation.value / unit].map(rounded)
        };
        let shape: Shape = laws.iter().zip(shares).map(step).collect();
        let (mut end, mut dates) = ([0.0; 2], Vec::with_capacity(laws.len()));
        for (law, step) in laws.iter().zip(shape.iter()) {
            let [share, deviation] = step.map(f64::from_bits);
            end = [end[0] + law.mean.value, end[1] + share * deviation * unit];
            dates.push([end[0], 1.0 / end[1].max(TINY)]);
        }
        dates.truncate(fixings);
        let interest: f64 = laws.iter().map(|law| law.interest.value).sum();
        Self { shape, unit, fixings: dates, end, log_discount: wait - interest }
    }
}

/// u, for intervals that end at these times.
pub(crate) fn line_shares(times: &[f64], last_fixing: f64) -> Vec<f64> {
    let pace = |time: f64| {
        let share = (time / last_fixing).min(1.0);
        libm::pow(share * (2.0 - share), POWER)
    };
    let share =
        |(&start, &end): (&f64, &f64)| (pace(end) - pace(start)) / (end - start).max(TINY).sqrt();
    let shares: Vec<f64> = std::iter::once(&0.0).chain(times).zip(times).map(share).collect();
    let length = shares.iter().map(|share| share * share).sum::<f64>().sqrt();
    shares.into_iter().map(|share| share.max(0.0) / length).collect()
}

impl Line {
    pub fn new(simulation: &Simulation) -> Self {
        let (Simulation { model, timeline, .. }, none) = (simulation, Directions::default());
        let (stepper, unmoved) = (Stepper::new(simulation, &none), timeline.unmoved());
        let shares = line_shares(&unmoved.times(), unmoved.last_fixing());
        let laws = simulation.has_fixed_law().then(|| model.fixed_laws(timeline, &none)).flatten();
        let wait = stepper.last_log_discount().value;
        let fixed = laws.map(|laws| Fixed::new(&laws, &shares, timeline.fixings(), wait));
        Self { stepper, shares, fixed }
    }

    pub fn run(&self, level: Level, draws: &[Row], state: &mut State, lined: &mut Lined) {
        if let Some(Fixed { shape, .. }) = &self.fixed {
            if lined.shape.as_deref().map(<[_]>::as_flattened) != Some(shape.as_flattened()) {
                lined.heights.resize(shape.len(), Row::default());
                level.dispatch(Summing { shape, draws, lined });
                lined.shape = Some(shape.clone());
            }
            return;
        }
        lined.forget();
        lined.heights.resize(self.shares.len(), Row::default());
        lined.per_paces.resize(self.shares.len(), Row::default());
        (lined.place, lined.pace) = Default::default();
        self.stepper.start(false, state);
        let mut fixings = 0;
        for (interval, &share) in self.shares.iter().enumerate() {
            self.stepper.cross(level, false, interval, draws, state);
            level.dispatch(Following { share, fixing: fixings, state, lined });
            fixings += usize::from(self.stepper.ends_in_fixing(interval));
        }
        lined.heights.truncate(fixings);
        let last = self.stepper.last_log_discount().value;
        lined.log_discount = Row(state.log_discount[0].0.map(|so_far| so_far + last));
        lined.log_terminal = state.log_spot[0];
    }

    #[inline(always)]
    pub fn ending<V: Vector>(&self, zero: Pack<V>, lined: &Lined, part: usize) -> Ending<V> {
        let mut drawn = zero.load(&lined.log_terminal, part);
        let (pace, log_discount) = match self.fixed {
            Some(Fixed { unit, end: [mean, pace], log_discount, .. }) => {
                drawn = drawn.fused(zero.splat(unit), zero.splat(mean));
                (zero.splat(pace), zero.splat(log_discount))
            }
            None => (zero.load(&lined.pace, part), zero.load(&lined.log_discount, part)),
        };
        let pace = pace.max(zero.splat(TINY));
        Ending { centre: drawn - pace * zero.load(&lined.place, part), pace, log_discount }
    }

    /// Writes the y above which all fixings are above `bound`, which is ln(level / spot). Unless it `IS_LOWER`, the y below
    /// which all are below.
    #[inline(always)]
    pub fn edge<V: Vector, const IS_LOWER: bool>(
        &self,
        zero: Pack<V>,
        lined: &Lined,
        bound: f64,
        edge: &mut Row,
    ) {
        let mut edges = [zero.splat(if IS_LOWER { f64::MIN } else { f64::MAX }); TILE];
        let edges = &mut edges[..Pack::<V>::PER_ROW];
        if let Some(Fixed { fixings, .. }) = &self.fixed {
            for ([mean, per_pace], heights) in fixings.iter().zip(&lined.heights) {
                let level = zero.splat((bound - mean) * per_pace);
                for (part, edge) in edges.iter_mut().enumerate() {
                    let own = level - zero.load(heights, part);
                    *edge = if IS_LOWER { edge.max(own) } else { edge.min(own) };
                }
            }
        } else {
            for (heights, per_paces) in lined.heights.iter().zip(&lined.per_paces) {
                for (part, edge) in edges.iter_mut().enumerate() {
                    let own = zero.load(per_paces, part).times(bound) - zero.load(heights, part);
                    *edge = if IS_LOWER { edge.max(own) } else { edge.min(own) };
                }
            }
        }
        for (part, &own) in edges.iter().enumerate() {
            (own + zero.load(&lined.place, part)).store(edge, part);
        }
    }
}

/// Takes in one interval. What it writes for a date that is no fixing, the next overwrites.
struct Following<'a> {
    share: f64,
    fixing: usize,
    state: &'a State,
    lined: &'a mut Lined,
}

impl Kernel for Following<'_> {
    #[inline(always)]
    fn run<V: Vector>(self, zero: Pack<V>) {
        let (share, Self { fixing, state, lined, .. }) = (zero.splat(self.share), self);
        for part in 0..Pack::<V>::PER_ROW {
            let place = zero.load(&state.draw[0], part).fused(share, zero.load(&lined.place, part));
            let pace =
                zero.load(&state.deviation[0], part).fused(share, zero.load(&lined.pace, part));
            let per_pace = pace.max(zero.splat(TINY)).recip();
            place.store(&mut lined.place, part);
            pace.store(&mut lined.pace, part);
            per_pace.store(&mut lined.per_paces[fixing], part);
            (zero.load(&state.log_spot[0], part) * per_pace)
                .store(&mut lined.heights[fixing], part);
        }
    }
}

struct Summing<'a> {
    shape: &'a [[u64; 2]],
    draws: &'a [Row],
    lined: &'a mut Lined,
}

impl Kernel for Summing<'_> {
    #[inline(always)]
    fn run<V: Vector>(self, zero: Pack<V>) {
        let (Self { shape, draws, lined }, mut pace) = (self, 0.0);
        (lined.place, lined.log_terminal) = Default::default();
        for ((step, draws), heights) in shape.iter().zip(draws).zip(&mut lined.heights) {
            let [share, deviation] = step.map(f64::from_bits);
            pace += share * deviation;
            let per_pace = 1.0 / f64::max(pace, TINY);
            for part in 0..Pack::<V>::PER_ROW {
                let draw = zero.load(draws, part);
                let place = draw.fused(zero.splat(share), zero.load(&lined.place, part));
                let noise = draw.fused(zero.splat(deviation), zero.load(&lined.log_terminal, part));
                place.store(&mut lined.place, part);
                noise.store(&mut lined.log_terminal, part);
                noise.times(per_pace).store(heights, part);
            }
        }
    }
}
