//! A model and a product together, as the job states them.

use std::sync::{Arc, OnceLock};

use serde::Serialize;

use crate::Point;
use crate::model::{CORRELATION, Nearest, SPOT, nearest_correlation};
use crate::product::MATURITY;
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
    /// What stands in for its correlations, at all the points that leave them as they are.
    #[serde(skip)]
    nearest: Arc<OnceLock<Option<Nearest>>>,
}

impl Contract {
    /// A contract whose sweep scales nothing.
    pub fn new(model: Terms, product: Terms) -> Self {
        Self { model: model.completed(), product, scaled: Vec::new(), nearest: Arc::default() }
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
        self.whole(name).is_some_and(|value| !matches!(value, Value::Real(_)))
    }

    pub(crate) fn whole(&self, name: &str) -> Option<&Value> {
        self.model.whole(name).or_else(|| self.product.whole(name))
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
        let nearest = match contract.whole(CORRELATION.name) == self.whole(CORRELATION.name) {
            true => self.nearest.get_or_init(|| nearest_correlation(self)).clone(),
            false => nearest_correlation(&contract),
        };
        let change = nearest.map(|Nearest { matrix, change }| {
            contract.model.set(CORRELATION.name, matrix);
            change
        });
        Ok(Point::new(contract, self.parameter(MATURITY.name))?.with_correlation_change(change))
    }

    pub(crate) fn move_to(&mut self, name: &str, value: f64, is_scaled: bool) -> Result<(), Fault> {
        let assets = self.assets();
        let mut both = [&mut self.model, &mut self.product].into_iter();
        if both.any(|terms| terms.move_to(name, value, is_scaled, assets)) {
            return Ok(());
        }
        Err(Fault::new(&[], format!("there is no parameter `{name}`"), "remove it"))
    }
}
