//! Several correlated geometric Brownian motions. Their steps are exact.

mod composite;
mod correlation;
mod joint;
mod joint_walk;
mod nearest;
mod walk;

use super::dynamics::{Dynamics, ModelKind, Scope};
use super::interest::{Interest, RATE};
use super::keys::{self, WATCH_STEPS, check_sizes};
use super::walk::Walker;
use crate::arithmetic::{Real, Sloped};
use crate::market::{Piecewise, Timeline, Underlying, WEIGHTS};
use crate::sampler::{Driver, Noise};
use crate::terms::{Directions, Fault, Key, Kind, Role, Shape, Terms, Value, Variable};
use composite::Composite;
use correlation::{common_shift, dot};
pub(crate) use joint::Joint;
pub use joint::joined;
pub(crate) use nearest::Nearest;
use walk::{AssetMarket, Assets};

const SPOT: Key =
    Key::required(keys::SPOT.name, Shape::Each(1e-12, 1e12), "[100, 100]").playing(Role::Spot);
const VOL: Key = keys::VOL.shaped(Shape::Each(0.0, 100.0));
const DIVIDEND: Key = keys::DIVIDEND.shaped(Shape::Each(-100.0, 100.0));
const CORRELATION: Key = keys::CORRELATION.shaped(Shape::Correlation);

/// An asset with less of its vol than this to itself is as good as determined by the others.
const LEAST_INDEPENDENT_VOL: f64 = 1e-3;

/// The number of a model's assets, if it is one that may have several.
pub(crate) fn count_assets(terms: &Terms) -> Option<usize> {
    (terms.kind().name == MultiAsset::KIND.name).then(|| terms.each(&SPOT, 1).len().max(1))
}

/// The valid correlation matrix to take, where a model has one that rounding has spoilt.
pub(crate) fn nearest_correlation(terms: &Terms) -> Option<Nearest> {
    let assets = count_assets(terms).unwrap_or(1);
    if assets < 3 || terms.check().is_err() {
        return None;
    }
    let below = terms.each(&CORRELATION, assets * (assets - 1) / 2);
    (below.len() == assets * (assets - 1) / 2).then(|| nearest::nearest(assets, &below))?
}

#[derive(Clone, Debug, PartialEq, PartialOrd)]
pub(crate) struct MultiAsset {
    spots: Vec<f64>,
    vols: Vec<f64>,
    dividends: Vec<f64>,
    rate: Interest,
    /// Below the diagonal, row by row.
    correlations: Vec<f64>,
    underlying: Underlying,
    /// The underlying's vol today, and the share of its variance that moves all assets alike.
    vol: f64,
    smoothable_share: f64,
}

impl MultiAsset {
    /// For each asset, the factors of the independent motions in its ln S.
    fn loadings(&self, directions: &Directions) -> Option<Vec<Vec<Sloped<f64>>>> {
        let rows = self.mixture(directions)?;
        let scaled = |(row, vol): (Vec<Sloped<f64>>, Sloped<f64>)| {
            row.into_iter().map(|x| x * vol).collect()
        };
        Some(rows.into_iter().zip(directions.each(&VOL, &self.vols)).map(scaled).collect())
    }

    fn weights(&self, directions: &Directions) -> Vec<Sloped<f64>> {
        match &self.underlying {
            Underlying::Basket(weights) => directions.each(&WEIGHTS, weights),
            Underlying::Extreme(_) => Vec::new(),
        }
    }

    fn size(&self, directions: &Directions) -> Sloped<f64> {
        self.underlying.size(&directions.each(&SPOT, &self.spots), &self.weights(directions))
    }

    fn composite(&self, directions: &Directions) -> Composite {
        let (weights, size) = (self.weights(directions), self.size(directions));
        Composite::new(&self.underlying, weights, size, self.greatest_vol())
    }

    /// The [loadings](Self::loadings) for vols of one.
    fn mixture(&self, directions: &Directions) -> Option<Vec<Vec<Sloped<f64>>>> {
        let entry = |i: usize, j: usize| {
            directions.of(&CORRELATION, self.correlations[i * (i - 1) / 2 + j])
        };
        correlation::factor(self.spots.len(), entry)
    }

    /// The factor by which a positive basket grows, from those of its assets.
    fn blend(&self, factors: &[f64]) -> Option<f64> {
        let Underlying::Basket(weights) = &self.underlying else { return None };
        let part = |i: usize| weights[i] * self.spots[i] * factors[i];
        let size = self.size(&Directions::default()).value;
        (!self.underlying.is_signed()).then(|| (0..weights.len()).map(part).sum::<f64>() / size)
    }

    fn greatest_vol(&self) -> f64 {
        self.vols.iter().copied().fold(0.0, f64::max)
    }

    /// A basket's vol changes as its parts drift apart, so it is never taken as nothing.
    fn vol_today(&self, loadings: &[Vec<Sloped<f64>>]) -> f64 {
        let Underlying::Basket(weights) = &self.underlying else { return self.greatest_vol() };
        let size = self.size(&Directions::default()).value;
        let exposure = |k: usize| {
            (k..weights.len())
                .map(|i| weights[i] * self.spots[i] / size * loadings[i][k].value)
                .sum()
        };
        let variance: f64 = (0..weights.len()).map(exposure).map(|x: f64| x * x).sum();
        variance.sqrt().max(0.05 * self.greatest_vol())
    }
}

