//! What every model's walk supplies, and the kernels that run it over a tile.
//!
//! A walk crosses one interval between dates at a time, and keeps its state in memory. So each model
//! is compiled once for each number type, however many products and Greek methods there are, and a
//! path can be taken up again at any date.

use std::ops::Range;

use super::survival::Corridor;
use super::trail::Trail;
use crate::arithmetic::{Kernel, Level, Pack, PathNumber, Row, Sloped, SlopedRows, TILE, Vector};

/// ln(S / spot) of a spot that has fallen to zero. It is so low that even its share in a geometric average of
/// many fixings is nothing.
pub(crate) const LOG_OF_NOTHING: f64 = -1e6;

/// The draws of one pack of a tile.
#[derive(Clone, Copy)]
pub(crate) struct Draws<'a, V> {
    pub zero: Pack<V>,
    pub rows: &'a [Row],
    pub part: usize,
}

/// A tile of paths at one date.
#[derive(Clone, Default)]
pub(crate) struct State {
    /// ln(S / spot).
    pub log_spot: SlopedRows,
    pub log_discount: SlopedRows,
    /// The model's second factor.
    pub factor: SlopedRows,
    /// ln S of each asset, where there are several.
    pub assets: Vec<SlopedRows>,
    /// The last interval added `deviation` × `draw` to `log_spot`, independently of all else.
    pub deviation: SlopedRows,
    pub draw: SlopedRows,
    /// The quadratic variation of `log_spot` over that interval.
    pub variance: SlopedRows,
    /// Where the spot has just paid a dividend, `log_spot` before it did.
    pub before_dividend: SlopedRows,
    /// Where assets have models of their own: what each keeps beside its ln S.
    pub members: Vec<MemberState>,
    pub trail: Option<Trail>,
    /// Where each of those is walked, and its draws. Nothing in them outlives a crossing.
    pub(super) bench: Option<Box<(State, Vec<Row>)>>,
}

/// One asset of a tile, under a model of its own.
#[derive(Clone, Default)]
pub(crate) struct MemberState {
    pub(super) factor: Row,
    /// The quadratic variation of its ln S over the last interval.
    pub(super) variance: SlopedRows,
    /// Its ln S before any dividend at that interval's end.
    pub undivided: SlopedRows,
}

impl State {
    #[inline(always)]
    fn blur(&self) -> f64 {
        if let Some(trail) = &self.trail { trail.blur } else { 0.0 }
    }

    /// Ends an interval of a model in which no part of the change in ln S is independent of the rest.
    #[inline(always)]
    pub(super) fn arrive<V: Vector, T: PathNumber<V>>(
        &mut self,
        log_spot: T,
        variance: T,
        interest: &Sloped<f64>,
        part: usize,
    ) {
        let (like, none) = (log_spot.base(), log_spot.constant(0.0));
        log_spot.keep(&mut self.log_spot, part);
        (T::fetch(like, &self.log_discount, part) - T::broadcast(like, interest))
            .keep(&mut self.log_discount, part);
        none.constant(self.blur()).keep(&mut self.deviation, part);
        none.keep(&mut self.draw, part);
        variance.keep(&mut self.variance, part);
    }

    /// Takes up the paths of `other`, without slopes. `copy` gives each row from that of `other`.
    pub fn take_up(&mut self, other: &Self, copy: impl Fn(&Row) -> Row) {
        self.assets.resize(other.assets.len(), SlopedRows::default());
        self.members.resize(other.members.len(), MemberState::default());
        for (member, other) in self.members.iter_mut().zip(&other.members) {
            member.factor = copy(&other.factor);
        }
        let targets = [&mut self.log_spot, &mut self.log_discount, &mut self.factor];
        let others = [&other.log_spot, &other.log_discount, &other.factor];
        for (target, other) in
            targets.into_iter().chain(&mut self.assets).zip(others.into_iter().chain(&other.assets))
        {
            target[0] = copy(&other[0]);
        }
    }
}

/// A model's coefficients on given dates.
pub(crate) trait Walk: Send + Sync + 'static {
    /// Takes one pack of `state` through an interval. `draws` has all of the paths' draws.
    fn cross<V: Vector, T: PathNumber<V>>(
        &self,
        interval: usize,
        draws: Draws<V>,
        state: &mut State,
    );

    /// The same for a whole tile that leaves a trail. Only a table of local vols has anything to put on one.
    fn retrace(&self, _: Level, _interval: usize, _draws: &[Row], _: &mut State) {}

    /// The same for a whole tile that is made to survive the interval's end. Only its spot and its discount are kept.
    fn survive(
        &self,
        level: Level,
        interval: usize,
        draws: &[Row],
        corridor: Corridor,
        state: &mut State,
    ) where
        Self: Sized,
    {
        Compiled::run(self, level, false, interval, draws, state);
        if corridor.bounds != [None; 2] {
            corridor.redraw(level, state);
        }
    }

    /// The years of each step that a trail may name.
    fn step_years(&self) -> Vec<Range<f64>> {
        Vec::new()
    }
}

