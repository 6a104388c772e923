//! The one price by which a policy mostly goes.

use sdmc_script::Blend;

use crate::market::Underlying;

pub(super) enum Gauge {
    /// That of the model's one asset.
    Spot,
    /// A sum of several, with these weights.
    Basket(Vec<f64>),
    Extreme(Extreme),
}

/// Among several prices, each times a factor, that which is greatest times a sign.
pub(super) struct Extreme {
    pub sign: f64,
    pub factors: Vec<f64>,
    /// For each asset: what its ln S exceeds the logarithm of the gauge by, in the walk's unit, when it leads.
    pub shifts: Vec<f64>,
    /// Whether it is the walk's own underlying.
    pub is_walked: bool,
}

impl Gauge {
    /// A model's own, whose prices are in the unit `spot`.
    pub fn of_underlying(underlying: Option<&Underlying>, assets: usize, spot: f64) -> Self {
        match underlying {
            None => Self::Spot,
            Some(Underlying::Basket(weights)) => Self::Basket(weights.clone()),
            Some(&Underlying::Extreme(sign)) => Self::Extreme(Extreme {
                sign,
                factors: vec![1.0; assets],
                shifts: vec![libm::log(spot); assets],
                is_walked: true,
            }),
        }
    }

    /// A script's [index](sdmc_script::Program::index).
    pub fn of_index((blend, mut factors): (Blend, Vec<f64>)) -> Self {
        let (sign, never_leading) = match blend {
            Blend::Sum => return Self::Basket(factors),
            Blend::Greatest => (1.0, 1e-40),
            Blend::Least => (-1.0, 1e40),
        };
        factors
            .iter_mut()
            .filter(|factor| **factor == 0.0)
            .for_each(|factor| *factor = never_leading);
        let shifts = factors.iter().map(|&factor| -libm::log(factor)).collect();
        Self::Extreme(Extreme { sign, factors, shifts, is_walked: false })
    }
}
