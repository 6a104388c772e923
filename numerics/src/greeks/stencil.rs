//! Finite differences, with steps whose bias is mostly far below the noise. The errors allow for the rest.

use crate::contract::Regime;
use crate::pricer::{Fencing, Point, Reading, Term, weighted};
use crate::simulation::Simulation;
use crate::terms::{Role, Variable};

/// A step shrinks to a 256th at most.
const MAX_HALVINGS: u32 = 8;

#[derive(Clone, Copy)]
pub(super) enum Stencil {
    /// The slope of a value that is continuous on each path. A tiny step costs no variance.
    Narrow,
    /// The same for one of many slopes, which share the value at the point itself. The step is tinier still.
    Forward,
    /// The slope of one that jumps, or nearly. The variance grows as the step shrinks, so the step is wide and
    /// the order high.
    Wide,
    /// The second derivative of one that has a kink, likewise.
    Curvature,
    /// The slope of a value whose own slope jumps or is wild, with the longest step that the price allows. Along a
    /// vol its nodes are even in the logarithm, since prices go as powers of that.
    Broad,
    /// The second derivative by a spot, from the same nodes.
    BroadCurvature,
    /// The same two from three close nodes, for a survivor, which is slow to walk and has no kink.
    Close,
    CloseCurvature,
}

impl Stencil {
    /// Those of the slope and of the second derivative along a variable, if they are broad or stand in for such.
    pub fn broad(point: &Point, variable: Variable, reading: Reading) -> Option<[Self; 2]> {
        let is_spot = point.role(variable) == Some(Role::Spot);
        let [slope, curvature] = match reading {
            _ if !is_broad(point, variable, reading) => return None,
            Reading::FencedPayoff(Fencing::Survival) if has_wide_steps(point) => {
                [Self::Close, Self::CloseCurvature]
            }
            _ => [Self::Broad, Self::BroadCurvature],
        };
        Some([slope, if is_spot { curvature } else { Self::Curvature }])
    }
}

/// Whether a survivor is smoothed at its strike, and over about as much as a broad step. Zero must be three deviations away or more:
/// the paths that pass near it then add little to the noise.
fn has_wide_steps(point: &Point) -> bool {
    let Simulation { model, timeline, .. } = &point.simulation;
    point.fence().is_some_and(|fence| fence.rebate.is_none())
        && point.steps() <= 128
        && !model.reaches_zero(0.36 * timeline.maturity)
        && !model.is_restless()
}

/// Whether a reading's difference along a variable is [`Stencil::Broad`].
pub(super) fn is_broad(point: &Point, variable: Variable, reading: Reading) -> bool {
    match (point.role(variable), reading) {
        (Some(Role::Spot), Reading::FencedPayoff(_)) => !point.simulation.model.has_kinks(),
        (Some(Role::Vol), _) if point.refits(variable) || point.value_of(variable) == 0.0 => false,
        (Some(Role::Vol), Reading::FencedPayoff(Fencing::Line)) => true,
        (Some(Role::Vol), Reading::FencedPayoff(Fencing::Survival)) => {
            point.path_leaps_with(variable)
        }
        (Some(Role::Vol), Reading::Payoff) => point.jumps() && !point.is_exercisable(),
        (Some(Role::Vol), Reading::TwinnedPayoff) => point.roughness(variable).is_some(),
        _ => false,
    }
}

/// The most that such a difference misses, as a share of its root mean square over the paths. A rule of five points misses
/// h⁴ / 30 of the fifth derivative. Along the spot h is ⅛ of a deviation, and that is up to 3 times the first. Along the vol h
/// is 0.06, and it is up to 81 times the first, as it is for a knock-out that falls as the vol's cube. A rule of three points
/// misses h² / 6 of the third derivative, with h at 0.008 of a deviation.
pub(super) const BROAD_BIAS: f64 = 3.5e-5;

