//! A checked contract: one point of a sweep.

use std::sync::Arc;

use crate::Contract;
use crate::exercise::LazyPolicy;
use crate::model::{Directions, Driver, Model, Role, SPOT, UNDERLYING, VARIANCE, WEIGHTS};
use crate::output::Variable;
use crate::product::{Curvature, Dates, Product, STRIKE, Traits};
use crate::statistic::Statistic;
use crate::terms::{Fault, Value};

/// A tile's shocks take 256 bytes each.
const MAX_SHOCKS: usize = 1 << 17;

/// A contract that can be priced.
#[derive(Clone, Debug)]
pub struct Point {
    /// Today's value of the underlying.
    pub(crate) spot: f64,
    /// Zero for a product that has none.
    pub(crate) strike: f64,
    pub(crate) product: Product,
    pub(crate) simulation: Simulation,
    /// When to exercise early. The points of a finite difference share their centre's.
    pub(crate) policy: Option<Arc<LazyPolicy>>,
    correlation_change: Option<f64>,
    contract: Arc<Contract>,
}

impl PartialEq for Point {
    fn eq(&self, other: &Self) -> bool {
        (self.spot, self.strike) == (other.spot, other.strike)
            && self.simulation == other.simulation
            && self.product == other.product
            && self.policy == other.policy
    }
}

/// The costly part of pricing a point. Points with equal simulations share it.
#[derive(Clone, Debug, PartialEq, PartialOrd)]
pub(crate) struct Simulation {
    pub model: Model,
    pub dates: Dates,
    pub statistic: Statistic,
}

impl Simulation {
    /// The model's, and for a continuous extreme one more.
    pub fn drivers(&self) -> Vec<Driver> {
        let mut drivers = self.model.drivers(&self.dates);
        drivers.extend(
            self.dates
                .is_continuous
                .then(|| Driver { role: Role::Spare, times: self.dates.times() }),
        );
        drivers
    }

    pub fn shocks(&self) -> usize {
        self.drivers().iter().map(|driver| driver.times.len()).sum()
    }

    /// The same with each step halved this many times.
    pub fn refined(&self, refinement: u32) -> Self {
        let mut refined = self.clone();
        refined.dates.refinement = refinement;
        refined
    }
}

impl Point {
    pub(crate) fn new(contract: Contract, nominal_maturity: Option<f64>) -> Result<Self, Fault> {
        contract.model.check()?;
        contract.product.check()?;
        Dates::check_maturity(&contract.product)?;
        let (product, mut dates) = Product::new(&contract.product)?;
        let model = Model::new(&contract)?;
        let right = product.traits().right;
        if dates.is_continuous {
            dates = dates.watched_in(model.watch_steps());
        } else if model.has_random_rate() && right.is_none() {
            dates = dates.through_maturity();
        }
        dates.nominal_maturity = nominal_maturity.map_or(dates.maturity, Dates::simulated_years);
        check_underlying(&contract, &model, &dates)?;
        let statistic = match product.statistic() {
            statistic if !model.is_signed() => statistic,
            // Of the statistics, only the sum is not taken of logarithms.
            Statistic::Terminal | Statistic::Sum => Statistic::Sum,
            _ => {
                return Err(Fault::new(
                    &[WEIGHTS.name],
                    "with negative `weights` the basket can be negative, and extremes and geometric averages are taken of its logarithm",
                    "use weights of 0 or more, or a european, digital, bermudan or arithmetic asian",
                ));
            }
        };
        let spot = model
            .spot(&Directions::default())
            .map_or_else(|| contract.model.real(&SPOT), |spot| spot.value);
        let strike = contract.parameter(STRIKE.name).unwrap_or_default();
        let simulation = Simulation { model, dates, statistic };
        let policy =
            right.map(|right| Arc::new(LazyPolicy::new(simulation.clone(), spot, strike, right)));
        let contract = Arc::new(contract);
        Ok(Self { spot, strike, product, simulation, policy, correlation_change: None, contract })
    }

