//! Why a method that a job asks for would give a wrong value.

use super::output::Output;
use super::request::{Greeks, Request, lacks_slope, stretches_a_gap};
use crate::pricer::Point;
use crate::simulation::Simulation;
use crate::terms::{Derivative, Fault, Role, Variable};

impl Request {
    /// Whether some points of a sweep may not pass [`Self::check`] or [`Self::check_exercise`]. A script's rights may differ from
    /// point to point.
    pub fn needs_check(&self, nominal: &Point) -> bool {
        !matches!(self.greeks, Greeks::Auto | Greeks::FiniteDifference)
            || self.cash_flows() > 0
            || self.branches.is_some()
            || (nominal.script().is_some() && self.outputs.iter().any(|output| output.is_bound()))
    }

    /// How many of its outputs are cash flows.
    pub fn cash_flows(&self) -> usize {
        self.outputs.iter().filter(|output| matches!(output, Output::CashFlow(_))).count()
    }

    /// Refuses a method that would give a wrong value at a point, and cash flows that it does not have.
    pub fn check(&self, point: &Point) -> Result<(), Fault> {
        let flows = self.cash_flows();
        if flows > 0 && point.payment_times().is_none_or(|times| times.len() != flows) {
            return Err(Fault::new(
                &["outputs"],
                "the product pays on another number of dates than at the nominal point",
                "leave \"cash_flows\" out, or price this point in a job of its own",
            ));
        }
        let method = <&str>::from(self.greeks);
        self.outputs.iter().try_for_each(|&output| match self.objection(point, output) {
            None => Ok(()),
            Some(reason) => Err(Fault::new(
                &["greeks"],
                format!("the {method} method cannot give {output}: {reason}"),
                format!("use `greeks = \"auto\"` or \"finite-difference\", or leave {output} out"),
            )),
        })
    }

    fn objection(&self, point: &Point, output: Output) -> Option<&'static str> {
        let (derivative, stated) = (output.derivative(), output.stated_at(point));
        let point = stated.as_ref().unwrap_or(point);
        let roughness = derivative.variables().find_map(|by| point.roughness(by));
        match (self.greeks, derivative) {
            (Greeks::Auto | Greeks::FiniteDifference, _) | (_, Derivative::None) => None,
            _ if point.expires_today() => None,
            _ if point.is_exercisable() => Some(
                "a path's date of exercise moves with the parameters, and its value jumps there",
            ),
            _ if !point.simulation.model.has_slopes() => {
                Some("a path of several assets with models of their own is not differentiated")
            }
            _ if stretches_a_gap(point, derivative) => Some(
                "the step from the last listed fixing to the maturity, or from a dividend to the next date, may be empty, and there a path has no derivative",
            ),
            _ if lacks_slope(point, derivative) => Some(
                "it moves the script's dates, or today's price is on a level of the script, and there a path has no derivative",
            ),
            (Greeks::LikelihoodRatio, _) if point.script().is_some() => Some(
                "its weights are for one payment at maturity, and a script may pay on any date",
            ),
            _ if roughness.is_some() => roughness,
            (Greeks::Pathwise, _) => to_pathwise(point, derivative),
            (Greeks::LikelihoodRatio, _) => to_likelihood_ratio(point, derivative),
        }
    }
}

fn to_pathwise(point: &Point, derivative: Derivative) -> Option<&'static str> {
    Some(match derivative {
        _ if point.jumps() => "the payoff jumps, and a path's derivative misses the jump",
        Derivative::Second(Variable::SPOT, _) if point.is_linear() => return None,
        Derivative::Second(..) => {
            "a path's first derivative jumps at the payoff's kink, and differentiating it again misses the jump"
        }
        Derivative::First(by) if point.simulation.model.jumps_with(by) => {
            "it changes the number of a path's jumps, and a path's derivative misses that"
        }
        Derivative::First(by)
            if point.role(by) == Some(Role::Correlation) && point.value_of(by).abs() == 1.0 =>
        {
            "at a correlation of 1 or -1 a path has no derivative by it"
        }
        _ => return None,
    })
}

fn to_likelihood_ratio(point: &Point, derivative: Derivative) -> Option<&'static str> {
    let (simulation, traits) = (&point.simulation, point.traits());
    let Simulation { model, timeline, .. } = simulation;
    Some(match derivative {
        _ if !simulation.scales_with_spot() => {
            "under this model, or with dividends in cash, the spot's path between dates has no normal density"
        }
        _ if timeline.is_continuous => {
            "the parameters move the path's extremes between dates as well as its law"
        }
        _ if point.total_vol() * model.smoothable_share() == 0.0 || !model.has_density() => {
            "with a vol that can reach 0, or a correlation of 1 or -1, the spot's path has no density"
        }
        _ if traits.pays_early => {
            "its weights are for a payment at maturity, and a rebate is paid at the knock"
        }
        Derivative::First(by) if point.role(by).is_some_and(Role::is_read_by_payoff) => {
            "it does not move the paths' law"
        }
        Derivative::Second(Variable::SPOT, _) if traits.reads_today && !point.is_linear() => {
            "today's spot is a fixing, so it moves the payoff's kink as well as the paths' law"
        }
        _ => return None,
    })
}
