//! `calibrate`: each asset's fit to its implied vols.

use sdmc_common::job::AssetFit;
use sdmc_common::{Error, Result};
use sdmc_numerics::terms::{Quote, Value};
use serde_json::json;

use crate::arguments::Calibrate;
use crate::book_summary::plain;
use crate::driver;
use crate::text::{self, counted, table};

/// The quotes that are named as missed most.
const WORST: usize = 5;

pub fn calibrate(arguments: &Calibrate) -> Result<()> {
    let (source, _) = driver::read_job(&arguments.path, arguments.driver.as_deref())?;
    let fits = AssetFit::all(&source)?;
    if fits.is_empty() && !arguments.json {
        return Err(Error::input(format!(
            "no asset of {} has `implied_vols`\n  help: name a table of `expiry`, `strike` and `vol` in place of an asset's vol keys",
            source.name
        )));
    }
    text::print(&match arguments.json {
        true => {
            let all: serde_json::Map<_, _> =
                fits.iter().map(|fit| (fit.asset.clone(), as_json(fit))).collect();
            format!("{:#}\n", json!(all))
        }
        false => fits.iter().map(as_text).collect::<Vec<_>>().join("\n"),
    })
}

fn as_json(found @ AssetFit { model, fit, .. }: &AssetFit) -> serde_json::Value {
    let parameters: serde_json::Map<_, _> =
        fit.parameters.iter().map(|(name, value)| (name.to_string(), json!(value))).collect();
    let quote = |&(Quote { expiry, strike, vol }, fitted): &(Quote, f64)| json!({ "expiry": expiry, "strike": strike, "vol": vol, "fitted_vol": fitted });
    json!({
        "model": model,
        "parameters": parameters,
        "rms_error": fit.rms_error(),
        "max_error": fit.max_error(),
        "warning": found.warning(),
        "quotes": fit.quotes.iter().map(quote).collect::<Vec<_>>(),
    })
}

fn as_text(found @ AssetFit { asset, model, fit, .. }: &AssetFit) -> String {
    let mut text = format!(
        "{}: {model}, fitted to {}\n",
        plain(asset),
        counted(fit.quotes.len() as u64, "vol")
    );
    for (name, value) in &fit.parameters {
        let numbers = value.numbers().into_iter();
        let (least, most) =
            (numbers.clone().fold(f64::MAX, f64::min), numbers.fold(f64::MIN, f64::max));
        text += &match value {
            Value::Real(_) => format!("  {name:<20}{most:.5}\n"),
            _ => format!("  {name:<20}from {least:.4} to {most:.4}\n"),
        };
    }
    text += &format!(
        "  {:<20}{:.5}\n  {:<20}{:.5}\n\n",
        "rms error",
        fit.rms_error(),
        "max error",
        fit.max_error()
    );
    let row = |(Quote { expiry, strike, vol }, fitted): (Quote, f64)| {
        let strike = (strike * 1e4).round() / 1e4;
        vec![
            format!("{expiry:.4}"),
            strike.to_string(),
            format!("{vol:.4}"),
            format!("{fitted:.4}"),
        ]
    };
    text += &table(
        &["worst: expiry", "strike", "quoted", "fitted"],
        fit.worst().into_iter().take(WORST).map(row),
    );
    text + &found
        .warning()
        .map(|_| "\nWarning: the fit is poor, and the trades that use it say so.\n".to_string())
        .unwrap_or_default()
}