impl ModelKind for MultiAsset {
    const KIND: Kind =
        Kind { name: "multi-asset", keys: &[SPOT, VOL, RATE, DIVIDEND, CORRELATION] };

    fn new(terms: &Terms, scope: &Scope) -> Result<Self, Fault> {
        check_sizes(terms, scope, &[])?;
        let assets = count_assets(terms).unwrap_or(1);
        for key in [VOL, DIVIDEND, CORRELATION] {
            let listed = match terms.get(key.name) {
                Some(Value::Reals(values)) => values.len(),
                Some(Value::Matrix(rows)) => rows.len(),
                _ => assets,
            };
            if listed != assets {
                return Err(Fault::new(
                    &[key.name],
                    format!("`{}` is for {listed} assets, and `spot` for {assets}", key.name),
                    "list the same assets in both, or give one number for all",
                ));
            }
        }
        let [spots, vols, dividends] = [SPOT, VOL, DIVIDEND].map(|key| terms.each(&key, assets));
        let mut model = Self {
            spots,
            vols,
            dividends,
            rate: Interest::new(terms),
            correlations: terms.each(&CORRELATION, assets * (assets - 1) / 2),
            underlying: scope.underlying.clone().unwrap_or(Underlying::even_basket(assets)),
            vol: 0.0,
            smoothable_share: 0.0,
        };
        let loadings = model.loadings(&Directions::default()).ok_or_else(|| {
            Fault::new(
                &[CORRELATION.name],
                "`correlation` is not positive semidefinite, so no assets can move that way",
                format!(
                    "move it toward 0; one number for {assets} assets is at least -1/{}",
                    assets - 1
                ),
            )
        })?;
        model.vol = model.vol_today(&loadings);
        // A factor on the whole path does not move a signed basket across zero.
        if let Some(shift) = common_shift(&loadings).filter(|_| !model.underlying.is_signed()) {
            model.smoothable_share =
                (dot(&shift, &shift).value * model.vol * model.vol).recip().min(1.0);
        }
        Ok(model)
    }
}

impl Dynamics for MultiAsset {
    fn walker(&self, timeline: &Timeline, directions: &Directions) -> Walker {
        let log_spots = directions.each(&SPOT, &self.spots).into_iter().map(Real::ln).collect();
        let last = self.rate.last_log_discount(timeline, directions);
        let market = AssetMarket {
            loadings: self.loadings(directions).unwrap_or_default(),
            dividends: directions.each(&DIVIDEND, &self.dividends),
            rate: &self.rate,
            composite: self.composite(directions),
            has_common_noise: self.smoothable_share > 0.0,
        };
        Walker::new(Assets::new(market, timeline, directions), Sloped::fixed(0.0), last)
            .with_assets(log_spots)
    }

    fn drivers(&self, timeline: &Timeline) -> Vec<Driver> {
        self.spots.iter().map(|_| Driver { noise: Noise::Spot, times: timeline.times() }).collect()
    }

    fn vol(&self, _years: f64) -> f64 {
        self.vol
    }

    fn tail_vol(&self, _years: f64) -> f64 {
        self.greatest_vol()
    }

    fn yields(&self) -> Vec<Piecewise> {
        self.dividends.iter().copied().map(Piecewise::Flat).collect()
    }

    fn discounted_forward(&self, timeline: &Timeline) -> Option<f64> {
        let forward = |&dividend: &f64| self.rate.discounted_forward(dividend, timeline);
        self.blend(&self.dividends.iter().map(forward).collect::<Vec<_>>())
    }

    fn watch_steps(&self) -> Option<usize> {
        Some(WATCH_STEPS)
    }

    fn spot(&self, directions: &Directions) -> Option<Sloped<f64>> {
        Some(self.size(directions))
    }

    fn today(&self, directions: &Directions) -> Option<Sloped<f64>> {
        Some(match self.underlying.is_signed() {
            true => dot(&directions.each(&SPOT, &self.spots), &self.weights(directions)),
            false => self.size(directions),
        })
    }

    fn assets(&self, directions: &Directions) -> Vec<Sloped<f64>> {
        directions.each(&SPOT, &self.spots)
    }

    fn underlying(&self) -> Option<&Underlying> {
        Some(&self.underlying)
    }

    fn smoothable_share(&self) -> f64 {
        self.smoothable_share
    }

    fn has_normal_steps(&self) -> bool {
        true
    }

    fn step_time(&self) -> f64 {
        let assets = self.spots.len() as f64;
        2.0 + assets * (1.5 + 0.05 * assets)
    }

    fn roughness(&self, variable: Variable) -> Option<&'static str> {
        let is_singular = || {
            let rows = self.mixture(&Directions::default()).unwrap_or_default();
            rows.iter()
                .filter_map(|row| row.last())
                .any(|diagonal| diagonal.value < LEAST_INDEPENDENT_VOL)
        };
        (variable == CORRELATION.variable() && is_singular())
            .then_some("where the correlation matrix is singular, a path has no derivative by it")
    }
}