    pub(crate) fn with_correlation_change(self, correlation_change: Option<f64>) -> Self {
        Self { correlation_change, ..self }
    }

    /// The largest change to a correlation, if the matrix was not valid and the nearest that is was taken.
    pub fn correlation_change(&self) -> Option<f64> {
        self.correlation_change
    }

    /// Whether it expires today, and so is worth its payoff.
    pub(crate) fn expires_today(&self) -> bool {
        self.simulation.dates.are_today
    }

    /// The number of time steps in a path.
    pub fn steps(&self) -> usize {
        self.simulation.drivers().iter().map(|driver| driver.times.len()).max().unwrap_or(0)
    }

    /// The number of normal draws in a path.
    pub fn shocks(&self) -> usize {
        self.simulation.shocks()
    }

    /// The dates of the fixings after today.
    pub fn fixing_times(&self) -> Vec<f64> {
        let dates = &self.simulation.dates;
        (0..dates.fixings()).map(|number| dates.fixing(number)).collect()
    }

    /// Today's variance, under a model that has that in place of a vol.
    fn variance_for(&self, variable: Variable) -> Option<f64> {
        (variable == Variable::VOL).then(|| self.contract.parameter(VARIANCE.name)).flatten()
    }

    pub(crate) fn value_of(&self, variable: Variable) -> f64 {
        match (variable, self.variance_for(variable)) {
            (_, Some(variance)) => variance.sqrt(),
            (Variable::Parameter(name), _) => self.contract.parameter(name).unwrap_or_default(),
            (Variable::Clock, _) => self.simulation.dates.elapsed,
        }
    }

    /// The least size among the numbers that a variable moves, those that are zero apart.
    pub(crate) fn least_of(&self, variable: Variable) -> f64 {
        let Variable::Parameter(name) = variable else { return 0.0 };
        let numbers =
            self.contract.whole(name).map_or_else(|| vec![self.value_of(variable)], Value::numbers);
        numbers
            .into_iter()
            .map(f64::abs)
            .filter(|&size| size > 0.0)
            .reduce(f64::min)
            .unwrap_or_default()
    }

    /// The same point with one variable moved by `step`, unless that leaves its range.
    pub(crate) fn bumped(&self, variable: Variable, step: f64) -> Option<Self> {
        let value = self.value_of(variable) + step;
        let (name, value) = match (variable, self.variance_for(variable)) {
            (_, Some(_)) => (VARIANCE.name, value * value.abs()),
            (Variable::Parameter(name), _) => (name, value),
            (Variable::Clock, _) => {
                let mut point = self.clone();
                point.simulation.dates.elapsed = value;
                return Some(point);
            }
        };
        let mut contract = Contract::clone(&self.contract);
        contract.move_to(name, value, false).ok()?;
        Some(Self { policy: self.policy.clone(), ..self.under(contract)? })
    }

    /// The same point with a policy of its own for the dates after today.
    pub(crate) fn refitted(&self) -> Self {
        let fresh = |right| {
            let mut policy =
                LazyPolicy::new(self.simulation.clone(), self.spot, self.strike, right);
            policy.centre.clone_from(&self.policy);
            Arc::new(policy)
        };
        Self { policy: self.traits().right.map(fresh), ..self.clone() }
    }

    /// The same point as a database holds it, with the policy that orders the paths.
    pub(crate) fn as_stored(&self) -> Self {
        Self { policy: self.policy.as_ref().map(|policy| policy.unguarded()), ..self.clone() }
    }

    /// The same point with one key of its product changed, if that makes a contract.
    pub(crate) fn with(&self, name: &str, value: Value) -> Option<Self> {
        let mut contract = Contract::clone(&self.contract);
        contract.product.set(name, value).then(|| self.under(contract))?
    }

    fn under(&self, contract: Contract) -> Option<Self> {
        let mut point = Self::new(contract, Some(self.simulation.dates.nominal_maturity)).ok()?;
        point.simulation.dates.elapsed = self.simulation.dates.elapsed;
        Some(point)
    }

