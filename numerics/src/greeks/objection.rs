//! Why a method that a job asks for would give a wrong value.

use super::{Greeks, Request, moves_last_step};
use crate::output::{Derivative, Variable};
use crate::terms::Fault;
use crate::{Output, Point};

impl Request {
    /// Refuses a method that would give a wrong value at a point.
    pub fn check(&self, point: &Point) -> Result<(), Fault> {
        let method = crate::name_in(&Greeks::NAMED, &self.greeks);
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
        let derivative = output.derivative();
        let roughness = derivative.variables().find_map(|by| point.simulation.model.roughness(by));
        match (self.greeks, derivative) {
            (Greeks::Auto | Greeks::FiniteDifference, _) | (_, Derivative::None) => None,
            _ if point.expires_today() => None,
            _ if point.is_exercisable() => Some(
                "a path's date of exercise moves with the parameters, and its value jumps there",
            ),
            _ if moves_last_step(point, derivative) => Some(
                "the step from the last listed fixing to the maturity may be empty, and there a path has no derivative",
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
        Derivative::First(by @ Variable::Parameter("correlation"))
            if point.value_of(by).abs() == 1.0 =>
        {
            "at a correlation of 1 or -1 a path has no derivative by it"
        }
        _ => return None,
    })
}

fn to_likelihood_ratio(point: &Point, derivative: Derivative) -> Option<&'static str> {
    let (model, dates, traits) = (&point.simulation.model, &point.simulation.dates, point.traits());
    Some(match derivative {
        _ if !model.scales_with_spot() => {
            "under this model the spot's path between dates has no normal density"
        }
        _ if dates.is_continuous => {
            "the parameters move the path's extremes between dates as well as its law"
        }
        _ if point.total_vol() * model.own_noise() == 0.0 || !model.has_density() => {
            "with a vol that can reach 0, or a correlation of 1 or -1, the spot's path has no density"
        }
        Derivative::First(Variable::STRIKE) => "the strike does not move the paths' law",
        Derivative::First(Variable::Parameter(name)) if traits.amount == Some(name) => {
            "it does not move the paths' law"
        }
        Derivative::Second(Variable::SPOT, _) if traits.reads_today && !point.is_linear() => {
            "today's spot is a fixing, so it moves the payoff's kink as well as the paths' law"
        }
        _ => return None,
    })
}
