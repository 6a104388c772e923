//! One point of a sweep: a contract under a model, checked and ready to price.

use std::sync::Arc;

use super::inputs::Inputs;
use crate::arithmetic::{Level, Sloped};
use crate::calibration::resolve;
use crate::contract::{Contract, FIXING_TIMES, FIXINGS, Scripted};
use crate::exercise::{Deal, LazyPolicy};
use crate::market::{
    Lags, MATURITY, Piecewise, Statistic, Stepping, Timeline, UNDERLYING, Underlying, WEIGHTS,
};
use crate::model::{Model, RATE, SPOT, Scope, count_assets};
use crate::sampler::{Layout, PathSource, Sampler};
use crate::simulation::Simulation;
use crate::terms::{Directions, Fault, Key, Role};

/// A tile's draws take 256 bytes each.
const MAX_DRAWS: usize = 1 << 17;

/// A contract and a model that can be priced.
#[derive(Clone, Debug)]
pub struct Point {
    /// The unit of the simulation's prices: today's size of the underlying.
    pub(crate) spot: f64,
    /// The values of the keys that the payoff reads.
    pub(super) parameters: Arc<[f64]>,
    pub(crate) contract: Contract,
    pub(crate) simulation: Simulation,
    /// When to exercise early. The points of a finite difference share their centre's.
    pub(crate) policy: Option<Arc<LazyPolicy>>,
    correlation_change: Option<f64>,
    pub(super) inputs: Arc<Inputs>,
    pub(super) nominal: Nominal,
}

/// What a point keeps of θ₀, so that all have paths of one length.
#[derive(Clone, Debug)]
pub(super) struct Nominal {
    maturity: Option<f64>,
    script: Option<Scripted>,
}

impl PartialEq for Point {
    fn eq(&self, other: &Self) -> bool {
        self.pays_as(other) && self.simulation == other.simulation && self.policy == other.policy
    }
}

impl Inputs {
    /// Checks them with some parameters moved. One asset's own move after all assets'.
    pub fn at<'a>(&self, moved: impl IntoIterator<Item = (&'a str, f64)>) -> Result<Point, Fault> {
        self.at_scaling(moved, &[])
    }

    /// The same, where these [compound](Self::is_compound) parameters are scaled. The others are shifted.
    pub fn at_scaling<'a>(
        &self,
        moved: impl IntoIterator<Item = (&'a str, f64)>,
        scaled: &[&str],
    ) -> Result<Point, Fault> {
        let mut inputs = self.moved(moved, scaled)?;
        inputs.product.drop_implied();
        let correlation_change = self.mend_correlations(&mut inputs);
        let nominal =
            Nominal { maturity: self.parameter(MATURITY.name), script: self.nominal_script()? };
        Ok(Point { correlation_change, ..Point::new(inputs, nominal)? })
    }

    fn payoff_keys(&self) -> impl Iterator<Item = &'static Key> + use<> {
        self.product.kind().keys.iter().filter(|key| key.role.is_read_by_payoff())
    }
}

impl Point {
    pub(super) fn new(inputs: Inputs, nominal: Nominal) -> Result<Self, Fault> {
        inputs.model.check()?;
        inputs.product.check()?;
        Timeline::check_maturity(&inputs.product)?;
        let mut maturity = inputs.product.real(&MATURITY);
        let (contract, mut timeline) = match inputs.scripted()?.zip(nominal.script.as_ref()) {
            None => Contract::new(&inputs.product)?,
            Some((own, nominal)) => {
                let timeline = own.timeline(&inputs.product, nominal)?;
                maturity = own.times.last().map_or(maturity, |&last| last);
                (Contract::Script(own), timeline)
            }
        };
        let reads_the_spot = nominal.script.is_some() || !contract.traits().is_settled;
        let scope = Scope { maturity, reads_the_spot, underlying: underlying(&inputs)? };
        let terms = resolve(&inputs.model, maturity)?;
        let model = Model::new(&terms, &scope)?;
        let right = nominal.script.is_none().then(|| contract.traits().right).flatten();
        if model.has_random_rate() && right.is_none() {
            timeline = timeline.through_maturity();
        }
        timeline.lag = inputs.dating.lag;
        if nominal.script.is_none() && (right.is_some() || contract.traits().pays_early) {
            timeline.lags = lags(&inputs, &timeline);
        }
        timeline.nominal_maturity =
            nominal.maturity.map_or(timeline.maturity, Timeline::simulated_years);
        if inputs.has_free_steps {
            timeline.stepping = Stepping::Free;
        }
        let mut simulation = Simulation::new(model, &terms, timeline);
        check_length(&inputs, &simulation)?;
        match simulation.is_signed() {
            _ if nominal.script.is_some() => {}
            true => simulation.timeline.statistic = without_logarithms(&simulation.timeline)?,
            false => check_strikes(&inputs)?,
        }
        let spot = simulation.spot(&Directions::default());
        let spot = spot.map_or_else(|| inputs.model.real(&SPOT), |spot| spot.value);
        let policy = |deal| Arc::new(LazyPolicy::new(simulation.clone(), spot, deal, None));
        let point = Self {
            spot,
            parameters: inputs.payoff_keys().map(|key| inputs.product.real(key)).collect(),
            policy: Deal::of(&contract).map(policy),
            contract,
            simulation,
            correlation_change: None,
            inputs: Arc::new(inputs),
            nominal,
        };
        point.check_late_payments().map(|()| point)
    }

