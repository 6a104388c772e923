//! A model and a product together: as the job states them, and checked, as one point of a sweep.

use serde::Serialize;

use crate::Output;
use crate::model::{Model, SPOT};
use crate::product::{Curvature, Dates, Product};
use crate::statistic::Statistic;
use crate::terms::{Fault, Key, Terms, Value};

/// A model and a product, not yet checked.
#[derive(Clone, Debug, Serialize)]
pub struct Contract {
    /// One of [`crate::MODELS`].
    pub model: Terms,
    /// One of [`crate::PRODUCTS`].
    pub product: Terms,
}

impl Contract {
    /// The keys of the model, then those of the product.
    pub fn keys(&self) -> impl Iterator<Item = &'static Key> + use<> {
        self.model.kind().keys.iter().chain(self.product.kind().keys)
    }

    /// The value of a real key.
    pub fn parameter(&self, name: &str) -> Option<f64> {
        match self.model.get(name).or(self.product.get(name)) {
            Some(&Value::Real(value)) => Some(value),
            _ => None,
        }
    }

    /// Checks the contract with some parameters moved.
    pub fn at<'a>(&self, moved: impl IntoIterator<Item = (&'a str, f64)>) -> Result<Point, Fault> {
        let Self { mut model, mut product } = self.clone();
        for (name, value) in moved {
            if !model.set(name, Value::Real(value)) && !product.set(name, Value::Real(value)) {
                return Err(Fault::new(
                    &[],
                    format!("there is no parameter `{name}`"),
                    "remove it",
                ));
            }
        }
        model.check()?;
        product.check()?;
        let (product, dates) = Product::new(&product)?;
        let simulation = Simulation {
            model: Model::new(&model, dates.maturity)?,
            dates,
            statistic: product.statistic(),
        };
        Ok(Point { spot: model.real(&SPOT), product, simulation })
    }
}

/// A contract that can be priced.
#[derive(Clone, Debug, PartialEq)]
pub struct Point {
    pub(crate) spot: f64,
    pub(crate) product: Product,
    pub(crate) simulation: Simulation,
}

/// The costly part of pricing a point. Points with equal simulations share it.
#[derive(Clone, Debug, PartialEq, PartialOrd)]
pub(crate) struct Simulation {
    pub model: Model,
    pub dates: Dates,
    pub statistic: Statistic,
}

impl Point {
    /// The number of time steps in a path.
    pub fn steps(&self) -> usize {
        self.simulation.dates.steps()
    }

    /// The standard deviation of ln S at maturity.
    pub(crate) fn total_vol(&self) -> f64 {
        self.simulation.model.vol() * self.simulation.dates.maturity.sqrt()
    }

    pub(crate) fn curvature(&self) -> Curvature {
        self.product.curvature(self.spot)
    }

    /// The size of `output` on a typical path that pays: the order of the Black-Scholes value at
    /// the money, or for gamma and theta of one spike. It is zero where the output is the same on every path.
    pub(crate) fn typical_size(&self, output: Output) -> f64 {
        let (spread, maturity) = (self.total_vol(), self.simulation.dates.maturity);
        let smoothed = self.simulation.model.smoothed_years(&self.simulation.dates);
        let spike_width = spread * (smoothed / maturity).sqrt();
        match output {
            _ if spread == 0.0 => 0.0,
            Output::Price => self.spot * spread,
            Output::Delta => 1.0,
            Output::Gamma if self.curvature() == Curvature::Linear => 0.0,
            Output::Gamma => 0.4 / (self.spot * spike_width),
            Output::Vega => self.spot * maturity.sqrt(),
            Output::Rho => self.spot * maturity,
            Output::Theta => self.spot * (spread / maturity + 0.2 * spike_width / smoothed),
        }
    }
}
