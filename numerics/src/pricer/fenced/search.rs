//! An option with barriers along a line through the draws, where no noise scales the path.
//!
//! Every price still rises along the line, so the option pays on one stretch of it. The secant method finds that stretch's
//! edges, by walking the path again at each guess. The value is the stretch's chance times the payoff at one place within it.

use super::Member;
use crate::arithmetic::{Kernel, Level, Pack, Real, Row, TILE, Vector, dot, quantile};
use crate::contract::{Fence, Side};
use crate::model::{Corridor, State};
use crate::sampler::step_at;
use crate::simulation::{Simulation, Stepper, line_shares};
use crate::terms::Directions;

/// The line ends this many deviations out, where a database's draws do.
const REACH: f64 = 6.2;

/// A secant's miss is the product of its last two steps times the walk's curvature, which is under a half. So an edge is then
/// good to 10⁻⁶.
const SETTLED: f64 = 2e-6;

/// Bisection alone would get there in fewer.
const MAX_WALKS: usize = 48;

/// A log price further than this from a level counts as this far, so that a spot of zero leaves the secant a slope to follow.
const FARTHEST: f64 = 3.0;

pub(super) struct Search {
    stepper: Stepper,
    /// The line's direction, for each step's draw.
    shares: Vec<f64>,
    /// For each interval, about how fast its last log price rises along the line.
    paces: Vec<f64>,
    /// The interval that ends at the maturity.
    last: usize,
}

/// What a search works in. Nothing in it outlives the search.
#[derive(Default)]
pub(in crate::pricer) struct Walks {
    draws: Vec<Row>,
    /// The log price at each interval's end, on the latest walk and on the one before.
    logs: [Vec<Row>; 2],
}

/// One edge of the stretch: the further in of a barrier's and the strike's.
#[derive(Clone, Copy)]
struct Edge {
    /// 1 for the lower edge, and −1 for the upper.
    inward: f64,
    /// 1 for a lower barrier and −1 for an upper, and its logarithm.
    barrier: Option<(f64, f64)>,
    log_strike: Option<f64>,
}

impl Fence {
    /// Whether it pays on one stretch of a line. A rebate is paid outside that, and two barriers knock in on two.
    pub(super) fn pays_on_one_stretch(&self) -> bool {
        self.rebate.is_none() && (self.is_out || self.levels.contains(&None))
    }
}

impl Search {
    pub fn new(simulation: &Simulation) -> Self {
        let (Simulation { model, .. }, timeline) = (simulation, simulation.timeline.unmoved());
        let mut steps = model.drivers(&timeline).swap_remove(0).times;
        steps.truncate(simulation.walked_draws());
        let (ends, vol) = (timeline.times(), model.vol(timeline.maturity));
        let (of_intervals, spans) = (line_shares(&ends, timeline.last_fixing()), lengths(&ends));
        // An interval's steps share its part evenly in time, so that the line stays the same as they are halved.
        let share = |(&end, length): (&f64, f64)| {
            let interval = step_at(&ends, end).min(ends.len() - 1);
            of_intervals[interval] * (length / spans[interval].max(1e-300)).sqrt()
        };
        let mut shares: Vec<f64> = steps.iter().zip(lengths(&steps)).map(share).collect();
        let size = dot(&shares, &shares).sqrt();
        shares.iter_mut().for_each(|share| *share /= size);
        let rise = |pace: &mut f64, (share, span): (&f64, &f64)| {
            *pace += vol * share * span.sqrt();
            Some(*pace)
        };
        Self {
            stepper: Stepper::new(simulation, &Directions::default()),
            paces: of_intervals.iter().zip(&spans).scan(0.0, rise).collect(),
            last: step_at(&ends, timeline.last_time()),
            shares,
        }
    }

    pub fn run(
        &self,
        level: Level,
        draws: &[Row],
        members: &[Member],
        (state, walks): (&mut State, &mut Walks),
        values: &mut [Row],
    ) {
        let mut drawn = Row::default();
        for (share, draws) in self.shares.iter().zip(draws) {
            drawn.0.iter_mut().zip(draws.0).for_each(|(place, draw)| *place += share * draw);
        }
        let mut line = Walking { search: self, level, draws, drawn, state, walks };
        for member in members {
            let (mut edges, mut rise) = ([Row([-REACH; TILE]), Row([REACH; TILE])], Row::default());
            for (place, edge) in edges.iter_mut().zip(member.edges()) {
                if edge.barrier.is_some() || edge.log_strike.is_some() {
                    (*place, rise) = line.find(edge);
                }
            }
            let mut within = [Row::default(); 3];
            level.dispatch(Choosing { edges: &edges, drawn: &drawn, within: &mut within });
            line.walk(&within[0]);
            let (wait, state) = (self.stepper.last_log_discount().value, &*line.state);
            level.dispatch(Paying { member, within: &within, rise: &rise, wait, state, values });
        }
    }
}