    /// Whether the two make the same cash flows of the same paths.
    pub(super) fn pays_as(&self, other: &Self) -> bool {
        self.spot == other.spot
            && self.parameters == other.parameters
            && self.contract == other.contract
    }

    /// The keys that the payoff reads, with their slopes.
    pub(super) fn parameters(&self, directions: &Directions) -> Vec<Sloped<f64>> {
        let pairs = self.inputs.payoff_keys().zip(&*self.parameters);
        pairs.map(|(key, &value)| directions.of(key, value)).collect()
    }

    /// The largest change to a correlation, if the matrix was not valid and the nearest that is was taken.
    pub fn correlation_change(&self) -> Option<f64> {
        self.correlation_change
    }

    /// The paths of a database whose nominal point this is, with the further draws for halving its steps
    /// `refinement` times.
    pub fn paths(
        &self,
        sampler: Sampler,
        seed: u64,
        paths: u64,
        refinement: u32,
        level: Level,
    ) -> PathSource {
        let stored = self.simulation.as_stored();
        let timeline = &stored.timeline;
        let layout = Layout {
            drivers: stored.drivers(),
            draws: self.simulation.refined(refinement).draws(),
            sets_first_apart: self.can_smooth() && timeline.fixing(0) <= timeline.smoothed_years(),
        };
        PathSource::new(sampler, seed, paths, &layout, level)
    }

    /// The same point as a database holds it, with the policy that orders the paths.
    pub(super) fn as_stored(&self) -> Self {
        let policy = self.policy.as_ref().map(|policy| policy.stored());
        Self { policy, simulation: self.simulation.as_stored(), ..self.clone() }
    }

    /// The same with its steps joined in pairs `coarsening` times, and then halved `refinement` times more.
    pub(crate) fn restepped(&self, coarsening: u32, refinement: u32) -> Self {
        let mut point = self.clone();
        point.simulation.timeline.coarsening = coarsening;
        point.simulation.timeline.refinement += refinement;
        point
    }
}

/// Those of a built-in product. A barrier that is watched continuously has no dates, and so has the maturity's.
fn lags(inputs: &Inputs, timeline: &Timeline) -> Option<Lags> {
    let diary = inputs.dating.diary.as_ref()?;
    let fixings = if timeline.is_continuous { 0 } else { timeline.fixings() };
    let dates = std::iter::once(0.0).chain((0..fixings).map(|number| timeline.fixing(number)));
    let years = dates.map(|time| diary.lag(time)).collect();
    Some(Lags { rate: Piecewise::new(&inputs.model, &RATE), years })
}

/// How the model's assets make up the product's one price, if it has several.
fn underlying(inputs: &Inputs) -> Result<Option<Underlying>, Fault> {
    if let Some(assets) = count_assets(&inputs.model) {
        return match inputs.product.script() {
            Some(_) => inputs.script_underlying(assets).map(Some),
            None => Underlying::new(&inputs.product, assets).map(Some),
        };
    }
    let given = [UNDERLYING.name, WEIGHTS.name].into_iter().find(|key| inputs.gives(key));
    given.map_or(Ok(None), |key| {
        let problem =
            format!("`{key}` is given, but the {} model has one asset", inputs.model.kind().name);
        Err(Fault::new(&[key], problem, "remove it, or use the multi-asset model"))
    })
}

/// The statistic for an underlying that can be negative. Only the sum is not taken of logarithms.
fn without_logarithms(timeline: &Timeline) -> Result<Statistic, Fault> {
    match timeline.statistic {
        Statistic::Terminal | Statistic::Sum if !timeline.reads_each_date => Ok(Statistic::Sum),
        _ => Err(Fault::new(
            &[WEIGHTS.name],
            "with negative `weights` the basket can be negative, and extremes and geometric averages are taken of its logarithm",
            "use weights of 0 or more, or a european, digital, bermudan or arithmetic asian",
        )),
    }
}

/// For an underlying that is always positive.
fn check_strikes(inputs: &Inputs) -> Result<(), Fault> {
    let mut strikes = inputs.payoff_keys().filter(|key| key.role == Role::Strike);
    strikes.try_for_each(|key| match inputs.product.real(key) {
        strike @ ..0.0 => Err(Fault::new(
            &[key.name, WEIGHTS.name],
            format!("`{}` is {strike:?}, but cannot be negative", key.name),
            "use 0 or more; only a spread, which has negative `weights`, can be struck below 0",
        )),
        _ => Ok(()),
    })
}

fn check_length(inputs: &Inputs, simulation: &Simulation) -> Result<(), Fault> {
    let (assets, mut dates) = (inputs.assets(), simulation.timeline.fixings());
    if !inputs.model.members().is_empty() {
        dates = simulation.steps();
    }
    if assets * dates <= MAX_DRAWS {
        return Ok(());
    }
    Err(Fault::new(
        &[FIXINGS.name, FIXING_TIMES.name],
        format!("{assets} assets on {dates} dates make too long a path"),
        format!("keep their product within {MAX_DRAWS}"),
    ))
}
