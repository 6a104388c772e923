//! The points near a point, for finite differences and for controls.

use std::sync::Arc;

use super::inputs::Inputs;
use super::point::Point;
use crate::calibration::{refits, resolve};
use crate::exercise::LazyPolicy;
use crate::terms::{Role, Value, Variable};

impl Point {
    /// What a variable means. The clock has no role.
    pub(crate) fn role(&self, variable: Variable) -> Option<Role> {
        match variable {
            _ if self.variance_for(variable).is_some() => Some(Role::Vol),
            Variable::Parameter(name) => self.inputs.role(name),
            Variable::Clock | Variable::Bucket(_) => None,
        }
    }

    /// The name of today's variance, for the vol of a model that has that in its place.
    fn variance_for(&self, variable: Variable) -> Option<&'static str> {
        let Variable::Parameter(name) = variable else { return None };
        self.inputs.model.variance_for(name)
    }

    /// Whether its model is fitted again as a variable moves.
    pub(crate) fn refits(&self, variable: Variable) -> bool {
        refits(&self.inputs.model, variable)
    }

    /// Why a path's derivative by a variable cannot be averaged, if so.
    pub(crate) fn roughness(&self, variable: Variable) -> Option<&'static str> {
        if let Variable::Bucket(_) = variable {
            return Some("a path is not differentiated by one quote or one zero rate");
        }
        let of_the_fit = self.refits(variable).then_some("the model is fitted again as it moves");
        of_the_fit.or_else(|| self.simulation.model.roughness(variable))
    }

    /// Whether the spot only scales its paths, and changes nothing else.
    pub(crate) fn scales_with_spot(&self) -> bool {
        self.simulation.scales_with_spot() && !self.refits(Variable::SPOT)
    }

    /// The parameters that may change its walk. A script's argument may be a date.
    pub(crate) fn walk_parameters(&self) -> impl Iterator<Item = &'static str> {
        self.inputs.parameters().into_iter().filter(|name| match self.inputs.role(name) {
            Some(Role::Spot) if !self.scales_with_spot() => true,
            role => role == Some(Role::Argument) || self.inputs.moves_the_walk(name),
        })
    }

    pub(crate) fn value_of(&self, variable: Variable) -> f64 {
        let value = |name| self.inputs.parameter(name).unwrap_or_default();
        match (variable, self.variance_for(variable)) {
            (_, Some(variance)) => value(variance).sqrt(),
            (Variable::Parameter(name), _) => value(name),
            (Variable::Clock, _) => self.simulation.timeline.elapsed,
            (Variable::Bucket(_), _) => 0.0,
        }
    }

    /// The least size among the numbers that a variable moves, those that are zero apart.
    pub(crate) fn least_of(&self, variable: Variable) -> f64 {
        let Variable::Parameter(name) = variable else { return 0.0 };
        let numbers =
            self.inputs.whole(name).map_or_else(|| vec![self.value_of(variable)], Value::numbers);
        let sizes = numbers.into_iter().map(f64::abs).filter(|&size| size > 0.0);
        sizes.reduce(f64::min).unwrap_or_default()
    }

    /// The same point with one variable moved by `step`, unless that leaves its range.
    pub(crate) fn bumped(&self, variable: Variable, step: f64) -> Option<Self> {
        let value = self.value_of(variable) + step;
        let mut inputs = Inputs::clone(&self.inputs);
        match (variable, self.variance_for(variable)) {
            (_, Some(variance)) => inputs.move_to(variance, value * value.abs(), false).ok()?,
            (Variable::Parameter(name), _) => inputs.move_to(name, value, false).ok()?,
            (Variable::Bucket(bucket), _) => inputs.model.shift_bucket(bucket, step),
            (Variable::Clock, _) => {
                let mut point = self.clone();
                point.simulation.timeline.elapsed = value;
                return Some(point);
            }
        }
        let mut point = self.under(inputs)?;
        // A policy compares what ending pays with a fitted value. The two are close, so it is lost if only the first moves.
        let is_scripts_today = self.script().is_some() && self.traits().reads_today;
        let moves_the_terms =
            is_scripts_today && matches!(self.role(variable), Some(Role::Spot | Role::Weight));
        let deals = [self, &point].map(|point| point.policy.as_ref().map(|policy| &policy.deal));
        point.policy = match deals[0] == deals[1] && !moves_the_terms {
            true => self.policy.clone(),
            false => point.policy_beside(self),
        };
        Some(point)
    }

    /// The same point under the plain model of its fit, which then stays as the market moves.
    pub(crate) fn unquoted(&self) -> Option<Self> {
        let mut inputs = Inputs::clone(&self.inputs);
        inputs.model = resolve(&inputs.model, self.simulation.timeline.maturity).ok()?.into_owned();
        let mut point = self.under(inputs)?;
        point.policy.clone_from(&self.policy);
        Some(point)
    }

    /// The same point with a value for a variable that was only implied. A contract may leave out the
    /// work for a key that the job does not give, and would then show no slope by it.
    pub(crate) fn stating(&self, variable: Variable) -> Option<Self> {
        let Variable::Parameter(name) = variable else { return None };
        self.inputs.product.implies(name).then(|| self.bumped(variable, 0.0))?
    }

    /// The same point with a policy of its own for the dates after today.
    pub(crate) fn refitted(&self) -> Self {
        let mut point = self.clone();
        point.policy = self.policy_beside(self);
        point
    }

    fn policy_beside(&self, centre: &Self) -> Option<Arc<LazyPolicy>> {
        let deal = self.policy.as_ref()?.deal.clone();
        Some(
            LazyPolicy::new(self.simulation.clone(), self.spot, deal, centre.policy.clone()).into(),
        )
    }

    /// The same point with one key of its product changed, if that makes a contract.
    pub(crate) fn with(&self, name: &str, value: Value) -> Option<Self> {
        let mut inputs = Inputs::clone(&self.inputs);
        inputs.product.set(name, value).then(|| self.under(inputs))?
    }

    fn under(&self, inputs: Inputs) -> Option<Self> {
        let mut point = Self::new(inputs, self.nominal.clone()).ok()?;
        point.simulation.timeline.elapsed = self.simulation.timeline.elapsed;
        Some(point)
    }
}
