//! The implied vols and the zero rates that a point has buckets for.

use std::sync::Arc;

use super::point::Point;
use crate::calibration::{key_of_unknown, quotes_of, resolve, response, unknowns};
use crate::market::Timeline;
use crate::model::{RATE, VOL};
use crate::terms::{Bucket, Quote, Response, Surface, Terms, Value, Variable, bracket, element};

/// The [smear](Point::smear) that the middle bucket should have at most, and the most steps that are taken for that.
const SMEAR: f64 = 0.36;
const MOST_STEPS: u64 = 256;

/// The step of a fit's differences by a rate. It is far above the fit's tolerance, and no path's noise is in them.
const FIT_STEP: f64 = 1e-4;

impl Point {
    /// Each quote of one of its assets, with its bucket unless the price cannot depend on it.
    pub fn vega_buckets(&self, asset: usize) -> Vec<(Quote, Option<Bucket>)> {
        let quotes = quotes_of(self.inputs.model.of_asset(asset))
            .map(|quotes| quotes.list())
            .unwrap_or_default();
        // Local vols are fitted one expiry after another.
        let last = self.simulation.timeline.last_time();
        let end = quotes.iter().map(|quote| quote.expiry).find(|&expiry| expiry >= last);
        let end = end.filter(|_| self.has_local_vol(asset)).unwrap_or(f64::MAX);
        let of_quote = |(place, quote): (usize, Quote)| {
            (
                quote,
                (quote.expiry <= end).then_some(Bucket {
                    asset: Some(asset),
                    place,
                    is_unknown: false,
                }),
            )
        };
        quotes.into_iter().enumerate().map(of_quote).collect()
    }

    /// The same for the dates of its zero rates. A flat rate has no date.
    pub fn rho_buckets(&self) -> Vec<(Option<f64>, Option<Bucket>)> {
        let Some(Value::Curve(curve)) = self.inputs.model.get(RATE.name) else {
            return vec![(None, Some(Bucket::default()))];
        };
        let timeline = &self.simulation.timeline;
        let has_no_end = self.refits(Variable::RATE) || timeline.lags.is_some();
        let end = if has_no_end { f64::MAX } else { timeline.payment().max(timeline.last_time()) };
        let of_date = |(place, &years): (usize, &f64)| {
            let matters = curve.until[..place].last().is_none_or(|&before| before < end);
            (Some(years), matters.then_some(Bucket { place, ..Bucket::default() }))
        };
        curve.until.iter().enumerate().map(of_date).collect()
    }

    /// How one asset's fit follows its quotes. That fit has been made.
    pub(crate) fn response(&self, asset: usize) -> Option<Arc<Response>> {
        let model = self.model_of(asset);
        response(&model, quotes_of(&model)?).ok()
    }

    fn model_of(&self, asset: usize) -> Terms {
        let model = &self.inputs.model;
        if model.members().is_empty() { model.clone() } else { model.member(asset) }
    }

    /// One asset's fitted local vols.
    pub(super) fn surface(&self, asset: usize) -> Option<Surface> {
        let model = self.model_of(asset);
        if let Value::Surface(surface) = resolve(&model, 0.0).ok()?.get("surface")? {
            Some(surface.clone())
        } else {
            None
        }
    }

    /// Whether two points with one simulation have the same quotes.
    pub(super) fn is_fitted_as(&self, other: &Self, asset: usize) -> bool {
        quotes_of(self.inputs.model.of_asset(asset))
            == quotes_of(other.inputs.model.of_asset(asset))
    }

    /// Whether one sweep back gives all of an asset's buckets. A jump needs a blur that moves it.
    pub(crate) fn has_adjoints(&self, asset: usize) -> bool {
        let can_be_blurred = || !self.traits().resists_smoothing && !self.simulation.is_signed();
        self.has_local_vol(asset) && !self.is_exercisable() && (!self.jumps() || can_be_blurred())
    }

    /// Whether that sweep gives the slopes by the rate too. It sees neither another asset's drift nor early payments' lags.
    pub(crate) fn has_adjoints_by_the_rate(&self) -> bool {
        let Timeline { lags, lag, .. } = &self.simulation.timeline;
        let waits = lags
            .as_ref()
            .is_some_and(|lags| *lag > 0.0 || lags.years.iter().any(|&years| years > 0.0));
        self.has_adjoints(0)
            && self.refits(Variable::RATE)
            && self.inputs.model.members().is_empty()
            && !waits
    }

    /// For the bucket of a local vol's quote: the deviation of one step over the gap between the knots there. Such a quote
    /// moves the vols at neighbouring knots in opposite ways, and a longer step passes over both.
    pub(crate) fn smear(&self, Bucket { asset, place, .. }: Bucket) -> Option<f64> {
        let asset = asset.filter(|&asset| self.has_local_vol(asset))?;
        let (quote, slices) = (
            quotes_of(self.inputs.model.of_asset(asset))?.given(place),
            self.surface(asset)?.slices?,
        );
        let (_, knots) = slices.iter().rfind(|(end, _)| *end <= quote.expiry)?;
        let nearest = bracket(knots, quote.strike).1;
        let (below, above) = (nearest.saturating_sub(1), (nearest + 1).min(knots.len() - 1));
        let gap = libm::log(knots[above] / knots[below]) / (above - below).max(1) as f64;
        let step = self
            .simulation
            .timeline
            .step_before(quote.expiry, self.simulation.model.watch_steps()?);
        (gap > 0.0).then(|| quote.vol * step.sqrt() / gap)
    }

