//! From what an estimator found to what the user is told, with an allowance and a warning where the
//! paths could not show the error.

use std::fmt;

use super::bounds::{dual_gap, or_today};
use super::evidence::Evidence;
use super::interval::{ErrorPart, combine};
use super::position::Leaning;
use super::steps::Correction;
use super::unseen::Unseen;
use crate::arithmetic::{Level, Row};
use crate::contract::Regime;
use crate::greeks::{Method, Output, Request};
use crate::pricer::{Point, Pricer};
use crate::sampler::PathSource;
use crate::terms::Derivative;

/// One output at one point.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Estimate {
    /// The estimate itself.
    pub value: f64,
    /// The standard error against the model's true value.
    pub std_error: f64,
    /// The part from sampling the database.
    pub sampling_error: f64,
    /// The part from the database being finite.
    pub database_error: f64,
    /// The part from the correction of the time steps.
    pub step_error: f64,
    /// Which way each of the three leans, so that estimates on the same paths can be added.
    pub leanings: [Leaning; 3],
    /// Half the width of the 95% interval.
    pub half_width: f64,
    /// The variance of one path's value.
    pub path_variance: f64,
    /// The bias of the model's steps and its standard error, if they were asked for.
    pub bias: Option<(f64, f64)>,
    /// How each path's value was computed.
    pub method: Method,
    /// Why it deserves a second look.
    pub warning: Option<Warning>,
}

impl Estimate {
    /// The part of its error that more samples would not cut, and more paths would.
    pub fn error_of_the_paths(&self) -> f64 {
        (self.database_error * self.database_error + self.step_error * self.step_error).sqrt()
    }
}

/// A reason to distrust an estimate.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Warning {
    /// The variance was not observed, so the errors include an allowance for what was missed.
    FewPaths,
    /// The paths that carry the mean are too rare to be drawn.
    HeavyTail,
    /// The fitted local vols are so jagged that rare paths carry a bucket.
    Jagged,
    /// The strikes are so close that the steps smear a bucket over its neighbours. This many would not.
    Smeared(u64),
    /// The spot makes its large moves on too few paths.
    RareMoves,
    /// A few paths of great weight decide the value.
    TiltUnsuited,
    /// The bias of the model's steps is above the standard error.
    StepBias,
    /// The price has no derivative here.
    Corner,
    /// With no volatility, the one path ends on the payoff's kink.
    OnTheKink,
    /// The contract expires today, with the spot on the payoff's kink or jump.
    ExpiresOnTheKink,
    /// The parameter can move neither up nor down.
    NoNeighbours,
    /// The same in a script.
    Immovable,
    /// The paths' order at θ₀ says little of their values here.
    OrderLost,
    /// The error is above the job's target, and more samples would cut it enough.
    TargetMissed,
    /// The database's own error is above the job's target. This many paths would meet it.
    TooFewPathsForTarget(u64),
}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::TooFewPathsForTarget(paths) => {
                return write!(f, "the database's own error forbids target_error; about {paths} paths would meet it");
            }
            Self::Smeared(steps) => {
                return write!(f, "the strikes are closer than one time step's move, so this bucket is smeared over its neighbours by more than its error may show; their sum holds; give the asset `steps = {steps}`, or fewer strikes");
            }
            Self::TargetMissed => "std_error is above target_error; more samples would meet it",
            Self::OrderLost => "the order at the nominal point no longer helps here; move the nominal point in [model] and [product] nearer to this one",
            Self::FewPaths => "too few paths decide this value, so its error is a rough bound; use more paths and samples",
            Self::HeavyTail => "vol * sqrt(maturity) is over 2, at least on some paths, so rare paths carry the mean and the error may be too small",
            Self::Jagged => "the fitted local vols are jagged, so rare paths carry the buckets and their errors may be too small; smooth the implied vols, or give fewer",
            Self::RareMoves => "under 1 path in 1,000 has a jump or a variance to speak of, so rare paths carry part of the mean and the error may be too small; use many paths and samples",
            Self::TiltUnsuited => "the tilt does not suit this row, so a few heavy paths decide it and the error may be too small; use less tilt, or none",
            Self::StepBias => "the bias of the time steps exceeds std_error; leave out steps, scheme, richardson and bias_estimate to have it corrected, or use more steps",
            Self::Corner => "delta jumps where the spot equals the strike or the past extreme; this is the mean of the two sides",
            Self::ExpiresOnTheKink => "the trade expires today exactly on the payoff's kink or jump, so Greeks are not defined; this is the mean of the two sides",
            Self::NoNeighbours => "the parameter can move neither way and stay valid, so this derivative is not defined and shows as 0; move the correlations toward 0",
            Self::Immovable => "the parameter can move neither way and leave the script valid and with as many dates, so this derivative is not defined and shows as 0",
            Self::OnTheKink => "with no volatility the path ends exactly on the payoff's kink, so Greeks are not defined; use a small vol",
        })
    }
}

