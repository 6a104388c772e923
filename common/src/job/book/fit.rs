//! An asset's model as it was fitted to its implied vols.

use sdmc_numerics::Fit;
use sdmc_numerics::terms::Quote;

use super::market::Market;
use crate::Result;
use crate::job::Source;
use crate::job::scenario::shown;

/// A fit is poor past this root mean square error, or past this largest one.
const POOR: (f64, f64) = (0.01, 0.02);

/// One asset's fit.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct AssetFit {
    /// The asset's name.
    pub asset: String,
    /// Its model's.
    pub model: &'static str,
    /// Its spot.
    pub spot: f64,
    /// The fit.
    pub fit: Fit,
}

impl AssetFit {
    /// Those of a job's market. Its trades are not read.
    pub fn all(source: &Source) -> Result<Vec<Self>> {
        source.with_root(|root| Ok(Market::read(root)?.fits()))
    }

    /// What a trade of so many years says, if its paths cannot follow the fit.
    pub(super) fn warning_of_steps(&self, years: f64) -> Option<String> {
        self.fit.is_jagged(self.spot, years).then(|| format!(
            "the local vols of {} are too jagged for the time steps, so the error may be too small: smooth its implied vols, or leave out the stale ones",
            self.name()
        ))
    }

    /// A bar parts the warnings of a row.
    fn name(&self) -> String {
        shown(&self.asset).replace('|', "/")
    }

    /// What the trades that use it say, if it is poor.
    pub fn warning(&self) -> Option<String> {
        let (rms, most) = (self.fit.rms_error(), self.fit.max_error());
        (rms > POOR.0 || most > POOR.1).then_some(())?;
        let (Quote { expiry, strike, .. }, _) = *self.fit.worst().first()?;
        Some(format!(
            "the {} model of {} fits its implied vols poorly, by {rms:.4} in root mean square and by {most:.4} at the strike {strike} in {expiry:.3} years: see `sdmc calibrate`",
            self.model,
            self.name(),
            strike = (strike * 1e4).round() / 1e4,
        ))
    }
}
