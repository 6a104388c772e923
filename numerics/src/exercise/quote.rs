//! What a side sees at each turn, under any model.

use super::deal::{Deal, Turn};
use super::gauge::{Extreme, Gauge};
use super::scripted::{Reader, Setting};
use crate::arithmetic::{Kernel, Level, Pack, Real, Row, TILE, Vector};
use crate::contract::Right;
use crate::model::State;
use crate::simulation::{DateByDate, Simulation, Watch};
use crate::terms::Directions;

/// A tile of paths at one turn.
#[derive(Clone, Default)]
pub(super) struct Quote {
    /// The [`Gauge`], or the model's second factor for a contract that reads no price.
    pub level: Row,
    /// One more number on which the future depends: the model's second factor; for a basket, the first
    /// asset's share; for an extreme, how near the other assets are to the lead.
    pub second: Row,
    /// To the payment of an exercise.
    pub discount: Row,
    /// What one unit of the gauge, held since the turn before, has gained in discounted terms.
    pub gain: Row,
    /// The square of the spot's own noise since then, less its mean. It hedges a gamma as the gain does a delta.
    pub bend: Row,
    /// The discounted payments since then.
    pub paid: Row,
    /// What ending the contract pays, and 1 on the paths that may.
    pub prize: Row,
    pub open: Row,
    /// The contract's state: which of its conditions hold, and its numbers.
    pub cell: Row,
    pub numbers: Vec<Row>,
}

impl Quote {
    /// The market's come first.
    pub fn rows(&self) -> impl Iterator<Item = &Row> {
        let Self { level, second, discount, gain, bend, paid, prize, open, cell, numbers } = self;
        [level, second, discount, gain, bend, paid, prize, open, cell].into_iter().chain(numbers)
    }

    pub fn rows_mut(&mut self) -> impl Iterator<Item = &mut Row> {
        let Self { level, second, discount, gain, bend, paid, prize, open, cell, numbers } = self;
        [level, second, discount, gain, bend, paid, prize, open, cell].into_iter().chain(numbers)
    }
}

/// A tile of paths at one turn, with the hedge that each holds.
#[derive(Default)]
pub(crate) struct Positions {
    state: State,
    pub(super) quote: Quote,
    /// For each asset: the units held, and its discounted price when they were bought.
    held: Vec<[Row; 2]>,
    /// What a script works in.
    watch: Watch,
    rows: Vec<Row>,
    /// Whether it has failed on any of the paths since they started.
    pub has_failed: bool,
}

impl Positions {
    /// Takes up the paths of `other`, or puts the whole tile where one of those is.
    pub(super) fn take_up(&mut self, other: &Self, lane: Option<usize>) {
        let copy = |row: &Row| lane.map_or(*row, |lane| Row([row.0[lane]; TILE]));
        self.state.take_up(&other.state, copy);
        self.quote.numbers.resize(other.quote.numbers.len(), Row::default());
        self.quote.rows_mut().zip(other.quote.rows()).for_each(|(row, other)| *row = copy(other));
        self.held.clear();
        self.held.extend(other.held.iter().map(|rows| rows.each_ref().map(copy)));
        self.rows.clear();
        self.rows.extend(other.rows.iter().map(copy));
        self.has_failed = false;
    }

    /// For each asset, the discounted worth of what one unit of the gauge holds of it.
    pub(super) fn stakes(&self) -> impl Iterator<Item = Row> {
        self.held
            .iter()
            .map(|[units, bought]| Row(std::array::from_fn(|lane| units.0[lane] * bought.0[lane])))
    }
}

/// Quotes a simulation at each turn. A *stop* is today, or the end of one of the walk's intervals.
pub(crate) struct Quoter {
    walk: DateByDate,
    spot: f64,
    gauge: Gauge,
    terms: Terms,
    pub(super) turns: Vec<Turn>,
    /// For each stop and asset, the units that one has become since the stop before, by its yield.
    growths: Vec<Vec<f64>>,
    /// For each stop: an asset a gap g behind in ln S has about e^(−g × this) times the leader's chance.
    sharpness: Vec<f64>,
    /// For each stop, unless there is no lag: the discount from then to the payment.
    waits: Vec<f64>,
    pub(super) draws: usize,
}