/// What the correction leaves of a [smear](Point::smear), over its fourth power and the largest bucket beside: for a payoff
/// with no jump, and with one. They cover what a call and a digital showed against a fine grid.
const LEFT_OF_A_SMEAR: [f64; 2] = [1.0, 3.5];

/// Past the first such share a bucket says little, and at the second it is sound.
const SMEARED: (f64, f64) = (0.5, 0.05);

/// Weights have a lognormal tail, so a variance needs this many effective paths.
const MIN_EFFECTIVE_TILTED_PATHS: f64 = 30.0;

/// The estimates of a point's outputs, from evidence for each that was evaluated. `correct` gives each one's
/// correction, or none if the steps' bias was not measured.
pub(super) fn conclude(
    point: &Point,
    request: &Request,
    source: &PathSource,
    evidence: &[Evidence],
    correct: impl FnOnce(&[Unseen]) -> Vec<Correction>,
    uses_order: bool,
) -> Vec<Estimate> {
    let (outputs, columns) = (&request.outputs, request.evaluated());
    if point.expires_today() {
        return outputs.iter().map(|&output| at_expiry(point, request, output)).collect();
    }
    let unseen = Unseen::at(request, source, point, evidence);
    let corrections = correct(&unseen);
    let on_the_kink = outputs.iter().any(|output| output.derivative() != Derivative::None)
        && ends_on_the_kink(point);
    let of_output = |(place, (&output, found)): (usize, (&Output, &Evidence))| {
        let (method, unseen) = (request.method(point, output), &unseen[place]);
        let correction = corrections.get(place).copied().unwrap_or_default();
        let smear = output.smear(point);
        let smeared =
            LEFT_OF_A_SMEAR[usize::from(point.jumps())] * (smear * smear) * (smear * smear);
        let applied = match request.corrects_steps {
            true if smeared > 0.0 => {
                let beside = (place.saturating_sub(1)..outputs.len().min(place + 2))
                    .filter(|&other| outputs[other].expiry(point) == output.expiry(point));
                let doubt = smeared.min(1.0)
                    * beside.map(|other| evidence[other].mean.abs()).fold(0.0, f64::max);
                Correction { variance: correction.variance + doubt * doubt, ..correction }
            }
            true => correction,
            false => Correction::default(),
        };
        let mut estimate = match point.policy.as_deref().filter(|_| point.has_dual_in(output)) {
            Some(policy) if request.branches.is_some() => {
                let bound = estimate(found, unseen, Default::default(), applied);
                Estimate { value: or_today(policy, bound.value), ..bound }
            }
            Some(policy) => estimate(found, unseen, dual_gap(policy, request.outer_paths), applied),
            // It is zero on either side. Only the stand-in for a zero spread made it finite here.
            None if on_the_kink && output.is_second_derivative() => Estimate::default(),
            None => estimate(found, unseen, Default::default(), applied),
        };
        estimate.bias = request.bias_estimate.then(|| {
            let bias = &evidence[columns.len() + place];
            (
                bias.mean,
                combine(bias.sampling.map(|of| of.error).unwrap_or_default(), bias.database).0,
            )
        });
        let unmended = if request.corrects_steps { 0.0 } else { correction.if_clear() };
        let bias = estimate.bias.map_or(unmended, |(bias, _)| bias);
        // A likelihood ratio's noise is its own, and so is what a hedge or a smoothed barrier leaves: no nominal point orders them.
        let is_hedged =
            method == Method::Hedged || (point.is_exercisable() && method != Method::Payoff);
        let could_be_ordered = uses_order
            && method != Method::LikelihoodRatio
            && !is_hedged
            && request.fencing(point).is_none();
        let cure = || (point.steps() as f64 * (smeared / SMEARED.1).sqrt()).min(1e9) as u64;
        let warnings = [
            (
                request.lacks_neighbours(point, output),
                if point.script().is_some() { Warning::Immovable } else { Warning::NoNeighbours },
            ),
            (on_the_kink && output.derivative() != Derivative::None, Warning::OnTheKink),
            (point.has_heavy_tail(), Warning::HeavyTail),
            (
                matches!(output, Output::Bucket(_)) && point.simulation.model.is_restless(),
                Warning::Jagged,
            ),
            (point.moves_rarely(), Warning::RareMoves),
            (
                request.is_tilted
                    && found.contributions[0] > 0.0
                    && found.has_fewer_paths(MIN_EFFECTIVE_TILTED_PATHS),
                Warning::TiltUnsuited,
            ),
            (unseen.is_unobserved, Warning::FewPaths),
            (bias.abs() > estimate.std_error + 1e-12 * estimate.value.abs(), Warning::StepBias),
            (output.crosses_corner(point) && point.regime() == Regime::Corner, Warning::Corner),
            (could_be_ordered && found.gained_little(), Warning::OrderLost),
        ];
        let warning =
            warnings.into_iter().find_map(|(applies, warning)| applies.then_some(warning));
        let warning = if smeared > SMEARED.0 {
            Some(Warning::Smeared(cure().next_power_of_two()))
        } else {
            warning
        };
        Estimate { method, warning, ..estimate }
    };
    outputs.iter().zip(evidence).enumerate().map(of_output).collect()
}

