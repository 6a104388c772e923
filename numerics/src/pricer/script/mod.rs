//! A script under a model.

mod delivery;
mod pass;
mod today;

use sdmc_script::Assets;

use super::inputs::Inputs;
use super::point::Point;
use crate::contract::{Contract, Scripted};
use crate::market::{MATURITY, UNDERLYING, Underlying, WEIGHTS};
use crate::model::count_assets;
use crate::terms::{Fault, Variable};
pub(super) use pass::{Registers, ScriptPass};

impl Inputs {
    /// Its script with its arguments, if the product is one.
    pub(super) fn scripted(&self) -> Result<Option<Scripted>, Fault> {
        let Some(script) = self.product.script() else { return Ok(None) };
        let assets = match count_assets(&self.model) {
            None => Assets::One,
            Some(count) => {
                let underlying = self
                    .has_underlying(count)
                    .then(|| self.script_underlying(count))
                    .transpose()?;
                Assets::Several { count, is_signed: underlying.as_ref().map(Underlying::is_signed) }
            }
        };
        Scripted::new(script, &self.product, assets, &self.dating).map(Some)
    }

    fn has_underlying(&self, assets: usize) -> bool {
        assets == 1 || self.gives(UNDERLYING.name) || self.gives(WEIGHTS.name)
    }

    /// Whether the product has a key, other than as an argument of its script.
    pub(super) fn gives(&self, key: &str) -> bool {
        self.product.get(key).is_some() && !self.product.is_argument(key)
    }

    /// A script that reads only the assets' own prices is walked with an even basket of them.
    pub(super) fn script_underlying(&self, assets: usize) -> Result<Underlying, Fault> {
        match self.gives(UNDERLYING.name) || self.gives(WEIGHTS.name) {
            true => Underlying::new(&self.product, assets),
            false => Ok(Underlying::even_basket(assets)),
        }
    }
}

impl Point {
    pub(crate) fn script(&self) -> Option<&Scripted> {
        if let Contract::Script(contract) = &self.contract { Some(contract) } else { None }
    }

    /// The error of its script on any path so far, at any point of its job. No result counts after one.
    pub fn failure(&self) -> Option<Fault> {
        self.script()?.script.failure()
    }

    /// The dates on which it may pay, from today on, unless a path decides when.
    pub fn payment_times(&self) -> Option<Vec<f64>> {
        match self.script() {
            _ if self.is_exercisable() => None,
            Some(contract) => Some(contract.program.payment_times(&contract.times)),
            None => (!self.pays_early())
                .then(|| vec![self.inputs.product.real(&MATURITY) + self.inputs.dating.lag]),
        }
    }

    /// The same with the payments of one of those dates alone, if it may have others.
    pub(crate) fn only(&self, flow: usize) -> Option<Self> {
        let mut point = self.clone();
        point.contract = Contract::Script(self.script()?.only(flow));
        Some(point)
    }

    /// Whether a variable moves a script's dates, or must be whole, so that its tape has no slope by it.
    pub(crate) fn reshapes(&self, variable: Variable) -> bool {
        self.script().is_some_and(|contract| contract.is_structural(variable))
    }

    /// Whether the smoothed value of each path has a second derivative by the spot.
    pub(crate) fn is_smooth_in_the_spot(&self) -> bool {
        self.simulation.scales_with_spot()
            && self.script().is_none_or(|contract| contract.program.is_smooth_in_the_spot())
    }

    /// Whether smoothing leaves a script nothing to simulate, as it may for its first payment.
    pub(crate) fn smooths_to_a_formula(&self) -> bool {
        let timeline = &self.simulation.timeline;
        let is_whole = || timeline.smoothed_share(timeline.fixing(0)) == 1.0;
        self.script()
            .is_some_and(|contract| contract.program.has_formula(contract.flow, is_whole()))
            && self.simulation.has_fixed_law()
    }

    /// For a script: the years over whose spread its price may bend along a variable. The spot moves all
    /// prices, so that is the time to the first. An argument may be a level for any one return.
    pub(crate) fn bending_years(&self, variable: Variable) -> Option<f64> {
        let contract = self.script()?;
        let program = &contract.program;
        let mut years = contract.times[program.first_date()?];
        if contract.place_of(variable).is_some() {
            let times: Vec<f64> =
                program.observed_dates().into_iter().map(|date| contract.times[date]).collect();
            years = times.windows(2).map(|pair| pair[1] - pair[0]).fold(years, f64::min);
        }
        // A right bends the price far more gently than a jump or a kink does.
        if self.is_exercisable() && !program.jumps() {
            years *= 12.0;
        }
        // Where today's price counts too, in an average or an extreme, the payoff has less spread than that date.
        Some(if program.reads_today() { 0.25 * years } else { years })
    }

    /// Whether the price is the same at every spot, as a cliquet's is.
    pub(crate) fn ignores_the_spot(&self) -> bool {
        self.script().is_some_and(|contract| contract.program.degree() == Some(0.0))
            && self.scales_with_spot()
    }
}
