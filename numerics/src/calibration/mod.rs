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
    Fault, Fitted, Key, Kind, Quote, Quotes, Response, Shape, Terms, Today, Value, Variable,
};
use expiry::{Expiry, Forwards};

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
        self.worst().first().map_or(0.0, |(quote, vol)| (vol - quote.vol).abs())
    }
}

pub(crate) fn quotes_of(terms: &Terms) -> Option<&Quotes> {
    if let Some(Value::Quotes(quotes)) = terms.get(IMPLIED_VOLS.name) { Some(quotes) } else { None }
}

fn is_sticky(terms: &Terms) -> bool {
    terms.is(&SMILE, Value::Word("sticky-strike"))
}

fn setting(terms: &Terms, quotes: &Quotes, spot: f64) -> Vec<u64> {
    let values = [RATE, DIVIDEND, DIVIDENDS].map(|key| terms.get(key.name));
    let numbers = values.into_iter().flatten().flat_map(Value::numbers);
    numbers.chain(quotes.moves()).chain([spot]).map(f64::to_bits).collect()
}

/// A fit, and its state. Given today's state, it starts from that and keeps its choices.
fn fit(
    terms: &Terms,
    quotes: &Quotes,
    spot: f64,
    today: Option<&[f64]>,
) -> Result<(Fit, Vec<f64>), Fault> {
    let forwards = Forwards::new(terms, spot);
    let expiries = Expiry::all(&quotes.list(), &forwards)?;
    match terms.kind().name {
        "heston" => Ok(parametric::fit::<parametric::Heston>(&expiries, today)),
        "merton" => Ok(parametric::fit::<parametric::Merton>(&expiries, today)),
        "local-vol" => local_vol::fit(&expiries, &forwards, today),
        _ => Ok(at_the_money::fit(&expiries)),
    }
}

/// Fits a model in today's market, if it has quotes. That must come before any point of it.
pub fn calibrate(terms: &Terms) -> Result<Option<Fit>, Fault> {
    let Some(quotes) = quotes_of(terms) else { return Ok(None) };
    terms.check()?;
    let spot = terms.real(&SPOT);
    let (mut fit, state) = fit(terms, quotes, spot, None)?;
    if let [(_, Value::Surface(surface))] = &mut fit.parameters[..] {
        surface.paces = surface.paces_from(spot);
    }
    let (setting, fitted) = (setting(terms, quotes, spot), Ok(fit.parameters.clone()));
    quotes.today().get_or_init(|| Today { spot, setting, fitted, state });
    Ok(Some(fit))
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
        let mut unknowns = response(terms, quotes)?.unknowns.clone();
        unknowns[place] += step;
        return Ok(match terms.kind().name {
            "heston" => parametric::parameters::<parametric::Heston>(&unknowns),
            "merton" => parametric::parameters::<parametric::Merton>(&unknowns),
            _ => at_the_money::parameters(
                &Expiry::all(&quotes.list(), &Forwards::new(terms, spot))?,
                &unknowns,
            ),
        });
    }
    match setting(terms, quotes, spot) {
        setting if setting == today.setting => today.fitted.clone(),
        setting => quotes.fit(setting, || {
            let mut own = fit(terms, quotes, spot, Some(&today.state))?.0.parameters;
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

/// How the fit of some terms follows their quotes.
pub(crate) fn response(terms: &Terms, quotes: &Quotes) -> Result<Arc<Response>, Fault> {
    let (today, spot) = basis(terms, quotes)?;
    let setting = setting(terms, quotes, spot);
    let is_today = setting == today.setting;
    quotes.response(setting, || {
        let state = if is_today {
            today.state.clone()
        } else {
            fit(terms, quotes, spot, Some(&today.state))?.1
        };
        let forwards = Forwards::new(terms, spot);
        let expiries = Expiry::all(&quotes.list(), &forwards)?;
        Ok(Arc::new(match terms.kind().name {
            "heston" => parametric::response::<parametric::Heston>(&expiries, state),
            "merton" => parametric::response::<parametric::Merton>(&expiries, state),
            "local-vol" => local_vol::response(&expiries, &forwards, &state),
            _ => at_the_money::response(&expiries, state),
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