/// Those of the spans that end at some times.
fn lengths(ends: &[f64]) -> Vec<f64> {
    std::iter::once(&0.0).chain(ends).zip(ends).map(|(start, end)| (end - start).max(0.0)).collect()
}

impl Member {
    /// The lower and the upper.
    fn edges(&self) -> [Edge; 2] {
        let [lower, upper] = self.bounds;
        let barriers = [lower.map(|bound| (1.0, bound)), upper.map(|bound| (-1.0, bound))];
        [(0, 1.0, Side::Call), (1, -1.0, Side::Put)].map(|(place, inward, side)| Edge {
            inward,
            barrier: barriers[if self.fence.is_out { place } else { 1 - place }],
            log_strike: (self.fence.side == side).then_some(self.log_strike),
        })
    }
}

/// A tile of paths on their lines.
struct Walking<'a> {
    search: &'a Search,
    level: Level,
    draws: &'a [Row],
    /// Where each is as drawn.
    drawn: Row,
    state: &'a mut State,
    walks: &'a mut Walks,
}

impl Walking<'_> {
    fn walk(&mut self, places: &Row) {
        let Self { search: Search { stepper, shares, .. }, level, state, walks, .. } = self;
        let shift = Row(std::array::from_fn(|lane| places.0[lane] - self.drawn.0[lane]));
        walks.draws.resize(shares.len(), Row::default());
        level.dispatch(Shifting { shares, shift: &shift, from: self.draws, to: &mut walks.draws });
        walks.logs.swap(0, 1);
        walks.logs[0].clear();
        stepper.start(false, state);
        let alive = &mut Row::default();
        for interval in 0..stepper.intervals() {
            let open = Corridor { bounds: [None; 2], alive };
            stepper.survive(*level, interval, &walks.draws, open, state);
            walks.logs[0].push(state.log_spot[0]);
        }
    }

    /// Where an edge is, and how fast the last price rises there. A path keeps its answer once it has one, so that it does
    /// not depend on the others of its tile.
    fn find(&mut self, edge: Edge) -> (Row, Row) {
        let (mut places, mut rises, mut moves) = Default::default();
        let (mut brackets, mut is_open) = ([[-2.0 * REACH, 2.0 * REACH]; TILE], [true; TILE]);
        for walk in 0..MAX_WALKS {
            self.walk(&places);
            let (mut steps, mut paces) = (Row::default(), Row::default());
            self.level.dispatch(Secant {
                search: self.search,
                edge,
                logs: &self.walks.logs,
                moves: (walk > 0).then_some(&moves),
                steps: &mut steps,
                paces: &mut paces,
            });
            let (Row(places), Row(rises), Row(moves)) = (&mut places, &mut rises, &mut moves);
            for lane in 0..TILE {
                if !is_open[lane] {
                    continue;
                }
                let (place, step, bracket) = (places[lane], steps.0[lane], &mut brackets[lane]);
                bracket[usize::from(step < 0.0)] = place;
                let guess = (place + step).clamp(-REACH, REACH);
                let is_inside = (bracket[0] < guess && guess < bracket[1]) || guess == place;
                let middle = bracket[0].max(-REACH).midpoint(bracket[1].min(REACH));
                places[lane] = if is_inside { guess } else { middle };
                let moved = places[lane] - place;
                let before = if is_inside && walk > 1 { moves[lane].abs() } else { 1.0 };
                (moves[lane], is_open[lane]) = (moved, moved.abs() * before > SETTLED);
                if !is_open[lane] {
                    let log_terminal = self.walks.logs[0][self.search.last].0[lane];
                    rises[lane] = paces.0[lane] * libm::exp(log_terminal.min(FARTHEST));
                }
            }
            if !is_open.contains(&true) {
                break;
            }
        }
        (places, rises)
    }
}

struct Shifting<'a> {
    shares: &'a [f64],
    shift: &'a Row,
    from: &'a [Row],
    to: &'a mut [Row],
}