/// A step as a share of the variable's [`scale`], and weights at multiples of it.
struct Rule(f64, &'static [(f64, f64)]);

impl Stencil {
    /// Its central rule and its one-sided rule (Fornberg, 1988), and their common divisor.
    fn rules(self) -> (Rule, Rule, f64) {
        match self {
            Self::Broad | Self::BroadCurvature => {
                let usual = if matches!(self, Self::Broad) { Self::Wide } else { Self::Curvature };
                let (Rule(_, central), Rule(_, one_sided), divisor) = usual.rules();
                (Rule(0.125, central), Rule(0.04, one_sided), divisor)
            }
            Self::Close => (Rule(0.008, &[(-1.0, -1.0), (1.0, 1.0)]), Self::Narrow.rules().1, 2.0),
            Self::CloseCurvature => (
                Rule(0.008, &[(-1.0, 1.0), (0.0, -2.0), (1.0, 1.0)]),
                Rule(0.004, &[(0.0, 2.0), (1.0, -5.0), (2.0, 4.0), (3.0, -1.0)]),
                1.0,
            ),
            Self::Narrow => (
                Rule(1e-4, &[(-1.0, -1.0), (1.0, 1.0)]),
                Rule(1e-3, &[(0.0, -3.0), (1.0, 4.0), (2.0, -1.0)]),
                2.0,
            ),
            Self::Forward => (
                Rule(1e-5, &[(0.0, -1.0), (1.0, 1.0)]),
                Rule(1e-5, &[(0.0, -1.0), (1.0, 1.0)]),
                1.0,
            ),
            Self::Wide => (
                Rule(0.15, &[(-2.0, 1.0), (-1.0, -8.0), (1.0, 8.0), (2.0, -1.0)]),
                Rule(0.08, &[(0.0, -25.0), (1.0, 48.0), (2.0, -36.0), (3.0, 16.0), (4.0, -3.0)]),
                12.0,
            ),
            Self::Curvature => (
                Rule(0.2, &[(-2.0, -1.0), (-1.0, 16.0), (0.0, -30.0), (1.0, 16.0), (2.0, -1.0)]),
                Rule(0.05, &[(0.0, 35.0), (1.0, -104.0), (2.0, 114.0), (3.0, -56.0), (4.0, 11.0)]),
                12.0,
            ),
        }
    }
}

/// How far a variable moves before the price's slope by it changes much.
pub(super) fn scale(point: &Point, variable: Variable) -> f64 {
    let timeline = &point.simulation.timeline;
    if let Variable::Bucket(bucket) = variable {
        // A jump needs the wide step of the whole rate, which a zero rate can take where no fit follows it.
        let is_wide = point.parameter_of(bucket) == Some(Variable::RATE)
            && point.jumps()
            && !point.can_smooth();
        return if is_wide { scale(point, Variable::RATE) } else { point.bucket_scale(bucket) };
    }
    let (value, least) = (point.value_of(variable), point.least_of(variable));
    let Some(role) = point.role(variable) else { return 0.3 * timeline.first_time() };
    match role {
        // By a power of two, so that trades share their fits.
        Role::Spot if point.refits(variable) => {
            least * libm::scalbn(1.0, libm::ilogb(bending(point, variable)))
        }
        Role::Spot | Role::Level | Role::Weight if least > 0.0 => least * bending(point, variable),
        Role::Argument => argument_size(point, variable) * bending(point, variable),
        Role::Strike => point.spot * bending(point, variable),
        // A policy fitted afresh at each vol adds noise of its own.
        Role::Vol if value > 0.0 && point.is_exercisable() => 0.75 * value.max(1e-6),
        Role::Vol if value > 0.0 => 0.3 * if least > 0.0 { least } else { value }.max(1e-6),
        Role::Maturity => 0.3 * value,
        // These move the forward, and a jump needs as wide a step as that allows.
        Role::Yield if point.jumps() && point.simulation.model.roughness(variable).is_none() => {
            (bending(point, variable) / timeline.maturity).min(0.1)
        }
        Role::Coefficient(size) => 0.3 * value.abs().max(size),
        _ => 0.3 * value.abs().max(Role::SMALL),
    }
}

/// The same for a broad stencil.
///
/// An option's price bends within the spread of the first fixing only beside a barrier. Further off it bends over the distance to
/// that, and at most over the spread at maturity. In a tail it falls as e^(−d²/2), or between two barriers as
/// e^(−π² · variance / (2 · width²)), and the step shrinks as those steepen.
fn broad_scale(point: &Point, variable: Variable) -> f64 {
    let (Simulation { model, timeline, .. }, size) = (&point.simulation, point.size_of(variable));
    let Some(fence) = point.fence() else { return 0.7 * size };
    let spread =
        |years: f64| model.vol_along(variable, years).min(model.calm_vol(years)) * years.sqrt();
    let whole = spread(timeline.maturity).clamp(1e-7, 0.5);
    let distance = |level: f64| libm::log(level.max(1e-300) / point.spot).abs();
    let nearest = fence.levels.into_iter().flatten().map(distance).fold(f64::MAX, f64::min);
    let tail = (nearest.max(distance(fence.strike)) / whole).min(8.0);
    if point.role(variable) == Some(Role::Vol) {
        let squeeze = match fence.levels {
            [Some(lower), Some(upper)] => std::f64::consts::PI * whole / libm::log(upper / lower),
            _ => 0.0,
        };
        let steepest = tail.max(squeeze.min(8.0));
        return 0.48 * size / (steepest * steepest / 3.0).max(1.0);
    }
    let first = spread(timeline.fixing(0)).max(1e-7);
    let bending = nearest.max(first).min(whole / (tail / 2.0).max(1.0));
    // By a power of two, so that trades share their fits.
    size * if point.refits(variable) { libm::scalbn(1.0, libm::ilogb(bending)) } else { bending }
}

/// An argument of a script may be a level that a price is compared with, so it is moved as one.
fn argument_size(point: &Point, variable: Variable) -> f64 {
    match point.value_of(variable).abs() {
        0.0 => 1.0,
        size => size,
    }
}

/// The change in ln S over which the price bends. A discrete extreme does so within the spread of its first
/// fixing, and an average within its own.
fn bending(point: &Point, variable: Variable) -> f64 {
    let (simulation, times) = (&point.simulation, point.fixing_times());
    let mean = 0.5 * times.iter().sum::<f64>() / times.len() as f64;
    let years = match simulation.timeline.picks_dates() && !simulation.timeline.is_continuous {
        true => times[0],
        false if point.is_exercisable() => mean.min(12.0 * times[0]),
        false => mean,
    };
    let years = point.bending_years(variable).map_or(years, |own| own.min(mean));
    let spread = simulation.model.vol_along(variable, years) * years.sqrt();
    if spread == 0.0 { 1e-3 } else { spread.clamp(1e-7, 0.5) }
}

/// The derivative of `inner` by a variable.
///
/// It is central, unless that would leave the variable's range or cross a corner of the price. Where
/// neither side has room, the step shrinks. On a corner it is the mean of the two sides.
///
/// `narrowing` says how many times the time steps will be halved. Two wide stencils shrink with them, so that the
/// steps' correction covers their bias too: one across the kinks of a model, where it has only the first order,
/// and one that must stay within the first step of a watched path.
pub(super) fn differentiate(
    point: &Point,
    variable: Variable,
    stencil: Stencil,
    narrowing: i32,
    inner: impl Fn(&Point) -> Vec<Term>,
) -> Vec<Term> {
    let Simulation { model, timeline, .. } = &point.simulation;
    let shrinks = match (stencil, variable) {
        (Stencil::Narrow | Stencil::Forward, _) => false,
        (_, Variable::Clock) => timeline.is_continuous,
        _ => point.role(variable) == Some(Role::Spot) && model.has_kinks(),
    };
    let (central, one_sided, divisor) = stencil.rules();
    let is_second =
        matches!(stencil, Stencil::Curvature | Stencil::BroadCurvature | Stencil::CloseCurvature);
    let is_broad =
        !matches!(stencil, Stencil::Narrow | Stencil::Forward | Stencil::Wide | Stencil::Curvature);
    // Only smoothed barriers are broad along a spot.
    let is_unbounded = is_broad && point.role(variable) == Some(Role::Spot);
    let scale = if is_broad { broad_scale(point, variable) } else { scale(point, variable) };
    let by_ratios =
        (is_broad && point.role(variable) == Some(Role::Vol)).then(|| point.size_of(variable));
    let scale = libm::scalbn(scale, if shrinks { -narrowing } else { 0 });
    let nodes = |Rule(share, weights): &Rule, factor: f64, may_cross: bool| {
        // The step that the sum really takes, so that rounding it is no bias.
        let value = point.value_of(variable);
        let step = (value + factor * share * scale) - value;
        let power = if is_second { step * step } else { step };
        let node = |&(multiple, weight): &(f64, f64)| {
            let even = multiple * step;
            let shift = by_ratios.map_or(even, |size| size * libm::expm1(even / size));
            let moved = point.bumped(variable, shift)?;
            (may_cross || is_unbounded || point.is_like(&moved))
                .then_some((moved, weight / (divisor * power)))
        };
        weights.iter().map(node).collect::<Option<Vec<_>>>()
    };
    let halvings = if point.regime() == Regime::Corner { 0 } else { MAX_HALVINGS };
    let fitting = (0..=halvings).map(|halving| 1.0 / f64::from(1 << halving)).find_map(|factor| {
        (nodes(&central, factor, false))
            .or_else(|| nodes(&one_sided, factor, false))
            .or_else(|| nodes(&one_sided, -factor, false))
    });
    let mut rules: Vec<_> = fitting.into_iter().collect();
    if rules.is_empty() {
        rules.extend([1.0, -1.0].into_iter().filter_map(|sign| nodes(&one_sided, sign, true)));
    }
    let share = 1.0 / rules.len() as f64;
    let of_node = |(node, weight): (Point, f64)| weighted(inner(&node), share * weight);
    rules.into_iter().flatten().flat_map(of_node).collect()
}

impl Point {
    /// The least of the numbers that a variable moves, or else its own value.
    fn size_of(&self, variable: Variable) -> f64 {
        match self.least_of(variable) {
            0.0 => self.value_of(variable),
            least => least,
        }
    }

    /// The parameters that may change its walk, each with its [`scale`].
    pub(crate) fn scales_of_the_walk(&self) -> Vec<(Variable, f64)> {
        let variables = self.walk_parameters().map(Variable::Parameter);
        variables.map(|variable| (variable, scale(self, variable))).collect()
    }
}
