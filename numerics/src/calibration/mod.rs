//! Models that are fitted to implied vols.
//!
//! Such a model's terms have the quotes in place of its vol keys. A point's own terms are [resolved](resolve) to
//! those of the plain model, by a fit that is made once for each distinct setting.

mod at_the_money;
mod black;
mod expiry;
mod forward_equation;
mod fourier;
mod least_squares;
mod local_vol;
mod parametric;
mod stages;

use std::borrow::Cow;
use std::sync::Arc;

use crate::model::{
    DIVIDEND, DIVIDENDS, HESTON_SCHEME, LOCAL_SCHEME, MODELS, RATE, SPOT, STEPS, VOL,
};
use crate::terms::{
    Dividend, Fault, Fitted, Key, Kind, Payout, Quote, Quotes, Response, Shape, Solution, Terms,
    Today, Value, Variable,
};
use expiry::{Expiry, Forwards};
use parametric::{Heston, Merton, Parametric};

const IMPLIED_VOLS: Key =
    Key::required("implied_vols", Shape::Quotes, "\"vols.csv\"").standing_for(&VOL);
const SMILE: Key = Key::required("smile", Shape::Word(&["model", "sticky-strike"]), "\"model\"")
    .or(|| Value::Word("model"));

/// The variance of ln σ that one step should have at most, and the fewest and the most steps for that.
const UNREST_OF_A_STEP: f64 = 0.012;
const FITTED_STEPS: (u64, u64) = (64, 1024);

/// A step with this many times as much is too long.
const JAGGED: f64 = 3.0;

macro_rules! quoted {
    ($name:literal, $($own:expr),*) => {
        Kind { name: $name, keys: &[SPOT, IMPLIED_VOLS, SMILE, RATE, DIVIDENDS, $($own),*] }
    };
}

/// The models that can be fitted, with the keys that they then have.
pub static QUOTED_MODELS: &[Kind] = &[
    quoted!("black-scholes", DIVIDEND.shaped(Shape::Curve(-100.0, 100.0))),
    quoted!("heston", DIVIDEND, STEPS, HESTON_SCHEME),
    quoted!("local-vol", DIVIDEND, STEPS, LOCAL_SCHEME),
    quoted!("merton", DIVIDEND),
];

/// A model fitted in today's market.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Fit {
    /// The model's keys that the quotes stand for.
    pub parameters: Vec<(&'static str, Value)>,
    /// What it was fitted to, each with the model's vol there.
    pub quotes: Vec<(Quote, f64)>,
}

impl Fit {
    /// The root mean square of its misses, in vol.
    pub fn rms_error(&self) -> f64 {
        let squares = self.quotes.iter().map(|(quote, vol)| (vol - quote.vol) * (vol - quote.vol));
        (squares.sum::<f64>() / self.quotes.len() as f64).sqrt()
    }

    /// Its quotes, from the one that it misses most.
    pub fn worst(&self) -> Vec<(Quote, f64)> {
        let (mut quotes, miss) =
            (self.quotes.clone(), |(quote, vol): &(Quote, f64)| (vol - quote.vol).abs());
        quotes.sort_by(|a, b| miss(b).total_cmp(&miss(a)));
        quotes
    }

    /// The steps that a path of so many years from a spot needs, if it has a table of local vols.
    pub fn steps(&self, spot: f64, years: f64) -> Option<u64> {
        let [(_, Value::Surface(surface))] = &self.parameters[..] else { return None };
        let unrest = surface.unrest(spot, years);
        let needed = (unrest / UNREST_OF_A_STEP) as u64;
        Some(needed.clamp(FITTED_STEPS.0, FITTED_STEPS.1).next_power_of_two())
    }

    /// Whether even the most steps are so long there that their bias may not be measured rightly.
    pub fn is_jagged(&self, spot: f64, years: f64) -> bool {
        let most = JAGGED * UNREST_OF_A_STEP * FITTED_STEPS.1 as f64;
        matches!(&self.parameters[..], [(_, Value::Surface(surface))] if surface.unrest(spot, years) > most)
    }

    /// The size of its largest miss.
    pub fn max_error(&self) -> f64 {
        self.quotes.iter().map(|(quote, vol)| (vol - quote.vol).abs()).fold(0.0, f64::max)
    }
}

pub(crate) fn quotes_of(terms: &Terms) -> Option<&Quotes> {
    if let Some(Value::Quotes(quotes)) = terms.get(IMPLIED_VOLS.name) { Some(quotes) } else { None }
}