/// A [`Walk`] of any model, and where it starts.
pub(crate) struct Walker {
    walk: Box<dyn Compiled>,
    pub(super) factor: Sloped<f64>,
    assets: Vec<Sloped<f64>>,
    /// The logarithm of the discount from the last date to the maturity.
    pub last_log_discount: Sloped<f64>,
}

impl Walker {
    pub(super) fn new(
        walk: impl Compiled + 'static,
        factor: Sloped<f64>,
        last_log_discount: Sloped<f64>,
    ) -> Self {
        Self { walk: Box::new(walk), factor, assets: Vec::new(), last_log_discount }
    }

    pub(super) fn with_assets(self, assets: Vec<Sloped<f64>>) -> Self {
        Self { assets, ..self }
    }

    /// Puts `state` at today.
    pub fn start(&self, is_sloped: bool, state: &mut State) {
        let fill = |rows: &mut SlopedRows, number: &Sloped<f64>| {
            rows[0] = Row([number.value; TILE]);
            if is_sloped {
                rows[1..]
                    .iter_mut()
                    .zip(number.slopes)
                    .for_each(|(row, slope)| *row = Row([slope; TILE]));
            }
        };
        fill(&mut state.log_spot, &Sloped::fixed(0.0));
        fill(&mut state.log_discount, &Sloped::fixed(0.0));
        fill(&mut state.factor, &self.factor);
        state.assets.resize(self.assets.len(), SlopedRows::default());
        state.assets.iter_mut().zip(&self.assets).for_each(|(rows, today)| fill(rows, today));
        state.members.clear();
        self.walk.start(state);
    }

    /// Whether it pays a dividend of its own at an interval's end.
    pub fn pays_in(&self, interval: usize) -> bool {
        self.walk.pays_in(interval)
    }

    /// As [`Walk::step_years`], for one asset.
    pub fn step_years(&self, asset: usize) -> Vec<Range<f64>> {
        self.walk.step_years_of(asset)
    }

    /// Takes `state` to the end of an interval.
    pub fn cross(
        &self,
        level: Level,
        is_sloped: bool,
        interval: usize,
        draws: &[Row],
        state: &mut State,
    ) {
        self.walk.run(level, is_sloped, interval, draws, state);
    }

    /// The same without slopes, for one asset that is made to survive that end.
    pub fn survive(
        &self,
        level: Level,
        interval: usize,
        draws: &[Row],
        corridor: Corridor,
        state: &mut State,
    ) {
        self.walk.run_within(level, interval, draws, corridor, state);
    }
}

/// A walk of whole tiles.
pub(super) trait Compiled: Send + Sync {
    fn run(&self, level: Level, is_sloped: bool, interval: usize, draws: &[Row], state: &mut State);

    /// A walk that cannot be made to survive gives no number, and so fails its job.
    fn run_within(&self, _: Level, _: usize, _: &[Row], corridor: Corridor, _: &mut State) {
        corridor.alive.0.fill(f64::NAN);
    }

    /// Puts at today whatever only this walk knows of.
    fn start(&self, _: &mut State) {}

    fn pays_in(&self, _interval: usize) -> bool {
        false
    }

    fn step_years_of(&self, _asset: usize) -> Vec<Range<f64>>;
}

impl<W: Walk> Compiled for W {
    fn step_years_of(&self, _: usize) -> Vec<Range<f64>> {
        self.step_years()
    }

    fn run_within(
        &self,
        level: Level,
        interval: usize,
        draws: &[Row],
        corridor: Corridor,
        state: &mut State,
    ) {
        self.survive(level, interval, draws, corridor, state);
    }

    fn run(
        &self,
        level: Level,
        is_sloped: bool,
        interval: usize,
        draws: &[Row],
        state: &mut State,
    ) {
        match is_sloped {
            true if state.trail.is_some() => self.retrace(level, interval, draws, state),
            true => {
                level.dispatch_duals(Crossing::<_, true> { walk: self, interval, draws, state })
            }
            false => level.dispatch(Crossing::<_, false> { walk: self, interval, draws, state }),
        }
    }
}

struct Crossing<'a, W, const SLOPED: bool> {
    walk: &'a W,
    interval: usize,
    draws: &'a [Row],
    state: &'a mut State,
}

impl<W: Walk, const SLOPED: bool> Kernel for Crossing<'_, W, SLOPED> {
    #[inline(always)]
    fn run<V: Vector>(self, zero: Pack<V>) {
        let Self { walk, interval, draws, state } = self;
        for part in 0..Pack::<V>::PER_ROW {
            let draws = Draws { zero, rows: draws, part };
            if SLOPED {
                walk.cross::<V, Sloped<Pack<V>>>(interval, draws, state);
            } else {
                walk.cross::<V, Pack<V>>(interval, draws, state);
            }
        }
    }
}