impl Kernel for Shifting<'_> {
    #[inline(always)]
    fn run<V: Vector>(self, zero: Pack<V>) {
        for ((&share, from), to) in self.shares.iter().zip(self.from).zip(self.to) {
            for part in 0..Pack::<V>::PER_ROW {
                let shift = zero.load(self.shift, part);
                shift.fused(zero.splat(share), zero.load(from, part)).store(to, part);
            }
        }
    }
}

/// The step to an edge. Each date has a secant of its own, since the lowest price has a kink wherever another date takes over.
struct Secant<'a> {
    search: &'a Search,
    edge: Edge,
    logs: &'a [Vec<Row>; 2],
    /// From the walk before, if there was one.
    moves: Option<&'a Row>,
    steps: &'a mut Row,
    /// Those of the last log price.
    paces: &'a mut Row,
}

impl Secant<'_> {
    /// The step at which an interval's end would meet a level, and its pace.
    #[inline(always)]
    fn meet<V: Vector>(
        &self,
        interval: usize,
        level: f64,
        zero: Pack<V>,
        part: usize,
    ) -> [Pack<V>; 2] {
        let (level, farthest) = (zero.splat(level), zero.splat(FARTHEST));
        let gap = (level - zero.load(&self.logs[0][interval], part)).min(farthest);
        let pace = match self.moves {
            None => zero.splat(self.search.paces[interval]),
            Some(moves) => {
                let before = (level - zero.load(&self.logs[1][interval], part)).min(farthest);
                (before - gap) / zero.load(moves, part)
            }
        };
        let pace = pace.max(zero.splat(1e-12));
        [gap / pace, pace]
    }
}

impl Kernel for Secant<'_> {
    #[inline(always)]
    fn run<V: Vector>(self, zero: Pack<V>) {
        let (Edge { inward, barrier, log_strike }, search) = (self.edge, self.search);
        for part in 0..Pack::<V>::PER_ROW {
            let mut step = zero.splat(-f64::MAX);
            if let Some((sign, bound)) = barrier {
                for interval in 0..search.stepper.intervals() {
                    if search.stepper.ends_in_fixing(interval) {
                        step = step.max(self.meet(interval, bound, zero, part)[0].times(sign));
                    }
                }
                step = step.times(sign * inward);
            }
            let [to_strike, pace] = self.meet(search.last, log_strike.unwrap_or(0.0), zero, part);
            if log_strike.is_some() {
                step = step.max(to_strike.times(inward));
            }
            step.times(inward).store(self.steps, part);
            pace.min(zero.splat(3.0 * search.paces[search.last])).store(self.paces, part);
        }
    }
}

/// Takes each path's own place on the line to one within its stretch.
struct Choosing<'a> {
    edges: &'a [Row; 2],
    drawn: &'a Row,
    /// That place, the stretch's chance, and the chance times how far the place is above the stretch's mean.
    within: &'a mut [Row; 3],
}

impl Kernel for Choosing<'_> {
    #[inline(always)]
    fn run<V: Vector>(self, zero: Pack<V>) {
        for part in 0..Pack::<V>::PER_ROW {
            let lower = zero.load(&self.edges[0], part);
            let (from, to) = (lower.normal(), zero.load(&self.edges[1], part).max(lower).normal());
            let chance = (to.0 - from.0).max(zero);
            let place = quantile(chance.fused(zero.load(self.drawn, part).normal().0, from.0));
            let excess = chance.fused(place, to.1 - from.1);
            for (number, row) in [place, chance, excess].iter().zip(&mut *self.within) {
                number.store(row, part);
            }
        }
    }
}

/// The payoff's tangent at an edge is a control, whose mean over the stretch is known.
struct Paying<'a> {
    member: &'a Member,
    within: &'a [Row; 3],
    rise: &'a Row,
    wait: f64,
    state: &'a State,
    values: &'a mut [Row],
}

impl Kernel for Paying<'_> {
    #[inline(always)]
    fn run<V: Vector>(self, zero: Pack<V>) {
        let Self { member, within: [_, chances, excesses], rise, wait, state, values } = self;
        let (strike, sign) = (zero.splat(member.fence.strike), member.fence.side.sign());
        for part in 0..Pack::<V>::PER_ROW {
            let paid = (zero.load(&state.log_spot[0], part).exp() - strike).times(sign).max(zero);
            let control = (zero.load(rise, part) * zero.load(excesses, part)).times(sign);
            let discount = (zero.load(&state.log_discount[0], part) + zero.splat(wait)).exp();
            let value = discount * (paid * zero.load(chances, part) - control);
            for &row in &member.rows {
                value.fused(zero.splat(member.spot), zero).store(&mut values[row], part);
            }
        }
    }
}
