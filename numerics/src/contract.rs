//! A model and a product together: as the job states them, and checked, as one point of a sweep.

use std::sync::Arc;

use serde::Serialize;

use crate::model::{Model, SPOT};
use crate::output::Variable;
use crate::product::{Curvature, Dates, MATURITY, Product, STRIKE};
use crate::statistic::Statistic;
use crate::terms::{Fault, Key, Terms, Value};

/// A model and a product, not yet checked.
#[derive(Clone, Debug, Serialize)]
pub struct Contract {
    /// One of [`crate::MODELS`].
    pub model: Terms,
    /// One of [`crate::PRODUCTS`].
    pub product: Terms,
    /// The [compound](Self::is_compound) parameters that a sweep scales. It shifts the others.
    #[serde(skip)]
    pub scaled: Vec<&'static str>,
}

impl Contract {
    /// A contract whose sweep scales nothing.
    pub fn new(model: Terms, product: Terms) -> Self {
        Self { model, product, scaled: Vec::new() }
    }

    /// The keys of the model, then those of the product.
    pub fn keys(&self) -> impl Iterator<Item = &'static Key> + use<> {
        self.model.kind().keys.iter().chain(self.product.kind().keys)
    }

    /// What a sweep can move, and a Greek differentiate by.
    pub fn parameters(&self) -> Vec<&'static str> {
        self.model.parameters(self.assets()).chain(self.product.parameters(self.assets())).collect()
    }

    /// The value of a parameter. That of a compound one is its first number that is not zero.
    pub fn parameter(&self, name: &str) -> Option<f64> {
        self.model.parameter(name).or_else(|| self.product.parameter(name))
    }

    /// Whether a parameter is a curve, a list, a matrix or a surface, which moves as a whole.
    pub fn is_compound(&self, name: &str) -> bool {
        let value = self.model.whole(name).or_else(|| self.product.whole(name));
        value.is_some_and(|value| !matches!(value, Value::Real(_)))
    }

    pub(crate) fn assets(&self) -> usize {
        match self.model.get(SPOT.name) {
            Some(Value::Reals(spots)) => spots.len(),
            _ => 1,
        }
    }

    /// Checks the contract with some parameters moved. One asset's own move after all assets'.
    pub fn at<'a>(&self, moved: impl IntoIterator<Item = (&'a str, f64)>) -> Result<Point, Fault> {
        let (mut contract, mut own) =
            (Self::new(self.model.clone(), self.product.clone()), Vec::new());
        for (name, value) in moved {
            match name.contains('.') {
                true => own.push((name, value)),
                false => contract.move_to(name, value, self.scaled.contains(&name))?,
            }
        }
        own.into_iter().try_for_each(|(name, value)| contract.move_to(name, value, false))?;
        Point::new(contract, self.parameter(MATURITY.name))
    }

    fn move_to(&mut self, name: &str, value: f64, is_scaled: bool) -> Result<(), Fault> {
        let assets = self.assets();
        let mut both = [&mut self.model, &mut self.product].into_iter();
        if both.any(|terms| terms.move_to(name, value, is_scaled, assets)) {
            return Ok(());
        }
        Err(Fault::new(&[], format!("there is no parameter `{name}`"), "remove it"))
    }
}

/// A contract that can be priced.
#[derive(Clone, Debug)]
pub struct Point {
    pub(crate) spot: f64,
    /// Zero for a product that has none.
    pub(crate) strike: f64,
    pub(crate) product: Product,
    pub(crate) simulation: Simulation,
    contract: Arc<Contract>,
}

impl PartialEq for Point {
    fn eq(&self, other: &Self) -> bool {
        (self.spot, self.strike) == (other.spot, other.strike)
            && self.simulation == other.simulation
            && self.product == other.product
    }
}

/// The costly part of pricing a point. Points with equal simulations share it.
#[derive(Clone, Debug, PartialEq, PartialOrd)]
pub(crate) struct Simulation {
    pub model: Model,
    pub dates: Dates,
    pub statistic: Statistic,
}

impl Point {
    fn new(contract: Contract, nominal_maturity: Option<f64>) -> Result<Self, Fault> {
        contract.model.check()?;
        contract.product.check()?;
        let (product, dates) = Product::new(&contract.product)?;
        let model = Model::new(&contract.model, dates.maturity)?;
        let mut dates = if model.has_random_rate() { dates.through_maturity() } else { dates };
        dates.nominal_maturity = nominal_maturity.unwrap_or(dates.maturity);
        Ok(Self {
            spot: contract.model.real(&SPOT),
            strike: contract.parameter(STRIKE.name).unwrap_or_default(),
            simulation: Simulation { model, dates, statistic: product.statistic() },
            product,
            contract: Arc::new(contract),
        })
    }

    /// The number of time steps in a path.
    pub fn steps(&self) -> usize {
        self.simulation
            .model
            .drivers(&self.simulation.dates)
            .iter()
            .map(Vec::len)
            .max()
            .unwrap_or(0)
    }

    /// The number of normal draws in a path.
    pub fn shocks(&self) -> usize {
        self.simulation.model.drivers(&self.simulation.dates).iter().map(Vec::len).sum()
    }

    /// The dates of the fixings after today.
    pub fn fixing_times(&self) -> Vec<f64> {
        let dates = &self.simulation.dates;
        (0..dates.fixings()).map(|number| dates.fixing(number)).collect()
    }

    pub(crate) fn value_of(&self, variable: Variable) -> f64 {
        match variable {
            Variable::Parameter(name) => self.contract.parameter(name).unwrap_or_default(),
            Variable::Clock => self.simulation.dates.elapsed,
        }
    }

    /// The same point with one variable moved by `step`, unless that leaves its range.
    pub(crate) fn bumped(&self, variable: Variable, step: f64) -> Option<Self> {
        let value = self.value_of(variable) + step;
        let Variable::Parameter(name) = variable else {
            let mut point = self.clone();
            point.simulation.dates.elapsed = value;
            return Some(point);
        };
        self.with(name, Value::Real(value))
    }

    /// The same point with one key changed, if that makes a contract.
    pub(crate) fn with(&self, name: &str, value: Value) -> Option<Self> {
        let mut contract = Contract::clone(&self.contract);
        (contract.model.set(name, value.clone()) || contract.product.set(name, value))
            .then_some(())?;
        let mut point = Self::new(contract, Some(self.simulation.dates.nominal_maturity)).ok()?;
        point.simulation.dates.elapsed = self.simulation.dates.elapsed;
        Some(point)
    }

    /// The standard deviation of ln S at maturity.
    pub(crate) fn total_vol(&self) -> f64 {
        let maturity = self.simulation.dates.maturity;
        self.simulation.model.vol(maturity) * maturity.sqrt()
    }

    /// Whether paths too rare to be drawn carry much of the spot's mean.
    pub(crate) fn has_heavy_tail(&self) -> bool {
        let maturity = self.simulation.dates.maturity;
        self.simulation.model.tail_vol(maturity) * maturity.sqrt() > 2.0
    }

    /// Whether the model's steps are approximate, and so leave a bias that no error shows.
    pub fn has_step_bias(&self) -> bool {
        self.contract.model.get("steps").is_some()
    }

    pub(crate) fn curvature(&self) -> Curvature {
        self.product.curvature(self.spot, self.strike)
    }
}