fn is_sticky(terms: &Terms) -> bool {
    terms.is(&SMILE, Value::Word("sticky-strike"))
}

/// The bits of all that a fit depends on, beside its model and the quotes as they were given.
fn setting(terms: &Terms, quotes: &Quotes, spot: f64) -> Vec<u64> {
    let mut numbers = Vec::from_iter(quotes.moves().into_iter().chain([spot]));
    for value in [RATE, DIVIDEND, DIVIDENDS].map(|key| terms.get(key.name)) {
        let own: Vec<f64> = match value {
            Some(Value::Curve(curve)) => [&curve.until[..], &curve.values].concat(),
            Some(Value::Dividends(list)) => list.iter().flat_map(numbers_of).collect(),
            other => other.map(Value::numbers).unwrap_or_default(),
        };
        numbers.extend([own.len() as f64].into_iter().chain(own));
    }
    numbers.into_iter().map(f64::to_bits).collect()
}

fn numbers_of(&Dividend { time, payout }: &Dividend) -> [f64; 3] {
    match payout {
        Payout::Cash(cash) => [time, cash, 0.0],
        Payout::Proportion(share) => [time, 0.0, share],
    }
}

/// One model and its quotes, in one setting.
struct Problem<'a> {
    model: &'static str,
    quotes: &'a Quotes,
    setting: Vec<u64>,
    forwards: Forwards,
    expiries: Vec<Expiry>,
}

impl<'a> Problem<'a> {
    fn new(terms: &Terms, quotes: &'a Quotes, spot: f64) -> Result<Self, Fault> {
        let (forwards, setting) = (Forwards::new(terms, spot), setting(terms, quotes, spot));
        let expiries = Expiry::all(&quotes.list(), &forwards)?;
        Ok(Self { model: terms.kind().name, quotes, setting, forwards, expiries })
    }

    /// Given today's fit, the search starts from that and keeps its choices.
    fn solve(&self, today: Option<&Today>) -> Solution {
        let Self { model, quotes, setting, forwards, expiries } = self;
        let first = today.map_or(&[][..], |today| &today.setting);
        let name = model.bytes().map(u64::from);
        let problem = name.chain(setting.iter().chain(first).copied()).collect();
        quotes.solution(problem, || {
            let start = today.map(|today| &today.state[..]);
            let Solution { state, misses } = match *model {
                "heston" => parametric::search::<Heston>(expiries, start),
                "merton" => parametric::search::<Merton>(expiries, start),
                "local-vol" => local_vol::search(expiries, forwards, start),
                _ => at_the_money::search(expiries),
            };
            Solution { state, misses: if today.is_none() { misses } else { Vec::new() } }
        })
    }

    fn state(&self, today: &Today) -> Vec<f64> {
        match self.setting == today.setting {
            true => today.state.clone(),
            false => self.solve(Some(today)).state,
        }
    }

    fn parameters(&self, state: &[f64]) -> Fitted {
        Ok(match self.model {
            "heston" => parametric::parameters::<Heston>(state),
            "merton" => parametric::parameters::<Merton>(state),
            "local-vol" => local_vol::parameters(&self.expiries, state)?,
            _ => at_the_money::parameters(&self.expiries, state),
        })
    }
}

/// Fits a model in today's market, if it has quotes. That must come before any point of it.
pub fn calibrate(terms: &Terms) -> Result<Option<Fit>, Fault> {
    let Some(quotes) = quotes_of(terms) else { return Ok(None) };
    terms.check()?;
    let spot = terms.real(&SPOT);
    let problem = Problem::new(terms, quotes, spot)?;
    let Solution { state, misses } = problem.solve(None);
    let mut parameters = problem.parameters(&state)?;
    if let [(_, Value::Surface(surface))] = &mut parameters[..] {
        surface.paces = surface.paces_from(spot);
    }
    let aims = match problem.model {
        "black-scholes" => at_the_money::quotes(&problem.expiries),
        _ => quotes.list(),
    };
    let (setting, fitted) = (problem.setting, Ok(parameters.clone()));
    quotes.today().get_or_init(|| Today { spot, setting, fitted, state });
    let quotes = aims.into_iter().zip(misses).map(|(quote, miss)| (quote, quote.vol + miss));
    Ok(Some(Fit { parameters, quotes: quotes.collect() }))
}

