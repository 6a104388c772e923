//! Each asset's fit, drawn against its quotes.

use maud::{Markup, html};
use plotters::prelude::*;
use sdmc_common::Result;
use sdmc_common::job::AssetFit;
use sdmc_numerics::terms::Quote;

use super::canvas::{ACCENT, Axes, LINE, picture, span};

/// The most assets that are drawn, and the most expiries of each.
const MOST_ASSETS: usize = 24;
const MOST_EXPIRIES: usize = 4;

/// The worst fits come first.
pub fn fits(fits: &[AssetFit]) -> Result<Markup> {
    let mut fits: Vec<&AssetFit> = fits.iter().collect();
    fits.sort_by(|a, b| b.fit.rms_error().total_cmp(&a.fit.rms_error()));
    Ok(html! {
        @for AssetFit { asset, model, fit, .. } in fits.into_iter().take(MOST_ASSETS) {
            section {
                h2 { "The " (model) " model of " (asset) }
                p.note {
                    "Dots are quoted vols, and the line is the model's. It misses them by "
                    (format!("{:.4} in root mean square, and by {:.4} at most.", fit.rms_error(), fit.max_error()))
                }
                .charts { @for chart in charts(&fit.quotes, fit.worst()[0].0.expiry)? { (chart) } }
            }
        }
    })
}

/// Some expiries from the first to the last, with the `worst` among them; or else one curve through them all.
fn charts(quotes: &[(Quote, f64)], worst: f64) -> Result<Vec<Markup>> {
    let smiles: Vec<_> = quotes.chunk_by(|a, b| a.0.expiry == b.0.expiry).collect();
    if smiles.len() == quotes.len() {
        return Ok(vec![chart("by expiry".into(), "years", quotes, |quote| quote.expiry)?]);
    }
    let mut places: Vec<usize> =
        (0..MOST_EXPIRIES).map(|part| part * (smiles.len() - 1) / (MOST_EXPIRIES - 1)).collect();
    let worst = smiles.partition_point(|smile| smile[0].0.expiry < worst);
    places
        .iter_mut()
        .min_by_key(|place| place.abs_diff(worst))
        .into_iter()
        .for_each(|place| *place = worst);
    places.dedup();
    let of_smile = |smile: &[(Quote, f64)]| {
        chart(format!("in {:.3} years", smile[0].0.expiry), "strike", smile, |quote| quote.strike)
    };
    places.into_iter().map(|place| of_smile(smiles[place])).collect()
}

fn chart(
    title: String,
    axis: &str,
    quotes: &[(Quote, f64)],
    across: fn(&Quote) -> f64,
) -> Result<Markup> {
    let vols = quotes.iter().flat_map(|(quote, fitted)| [quote.vol, *fitted]);
    let axes = Axes {
        across: (axis, span(quotes.iter().map(|(quote, _)| across(quote)))),
        up: ("", span(vols)),
        ticks_up: 6,
    };
    let drawn = picture(|area| {
        let mut chart = axes.draw(area)?;
        let line: Vec<_> = quotes.iter().map(|(quote, fitted)| (across(quote), *fitted)).collect();
        chart.draw_series([PathElement::new(line, LINE.stroke_width(4))])?;
        chart.draw_series(
            quotes
                .iter()
                .map(|(quote, _)| Circle::new((across(quote), quote.vol), 5, ACCENT.filled())),
        )?;
        Ok(())
    })?;
    Ok(html! { figure { h3 { (title) } (drawn) } })
}