    /// The asset and the expiry of a vega bucket.
    pub(crate) fn expiry_of(&self, Bucket { asset, place, .. }: Bucket) -> Option<(usize, f64)> {
        Some((asset?, quotes_of(self.inputs.model.of_asset(asset?))?.given(place).expiry))
    }

    /// The `steps` that its vega buckets want, if it has fewer. One asset's continuous payoff has little noise, so its smear
    /// is worth their time.
    pub fn steps_for_buckets(&self) -> Option<u64> {
        (self.inputs.has_free_steps && self.inputs.model.members().is_empty() && !self.jumps())
            .then_some(())?;
        let mut smears: Vec<f64> = self
            .vega_buckets(0)
            .into_iter()
            .filter_map(|(_, bucket)| self.smear(bucket?))
            .collect();
        smears.sort_by(f64::total_cmp);
        let (excess, steps) = (smears.get(smears.len() / 2)? / SMEAR, self.steps() as u64);
        let wanted = ((steps as f64 * excess * excess) as u64).min(MOST_STEPS).next_power_of_two();
        (excess > 1.0 && wanted > steps).then_some(wanted)
    }

    /// Whether an asset is fitted to quotes by a few unknowns. With no asset: whether some are, and none by local vols.
    pub(crate) fn has_few_unknowns(&self, asset: Option<usize>) -> bool {
        let mut quoted = self.quoted_assets(asset).peekable();
        quoted.peek().is_some() && quoted.all(|asset| !self.has_local_vol(asset))
    }

    fn quoted_assets(&self, only: Option<usize>) -> impl Iterator<Item = usize> {
        let model = &self.inputs.model;
        (0..model.members().len().max(1)).filter(move |&asset| {
            only.is_none_or(|only| only == asset) && quotes_of(model.of_asset(asset)).is_some()
        })
    }

    /// The slope of each such unknown that its paths read: by an asset's quotes, or with no asset by rates.
    pub(crate) fn through_the_fit(&self, asset: Option<usize>, by: Variable) -> Vec<(Bucket, f64)> {
        let of_asset = |own: usize| {
            let slopes = match (asset, by) {
                (None, _) => self.unknowns_by_the_rate(own, by)?,
                (_, by) => {
                    let all = self.response(own)?;
                    let of_row = |row: usize| match by {
                        Variable::Bucket(Bucket { place, .. }) => all[row][place],
                        _ => all[row].iter().sum(),
                    };
                    (0..all.rows()).map(of_row).collect()
                }
            };
            let bucket = move |place| Bucket { asset: Some(own), place, is_unknown: true };
            Some((0..self.unknowns_read(own)).map(bucket).zip(slopes))
        };
        let all = self.quoted_assets(asset).filter_map(of_asset).flatten();
        all.filter(|&(_, slope)| slope != 0.0).collect()
    }

    fn unknowns_by_the_rate(&self, asset: usize, by: Variable) -> Option<Vec<f64>> {
        self.slopes_of_the_fit(by, |point| {
            let model = point.model_of(asset);
            unknowns(&model, quotes_of(&model)?).ok()
        })
    }

    /// The slopes by a rate of some numbers that follow from the fit. At the edge of what can be priced, the difference
    /// has one side.
    pub(super) fn slopes_of_the_fit(
        &self,
        by: Variable,
        numbers: impl Fn(&Self) -> Option<Vec<f64>>,
    ) -> Option<Vec<f64>> {
        let at = |step: f64| Some((numbers(&self.bumped(by, step)?)?, step));
        let [up, down] = [FIT_STEP, -FIT_STEP].map(|step| at(step).or_else(|| at(0.0)));
        let ((up, high), (down, low)) = (up?, down?);
        Some(
            up.iter()
                .zip(down)
                .map(|(up, down)| (up - down) / (high - low).max(FIT_STEP))
                .collect(),
        )
    }

    /// The later pieces of a curve of vols are past the end of its paths.
    fn unknowns_read(&self, asset: usize) -> usize {
        let last = self.simulation.timeline.last_time();
        match resolve(&self.model_of(asset), 0.0).as_ref().map(|plain| plain.get(VOL.name)) {
            Ok(Some(Value::Curve(curve))) => curve.until.partition_point(|&end| end < last) + 1,
            _ => usize::MAX,
        }
    }

    /// The plain parameter that a bucket moves, unless the model is fitted again as it does.
    pub(crate) fn parameter_of(&self, bucket: Bucket) -> Option<Variable> {
        match bucket {
            Bucket { asset: Some(asset), place, is_unknown: true } => {
                let key = key_of_unknown(self.inputs.model.of_asset(asset), place);
                let has_several = !self.inputs.model.members().is_empty();
                Some(Variable::Parameter(if has_several { element(key, asset) } else { key }))
            }
            Bucket { asset: None, .. } if !self.refits(Variable::RATE) => Some(Variable::RATE),
            _ => None,
        }
    }

    fn has_local_vol(&self, asset: usize) -> bool {
        self.inputs.model.of_asset(asset).kind().name == "local-vol"
    }

    /// How far a bucket moves before the price's slope by it changes much. One quote moves the local vols near it many
    /// times as far, and one zero rate the forward rates.
    pub(crate) fn bucket_scale(&self, Bucket { asset, is_unknown, .. }: Bucket) -> f64 {
        match asset {
            // It is the logarithm of a vol.
            Some(asset)
                if is_unknown
                    && self.inputs.model.of_asset(asset).kind().name == "black-scholes" =>
            {
                0.3
            }
            _ if is_unknown => 0.1,
            Some(_) => 1e-3,
            None => 3e-3,
        }
    }
}
