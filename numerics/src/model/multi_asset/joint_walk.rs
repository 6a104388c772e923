//! The walk of several assets, each by its own model's, on the same steps.
//!
//! A step's draws W for the spots are correlated. A model with a second factor takes the draws B = ρW + σU for
//! that and Z = σW − ρU for the spot's own noise, where U is independent and σ = √(1 − ρ²). Those two are again
//! independent standard normals, so each asset has just the law that it has alone, and ρB + σZ is W.

use std::ops::Range;

use super::composite::{Composite, Motions};
use super::joint::Joint;
use crate::arithmetic::{
    Kernel, Level, Pack, PathNumber, Real, Row, Sloped, SlopedRows, TILE, Taped, Vector, root,
};
use crate::market::{Interval, Timeline};
use crate::model::dividends::{Fall, pay};
use crate::model::dynamics::Dynamics;
use crate::model::walk::{Compiled, MemberState, State, Walker};
use crate::terms::Directions;

pub(super) struct JointWalk {
    assets: Vec<Asset>,
    legs: Vec<Leg>,
    /// The steps of the whole path.
    steps: usize,
    composite: Composite,
    is_watched: bool,
}

struct Asset {
    log_today: f64,
    /// The factors of the independent motions, up to its own, in W.
    mixture: Vec<f64>,
    /// For a second factor: its ρ, and the first row of its U.
    link: Option<(f64, usize)>,
    /// Its intervals are the steps.
    diffusion: Walker,
    /// It crosses whole intervals, on the rows from this on.
    jumps: Option<(Walker, usize)>,
    /// For each interval.
    falls: Vec<Vec<Fall>>,
}

struct Leg {
    steps: Range<usize>,
    root_length: f64,
    interest: f64,
    pays: bool,
}

impl JointWalk {
    pub fn new(model: &Joint, timeline: &Timeline) -> Self {
        let (none, outline) = (Directions::default(), &model.outline);
        let (intervals, stepwise) =
            (timeline.intervals(model.steps, &none), timeline.step_by_step(model.steps));
        let steps = stepwise.fixings();
        let links = model.members.iter().filter_map(|member| member.diffusion().link()).count();
        let mut factor_rows = (model.members.len() * steps..).step_by(steps);
        let mut jump_rows = ((model.members.len() + links) * steps..).step_by(2 * intervals.len());
        let mixtures = outline.mixture(&none).unwrap_or_default();
        let mut assets = Vec::new();
        for ((member, mixture), &spot) in model.members.iter().zip(mixtures).zip(&outline.spots) {
            let (diffusion, jumps) = (member.diffusion(), member.jumps());
            assets.push(Asset {
                log_today: Real::ln(spot),
                mixture: mixture.into_iter().map(|factor| factor.value).collect(),
                link: diffusion.link().and_then(|link| Some((link, factor_rows.next()?))),
                diffusion: diffusion.walker(&stepwise, &none),
                jumps: jumps
                    .and_then(|jumps| Some((jumps.walker(timeline, &none), jump_rows.next()?))),
                falls: member.dividends.falls(timeline, &none),
            });
        }
        let mut done = 0;
        let leg = |(number, interval): (usize, &Interval)| {
            done += interval.steps;
            Leg {
                steps: done - interval.steps..done,
                root_length: root(interval.length.value),
                interest: (outline.rate.over(&interval.times, &none) * interval.length).value,
                pays: assets.iter().any(|asset| !asset.falls[number].is_empty()),
            }
        };
        let legs = intervals.iter().enumerate().map(leg).collect();
        let (composite, is_watched) = (outline.composite(&none), timeline.is_continuous);
        Self { assets, legs, steps, composite, is_watched }
    }
}

/// Copies some numbers plus a constant, and with a trail their nodes.
fn shift(from: &SlopedRows, by: f64, is_taped: bool, to: &mut SlopedRows) {
    to[0] = Row(from[0].0.map(|number| number + by));
    if is_taped {
        to[1] = from[1];
    }
}

impl Compiled for JointWalk {
    fn start(&self, state: &mut State) {
        let today = |asset: &Asset| MemberState {
            factor: Row([asset.diffusion.factor.value; TILE]),
            ..MemberState::default()
        };
        state.members.extend(self.assets.iter().map(today));
    }

    fn step_years_of(&self, asset: usize) -> Vec<Range<f64>> {
        self.assets[asset].diffusion.step_years(0)
    }

    fn pays_in(&self, interval: usize) -> bool {
        self.legs[interval].pays
    }