enum Terms {
    Vanilla(Right),
    /// With whether it reads no price.
    Script(Reader, bool),
}

impl Quoter {
    /// For a policy that was fitted under `centre`, which is a simulation and its spot.
    pub(super) fn new(
        deal: &Deal,
        simulation: &Simulation,
        spot: f64,
        centre: (&Simulation, f64),
    ) -> Self {
        let (model, timeline, yields) =
            (&simulation.model, &simulation.timeline, simulation.model.yields());
        let times: Vec<f64> = std::iter::once(0.0).chain(timeline.times()).collect();
        let growth = |stop: usize| {
            let since =
                times[stop.saturating_sub(1)] + timeline.elapsed..times[stop] + timeline.elapsed;
            yields.iter().map(|paid| libm::exp(paid.total(since.clone()))).collect()
        };
        let (vol, none) = (model.vol(timeline.maturity), Directions::default());
        let sharpness = |time: &f64| 1.4 / (vol * (timeline.last_fixing() - time).sqrt()).max(1e-3);
        let (walk, gauge, turns, terms) = match deal {
            Deal::Vanilla(right) => {
                let walk = DateByDate::new(simulation, &none, &[], &[]);
                let turns = vanilla_turns(*right, &walk);
                (walk, None, turns, Terms::Vanilla(*right))
            }
            Deal::Script(script) => {
                let setting = Setting { script, simulation, unit: centre.1 };
                let walk = DateByDate::new(
                    simulation,
                    &none,
                    &script.times,
                    &setting.course().tape.inputs,
                );
                let reader = Reader::new(&setting, spot, &walk.stepper);
                let gauge = Setting { simulation: centre.0, ..setting }.gauge();
                (
                    walk,
                    gauge,
                    reader.turns(),
                    Terms::Script(reader, script.program.first_date().is_none()),
                )
            }
        };
        Self {
            spot,
            gauge: gauge
                .unwrap_or_else(|| Gauge::of_underlying(model.underlying(), yields.len(), spot)),
            growths: (0..times.len()).map(growth).collect(),
            sharpness: times.iter().map(sharpness).collect(),
            waits: timeline.waits(&none).iter().map(|wait| libm::exp(wait.value)).collect(),
            draws: simulation.walked_draws(),
            walk,
            terms,
            turns,
        }
    }

    /// The number of the last turn.
    pub(super) fn end(&self) -> usize {
        self.turns.len() - 1
    }

    /// Puts a tile at today, with each path's spots times the exponential of `offset`.
    pub(super) fn start(&self, level: Level, offset: &Row, positions: &mut Positions) {
        self.walk.stepper.start(false, &mut positions.state);
        for rows in
            std::iter::once(&mut positions.state.log_spot).chain(&mut positions.state.assets)
        {
            rows[0].0.iter_mut().zip(offset.0).for_each(|(log_spot, offset)| *log_spot += offset);
        }
        positions.held.resize(self.growths[0].len(), [Row::default(); 2]);
        positions.quote.numbers.resize(self.numbers(), Row::default());
        positions.rows.resize(
            if let Terms::Script(reader, _) = &self.terms { reader.rows() } else { 0 },
            Row::default(),
        );
        positions.has_failed = false;
        self.quote(level, 0, Arrival::default(), positions);
        (positions.quote.gain, positions.quote.bend) = Default::default();
        self.read(level, 0, positions);
    }

    /// The most numbers that the contract's state has.
    pub(super) fn numbers(&self) -> usize {
        self.turns.iter().map(|turn| turn.numbers[0]).max().unwrap_or_default()
    }

