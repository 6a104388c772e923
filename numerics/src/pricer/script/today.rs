//! What today's prices say of a script, before any path is drawn.

use sdmc_script::{By, Datum, Input, Quantity, Wanted};

use crate::arithmetic::{Dual, Real, Sloped};
use crate::contract::{Regime, Scripted};
use crate::model::SPOT;
use crate::pricer::expiry::{BESIDE, Twice};
use crate::pricer::point::Point;
use crate::terms::{Directions, Variable};

/// The prices that a script can read today.
pub(super) struct Today {
    unit: Sloped<f64>,
    underlying: Sloped<f64>,
    assets: Vec<Sloped<f64>>,
}

impl Today {
    /// An input of a script. `later` gives those of later dates.
    pub fn read(
        &self,
        contract: &Scripted,
        input: Input,
        later: impl Fn(Datum) -> Option<Sloped<f64>>,
    ) -> f64 {
        let of = |datum| match datum {
            Datum::Unit => self.unit,
            Datum::SignedToday => self.underlying,
            Datum::AssetToday(asset) => self.assets[asset],
            _ => later(datum).unwrap_or(Sloped::fixed(f64::NAN)),
        };
        match input {
            Input::Argument(place) => contract.numbers[place],
            Input::Datum(datum) => of(datum).value,
            Input::Slope(direction, datum) => of(datum).slopes[direction],
        }
    }

    fn scaled(self, factor: Sloped<f64>) -> Self {
        let assets = self.assets.into_iter().map(|asset| asset * factor).collect();
        Self { unit: self.unit * factor, underlying: self.underlying * factor, assets }
    }
}

impl Point {
    pub(super) fn today(&self, directions: &Directions) -> Today {
        let (model, spot) = (&self.simulation.model, self.simulation.spot(directions));
        let unit = spot.unwrap_or_else(|| directions.of(&SPOT, self.spot));
        Today {
            unit,
            underlying: model.today(directions).unwrap_or(unit),
            assets: model.assets(directions),
        }
    }

    /// By the choices of `centre`'s program, with all prices moved by the share `nudge`.
    fn stance(&self, centre: &Scripted, own: &Scripted, nudge: f64) -> Vec<f64> {
        let today = self.today(&Directions::default()).scaled(Sloped::fixed(1.0 + nudge));
        centre.program.stance(|input| today.read(own, input, |_| None))
    }

    pub(in crate::pricer) fn script_regime(&self, contract: &Scripted) -> Regime {
        *contract.regime.get_or_init(|| {
            let stance = |nudge| self.stance(contract, contract, nudge);
            let is_corner = contract.program.reads_today() && stance(-BESIDE) != stance(BESIDE);
            if is_corner { Regime::Corner } else { Regime::Smooth }
        })
    }

    /// Whether the price is smooth all the way to a point nearby.
    pub(crate) fn is_like(&self, other: &Self) -> bool {
        let makes_the_same_choices = match (self.script(), other.script()) {
            (Some(own), Some(moved)) => {
                own.program.fits(&moved.numbers)
                    && self.stance(own, own, 0.0) == other.stance(own, moved, 0.0)
            }
            _ => true,
        };
        makes_the_same_choices
            && self.regime() == other.regime()
            && other.simulation.pays_as(&self.simulation)
    }

    /// Whether it is a script, or one of a script's cash flows, whose amounts read no price to come.
    pub(crate) fn pays_a_known_amount(&self) -> bool {
        self.script().is_some_and(|contract| contract.program.is_known(contract.flow))
    }

    /// The payoff of a script that has no date after today, as [`Self::payoff`] gives it.
    pub(in crate::pricer) fn script_payoff(
        &self,
        contract: &Scripted,
        variable: Option<Variable>,
        nudge: f64,
    ) -> Twice {
        let step = if variable.is_some() {
            Sloped::fixed(0.0)
        } else {
            Sloped::variable(0.0, 0).times(1.0 / self.spot)
        };
        let today = self
            .today(&Directions(variable.into_iter().collect()))
            .scaled(step + Sloped::fixed(1.0 + nudge));
        let by = Some(
            variable
                .and_then(|variable| contract.place_of(variable))
                .map_or(By::Direction(0), By::Argument),
        );
        let wanted = [[None; 2], [by, None], [by; 2]]
            .map(|by| Wanted { quantity: Quantity::Value(contract.flow), by });
        let inputs = |input| today.read(contract, input, |_| None);
        if let Some(failure) = contract.program.failure(inputs).filter(|_| nudge == 0.0) {
            contract.script.fail(|| failure);
        }
        let values = contract.program.evaluate(&wanted, inputs);
        let order = |order: usize| Dual { value: values[order], slopes: [values[order + 1]] };
        Dual { value: order(0), slopes: [order(1)] }
    }
}