/// Today's fit, and the spot that some terms are fitted at.
fn basis<'a>(terms: &Terms, quotes: &'a Quotes) -> Result<(&'a Today, f64), Fault> {
    let unfitted = || Fault::new(&[IMPLIED_VOLS.name], "the model has not been fitted", "fit it");
    let today = quotes.today().get().ok_or_else(unfitted)?;
    Ok((today, if is_sticky(terms) { terms.real(&SPOT) } else { today.spot }))
}

fn fitted(terms: &Terms, quotes: &Quotes) -> Fitted {
    let (today, spot) = basis(terms, quotes)?;
    if let Some((place, step)) = quotes.stray {
        let problem = Problem::new(terms, quotes, spot)?;
        let mut unknowns = problem.state(today);
        unknowns[place] += step;
        return problem.parameters(&unknowns);
    }
    match setting(terms, quotes, spot) {
        setting if setting == today.setting => today.fitted.clone(),
        setting => quotes.fit(setting, || {
            let problem = Problem::new(terms, quotes, spot)?;
            let mut own = problem.parameters(&problem.state(today))?;
            // Nearby points must have the same steps.
            if let ([(_, Value::Surface(own))], Ok([(_, Value::Surface(first))])) =
                (&mut own[..], today.fitted.as_deref())
            {
                own.paces.clone_from(&first.paces);
            }
            Ok(own)
        }),
    }
}

/// The unknowns of a fit that has few, which a local vol has not.
pub(crate) fn unknowns(terms: &Terms, quotes: &Quotes) -> Result<Vec<f64>, Fault> {
    let (today, spot) = basis(terms, quotes)?;
    Ok(Problem::new(terms, quotes, spot)?.state(today))
}

/// The key of the plain model that one of those moves.
pub(crate) fn key_of_unknown(terms: &Terms, place: usize) -> &'static str {
    match terms.kind().name {
        "heston" => Heston::KEYS[place].0,
        "merton" => Merton::KEYS[place].0,
        _ => VOL.name,
    }
}

/// How the fit of some terms follows their quotes.
pub(crate) fn response(terms: &Terms, quotes: &Quotes) -> Result<Arc<Response>, Fault> {
    let (today, spot) = basis(terms, quotes)?;
    quotes.response(setting(terms, quotes, spot), || {
        let problem @ Problem { model, .. } = Problem::new(terms, quotes, spot)?;
        let (state, expiries) = (problem.state(today), &problem.expiries);
        Ok(Arc::new(match model {
            "heston" => parametric::response::<Heston>(expiries, &state),
            "merton" => parametric::response::<Merton>(expiries, &state),
            "local-vol" => local_vol::response(expiries, &problem.forwards, &state),
            _ => at_the_money::response(expiries, &state),
        }))
    })
}

/// The plain model that some terms stand for, on a path of so many years.
pub(crate) fn resolve(terms: &Terms, years: f64) -> Result<Cow<'_, Terms>, Fault> {
    if terms.members().iter().any(|member| quotes_of(member).is_some()) {
        let member = |asset| resolve(&terms.member(asset), years).map(Cow::into_owned);
        let members: Vec<Terms> =
            (0..terms.members().len()).map(member).collect::<Result<_, _>>()?;
        return Ok(Cow::Owned(terms.clone().with_members(members.into_iter())));
    }
    let kind = || MODELS.iter().find(|kind| kind.name == terms.kind().name);
    let Some((quotes, kind)) = quotes_of(terms).and_then(|quotes| Some((quotes, kind()?))) else {
        return Ok(Cow::Borrowed(terms));
    };
    let given =
        terms.kind().keys.iter().filter_map(|key| Some((key.name, terms.get(key.name)?.clone())));
    let mut plain = Terms::new(kind);
    given.chain(fitted(terms, quotes)?).for_each(|(name, value)| _ = plain.set(name, value));
    plain.drop_dividends_after(years);
    Ok(Cow::Owned(plain))
}

/// Whether a model is fitted again as a variable moves.
pub(crate) fn refits(terms: &Terms, variable: Variable) -> bool {
    let mut members = terms.members().iter().enumerate();
    let is_of_setting = |key: Key| key.parameter().map(Variable::Parameter) == Some(variable);
    members.any(|(asset, member)| variable.for_asset(asset).is_some_and(|own| refits(member, own)))
        || quotes_of(terms).is_some()
            && ([IMPLIED_VOLS, RATE, DIVIDEND, DIVIDENDS].into_iter().any(is_of_setting)
                || variable == Variable::SPOT && is_sticky(terms))
}
