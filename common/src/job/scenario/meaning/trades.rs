//! The trades as they will be priced: θ₀, with what each row sets.

use sdmc_numerics::Inputs;
use sdmc_numerics::terms::Value;

use super::WordColumn;
use super::wording::Aspect;
use crate::job::parameter::moves;

#[derive(Clone, Copy)]
pub struct Trades<'a> {
    pub inputs: &'a Inputs,
    pub parameters: &'a [(&'static str, Vec<f64>)],
    pub words: &'a [WordColumn],
}

impl Trades<'_> {
    /// Whether a column sets a parameter, or some asset's.
    pub fn sets(&self, parameter: &str) -> bool {
        self.parameters.iter().any(|(name, _)| moves(parameter, name))
    }

    pub fn real(&self, parameter: &str, row: usize) -> Option<f64> {
        let column = self.parameters.iter().find(|(name, _)| *name == parameter);
        column.map(|(_, values)| values[row]).or_else(|| self.inputs.parameter(parameter))
    }

    /// What θ₀ has for a key.
    pub fn nominal(&self, key: &str) -> Option<&Value> {
        self.inputs.product.get(key).or_else(|| self.inputs.model.get(key))
    }

    pub fn word(&self, key: &str, row: usize) -> Option<&'static str> {
        match (self.words.iter().find(|column| column.key == key), self.nominal(key)) {
            (Some(column), _) => Some(column.at(row)),
            (None, Some(&Value::Word(word))) => Some(word),
            (None, _) => None,
        }
    }

    pub fn kind(&self) -> &'static str {
        self.inputs.product.kind().name
    }

    /// `None` where the product has no such aspect.
    pub fn aspect(&self, aspect: Aspect, row: usize) -> Option<&'static str> {
        let knock = || self.word("knock", row);
        match aspect {
            Aspect::Side => self.word("side", row),
            Aspect::Direction => knock()?.split_once('-').map(|(direction, _)| direction),
            Aspect::Effect => knock()?.rsplit('-').next(),
            Aspect::Kind => Some(self.kind()),
            Aspect::Exercise if self.kind() == "bermudan" => Some("bermudan"),
            Aspect::Exercise => Some("european"),
            Aspect::Average => self.word("average", row),
            Aspect::Monitoring => self.word("monitoring", row).or(Some("discrete")),
            Aspect::Underlying => {
                self.word("underlying", row).or(self.nominal("weights").map(|_| "basket"))
            }
        }
    }

    /// The number of fixings, past ones included, if the product has any.
    pub fn fixings(&self) -> Option<f64> {
        let count = |key| match self.nominal(key)? {
            Value::Count(count) => Some(*count as f64),
            Value::Reals(list) => Some(list.len() as f64),
            _ => None,
        };
        Some(count("fixings").or(count("fixing_times"))? + count("past_fixings").unwrap_or(0.0))
    }
}