    fn run(&self, level: Level, _: bool, interval: usize, draws: &[Row], state: &mut State) {
        let (leg, (own, mixed)) =
            (&self.legs[interval], &mut **state.bench.get_or_insert_default());
        mixed.resize(2 * self.steps, Row::default());
        let (taped, members) = (
            state.trail.as_ref().map(|trail| trail.asset),
            state.members.iter_mut().zip(&mut state.assets),
        );
        for (place, (asset, (member, log_spot))) in self.assets.iter().zip(members).enumerate() {
            level.dispatch(Mixing { asset, steps: leg.steps.clone(), draws, mixed });
            let is_taped = taped == Some(place);
            own.trail = state.trail.take_if(|_| is_taped);
            shift(log_spot, -asset.log_today, is_taped, &mut own.log_spot);
            own.factor[0] = member.factor;
            for step in leg.steps.clone() {
                asset.diffusion.cross(level, is_taped, step, mixed, own);
            }
            // A watched path has one step in each interval.
            member.factor = own.factor[0];
            shift(&own.variance, 0.0, is_taped, &mut member.variance);
            if let Some((jumps, first)) = &asset.jumps {
                jumps.cross(level, false, interval, &draws[*first..], own);
            }
            shift(&own.log_spot, asset.log_today, is_taped, &mut member.undivided);
            pay(level, is_taped, &asset.falls[interval], own);
            shift(&own.log_spot, asset.log_today, is_taped, log_spot);
            state.trail = state.trail.take().or(own.trail.take());
        }
        level.dispatch(Joining { walk: self, leg, state });
    }
}

/// Writes the draws of some steps as one asset's model takes them: its spot's, and then its factor's.
struct Mixing<'a> {
    asset: &'a Asset,
    steps: Range<usize>,
    draws: &'a [Row],
    mixed: &'a mut [Row],
}

impl Kernel for Mixing<'_> {
    #[inline(always)]
    fn run<V: Vector>(self, zero: Pack<V>) {
        let Self { asset, steps, draws, mixed } = self;
        let all = mixed.len() / 2;
        for step in steps {
            for part in 0..Pack::<V>::PER_ROW {
                let mut noise = zero;
                for (motion, &factor) in asset.mixture.iter().enumerate() {
                    let draw = zero.load(&draws[motion * all + step], part);
                    noise = draw.fused(zero.splat(factor), noise);
                }
                if let Some((link, first)) = asset.link {
                    let (other, rest) =
                        (zero.load(&draws[first + step], part), (1.0 - link * link).sqrt());
                    (noise.times(link) + other.times(rest)).store(&mut mixed[all + step], part);
                    noise = noise.times(rest) - other.times(link);
                }
                noise.store(&mut mixed[step], part);
            }
        }
    }
}

/// Makes the underlying of the assets, after their dividends and before.
struct Joining<'a> {
    walk: &'a JointWalk,
    leg: &'a Leg,
    state: &'a mut State,
}

impl Kernel for Joining<'_> {
    #[inline(always)]
    fn run<V: Vector>(self, zero: Pack<V>) {
        if self.state.trail.is_some() {
            self.join::<V, Taped<V>>(zero)
        } else {
            self.join::<V, Pack<V>>(zero)
        }
    }
}

impl Joining<'_> {
    #[inline(always)]
    fn join<V: Vector, T: PathNumber<V>>(self, zero: Pack<V>) {
        let Self { walk, leg, state } = self;
        let (composite, is_watched) =
            (&walk.composite, walk.is_watched && !walk.composite.is_signed);
        let none = T::broadcast(zero, &Sloped::fixed(0.0));
        for part in 0..Pack::<V>::PER_ROW {
            let (mut tally, mut variance) = (composite.empty(none), none);
            for (asset, member) in state.members.iter().enumerate() {
                tally = composite.add(tally, asset, T::fetch(zero, &member.undivided, part));
            }
            let (mut kept, log_level) = composite.finish(tally);
            if is_watched {
                let lanes = Lanes { assets: &walk.assets, members: &state.members, zero, part };
                variance = composite.variance(leg.root_length, log_level, &lanes);
            }
            if leg.pays {
                kept.keep(&mut state.before_dividend, part);
                tally = composite.empty(none);
                for (asset, log_spot) in state.assets.iter().enumerate() {
                    tally = composite.add(tally, asset, T::fetch(zero, log_spot, part));
                }
                kept = composite.finish(tally).0;
            }
            state.arrive(kept, variance, &Sloped::fixed(leg.interest), part);
        }
    }
}

/// One pack of a tile, with its variances over the last step.
struct Lanes<'a, V> {
    assets: &'a [Asset],
    members: &'a [MemberState],
    zero: Pack<V>,
    part: usize,
}

impl<V: Vector, T: PathNumber<V>> Motions<T> for Lanes<'_, V> {
    #[inline(always)]
    fn assets(&self) -> usize {
        self.assets.len()
    }

    #[inline(always)]
    fn log_spot(&self, asset: usize) -> T {
        T::fetch(self.zero, &self.members[asset].undivided, self.part)
    }

    #[inline(always)]
    fn variance(&self, asset: usize) -> T {
        T::fetch(self.zero, &self.members[asset].variance, self.part)
    }

    #[inline(always)]
    fn loading(&self, asset: usize, motion: usize) -> T {
        root::<T>(self.variance(asset)).times(self.assets[asset].mixture[motion])
    }
}