    /// Takes a tile from a turn to the next.
    pub(super) fn advance(
        &self,
        level: Level,
        turn: usize,
        draws: &[Row],
        positions: &mut Positions,
    ) {
        let intervals = self.turns[turn].stop..self.turns[turn + 1].stop;
        if intervals.is_empty() {
            (positions.quote.gain, positions.quote.bend) = Default::default();
        }
        for interval in intervals.clone() {
            let Positions { state, watch, rows, .. } = positions;
            self.walk.cross(level, interval, draws, (state, watch), rows);
            let arrival = Arrival {
                adds_gain: interval > intervals.start,
                has_dividend: self.walk.stepper.ends_in_dividend(interval),
            };
            self.quote(level, interval + 1, arrival, positions);
        }
        self.read(level, turn + 1, positions);
    }

    fn quote(&self, level: Level, stop: usize, arrival: Arrival, positions: &mut Positions) {
        level.dispatch(Quoting { quoter: self, stop, arrival, positions });
        if let (Terms::Script(_, true), Quote { level, second, .. }) =
            (&self.terms, &mut positions.quote)
        {
            *level = std::mem::take(second);
        }
    }

    fn read(&self, level: Level, turn: usize, positions: &mut Positions) {
        match &self.terms {
            Terms::Vanilla(_) => self.restore(turn, &mut positions.quote),
            Terms::Script(reader, _) => {
                positions.has_failed |=
                    reader.read(level, turn, &mut positions.rows, &mut positions.quote)
            }
        }
    }

    /// Fills in the contract's part of a quote, if that follows from the market's.
    pub(super) fn restore(&self, turn: usize, quote: &mut Quote) {
        let Terms::Vanilla(Right { side, strike, .. }) = self.terms else { return };
        quote.prize = Row(quote.level.0.map(|level| side.sign() * (level - strike)));
        (quote.open, quote.cell, quote.paid) = (Row([1.0; TILE]), Row::default(), Row::default());
        if turn == self.end() {
            quote.paid = Row(std::array::from_fn(|lane| {
                quote.discount.0[lane] * quote.prize.0[lane].max(0.0)
            }));
        }
    }

    /// Each asset's ln S.
    pub(super) fn logs(&self, positions: &Positions) -> Vec<Row> {
        self.logs_of(&positions.state)
    }

    fn logs_of(&self, state: &State) -> Vec<Row> {
        let log_unit = libm::log(self.spot);
        match &state.assets[..] {
            [] => vec![Row(state.log_spot[0].0.map(|log| log + log_unit))],
            assets => assets.iter().map(|rows| rows[0]).collect(),
        }
    }

    /// The same at every stop.
    pub(super) fn logs_by_stop(&self, level: Level, draws: &[Row]) -> Vec<Vec<Row>> {
        let (stepper, mut state) = (&self.walk.stepper, State::default());
        stepper.start(false, &mut state);
        let mut logs = vec![self.logs_of(&state)];
        for interval in 0..stepper.intervals() {
            stepper.cross(level, false, interval, draws, &mut state);
            logs.push(self.logs_of(&state));
        }
        logs
    }
}

/// Today and each fixing. At the last, the gain is a payment.
fn vanilla_turns(right: Right, DateByDate { stepper, .. }: &DateByDate) -> Vec<Turn> {
    let stops: Vec<usize> = (0..=stepper.intervals())
        .filter(|&stop| stop == 0 || stepper.ends_in_fixing(stop - 1))
        .collect();
    let turn = |&stop: &usize| {
        let has_right = if stop == 0 { right.today } else { Some(&stop) != stops.last() };
        Turn { sign: has_right.then_some(1.0), floor: 0.0, stop, numbers: [0; 2] }
    };
    stops.iter().map(turn).collect()
}

/// How a tile came to a stop.
#[derive(Clone, Copy, Default)]
struct Arrival {
    /// Whether the stop before was no turn, so that the gain up to there counts too.
    adds_gain: bool,
    /// Whether the spot has just paid a dividend, which a hedge receives.
    has_dividend: bool,
}

