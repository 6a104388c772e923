//! Several assets, each with a model and dividends of its own.
//!
//! The correlation is that of the Brownian motions that drive the spots. A second factor is linked to the others
//! only through its own spot, and jumps are independent of all else.

use super::joint_walk::JointWalk;
use super::{CORRELATION, DIVIDEND, MultiAsset, RATE, SPOT, VOL};
use crate::arithmetic::{Real, Sloped};
use crate::market::{Piecewise, Stepping, Timeline, Underlying};
use crate::model::black_scholes::BlackScholes;
use crate::model::dynamics::{Dynamics, ModelKind, Scope};
use crate::model::keys::{DIVIDENDS, STEPS, WATCH_STEPS};
use crate::model::merton::Merton;
use crate::model::{Dividends, MODELS, Model, Walker};
use crate::sampler::{Driver, Noise, SAME_DATE};
use crate::terms::{Directions, Fault, Kind, Terms, Value, Variable};

/// What its assets have in common. No job can name it.
static JOINT: Kind = Kind { name: MultiAsset::KIND.name, keys: &[SPOT, RATE, CORRELATION] };

fn plain_terms() -> Terms {
    let kind = MODELS.iter().find(|kind| kind.name == MultiAsset::KIND.name);
    Terms::new(kind.unwrap_or(&JOINT))
}

/// The model of some assets together, from each one's. They have one rate.
pub fn joined(members: Vec<Terms>, correlation: Value) -> Terms {
    let numbers = |name: &str| {
        let number = |member: &Terms| match member.get(name) {
            Some(&Value::Real(number)) => Some(number),
            _ => None,
        };
        members.iter().map(number).collect::<Option<_>>().map(Value::Reals)
    };
    let lists = [SPOT, VOL, DIVIDEND].map(|key| (key.name, numbers(key.name)));
    let is_plain = lists.iter().all(|(_, list)| list.is_some())
        && members.iter().all(|member| {
            member.kind().name == BlackScholes::KIND.name && member.get(DIVIDENDS.name).is_none()
        });
    let rate = members.first().and_then(|member| member.get(RATE.name)).cloned();
    let mut terms =
        if is_plain { plain_terms() } else { Terms::new(&JOINT).with_members(members.into_iter()) };
    let shared = [(RATE.name, rate), (CORRELATION.name, Some(correlation))];
    for (name, value) in lists.into_iter().chain(shared) {
        value.into_iter().for_each(|value| _ = terms.set(name, value));
    }
    terms
}

#[derive(Clone, Debug, PartialEq, PartialOrd)]
pub(crate) struct Joint {
    /// The same assets under Black-Scholes, at their typical vols.
    pub(super) outline: MultiAsset,
    pub(super) members: Vec<Member>,
    /// The most that any member takes. It is zero if all are exact.
    pub(super) steps: usize,
    /// The dates of the dividends, and those at which a vol changes. Between two, exact members keep their correlation.
    stops: Vec<f64>,
}

#[derive(Clone, Debug, PartialEq, PartialOrd)]
pub(super) struct Member {
    model: Model,
    /// If it jumps: its diffusion, and its jumps. They are walked apart, so that only the first is correlated.
    parts: Option<(BlackScholes, Merton)>,
    pub dividends: Dividends,
}

impl Member {
    pub fn diffusion(&self) -> &dyn Dynamics {
        self.parts.as_ref().map_or(&*self.model, |(diffusion, _)| diffusion)
    }

    pub fn jumps(&self) -> Option<&Merton> {
        self.parts.as_ref().map(|(_, jumps)| jumps)
    }
}

impl Joint {
    pub fn new(terms: &Terms, scope: &Scope) -> Result<Self, Fault> {
        let (mut members, mut stops, mut steps) = (Vec::new(), Vec::new(), 0);
        for own in (0..terms.members().len()).map(|asset| terms.member(asset)) {
            let (model, dividends) = (Model::new(&own, scope)?, Dividends::all(&own));
            let parts = match &model {
                Model::Merton(merton) => Some((BlackScholes::new(&own, scope)?, merton.jumps())),
                _ => None,
            };
            stops.extend(dividends.stops(false));
            if let Some(Value::Curve(curve)) = own.get(VOL.name) {
                stops.extend(curve.until.iter());
            }
            steps = steps.max(own.count(&STEPS));
            members.push(Member { model, parts, dividends });
        }
        stops.retain(|&stop| stop <= scope.maturity + SAME_DATE);
        stops.sort_by(f64::total_cmp);
        stops.dedup_by(|later, earlier| *later - *earlier <= SAME_DATE);

        let mut outline = plain_terms();
        for key in JOINT.keys {
            terms.get(key.name).into_iter().for_each(|own| _ = outline.set(key.name, own.clone()));
        }
        let years = Timeline::simulated_years(scope.maturity);
        let vols = members.iter().map(|member| member.model.vol(years));
        outline.set(VOL.name, Value::Reals(vols.collect()));
        Ok(Self { outline: MultiAsset::new(&outline, scope)?, members, steps, stops })
    }

