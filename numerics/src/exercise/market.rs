//! What the holder sees at each date, under any model.

use crate::dual::Real;
use crate::model::{Directions, Holding, State, Underlying, Walker};
use crate::point::Simulation;
use crate::simd::{Kernel, Level, Pack, Row, Vector};

/// A tile of paths at one date.
#[derive(Clone, Default)]
pub(super) struct Quote {
    /// The underlying.
    pub level: Row,
    /// One more number on which the future depends: the model's second factor; for a basket, the first
    /// asset's share; for an extreme, how near the other assets are to the lead.
    pub second: Row,
    pub discount: Row,
    /// What one unit of the underlying, held since the date before, has gained in discounted terms.
    pub gain: Row,
}

/// A tile on its way.
#[derive(Default)]
pub(crate) struct Flight {
    state: State,
    pub(super) quote: Quote,
    /// For each asset: the units held, and its discounted price when they were bought.
    held: Vec<[Row; 2]>,
}

/// A model on a product's dates.
pub(super) struct Course {
    walker: Walker,
    spot: f64,
    underlying: Option<Underlying>,
    /// For each date and asset, the units that one has become since the date before, by its dividends.
    growths: Vec<Vec<f64>>,
    /// For each date: an asset a gap g behind in ln S has about e^(−g × this) times the leader's chance.
    sharpness: Vec<f64>,
}

impl Course {
    pub fn new(Simulation { model, dates, .. }: &Simulation, spot: f64) -> Self {
        let Holding { dividends, underlying } = model.holding();
        let times: Vec<f64> = std::iter::once(0.0).chain(dates.times()).collect();
        let growth = |date: usize| {
            let since = times[date.saturating_sub(1)] + dates.elapsed..times[date] + dates.elapsed;
            dividends.iter().map(|dividend| libm::exp(dividend.total(since.clone()))).collect()
        };
        let vol = model.vol(dates.maturity);
        let sharpness = |time: &f64| 1.4 / (vol * (dates.last_fixing() - time).sqrt()).max(1e-3);
        Self {
            walker: model.walker(dates, &Directions::default()),
            spot,
            underlying,
            growths: (0..times.len()).map(growth).collect(),
            sharpness: times.iter().map(sharpness).collect(),
        }
    }

    /// Puts a tile at today, with each path's spots times the exponential of `offset`.
    pub fn start(&self, level: Level, offset: &Row, flight: &mut Flight) {
        self.walker.start(false, &mut flight.state);
        for rows in std::iter::once(&mut flight.state.log_spot).chain(&mut flight.state.assets) {
            rows[0].0.iter_mut().zip(offset.0).for_each(|(log_spot, offset)| *log_spot += offset);
        }
        self.quote(level, 0, flight);
    }

    /// Puts a whole tile where one path of `other` is at a date.
    pub fn branch(
        &self,
        level: Level,
        date: usize,
        (other, lane): (&Flight, usize),
        flight: &mut Flight,
    ) {
        flight.state.branch(&other.state, lane);
        self.quote(level, date, flight);
    }

    /// Takes a tile from a date to the next.
    pub fn advance(&self, level: Level, date: usize, shocks: &[Row], flight: &mut Flight) {
        self.walker.cross(level, false, date, shocks, &mut flight.state);
        self.quote(level, date + 1, flight);
    }

    fn quote(&self, level: Level, date: usize, flight: &mut Flight) {
        flight.held.resize(self.growths[0].len(), [Row::default(); 2]);
        level.dispatch(Quoting { course: self, date, flight });
    }
}

struct Quoting<'a> {
    course: &'a Course,
    date: usize,
    flight: &'a mut Flight,
}

impl Kernel for Quoting<'_> {
    #[inline(always)]
    fn run<V: Vector>(self, zero: Pack<V>) {
        let Self { course, date, flight: Flight { state, quote, held } } = self;
        let one = zero.splat(1.0);
        for part in 0..Pack::<V>::PER_ROW {
            let discount = zero.load(&state.log_discount[0], part).exp();
            let log_spot = zero.load(&state.log_spot[0], part);
            let (mut gain, mut level, mut shares, mut first_share) = (zero, zero, zero, zero);
            for (asset, [units, bought]) in held.iter_mut().enumerate() {
                let price = match state.assets.get(asset) {
                    Some(rows) => zero.load(&rows[0], part).exp(),
                    None => log_spot.exp().times(course.spot),
                };
                let change =
                    (price * discount).times(course.growths[date][asset]) - zero.load(bought, part);
                gain = zero.load(units, part).fused(change, gain);
                (price * discount).store(bought, part);
                let unit = match &course.underlying {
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
                            - zero.splat(libm::log(course.spot));
                        let share = behind.times(sign * course.sharpness[date]).exp();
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
            let second = match &course.underlying {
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
            discount.store(&mut quote.discount, part);
            gain.store(&mut quote.gain, part);
        }
    }
}
