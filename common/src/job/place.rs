//! Where a point or an anchor is, beside θ₀.

use sdmc_numerics::terms::{Fault, Value};
use sdmc_numerics::{Inputs, Point};
use serde::ser::{Serialize, Serializer};

use super::Grid;

/// All that a point sets. The default is θ₀.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Place {
    /// The parameters that the sweep moves.
    pub parameters: Vec<(&'static str, f64)>,
    /// The keys of the product, such as `side`, that have another word than at θ₀.
    pub words: Vec<(&'static str, &'static str)>,
}

impl Place {
    /// The contract there. Nothing else makes a point of a sweep, so none can lose its words.
    pub(super) fn point(&self, nominal: &Inputs, grid: &Grid) -> Result<Point, Fault> {
        let parameters = self.parameters.iter().copied();
        if self.words.is_empty() {
            return nominal.at_scaling(parameters, grid.scaled());
        }
        let mut inputs = nominal.clone();
        for &(key, word) in &self.words {
            inputs.product.set(key, Value::Word(word));
        }
        inputs.at_scaling(parameters, grid.scaled())
    }
}

/// One list of keys and their values.
impl Serialize for Place {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let parameters = self.parameters.iter().map(|&(name, value)| (name, Value::Real(value)));
        let words = self.words.iter().map(|&(key, word)| (key, Value::Word(word)));
        serializer.collect_seq(parameters.chain(words))
    }
}