    /// The standard deviation of ln S at maturity.
    pub(crate) fn total_vol(&self) -> f64 {
        let maturity = self.simulation.dates.maturity;
        self.simulation.model.vol(maturity) * maturity.sqrt()
    }

    /// Whether paths too rare to be drawn carry much of a payoff's mean.
    pub(crate) fn has_heavy_tail(&self) -> bool {
        let (model, maturity) = (&self.simulation.model, self.simulation.dates.maturity);
        model.tail_vol(maturity) * maturity.sqrt() > 2.0
            && (!self.is_settled() || model.has_random_rate())
    }

    /// The power of the step's length to which the bias of the steps falls, unless they are exact. No
    /// error shows that bias.
    pub fn step_order(&self) -> Option<u32> {
        let Simulation { model, dates, .. } = &self.simulation;
        if dates.is_continuous { model.watch_steps().map(|_| 1) } else { model.order() }
    }

    /// About how many nanoseconds one step takes on one AVX-512 core: alone, and with slopes.
    pub fn step_time(&self) -> (f64, f64) {
        let Simulation { model, dates, .. } = &self.simulation;
        let watching = if dates.is_continuous { 4.0 } else { 0.0 };
        let time = model.step_time() + if self.is_exercisable() { 14.0 } else { watching };
        (time, if time < 1.0 { 1.1 } else { 2.7 * time })
    }

    /// Whether points that differ from it only in the spot or the payoff share its walk.
    pub fn shares_walks(&self) -> bool {
        self.simulation.model.scales_with_spot() && !self.is_exercisable()
    }

    /// Whether the holder may exercise early.
    pub fn is_exercisable(&self) -> bool {
        self.policy.is_some()
    }

    /// Whether the payoff jumps from one path to the next.
    pub fn jumps(&self) -> bool {
        self.traits().jumps
    }

    pub(crate) fn traits(&self) -> Traits {
        self.product.traits()
    }

    pub(crate) fn curvature(&self) -> Curvature {
        self.product.curvature(self.spot, self.strike)
    }

    /// Whether the spot's path no longer matters.
    pub(crate) fn is_settled(&self) -> bool {
        self.traits().is_settled || self.curvature() == Curvature::Dead || self.expires_today()
    }

    /// Whether gamma is exactly zero.
    pub(crate) fn is_linear(&self) -> bool {
        let (curvature, traits) = (self.curvature(), self.traits());
        curvature == Curvature::Dead
            || (traits.is_settled && traits.is_linear)
            || ((curvature == Curvature::Linear || traits.is_linear)
                && self.simulation.model.scales_with_spot())
    }
}

fn check_underlying(contract: &Contract, model: &Model, dates: &Dates) -> Result<(), Fault> {
    let keys = [UNDERLYING.name, WEIGHTS.name];
    let given = keys.into_iter().find(|key| contract.product.get(key).is_some());
    if let Some(key) = given.filter(|_| model.holding().underlying.is_none()) {
        let problem =
            format!("`{key}` is given, but the {} model has one asset", contract.model.kind().name);
        return Err(Fault::new(&[key], problem, "remove it, or use the multi-asset model"));
    }
    let strike = contract.parameter(STRIKE.name).unwrap_or_default();
    if strike < 0.0 && !model.is_signed() {
        return Err(Fault::new(
            &[STRIKE.name, WEIGHTS.name],
            format!("`strike` is {strike:?}, but cannot be negative"),
            "use 0 or more; only a spread, which has negative `weights`, can be struck below 0",
        ));
    }
    if contract.assets() * dates.fixings() > MAX_SHOCKS {
        let problem = format!(
            "{} assets on {} dates make too long a path",
            contract.assets(),
            dates.fixings()
        );
        return Err(Fault::new(
            &["fixings", "fixing_times"],
            problem,
            format!("keep their product within {MAX_SHOCKS}"),
        ));
    }
    Ok(())
}
