//! What the holder sees at each date, under any model.

use crate::arithmetic::{Kernel, Level, Pack, Real, Row, Vector};
use crate::market::Underlying;
use crate::model::State;
use crate::simulation::{Simulation, Stepper};
use crate::terms::Directions;

/// A tile of paths at one date.
#[derive(Clone, Default)]
pub(super) struct Quote {
    /// The underlying.
    pub level: Row,
    /// One more number on which the future depends: the model's second factor; for a basket, the first
    /// asset's share; for an extreme, how near the other assets are to the lead.
    pub second: Row,
    /// To the payment of an exercise.
    pub discount: Row,
    /// What one unit of the underlying, held since the date before, has gained in discounted terms.
    pub gain: Row,
}

/// A tile of paths at one date, with the hedge that each holds.
#[derive(Default)]
pub(crate) struct Positions {
    state: State,
    pub(super) quote: Quote,
    /// For each asset: the units held, and its discounted price when they were bought.
    held: Vec<[Row; 2]>,
}

/// Quotes a simulation at each fixing. A *stop* is today, a fixing, or a date of the model's between them.
pub(crate) struct Quoter {
    stepper: Stepper,
    spot: f64,
    underlying: Option<Underlying>,
    /// The stops that are today and the fixings.
    dates: Vec<usize>,
    /// For each stop and asset, the units that one has become since the stop before, by its yield.
    growths: Vec<Vec<f64>>,
    /// For each stop: an asset a gap g behind in ln S has about e^(−g × this) times the leader's chance.
    sharpness: Vec<f64>,
    /// For each stop, unless there is no lag: the discount from then to the payment.
    waits: Vec<f64>,
}

impl Quoter {
    pub fn new(simulation: &Simulation, spot: f64) -> Self {
        let (model, timeline, yields) =
            (&simulation.model, &simulation.timeline, simulation.model.yields());
        let times: Vec<f64> = std::iter::once(0.0).chain(timeline.times()).collect();
        let growth = |stop: usize| {
            let since =
                times[stop.saturating_sub(1)] + timeline.elapsed..times[stop] + timeline.elapsed;
            yields.iter().map(|paid| libm::exp(paid.total(since.clone()))).collect()
        };
        let vol = model.vol(timeline.maturity);
        let sharpness = |time: &f64| 1.4 / (vol * (timeline.last_fixing() - time).sqrt()).max(1e-3);
        let stepper = Stepper::new(simulation, &Directions::default());
        Self {
            spot,
            underlying: model.underlying().cloned(),
            dates: (0..times.len())
                .filter(|&stop| stop == 0 || stepper.ends_in_fixing(stop - 1))
                .collect(),
            growths: (0..times.len()).map(growth).collect(),
            sharpness: times.iter().map(sharpness).collect(),
            waits: (timeline.waits(&Directions::default()).iter())
                .map(|wait| libm::exp(wait.value))
                .collect(),
            stepper,
        }
    }

    /// Puts a tile at today, with each path's spots times the exponential of `offset`.
    pub(super) fn start(&self, level: Level, offset: &Row, positions: &mut Positions) {
        self.stepper.start(false, &mut positions.state);
        for rows in
            std::iter::once(&mut positions.state.log_spot).chain(&mut positions.state.assets)
        {
            rows[0].0.iter_mut().zip(offset.0).for_each(|(log_spot, offset)| *log_spot += offset);
        }
        self.quote(level, 0, Arrival::default(), positions);
    }

    /// Puts a whole tile where one path of `other` is at a date.
    pub(super) fn branch(
        &self,
        level: Level,
        date: usize,
        (other, lane): (&Positions, usize),
        positions: &mut Positions,
    ) {
        positions.state.branch(&other.state, lane);
        self.quote(level, self.dates[date], Arrival::default(), positions);
    }

    /// Takes a tile from a date to the next.
    pub(super) fn advance(
        &self,
        level: Level,
        date: usize,
        draws: &[Row],
        positions: &mut Positions,
    ) {
        for interval in self.dates[date]..self.dates[date + 1] {
            self.stepper.cross(level, false, interval, draws, &mut positions.state);
            let arrival = Arrival {
                adds_gain: interval > self.dates[date],
                has_dividend: self.stepper.ends_in_dividend(interval),
            };
            self.quote(level, interval + 1, arrival, positions);
        }
    }

    fn quote(&self, level: Level, stop: usize, arrival: Arrival, positions: &mut Positions) {
        positions.held.resize(self.growths[0].len(), [Row::default(); 2]);
        level.dispatch(Quoting { quoter: self, stop, arrival, positions });
    }
}

/// How a tile came to a stop.
#[derive(Clone, Copy, Default)]
struct Arrival {
    /// Whether the stop before was no fixing, so that the gain up to there counts too.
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
        let Self { quoter, stop, arrival, positions: Positions { state, quote, held } } = self;
        let one = zero.splat(1.0);
        for part in 0..Pack::<V>::PER_ROW {
            let discount = zero.load(&state.log_discount[0], part).exp();
            let log_spot = zero.load(&state.log_spot[0], part);
            let mut gain = if arrival.adds_gain { zero.load(&quote.gain, part) } else { zero };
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
                let unit = match &quoter.underlying {
                    None => {
                        level = price;
                        one
                    }
                    Some(Underlying::Basket(weights)) => {
                        level = level + price.times(weights[asset]);
                        shares = shares + price.times(weights[asset].abs());
                        first_share = if asset == 0 { shares } else { first_share };
                        zero.splat(weights[asset])
                    }
                    Some(Underlying::Extreme(sign)) => {
                        let behind = zero.load(&state.assets[asset][0], part)
                            - log_spot
                            - zero.splat(libm::log(quoter.spot));
                        let share = behind.times(sign * quoter.sharpness[stop]).exp();
                        level = if asset == 0 {
                            price
                        } else {
                            level.times(*sign).max(price.times(*sign)).times(*sign)
                        };
                        shares = shares + share;
                        share
                    }
                };
                unit.store(units, part);
            }
            let second = match &quoter.underlying {
                None => zero.load(&state.factor[0], part),
                Some(Underlying::Basket(_)) => first_share / shares,
                Some(Underlying::Extreme(_)) => {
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