    fn models(&self) -> impl Iterator<Item = &Model> {
        self.members.iter().map(|member| &member.model)
    }

    /// The models that a variable may move, each with what it is there.
    fn moved_by(&self, variable: Variable) -> impl Iterator<Item = (&Model, Variable)> {
        let models = self.models().enumerate();
        models.filter_map(move |(asset, model)| Some((model, variable.for_asset(asset)?)))
    }
}

impl Dynamics for Joint {
    fn walker(&self, timeline: &Timeline, directions: &Directions) -> Walker {
        let log_spots = self.outline.spots.iter().map(|&spot| Sloped::fixed(spot).ln()).collect();
        let last = self.outline.rate.last_log_discount(timeline, directions);
        Walker::new(JointWalk::new(self, timeline), Sloped::fixed(0.0), last).with_assets(log_spots)
    }

    /// One for each asset's spot, then one for each second factor, and then two for each asset's jumps.
    fn drivers(&self, timeline: &Timeline) -> Vec<Driver> {
        let stepped = |noise| Driver { noise, times: timeline.step_times(self.steps) };
        let factors = self.models().filter_map(|model| model.link());
        let jumps = self.members.iter().filter_map(Member::jumps);
        let jumps = jumps.flat_map(|jumps| jumps.drivers(timeline));
        (self.members.iter().map(|_| stepped(Noise::Spot)))
            .chain(factors.map(|_| stepped(Noise::Factor)))
            .chain(jumps.map(|driver| Driver { noise: Noise::Factor, ..driver }))
            .collect()
    }

    fn vol(&self, years: f64) -> f64 {
        self.outline.vol(years)
    }

    fn vol_along(&self, variable: Variable, years: f64) -> f64 {
        let vols = self.moved_by(variable).map(|(model, _)| model.vol(years));
        vols.filter(|&vol| vol > 0.0).fold(self.vol(years), f64::min)
    }

    fn tail_vol(&self, years: f64) -> f64 {
        self.models().map(|model| model.tail_vol(years)).fold(0.0, f64::max)
    }

    fn moving_share(&self, years: f64) -> f64 {
        self.models().map(|model| model.moving_share(years)).fold(1.0, f64::min)
    }

    fn own_years(&self, years: f64) -> f64 {
        self.models().map(|model| model.own_years(years)).fold(f64::INFINITY, f64::min)
    }

    fn yields(&self) -> Vec<Piecewise> {
        self.models().flat_map(|model| model.yields()).collect()
    }

    fn discounted_forward(&self, timeline: &Timeline) -> Option<f64> {
        let forward = |member: &Member| {
            Some(
                member.model.discounted_forward(timeline)?
                    * member.dividends.kept_share(timeline)?,
            )
        };
        self.outline.blend(&self.members.iter().map(forward).collect::<Option<Vec<_>>>()?)
    }

    fn watch_steps(&self) -> Option<usize> {
        Some(if self.steps == 0 { WATCH_STEPS } else { self.steps })
    }

    /// A scheme of the second order for one asset lacks the terms between two.
    fn order(&self, _: Stepping) -> Option<u32> {
        (self.steps > 0).then_some(1)
    }

    fn stops(&self) -> &[f64] {
        &self.stops
    }

    fn has_slopes(&self) -> bool {
        false
    }

    fn is_restless(&self) -> bool {
        self.models().any(|model| model.is_restless())
    }

    fn has_kinks(&self) -> bool {
        self.models().any(|model| model.has_kinks())
    }

    fn reaches_zero(&self, years: f64) -> bool {
        self.models().any(|model| model.reaches_zero(years))
    }

    fn spot(&self, directions: &Directions) -> Option<Sloped<f64>> {
        self.outline.spot(directions)
    }

    fn today(&self, directions: &Directions) -> Option<Sloped<f64>> {
        self.outline.today(directions)
    }

    fn assets(&self, directions: &Directions) -> Vec<Sloped<f64>> {
        self.outline.assets(directions)
    }

    fn underlying(&self) -> Option<&Underlying> {
        self.outline.underlying()
    }

    fn smoothable_share(&self) -> f64 {
        0.0
    }

    fn step_time(&self) -> f64 {
        self.outline.step_time() + self.models().map(|model| model.step_time()).sum::<f64>()
    }

    fn roughness(&self, variable: Variable) -> Option<&'static str> {
        let own = self.moved_by(variable).find_map(|(model, own)| model.roughness(own));
        own.or_else(|| self.outline.roughness(variable))
    }

    fn jumps_with(&self, variable: Variable) -> bool {
        self.moved_by(variable).any(|(model, own)| model.jumps_with(own))
    }
}