struct Quoting<'a> {
    quoter: &'a Quoter,
    stop: usize,
    arrival: Arrival,
    positions: &'a mut Positions,
}

impl Kernel for Quoting<'_> {
    #[inline(always)]
    fn run<V: Vector>(self, zero: Pack<V>) {
        let Self { quoter, stop, arrival, positions: Positions { state, quote, held, .. } } = self;
        let one = zero.splat(1.0);
        for part in 0..Pack::<V>::PER_ROW {
            let discount = zero.load(&state.log_discount[0], part).exp();
            let log_spot = zero.load(&state.log_spot[0], part);
            let mut gain = if arrival.adds_gain { zero.load(&quote.gain, part) } else { zero };
            let (noise, deviation) =
                (zero.load(&state.draw[0], part), zero.load(&state.deviation[0], part));
            let size = zero.load(&quote.level, part)
                * zero.load(&quote.discount, part)
                * deviation
                * deviation;
            let bend = if arrival.adds_gain { zero.load(&quote.bend, part) } else { zero };
            size.fused(noise.fused(noise, zero - one), bend).store(&mut quote.bend, part);
            let mut lead = log_spot;
            if let Gauge::Extreme(Extreme { sign, shifts, is_walked: false, .. }) = &quoter.gauge {
                lead = zero.splat(-f64::MAX);
                for (rows, &shift) in state.assets.iter().zip(shifts) {
                    lead = lead.max((zero.load(&rows[0], part) - zero.splat(shift)).times(*sign));
                }
                lead = lead.times(*sign);
            }
            let (mut level, mut shares, mut first_share) = (zero, zero, zero);
            for (asset, [units, bought]) in held.iter_mut().enumerate() {
                let price = match state.assets.get(asset) {
                    Some(rows) => zero.load(&rows[0], part).exp(),
                    None => log_spot.exp().times(quoter.spot),
                };
                let worth = match (arrival.has_dividend, state.members.get(asset)) {
                    (true, Some(member)) => zero.load(&member.undivided[0], part).exp(),
                    (true, None) => {
                        zero.load(&state.before_dividend[0], part).exp().times(quoter.spot)
                    }
                    (false, _) => price,
                };
                let change =
                    (worth * discount).times(quoter.growths[stop][asset]) - zero.load(bought, part);
                gain = zero.load(units, part).fused(change, gain);
                (price * discount).store(bought, part);
                let unit = match &quoter.gauge {
                    Gauge::Spot => {
                        level = price;
                        one
                    }
                    Gauge::Basket(weights) => {
                        level = level + price.times(weights[asset]);
                        shares = shares + price.times(weights[asset].abs());
                        first_share = if asset == 0 { shares } else { first_share };
                        zero.splat(weights[asset])
                    }
                    Gauge::Extreme(Extreme { sign, factors, shifts, .. }) => {
                        let behind = zero.load(&state.assets[asset][0], part)
                            - lead
                            - zero.splat(shifts[asset]);
                        let share = behind.times(sign * quoter.sharpness[stop]).exp();
                        let price = price.times(factors[asset]);
                        level = if asset == 0 {
                            price
                        } else {
                            level.times(*sign).max(price.times(*sign)).times(*sign)
                        };
                        shares = shares + share;
                        share.times(factors[asset])
                    }
                };
                unit.store(units, part);
            }
            let second = match &quoter.gauge {
                Gauge::Spot => zero.load(&state.factor[0], part),
                Gauge::Basket(_) => first_share / shares,
                Gauge::Extreme(_) => {
                    for [units, _] in held.iter_mut() {
                        (zero.load(units, part) / shares).store(units, part);
                    }
                    shares
                }
            };
            level.store(&mut quote.level, part);
            second.store(&mut quote.second, part);
            let wait = quoter.waits.get(stop).copied().unwrap_or(1.0);
            discount.times(wait).store(&mut quote.discount, part);
            gain.store(&mut quote.gain, part);
        }
    }
}