/// It is exact, whatever the paths' weights and the estimator's rounding made of it.
fn at_expiry(point: &Point, request: &Request, output: Output) -> Estimate {
    let is_greek = output.derivative() != Derivative::None;
    Estimate {
        value: request.column(point, output).constant,
        bias: request.bias_estimate.then_some((0.0, 0.0)),
        method: if is_greek { Method::Pathwise } else { Method::Payoff },
        warning: (is_greek && point.expires_on_a_kink()).then_some(Warning::ExpiresOnTheKink),
        ..Estimate::default()
    }
}

fn ends_on_the_kink(point: &Point) -> bool {
    if point.total_vol() > 0.0 {
        return false;
    }
    if point.simulation.timeline.statistic.is_extreme() && point.stands_still() {
        return true;
    }
    let pricer = Pricer::new(std::slice::from_ref(point), &[Output::Gamma], Level::best());
    let mut gamma = pricer.buffer();
    pricer.evaluate(&vec![Row::default(); point.draws()], &mut gamma);
    gamma[0].0[0].abs() * point.spot > 1.0
}

/// `added` was sampled apart.
fn estimate(
    found: &Evidence,
    unseen: &Unseen,
    added: (f64, ErrorPart),
    correction: Correction,
) -> Estimate {
    let sampling = found.sampling.map(|of| of.error).unwrap_or_default();
    let sampling = sampling.at_least(unseen.in_the_sample()).plus(added.1);
    let database = found.database.times(unseen.beyond_a_fit()).at_least(unseen.in_the_database());
    let (std_error, half_width) = combine(sampling, database.plus(correction.error()));
    Estimate {
        value: found.mean + added.0 + correction.value,
        std_error,
        sampling_error: sampling.variance.sqrt(),
        database_error: database.variance.sqrt(),
        step_error: correction.variance.sqrt(),
        leanings: [sampling.terms, database.terms, correction.terms].map(Leaning::of),
        half_width,
        path_variance: found.path_variance,
        ..Estimate::default()
    }
}
