//! The implied vols and the zero rates that a point has buckets for.

use super::point::Point;
use crate::calibration::quotes_of;
use crate::model::RATE;
use crate::terms::{Bucket, Quote, Value, Variable};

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
            (quote, (quote.expiry <= end).then_some(Bucket { asset: Some(asset), place }))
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
            (Some(years), matters.then_some(Bucket { asset: None, place }))
        };
        curve.until.iter().enumerate().map(of_date).collect()
    }

    fn has_local_vol(&self, asset: usize) -> bool {
        self.inputs.model.of_asset(asset).kind().name == "local-vol"
    }

    /// How far a bucket moves before the price's slope by it changes much. One quote moves the local vols near it many
    /// times as far, and one zero rate the forward rates.
    pub(crate) fn bucket_scale(&self, Bucket { asset, .. }: Bucket) -> f64 {
        match asset {
            Some(asset) if self.has_local_vol(asset) => 1e-3,
            Some(_) => 0.01,
            None => 3e-3,
        }
    }
}
